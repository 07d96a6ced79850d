"""Wrong readings of Section 5.1, the position scheme.

A reading is computed in one or both of two ways. The audit puts a wrong expression in the place of a formula, which
gives proven digits that it can print. A diagnosis must also try readings in combination, so it mostly combines the
right tables of `unit_tables` in a wrong way, which is far quicker. Eqs. (8) and (13) are read in both ways, and
a test in `test_diagnosis.py` holds the two to each other.

rho(p) is the mean number of units per period that the warehouse orders at position p. At a position <= 0, T_0 = -n,
and n is called the age of the unit's demand. The demand is said to wait if n > 1.
"""

from collections.abc import Callable
from functools import cache, partial
from itertools import product

import numpy as np
import sympy as sp

from moqref._engines.compiler.compiled_model import CompiledModel
from moqref._model.instance import Instance, sites, with_warehouse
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

from .reading import Array, Change, Reading, Variant, has_retailers, mean_under_joint_law
from .unit_tables import NonpositiveTables, NonpositiveUnit, Tables, cached_method, model_with, tabulate

# By formula id, the expression to evaluate in the place of that formula.
Replacements = dict[str, sp.Basic]


def _conditional_cost(delay: sp.Expr, later_demands: sp.Expr) -> sp.Expr:
    """Return the formula of a unit's cost at retailer i by Eq. (13), given its `delay` and R_0 = `later_demands`."""
    return hi * held_given(i, delay, later_demands) + pi * short_given(i, delay, later_demands)


# The cost of a unit at position p_0 <= 0 with T_0 = -1.
_COST_WITHOUT_WAITING = _conditional_cost(L0 + 1, -p0)


def _replace_nonpositive_cost(condition: sp.Basic, cost: sp.Expr) -> Replacements:
    """Return a replacement for Eq. (8) in which Pi_i is `cost` at the positions p_0 <= 0 that meet `condition`.

    A replacement is a dict {formula id: expression to evaluate in its place}. At other positions, and for a retailer
    without demand, Pi_i stays right.
    """
    is_replaced = condition & (p0 <= 0) & (rate(i) > 0)
    return {"eq-8": cases((cost, is_replaced), (FORMULAS["eq-8"].expression, True))}


def _level_is_negative(instance: Instance) -> bool:
    """Return whether S_0 < 0. Only then can a demand wait more than one period for the warehouse to order its unit."""
    return instance.warehouse.level < 0


def level_is_nonpositive(instance: Instance) -> bool:
    """Return whether S_0 <= 0, which is where the paper uses Eqs. (5) to (7)."""
    return instance.warehouse.level <= 0


# Eq. (8)


def as_printed(id: str) -> Replacements:
    """Return the replacement {id: expression} that makes the formula `id` read as the paper prints it."""
    return {id: FORMULAS[id].printed}


def _mean_as_if_independent(time_law: Array, joint_law: Array, costs: Array) -> Array:
    """Return a unit's mean cost at each position if T_0 and R_0 are wrongly taken as independent, as in Eq. (8).

    `time_law` is indexed by [position, T_0] and `costs` by [T_0, R_0]. Of `joint_law`, which is indexed by
    [position, T_0, R_0], only the marginal law of R_0 is used.
    """
    r0_law = joint_law.sum(axis=1)
    return ((time_law @ costs) * r0_law).sum(axis=1)


def _nonpositive_costs_as_if_independent(unit: NonpositiveUnit) -> list[Array]:
    """Return Pi_i at the positions <= 0 by Eq. (8) as printed, which takes the delay and T_i as independent.

    Each of the two has its true marginal law. There is one array for each value that the program may take for rho(p),
    the mean number of units ordered per period at position p.
    """
    retailer = sites(unit.system)[unit.i]
    time_rates = unit.tables.retailer_time_rates(unit.i)
    delay_rates = unit.tables.joint_rates.sum(axis=2)
    times = np.arange(-1, time_rates.shape[1] - 1)
    # T_i - L_i - delay, by [delay, T_i]. Where it is negative, the customer waits that long.
    periods_held = times[None, :] - retailer.lead_time - np.array(unit.delays)[:, None]
    holding_costs = float(retailer.holding_cost) * periods_held
    backlog_costs = -float(retailer.backlog_cost) * periods_held
    costs = np.where(periods_held > 0, holding_costs, backlog_costs)
    # Each of the two tables of rates is a law times rho.
    scaled_mean = ((delay_rates @ costs) * time_rates).sum(axis=1)
    return [scaled_mean / rates**2 for rates in unit.rate_candidates]


_INDEPENDENT_AT_POSITIVE = Change("averaging", _mean_as_if_independent, has_retailers)
_INDEPENDENT_AT_NONPOSITIVE = Change(
    "nonpositive_averaging",
    _nonpositive_costs_as_if_independent,
    lambda instance: has_retailers(instance) and _level_is_negative(instance),
)
EQ_8 = Reading(
    "eq-8",
    "Eq. (8) as printed, which takes the delay and T_i as independent",
    "retailer_cost",
    [(_INDEPENDENT_AT_POSITIVE, _INDEPENDENT_AT_NONPOSITIVE), (_INDEPENDENT_AT_POSITIVE,)],
)


# Eqs. (5) to (7)


def no_waiting_below_level() -> Replacements:
    """Return a replacement for Eq. (8) that follows Eq. (5): a unit at a position <= 0 below S_0 has T_0 = -1.

    A replacement is a dict {formula id: expression to evaluate in its place}.
    """
    return _replace_nonpositive_cost(p0 < S0, _COST_WITHOUT_WAITING)


def _charge_excess_probability(printed: sp.Expr, true: sp.Expr) -> Replacements:
    """Return a replacement for Eq. (8) that shows the effect of using a `printed` probability for the `true` one.

    At the positions S_0 <= p_0 <= 0 it adds (printed - true) times the cost of a unit with T_0 = -1. A replacement is a
    dict {formula id: expression to evaluate in its place}.
    """
    cost = FORMULAS["eq-8"].expression + (printed - true) * _COST_WITHOUT_WAITING
    return _replace_nonpositive_cost(p0 >= S0, cost)


def unnormalised_eq_6() -> Replacements:
    """Return a replacement for Eq. (8) in which P(T_0 = -1) is Eq. (6) as printed, which is not normalised.

    A replacement is a dict {formula id: expression to evaluate in its place}.
    """
    return _charge_excess_probability(FORMULAS["eq-6"].printed, ordered_at_once(p0) / units_per_period(p0))


def unnormalised_eq_7() -> Replacements:
    """Return a replacement for Eq. (8) in which P(T_0 <= -2) comes from Eq. (7) as printed, which is not normalised.

    The error in that probability is charged at the cost of a unit with T_0 = -1. A replacement is a dict {formula id:
    expression to evaluate in its place}.
    """
    # Over all n >= 2, the middle factor of Eq. (7) adds up to one.
    printed = sp.Sum(demand(0, 1, a - k) * stationary(a), (k, S0, p0), (a, p0, S0 + M - 1))
    return _charge_excess_probability(printed, 1 - ordered_at_once(p0) / units_per_period(p0))


@cache
def _mirrored_numbering() -> Replacements:
    """Return a replacement for Eq. (8) in which the positions <= 0 are numbered in reverse.

    Position p_0 then serves the demand that took the warehouse to p_0 - 1, so that position 0 serves the oldest
    backorder. Each unit costs what it should, but at another position. The series are cut without a bound on the rest,
    so no digit of the result may be shown. A replacement is a dict {formula id: expression to evaluate in its place}.
    """
    # The demand takes the warehouse to -j. No order is placed while at most `room` demands have followed it.
    ordered_next_period = sp.Sum(tagged(j, r) * _conditional_cost(L0 + 1, r), (r, larger(room + 1, 0), demand_cut(1)))
    cost_once_ordered = sp.Sum(
        overshoot(room - r, m - r) * _conditional_cost(L0 + 1, m), (m, room + 1, room + demand_cut(1))
    )
    ordered_later = sp.Sum(tagged(j, r) * cost_once_ordered, (r, 0, room))
    while_waiting = pi * sp.Sum(tagged_waiting(j, u) * share_reaches_stock(i, u), (u, 0, room))
    cost_per_period = (ordered_next_period + ordered_later + while_waiting).xreplace({j: 1 - p0})
    return _replace_nonpositive_cost(sp.true, cost_per_period / units_per_period(p0))


@cached_method
def _mirrored_model(tables: NonpositiveTables, system: Instance) -> CompiledModel:
    """Return the formulas compiled for `system` under the law of `tables`, with positions <= 0 numbered in reverse.

    Position 0 then serves the oldest backorder and not the newest. `tables.law` is a stationary law of the warehouse's
    position. The result gives a function for each formula's id, such as "eq-8" for Pi_i.
    """
    return model_with(system, tables.law, _mirrored_numbering())


def _costs_with_mirrored_numbering(unit: NonpositiveUnit) -> list[Array]:
    """Return a list of one array: Pi_i at the positions <= 0, if those positions are numbered in reverse.

    Position 0 then serves the oldest backorder and not the newest. `unit` names the retailer, and the other mistakes of
    the program whose values are predicted. The list is empty, for no prediction, if that program also takes the delay
    and T_i as independent there. So it is if the program has both a wrong stationary law and a wrong instance, since
    each such pair needs slow tables of its own.
    """
    is_slow = not unit.has_true_law and unit.system != unit.tables.instance
    if is_slow or unit.steps.nonpositive_averaging:
        return []
    retailer_cost = _mirrored_model(unit.tables, unit.system)["eq-8"]
    return [tabulate(retailer_cost, [unit.i], unit.tables.positions)[0]]


@cached_method
def _eqs_6_and_7(tables: NonpositiveTables, corrected: bool) -> Array:
    """Return P(T_0 = -n | P_0 = p) by Eqs. (6) and (7) at the positions p <= 0, by [p, n - 1]. It is 0 for p < S_0.

    The equations are taken as printed or, if `corrected`, in the form that is right for positions numbered in reverse.
    """
    model = tables.model
    if corrected:
        eq_6 = model["eq-6-mirrored"]
        eq_7 = model["eq-7-mirrored"]
    else:
        eq_6 = model.function(FORMULAS["eq-6"].symbols, FORMULAS["eq-6"].printed)
        eq_7 = model.function(FORMULAS["eq-7"].symbols, FORMULAS["eq-7"].printed)
    level = tables.instance.warehouse.level

    def probability(position: int, age: int) -> object:
        """Return P(T_0 = -`age` | P_0 = `position`) by Eq. (6) if `age` is 1, else by Eq. (7). It is 0 below S_0."""
        if position < level:
            return 0
        return eq_6(position) if age == 1 else eq_7(position, age)

    return tabulate(probability, tables.positions, tables.ages)


def _law_without_waiting(tables: NonpositiveTables) -> Array:
    """Return the law under which T_0 = -1 for certain, as the array [True, False, ...] over T_0 = -1, -2, ..."""
    return np.array(tables.ages) == 1


# Eqs. (6) and (7) as printed do not add up to one. A reader may leave that, or repair it in one of these ways.
Repair = Callable[[Array, NonpositiveTables], Array]


def _leave_unrepaired(law: Array, tables: NonpositiveTables) -> Array:
    """Return the `law` of T_0 as it is, even if it does not add up to one."""
    return law


def _divide_by_rates(law: Array, tables: NonpositiveTables) -> Array:
    """Return the `law` of T_0, with each position's row divided by the units ordered per period at that position."""
    return law / tables.rates[:, None]


def _normalise(law: Array, tables: NonpositiveTables) -> Array:
    """Return the `law` of T_0, with each position's row scaled to add up to one."""
    return law / law.sum(axis=1, keepdims=True)


def _add_rest_to_last_period(law: Array, tables: NonpositiveTables) -> Array:
    """Return the `law` of T_0, with whatever each position's row lacks of one added to P(T_0 = -1)."""
    return law + (1 - law.sum(axis=1, keepdims=True)) * _law_without_waiting(tables)


def _keep_only_last_period(law: Array, tables: NonpositiveTables) -> Array:
    """Return the `law` of T_0 with every probability but P(T_0 = -1) set to zero, as if Eq. (7) were left out."""
    return law * _law_without_waiting(tables)


def papers_time_law(tables: NonpositiveTables, corrected: bool = False, repair: Repair = _leave_unrepaired) -> Array:
    """Return the paper's P(T_0 = -n | P_0 = p) at the positions p <= 0, indexed by [p, n - 1].

    Below S_0 it is Eq. (5). From S_0 up it is Eqs. (6) and (7), passed through `repair`, which may make them add up to
    one. They are taken as printed or, if `corrected`, in the form that is right for positions numbered in reverse.
    """
    is_below_level = np.array(tables.positions) < tables.instance.warehouse.level
    from_level_up = repair(_eqs_6_and_7(tables, corrected), tables)
    return np.where(is_below_level[:, None], _law_without_waiting(tables), from_level_up)


def _costs_by_papers_time_law(corrected: bool, repair: Repair, unit: NonpositiveUnit) -> list[Array]:
    """Return a list of one array: Pi_i at the positions <= 0, with T_0 by Eqs. (5) to (7) and with R_0 = -P_0.

    Eqs. (6) and (7) are taken as printed or, if `corrected`, in the form that is right for positions numbered in
    reverse. Their law is then passed through `repair`, which may make it add up to one.
    """
    time_law = papers_time_law(unit.tables, corrected, repair)
    costs = unit.conditional_costs[:, unit.tables.r0_without_waiting].T
    return [(time_law * costs).sum(axis=1)]


def _as_if_no_later_demands(conditional_costs: Array) -> Array:
    """Return the table of a unit's costs by [delay, R_0], with the column of R_0 = 0 in the place of every column."""
    return np.broadcast_to(conditional_costs[:, :1], conditional_costs.shape)


costs_by_printed_times = partial(_costs_by_papers_time_law, False, _leave_unrepaired)
# The steps that use Eqs. (5) to (7) as printed, without a repair and with each.
PRINTED_TIME_STEPS = [
    costs_by_printed_times,
    *(
        partial(_costs_by_papers_time_law, False, repair)
        for repair in (_divide_by_rates, _normalise, _add_rest_to_last_period, _keep_only_last_period)
    ),
]
# The paper gives no R_0 at the positions <= 0. A reader takes -P_0, which needs no further change, or takes 0.
R0_CHOICES: tuple[Variant, ...] = ((), (Change("nonpositive_conditional_costs", _as_if_no_later_demands),))
# The paper uses Eqs. (5) to (7) at S_0 = 0 too. A reader may do so, or keep them for S_0 < 0.
_LEVEL_CONDITIONS = (level_is_nonpositive, _level_is_negative)

MIRRORED = Reading(
    "mirrored-positions",
    "mirrored positions, as in Eqs. (5) to (7), where position 0 serves the oldest backorder and not the newest",
    "retailer_cost",
    [
        (Change("nonpositive_cost", _costs_with_mirrored_numbering, has_retailers),),
        (Change("nonpositive_cost", partial(_costs_by_papers_time_law, True, _leave_unrepaired), _level_is_negative),),
        *(
            (Change("nonpositive_cost", step, applies), *r0_choice)
            for step, applies, r0_choice in product(PRINTED_TIME_STEPS, _LEVEL_CONDITIONS, R0_CHOICES)
        ),
    ],
)
NO_WAITING = Reading(
    "no-waiting",
    "T_0 = −1 at every position ≤ 0, although for S_0 < 0 a demand can wait longer for its order",
    "retailer_cost",
    [(Change("nonpositive_cost", lambda unit: [unit.cost_without_waiting], _level_is_negative),)],
)


# Eqs. (11) and (12)


@cache
def printed_eq_11() -> Replacements:
    """Return the replacements that follow Eq. (11) as printed, whose sum lacks the term r_0 = r_i.

    That term is taken out of a unit's mean periods in stock and of its customer's mean wait. This is done only for
    delays of at most L_0, which are those of the positions > 0 that Eq. (11) is about. They are a dict from the ids of
    two formulas to the expressions to evaluate in their place.
    """
    periods_if_ri_is_r0 = {
        "periods-held-given": periods_in_stock(i, Li + delta, Si - r0),
        "periods-short-given": periods_backordered(i, Li + delta, Si - r0),
    }
    # theta^r_0 is the probability that all r_0 later demands are retailer i's.
    return {
        id: FORMULAS[id].expression - cases((theta**r0 * periods, delta <= L0), (0, True))
        for id, periods in periods_if_ri_is_r0.items()
    }


@cached_method
def conditional_costs_by_printed_eq_11(tables: Tables, system: Instance, retailer: int, delays: range) -> Array:
    """Return a unit's cost at `retailer` of `system` by [delay, R_0], by Eq. (11) without its term r_0 = r_i."""
    # The term is omitted only for delays of at most L_0, so L_0 is made as long as the longest delay.
    system = with_warehouse(system, lead_time=delays[-1])
    cost = model_with(system, (), printed_eq_11()).function((i, delta, r0), _conditional_cost(delta, r0))
    return tabulate(cost, [retailer], delays, tables.r0_values)[0]


# The "Σ t_0" that Eq. (12) prints may be read as a sum with the factor t_0, or as a sum over t_0.
EQ_12_POWERS = (1, 0)


def weighted_as_in_eq_12(power: int, joint_law: Array) -> Array:
    """Return joint_law[p, t_0, r_0] times P(T_0 = t_0 | P_0 = p) times t_0^power, as Eq. (12) wrongly weights it."""
    time_law = joint_law.sum(axis=2)
    weights = time_law * np.arange(joint_law.shape[1]) ** power
    return joint_law * weights[:, :, None]


EQ_11 = Reading(
    "eq-11",
    "Eq. (11) as printed, whose sum lacks the term r_0 = r_i",
    "retailer_cost",
    [(Change("conditional_costs", conditional_costs_by_printed_eq_11, has_retailers),)],
)
EQ_12 = Reading(
    "eq-12",
    "Eq. (12) as printed, which weights the joint law by P(T_0 = t_0) once more",
    "retailer_cost",
    [(Change("joint_law", partial(weighted_as_in_eq_12, power), has_retailers),) for power in EQ_12_POWERS],
)


# Eq. (13)


def eq13_everywhere() -> Replacements:
    """Return a replacement for Eq. (8) that uses Eq. (13) for T_i even where T_0 <= -2, where it does not hold.

    The joint law of T_0 and R_0 is the true one. The series over T_0 is cut with a bound on its rest. A replacement is
    a dict {formula id: expression to evaluate in its place}.
    """
    not_waiting = ordered_at_once(p0) * _COST_WITHOUT_WAITING
    waiting = sp.Sum(backorder_rate(p0, n, r) * _conditional_cost(L0 + n, r), (r, 0, -S0 - 1), (n, 2, horizon(0)))
    # Past the horizon, T_0 <= -n still needs at most -S_0 - 1 demands in n - 2 periods. Such a unit costs at most
    # h_i periods_below(i, S_i) + p_i (L_i + L_0 + 1 + n). At most -S_0 demands per period wait.
    rest_per_demand = below(0, horizon(0) - 1, -S0) * (hi * periods_below(i, Si) + pi * (Li + L0 + 2 + horizon(0)))
    rest_per_demand += pi * periods_in_stock(0, horizon(0) - 1, -S0)
    cost_per_period = not_waiting + waiting + Rest(plus(-S0) * rest_per_demand)
    return _replace_nonpositive_cost(sp.true, cost_per_period / units_per_period(p0))


def _costs_by_eq_13_everywhere(unit: NonpositiveUnit) -> list[Array]:
    """Return Pi_i at the positions <= 0 with Eq. (13) wrongly used for T_i even where T_0 <= -2.

    The mean is under the joint law of T_0 and R_0, unless the mistaken program also takes them as independent. There is
    one array for each value that the program may take for rho(p), the mean number of units ordered per period at
    position p.
    """
    mean = _mean_as_if_independent if unit.steps.nonpositive_averaging else mean_under_joint_law
    joint_laws = (unit.tables.joint_rates / rates[:, None, None] for rates in unit.rate_candidates)
    return [mean(joint_law.sum(axis=2), joint_law, unit.conditional_costs) for joint_law in joint_laws]


EQ_13 = Reading(
    "eq-13",
    "Eq. (13) used at T0 ≤ −2, where the demands that trigger the order also drive T_i",
    "retailer_cost",
    [(Change("nonpositive_cost", _costs_by_eq_13_everywhere, _level_is_negative),)],
)
