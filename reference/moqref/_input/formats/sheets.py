"""Rows under named columns, with numbers as spreadsheets write them: thousands marks, and either decimal mark."""

import re
from collections import Counter
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field, replace

from moqref._model.errors import InputError
from moqref._model.text import plain_number, quoted

from .frames import INDEX
from .syntax import Number, plain_key
from .workbooks import Mark

_REMARKS = re.compile(r"(note|remark|comment|description)s?")
_LABELS = re.compile(r"unnamed:_0(\.[0-9])?|index|x|\.\.\.1|row\.?names?")  # row labels, saved a second time
_TOTALS = re.compile(r"(grand )?(totals?|sum|summe|gesamt):?", re.IGNORECASE)
_NUMBER = re.compile(r"[-+−]?([0-9]+|[0-9]{1,3}([., '’\u00a0\u202f][0-9]{3})+)([.,][0-9]*)?([eEdD][-+]?[0-9]+)?")
_EITHER = re.compile(r"[+-]?[1-9][0-9]{0,2}([.,])[0-9]{3}")  # 1,200: thousands, or a decimal?
_DECIMAL = re.compile(r"[+-]?[0-9]*([.,])[0-9]*(?:[eEdD][+-]?[0-9]+)?")
_GROUPED = re.compile(r"([+-]?[1-9][0-9]{0,2}([., '’\u00a0\u202f])[0-9]{3}(?:\2[0-9]{3})*)(?:(?!\2)([.,])([0-9]*))?")


@dataclass(frozen=True)
class Row:
    place: str
    """Such as `line 3`."""
    cells: dict[str, str]
    """By column, without the empty ones."""
    marks: dict[str, Mark] = field(default_factory=dict)
    """What a workbook says of some cells, beyond their values."""


def column_name(heading: str) -> str:
    name = plain_key(heading)
    return INDEX if _LABELS.fullmatch(name) else Sheet.REMARK if _REMARKS.fullmatch(name) else name


def is_number(cell: str) -> bool:
    return isinstance(cell, Number) or bool(_NUMBER.fullmatch(cell))


def as_cell(value: object) -> str:
    """A value of a data frame, as it would stand in a sheet."""
    if type(value) is int:
        return Number(value)
    if isinstance(value, list) and not any(isinstance(entry, list | dict) for entry in value):
        return f"[{'; '.join(map(as_cell, value))}]"
    return value if isinstance(value, str) else quoted(value)


def _decimal_mark(cell: str) -> str | None:
    """The decimal mark that a cell shows its file to use, if it shows one."""
    if _EITHER.fullmatch(cell):
        return None
    if grouped := _GROUPED.fullmatch(cell):
        return grouped[3] or {",": ".", ".": ","}.get(grouped[2])
    return match[1] if (match := _DECIMAL.fullmatch(cell)) else None


class Sheet:
    """The rows below a header, without remarks. With `points`, the delimiter suggests a decimal point.

    `unread` counts the cells of its file that are in none of the `rows` and in no header, by where they stand.
    """

    REMARK = "remark"

    def __init__(
        self, name: str, header: str, columns: Iterable[str], rows: Iterable[Row], texts: Collection[str], points: bool
    ) -> None:
        self.name, self.header, self._points = name, f"{name}: {header}" if header else name, points
        self.unread: Counter[str] = Counter()
        self.columns = [column for column in dict.fromkeys(columns) if column not in ("", self.REMARK)]
        rows = [replace(row, cells={k: cell for k, cell in row.cells.items() if k != self.REMARK}) for row in rows]
        # A label alone is an empty row of a frame, unless it is more than the row's number.
        self.rows = [row for row in rows if any(k != INDEX or not cell.isdigit() for k, cell in row.cells.items())]
        if len(self.rows) > 1:
            last = self.rows[-1]
            first = next(cell for k, cell in last.cells.items() if k != INDEX or not cell.isdigit())
            if _TOTALS.fullmatch(first):
                where = f"{name}: {last.place}"
                raise InputError(f"{where}: {quoted(first)} looks like a row of totals; remove it, or rename it")
        numbers = {cell for row in self.rows for k, cell in row.cells.items() if k not in texts and k != INDEX}
        self._marks = {_decimal_mark(cell) for cell in numbers if not isinstance(cell, Number)} - {None}

    def number(self, row: Row, column: str, whole: bool = False) -> str:
        """A cell with a decimal point and no thousands marks. What is no number comes back as it is."""
        if isinstance(row.cells[column], Number):  # the file's format says that it is one
            return row.cells[column]
        cell = plain_number(row.cells[column])
        if either := _EITHER.fullmatch(cell):
            marks = self._marks
            # Commas or spaces between cells rule out the decimal comma, but 1.000 would be an odd way to write a count.
            if not marks and self._points and either[1] == "." and not whole:
                marks = {"."}
            if len(marks) != 1:
                plain = cell.replace(either[1], "")
                raise InputError(
                    f"{self.name}: {row.place}: {column}: {quoted(cell)} is ambiguous, as the file does not "
                    f"show whether '{either[1]}' marks thousands or decimals; write {plain} or {cell}0"
                )
            return cell.replace(either[1], "." if either[1] in marks else "")
        if grouped := _GROUPED.fullmatch(cell):
            return grouped[1].replace(grouped[2], "") + (f".{grouped[4]}" if grouped[3] else "")
        return cell.replace(",", ".") if _DECIMAL.fullmatch(cell) else cell
