"""Poisson tables as balls. Nothing is subtracted, so tiny tails keep their relative accuracy."""

import math
from fractions import Fraction
from functools import cached_property, lru_cache
from itertools import accumulate

from flint import arb, ctx

from .._base.numbers import log
from .precision import ball, up_to


def log_tail(mean: Fraction, k: int) -> float:
    """Chernoff's estimate of log P(D >= k). It only chooses where to cut; no bound rests on it."""
    return k * (1 + log(mean) - math.log(k)) - float(mean) if k > mean else 0.0


def cut(mean: Fraction, bits: float) -> int:
    """A demand above the mean past which about 2^-bits of probability is left."""
    if not mean:
        return 0
    low = high = int(mean) + 1
    while log_tail(mean, high) > -bits * math.log(2):
        low, high = high, 2 * high
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if log_tail(mean, middle) > -bits * math.log(2) else (low, middle)
    return high


class Poisson:
    """The law of D at the working precision, for arguments up to `reach`."""

    def __init__(self, mean: Fraction, reach: int) -> None:
        self.mean = ball(mean)
        depth = -log_tail(mean, reach + 1) / math.log(2) if mean else 0
        last = max(cut(mean, ctx.prec + depth), reach + 1)
        self.pmf = list(accumulate(range(1, last + 1), lambda p, k: p * self.mean / k, initial=(-self.mean).exp()))
        # Past the table, each probability is at most this ratio times the one before.
        self._ratio = self.mean / (last + 1)

    @cached_property
    def tails(self) -> list[arb]:
        """P(D >= k)."""
        rest = up_to(self.pmf[-1] * self._ratio / (1 - self._ratio))
        return list(accumulate(reversed(self.pmf), initial=rest))[:0:-1]

    @cached_property
    def cdf(self) -> list[arb]:
        """P(D <= k)."""
        return list(accumulate(self.pmf))

    @cached_property
    def _shortfalls(self) -> list[arb]:
        rest = up_to(self.pmf[-1] * self._ratio / (1 - self._ratio) ** 2)
        return list(accumulate(self.tails[:0:-1], initial=rest))[::-1]

    @cached_property
    def _surpluses(self) -> list[arb]:
        return list(accumulate(self.cdf, initial=arb(0)))

    def at_least(self, k: int) -> arb:
        return self.tails[k] if k > 0 else arb(1)

    def shortfall(self, k: int) -> arb:
        """E(D - k)^+."""
        return self._shortfalls[k] if k > 0 else self.mean - k

    def surplus(self, k: int) -> arb:
        """E(k - D)^+."""
        return self._surpluses[max(k, 0)]


def poisson(mean: Fraction, reach: int) -> Poisson:
    """A shared table. The reach is rounded up, so that neighbouring levels use the same one."""
    return _table(mean, 1 << max(reach, 1).bit_length(), ctx.prec)


@lru_cache(maxsize=32)
def _table(mean: Fraction, reach: int, _bits: int) -> Poisson:
    return Poisson(mean, reach)
