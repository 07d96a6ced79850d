"""A reply's numbers, lists and tables, however the language that made them spells them."""

import decimal
from collections.abc import Iterable, Mapping
from decimal import Decimal
from numbers import Rational
from typing import Any

from .._base import limits
from .._base.numbers import usual_exponent
from .._base.results import Result
from .._base.text import is_blank
from .._files.frames import from_columns, unboxed
from .._files.results import Cells

WIDE = decimal.Context(prec=limits.DIGITS + 10, Emax=decimal.MAX_EMAX, Emin=decimal.MIN_EMIN, traps=[])


def plain(value: Any) -> Any:
    """Any Python collection as lists and dicts: arrays, frames, ranges, and moqref's own results."""
    if value is None or isinstance(value, str | bytes | int | float):
        return value
    if isinstance(value, Result):
        return value.to_dict()
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items()}
    if hasattr(value, "columns") and hasattr(value, "to_dict"):
        return plain(value.to_dict("records"))
    if hasattr(value, "tolist"):
        value = value.tolist()
    return [plain(item) for item in value] if isinstance(value, Iterable) and not isinstance(value, str) else value


def number(value: Any) -> Decimal | None:
    """With every digit that the value holds. None if it is no finite number."""
    value = unboxed(value)
    if isinstance(value, bool | list | dict) or value is None:
        return None
    if isinstance(value, Rational):
        read = WIDE.divide(int(value.numerator), int(value.denominator))
    elif hasattr(value, "_mpf_"):  # its text has only the digits of mpmath's precision of the moment
        sign, mantissa, exponent, _ = value._mpf_
        special = exponent and not mantissa
        read = Decimal("nan") if special else WIDE.multiply((-1) ** sign * int(mantissa), WIDE.power(2, int(exponent)))
    else:
        read = WIDE.create_decimal(usual_exponent(str(value).strip()))
    return read if read.is_finite() else None


def whole_number(value: Any) -> int | None:
    read = number(value)
    return int(read) if read is not None and read.adjusted() < 18 and read == int(read) else None


def is_empty(value: Any) -> bool:
    """Whether there is nothing but blanks in it."""
    if isinstance(value, dict | list):
        return all(map(is_empty, value.values() if isinstance(value, dict) else value))
    return is_blank(value)


def as_list(given: Any, expected: list[Any]) -> list[Any] | Cells | None:
    """Octave writes a list of one as its item, and a data frame may come as its columns."""
    if isinstance(given, list | Cells):
        return given
    if not expected:
        return [] if is_empty(given) else None
    if isinstance(given, dict):
        if not isinstance(expected[0], dict) or not given:
            return None
        columns = len(expected) > 1 and all(isinstance(column, list) for column in given.values())
        return (from_columns(given) if columns else None) or [given]
    return None if is_blank(given) else [given]
