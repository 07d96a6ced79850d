"""The laws of demand, and sums of it over time. The paper takes these for granted."""

from flint import arb

from moqref._audit.entries import ENTRIES, formula
from moqref._audit.paths import ZERO, Paths, remembered
from moqref._engines.arithmetic.numbers import BALLS
from moqref._engines.arithmetic.precision import ball, up_to
from moqref._model.demand import LAWS


@remembered
def _total(s: Paths, d: int) -> arb:
    """Return the probability that a period's total demand is d, worked out with no formula record."""
    law = s.warehouse.demand
    if law.is_poisson:
        return s.poisson(law.mean, d)
    probability: arb = law.probability(BALLS, d)
    return probability


@remembered
def _one_period(s: Paths, i: int, k: int) -> arb:
    """Of some total demand, k units are installation i's."""
    totals = range(s.reach + 1)
    rest = up_to(1 - sum((_total(s, d) for d in totals), ZERO))
    return sum((_total(s, d) * s.share(i, k, d) for d in totals[k:]), rest) if i else _total(s, k)


@remembered
def _period_by_period(s: Paths, i: int, t: int, k: int) -> arb:
    if t == 0:
        return arb(int(k == 0))
    return sum((_period_by_period(s, i, t - 1, k - d) * _one_period(s, i, d) for d in range(k + 1)), ZERO)


def left_over(s: Paths, i: int, t: int, k: int) -> arb:
    return sum(((k - d) * s.demand(i, t, d) for d in range(k)), ZERO)


def short_of(s: Paths, i: int, t: int, k: int) -> arb:
    return left_over(s, i, t, k) - k + ball(s.sites[i].demand_rate * t)


@remembered
def in_stock(s: Paths, i: int, a: int, m: int) -> arb:
    """E(T - a)^+ for the m-th demand: after a periods with k demands, the wait starts afresh."""
    return sum((s.demand(i, a, k) * s.until(i, m - k) for k in range(m)), ZERO)


def _at_least(s: Paths, i: int, t: int, k: int) -> arb:
    return 1 - s.below(i, t, k)


formula("demand", _period_by_period, longest=6)
formula("demand-tail", _at_least, scales=True)
formula("demand-head", Paths.below, scales=True)
formula("surplus", left_over, scales=True)
formula("shortfall", short_of, scales=True)
formula("renewal", Paths.starts_at)
formula("periods-below", lambda s, i, m: 1 + s.until(i, m))
formula("periods-in-stock", in_stock)
for _law in LAWS.values():
    for _id, _truth in zip(_law.own_records, (_period_by_period, _at_least, short_of), strict=True):
        if _id not in ENTRIES:  # a law may share another's records, as any finite law may share the table's
            formula(_id, _truth, longest=6, law=_law.name)
