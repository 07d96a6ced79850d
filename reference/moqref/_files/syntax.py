"""Parsing TOML and JSON so that numbers stay exact, and no input can exhaust the parser."""

import json
import re
import tomllib
from typing import Any

from .._base import limits
from .._base.errors import InputError
from .._base.text import printable, quoted

# Strings and comments, in which brackets and dots mean nothing. Each may lack its end, so none is tried twice.
_OPAQUE = re.compile(
    r'''"""(?:[^"\\]|\\.|"(?!""))*+(?:"{3,5})?|\'\'\'(?:[^']|'(?!''))*+(?:'{3,5})?'''
    r"""|"(?:[^"\\\n]|\\.)*+"?|'[^'\n]*+'?|#[^\n]*+""",
    re.DOTALL,
)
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


def parse_json(text: str, name: str) -> Any:
    _check_nesting(text, name)
    try:
        return json.loads(text, parse_float=Number, parse_constant=Number, object_pairs_hook=unique_keys)
    except ValueError as error:
        raise InputError(f"{name}: is not valid JSON: {_reason(error)}") from None


def parse_toml(text: str, name: str) -> Any:
    _check_nesting(text, name)
    try:
        return tomllib.loads(text, parse_float=lambda number: Number(number.replace("_", "")))
    except ValueError as error:
        raise InputError(f"{name}: is not valid TOML: {_reason(error)}") from None


def plain_key(key: str) -> str:
    """A key or header without differences of letter case and spacing: `Lead time` is `lead_time`."""
    return re.sub(r"[\s_-]+", "_", key.replace("\u200b", "").replace("\ufeff", "").strip().lower())
