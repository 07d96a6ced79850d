"""The long-run cost by lead-time demand. It is not in the paper, and holds for every policy and all levels.

The record `lead-time-cost` is built up in four steps. Y is the warehouse's position after ordering, whose law is α
(chain.py), and D_i^t is the demand of t periods at installation i (demand.py).

    1. law-b0. What the warehouse has ordered has arrived L_0 periods later. At the end of that period it owes the
       retailers B_0 = (D_0^(L_0+1) - Y)^+ units.
    2. law-bi. Each of those units is owed to retailer i with probability θ = λ_i/λ_0. Their number is B_i.
    3. on-hand and backorders. All else that the retailer has ordered arrives in its lead time, so its net stock at
       the end of a period is S_i - B_i - D_i^(L_i+1). The positive part is on hand, and the negative part is owed.
    4. lead-time-cost. The cost is the warehouse's, plus h_i times the mean stock on hand and p_i times the mean
       backorders at each retailer.

Step 1 has L_0 + 1 periods of demand because of the paper's order of events. In each period the warehouse orders first,
and the retailers' orders reach it afterwards. So from one of its orders until the end of the period in which that
arrives, it receives the retailers' orders L_0 + 1 times.

To follow the computation, read the calls of `define`. The derivation after each one proves it, and starts from the
random variables of events.py: total(i, t) is D_i^t, and own(i, r) is retailer i's part of r demands.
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


def _mean_over_position(given_y: Expr) -> Expr:
    """Return Σ_y α_y `given_y`: the long-run mean, over the warehouse's position y, of an expression in y."""
    return Sum(stationary(y) * given_y, (y, S0, top()))


_warehouse_backorders = plus(total(0, L0 + 1) - Y)  # the random number B_0


def unfilled(periods: Expr | int) -> Expr:
    """Return the random number B_0 + D, the warehouse's backorders plus its demand D in the next `periods` periods.

    If shipping takes that many periods, these are the demands whose units have not reached a retailer by then.
    """
    return _warehouse_backorders + total(0, L0 + 1 + periods) - total(0, L0 + 1)


# Step 1. Given Y = y, the warehouse owes nothing if the demand of L_0 + 1 periods is at most y, and it owes b ≥ 1 units
# if that demand is y + b.
owed = quantity("owed b:count", "The probability that the warehouse has b backorders.", r"P\left(B_0 = #1\right)")
define("law-b0", "The warehouse's backorders", owed(b),
       cases((_mean_over_position(below(0, L0 + 1, y + 1)), Eq(b, 0)),
             (_mean_over_position(demand(0, L0 + 1, y + b)), True)))
directly("law-b0", lambda: Pr(Eq(_warehouse_backorders, b)), NET_STOCK, "Condition on Y = y.")

# Step 2. The law of B_i has two equal forms: a series, which gives numbers, and a finite form, which gives the exact
# closed forms. The finite form subtracts nearly equal terms, so it is not used for numbers. To follow a number, go on
# to `_series` below.
#
# It comes from generating functions. With z = 1 - θ + θ v, the coefficient of v^k in z^m is the probability that k of m
# units are retailer i's. The same coefficient is defined for m < 0 too, where it is no probability.
thinning_coefficient = quantity("thinning_coefficient i:retailer k:count m:whole",
                                "The coefficient of v^k in (1 - θ + θ v)^m, where θ is retailer i's part of demand.",
                                r"\left[v^{#2}\right] z_{#1}^{#3}", formerly="power")
define("thinning-coefficient", "Eq. (9), continued to negative powers", thinning_coefficient(i, k, m),
       binomial(m, k) * theta**k * (1 - theta) ** (m - k),
       assumptions=theta < 1, formerly="thinning", is_definition=True)

# The finite form. Given Y = y and a demand D = d in L_0 + 1 periods, E[v^B_i] is z^(d - y) for d ≥ y, and 1 for d < y.
# Its mean over d is therefore
#
#     z^(-y) E[z^D]  +  Σ_{d < y} P(D = d) (1 - z^(d - y)),
#
# and P(B_i = k | Y = y) is the coefficient of v^k in that. E[z^D] is the generating function of the retailer's demand.
# So the first term is a product of two series in v, and the sum over j takes v^j from one and v^(k - j) from the other.
_power_d_minus_y = thinning_coefficient(i, k, d - y)
_correction_below_y = Sum(demand(0, L0 + 1, d) * (KroneckerDelta(k, 0) - _power_d_minus_y), (d, 0, y - 1))
_finite = Sum(thinning_coefficient(i, j, -y) * demand(i, L0 + 1, k - j), (j, 0, k)) + _correction_below_y

# The series adds up, over the warehouse's backorders b, P(B_0 = b) times the probability that k of b are retailer i's.
# It stops at b = _most_backorders. Since Y ≥ S_0, a larger b needs a demand above _most_backorders + S_0, and the
# probability of that bounds the rest.
_most_backorders = plus(demand_cut(L0 + 1) - S0)
_series = (Sum(owed(b) * retailer_share(i, k, b), (b, k, _most_backorders))
           + Rest(at_least(0, L0 + 1, _most_backorders + S0 + 1)))

# A retailer that has all the demand, λ_i = λ_0, is owed all the backorders.
owed_to = quantity("owed_to i:retailer k:count", "The probability that the warehouse owes retailer i just k units.",
                   r"P\left(B_{#1} = #2\right)")
define("law-bi", "What the warehouse owes one retailer", owed_to(i, k),
       cases((owed(k), Eq(rate(i), lam0)), (_mean_over_position(_finite), True)),
       computed=cases((owed(k), Eq(rate(i), lam0)), (_series, True)))


_product_of_powers = Sum(thinning_coefficient(i, j, -y) * thinning_coefficient(i, k - j, d), (j, 0, k))
VANDERMONDE = equality("Vandermonde's identity: the coefficients of z^(d−y) are those of z^(−y) times z^d.",
                       _power_d_minus_y, _product_of_powers)


@derivation("law-bi")
def _owed_to() -> Steps:
    """Yield the steps that derive P(B_i = k), the probability that the warehouse owes retailer i just k units.

    They give two forms: a finite sum from generating functions, and a series over the warehouse's backorders.
    """

    def over_position(given_y: Expr) -> Expr:
        """Return Σ_y α_y `given_y`, the mean over the warehouse's position y, or P(B_0 = k) if λ_i = λ_0.

        `given_y` is an expression in y for the probability that retailer i is owed k units. A retailer that has all the
        demand is owed all the warehouse's backorders B_0.
        """
        return cases((owed(k), Eq(rate(i), lam0)), (_mean_over_position(given_y), True))

    def over_demand(given_d: Expr, first: Expr | int = 0) -> Expr:
        """Return the sum of P(D = d) `given_d` over d ≥ `first`, where D is the demand of L_0 + 1 periods."""
        return Sum(demand(0, L0 + 1, d) * given_d, (d, first, oo))

    by_factor = Sum(thinning_coefficient(i, j, -y) * over_demand(thinning_coefficient(i, k - j, d)), (j, 0, k))
    yield Step(Pr(Eq(own(i, _warehouse_backorders), k)), "Of the warehouse's backorders, k are retailer i's.")
    yield Step(over_position(over_demand(_power_d_minus_y, plus(y)) + KroneckerDelta(k, 0) * below(0, L0 + 1, y)),
               "Condition on Y = y and on the demand d. There are d − y backorders, or none.")
    yield Step(over_position(over_demand(_power_d_minus_y) + _correction_below_y),
               "Let the first sum run over all d, and take that back.", for_any=(thinning_coefficient,))
    yield Step(over_position(over_demand(_product_of_powers) + _correction_below_y), "Split the power.", by=VANDERMONDE)
    yield Step(over_position(by_factor + _correction_below_y), "Add up over d first.",
               for_any=(thinning_coefficient,), over=(j,))
    yield stated("law-bi", "The retailer's part of all the demand is its own demand.")
    yield computed("law-bi", "Or condition on the number b of backorders.", equals=1, meanings=(owed,))


def net_stock(periods: Expr, measure: Callable[[Expr], Expr]) -> Expr:
    """Return E[measure(net stock)] at installation i after so many `periods` of demand, in the random variables.

    With t periods, the net stock is Y - D_0^t at installation 0, and S_i - B_i - D_i^t at a retailer, where B_i is what
    the warehouse owes it. The measure x^+ gives the mean stock on hand, and (-x)^+ gives the mean backorders.
    """
    return cases((Mean(measure(Y - total(0, periods))), Eq(i, 0)),
                 (Mean(measure(Si - own(i, unfilled(periods)))), True))


def minus(value: Expr) -> Expr:
    """Return the negative part max(-value, 0). Of a net stock, that is the backorders."""
    return plus(-value)


STANDS = "The warehouse starts from Y. A retailer starts from S_i, less what the warehouse owes it."

# Step 3. surplus(i, t, x) = E(x - D_i^t)^+ is the stock that t periods leave of x units. The warehouse starts from
# x = y, with probability α_y. A retailer that is owed k units starts from x = S_i - k, and has no stock if k ≥ S_i.
stock_after = quantity("stock_after i:site t:count", "The mean stock that t periods of demand leave at installation i.",
                       r"E\left(S_{#1} - B_{#1} - D_{#1}^{#2}\right)^+", formerly="stock")
define("stock-after", "Stock left after t periods of demand", stock_after(i, t),
       cases((_mean_over_position(surplus(0, t, y)), Eq(i, 0)),
             (Sum(owed_to(i, k) * surplus(i, t, Si - k), (k, 0, Si - 1)), True)), formerly="stock")
directly("stock-after", lambda: net_stock(t, plus), STANDS, "Condition on that start.", meanings=(owed_to, surplus))

ARRIVED = f"{STANDS} All of that is there L_i periods on, and no more."
on_hand = quantity("on_hand i:site", "The mean stock on hand at the end of a period.", "E I_{#1}")
define("on-hand", "Stock on hand", on_hand(i), stock_after(i, Li + 1), is_definition=True)
directly("on-hand", lambda: net_stock(Li + 1, plus), ARRIVED, "That is the stock after L_i + 1 periods of demand.",
         meanings=(stock_after,))

# These are what installation i owes its own customers. At a retailer they are not B_i of step 2, which it is owed.
backorders = quantity("backorders i:site", "The mean backorders at the end of a period.", "E B_{#1}")


def _backorders_by_cases(demand_to_cover: Expr) -> Expr:
    """Return the mean backorders at installation i, given the mean demand that a retailer's level has to cover.

    `demand_to_cover` is E[B_i + D_i^(L_i+1)]: what the warehouse owes the retailer, plus its demand over the lead time.
    A retailer's backorders are its stock on hand less its net stock, which is S_i less that demand. Without demand they
    are (-S_i)^+. At installation 0 they are the mean over the position y of E(D_0^(L_0+1) - y)^+.
    """
    return cases((_mean_over_position(shortfall(0, L0 + 1, y)), Eq(i, 0)),
                 (plus(-Si), Eq(rate(i), 0)),
                 (on_hand(i) - Si + demand_to_cover, True))


# A retailer's level has to cover E[B_i] = θ E[B_0] units that it is owed, and a mean demand of λ_i (L_i + 1).
define("backorders", "Backorders", backorders(i), _backorders_by_cases(theta * backorders(0) + rate(i) * (Li + 1)))


@derivation("backorders")
def _backorders_at() -> Steps:
    """Yield the steps that derive the mean backorders at installation i at the end of a period."""
    later_demand = Mean(total(0, L0 + Li + 2)) - Mean(total(0, L0 + 1))
    yield Step(net_stock(Li + 1, minus), ARRIVED)
    yield Step(_backorders_by_cases(Mean(own(i, unfilled(Li + 1)))),
               "At the warehouse, condition on Y = y. At a retailer, the backorders are the stock on hand less the "
               "net stock.", meanings=(on_hand,))
    yield Step(_backorders_by_cases(theta * (backorders(0) + later_demand)),
               "The retailer has its part of each kind of demand.", by=MEANS)
    yield stated("backorders", "Insert the mean demand.", by=MEANS)


# The demand that a period meets at once is the stock before its demand less the stock after it.
fill_rate = quantity("fill_rate i:site", "The part of demand that is met at once.", r"\beta_{#1}")
define("fill-rate", "The part of demand that is met at once", fill_rate(i),
       (stock_after(i, Li) - stock_after(i, Li + 1)) / rate(i), assumptions=rate(i) > 0)


def met_at_once() -> Expr:
    """Return the fill rate of installation i: the mean demand per period that is met from stock at once, over λ_i.

    It is written as a mean over the warehouse's random position and the random demand.
    """

    def met(before: Expr, after: Expr) -> Expr:
        """Return the mean demand met from stock in a period in which the net stock falls from `before` to `after`."""
        return Mean(smaller(plus(before), before - after))

    at_warehouse = met(Y - total(0, Li), Y - total(0, Li + 1))
    at_retailer = met(Si - own(i, unfilled(Li)), Si - own(i, unfilled(Li + 1)))
    return cases((at_warehouse, Eq(i, 0)), (at_retailer, True)) / rate(i)


MEETS = f"{STANDS} In period L_i it meets as much demand as it has stock for."
directly("fill-rate", met_at_once, MEETS, "That is the fall of its stock over the period.", meanings=(stock_after,))


def cost_at(level: Expr, demands: Expr) -> Expr:
    """Return h_i E(level - demands)^+ + p_i E(demands - level)^+, the mean cost of a period at installation i.

    `demands` is the random number of units that the base stock `level` has to cover.
    """
    return hi * Mean(plus(level - demands)) + pi * Mean(plus(demands - level))


def warehouse_cost_at(position: Expr) -> Expr:
    """Return h_0 E(position - D)^+ + b_0 E(D - position)^+, where D is the demand of L_0 + 1 periods.

    That is the mean cost of a period at installation 0, from this position after ordering.
    """
    return cost_at(position, total(0, L0 + 1)).xreplace({hi: h0, pi: b0})


delayed = own(i, unfilled(Li + 1))
"""The demands B_i + D_i^(L_i+1) that a retailer's level has to cover."""

undelayed = total(i, Li + 1)
"""The demands D_i^(L_i+1) that it would have to cover if the warehouse never owed anything."""


def cost_of_a_period() -> Expr:
    """Return the long-run mean holding and backlog cost of a period, of the warehouse and all retailers.

    It is written in means over the warehouse's random position and the random demand.
    """
    return warehouse_cost_at(Y) + Sum(cost_at(Si, delayed), (i, 1, N))


PAYS = f"Each installation pays for its stock and its backorders at the end of a period. {ARRIVED}"

# Step 4. single_cost() is the cost at installation 0 (chain.py), and the sum is over the retailers.
total_cost = quantity("total_cost", "The long-run cost per period, by lead-time demand.", "L")
define("lead-time-cost", "The long-run cost, by lead-time demand", total_cost(),
       single_cost() + Sum(hi * on_hand(i) + pi * backorders(i), (i, 1, N)), is_definition=True)
directly("lead-time-cost", cost_of_a_period, PAYS, "Insert those means.", meanings=(single_cost, on_hand, backorders),
         over=(i,))

# The least level s ≥ 0 with P(D_i^(L_i+1) ≤ s) ≥ p_i / (h_i + p_i).
newsvendor_level = quantity("newsvendor_level i:site", "The best level of installation i if it never suffered a delay.",
                            "S_{#1}^{l}", "whole")
define("eq-18", "A retailer's best level with no delay", newsvendor_level(i), equation="18",
       assumptions=hi > 0, printed=Least(s, below(i, Li + 1, s + 1) - pi / (hi + pi)))


def one_more(level: Expr, demands: Expr) -> Expr:
    """Return by how much installation i's mean cost rises if its base stock goes from `level` to `level` + 1.

    `demands` is the random number of units that the base stock has to cover.
    """
    return cost_at(level + 1, demands) - cost_at(level, demands)


def best_level(demands: Expr) -> Expr:
    """Return the least base stock s ≥ 0 that minimises installation i's cost, if it has to cover the random `demands`.

    The cost is convex, so this is the first s at which one more unit does not lower it.
    """
    return Least(s, one_more(s, demands) / (hi + pi))


@proposition("newsvendor-convex", {i: "site", s: "whole"})
def _newsvendor_convex() -> Steps:
    """Yield the steps that prove that, with no delay at the warehouse, installation i's cost is convex in its level."""
    yield Step(one_more(s, undelayed), "What one more unit adds at the level s.")
    yield Step(one_more(s + 1, undelayed), "The next one adds no less.", at_least=True)


@derivation("eq-18", needs=("newsvendor-convex",))
def _newsvendor_level() -> Steps:
    """Yield the steps that derive Eq. (18), a retailer's best level if the warehouse never delays it."""
    yield Step(best_level(undelayed),
               "The cost is convex in the level. So the least best level s ≥ 0 is the first at which one more unit "
               "does not lower the cost. Dividing by h_i + p_i > 0 keeps the sign.")
    yield stated("eq-18", "That unit costs h_i if the demand is at most s, and saves p_i if not.")
