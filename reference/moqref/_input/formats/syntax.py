"""Parsing TOML and JSON so that numbers stay exact, and no input can exhaust the parser."""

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
_OPAQUE = re.compile(
    r'''"""(?:[^"\\]|\\.|"(?!""))*+(?:"{3,5})?|\'\'\'(?:[^']|'(?!''))*+(?:'{3,5})?'''
    r"""|"(?:[^"\\\n]|\\.)*+"?|'[^'\n]*+'?|#[^\n]*+""",
    re.DOTALL,
)
_TOKEN = re.compile(r""""(?:[^"\\\n]|\\.)*+"?|[\w.+-]++""")  # a string, or a bare word or number
_ODD_SPACE = re.compile("[\u00a0\u2000-\u200b\u202f\u2060\u3000\ufeff]")  # as pasted from a page or a PDF
_DECIMAL_COMMA = re.compile(r"[0-9],[0-9]")
_DOTTED_KEY = re.compile(rf"(?:\.[\w \t-]*+){{{limits.NESTING}}}")


class Number(str):
    """A number's text, as the file spells it."""


def _check_nesting(text: str, name: str) -> None:
    bare, depth = _OPAQUE.sub("s", text), 0
    for bracket in re.finditer(r"[\[\]{}]", bare):
        depth += 1 if bracket[0] in "[{" else -1
        if depth > limits.NESTING:
            break
    if depth > limits.NESTING or _DOTTED_KEY.search(bare):
        raise InputError(f"{name}: is nested deeper than {limits.NESTING} levels, the limit")


def _plain_spaces(text: str) -> str:
    """Outside strings, a no-break space and its like are spaces."""
    if not _ODD_SPACE.search(text):
        return text
    return re.sub(f"({_OPAQUE.pattern})|{_ODD_SPACE.pattern}", lambda found: found[1] or " ", text, flags=re.DOTALL)


def _reason(error: ValueError) -> str:
    if "integer string conversion" in str(error):
        return f"a number has more than {limits.NUMBER_LENGTH} characters, the limit"
    return printable(str(error))[:300]


def unique_keys(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    table = dict(pairs)
    if len(table) < len(pairs):
        seen: set[str] = set()
        twice = next(key for key, _ in pairs if key in seen or seen.add(key))  # type: ignore[func-returns-value]
        raise ValueError(f"the key {quoted(twice)} is given twice")
    return table


def _loads(text: str) -> Any:
    return json.loads(text, parse_float=Number, parse_constant=Number, object_pairs_hook=unique_keys)


def _json_fault(error: ValueError) -> str:
    """The reason, with the text around the place where the parser stopped."""
    if not isinstance(error, json.JSONDecodeError):
        return _reason(error)
    near = error.doc[max(error.pos - 30, 0) : error.pos + 20].strip()
    comma = _DECIMAL_COMMA.fullmatch(error.doc, max(error.pos - 2, 0), error.pos + 1)
    remedy = "; write numbers with a decimal point, not a comma, as the C locale does" if comma else ""
    return _reason(error) + (f", near {quoted(near, 50)}" if near else "") + remedy


def parse_json(text: str, name: str) -> Any:
    """Numbers may also have Fortran's exponents."""
    _check_nesting(text, name)
    try:
        try:
            return _loads(text)
        except json.JSONDecodeError:
            return _loads(_TOKEN.sub(lambda token: usual_exponent(token[0]), _plain_spaces(text)))
    except ValueError as error:
        raise InputError(f"{name}: is not valid JSON: {_json_fault(error)}") from None


def parse_json_lines(text: str, name: str) -> list[Any] | None:
    """The value of each line, or its error. None if the text is not laid out as JSON Lines."""
    lines = [(number, line) for number, raw in enumerate(text.split("\n"), start=1) if (line := raw.strip())]
    first = next((line for _, line in lines if line[0] in "[{"), "")  # a banner may stand above it
    if len(lines) < 2 or not (first.startswith("{") and first.endswith("}")):
        return None
    values: list[Any] = []
    for number, line in lines:
        try:
            values.append(parse_json(line, f"{name}: line {number}"))
        except InputError as error:
            values.append(error)
    return values


def parse_toml(text: str, name: str) -> Any:
    _check_nesting(text, name)
    try:
        return tomllib.loads(_plain_spaces(text), parse_float=lambda number: Number(number.replace("_", "")))
    except ValueError as error:
        raise InputError(f"{name}: is not valid TOML: {_reason(error)}") from None


def plain_key(key: str) -> str:
    """A key or header without differences of letter case and spacing: `Lead time` is `lead_time`."""
    return re.sub(r"[\s_-]+", "_", comparable(key).lower())
