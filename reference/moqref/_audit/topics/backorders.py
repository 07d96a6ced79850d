"""The findings on positions P_0 ≤ 0, whose laws the paper lacks.

A unit at such a position serves a demand that came before the unit was ordered. That demand took the warehouse's
inventory position below zero, and is called *uncovered* because no unit was on order for it. Each truth follows one
uncovered demand until the warehouse's next order. If m later demands have come by then, its unit has P_0 = −m.
"""

from collections.abc import Callable
from functools import partial

from flint import arb

from moqref._audit.entries import Only, formula
from moqref._audit.paths import ZERO, Paths, remembered
from moqref._model.instance import Instance


def _has_no_negative_retailer_level(instance: Instance) -> bool:
    """Return whether S_i ≥ 0 at every retailer."""
    return all(retailer.level >= 0 for retailer in instance.retailers)


NONNEGATIVE_RETAILER_LEVELS = Only(_has_no_negative_retailer_level, "every S_i ≥ 0")


def mean_for_uncovered_demand(paths: Paths, r: int, outcome: Callable[[int], arb]) -> arb:
    """Return E[outcome(X); X + r < min(Y, 0)], for a period that takes the warehouse's position from Y down to X.

    The event says that the period has a demand that is followed by exactly r more, and that takes the position below
    zero, so that no unit is on order for it. The outcome must lie in [0, 1], and be the same for all X that trigger
    an order.
    """

    def given_start(y: int) -> arb:
        """Return E[outcome(X); X + r < min(y, 0) | Y = y], for a period that takes the position from Y down to X."""
        return paths.after(y, lambda x: x + r < min(y, 0) and outcome(x), r)

    return paths.mean(given_start)


def mean_for_waiting_demand(paths: Paths, r: int, outcome: Callable[[int], arb]) -> arb:
    """Return E[outcome(X); X + r < min(Y, 0), X ≥ S_0], for a period that takes the warehouse's position from Y to X.

    The event says that the period has a demand that is followed by exactly r more, that this demand takes the position
    below zero, and that it has to wait because X triggers no order. The outcome may be of any size.
    """
    ends_without_order = range(paths.warehouse.level, -r)

    def given_start(y: int) -> arb:
        """Return E[outcome(X); X + r < min(y, 0), X ≥ S_0 | Y = y], for a period that takes the position to X."""
        return sum((paths.demand(0, 1, y - x) * outcome(x) for x in ends_without_order if x + r < y), ZERO)

    return paths.mean(given_start)


@remembered
def _ordered_in_period(paths: Paths, m: int, x: int, later: int, n: int) -> arb:
    """Return the probability that the warehouse next orders in n periods, when exactly m demands follow a given one.

    A period has just ended at inventory position x, and `later` demands have followed the given one so far. An order
    that x itself triggers has n = 1.
    """
    if paths.order(x):
        return arb(int(n == 1 and later == m))
    if n == 1:
        return ZERO
    total = ZERO
    for d in range(m - later + 1):
        total += paths.demand(0, 1, d) * _ordered_in_period(paths, m, x - d, later + d, n - 1)
    return total


@remembered
def ordered_eventually(paths: Paths, m: int, later: int, x: int) -> arb:
    """Return the probability that exactly m demands have followed a given one when the warehouse next orders.

    A period has just ended at inventory position x, and `later` demands have followed the given one so far.
    """
    if paths.order(x):
        return arb(int(later == m))
    # A period without demand changes nothing, so condition on the first period that has some.
    total = ZERO
    for d in range(1, m - later + 1):
        total += paths.demand(0, 1, d) * ordered_eventually(paths, m, later + d, x - d)
    return total / (1 - paths.demand(0, 1, 0))


@remembered
def _periods_waited(paths: Paths, m: int, u: int, later: int, x: int) -> arb:
    """Return E[W; exactly m demands have followed a given one when the warehouse next orders].

    W counts the periods that end before that order is triggered, and with exactly u demands after the given one. It
    includes the period that has just ended, at inventory position x and with `later` demands after the given one.
    """
    if paths.order(x) or later > u:
        return ZERO
    some_demand = 1 - paths.demand(0, 1, 0)
    if later == u:  # it stays at u until a period has demand
        return ordered_eventually(paths, m, later, x) / some_demand
    total = ZERO
    for d in range(1, u - later + 1):
        total += paths.demand(0, 1, d) * _periods_waited(paths, m, u, later + d, x - d)
    return total / some_demand


@remembered
def _units_with_t0_and_r0(paths: Paths, p: int, n: int, r: int) -> arb:
    """Return the mean number of units per period that have P_0 = p, T_0 = −n and R_0 = r, for p ≤ 0."""
    if r > -p:
        return ZERO
    return mean_for_uncovered_demand(paths, r, lambda x: _ordered_in_period(paths, -p, x, r, n))


def units_with_t0(paths: Paths, p: int, n: int) -> arb:
    """Return the mean number of units per period that have P_0 = p and T_0 = −n, for p ≤ 0."""
    return sum((_units_with_t0_and_r0(paths, p, n, r) for r in range(1 - p)), ZERO)


def _units_ordered_at_once(paths: Paths, p: int) -> arb:
    """Return the mean number of units per period that have P_0 = p and T_0 = −1, for p ≤ 0."""
    return units_with_t0(paths, p, 1)


@remembered
def units_with_r0(paths: Paths, p: int, r: int) -> arb:
    """Return the mean number of units per period that have P_0 = p and R_0 = r, for p ≤ 0."""
    if r > -p:
        return ZERO
    return mean_for_uncovered_demand(paths, r, partial(ordered_eventually, paths, -p, r))


def demands_served_at(paths: Paths, p: int) -> arb:
    """Return the mean number of demands per period whose unit is later ordered at position P_0 = p, for p ≤ 0."""
    return sum((units_with_r0(paths, p, r) for r in range(1 - p)), ZERO)


def waiting_probability(paths: Paths, p: int, u: int) -> arb:
    """Return the probability that a period ends without triggering an order, while a demand waits for one.

    The demand waits because the warehouse has no unit in stock or on order for it. It has been followed by exactly u
    others so far, and its unit will be ordered at position P_0 = p ≤ 0.
    """
    total = ZERO
    for r in range(u + 1):
        total += mean_for_waiting_demand(paths, r, partial(_periods_waited, paths, -p, u, r))
    return total


@remembered
def _takes_position_to(paths: Paths, j: int, r: int) -> arb:
    """Return the probability that a period has a demand that takes the warehouse's position to −j, and then r more."""

    def given_start(y: int) -> arb:
        """Return P(D_0^1 > r, X + r = −j | Y = y), for a period that takes the position from Y down to X."""
        return paths.after(y, lambda x: r < y - x and x + r == -j, j + r)

    return paths.mean(given_start)


def _followed_after_periods(paths: Paths, j: int, t: int, u: int) -> arb:
    """Return the probability that a period has a demand that takes the warehouse's position to −j, and that u follow.

    The u later demands are counted over the rest of that period and the next t periods.
    """
    return sum((_takes_position_to(paths, j, r) * paths.demand(0, t, u - r) for r in range(u + 1)), ZERO)


def _followed_at_period_end(paths: Paths, j: int, u: int) -> arb:
    """Return the probability that a period ends exactly u demands after one that took the warehouse's position to −j.

    That demand may have come in this period or in any earlier one.
    """
    return sum((_takes_position_to(paths, j, r) * paths.starts_at(0, u - r) for r in range(u + 1)), ZERO)


def _units_still_waiting(paths: Paths, p: int, t: int, u: int) -> arb:
    """Return the mean number of units per period at P_0 = p ≤ 0 whose demand still waited t periods after its own.

    This means that by the end of the t-th period after the demand's own no order had been triggered. Only the units
    whose demand had been followed by exactly u others at that time are counted.
    """
    total = ZERO
    for x in range(paths.warehouse.level, -u):  # the position then, so that the demand itself took it to x + u < 0
        total += _followed_after_periods(paths, -x - u, t, u) * ordered_eventually(paths, -p, u, x)
    return total


@remembered
def _overshoot(paths: Paths, threshold: int, m: int) -> arb:
    """Return the probability that D_0^t = m at the first t for which D_0^t > `threshold`. It needs m > `threshold`."""
    # Condition on the first period that has demand. It brings either m at once, or some d up to the threshold.
    in_several_steps = ZERO
    for d in range(threshold, 0, -1):
        in_several_steps += paths.demand(0, 1, d) * _overshoot(paths, threshold - d, m - d)
    return (paths.demand(0, 1, m) + in_several_steps) / (1 - paths.demand(0, 1, 0))


formula("law-nonpositive", _units_with_t0_and_r0, longest=6, where=("tagged", "ordered-at-once"))
formula("ordered-at-once", _units_ordered_at_once, longest=4)
formula("ordered-after", units_with_t0, longest=5)
formula("ordered-with", units_with_r0, longest=8)
formula("backorders-served", demands_served_at, longest=8)
formula("tagged", _takes_position_to, scales=True)
formula("tagged-after-periods", _followed_after_periods)
formula("tagged-waiting", _followed_at_period_end)
formula("overshoot", _overshoot)
formula("waiting-at", _units_still_waiting, longest=8)
formula("waiting", waiting_probability, longest=8)
