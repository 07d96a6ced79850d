"""What a notebook makes of a result: HTML tables, and a pandas frame."""

from __future__ import annotations

from collections.abc import Sequence
from html import escape
from typing import TYPE_CHECKING, Any

from .documents import Document

if TYPE_CHECKING:
    from pandas import DataFrame

MOST_ROWS, MOST_ITEMS, LONGEST_CELL = 150, 8, 120


def data_frame(rows: Sequence[Document], columns: Sequence[str] | None = None) -> DataFrame:
    try:
        import pandas
    except ImportError:
        raise ImportError("to_frame() needs pandas; run: pip install pandas") from None
    return pandas.DataFrame(rows, columns=columns)


def _is_plain(value: Any) -> bool:
    return not isinstance(value, dict) and not (
        isinstance(value, list) and any(isinstance(v, dict | list) for v in value)
    )


def _cell(value: Any) -> str:
    if isinstance(value, list):
        return ", ".join(map(_cell, value[:MOST_ITEMS])) + (", …" if len(value) > MOST_ITEMS else "")
    text = "" if value is None else str(value)
    return escape(text if len(text) <= LONGEST_CELL else f"{text[:LONGEST_CELL]}…")


def _flat(row: Document) -> Document:
    """A row's plain values, and those of the tables inside it, by path."""
    own = {key: value for key, value in row.items() if _is_plain(value)}
    for name, inner in row.items():
        if isinstance(inner, dict):
            own |= {f"{name}.{key}": value for key, value in inner.items() if not isinstance(value, dict | list)}
    return own


def _table(caption: str, headers: Sequence[str], rows: Sequence[Sequence[Any]]) -> str:
    head = f"<tr>{''.join(f'<th>{escape(header)}</th>' for header in headers)}</tr>" if headers else ""
    body = "".join(f"<tr>{''.join(f'<td>{_cell(value)}</td>' for value in row)}</tr>" for row in rows[:MOST_ROWS])
    more = f" (the first {MOST_ROWS} of {len(rows)} rows)" if len(rows) > MOST_ROWS else ""
    return f"<table><caption>{escape(caption)}{more}</caption>{head}{body}</table>"


def html_tables(document: Document, caption: str) -> str:
    """A table of the plain values, and one for each part that is a table or a list of rows."""
    plain = [(key, value) for key, value in document.items() if _is_plain(value) and value not in (None, [])]
    parts = [_table(caption, (), plain)] if plain else []
    for key, value in document.items():
        if isinstance(value, dict):
            parts.append(html_tables(value, key))
        elif not _is_plain(value) and all(isinstance(row, dict) for row in value):
            rows = list(map(_flat, value))
            headers = list(dict.fromkeys(name for row in rows for name in row if row[name] not in (None, [])))
            parts.append(_table(key, headers, [[row.get(name) for name in headers] for row in rows]))
    return "\n".join(parts)
