"""Instances from a table with one row for each installation."""

from collections.abc import Callable
from functools import partial
from typing import Any

from .._base.errors import InputError
from .._base.instance import SINGLE_KEYS, Instance
from .._base.key_hints import key_hint
from .._base.text import is_blank, quoted
from .._base.validation import choice, parse_instance
from .frames import INDEX, unboxed
from .grids import Layout
from .sheets import Row, Sheet, column_name
from .syntax import Number, unique_keys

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
    """Without the cells that say NA or the like. A name or an id may be any text."""

    def is_given(column: str, cell: str) -> bool:
        return column in ("name", "instance") or not (cell == "NA" if column in _TEXTS else is_blank(cell))

    cells = {column: cell for column, cell in row.cells.items() if is_given(column, cell)}
    label = cells.pop(INDEX, "0")
    return Row(row.place, cells if label.isdigit() else {"name": label} | cells)


def _role(row: Row, alone: bool, source: str) -> str:
    """Without a role, the row that has an MOQ is the one that orders from the supplier."""
    if "role" in row.cells:
        return choice(row.cells["role"], f"{source}: {row.place}: role", _ROLES)
    if "moq" not in row.cells:
        return "retailer"
    return "installation" if alone and "demand_rate" in row.cells else "warehouse"


def _from_rows(sheet: Sheet, rows: list[Row], id: str | None) -> Instance:
    source = sheet.name if id is None else f"{sheet.name}: instance {quoted(id)}"
    roles = [(_role(row, len(rows) == 1, source), row) for row in rows]
    heads = [(role, row) for role, row in roles if role != "retailer"]
    retailers = [row for role, row in roles if role == "retailer"]
    if not heads:
        raise InputError(f"{source}: warehouse: is missing; one row must have an moq")
    if len(heads) > 1:
        raise InputError(
            f"{source}: {heads[1][1].place}: is a second {heads[1][0]}; tell instances apart in a column named instance"
        )

    def table(row: Row, *ignored: str) -> dict[str, str]:
        return {
            column: cell if column in _TEXTS else sheet.number(row, column, column in _WHOLE)
            for column, cell in row.cells.items()
            if column not in ("instance", "role", *ignored)
        }

    role, head = heads[0]
    if role == "warehouse" and not retailers:
        raise InputError(f"{source}: {head.place}: the warehouse has no retailer rows, and no demand_rate of its own")
    data: dict[str, Any] = {"id": id, role: table(head, "name")}
    if retailers:
        data["retailers"] = [table(row) for row in retailers]
    return parse_instance(data, source, [f"{row.place}: " for row in (head, *retailers)])


def instance_builders(sheet: Sheet) -> list[Callable[[], Instance]]:
    """A function for each instance of the sheet, so that a fault in one spares the others."""
    for column in sheet.columns:
        if column not in (*_COLUMNS, INDEX):
            raise InputError(f"{sheet.header}: unknown column {quoted(column)}{key_hint(column, _COLUMNS)}")
    groups: dict[str | None, list[Row]] = {}
    id = None
    for row in map(_filled, sheet.rows):
        if row.cells:
            id = row.cells.get("instance", id)  # a blank continues the instance above, as merged cells export
            groups.setdefault(id, []).append(row)
    if not groups:
        raise InputError(f"{sheet.name}: has no rows below its header")
    return [partial(_from_rows, sheet, rows, id) for id, rows in groups.items()]
