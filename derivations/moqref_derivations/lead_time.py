"""The cost by lead-time demand. It is not in the paper, and holds for both policies and all levels.

The warehouse owes B_0 = (D_0^(L_0+1) - Y)^+ units, each to retailer i with probability lambda_i / lambda_0.
That retailer's net stock at the end of a period is S_i - B_i - D_i^(L_i+1).
"""

from collections.abc import Callable

from sympy import Eq, Expr, KroneckerDelta, Sum, binomial

from .chain import NET_STOCK, single_cost
from .demand import at_least, below, demand, retailer_share, shortfall, surplus
from .events import Mean, Pr, Y, own, total
from .policy import top
from .quantity import Least, Rest, quantity
from .record import cases, define, plus, smaller
from .steps import Step, Steps, computed, derivation, directly
from .symbols import (
    L0,
    S0,
    Li,
    N,
    Si,
    b,
    d,
    demand_cut,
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
SHARES = "Each backorder at the warehouse is retailer i's with probability λ_i/λ_0, whatever its own later demand is."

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
define("thinning", "Eq. (9), continued to negative powers", thinning_coefficient(i, k, m),
       binomial(m, k) * theta**k * (1 - theta) ** (m - k), assumptions=theta < 1)
_finite = (Sum(thinning_coefficient(i, j, -y) * demand(i, L0 + 1, k - j), (j, 0, k))
           + Sum(demand(0, L0 + 1, d) * (KroneckerDelta(k, 0) - thinning_coefficient(i, k, d - y)), (d, 0, y - 1)))
_most = plus(demand_cut(L0 + 1) - S0)
_series = Sum(owed(b) * retailer_share(i, k, b), (b, k, _most)) + Rest(at_least(0, L0 + 1, _most + S0 + 1))

owed_to = quantity("owed_to i:retailer k:count", "The probability that the warehouse owes retailer i just k units.",
                   r"P\left(B_{#1} = #2\right)")
define("law-bi", "What the warehouse owes one retailer", owed_to(i, k),
       cases((owed(k), Eq(rate(i), lam0)), (_mean(_finite), True)),
       computed=cases((owed(k), Eq(rate(i), lam0)), (_series, True)))


@derivation("law-bi", given=(SHARES,))
def _owed_to() -> Steps:
    yield Step(Pr(Eq(own(i, _backorders), k)), "Of the warehouse's backorders, k are retailer i's.")
    yield computed("law-bi", "Condition on their number b.")


def _net_stock(periods: Expr, measure: Callable[[Expr], Expr]) -> Expr:
    """The mean of a measure of the net stock of installation i, so many periods after its position was fixed."""
    return cases((Mean(measure(Y - total(0, periods))), Eq(i, 0)),
                 (Mean(measure(Si - own(i, _backorders) - total(i, periods))), True))


STANDS = "The warehouse starts from Y. A retailer starts from S_i, less what the warehouse owes it."

stock_after = quantity("stock_after i:site t:count", "The mean stock that t periods of demand leave at installation i.",
                       r"E\left(S_{#1} - B_{#1} - D_{#1}^{#2}\right)^+", formerly="stock")
define("stock", "Stock left after t periods of demand", stock_after(i, t),
       cases((_mean(surplus(0, t, y)), Eq(i, 0)),
             (Sum(owed_to(i, k) * surplus(i, t, Si - k), (k, 0, Si - 1)), True)))
directly("stock", lambda: _net_stock(t, plus), STANDS, "Condition on that start.", (SHARES,))

on_hand = quantity("on_hand i:site", "The mean stock on hand at the end of a period.", "E I_{#1}")
define("on-hand", "Stock on hand", on_hand(i), stock_after(i, Li + 1))
directly("on-hand", lambda: _net_stock(Li + 1, plus), f"{STANDS} All of that is there L_i periods on, and no more.",
         "That is the stock after L_i + 1 periods of demand.", (SHARES,))

backorders = quantity("backorders i:site", "The mean backorders at the end of a period.", "E B_{#1}")
define("backorders", "Backorders", backorders(i),
       cases((_mean(shortfall(0, L0 + 1, y)), Eq(i, 0)),
             (plus(-Si), Eq(rate(i), 0)),
             (on_hand(i) - Si + theta * backorders(0) + rate(i) * (Li + 1), True)))

fill_rate = quantity("fill_rate i:site", "The part of demand that is met at once.", r"\beta_{#1}")
define("fill-rate", "The part of demand that is met at once", fill_rate(i),
       (stock_after(i, Li) - stock_after(i, Li + 1)) / rate(i), assumptions=rate(i) > 0)


@derivation("fill-rate", given=(SHARES,))
def _fill_rate() -> Steps:
    def met(site: Expr | int, start: Expr) -> Expr:
        return Mean(smaller(plus(start - total(site, Li)), total(site, Li + 1) - total(site, Li)))

    yield Step(cases((met(0, Y), Eq(i, 0)), (met(i, Si - own(i, _backorders)), True)) / rate(i),
               f"{STANDS} In period L_i it meets as much demand as it has stock for.")
    yield computed("fill-rate", "That is the fall of its stock over the period.")


total_cost = quantity("total_cost", "The long-run cost per period, by lead-time demand.", "L")
define("lead-time-cost", "The long-run cost, by lead-time demand", total_cost(),
       single_cost() + Sum(hi * on_hand(i) + pi * backorders(i), (i, 1, N)))

newsvendor_level = quantity("newsvendor_level i:site", "The best level of installation i if it never suffered a delay.",
                            "S_{#1}^{l}", "whole")
define("eq-18", "A retailer's best level with no delay", newsvendor_level(i), equation="18",
       assumptions=hi > 0, printed=Least(s, below(i, Li + 1, s + 1) - pi / (hi + pi)))
