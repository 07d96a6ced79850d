"""`Real` is the type of a result's real numbers. It is formatted as a float is, but with all its digits."""

import re
from fractions import Fraction

import mpmath

# Python's format specification for numbers, such as the "+12,.3f" in f"{cost:+12,.3f}".
_FORMAT_SPEC = re.compile(
    r"(?:(?P<fill>.)?(?P<align>[<>=^]))?(?P<sign>[-+ ])?(?P<no_minus_zero>z)?(?P<point>#)?(?P<zeros>0)?"
    r"(?P<width>[0-9]+)?(?P<group>[,_])?(?:\.(?P<places>[0-9]+))?(?P<kind>[eEfFgGn%])?",
    re.DOTALL,
)
_DEFAULT_PRECISION = 6  # as for a float
_LOWEST_FIXED_POWER = -4  # the general format writes 0.0001 in full and 1e-05 with an exponent, as for a float

# Between these sizes a number is safely within the range of a float.
_SMALLEST_FLOAT = 1e-300
_LARGEST_FLOAT = 1e300

_BITS_PER_DIGIT = 4  # log2(10), rounded up
_SPARE_BITS = 64  # so that even a short decimal, such as 0.1, is held more precisely than in a float


def _significant_digits(size: Fraction, count: int) -> tuple[str, int]:
    """Return the positive number `size` rounded to `count` significant digits: those digits, and the power of ten.

    The power is that of the first digit. So 1234.5 to 3 digits gives ("123", 3).
    """
    # Start below the true power, and go up. The fraction 30103 / 100000 is log10(2).
    bits = size.numerator.bit_length() - size.denominator.bit_length() - 1
    power = bits * 30103 // 100000 - 1
    while True:
        digits = round(size / Fraction(10) ** (power + 1 - count))
        if digits < 10**count:
            return mpmath.libmp.numeral(digits, size=count), power  # `str` refuses very long whole numbers
        power += 1


def _fixed_point_digits(size: Fraction, places: int) -> tuple[str, str]:
    """Return the digits before and after the point of a number that is not negative, rounded to so many `places`."""
    scaled = round(size * 10**places)
    digit_estimate = scaled.bit_length() // 3
    digits = mpmath.libmp.numeral(scaled, size=digit_estimate).zfill(places + 1)
    point = len(digits) - places
    return digits[:point], digits[point:]


def _digits_and_suffix(size: Fraction, kind: str, precision: int, keep_zeros: bool) -> tuple[str, str, str]:
    """Return three parts of a formatted positive number: the digits before the point, those after it, and the suffix.

    The rules are those for a float. The suffix is an exponent such as "e+03", or "%", or empty. `kind` is the format's
    letter in lower case, or "" if it has none, and `precision` is the number after its dot. The general formats drop
    trailing zeros unless `keep_zeros` is set. So 1234.5 with kind "e" and precision 2 gives ("1", "23", "e+03").
    """
    if kind == "f":
        return *_fixed_point_digits(size, precision), ""
    if kind == "%":
        return *_fixed_point_digits(100 * size, precision), "%"
    if kind == "e":
        digits, power = _significant_digits(size, precision + 1)
        return digits[0], digits[1:], f"e{power:+03d}"

    # What is left are the general formats "g", "n" and "", which take an exponent only for a large or tiny number.
    count = max(precision, 1)
    digits, power = _significant_digits(size, count)
    first_power_with_exponent = count if kind else count - 1
    if _LOWEST_FIXED_POWER <= power < first_power_with_exponent:
        digits = "0" * -power + digits
        point = max(power, 0) + 1
        suffix = ""
    else:
        point = 1
        suffix = f"e{power:+03d}"
    decimals = digits[point:]
    if not keep_zeros:
        decimals = decimals.rstrip("0")
        if not (decimals or kind or suffix):
            decimals = "0"  # a format with no letter writes 2 as "2.0"
    return digits[:point], decimals, suffix


def _formatted(number: Fraction, spec: re.Match[str]) -> str:
    """Return a fraction that is not zero as `format` would write a float, but from its exact value.

    `spec` is a format specification such as "+12,.3f", as matched by `_FORMAT_SPEC`.
    """
    kind = spec["kind"] or ""
    precision = int(spec["places"] or _DEFAULT_PRECISION)
    whole_part, decimals, suffix = _digits_and_suffix(abs(number), kind.lower(), precision, bool(spec["point"]))

    rounds_to_zero = not (whole_part + decimals).strip("0")
    has_minus = number < 0 and not (spec["no_minus_zero"] and rounds_to_zero)
    sign = "-" if has_minus else (spec["sign"] or "").strip("-")
    point = "." if decimals or spec["point"] else ""
    tail = point + decimals + (suffix.upper() if kind.isupper() else suffix)

    width = int(spec["width"] or 0)
    separator = spec["group"] or ""
    fill = spec["fill"] or spec["zeros"] or " "
    align = spec["align"] or ("=" if spec["zeros"] else ">")
    if align == "=":  # the padding goes between the sign and the digits
        whole_width = max(width - len(sign + tail), 1)
        return sign + format(int(whole_part), f"{fill}={whole_width}{separator}d") + tail
    unpadded = sign + format(int(whole_part), f"{separator}d") + tail
    return format(unpadded, f"{fill}{align}{width or 1}")


class Real(mpmath.mpf):
    """An `mpmath.mpf` that can be formatted, as in f"{cost:.3f}". So can what is computed from it."""

    __slots__ = ()

    @classmethod
    def of(cls, text: str) -> "Real":
        """Return the decimal number `text` with all its digits. `mpf(text)` would round to the current precision."""
        value = object.__new__(cls)
        bits = _BITS_PER_DIGIT * len(text) + _SPARE_BITS
        value._mpf_ = mpmath.libmp.from_str(text, bits, "n")  # "n" rounds to the nearest
        return value

    def __format__(self, spec: str) -> str:
        """Return the number as `format` writes a float, but right in all digits, and even beyond a float's range."""
        if not spec:
            return str(self)
        as_float = format(float(self), spec)  # this also raises Python's usual error for an invalid format
        parsed = _FORMAT_SPEC.fullmatch(spec)
        if not self or not mpmath.isfinite(self) or not parsed:
            return as_float
        asks_for_digits = parsed["kind"] or parsed["places"]
        if not asks_for_digits and _SMALLEST_FLOAT < abs(self) < _LARGEST_FLOAT:
            return as_float
        numerator, denominator = mpmath.libmp.to_rational(self._mpf_)
        return _formatted(Fraction(int(numerator), int(denominator)), parsed)


# mpmath's operators make their results of the first class in this list.
Real._ctxdata = [Real, *mpmath.mpf._ctxdata[1:]]
