"""The cost by lead-time demand. It is not in the paper, and holds for both policies and all levels.

The warehouse owes B_0 = (D_0^(L_0+1) - Y)^+ units, each to retailer i with probability lambda_i / lambda_0.
That retailer's net stock at the end of a period is S_i - B_i - D_i^(L_i+1).
"""

from collections.abc import Callable

from sympy import Eq, Expr, KroneckerDelta, Sum, binomial, oo

from .chain import NET_STOCK, single_cost
from .demand import at_least, below, demand, retailer_share, shortfall, surplus
from .events import Mean, Pr, Y, own, total
from .facts import MEANS, equality
from .machinery.quantity import Least, Rest, quantity
from .machinery.record import cases, define, plus, smaller
from .machinery.steps import Step, Steps, computed, derivation, directly, proposition, stated
from .policy import top
from .symbols import (
    L0,
    S0,
    Li,
    N,
    Si,
    b,
    b0,
    d,
    demand_cut,
    h0,
    hi,
    i,
    j,
    k,
    lam0,
    m,
    pi,
    rate,
    s,
    stationary,
    t,
    theta,
    y,
)


def _mean(given_y: Expr) -> Expr:
    return Sum(stationary(y) * given_y, (y, S0, top()))


_backorders = plus(total(0, L0 + 1) - Y)


def unfilled(periods: Expr | int) -> Expr:
    """The demands whose units have not arrived: the warehouse's backorders, and the demands of the next periods."""
    return _backorders + total(0, L0 + 1 + periods) - total(0, L0 + 1)


owed = quantity("owed b:count", "The probability that the warehouse has b backorders.", r"P\left(B_0 = #1\right)")
define("law-b0", "The warehouse's backorders", owed(b),
       cases((_mean(below(0, L0 + 1, y + 1)), Eq(b, 0)), (_mean(demand(0, L0 + 1, y + b)), True)))
directly("law-b0", lambda: Pr(Eq(_backorders, b)), NET_STOCK, "Condition on Y = y.")

# With z = 1 - theta + theta v, E[v^B_i | Y = y] is z^(-y) E[z^D] plus the sum over d < y of
# P(D = d) (1 - z^(d - y)). The finite form reads off the coefficient of v^k. It cancels heavily, so it serves
# the exact closed forms, and the series serves numbers.
thinning_coefficient = quantity("thinning_coefficient i:retailer k:count m:whole",
                                "The coefficient of v^k in (1 - θ + θ v)^m, where θ is retailer i's part of demand.",
                                r"\left[v^{#2}\right] z_{#1}^{#3}", formerly="power")
define("thinning-coefficient", "Eq. (9), continued to negative powers", thinning_coefficient(i, k, m),
       binomial(m, k) * theta**k * (1 - theta) ** (m - k),
       assumptions=theta < 1, formerly="thinning", is_definition=True)
_whole_power = thinning_coefficient(i, k, d - y)
_covered = Sum(demand(0, L0 + 1, d) * (KroneckerDelta(k, 0) - _whole_power), (d, 0, y - 1))
_finite = Sum(thinning_coefficient(i, j, -y) * demand(i, L0 + 1, k - j), (j, 0, k)) + _covered
_most = plus(demand_cut(L0 + 1) - S0)
_series = Sum(owed(b) * retailer_share(i, k, b), (b, k, _most)) + Rest(at_least(0, L0 + 1, _most + S0 + 1))

owed_to = quantity("owed_to i:retailer k:count", "The probability that the warehouse owes retailer i just k units.",
                   r"P\left(B_{#1} = #2\right)")
define("law-bi", "What the warehouse owes one retailer", owed_to(i, k),
       cases((owed(k), Eq(rate(i), lam0)), (_mean(_finite), True)),
       computed=cases((owed(k), Eq(rate(i), lam0)), (_series, True)))


_two_powers = Sum(thinning_coefficient(i, j, -y) * thinning_coefficient(i, k - j, d), (j, 0, k))
VANDERMONDE = equality("Vandermonde's identity: the coefficients of z^(d−y) are those of z^(−y) times z^d.",
                       _whole_power, _two_powers)


@derivation("law-bi")
def _owed_to() -> Steps:
    def given_y(e: Expr) -> Expr:
        return cases((owed(k), Eq(rate(i), lam0)), (_mean(e), True))

    def over_demand(e: Expr, first: Expr | int = 0) -> Expr:
        return Sum(demand(0, L0 + 1, d) * e, (d, first, oo))

    by_factor = Sum(thinning_coefficient(i, j, -y) * over_demand(thinning_coefficient(i, k - j, d)), (j, 0, k))
    yield Step(Pr(Eq(own(i, _backorders), k)), "Of the warehouse's backorders, k are retailer i's.")
    yield Step(given_y(over_demand(_whole_power, plus(y)) + KroneckerDelta(k, 0) * below(0, L0 + 1, y)),
               "Condition on Y = y and on the demand d. There are d − y backorders, or none.")
    yield Step(given_y(over_demand(_whole_power) + _covered), "Let the first sum run over all d, and take that back.",
               for_any=(thinning_coefficient,))
    yield Step(given_y(over_demand(_two_powers) + _covered), "Split the power.", by=VANDERMONDE)
    yield Step(given_y(by_factor + _covered), "Add up over d first.", for_any=(thinning_coefficient,), over=(j,))
    yield stated("law-bi", "The retailer's part of all the demand is its own demand.")
    yield computed("law-bi", "Or condition on the number b of backorders.", equals=1, meanings=(owed,))


def net_stock(periods: Expr, measure: Callable[[Expr], Expr]) -> Expr:
    """The mean of a measure of the net stock of installation i, so many periods after its position was fixed."""
    return cases((Mean(measure(Y - total(0, periods))), Eq(i, 0)),
                 (Mean(measure(Si - own(i, unfilled(periods)))), True))


def minus(value: Expr) -> Expr:
    return plus(-value)


STANDS = "The warehouse starts from Y. A retailer starts from S_i, less what the warehouse owes it."

stock_after = quantity("stock_after i:site t:count", "The mean stock that t periods of demand leave at installation i.",
                       r"E\left(S_{#1} - B_{#1} - D_{#1}^{#2}\right)^+", formerly="stock")
define("stock-after", "Stock left after t periods of demand", stock_after(i, t),
       cases((_mean(surplus(0, t, y)), Eq(i, 0)),
             (Sum(owed_to(i, k) * surplus(i, t, Si - k), (k, 0, Si - 1)), True)), formerly="stock")
directly("stock-after", lambda: net_stock(t, plus), STANDS, "Condition on that start.", meanings=(owed_to, surplus))

ARRIVED = f"{STANDS} All of that is there L_i periods on, and no more."
on_hand = quantity("on_hand i:site", "The mean stock on hand at the end of a period.", "E I_{#1}")
define("on-hand", "Stock on hand", on_hand(i), stock_after(i, Li + 1), is_definition=True)
directly("on-hand", lambda: net_stock(Li + 1, plus), ARRIVED, "That is the stock after L_i + 1 periods of demand.",
         meanings=(stock_after,))

backorders = quantity("backorders i:site", "The mean backorders at the end of a period.", "E B_{#1}")


def _short(own_demands: Expr) -> Expr:
    return cases((_mean(shortfall(0, L0 + 1, y)), Eq(i, 0)),
                 (plus(-Si), Eq(rate(i), 0)),
                 (on_hand(i) - Si + own_demands, True))


define("backorders", "Backorders", backorders(i), _short(theta * backorders(0) + rate(i) * (Li + 1)))


@derivation("backorders")
def _backorders_at() -> Steps:
    later = Mean(total(0, L0 + Li + 2)) - Mean(total(0, L0 + 1))
    yield Step(net_stock(Li + 1, minus), ARRIVED)
    yield Step(_short(Mean(own(i, unfilled(Li + 1)))), "At the warehouse, condition on Y = y. At a retailer, the "
               "backorders are the stock on hand less the net stock.", meanings=(on_hand,))
    yield Step(_short(theta * (backorders(0) + later)), "The retailer has its part of each kind of demand.", by=MEANS)
    yield stated("backorders", "Insert the mean demand.", by=MEANS)


fill_rate = quantity("fill_rate i:site", "The part of demand that is met at once.", r"\beta_{#1}")
define("fill-rate", "The part of demand that is met at once", fill_rate(i),
       (stock_after(i, Li) - stock_after(i, Li + 1)) / rate(i), assumptions=rate(i) > 0)


def met_at_once() -> Expr:
    def met(before: Expr, after: Expr) -> Expr:
        return Mean(smaller(plus(before), before - after))

    at_warehouse = met(Y - total(0, Li), Y - total(0, Li + 1))
    at_retailer = met(Si - own(i, unfilled(Li)), Si - own(i, unfilled(Li + 1)))
    return cases((at_warehouse, Eq(i, 0)), (at_retailer, True)) / rate(i)


MEETS = f"{STANDS} In period L_i it meets as much demand as it has stock for."
directly("fill-rate", met_at_once, MEETS, "That is the fall of its stock over the period.", meanings=(stock_after,))


def cost_at(level: Expr, demands: Expr) -> Expr:
    """The cost of installation i, if its level has to cover these demands."""
    return hi * Mean(plus(level - demands)) + pi * Mean(plus(demands - level))


def warehouse_cost_at(position: Expr) -> Expr:
    return cost_at(position, total(0, L0 + 1)).xreplace({hi: h0, pi: b0})


delayed, undelayed = own(i, unfilled(Li + 1)), total(i, Li + 1)
"""The demands that a retailer's level has to cover, and those that it would if the warehouse owed nothing."""


def cost_of_a_period() -> Expr:
    return warehouse_cost_at(Y) + Sum(cost_at(Si, delayed), (i, 1, N))


PAYS = f"Each installation pays for its stock and its backorders at the end of a period. {ARRIVED}"
total_cost = quantity("total_cost", "The long-run cost per period, by lead-time demand.", "L")
define("lead-time-cost", "The long-run cost, by lead-time demand", total_cost(),
       single_cost() + Sum(hi * on_hand(i) + pi * backorders(i), (i, 1, N)), is_definition=True)
directly("lead-time-cost", cost_of_a_period, PAYS, "Insert those means.", meanings=(single_cost, on_hand, backorders),
         over=(i,))

newsvendor_level = quantity("newsvendor_level i:site", "The best level of installation i if it never suffered a delay.",
                            "S_{#1}^{l}", "whole")
define("eq-18", "A retailer's best level with no delay", newsvendor_level(i), equation="18",
       assumptions=hi > 0, printed=Least(s, below(i, Li + 1, s + 1) - pi / (hi + pi)))


def one_more(level: Expr, demands: Expr) -> Expr:
    return cost_at(level + 1, demands) - cost_at(level, demands)


def best_level(demands: Expr) -> Expr:
    """The least best level from zero on, since the cost is convex."""
    return Least(s, one_more(s, demands) / (hi + pi))


@proposition("newsvendor-convex", {i: "site", s: "whole"})
def _newsvendor_convex() -> Steps:
    yield Step(one_more(s, undelayed), "What one more unit adds at the level s.")
    yield Step(one_more(s + 1, undelayed), "The next one adds no less.", at_least=True)


@derivation("eq-18", needs=("newsvendor-convex",))
def _newsvendor_level() -> Steps:
    yield Step(best_level(undelayed),
               "The cost is convex in the level. So the least best level s ≥ 0 is the first at which one more unit "
               "does not lower the cost. Dividing by h_i + p_i > 0 keeps the sign.")
    yield stated("eq-18", "That unit costs h_i if the demand is at most s, and saves p_i if not.")
