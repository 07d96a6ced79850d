"""Instances are read here from a sheet that has one row for each installation, such as a CSV file or a data frame.

The column `instance` tells several instances apart. The rows of each are turned into the dict that a TOML or JSON file
would hold, and that dict is then checked like any other.
"""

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

Parser = Callable[[Any, str, Sequence[str]], Instance]  # a function with the arguments of `parse_instance`

_COLUMNS = ("instance", "role", "name", *SINGLE_KEYS, "share", *DEMAND_KEYS)
_TEXT_COLUMNS = ("instance", "role", "name", "policy", "law", *LIST_KEYS)
_WHOLE_NUMBER_COLUMNS = ("moq", "lead_time", *LEVELS)
_ROLES = ("warehouse", "retailer", "installation")
# A row label of two parts, as pandas writes it: ('bolts', 'North').
_TWO_PART_LABEL = re.compile(r"""[(\[](['"]?)(?P<instance>.+?)\1[,;] (['"]?)(?P<name>.+?)\3[)\]]""")
LAYOUT = Layout(_COLUMNS.__contains__, _TEXT_COLUMNS, f"columns such as {', '.join(SINGLE_KEYS[:3])}")


def frame_sheet(frame: list[dict[str, Any]], name: str) -> Sheet:
    """Return a data frame, given as a dict for each row, as a `Sheet` of text cells under normalised column names.

    Empty values are left out. `name` is what messages call the frame. Raise an `InputError` if two keys of a row stand
    for the same column.
    """
    rows: list[Row] = []
    columns: list[str] = []
    for number, row in enumerate(frame, start=1):
        try:
            values = unique_keys([(column_name(key), unboxed(value)) for key, value in row.items()])
        except ValueError as error:
            raise InputError(f"{name}: row {number}: {error}") from None
        columns += values
        cells = {column: as_cell(value) for column, value in values.items() if value not in (None, "", [], {})}
        rows.append(Row(f"row {number}", cells))
    return Sheet(name, "", columns, rows, _TEXT_COLUMNS, points=True)


def _means_missing(column: str, cell: str) -> bool:
    """Return whether a cell in this column stands for a missing value, as NA, NaN and null do in a column of numbers.

    In a column of text only "NA" does. A name or an id never does, and neither does a failed formula, such as #N/A.
    """
    if column in ("name", "instance") or is_error(cell):
        return False
    if column in _TEXT_COLUMNS:
        return cell == "NA"
    return is_blank(cell)


def _without_missing_cells(row: Row) -> Row:
    """Return a copy of the row without the cells that stand for a missing value, such as NA."""
    cells = {column: cell for column, cell in row.cells.items() if not _means_missing(column, cell)}
    return replace(row, cells=cells)


def _has_value(row: Row, column: str) -> bool:
    """Return whether the row's cell in this column is filled, and is not a spreadsheet's error such as #N/A."""
    return column in row.cells and not is_error(row.cells[column])


def _role(row: Row, rows: list[Row], source: str) -> str:
    """Return what `row`, one of an instance's `rows`, describes: "warehouse", "retailer" or a single "installation".

    The column `role` decides if it is filled; an unknown role raises an `InputError` that starts with `source`.
    Otherwise a row without an MOQ of its own is a retailer. One with an MOQ is the warehouse, or a single installation
    if it is the only row and has a demand rate or a backlog cost.
    """
    if "role" in row.cells:
        return choice(row.cells["role"], f"{source}: {row.place}: role", _ROLES)
    moq_is_from_row_above = row.marks.get("moq") is Mark.MERGED_DOWN and row is not rows[0]
    if not _has_value(row, "moq") or moq_is_from_row_above:
        return "retailer"
    if len(rows) == 1 and ("demand_rate" in row.cells or "backlog_cost" in row.cells):
        return "installation"
    return "warehouse"


def _refuse_broken_cells(row: Row, columns: Collection[str], source: str) -> None:
    """Raise an `InputError` if the row's cell in one of these columns holds an error, or is merged with its left one.

    The row is a spreadsheet's, and an error is a failed formula, such as #N/A. Such a cell must not pass for empty and
    get a default. Where a formula gives empty text and a default will apply, only warn. Messages start with `source`.
    """
    for column in columns:
        where = f"{source}: {row.place}: {column}"
        mark = row.marks.get(column)
        if is_error(row.cells.get(column, "")):
            raise InputError(f"{where}: holds the error {row.cells[column]}; mend its formula, or empty the cell")
        if mark is Mark.MERGED_ACROSS:
            raise InputError(f"{where}: {mark.value}; give each column a cell of its own")
        if mark is Mark.EMPTY_TEXT and column in ("lead_time", "policy", *DEMAND_KEYS):
            warnings.warn(f"{where}: {mark.value}, so it counts as left out", stacklevel=2)


def _proportion_text(text: str) -> str:
    """Return a share or a probability with no decimal comma or per cent sign: "12,5 %" gives "12.5/100"."""
    return re.sub(r"\s*%$", "/100", text.replace(",", "."))


def _list_entries(cell: str) -> list[str]:
    """Return the entries of a list that is written in one cell, as in "[1, 2]", "c(1, 2)", "1 2" or "0,5; 0,5".

    A comma with no space after it is kept as a decimal mark, if the cell has other separators and no decimal point.
    """
    text = re.sub(r"^c?[\[(]|[\])]$|['\"]", "", cell).strip()  # without brackets and quotes
    may_have_decimal_commas = re.search(r"[;|\s]", text) and "." not in text
    if may_have_decimal_commas:
        return re.split(r"\s*[;|]\s*|,\s+|\s+", text)
    return re.split(r"\s*[;|,]\s*|\s+", text)


def _cell_value(sheet: Sheet, row: Row, column: str) -> Any:
    """Return the row's cell in this column as an instance file would hold it: a text, or a list of texts.

    A number stays text, but gets a decimal point and loses its thousands marks. A history or a table of probabilities
    is split into its entries.
    """
    cell = row.cells[column]
    if column == "history":
        return _list_entries(cell)
    if column in LIST_KEYS:
        return [_proportion_text(entry) for entry in _list_entries(cell)]
    if column == "share":
        return _proportion_text(cell)
    if column in _TEXT_COLUMNS:
        return cell
    return sheet.number(row, column, column in _WHOLE_NUMBER_COLUMNS)


def _site_table(sheet: Sheet, row: Row, keys: Sequence[str], source: str) -> dict[str, Any]:
    """Return one installation's row of a spreadsheet as a dict of values by column, such as {"moq": "4"}.

    `keys` are the parameters that this kind of installation has. A parameter in another column is included too, so that
    validation can use or refuse it, unless its cell holds an error or is merged down from the row above. Raise an
    `InputError`, which starts with `source`, if a cell of the `keys` holds an error such as #N/A, or is merged with its
    left one.
    """
    policy = POLICIES.get(row.cells.get("policy", "").lower())
    if not (policy and policy.has_own_reset):
        keys = [key for key in keys if key != "order_up_to"]
    _refuse_broken_cells(row, ["instance", *keys], source)
    table = {}
    for column in row.cells:
        is_parameter = column not in ("instance", "role", "name", *DEMAND_KEYS)
        is_set_in_this_row = _has_value(row, column) and row.marks.get(column) is not Mark.MERGED_DOWN
        if column in keys or (is_parameter and is_set_in_this_row):
            table[column] = _cell_value(sheet, row, column)
    return table


def _demand_table(sheet: Sheet, warehouse_row: Row, retailer_rows: list[Row], source: str) -> dict[str, Any] | None:
    """Return the name and parameters of the distribution of demand in the warehouse's row, or None if it has neither.

    The result is a dict, with the name under "law". If the row gives no name, its parameters imply one. The
    distribution is that of the total demand, so a retailer's row may only repeat these cells; if it differs, raise an
    `InputError` that starts with `source`.
    """
    _refuse_broken_cells(warehouse_row, DEMAND_KEYS, source)
    for row, key in product(retailer_rows, DEMAND_KEYS):
        if _has_value(row, key) and row.cells[key] != warehouse_row.cells.get(key):
            raise InputError(
                f"{source}: {row.place}: {key}: describes the total demand of all retailers, and belongs in the "
                f"warehouse's row, {warehouse_row.place}"
            )
    given = {key: _cell_value(sheet, warehouse_row, key) for key in DEMAND_KEYS if key in warehouse_row.cells}
    if not given:
        return None
    implied_law = next((law for key, law in LAW_OF_KEY.items() if key in given), None)
    return {"law": implied_law} | given


def _split_by_role(rows: list[Row], source: str) -> tuple[str, Row, list[Row]]:
    """Return the role of installation 0 ("warehouse" or "installation"), its row, and the rows of the retailers.

    `rows` are the spreadsheet's rows of one inventory system. The role "installation" means a single one, with no
    retailers. Raise an `InputError`, which starts with `source`, unless exactly one row is installation 0, or if a
    warehouse has no retailers.
    """
    ordering_sites = []  # the role and the row of each installation that orders from the supplier
    retailer_rows = []
    for row in rows:
        role = _role(row, rows, source)
        if role == "retailer":
            retailer_rows.append(row)
        else:
            ordering_sites.append((role, row))
    if not ordering_sites:
        for row in rows:
            _refuse_broken_cells(row, ["moq"], source)  # a broken cell would be the better explanation
        raise InputError(f"{source}: warehouse: is missing; one row must have an moq")
    if len(ordering_sites) > 1:
        role, row = ordering_sites[1]
        raise InputError(f"{source}: {row.place}: is a second {role}; tell instances apart in a column named instance")
    role, row = ordering_sites[0]
    if role == "warehouse" and not retailer_rows:
        raise InputError(f"{source}: {row.place}: the warehouse has no retailer rows, and no demand_rate of its own")
    return role, row, retailer_rows


def _instance_from_rows(sheet: Sheet, rows: list[Row], id: str | None, parse: Parser) -> Instance:
    """Return the instance with this `id` that these rows of the sheet describe, or raise an `InputError`.

    The rows are turned into the dict that an instance file would hold, and `parse` checks it and makes the instance.
    """
    source = sheet.name if id is None else f"{sheet.name}: instance {quoted(id)}"
    role, warehouse_row, retailer_rows = _split_by_role(rows, source)
    keys = WAREHOUSE_KEYS if role == "warehouse" else SINGLE_KEYS
    data: dict[str, Any] = {"id": id, "demand": _demand_table(sheet, warehouse_row, retailer_rows, source)}
    data[role] = _site_table(sheet, warehouse_row, keys, source)
    if retailer_rows:
        data["retailers"] = [_site_table(sheet, row, RETAILER_KEYS, source) for row in retailer_rows]
    places = [f"{row.place}: " for row in (warehouse_row, *retailer_rows)]
    return parse(data, source, places)


def _labels_are_ids(rows: list[Row]) -> bool:
    """Return whether a data frame's row labels are the ids of instances, and not the names of installations.

    Each row describes one installation, and an instance is a whole inventory system. The labels are ids if there are
    several distinct labels, each is on exactly one row with an MOQ, and no row has a cell `instance`.
    """
    if any("instance" in row.cells for row in rows):
        return False
    labels = {row.cells.get(INDEX) for row in rows}
    moq_rows_by_label = Counter(row.cells.get(INDEX) for row in rows if _has_value(row, "moq"))
    return len(labels) > 1 and all(moq_rows_by_label[label] == 1 for label in labels)


def _with_labels_as_columns(rows: list[Row]) -> list[Row]:
    """Return the rows with a data frame's row labels moved into the column `instance` or `name`, where that is empty.

    A label of two parts, such as ('bolts', 'North'), fills both. Other labels fill `instance` if they are the ids of
    instances. If not, they fill `name`, except that mere row numbers are dropped.
    """
    labels_are_ids = _labels_are_ids(rows)
    new_rows = []
    for row in rows:
        cells = dict(row.cells)
        label = cells.pop(INDEX, "")
        parts = _TWO_PART_LABEL.fullmatch(label)
        if parts:
            cells = {"instance": parts["instance"], "name": parts["name"]} | cells
        elif label and labels_are_ids:
            cells.setdefault("instance", label)
        elif label and not label.isdigit():
            cells.setdefault("name", label)
        new_rows.append(replace(row, cells=cells))
    return new_rows


def _rows_by_instance(sheet: Sheet) -> dict[str | None, list[Row]]:
    """Return the sheet's rows that hold values, grouped by the id in their column `instance`.

    A row without an id continues the instance above it, which is how merged cells are exported. Rows before any id are
    under None. Ids that look the same, such as "a b" with one space or two, are one id in its first spelling.
    """
    rows = [row for row in map(_without_missing_cells, sheet.rows) if row.cells]
    rows_by_id: dict[str | None, list[Row]] = {}
    first_spellings: dict[str, str] = {}
    id = None
    for row in _with_labels_as_columns(rows):
        if "instance" in row.cells:
            id = first_spellings.setdefault(comparable(row.cells["instance"]), row.cells["instance"])
        if row.cells:
            rows_by_id.setdefault(id, []).append(row)
    return rows_by_id


def instance_builders(sheet: Sheet, parse: Parser) -> list[Callable[[], Instance]]:
    """Return, for each instance in the sheet, a function without arguments that builds it by calling `parse`.

    An instance is one inventory system, with a row for each installation. `parse` validates its dict of parameters. A
    fault in one instance is raised only when that one is built, and spares the others. Raise an `InputError` at once if
    the sheet has an unknown column, or no rows.
    """
    for column in sheet.columns:
        if column not in (*_COLUMNS, INDEX):
            raise InputError(f"{sheet.header}: unknown column {quoted(column)}{key_hint(column, _COLUMNS)}")
    rows_by_id = _rows_by_instance(sheet)
    if not rows_by_id:
        raise InputError(f"{sheet.name}: has no rows below its header")
    return [partial(_instance_from_rows, sheet, rows, id, parse) for id, rows in rows_by_id.items()]
