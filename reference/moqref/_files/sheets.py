"""CSV as spreadsheets write it: any common delimiter, a title, empty rows, and either decimal mark."""

import csv
import io
import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass

from .._base.errors import InputError
from .._base.text import quoted
from .syntax import plain_key

_DELIMITERS = ",;\t|"
_HEADER_WITHIN = 50
_REMARKS = re.compile(r"(note|remark|comment|description)s?")
_TOTALS = re.compile(r"(grand )?(totals?|sum|summe|gesamt):?", re.IGNORECASE)
_EITHER = re.compile(r"[+-]?[1-9][0-9]{0,2}([.,])[0-9]{3}")  # 1,200: thousands, or a decimal?
_DECIMAL = re.compile(r"[+-]?[0-9]*([.,])[0-9]*(?:[eE][+-]?[0-9]+)?")
_GROUPED = re.compile(r"([+-]?[1-9][0-9]{0,2}([., '’\u00a0\u202f])[0-9]{3}(?:\2[0-9]{3})*)(?:(?!\2)([.,])([0-9]*))?")


@dataclass(frozen=True)
class Row:
    line: int
    cells: dict[str, str]
    """By column, without the empty ones."""


def _records(text: str, delimiter: str, name: str) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=delimiter != "\t")
    try:
        for cells in reader:
            if any(cell.strip() for cell in cells):
                yield reader.line_num, [cell.strip() for cell in cells]
    except csv.Error as error:
        raise InputError(f"{name}: line {reader.line_num}: is not valid CSV: {error}") from None


def _find_header(text: str, name: str, is_column: Callable[[str], bool]) -> tuple[str, int, list[str]] | None:
    """The delimiter and the line that give the most known column names."""
    start = "\n".join(text.split("\n", _HEADER_WITHIN)[:_HEADER_WITHIN])
    best, most = None, 1
    for delimiter in _DELIMITERS:
        for line, cells in _records(start, delimiter, name):
            header = [plain_key(cell) for cell in cells]
            if (known := sum(map(is_column, header))) > most:
                best, most = (delimiter, line, header), known
    return best


def _decimal_mark(cell: str) -> str | None:
    """The decimal mark that a cell shows its file to use, if it shows one."""
    if _EITHER.fullmatch(cell):
        return None
    if grouped := _GROUPED.fullmatch(cell):
        return grouped[3] or {",": ".", ".": ","}.get(grouped[2])
    return match[1] if (match := _DECIMAL.fullmatch(cell)) else None


class Sheet:
    """The rows below the header. `expected` says what the header must hold, for the message if none does."""

    def __init__(
        self, text: str, name: str, is_column: Callable[[str], bool], texts: Collection[str], expected: str
    ) -> None:
        text = unicodedata.normalize("NFC", text)
        found = _find_header(text, name, is_column)
        if not found:
            raise InputError(f"{name}: has no header row with {expected}")
        self.name, (self._delimiter, self.header_line, header) = name, found
        self.columns = Counter(column for column in header if column and not _REMARKS.fullmatch(column))
        if twice := next((column for column, count in self.columns.items() if count > 1), None):
            raise InputError(f"{name}: line {self.header_line}: the column {quoted(twice)} is given twice")
        self.rows = [
            self._row(line, cells, header)
            for line, cells in _records(text, self._delimiter, name)
            if line > self.header_line and [plain_key(cell) for cell in cells] != header
        ]
        self.rows = [row for row in self.rows if row.cells]
        if len(self.rows) > 1 and _TOTALS.fullmatch(first := next(iter(self.rows[-1].cells.values()))):
            where = f"{name}: line {self.rows[-1].line}"
            raise InputError(f"{where}: {quoted(first)} looks like a row of totals; remove it, or rename it")
        numbers = {cell for row in self.rows for column, cell in row.cells.items() if column not in texts}
        self._marks = set(map(_decimal_mark, numbers)) - {None}

    def _row(self, line: int, cells: list[str], header: list[str]) -> Row:
        for place, cell in enumerate(cells):
            if cell and (place >= len(header) or not header[place]):
                raise InputError(
                    f"{self.name}: line {line}: {quoted(cell)} stands under no column name; "
                    f"put quotes around a value that holds {quoted(self._delimiter)}"
                )
        return Row(
            line, {column: cell for column, cell in zip(header, cells, strict=False) if cell and column in self.columns}
        )

    def number(self, row: Row, column: str, whole: bool = False) -> str:
        """A cell with a decimal point and no thousands marks. What is no number comes back as it is."""
        cell = row.cells[column].replace("−", "-")
        if either := _EITHER.fullmatch(cell):
            marks = self._marks
            # Commas between cells rule out the decimal comma, but 1.000 would be an odd way to write a count.
            if not marks and self._delimiter == "," and either[1] == "." and not whole:
                marks = {"."}
            if len(marks) != 1:
                plain = cell.replace(either[1], "")
                raise InputError(
                    f"{self.name}: line {row.line}: {column}: {quoted(cell)} is ambiguous, as the file does not "
                    f"show whether '{either[1]}' marks thousands or decimals; write {plain} or {cell}0"
                )
            return cell.replace(either[1], "." if either[1] in marks else "")
        if grouped := _GROUPED.fullmatch(cell):
            return grouped[1].replace(grouped[2], "") + (f".{grouped[4]}" if grouped[3] else "")
        return cell.replace(",", ".") if _DECIMAL.fullmatch(cell) else cell
