"""Section 5.1: what one unit costs. Eqs. (3) and (8)."""

from collections.abc import Callable
from typing import Any

from sympy import Eq, Expr, Sum, oo

from .backorders import waiting
from .demand import below, has_demand, periods_in_stock, retailer_share, share_reaches_stock
from .events import Mean, Pr, passage
from .later_demands import r0_beyond, r0_delay_law
from .orders import units_per_period
from .policy import clears_backlog
from .quantity import Rest, quantity
from .record import Tail, cases, define, plus, smaller
from .retailer_times import FRESH, LAST_PERIOD, ti_given, ti_law
from .steps import Step, Steps, computed, derivation, stated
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
    p0,
    pi,
    r0,
    rate,
    t,
    t0,
    theta,
    ti,
    u,
)
from .warehouse_times import SERVES_DEMAND, delay_law, mean_beyond, requested, t0_law, unit_delay

_stored = Sum(h0 * (t0 - L0) * t0_law(p0, t0), (t0, L0, oo))
warehouse_unit_cost = quantity("warehouse_unit_cost p_0:whole", "V, the mean holding cost of a unit at the warehouse.",
                               r"V\left(#1\right)")
define("eq-3", "A unit's holding cost at the warehouse", warehouse_unit_cost(p0), equation="3",
       printed=_stored, tails=(Tail(_stored, horizon(0), h0 * mean_beyond),),
       computed=h0 * periods_in_stock(0, L0, p0))


@derivation("eq-3", given=(SERVES_DEMAND,))
def _warehouse_unit_cost() -> Steps:
    yield Step(h0 * Mean(plus(requested - L0)), "The unit is in stock from period L_0 until it is asked for.")
    yield Step(Sum(h0 * (t0 - L0) * Pr(Eq(requested, t0)), (t0, L0, oo)), "Sort by the value of T_0.")
    yield stated("eq-3", "Insert the law of T_0.")
    yield Step(h0 * Sum(Pr(requested > t), (t, L0, oo)), "Or count the periods that it ends in stock.", equals=1)
    yield computed("eq-3", "The renewal function makes that sum finite.")


periods_backordered = quantity("periods_backordered i:retailer a:count m:whole",
                               "The mean wait of the m-th customer for a unit that arrives in period a.",
                               r"E\left[\left(#2 - T_{#1}\right)^+ \mid P_{#1} = #3\right]", formerly="early")
define("early", "Periods by which the customer is earlier than a", periods_backordered(i, a, m),
       Sum((a - ti) * ti_given(i, m, ti), (ti, -1, a - 1)), assumptions=has_demand)


@derivation("early", given=(SERVES_DEMAND, FRESH, LAST_PERIOD))
def _periods_backordered() -> Steps:
    yield Step(Mean(plus(a - passage(i, m))), "The customer waits from period T_i until period a.")
    yield Step(Sum((a - ti) * Pr(Eq(passage(i, m), ti)), (ti, -1, a - 1)), "Sort by the value of T_i.")
    yield stated("early", "Insert Eqs. (13) and (14).")


covered = clears_backlog & (Si >= 0)


def _per_unit(id: str, name: str, title: str, outcome: str, given: Callable[[Expr, Expr], Expr], most: Expr,
              extra: Expr | int = 0) -> tuple[Any, Any]:
    """Define the mean of an outcome given the delay and R_0, and given P_0 by their joint law.

    `given(a, m)` is its mean for a unit that takes a periods to arrive and has P_i = m. It is at most `most`.
    A unit with P_0 <= 0 fares as one with T_0 = -1 and R_0 = -P_0, but for the `extra` from waiting longer.
    """
    later = quantity(f"{name}_given i:retailer delta:count r_0:count", f"{title}, given the delay δ and R_0 = r_0.",
                     rf"E\left[{outcome} \mid \Delta = #2, R_0 = #3\right]", formerly=f"{id}_given")
    define(f"{id}-given", f"{title}, given the delay and R_0", later(i, delta, r0),
           Sum(retailer_share(i, k, r0) * given(Li + delta, Si - k), (k, 0, smaller(r0, Si - 1)))
           + share_reaches_stock(i, r0) * given(Li + delta, 0),
           assumptions=has_demand & (Si >= 0))
    joint = Sum(r0_delay_law(p0, r0, delta) * later(i, delta, r0), (r0, 0, demand_cut(1)), (delta, 0, L0))
    mean = quantity(f"{name} i:retailer p_0:position", f"{title}, given its position p_0.",
                    rf"E\left[{outcome} \mid P_0 = #2\right]", formerly=id)
    define(id, title, mean(i, p0),
           cases((0, Eq(rate(i), 0)),
                 (joint + Rest(r0_beyond * most), p0 > 0),
                 (later(i, L0 + 1, -p0) + extra, True)),
           assumptions=covered)
    return later, mean


most_held, most_short, most_prompt = periods_in_stock(i, Li, Si), Li + L0 + 2, below(i, Li, Si)

held_given, periods_held = _per_unit(
    "held", "periods_held", "The mean time of a unit on retailer i's shelf",
    r"\left(T_{#1} - L_{#1} - \Delta\right)^+", lambda time, place: periods_in_stock(i, time, place), most_held)
short_given, periods_short = _per_unit(
    "short", "periods_short", "The mean wait of a unit's customer at retailer i",
    r"\left(L_{#1} + \Delta - T_{#1}\right)^+", lambda time, place: periods_backordered(i, time, place), most_short,
    extra=Sum(waiting(p0, u) * share_reaches_stock(i, u), (u, 0, -S0 - 1)) / units_per_period(p0))
_, arrives_in_time = _per_unit(
    "prompt", "arrives_in_time", "The probability that a unit is at retailer i in time",
    r"\mathbf{1}\left(T_{#1} \ge L_{#1} + \Delta\right)", lambda time, place: below(i, time, place), most_prompt)

# Each bound for the printed series is a known total less the terms taken.
# The cost of a pair (t_i, delta) is at most h_i t_i^+ + p_i (L_i + 1 + delta).
_delays, _times = (delta, 0, L0 + 1 + horizon(0) * smaller(plus(-S0), 1)), (ti, -1, horizon(i))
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
       assumptions=covered, printed=_mean_cost)

# The second line of Eq. (8) takes that mean over the product of two laws. It needs their joint law.
retailer_unit_cost = quantity("retailer_unit_cost i:retailer p_0:position",
                              "Π_i, the mean holding and backlog cost of a unit that goes to retailer i.",
                              r"\Pi_{#1}\left(#2, S_{#1}\right)")
define("eq-8", "A unit's cost at a retailer, from the laws", retailer_unit_cost(i, p0), equation="8",
       assumptions=covered,
       printed=cases((_outer, rate(i) > 0), (0, True)),
       corrected=_mean_cost,
       tails=(Tail(_inner, _delays[2], _inner_rest), Tail(_outer, _times[2], _outer_rest)))

system_unit_cost = quantity("system_unit_cost p_0:position", "C, the mean cost of a unit at the warehouse and after.",
                            r"C\left(#1, S_1, \ldots, S_N\right)")
define("unit-cost", "A unit's cost through the system", system_unit_cost(p0), assumptions=clears_backlog,
       printed=warehouse_unit_cost(p0) + Sum(theta * retailer_unit_cost(i, p0), (i, 1, N)))

unit_cost = quantity("unit_cost p_0:position", "C, with the backlog cost of a single installation if it is one.",
                     r"C\left(#1\right)")
define("unit-cost-any", "A unit's cost, with the backlog cost of a single installation", unit_cost(p0),
       system_unit_cost(p0) + b0 * unit_delay(p0), assumptions=clears_backlog)
