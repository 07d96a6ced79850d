"""Numbers that users write are read here as exact fractions, and fractions are written back as text."""

import math
import re
from decimal import Decimal
from fractions import Fraction
from numbers import Rational

from . import limits
from .errors import InputError
from .text import plain_number, quoted

_DECIMAL = re.compile(r"[+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE](?P<exponent>[+-]?[0-9]+))?")
# Fortran writes D for E, and drops the letter from an exponent of three digits.
_FORTRAN = re.compile(
    r"(?P<mantissa>[+-]?(?:[0-9]++\.?[0-9]*+|\.[0-9]++))"
    r"(?:[dD](?P<exponent>[+-]?[0-9]++)|(?P<bare_exponent>[+-][0-9]{3}))"
)
_LARGEST = 10**limits.EXPONENT
_OUT_OF_RANGE = f"is past the limit on numbers, 1e-{limits.EXPONENT} to 1e{limits.EXPONENT} in size"

# A relative gap to a whole number counts as rounding error if it lies between the reciprocals of these two numbers.
_FINER_THAN_FLOAT = 2**60  # a float64 has 53 bits, so a smaller gap was written on purpose
_COARSER_THAN_ROUNDING = 10**13  # this leaves room for a few hundred roundings

# A decimal whose first digit stands at one of these powers of ten is short enough to be written without an exponent.
_POWERS_WITHOUT_EXPONENT = range(-6, 16)


def usual_exponent(text: str) -> str:
    """Return a number in Fortran's notation with the usual "e": "1.5D+02" gives "1.5e+02", "3.5-120" "3.5e-120".

    Any other text is returned as it is. An exponent without a letter counts only after a decimal point.
    """
    match = _FORTRAN.fullmatch(text)
    if match and match["exponent"]:
        return f"{match['mantissa']}e{match['exponent']}"
    if match and "." in match["mantissa"]:
        return f"{match['mantissa']}e{match['bare_exponent']}"
    return text


def exact(value: object, field: str) -> Fraction:
    """Return a number, or its text such as "0.5" or "1/3", as an exact fraction.

    A float stands for its shortest decimal spelling, so 0.1 gives 1/10. Raise an `InputError` that names `field` if the
    value is no finite number, or is past the limits on a number's size and length.
    """
    if isinstance(value, bool) or not isinstance(value, Rational | float | Decimal | str):
        raise InputError(f"{field}: must be a number, not {quoted(value)}")
    if isinstance(value, Rational):
        number = Fraction(int(value.numerator), int(value.denominator))
    elif isinstance(value, float):
        number = _parse(repr(float(value)), field)  # float() drops a subclass, such as NumPy's, that has another repr
    else:
        number = _parse(str(value), field)
    if number and not Fraction(1, _LARGEST) <= abs(number) <= _LARGEST:
        raise InputError(f"{field}: {_OUT_OF_RANGE}")
    if number.denominator > _LARGEST * 10**limits.NUMBER_LENGTH:
        raise InputError(f"{field}: has more than {limits.NUMBER_LENGTH} digits, the limit")
    return number


def _parse(text: str, field: str) -> Fraction:
    """Return the exact value of a decimal, such as "1e-30", or of a quotient of two decimals, such as "1/3".

    Raise an `InputError` that names `field` if the text is neither, is too long, has a huge exponent or divides by 0.
    """
    if len(text) > limits.NUMBER_LENGTH:
        raise InputError(f"{field}: has more than {limits.NUMBER_LENGTH} characters, the limit for a number")
    parts = []
    for part in plain_number(text).split("/", 1):
        match = _DECIMAL.fullmatch(usual_exponent(part.strip()))
        if not match:
            raise InputError(f"{field}: must be a finite number such as 0.5, 1e-30 or 1/3, not {quoted(text)}")
        if abs(int(match["exponent"] or 0)) > limits.EXPONENT + limits.NUMBER_LENGTH:
            raise InputError(f"{field}: {quoted(text)} {_OUT_OF_RANGE}")
        parts.append(Fraction(match[0]))
    if len(parts) == 1:
        return parts[0]
    numerator, denominator = parts
    if denominator == 0:
        raise InputError(f"{field}: {quoted(text)} divides by zero")
    return numerator / denominator


def is_rounding_error(number: Fraction) -> bool:
    """Return whether `number` misses a whole number by what looks like a rounding error of float64 arithmetic.

    An example is 7.000000000000001, which 0.07 * 100 gives. A whole number itself gives False, and so does a gap that
    is too small for a float64 to hold.
    """
    nearest = round(number)
    size = max(abs(nearest), 1)
    return Fraction(size, _FINER_THAN_FLOAT) < abs(number - nearest) < Fraction(size, _COARSER_THAN_ROUNDING)


def whole(value: object, field: str, lowest: int, highest: int) -> int:
    """Return a number, or its text, as an integer from `lowest` to `highest`, or raise an `InputError` for `field`.

    A float or a decimal that misses a whole number only by a rounding error, as 7.000000000000001 does, is rounded.
    """
    number = exact(value, field)
    is_decimal = not isinstance(value, Rational) and "/" not in str(value)
    if is_decimal and is_rounding_error(number):
        number = Fraction(round(number))
    if number.denominator != 1:
        raise InputError(f"{field}: must be a whole number, not {quoted(value)}")
    if number < lowest:
        raise InputError(f"{field}: must be at least {lowest}, not {quoted(value)}")
    if number > highest:
        raise InputError(f"{field}: {quoted(value)} is past the limit of {highest}")
    return int(number)


def nonnegative(value: object, field: str) -> Fraction:
    """Return a number, or its text, as an exact fraction of 0 or more, or raise an `InputError` that names `field`."""
    number = exact(value, field)
    if number < 0:
        raise InputError(f"{field}: must not be negative, but is {quoted(value)}")
    return number


def spelling(number: Fraction) -> str:
    """Return `number` as exact text: a decimal if it has a finite one, as in "0.25" or "1e-30", or else as in "1/3"."""
    places = number.denominator.bit_length()  # a finite decimal never has more places than this
    scaled, remainder = divmod(abs(number.numerator) * 10**places, number.denominator)
    if remainder:
        return f"{number.numerator}/{number.denominator}"
    if not scaled:
        return "0"
    while scaled % 10 == 0:
        scaled //= 10
        places -= 1
    decimal = Decimal((number < 0, Decimal(scaled).as_tuple().digits, -places))
    if decimal.adjusted() in _POWERS_WITHOUT_EXPONENT:
        return format(decimal, "f")
    return format(decimal, "e").replace("e+", "e")


def log(number: Fraction) -> float:
    """Return the natural logarithm of a positive fraction, even if the fraction is too large or small for a float."""
    return math.log(number.numerator) - math.log(number.denominator)


def require_total_of_one(total: Fraction, field: str) -> None:
    """Raise an `InputError` that names `field` unless `total`, a sum of probabilities or shares, is exactly 1."""
    if total == 1:
        return
    may_be_rounded = abs(total - 1) < 0.02  # as 0.33 + 0.33 + 0.33 is
    hint = '; write a fraction that has no decimal as text, such as "1/3"' if may_be_rounded else ""
    raise InputError(f"{field}: must add up to 1 exactly, but add up to {quoted(spelling(total))}{hint}")
