"""A reply's numbers and lists, however its language spells them, and when two numbers agree."""

import decimal
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from numbers import Integral, Rational
from typing import Any

from moqref._golden.check.result_files import DESCRIPTIONS, Cells, is_nan
from moqref._input.formats.cells import is_blank
from moqref._input.formats.frames import from_columns, unboxed
from moqref._input.formats.syntax import Number
from moqref._model import limits
from moqref._model.numbers import is_noise, nonnegative, usual_exponent
from moqref._model.text import quoted
from moqref._results.documents import Document
from moqref._results.typed import Result

from .quantities import KEYS

WIDE = decimal.Context(prec=limits.DIGITS + 10, Emax=decimal.MAX_EMAX, Emin=decimal.MIN_EMIN, traps=[])
# Fractions stay pairs of decimals, which have no limit on their length as Python's text of an integer has.
_UNROUNDED = decimal.Context(prec=decimal.MAX_PREC, Emax=decimal.MAX_EMAX)
_FRACTION, _WHOLE = re.compile(r"([+-]?[0-9]++) *//? *([0-9]++)"), re.compile(r"[+-]?[0-9]++")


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
        return Tolerance(WIDE.add(self.relative, rounding(case)), self.absolute)

    def allows(self, value: Decimal, expected: Decimal) -> bool:
        error = WIDE.subtract(value, expected).copy_abs()
        return error <= WIDE.fma(self.relative, expected.copy_abs(), self.absolute)


def rounding(case: Document) -> Decimal:
    """A bound on the case's own relative error, which is below one unit in its last place."""
    return Decimal(0 if case.get("exact") else f"1e{1 - case['digits']}")


def agreeing(value: Decimal, expected: Decimal) -> int | None:
    """The digits that agree, or None if all do."""
    error = WIDE.subtract(value, expected).copy_abs()
    return max(0, decimal.Context(prec=3, traps=[]).divide(expected.copy_abs(), error).adjusted()) if error else None


def difference(given: Any, value: Decimal, expected: Decimal) -> str:
    """With enough digits to show it."""
    digits, given = max(15, (agreeing(value, expected) or 0) + 3), unboxed(given)
    is_as_written = isinstance(given, str | int | float) and not fraction(given)
    shown = quoted(given, digits + 25) if is_as_written else f"{value:.{digits}g}"
    return f"is {shown}, but should be {expected:.{digits}g}"


def _records(frame: Any) -> Any:
    """pandas would leave out the keys that serve as its index, and all but one of the columns that share a name."""
    if keys := [name for name in getattr(getattr(frame, "index", None), "names", ()) if name in KEYS]:
        frame = frame.reset_index([key for key in keys if key not in frame.columns])
    if twice := [name for name, count in Counter(frame.columns).items() if count > 1]:
        return f"a frame with {twice[0]} twice"
    return plain(frame.to_dict("records"))


def plain(value: Any) -> Any:
    """Any Python collection as lists and dicts: arrays, frames, ranges, and moqref's own results."""
    if value is None or isinstance(value, str | bytes | int | float):
        return value
    if isinstance(value, Result):
        return value.to_dict()
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items()}
    if hasattr(value, "columns") and hasattr(value, "to_dict"):
        return _records(value)
    if hasattr(value, "tolist"):
        value = value.tolist()
    return [plain(item) for item in value] if isinstance(value, Iterable) and not isinstance(value, str) else value


def portable(node: Any) -> Any:
    """Plain collections with numbers that JSON can hold, and that `number` and `fraction` read as they did before."""
    if isinstance(node, dict):
        return {str(key): portable(value) for key, value in node.items()}
    if isinstance(node, list):
        return list(map(portable, node))
    if node is None or isinstance(node, str | float) or (isinstance(node, int) and node.bit_length() < 1000):
        return node
    parts, value = fraction(node), number(node)
    return "/".join(map(str, parts)) if parts else str(node) if value is None else f"{value:e}"


def fraction(value: Any) -> tuple[Decimal, Decimal] | None:
    """The two parts of "p/q", or of a rational type that is not just an integer."""
    value = unboxed(value)
    if value is None or isinstance(value, float | Integral | list | dict | Decimal):
        return None
    if isinstance(value, Rational):
        return Decimal(int(value.numerator)), Decimal(int(value.denominator))
    match = _FRACTION.fullmatch(text.strip()) if "/" in (text := str(value)) else None
    return (Decimal(match[1]), Decimal(match[2])) if match else None


def are_equal(first: Any, second: Any) -> bool:
    """Of two fractions or whole numbers, which need not be in lowest terms."""

    def parts(value: Any) -> tuple[Decimal, Decimal]:
        return fraction(value) or (Decimal(int(value) if isinstance(value, Integral) else str(value)), Decimal(1))

    (a, b), (c, d) = parts(unboxed(first)), parts(second)
    return _UNROUNDED.multiply(a, d) == _UNROUNDED.multiply(b, c)


def _is_whole(value: Any) -> bool:
    return isinstance(value, Integral) or (not isinstance(value, float) and bool(_WHOLE.fullmatch(str(value).strip())))


class Exactness:
    """Which numbers of a reply claim to be exact. A fraction does. Many languages print the float 1.0 as 1, so a whole
    number does only in a reply without decimals, and there only as text or beside a fraction."""

    def __init__(self, reply: Document) -> None:
        values = [value for key in reply.keys() - DESCRIPTIONS for value in values_in(reply[key])]
        others = [value for value in values if not fraction(value)]
        self._has_fractions = len(others) < len(values)
        self._has_decimals = any(not _is_whole(value) and number(value) is not None for value in others)

    def is_claimed_by(self, value: Any) -> bool:
        if fraction(value := unboxed(value)):
            return True
        is_text = isinstance(value, str) and not isinstance(value, Number)
        return not self._has_decimals and (is_text or self._has_fractions) and _is_whole(value)


def real(expected: int | str | Decimal) -> Decimal:
    """A value of a case."""
    parts = fraction(expected) if isinstance(expected, str) else None
    return WIDE.divide(*parts) if parts else Decimal(expected)


def number(value: Any) -> Decimal | None:
    """With every digit that the value holds. None if it is no finite number."""
    value = unboxed(value)
    if isinstance(value, bool | list | dict) or value is None:
        return None
    if parts := fraction(value):
        read = WIDE.divide(*parts)
    elif isinstance(value, Integral):
        read = WIDE.create_decimal(int(value))
    elif hasattr(value, "_mpf_"):  # its text has only the digits of mpmath's precision of the moment
        sign, mantissa, exponent, _ = value._mpf_
        special = exponent and not mantissa
        read = Decimal("nan") if special else WIDE.multiply((-1) ** sign * int(mantissa), WIDE.power(2, int(exponent)))
    else:
        read = WIDE.create_decimal(usual_exponent(str(value).strip()))
    return read if read.is_finite() else None


def whole_number(value: Any) -> int | None:
    """Float64 may have left it a little off, as in 0.07 * 100."""
    if (read := number(value)) is None or read.adjusted() >= 18:
        return None
    nearest = round(read)
    is_near = read == nearest or (read.adjusted() > -20 and not fraction(value) and is_noise(Fraction(read)))
    return nearest if is_near else None


def values_in(node: Any) -> Iterator[Any]:
    """All but the blanks. NaN counts, as it may be a result."""
    if isinstance(node, dict | list):
        for item in node.values() if isinstance(node, dict) else node:
            yield from values_in(item)
    elif not is_blank(node) or is_nan(node):
        yield node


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
