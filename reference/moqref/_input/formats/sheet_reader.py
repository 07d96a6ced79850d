"""From CSV or a workbook to a sheet: any common delimiter, a title, empty rows, and a column of row labels."""

import csv
import io
import unicodedata
import warnings
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass
from itertools import islice, takewhile

from moqref._model.errors import InputError
from moqref._model.text import printable, quoted

from .cells import is_blank
from .frames import INDEX
from .sheets import Row, Sheet, column_name, is_number
from .syntax import plain_key
from .workbooks import Mark, Marks, Record, Worksheet, worksheets

_DELIMITERS = ",;\t|"
HEADER_WITHIN = 50
_TITLES = "what stands above the header"
_ABOVE = "looks like data, but stands above the header"


@dataclass(frozen=True)
class Layout:
    """What a kind of file holds. `expected` says what its header must have, for the message if none does.

    A row that starts with one of the `ids`, or has one beside a number, is data, wherever it stands.
    """

    is_column: Callable[[str], bool]
    texts: Collection[str]
    expected: str
    ids: Collection[str] = ()


def text_records(text: str, delimiter: str, name: str) -> list[Record]:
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


def _headers(records: Iterable[Record], layout: Layout) -> dict[int, int]:
    """The lines that could be a header, with their number of known names. One will do beside row labels, or alone."""
    found = {}
    for line, cells in islice(records, HEADER_WITHIN):
        names = list(map(column_name, cells))
        known = sum(map(layout.is_column, names))
        if known > 1 or (known and names[:-1] in ([], [""], [INDEX])):
            found[line] = known
    return found


def _header(records: Iterable[Record], layout: Layout) -> tuple[int, int]:
    """The most known column names in a line, and the first such line."""
    found = _headers(records, layout)
    return max(((known, line) for line, known in found.items()), key=lambda pair: pair[0], default=(0, 0))


def _count(records: Iterable[Record]) -> int:
    return sum(bool(cell) for _, cells in records for cell in cells)


def _is_reply(cells: list[str], layout: Layout) -> bool:
    if cells[0] in layout.ids:
        return len(cells) > 1
    return any(cell in layout.ids for cell in cells) and any(is_number(c) for c in cells if c not in layout.ids)


def _is_no_prose(cells: list[str], layout: Layout) -> bool:
    """Spaces also part the words of a title, so they part cells only if most of those are columns, or most values."""
    values = sum(is_number(cell) or is_blank(cell) or cell in layout.ids for cell in cells)
    return 2 * max(values, sum(layout.is_column(column_name(cell)) for cell in cells)) > len(cells)


def _only_titles_above(name: str, unit: str, line: int, readings: Sequence[list[Record]], layout: Layout) -> None:
    """What stands above the header is not read, so it must be no data. `readings` are by each delimiter, ours first."""
    names = list(map(column_name, dict(readings[0])[line]))
    for records in readings:
        above = [record for record in records if record[0] < line]
        for number, known in _headers(above[:-1], layout).items():
            if known > 1:
                fault = f"is a header, and {unit} {line} is another; put all rows under one header"
                raise InputError(f"{name}: {unit} {number}: {fault}")
        for number, cells in above:
            if _is_reply(cells, layout):
                raise InputError(f"{name}: {unit} {number}: {_ABOVE} in {unit} {line}")
    for number, cells in takewhile(lambda record: record[0] < line, readings[0]):
        values = [cell for column, cell in zip(names, cells, strict=False) if layout.is_column(column) and cell]
        numbers = sum(map(is_number, values))
        if numbers > 1 and 2 * len(values) >= sum(map(layout.is_column, names)):
            raise InputError(f"{name}: {unit} {number}: {_ABOVE} in {unit} {line}")
        if numbers or (len(values) > 1 and layout.is_column(column_name(values[0]))):
            warnings.warn(f"{name}: {unit} {number}: stands above the header, and is not read", stacklevel=2)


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


def _sheet(
    name: str, line: int, header: list[str], body: list[Record], layout: Layout, delimiter: str, marks: Marks
) -> Sheet:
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
        own = {column: marks[number, k] for k, column in enumerate(names) if (number, k) in marks} if marks else {}
        rows.append(Row(f"{unit} {number}", {k: cell for k, cell in zip(names, cells, strict=False) if cell}, own))
    sheet = Sheet(name, f"{unit} {line}", names, rows, layout.texts, points=delimiter in (",", " "))
    sheet.unread["notes and labels"] = _count(body) - sum(len(row.cells) for row in sheet.rows)
    return sheet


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
    start = "\n".join(lines[:HEADER_WITHIN])
    found = {delimiter: _header(text_records(start, delimiter, name), layout) for delimiter in _DELIMITERS}
    delimiter = max(found, key=lambda delimiter: found[delimiter][0])
    known, line = found[delimiter]
    if not known or not any(delimiter in row for row in lines[line - 1 : line + 1]):  # spaces come last
        text = "\n".join(lines := [row.strip(" ") for row in lines])
        delimiter, (known, line) = " ", _header(text_records("\n".join(lines[:HEADER_WITHIN]), " ", name), layout)
    if not known:
        raise InputError(f"{name}: has no header row with {layout.expected}")
    records = text_records(text, delimiter, name)
    if "\n" in (last := records[-1][1][-1]) and not text.rstrip().endswith('"'):  # it has swallowed the rows below it
        raise InputError(f"{name}: the quote before {quoted(last)} is never closed")
    above = "\n".join(row.strip(" ") for row in lines[: line - 1])
    spaced = [record for record in text_records(above, " ", name) if _is_no_prose(record[1], layout)]
    others = [text_records(above, other, name) for other in _DELIMITERS]
    _only_titles_above(name, "line", line, [records, *others, spaced], layout)
    header, body = _parts(records, line)
    all_quoted = all(lines[number - 1].startswith('"') for number in (line, *(number for number, _ in body)))
    is_by_r = lines[line - 1].count('"') == 2 * len(header) and '"NA"' not in text
    if _has_bare_labels(header, body, delimiter, all_quoted):
        header = ["", *header]
    if is_by_r:  # R quotes all text, so a bare NA is no name
        body = [(number, ["" if cell == "NA" else cell for cell in cells]) for number, cells in body]
    sheet = _sheet(name, line, header, body, layout, delimiter, {})
    sheet.unread[_TITLES] = _count(record for record in records if record[0] < line)
    return sheet


def report_unseen(name: str, sheet: Worksheet, line: int, names: dict[int, str]) -> None:
    """Refuse formulas without a value, and warn of values that are not what the sheet's reader sees.

    The header is in `line`, and `names` are those of the columns that are read.
    """
    marked = [(mark, f"row {row}: {names[k]}") for (row, k), mark in sheet.marks.items() if row >= line and k in names]
    remedy = "open the workbook in a spreadsheet program, calculate it and save it"
    if place := next((place for mark, place in marked if mark is Mark.UNCALCULATED), None):
        raise InputError(f"{name}: {printable(place)}: {Mark.UNCALCULATED.value}; {remedy}")
    doubts = [f"{place}: {mark.value}; {remedy}" for mark, place in marked if mark is Mark.STALE][:1]
    if sheet.is_hidden:
        doubts.append("its only table is on a hidden sheet, which is read")
    rows = [f"row {number}" for number, _ in sheet.records if number > line and number in sheet.hidden_rows]
    columns = [f"the column {column}" for k, column in names.items() if any(k in own for own in sheet.hidden_columns)]
    for first, *more in filter(None, (rows, columns)):
        which = f"{first} and {len(more)} more are" if more else f"{first} is"
        doubts.append(f"{which} hidden, but read all the same; delete what should not count")
    for doubt in doubts:
        warnings.warn(f"{name}: {printable(doubt)}", stacklevel=2)


def only_sheet(sheets: dict[str, Worksheet], fit: Callable[[Worksheet], int], name: str, fault: str) -> str:
    """The title of the sheet that fits best. Hidden sheets count only if there is no other."""
    ranks = {title: (not sheet.is_hidden, fit(sheet)) for title, sheet in sheets.items()}
    first, *others = (title for title, rank in ranks.items() if rank == max(ranks.values()))
    if others:
        raise InputError(f"{name}: the sheets {quoted(first)} and {quoted(others[0])} {fault}")
    return first


def workbook_sheet(data: bytes, name: str, layout: Layout, most: int) -> Sheet:
    """The one sheet of a workbook that has a header."""
    sheets = worksheets(data, name, most)
    lines = {title: line for title, sheet in sheets.items() if (line := _header(sheet.records, layout)[1])}
    if not lines:
        raise InputError(f"{name}: has no header row with {layout.expected}")
    held = {title: sheets[title] for title in lines}
    chosen = only_sheet(held, lambda _: 0, name, "both hold a table; put all rows on one sheet")
    sheet, line = sheets[chosen], lines[chosen]
    for title, own in lines.items():
        if title != chosen and _header(sheets[title].records, layout)[0] > 1 and sheets[title].records[-1][0] > own:
            warnings.warn(f"{name}: the hidden sheet {quoted(title)} holds a table too, and is not read", stacklevel=2)
    _only_titles_above(name, "row", line, [sheet.records], layout)
    header, body = _parts(sheet.records, line)
    names = {k: column for k, column in enumerate(map(column_name, header)) if column not in ("", Sheet.REMARK)}
    report_unseen(name, sheet, line, names)
    table = _sheet(name, line, header, body, layout, "", sheet.marks)
    table.unread[_TITLES] = _count(record for record in sheet.records if record[0] < line)
    for title in (title for title in sheets if title != chosen):
        table.unread[f"the sheet {quoted(title)}"] += _count(records := sheets[title].records)
        if title not in lines and any(_is_reply(cells, layout) for _, cells in records):
            warnings.warn(
                f"{name}: the sheet {quoted(title)} names cases, but has no header, and is not read", stacklevel=2
            )
    return table
