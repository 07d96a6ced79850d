"""Positions P_0 <= 0, whose laws the paper lacks. Each truth follows one demand until its unit is ordered."""

from collections.abc import Callable
from functools import partial

from flint import arb

from moqref._audit.entries import Only, formula
from moqref._audit.paths import ZERO, Paths, remembered

STOCKED = Only(lambda x: all(retailer.level >= 0 for retailer in x.retailers), "every S_i ≥ 0")


def tagged(s: Paths, r: int, outcome: Callable[[int], arb]) -> arb:
    """Per period, the outcome of each demand that finds no unit on order and has r later ones in its period.

    The outcome is a function of the position x at the end of that period. It lies in [0, 1], and is the same for
    all x that set off an order.
    """
    return s.mean(lambda a: s.after(a, lambda x: x + r < min(a, 0) and outcome(x), r))


@remembered
def ordered_in(s: Paths, m: int, x: int, later: int, n: int) -> arb:
    """From position x, the order comes after n periods, when the demand has m later ones."""
    if s.order(x) or n == 1:
        return arb(int(s.order(x) > 0 and (n, later) == (1, m)))
    return sum((s.demand(0, 1, d) * ordered_in(s, m, x - d, later + d, n - 1) for d in range(m - later + 1)), ZERO)


@remembered
def ordered_ever(s: Paths, m: int, later: int, x: int) -> arb:
    """The same after any number of periods. One without demand changes nothing."""
    if s.order(x):
        return arb(int(later == m))
    moves = (s.demand(0, 1, d) * ordered_ever(s, m, later + d, x - d) for d in range(1, m - later + 1))
    return sum(moves, ZERO) / (1 - s.demand(0, 1, 0))


@remembered
def periods_waited(s: Paths, m: int, u: int, later: int, x: int) -> arb:
    """The mean number of periods in which it waits with u later ones, on the paths that end with m."""
    if s.order(x) or later > u:
        return ZERO
    moves = (s.demand(0, 1, d) * periods_waited(s, m, u, later + d, x - d) for d in range(1, u - later + 1))
    return (ordered_ever(s, m, later, x) if later == u else sum(moves, ZERO)) / (1 - s.demand(0, 1, 0))


@remembered
def rate(s: Paths, p: int, n: int, r: int) -> arb:
    """The units per period at p with T_0 = -n and R_0 = r."""
    return tagged(s, r, lambda x: ordered_in(s, -p, x, r, n)) if r <= -p else ZERO


def rate_after(s: Paths, p: int, n: int) -> arb:
    return sum((rate(s, p, n, r) for r in range(1 - p)), ZERO)


@remembered
def rate_with(s: Paths, p: int, r: int) -> arb:
    return tagged(s, r, partial(ordered_ever, s, -p, r)) if r <= -p else ZERO


def unbounded(s: Paths, r: int, outcome: Callable[[int], arb]) -> arb:
    """As `tagged`, for an outcome of any size that is zero once there is an order."""
    waits = range(s.warehouse.level, -r)
    return s.mean(lambda a: sum((s.demand(0, 1, a - x) * outcome(x) for x in waits if x + r < a), ZERO))


def waiting(s: Paths, p: int, u: int) -> arb:
    return sum((unbounded(s, r, partial(periods_waited, s, -p, u, r)) for r in range(u + 1)), ZERO)


@remembered
def _takes_to(s: Paths, j: int, r: int) -> arb:
    """The demand with r later ones leaves the position r above where the period ends."""
    return s.mean(lambda a: s.after(a, lambda x: r < a - x and x + r == -j, j + r))


def _aged(s: Paths, j: int, t: int, u: int) -> arb:
    return sum((_takes_to(s, j, r) * s.demand(0, t, u - r) for r in range(u + 1)), ZERO)


def _waiting_at(s: Paths, p: int, t: int, u: int) -> arb:
    return sum((_aged(s, -x - u, t, u) * ordered_ever(s, -p, u, x) for x in range(s.warehouse.level, -u)), ZERO)


@remembered
def _overshoot(s: Paths, room: int, m: int) -> arb:
    """By conditioning on the first period with demand."""
    goes_on = sum((s.demand(0, 1, d) * _overshoot(s, room - d, m - d) for d in range(room, 0, -1)), ZERO)
    return (s.demand(0, 1, m) + goes_on) / (1 - s.demand(0, 1, 0))


formula("law-nonpositive", rate, longest=6, where=("tagged", "ordered-at-once"))
formula("ordered-at-once", lambda s, p: rate_after(s, p, 1), longest=4)
formula("ordered-after", rate_after, longest=5)
formula("ordered-with", rate_with, longest=8)
formula("backorders-served", lambda s, p: sum((rate_with(s, p, r) for r in range(1 - p)), ZERO), longest=8)
formula("tagged", _takes_to, scales=True)
formula("tagged-after-periods", _aged)
formula("tagged-waiting", lambda s, j, u: sum(_takes_to(s, j, r) * s.starts_at(0, u - r) for r in range(u + 1)))
formula("overshoot", _overshoot)
formula("waiting-at", _waiting_at, longest=8)
formula("waiting", waiting, longest=8)
