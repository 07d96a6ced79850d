"""From balls to digits: the precision rises until every ball is narrow enough to print."""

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

GUARD_DIGITS = 10

# FLINT's precision belongs to the process, so threads take turns.
_lock = threading.RLock()


class NeedsMorePrecision(Exception):
    """A comparison or a bound is undecided at the working precision."""


@contextmanager
def working_precision(bits: int) -> Iterator[None]:
    with _lock, ctx.workprec(bits):
        yield


def ball(number: Fraction | int) -> arb:
    return arb(fmpq(number.numerator, number.denominator))


def up_to(bound: arb) -> arb:
    """A ball that contains every number from -bound to bound. It is exactly zero if the bound is."""
    return arb(0, bound.abs_upper())


def is_negative(value: arb) -> bool:
    if not (value < 0 or value >= 0):
        raise NeedsMorePrecision("a quantile")
    return bool(value < 0)


def accuracy(digits: int) -> int:
    """The relative accuracy, in bits, from which a ball is printed."""
    return math.ceil((digits + GUARD_DIGITS) * math.log2(10)) + 8


def starting_bits(digits: int) -> int:
    return accuracy(digits) + 51


def is_settled(value: arb | fmpq, digits: int) -> bool:
    if isinstance(value, fmpq):
        return True
    return value.is_finite() and (value.is_zero() or value.rel_accuracy_bits() >= accuracy(digits))


def _numbers(node: Any) -> dict[int, arb | fmpq]:
    """A document's balls and fractions by identity. A large matrix is made of few, which stand in many places."""
    found: dict[int, arb | fmpq] = {}
    todo = [[node]]
    while todo:
        for value in todo.pop():
            if isinstance(value, arb | fmpq):
                found[id(value)] = value
            elif isinstance(value, dict | list):
                todo.append(list(value.values()) if isinstance(value, dict) else value)
    return found


def enclose(compute: Callable[[], Any], digits: int, source: str, spare: int = 0) -> tuple[Any, int]:
    """Run `compute` at rising precision until each ball that it returns is settled, and give the bits used.

    `spare` bits in the first try can save a second.
    """
    bits = starting_bits(digits) + spare
    while True:
        with working_precision(bits):
            try:
                document = compute()
                wide = next((value for value in _numbers(document).values() if not is_settled(value, digits)), None)
                if wide is None:
                    return document, bits
                obstacle = next(path for path, value in leaves(document) if value is wide)
            except NeedsMorePrecision as undecided:
                obstacle = str(undecided)
        if bits >= limits.BITS:
            raise PrecisionError(
                f"{source}: {obstacle or 'the value'}: could not be settled to {digits} digits "
                f"with {bits} bits, the limit, so no number is given"
            )
        bits = min(2 * bits, limits.BITS)


def settle(compute: Callable[[], Any], digits: int, source: str, exact: bool = False) -> Any:
    """The document of `compute`, as it is `printed`."""
    return printed(enclose(compute, digits, source)[0], digits, exact)


def printed(document: Any, digits: int, exact: bool = False) -> Any:
    """A document with each settled ball replaced by its digits. So is each fraction, or if `exact` by p/q."""

    def text(value: arb | fmpq) -> str:
        if isinstance(value, arb):
            return decimal(value, digits)
        return str(value) if exact else decimal(arb(value), digits)

    with working_precision(starting_bits(digits)):
        texts = {key: text(value) for key, value in _numbers(document).items()}
    return map_leaves(lambda value: texts.get(id(value), value), document)


def decimal(value: arb, digits: int) -> str:
    """The midpoint of a settled ball, to `digits` significant digits.

    Rounding first to the guard digits makes a value on a tie, such as 1/4 to one digit, print the same
    whichever side its midpoint fell on. The radius and that first rounding each add less than
    10^-GUARD_DIGITS units in the last place to the half unit of the second.
    """
    if value.is_zero():
        return "0"
    middle, _, exponent = (int(part) for part in value.mid().mid_rad_10exp(digits + GUARD_DIGITS + 5))
    size = abs(middle)
    for length in (digits + GUARD_DIGITS, digits):
        size = round(size, min(0, length - len(str(size))))
    text = str(size)
    point = exponent + len(text)  # digits before the decimal point
    text = text[:digits].ljust(digits, "0")
    if not -6 < point <= digits:
        text = f"{text[0]}.{text[1:]}".rstrip(".") + f"e{point - 1}"
    elif point <= 0:
        text = "0." + "0" * -point + text
    else:
        text = f"{text[:point]}.{text[point:]}".rstrip(".")
    return "-" + text if middle < 0 else text
