"""TOML and JSON are parsed so that numbers stay exact, and no input can exhaust the parser."""

import json
import re
import tomllib
from typing import Any

from moqref._model import limits
from moqref._model.errors import InputError
from moqref._model.numbers import usual_exponent
from moqref._model.text import printable, quoted

from .cells import comparable

# Strings and comments, in which brackets and dots mean nothing. Each may lack its end, so none is tried twice.
_STRING_OR_COMMENT = re.compile(
    r'''"""(?:[^"\\]|\\.|"(?!""))*+(?:"{3,5})?|\'\'\'(?:[^']|'(?!''))*+(?:'{3,5})?'''
    r"""|"(?:[^"\\\n]|\\.)*+"?|'[^'\n]*+'?|#[^\n]*+""",
    re.DOTALL,
)
_TOKEN = re.compile(r""""(?:[^"\\\n]|\\.)*+"?|[\w.+-]++""")  # a string, or a bare word or number
_ODD_SPACE = re.compile("[\u00a0\u2000-\u200b\u202f\u2060\u3000\ufeff]")  # as pasted from a page or a PDF
_DECIMAL_COMMA = re.compile(r"[0-9],[0-9]")
_DOTTED_KEY = re.compile(rf"(?:\.[\w \t-]*+){{{limits.NESTING}}}")
# These keep an error message to a line or two.
_REASON_LENGTH = 300
_CONTEXT_BEFORE = 30
_CONTEXT_AFTER = 20


class Number(str):
    """Text that the file's format marks as a number. It is kept as the file spells it, so that no digit is lost."""


def _check_nesting(text: str, name: str) -> None:
    """Raise an InputError if brackets or dotted keys in the TOML or JSON file `name` nest deeper than the limit."""
    structure = _STRING_OR_COMMENT.sub("s", text)
    depth = 0
    for bracket in re.finditer(r"[\[\]{}]", structure):
        depth += 1 if bracket[0] in "[{" else -1
        if depth > limits.NESTING:
            break
    if depth > limits.NESTING or _DOTTED_KEY.search(structure):
        raise InputError(f"{name}: is nested deeper than {limits.NESTING} levels, the limit")


def _plain_spaces(text: str) -> str:
    """Return `text` with an ordinary space for each no-break space or the like, except in strings and comments."""
    if not _ODD_SPACE.search(text):
        return text
    pattern = f"({_STRING_OR_COMMENT.pattern})|{_ODD_SPACE.pattern}"
    return re.sub(pattern, lambda match: match[1] or " ", text, flags=re.DOTALL)


def _reason(error: ValueError) -> str:
    """Return a parser's error as a short line for the user. Python's error for a very long integer is reworded."""
    if "integer string conversion" in str(error):
        return f"a number has more than {limits.NUMBER_LENGTH} characters, the limit"
    return printable(str(error))[:_REASON_LENGTH]


def unique_keys(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """Return the (key, value) pairs as a dict. Raise a ValueError if a key is given twice."""
    table = dict(pairs)
    if len(table) < len(pairs):
        seen = set()
        for key, _ in pairs:
            if key in seen:
                raise ValueError(f"the key {quoted(key)} is given twice")
            seen.add(key)
    return table


def _load_json(text: str) -> Any:
    """Return the value of JSON text, with each decimal as a Number. Raise a ValueError for bad JSON or a double key."""
    return json.loads(text, parse_float=Number, parse_constant=Number, object_pairs_hook=unique_keys)


def _describe_json_error(error: ValueError) -> str:
    """Return why JSON could not be parsed, with the text near the fault, and a hint if it is a decimal comma."""
    message = _reason(error)
    if not isinstance(error, json.JSONDecodeError):
        return message
    context = error.doc[max(error.pos - _CONTEXT_BEFORE, 0) : error.pos + _CONTEXT_AFTER].strip()
    if context:
        message += f", near {quoted(context, _CONTEXT_BEFORE + _CONTEXT_AFTER)}"
    if _DECIMAL_COMMA.fullmatch(error.doc, max(error.pos - 2, 0), error.pos + 1):
        message += "; write numbers with a decimal point, not a comma, as the C locale does"
    return message


def parse_json(text: str, name: str) -> Any:
    """Return the value of the JSON text of the file `name`, with each decimal as a Number, which is its exact text.

    Fortran's exponents, as in 1.5D3, and no-break spaces are accepted too. Raise an InputError if the text is invalid.
    """
    _check_nesting(text, name)
    try:
        try:
            return _load_json(text)
        except json.JSONDecodeError:
            return _load_json(_TOKEN.sub(lambda token: usual_exponent(token[0]), _plain_spaces(text)))
    except ValueError as error:
        raise InputError(f"{name}: is not valid JSON: {_describe_json_error(error)}") from None


def parse_json_lines(text: str, name: str) -> list[Any] | None:
    """Return the value of each line of JSON Lines text, or None if the text is not laid out as one object to a line.

    Empty lines are skipped. A line that is invalid has its InputError in the list, in place of a value.
    """
    stripped_lines = enumerate((line.strip() for line in text.split("\n")), start=1)
    lines = [(number, line) for number, line in stripped_lines if line]
    first_json = next((line for _, line in lines if line[0] in "[{"), "")  # a banner may stand above it
    if len(lines) < 2 or not (first_json.startswith("{") and first_json.endswith("}")):
        return None
    values: list[Any] = []
    for number, line in lines:
        try:
            values.append(parse_json(line, f"{name}: line {number}"))
        except InputError as error:
            values.append(error)
    return values


def parse_toml(text: str, name: str) -> Any:
    """Return the tables of the TOML file `name`, with each decimal as a Number. Raise an InputError for bad TOML."""
    _check_nesting(text, name)
    try:
        return tomllib.loads(_plain_spaces(text), parse_float=lambda number: Number(number.replace("_", "")))
    except ValueError as error:
        raise InputError(f"{name}: is not valid TOML: {_reason(error)}") from None


def plain_key(key: str) -> str:
    """Return a key or a heading in lower case with underscores between its words: "Lead time" gives "lead_time"."""
    return re.sub(r"[\s_-]+", "_", comparable(key).lower())
