"""The findings on Section 5.1 and Eq. (8): what one unit costs at a retailer, and in the whole system."""

from collections.abc import Callable
from functools import partial

from flint import arb

from moqref._audit.costs import EFFECT_LABELS, cost_effect, reading_cost
from moqref._audit.entries import Figure, formula
from moqref._audit.paths import ZERO, Paths, remembered
from moqref._engines.arithmetic.precision import ball, up_to
from moqref._input.shorthand import system
from moqref._mistakes import position_scheme

from .backorders import NONNEGATIVE_RETAILER_LEVELS, demands_served_at, mean_for_waiting_demand, ordered_eventually
from .demand import periods_in_stock
from .later_demands import r0_delay_probability, r0_truncation_error
from .warehouse_times import mean_delay, warehouse_holding_cost

# outcome(paths, i, a, m) is a mean for a unit that arrives at retailer i in period a and has position P_i = m there.
# The three outcomes are `periods_in_stock`, `_periods_backordered` and `_arrives_in_time`.
Outcome = Callable[[Paths, int, int, int], arb]


def _periods_backordered(paths: Paths, i: int, a: int, m: int) -> arb:
    """Return E[(a − T_i)^+ | P_i = m], the mean wait of the m-th customer for a unit that arrives in period a."""
    return periods_in_stock(paths, i, a, m) - paths.until(i, m) + a  # (a − T)^+ = (T − a)^+ − T + a


def _arrives_in_time(paths: Paths, i: int, a: int, m: int) -> arb:
    """Return P(T_i ≥ a | P_i = m), the probability that a unit that arrives in period a is in time for its customer."""
    return paths.below(i, a, m)


@remembered
def _mean_given_delay_and_r0(paths: Paths, outcome: Outcome, i: int, delay: int, r: int) -> arb:
    """Return a unit's mean outcome at retailer i, such as its periods in stock, given Δ = `delay` and R_0 = r.

    The unit arrives in period a = L_i + Δ and has position m = S_i − R_i. So this is the mean of
    outcome(paths, i, a, m) over the law of R_i in Eq. (9).
    """
    site = paths.sites[i]
    arrival = site.lead_time + delay
    return sum((paths.share(i, k, r) * outcome(paths, i, arrival, site.level - k) for k in range(r + 1)), ZERO)


def _outcome_bound(paths: Paths, i: int) -> arb:
    """Return an upper bound on the mean periods in stock or backordered at retailer i, for any unit with P_0 > 0.

    It is at least 1, so that it bounds a probability too. It serves to bound what a truncated sum leaves out.
    """
    site = paths.sites[i]
    return paths.until(i, site.level) + site.lead_time + paths.warehouse.lead_time + 2


def _mean_for_kth_demand(paths: Paths, outcome: Outcome, i: int, delay: int, k: int) -> arb:
    """Return the mean outcome at retailer i, such as periods in stock, of the unit asked for by a period's k-th demand.

    The unit has Δ = `delay` and R_0 = D_0^1 − k. A period with fewer than k demands counts as an outcome of zero.
    `outcome(paths, i, a, m)` is that mean for a unit that arrives at retailer i in period a, with P_i = m.
    """
    larger_demand = 1 - paths.below(0, 1, paths.reach + 1)
    total = up_to(_outcome_bound(paths, i) * larger_demand)  # allows for the demands that the sum omits
    for d in range(k, paths.reach + 1):
        total += paths.demand(0, 1, d) * _mean_given_delay_and_r0(paths, outcome, i, delay, d - k)
    return total


@remembered
def _wait_before_order(paths: Paths, i: int, m: int, later: int, later_at_i: int, x: int) -> arb:
    """Return E[W; P_0 = −m] for the unit of a demand at retailer i for which the warehouse has not ordered yet.

    E[W; A] is the mean of W times the indicator of A. W counts the periods that end with the unit's customer already
    there and still no order triggered. It includes the period that has just ended, at warehouse position x. So far
    `later` demands have followed the one that asked for the unit, `later_at_i` of them at retailer i. The customer is
    the S_i-th of those at retailer i.
    """
    if paths.order(x):
        return ZERO
    level = paths.sites[i].level
    customer_is_waiting = later_at_i >= level
    total = ordered_eventually(paths, m, later, x) * int(customer_is_waiting)
    # Condition on the first period that has demand: d in all, k of them at retailer i, and too few to trigger an order.
    largest_demand = min(m - later, x - paths.warehouse.level)
    for d in range(1, largest_demand + 1):
        for k in range(d + 1):
            afterwards = _wait_before_order(paths, i, m, later + d, min(later_at_i + k, level), x - d)
            total += paths.demand(0, 1, d) * paths.share(i, k, d) * afterwards
    return total / (1 - paths.demand(0, 1, 0))


def _mean_at_positive_position(paths: Paths, outcome: Outcome, i: int, p: int) -> arb:
    """Return a unit's mean outcome at retailer i, such as its periods in stock, given P_0 = p > 0.

    The mean is taken over the joint law of R_0 and the delay Δ. `outcome(paths, i, a, m)` is that mean for a unit that
    arrives at retailer i in period a, with P_i = m.
    """
    total = ZERO
    for r in range(paths.reach + 1):
        for delay in range(paths.warehouse.lead_time + 1):
            total += r0_delay_probability(paths, p, r, delay) * _mean_given_delay_and_r0(paths, outcome, i, delay, r)
    return total + _outcome_bound(paths, i) * r0_truncation_error(paths, p)


def _mean_at_nonpositive_position(paths: Paths, outcome: Outcome, i: int, p: int) -> arb:
    """Return a unit's mean outcome at retailer i, such as its periods in stock, given P_0 = p ≤ 0.

    When the unit is ordered, −p demands have followed the one that asked for it. From then on it fares like a unit with
    R_0 = −p and Δ = L_0 + 1. For the periods backordered, the customer's wait before that order is added.
    `outcome(paths, i, a, m)` is that mean for a unit that arrives at retailer i in period a, with P_i = m.
    """
    from_order_on = _mean_given_delay_and_r0(paths, outcome, i, paths.warehouse.lead_time + 1, -p)
    total_per_period = demands_served_at(paths, p) * from_order_on
    if outcome is _periods_backordered:
        level = paths.sites[i].level
        for r_0 in range(-p):
            for r_i in range(r_0 + 1):
                wait = partial(_wait_before_order, paths, i, -p, r_0, min(r_i, level))
                total_per_period += paths.share(i, r_i, r_0) * mean_for_waiting_demand(paths, r_0, wait)
    return total_per_period / paths.units(p)


@remembered
def _mean_given_position(paths: Paths, outcome: Outcome, i: int, p: int) -> arb:
    """Return a unit's mean outcome at retailer i given P_0 = p, or zero if the retailer has no demand.

    For example, the outcome `periods_in_stock` gives E[(T_i − L_i − Δ)^+ | P_0 = p].
    """
    if not paths.sites[i].demand_rate:
        return ZERO
    if p > 0:
        return _mean_at_positive_position(paths, outcome, i, p)
    return _mean_at_nonpositive_position(paths, outcome, i, p)


def _retailer_cost(paths: Paths, i: int, p: int) -> arb:
    """Return Π_i(p, S_i) = E[h_i (T_i − L_i − Δ)^+ + p_i (L_i + Δ − T_i)^+ | P_0 = p], a unit's cost at retailer i."""
    site = paths.sites[i]
    holding = ball(site.holding_cost) * _mean_given_position(paths, periods_in_stock, i, p)
    backlog = ball(site.backlog_cost) * _mean_given_position(paths, _periods_backordered, i, p)
    return holding + backlog


def _system_cost(paths: Paths, p: int) -> arb:
    """Return C(p, S_1, ..., S_N) = V(p) + Σ_i (λ_i/λ_0) Π_i(p, S_i), the mean cost of a unit with P_0 = p."""
    total = warehouse_holding_cost(paths, p)
    for i, retailer in enumerate(paths.instance.retailers, start=1):
        share = ball(retailer.demand_rate / paths.warehouse.demand_rate)
        total += share * _retailer_cost(paths, i, p)
    return total


def _cost_with_backlog_at_warehouse(paths: Paths, p: int) -> arb:
    """Return C(p, S_1, ..., S_N) + b_0 E[Δ | P_0 = p], the mean cost of a unit with P_0 = p in any kind of instance.

    b_0 is the backlog cost of the single installation of Section 4. It is zero for a warehouse with retailers.
    """
    return _system_cost(paths, p) + ball(paths.warehouse.backlog_cost) * mean_delay(paths, p)


def _printed_eq_8() -> position_scheme.Replacements:
    """Return a mapping from the formula id "eq-8" to Eq. (8) as printed, which takes Δ and T_i as independent.

    A model that is given this mapping uses that expression in place of the right one.
    """
    # This is the record's own `printed` expression. The diagnosis in `_mistakes` has it again in NumPy, for speed. In
    # tests/golden/check/test_diagnosis.py, test_the_tables_of_a_reading_give_what_its_formula_gives_in_the_audit holds
    # that copy to the record.
    return position_scheme.as_printed("eq-8")


def _declare_means(id: str, outcome: Outcome) -> None:
    """Register for the audit three formulas for the mean of one outcome of a unit, such as its periods in stock.

    The outcome is at a retailer. The formulas' ids are `id` + "-given" (given the delay Δ and R_0), `id` +
    "-kth-demand" (for the unit that a period's k-th demand asks for) and `id` itself (given P_0).
    """
    formula(f"{id}-given", lambda paths, i, delay, r: _mean_given_delay_and_r0(paths, outcome, i, delay, r), longest=6)
    formula(f"{id}-kth-demand", lambda paths, i, delay, k: _mean_for_kth_demand(paths, outcome, i, delay, k), longest=6)
    formula(id, lambda paths, i, p: _mean_given_position(paths, outcome, i, p))


formula(
    "eq-8-first-line",
    _retailer_cost,
    place="Eq. (8), first line",
    note="The definition is right: position-total shows that it adds up to the true cost.",
)
formula(
    "eq-8",
    _retailer_cost,
    place="Eq. (8), second line",
    fault="The first line is right. The second takes the delay and T_i as independent, but both depend on T_0.",
    note="The values as printed use the true law of each.",
    correction="Take the mean over the joint law of the delay and R_0.",
    where=("periods-held", "periods-held-given", "periods-short", "periods-short-given", "waiting", "overshoot"),
    effect=cost_effect(-3, _printed_eq_8),
    evidence=[
        cost_effect(-1, _printed_eq_8),
        cost_effect(0, _printed_eq_8),
        cost_effect(3, _printed_eq_8),
        Figure(
            "The cost at M = 6, L_0 = 1, h_0 = 0.5, S_0 = 5, λ_1 = 4, L_1 = 0, h_1 = 1, p_1 = 19, S_1 = 8",
            EFFECT_LABELS,
            lambda: reading_cost(system((6, 1, "0.5", 5), (4, 0, 1, 19, 8)), _printed_eq_8()),
        ),
    ],
)
formula("periods-backordered", _periods_backordered)
_declare_means("periods-held", periods_in_stock)
_declare_means("periods-short", _periods_backordered)
_declare_means("arrives-in-time", _arrives_in_time)
formula("unit-cost", _system_cost, only=NONNEGATIVE_RETAILER_LEVELS, place="Section 5.1")
formula("unit-cost-any", _cost_with_backlog_at_warehouse, only=NONNEGATIVE_RETAILER_LEVELS)
