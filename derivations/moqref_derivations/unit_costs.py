"""Section 5.1: what one unit costs. Eqs. (3) and (8).

A unit is ordered at the warehouse position p_0. It lies at the warehouse from period L_0 until a retailer asks for it
in period T_0. It reaches retailer i L_i + Δ periods after that, where Δ is the delay, and its customer comes T_i
periods after it was asked for. R_0 is the number of demands that follow the unit's own in the same period.
"""

from collections.abc import Callable
from typing import Any

from sympy import Eq, Expr, Sum, oo

from .backorders import WHILE_WAITING, backorders_served, serves, waiting, waiting_at
from .demand import at_least, below, demand, has_demand, periods_in_stock, retailer_share, share_reaches_stock
from .events import D, Mean, Pr, nth_own, passage
from .later_demands import r0_beyond, r0_delay_law, r0_t0_law, starts_with_delay
from .machinery.quantity import Indicator, Rest, quantity
from .machinery.record import Tail, cases, define, plus, smaller
from .machinery.steps import Step, Steps, computed, derivation, directly, stated
from .orders import units_per_period
from .policy import clears_backlog
from .retailer_times import CUSTOMER, FRESH, OF_A_UNIT, ti_given, ti_law
from .symbols import (
    L0,
    S0,
    Li,
    N,
    Si,
    a,
    b0,
    delta,
    demand_cut,
    h0,
    hi,
    horizon,
    i,
    k,
    m,
    n,
    p0,
    pi,
    r,
    r0,
    rate,
    t,
    t0,
    theta,
    ti,
    u,
)
from .warehouse_times import BOTH, SERVES_DEMAND, delay_law, mean_beyond, requested, t0_law, unit_delay

_stored = Sum(h0 * (t0 - L0) * t0_law(p0, t0), (t0, L0, oo))
warehouse_unit_cost = quantity("warehouse_unit_cost p_0:whole", "V, the mean holding cost of a unit at the warehouse.",
                               r"V\left(#1\right)")
define("eq-3", "A unit's holding cost at the warehouse", warehouse_unit_cost(p0), equation="3",
       printed=_stored, tails=(Tail(_stored, horizon(0), h0 * mean_beyond),),
       computed=h0 * periods_in_stock(0, L0, p0))


@derivation("eq-3", given=(SERVES_DEMAND,))
def _warehouse_unit_cost() -> Steps:
    """Yield the steps that derive Eq. (3), the mean holding cost at the warehouse of a unit at position p_0."""
    yield Step(h0 * Mean(plus(requested - L0)), "The unit is in stock from period L_0 until it is asked for.")
    yield Step(Sum(h0 * (t0 - L0) * Pr(Eq(requested, t0)), (t0, L0, oo)), "Sort by the value of T_0.")
    yield stated("eq-3", "Insert the law of T_0.")
    yield Step(h0 * Sum(Pr(requested > t), (t, L0, oo)), "Or count the periods that it ends in stock.", equals=1)
    yield computed("eq-3", "The renewal function makes that sum finite.")


periods_backordered = quantity("periods_backordered i:retailer a:count m:whole",
                               "The mean wait of the m-th customer for a unit that arrives in period a.",
                               r"E\left[\left(#2 - T_{#1}\right)^+ \mid P_{#1} = #3\right]", formerly="early")
define("periods-backordered", "Periods by which the customer is earlier than a", periods_backordered(i, a, m),
       Sum((a - ti) * ti_given(i, m, ti), (ti, -1, a - 1)), assumptions=has_demand & ((m > 0) | (Si >= 0)),
       formerly="early", is_definition=True)


@derivation("periods-backordered", given=(SERVES_DEMAND, FRESH))
def _periods_backordered() -> Steps:
    """Yield the steps that derive how long retailer i's m-th customer waits in the mean for a unit due in period a."""
    yield Step(Mean(plus(a - passage(i, m))), "The customer waits from period T_i until period a.")
    yield Step(Sum((a - ti) * Pr(Eq(passage(i, m), ti)), (ti, -1, a - 1)), "Sort by the value of T_i.")
    yield stated("periods-backordered", "Insert Eqs. (13) and (14).")


# The position scheme applies: no order of the warehouse ends below zero, and the retailer's level is not negative.
covered = clears_backlog & (Si >= 0)


# What is measured of a unit, as a function of its T_i and its delay Δ, such as its time on the shelf.
Outcome = Callable[[Expr, Expr], Expr]


def customer(number: Expr) -> Expr:
    """Return the random period in which retailer i's S_i-th customer after the warehouse's demand `number` comes.

    That customer takes the unit that the retailer ordered for that demand.
    """
    return passage(0, number + nth_own(i, Si))


def from_order(outcome: Outcome) -> Expr:
    """Return the mean of outcome(T_i, Δ) for a unit at p_0, counting time from the warehouse's order of it.

    `outcome` is what is measured of a unit, such as its time on retailer i's shelf.

    For p_0 > 0 that is the true mean. For p_0 ≤ 0 it takes T_0 = -1, and so leaves out any longer wait for the order.
    """
    return Mean(outcome(customer(p0) - requested - 1, plus(L0 - requested)))


def _by_position(above_zero: Expr, from_zero_down: Expr) -> Expr:
    """Return an expression by cases: 0 if retailer i has no demand, `above_zero` if p_0 > 0, or else `from_zero_down`.
    """
    return cases((0, Eq(rate(i), 0)), (above_zero, p0 > 0), (from_zero_down, True))


def _of_backorders(outcome: Outcome) -> Expr:
    """Return the mean of outcome(T_i, Δ) for a unit at p_0 ≤ 0, as a sum over R_0 = r and T_0 = -n.

    `outcome` is what is measured of a unit, such as its time on retailer i's shelf. The unit fills a demand that came n
    periods before the warehouse ordered it, so its delay Δ is L_0 + n.
    """
    each = Mean(Indicator(serves(n, r)) * outcome(customer(D - r) - 1, L0 + n))
    return Sum(each, (r, 0, -p0), (n, 1, oo)) / units_per_period(p0)


def _of_a_unit(outcome: Outcome) -> Expr:
    """Return the mean of outcome(T_i, Δ) for a unit at any position p_0, as a mean over the random demand.

    `outcome` is what is measured of a unit, such as its time on retailer i's shelf. T_i and the delay Δ are not taken
    to be independent.
    """
    return _by_position(from_order(outcome), _of_backorders(outcome))


# The mean number of retailer i's customers who wait for a unit that is not even ordered yet, and will be ordered at
# p_0, before the factor λ_i/λ_0. _waits_until counts the same for the units that are ordered n periods after their
# demand.
waits_for_order = Sum(waiting(p0, u) * share_reaches_stock(i, u), WHILE_WAITING)
_waits_until = Sum(Pr(serves(n, r) & (customer(D - r) <= t)), (r, 0, -p0), (t, 0, n - 2))


def _define_mean_given_delay(name: str, former_name: str, title: str, notation: str, outcome: Outcome,
                             at_retailer_position: Any) -> Any:
    """Define and derive the mean of outcome(T_i, Δ) given the delay Δ and R_0, and return its quantity, NAME_given.

    `at_retailer_position(i, a, m)` is the mean for a unit that takes a periods to arrive and has P_i = m.
    `title` and `notation` are the outcome in words and in LaTeX, and `former_name` is its name in an earlier release.
    """
    id = f"{name.replace('_', '-')}-given"
    given_delay = quantity(f"{name}_given i:retailer delta:count r_0:count",
                           f"{title}, given the delay δ and R_0 = r_0.",
                           rf"E\left[{notation} \mid \Delta = #2, R_0 = #3\right]", formerly=f"{former_name}_given")
    # If k of the r_0 later demands are the retailer's, then P_i = S_i - k. All k ≥ S_i act like P_i = 0.
    define(id, f"{title}, given the delay and R_0", given_delay(i, delta, r0),
           Sum(retailer_share(i, k, r0) * at_retailer_position(i, Li + delta, Si - k), (k, 0, smaller(r0, Si - 1)))
           + share_reaches_stock(i, r0) * at_retailer_position(i, Li + delta, 0),
           assumptions=has_demand & (Si >= 0), formerly=f"{former_name}-given")
    directly(id, lambda: Mean(outcome(customer(-r0), delta)),
             "When the retailer orders, r_0 demands have followed the unit's own.",
             "Condition on the retailer's part k of them. From k = S_i on, the customer has come.", (CUSTOMER,),
             meanings=(at_retailer_position, share_reaches_stock))
    return given_delay


def _define_mean_for_kth_demand(name: str, title: str, notation: str, outcome: Outcome, given_delay: Any,
                                upper_bound: Expr) -> Any:
    """Define and derive the mean of outcome(T_i, Δ) for the unit of a period's k-th demand, and return its quantity.

    The outcome counts as 0 if the period has fewer than k demands. The mean does not depend on p_0, so all positions
    share it. `given_delay` is the quantity for the mean given Δ and R_0, which is at most `upper_bound`.
    `title` and `notation` are the outcome in words and in LaTeX.
    """
    id = f"{name.replace('_', '-')}-kth-demand"
    for_kth = quantity(f"{name}_kth_demand i:retailer delta:count k:count",
                       f"{title}, with a delay of δ, if the k-th demand of a period asks for it, and 0 if none does.",
                       rf"E\left[{notation};\ D_0^1 \ge #3 \mid \Delta = #2\right]")
    define(id, f"{title}, if a period's k-th demand asks for it", for_kth(i, delta, k),
           Sum(demand(0, 1, k + r0) * given_delay(i, delta, r0), (r0, 0, demand_cut(1) + 1 - k))
           + Rest(at_least(0, 1, demand_cut(1) + 2) * upper_bound),
           assumptions=has_demand & (Si >= 0) & (delta <= L0) & (k >= 1))
    directly(id, lambda: Mean(Indicator(k <= D) * outcome(customer(k) - 1, delta)),
             "The k-th demand comes in period 0.", "Condition on the demands r_0 that follow it there.", (CUSTOMER,),
             meanings=(given_delay,))
    return for_kth


def _define_mean_per_unit(name: str, former_name: str, title: str, notation: str, outcome: Outcome,
                          at_retailer_position: Any, upper_bound: Expr,
                          counts_waiting: bool = False) -> tuple[Any, Any]:
    """Define and derive the mean of outcome(T_i, Δ) for a unit at p_0, with the two records that it rests on.

    Return two quantities: the mean given the delay Δ and R_0, and the mean given P_0, which averages the first over
    their joint law. A unit with P_0 ≤ 0 is treated as one with T_0 = -1 and R_0 = -P_0.

    Args:
        name: the name of the quantity, and with hyphens the id of its record.
        former_name: its name in an earlier release.
        title: the mean in words.
        notation: the outcome in LaTeX.
        outcome: what is measured, as a function of T_i and Δ.
        at_retailer_position: the quantity (i, a, m) for the mean if the unit takes a periods to arrive and P_i = m.
        upper_bound: a bound on the mean given Δ and R_0, for the rests of the series.
        counts_waiting: whether to add the periods in which the customer waits before the unit is even ordered.
    """
    id = name.replace("_", "-")
    units = units_per_period(p0)
    given_delay = _define_mean_given_delay(name, former_name, title, notation, outcome, at_retailer_position)
    for_kth = _define_mean_for_kth_demand(name, title, notation, outcome, given_delay, upper_bound)

    # For p_0 > 0 there are two equal sums, of which the second is quicker.
    by_joint_law = Sum(r0_delay_law(p0, r0, delta) * given_delay(i, delta, r0), (r0, 0, demand_cut(1)), (delta, 0, L0))
    by_kth_demand = Sum(starts_with_delay(delta, p0 - k) * for_kth(i, delta, k),
                        (k, 1, smaller(p0, demand_cut(1) + 1)), (delta, 0, L0))
    rest = Rest(r0_beyond * upper_bound)

    # For p_0 ≤ 0 the delay from the order on is L_0 + 1.
    at_once = given_delay(i, L0 + 1, -p0)
    earlier_waits = waits_for_order if counts_waiting else 0
    backordered = at_once + earlier_waits / units

    mean = quantity(f"{name} i:retailer p_0:position", f"{title}, given its position p_0.",
                    rf"E\left[{notation} \mid P_0 = #2\right]", formerly=former_name)
    define(id, title, mean(i, p0), _by_position(by_joint_law + rest, backordered),
           computed=_by_position(by_kth_demand + rest, backordered), assumptions=covered, formerly=former_name)

    @derivation(id, given=OF_A_UNIT)
    def _steps() -> Steps:
        """Yield the steps that derive E[outcome(T_i, Δ) | P_0 = p_0], from its definition to the sums that compute it.

        The enclosing function's `outcome` is what is measured of a unit, such as its time on retailer i's shelf.
        """
        since_order = from_order(outcome)
        served = backorders_served(p0) * at_once
        in_period = Mean(Indicator(Eq(requested, t0)) * outcome(customer(p0) - t0 - 1, plus(L0 - t0)))
        by_r0_and_t0 = Sum(r0_t0_law(p0, r0, t0) * given_delay(i, plus(L0 - t0), r0), (r0, 0, oo), (t0, 0, oo))
        waits_by_period = 0
        reason = "From zero down, the unit is ordered with −p_0 later demands, and the periods after that are fresh."
        if counts_waiting:
            waits_by_period = Sum(_waits_until, (n, 1, oo))
            reason += " The customer may also wait in the periods t before it."

        yield Step(_of_a_unit(outcome), f"{BOTH} T_i and the delay are read from one path of demand.")
        yield Step(_by_position(since_order, (served + waits_by_period) / units), reason,
                   meanings=(backorders_served, given_delay), over=(n,))
        if counts_waiting:
            yield Step(_by_position(since_order, (served + earlier_waits) / units),
                       "Sort those periods by the later demands u.",
                       meanings=(waiting, waiting_at, share_reaches_stock), over=(n, t))
        yield Step(_by_position(since_order, backordered), "Each unit serves one backorder.",
                   for_any=(units_per_period, given_delay, waiting, share_reaches_stock), over=(u,))
        yield Step(_by_position(Sum(in_period, (t0, 0, oo)), backordered), "Above zero, sort by T_0.")
        yield Step(_by_position(by_r0_and_t0, backordered),
                   "Condition on R_0 too. The periods after T_0 are independent of both.",
                   meanings=(r0_t0_law, given_delay))
        yield stated(id, "T_0 counts only through the delay.",
                     meanings=(r0_t0_law, r0_delay_law), for_any=(given_delay,))
        yield computed(id, "Sort by the demands p_0 − k before the period that asks for the unit, and add up over R_0 "
                           "first.", meanings=(r0_delay_law, starts_with_delay), for_any=(given_delay,))
        yield Step(_by_position(since_order, since_order + earlier_waits / units),
                   "From its order on, every unit fares by one rule.",
                   equals=4 if counts_waiting else 3, meanings=(given_delay,))

    return given_delay, mean


def on_shelf(time: Expr, delay: Expr) -> Expr:
    """Return (T_i - L_i - Δ)^+, the periods that a unit lies at retailer i, where `time` is T_i and `delay` is Δ."""
    return plus(time - Li - delay)


def customer_waits(time: Expr, delay: Expr) -> Expr:
    """Return (L_i + Δ - T_i)^+, the periods that a unit's customer waits, where `time` is T_i and `delay` is Δ."""
    return plus(Li + delay - time)


def in_time(time: Expr, delay: Expr) -> Expr:
    """Return 1 if a unit reaches retailer i by the time its customer comes, T_i ≥ L_i + Δ, and 0 if not.

    `time` is T_i and `delay` is Δ.
    """
    return Indicator(time >= Li + delay)


# Upper bounds on the means of those three outcomes, given the delay and R_0.
most_held = periods_in_stock(i, Li, Si)
most_short = Li + L0 + 2
most_prompt = below(i, Li, Si)

held_given, periods_held = _define_mean_per_unit(
    "periods_held", "held", "The mean time of a unit on retailer i's shelf",
    r"\left(T_{#1} - L_{#1} - \Delta\right)^+", on_shelf, periods_in_stock, most_held)
short_given, periods_short = _define_mean_per_unit(
    "periods_short", "short", "The mean wait of a unit's customer at retailer i",
    r"\left(L_{#1} + \Delta - T_{#1}\right)^+", customer_waits, periods_backordered, most_short, counts_waiting=True)
_, arrives_in_time = _define_mean_per_unit(
    "arrives_in_time", "prompt", "The probability that a unit is at retailer i in time",
    r"\mathbf{1}\left(T_{#1} \ge L_{#1} + \Delta\right)", in_time, below, most_prompt)

# The printed Eq. (8) is an outer series over t_i of an inner series over δ. Each bound on a rest is a known total less
# the terms taken, since the cost of a pair (t_i, δ) is at most h_i t_i^+ + p_i (L_i + 1 + δ).
_delays = (delta, 0, L0 + 1 + horizon(0) * smaller(plus(-S0), 1))
_times = (ti, -1, horizon(i))
_inner = Sum((hi * plus(ti - Li - delta) + pi * plus(Li + delta - ti)) * delay_law(p0, delta), (delta, 0, oo))
_inner_rest = ((hi * plus(ti) + pi * (Li + 1)) * (1 - Sum(delay_law(p0, delta), _delays))
               + pi * (unit_delay(p0) - Sum(delta * delay_law(p0, delta), _delays)))
_outer = Sum(_inner * ti_law(i, p0, ti), (ti, -1, oo))
_mean_ti = periods_held(i, p0) - periods_short(i, p0) + Li + unit_delay(p0)
_outer_rest = (hi * (_mean_ti - Sum(ti * ti_law(i, p0, ti), _times))
               + pi * (Li + 1 + unit_delay(p0)) * (1 - Sum(ti_law(i, p0, ti), _times)))

_mean_cost = hi * periods_held(i, p0) + pi * periods_short(i, p0)
mean_retailer_cost = quantity("mean_retailer_cost i:retailer p_0:position", "Π_i, as Eq. (8) defines it.",
                              r"\Pi_{#1}\left(#2, S_{#1}\right)")
define("eq-8-first-line", "A unit's cost at a retailer, as a mean", mean_retailer_cost(i, p0), equation="8",
       assumptions=covered, printed=_mean_cost, is_definition=True)


def _at_retailer() -> Expr:
    """Return Π_i, the mean holding and backlog cost at retailer i of a unit at position p_0.

    It is written as a mean over the random demand, and does not take T_i and the delay Δ to be independent.
    """
    return _of_a_unit(lambda time, delay: hi * on_shelf(time, delay) + pi * customer_waits(time, delay))


PAYS = "The unit arrives L_i + Δ periods after the retailer asks for it, and costs h_i or p_i a period until T_i."
directly("eq-8-first-line", _at_retailer, f"{PAYS} {BOTH}", "Take the mean of each part.", OF_A_UNIT,
         meanings=(periods_held, periods_short), over=(n,))

# The second line of Eq. (8) takes that mean over the product of two laws. It needs their joint law.
retailer_unit_cost = quantity("retailer_unit_cost i:retailer p_0:position",
                              "Π_i, the mean holding and backlog cost of a unit that goes to retailer i.",
                              r"\Pi_{#1}\left(#2, S_{#1}\right)")
define("eq-8", "A unit's cost at a retailer, from the laws", retailer_unit_cost(i, p0), equation="8",
       assumptions=covered,
       printed=cases((_outer, rate(i) > 0), (0, True)),
       corrected=_mean_cost,
       tails=(Tail(_inner, _delays[2], _inner_rest), Tail(_outer, _times[2], _outer_rest)))
directly("eq-8", _at_retailer, f"{PAYS} {BOTH}",
         "Each part is a mean over the joint law of the delay and R_0, as periods-held and periods-short show.",
         OF_A_UNIT, meanings=(periods_held, periods_short), over=(n,))

system_unit_cost = quantity("system_unit_cost p_0:position", "C, the mean cost of a unit at the warehouse and after.",
                            r"C\left(#1, S_1, \ldots, S_N\right)")
define("unit-cost", "A unit's cost through the system", system_unit_cost(p0), assumptions=clears_backlog,
       each_retailer=Si >= 0, is_definition=True,
       printed=warehouse_unit_cost(p0) + Sum(theta * retailer_unit_cost(i, p0), (i, 1, N)))


@derivation("unit-cost", given=OF_A_UNIT)
def _system_unit_cost() -> Steps:
    """Yield the steps that derive a unit's mean cost: that at the warehouse, plus each retailer's weighted by λ_i/λ_0.
    """
    stored = h0 * Mean(plus(requested - L0))
    yield Step(stored + Sum(theta * _at_retailer(), (i, 1, N)),
               "The unit is in stock at the warehouse, and then goes to retailer i with probability λ_i/λ_0.")
    yield Step(stored + Sum(theta * retailer_unit_cost(i, p0), (i, 1, N)), "Insert Eq. (8).",
               meanings=(retailer_unit_cost,), over=(n,))
    yield stated("unit-cost", "Insert Eq. (3).", meanings=(warehouse_unit_cost,))


unit_cost = quantity("unit_cost p_0:position", "C, with the backlog cost of a single installation if it is one.",
                     r"C\left(#1\right)")
define("unit-cost-any", "A unit's cost, with the backlog cost of a single installation", unit_cost(p0),
       system_unit_cost(p0) + b0 * unit_delay(p0), assumptions=clears_backlog, each_retailer=Si >= 0,
       is_definition=True)


@derivation("unit-cost-any", needs=("unit-cost", "unit-delay"))
def _unit_cost() -> Steps:
    """Yield the one step that defines a unit's cost as its cost in the system plus b_0 times its mean delay.

    b_0 is the backlog cost of a single installation, and is 0 for a warehouse.
    """
    yield stated("unit-cost-any", "A single installation pays b_0 for each period of delay. A warehouse has b_0 = 0.")
