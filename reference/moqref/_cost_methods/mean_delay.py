"""METRIC's approximation: each retailer's lead time is lengthened by the warehouse's mean delay.

The digits are those of the approximation, which is not the model's cost.
"""

from itertools import accumulate

from flint import arb

from .._arithmetic.precision import ball
from .._base.instance import Retailer
from .lead_time import LeadTimeDemand, Measures


def distribution(mean: arb, length: int) -> list[arb]:
    """P(D <= k) for k < `length`, where D is Poisson with a mean that need not be rational."""
    return list(accumulate(accumulate(range(1, length), lambda p, k: p * mean / k, initial=(-mean).exp())))[:length]


class MeanDelay(LeadTimeDemand):
    """`MeanDelay(instance).evaluation()` has the keys of the true one. The warehouse's measures are exact."""

    def lead_demand(self, retailer: Retailer) -> arb:
        """lambda_i (L_i + 1 + the mean delay)."""
        return ball(retailer.lead_demand) + self.mean_share(retailer)

    def retailer_measures(self, retailer: Retailer) -> Measures:
        if not retailer.demand_rate:
            return super().retailer_measures(retailer)
        mean, rate, level = self.lead_demand(retailer), ball(retailer.demand_rate), retailer.level
        on_hand, earlier = (sum(distribution(m, max(level, 0)), arb(0)) for m in (mean, mean - rate))
        return on_hand, on_hand - level + mean, (earlier - on_hand) / rate
