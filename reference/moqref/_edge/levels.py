"""This module works out the tables of one instance at several warehouse levels S_0, for the command `show`.

The tables are "transition" (the matrix), "rates" (how often each position is ordered at), "positions" (the unit costs)
and "laws" (the laws behind those costs). They come from the fast path, which uses no formula record.
"""

from collections.abc import Collection
from typing import NamedTuple

from moqref._engines.arithmetic.precision import printed, starting_bits
from moqref._evaluation.enclosed import enclosed
from moqref._evaluation.estimates import Sizes, slowdown, work
from moqref._evaluation.exactness import numbers_for_tables
from moqref._evaluation.position_scope import laws_obstacle, obstacle
from moqref._model import limits
from moqref._model.errors import InputError
from moqref._model.instance import Instance, recurrent_states, with_warehouse
from moqref._model.policy import regime
from moqref._results.documents import Document, with_law
from moqref._running.progress import announce, track

# The estimates of work are made for the formula records. The fast path takes about a tenth of their time.
_FAST_PATH_SPEEDUP = 10
# The row of a position is reckoned to have one entry for each retailer, and so many others.
_OTHER_ENTRIES_PER_ROW = 5


class _LevelPlan(NamedTuple):
    """What to work out at one level S_0: the instance there, the names of its tables, and notes on missing tables."""

    instance: Instance
    names: set[str]
    notes: list[str]


def _at_level(instance: Instance, level: int) -> Instance:
    """Return the instance with the warehouse's base stock S_0 set to `level`.

    If the policy has an order-up-to level of its own, that moves by the same amount.
    """
    warehouse = instance.warehouse
    shift = level - warehouse.level
    levels = {key: value + shift for key, value in warehouse.levels.items() if value is not None}
    levels["base_stock"] = level
    return with_warehouse(instance, **levels)


def _plan_level(instance: Instance, names: Collection[str]) -> _LevelPlan:
    """Return a plan with the instance, the tables to work out for it, and a note if some of `names` do not exist.

    The tables are "transition" (the matrix), "rates" (the units per period that are ordered at each position P_0),
    "positions" (a unit's costs at each P_0) and "laws" (the laws behind those costs).

    "laws" brings "positions" with it. "rates" replaces those two where the paper's costs per unit do not apply, as for
    S_i < 0. An `InputError` is raised if the chain has several closed classes, and so no single long run.
    """
    recurrent_states(instance.warehouse, instance.source)  # called only for its check
    wanted = set(names)
    if "laws" in wanted:
        wanted.add("positions")
    if "positions" in wanted:
        reason = obstacle(instance)
        if reason:
            possible = (wanted - {"positions", "laws"}) | {"rates"}
            return _LevelPlan(instance, possible, [f"{reason}, so there are no unit costs or laws"])
    return _LevelPlan(instance, wanted, [])


def _estimate_size(instance: Instance, names: Collection[str], positions: range | None) -> tuple[float, int]:
    """Return estimates of the work for the named tables, in terms added up, and of the number of entries in them.

    `positions` are the values of P_0 to list, or None for all. An `InputError` is raised if they reach too far down, or
    if the laws are asked for and cannot be listed.

    The tables are "transition" (the matrix), "rates" (the units per period that are ordered at each position P_0),
    "positions" (a unit's costs at each P_0) and "laws" (the laws behind those costs).
    """
    sizes = Sizes(instance)
    if positions and positions.start < -sizes.below - limits.LAW_LENGTH:
        raise InputError(f"positions: {positions.start} is more than {limits.LAW_LENGTH} below S_0 and zero, the limit")
    rows = sizes.rows if positions is None else len(positions)
    entries = rows * (len(instance.retailers) + _OTHER_ENTRIES_PER_ROW)
    if "transition" in names:
        entries += sizes.states**2
    if "laws" in names:
        reason = laws_obstacle(instance)
        if reason:
            raise InputError(f"{instance.source}: tables: {reason}")
        entries += rows * sizes.law_entries // sizes.rows
    return work(instance, names, rows) / _FAST_PATH_SPEEDUP, entries


def _tables_at_level(plan: _LevelPlan, positions: range | None, digits: int) -> Document:
    """Return a dict for one level S_0, with its long-run costs and service measures, its tables, and notes.

    `plan` has the instance at that level, the names of the tables (such as "transition", the matrix), and notes on
    those that do not exist. The key "regime" says where S_0 lies beside -M + 1 and zero. Numbers are text with `digits`
    proven digits. `positions` are the values of P_0 to list, or None for all.
    """
    instance = plan.instance
    warehouse = instance.warehouse
    heading = {"base_stock": warehouse.level, "regime": regime(warehouse.level, warehouse.moq)}
    tables = enclosed(instance, numbers_for_tables(instance, False), digits, plan.names, {}, positions)[0]
    return heading | printed(tables, digits) | {"notes": plan.notes}


def level_tables(
    instance: Instance, levels: range, names: Collection[str], positions: range | None, digits: int
) -> Document:
    """Return what the command `show` prints, as a dict: the instance, and its results at each of the `levels` of S_0.

    The results are the long-run costs and service measures, and the tables in `names`. The tables are "transition" (the
    matrix), "rates" (the units per period that are ordered at each position P_0), "positions" (a unit's costs at each
    P_0) and "laws" (the laws behind those costs).

    `positions` are the values of P_0 to list, or None for all. Numbers are text with `digits` proven digits. An
    `InputError` is raised before the work starts if there are too many levels, or the tables would be too large.
    """
    if len(levels) > limits.SHOW_LEVELS:
        raise InputError(f"from, to: span more than {limits.SHOW_LEVELS} levels, the limit; sweep gives costs for more")
    plans = [_plan_level(_at_level(instance, level), names) for level in levels]

    estimates = [_estimate_size(plan.instance, plan.names, positions) for plan in plans]
    total_terms = sum(terms for terms, _ in estimates)
    total_entries = sum(entries for _, entries in estimates)
    if total_entries > limits.SHOW_ENTRIES or total_terms > limits.GOLDEN_WORK:
        raise InputError(
            f"{instance.source}: tables: they are past the limit of {limits.SHOW_ENTRIES} entries or "
            f"{limits.GOLDEN_WORK} terms; choose fewer tables, levels or --positions"
        )
    announce(instance.source, slowdown(starting_bits(digits)) * total_terms)

    documents = [_tables_at_level(plan, positions, digits) for plan in track(plans, "levels")]
    return with_law({"moq": instance.warehouse.moq, "instance": instance.to_dict(), "levels": documents}, instance)
