"""Data frames in JSON, as pandas, jsonlite and Octave lay them out."""

from collections.abc import Callable
from typing import Any

INDEX = "_row"  # jsonlite's name for a row's label. Every other tool's index goes by it too.


def unboxed(value: Any) -> Any:
    """jsonlite writes each scalar as a list of one."""
    while isinstance(value, list) and len(value) == 1:
        value = value[0]
    return value


def _all(kind: type, values: Any) -> bool:
    return isinstance(values, list) and all(isinstance(value, kind) for value in values)


def _split(frame: dict[str, Any]) -> list[dict[str, Any]] | None:
    columns, data = frame["columns"], frame["data"]
    if not (_all(str, columns) and _all(list, data)) or len(set(columns)) < len(columns):
        return None
    index = frame.get("index", list(range(len(data))))
    if not isinstance(index, list) or len(index) != len(data) or any(len(row) != len(columns) for row in data):
        return None
    return [{INDEX: label} | dict(zip(columns, row, strict=True)) for label, row in zip(index, data, strict=True)]


def from_columns(frame: dict[str, Any]) -> list[dict[str, Any]] | None:
    """The rows of columns that are lists of one length, or tables by each row's label."""
    columns = list(frame.values())
    if _all(list, columns) and len(set(map(len, columns))) == 1:
        return [dict(zip(frame, row, strict=True)) for row in zip(*columns, strict=True)]
    if not columns or not _all(dict, columns):
        return None
    rows: dict[str, dict[str, Any]] = {}
    for column, cells in frame.items():
        for label, cell in cells.items():
            rows.setdefault(label, {INDEX: label})[column] = cell
    return list(rows.values())


def frame_rows(data: Any, is_column: Callable[[str], bool]) -> list[dict[str, Any]] | None:
    """The rows of a frame in any orient that names its columns: records, split, table, columns or index."""
    if not isinstance(data, dict):
        return data if _all(dict, data) else None
    if data.keys() - {"index"} == {"columns", "data"}:
        return _split(data)
    if data.keys() == {"schema", "data"} and _all(dict, data["data"]):
        return [{INDEX if key == "index" else key: cell for key, cell in row.items()} for row in data["data"]]
    if any(map(is_column, data)):
        return from_columns(data)
    rows = [unboxed(row) for row in data.values()]
    return [{INDEX: label} | row for label, row in zip(data, rows, strict=True)] if _all(dict, rows) else None
