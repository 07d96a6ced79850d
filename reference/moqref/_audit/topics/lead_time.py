"""The findings on the cost by lead-time demand, a method that the paper lacks.

The warehouse owes the retailers B_0 = (D_0^(L_0+1) − Y)^+ units, of which B_i are owed to retailer i. The truths add
up the net stock over all values of these.
"""

from collections.abc import Callable

from flint import arb, ctx

from moqref._audit.entries import formula
from moqref._audit.paths import ZERO, Paths, remembered
from moqref._engines.arithmetic.precision import ball, up_to

from .demand import left_over


@remembered
def _warehouse_owes(paths: Paths, b: int) -> arb:
    """Return P(B_0 = b), where B_0 = (D_0^(L_0+1) − Y)^+ is the number of backorders at the warehouse."""
    periods = paths.warehouse.lead_time + 1
    if b == 0:
        return paths.mean(lambda y: paths.below(0, periods, y + 1))
    return paths.mean(lambda y: paths.demand(0, periods, y + b))


@remembered
def _owed_to_retailer(paths: Paths, i: int, k: int) -> arb:
    """Return P(B_i = k), the probability that exactly k of the warehouse's backorders are owed to retailer i."""
    most_owed = max(paths.warehouse.lead_time_demand.cut(ctx.prec) - paths.warehouse.level, 0)
    truncation_error = up_to(1 - sum((_warehouse_owes(paths, b) for b in range(most_owed + 1)), ZERO))
    return sum((_warehouse_owes(paths, b) * paths.share(i, k, b) for b in range(k, most_owed + 1)), truncation_error)


def _mean_over_supply(paths: Paths, i: int, measure: Callable[[int], arb]) -> arb:
    """Return E[measure(Y)] for the warehouse (i = 0), and E[measure(S_i − B_i)] for retailer i.

    B_i is what the warehouse owes the retailer. So the argument is the supply that the installation has for the demand
    of its lead time. The measure must be zero for a supply of zero or less.
    """
    if i == 0:
        return paths.mean(measure)
    level = paths.sites[i].level
    return sum((_owed_to_retailer(paths, i, k) * measure(level - k) for k in range(level)), ZERO)


def stock_after(paths: Paths, i: int, t: int) -> arb:
    """Return the mean stock that t periods of demand leave at installation i.

    It is E(Y − D_0^t)^+ at the warehouse, and E(S_i − B_i − D_i^t)^+ at a retailer to whom the warehouse owes B_i.
    """
    return _mean_over_supply(paths, i, lambda supply: left_over(paths, i, t, supply))


def _fill_rate(paths: Paths, i: int) -> arb:
    """Return the long-run fraction of the demand at installation i that is met at once from stock."""
    site = paths.sites[i]

    def met_per_period(supply: int) -> arb:
        """Return E min(D_i^1, (supply − D_i^(L_i))^+), the mean demand met in the period after the lead time."""
        total = ZERO
        for j in range(1, supply + 1):
            has_jth_unit = paths.below(i, site.lead_time, supply - j + 1)
            has_jth_customer = 1 - paths.below(i, 1, j)
            total += has_jth_unit * has_jth_customer
        return total

    return _mean_over_supply(paths, i, met_per_period) / ball(site.demand_rate)


@remembered
def _thinning_coefficient(paths: Paths, i: int, k: int, m: int) -> arb:
    """Return the coefficient of v^k in the power series of (1 − θ + θ v)^m, where θ = λ_i/λ_0. m may be negative."""
    if k < 0 or m == 0:
        return arb(int(k == 0))
    theta = ball(paths.sites[i].demand_rate / paths.warehouse.demand_rate)
    if m > 0:  # multiply the series for m − 1 by one factor
        from_constant = (1 - theta) * _thinning_coefficient(paths, i, k, m - 1)
        from_v = theta * _thinning_coefficient(paths, i, k - 1, m - 1)
        return from_constant + from_v
    # Divide the series for m + 1 by one factor.
    undivided = _thinning_coefficient(paths, i, k, m + 1)
    from_v = theta * _thinning_coefficient(paths, i, k - 1, m)
    return (undivided - from_v) / (1 - theta)


def mean_on_hand(paths: Paths, i: int) -> arb:
    """Return the long-run mean stock on hand at installation i at the end of a period, by lead-time demand.

    That method takes means over the demand of the lead times, and does not use the paper's costs per unit.
    """
    return paths.measure("on_hand", i)


def mean_backorders(paths: Paths, i: int) -> arb:
    """Return the long-run mean backorders at installation i at the end of a period, by lead-time demand.

    That method takes means over the demand of the lead times, and does not use the paper's costs per unit.
    """
    return paths.measure("backorders", i)


def total_cost(paths: Paths) -> arb:
    """Return the long-run cost per period L(S_0, S_1, ..., S_N), by lead-time demand.

    That method takes means over the demand of the lead times, and does not use the paper's costs per unit.
    """
    return paths.measures["total_cost"]


formula("law-b0", _warehouse_owes, scales=True)
formula("thinning-coefficient", _thinning_coefficient, longest=4)
formula("law-bi", _owed_to_retailer, longest=6)
formula("stock-after", stock_after, longest=6)
formula("on-hand", mean_on_hand, scales=True)
formula("backorders", mean_backorders, scales=True)
formula("fill-rate", _fill_rate)
formula("lead-time-cost", total_cost, scales=True)
