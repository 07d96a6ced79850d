"""Poisson demand, and the quantities that follow from the law of demand.

D_i^t is the demand of t periods at installation i, and has the mean λ_i t. Installation 0 sees the demand of all
retailers. The records `demand`, `demand-tail` and `shortfall` hold for Poisson demand only, and demand_laws.py
replaces them under other laws. The rest hold under any law, since each unit is retailer i's with probability λ_i/λ_0.
"""

from sympy import Eq, KroneckerDelta, Sum, binomial, exp, factorial, lowergamma, oo

from .events import Mean, Poisson, Pr, own, passage, total
from .facts import MEANS, falls, telescoping
from .machinery.quantity import quantity
from .machinery.record import cases, define, plus
from .machinery.steps import Step, Steps, computed, derivation, directly, stated
from .symbols import Si, a, i, j, k, lam0, m, r0, rate, ri, t, theta

mean = rate(i) * t  # the mean of D_i^t
has_demand = rate(i) > 0

demand = quantity("demand i:site t:count k:whole", "The probability that t periods at i have a demand of k.",
                  r"P\left(D_{#1}^{#2} = #3\right)")
define("demand", "The law of demand", demand(i, t, k),
       cases((exp(-mean) * mean**k / factorial(k), k >= 0), (0, True)), is_definition=True)
directly("demand", lambda: Pr(Eq(total(i, t), k)), "The demand is k.", "That is the model's Poisson law.")

# P(D ≥ k) = γ(k, mean) / (k - 1)!, where γ is the lower incomplete gamma function. That keeps tiny tails that 1 - P(D <
# k) would cancel to nothing.
at_least = quantity("at_least i:site t:count k:whole", "The probability that t periods at i demand k or more.",
                    r"P\left(D_{#1}^{#2} \ge #3\right)")
define("demand-tail", "The upper tail of demand", at_least(i, t, k),
       cases((lowergamma(k, mean) / factorial(k - 1), k >= 1), (1, True)), is_definition=True)
directly("demand-tail", lambda: Pr(total(i, t) >= k), "The demand is k or more.", "That is the Poisson law's tail.")

# P(D < k) adds up P(D = j) over the demands j = 0 ... k - 1.
below = quantity("below i:site t:count k:whole", "The probability that t periods at i demand less than k.",
                 r"P\left(D_{#1}^{#2} < #3\right)")
define("demand-head", "The lower tail of demand", below(i, t, k), Sum(demand(i, t, j), (j, 0, k - 1)),
       is_definition=True)
directly("demand-head", lambda: Pr(total(i, t) < k), "The demand is less than k.", "Add up its values.")

# E(k - D)^+ adds up, over the units j = 1 ... k, the probability P(D < j) that unit j is left. It is 0 for k ≤ 0.
surplus = quantity("surplus i:site t:count k:whole", "The mean of what t periods of demand leave of k units.",
                   r"E\left(#3 - D_{#1}^{#2}\right)^+")
define("surplus", "Stock left after demand", surplus(i, t, k), Sum(below(i, t, j), (j, 1, k)))
directly("surplus", lambda: Mean(plus(k - total(i, t))), "What demand leaves of k units.",
         "The j-th unit is left if the demand is less than j.")

# E(D - k)^+ = E[D; D > k] - k P(D > k). For a Poisson law, E[D; D > k] is the mean times P(D ≥ k).
shortfall = quantity("shortfall i:site t:count k:whole", "The mean demand of t periods beyond k units.",
                     r"E\left(D_{#1}^{#2} - #3\right)^+")
define("shortfall", "Demand beyond the stock", shortfall(i, t, k),
       mean * at_least(i, t, k) - k * at_least(i, t, k + 1))
directly("shortfall", lambda: Mean(plus(total(i, t) - k)), "The demand beyond k units.",
         "For a Poisson law, j P(D = j) is the mean times P(D = j − 1).")

# The renewal function u(k) is the sum of P(D^t = k) over all t ≥ 0. It turns infinite sums over time into finite ones.
# The demand so far is k at the start if k = 0, or it jumps to k from some j < k, which the sum over j counts. It then
# stays at k for 1 / P(D ≥ 1) periods in the mean.
renewal = quantity("renewal i:site k:count", "The mean number of periods that start with k demands so far.",
                   r"u_{#1}\left(#2\right)")
define("renewal", "Periods that start with cumulative demand k", renewal(i, k),
       (KroneckerDelta(k, 0) + Sum(renewal(i, j) * demand(i, 1, k - j), (j, 0, k - 1))) / at_least(i, 1, 1),
       assumptions=has_demand)


@derivation("renewal")
def _renewal() -> Steps:
    """Yield the steps that derive the recursion for u(k), the mean number of periods that start with k demands so far.
    """
    starts = Sum(Pr(Eq(total(i, t), k)), (t, 0, oo))
    ends = Sum(Pr(Eq(total(i, t + 1), k)), (t, 0, oo))
    stays = Sum(Pr(Eq(total(i, t), k) & Eq(total(i, t + 1), k)), (t, 0, oo))
    yield Step(Sum(demand(i, t, k), (t, 0, oo)), "Count the periods t that start with k demands so far.")
    yield Step((starts - stays) / at_least(i, 1, 1), "Each such period has some demand with the same probability.")
    yield Step((KroneckerDelta(k, 0) + ends - stays) / at_least(i, 1, 1), "Take out t = 0, and shift the rest by one.")
    yield stated("renewal", "What remains are the periods that start at some j < k and end at k.")


periods_below = quantity("periods_below i:site m:whole",
                         "The mean number of periods that start with fewer than m demands so far.",
                         r"U_{#1}\left(#2\right)", formerly="visits")
define("periods-below", "Periods that start with cumulative demand below m", periods_below(i, m),
       Sum(renewal(i, k), (k, 0, m - 1)), assumptions=has_demand, formerly="visits", is_definition=True)
directly("periods-below", lambda: Sum(Pr(total(i, t) < m), (t, 0, oo)), "Count the periods that start below m.",
         "Sort them by the demand so far.")

# If periods 0 to a bring k < m demands, the unit stays in stock until m - k more have come. The sum is over that k.
periods_in_stock = quantity("periods_in_stock i:site a:count m:whole",
                            "The mean time in stock of a unit that arrives in period a and serves the m-th demand.",
                            r"E\left[\left(T_{#1} - #2\right)^+ \mid P_{#1} = #3\right]", formerly="idle")
define("periods-in-stock", "Periods past a until the m-th demand", periods_in_stock(i, a, m),
       Sum(demand(i, a + 1, k) * periods_below(i, m - k), (k, 0, m - 1)), assumptions=has_demand, formerly="idle")


@derivation("periods-in-stock")
def _periods_in_stock() -> Steps:
    """Yield the steps that derive the mean time in stock of a unit that arrives in period a for the m-th demand.

    That is E(T - a)^+, where T is the period, counted from 0, in which the m-th demand at installation i comes.
    """
    yield Step(Mean(plus(passage(i, m) - a)), "The unit is in stock from period a until its demand comes.")
    yield Step(Sum(Pr(passage(i, m) > t), (t, a, oo)), "Count the periods at whose end it is still there.")
    yield stated("periods-in-stock", "Condition on the demand k of the first a + 1 periods.")


# Each demand is retailer i's with probability θ = λ_i/λ_0, so its part of r_0 demands is binomial.
retailer_share = quantity("retailer_share i:retailer r_i:count r_0:count",
                          "The probability that r_i of r_0 demands are retailer i's.",
                          r"P\left(R_{#1} = #2 \mid R_0 = #3\right)", formerly="split")
define("eq-9", "A retailer's part of r_0 demands", retailer_share(i, ri, r0), equation="9",
       assumptions=(ri >= 0) & (ri <= r0), is_definition=True,
       printed=binomial(r0, ri) * theta**ri * (1 - theta) ** (r0 - ri),
       computed=factorial(r0) * theta**ri / factorial(ri) * (1 - theta) ** (r0 - ri) / factorial(r0 - ri))


@derivation("eq-9")
def _thinning() -> Steps:
    """Yield the steps that derive Eq. (9), the binomial probability that r_i of r_0 demands are retailer i's."""
    yield Step(Pr(Eq(own(i, r0), ri)), "Of r_0 demands, r_i are retailer i's.")
    yield stated("eq-9", "That is the model's binomial split. With 0^0 = 1 it holds for λ_i = 0 and λ_i = λ_0 too.")
    yield Step(Poisson(rate(i), ri) * Poisson(lam0 - rate(i), r0 - ri) / Poisson(lam0, r0),
               "The paper's independent Poisson streams split in this way when their sum is given.")
    yield computed("eq-9", "Each factor now depends on one number, which makes sums over it quick.", equals=2)


# The sum is over the number k of demands that come before the retailer's S_i-th. Of those, S_i - 1 are the retailer's.
share_reaches_stock = quantity("share_reaches_stock i:retailer r_0:count",
                               "The probability that at least S_i of r_0 demands are retailer i's.",
                               r"P\left(R_{#1} \ge S_{#1} \mid R_0 = #2\right)", formerly="exhausted")
define("share-reaches-stock", "The retailer's part reaches its base stock", share_reaches_stock(i, r0),
       cases((1, Eq(Si, 0)), (theta * Sum(retailer_share(i, Si - 1, k), (k, Si - 1, r0 - 1)), True)),
       assumptions=Si >= 0, formerly="exhausted")

is_own = Mean(own(i, 1))
"""The probability θ_i that one more demand is the retailer's."""


@derivation("share-reaches-stock")
def _share_reaches_stock() -> Steps:
    """Yield the steps that derive the probability that at least S_i of r_0 demands are retailer i's."""
    fewer = Pr(own(i, k) < Si)
    yield Step(Pr(own(i, r0) >= Si), "At least S_i of the r_0 demands are retailer i's.")
    yield Step(cases((1, Eq(Si, 0)), (Sum(falls(fewer, k), (k, 0, r0 - 1)), True)),
               "Add up what each demand adds to that probability.", by=telescoping(fewer, k))
    yield Step(cases((1, Eq(Si, 0)), (Sum(Pr(Eq(own(i, k), Si - 1)) * is_own, (k, 0, r0 - 1)), True)),
               "Demand k + 1 is the retailer's S_i-th if S_i − 1 of the first k were its own, and this one is too.")
    yield stated("share-reaches-stock", "Insert Eq. (9).", by=MEANS, over=(k,))
