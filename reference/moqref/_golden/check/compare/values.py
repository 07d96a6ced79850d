"""These functions read the numbers of a reply, however its language spells them, and say when two numbers agree."""

import decimal
import re
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from numbers import Integral, Rational
from typing import Any

from moqref._golden.check.result_files import DESCRIPTIONS
from moqref._input.formats.frames import unboxed
from moqref._input.formats.syntax import Number
from moqref._model import limits
from moqref._model.numbers import is_rounding_error, nonnegative, usual_exponent
from moqref._model.text import quoted
from moqref._results.documents import Document

from .containers import values_in

# The arithmetic of comparisons. It keeps ten digits more than any case can have, and gives NaN where it would raise.
WIDE = decimal.Context(prec=limits.DIGITS + 10, Emax=decimal.MAX_EMAX, Emin=decimal.MIN_EMIN, traps=[])
# A fraction is kept as a pair of Decimals, because Python limits the length of an int that is read from text.
_UNROUNDED = decimal.Context(prec=decimal.MAX_PREC, Emax=decimal.MAX_EMAX)
_FRACTION = re.compile(r"([+-]?[0-9]++) *//? *([0-9]++)")  # "3/4", or "3//4" as Julia writes it
_INTEGER = re.compile(r"[+-]?[0-9]++")

_FLOAT64_DIGITS = 15  # a message shows at least the digits that a float64 holds
_DIGITS_PAST_AGREEMENT = 3  # and this many that differ
_ROOM_FOR_SPELLING = 25  # characters beyond those digits, for a sign, an exponent and further digits as written
_JSON_INTEGER_BITS = 1000  # a longer integer travels as text, well before Python would refuse to print it
# A level or a position is far smaller than 1e18, and the noise of float64 beside 1 is larger than 1e-19. Outside these
# powers of ten no integer or Fraction is built, as that could take very long for a reply such as 1e999999999.
_TOO_LARGE_EXPONENT = 18
_TOO_SMALL_EXPONENT = -20


@dataclass(frozen=True)
class Tolerance:
    """The error that a value may have. It passes if |value - expected| <= absolute + relative * |expected|."""

    relative: Decimal = Decimal("1e-8")
    absolute: Decimal = Decimal("1e-9")

    @classmethod
    def of(cls, rtol: object, atol: object) -> "Tolerance":
        """Return the tolerance with the relative part `rtol` and the absolute part `atol`, each a number or its text.

        Raise InputError if either is negative or is not a number.
        """
        relative = nonnegative(rtol, "rtol")
        absolute = nonnegative(atol, "atol")
        return cls(
            WIDE.divide(relative.numerator, relative.denominator),
            WIDE.divide(absolute.numerator, absolute.denominator),
        )

    def widened(self, case: Document) -> "Tolerance":
        """Return this tolerance with the rounding error of the case's expected values added to its relative part."""
        return Tolerance(WIDE.add(self.relative, rounding_error(case)), self.absolute)

    def allows(self, value: Decimal, expected: Decimal) -> bool:
        """Return whether |value - expected| <= absolute + relative * |expected|."""
        error = WIDE.subtract(value, expected).copy_abs()
        return error <= WIDE.fma(self.relative, expected.copy_abs(), self.absolute)


def rounding_error(case: Document) -> Decimal:
    """Return a bound on the relative error of a test case's expected values.

    It is 10^(1-d) if they are stored to d digits, and 0 if they are exact fractions.
    """
    return Decimal(0 if case.get("exact") else f"1e{1 - case['digits']}")


def agreeing_digits(value: Decimal, expected: Decimal) -> int | None:
    """Return how many significant digits of `value` agree with `expected`, or None if the two are equal.

    The count is about floor(log10(|expected| / |value - expected|)), and is never below 0.
    """
    error = WIDE.subtract(value, expected).copy_abs()
    if not error:
        return None
    ratio = decimal.Context(prec=3, traps=[]).divide(expected.copy_abs(), error)  # only its power of ten matters
    return max(0, ratio.adjusted())


def describe_difference(given: Any, value: Decimal, expected: Decimal) -> str:
    """Return the text "is X, but should be Y" for a wrong value, with enough digits to show where the two differ.

    `given` is the value as the reply wrote it, and `value` is the number that was read from it.
    """
    digits = max(_FLOAT64_DIGITS, (agreeing_digits(value, expected) or 0) + _DIGITS_PAST_AGREEMENT)
    given = unboxed(given)
    is_shown_as_written = isinstance(given, str | int | float) and not fraction_parts(given)
    shown = quoted(given, digits + _ROOM_FOR_SPELLING) if is_shown_as_written else f"{value:.{digits}g}"
    return f"is {shown}, but should be {expected:.{digits}g}"


def json_safe(node: Any) -> Any:
    """Return a copy of nested lists and dicts that `json.dumps` can write without losing a digit.

    A Fraction becomes the text "p/q". A Decimal, an mpmath number or a huge integer becomes decimal text, from which
    `finite_number` reads the same number as before. Keys, and objects that are not finite numbers, become their `str`.
    """
    if isinstance(node, dict):
        return {str(key): json_safe(value) for key, value in node.items()}
    if isinstance(node, list):
        return list(map(json_safe, node))
    if node is None or isinstance(node, str | float):
        return node
    if isinstance(node, int) and node.bit_length() < _JSON_INTEGER_BITS:
        return node
    parts = fraction_parts(node)
    if parts:
        return "/".join(map(str, parts))
    number = finite_number(node)
    return str(node) if number is None else f"{number:e}"


def fraction_parts(value: Any) -> tuple[Decimal, Decimal] | None:
    """Return the numerator and denominator of the text "p/q", or of a rational type such as Fraction.

    Return None for anything else, integers and decimals included.
    """
    value = unboxed(value)
    if value is None or isinstance(value, float | Integral | list | dict | Decimal):
        return None
    if isinstance(value, Rational):
        return Decimal(int(value.numerator)), Decimal(int(value.denominator))
    text = str(value)
    if "/" not in text:
        return None
    match = _FRACTION.fullmatch(text.strip())
    return (Decimal(match[1]), Decimal(match[2])) if match else None


def _as_ratio(value: Any) -> tuple[Decimal, Decimal]:
    """Return the numerator and denominator of a fraction or an integer. An integer n gives (n, 1)."""
    parts = fraction_parts(value)
    if parts:
        return parts
    numerator = int(value) if isinstance(value, Integral) else str(value)
    return Decimal(numerator), Decimal(1)


def are_equal_fractions(first: Any, second: Any) -> bool:
    """Return whether two fractions or integers are exactly equal. They need not be in lowest terms: "2/4" is "1/2"."""
    first_numerator, first_denominator = _as_ratio(unboxed(first))
    second_numerator, second_denominator = _as_ratio(second)
    left = _UNROUNDED.multiply(first_numerator, second_denominator)
    right = _UNROUNDED.multiply(first_denominator, second_numerator)
    return left == right


def _is_written_as_integer(value: Any) -> bool:
    """Return whether a value is an integer, or text such as "-3" with no point or exponent. No float is, even 1.0."""
    if isinstance(value, Integral):
        return True
    return not isinstance(value, float) and bool(_INTEGER.fullmatch(str(value).strip()))


class Exactness:
    """This tells which numbers of one reply are meant as exact, and so must equal the expected fraction.

    A reply is a tested program's results for one test case. A fraction "p/q" is always meant as exact, and a decimal
    never is. An integer is ambiguous, because many languages print the float 1.0 as 1. It counts as exact only if the
    reply has no decimals at all, and then only if the integer is quoted as text or the reply also has a fraction.
    """

    def __init__(self, reply: Document) -> None:
        """Note whether the results in `reply` include any fractions, and whether they include any decimals."""
        values = [value for key in reply.keys() - DESCRIPTIONS for value in values_in(reply[key])]
        non_fractions = [value for value in values if not fraction_parts(value)]
        self._has_fractions = len(non_fractions) < len(values)
        self._has_decimals = any(
            not _is_written_as_integer(value) and finite_number(value) is not None for value in non_fractions
        )

    def is_claimed_by(self, value: Any) -> bool:
        """Return whether `value`, a number of this reply, is meant as exact, so that no tolerance applies to it."""
        value = unboxed(value)
        if fraction_parts(value):
            return True
        if self._has_decimals:
            return False
        is_quoted_text = isinstance(value, str) and not isinstance(value, Number)
        return (is_quoted_text or self._has_fractions) and _is_written_as_integer(value)


def expected_number(expected: int | str | Decimal) -> Decimal:
    """Return an expected value of a test case as a Decimal. It may be a number, decimal text, or the text "p/q"."""
    parts = fraction_parts(expected) if isinstance(expected, str) else None
    return WIDE.divide(*parts) if parts else Decimal(expected)


def _from_mpmath(value: Any) -> Decimal:
    """Return an mpmath number as a Decimal, with NaN for an infinity or NaN.

    It is read from its binary mantissa and exponent, since its text has only the digits of mpmath's current precision.
    """
    sign, mantissa, exponent, _ = value._mpf_
    if exponent and not mantissa:  # this is how mpmath stores the infinities and NaN
        return Decimal("nan")
    return WIDE.multiply((-1) ** sign * int(mantissa), WIDE.power(2, int(exponent)))


def finite_number(value: Any) -> Decimal | None:
    """Return a reply's value as a Decimal with all its digits, or None if it is not a finite number.

    It may be of any numeric type, or text such as "0.5", "1/2" or Fortran's "5.0D-01", or a list of one of these.
    True and False are not numbers.
    """
    value = unboxed(value)
    if isinstance(value, bool | list | dict) or value is None:
        return None
    parts = fraction_parts(value)
    if parts:
        number = WIDE.divide(*parts)
    elif isinstance(value, Integral):
        number = WIDE.create_decimal(int(value))
    elif hasattr(value, "_mpf_"):
        number = _from_mpmath(value)
    else:
        number = WIDE.create_decimal(usual_exponent(str(value).strip()))
    return number if number.is_finite() else None


def whole_number(value: Any) -> int | None:
    """Return the integer that a reply's value stands for, or None if it is no integer or is 1e18 or more in size.

    A decimal may be off by the rounding of float64: 0.07 * 100 = 7.000000000000001 gives 7. A fraction may not.
    """
    number = finite_number(value)
    if number is None or number.adjusted() >= _TOO_LARGE_EXPONENT:
        return None
    nearest = round(number)
    if number == nearest:
        return nearest
    if number.adjusted() > _TOO_SMALL_EXPONENT and not fraction_parts(value) and is_rounding_error(Fraction(number)):
        return nearest
    return None
