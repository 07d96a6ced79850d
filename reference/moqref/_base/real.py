"""The type of a result's real numbers."""

import re
from decimal import Decimal

import mpmath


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
        if not spec:
            return str(self)
        if not mpmath.isfinite(self):
            return format(float(self), spec)
        number = Decimal(mpmath.libmp.to_str(self._mpf_, max(self._mpf_[3] // 3, 20)))
        places = int(found[1]) if (found := re.search(r"\.(\d+)", spec)) else 6
        digits = places + (max(number.adjusted(), 0) + 3 if spec[-1] in "fF%" else 1)
        # Where a float holds all that is asked for, its spelling is the one that users expect.
        return format(float(self) if digits <= 15 and abs(number.adjusted()) < 300 else number, spec)


# mpmath's operators make their results of the first class in this list.
Real._ctxdata = [Real, *mpmath.mpf._ctxdata[1:]]
