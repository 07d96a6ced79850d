"""Instances from a table with one row for each installation."""

import re
import warnings
from collections import Counter
from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from functools import partial
from itertools import product
from typing import Any

from moqref._input.demand import DEMAND_KEYS, LAW_OF_KEY, LIST_KEYS
from moqref._model.errors import InputError
from moqref._model.instance import RETAILER_KEYS, SINGLE_KEYS, WAREHOUSE_KEYS, Instance
from moqref._model.policy import LEVELS, POLICIES
from moqref._model.text import quoted

from .formats.cells import comparable, is_blank, is_error
from .formats.frames import INDEX, unboxed
from .formats.sheet_reader import Layout
from .formats.sheets import Row, Sheet, as_cell, column_name
from .formats.syntax import unique_keys
from .formats.workbooks import Mark
from .key_hints import key_hint
from .validation import choice

Parser = Callable[[Any, str, Sequence[str]], Instance]  # as `parse_instance`
_TEXTS = ("instance", "role", "name", "policy", "law", *LIST_KEYS)
_COLUMNS = ("instance", "role", "name", *SINGLE_KEYS, "share", *DEMAND_KEYS)
_WHOLE = ("moq", "lead_time", *LEVELS)
_ROLES = ("warehouse", "retailer", "installation")
_PAIR = re.compile(r"""[(\[](['"]?)(.+?)\1[,;] (['"]?)(.+?)\3[)\]]""")  # pandas' ('bolts', 'North')
LAYOUT = Layout(_COLUMNS.__contains__, _TEXTS, f"columns such as {', '.join(SINGLE_KEYS[:3])}")


def frame_sheet(frame: list[dict[str, Any]], name: str) -> Sheet:
    """A data frame's rows, as if they stood in a sheet."""
    rows: list[Row] = []
    columns: list[str] = []
    for number, row in enumerate(frame, start=1):
        try:
            values = unique_keys([(column_name(key), unboxed(value)) for key, value in row.items()])
        except ValueError as error:
            raise InputError(f"{name}: row {number}: {error}") from None
        columns += values
        rows.append(Row(f"row {number}", {k: as_cell(v) for k, v in values.items() if v not in (None, "", [], {})}))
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
    return "installation" if len(rows) == 1 and row.cells.keys() & {"demand_rate", "backlog_cost"} else "warehouse"


def _require_values(row: Row, columns: Collection[str], source: str) -> None:
    """No default may stand in for a cell that looks empty only because something went wrong."""
    for column in columns:
        where, mark = f"{source}: {row.place}: {column}", row.marks.get(column)
        if is_error(row.cells.get(column, "")):
            raise InputError(f"{where}: holds the error {row.cells[column]}; mend its formula, or empty the cell")
        if mark is Mark.MERGED_ACROSS:
            raise InputError(f"{where}: {mark.value}; give each column a cell of its own")
        if mark is Mark.EMPTY_TEXT and column in ("lead_time", "policy", *DEMAND_KEYS):
            warnings.warn(f"{where}: {mark.value}, so it counts as left out", stacklevel=2)


def _fraction(text: str) -> str:
    """A share or a probability, which may have a decimal comma or be in per cent."""
    return re.sub(r"\s*%$", "/100", text.replace(",", "."))


def _value(sheet: Sheet, row: Row, column: str) -> Any:
    cell = row.cells[column]
    if column in LIST_KEYS:
        text = re.sub(r"^c?[\[(]|[\])]$|['\"]", "", cell).strip()
        # Beside other separators and no decimal points, a comma with no space after it is a decimal mark.
        is_mark = re.search(r"[;|\s]", text) and "." not in text
        entries = re.split(r"\s*[;|]\s*|,\s+|\s+" if is_mark else r"\s*[;|,]\s*|\s+", text)
        return entries if column == "history" else list(map(_fraction, entries))
    if column == "share":
        return _fraction(cell)
    return cell if column in _TEXTS else sheet.number(row, column, column in _WHOLE)


def _table(sheet: Sheet, row: Row, keys: Sequence[str], source: str) -> dict[str, Any]:
    """The cells of a row that has these keys. In other columns, #N/A and a merged cell of other rows mean nothing."""
    if not ((policy := POLICIES.get(row.cells.get("policy", "").lower())) and policy.has_own_reset):
        keys = [key for key in keys if key != "order_up_to"]
    _require_values(row, ["instance", *keys], source)

    def counts(column: str) -> bool:
        if column in ("instance", "role", "name", *DEMAND_KEYS):
            return column in keys
        return column in keys or (_has(row, column) and row.marks.get(column) is not Mark.MERGED_DOWN)

    return {column: _value(sheet, row, column) for column in row.cells if counts(column)}


def _law(sheet: Sheet, head: Row, retailers: list[Row], source: str) -> dict[str, Any] | None:
    """The table `demand`. It is the law of the total, so a retailer's row can only repeat it."""
    _require_values(head, DEMAND_KEYS, source)
    for row, key in product(retailers, DEMAND_KEYS):
        if _has(row, key) and row.cells[key] != head.cells.get(key):
            cause = f"describes the total demand of all retailers, and belongs in the warehouse's row, {head.place}"
            raise InputError(f"{source}: {row.place}: {key}: {cause}")
    given = {key: _value(sheet, head, key) for key in DEMAND_KEYS if key in head.cells}
    implied = next((law for key, law in LAW_OF_KEY.items() if key in given), None)
    return {"law": implied} | given if given else None


def _from_rows(sheet: Sheet, rows: list[Row], id: str | None, parse: Parser) -> Instance:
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
    data: dict[str, Any] = {"id": id, "demand": _law(sheet, head, retailers, source)}
    data[role] = _table(sheet, head, keys, source)
    if retailers:
        data["retailers"] = [_table(sheet, row, RETAILER_KEYS, source) for row in retailers]
    return parse(data, source, [f"{row.place}: " for row in (head, *retailers)])


def _labels_named(rows: list[Row]) -> list[Row]:
    """A frame's row labels are the instances' ids if several have one MOQ each, and otherwise the rows' names.

    A label of two parts is both.
    """
    labels = [row.cells.get(INDEX) for row in rows]
    heads = Counter(label for label, row in zip(labels, rows, strict=True) if _has(row, "moq"))
    are_ids = len(heads) > 1 and heads == Counter(set(labels)) and not any("instance" in row.cells for row in rows)

    def named(row: Row) -> Row:
        cells = dict(row.cells)
        label = cells.pop(INDEX, "")
        if pair := _PAIR.fullmatch(label):
            cells = {"instance": pair[2], "name": pair[4]} | cells
        elif label and (are_ids or not label.isdigit()):
            cells.setdefault("instance" if are_ids else "name", label)
        return replace(row, cells=cells)

    return list(map(named, rows))


def instance_builders(sheet: Sheet, parse: Parser) -> list[Callable[[], Instance]]:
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
    return [partial(_from_rows, sheet, rows, id, parse) for id, rows in groups.items()]
