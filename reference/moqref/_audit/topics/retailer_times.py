"""The findings on Section 5.1.2 at a retailer, and Eqs. (13) and (14): T_i, the time until a unit's customer comes.

Retailer i asks for the unit because of one demand. The unit's customer is the retailer's S_i-th demand after that one.
"""

from functools import partial

from flint import arb

from moqref._audit.costs import cost_effect, printed_value
from moqref._audit.entries import Figure, Gap, formula
from moqref._audit.paths import ZERO, Paths, remembered
from moqref._input.shorthand import example
from moqref._mistakes import position_scheme

from .backorders import mean_for_uncovered_demand, ordered_eventually
from .later_demands import mean_over_r0, share_reaches_stock


@remembered
def _customer_not_come(paths: Paths, i: int, r: int, t: int) -> arb:
    """Return P(R_i + D_i^t < S_i | R_0 = r), the probability that a unit's customer has not come after t periods.

    The customer is the one whom the unit will serve: retailer i's S_i-th demand after the one that asked for the unit.
    """
    level = paths.sites[i].level
    return sum((paths.share(i, k, r) * paths.below(i, t, level - k) for k in range(min(r + 1, level))), ZERO)


@remembered
def _ordered_and_customer_not_come(paths: Paths, i: int, m: int, t: int, later: int, later_at_i: int, x: int) -> arb:
    """Return the probability that a waiting demand's unit gets P_0 = −m, and that its customer stays away t periods.

    The demand is retailer i's, and no unit is on order for it yet. A period has just ended at warehouse position x.
    So far `later` demands have followed the waiting one, `later_at_i` of them at retailer i. The unit gets P_0 = −m if
    m have followed when the warehouse next orders. Its customer is the S_i-th of those that follow at retailer i.
    """
    still_to_come = paths.sites[i].level - later_at_i
    if still_to_come <= 0:
        return ZERO
    if paths.order(x) or t == 0:  # one of the two events is settled, so they are independent
        return ordered_eventually(paths, m, later, x) * paths.below(i, t, still_to_come)
    total = ZERO
    for d in range(m - later + 1):  # the next period brings d demands, k of them at retailer i
        for k in range(min(d + 1, still_to_come)):
            afterwards = _ordered_and_customer_not_come(paths, i, m, t - 1, later + d, later_at_i + k, x - d)
            total += paths.demand(0, 1, d) * paths.share(i, k, d) * afterwards
    return total


@remembered
def _ti_at_least(paths: Paths, i: int, p: int, t: int) -> arb:
    """Return P(T_i ≥ t | P_0 = p), for t ≥ 0."""
    if p > 0:
        return mean_over_r0(paths, p, None, lambda r: _customer_not_come(paths, i, r, t))
    units_per_period = ZERO
    for r_0 in range(1 - p):
        for r_i in range(min(r_0 + 1, paths.sites[i].level)):
            given_position = partial(_ordered_and_customer_not_come, paths, i, -p, t, r_0, r_i)
            units_per_period += paths.share(i, r_i, r_0) * mean_for_uncovered_demand(paths, r_0, given_position)
    return units_per_period / paths.units(p)


def _ti_probability(paths: Paths, i: int, p: int, t: int) -> arb:
    """Return P(T_i = t | P_0 = p), for t ≥ −1."""
    at_least_t = _ti_at_least(paths, i, p, t) if t >= 0 else 1
    return at_least_t - _ti_at_least(paths, i, p, t + 1)


def _customer_already_came(paths: Paths, i: int, p: int) -> arb:
    """Return P(P_i ≤ 0 | P_0 = p), the probability that a unit's customer came before retailer i asked for the unit."""
    return mean_over_r0(paths, p, None, lambda r: share_reaches_stock(paths, i, r))


def _eq_13_after_waiting() -> list[arb]:
    """Return P(T_2 = 0 | P_0 = −4, T_0 = −2, R_0 = 0) by Eq. (13), and its true value.

    The instance is moqref's worked example at S_0 = −3, where S_2 = 2 and so P_2 = 2. The condition implies that the
    next period brings exactly four demands, which Eq. (13) ignores. T_2 = 0 if at least two of them are retailer 2's.
    """
    by_eq_13 = printed_value("eq-13", -3, 2, 2, 0)
    true_value = share_reaches_stock(Paths(example(-3)), 2, 4)
    return [by_eq_13, true_value]


# The effect on the cost comes from the SymPy expression `eq13_everywhere`. The diagnosis in `_mistakes` has the same
# misuse of Eq. (13) again in NumPy, for speed. In tests/golden/check/test_diagnosis.py,
# test_the_tables_of_a_reading_give_what_its_formula_gives_in_the_audit holds the two together.
formula(
    "eq-13",
    Paths.comes_in,
    scales=True,
    fault="It is right given P_i alone, but Eq. (8) uses it at T_0 ≤ −2 too, where the demands that set off the "
    "order also drive T_i.",
    correction="Use it only where T_0 ≥ −1.",
    gap=Gap(
        Figure(
            "P(T_2 = 0) given P_0 = −4, T_0 = −2 and R_0 = 0, in the worked example at S_0 = −3",
            ("by Eq. (13)", "true"),
            _eq_13_after_waiting,
        ),
        "The formula law-ti-nonpositive, which has a verdict of its own, covers T_0 ≤ −2.",
        "law-ti-nonpositive",
    ),
    effect=cost_effect(-3, position_scheme.eq13_everywhere, ", with Eq. (13) used at T_0 ≤ −2"),
)


def came_last_period(paths: Paths, i: int, m: int) -> arb:
    """Return P(T_i = −1 | P_i = m) for m ≤ 0, the probability that the unit's customer came in the last period.

    It is 1 for S_i ≥ 0, as Eq. (14) says. For S_i < 0 the customer may have come in an earlier period.
    """
    # The retailer's order for d demands has the positions S_i − d + 1 to S_i. The unit at m serves demand number d + m
    # of that period, or a demand of an earlier period if d + m ≤ 0.
    smallest_order = paths.sites[i].level - m + 1
    came_earlier = sum((paths.demand(i, 1, d) for d in range(smallest_order, 1 - m)), ZERO)
    if came_earlier.is_zero():
        return arb(1)
    order_has_position_m = 1 - paths.below(i, 1, smallest_order)
    return 1 - came_earlier / order_has_position_m


formula(
    "eq-14",
    came_last_period,
    scales=True,
    note="It needs S_i ≥ 0, as the best levels are. Below zero a unit's customer can have come in an earlier period.",
)
formula("law-ti-given-pi", Paths.comes_in, scales=True)
formula("customer-not-come", _customer_not_come, scales=True)
formula("law-ti-nonpositive", _ti_at_least, longest=4)
formula("customer-came", _customer_already_came)
formula("law-ti", _ti_probability, longest=1)
