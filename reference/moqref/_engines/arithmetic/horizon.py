"""How many periods a sum over time must cover."""

import math

from moqref._model.instance import Instance, Site

_GROWTH = 1.05  # of the mean in each step of the search; a smaller factor gives a tighter answer in more steps


def horizon(site: Site, instance: Instance, bits: float) -> int:
    """Return about how many periods pass until all but a fraction 2^-bits of the units at `site` meet their demand.

    A unit meets its demand when the customer or request that it will serve comes. The estimate says where to cut a sum
    over time. It is the time after which Chernoff's bound puts the probability that demand has not yet passed the
    site's level below 2^-bits. If S_0 < 0, a retailer's request may wait for the warehouse's next order, so a
    retailer's horizon is then at least the warehouse's.
    """
    is_warehouse = site is instance.warehouse
    highest_state = instance.warehouse.states[-1] if is_warehouse else 0
    units = max(abs(site.level), abs(highest_state)) + 1
    variance_to_mean = max(float(site.demand.variance_to_mean), 1)
    # For a Poisson demand with this mean, -log P(D ≤ units) is at least the left side of the condition.
    mean = float(units)
    while mean - units - units * math.log(mean / units) < variance_to_mean * bits * math.log(2):
        mean *= _GROWTH
    periods = int(math.ceil(mean) / site.demand_rate) + 1
    if not is_warehouse and instance.warehouse.level < 0:
        return max(periods, horizon(instance.warehouse, instance, bits))
    return periods
