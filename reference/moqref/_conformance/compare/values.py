"""A reply's numbers and lists, however its language spells them, and when two numbers agree."""

import decimal
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from decimal import Decimal
from numbers import Rational
from typing import Any

from ..._base import limits
from ..._base.documents import Document
from ..._base.numbers import nonnegative, usual_exponent
from ..._base.results import Result
from ..._base.text import is_blank
from ..._files.frames import from_columns, unboxed
from ..._files.results import Cells

WIDE = decimal.Context(prec=limits.DIGITS + 10, Emax=decimal.MAX_EMAX, Emin=decimal.MIN_EMIN, traps=[])


@dataclass(frozen=True)
class Tolerance:
    """A value passes if |value - expected| <= absolute + relative * |expected|."""

    relative: Decimal = Decimal("1e-8")
    absolute: Decimal = Decimal("1e-9")

    @classmethod
    def of(cls, rtol: object, atol: object) -> "Tolerance":
        numbers = nonnegative(rtol, "rtol"), nonnegative(atol, "atol")
        return cls(*(WIDE.divide(number.numerator, number.denominator) for number in numbers))

    def widened(self, case: Document) -> "Tolerance":
        """With room for the case's own error, which is below one unit in its last place."""
        return Tolerance(WIDE.add(self.relative, Decimal(f"1e{1 - case['digits']}")), self.absolute)

    def allows(self, value: Decimal, expected: Decimal) -> bool:
        error = WIDE.subtract(value, expected).copy_abs()
        return error <= WIDE.fma(self.relative, expected.copy_abs(), self.absolute)


def agreeing(value: Decimal, expected: Decimal) -> int | None:
    """The digits that agree, or None if all do."""
    error = WIDE.subtract(value, expected).copy_abs()
    return max(0, decimal.Context(prec=3, traps=[]).divide(expected.copy_abs(), error).adjusted()) if error else None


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


def entries_of(given: list[Any] | Cells) -> tuple[dict[int, Any], bool]:
    """The entries by index, and whether they are all that the implementation has.

    A sheet need not have a column for each entry. But where its last columns are blank, the list has ended.
    """
    if isinstance(given, list):
        return dict(enumerate(given)), True
    end = max((index for index, value in given.items() if not is_empty(value)), default=-1) + 1
    kept = {index: value for index, value in sorted(given.items()) if index < end}
    return kept, len(kept) == end < len(given)
