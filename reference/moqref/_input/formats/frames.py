"""Data frames in JSON, as pandas, R's jsonlite and Octave lay them out, are turned into a dict for each row."""

from collections.abc import Callable
from typing import Any

INDEX = "_row"  # jsonlite's key for a row's label. The row labels of every other tool get this key too.


def unboxed(value: Any) -> Any:
    """Return `value` without any lists of one item around it, so that [[3]] gives 3.

    R's jsonlite writes each scalar as a list of one.
    """
    while isinstance(value, list) and len(value) == 1:
        value = value[0]
    return value


def _is_list_of(kind: type, values: Any) -> bool:
    """Return whether `values` is a list in which every item has the type `kind`."""
    return isinstance(values, list) and all(isinstance(value, kind) for value in values)


def _from_split(frame: dict[str, Any]) -> list[dict[str, Any]] | None:
    """Return a dict for each row of a frame in pandas' "split" layout, or None if its parts do not fit together.

    That layout is {"columns": [names], "index": [row labels], "data": [rows]}. A row's label gets the key INDEX.
    """
    columns = frame["columns"]
    rows = frame["data"]
    if not (_is_list_of(str, columns) and _is_list_of(list, rows)) or len(set(columns)) < len(columns):
        return None
    labels = frame.get("index", list(range(len(rows))))
    if not isinstance(labels, list) or len(labels) != len(rows) or any(len(row) != len(columns) for row in rows):
        return None
    return [{INDEX: label} | dict(zip(columns, row, strict=True)) for label, row in zip(labels, rows, strict=True)]


def from_columns(frame: dict[str, Any]) -> list[dict[str, Any]] | None:
    """Return a dict for each row of a frame that is given by columns, or None if `frame` is not laid out so.

    The columns are lists of one length, so that {"a": [1, 2]} gives [{"a": 1}, {"a": 2}]. Or they are dicts by row
    label, so that {"a": {"x": 1}} gives [{INDEX: "x", "a": 1}].
    """
    columns = list(frame.values())
    if _is_list_of(list, columns) and len(set(map(len, columns))) == 1:
        return [dict(zip(frame, row, strict=True)) for row in zip(*columns, strict=True)]
    if not columns or not _is_list_of(dict, columns):
        return None
    rows: dict[str, dict[str, Any]] = {}
    for column, cells in frame.items():
        for label, cell in cells.items():
            rows.setdefault(label, {INDEX: label})[column] = cell
    return list(rows.values())


def frame_rows(data: Any, is_column: Callable[[str], bool]) -> list[dict[str, Any]] | None:
    """Return a dict for each row of a data frame parsed from JSON, or None if `data` is no frame with named columns.

    These layouts of pandas are read: "records", "split", "table", "columns" and "index". The last two look alike, so
    the outer keys are taken for columns if `is_column` accepts any of them, and otherwise for row labels.
    """
    if not isinstance(data, dict):
        return data if _is_list_of(dict, data) else None
    if data.keys() - {"index"} == {"columns", "data"}:
        return _from_split(data)
    if data.keys() == {"schema", "data"} and _is_list_of(dict, data["data"]):
        return [{INDEX if key == "index" else key: cell for key, cell in row.items()} for row in data["data"]]
    if any(map(is_column, data)):
        return from_columns(data)
    rows = [unboxed(row) for row in data.values()]
    if not _is_list_of(dict, rows):
        return None
    return [{INDEX: label} | row for label, row in zip(data, rows, strict=True)]
