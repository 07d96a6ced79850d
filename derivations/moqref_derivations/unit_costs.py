"""Section 5.1: what one unit costs. Eqs. (3) and (8)."""

from collections.abc import Callable
from typing import Any

from sympy import Eq, Expr, Sum, oo

from .backorders import waiting
from .demand import below, exhausted, idle, split
from .orders import units
from .record import Rest, Tail, cases, define, plus, quantity, smaller
from .retailer_times import ti_given, ti_law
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
    t0,
    theta,
    ti,
    u,
)
from .warehouse_times import delay_law, mean_beyond, r0_beyond, r0_delay_law, t0_law, unit_delay

_stored = Sum(h0 * (t0 - L0) * t0_law(p0, t0), (t0, L0, oo))
warehouse_unit_cost = quantity("warehouse_unit_cost", r"V\left(#1\right)")
define("eq-3", "A unit's holding cost at the warehouse", warehouse_unit_cost(p0), equation="3",
       printed=_stored, tails=(Tail(_stored, horizon(0), h0 * mean_beyond),), computed=h0 * idle(0, L0, p0))

early = quantity("early", r"E\left[\left(#2 - T_{#1}\right)^+ \mid P_{#1} = #3\right]")
define("early", "Periods by which the customer is earlier than a", early(i, a, m),
       Sum((a - ti) * ti_given(i, m, ti), (ti, -1, a - 1)))


def _per_unit(name: str, title: str, outcome: str, given: Callable[[Expr, Expr], Expr], most: Expr,
              extra: Expr | int = 0) -> tuple[Any, Any]:
    """Define the mean of an outcome given the delay and R_0, and given P_0 by their joint law.

    `given(a, m)` is its mean for a unit that takes a periods to arrive and has P_i = m. It is at most `most`.
    A unit with P_0 <= 0 fares as one with T_0 = -1 and R_0 = -P_0, but for the `extra` from waiting longer.
    """
    later = quantity(f"{name}_given", rf"E\left[{outcome} \mid \Delta = #2, R_0 = #3\right]")
    define(f"{name}-given", f"{title}, given the delay and R_0", later(i, delta, r0),
           Sum(split(i, k, r0) * given(Li + delta, Si - k), (k, 0, smaller(r0, Si - 1)))
           + exhausted(i, r0) * given(Li + delta, 0))
    joint = Sum(r0_delay_law(p0, r0, delta) * later(i, delta, r0), (r0, 0, demand_cut(1)), (delta, 0, L0))
    mean = quantity(name, rf"E\left[{outcome} \mid P_0 = #2\right]")
    define(name, title, mean(i, p0),
           cases((0, Eq(rate(i), 0)),
                 (joint + Rest(r0_beyond * most), p0 > 0),
                 (later(i, L0 + 1, -p0) + extra, True)),
           assumptions=Si >= 0)
    return later, mean


most_held, most_short, most_prompt = idle(i, Li, Si), Li + L0 + 2, below(i, Li, Si)

held_given, held = _per_unit(
    "held", "Periods that a unit is on a retailer's shelf", r"\left(T_{#1} - L_{#1} - \Delta\right)^+",
    lambda time, place: idle(i, time, place), most_held)
short_given, short = _per_unit(
    "short", "Periods that a unit's customer waits", r"\left(L_{#1} + \Delta - T_{#1}\right)^+",
    lambda time, place: early(i, time, place), most_short,
    extra=Sum(waiting(p0, u) * exhausted(i, u), (u, 0, -S0 - 1)) / units(p0))
_, prompt = _per_unit(
    "prompt", "A unit arrives in time", r"\mathbf{1}\left(T_{#1} \ge L_{#1} + \Delta\right)",
    lambda time, place: below(i, time, place), most_prompt)

# Each bound for the printed series is a known total less the terms taken.
# The cost of a pair (t_i, delta) is at most h_i t_i^+ + p_i (L_i + 1 + delta).
_delays, _times = (delta, 0, L0 + 1 + horizon(0) * smaller(plus(-S0), 1)), (ti, -1, horizon(i))
_inner = Sum((hi * plus(ti - Li - delta) + pi * plus(Li + delta - ti)) * delay_law(p0, delta), (delta, 0, oo))
_inner_rest = ((hi * plus(ti) + pi * (Li + 1)) * (1 - Sum(delay_law(p0, delta), _delays))
               + pi * (unit_delay(p0) - Sum(delta * delay_law(p0, delta), _delays)))
_outer = Sum(_inner * ti_law(i, p0, ti), (ti, -1, oo))
_mean_ti = held(i, p0) - short(i, p0) + Li + unit_delay(p0)
_outer_rest = (hi * (_mean_ti - Sum(ti * ti_law(i, p0, ti), _times))
               + pi * (Li + 1 + unit_delay(p0)) * (1 - Sum(ti_law(i, p0, ti), _times)))

retailer_unit_cost = quantity("retailer_unit_cost", r"\Pi_{#1}\left(#2, S_{#1}\right)")
define("eq-8", "A unit's cost at a retailer", retailer_unit_cost(i, p0), equation="8", assumptions=Si >= 0,
       printed=cases((_outer, rate(i) > 0), (0, True)), corrected=hi * held(i, p0) + pi * short(i, p0),
       tails=(Tail(_inner, _delays[2], _inner_rest), Tail(_outer, _times[2], _outer_rest)))

system_unit_cost = quantity("system_unit_cost", r"C\left(#1, S_1, \ldots, S_N\right)")
define("unit-cost", "A unit's cost through the system", system_unit_cost(p0),
       printed=warehouse_unit_cost(p0) + Sum(theta * retailer_unit_cost(i, p0), (i, 1, N)))

unit_cost = quantity("unit_cost", r"C\left(#1\right)")
define("unit-cost-any", "The same, with the backlog cost of a single installation", unit_cost(p0),
       system_unit_cost(p0) + b0 * unit_delay(p0))
