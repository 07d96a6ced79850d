"""Section 5.1 at the warehouse: T_0 and the delay. Eqs. (4) to (7).

A unit is ordered in period 0 at the position P_0 = p_0, and a retailer asks for it in period T_0. It reaches the
warehouse in period L_0, so the retailer suffers the delay Δ = (L_0 - T_0)^+. For p_0 ≤ 0 the demand came before the
order, so T_0 < 0. backorders.py counts those units, and ρ(p_0) is the number of all units per period at p_0.
"""

from sympy import Eq, Expr, Integer, Sum, exp, factorial, oo

from .backorders import (
    FIRST_COME,
    SERVES,
    WHILE_WAITING,
    backordered,
    backorders_served,
    ordered_after,
    ordered_at_once,
    ordered_in,
    waiting,
    waiting_at,
)
from .demand import at_least, below, demand, periods_in_stock
from .events import Mean, Pr, passage, total
from .machinery.quantity import quantity
from .machinery.record import Tail, cases, define, plus
from .machinery.steps import Step, Steps, computed, derivation, directly, stated
from .orders import units_per_period
from .policy import clears_backlog
from .symbols import L0, S0, M, a, delta, horizon, i, k, m, n, p0, rate, stationary, t, t0, u

SERVES_DEMAND = "A unit at a position m > 0 serves the m-th demand from the period in which it is ordered."
PER_UNIT = "Divide by ρ(p_0), all the units per period at that position."

# The paper prints these two for the warehouse after Eq. (4), and again for a retailer after Eq. (13).
crossing = quantity("crossing i:site t:count m:whole", "The probability that the m-th demand comes in period t ≥ 1.",
                    r"P\left(D_{#1}^{#2+1} \ge #3, D_{#1}^{#2} < #3\right)")
define("crossing", "The m-th demand comes in period t", crossing(i, t, m), assumptions=(t >= 1) & (m >= 1),
       printed=Sum(rate(i) ** k / factorial(k) * exp(-rate(i) * t) * (t**k - exp(-rate(i)) * (t + 1) ** k),
                   (k, 0, m - 1)),
       computed=at_least(i, t + 1, m) - at_least(i, t, m))


@derivation("crossing")
def _crossing() -> Steps:
    """Yield the steps that derive the probability that the m-th demand at installation i comes in period t ≥ 1."""
    yield Step(Pr((total(i, t) < m) & (total(i, t + 1) >= m)), "The period starts below m, and does not end below it.")
    yield Step(below(i, t, m) - below(i, t + 1, m), "A period that ends below m also starts below it.")
    yield stated("crossing", "Insert the Poisson laws.")
    yield computed("crossing", "The upper tails keep a tiny probability that the lower ones would cancel.", equals=2)


first_period = quantity("first_period i:site m:whole", "The probability that the m-th demand comes in period 0.",
                        r"P\left(D_{#1}^{1} \ge #2\right)")
define("first-period", "The m-th demand comes at once", first_period(i, m), assumptions=m >= 1, is_definition=True,
       printed=1 - Sum(rate(i) ** k / factorial(k) * exp(-rate(i)), (k, 0, m - 1)),
       computed=at_least(i, 1, m))


@derivation("first-period")
def _first_period() -> Steps:
    """Yield the steps that derive the probability that the m-th demand at installation i comes in period 0."""
    yield Step(Pr(total(i, 1) >= m), "One period has m demands or more.")
    yield stated("first-period", "Take the complement, and insert the Poisson law.")
    yield computed("first-period", "Under any law it is the upper tail.", equals=1)


T0 = r"P\left(T_0 = #2 \mid P_0 = #1\right)"
LAST = r"P\left(T_0 = -1 \mid P_0 = #1\right)"
EARLIER = r"P\left(T_0 = -#2 \mid P_0 = #1\right)"
requested = passage(0, p0)  # the period of the p_0-th demand, which is T_0 for p_0 > 0, and -1 otherwise

t0_positive = quantity("t0_positive p_0:whole t_0:count", "The probability of T_0 = t_0 for a unit at p_0 > 0.", T0)
define("eq-4", "T_0 for P_0 > 0", t0_positive(p0, t0), equation="4", assumptions=(p0 > 0) & (t0 >= 0),
       printed=cases((crossing(0, t0, p0), t0 >= 1), (first_period(0, p0), Eq(t0, 0))), is_definition=True)


@derivation("eq-4", given=(SERVES_DEMAND,))
def _t0_positive() -> Steps:
    """Yield the steps that derive Eq. (4), the law of T_0 for a unit at a position p_0 > 0."""
    yield Step(Pr(Eq(requested, t0)), "The p_0-th demand comes in period t_0.")
    yield Step(Pr((total(0, t0) < p0) & (total(0, t0 + 1) >= p0)), "That period starts below p_0, and reaches it.")
    yield stated("eq-4", "Period 0 always starts below p_0.")


def _derive_for_backorder(id: str, periods: Expr | int, how: str) -> None:
    """Register the derivation of formula `id` as P(T_0 = -`periods` | P_0 = p_0), for a position p_0 ≤ 0.

    It starts from the units per period at p_0 that have this T_0, over all units per period at p_0. `how` is the reason
    of its one step.
    """
    directly(id, lambda: ordered_in(periods) / units_per_period(p0), f"{SERVES} {PER_UNIT}", how, (FIRST_COME,))


t0_low = quantity("t0_low p_0:position", "The probability of T_0 = -1 for a unit at p_0 ≤ 0 below S_0.", LAST)
define("eq-5", "T_0 = -1 for P_0 < S_0", t0_low(p0), equation="5", assumptions=backordered & (p0 < S0),
       printed=Integer(1), corrected=ordered_at_once(p0) / units_per_period(p0))
_derive_for_backorder("eq-5", 1, "The sum is ν(p_0, −1).")

t0_last = quantity("t0_last p_0:position", "The probability of T_0 = -1 for a unit at S_0 ≤ p_0 ≤ 0.", LAST)
define("eq-6", "T_0 = -1 for S_0 ≤ P_0 ≤ 0", t0_last(p0), equation="6", assumptions=backordered & (p0 >= S0),
       printed=Sum(at_least(0, 1, a - S0 + 1) * stationary(a), (a, p0, S0 + M - 1)),
       corrected=ordered_at_once(p0) / units_per_period(p0))
_derive_for_backorder("eq-6", 1, "The sum is ν(p_0, −1).")

# From the position k, the demand of n - 1 periods sets off an order and that of n - 2 periods does not. That is
# P(D^(n-1) > k - S_0, D^(n-2) ≤ k - S_0), which is a difference because one event contains the other.
passes = below(0, n - 2, k - S0 + 1) - below(0, n - 1, k - S0 + 1)
t0_earlier = quantity("t0_earlier p_0:position n:count", "The probability of T_0 = -n ≤ -2 for a unit at p_0 ≤ 0.",
                      EARLIER)
define("eq-7", "T_0 = -n for S_0 ≤ P_0 ≤ 0", t0_earlier(p0, n), equation="7",
       assumptions=backordered & (p0 >= S0) & (n >= 2),
       printed=Sum(demand(0, 1, a - k) * passes * stationary(a), (k, S0, p0), (a, p0, S0 + M - 1)),
       corrected=ordered_after(p0, n) / units_per_period(p0))
_derive_for_backorder("eq-7", n, "The sum is ν(p_0, −n).")


def _at_any_position(positive: Expr, periods: Expr) -> Expr:
    """Return a probability for a unit at p_0, by cases: `positive` if p_0 > 0, and otherwise P(T_0 = -`periods`).

    The second case is the share of the units at p_0 that are ordered so many `periods` after the demand that they fill.
    It is 0 if `periods` is below 1.
    """
    return cases((positive, p0 > 0), (ordered_in(periods) / units_per_period(p0), periods >= 1), (0, True))


BOTH = "Above zero the unit serves the p_0-th demand. From zero down it serves a backorder, as in law-nonpositive."

t0_law = quantity("t0_law p_0:position t_0:whole",
                  "The probability that a retailer asks for a unit at p_0 just t_0 periods after it was ordered.", T0)
define("law-t0", "T_0 at any position", t0_law(p0, t0),
       cases((t0_positive(p0, t0), (p0 > 0) & (t0 >= 0)),
             (0, (p0 > 0) | (t0 >= 0)),
             (t0_earlier(p0, -t0), t0 <= -2),  # the corrected Eq. (7) holds below S_0 too
             (t0_low(p0), p0 < S0),
             (t0_last(p0), True)),
       assumptions=clears_backlog, is_definition=True)
directly("law-t0", lambda: _at_any_position(Pr(Eq(requested, t0)), -t0), BOTH,
         "These are Eq. (4) and the corrected Eqs. (5) to (7).", (SERVES_DEMAND, FIRST_COME))

# Bounds for series over t_0 that stop at the horizon H: P(T_0 > H) and E[T_0; T_0 > H], for P_0 > 0.
beyond = below(0, horizon(0) + 1, p0)
mean_beyond = horizon(0) * beyond + periods_in_stock(0, horizon(0), p0)

DELAY = r"P\left(\Delta = #2 \mid P_0 = #1\right)"
DELAYED = "The probability of a delay of δ periods for a unit at"

_in_stock = Sum(t0_law(p0, t0), (t0, L0, oo))
_delayed = (t0_law(p0, L0 - delta), (delta >= 1) & (delta <= L0))
delay_positive = quantity("delay_positive p_0:whole delta:count", f"{DELAYED} p_0 > 0.", DELAY)
define("delay-1", "The delay, case (1)", delay_positive(p0, delta),
       assumptions=(p0 > 0) & (delta >= 0) & (delta <= L0),
       printed=cases(_delayed, (_in_stock, Eq(delta, 0))), tails=(Tail(_in_stock, horizon(0), beyond),),
       computed=cases(_delayed, (below(0, L0, p0), Eq(delta, 0))))


@derivation("delay-1", given=(SERVES_DEMAND,))
def _delay_positive() -> Steps:
    """Yield the steps that derive the law of the delay Δ = (L_0 - T_0)^+ for a unit at a position p_0 > 0."""
    yield Step(Pr(Eq(plus(L0 - requested), delta)), "The delay is (L_0 − T_0)^+.")
    yield Step(cases((Pr(Eq(requested, L0 - delta)), delta >= 1), (Sum(Pr(Eq(requested, t0)), (t0, L0, oo)), True)),
               "A delay of δ ≥ 1 fixes T_0. No delay leaves every T_0 ≥ L_0.")
    yield stated("delay-1", "Insert Eq. (4).")
    yield computed("delay-1", "There is no delay if the first L_0 periods have fewer than p_0 demands.", equals=1)


delay_low = quantity("delay_low p_0:position delta:count", f"{DELAYED} p_0 ≤ 0 below S_0.", DELAY)
define("delay-2", "The delay, case (2)", delay_low(p0, delta),
       assumptions=backordered & (p0 < S0) & (delta >= L0 + 1),
       printed=cases((1, Eq(delta, L0 + 1)), (0, True)), corrected=t0_law(p0, L0 - delta))
_derive_for_backorder("delay-2", delta - L0, "That is the probability of T_0 = L_0 − δ.")

delay_middle = quantity("delay_middle p_0:position delta:count", f"{DELAYED} S_0 ≤ p_0 ≤ 0.", DELAY)
define("delay-3", "The delay, case (3)", delay_middle(p0, delta),
       assumptions=backordered & (p0 >= S0) & (delta >= L0 + 1), printed=t0_law(p0, L0 - delta), is_definition=True)
_derive_for_backorder("delay-3", delta - L0, "That is the probability of T_0 = L_0 − δ.")

delay_law = quantity("delay_law p_0:position delta:count", f"{DELAYED} p_0.", DELAY)
define("law-delay", "The delay at any position", delay_law(p0, delta),
       cases((delay_positive(p0, delta), (p0 > 0) & (delta <= L0)),
             (0, (p0 > 0) | (delta <= L0)),
             (delay_low(p0, delta), p0 < S0),
             (delay_middle(p0, delta), True)),
       assumptions=clears_backlog & (delta >= 0), is_definition=True)
directly("law-delay", lambda: _at_any_position(Pr(Eq(plus(L0 - requested), delta)), delta - L0),
         f"The delay is (L_0 − T_0)^+. {BOTH}", "These are the three cases of the delay.", (SERVES_DEMAND, FIRST_COME))

# The mean number of demands that are waiting for an order in which their unit will have position p_0.
_waits_for_order = Sum(waiting(p0, u), WHILE_WAITING)
unit_delay = quantity("unit_delay p_0:position", "The mean delay of a unit at p_0.",
                      r"E\left[\Delta \mid P_0 = #1\right]")
define("unit-delay", "The mean delay at a position", unit_delay(p0),
       cases((Sum(delta * delay_law(p0, delta), (delta, 1, L0)), p0 > 0),
             (L0 + 1 + _waits_for_order / units_per_period(p0), True)),
       assumptions=clears_backlog)

delay_from_order = Mean(plus(L0 - requested))
"""The mean delay without a demand's wait for the order. From zero down it is L_0 + 1."""


@derivation("unit-delay", given=(SERVES_DEMAND, FIRST_COME))
def _unit_delay() -> Steps:
    """Yield the steps that derive E[Δ | P_0 = p_0], the mean delay at the warehouse of a unit at position p_0."""

    def from_zero_down(delay: Expr) -> Expr:
        """Return the mean delay by cases: E(L_0 - T_0)^+ if p_0 > 0, and the expression `delay` if p_0 ≤ 0."""
        return cases((delay_from_order, p0 > 0), (delay, True))

    units = units_per_period(p0)
    at_least_once = (L0 + 1) * backorders_served(p0)
    yield Step(from_zero_down(Sum((L0 + n) * ordered_in(n), (n, 1, oo)) / units), f"The delay is (L_0 − T_0)^+. {BOTH}")
    yield Step(from_zero_down((at_least_once + Sum(ordered_in(n), (t, 0, n - 2), (n, 1, oo))) / units),
               "Each period t in which a demand waits for the order adds one to a delay of L_0 + 1.",
               meanings=(backorders_served,), over=(n,))
    yield Step(from_zero_down((at_least_once + _waits_for_order) / units), "Sort those periods by the later demands u.",
               meanings=(waiting, waiting_at), over=(n, t))
    yield Step(from_zero_down(L0 + 1 + _waits_for_order / units), "Each unit serves one backorder.",
               for_any=(units_per_period, waiting), over=(u,))
    yield stated("unit-delay", "Above zero, sort by the delay.", meanings=(delay_law,))
    yield Step(from_zero_down(delay_from_order + _waits_for_order / units),
               "The two cases differ only by the wait.", equals=4)
