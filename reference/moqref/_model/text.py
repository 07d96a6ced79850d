"""Putting a user's text into messages."""

import re
from collections.abc import Iterable

INVISIBLE = re.compile("[\u00ad\u200b\u200e\u200f\u202a-\u202e\u2060\ufeff]")


def plain_number(text: str) -> str:
    """As it was before a word processor or a web page dressed it, with its own minus sign and invisible marks."""
    return INVISIBLE.sub("", re.sub("[−–\u2011]", "-", text)).strip()


def printable(text: str) -> str:
    """Spell out control characters, so that text cannot move the cursor or start a line."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def quoted(value: object, longest: int = 40) -> str:
    """A value as a message shows it: short, and on one line."""
    if isinstance(value, list | tuple | dict):
        return "a table" if isinstance(value, dict) else "a list"
    if isinstance(value, int) and value.bit_length() > 128:
        return "a huge number"
    text = str(value)
    text = printable(text[:longest]) + ("..." if len(text) > longest else "")
    return f"'{text}'" if isinstance(value, str) else text


def suggestion(word: str, known: Iterable[str], likeness: float = 0.6) -> str:
    """The end of a message about an unknown word: the nearest known one, or all of a short list."""
    from difflib import get_close_matches

    choices = list(known)
    if near := get_close_matches(word[:100].strip().lower(), choices, n=1, cutoff=likeness):
        return f"; did you mean '{near[0]}'?"
    return f"; choose from {', '.join(choices)}" if len(choices) <= 16 else ""


def counted(number: int, noun: str) -> str:
    """As in "1 case" and "2 cases"."""
    return f"{number} {noun}" if number == 1 else f"{number} {noun}s"


def latex_text(text: str) -> str:
    """Text for use inside \\text{...}."""
    spelt = {"\\": r"\textbackslash{}", "^": r"\textasciicircum{}", "~": r"\textasciitilde{}"}
    spelt |= {"<": r"\textless{}", ">": r"\textgreater{}"} | {c: "\\" + c for c in "#$%&_{}"}
    return "".join(spelt.get(c, c) for c in printable(text))
