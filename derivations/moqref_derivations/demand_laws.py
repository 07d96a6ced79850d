"""The formulas for two laws of demand that the paper does not have: a table, and the negative binomial.

D_i^t is the demand at installation i over t periods. All other formulas depend on its law only through three
quantities: `demand` is P(D_i^t = k), `at_least` is P(D_i^t ≥ k), and `shortfall` is E(D_i^t − k)^+. demand.py defines
them for Poisson demand. Under each law here, three records take their place.
"""

from sympy import Eq, Expr, KroneckerDelta, RisingFactorial, Sum, factorial, floor, oo

from .demand import at_least, demand, retailer_share, shortfall
from .events import Mean, Pr, total
from .facts import MEANS, equality
from .machinery.quantity import Rest, quantity
from .machinery.record import cases, define, larger, plus
from .machinery.steps import Fact, Step, Steps, computed, derivation, directly, stated
from .symbols import d, i, j, k, rate, t

mean = rate(i) * t  # of D_i^t

# A table gives the probability of each total demand of one period. Each unit is retailer i's with probability λ_i/λ_0.

largest_demand = quantity("largest_demand", "The largest total demand of a period under a table, and otherwise 0.",
                          r"d_{\max}", "whole")
table_entry = quantity("table_entry d:count", "The table's probability that a period's total demand is d.",
                       r"\varphi_{#1}", "rational")
is_table = largest_demand() >= 1

# The t periods are split into two halves, so that the recursions over t are only about log2(t) deep.
_first_half = floor(t / 2)
_second_half = t - floor(t / 2)

# Over two periods or more, the law is the convolution of the two halves' laws. In one period, the warehouse (i = 0)
# sees the table itself, and a retailer gets k of the d units with the binomial probability `retailer_share`.
table_demand = quantity("table_demand i:site t:count k:whole", "P(D_i^t = k) under a table.", demand.notation)
define("table-demand", "The law of demand under a table", table_demand(i, t, k),
       cases((0, (k < 0) | (k > t * largest_demand())),
             (1, Eq(t, 0)),
             (Sum(table_demand(i, _first_half, j) * table_demand(i, _second_half, k - j), (j, 0, k)), t >= 2),
             (table_entry(k), Eq(i, 0)),
             (Sum(table_entry(d) * retailer_share(i, k, d), (d, k, largest_demand())), True)),
       assumptions=is_table)
TABLE = Fact("The table gives the law of a period's total demand, which is at most its largest.",
             lambda e: e.replace(table_entry, lambda d: demand(0, 1, d)))
directly("table-demand", lambda: Pr(Eq(total(i, t), k)), "The demand is k.",
         "Condition on the demand of the first half of the periods, or on the total of a single one.", by=TABLE)

# Either the first half's demand reaches k, or it is some j < k and the second half's reaches k - j. Nothing is
# subtracted, so a tiny tail keeps its digits.
table_tail = quantity("table_tail i:site t:count k:whole", "P(D_i^t ≥ k) under a table.", at_least.notation)
define("table-tail", "The upper tail of demand under a table", table_tail(i, t, k),
       cases((1, k <= 0),
             (0, k > t * largest_demand()),
             (Sum(table_demand(i, 1, j), (j, k, largest_demand())), Eq(t, 1)),
             (table_tail(i, _first_half, k)
              + Sum(table_demand(i, _first_half, j) * table_tail(i, _second_half, k - j), (j, 0, k - 1)), True)),
       assumptions=is_table)
directly("table-tail", lambda: Pr(total(i, t) >= k), "The demand is k or more.",
         "Condition on the demand of the first half of the periods.")

# For k > 0, E(D − k)^+ is the sum of P(D ≥ j) over all j > k.
table_shortfall = quantity("table_shortfall i:site t:count k:whole", "E(D_i^t − k)^+ under a table.",
                           shortfall.notation)
define("table-shortfall", "Demand beyond the stock under a table", table_shortfall(i, t, k),
       cases((mean - k, k <= 0), (Sum(table_tail(i, t, j), (j, k + 1, t * largest_demand())), True)),
       assumptions=is_table)


@derivation("table-shortfall")
def _table_shortfall() -> Steps:
    """Yield the steps that derive E(D − k)^+ for a table of demand: E D − k if k ≤ 0, else Σ_{j > k} P(D ≥ j).

    The table lists the probability of each demand in one period. D is the demand of t periods at installation i.
    """
    sum_of_tails = Sum(table_tail(i, t, j), (j, k + 1, t * largest_demand()))
    yield Step(Mean(plus(total(i, t) - k)), "The demand beyond k units.")
    yield Step(cases((Mean(total(i, t)) - k, k <= 0), (sum_of_tails, True)),
               "There is a j-th demand if there are j or more.")
    yield stated("table-shortfall", "Insert the mean.", by=MEANS)


# The negative binomial is set by its mean and by v > 1, the ratio of its variance to its mean.

variance_to_mean = quantity("variance_to_mean i:site", "The variance of demand at installation i over its mean.",
                            "v_{#1}", "rational")
tail_cut = quantity("tail_cut i:site t:count k:whole",
                    "The most demand that the series for P(D_i^t ≥ k) adds up. It is at least k, and the mean.",
                    r"\bar{k}_{#1}^{#2}\left(#3\right)", "whole")
v = variance_to_mean(i)
is_negative_binomial = Eq(largest_demand(), 0) & (variance_to_mean(0) > 1)

# In the usual terms, the law counts the failures before `_shape` successes, each of which has probability 1/v.
_shape = mean / (v - 1)
negative_binomial_demand = quantity("negative_binomial_demand i:site t:count k:whole",
                                    "P(D_i^t = k) under the negative binomial.", demand.notation)
define("negative-binomial-demand", "The law of demand under the negative binomial", negative_binomial_demand(i, t, k),
       cases((RisingFactorial(_shape, k) / factorial(k) * (1 - 1 / v) ** k * v**-_shape, (k >= 0) & (mean > 0)),
             (KroneckerDelta(k, 0), True)),
       assumptions=is_negative_binomial, is_definition=True)
NEGATIVE_BINOMIAL = Fact("Demand has the negative binomial law at each installation and over any periods.",
                         lambda e: e.replace(negative_binomial_demand, demand))

# The tail is computed by adding up P(D = j) from k to `tail_cut`, and bounding the rest. The ratio P(D = j + 1) /
# P(D = j) is monotone in j, and tends to 1 − 1/v. So past the cut it is at most the larger of its first value and that
# limit, and a geometric series with this ratio bounds the rest.
_first_omitted = tail_cut(i, t, k) + 1
_largest_ratio = larger((mean + _first_omitted * (v - 1)) / (_first_omitted + 1), v - 1) / v
negative_binomial_tail = quantity("negative_binomial_tail i:site t:count k:whole",
                                  "P(D_i^t ≥ k) under the negative binomial.", at_least.notation)
define("negative-binomial-tail", "The upper tail of demand under the negative binomial",
       negative_binomial_tail(i, t, k), 1 - Sum(negative_binomial_demand(i, t, j), (j, 0, k - 1)),
       computed=cases((1, k <= 0),
                      (Sum(negative_binomial_demand(i, t, j), (j, k, tail_cut(i, t, k)))
                       + Rest(negative_binomial_demand(i, t, _first_omitted) / (1 - _largest_ratio)), True)),
       assumptions=is_negative_binomial, is_definition=True)


@derivation("negative-binomial-tail")
def _negative_binomial_tail() -> Steps:
    """Yield the steps that derive P(D ≥ k) for negative binomial demand, as 1 − P(D < k) and as a sum from k up."""
    yield Step(Pr(total(i, t) >= k), "The demand is k or more.")
    yield stated("negative-binomial-tail", "Take the complement.", by=NEGATIVE_BINOMIAL)
    yield computed("negative-binomial-tail", "Or add up the terms, which keeps a tiny tail.", 1, by=NEGATIVE_BINOMIAL)


negative_binomial_shortfall = quantity("negative_binomial_shortfall i:site t:count k:whole",
                                       "E(D_i^t − k)^+ under the negative binomial.", shortfall.notation)
define("negative-binomial-shortfall", "Demand beyond the stock under the negative binomial",
       negative_binomial_shortfall(i, t, k),
       mean * negative_binomial_tail(i, t, k) - k * negative_binomial_tail(i, t, k + 1)
       + (v - 1) * k * negative_binomial_demand(i, t, k),
       assumptions=is_negative_binomial)

# These are the two sides of the recurrence between P(D = j + 1) and P(D = j).
_by_next_term = v * (j + 1) * demand(i, t, j + 1)
_by_this_term = (mean + j * (v - 1)) * demand(i, t, j)
NEXT_TERM = equality("The terms of the negative binomial have v (j + 1) P(D = j + 1) = (λ t + j (v − 1)) P(D = j).",
                     _by_next_term, _by_this_term)


@derivation("negative-binomial-shortfall")
def _negative_binomial_shortfall() -> Steps:
    """Yield the steps that derive the closed form of E(D − k)^+ for negative binomial demand D.

    With v the variance over the mean, it is E D · P(D ≥ k) − k P(D ≥ k + 1) + (v − 1) k P(D = k). The proof uses the
    recurrence between P(D = j + 1) and P(D = j).
    """

    def shortfall_with(term: Expr) -> Expr:
        """Return E(D − k)^+ as Σ_{j ≥ k} term − (v − 1) Σ_{j > k} j P(D = j) − k P(D > k).

        `term` is an expression in j that equals v (j + 1) P(D = j + 1), where v is the variance over the mean.
        """
        return Sum(term, (j, k, oo)) - (v - 1) * Sum(j * demand(i, t, j), (j, k + 1, oo)) - k * at_least(i, t, k + 1)

    yield Step(Mean(plus(total(i, t) - k)), "The demand beyond k units.")
    yield Step(shortfall_with(_by_next_term), "Take the demands above k just v times, less v − 1 times.")
    yield Step(shortfall_with(_by_this_term), "Go back one term.", by=NEXT_TERM)
    yield stated("negative-binomial-shortfall", "All but one of the terms with v − 1 cancel.", by=NEGATIVE_BINOMIAL,
                 meanings=(negative_binomial_tail,))
