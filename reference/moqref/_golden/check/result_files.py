"""Reading another implementation's results: JSON Lines, JSON, CSV or a workbook."""

import re
from collections import Counter
from collections.abc import Collection
from dataclasses import replace
from functools import lru_cache
from itertools import pairwise
from pathlib import Path
from typing import Any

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

_TEXTS = ("id", "error", "unsupported")
_BARE = (*LEVELS, *warehouse_measures())  # moqref's own CSV names the warehouse's columns so
_INPUTS = {*SINGLE_KEYS, *RETAILER_KEYS, "share"} - {*LEVELS, "name"}
_TOP = (*_TEXTS, *system_measures(), *_BARE, "warehouse", "retailers", "positions", "positions_rest")
# The keys of moqref's own results that say what was asked, or how the optimum was found.
_OWN = ("point", "instance", "demand", "law", "exact", "runner_up", "ties", "notes", "search", "paper_bounds")
DESCRIPTIONS = {*_OWN, INDEX}
_PYTHON_WORDS = {"None": "null", "nan": "NaN", "inf": "Infinity", "'": '"'}


class Cells(dict[int, Any]):
    """Some entries of a list, by index: a sheet need not have a column for each."""


def is_nan(value: Any) -> bool:
    return str(value).strip().lower() == "nan"


@lru_cache(maxsize=2**16)
def _steps(column: str) -> tuple[str | int, ...]:
    """retailers[0].on_hand, or retailers.0.on_hand, as a path."""
    parts = [part.strip("_") for part in re.split(r"[.\[\]]+", column)]
    return tuple(int(part) if re.fullmatch("[0-9]{1,9}", part) else part for part in parts if part) or (column,)


_LAYOUT = Layout(lambda column: _steps(column)[0] in _TOP, _TEXTS, "id and a quantity such as total_cost")


def _place(reply: dict[Any, Any], steps: tuple[str | int, ...], value: Any) -> tuple[Any, bool] | None:
    """Put a value at its path. Or else give what is in the way, and whether that has the very same path."""
    node = reply
    for step, following in pairwise(steps):
        kind = Cells if isinstance(following, int) else dict
        if type(node := node.setdefault(step, kind())) is not kind:
            return node, False
    if steps[-1] in node:
        return node[steps[-1]], True
    node[steps[-1]] = value
    return None


def _gives_way(value: Any, other: Any, is_same_path: bool) -> bool:
    """A frame fills with blanks the columns that a row does not use. But NaN for a number may be a result."""
    is_whole_table = is_same_path and isinstance(unboxed(other), dict | list)
    return is_blank(value) and (not is_nan(unboxed(value)) or is_blank(other) or is_whole_table)


def _path(column: str, row: dict[str, Any]) -> tuple[str | int, ...]:
    """Where a column belongs in a reply. The inputs that a grid varies go to its `point`."""
    first, *_ = steps = (INDEX,) if column == INDEX else _steps(column)
    if column in _BARE:
        return "warehouse", column
    is_input = first in ("warehouse", "retailers") and steps[-1] in _INPUTS
    # A level is an input only if the results have it too.
    twin = steps[-1] if first == "warehouse" else f"retailers[0].{steps[-1]}"
    is_level = len(steps) == 2 and steps[-1] in LEVELS and twin in row
    return ("point", column) if is_input or is_level or (first in ("installation", "demand") and steps[1:]) else steps


def _nested(row: dict[str, Any], where: str, unread: Counter[str]) -> dict[str, Any]:
    """A reply from values that are named by their paths. A row's label stands in for its id, or only numbers it."""
    reply: dict[str, Any] = {}
    if INDEX in row and ("id" not in row or str(row[INDEX]).isdigit() or row[INDEX] == row["id"]):
        row = {"id": row[INDEX]} | {column: value for column, value in row.items() if column != INDEX}
    for column, value in sorted(row.items(), key=lambda item: is_blank(item[1])):
        if len(steps := _path(column, row)) > limits.NESTING:
            fault = f"is nested deeper than {limits.NESTING} levels, the limit"
            raise InputError(f"{where}: the column {quoted(column)} {fault}")
        if rival := _place(reply, steps, value):
            if not _gives_way(value, *rival):
                raise InputError(f"{where}: the column {quoted(column)} conflicts with another")
            unread["blanks for keys that are given twice"] += 1
    return reply


def _collection(cell: str) -> Any:
    """A list or table in one cell, as JSON, Python or NumPy prints it. Any other text comes back as it is."""
    text = re.sub(r"np\.\w++\(([^()]*+)\)", r"\1", cell)
    text = re.sub(r"\b(None|nan|inf)\b|'", lambda word: _PYTHON_WORDS[word[0]], text)
    if "," not in text and "{" not in text:  # NumPy puts spaces between entries, and prints 1.0 as "1."
        text = re.sub(r"(?<=[\w.\]])\s++(?=[\w\[-])", ",", re.sub(r"\.(?![0-9])", "", text))
    try:
        return parse_json(text, "")
    except InputError:
        return cell


def _value(sheet: Sheet, row: Row, column: str) -> Any:
    cell, key = row.cells.get(column), _steps(column)[-1]
    if cell is None or column in (*_TEXTS, INDEX) or key == "name":
        return cell
    return _collection(cell) if cell[0] in "[{" else sheet.number(row, column, key == "base_stock")


def _from_sheet(sheet: Sheet) -> tuple[list[Any], Counter[str]]:
    """An empty cell is kept, as None: it is how pandas saves NaN."""
    labels = [row.cells.get(INDEX, "") for row in sheet.rows]
    if "id" not in sheet.columns and (not any(labels) or labels == list(map(str, range(len(labels))))):
        raise InputError(f"{sheet.header}: id: the column is missing")
    rows = ({k: _value(sheet, row, k) for k in sheet.columns} for row in sheet.rows)
    return [_nested(row, sheet.header, sheet.unread) for row in rows], sheet.unread


def _from_json(text: str, name: str) -> tuple[list[Any], Counter[str]]:
    replies, unread = parse_json_lines(text, name), Counter[str]()
    if replies is None:
        data = parse_json(text, name)
        if isinstance(data, dict) and data.keys() - {"task", "keys"} == {"results"}:  # moqref's own, of many instances
            data = data["results"]
        elif isinstance(data, dict) and data.keys() >= {"total_cost", "demand"}:  # and of one, which names no id
            data = {"id": None} | data
        is_reply = isinstance(data, dict) and isinstance(unboxed(data.get("id", {})), str | int | None)
        rows = None if is_reply else frame_rows(data, _LAYOUT.is_column)
        replies = rows or (data if isinstance(data, list) else [data])
    return [_nested(reply, name, unread) if isinstance(reply, dict) else reply for reply in replies], unread


def read_replies(path: FilePath, ids: Collection[str] = ()) -> tuple[list[Any], Counter[str]]:
    """The replies of a file to the cases `ids`, and how many of its values are in none, by where they stand.

    A line of JSON Lines that cannot be parsed comes back as its error.
    """
    name, data, layout = label(path), read_bytes(path, limits.RESULT_BYTES), replace(_LAYOUT, ids=ids)
    if is_workbook(data):
        return _from_sheet(workbook_sheet(data, name, layout, limits.RESULT_BYTES))
    text = as_text(data, name)
    if not text.strip():
        return [], Counter()
    if Path(path).suffix.lower() in (".json", ".jsonl") or text.lstrip().startswith(("{", "[")):
        return _from_json(text, name)
    return _from_sheet(text_sheet(text, name, layout))
