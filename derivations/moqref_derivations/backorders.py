"""The law of T_0 and R_0 for a unit at a position P_0 ≤ 0, which the paper lacks.

Such a unit serves a demand that came before it was ordered. T_0 = -n says that the order came n periods after that
demand. The *later* demands of a demand are those that came after it, and R_0 counts those in its own period. The unit
at p_0 serves the demand that had -p_0 later ones when the order was placed.

To count such units, *tag* the demand that takes the warehouse's position to -j. No order is placed while at most -S_0 -
j demands have followed it. ν(...) is a mean number of units per period. Dividing it by ρ(p_0), the number of all units
per period at p_0, gives a probability.
"""

from sympy import Basic, Eq, Expr, Integer, Sum, oo

from .demand import at_least, demand, renewal
from .events import D, Pr, X, Y, passage, total
from .facts import STATIONARY, falls, telescoping
from .machinery.quantity import quantity
from .machinery.record import cases, define, larger, smaller
from .machinery.steps import Step, Steps, computed, derivation, directly, proposition, stated
from .orders import units_per_period
from .policy import after_order, clears_backlog, order_rule, top
from .symbols import S0, j, k, m, n, p0, r, s, stationary, t, u, y

FIRST_COME = "Units serve the demands in their order of arrival, so position X + j serves the j-th oldest backorder."

backordered = clears_backlog & (p0 <= 0)
room = -S0 - j  # the most demands that can follow the tagged one without setting off an order
# The range of j for a tagged demand that can wait with u later demands, and then be ordered with -p_0 of them.
_tags = (j, larger(1, 1 - S0 + p0), -S0 - u)


def serves(periods: Expr | int, later: Expr) -> Basic:
    """Return the event that period 0 has a backordered demand whose unit is ordered at p_0, so many `periods` on.

    The demand is the one that has `later` demands after it in period 0. Its unit is the one that will fill it, which
    the warehouse orders at the position P_0 = p_0 ≤ 0, and so has T_0 = -periods.
    """
    is_backorder = (later >= 0) & (later < D) & (X + later < 0)
    ordered_then = (Y - total(0, periods - 1) >= S0) & (Y - total(0, periods) < S0)
    return is_backorder & ordered_then & Eq(-p0, later + total(0, periods) - D)


def ordered_in(periods: Expr | int) -> Expr:
    """Return the mean number of units per period with P_0 = p_0 ≤ 0 and T_0 = -`periods`.

    These units are ordered so many `periods` after the demand that they fill. The result is a sum, over R_0, of
    probabilities of events about the warehouse's position and demand.
    """
    return Sum(Pr(serves(periods, r)), (r, 0, -p0))


SERVES = ("Count the demands that find no unit on order, have r later ones in their period, and have −p_0 later ones "
          "when the next order is placed.")

tagged = quantity("tagged j:count r:count",
                  "The demands per period that take the position to -j, with r later ones in their period.",
                  r"w\left(#1, #2\right)")
define("tagged", "Demands that take the position to -j, with r later ones in their period", tagged(j, r),
       Sum(stationary(y) * demand(0, 1, y + j + r), (y, larger(S0, 1 - j), top())))
directly("tagged", lambda: Pr((-j < Y) & Eq(X, -j - r)), "The period starts above −j, and ends r below it.",
         "Condition on Y = y.")

ordered_at_once = quantity("ordered_at_once p_0:whole", "The units per period at p_0 ≤ 0 that have T_0 = -1.",
                           r"\nu\left(#1, -1\right)", formerly="at_once")
define("ordered-at-once", "Units per period with T_0 = -1", ordered_at_once(p0),
       Sum(stationary(y) * at_least(0, 1, larger(y - p0 + 1, 1 - p0, y - S0 + 1)), (y, S0, top())),
       assumptions=backordered)
directly("ordered-at-once", lambda: ordered_in(1), SERVES,
         "Then r = −p_0, and each condition is a lower bound on the period's demand.", (FIRST_COME,))

# The n - 2 periods after the demand's own bring k demands, too few for an order, and the next brings the rest of -p_0.
_order_comes_in_period_n = Sum(demand(0, n - 2, k) * demand(0, 1, -p0 - r - k), (k, 0, room - r))
backorder_rate = quantity("backorder_rate p_0:whole n:count r:count",
                          "The units per period at p_0 ≤ 0 that have T_0 = -n and R_0 = r.",
                          r"\nu\left(#1, -#2, #3\right)")
define("law-nonpositive", "Units per period with P_0 = p_0 ≤ 0, T_0 = -n and R_0 = r",
       backorder_rate(p0, n, r),
       cases((ordered_at_once(p0), Eq(n, 1) & Eq(r, -p0)),
             (0, Eq(n, 1)),
             (Sum(tagged(j, r) * _order_comes_in_period_n, (j, _tags[1], -S0 - r)), True)),
       assumptions=backordered & (n >= 1))


@derivation("law-nonpositive", given=(FIRST_COME,))
def _backorder_rate() -> Steps:
    """Yield the steps that derive the mean number of units per period with P_0 = p_0 ≤ 0, T_0 = -n and R_0 = r."""
    before = Y - total(0, n)
    depth = -(X + r)
    yield Step(Pr((r < D) & (depth >= 1) & Eq(order_rule(Y - total(0, n - 1)), 0) & (order_rule(before) > 0)
                  & Eq(p0, before + depth) & (p0 <= after_order(before))),
               "A demand of period 0, with r later ones, takes the position below zero. The first order comes "
               "n periods on, and its unit for that backorder has position p_0.")
    yield Step(Pr(serves(n, r)), "Insert the ordering rule. No order ends below zero, so this one reaches p_0.")
    yield stated("law-nonpositive", "Condition on the position −j to which the demand leads, and on the demand k of "
                                    "the n − 2 periods in between.")


tagged_after_periods = quantity("tagged_after_periods j:count t:count u:count",
                                "The demands per period that take the position to -j and have u later ones t "
                                "periods on.", r"w_{#2}\left(#1, #3\right)", formerly="aged")
define("tagged-after-periods", "Tagged demands that have u later ones t periods on", tagged_after_periods(j, t, u),
       Sum(tagged(j, r) * demand(0, t, u - r), (r, 0, u)), formerly="tagged-aged")
directly("tagged-after-periods", lambda: Pr((-j < Y) & (-j >= X) & Eq(Y - total(0, t + 1), -j - u)),
         "Period 0 takes the position to −j or below, and t more periods would take it to −j − u.",
         "Condition on the later demands r of period 0.")

tagged_waiting = quantity("tagged_waiting j:count u:count",
                          "The probability that the demand that took the position to -j waits with u later ones.",
                          r"\bar{w}\left(#1, #2\right)", formerly="lingering")
define("tagged-waiting", "A tagged demand waits with u later ones", tagged_waiting(j, u), stationary(-j - u),
       assumptions=clears_backlog & (j >= 1) & (u <= room), formerly="tagged-lingering")


@derivation("tagged-waiting")
def _tagged_waiting() -> Steps:
    """Yield the steps that derive how often the demand that took the position to -j waits with u later demands.

    It waits as long as the warehouse has not ordered its unit, and its later demands are those that have come after it.
    The mean number of demands in that state in a period is α at -j - u, the stationary probability of that position.
    """

    def descends(start: Expr, periods: Expr) -> Expr:
        """Return the probability of being at some y ≤ -j, and falling to -j - u in so many `periods` of demand.

        It is the warehouse's position that falls, with no order in between. `start` is the probability of being at y,
        and j and u are symbols.
        """
        return Sum(start * demand(0, periods, y + j + u), (y, -j - u, -j))

    waited = descends(stationary(y), t)
    yield Step(Sum(tagged_after_periods(j, t, u), (t, 0, oo)), "Count the periods in which it waits with u later ones.")
    yield Step(Sum(descends(Pr(Eq(after_order(X), y)), t) - descends(stationary(y), t + 1), (t, 0, oo)),
               "No order ends below zero. So take the paths to −j − u that are at −j or below after period 0, less "
               "those that were there before it.", meanings=(tagged_after_periods,))
    yield Step(Sum(falls(waited, t), (t, 0, oo)), "The next position has the law α.", by=STATIONARY)
    yield stated("tagged-waiting", "All terms cancel but the first.", by=telescoping(waited, t))


overshoot = quantity("overshoot s:count m:whole", "The probability that total demand first passes s by reaching m.",
                     r"e\left(#1, #2\right)")
define("overshoot", "Cumulative demand first passes s by reaching m", overshoot(s, m),
       Sum(renewal(0, k) * demand(0, 1, m - k), (k, 0, s)), assumptions=m > s)


@derivation("overshoot")
def _overshoot() -> Steps:
    """Yield the steps that derive the probability that the demand so far is m when it first ends a period above s.

    That demand is the warehouse's, added up from period 0, and m > s.
    """
    yield Step(Sum(Pr(Eq(passage(0, s + 1), t) & Eq(total(0, t + 1), m)), (t, 0, oo)),
               "The period t that brings demand number s + 1 ends with m demands so far.")
    yield stated("overshoot", "Condition on the demand k before that period.")


waiting_at = quantity("waiting_at p_0:whole t:count u:count",
                      "The units per period at p_0 ≤ 0 whose demand still waited t periods on, with u later ones.",
                      r"W_{#2}\left(#1, #3\right)")
define("waiting-at", "Units per period at p_0 whose demand, t periods on, waited with u later ones",
       waiting_at(p0, t, u), Sum(tagged_after_periods(j, t, u) * overshoot(room - u, -p0 - u), _tags),
       assumptions=backordered)
directly("waiting-at", lambda: Sum(Pr(serves(n, u + D - total(0, t + 1))), (n, t + 2, oo)),
         "The demand has u later ones t periods on, and its unit is ordered at p_0 in some later period n.",
         "From the state −j − u, the demand so far must first pass −S_0 − j − u by reaching −p_0 − u.", (FIRST_COME,))

WHILE_WAITING = (u, 0, smaller(-S0, -p0) - 1)
"""The later demands that a demand for p_0 can have while it waits for the order."""

waiting = quantity("waiting p_0:whole u:count",
                   "The probability that a demand waits with u later ones, and will be ordered at p_0 ≤ 0.",
                   r"W\left(#1, #2\right)")
define("waiting", "A demand for position p_0 waits with u later ones", waiting(p0, u),
       Sum(stationary(y) * overshoot(y - S0, -p0 - u), (y, S0, smaller(-u - 1, S0 - p0 - u - 1))),
       assumptions=backordered)


@derivation("waiting")
def _waiting() -> Steps:
    """Yield the steps that derive the probability that a demand with u later ones waits for an order, at p_0 ≤ 0.

    That is, in a given period there is a backorder whose unit the warehouse has not yet ordered, and after which just u
    demands have come. Here p_0 is the position that its unit will have in that order.
    """
    ordered_then = (Y - total(0, n - 1) >= S0) & (Y - total(0, n) < S0)
    yield Step(Sum(waiting_at(p0, t, u), (t, 0, oo)), "Count the periods in which the demand waits with u later ones.")
    yield Step(Sum(tagged_waiting(j, u) * overshoot(room - u, -p0 - u), _tags), "Add up over t first.",
               meanings=(tagged_waiting,), for_any=(tagged_after_periods, overshoot), over=(t, j))
    yield stated("waiting", "The demand waits so just when the position is y = −j − u.", for_any=(overshoot,))
    yield Step(Sum(Pr((Y + u < 0) & ordered_then & Eq(-p0, u + total(0, n))), (n, 1, oo)),
               "So in a state Y < 0 there are −Y backorders that wait for an order, with 0 to −Y − 1 later demands. "
               "The one with u has −p_0 when the order comes, n periods on.")


ordered_after = quantity("ordered_after p_0:whole n:count", "The units per period at p_0 ≤ 0 that have T_0 = -n ≤ -2.",
                         r"\nu\left(#1, -#2\right)")
define("ordered-after", "Units per period with T_0 = -n", ordered_after(p0, n),
       Sum(backorder_rate(p0, n, r), (r, 0, -p0)), assumptions=backordered & (n >= 2),
       computed=Sum(demand(0, 1, -p0 - u) * Sum(tagged_after_periods(j, n - 2, u), _tags), (u, 0, -S0 - 1)))


@derivation("ordered-after", given=(FIRST_COME,))
def _ordered_after() -> Steps:
    """Yield the steps that derive the mean number of units per period with P_0 = p_0 ≤ 0 and T_0 = -n, for n ≥ 2."""
    yield Step(ordered_in(n), SERVES)
    yield stated("ordered-after", "Each term is the joint law of T_0 and R_0.")
    yield computed("ordered-after", "Condition on the later demands u before the last period instead.", equals=1)


ordered_with = quantity("ordered_with p_0:whole r:count", "The units per period at p_0 ≤ 0 that have R_0 = r.",
                        r"\nu\left(#1, \cdot, #2\right)")
define("ordered-with", "Units per period with R_0 = r", ordered_with(p0, r),
       cases((ordered_at_once(p0), Eq(r, -p0)), (waiting_at(p0, 0, r), True)), assumptions=backordered)
directly("ordered-with", lambda: Sum(Pr(serves(n, r)), (n, 1, oo)), SERVES,
         "With r = −p_0 the order comes at once. With fewer the demand waits.", (FIRST_COME,))

# Over ρ(p_0), this says that the law of T_0 adds up to one.
backorders_served = quantity("backorders_served p_0:whole", "The demands per period whose unit is ordered at p_0 ≤ 0.",
                             r"\nu\left(#1\right)")
define("backorders-served", "Each unit at p_0 ≤ 0 serves one backorder", backorders_served(p0), units_per_period(p0),
       assumptions=backordered)


@derivation("backorders-served", given=(FIRST_COME,))
def _backorders_served() -> Steps:
    """Yield the steps that show that as many backorders per period are served from p_0 ≤ 0 as units are ordered there.

    Both are means. A backorder is served from p_0 if the unit that fills it is ordered at the warehouse position p_0.
    """
    waited = Sum(demand(0, 1, -p0 - u) * Sum(tagged_waiting(j, u), _tags), (u, 0, -S0 - 1))
    yield Step(Sum(ordered_in(n), (n, 1, oo)), SERVES)
    yield Step(ordered_in(1) + waited, "A demand that waits has u later ones before the period that brings the order.",
               meanings=(tagged_waiting, tagged_after_periods))
    yield stated("backorders-served", "Together these are the periods whose order starts below p_0.",
                 meanings=(units_per_period,))


@proposition("waiting-is-ordered", {p0: "whole", t: "count", u: "count"}, backordered)
def _waiting_is_ordered() -> Steps:
    """Yield the steps that prove 0 ≤ `waiting_at(p_0, t, u)` ≤ ρ(p_0).

    ρ(p_0) is the mean number of units per period that are ordered at position p_0. `waiting_at` counts those of them,
    for p_0 ≤ 0, that were still not ordered t periods after the period of their demand, when u more demands had
    followed it.
    """
    yield Step(Integer(0), "No rate is negative.")
    yield Step(waiting_at(p0, t, u), "These units had a demand that waited.", meanings=(waiting_at,), over=(n,),
               at_least=True)
    yield Step(backorders_served(p0), "They are some of those that serve a backorder at p_0.",
               meanings=(waiting_at, backorders_served), over=(n,), at_least=True)
    yield Step(units_per_period(p0), "Each unit serves one backorder.", for_any=(units_per_period,))
