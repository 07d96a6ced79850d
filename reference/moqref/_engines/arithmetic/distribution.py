"""A law of demand, tabulated. Nothing is subtracted, so tiny tails keep their relative accuracy, and zeros stay."""

import math
from functools import cached_property, lru_cache
from itertools import accumulate

from flint import ctx

from moqref._model.demand import DemandLaw

from .numbers import BALLS, Number, Numbers


class Distribution:
    """The law of D at the working precision or in fractions, for arguments up to `reach`."""

    def __init__(self, law: DemandLaw, reach: int, numbers: Numbers) -> None:
        self.numbers, self.mean = numbers, numbers.of(law.mean)
        last = max(law.cut(ctx.prec - law.log_tail(reach + 1) / math.log(2)), reach + 1)
        self.pmf = law.terms(numbers, last + 1)
        # Past the table, each probability is at most this ratio times the one before.
        self._ratio = numbers.of(law.falls_by(last))

    @cached_property
    def tails(self) -> list[Number]:
        """P(D >= k)."""
        rest = self.numbers.up_to(self.pmf[-1] * self._ratio / (1 - self._ratio))
        return list(accumulate(reversed(self.pmf), initial=rest))[:0:-1]

    @cached_property
    def cdf(self) -> list[Number]:
        """P(D <= k)."""
        return list(accumulate(self.pmf))

    @cached_property
    def _shortfalls(self) -> list[Number]:
        rest = self.numbers.up_to(self.pmf[-1] * self._ratio / (1 - self._ratio) ** 2)
        return list(accumulate(self.tails[:0:-1], initial=rest))[::-1]

    @cached_property
    def _surpluses(self) -> list[Number]:
        return list(accumulate(self.cdf, initial=self.numbers.zero))

    def at_least(self, k: int) -> Number:
        return self.tails[k] if k > 0 else self.numbers.of(1)

    def at_most(self, k: int) -> Number:
        return self.cdf[k] if k >= 0 else self.numbers.zero

    def shortfall(self, k: int) -> Number:
        """E(D - k)^+."""
        return self._shortfalls[k] if k > 0 else self.mean - k

    def surplus(self, k: int) -> Number:
        """E(k - D)^+."""
        return self._surpluses[max(k, 0)]


def tabulated(law: DemandLaw, reach: int, numbers: Numbers = BALLS) -> Distribution:
    """A shared table. The reach is rounded up, so that neighbouring levels use the same one."""
    return _shared(law, 1 << max(reach, law.most or 1).bit_length(), numbers, ctx.prec)


@lru_cache(maxsize=32)
def _shared(law: DemandLaw, reach: int, numbers: Numbers, _bits: int) -> Distribution:
    return Distribution(law, reach, numbers)
