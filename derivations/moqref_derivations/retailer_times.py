"""Section 5.1.2 at a retailer: T_i. Eqs. (13) and (14).

T_i is the number of periods from retailer i's order of a unit until the customer comes who takes it. That customer is
the retailer's S_i-th after the demand for which the unit was ordered. A unit's law needs S_i ≥ 0 and demand at i.
"""

from collections.abc import Callable

from sympy import Basic, Eq, Expr, Integer, Sum, oo

from .backorders import FIRST_COME, backordered, backorders_served, serves, waiting_at
from .demand import below, has_demand, retailer_share, share_reaches_stock
from .events import D, Pr, own, passage, total
from .later_demands import over_r0, pi_law, r0_law
from .machinery.quantity import quantity
from .machinery.record import cases, define, smaller
from .machinery.steps import Step, Steps, derivation, directly, stated
from .orders import units_per_period
from .policy import clears_backlog
from .symbols import S0, Si, i, k, m, n, p0, r, r0, ri, t, t0, ti, u
from .warehouse_times import BOTH, SERVES_DEMAND, crossing, first_period, t0_law

GIVEN_PI = r"P\left(T_{#1} = #3 \mid P_{#1} = #2\right)"
FRESH = "The demand from the period of the retailer's order on is independent of P_i, as it is given T_0 ≥ −1."
CUSTOMER = "A unit serves the retailer's S_i-th customer after the one for whom it was ordered."

ti_positive = quantity("ti_positive i:retailer m:whole t_i:count", "The probability of T_i = t_i given P_i = m > 0.",
                       GIVEN_PI)
define("eq-13", "T_i for P_i > 0", ti_positive(i, m, ti), equation="13", assumptions=(m > 0) & (ti >= 0),
       printed=cases((crossing(i, ti, m), ti >= 1), (first_period(i, m), Eq(ti, 0))), is_definition=True)


@derivation("eq-13", given=(SERVES_DEMAND, FRESH))
def _ti_positive() -> Steps:
    """Yield the steps that derive Eq. (13), the law of T_i for a unit whose position at retailer i is m > 0."""
    yield Step(Pr((total(i, ti) < m) & (total(i, ti + 1) >= m)), "The m-th demand at i comes in period t_i.")
    yield stated("eq-13", "Period 0 always starts below m.")


ti_last = quantity("ti_last i:retailer m:whole", "The probability of T_i = -1 given P_i = m ≤ 0.",
                   r"P\left(T_{#1} = -1 \mid P_{#1} = #2\right)")
define("eq-14", "T_i for P_i ≤ 0", ti_last(i, m), equation="14", assumptions=has_demand & (m <= 0) & (Si >= 0),
       printed=Integer(1))


# With S_i < 0 the customer can be earlier than the demand for which the unit was ordered, by any number of periods.
@derivation("eq-14", given=(CUSTOMER,))
def _ti_last() -> Steps:
    """Yield the steps that derive Eq. (14): T_i is -1 for a unit whose position at retailer i is m ≤ 0, if S_i ≥ 0."""
    demands = total(i, 1)
    ordered_for = demands - (Si - m)
    served = ordered_for + Si
    yield Step(1 - Pr((ordered_for >= 1) & ((served < 1) | (served > demands))),
               "Of the retailer's demands in the period before its order, the one with S_i − m later ones gives "
               "P_i = m. The probability is 1 if that unit's customer never comes in another period.")
    yield stated("eq-14", "Since S_i ≥ 0 the customer is no earlier than that demand, and since m ≤ 0 no later than "
                          "the period's last.")


ti_given = quantity("ti_given i:retailer m:whole t_i:whole", "The probability of T_i = t_i given P_i = m.", GIVEN_PI)
define("law-ti-given-pi", "T_i given P_i, where T_0 ≥ -1", ti_given(i, m, ti),
       cases((ti_positive(i, m, ti), (m > 0) & (ti >= 0)), (ti_last(i, m), (m <= 0) & Eq(ti, -1)), (0, True)),
       assumptions=has_demand & ((m > 0) | (Si >= 0)), is_definition=True)
directly("law-ti-given-pi", lambda: Pr(Eq(passage(i, m), ti)), "The m-th demand at i comes in period t_i.",
         "These are Eqs. (13) and (14).", (SERVES_DEMAND, FRESH))

customer_not_come = quantity("customer_not_come i:retailer r_0:count t:count",
                             "The probability that r_0 demands, and t more periods, bring fewer than S_i at i.",
                             r"P\left(R_{#1} + D_{#1}^{#3} < S_{#1} \mid R_0 = #2\right)", formerly="unclaimed")
define("customer-not-come", "After r_0 later demands and t more periods the customer has not come",
       customer_not_come(i, r0, t),
       Sum(retailer_share(i, k, r0) * below(i, t, Si - k), (k, 0, smaller(r0, Si - 1))), formerly="unclaimed")
directly("customer-not-come", lambda: Pr(own(i, r0 + total(0, t)) < Si),
         "Fewer than S_i of all those demands are the retailer's.",
         "Condition on the retailer's part k of the r_0 demands.", (CUSTOMER,))

# An event about T_i, as a function. It is passed `not_come`, where not_come(t) is the condition T_i ≥ t, and returns a
# condition built from that. For example, `lambda not_come: not_come(2) & ~not_come(3)` is the event T_i = 2.
Event = Callable[[Callable[[Expr], Basic]], Basic]
OF_A_UNIT = (SERVES_DEMAND, FIRST_COME, CUSTOMER)


def _above_zero(event: Event) -> Expr:
    """Return the probability of an event about T_i for a unit at p_0 > 0, as a sum over T_0 in the random variables.

    `event` is passed a function that gives the condition T_i ≥ t for any t, and builds its condition from that.
    """
    asked_for = (total(0, t0) < p0) & (total(0, t0 + 1) >= p0)
    return Sum(Pr(asked_for & event(lambda t: own(i, total(0, t0 + 1 + t) - p0) < Si)), (t0, 0, oo))


def _from_zero_down(event: Event) -> Expr:
    """Return the probability of an event about T_i for a unit at p_0 ≤ 0, as a sum over R_0 = r and T_0 = -n.

    `event` is passed a function that gives the condition T_i ≥ t for any t, and builds its condition from that.
    """
    happens = event(lambda t: own(i, r + total(0, t + 1) - D) < Si)
    return Sum(Pr(serves(n, r) & happens), (r, 0, -p0), (n, 1, oo)) / units_per_period(p0)


def _at_any_position(event: Event) -> Expr:
    """Return the probability of an event about T_i for a unit at p_0, with a case for p_0 > 0 and one for p_0 ≤ 0.

    `event` is passed a function that gives the condition T_i ≥ t for any t, and builds its condition from that.
    """
    return cases((_above_zero(event), p0 > 0), (_from_zero_down(event), True))


# With T_0 = -n, the later demands number -p_0 after n - 1 periods, and demand is fresh only from then on.
# In earlier periods the unit was still waiting to be ordered. For S_0 >= 0, n is always 1.
_already_ordered = t0_law(p0, -n) * customer_not_come(i, -p0, t - n + 1)
_not_yet_ordered = waiting_at(p0, t, u) * customer_not_come(i, u, 0)
ti_survives = quantity("ti_survives i:retailer p_0:position t:count",
                       "The probability of T_i ≥ t for a unit at p_0 ≤ 0.",
                       r"P\left(T_{#1} \ge #3 \mid P_0 = #2\right)")
_ordered_or_not = Sum(_already_ordered, (n, 1, t + 1)) + Sum(_not_yet_ordered, (u, 0, -S0 - 1)) / units_per_period(p0)
define("law-ti-nonpositive", "T_i for P_0 ≤ 0", ti_survives(i, p0, t),
       cases((customer_not_come(i, -p0, t), S0 >= 0), (_ordered_or_not, True)),
       assumptions=backordered & (Si >= 0))


@derivation("law-ti-nonpositive", given=(FIRST_COME, CUSTOMER))
def _ti_survives() -> Steps:
    """Yield the steps that derive P(T_i ≥ t | P_0 = p_0) for p_0 ≤ 0: the unit's customer comes in period t or later.
    """
    at_once = backorders_served(p0) * customer_not_come(i, -p0, t) / units_per_period(p0)
    yield Step(_from_zero_down(lambda not_come: not_come(t)),
               "A demand of period 0, with r later ones, has its unit ordered n periods on. By the end of period t, "
               "fewer than S_i of the demands after it are the retailer's.")
    yield Step(cases((at_once, S0 >= 0), (_ordered_or_not, True)),
               "By then the unit has been ordered, with −p_0 later demands, or it still waits, with u. For S_0 ≥ 0 "
               "it is ordered at once.", meanings=(backorders_served, customer_not_come, t0_law, waiting_at), over=(n,))
    yield stated("law-ti-nonpositive", "Each unit serves one backorder.", for_any=(units_per_period,))


customer_came = quantity("customer_came i:retailer p_0:position", "The probability of P_i ≤ 0 for a unit at p_0.",
                         r"P\left(P_{#1} \le 0 \mid P_0 = #2\right)", formerly="claimed")
define("customer-came", "The customer came before the retailer ordered", customer_came(i, p0),
       over_r0(share_reaches_stock(i, r0), 0), assumptions=clears_backlog & (Si >= 0), formerly="claimed")
directly("customer-came", lambda: _at_any_position(lambda not_come: ~not_come(0)),
         f"{BOTH} At least S_i of the later demands in its period are the retailer's.",
         "Condition on their number r_0.", OF_A_UNIT, meanings=(r0_law, share_reaches_stock), over=(t0, n))

ti_law = quantity("ti_law i:retailer p_0:position t_i:whole",
                  "The probability that the customer of a unit at p_0 comes t_i periods after retailer i asks for it.",
                  r"P\left(T_{#1} = #3 \mid P_0 = #2\right)")
define("law-ti", "T_i at any position", ti_law(i, p0, ti),
       cases((customer_came(i, p0) * ti_last(i, 0), Eq(ti, -1)),
             (Sum(pi_law(i, p0, ri) * ti_positive(i, Si - ri, ti), (ri, 0, Si - 1)), p0 > 0),
             (ti_survives(i, p0, ti) - ti_survives(i, p0, ti + 1), True)),
       assumptions=clears_backlog & (Si >= 0) & (ti >= -1))
directly("law-ti", lambda: _at_any_position(lambda not_come: ((ti < 0) | not_come(ti)) & ~not_come(ti + 1)),
         f"{BOTH} The S_i-th later demand at the retailer comes t_i + 1 periods after that one.",
         "Above zero, condition on R_i = r_i: the periods after T_0 are independent of it, so Eq. (13) applies.",
         OF_A_UNIT, meanings=(customer_came, pi_law, ti_positive, ti_survives), over=(t0, n))
