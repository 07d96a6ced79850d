"""These records link the cost by positions to the cost by lead-time demand, by a form of Little's law.

At any time, exactly one past demand has had r demands after it, its r *later* ones. Ask for the probability that the
unit for this demand is in some state, such as "has arrived". That equals a sum over the positions p_0: the units per
period ρ(p_0), times the mean number of periods that such a unit spends in that state with r later demands. The sum over
the periods telescopes, and what remains is in terms of lead-time demand alone.
"""

from sympy import Basic, Eq, Expr, Sum, oo

from .backorders import waiting
from .demand import below, has_demand, is_own
from .events import Mean, Pr, Y, own, passage, total
from .facts import MEANS, falls, telescoping
from .lead_time import owed, stock_after, unfilled
from .machinery.quantity import quantity
from .machinery.record import define, larger, plus
from .machinery.steps import Step, Steps, derivation, stated
from .orders import units_per_period
from .policy import clears_backlog, top
from .symbols import L0, S0, Si, b, ell, i, n, p0, r, t, theta
from .unit_costs import customer
from .warehouse_times import requested

POSITIONS = (p0, -oo, top())
CROSSED = "Insert ρ(p_0) = P(Y ≥ p_0) − P(X ≥ p_0). The second term is the first one a period later."


def per_period(per_unit: Expr) -> Expr:
    """Return Σ ρ(p_0) `per_unit` over all positions p_0, which turns a mean per unit into a mean per period.

    ρ(p_0) is the mean number of units per period that are ordered at position p_0.
    """
    return Sum(units_per_period(p0) * per_unit, POSITIONS)


_followed = Eq(total(0, t) - p0, r)
"""Before period t, r demands have followed that of the unit at p_0."""


def under_way(lag: Expr | int) -> Basic:
    """Return the event that the unit ordered at position p_0 in period 0 has not reached a retailer before period t.

    It arrives `lag` periods after it leaves the warehouse, which it does once it is there and has been asked for.
    """
    return (t < L0 + 1 + lag) | (total(0, plus(t - lag)) < p0)


def periods_under_way(lag: Expr | int) -> Expr:
    """Return the mean number of periods that start with the unit at p_0 on its way, and r demands after its own.

    The unit is on its way from the warehouse's order of it, at position p_0, until it reaches a retailer, `lag` periods
    after it leaves the warehouse. The p_0-th demand from that order on is its own, and just r more have come since.
    """
    return Sum(Pr(_followed & under_way(lag)), (t, 0, oo))


_periods_arrived = Sum(Pr(_followed & (total(0, t - ell) >= p0)), (t, L0 + 1 + ell, oo))

delivered = quantity("delivered l:count r:count",
                     "The probability that the unit for the demand with r later ones has arrived, if that takes l "
                     "periods after it leaves the warehouse.", r"G_{#1}\left(#2\right)")
define("delivered", "The unit for the demand with r later ones has arrived", delivered(ell, r),
       Sum(owed(b) * below(0, ell, r - b + 1), (b, 0, r)))


@derivation("delivered")
def _delivered() -> Steps:
    """Yield the steps that derive the probability that the unit for the demand with r later demands has arrived.

    That is the demand at the warehouse after which just r more have come. Its unit arrives at a retailer l periods
    after it leaves the warehouse.
    """
    reached = Pr((total(0, t) - r <= Y) & (total(0, t) - total(0, t - ell) <= r))
    yield Step(per_period(_periods_arrived),
               "Count the periods t before which a unit has arrived, and r demands have followed its own.")
    yield Step(Sum(falls(reached, t), (t, L0 + 1 + ell, oo)), CROSSED, conclusions=(units_per_period,), over=(t,))
    yield Step(Pr(unfilled(ell) <= r), "All terms cancel but the first. So the unit has arrived unless its demand is "
               "among the warehouse's backorders, or came in the l periods since.", by=telescoping(reached, t))
    yield stated("delivered", "Condition on the number b of backorders.", meanings=(owed,))


undelivered = quantity("undelivered l:count r:count",
                       "The probability that the unit for the demand with r later ones has not arrived, if that takes "
                       "l periods after it leaves the warehouse.", r"\bar{G}_{#1}\left(#2\right)")
define("undelivered", "The unit for the demand with r later ones is under way, or not yet ordered", undelivered(ell, r),
       1 - delivered(ell, r), assumptions=clears_backlog)


@derivation("undelivered")
def _undelivered() -> Steps:
    """Yield the steps that show that a demand's unit is on its way or not yet ordered just if it has not arrived.

    The demand is the one at the warehouse after which just r more have come. The probability that its unit is on its
    way to a retailer or not yet ordered is one less the probability that it has arrived there.
    """
    reached = Pr(total(0, t) - r <= Y)
    not_ordered = Sum(waiting(p0, r), (p0, -oo, 0))
    some_order = Sum(Pr((Y + r < 0) & Eq(passage(0, Y - S0 + 1), n - 1)), (n, 1, oo))
    yield Step(per_period(periods_under_way(ell)) + not_ordered,
               "Count the periods in which a unit is under way or not yet ordered, and r demands follow its own.")
    yield Step(per_period(Sum(Pr(_followed), (t, 0, oo))) - delivered(ell, r) + not_ordered,
               "A unit that is ordered is under way unless it has arrived.",
               meanings=(delivered,), for_any=(units_per_period,), over=(p0, t))
    yield Step(Sum(falls(reached, t), (t, 0, oo)) - delivered(ell, r) + not_ordered, CROSSED,
               conclusions=(units_per_period,), over=(t,))
    yield Step(Pr(Y + r >= 0) - delivered(ell, r) + not_ordered, "All terms cancel but the first.",
               by=telescoping(reached, t))
    yield Step(Pr(Y + r >= 0) - delivered(ell, r) + some_order,
               "A demand that waits is ordered at some position, with the next order.",
               conclusions=(waiting,), over=(n,))
    yield stated("undelivered", "There always is a next order.")


def time_on_shelf(lag: Expr) -> Expr:
    """Return the mean time at retailer i of a unit at p_0 that arrives `lag` periods after it leaves the warehouse."""
    return Mean(plus(customer(p0) - lag - larger(L0, requested)))


stock_by_units = quantity("stock_by_units i:retailer l:count",
                          "The time on retailer i's shelf of the units that are ordered in a period, if each takes l "
                          "periods to arrive after it leaves the warehouse.", r"H_{#1}\left(#2\right)")
define("stock-by-units", "The units' time on the shelf is the stock by lead-time demand", stock_by_units(i, ell),
       stock_after(i, ell), assumptions=has_demand)


@derivation("stock-by-units")
def _stock_by_units() -> Steps:
    """Yield the steps that prove Little's law for retailer i's stock.

    The mean time on its shelf, added up over the units that are ordered in a period, equals its mean stock E(S_i - B_i
    - D_i^l)^+. Here B_i is what the warehouse owes it, and D_i^l its demand in the l periods that shipping takes.
    """

    def given_unfilled(e: Expr) -> Expr:
        """Return the sum of `e` over r ≥ b, averaged over the number b of demands whose units have not arrived.

        That is Σ_b P(B = b) Σ_{r ≥ b} e, for an expression `e` in r. B is the warehouse's backorders plus its demand in
        the l periods that shipping to a retailer takes.
        """
        return Sum(Pr(Eq(unfilled(ell), b)) * Sum(e, (r, b, oo)), (b, 0, oo))

    not_come = Pr(own(i, r) < Si)
    stock_left = Mean(plus(Si - own(i, r)))
    on_shelf = Sum(Pr((t - ell > requested) & (t <= customer(p0))), (t, L0 + 1 + ell, oo))
    yield Step(theta * per_period(time_on_shelf(ell)), "A part λ_i/λ_0 of the units goes to retailer i.")
    yield Step(theta * per_period(on_shelf),
               "Count the periods t before which the unit is there, and its customer not.")
    yield Step(theta * per_period(Sum(not_come * _periods_arrived, (r, 0, oo))),
               "Sort them by the later demands r, of which fewer than S_i are the retailer's.", over=(t,))
    yield Step(theta * Sum(not_come * delivered(ell, r), (r, 0, oo)), "Add up over positions and periods first.",
               meanings=(delivered,), for_any=(units_per_period,), over=(p0, t))
    yield Step(given_unfilled(not_come * is_own), "Condition on the number b of demands whose units have not arrived.",
               by=MEANS, over=(r,))
    yield Step(given_unfilled(falls(stock_left, r)),
               "Demand r + 1 lowers the stock if there is some, and it is the retailer's.")
    yield Step(Sum(Pr(Eq(unfilled(ell), b)) * stock_left.xreplace({r: b}), (b, 0, oo)),
               "All terms cancel but the first.", by=telescoping(stock_left, r))
    yield stated("stock-by-units", "That is the stock by lead-time demand.", meanings=(stock_after,))
