"""From CSV or a workbook to a sheet: any common delimiter, a title, empty rows, and a column of row labels."""

import csv
import io
import unicodedata
from collections import Counter
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass
from itertools import islice, takewhile

from .._base.errors import InputError
from .._base.text import quoted
from .frames import INDEX
from .sheets import Row, Sheet, column_name
from .syntax import plain_key
from .workbooks import Record, worksheets

_DELIMITERS = ",;\t|"
_HEADER_WITHIN = 50


@dataclass(frozen=True)
class Layout:
    """What a kind of file holds. `expected` says what its header must have, for the message if none does."""

    is_column: Callable[[str], bool]
    texts: Collection[str]
    expected: str


def _records(text: str, delimiter: str, name: str) -> list[Record]:
    # R's write.table puts spaces between cells, and a backslash before a quote.
    escape = "\\" if delimiter == " " else None
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=delimiter != "\t", escapechar=escape)
    usual = csv.field_size_limit(max(csv.field_size_limit(), len(text)))  # the file's size is limited already
    try:
        return [(reader.line_num, cells) for row in reader if any(cells := [cell.strip() for cell in row])]
    except csv.Error as error:
        raise InputError(f"{name}: line {reader.line_num}: is not valid CSV: {error}") from None
    finally:
        csv.field_size_limit(usual)


def _header(records: Iterable[Record], layout: Layout) -> tuple[int, int]:
    """The most known column names in a line, and that line. One name will do beside row labels, or alone."""
    best = 0, 0
    for line, cells in islice(records, _HEADER_WITHIN):
        names = list(map(column_name, cells))
        known = sum(map(layout.is_column, names))
        if known > best[0] and (known > 1 or names[:-1] in ([], [""], [INDEX])):
            best = known, line
    return best


def _has_bare_labels(header: list[str], body: list[Record], delimiter: str, all_quoted: bool) -> bool:
    """write.table starts each row with its label, and leaves no room for it in the header.

    A stray delimiter makes a row as long, so the labels must be quoted, or count the rows.
    """
    if not body or any(len(cells) != len(header) + 1 for _, cells in body):
        return False
    if not any(cells[-1] for _, cells in body):  # each row ends in a delimiter
        return False
    counted = all(cells[0] == str(k) for k, (_, cells) in enumerate(body, start=1))
    return all_quoted or (counted and (delimiter == "\t" or len(body) > 1))


def _named(header: list[str], body: list[Record]) -> list[str]:
    """An unnamed first column with a cell in each row holds the rows' labels."""
    names = list(map(column_name, header))
    if not names[0] and all(cells[0] for _, cells in body):
        names[0] = INDEX
    labels = len(list(takewhile(INDEX.__eq__, names)))  # further right, `x` or `index` is an unknown column
    return [plain_key(header[k]) if name == INDEX and k >= labels else name for k, name in enumerate(names)]


def _sheet(name: str, line: int, header: list[str], body: list[Record], layout: Layout, delimiter: str) -> Sheet:
    unit, names = "line" if delimiter else "row", _named(header, body)
    for column, count in Counter(names).items():
        if count > 1 and column not in ("", INDEX, Sheet.REMARK):
            raise InputError(f"{name}: {unit} {line}: the column {quoted(column)} is given twice")
    rows = []
    for number, cells in body:
        for place, cell in enumerate(cells):
            if cell and (place >= len(names) or not names[place]):
                remedy = f"; put quotes around a value that holds {quoted(delimiter)}" if delimiter else ""
                raise InputError(f"{name}: {unit} {number}: {quoted(cell)} stands under no column name{remedy}")
        rows.append(Row(f"{unit} {number}", {k: cell for k, cell in zip(names, cells, strict=False) if cell}))
    return Sheet(name, f"{unit} {line}", names, rows, layout.texts, points=delimiter in (",", " "))


def _parts(records: list[Record], line: int) -> tuple[list[str], list[Record]]:
    """The header, and the rows below it that do not repeat it."""
    header = next(cells for number, cells in records if number == line)
    names = list(map(column_name, header))

    def repeats(cells: list[str]) -> bool:
        return len(cells) == len(names) and all(column_name(a) == b for a, b in zip(cells, names, strict=True))

    return header, [(number, cells) for number, cells in records if number > line and not repeats(cells)]


def text_sheet(text: str, name: str, layout: Layout) -> Sheet:
    text = unicodedata.normalize("NFC", text)
    lines = text.split("\n")
    start = "\n".join(lines[:_HEADER_WITHIN])
    found = {delimiter: _header(_records(start, delimiter, name), layout) for delimiter in _DELIMITERS}
    delimiter = max(found, key=lambda delimiter: found[delimiter][0])
    known, line = found[delimiter]
    if not known or not any(delimiter in row for row in lines[line - 1 : line + 1]):  # spaces come last
        text = "\n".join(lines := [row.strip(" ") for row in lines])
        delimiter, (known, line) = " ", _header(_records("\n".join(lines[:_HEADER_WITHIN]), " ", name), layout)
    if not known:
        raise InputError(f"{name}: has no header row with {layout.expected}")
    header, body = _parts(_records(text, delimiter, name), line)
    all_quoted = all(lines[number - 1].startswith('"') for number in (line, *(number for number, _ in body)))
    is_by_r = lines[line - 1].count('"') == 2 * len(header) and '"NA"' not in text
    if _has_bare_labels(header, body, delimiter, all_quoted):
        header = ["", *header]
    if is_by_r:  # R quotes all text, so a bare NA is no name
        body = [(number, ["" if cell == "NA" else cell for cell in cells]) for number, cells in body]
    return _sheet(name, line, header, body, layout, delimiter)


def workbook_sheet(data: bytes, name: str, layout: Layout, most: int) -> Sheet:
    """The one sheet of a workbook that has a header."""
    sheets = worksheets(data, name, most)
    lines = {title: line for title, records in sheets.items() if (line := _header(records, layout)[1])}
    if not lines:
        raise InputError(f"{name}: has no header row with {layout.expected}")
    if len(lines) > 1:
        first, second, *_ = map(quoted, lines)
        raise InputError(f"{name}: the sheets {first} and {second} both hold a table; put all rows on one sheet")
    ((title, line),) = lines.items()
    return _sheet(name, line, *_parts(sheets[title], line), layout, "")
