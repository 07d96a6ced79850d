"""Section 5.1.2 at a retailer: R_i, P_i and T_i. Eqs. (11) to (14). All need S_i >= 0 and demand at i."""

from sympy import Eq, Expr, Integer, Sum, oo

from .backorders import waiting_at
from .demand import below, exhausted, split
from .orders import units
from .record import Rest, Tail, cases, define, quantity, smaller
from .symbols import S0, Si, demand_cut, horizon, i, k, m, n, p0, r0, ri, t, t0, ti, u
from .warehouse_times import beyond, crossing, first_period, mean_beyond, r0_beyond, r0_law, r0_t0_law, t0_law

_thinned = split(i, ri, r0) * r0_t0_law(p0, r0, t0)
_from_ri = Sum(_thinned, (r0, ri, oo))
ri_t0_law = quantity("ri_t0_law", r"P\left(R_{#1} = #3, T_0 = #4 \mid P_0 = #2\right)")
define("eq-11", "R_i and T_0 for P_0 > 0", ri_t0_law(i, p0, ri, t0), equation="11",
       assumptions=(p0 > 0) & (ri >= 0) & (t0 >= 0),
       printed=Sum(_thinned, (r0, ri + 1, oo)), corrected=_from_ri,
       tails=(Tail(_from_ri, demand_cut(1), r0_beyond),))

pi_t0_law = quantity("pi_t0_law", r"P\left(P_{#1} = #3, T_0 = #4 \mid P_0 = #2\right)")
define("law-pi-t0", "P_i and T_0 for P_0 > 0", pi_t0_law(i, p0, m, t0),
       assumptions=(p0 > 0) & (m <= Si) & (t0 >= 0), printed=ri_t0_law(i, p0, Si - m, t0))


def _over_r0(probability: Expr, first: Expr | int) -> Expr:
    """The mean of a probability that depends on R_0, which is at most -P_0 where P_0 <= 0."""
    term = probability * r0_law(p0, r0)
    return cases((Sum(term, (r0, first, demand_cut(1))) + Rest(r0_beyond), p0 > 0),
                 (Sum(term, (r0, first, -p0)), True))


ri_law = quantity("ri_law", r"P\left(R_{#1} = #3 \mid P_0 = #2\right)")
define("law-ri", "R_i at any position", ri_law(i, p0, ri), _over_r0(split(i, ri, r0), ri))

_weighted = Sum(t0 * ri_t0_law(i, p0, ri, t0) * t0_law(p0, t0), (t0, 0, oo))
_plain = Sum(ri_t0_law(i, p0, ri, t0), (t0, 0, oo))
pi_law = quantity("pi_law", r"P\left(P_{#1} = S_{#1} - #3 \mid P_0 = #2\right)")
define("eq-12", "P_i for P_0 > 0", pi_law(i, p0, ri), equation="12", assumptions=(p0 > 0) & (ri >= 0),
       printed=_weighted, corrected=_plain, computed=ri_law(i, p0, ri),
       tails=(Tail(_weighted, horizon(0), mean_beyond), Tail(_plain, horizon(0), beyond)))

GIVEN_PI = r"P\left(T_{#1} = #3 \mid P_{#1} = #2\right)"

ti_positive = quantity("ti_positive", GIVEN_PI)
define("eq-13", "T_i for P_i > 0", ti_positive(i, m, ti), equation="13", assumptions=(m > 0) & (ti >= 0),
       printed=cases((crossing(i, ti, m), ti >= 1), (first_period(i, m), Eq(ti, 0))))

ti_last = quantity("ti_last", r"P\left(T_{#1} = -1 \mid P_{#1} = #2\right)")
define("eq-14", "T_i for P_i ≤ 0", ti_last(i, m), equation="14", assumptions=m <= 0, printed=Integer(1))

ti_given = quantity("ti_given", GIVEN_PI)
define("law-ti-given-pi", "T_i given P_i, where T_0 ≥ -1", ti_given(i, m, ti),
       cases((ti_positive(i, m, ti), (m > 0) & (ti >= 0)), (ti_last(i, m), (m <= 0) & Eq(ti, -1)), (0, True)))

unclaimed = quantity("unclaimed", r"P\left(R_{#1} + D_{#1}^{#3} < S_{#1} \mid R_0 = #2\right)")
define("unclaimed", "After r_0 later demands and t more periods the customer has not come",
       unclaimed(i, r0, t), Sum(split(i, k, r0) * below(i, t, Si - k), (k, 0, smaller(r0, Si - 1))))

# With T_0 = -n, the later demands number -p_0 after n - 1 periods, and demand is fresh only from then on.
# In earlier periods the unit was still waiting to be ordered. For S_0 >= 0, n is always 1.
_fresh = t0_law(p0, -n) * unclaimed(i, -p0, t - n + 1)
ti_survives = quantity("ti_survives", r"P\left(T_{#1} \ge #3 \mid P_0 = #2\right)")
define("law-ti-nonpositive", "T_i for P_0 ≤ 0", ti_survives(i, p0, t),
       cases((unclaimed(i, -p0, t), S0 >= 0),
             (Sum(_fresh, (n, 1, t + 1))
              + Sum(waiting_at(p0, t, u) * unclaimed(i, u, 0), (u, 0, -S0 - 1)) / units(p0), True)),
       assumptions=(p0 <= 0) & (t >= 0))

claimed = quantity("claimed", r"P\left(P_{#1} \le 0 \mid P_0 = #2\right)")
define("claimed", "The customer came before the retailer ordered", claimed(i, p0),
       _over_r0(exhausted(i, r0), 0))

ti_law = quantity("ti_law", r"P\left(T_{#1} = #3 \mid P_0 = #2\right)")
define("law-ti", "T_i at any position", ti_law(i, p0, ti),
       cases((claimed(i, p0) * ti_last(i, 0), Eq(ti, -1)),
             (Sum(pi_law(i, p0, ri) * ti_positive(i, Si - ri, ti), (ri, 0, Si - 1)), p0 > 0),
             (ti_survives(i, p0, ti) - ti_survives(i, p0, ti + 1), True)),
       assumptions=ti >= -1)
