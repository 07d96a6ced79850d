"""Section 5: from one unit to the long run. Eq. (2), and stock and service by Little's law."""

from sympy import Eq, Expr, Sum, oo

from .demand import at_least, below, idle, shortfall, visits
from .orders import order_law, units
from .policy import reset, top
from .record import Rest, Tail, cases, define, plus, quantity, smaller
from .symbols import L0, S0, M, N, Si, b0, demand_cut, hi, i, k, lam0, p0, pi, q, rate, theta, y
from .unit_costs import held, most_held, most_prompt, most_short, prompt, short, unit_cost
from .warehouse_times import unit_delay

_positions = (p0, smaller(S0, 0) - demand_cut(1), top())
# Since Y >= S_0, rho(p_0) <= P(D > S_0 - p_0). That bounds the units per period at the positions left out.
_units_left = shortfall(0, 1, demand_cut(1) + 1)
# At most -S_0 demands wait in a period. To be ordered that low, a demand must see more than the cut
# in one of the periods that it has left, and their mean number is at most U(-S_0).
_waits_left = plus(-S0) * visits(0, -S0) * at_least(0, 1, demand_cut(1) + 1)
_short_left = most_short * _units_left + _waits_left
_delay_left = (L0 + 1) * _units_left + _waits_left


def _flow(per_unit: Expr, left: Expr) -> Expr:
    return Sum(units(p0) * per_unit, _positions) + Rest(left)


# The holding term bounds h_i E[T_i^+], so that the bound serves Eq. (8) as printed too.
cost_left = quantity("cost_left", r"\bar{L}_{#1}")
define("cost-left", "A bound on a retailer's cost at the positions left out", cost_left(i),
       cases((theta * (hi * visits(i, Si) * (_units_left + _waits_left) + pi * _short_left), rate(i) > 0),
             (0, True)))
_cost_left = Sum(cost_left(i), (i, 1, N)) + b0 * _delay_left

_by_order = Sum(order_law(y, q) * Sum(unit_cost(y - k), (k, 0, q - 1)), (q, M, oo), (y, S0, top()))
# A larger order needs a demand above M + the cut, and holds each position at most once.
_largest = M + reset() - S0 + demand_cut(1)
_orders_left = at_least(0, 1, M + demand_cut(1) + 1) * Sum(unit_cost(p0), _positions) + _cost_left

ordered_cost = quantity("ordered_cost", r"L\left(S_0, S_1, \ldots, S_N\right)")
define("eq-2", "The long-run cost, by positions", ordered_cost(), equation="2",
       printed=_by_order, tails=(Tail(_by_order, _largest, _orders_left),),
       computed=_flow(unit_cost(p0), _cost_left))

# A retailer without demand orders no unit, so Eq. (2) misses the stock that it keeps for ever.
dead_stock = quantity("dead_stock", r"I^{0}_{#1}", "whole")
define("dead-stock", "The stock of a retailer without demand", dead_stock(i),
       cases((Si, Eq(rate(i), 0)), (0, True)))

total_cost = quantity("position_total_cost", "L")
define("position-total", "The long-run cost, retailers without demand included", total_cost(),
       ordered_cost() + Sum(hi * dead_stock(i), (i, 1, N)))

on_hand = quantity("position_on_hand", "E I_{#1}")
define("position-on-hand", "Stock on hand", on_hand(i),
       cases((Sum(units(p0) * idle(0, L0, p0), (p0, 1, top())), Eq(i, 0)),
             (dead_stock(i), Eq(rate(i), 0)),
             (theta * _flow(held(i, p0), most_held * _units_left), True)))

backorders = quantity("position_backorders", "E B_{#1}")
define("position-backorders", "Backorders", backorders(i),
       cases((_flow(unit_delay(p0), _delay_left), Eq(i, 0)),
             (theta * _flow(short(i, p0), _short_left), True)))

fill_rate = quantity("position_fill_rate", r"\beta_{#1}")
define("position-fill-rate", "The part of demand that is met at once", fill_rate(i),
       cases((Sum(units(p0) * below(0, L0, p0), (p0, 1, top())) / lam0, Eq(i, 0)),
             (_flow(prompt(i, p0), most_prompt * _units_left) / lam0, True)),
       assumptions=rate(i) > 0)
