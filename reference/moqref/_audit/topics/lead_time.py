"""The lead-time-demand formula, which the paper lacks. The truth adds up the net stock over all outcomes."""

from collections.abc import Callable

from flint import arb, ctx

from moqref._audit.entries import formula
from moqref._audit.paths import ZERO, Paths, remembered
from moqref._engines.arithmetic.precision import ball, up_to

from .demand import left_over


@remembered
def _owed(s: Paths, b: int) -> arb:
    periods = s.warehouse.lead_time + 1
    return s.mean(lambda y: s.demand(0, periods, y + b) if b else s.below(0, periods, y + 1))


@remembered
def _owed_to(s: Paths, i: int, k: int) -> arb:
    most = max(s.warehouse.lead_time_demand.cut(ctx.prec) - s.warehouse.level, 0)
    rest = up_to(1 - sum((_owed(s, b) for b in range(most + 1)), ZERO))
    return sum((_owed(s, b) * s.share(i, k, b) for b in range(k, most + 1)), rest)


def _from_start(s: Paths, i: int, measure: Callable[[int], arb]) -> arb:
    """The mean of a measure, which is zero from zero down, of Y or of S_i less what the warehouse owes."""
    level = s.sites[i].level
    return sum((_owed_to(s, i, k) * measure(level - k) for k in range(level)), ZERO) if i else s.mean(measure)


def stock_after(s: Paths, i: int, t: int) -> arb:
    return _from_start(s, i, lambda start: left_over(s, i, t, start))


def _met_at_once(s: Paths, i: int) -> arb:
    """The demand that is met, over all demand: the j-th customer of a period needs a j-th unit."""
    lead_time = s.sites[i].lead_time

    def served(start: int) -> arb:
        return sum((s.below(i, lead_time, start - j + 1) * (1 - s.below(i, 1, j)) for j in range(1, start + 1)), ZERO)

    return _from_start(s, i, served) / ball(s.sites[i].demand_rate)


@remembered
def _coefficient(s: Paths, i: int, k: int, m: int) -> arb:
    """Multiply or divide by 1 - θ + θ v, one factor at a time."""
    if k < 0 or m == 0:
        return arb(int(k == 0))
    theta = ball(s.sites[i].demand_rate / s.warehouse.demand_rate)
    if m > 0:
        return (1 - theta) * _coefficient(s, i, k, m - 1) + theta * _coefficient(s, i, k - 1, m - 1)
    return (_coefficient(s, i, k, m + 1) - theta * _coefficient(s, i, k - 1, m)) / (1 - theta)


formula("law-b0", _owed, scales=True)
formula("thinning-coefficient", _coefficient, longest=4)
formula("law-bi", _owed_to, longest=6)
formula("stock-after", stock_after, longest=6)
formula("on-hand", lambda s, i: s.measure("on_hand", i), scales=True)
formula("backorders", lambda s, i: s.measure("backorders", i), scales=True)
formula("fill-rate", _met_at_once)
formula("lead-time-cost", lambda s: s.measures["total_cost"], scales=True)
