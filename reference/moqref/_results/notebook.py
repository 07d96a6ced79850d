"""A notebook shows a result as HTML tables, or as a pandas frame."""

from __future__ import annotations

from collections.abc import Sequence
from html import escape
from typing import TYPE_CHECKING, Any

from .documents import Document

if TYPE_CHECKING:
    from pandas import DataFrame

# An HTML table is cut at these sizes, so that a large result does not swamp the notebook.
MOST_ROWS = 150
MOST_ITEMS = 8  # of a list in one cell
LONGEST_CELL = 120  # characters of one value

_EMPTY_VALUES: tuple[Any, ...] = (None, [])


def data_frame(rows: Sequence[Document], columns: Sequence[str] | None = None) -> DataFrame:
    """Return a pandas frame with a row for each dict. Without pandas, raise an `ImportError` with advice."""
    try:
        import pandas
    except ImportError:
        raise ImportError("to_frame() needs pandas; run: pip install pandas") from None
    return pandas.DataFrame(rows, columns=columns)


def _fits_in_a_cell(value: Any) -> bool:
    """Return whether `value` is a single value or a flat list of them, and so not a dict or a nested list."""
    if isinstance(value, list):
        return not any(isinstance(item, dict | list) for item in value)
    return not isinstance(value, dict)


def _cell_text(value: Any) -> str:
    """Return a value, or a list joined by commas, as escaped HTML. None is blank, and what is too long ends in "…"."""
    if isinstance(value, list):
        text = ", ".join(map(_cell_text, value[:MOST_ITEMS]))
        return f"{text}, …" if len(value) > MOST_ITEMS else text
    text = "" if value is None else str(value)
    if len(text) > LONGEST_CELL:
        text = f"{text[:LONGEST_CELL]}…"
    return escape(text)


def _flattened(row: Document) -> Document:
    """Return a nested dict as {column: cell}: its single values and flat lists, and the single values of dicts in it.

    So {"id": "a", "warehouse": {"moq": 4}} gives {"id": "a", "warehouse.moq": 4}. Anything deeper is left out.
    """
    cells = {key: value for key, value in row.items() if _fits_in_a_cell(value)}
    for name, inner in row.items():
        if isinstance(inner, dict):
            cells |= {f"{name}.{key}": value for key, value in inner.items() if not isinstance(value, dict | list)}
    return cells


def _html_table(caption: str, headers: Sequence[str], rows: Sequence[Sequence[Any]]) -> str:
    """Return an HTML table of the rows. If there are more than MOST_ROWS, it stops there and its caption says so."""
    html_rows = []
    if headers:
        html_rows.append("".join(f"<th>{escape(header)}</th>" for header in headers))
    for row in rows[:MOST_ROWS]:
        html_rows.append("".join(f"<td>{_cell_text(value)}</td>" for value in row))
    body = "".join(f"<tr>{cells}</tr>" for cells in html_rows)
    cut_note = f" (the first {MOST_ROWS} of {len(rows)} rows)" if len(rows) > MOST_ROWS else ""
    return f"<table><caption>{escape(caption)}{cut_note}</caption>{body}</table>"


def _html_table_of_dicts(caption: str, dicts: Sequence[Document]) -> str:
    """Return an HTML table with a row for each dict, and a column for each key that has a value in some row."""
    rows = [_flattened(row) for row in dicts]
    filled_keys = [key for row in rows for key, value in row.items() if value not in _EMPTY_VALUES]
    headers = list(dict.fromkeys(filled_keys))
    return _html_table(caption, headers, [[row.get(header) for header in headers] for row in rows])


def html_tables(document: Document, caption: str) -> str:
    """Return a result as HTML tables.

    The first has the `caption`, and lists the document's single values and flat lists by key. Each dict in the
    document, and each list of dicts, follows in tables that have its key as their caption.
    """
    tables = []
    entries = [(key, value) for key, value in document.items() if _fits_in_a_cell(value) and value not in _EMPTY_VALUES]
    if entries:
        tables.append(_html_table(caption, (), entries))
    for key, value in document.items():
        if isinstance(value, dict):
            tables.append(html_tables(value, key))
        elif not _fits_in_a_cell(value) and all(isinstance(row, dict) for row in value):
            tables.append(_html_table_of_dicts(key, value))
    return "\n".join(tables)
