"""Wrong readings of Section 5.1, the position scheme.

An expression that replaces a formula gives enclosures, which the audit prints. The diagnosis evaluates the same
expression, unless the reading must combine with others: then it pairs the right tables wrongly, which is far quicker.
"""

from collections.abc import Callable, Iterator
from functools import cache, partial
from itertools import product

import numpy as np
import sympy as sp

from moqref._engines.compiler.compiled_model import CompiledModel
from moqref._model.instance import Instance, sites, with_levels, with_warehouse
from moqref_derivations import FORMULAS
from moqref_derivations.backorders import backorder_rate, ordered_at_once, overshoot, room, tagged, tagged_waiting
from moqref_derivations.demand import below, demand, periods_below, periods_in_stock, share_reaches_stock
from moqref_derivations.machinery.quantity import Rest
from moqref_derivations.machinery.record import cases, larger, plus
from moqref_derivations.orders import units_per_period
from moqref_derivations.symbols import (
    L0,
    S0,
    Li,
    M,
    Si,
    a,
    delta,
    demand_cut,
    hi,
    horizon,
    i,
    j,
    k,
    m,
    n,
    p0,
    pi,
    r,
    r0,
    rate,
    stationary,
    theta,
    u,
)
from moqref_derivations.unit_costs import held_given, periods_backordered, short_given

from .reading import Array, Change, Reading, Way, has_retailers, jointly
from .unit_tables import Tables, Unit, Waiting, model_with, remembered, table

Replacements = dict[str, sp.Basic]


def _cost(delay: sp.Expr, later: sp.Expr) -> sp.Expr:
    """A unit's cost at retailer i by Eq. (13), given its delay and R_0."""
    return hi * held_given(i, delay, later) + pi * short_given(i, delay, later)


_as_if_at_once = _cost(L0 + 1, -p0)


def _where(condition: sp.Basic, cost: sp.Expr) -> Replacements:
    return {"eq-8": cases((cost, condition & (p0 <= 0) & (rate(i) > 0)), (FORMULAS["eq-8"].expression, True))}


def _can_wait(instance: Instance) -> bool:
    return instance.warehouse.level < 0


# Eq. (8)


def as_printed(id: str) -> Replacements:
    return {id: FORMULAS[id].printed}


def _apart(times: Array, joint: Array, charges: Array) -> Array:
    return ((times @ charges) * joint.sum(axis=1)).sum(axis=1)


def _waiting_apart(unit: Unit) -> list[Array]:
    """With the true laws of the delay and of T_i."""
    site, law = sites(unit.system)[unit.i], unit.waiting.time_law(unit.i)
    gap = np.arange(-1, law.shape[1] - 1)[None, :] - site.lead_time - np.array(unit.delays)[:, None]
    costs = np.where(gap > 0, float(site.holding_cost) * gap, -float(site.backlog_cost) * gap)
    flow = ((unit.waiting.joint.sum(axis=2) @ costs) * law).sum(axis=1)
    return [flow / rates**2 for rates in unit.rates]


_ABOVE_ZERO = Change("pairing", _apart, has_retailers)
_BELOW = Change("waiting_pairing", _waiting_apart, lambda x: has_retailers(x) and _can_wait(x))
EQ_8 = Reading(
    "eq-8",
    "Eq. (8) as printed, which takes the delay and T_i as independent",
    "retailer_cost",
    [(_ABOVE_ZERO, _BELOW), (_ABOVE_ZERO,)],
)


# Eqs. (5) to (7)


def no_waiting_below_level() -> Replacements:
    """Eq. (5): every unit below S_0 has T_0 = -1."""
    return _where(p0 < S0, _as_if_at_once)


def _reweighted(printed: sp.Expr, true: sp.Expr) -> Replacements:
    """The probability that a formula misplaces is charged as a unit with T_0 = -1."""
    return _where(p0 >= S0, FORMULAS["eq-8"].expression + (printed - true) * _as_if_at_once)


def unnormalised_last() -> Replacements:
    return _reweighted(FORMULAS["eq-6"].printed, ordered_at_once(p0) / units_per_period(p0))


def unnormalised_earlier() -> Replacements:
    # Over all n >= 2, the middle factor of Eq. (7) adds up to one.
    mass = sp.Sum(demand(0, 1, a - k) * stationary(a), (k, S0, p0), (a, p0, S0 + M - 1))
    return _reweighted(mass, 1 - ordered_at_once(p0) / units_per_period(p0))


@cache
def _mirrored_numbering() -> Replacements:
    """Positions <= 0 numbered in reverse throughout. Each unit costs what it should, at another position.

    The series are cut without a bound, so no digit of this may be shown.
    """
    ordered = sp.Sum(tagged(j, r) * _cost(L0 + 1, r), (r, larger(room + 1, 0), demand_cut(1)))
    then = sp.Sum(overshoot(room - r, m - r) * _cost(L0 + 1, m), (m, room + 1, room + demand_cut(1)))
    waited = sp.Sum(tagged(j, r) * then, (r, 0, room))
    extra = pi * sp.Sum(tagged_waiting(j, u) * share_reaches_stock(i, u), (u, 0, room))
    return _where(sp.true, (ordered + waited + extra).xreplace({j: 1 - p0}) / units_per_period(p0))


@remembered
def _mirrored_model(waiting: Waiting, system: Instance) -> CompiledModel:
    return model_with(system, waiting.law, _mirrored_numbering())


def _numbered_in_reverse(unit: Unit) -> list[Array]:
    is_slow = not unit.is_stationary and unit.system != unit.waiting.instance  # each system needs tables of its own
    if is_slow or unit.steps.waiting_pairing:
        return []
    return [table(_mirrored_model(unit.waiting, unit.system)["eq-8"], [unit.i], unit.waiting.positions)[0]]


@remembered
def _ages(waiting: Waiting, mirrored: bool) -> Array:
    """P(T_0 = -n) by position and n, from Eqs. (6) and (7): as printed, or right for the mirrored numbering."""
    model, ids = waiting.model, ("eq-6", "eq-7")
    last, earlier = (
        model[f"{id}-mirrored"] if mirrored else model.function(FORMULAS[id].symbols, FORMULAS[id].printed)
        for id in ids
    )
    level = waiting.instance.warehouse.level
    return table(lambda p, n: 0 if p < level else earlier(p, n) if n > 1 else last(p), waiting.positions, waiting.ages)


def _age_law(waiting: Waiting, mirrored: bool, mended: Callable[[Array, Waiting], Array]) -> Array:
    """Eq. (5) below S_0, and the `mended` Eqs. (6) and (7) from there up."""
    is_below = waiting.later > -waiting.instance.warehouse.level
    return np.where(is_below[:, None], _at_once(waiting), mended(_ages(waiting, mirrored), waiting))


def _by_ages(mirrored: bool, mended: Callable[[Array, Waiting], Array], unit: Unit) -> list[Array]:
    return [(_age_law(unit.waiting, mirrored, mended) * unit.charges[:, unit.waiting.later].T).sum(axis=1)]


def _at_once(waiting: Waiting) -> Array:
    return np.array(waiting.ages) == 1


# Eqs. (6) and (7) do not add up to one. A reader may leave that, or mend it.
_MENDINGS: tuple[Callable[[Array, Waiting], Array], ...] = (
    lambda law, waiting: law,
    lambda law, waiting: law / waiting.rates[:, None],
    lambda law, waiting: law / law.sum(axis=1, keepdims=True),
    lambda law, waiting: law + (1 - law.sum(axis=1, keepdims=True)) * _at_once(waiting),
    lambda law, waiting: law * _at_once(waiting),
)
# The paper uses them at S_0 = 0 too, and gives no R_0 at positions <= 0: a reader takes -P_0, or 0.
_RANGES = (lambda x: x.warehouse.level <= 0, _can_wait)
_LATER: tuple[Way, ...] = ((), (Change("waiting_charges", lambda costs: np.broadcast_to(costs[:, :1], costs.shape)),))
_AS_PRINTED = [partial(_by_ages, False, mended) for mended in _MENDINGS]
MIRRORED = Reading(
    "mirrored-positions",
    "mirrored positions, as in Eqs. (5) to (7), where position 0 serves the oldest backorder and not the newest",
    "retailer_cost",
    [
        (Change("waiting", _numbered_in_reverse, has_retailers),),
        (Change("waiting", partial(_by_ages, True, _MENDINGS[0]), _can_wait),),
        *((Change("waiting", how, where), *later) for how, where, later in product(_AS_PRINTED, _RANGES, _LATER)),
    ],
)
NO_WAITING = Reading(
    "no-waiting",
    "T_0 = −1 at every position ≤ 0, although for S_0 < 0 a demand can wait longer for its order",
    "retailer_cost",
    [(Change("waiting", lambda unit: [unit.at_once], _can_wait),)],
)


# Eqs. (11) and (12)


@cache
def strict_thinning() -> Replacements:
    """Eq. (11) without the term r_0 = r_i. Only positions above zero have a delay of at most L_0."""
    lost = {
        "held-given": periods_in_stock(i, Li + delta, Si - r0),
        "short-given": periods_backordered(i, Li + delta, Si - r0),
    }
    return {
        id: FORMULAS[id].expression - cases((theta**r0 * term, delta <= L0), (0, True)) for id, term in lost.items()
    }


@remembered
def _thinned_strictly(tables: Tables, system: Instance, retailer: int, delays: range) -> Array:
    system = with_warehouse(system, lead_time=delays[-1])  # so that each delay counts as one above zero
    cost = model_with(system, (), strict_thinning()).function((i, delta, r0), _cost(delta, r0))
    return table(cost, [retailer], delays, tables.later)[0]


def _weighted(power: int, joint: Array) -> Array:
    """By P(T_0 = t_0) and a power of t_0: the printed "Σ t_0" may be a factor, or the index of the sum."""
    return joint * (joint.sum(axis=2) * np.arange(joint.shape[1]) ** power)[:, :, None]


EQ_11 = Reading(
    "eq-11",
    "Eq. (11) as printed, whose sum lacks the term r_0 = r_i",
    "retailer_cost",
    [(Change("charges", _thinned_strictly, has_retailers),)],
)
EQ_12 = Reading(
    "eq-12",
    "Eq. (12) as printed, which weights the joint law by P(T_0 = t_0) once more",
    "retailer_cost",
    [(Change("joint", partial(_weighted, power), has_retailers),) for power in (1, 0)],
)


# Eqs. (5) to (8), (11) and (12) together, to the letter


def _eq_8(tables: Tables, system: Instance, i: int, delays: Array, laws: tuple[Array, Array], fills: bool) -> Array:
    """From the `laws` of T_0 and of R_0, with Eq. (11). The law of P_i then lacks some mass, which a reader `fills` in
    by taking P(P_i <= 0) as what the other places leave of one."""

    def mean(x: Instance) -> Array:
        charges = _thinned_strictly(tables, x, i, range(delays.max() + 1))[delays]
        return ((laws[0] @ charges) * laws[1]).sum(axis=1)

    if not fills:
        return mean(system)
    # Without stock, each unit that the law does hold costs what the missing ones now do.
    site, stockless = sites(system)[i], with_levels(system, system.warehouse.level, [0] * len(system.retailers))
    return mean(system) + float(site.backlog_cost) * laws[0] @ (site.lead_time + delays + 1) - mean(stockless)


def _copied_above_zero(power: int, fills: bool, tables: Tables, system: Instance, i: int) -> Array:
    laws = tables.joint.sum(axis=2), _weighted(power, tables.joint).sum(axis=1)
    return _eq_8(tables, system, i, np.maximum(system.warehouse.lead_time - np.arange(tables.periods), 0), laws, fills)


def _copied_waiting(mass: Callable[[Array, Array], Array], fills: bool, unit: Unit) -> list[Array]:
    """R_0 = -P_0 gets a `mass` that depends on the law of T_0 and on its values."""
    if not unit.i:
        return _AS_PRINTED[0](unit)
    waiting, times = unit.waiting, _age_law(unit.waiting, False, _MENDINGS[0])
    later = np.eye(len(waiting.tables.later))[waiting.later] * mass(times, -np.array(waiting.ages))
    return [_eq_8(waiting.tables, unit.system, unit.i, np.array(unit.delays), (times, later), fills)]


def _copies(power: int, fills: bool) -> Iterator[Way]:
    """The paper gives no law of P_i at positions <= 0. A reader thins R_0 rightly, or by Eq. (11), or goes on to
    Eq. (12); or uses Eq. (10) there too, whose sum is empty."""
    above = Change("above_zero", partial(_copied_above_zero, power, fills), has_retailers)
    yield from ((above, Change("waiting", _AS_PRINTED[0], _RANGES[0]), *later) for later in _LATER)
    for mass in (lambda law, t: 1, lambda law, t: (law**2 @ t**power)[:, None], lambda law, t: 0):
        yield above, Change("waiting", partial(_copied_waiting, mass, fills))


COPIED = (EQ_8, MIRRORED, EQ_11, EQ_12)
COPIES = [way for power, fills in product((1, 0), (False, True)) for way in _copies(power, fills)]


def uses_printed_times(way: Way) -> bool:
    return any(change.how in _AS_PRINTED or change.step == "above_zero" for change in way)


# Eq. (13)


def eq13_everywhere() -> Replacements:
    """The true joint law of (T_0, R_0), but Eq. (13) for T_i at T_0 <= -2 as well."""
    waited = sp.Sum(backorder_rate(p0, n, r) * _cost(L0 + n, r), (r, 0, -S0 - 1), (n, 2, horizon(0)))
    # Past the horizon H, T_0 <= -n still needs at most -S_0 - 1 demands in n - 2 periods. Such a unit costs
    # at most h_i U_i(S_i) + p_i (L_i + L_0 + 1 + n). At most -S_0 demands per period wait.
    left = below(0, horizon(0) - 1, -S0) * (hi * periods_below(i, Si) + pi * (Li + L0 + 2 + horizon(0)))
    left += pi * periods_in_stock(0, horizon(0) - 1, -S0)
    return _where(
        sp.true, (ordered_at_once(p0) * _as_if_at_once + waited + Rest(plus(-S0) * left)) / units_per_period(p0)
    )


def _fresh_at_any_age(unit: Unit) -> list[Array]:
    mean = _apart if unit.steps.waiting_pairing else jointly
    laws = (unit.waiting.joint / rates[:, None, None] for rates in unit.rates)
    return [mean(joint.sum(axis=2), joint, unit.charges) for joint in laws]


EQ_13 = Reading(
    "eq-13",
    "Eq. (13) used at T0 ≤ −2, where the demands that trigger the order also drive T_i",
    "retailer_cost",
    [(Change("waiting", _fresh_at_any_age, _can_wait),)],
)
