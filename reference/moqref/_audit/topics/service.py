"""The findings on measures of service, which the paper lacks."""

from flint import arb, ctx

from moqref._audit.entries import formula
from moqref._audit.paths import ZERO, Paths, remembered
from moqref._engines.arithmetic.precision import ball, up_to

from .demand import short_of


@remembered
def _no_backorder_given_owed(paths: Paths, i: int, owed: int) -> arb:
    """Return P(B_i + D_i^(L_i+1) ≤ S_i | B_0 = `owed`), the probability that retailer i has no backorder.

    B_0 is the number of backorders at the warehouse, and B_i of them are owed to retailer i.
    """
    site = paths.sites[i]
    total = ZERO
    for k in range(min(owed, site.level) + 1):
        total += paths.share(i, k, owed) * paths.below(i, site.lead_time + 1, site.level - k + 1)
    return total


def _cycle_service_level(paths: Paths, i: int) -> arb:
    """Return the long-run probability that a period ends with no backorder at installation i."""
    periods = paths.warehouse.lead_time + 1
    if i == 0:
        return paths.mean(lambda y: paths.below(0, periods, y + 1))
    largest_demand = paths.warehouse.lead_time_demand.cut(ctx.prec)

    def given_position(y: int) -> arb:
        """Return the probability of no backorder at retailer i, given the warehouse's position Y = y."""
        total = up_to(1 - paths.below(0, periods, largest_demand + 1))  # allows for the demands that the sum omits
        for d in range(largest_demand + 1):
            total += paths.demand(0, periods, d) * _no_backorder_given_owed(paths, i, max(d - y, 0))
        return total

    return paths.mean(given_position)


def _mean_delay(paths: Paths) -> arb:
    """Return E[Δ], the mean number of periods that a demand waits at the warehouse.

    By Little's law it is the warehouse's mean backorders, E(D_0^(L_0+1) − Y)^+, divided by λ_0.
    """
    periods = paths.warehouse.lead_time + 1
    mean_backorders = paths.mean(lambda y: short_of(paths, 0, periods, y))
    return mean_backorders / ball(paths.warehouse.demand_rate)


formula("cycle-service-level", _cycle_service_level)
formula("mean-delay", _mean_delay)
