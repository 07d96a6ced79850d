"""Poisson demand, and sums of it over time. The paper takes these for granted."""

from flint import arb

from ..._arithmetic.precision import ball
from ..entries import formula
from ..paths import ZERO, Paths, remembered


@remembered
def _period_by_period(s: Paths, i: int, t: int, k: int) -> arb:
    if t == 0:
        return arb(int(k == 0))
    return sum((_period_by_period(s, i, t - 1, k - d) * s.demand(i, 1, d) for d in range(k + 1)), ZERO)


def left_over(s: Paths, i: int, t: int, k: int) -> arb:
    return sum(((k - d) * s.demand(i, t, d) for d in range(k)), ZERO)


def short_of(s: Paths, i: int, t: int, k: int) -> arb:
    return left_over(s, i, t, k) - k + ball(s.sites[i].demand_rate * t)


@remembered
def in_stock(s: Paths, i: int, a: int, m: int) -> arb:
    """E(T - a)^+ for the m-th demand: after a periods with k demands, the wait starts afresh."""
    return sum((s.demand(i, a, k) * s.until(i, m - k) for k in range(m)), ZERO)


formula("demand", _period_by_period, longest=6)
formula("demand-tail", lambda s, i, t, k: 1 - s.below(i, t, k), scales=True)
formula("demand-head", Paths.below, scales=True)
formula("surplus", left_over, scales=True)
formula("shortfall", short_of, scales=True)
formula("renewal", Paths.starts_at)
formula("visits", lambda s, i, m: 1 + s.until(i, m))
formula("idle", in_stock)
