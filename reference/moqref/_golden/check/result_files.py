"""`read_replies` reads a file of another implementation's results: JSON Lines, JSON, CSV or a workbook.

A reply is a nested dict with the results for one test case. In a flat file it is a row, and each column is named by
the path of its value, such as "retailers[0].on_hand".
"""

import re
from collections import Counter
from collections.abc import Collection
from dataclasses import replace
from functools import lru_cache
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

from moqref._input.formats.cells import is_blank
from moqref._input.formats.decoding import FilePath, as_text, is_workbook, label, read_bytes
from moqref._input.formats.frames import INDEX, frame_rows, unboxed
from moqref._input.formats.sheet_reader import Layout, text_sheet, workbook_sheet
from moqref._input.formats.sheets import Row, Sheet
from moqref._input.formats.syntax import parse_json, parse_json_lines
from moqref._model import limits
from moqref._model.errors import InputError
from moqref._model.instance import RETAILER_KEYS, SINGLE_KEYS
from moqref._model.measures import system_measures, warehouse_measures
from moqref._model.policy import LEVELS
from moqref._model.text import quoted

_TEXT_COLUMNS = ("id", "error", "unsupported")
_WAREHOUSE_COLUMNS = (*LEVELS, *warehouse_measures())  # moqref's own CSV writes these without "warehouse."
_INPUT_KEYS = {*SINGLE_KEYS, *RETAILER_KEYS, "share"} - {*LEVELS, "name"}
_TOP_LEVEL_KEYS = (
    *_TEXT_COLUMNS,
    *system_measures(),
    *_WAREHOUSE_COLUMNS,
    "warehouse",
    "retailers",
    "positions",
    "positions_rest",
)
# The keys of a reply that hold no result. moqref's own output has them, to say what was asked and how the optimum was
# found. INDEX is the key for a row's label.
DESCRIPTIONS = {
    *("point", "instance", "demand", "law", "exact"),
    *("runner_up", "ties", "notes", "search", "paper_bounds"),
    INDEX,
}
_PYTHON_TO_JSON = {"None": "null", "nan": "NaN", "inf": "Infinity", "'": '"'}
_CACHED_COLUMN_NAMES = 2**16  # every row repeats the same names, and this is more than a workbook can have


class Cells(dict[int, Any]):
    """Some items of a list, by index, from columns such as "stationary[2]". A file need not have a column for each."""


class _Conflict(NamedTuple):
    """The `existing` value that keeps another out of a reply. It is at the same path, or else part of the way there."""

    existing: Any
    is_same_path: bool


def is_nan(value: Any) -> bool:
    """Return whether a value is the float NaN, or the text "nan" in upper or lower case."""
    return str(value).strip().lower() == "nan"


@lru_cache(maxsize=_CACHED_COLUMN_NAMES)
def _split_path(column: str) -> tuple[str | int, ...]:
    """Return the keys and list indices in a column's name.

    Both "retailers[0].on_hand" and "retailers.0.on_hand" give ("retailers", 0, "on_hand").
    """
    steps: list[str | int] = []
    for piece in re.split(r"[.\[\]]+", column):
        step = piece.strip("_")
        if re.fullmatch("[0-9]{1,9}", step):
            steps.append(int(step))
        elif step:
            steps.append(step)
    return tuple(steps) or (column,)


def _is_reply_column(column: str) -> bool:
    """Return whether a column's name starts with a key that a reply can have, such as "id" or "warehouse".

    A reply is a tested program's results for one test case, here a row in a file of results.
    """
    return _split_path(column)[0] in _TOP_LEVEL_KEYS


_LAYOUT = Layout(_is_reply_column, _TEXT_COLUMNS, "id and a quantity such as total_cost")


def _insert(reply: dict[Any, Any], path: tuple[str | int, ...], value: Any) -> _Conflict | None:
    """Put `value` into the nested dict `reply` at `path`, making the levels between, and return None.

    If another value is in the way, leave it there and return it as a conflict.
    """
    node = reply
    for step, next_step in pairwise(path):
        container_type = Cells if isinstance(next_step, int) else dict
        node = node.setdefault(step, container_type())
        if type(node) is not container_type:
            return _Conflict(node, is_same_path=False)
    if path[-1] in node:
        return _Conflict(node[path[-1]], is_same_path=True)
    node[path[-1]] = value
    return None


def _may_be_dropped(value: Any, conflict: _Conflict) -> bool:
    """Return whether `value`, which conflicts with an existing value of the same reply, is mere filling.

    A reply is a tested program's results for one test case, and two of its columns conflict if they claim the same
    place. A data frame fills the columns that a row does not use with blanks, so a blank may be dropped. NaN may also
    be a computed result. It is dropped only if the existing value is a blank too, or is a list or dict at the same
    path.
    """
    if not is_blank(value):
        return False
    if not is_nan(unboxed(value)):
        return True
    is_whole_table = conflict.is_same_path and isinstance(unboxed(conflict.existing), dict | list)
    return is_blank(conflict.existing) or is_whole_table


def _is_input_column(steps: tuple[str | int, ...], row: dict[str, Any]) -> bool:
    """Return whether the column with the path `steps` holds an input, such as a lead time, and not a result.

    moqref's own CSV has such columns for the inputs that a grid varies. A level such as "warehouse.base_stock" can be
    either. It is an input only if `row` has another column for that level as a result.
    """
    first = steps[0]
    last = steps[-1]
    if first in ("warehouse", "retailers") and last in _INPUT_KEYS:
        return True
    if first in ("installation", "demand") and len(steps) > 1:
        return True
    result_column = last if first == "warehouse" else f"retailers[0].{last}"
    return len(steps) == 2 and last in LEVELS and result_column in row


def _path_in_reply(column: str, row: dict[str, Any]) -> tuple[str | int, ...]:
    """Return the keys and indices at which a column of `row` belongs in the nested reply.

    A reply is a tested program's results for one test case. The path is mostly the column's name, split up. But a bare
    measure such as "on_hand" is the warehouse's, and an input such as "warehouse.moq" goes to ("point",
    "warehouse.moq"), where it is not compared.
    """
    if column in _WAREHOUSE_COLUMNS:
        return "warehouse", column
    steps = (INDEX,) if column == INDEX else _split_path(column)
    if _is_input_column(steps, row):
        return "point", column
    return steps


def _without_row_label(row: dict[str, Any]) -> dict[str, Any]:
    """Return `row` with its data-frame row label made its `id`, if it has no id.

    If it has one, a label that repeats the id or is just a row number is dropped, and any other label stays.
    """
    if INDEX not in row:
        return row
    if "id" in row and not str(row[INDEX]).isdigit() and row[INDEX] != row["id"]:
        return row
    columns = {column: value for column, value in row.items() if column != INDEX}
    return {"id": row[INDEX]} | columns  # an id among the columns wins


def _nested_reply(row: dict[str, Any], source: str, unread: Counter[str]) -> dict[str, Any]:
    """Return the nested reply for a flat row: {"warehouse.on_hand": 2} gives {"warehouse": {"on_hand": 2}}.

    A reply is a tested program's results for one test case. If two columns claim the same place, a blank one is dropped
    and is counted in `unread`. Otherwise InputError is raised, with `source` to name the file.
    """
    row = _without_row_label(row)
    reply: dict[str, Any] = {}
    columns_with_blanks_last = sorted(row, key=lambda column: is_blank(row[column]))
    for column in columns_with_blanks_last:
        path = _path_in_reply(column, row)
        if len(path) > limits.NESTING:
            fault = f"is nested deeper than {limits.NESTING} levels, the limit"
            raise InputError(f"{source}: the column {quoted(column)} {fault}")
        conflict = _insert(reply, path, row[column])
        if conflict is not None:
            if not _may_be_dropped(row[column], conflict):
                raise InputError(f"{source}: the column {quoted(column)} conflicts with another")
            unread["blanks for keys that are given twice"] += 1
    return reply


def _parse_collection(cell: str) -> Any:
    """Return the list or dict that one cell holds, as JSON, Python or NumPy prints it: "[0.5 1. ]" is a list of two.

    Text that cannot be read so is returned as it is.
    """
    text = re.sub(r"np\.\w++\(([^()]*+)\)", r"\1", cell)  # np.float64(0.5) becomes 0.5
    text = re.sub(r"\b(None|nan|inf)\b|'", lambda word: _PYTHON_TO_JSON[word[0]], text)
    if "," not in text and "{" not in text:
        text = re.sub(r"\.(?![0-9])", "", text)  # NumPy prints 1.0 as "1."
        text = re.sub(r"(?<=[\w.\]])\s++(?=[\w\[-])", ",", text)  # and puts spaces between items
    try:
        return parse_json(text, "")
    except InputError:
        return cell


def _cell_value(sheet: Sheet, row: Row, column: str) -> Any:
    """Return the value of one cell of a sheet of results, or None if the cell is empty.

    An id, a name or another text stays as it is. A cell that starts with a bracket is parsed as a list or dict. Any
    other is read as a number, in the way that the sheet writes numbers.
    """
    cell = row.cells.get(column)
    key = _split_path(column)[-1]
    if cell is None or column in (*_TEXT_COLUMNS, INDEX) or key == "name":
        return cell
    if cell[0] in "[{":
        return _parse_collection(cell)
    return sheet.number(row, column, key == "base_stock")


def _from_sheet(sheet: Sheet) -> tuple[list[Any], Counter[str]]:
    """Return a nested reply for each row of a CSV file or worksheet, and counts of the values that are in no reply.

    A reply is a dict of a tested program's results for one test case. The counts are by the part of the sheet, such as
    its titles. An empty cell is kept as None, because that is how pandas saves NaN. Raise InputError if the rows have
    no ids, either in a column `id` or as their labels.
    """
    if "id" not in sheet.columns:
        labels = [row.cells.get(INDEX, "") for row in sheet.rows]
        row_numbers = [str(number) for number in range(len(labels))]
        if not any(labels) or labels == row_numbers:
            raise InputError(f"{sheet.header}: id: the column is missing")
    replies = []
    for row in sheet.rows:
        values = {column: _cell_value(sheet, row, column) for column in sheet.columns}
        replies.append(_nested_reply(values, sheet.header, sheet.unread))
    return replies, sheet.unread


def _rows_of_json(data: Any) -> list[Any]:
    """Return a list with an item for each reply in a parsed JSON document.

    A reply is a tested program's results for one test case. The document may be one reply, a list of them, a dict of
    them by id, a data frame, or moqref's own output.
    """
    if isinstance(data, dict):
        if data.keys() - {"task", "keys"} == {"results"}:  # moqref's output for many instances
            data = data["results"]
        elif data.keys() >= {"total_cost", "demand"}:  # its output for one instance, which names no id
            data = {"id": None} | data
    is_single_reply = isinstance(data, dict) and isinstance(unboxed(data.get("id", {})), str | int | None)
    if not is_single_reply:
        rows = frame_rows(data, _is_reply_column)
        if rows:
            return rows
    return data if isinstance(data, list) else [data]


def _from_json(text: str, source: str) -> tuple[list[Any], Counter[str]]:
    """Return the nested replies in a text of JSON or JSON Lines, and counts of the values that are in no reply.

    A reply is a dict of a tested program's results for one test case. The values counted are blanks for keys that are
    given twice. `source` names the file in messages. An item that is no dict is returned as it is, to be reported as
    malformed.
    """
    rows = parse_json_lines(text, source)
    if rows is None:
        rows = _rows_of_json(parse_json(text, source))
    unread: Counter[str] = Counter()
    replies = [_nested_reply(row, source, unread) if isinstance(row, dict) else row for row in rows]
    return replies, unread


def read_replies(path: FilePath, ids: Collection[str] = ()) -> tuple[list[Any], Counter[str]]:
    """Return all the replies in a file of results, and counts of its values that are in no reply, such as titles.

    The file is JSON Lines, JSON, CSV or a workbook. Each reply is a nested dict of the results for one test case, but a
    line of JSON Lines that cannot be parsed is returned as its InputError. The counts are by the part of the file.
    `ids` are those of the test cases. They filter nothing, and only help to tell a sheet's rows from its titles.
    """
    source = label(path)
    data = read_bytes(path, limits.RESULT_BYTES)
    layout = replace(_LAYOUT, ids=ids)
    if is_workbook(data):
        return _from_sheet(workbook_sheet(data, source, layout, limits.RESULT_BYTES))
    text = as_text(data, source)
    if not text.strip():
        return [], Counter()
    if Path(path).suffix.lower() in (".json", ".jsonl") or text.lstrip().startswith(("{", "[")):
        return _from_json(text, source)
    return _from_sheet(text_sheet(text, source, layout))
