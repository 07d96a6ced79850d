"""Putting a user's text into messages."""

import re
import unicodedata
from collections.abc import Iterable

_NOTHING = frozenset(("", "na", "n/a", "#n/a", "<na>", "nan", "null", "none"))
_ERROR = re.compile(r"#(N/[AD]|NV|Н/Д|[¡¿]?[A-ZÀ-ÝА-Я_./0]{3,12}[!?]|GETTING_DATA)|Err:[0-9]{3}")

_INVISIBLE = re.compile("[\u00ad\u200b\u200e\u200f\u202a-\u202e\u2060\ufeff]")


def is_error(text: str) -> bool:
    """Whether this is how a spreadsheet shows a formula that failed, such as #REF! or #N/A."""
    return bool(_ERROR.fullmatch(text))


def comparable(text: str) -> str:
    """Without the differences that nobody can see: how accents are composed, and the kind of a space."""
    return " ".join(unicodedata.normalize("NFC", _INVISIBLE.sub("", text)).split())


def plain_number(text: str) -> str:
    """As it was before a word processor or a web page dressed it, with its own minus sign and invisible marks."""
    return _INVISIBLE.sub("", re.sub("[−–\u2011]", "-", text)).strip()


def is_blank(value: object) -> bool:
    """Whether this is how some tool writes a missing value: null, NA, NaN, an empty list, or one such in a list."""
    if isinstance(value, list) and len(value) == 1:
        return is_blank(value[0])
    if isinstance(value, str | float):
        return str(value).strip().lower() in _NOTHING
    return value is None or (isinstance(value, list | dict) and not value)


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
