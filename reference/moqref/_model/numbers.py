"""Exact numbers: reading them from what users write, and writing them back."""

import math
import re
from decimal import Decimal
from fractions import Fraction
from numbers import Rational

from . import limits
from .errors import InputError
from .text import plain_number, quoted

_DECIMAL = re.compile(r"[+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE]([+-]?[0-9]+))?")
# Fortran writes D for E, and drops the letter from an exponent of three digits.
_FORTRAN = re.compile(r"([+-]?(?:[0-9]++\.?[0-9]*+|\.[0-9]++))(?:[dD]([+-]?[0-9]++)|([+-][0-9]{3}))")
_LARGEST = 10**limits.EXPONENT
_OUT_OF_RANGE = f"is past the limit on numbers, 1e-{limits.EXPONENT} to 1e{limits.EXPONENT} in size"


def usual_exponent(text: str) -> str:
    """1.5D+02 as 1.5e+02, and 3.5-120 as 3.5e-120. Any other text comes back as it is."""
    match = _FORTRAN.fullmatch(text)
    return f"{match[1]}e{match[2] or match[3]}" if match and (match[2] or "." in match[1]) else text


def exact(value: object, field: str) -> Fraction:
    """Read an integer, a fraction, a decimal or its text. A float means its shortest decimal spelling."""
    if isinstance(value, bool) or not isinstance(value, Rational | float | Decimal | str):
        raise InputError(f"{field}: must be a number, not {quoted(value)}")
    if isinstance(value, Rational):
        number = Fraction(int(value.numerator), int(value.denominator))
    else:
        number = _parse(repr(float(value)) if isinstance(value, float) else str(value), field)
    if number and not Fraction(1, _LARGEST) <= abs(number) <= _LARGEST:
        raise InputError(f"{field}: {_OUT_OF_RANGE}")
    if number.denominator > _LARGEST * 10**limits.NUMBER_LENGTH:
        raise InputError(f"{field}: has more than {limits.NUMBER_LENGTH} digits, the limit")
    return number


def _parse(text: str, field: str) -> Fraction:
    if len(text) > limits.NUMBER_LENGTH:
        raise InputError(f"{field}: has more than {limits.NUMBER_LENGTH} characters, the limit for a number")
    parts = []
    for part in plain_number(text).split("/", 1):
        match = _DECIMAL.fullmatch(usual_exponent(part.strip()))
        if not match:
            raise InputError(f"{field}: must be a finite number such as 0.5, 1e-30 or 1/3, not {quoted(text)}")
        if abs(int(match[1] or 0)) > limits.EXPONENT + limits.NUMBER_LENGTH:
            raise InputError(f"{field}: {quoted(text)} {_OUT_OF_RANGE}")
        parts.append(Fraction(match[0]))
    if parts[1:] == [0]:
        raise InputError(f"{field}: {quoted(text)} divides by zero")
    return parts[0] / parts[1] if parts[1:] else parts[0]


def is_noise(number: Fraction) -> bool:
    """Whether float64 arithmetic explains the gap to a whole number, as in 0.07 * 100 = 7.000000000000001."""
    size = max(abs(round(number)), 1)
    return Fraction(size, 2**60) < abs(number - round(number)) < Fraction(size, 10**13)


def whole(value: object, field: str, lowest: int, highest: int) -> int:
    number = exact(value, field)
    if not isinstance(value, Rational) and "/" not in str(value) and is_noise(number):
        number = Fraction(round(number))
    if number.denominator != 1:
        raise InputError(f"{field}: must be a whole number, not {quoted(value)}")
    if number < lowest:
        raise InputError(f"{field}: must be at least {lowest}, not {quoted(value)}")
    if number > highest:
        raise InputError(f"{field}: {quoted(value)} is past the limit of {highest}")
    return int(number)


def nonnegative(value: object, field: str) -> Fraction:
    number = exact(value, field)
    if number < 0:
        raise InputError(f"{field}: must not be negative, but is {quoted(value)}")
    return number


def spelling(number: Fraction) -> str:
    """Text that `exact` reads back as `number`: a decimal if there is one, or else a fraction."""
    places = number.denominator.bit_length()
    scaled, remainder = divmod(abs(number.numerator) * 10**places, number.denominator)
    if remainder:
        return f"{number.numerator}/{number.denominator}"
    while scaled and scaled % 10 == 0:
        scaled, places = scaled // 10, places - 1
    decimal = Decimal((number < 0, Decimal(scaled).as_tuple().digits, -places if scaled else 0))
    return format(decimal, "f" if -7 < decimal.adjusted() < 16 else "e").replace("e+", "e")


def log(number: Fraction) -> float:
    """The natural logarithm, also where the number itself is out of float64's range."""
    return math.log(number.numerator) - math.log(number.denominator)


def require_total_of_one(total: Fraction, field: str) -> None:
    """Raise an `InputError` that names `field` unless `total`, a sum of probabilities or shares, is exactly 1."""
    if total == 1:
        return
    may_be_rounded = abs(total - 1) < 0.02  # as 0.33 + 0.33 + 0.33 is
    hint = '; write a fraction that has no decimal as text, such as "1/3"' if may_be_rounded else ""
    raise InputError(f"{field}: must add up to 1 exactly, but add up to {quoted(spelling(total))}{hint}")
