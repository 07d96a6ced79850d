"""An .xlsx workbook's cells are read here, with what their values do not tell: formulas, merging and hidden parts."""

import io
import re
import warnings
import zipfile
from dataclasses import dataclass, field
from enum import Enum
from itertools import islice, product
from typing import Any
from xml.etree import ElementTree

from moqref._model.errors import InputError
from moqref._model.text import printable

from .syntax import Number

Record = tuple[int, list[str]]  # a row's line number and its cells
_TRUE = ("1", "true")  # the two spellings of XML
_ESCAPES = re.compile(r"(?:_x[0-9A-Fa-f]{4}_)+")  # UTF-16 code units that XML cannot hold, such as _x000D_
_CAUSE_LENGTH = 200  # keeps a library's error message to about two lines


class Mark(Enum):
    """A reason why a cell is not simply the value that it shows. Each member's value is the wording for messages."""

    UNCALCULATED = "holds a formula that was never calculated"
    STALE = "holds a formula whose saved value may be out of date"
    EMPTY_TEXT = "holds a formula that gives empty text"
    MERGED_DOWN = "is merged with the cell above it"
    MERGED_ACROSS = "is merged with the cell on its left"


Marks = dict[tuple[int, int], Mark]  # by line and column


@dataclass
class Worksheet:
    """One sheet of a workbook: its rows that are not empty, the marks on its cells, and which parts are hidden.

    Rows count from 1, as a spreadsheet shows them, and columns from 0.
    """

    is_hidden: bool = False
    records: list[Record] = field(default_factory=list)
    marks: Marks = field(default_factory=dict)
    hidden_rows: set[int] = field(default_factory=set)
    hidden_columns: list[range] = field(default_factory=list)


class _SizeLimit:
    """A running count of the bytes that a workbook would take as CSV, which may not pass a limit.

    The file's size is no guide to the memory that it needs: far-off cells, merged cells and shared texts cost little.
    """

    def __init__(self, name: str, max_bytes: int) -> None:
        """Start the count at zero for the file `name`."""
        self._name = name
        self._max_bytes = max_bytes
        self._counted_bytes = 0

    def add(self, size: int) -> None:
        """Count `size` more bytes, and raise an InputError if the total is past the limit."""
        self._counted_bytes += size
        if self._counted_bytes > self._max_bytes:
            raise InputError(f"{self._name}: holds more than {self._max_bytes} bytes as CSV, the limit")


def _unescape(escapes: re.Match[str]) -> str:
    """Return the characters that a run of a workbook's escapes stands for, such as a carriage return for _x000D_."""
    return bytes.fromhex(re.sub("[_x]", "", escapes[0])).decode("utf-16-be", "replace")


def _cell_text(value: Any) -> str:
    """Return a cell's value as stripped text, which is a Number if the value is numeric, and empty if it is None."""
    if isinstance(value, int | float) and not isinstance(value, bool):
        return Number(repr(value))
    return "" if value is None else _ESCAPES.sub(_unescape, str(value)).strip()


def _calculation_settings(archive: zipfile.ZipFile) -> dict[str, str]:
    """Return the workbook's settings for calculating formulas, such as calcMode, exactly as its XML states them.

    openpyxl is not asked, since it would fill in defaults.
    """
    settings: dict[str, str] = {}
    for part in archive.namelist():
        if part.endswith("workbook.xml"):
            for element in ElementTree.fromstring(archive.read(part)).iterfind("{*}calcPr"):
                settings.update(element.items())
    return settings


def _formula_mark(cell: ElementTree.Element, settings: dict[str, str]) -> Mark | None:
    """Return why the value saved with a formula's cell is doubtful (UNCALCULATED, EMPTY_TEXT or STALE), or None.

    `settings` are the workbook's for calculation. A library that writes formulas cannot calculate them: it saves no
    value, or 0, and asks for a calculation when the workbook is opened.
    """
    cell_type = cell.get("t")
    saved_value = cell.findtext("{*}v")
    if cell_type == "inlineStr":
        saved_value = "".join(text.text or "" for text in cell.iterfind(".//{*}t"))
    if saved_value is None or (not saved_value and cell_type not in ("str", "inlineStr")):
        return Mark.UNCALCULATED
    asks_for_calculation = settings.get("fullCalcOnLoad") in _TRUE
    if asks_for_calculation and saved_value in ("0", "0.0") and cell_type != "s":  # under "s", 0 is a text's index
        return Mark.UNCALCULATED
    if not saved_value.strip():
        return Mark.EMPTY_TEXT
    is_manual = settings.get("calcMode") == "manual" and settings.get("calcOnSave", "1") not in _TRUE
    is_incomplete = settings.get("calcCompleted", "1") not in _TRUE
    return Mark.STALE if asks_for_calculation or is_manual or is_incomplete else None


def _lines_and_columns(reference: str) -> tuple[range, range]:
    """Return the rows (from 1) and the columns (from 0) of an area: "B2:C5" gives range(2, 6) and range(1, 3)."""
    from openpyxl.utils import range_boundaries

    left, top, right, bottom = range_boundaries(reference)
    return range(top, bottom + 1), range(left - 1, right)


def _mark_formulas_and_hidden_rows(
    sheet: Worksheet, xml: ElementTree.Element, settings: dict[str, str], size_limit: _SizeLimit
) -> None:
    """Record in `sheet` which rows of its XML are hidden, and which cells have formulas with doubtful values.

    `settings` are the workbook's for calculation.
    """
    line = 0
    for row in xml.iterfind("{*}sheetData/{*}row"):
        line = int(row.get("r", line + 1))
        if row.get("hidden") in _TRUE or float(row.get("ht", 1)) == 0:
            sheet.hidden_rows.add(line)
        column = -1
        for cell in row.iterfind("{*}c"):
            if "r" in cell.attrib:
                _, columns = _lines_and_columns(cell.attrib["r"])
                column = columns[0]
            else:
                column += 1
            formula = cell.find("{*}f")
            if formula is None:
                continue
            mark = _formula_mark(cell, settings)
            if mark is None:
                continue
            sheet.marks[line, column] = mark
            if formula.get("t") in ("array", "dataTable"):  # one formula fills a whole area
                lines, columns = _lines_and_columns(formula.attrib["ref"])
                size_limit.add(len(lines) * columns.stop)
                sheet.marks |= dict.fromkeys(product(lines, columns), mark)


def _hidden_columns(xml: ElementTree.Element) -> list[range]:
    """Return the ranges of columns, counted from 0, that a sheet's XML hides or gives no width."""
    return [
        range(int(column.attrib["min"]) - 1, int(column.attrib["max"]))
        for column in xml.iterfind("{*}cols/{*}col")
        if column.get("hidden") in _TRUE or float(column.get("width", 1)) == 0
    ]


def _read_rows(openpyxl_sheet: Any, size_limit: _SizeLimit) -> dict[int, list[str]]:
    """Return the text of the cells in each row of a sheet that is not empty, by row number."""
    rows = {}
    openpyxl_sheet.reset_dimensions()  # the size that a file states can be wrong
    for line, values in enumerate(openpyxl_sheet.iter_rows(values_only=True), start=1):
        cells = list(map(_cell_text, values))
        size_limit.add(1 + len(cells) + sum(map(len, cells)))  # a newline, the delimiters and the texts
        if any(cells):
            rows[line] = cells
    return rows


def _set_cell(rows: dict[int, list[str]], line: int, column: int, text: str) -> None:
    """Put `text` into a cell of `rows`, adding the row and any empty cells before it if they are missing."""
    cells = rows.setdefault(line, [])
    cells += [""] * (column + 1 - len(cells))
    cells[column] = text


def _fill_merged_area(rows: dict[int, list[str]], marks: Marks, reference: str, size_limit: _SizeLimit) -> None:
    """Copy the text of a merged area, such as "A2:B4", down its first column in `rows`, and empty its other cells.

    Whatever those cells held is dropped, since a spreadsheet does not show it. If the area has any text, they are
    entered in `marks` as merged.
    """
    lines, columns = _lines_and_columns(reference)
    top_row = rows.get(lines[0], [])
    text = top_row[columns[0]] if columns[0] < len(top_row) else ""
    size_limit.add(len(lines) * (columns.stop + len(text)))
    for line, column in islice(product(lines, columns), 1, None):
        is_first_column = column == columns[0]
        _set_cell(rows, line, column, text if is_first_column else "")
        if text:
            marks[line, column] = Mark.MERGED_DOWN if is_first_column else Mark.MERGED_ACROSS


def _read_worksheet(openpyxl_sheet: Any, settings: dict[str, str], size_limit: _SizeLimit) -> Worksheet:
    """Return an openpyxl sheet as a Worksheet, with its cells' text, its marks and its hidden parts.

    `settings` are the workbook's for calculation. A formula that was never calculated reads as "=". A row is left out
    if it has nothing but text that is merged down from above.
    """
    sheet = Worksheet(is_hidden=openpyxl_sheet.sheet_state != "visible")
    rows = _read_rows(openpyxl_sheet, size_limit)
    with openpyxl_sheet._get_source() as source:  # when it reads a stream, openpyxl gives the values alone
        xml = ElementTree.parse(source).getroot()
    _mark_formulas_and_hidden_rows(sheet, xml, settings, size_limit)
    for (line, column), mark in sheet.marks.items():
        if mark is Mark.UNCALCULATED:
            _set_cell(rows, line, column, "=")
    sheet.hidden_columns = _hidden_columns(xml)
    for area in xml.iterfind("{*}mergeCells/{*}mergeCell"):
        _fill_merged_area(rows, sheet.marks, area.attrib["ref"], size_limit)
    for line, cells in sorted(rows.items()):
        if any(cell and sheet.marks.get((line, k)) is not Mark.MERGED_DOWN for k, cell in enumerate(cells)):
            sheet.records.append((line, cells))
    return sheet


def _read_workbook(data: bytes, name: str, max_bytes: int) -> dict[str, Worksheet]:
    """Return the sheets of the workbook `name` by title. The libraries' errors for a damaged file are not caught.

    Raise an InputError if the workbook has more than `max_bytes`, either unpacked or as CSV.
    """
    import openpyxl

    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(part.file_size for part in archive.infolist()) > max_bytes:
            raise InputError(f"{name}: unpacks to more than {max_bytes} bytes, the limit")
        settings = _calculation_settings(archive)
    size_limit = _SizeLimit(name, max_bytes)
    book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
    return {sheet.title: _read_worksheet(sheet, settings, size_limit) for sheet in book.worksheets}


def worksheets(data: bytes, name: str, most: int) -> dict[str, Worksheet]:
    """Return the sheets, by title, of the .xlsx file `name` whose bytes are `data`.

    A formula gives the value that was saved with it, and a cell that is merged down gives that of the top cell. Raise
    an InputError if the file is damaged, or has more than `most` bytes when it is unpacked.
    """
    try:
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions, which hold no values
            return _read_workbook(data, name, most)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # a damaged file raises whatever the ZIP, XML or cell reader met
        cause = printable(str(error))[:_CAUSE_LENGTH]
        raise InputError(
            f"{name}: is not a valid .xlsx workbook ({cause}); save the sheet as .xlsx or as CSV"
        ) from None
