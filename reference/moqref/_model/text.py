"""These functions clean up a user's text, and put it safely into messages and LaTeX."""

import re
from collections.abc import Iterable

# The soft hyphen, spaces of zero width, marks of the writing direction, and the byte order mark.
INVISIBLE = re.compile("[\u00ad\u200b\u200e\u200f\u202a-\u202e\u2060\ufeff]")

LONGEST_WORD = 100  # characters of an unknown word that are compared with known words, so that a hint is found quickly
_MOST_CHOICES = 16  # a longer list of known words would swamp a message of one line
_MOST_QUOTED_BITS = 128  # such an integer has at most 39 digits, and Python refuses to print a very long one

_LATEX_ESCAPES = {
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    **{character: "\\" + character for character in "#$%&_{}"},
}


def plain_number(text: str) -> str:
    """Return a number's text with "-" for a typographic minus or dash, and without invisible marks or outer spaces.

    This undoes what a word processor or a web page does to a number: " −3" gives "-3".
    """
    return INVISIBLE.sub("", re.sub("[−–\u2011]", "-", text)).strip()


def printable(text: str) -> str:
    r"""Return `text` with each unprintable character written as an escape, such as \n, so that it stays on one line."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def quoted(value: object, longest: int = 40) -> str:
    """Return a value as short text of one line for a message. Only a string is put in single quotes.

    Text is cut after `longest` characters, and then ends in "...". A dict is called "a table", a list or a tuple
    "a list", and a very large integer "a huge number".
    """
    if isinstance(value, dict):
        return "a table"
    if isinstance(value, list | tuple):
        return "a list"
    if isinstance(value, int) and value.bit_length() > _MOST_QUOTED_BITS:
        return "a huge number"
    text = str(value)
    shown = printable(text[:longest])
    if len(text) > longest:
        shown += "..."
    return f"'{shown}'" if isinstance(value, str) else shown


def suggestion(word: str, known: Iterable[str], likeness: float = 0.6) -> str:
    """Return a hint to append to a message about an unknown `word`, such as "; did you mean 'moq'?".

    The hint names the most similar `known` word, if its similarity (from 0 to 1) is at least `likeness`. Otherwise it
    lists all the known words, as in "; choose from a, b", or is empty if there are too many.
    """
    from difflib import get_close_matches

    choices = list(known)
    matches = get_close_matches(word[:LONGEST_WORD].strip().lower(), choices, n=1, cutoff=likeness)
    if matches:
        return f"; did you mean '{matches[0]}'?"
    return f"; choose from {', '.join(choices)}" if len(choices) <= _MOST_CHOICES else ""


def counted(number: int, noun: str) -> str:
    """Return the number and the noun, with an "s" added unless the number is 1: "1 case", "2 cases"."""
    return f"{number} {noun}" if number == 1 else f"{number} {noun}s"


def latex_text(text: str) -> str:
    r"""Return `text` with LaTeX's special characters and unprintable ones escaped, for use inside \text{...}."""
    return "".join(_LATEX_ESCAPES.get(c, c) for c in printable(text))
