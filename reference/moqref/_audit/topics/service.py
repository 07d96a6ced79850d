"""Measures of service, which the paper lacks."""

from flint import arb, ctx

from moqref._audit.entries import formula
from moqref._audit.paths import ZERO, Paths, remembered
from moqref._engines.arithmetic.precision import ball, up_to

from .demand import short_of


@remembered
def _covers(s: Paths, i: int, owed: int) -> arb:
    """The retailer's base stock covers its part of what the warehouse owes, and its own demand."""
    site = s.sites[i]
    parts = range(min(owed, site.level) + 1)
    return sum((s.share(i, k, owed) * s.below(i, site.lead_time + 1, site.level - k + 1) for k in parts), ZERO)


def _no_backorder(s: Paths, i: int) -> arb:
    periods, last = s.warehouse.lead_time + 1, s.warehouse.lead_time_demand.cut(ctx.prec)

    def given(y: int) -> arb:
        known = (s.demand(0, periods, d) * _covers(s, i, max(d - y, 0)) for d in range(last + 1))
        return sum(known, up_to(1 - s.below(0, periods, last + 1)))

    return s.mean(given if i else lambda y: s.below(0, periods, y + 1))


def _mean_delay(s: Paths) -> arb:
    """Each backorder at the end of a period is one period of some demand's wait."""
    return s.mean(lambda y: short_of(s, 0, s.warehouse.lead_time + 1, y)) / ball(s.warehouse.demand_rate)


formula("cycle-service-level", _no_backorder)
formula("mean-delay", _mean_delay)
