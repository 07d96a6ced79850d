"""The findings on the laws of demand, and on sums of demand over time. The paper takes these for granted."""

from flint import arb

from moqref._audit.entries import ENTRIES, formula
from moqref._audit.paths import ZERO, Paths, remembered
from moqref._engines.arithmetic.numbers import BALLS
from moqref._engines.arithmetic.precision import ball, up_to
from moqref._model.demand import LAWS


@remembered
def _total_demand(paths: Paths, d: int) -> arb:
    """Return P(D_0^1 = d), the probability that a period's total demand is d, straight from the law of demand."""
    law = paths.warehouse.demand
    if law.is_poisson:
        return paths.poisson(law.mean, d)
    probability: arb = law.probability(BALLS, d)
    return probability


@remembered
def _one_period(paths: Paths, i: int, k: int) -> arb:
    """Return P(D_i^1 = k). For a retailer it is found by splitting each possible total demand as in Eq. (9)."""
    if i == 0:
        return _total_demand(paths, k)
    totals = range(paths.reach + 1)
    truncation_error = up_to(1 - sum((_total_demand(paths, d) for d in totals), ZERO))
    return sum((_total_demand(paths, d) * paths.share(i, k, d) for d in totals[k:]), truncation_error)


@remembered
def _period_by_period(paths: Paths, i: int, t: int, k: int) -> arb:
    """Return P(D_i^t = k), found by adding the demand of one period at a time."""
    if t == 0:
        return arb(int(k == 0))
    return sum((_period_by_period(paths, i, t - 1, k - d) * _one_period(paths, i, d) for d in range(k + 1)), ZERO)


def _at_least(paths: Paths, i: int, t: int, k: int) -> arb:
    """Return P(D_i^t ≥ k)."""
    return 1 - paths.below(i, t, k)


def left_over(paths: Paths, i: int, t: int, k: int) -> arb:
    """Return E(k − D_i^t)^+, the mean of what is left of k units after t periods of demand at installation i."""
    return sum(((k - d) * paths.demand(i, t, d) for d in range(k)), ZERO)


def short_of(paths: Paths, i: int, t: int, k: int) -> arb:
    """Return E(D_i^t − k)^+, the mean amount by which t periods of demand at installation i exceed k units."""
    return left_over(paths, i, t, k) - k + ball(paths.sites[i].demand_rate * t)


def _periods_below(paths: Paths, i: int, m: int) -> arb:
    """Return Σ_(t ≥ 0) P(D_i^t < m), the mean number of periods that start with fewer than m demands so far."""
    return 1 + paths.until(i, m)


@remembered
def periods_in_stock(paths: Paths, i: int, a: int, m: int) -> arb:
    """Return E[(T_i − a)^+ | P_i = m], the mean number of periods that a unit is in stock at installation i.

    The unit arrives in period a, and serves the m-th demand from period 0 on, which comes in period T_i.
    """
    # If the first a periods bring k < m demands, the wait for the other m − k starts afresh.
    return sum((paths.demand(i, a, k) * paths.until(i, m - k) for k in range(m)), ZERO)


def _declare_records_of_each_law() -> None:
    """Register for the audit each demand law's own formulas for P(D_i^t = k), P(D_i^t ≥ k) and E(D_i^t − k)^+."""
    truths = (_period_by_period, _at_least, short_of)
    for law in LAWS.values():
        for id, truth in zip(law.own_records, truths, strict=True):
            if id not in ENTRIES:  # a law may share another's records, as any finite law may share the table's
                formula(id, truth, longest=6, law=law.name)


formula("demand", _period_by_period, longest=6)
formula("demand-tail", _at_least, scales=True)
formula("demand-head", Paths.below, scales=True)
formula("surplus", left_over, scales=True)
formula("shortfall", short_of, scales=True)
formula("renewal", Paths.starts_at)
formula("periods-below", _periods_below)
formula("periods-in-stock", periods_in_stock)
_declare_records_of_each_law()
