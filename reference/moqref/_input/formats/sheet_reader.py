"""CSV text or a workbook is read into a Sheet. It may have any common delimiter, a title, empty rows and row labels."""

import csv
import io
import unicodedata
import warnings
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass

from moqref._model.errors import InputError
from moqref._model.text import quoted

from .cells import is_blank
from .frames import INDEX
from .headers import HEADER_WITHIN, Header, find_header, possible_headers, split_at_header
from .sheets import Row, Sheet, column_name, is_number
from .syntax import plain_key
from .workbook_checks import best_sheet_title, check_formulas_and_hidden_cells
from .workbooks import Marks, Record, worksheets

_DELIMITERS = ",;\t|"
_ABOVE_HEADER = "what stands above the header"
_DATA_ABOVE_HEADER = "looks like data, but stands above the header"


@dataclass(frozen=True)
class Layout:
    """The columns that one kind of file has, such as a file of instances or a file of results.

    Attributes:
        is_column: says whether a column name is known.
        texts: the columns that hold text, and not numbers.
        expected: what the header must have, for the message if no row does.
        ids: the ids of the cases that rows may stand for. A row with one of them is data, wherever it stands.
    """

    is_column: Callable[[str], bool]
    texts: Collection[str]
    expected: str
    ids: Collection[str] = ()

    def count_names(self, cells: list[str]) -> int:
        """Return the number of known column names in a row, or 0 if the row cannot be a header.

        A single known name is enough only if it stands alone, or beside a column of row labels.
        """
        names = [column_name(cell) for cell in cells]
        known = sum(map(self.is_column, names))
        if known > 1 or names[:-1] in ([], [""], [INDEX]):
            return known
        return 0


def text_records(text: str, delimiter: str, name: str) -> list[Record]:
    """Return the line number and the stripped cells of each row of CSV text that is not empty.

    `name` is the file's, for the InputError if the text is not valid CSV.
    """
    # R's write.table puts spaces between cells, and a backslash before a quote.
    escape = "\\" if delimiter == " " else None
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=delimiter != "\t", escapechar=escape)
    earlier_limit = csv.field_size_limit(max(csv.field_size_limit(), len(text)))  # the file's size is limited already
    records = []
    try:
        for row in reader:
            cells = [cell.strip() for cell in row]
            if any(cells):
                records.append((reader.line_num, cells))
    except csv.Error as error:
        raise InputError(f"{name}: line {reader.line_num}: is not valid CSV: {error}") from None
    finally:
        csv.field_size_limit(earlier_limit)
    return records


def _count_filled_cells(records: Iterable[Record]) -> int:
    """Return the number of cells in these rows that are not empty."""
    return sum(bool(cell) for _, cells in records for cell in cells)


def _is_row_of_a_case(cells: list[str], layout: Layout) -> bool:
    """Return whether a row is data for a known case: it starts with its id and has more, or has its id and a number."""
    if cells[0] in layout.ids:
        return len(cells) > 1
    has_id = any(cell in layout.ids for cell in cells)
    return has_id and any(is_number(cell) for cell in cells if cell not in layout.ids)


def _is_table_row(words: list[str], layout: Layout) -> bool:
    """Return whether the words of a line, split at spaces, are the cells of a table and not the words of a title.

    They are cells if most of them are values, or if most of them are known column names.
    """
    values = sum(is_number(word) or is_blank(word) or word in layout.ids for word in words)
    names = sum(layout.is_column(column_name(word)) for word in words)
    return 2 * max(values, names) > len(words)


def _refuse_table_above_header(name: str, unit: str, header_line: int, above: list[Record], layout: Layout) -> None:
    """Raise an InputError if the rows `above` the header, which are not read, hold another header or a case's data.

    `name` is the file's, and `unit` is what messages call a row: "line" or "row".
    """
    for header in possible_headers(above[:-1], layout.count_names):  # the last row has no rows of its own below it
        if header.known_names > 1:
            fault = f"is a header, and {unit} {header_line} is another; put all rows under one header"
            raise InputError(f"{name}: {unit} {header.line}: {fault}")
    for line, cells in above:
        if _is_row_of_a_case(cells, layout):
            raise InputError(f"{name}: {unit} {line}: {_DATA_ABOVE_HEADER} in {unit} {header_line}")


def _check_values_above_header(name: str, unit: str, header: Header, above: list[Record], layout: Layout) -> None:
    """Refuse or warn of values in the rows `above` the header, since those rows are not read.

    A row raises an InputError if it has several numbers and fills at least half of the known columns. It gets a
    warning if it has any number in a known column, or a column's name and a value beside it. `name` is the file's, and
    `unit` is what messages call a row: "line" or "row".
    """
    names = [column_name(cell) for cell in header.cells]
    for line, cells in above:
        values = [cell for column, cell in zip(names, cells, strict=False) if layout.is_column(column) and cell]
        numbers = sum(map(is_number, values))
        if numbers > 1 and 2 * len(values) >= sum(map(layout.is_column, names)):
            raise InputError(f"{name}: {unit} {line}: {_DATA_ABOVE_HEADER} in {unit} {header.line}")
        if numbers or (len(values) > 1 and layout.is_column(column_name(values[0]))):
            warnings.warn(f"{name}: {unit} {line}: stands above the header, and is not read", stacklevel=2)


def _without_repeated_header(body: list[Record], headings: list[str]) -> list[Record]:
    """Return the rows of `body` that do not repeat the header, as rows do where tables were pasted together."""
    names = [column_name(heading) for heading in headings]

    def repeats_header(cells: list[str]) -> bool:
        if len(cells) != len(names):
            return False
        return all(column_name(cell) == name for cell, name in zip(cells, names, strict=True))

    return [(line, cells) for line, cells in body if not repeats_header(cells)]


def _header_lacks_label_column(headings: list[str], body: list[Record], delimiter: str, all_quoted: bool) -> bool:
    """Return whether each row starts with a label for which the header has no cell, as R's write.table writes it.

    A stray delimiter also makes a row one cell longer than the header. So every line must start with a quote
    (`all_quoted`), or the labels must count the rows from 1.
    """
    if not body or any(len(cells) != len(headings) + 1 for _, cells in body):
        return False
    if not any(cells[-1] for _, cells in body):  # each row ends in a delimiter
        return False
    labels_count_rows = all(cells[0] == str(k) for k, (_, cells) in enumerate(body, start=1))
    return all_quoted or (labels_count_rows and (delimiter == "\t" or len(body) > 1))


def _column_names(headings: list[str], body: list[Record]) -> list[str]:
    """Return the normalised name of each column, which is INDEX for the columns of row labels at the left.

    A first column without a heading holds row labels if it has a cell in every row.
    """
    names = [column_name(heading) for heading in headings]
    if not names[0] and all(cells[0] for _, cells in body):
        names[0] = INDEX
    first_data_column = next((k for k, name in enumerate(names) if name != INDEX), len(names))
    for k in range(first_data_column, len(names)):
        if names[k] == INDEX:
            names[k] = plain_key(headings[k])  # further right, `x` or `index` is an unknown column
    return names


def _build_sheet(name: str, header: Header, body: list[Record], layout: Layout, delimiter: str, marks: Marks) -> Sheet:
    """Return the Sheet that has this header and the rows of `body`, for the file `name`.

    `delimiter` is empty for a workbook, and `marks` is empty for text. Raise an InputError if a column is given twice,
    or if a cell stands under no column name.
    """
    unit = "line" if delimiter else "row"
    names = _column_names(header.cells, body)
    for column, count in Counter(names).items():
        if count > 1 and column not in ("", INDEX, Sheet.REMARK):
            raise InputError(f"{name}: {unit} {header.line}: the column {quoted(column)} is given twice")
    rows = []
    for line, cells in body:
        for k, cell in enumerate(cells):
            if cell and (k >= len(names) or not names[k]):
                remedy = f"; put quotes around a value that holds {quoted(delimiter)}" if delimiter else ""
                raise InputError(f"{name}: {unit} {line}: {quoted(cell)} stands under no column name{remedy}")
        filled_cells = {column: cell for column, cell in zip(names, cells, strict=False) if cell}
        row_marks = {}
        if marks:
            row_marks = {column: marks[line, k] for k, column in enumerate(names) if (line, k) in marks}
        rows.append(Row(f"{unit} {line}", filled_cells, row_marks))
    sheet = Sheet(name, f"{unit} {header.line}", names, rows, layout.texts, points=delimiter in (",", " "))
    sheet.unread["notes and labels"] = _count_filled_cells(body) - sum(len(row.cells) for row in sheet.rows)
    return sheet


def _find_text_header(lines: Sequence[str], delimiter: str, name: str, layout: Layout) -> Header | None:
    """Return the header that the first lines of the file `name` have if they are split at `delimiter`, or None."""
    records = text_records("\n".join(lines[:HEADER_WITHIN]), delimiter, name)
    return find_header(records, layout.count_names)


def _find_delimiter(lines: Sequence[str], name: str, layout: Layout) -> tuple[str, Header]:
    """Return the delimiter under which the lines have the header with the most known names, and that header.

    A space is tried only if no other delimiter gives a header and also occurs in its line or the next. Raise an
    InputError if there is no header at all. `name` is the file's.
    """
    headers = {}
    for delimiter in _DELIMITERS:
        header = _find_text_header(lines, delimiter, name, layout)
        if header is not None:
            headers[delimiter] = header
    if headers:
        delimiter, header = max(headers.items(), key=lambda item: item[1].known_names)
        if any(delimiter in line for line in lines[header.line - 1 : header.line + 1]):
            return delimiter, header
    header = _find_text_header([line.strip(" ") for line in lines[:HEADER_WITHIN]], " ", name, layout)
    if header is None:
        raise InputError(f"{name}: has no header row with {layout.expected}")
    return " ", header


def _split_at_each_delimiter(lines: Sequence[str], name: str, layout: Layout) -> list[list[Record]]:
    """Return the rows that these lines of the file `name` give under each possible delimiter, a list for each.

    Under the space, which comes last, lines that read like prose are left out.
    """
    text = "\n".join(line.strip(" ") for line in lines)
    by_spaces = [(line, words) for line, words in text_records(text, " ", name) if _is_table_row(words, layout)]
    return [*(text_records(text, delimiter, name) for delimiter in _DELIMITERS), by_spaces]


def text_sheet(text: str, name: str, layout: Layout) -> Sheet:
    """Return the table in the CSV text of the file `name`, whose delimiter and header are found by `layout`.

    Raise an InputError if there is no header, if data stands above it, or if the rows do not fit under it.
    """
    text = unicodedata.normalize("NFC", text)
    lines = text.split("\n")
    delimiter, header = _find_delimiter(lines, name, layout)
    if delimiter == " ":
        lines = [line.strip(" ") for line in lines]
        text = "\n".join(lines)
    records = text_records(text, delimiter, name)
    last_cell = records[-1][1][-1]
    if "\n" in last_cell and not text.rstrip().endswith('"'):  # the cell has swallowed the rows below it
        raise InputError(f"{name}: the quote before {quoted(last_cell)} is never closed")

    header = header._replace(cells=dict(records)[header.line])  # as the whole text gives them, not its first lines
    above, below = split_at_header(records, header.line)
    # A table that was pasted above this one may have another delimiter.
    for rows in [above, *_split_at_each_delimiter(lines[: header.line - 1], name, layout)]:
        _refuse_table_above_header(name, "line", header.line, rows, layout)
    _check_values_above_header(name, "line", header, above, layout)

    body = _without_repeated_header(below, header.cells)
    header_text = lines[header.line - 1]
    all_quoted = header_text.startswith('"') and all(lines[line - 1].startswith('"') for line, _ in body)
    is_written_by_r = header_text.count('"') == 2 * len(header.cells) and '"NA"' not in text
    if _header_lacks_label_column(header.cells, body, delimiter, all_quoted):
        header = header._replace(cells=["", *header.cells])
    if is_written_by_r:  # R quotes all text, so an NA without quotes is a missing value, and not a name
        body = [(line, ["" if cell == "NA" else cell for cell in cells]) for line, cells in body]
    sheet = _build_sheet(name, header, body, layout, delimiter, {})
    sheet.unread[_ABOVE_HEADER] = _count_filled_cells(above)
    return sheet


def workbook_sheet(data: bytes, name: str, layout: Layout, most: int) -> Sheet:
    """Return the table on the one sheet of the workbook `name` that has a header which `layout` knows.

    `data` is the file's bytes, and `most` limits its unpacked size in bytes. Raise an InputError if no sheet has a
    header, or if several visible ones do. Warn if a sheet that is not read seems to hold data.
    """
    sheets = worksheets(data, name, most)
    headers = {}
    for title, worksheet in sheets.items():
        header = find_header(worksheet.records, layout.count_names)
        if header is not None:
            headers[title] = header
    if not headers:
        raise InputError(f"{name}: has no header row with {layout.expected}")
    with_header = {title: sheets[title] for title in headers}
    chosen = best_sheet_title(with_header, lambda _: 0, name, "both hold a table; put all rows on one sheet")
    for title, header in headers.items():
        last_line = sheets[title].records[-1][0]
        if title != chosen and header.known_names > 1 and last_line > header.line:
            warnings.warn(f"{name}: the hidden sheet {quoted(title)} holds a table too, and is not read", stacklevel=2)

    worksheet = sheets.pop(chosen)
    header = headers[chosen]
    above, below = split_at_header(worksheet.records, header.line)
    _refuse_table_above_header(name, "row", header.line, above, layout)
    _check_values_above_header(name, "row", header, above, layout)
    names = [column_name(heading) for heading in header.cells]
    read_columns = {k: column for k, column in enumerate(names) if column not in ("", Sheet.REMARK)}
    check_formulas_and_hidden_cells(name, worksheet, header.line, read_columns)
    sheet = _build_sheet(name, header, _without_repeated_header(below, header.cells), layout, "", worksheet.marks)

    sheet.unread[_ABOVE_HEADER] = _count_filled_cells(above)
    for title, unread_sheet in sheets.items():
        sheet.unread[f"the sheet {quoted(title)}"] += _count_filled_cells(unread_sheet.records)
        if title not in headers and any(_is_row_of_a_case(cells, layout) for _, cells in unread_sheet.records):
            warnings.warn(
                f"{name}: the sheet {quoted(title)} names cases, but has no header, and is not read", stacklevel=2
            )
    return sheet
