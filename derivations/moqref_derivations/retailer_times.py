"""Section 5.1.2 at a retailer: T_i. Eqs. (13) and (14). A unit's law needs S_i >= 0 and demand at i."""

from sympy import Eq, Integer, Sum

from .backorders import backordered, waiting_at
from .demand import below, has_demand, retailer_share, share_reaches_stock
from .events import Pr, own, passage, total
from .later_demands import over_r0, pi_law
from .orders import units_per_period
from .policy import clears_backlog
from .quantity import quantity
from .record import cases, define, smaller
from .steps import Step, Steps, derivation, directly, stated
from .symbols import S0, Si, i, k, m, n, p0, r0, ri, t, ti, u
from .warehouse_times import SERVES_DEMAND, crossing, first_period, t0_law

GIVEN_PI = r"P\left(T_{#1} = #3 \mid P_{#1} = #2\right)"
FRESH = "The demand from the period of the retailer's order on is independent of P_i, as it is given T_0 ≥ −1."
LAST_PERIOD = "A retailer with S_i ≥ 0 orders each period, so its order covers the backorders of the last one only."

ti_positive = quantity("ti_positive i:retailer m:whole t_i:count", "The probability of T_i = t_i given P_i = m > 0.",
                       GIVEN_PI)
define("eq-13", "T_i for P_i > 0", ti_positive(i, m, ti), equation="13", assumptions=(m > 0) & (ti >= 0),
       printed=cases((crossing(i, ti, m), ti >= 1), (first_period(i, m), Eq(ti, 0))))


@derivation("eq-13", given=(SERVES_DEMAND, FRESH))
def _ti_positive() -> Steps:
    yield Step(Pr((total(i, ti) < m) & (total(i, ti + 1) >= m)), "The m-th demand at i comes in period t_i.")
    yield stated("eq-13", "Period 0 always starts below m.")


ti_last = quantity("ti_last i:retailer m:whole", "The probability of T_i = -1 given P_i = m ≤ 0.",
                   r"P\left(T_{#1} = -1 \mid P_{#1} = #2\right)")
define("eq-14", "T_i for P_i ≤ 0", ti_last(i, m), equation="14", assumptions=m <= 0, printed=Integer(1))
directly("eq-14", lambda: Pr(Eq(passage(i, m), -1)), "The unit's demand came in period −1.",
         "A unit at m ≤ 0 serves a backorder.", (LAST_PERIOD,))

ti_given = quantity("ti_given i:retailer m:whole t_i:whole", "The probability of T_i = t_i given P_i = m.", GIVEN_PI)
define("law-ti-given-pi", "T_i given P_i, where T_0 ≥ -1", ti_given(i, m, ti),
       cases((ti_positive(i, m, ti), (m > 0) & (ti >= 0)), (ti_last(i, m), (m <= 0) & Eq(ti, -1)), (0, True)),
       assumptions=has_demand)
directly("law-ti-given-pi", lambda: Pr(Eq(passage(i, m), ti)), "The m-th demand at i comes in period t_i.",
         "These are Eqs. (13) and (14).", (SERVES_DEMAND, FRESH, LAST_PERIOD))

customer_not_come = quantity("customer_not_come i:retailer r_0:count t:count",
                             "The probability that r_0 demands, and t more periods, bring fewer than S_i at i.",
                             r"P\left(R_{#1} + D_{#1}^{#3} < S_{#1} \mid R_0 = #2\right)", formerly="unclaimed")
define("unclaimed", "After r_0 later demands and t more periods the customer has not come",
       customer_not_come(i, r0, t),
       Sum(retailer_share(i, k, r0) * below(i, t, Si - k), (k, 0, smaller(r0, Si - 1))))
directly("unclaimed", lambda: Pr(own(i, r0) + total(i, t) < Si),
         "A unit serves the S_i-th customer after the one for whom it was ordered.",
         "Condition on the retailer's part k of the r_0 demands.")

# With T_0 = -n, the later demands number -p_0 after n - 1 periods, and demand is fresh only from then on.
# In earlier periods the unit was still waiting to be ordered. For S_0 >= 0, n is always 1.
_fresh = t0_law(p0, -n) * customer_not_come(i, -p0, t - n + 1)
_waits = waiting_at(p0, t, u) * customer_not_come(i, u, 0)
ti_survives = quantity("ti_survives i:retailer p_0:position t:count",
                       "The probability of T_i ≥ t for a unit at p_0 ≤ 0.",
                       r"P\left(T_{#1} \ge #3 \mid P_0 = #2\right)")
define("law-ti-nonpositive", "T_i for P_0 ≤ 0", ti_survives(i, p0, t),
       cases((customer_not_come(i, -p0, t), S0 >= 0),
             (Sum(_fresh, (n, 1, t + 1)) + Sum(_waits, (u, 0, -S0 - 1)) / units_per_period(p0), True)),
       assumptions=backordered & (Si >= 0))

customer_came = quantity("customer_came i:retailer p_0:position", "The probability of P_i ≤ 0 for a unit at p_0.",
                         r"P\left(P_{#1} \le 0 \mid P_0 = #2\right)", formerly="claimed")
define("claimed", "The customer came before the retailer ordered", customer_came(i, p0),
       over_r0(share_reaches_stock(i, r0), 0), assumptions=clears_backlog & (Si >= 0))

ti_law = quantity("ti_law i:retailer p_0:position t_i:whole",
                  "The probability that the customer of a unit at p_0 comes t_i periods after retailer i asks for it.",
                  r"P\left(T_{#1} = #3 \mid P_0 = #2\right)")
define("law-ti", "T_i at any position", ti_law(i, p0, ti),
       cases((customer_came(i, p0) * ti_last(i, 0), Eq(ti, -1)),
             (Sum(pi_law(i, p0, ri) * ti_positive(i, Si - ri, ti), (ri, 0, Si - 1)), p0 > 0),
             (ti_survives(i, p0, ti) - ti_survives(i, p0, ti + 1), True)),
       assumptions=clears_backlog & (Si >= 0) & (ti >= -1))
