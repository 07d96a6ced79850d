"""A Sheet holds rows under named columns, and reads numbers with thousands marks and a decimal point or comma."""

import re
from collections import Counter
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field, replace

from moqref._model.errors import InputError
from moqref._model.text import plain_number, quoted

from .frames import INDEX
from .syntax import Number, plain_key
from .workbooks import Mark

_REMARK_HEADING = re.compile(r"(note|remark|comment|description)s?")
# What pandas and R call a column of row labels that was read as data and saved again.
_LABEL_HEADING = re.compile(r"unnamed:_0(\.[0-9])?|index|x|\.\.\.1|row\.?names?")
_TOTAL_LABEL = re.compile(r"(grand )?(totals?|sum|summe|gesamt):?", re.IGNORECASE)
_NUMBER = re.compile(r"[-+−]?([0-9]+|[0-9]{1,3}([., '’\u00a0\u202f][0-9]{3})+)([.,][0-9]*)?([eEdD][-+]?[0-9]+)?")
_AMBIGUOUS = re.compile(r"[+-]?[1-9][0-9]{0,2}(?P<mark>[.,])[0-9]{3}")  # such as 1,200: thousands, or a decimal?
_DECIMAL = re.compile(r"[+-]?[0-9]*(?P<decimal_mark>[.,])[0-9]*(?:[eEdD][+-]?[0-9]+)?")
_WITH_THOUSANDS = re.compile(  # such as 1.234.567,8
    r"(?P<whole>[+-]?[1-9][0-9]{0,2}(?P<thousands_mark>[., '’\u00a0\u202f])[0-9]{3}(?:(?P=thousands_mark)[0-9]{3})*)"
    r"(?:(?!(?P=thousands_mark))(?P<decimal_mark>[.,])(?P<decimals>[0-9]*))?"
)
_DECIMAL_MARK_BY_THOUSANDS_MARK = {",": ".", ".": ","}


@dataclass(frozen=True)
class Row:
    """One row of a Sheet.

    Attributes:
        place: where the row stands, for messages, such as "line 3".
        cells: the text of each cell that is not empty, by column name.
        marks: for a workbook, which cells are merged or hold a doubtful formula, by column name.
    """

    place: str
    cells: dict[str, str]
    marks: dict[str, Mark] = field(default_factory=dict)


def column_name(heading: str) -> str:
    """Return the normalised name of a column, so that "Lead time" gives "lead_time".

    Headings of row labels, such as "Unnamed: 0", give INDEX. Those of free text, such as "Notes", give Sheet.REMARK.
    """
    name = plain_key(heading)
    if _LABEL_HEADING.fullmatch(name):
        return INDEX
    if _REMARK_HEADING.fullmatch(name):
        return Sheet.REMARK
    return name


def is_number(cell: str) -> bool:
    """Return whether a cell holds a number, which may have thousands marks, a decimal comma or an exponent."""
    return isinstance(cell, Number) or bool(_NUMBER.fullmatch(cell))


def as_cell(value: object) -> str:
    """Return a value of a JSON data frame as the text that a sheet's cell would hold, so that [1, 2] gives "[1; 2]"."""
    if type(value) is int:
        return Number(value)
    if isinstance(value, list) and not any(isinstance(entry, list | dict) for entry in value):
        return f"[{'; '.join(map(as_cell, value))}]"
    return value if isinstance(value, str) else quoted(value)


def _decimal_mark(cell: str) -> str | None:
    """Return the decimal mark, "." or ",", that a cell shows its file to use, or None if the cell does not show it.

    For example, "0,5" and "1.000.000" both show a decimal comma, while "12" and "1,200" show nothing.
    """
    if _AMBIGUOUS.fullmatch(cell):
        return None
    grouped = _WITH_THOUSANDS.fullmatch(cell)
    if grouped:
        return grouped["decimal_mark"] or _DECIMAL_MARK_BY_THOUSANDS_MARK.get(grouped["thousands_mark"])
    decimal = _DECIMAL.fullmatch(cell)
    return decimal["decimal_mark"] if decimal else None


def _first_content(row: Row) -> str | None:
    """Return the first cell of a row that is not merely its row number, or None if the row has no other cell."""
    for column, cell in row.cells.items():
        if column != INDEX or not cell.isdigit():
            return cell
    return None


class Sheet:
    """A table that was read from a file: the rows below its header, without empty rows and columns of remarks.

    Attributes:
        name: the file's name, for messages.
        header: the file's name and the header's place, for messages.
        columns: the columns' names.
        rows: the rows of data.
        unread: how many cells of the file are in neither the rows nor the header, by where they stand.
    """

    REMARK = "remark"

    def __init__(
        self, name: str, header: str, columns: Iterable[str], rows: Iterable[Row], texts: Collection[str], points: bool
    ) -> None:
        """Keep the rows that hold data, and note which decimal marks their numbers use.

        `header` is the header's place, such as "line 1", or is empty. `texts` are the columns that hold no numbers.
        `points` says that the file's delimiter suggests a decimal point. Raise an InputError if the last row is
        labelled as a total.
        """
        self.name = name
        self.header = f"{name}: {header}" if header else name
        self._suggests_decimal_point = points
        self.unread: Counter[str] = Counter()
        self.columns = [column for column in dict.fromkeys(columns) if column not in ("", self.REMARK)]
        self.rows: list[Row] = []
        for row in rows:
            cells = {column: cell for column, cell in row.cells.items() if column != self.REMARK}
            without_remarks = replace(row, cells=cells)
            if _first_content(without_remarks) is not None:  # a frame writes an empty row as its number alone
                self.rows.append(without_remarks)
        self._refuse_row_of_totals()
        self._decimal_marks = self._find_decimal_marks(texts)

    def _refuse_row_of_totals(self) -> None:
        """Raise an InputError if the last of several rows starts with a word such as "Total"."""
        if len(self.rows) > 1:
            last_row = self.rows[-1]
            label = _first_content(last_row)
            if label and _TOTAL_LABEL.fullmatch(label):
                where = f"{self.name}: {last_row.place}"
                raise InputError(f"{where}: {quoted(label)} looks like a row of totals; remove it, or rename it")

    def _find_decimal_marks(self, texts: Collection[str]) -> set[str]:
        """Return the decimal marks, "." or "," or both or none, that the cells outside the columns `texts` show."""
        numeric_cells = {
            cell for row in self.rows for column, cell in row.cells.items() if column not in texts and column != INDEX
        }
        marks = {_decimal_mark(cell) for cell in numeric_cells if not isinstance(cell, Number)}
        return {mark for mark in marks if mark is not None}

    def number(self, row: Row, column: str, whole: bool = False) -> str:
        """Return a cell's text with a decimal point and no thousands marks. What is no number comes back as text.

        A cell such as "1,200" is read by the decimal mark that the sheet's other cells use, and raises an InputError
        if they do not settle it. One exception is "1.200" in a comma-separated file, which is then read as 1.2.
        That exception does not apply if `whole` says that the column holds whole numbers.
        """
        if isinstance(row.cells[column], Number):  # the file's format says that it is one
            return row.cells[column]
        cell = plain_number(row.cells[column])
        ambiguous = _AMBIGUOUS.fullmatch(cell)
        if ambiguous:
            mark = ambiguous["mark"]
            decimal_marks = self._decimal_marks
            # Commas or spaces between cells rule out the decimal comma, but 1.000 would be an odd way to write a count.
            if not decimal_marks and self._suggests_decimal_point and mark == "." and not whole:
                decimal_marks = {"."}
            if len(decimal_marks) != 1:
                raise InputError(
                    f"{self.name}: {row.place}: {column}: {quoted(cell)} is ambiguous, as the file does not "
                    f"show whether '{mark}' marks thousands or decimals; write {cell.replace(mark, '')} or {cell}0"
                )
            return cell.replace(mark, "." if mark in decimal_marks else "")
        grouped = _WITH_THOUSANDS.fullmatch(cell)
        if grouped:
            whole_part = grouped["whole"].replace(grouped["thousands_mark"], "")
            return f"{whole_part}.{grouped['decimals']}" if grouped["decimal_mark"] else whole_part
        return cell.replace(",", ".") if _DECIMAL.fullmatch(cell) else cell
