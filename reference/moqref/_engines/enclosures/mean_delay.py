"""METRIC's approximation: each retailer's lead time is lengthened by the warehouse's mean delay.

The demand of that extra time has the mean E B_i, where B_i is what the warehouse owes to retailer i. It is taken to be
Poisson, which under Poisson demand it is. Under another law the retailer keeps that law for its L_i + 1 periods only,
since a table of demand gives no law for a part of a period.

The proven digits are those of the approximation, which is not the model's cost.
"""

from itertools import accumulate

from flint import arb

from moqref._engines.arithmetic.precision import ball
from moqref._model.instance import Retailer

from .lead_time import LeadTimeDemand, Measures


def extra_demand(mean: arb, count: int) -> list[arb]:
    """Return the Poisson probabilities of 0, ..., count - 1, for a mean that is given as an interval of Arb."""
    return list(accumulate(range(1, count), lambda p, k: p * mean / k, initial=(-mean).exp()))


class MeanDelay(LeadTimeDemand):
    """Cost and service under METRIC's approximation, which adds the warehouse's mean delay to each lead time L_i.

    So B_i, the number of units that the warehouse owes to retailer i, is replaced by a Poisson variable with the same
    mean. The warehouse's measures are exact, and `evaluation()` has the same keys as the true one.
    """

    def _is_approximate(self, retailer: Retailer) -> bool:
        """Return whether the approximation affects this retailer, which it does unless E B_i is exactly zero."""
        return not self.mean_share(retailer).is_zero()

    def retailer_measures(self, retailer: Retailer) -> Measures:
        """Return the retailer's mean stock on hand, mean backorders and fill rate under the approximation."""
        if not self._is_approximate(retailer):
            return super().retailer_measures(retailer)
        level = retailer.level
        count = max(level, 1)
        mean_owed = self.mean_share(retailer)
        # These terms cover every case in which stock is left. The backorders follow from the mean net inventory.
        weights = extra_demand(mean_owed, count)
        on_hand, _, fill_rate = self._measures_at_levels(retailer, weights, range(level, level - count, -1))
        backorders = on_hand - level + ball(retailer.lead_demand) + mean_owed
        return on_hand, backorders, fill_rate

    def cycle_service_level(self, i: int) -> arb:
        """Return the probability, under the approximation, that a period ends with no backorder at installation i."""
        if i == 0 or not self._is_approximate(self.instance.retailers[i - 1]):
            return super().cycle_service_level(i)
        retailer = self.instance.retailers[i - 1]
        demand = self._tabulated(retailer.lead_time_demand, retailer.level)
        weights = extra_demand(self.mean_share(retailer), retailer.level + 1)
        return self._mean(weights, demand.at_most, range(retailer.level, -1, -1))
