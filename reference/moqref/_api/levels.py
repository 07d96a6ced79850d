"""The tables behind a cost, at one level S_0 or at several side by side."""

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


def _span(first: int, last: int, field: str) -> range:
    if first > last:
        raise InputError(f"{field}: must ascend, but {first} is above {last}")
    return range(first, last + 1)


def _levels(instance: Instance, edge: bool, lowest: int | None, highest: int | None) -> range:
    if edge and (lowest, highest) != (None, None):
        raise InputError("give either edge, or from and to")
    if (lowest is None) != (highest is None):
        raise InputError("from, to: give both ends of the range")
    needs_own_level = not (edge or lowest is not None) or len(instance.warehouse.levels) > 1
    require_levels(instance, first=0 if needs_own_level else 1)
    if edge:
        return range(-instance.warehouse.moq - 1, -instance.warehouse.moq + 4)
    if lowest is None:
        return range(instance.warehouse.level, instance.warehouse.level + 1)
    return _span(validation.level(lowest, "from"), validation.level(highest, "to"), "from, to")


def _positions(positions: object) -> range | None:
    if positions is None:
        return None
    ends: Sequence[object]
    if isinstance(positions, range):
        ends = sorted((positions[0], positions[-1])) if positions and abs(positions.step) == 1 else []
    else:
        ends = positions.split("..") if isinstance(positions, str) else validation.listed(positions)
    if len(ends) not in (1, 2):
        raise InputError(f"positions: must be one position, or a range as in -3..0, not {quoted(positions)}")
    return _span(validation.level(ends[0], "positions"), validation.level(ends[-1], "positions"), "positions")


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
    """The tables behind a cost, at the instance's S_0 or at several levels side by side.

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
    system, chosen, digits = load(instance), _positions(positions), validation.digits(digits)
    levels = _levels(system, edge, lowest, highest)
    from moqref._edge.levels import level_tables
    from moqref._evaluation.tables import NAMES
    from moqref._report.level_tables import LevelTables

    if tables is None:
        tables = ["transition", "rates"] if chosen is None else ["transition", "rates", "laws"]
    names = {validation.choice(name, "tables", (*NAMES, "rates")) for name in validation.listed(tables)}
    if chosen is not None and not names & {"rates", "positions", "laws"}:
        raise InputError("positions: none of the chosen tables has positions; add rates, positions or laws")
    return LevelTables(level_tables(system, levels, names, chosen, digits))
