"""Poisson demand. D_i^t is the demand of t periods at installation i."""

from sympy import Eq, KroneckerDelta, Sum, binomial, exp, factorial, lowergamma

from .record import cases, define, quantity
from .symbols import Si, a, i, j, k, m, r0, rate, ri, t, theta

mean = rate(i) * t

demand = quantity("demand", r"P\left(D_{#1}^{#2} = #3\right)")
define("demand", "The law of demand", demand(i, t, k),
       cases((exp(-mean) * mean**k / factorial(k), k >= 0), (0, True)))

# The incomplete gamma function keeps tiny tails that 1 - P(D < k) would cancel to nothing.
at_least = quantity("at_least", r"P\left(D_{#1}^{#2} \ge #3\right)")
define("demand-tail", "The upper tail of demand", at_least(i, t, k),
       cases((lowergamma(k, mean) / factorial(k - 1), k >= 1), (1, True)))

below = quantity("below", r"P\left(D_{#1}^{#2} < #3\right)")
define("demand-head", "The lower tail of demand", below(i, t, k), Sum(demand(i, t, j), (j, 0, k - 1)))

surplus = quantity("surplus", r"E\left(#3 - D_{#1}^{#2}\right)^+")
define("surplus", "Stock left after demand", surplus(i, t, k), Sum(below(i, t, j), (j, 1, k)))

shortfall = quantity("shortfall", r"E\left(D_{#1}^{#2} - #3\right)^+")
define("shortfall", "Demand beyond the stock", shortfall(i, t, k),
       mean * at_least(i, t, k) - k * at_least(i, t, k + 1))

# The sum of P(D^t = k) over all t >= 0, by conditioning on the last period. It makes sums over time finite.
renewal = quantity("renewal", r"u_{#1}\left(#2\right)")
define("renewal", "Periods that start with cumulative demand k", renewal(i, k),
       (KroneckerDelta(k, 0) + Sum(renewal(i, j) * demand(i, 1, k - j), (j, 0, k - 1))) / at_least(i, 1, 1))

visits = quantity("visits", r"U_{#1}\left(#2\right)")
define("visits", "Periods that start with cumulative demand below m", visits(i, m),
       Sum(renewal(i, k), (k, 0, m - 1)))

# With T the period of the m-th demand, E(T - a)^+ is the sum of P(D^t < m) over t > a.
idle = quantity("idle", r"E\left[\left(T_{#1} - #2\right)^+ \mid P_{#1} = #3\right]")
define("idle", "Periods past a until the m-th demand", idle(i, a, m),
       Sum(demand(i, a + 1, k) * visits(i, m - k), (k, 0, m - 1)))

split = quantity("split", r"P\left(R_{#1} = #2 \mid R_0 = #3\right)")
define("eq-9", "A retailer's part of r_0 demands", split(i, ri, r0), equation="9",
       assumptions=(ri >= 0) & (ri <= r0),
       printed=binomial(r0, ri) * theta**ri * (1 - theta) ** (r0 - ri))

# Demand k + 1 is the retailer's S_i-th if S_i - 1 of the first k were its own, and this one is too.
exhausted = quantity("exhausted", r"P\left(R_{#1} \ge S_{#1} \mid R_0 = #2\right)")
define("exhausted", "The retailer's part reaches its base stock", exhausted(i, r0),
       cases((1, Eq(Si, 0)), (theta * Sum(split(i, Si - 1, k), (k, Si - 1, r0 - 1)), True)),
       assumptions=Si >= 0)
