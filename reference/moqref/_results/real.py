"""The type of a result's real numbers."""

import re
from fractions import Fraction

import mpmath

_SPEC = re.compile(
    r"(?:(?P<fill>.)?(?P<align>[<>=^]))?(?P<sign>[-+ ])?(?P<no_minus_zero>z)?(?P<point>#)?(?P<zeros>0)?"
    r"(?P<width>[0-9]+)?(?P<group>[,_])?(?:\.(?P<places>[0-9]+))?(?P<kind>[eEfFgGn%])?",
    re.DOTALL,
)


def _significant(size: Fraction, count: int) -> tuple[str, int]:
    """The first `count` digits, rounded, and the power of ten of the first."""
    power = (size.numerator.bit_length() - size.denominator.bit_length() - 1) * 30103 // 100000 - 1
    while (digits := round(size / Fraction(10) ** (power + 1 - count))) >= 10**count:
        power += 1
    return mpmath.libmp.numeral(digits, size=count), power


def _parts(size: Fraction, kind: str, places: int, keep_zeros: bool) -> tuple[str, str, str]:
    """The digits before the point, those after it, and what follows them, by the rules for a float."""
    if kind in ("f", "%"):
        scaled = round(size * 10**places * (100 if kind == "%" else 1))
        digits = mpmath.libmp.numeral(scaled, size=scaled.bit_length() // 3).zfill(places + 1)
        return digits[: len(digits) - places], digits[len(digits) - places :], kind.strip("f")
    count = places + 1 if kind == "e" else max(places, 1)
    digits, power = _significant(size, count)
    if kind != "e" and -4 <= power < (count if kind else count - 1):
        digits = "0" * -power + digits
        before, after, end = digits[: max(power, 0) + 1], digits[max(power, 0) + 1 :], ""
    else:
        before, after, end = digits[0], digits[1:], f"e{power:+03d}"
    if kind != "e" and not keep_zeros:
        after = after.rstrip("0") or ("" if kind or end else "0")
    return before, after, end


def _formatted(number: Fraction, spec: re.Match[str]) -> str:
    kind, width, group = spec["kind"] or "", int(spec["width"] or 0), spec["group"] or ""
    before, after, end = _parts(abs(number), kind.lower(), int(spec["places"] or 6), bool(spec["point"]))
    is_minus = number < 0 and not (spec["no_minus_zero"] and not (before + after).strip("0"))
    sign = "-" if is_minus else (spec["sign"] or "").strip("-")
    rest = ("." if after or spec["point"] else "") + after + (end.upper() if kind.isupper() else end)
    fill, align = spec["fill"] or spec["zeros"] or " ", spec["align"] or ("=" if spec["zeros"] else ">")
    if align == "=":
        return sign + format(int(before), f"{fill}={max(width - len(sign + rest), 1)}{group}d") + rest
    return format(sign + format(int(before), f"{group}d") + rest, f"{fill}{align}{width or 1}")


class Real(mpmath.mpf):
    """An `mpmath.mpf` that can be formatted, as in f"{cost:.3f}". So can what is computed from it."""

    __slots__ = ()

    @classmethod
    def of(cls, text: str) -> "Real":
        """With all its digits. `mpf(text)` would round to the caller's precision."""
        value = object.__new__(cls)
        value._mpf_ = mpmath.libmp.from_str(text, 4 * len(text) + 64, "n")
        return value

    def __format__(self, spec: str) -> str:
        """As a float is formatted, but with all the digits and at any size."""
        if not spec:
            return str(self)
        as_float, parsed = format(float(self), spec), _SPEC.fullmatch(spec)  # a float refuses what is no format
        if not self or not mpmath.isfinite(self) or not parsed:
            return as_float
        if not (parsed["kind"] or parsed["places"]) and 1e-300 < abs(self) < 1e300:
            return as_float
        return _formatted(Fraction(*map(int, mpmath.libmp.to_rational(self._mpf_))), parsed)


# mpmath's operators make their results of the first class in this list.
Real._ctxdata = [Real, *mpmath.mpf._ctxdata[1:]]
