"""The tables of one instance at several levels S_0, on the fast path."""

from collections.abc import Collection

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


def _at_level(instance: Instance, level: int) -> Instance:
    """Under the two-parameter policy R moves with S_0."""
    warehouse = instance.warehouse
    moved = {key: own + level - warehouse.level for key, own in warehouse.levels.items() if own is not None}
    return with_warehouse(instance, **moved | {"base_stock": level})


def _possible(instance: Instance, names: Collection[str]) -> tuple[set[str], list[str]]:
    """The tables that exist for an instance, and a note on those that do not."""
    recurrent_states(instance.warehouse, instance.source)
    wanted = {*names, "positions"} if "laws" in names else set(names)
    if "positions" in wanted and (reason := obstacle(instance)):
        return wanted - {"positions", "laws"} | {"rates"}, [f"{reason}, so there are no unit costs or laws"]
    return wanted, []


def _work(instance: Instance, names: Collection[str], chosen: range | None) -> tuple[float, int]:
    """The estimated terms and entries. Raises if a law cannot be listed."""
    sizes = Sizes(instance)
    rows = sizes.rows if chosen is None else len(chosen)
    entries = rows * (len(instance.retailers) + 5) + (sizes.states**2 if "transition" in names else 0)
    if chosen and chosen.start < -sizes.below - limits.LAW_LENGTH:
        raise InputError(f"positions: {chosen.start} is more than {limits.LAW_LENGTH} below S_0 and zero, the limit")
    if "laws" in names:
        if reason := laws_obstacle(instance):
            raise InputError(f"{instance.source}: tables: {reason}")
        entries += rows * sizes.law_entries // sizes.rows
    return work(instance, names, rows) / 10, entries  # the fast path takes about a tenth of the records' time


def level_tables(
    instance: Instance, levels: range, names: Collection[str], chosen: range | None, digits: int
) -> Document:
    if len(levels) > limits.SHOW_LEVELS:
        raise InputError(f"from, to: span more than {limits.SHOW_LEVELS} levels, the limit; sweep gives costs for more")
    systems = [(system, *_possible(system, names)) for system in (_at_level(instance, level) for level in levels)]
    terms, entries = map(sum, zip(*(_work(system, own, chosen) for system, own, _ in systems), strict=True))
    if entries > limits.SHOW_ENTRIES or terms > limits.GOLDEN_WORK:
        raise InputError(
            f"{instance.source}: tables: they are past the limit of {limits.SHOW_ENTRIES} entries or "
            f"{limits.GOLDEN_WORK} terms; choose fewer tables, levels or --positions"
        )
    announce(instance.source, slowdown(starting_bits(digits)) * terms)
    rows = []
    for system, own, notes in track(systems, "levels"):
        level = system.warehouse.level
        head = {"base_stock": level, "regime": regime(level, instance.warehouse.moq)}
        tables = enclosed(system, numbers_for_tables(system, False), digits, own, {}, chosen)[0]
        rows.append(head | printed(tables, digits) | {"notes": notes})
    return with_law({"moq": instance.warehouse.moq, "instance": instance.to_dict(), "levels": rows}, instance)
