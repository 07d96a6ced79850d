"""From balls to printed digits: the precision is doubled until every ball is narrow enough to print.

A ball is an interval of the library Arb that contains the true value. A ball that is narrow enough is called *settled*.
A document is a nest of dicts and lists. docs/precision.md explains why the printed digits are right.
"""

import math
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from fractions import Fraction
from typing import Any

from flint import arb, ctx, fmpq

from moqref._model import limits
from moqref._model.errors import PrecisionError
from moqref._results.documents import leaves, map_leaves

GUARD_DIGITS = 10  # a ball must be accurate to so many more digits than are printed
_MARGIN_BITS = 8  # allows for Arb's rough count of a ball's accurate bits
_ROUNDING_BITS = 51  # what a first try may lose to rounding; at 30 digits it then has 192 bits, three machine words
_CONVERSION_DIGITS = 5  # beyond the guard digits, so that the conversion of a midpoint to decimal adds little error
_MOST_LEADING_ZEROS = 5  # a number with more zeros after the decimal point is printed with an exponent

# FLINT's precision belongs to the process, so threads take turns.
_lock = threading.RLock()


class NeedsMorePrecision(Exception):
    """A comparison or a bound cannot be decided at the working precision. The message names what was being computed."""


@contextmanager
def working_precision(bits: int) -> Iterator[None]:
    """Set FLINT's precision to `bits` inside a `with` block, and make other threads wait until the block ends."""
    with _lock, ctx.workprec(bits):
        yield


def ball(number: Fraction | int) -> arb:
    """Return a ball (an interval of Arb) at the working precision that contains this fraction or integer."""
    return arb(fmpq(number.numerator, number.denominator))


def up_to(bound: arb) -> arb:
    """Return a ball that contains every number from -bound to bound. It is exactly zero if the bound is."""
    return arb(0, bound.abs_upper())


def is_negative(value: arb) -> bool:
    """Return whether the ball (an interval) is below zero. Raise `NeedsMorePrecision` if it is too wide to tell."""
    if not (value < 0 or value >= 0):
        raise NeedsMorePrecision("a quantile")
    return bool(value < 0)


def accuracy(digits: int) -> int:
    """Return the relative accuracy, in bits, that an interval must have before it is printed to so many digits.

    That is the accuracy of ten more decimal digits, and a few bits of margin.
    """
    return math.ceil((digits + GUARD_DIGITS) * math.log2(10)) + _MARGIN_BITS


def starting_bits(digits: int) -> int:
    """Return the working precision, in bits, that is tried first for a result of so many decimal digits."""
    return accuracy(digits) + _ROUNDING_BITS


def is_settled(value: arb | fmpq, digits: int) -> bool:
    """Return whether a value can be printed to so many digits: it is a fraction, exactly zero, or a narrow ball.

    A ball is an interval. It is narrow if it is finite, and its relative width allows ten more digits than that.
    """
    if isinstance(value, fmpq):
        return True
    return value.is_finite() and (value.is_zero() or value.rel_accuracy_bits() >= accuracy(digits))


def _distinct_numbers(document: Any) -> dict[int, arb | fmpq]:
    """Return all the balls (intervals) and fractions in a nest of dicts and lists, each under its `id`.

    An object that stands in many places, as the zero of a large matrix does, is thus listed only once.
    """
    numbers: dict[int, arb | fmpq] = {}
    unvisited = [[document]]
    while unvisited:
        for value in unvisited.pop():
            if isinstance(value, arb | fmpq):
                numbers[id(value)] = value
            elif isinstance(value, dict | list):
                unvisited.append(list(value.values()) if isinstance(value, dict) else value)
    return numbers


def _unsettled_path(document: Any, digits: int) -> str | None:
    """Return the place of an interval that is too wide to print to so many digits, or None if none is.

    `document` is a nest of dicts and lists, and the place is a path in it, such as "retailers[0].backorders".
    """
    for number in _distinct_numbers(document).values():
        if not is_settled(number, digits):
            return next(path for path, value in leaves(document) if value is number)
    return None


def enclose(compute: Callable[[], Any], digits: int, source: str, spare: int = 0) -> tuple[Any, int]:
    """Return the result of `compute()` with every ball narrow enough for so many digits, and the precision it took.

    A ball is an interval that contains the true value. The result may be a nest of dicts and lists. `compute` is called
    again with twice the bits as long as a ball is too wide, or it raises `NeedsMorePrecision`. At the limit of
    precision, a `PrecisionError` is raised that names the instance `source`. `spare` bits are added to the first try,
    which can save a second.
    """
    bits = starting_bits(digits) + spare
    while True:
        with working_precision(bits):
            try:
                document = compute()
                obstacle = _unsettled_path(document, digits)
                if obstacle is None:
                    return document, bits
            except NeedsMorePrecision as undecided:
                obstacle = str(undecided)
        if bits >= limits.BITS:
            raise PrecisionError(
                f"{source}: {obstacle or 'the value'}: could not be settled to {digits} digits "
                f"with {bits} bits, the limit, so no number is given"
            )
        bits = min(2 * bits, limits.BITS)


def settle(compute: Callable[[], Any], digits: int, source: str, exact: bool = False) -> Any:
    """Return the result of `compute()` with each number replaced by a string of so many proven digits.

    `compute` is repeated at rising precision until its balls (intervals that contain the true values) are narrow
    enough. With `exact`, fractions are written as "p/q". `source` names the instance in the error that is raised if the
    limit of precision is not enough.
    """
    document, _ = enclose(compute, digits, source)
    return printed(document, digits, exact)


def printed(document: Any, digits: int, exact: bool = False) -> Any:
    """Return a copy of a nest of dicts and lists, with each ball and fraction as a decimal string of so many digits.

    The balls (intervals) must already be narrow enough. With `exact`, fractions are written as "p/q" and are not
    rounded.
    """

    def as_text(value: arb | fmpq) -> str:
        """Return the number as a decimal string, or as "p/q" if it is a fraction and `exact` is set."""
        if isinstance(value, arb):
            return decimal(value, digits)
        return str(value) if exact else decimal(arb(value), digits)

    with working_precision(starting_bits(digits)):
        texts = {key: as_text(value) for key, value in _distinct_numbers(document).items()}
    return map_leaves(lambda value: texts.get(id(value), value), document)


def decimal(value: arb, digits: int) -> str:
    """Return the midpoint of a narrow ball as a string of so many significant digits, such as "0.6667" or "1.00e3".

    An exact zero gives "0". The midpoint is rounded twice, first to `GUARD_DIGITS` more digits than are printed. So a
    value on a tie, such as 1/4 to one digit, prints the same whichever side its midpoint fell on. The radius and the
    first rounding each add less than 10^-GUARD_DIGITS units in the last place to the half unit of the second.
    """
    if value.is_zero():
        return "0"
    # The midpoint is about mantissa * 10^exponent.
    parts = value.mid().mid_rad_10exp(digits + GUARD_DIGITS + _CONVERSION_DIGITS)
    mantissa, _, exponent = (int(part) for part in parts)
    magnitude = abs(mantissa)
    for length in (digits + GUARD_DIGITS, digits):
        magnitude = round(magnitude, min(0, length - len(str(magnitude))))
    text = str(magnitude)
    before_point = exponent + len(text)  # the number of digits before the decimal point; -2 for 0.001
    text = text[:digits].ljust(digits, "0")
    if not -_MOST_LEADING_ZEROS <= before_point <= digits:
        text = f"{text[0]}.{text[1:]}".rstrip(".") + f"e{before_point - 1}"
    elif before_point <= 0:
        text = "0." + "0" * -before_point + text
    else:
        text = f"{text[:before_point]}.{text[before_point:]}".rstrip(".")
    return "-" + text if mantissa < 0 else text
