"""The cells of an .xlsx workbook, and what their values do not tell: formulas, merged cells and hidden parts."""

import io
import re
import warnings
import zipfile
from dataclasses import dataclass, field
from enum import Enum
from typing import Any
from xml.etree import ElementTree

from moqref._model.errors import InputError
from moqref._model.text import printable

from .syntax import Number

Record = tuple[int, list[str]]  # a line's number and its cells
_TRUE = ("1", "true")
_ESCAPES = re.compile(r"(?:_x[0-9A-Fa-f]{4}_)+")  # UTF-16 code units that XML cannot hold, such as _x000D_


class Mark(Enum):
    """Why a cell is not simply the value that it shows."""

    UNCALCULATED = "holds a formula that was never calculated"
    STALE = "holds a formula whose saved value may be out of date"
    EMPTY_TEXT = "holds a formula that gives empty text"
    MERGED_DOWN = "is merged with the cell above it"
    MERGED_ACROSS = "is merged with the cell on its left"


Marks = dict[tuple[int, int], Mark]


@dataclass
class Worksheet:
    """Rows count from 1, as a spreadsheet shows them, and columns from 0. Empty rows have no record."""

    is_hidden: bool = False
    records: list[Record] = field(default_factory=list)
    marks: Marks = field(default_factory=dict)
    hidden_rows: set[int] = field(default_factory=set)
    hidden_columns: list[range] = field(default_factory=list)


class _Budget:
    """Far-off cells, merged cells and shared texts cost the file little, so count what it would take as CSV."""

    def __init__(self, name: str, most: int) -> None:
        self._name, self._most, self._spent = name, most, 0

    def spend(self, size: int) -> None:
        self._spent += size
        if self._spent > self._most:
            raise InputError(f"{self._name}: holds more than {self._most} bytes as CSV, the limit")


def _unescaped(escapes: re.Match[str]) -> str:
    return bytes.fromhex(re.sub("[_x]", "", escapes[0])).decode("utf-16-be", "replace")


def _text(value: Any) -> str:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return Number(repr(value))
    return "" if value is None else _ESCAPES.sub(_unescaped, str(value)).strip()


def _settings(archive: zipfile.ZipFile) -> dict[str, str]:
    """How the workbook is calculated. openpyxl would fill in defaults of its own."""
    books = (ElementTree.fromstring(archive.read(part)) for part in archive.namelist() if part.endswith("workbook.xml"))
    return {key: value for book in books for found in book.iterfind("{*}calcPr") for key, value in found.items()}


def _formula_mark(cell: ElementTree.Element, settings: dict[str, str]) -> Mark | None:
    """A library that writes formulas cannot calculate them. It saves no value, or 0, and asks for a calculation."""
    saved, is_due = cell.findtext("{*}v"), settings.get("fullCalcOnLoad") in _TRUE
    if cell.get("t") == "inlineStr":
        saved = "".join(text.text or "" for text in cell.iterfind(".//{*}t"))
    if saved is None or (not saved and cell.get("t") not in ("str", "inlineStr")):
        return Mark.UNCALCULATED
    if is_due and saved in ("0", "0.0") and cell.get("t") != "s":
        return Mark.UNCALCULATED
    if not saved.strip():
        return Mark.EMPTY_TEXT
    is_manual = settings.get("calcMode") == "manual" and settings.get("calcOnSave", "1") not in _TRUE
    return Mark.STALE if is_due or is_manual or settings.get("calcCompleted", "1") not in _TRUE else None


def _area(reference: str) -> tuple[range, range]:
    from openpyxl.utils import range_boundaries

    left, top, right, bottom = range_boundaries(reference)
    return range(top, bottom + 1), range(left - 1, right)


def _mark_rows(found: Worksheet, root: ElementTree.Element, settings: dict[str, str], budget: _Budget) -> None:
    line = 0
    for row in root.iterfind("{*}sheetData/{*}row"):
        line, place = int(row.get("r", line + 1)), -1
        if row.get("hidden") in _TRUE or float(row.get("ht", 1)) == 0:
            found.hidden_rows.add(line)
        for cell in row.iterfind("{*}c"):
            place = _area(cell.attrib["r"])[1][0] if "r" in cell.attrib else place + 1
            if (formula := cell.find("{*}f")) is not None and (mark := _formula_mark(cell, settings)):
                found.marks[line, place] = mark
                if formula.get("t") in ("array", "dataTable"):  # one formula fills a whole area
                    lines, places = _area(formula.attrib["ref"])
                    budget.spend(len(lines) * places.stop)
                    found.marks |= {(k, j): mark for k in lines for j in places}


def _worksheet(sheet: Any, settings: dict[str, str], budget: _Budget) -> Worksheet:
    found, rows = Worksheet(sheet.sheet_state != "visible"), {}
    sheet.reset_dimensions()  # the size that a file states can be wrong
    for line, row in enumerate(sheet.iter_rows(values_only=True), start=1):
        cells = list(map(_text, row))
        budget.spend(1 + len(cells) + sum(map(len, cells)))
        if any(cells):
            rows[line] = cells

    def put(line: int, place: int, text: str) -> None:
        cells = rows.setdefault(line, [])
        cells += [""] * (place + 1 - len(cells))
        cells[place] = text

    with sheet._get_source() as source:  # read as a stream, openpyxl gives values alone
        root = ElementTree.parse(source).getroot()
    _mark_rows(found, root, settings, budget)
    for (line, place), mark in found.marks.items():
        if mark is Mark.UNCALCULATED:
            put(line, place, "=")
    for column in root.iterfind("{*}cols/{*}col"):
        if column.get("hidden") in _TRUE or float(column.get("width", 1)) == 0:
            found.hidden_columns.append(range(int(column.attrib["min"]) - 1, int(column.attrib["max"])))
    for merged in root.iterfind("{*}mergeCells/{*}mergeCell"):
        lines, places = _area(merged.attrib["ref"])
        text = next(iter(rows.get(lines[0], [])[places[0] :]), "")
        budget.spend(len(lines) * (places.stop + len(text)))
        for line, place in [(k, j) for k in lines for j in places][1:]:  # what these cells hold is not shown
            put(line, place, text if place == places[0] else "")
            if text:
                found.marks[line, place] = Mark.MERGED_DOWN if place == places[0] else Mark.MERGED_ACROSS
    for line, cells in sorted(rows.items()):
        if any(cell and found.marks.get((line, k)) is not Mark.MERGED_DOWN for k, cell in enumerate(cells)):
            found.records.append((line, cells))
    return found


def _worksheets(data: bytes, name: str, most: int) -> dict[str, Worksheet]:
    import openpyxl

    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(part.file_size for part in archive.infolist()) > most:
            raise InputError(f"{name}: unpacks to more than {most} bytes, the limit")
        settings, budget = _settings(archive), _Budget(name, most)
    book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
    return {sheet.title: _worksheet(sheet, settings, budget) for sheet in book.worksheets}


def worksheets(data: bytes, name: str, most: int) -> dict[str, Worksheet]:
    """The sheets by title. A formula gives the value that was saved with it, and a merged cell that of its top."""
    try:
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions, which hold no values
            return _worksheets(data, name, most)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # a damaged file raises whatever the ZIP, XML or cell reader met
        cause = printable(str(error))[:200]
        raise InputError(
            f"{name}: is not a valid .xlsx workbook ({cause}); save the sheet as .xlsx or as CSV"
        ) from None
