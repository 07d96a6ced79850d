"""The cost by lead-time demand. It is not in the paper, and holds for both policies and all levels.

The warehouse owes B_0 = (D_0^(L_0+1) - Y)^+ units, each to retailer i with probability lambda_i / lambda_0.
That retailer's net stock at the end of a period is S_i - B_i - D_i^(L_i+1).
"""

from sympy import Eq, Expr, KroneckerDelta, Sum, binomial, exp, factorial

from .chain import single_cost
from .demand import at_least, below, demand, shortfall, split, surplus
from .policy import top
from .record import Least, Rest, cases, define, plus, quantity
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


owed = quantity("owed", r"P\left(B_0 = #1\right)")
define("law-b0", "The warehouse's backorders", owed(b),
       cases((_mean(below(0, L0 + 1, y + 1)), Eq(b, 0)), (_mean(demand(0, L0 + 1, y + b)), True)))

# With z = 1 - theta + theta v, E[v^B_i | Y = y] is z^(-y) E[z^D] plus the sum over d < y of
# P(D = d) (1 - z^(d - y)). The finite form reads off the coefficient of v^k. It cancels heavily, so it serves
# the exact closed forms, and the series serves numbers.
power = quantity("power", r"\left[v^{#2}\right] z_{#1}^{#3}")
define("thinning", "Eq. (9), continued to negative powers", power(i, k, m),
       binomial(m, k) * theta**k * (1 - theta) ** (m - k), assumptions=theta < 1)
_own = rate(i) * (L0 + 1)
_finite = (Sum(power(i, j, -y) * exp(-_own) * _own ** (k - j) / factorial(k - j), (j, 0, k))
           + Sum(demand(0, L0 + 1, d) * (KroneckerDelta(k, 0) - power(i, k, d - y)), (d, 0, y - 1)))
_most = plus(demand_cut(L0 + 1) - S0)
_series = Sum(owed(b) * split(i, k, b), (b, k, _most)) + Rest(at_least(0, L0 + 1, _most + S0 + 1))

owed_to = quantity("owed_to", r"P\left(B_{#1} = #2\right)")
define("law-bi", "What the warehouse owes one retailer", owed_to(i, k),
       cases((owed(k), Eq(rate(i), lam0)), (_mean(_finite), True)),
       computed=cases((owed(k), Eq(rate(i), lam0)), (_series, True)))

stock = quantity("stock", r"E\left(S_{#1} - B_{#1} - D_{#1}^{#2}\right)^+")
define("stock", "Stock left after t periods of demand", stock(i, t),
       cases((_mean(surplus(0, t, y)), Eq(i, 0)),
             (Sum(owed_to(i, k) * surplus(i, t, Si - k), (k, 0, Si - 1)), True)))

on_hand = quantity("on_hand", "E I_{#1}")
define("on-hand", "Stock on hand", on_hand(i), stock(i, Li + 1))

backorders = quantity("backorders", "E B_{#1}")
define("backorders", "Backorders", backorders(i),
       cases((_mean(shortfall(0, L0 + 1, y)), Eq(i, 0)),
             (plus(-Si), Eq(rate(i), 0)),
             (on_hand(i) - Si + theta * backorders(0) + rate(i) * (Li + 1), True)))

fill_rate = quantity("fill_rate", r"\beta_{#1}")
define("fill-rate", "The part of demand that is met at once", fill_rate(i),
       (stock(i, Li) - stock(i, Li + 1)) / rate(i), assumptions=rate(i) > 0)

total_cost = quantity("total_cost", "L")
define("lead-time-cost", "The long-run cost, by lead-time demand", total_cost(),
       single_cost() + Sum(hi * on_hand(i) + pi * backorders(i), (i, 1, N)))

newsvendor_level = quantity("newsvendor_level", "S_{#1}^{l}", "whole")
define("eq-18", "A retailer's best level with no delay", newsvendor_level(i), equation="18",
       assumptions=hi > 0, printed=Least(s, below(i, Li + 1, s + 1) - pi / (hi + pi)))
