"""METRIC's approximation: each retailer's lead time is lengthened by the warehouse's mean delay.

The demand of that extra time, whose mean is E B_i, is taken to be Poisson. Under Poisson demand it is. Under another
law the retailer keeps its own law for its L_i + 1 periods, since a table has none for a part of a period.

The digits are those of the approximation, which is not the model's cost.
"""

from itertools import accumulate

from flint import arb

from moqref._engines.arithmetic.precision import ball
from moqref._model.instance import Retailer

from .lead_time import LeadTimeDemand, Measures


def extra_demand(mean: arb, count: int) -> list[arb]:
    """The first terms of a Poisson law whose mean need not be rational."""
    return list(accumulate(range(1, count), lambda p, k: p * mean / k, initial=(-mean).exp()))


class MeanDelay(LeadTimeDemand):
    """`MeanDelay(instance).evaluation()` has the keys of the true one. The warehouse's measures are exact."""

    def _is_approximate(self, retailer: Retailer) -> bool:
        return not self.mean_share(retailer).is_zero()

    def retailer_measures(self, retailer: Retailer) -> Measures:
        if not self._is_approximate(retailer):
            return super().retailer_measures(retailer)
        level, count = retailer.level, max(retailer.level, 1)
        on_hand, _, fill_rate = self._stock(
            retailer, extra_demand(self.mean_share(retailer), count), range(level, level - count, -1)
        )
        return on_hand, on_hand - level + ball(retailer.lead_demand) + self.mean_share(retailer), fill_rate

    def cycle_service_level(self, i: int) -> arb:
        if not (i and self._is_approximate(retailer := self.instance.retailers[i - 1])):
            return super().cycle_service_level(i)
        demand = self._table(retailer.lead_time_demand, retailer.level)
        return self._mean(
            extra_demand(self.mean_share(retailer), retailer.level + 1), demand.at_most, range(retailer.level, -1, -1)
        )
