"""Instances from a table with one row for each installation."""

import warnings
from collections import Counter
from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from .._base.errors import InputError
from .._base.instance import RETAILER_KEYS, SINGLE_KEYS, WAREHOUSE_KEYS, Instance
from .._base.key_hints import key_hint
from .._base.text import comparable, is_blank, is_error, quoted
from .._base.validation import choice, parse_instance
from .frames import INDEX, unboxed
from .grids import Layout
from .sheets import Row, Sheet, column_name
from .syntax import Number, unique_keys
from .workbooks import Mark

_TEXTS = ("instance", "role", "name", "policy")
_COLUMNS = ("instance", "role", "name", *SINGLE_KEYS)
_WHOLE = ("moq", "lead_time", "base_stock", "order_up_to")
_ROLES = ("warehouse", "retailer", "installation")
LAYOUT = Layout(_COLUMNS.__contains__, _TEXTS, f"columns such as {', '.join(SINGLE_KEYS[:3])}")


def frame_sheet(frame: list[dict[str, Any]], name: str) -> Sheet:
    """A data frame's rows, as if they stood in a sheet."""

    def cell(value: Any) -> str:
        if type(value) is int:
            return Number(value)
        return value if isinstance(value, str) else quoted(value)

    rows: list[Row] = []
    columns: list[str] = []
    for number, row in enumerate(frame, start=1):
        try:
            values = unique_keys([(column_name(key), unboxed(value)) for key, value in row.items()])
        except ValueError as error:
            raise InputError(f"{name}: row {number}: {error}") from None
        columns += values
        rows.append(Row(f"row {number}", {k: cell(v) for k, v in values.items() if v not in (None, "", [], {})}))
    return Sheet(name, "", columns, rows, _TEXTS, points=True)


def _filled(row: Row) -> Row:
    """Without the cells that say NA or the like. A name or an id may be any text, and an error is no blank."""

    def is_given(column: str, cell: str) -> bool:
        if column in ("name", "instance") or is_error(cell):
            return True
        return not (cell == "NA" if column in _TEXTS else is_blank(cell))

    return replace(row, cells={column: cell for column, cell in row.cells.items() if is_given(column, cell)})


def _has(row: Row, column: str) -> bool:
    return column in row.cells and not is_error(row.cells[column])


def _role(row: Row, rows: list[Row], source: str) -> str:
    """Without a role, the row that has an MOQ is the one that orders from the supplier."""
    if "role" in row.cells:
        return choice(row.cells["role"], f"{source}: {row.place}: role", _ROLES)
    if not _has(row, "moq") or (row.marks.get("moq") is Mark.MERGED_DOWN and row is not rows[0]):
        return "retailer"
    return "installation" if len(rows) == 1 and (_has(row, "demand_rate") or _has(row, "backlog_cost")) else "warehouse"


def _require_values(row: Row, columns: Collection[str], source: str) -> None:
    """No default may stand in for a cell that looks empty only because something went wrong."""
    for column in columns:
        where, mark = f"{source}: {row.place}: {column}", row.marks.get(column)
        if is_error(row.cells.get(column, "")):
            raise InputError(f"{where}: holds the error {row.cells[column]}; mend its formula, or empty the cell")
        if mark is Mark.MERGED_ACROSS:
            raise InputError(f"{where}: {mark.value}; give each column a cell of its own")
        if mark is Mark.EMPTY_TEXT and column in ("lead_time", "policy"):
            warnings.warn(f"{where}: {mark.value}, so it counts as left out", stacklevel=2)


def _table(sheet: Sheet, row: Row, keys: Sequence[str], source: str) -> dict[str, str]:
    """The cells of a row that has these keys. In other columns, #N/A and a merged cell of other rows mean nothing."""
    if row.cells.get("policy", "").lower() != "two-parameter":
        keys = [key for key in keys if key != "order_up_to"]
    _require_values(row, ["instance", *keys], source)

    def counts(column: str) -> bool:
        if column in ("instance", "role", "name"):
            return column in keys
        return column in keys or (_has(row, column) and row.marks.get(column) is not Mark.MERGED_DOWN)

    return {
        column: cell if column in _TEXTS else sheet.number(row, column, column in _WHOLE)
        for column, cell in row.cells.items()
        if counts(column)
    }


def _from_rows(sheet: Sheet, rows: list[Row], id: str | None) -> Instance:
    source = sheet.name if id is None else f"{sheet.name}: instance {quoted(id)}"
    roles = [(_role(row, rows, source), row) for row in rows]
    heads = [(role, row) for role, row in roles if role != "retailer"]
    retailers = [row for role, row in roles if role == "retailer"]
    if not heads:
        for row in rows:
            _require_values(row, ["moq"], source)
        raise InputError(f"{source}: warehouse: is missing; one row must have an moq")
    if len(heads) > 1:
        raise InputError(
            f"{source}: {heads[1][1].place}: is a second {heads[1][0]}; tell instances apart in a column named instance"
        )
    role, head = heads[0]
    if role == "warehouse" and not retailers:
        raise InputError(f"{source}: {head.place}: the warehouse has no retailer rows, and no demand_rate of its own")
    keys = WAREHOUSE_KEYS if role == "warehouse" else SINGLE_KEYS
    data: dict[str, Any] = {"id": id, role: _table(sheet, head, keys, source)}
    if retailers:
        data["retailers"] = [_table(sheet, row, RETAILER_KEYS, source) for row in retailers]
    return parse_instance(data, source, [f"{row.place}: " for row in (head, *retailers)])


def _labels_named(rows: list[Row]) -> list[Row]:
    """A frame's row labels are the instances' ids if several have one MOQ each, and otherwise the rows' names."""
    labels = [row.cells.get(INDEX) for row in rows]
    heads = Counter(label for label, row in zip(labels, rows, strict=True) if _has(row, "moq"))
    are_ids = len(heads) > 1 and heads == Counter(set(labels)) and not any("instance" in row.cells for row in rows)

    def named(row: Row) -> Row:
        cells = dict(row.cells)
        label = cells.pop(INDEX, "")
        if label and (are_ids or not label.isdigit()):
            cells.setdefault("instance" if are_ids else "name", label)
        return replace(row, cells=cells)

    return list(map(named, rows))


def instance_builders(sheet: Sheet) -> list[Callable[[], Instance]]:
    """A function for each instance of the sheet, so that a fault in one spares the others."""
    for column in sheet.columns:
        if column not in (*_COLUMNS, INDEX):
            raise InputError(f"{sheet.header}: unknown column {quoted(column)}{key_hint(column, _COLUMNS)}")
    groups: dict[str | None, list[Row]] = {}
    spellings: dict[str, str] = {}
    id = None
    for row in _labels_named([row for row in map(_filled, sheet.rows) if row.cells]):
        if "instance" in row.cells:  # a blank continues the instance above, as merged cells export
            id = spellings.setdefault(comparable(row.cells["instance"]), row.cells["instance"])
        if row.cells:
            groups.setdefault(id, []).append(row)
    if not groups:
        raise InputError(f"{sheet.name}: has no rows below its header")
    return [partial(_from_rows, sheet, rows, id) for id, rows in groups.items()]
