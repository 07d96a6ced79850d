"""`show` gives the tables behind a cost, at one level S_0 or at several side by side."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from typing import TYPE_CHECKING

from moqref._input import validation
from moqref._model.errors import InputError
from moqref._model.instance import Instance, require_levels
from moqref._model.text import quoted

from .instances import Source, load

if TYPE_CHECKING:
    from moqref._report.level_tables import LevelTables


def _inclusive_range(first: int, last: int, field: str) -> range:
    """Return the whole numbers from `first` to `last`, or raise an `InputError` about `field` if first > last."""
    if first > last:
        raise InputError(f"{field}: must ascend, but {first} is above {last}")
    return range(first, last + 1)


def _levels_to_show(instance: Instance, edge: bool, lowest: int | None, highest: int | None) -> range:
    """Return the values of S_0 at which `show` is to give its tables.

    With `edge` they are the five around S_0 = -M + 1. Otherwise they run from `lowest` to `highest`, and without those
    there is only the instance's S_0. Raise an `InputError` if the options conflict, or if the instance lacks a
    base-stock level that is needed.
    """
    if edge and (lowest is not None or highest is not None):
        raise InputError("give either edge, or from and to")
    if (lowest is None) != (highest is None):
        raise InputError("from, to: give both ends of the range")
    warehouse = instance.warehouse
    shows_instance_level = not edge and lowest is None
    needs_warehouse_levels = shows_instance_level or len(warehouse.levels) > 1
    require_levels(instance, first=0 if needs_warehouse_levels else 1)
    if edge:
        edge_level = 1 - warehouse.moq
        return range(edge_level - 2, edge_level + 3)
    if lowest is None:
        return range(warehouse.level, warehouse.level + 1)
    return _inclusive_range(validation.level(lowest, "from"), validation.level(highest, "to"), "from, to")


def _position_range(positions: object) -> range | None:
    """Return the argument `positions` of `show` as an ascending range, or None if it is None.

    It may be one position, or a range: "-3..0", (-3, 0) and range(-3, 1) all give range(-3, 1). Anything else raises
    an `InputError`.
    """
    if positions is None:
        return None
    ends: Sequence[object]
    if isinstance(positions, range):
        is_consecutive = bool(positions) and abs(positions.step) == 1
        ends = sorted((positions[0], positions[-1])) if is_consecutive else []
    elif isinstance(positions, str):
        ends = positions.split("..")
    else:
        ends = validation.listed(positions)
    if len(ends) not in (1, 2):
        raise InputError(f"positions: must be one position, or a range as in -3..0, not {quoted(positions)}")
    first = validation.level(ends[0], "positions")
    last = validation.level(ends[-1], "positions")
    return _inclusive_range(first, last, "positions")


def show(
    instance: Source,
    *,
    edge: bool = False,
    lowest: int | None = None,
    highest: int | None = None,
    tables: Collection[str] | None = None,
    positions: range | tuple[int, int] | int | str | None = None,
    digits: int = 30,
) -> LevelTables:
    """Return the tables behind a cost, at the instance's S_0 or at several levels side by side.

    They are the intermediate results of the paper's scheme, such as the transition matrix of the warehouse's inventory
    position and the law of the position P_0 of a unit.

    Args:
        instance: a path, a mapping or an `Instance`.
        edge: show the five levels from S_0 = −M−1 to −M+3.
        lowest: the first S_0 of a range.
        highest: its last S_0.
        tables: some of "transition", "orders", "rates", "positions" and "laws". "rates" is ρ and the law of P_0, with
            no unit costs. The default is "transition" and "rates", and "laws" too if `positions` are chosen.
        positions: list only this position, or this range of them, as in `(-3, 0)` or `"-3..0"`.
        digits: the significant digits of each number, all proven.

    Returns:
        The tables, with an entry of `levels` for each S_0.

    Raises:
        InputError: the instance or an argument is invalid, a level is missing, or the tables are past a limit.
        PrecisionError: the digits could not be proven.

    Example:
        >>> import moqref
        >>> shown = moqref.show("examples/edge.toml", edge=True, tables=["rates"])
        >>> [(level.base_stock, level.regime) for level in shown.levels][1:4]
        [(-4, 'below-edge'), (-3, 'edge'), (-2, 'negative')]
    """
    system = load(instance)
    chosen_positions = _position_range(positions)
    digits = validation.digits(digits)
    levels = _levels_to_show(system, edge, lowest, highest)
    from moqref._edge.levels import level_tables
    from moqref._evaluation.tables import NAMES
    from moqref._report.level_tables import LevelTables

    if tables is None:
        tables = ["transition", "rates"] if chosen_positions is None else ["transition", "rates", "laws"]
    names = {validation.choice(name, "tables", (*NAMES, "rates")) for name in validation.listed(tables)}
    if chosen_positions is not None and not names & {"rates", "positions", "laws"}:
        raise InputError("positions: none of the chosen tables has positions; add rates, positions or laws")
    return LevelTables(level_tables(system, levels, names, chosen_positions, digits))
