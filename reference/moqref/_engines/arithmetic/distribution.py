"""Tables of a law of demand: its probabilities, its tails, and its mean shortfalls and surpluses.

Each table is built from sums of terms that are not negative. So a tiny tail keeps its relative accuracy, and a
probability that is zero is exactly zero.
"""

import math
from functools import cached_property, lru_cache
from itertools import accumulate

from flint import ctx

from moqref._model.demand import DemandLaw

from .numbers import BALLS, Number, Numbers


class Distribution:
    """The probabilities, tails and loss functions of a demand D with the given `law`, as intervals or as fractions.

    Their lists cover at least the arguments k ≤ `reach`. They go on until the probability that is left is negligible
    beside P(D > reach), and a bound on what is left is part of each interval.

    Attributes:
        mean: E D.
        pmf: The list of P(D = k) for k = 0, 1, ...
    """

    def __init__(self, law: DemandLaw, reach: int, numbers: Numbers) -> None:
        """Tabulate P(D = k). The tails, the cdf and the loss functions are computed when they are first used."""
        self.numbers = numbers
        self.mean = numbers.of(law.mean)
        tail_bits = ctx.prec - law.log_tail(reach + 1) / math.log(2)
        last = max(law.cut(tail_bits), reach + 1)
        self.pmf = law.terms(numbers, last + 1)
        # Past the table, each probability is at most this ratio times the one before.
        self._ratio = numbers.of(law.falls_by(last))

    @cached_property
    def tails(self) -> list[Number]:
        """Return the list of P(D ≥ k) for k = 0, 1, ..."""
        past_table = self.numbers.up_to(self.pmf[-1] * self._ratio / (1 - self._ratio))
        descending = list(accumulate(reversed(self.pmf), initial=past_table))
        return descending[:0:-1]

    @cached_property
    def cdf(self) -> list[Number]:
        """Return the list of P(D ≤ k) for k = 0, 1, ..."""
        return list(accumulate(self.pmf))

    @cached_property
    def _shortfalls(self) -> list[Number]:
        """Return the list of E(D - k)^+ = Σ_{j > k} P(D ≥ j) for k = 0, 1, ..."""
        past_table = self.numbers.up_to(self.pmf[-1] * self._ratio / (1 - self._ratio) ** 2)
        descending = list(accumulate(self.tails[:0:-1], initial=past_table))
        return descending[::-1]

    @cached_property
    def _surpluses(self) -> list[Number]:
        """Return the list of E(k - D)^+ = Σ_{j < k} P(D ≤ j) for k = 0, 1, ..."""
        return list(accumulate(self.cdf, initial=self.numbers.zero))

    def at_least(self, k: int) -> Number:
        """Return P(D ≥ k), which is 1 for k ≤ 0."""
        return self.tails[k] if k > 0 else self.numbers.of(1)

    def at_most(self, k: int) -> Number:
        """Return P(D ≤ k), which is 0 for k < 0."""
        return self.cdf[k] if k >= 0 else self.numbers.zero

    def shortfall(self, k: int) -> Number:
        """Return E(D - k)^+, the mean demand that a stock of k units cannot meet."""
        return self._shortfalls[k] if k > 0 else self.mean - k

    def surplus(self, k: int) -> Number:
        """Return E(k - D)^+, the mean of what the demand leaves of a stock of k units."""
        return self._surpluses[max(k, 0)]


def tabulated(law: DemandLaw, reach: int, numbers: Numbers = BALLS) -> Distribution:
    """Return a cached `Distribution` of D with this `law`: P(D = k), P(D ≥ k), E(D - k)^+ and so on, for k ≤ `reach`.

    The reach is rounded up to a power of two, so that neighbouring levels share one table. A finite law is always
    covered up to its largest demand.
    """
    rounded_reach = 1 << max(reach, law.most or 1).bit_length()
    return _shared(law, rounded_reach, numbers, ctx.prec)


@lru_cache(maxsize=32)
def _shared(law: DemandLaw, reach: int, numbers: Numbers, _bits: int) -> Distribution:
    """Return `Distribution(law, reach, numbers)` from a cache. `_bits`, the working precision, is part of the key.

    It holds P(D = k), P(D ≥ k), E(D - k)^+ and so on, for k ≤ `reach` and a demand D with this `law`.
    """
    return Distribution(law, reach, numbers)
