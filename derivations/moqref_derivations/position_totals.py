"""Section 5: from one unit to the long run. Eq. (2), and stock and service by Little's law."""

from sympy import Eq, Expr, Sum, oo

from .demand import at_least, below, periods_below, periods_in_stock, shortfall
from .events import Pr
from .orders import covers, order_law, units_per_period
from .policy import R, clears_backlog, top
from .quantity import Rest, quantity
from .record import Tail, cases, define, plus, smaller
from .steps import Step, Steps, computed, derivation, stated
from .symbols import L0, S0, M, N, Si, b0, demand_cut, hi, i, k, lam0, p0, pi, q, rate, theta, y
from .unit_costs import arrives_in_time, most_held, most_prompt, most_short, periods_held, periods_short, unit_cost
from .warehouse_times import unit_delay

_positions = (p0, smaller(S0, 0) - demand_cut(1), top())
# Since Y >= S_0, rho(p_0) <= P(D > S_0 - p_0). That bounds the units per period at the positions left out.
_units_left = shortfall(0, 1, demand_cut(1) + 1)
# At most -S_0 demands wait in a period. To be ordered that low, a demand must see more than the cut
# in one of the periods that it has left, and their mean number is at most U(-S_0).
_waits_left = plus(-S0) * periods_below(0, -S0) * at_least(0, 1, demand_cut(1) + 1)
_short_left = most_short * _units_left + _waits_left
_delay_left = (L0 + 1) * _units_left + _waits_left


def _flow(per_unit: Expr, left: Expr) -> Expr:
    return Sum(units_per_period(p0) * per_unit, _positions) + Rest(left)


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
       printed=_by_order, tails=(Tail(_by_order, _largest, _orders_left),),
       computed=_flow(unit_cost(p0), _cost_left))


@derivation("eq-2", for_any=(unit_cost,))
def _regrouping() -> Steps:
    yield Step(Sum(Pr(covers) * unit_cost(p0), (p0, -oo, oo)), "Charge each unit to the period in which it is ordered.")
    yield stated("eq-2", "Sort the periods by where their order ends, and by its size.")
    yield computed("eq-2", "Or sort the units by their position, which needs one sum only.", equals=1)


# A retailer without demand orders no unit, so Eq. (2) misses the stock that it keeps for ever.
dead_stock = quantity("dead_stock i:retailer", "The stock that retailer i keeps for ever if it has no demand.",
                      r"I^{0}_{#1}", "whole")
define("dead-stock", "The stock of a retailer without demand", dead_stock(i),
       cases((Si, Eq(rate(i), 0)), (0, True)), assumptions=Si >= 0)

total_cost = quantity("position_total_cost", "The long-run cost per period, by positions.", "L")
define("position-total", "The long-run cost, retailers without demand included", total_cost(),
       ordered_cost() + Sum(hi * dead_stock(i), (i, 1, N)), assumptions=clears_backlog)

on_hand = quantity("position_on_hand i:site", "The mean stock on hand, by positions.", "E I_{#1}")
define("position-on-hand", "Stock on hand", on_hand(i),
       cases((Sum(units_per_period(p0) * periods_in_stock(0, L0, p0), (p0, 1, top())), Eq(i, 0)),
             (dead_stock(i), Eq(rate(i), 0)),
             (theta * _flow(periods_held(i, p0), most_held * _units_left), True)),
       assumptions=clears_backlog)

backorders = quantity("position_backorders i:site", "The mean backorders, by positions.", "E B_{#1}")
define("position-backorders", "Backorders", backorders(i),
       cases((_flow(unit_delay(p0), _delay_left), Eq(i, 0)),
             (theta * _flow(periods_short(i, p0), _short_left), True)),
       assumptions=clears_backlog)

fill_rate = quantity("position_fill_rate i:site", "The part of demand that is met at once, by positions.",
                     r"\beta_{#1}")
define("position-fill-rate", "The part of demand that is met at once", fill_rate(i),
       cases((Sum(units_per_period(p0) * below(0, L0, p0), (p0, 1, top())) / lam0, Eq(i, 0)),
             (_flow(arrives_in_time(i, p0), most_prompt * _units_left) / lam0, True)),
       assumptions=clears_backlog & (rate(i) > 0))
