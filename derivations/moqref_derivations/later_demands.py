"""Section 5.1.2: R_0 and R_i, the demands that follow a unit's own in the same period. Eqs. (10) to (12).

A unit at the warehouse position p_0 serves one demand, which comes in period T_0. R_0 demands come after that one in
the same period, and R_i of them are retailer i's. The unit's position at retailer i is then P_i = S_i - R_i.
"""

from sympy import Basic, Eq, Expr, Sum, oo

from .backorders import FIRST_COME, ordered_with, serves
from .demand import at_least, demand, periods_below, renewal, retailer_share
from .events import Pr, own, total
from .machinery.quantity import Rest, quantity
from .machinery.record import Tail, cases, define
from .machinery.steps import Step, Steps, computed, derivation, directly, stated
from .orders import units_per_period
from .policy import clears_backlog
from .symbols import L0, Si, delta, demand_cut, ell, horizon, i, j, k, m, n, p0, r0, ri, t, t0
from .warehouse_times import BOTH, SERVES_DEMAND, beyond, mean_beyond, t0_law


def _followed(period: Expr, later: Expr) -> Basic:
    """Return the event that the warehouse's p_0-th demand comes in this `period`, with `later` more after it there."""
    return (total(0, period) < p0) & Eq(total(0, period + 1), p0 + later)


def _followed_by_own(later: Expr) -> Basic:
    """Return the event that the warehouse's p_0-th demand comes in period t_0, and that R_i = `later`.

    R_i is how many of the demands that follow it in that period are retailer i's.
    """
    all_later = total(0, t0 + 1) - p0
    return (total(0, t0) < p0) & (all_later >= 0) & Eq(own(i, all_later), later)


r0_t0_law = quantity("r0_t0_law p_0:whole r_0:count t_0:count",
                     "The probability of R_0 = r_0 and T_0 = t_0 for a unit at p_0 > 0.",
                     r"P\left(R_0 = #2, T_0 = #3 \mid P_0 = #1\right)")
define("eq-10", "R_0 and T_0 for P_0 > 0", r0_t0_law(p0, r0, t0), equation="10",
       assumptions=(p0 > 0) & (r0 >= 0) & (t0 >= 0),
       printed=Sum(demand(0, t0, p0 + r0 - ell) * demand(0, 1, ell), (ell, r0 + 1, p0 + r0)))


@derivation("eq-10", given=(SERVES_DEMAND,))
def _r0_t0() -> Steps:
    """Yield the steps that derive Eq. (10), the joint law of R_0 and T_0 for a unit at a position p_0 > 0."""
    last = total(0, t0 + 1) - total(0, t0)
    yield Step(Pr(_followed(t0, r0)), "Period t_0 starts below p_0, and ends with r_0 demands after the p_0-th.")
    yield Step(Sum(Pr(Eq(total(0, t0), p0 + r0 - ell) & Eq(last, ell)), (ell, r0 + 1, p0 + r0)),
               "Sort by the demand l of that period, which is more than r_0.")
    yield stated("eq-10", "The period is independent of those before it.")


renewal_after_lead_time = quantity("renewal_after_lead_time k:count",
                                   "The mean number of periods from L_0 on that start with k demands so far.",
                                   r"u_{\ge L_0}\left(#1\right)", formerly="late")
define("renewal-after-lead-time", "Periods from L_0 on that start with cumulative demand k",
       renewal_after_lead_time(k), Sum(demand(0, L0, j) * renewal(0, k - j), (j, 0, k)), formerly="renewal-late")
directly("renewal-after-lead-time", lambda: Sum(Pr(Eq(total(0, t), k)), (t, L0, oo)), "Count those periods.",
         "Condition on the demand j of the first L_0 periods.")

r0_delay_law = quantity("r0_delay_law p_0:whole r_0:count delta:count",
                        "The probability of R_0 = r_0 and a delay of δ for a unit at p_0 > 0.",
                        r"P\left(R_0 = #2, \Delta = #3 \mid P_0 = #1\right)")
define("law-r0-delay", "R_0 and the delay for P_0 > 0", r0_delay_law(p0, r0, delta),
       cases((r0_t0_law(p0, r0, L0 - delta), delta >= 1),
             (Sum(renewal_after_lead_time(p0 + r0 - ell) * demand(0, 1, ell), (ell, r0 + 1, p0 + r0)), True)),
       assumptions=(p0 > 0) & (delta >= 0) & (delta <= L0))
directly("law-r0-delay",
         lambda: cases((Pr(_followed(L0 - delta, r0)), delta >= 1), (Sum(Pr(_followed(t0, r0)), (t0, L0, oo)), True)),
         "A delay of δ ≥ 1 fixes T_0. No delay leaves every T_0 ≥ L_0.",
         "Insert Eq. (10), and add up over t_0 inside it.", (SERVES_DEMAND,))


starts_with_delay = quantity("starts_with_delay delta:count k:count",
                             "The mean number of periods that start with k demands so far, and in which a unit that "
                             "is asked for has a delay of δ.", r"A_{#1}\left(#2\right)")
define("starts-with-delay", "Periods that start with cumulative demand k, by the delay that they give",
       starts_with_delay(delta, k), cases((demand(0, L0 - delta, k), delta >= 1), (renewal_after_lead_time(k), True)),
       assumptions=delta <= L0, is_definition=True)
directly("starts-with-delay",
         lambda: cases((Pr(Eq(total(0, L0 - delta), k)), delta >= 1), (Sum(Pr(Eq(total(0, t), k)), (t, L0, oo)), True)),
         "A delay of δ ≥ 1 fixes the period. No delay leaves every period from L_0 on.", "Insert their laws.")


def _at_any_position(outcome: Basic) -> Expr:
    """Return the probability that a unit at position p_0 has R_0 = r_0 and that the event `outcome` holds too.

    It is a sum over the values of T_0 of probabilities of events about demand, with one case for p_0 > 0 and one for
    p_0 ≤ 0.
    """
    return cases((Sum(Pr(_followed(t0, r0) & outcome), (t0, 0, oo)), p0 > 0),
                 (Sum(Pr(serves(n, r0) & outcome), (n, 1, oo)) / units_per_period(p0), True))


r0_law = quantity("r0_law p_0:position r_0:count",
                  "The probability that r_0 demands follow that of a unit at p_0 in its period.",
                  r"P\left(R_0 = #2 \mid P_0 = #1\right)")
define("law-r0", "R_0 at any position", r0_law(p0, r0),
       cases((Sum(r0_delay_law(p0, r0, delta), (delta, 0, L0)), p0 > 0),
             (ordered_with(p0, r0) / units_per_period(p0), True)),
       assumptions=clears_backlog)
directly("law-r0", lambda: _at_any_position(r0 >= 0), BOTH, "Above zero, sort the periods by the delay.",
         (SERVES_DEMAND, FIRST_COME))

# A bound on P(R_0 > d), where d is the cut of the series. R_0 > d needs a period that starts with fewer than p_0
# demands so far, and has a demand of at least d + 2.
r0_beyond = periods_below(0, p0) * at_least(0, 1, demand_cut(1) + 2)

OWN = "The p_0-th demand comes in period t_0, and of those after it in that period"

_thinned = retailer_share(i, ri, r0) * r0_t0_law(p0, r0, t0)
_from_ri = Sum(_thinned, (r0, ri, oo))
ri_t0_law = quantity("ri_t0_law i:retailer p_0:whole r_i:count t_0:count",
                     "The probability of R_i = r_i and T_0 = t_0 for a unit at p_0 > 0.",
                     r"P\left(R_{#1} = #3, T_0 = #4 \mid P_0 = #2\right)")
define("eq-11", "R_i and T_0 for P_0 > 0", ri_t0_law(i, p0, ri, t0), equation="11",
       assumptions=(p0 > 0) & (ri >= 0) & (t0 >= 0),
       printed=Sum(_thinned, (r0, ri + 1, oo)), corrected=_from_ri,
       tails=(Tail(_from_ri, demand_cut(1), r0_beyond),))
directly("eq-11", lambda: Pr(_followed_by_own(ri)), f"{OWN} r_i are retailer i's.",
         "Condition on their number r_0, which can be as small as r_i.", (SERVES_DEMAND,))

pi_t0_law = quantity("pi_t0_law i:retailer p_0:whole m:whole t_0:count",
                     "The probability of P_i = m and T_0 = t_0 for a unit at p_0 > 0.",
                     r"P\left(P_{#1} = #3, T_0 = #4 \mid P_0 = #2\right)")
define("law-pi-t0", "P_i and T_0 for P_0 > 0", pi_t0_law(i, p0, m, t0),
       assumptions=(p0 > 0) & (m <= Si) & (t0 >= 0), printed=ri_t0_law(i, p0, Si - m, t0), is_definition=True)
directly("law-pi-t0", lambda: Pr(_followed_by_own(Si - m)), f"{OWN} S_i − m are retailer i's, since P_i = S_i − R_i.",
         "That is Eq. (11).", (SERVES_DEMAND,))


def over_r0(probability: Expr, first: Expr | int) -> Expr:
    """Return the sum over r_0 ≥ `first` of P(R_0 = r_0 | P_0 = p_0) times `probability`, an expression in r_0.

    For p_0 > 0 the series is cut, and carries a bound on its rest. For p_0 ≤ 0 it ends at r_0 = -p_0.
    """
    term = probability * r0_law(p0, r0)
    return cases((Sum(term, (r0, first, demand_cut(1))) + Rest(r0_beyond), p0 > 0),
                 (Sum(term, (r0, first, -p0)), True))


ri_law = quantity("ri_law i:retailer p_0:position r_i:count",
                  "The probability that r_i demands at retailer i follow that of a unit at p_0 in its period.",
                  r"P\left(R_{#1} = #3 \mid P_0 = #2\right)")
define("law-ri", "R_i at any position", ri_law(i, p0, ri), over_r0(retailer_share(i, ri, r0), ri),
       assumptions=clears_backlog)
directly("law-ri", lambda: Sum(_at_any_position(Eq(own(i, r0), ri)), (r0, 0, oo)),
         f"{BOTH} Of the r_0 later demands, r_i are retailer i's.", "Insert Eq. (9) and the law of R_0.",
         (SERVES_DEMAND, FIRST_COME))

# The paper's Eq. (12) weights each term by t_0 P(T_0 = t_0). The terms are joint probabilities, and need no weight.
_weighted = Sum(t0 * ri_t0_law(i, p0, ri, t0) * t0_law(p0, t0), (t0, 0, oo))
_unweighted = Sum(ri_t0_law(i, p0, ri, t0), (t0, 0, oo))
pi_law = quantity("pi_law i:retailer p_0:whole r_i:count",
                  "The probability that a unit at p_0 > 0 has position S_i - r_i at retailer i.",
                  r"P\left(P_{#1} = S_{#1} - #3 \mid P_0 = #2\right)")
define("eq-12", "P_i for P_0 > 0", pi_law(i, p0, ri), equation="12", assumptions=(p0 > 0) & (ri >= 0),
       printed=_weighted, corrected=_unweighted, computed=ri_law(i, p0, ri),
       tails=(Tail(_weighted, horizon(0), mean_beyond), Tail(_unweighted, horizon(0), beyond)))


@derivation("eq-12", given=(SERVES_DEMAND,))
def _pi_law() -> Steps:
    """Yield the steps that derive the corrected Eq. (12), the law of the position P_i of a unit with P_0 > 0."""
    yield Step(Sum(Pr(_followed_by_own(ri)), (t0, 0, oo)), f"{OWN} r_i are retailer i's. Any t_0 will do.")
    yield stated("eq-12", "Each term is Eq. (11).")
    yield computed("eq-12", "Add up over t_0 first, which gives the law of R_0, and then use Eq. (9).")
