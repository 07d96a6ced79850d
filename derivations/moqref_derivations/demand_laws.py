"""The laws of demand other than Poisson's. All other formulas rest on `demand`, `at_least` and `shortfall` alone.

demand.py has those three for Poisson demand. Under another law they stand for the records of that law here.
"""

from sympy import Eq, KroneckerDelta, RisingFactorial, Sum, factorial, floor

from .demand import at_least, demand, retailer_share, shortfall
from .quantity import Rest, quantity
from .record import cases, define, larger
from .symbols import d, i, j, k, rate, t

mean = rate(i) * t

# A table

largest_demand = quantity("largest_demand", "The largest total demand of a period under a table, and otherwise 0.",
                          r"d_{\max}", "whole")
table_entry = quantity("table_entry d:count", "The table's probability that a period's total demand is d.",
                       r"\varphi_{#1}", "rational")
is_table = largest_demand() >= 1

# Halving the periods keeps the recursion shallow.
_first, _second = floor(t / 2), t - floor(t / 2)

table_demand = quantity("table_demand i:site t:count k:whole", "P(D_i^t = k) under a table.", demand.notation)
define("table-demand", "The law of demand under a table", table_demand(i, t, k),
       cases((0, (k < 0) | (k > t * largest_demand())),
             (1, Eq(t, 0)),
             (Sum(table_demand(i, _first, j) * table_demand(i, _second, k - j), (j, 0, k)), t >= 2),
             (table_entry(k), Eq(i, 0)),
             (Sum(table_entry(d) * retailer_share(i, k, d), (d, k, largest_demand())), True)),
       assumptions=is_table)

# Either the first periods reach k, or they bring j < k and the others the rest. Nothing is subtracted.
table_tail = quantity("table_tail i:site t:count k:whole", "P(D_i^t ≥ k) under a table.", at_least.notation)
define("table-tail", "The upper tail of demand under a table", table_tail(i, t, k),
       cases((1, k <= 0),
             (0, k > t * largest_demand()),
             (Sum(table_demand(i, 1, j), (j, k, largest_demand())), Eq(t, 1)),
             (table_tail(i, _first, k)
              + Sum(table_demand(i, _first, j) * table_tail(i, _second, k - j), (j, 0, k - 1)), True)),
       assumptions=is_table)

table_shortfall = quantity("table_shortfall i:site t:count k:whole", "E(D_i^t − k)^+ under a table.",
                           shortfall.notation)
define("table-shortfall", "Demand beyond the stock under a table", table_shortfall(i, t, k),
       cases((mean - k, k <= 0), (Sum(table_tail(i, t, j), (j, k + 1, t * largest_demand())), True)),
       assumptions=is_table)

# The negative binomial

variance_to_mean = quantity("variance_to_mean i:site", "The variance of demand at installation i over its mean.",
                            "v_{#1}", "rational")
tail_cut = quantity("tail_cut i:site t:count k:whole",
                    "The most demand that the series for P(D_i^t ≥ k) adds up. It is at least k, and the mean.",
                    r"\bar{k}_{#1}^{#2}\left(#3\right)", "whole")
v = variance_to_mean(i)
is_negative_binomial = Eq(largest_demand(), 0) & (variance_to_mean(0) > 1)

_shape = mean / (v - 1)
negative_binomial_demand = quantity("negative_binomial_demand i:site t:count k:whole",
                                    "P(D_i^t = k) under the negative binomial.", demand.notation)
define("negative-binomial-demand", "The law of demand under the negative binomial", negative_binomial_demand(i, t, k),
       cases((RisingFactorial(_shape, k) / factorial(k) * (1 - 1 / v) ** k * v**-_shape, (k >= 0) & (mean > 0)),
             (KroneckerDelta(k, 0), True)),
       assumptions=is_negative_binomial)

# The ratio of two terms is monotone, and tends to 1 − 1/v. So past the cut the terms fall geometrically.
_next = tail_cut(i, t, k) + 1
_falls_by = larger((mean + _next * (v - 1)) / (_next + 1), v - 1) / v
negative_binomial_tail = quantity("negative_binomial_tail i:site t:count k:whole",
                                  "P(D_i^t ≥ k) under the negative binomial.", at_least.notation)
define("negative-binomial-tail", "The upper tail of demand under the negative binomial",
       negative_binomial_tail(i, t, k), 1 - Sum(negative_binomial_demand(i, t, j), (j, 0, k - 1)),
       computed=cases((1, k <= 0),
                      (Sum(negative_binomial_demand(i, t, j), (j, k, tail_cut(i, t, k)))
                       + Rest(negative_binomial_demand(i, t, _next) / (1 - _falls_by)), True)),
       assumptions=is_negative_binomial)

# Add up v (j + 1) P(D = j + 1) = (mean + j (v − 1)) P(D = j) over j ≥ k.
negative_binomial_shortfall = quantity("negative_binomial_shortfall i:site t:count k:whole",
                                       "E(D_i^t − k)^+ under the negative binomial.", shortfall.notation)
define("negative-binomial-shortfall", "Demand beyond the stock under the negative binomial",
       negative_binomial_shortfall(i, t, k),
       mean * negative_binomial_tail(i, t, k) - k * negative_binomial_tail(i, t, k + 1)
       + (v - 1) * k * negative_binomial_demand(i, t, k),
       assumptions=is_negative_binomial)

UNDER_LAW = {
    "table": {demand: table_demand, at_least: table_tail, shortfall: table_shortfall},
    "negative-binomial": {
        demand: negative_binomial_demand, at_least: negative_binomial_tail, shortfall: negative_binomial_shortfall,
    },
}
"""For each law by its name, the quantities that take the place of the Poisson ones."""
