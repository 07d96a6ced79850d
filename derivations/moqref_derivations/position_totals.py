"""Section 5: from one unit to the long run. Eq. (2), and stock and service by Little's law.

A mean per period is a sum over the positions p_0 of ρ(p_0), the units per period that are ordered there, times a mean
per unit. There is no lowest position, so each sum is cut, and a name that ends in `_left` bounds what it leaves out.
"""

from sympy import Add, Eq, Expr, Mul, Sum, oo

from .backorders import WHILE_WAITING, overshoot, waiting
from .demand import at_least, below, is_own, periods_below, periods_in_stock, share_reaches_stock, shortfall
from .events import Mean, Pr, Y, own, total
from .facts import MEANS, falls, telescoping
from .flows import (
    CROSSED,
    POSITIONS,
    per_period,
    periods_under_way,
    stock_by_units,
    time_on_shelf,
    undelivered,
)
from .lead_time import ARRIVED, MEETS, PAYS, cost_of_a_period, met_at_once, minus, net_stock, stock_after, unfilled
from .machinery.quantity import Rest, quantity
from .machinery.record import Tail, cases, define, larger, plus, smaller
from .machinery.steps import Fact, Step, Steps, computed, derivation, directly, stated
from .orders import covers, order_law, units_per_period
from .policy import R, clears_backlog, top
from .symbols import L0, S0, Li, M, N, Si, b, b0, demand_cut, h0, hi, i, k, lam0, p0, pi, q, r, rate, t, theta, u, y
from .unit_costs import (
    arrives_in_time,
    customer,
    customer_waits,
    from_order,
    most_held,
    most_prompt,
    most_short,
    periods_held,
    periods_short,
    unit_cost,
    waits_for_order,
)
from .warehouse_times import delay_from_order, requested, unit_delay

_positions = (p0, smaller(S0, 0) - demand_cut(1), top())
# Since Y >= S_0, rho(p_0) <= P(D > S_0 - p_0). That bounds the units per period at the positions left out.
_units_left = shortfall(0, 1, demand_cut(1) + 1)
# At most -S_0 demands wait in a period. To be ordered that low, a demand must see more than the cut
# in one of the periods that it has left, and their mean number is at most U(-S_0).
_waits_left = plus(-S0) * periods_below(0, -S0) * at_least(0, 1, demand_cut(1) + 1)
_short_left = most_short * _units_left + _waits_left
_delay_left = (L0 + 1) * _units_left + _waits_left


def _sum_over_positions(per_unit: Expr, rest_bound: Expr) -> Expr:
    """Return Σ ρ(p_0) `per_unit` over the positions p_0 down to a cut, plus a rest from 0 to `rest_bound`.

    ρ(p_0) is the mean number of units per period that are ordered at p_0, so the result is a mean per period. There is
    no lowest position, so the series is truncated, and `rest_bound` bounds the terms that it leaves out.
    """
    return Sum(units_per_period(p0) * per_unit, _positions) + Rest(rest_bound)


# The holding term bounds h_i E[T_i^+], so that the bound serves Eq. (8) as printed too.
cost_left = quantity("cost_left i:retailer", "A bound on retailer i's cost at the positions that a series leaves out.",
                     r"\bar{L}_{#1}")
define("cost-left", "A bound on a retailer's cost at the positions left out", cost_left(i),
       cases((theta * (hi * periods_below(i, Si) * (_units_left + _waits_left) + pi * _short_left), rate(i) > 0),
             (0, True)))
_cost_left = Sum(cost_left(i), (i, 1, N)) + b0 * _delay_left

_by_order = Sum(order_law(y, q) * Sum(unit_cost(y - k), (k, 0, q - 1)), (q, M, oo), (y, S0, top()))
# A larger order needs a demand above M + the cut, and holds each position at most once.
_largest = M + R - S0 + demand_cut(1)
_orders_left = at_least(0, 1, M + demand_cut(1) + 1) * Sum(unit_cost(p0), _positions) + _cost_left

ordered_cost = quantity("ordered_cost", "The mean cost of the units that are ordered in a period.",
                        r"L\left(S_0, S_1, \ldots, S_N\right)")
define("eq-2", "The long-run cost, by positions", ordered_cost(), equation="2", assumptions=clears_backlog,
       each_retailer=Si >= 0, printed=_by_order, tails=(Tail(_by_order, _largest, _orders_left),),
       computed=_sum_over_positions(unit_cost(p0), _cost_left))


@derivation("eq-2")
def _regrouping() -> Steps:
    """Yield the steps that derive Eq. (2), the cost per period, as a sum over orders and as a sum over positions."""
    yield Step(Sum(Pr(covers) * unit_cost(p0), (p0, -oo, oo)), "Charge each unit to the period in which it is ordered.")
    yield stated("eq-2", "Sort the periods by where their order ends, and by its size.", for_any=(unit_cost,))
    yield computed("eq-2", "Or sort the units by their position, which needs one sum only.", equals=1,
                   for_any=(unit_cost,))


# A retailer without demand orders no unit, so Eq. (2) misses the stock that it keeps for ever.
dead_stock = quantity("dead_stock i:retailer", "The stock that retailer i keeps for ever if it has no demand.",
                      r"I^{0}_{#1}", "whole")
define("dead-stock", "The stock of a retailer without demand", dead_stock(i),
       cases((Si, Eq(rate(i), 0)), (0, True)), assumptions=Si >= 0, is_definition=True)
directly("dead-stock", lambda: cases((net_stock(Li + 1, plus), Eq(rate(i), 0)), (0, True)), ARRIVED,
         "None of the demands is the retailer's.")

stocked = clears_backlog & (Eq(i, 0) | (Si >= 0))

on_hand = quantity("position_on_hand i:site", "The mean stock on hand, by positions.", "E I_{#1}")
_stored = Sum(units_per_period(p0) * periods_in_stock(0, L0, p0), (p0, 1, top()))


def _in_stock(at_warehouse: Expr, at_retailer: Expr) -> Expr:
    """Return the mean stock at installation i by cases: `at_warehouse` for i = 0, and `at_retailer` for a retailer.

    A retailer without demand is a third case, and keeps its S_i units.
    """
    return cases((at_warehouse, Eq(i, 0)), (dead_stock(i), Eq(rate(i), 0)), (at_retailer, True))


define("position-on-hand", "Stock on hand", on_hand(i),
       _in_stock(_stored, theta * _sum_over_positions(periods_held(i, p0), most_held * _units_left)),
       assumptions=stocked)


@derivation("position-on-hand")
def _on_hand() -> Steps:
    """Yield the steps that show that the mean stock on hand at installation i is a sum over the units' positions.

    Each term is the mean number of units per period that are ordered at the warehouse position p_0, times their mean
    time in stock at i. That is Little's law.
    """
    left = Mean(plus(Y - total(0, t)))
    by_position = Sum(units_per_period(p0) * Sum(Pr(total(0, t) < p0), (t, L0 + 1, oo)), (p0, 1, top()))
    at_retailer = stock_by_units(i, Li + 1)
    yield Step(net_stock(Li + 1, plus), ARRIVED)
    yield Step(_in_stock(Sum(falls(left, t), (t, L0 + 1, oo)), at_retailer),
               "The warehouse's stock is what the later periods take of it. For a retailer, use stock-by-units.",
               by=telescoping(left, t), meanings=(stock_after,))
    yield Step(_in_stock(by_position, at_retailer), f"Count the warehouse's units by their position. {CROSSED}",
               conclusions=(units_per_period,), over=(t,))
    yield Step(_in_stock(by_position, theta * per_period(time_on_shelf(Li + 1))), "And so the retailer's.",
               meanings=(stock_by_units,), for_any=(units_per_period,), over=(p0,))
    yield stated("position-on-hand", "These are the mean times of a unit in stock.", conclusions=(periods_held,))


backorders = quantity("position_backorders i:site", "The mean backorders, by positions.", "E B_{#1}")
_retailer_short = theta * _sum_over_positions(periods_short(i, p0), _short_left)
define("position-backorders", "Backorders", backorders(i),
       cases((_sum_over_positions(unit_delay(p0), _delay_left), Eq(i, 0)), (_retailer_short, True)),
       assumptions=stocked)


def _per_unit_ordered(e: Expr) -> Expr:
    """Return ρ a + W rewritten as ρ (a + W/ρ), or `e` unchanged if it does not have that form.

    ρ is the number of units per period at p_0, and W is a sum over u of multiples of `waiting(p_0, u)`, the probability
    that a demand with u demands after it waits for its unit to be ordered at p_0. W is zero wherever ρ is, so nothing
    is lost.
    """

    def is_sum_of_waits(term: Expr) -> bool:
        """Return whether the term is a sum over u whose summand has the factor `waiting(p_0, u)`.

        That is the probability that a demand with u demands after it waits for its unit to be ordered at position p_0.
        """
        return isinstance(term, Sum) and term.variables == [u] and waiting(p0, u) in Mul.make_args(term.function)

    units = units_per_period(p0)
    terms = Add.make_args(e)
    waits = [term for term in terms if is_sum_of_waits(term)]
    if waits and all(term in waits or units in Mul.make_args(term) for term in terms):
        return units * Add(*(term / units for term in terms))
    return e


NONE_WAITS = Fact("A sum of terms from 0 to ρ(p_0) is zero where ρ(p_0) is, so it is ρ(p_0) times a value per unit.",
                  _per_unit_ordered)


@derivation("position-backorders", needs=("waiting", "waiting-is-ordered"))
def _backorders() -> Steps:
    """Yield the steps that show that the mean backorders at installation i are a sum over the units' positions.

    Each term is the mean number of units per period that are ordered at the warehouse position p_0, times the mean time
    that a demand at i waits for such a unit. That is Little's law.
    """

    def short(at_warehouse: Expr, at_retailer: Expr) -> Expr:
        """Return the mean backorders by cases: `at_warehouse` for i = 0, and `at_retailer` for a retailer with demand.
        """
        return cases((at_warehouse, Eq(i, 0)), (_retailer_short, Eq(rate(i), 0)), (at_retailer, True))

    def given_unfilled(e: Expr) -> Expr:
        """Return the mean of `e` over the number b of demands whose units have not reached a retailer.

        That is Σ_b P(B = b) e, for an expression `e` in b. B is the warehouse's backorders plus its demand in the next
        L_i + 1 periods.
        """
        return Sum(Pr(Eq(unfilled(Li + 1), b)) * e, (b, 0, oo))

    def by_position(per_unit: Expr, waits: Expr) -> Expr:
        """Return the sum of ρ(p_0) `per_unit` over all positions, plus the sum of `waits` over the positions p_0 ≤ 0.

        ρ(p_0) is the mean number of units per period that are ordered at position p_0. `per_unit` is the mean backorder
        time of such a unit once it is ordered, and `waits` is the backorder time per period before those orders.
        """
        return per_period(per_unit) + Sum(waits, (p0, -oo, 0))

    def in_one_sum(per_unit: Expr, waits: Expr) -> Expr:
        """Return one sum over all positions of ρ(p_0) `per_unit`, with `waits` added to each term that has p_0 ≤ 0.

        ρ(p_0) is the mean number of units per period that are ordered at position p_0. `per_unit` is the mean backorder
        time of such a unit once it is ordered, and `waits` is the backorder time per period before those orders.
        """
        return Sum(cases((units_per_period(p0) * per_unit, p0 > 0), (units_per_period(p0) * per_unit + waits, True)),
                   POSITIONS)

    later = (r, 0, oo)
    has_come = share_reaches_stock(i, r)
    spare = -Mean(plus(own(i, r) - Si))
    owed = Sum(Pr(r < unfilled(0)), later)
    waits = Sum(waiting(p0, u), WHILE_WAITING)
    asked_for = Sum(Pr((requested < t) & (t <= larger(L0, requested))), (t, 0, oo))
    came = Sum(Pr((customer(p0) < t) & (t <= Li + 1 + larger(L0, requested))), (t, 0, oo))
    periods = (Sum(periods_under_way(0), later), Sum(has_come * periods_under_way(Li + 1), later))
    yield Step(net_stock(Li + 1, minus), ARRIVED)
    yield Step(short(owed, given_unfilled(-spare.xreplace({r: b}))),
               "The warehouse's backorders are its last demands. At a retailer, condition on the number b of demands "
               "whose units have not arrived.", for_any=(units_per_period, periods_short), over=(p0,))
    yield Step(short(owed, given_unfilled(Sum(falls(spare, r), (r, 0, b - 1)))),
               "Add up what each of those demands adds to the backorders.", by=telescoping(spare, r))
    yield Step(short(owed, given_unfilled(Sum(has_come * is_own, (r, 0, b - 1)))),
               "It adds one if it is the retailer's, and so are S_i of the r later ones.",
               meanings=(share_reaches_stock,))
    yield Step(short(Sum(undelivered(0, r), later), theta * Sum(has_come * undelivered(Li + 1, r), later)),
               "Add up over b first.", by=MEANS, for_any=(share_reaches_stock,), over=(r,))
    yield Step(short(by_position(periods[0], Sum(waiting(p0, r), later)),
                     theta * by_position(periods[1], Sum(has_come * waiting(p0, r), later))),
               "Sort the units that have not arrived by their position.", meanings=(undelivered,),
               for_any=(units_per_period, waiting, share_reaches_stock), over=(p0, t, r))
    yield Step(short(by_position(periods[0], waits), theta * by_position(periods[1], waits_for_order)),
               "A demand that waits for an order has fewer than −S_0 later ones, and fewer than −p_0.",
               for_any=(overshoot, share_reaches_stock))
    yield Step(short(by_position(asked_for, waits), theta * by_position(came, waits_for_order)),
               "Add up over r, which leaves the periods t before which the unit is wanted and not there.",
               meanings=(share_reaches_stock,))
    late = from_order(customer_waits)
    yield Step(short(by_position(delay_from_order, waits), theta * by_position(late, waits_for_order)),
               "Count those periods.")
    yield Step(short(in_one_sum(delay_from_order, waits), theta * in_one_sum(late, waits_for_order)), "Join the sums.",
               for_any=(units_per_period, waiting, share_reaches_stock), over=(p0, u))
    yield stated("position-backorders", "These are ρ(p_0) times the mean waits for a unit.", by=NONE_WAITS,
                 conclusions=(unit_delay, periods_short), for_any=(units_per_period, waiting, share_reaches_stock),
                 over=(p0, u))


total_cost = quantity("position_total_cost", "The long-run cost per period, by positions.", "L")
define("position-total", "The long-run cost, retailers without demand included", total_cost(),
       ordered_cost() + Sum(hi * dead_stock(i), (i, 1, N)), assumptions=clears_backlog, each_retailer=Si >= 0)


@derivation("position-total", needs=("lead-time-cost", "eq-2", "unit-cost-any"))
def _total_cost() -> Steps:
    """Yield the steps that show that the cost by positions, Eq. (2), equals the cost by lead-time demand.

    The latter charges each installation for its mean stock and backorders at the end of a period. The holding cost of
    retailers without demand is added to Eq. (2), which misses it.
    """
    yield Step(cost_of_a_period(), f"{PAYS} This is what lead-time-cost is equal to.")
    yield Step(h0 * on_hand(0) + b0 * backorders(0) + Sum(hi * on_hand(i) + pi * backorders(i), (i, 1, N)),
               "By Little's law each of these means is a sum over positions.", meanings=(on_hand, backorders),
               over=(i,))
    yield stated("position-total", "Collect the terms of each position into C(p_0).", meanings=(periods_in_stock,),
                 for_any=(units_per_period, periods_held, periods_short, unit_delay), over=(p0, i))


fill_rate = quantity("position_fill_rate i:site", "The part of demand that is met at once, by positions.",
                     r"\beta_{#1}")
_prompt = Sum(units_per_period(p0) * below(0, L0, p0), (p0, 1, top())) / lam0
define("position-fill-rate", "The part of demand that is met at once", fill_rate(i),
       cases((_prompt, Eq(i, 0)),
             (_sum_over_positions(arrives_in_time(i, p0), most_prompt * _units_left) / lam0, True)),
       assumptions=stocked & (rate(i) > 0))


@derivation("position-fill-rate")
def _fill_rate() -> Steps:
    """Yield the steps that show that installation i's fill rate is the part of its units that arrive in time."""

    def met(at_warehouse: Expr, at_retailer: Expr) -> Expr:
        """Return the part of demand that is met at once, by cases: `at_warehouse` for i = 0, or else `at_retailer`."""
        return cases((at_warehouse, Eq(i, 0)), (at_retailer, True))

    left = (Mean(plus(Y - total(0, L0))) - Mean(plus(Y - total(0, L0 + 1)))) / lam0
    yield Step(met_at_once(), MEETS)
    fall = (stock_by_units(i, Li) - stock_by_units(i, Li + 1)) / rate(i)
    yield Step(met(left, fall), "That is the fall of its stock over the period.", meanings=(stock_after,))
    yield Step(met(_prompt, fall), f"Count the warehouse's units by their position. {CROSSED}",
               conclusions=(units_per_period,))
    yield Step(met(_prompt, per_period(time_on_shelf(Li) - time_on_shelf(Li + 1)) / lam0), "And so the retailer's.",
               meanings=(stock_by_units,), for_any=(units_per_period,), over=(p0,))
    yield stated("position-fill-rate", "A unit that came a period sooner would lie a period longer just if it is in "
                                       "time.", conclusions=(arrives_in_time,))
