"""The table in a file of sales is found here, and its columns are sorted into labels of periods and sales."""

import re
import warnings
from itertools import pairwise

from moqref._model import limits
from moqref._model.errors import InputError
from moqref._model.numbers import whole
from moqref._model.text import printable, quoted

from .formats.cells import is_blank
from .formats.frames import INDEX
from .formats.headers import Header, find_header, find_header_of_numbers, split_at_header
from .formats.sheets import Row, Sheet, column_name, is_number
from .formats.syntax import plain_key
from .formats.workbook_checks import best_sheet_title, check_formulas_and_hidden_cells
from .formats.workbooks import Mark, Record, Worksheet

# Headings such as "week", "order_date" or "kw_nr", in English, German, French and Spanish, but not "units_per_week".
_PERIOD_HEADING = re.compile(
    r"(?!.*per_)(.*_)?(date|period|day|weekday|week|wk|month|quarter|year|time(stamp)?|datum|periode|tag|woche|kw|monat|jahr"
    r"|jour|semaine|mois|fecha|semana|mes)(_?(no\.?|nr\.?|number|id|index|#|start\w*|end\w*|of))?|t|n|no\.?|nr\.?|#|id"
)
_DASHES = ("-", "–", "—")  # which may mean either no sales or no data
_LARGEST_CELL = limits.HISTORY_BYTES**2  # loose enough for a total; the limit on a period's sales is applied later
_ROWS_TO_COMPARE = 3  # against fewer rows, a first row could well stand out by chance
_CHANCE_MARGIN = 10  # units, so that small sales, which often double by chance, do not stand out


def _is_period_heading(heading: str) -> bool:
    """Return whether a heading is a word for a period or a row's number, such as "Week", "Date" or "No."."""
    return bool(_PERIOD_HEADING.fullmatch(plain_key(heading)))


def _first_row_may_be_header(rows: list[list[str]]) -> bool:
    """Return whether a first row of whole numbers may be the columns' names, and not sales.

    It may if it counts the columns (0, 1, 2 ..., as pandas does unasked), or if its numbers are all far larger than
    the sales below, as the numbers of stores would be.
    """
    first_row, *later_rows = ([int(cell) for cell in row if re.fullmatch("[0-9]{1,9}", cell)] for row in rows)
    if len(first_row) < len(rows[0]) or len(later_rows) < _ROWS_TO_COMPARE:
        return False
    start = first_row[0]
    starts_a_count = start == 0 or (start == 1 and len(first_row) > 1)
    if starts_a_count and first_row == list(range(start, start + len(first_row))):
        return True
    smallest = min(first_row)
    return all(2 * sale + _CHANCE_MARGIN < smallest for row in later_rows for sale in row)


def _padded(cells: list[str], width: int) -> list[str]:
    """Return the cells with empty ones added at the end, so that there are `width` of them."""
    return cells + [""] * (width - len(cells))


class SalesTable:
    """The table in a file of sales, which has a row for each period and a column for each retailer.

    A `Record` is one row, as a pair (line number, texts of its cells). A column of remarks is one that is headed as
    notes or comments, and is ignored.

    Attributes:
        name: the file's name, for messages.
        headings: the heading of each column. All are empty if the file has no header.
        body: the rows below the header, each with a cell for every column. Rows of totals are among them.
        label_columns: the indices of the columns that label the periods, such as dates.
        sales_columns: the indices of the columns of sales, and of their totals.
    """

    def __init__(self, name: str, sheets: dict[str, Worksheet], delimiter: str, retailer_names: set[str]) -> None:
        """Find the table among the sheets of the file `name`. Raise an InputError if its layout is unclear.

        `delimiter` is empty unless the file is CSV. The `retailer_names` are normalised by `plain_key`.
        """
        self.name = name
        self._delimiter = delimiter
        self._retailer_names = retailer_names
        self._row_word = "line" if delimiter else "row"

        sheet = self._choose_sheet(sheets)
        header, body = self._header_and_body(sheet.records)
        headings = header.cells
        if self._header_lacks_label_column(headings, body):
            headings = ["", *headings]
        width = max([len(headings), *(len(cells) for _, cells in body)])
        self.headings = _padded(headings, width)
        self.body = [(line, _padded(cells, width)) for line, cells in body]
        self._check_workbook_cells(sheet, header.line)
        self.label_columns, self.sales_columns = self._classify_columns()
        self._refuse_retailers_in_rows()

    def error(self, line: int, cause: str) -> InputError:
        """Return, for the caller to raise, an InputError that names the file and the `line` and gives the `cause`."""
        return InputError(f"{self.name}: {self._row_word} {line}: {cause}")

    def warn(self, line: int, cause: str) -> None:
        """Issue a warning that names the file and the `line` and gives the `cause`."""
        warnings.warn(f"{self.name}: {self._row_word} {line}: {cause}", stacklevel=2)

    def _count_retailer_names(self, cells: list[str]) -> int:
        """Return how many retailers a row names.

        A row that has numbers is taken for a row of sales, and gives 0, unless it names all the retailers.
        """
        named = self._retailer_names.intersection(map(plain_key, cells))
        if named == self._retailer_names or not any(map(is_number, cells)):
            return len(named)
        return 0

    def _choose_sheet(self, sheets: dict[str, Worksheet]) -> Worksheet:
        """Return the sheet that has numbers and whose header names the most retailers, a visible one if possible.

        Raise an InputError if no sheet has a number, or if two sheets tie.
        """

        def retailers_in_header(sheet: Worksheet) -> int:
            """Return how many retailers the sheet's header row names, or 0 if it has no header."""
            header = find_header(sheet.records, self._count_retailer_names)
            return 0 if header is None else header.known_names

        def has_numbers(sheet: Worksheet) -> bool:
            """Return whether any cell of the sheet holds a number."""
            return any(is_number(cell) for _, cells in sheet.records for cell in cells)

        candidates = {title: sheet for title, sheet in sheets.items() if has_numbers(sheet)}
        if not candidates:
            raise InputError(f"{self.name}: holds no sales")
        fault = "could both be the history; keep one, with all the periods"
        return candidates[best_sheet_title(candidates, retailers_in_header, self.name, fault)]

    def _header_and_body(self, records: list[Record]) -> tuple[Header, list[Record]]:
        """Return the header and the rows below it that do not repeat it. Warn of numbers above it, which are not read.

        If the file has no header, return one without cells, and the rows from the first that has a number.
        """
        header = find_header_of_numbers(records, self._count_retailer_names, _is_period_heading)
        if header is None:
            start = next(k for k, (_, cells) in enumerate(records) if any(map(is_number, cells)))
            body = records[start:]
            first_line, first_cells = body[0]
            could_have_header = self._delimiter or len(first_cells) > 1  # a plain JSON list has none
            if could_have_header and _first_row_may_be_header([cells for _, cells in body]):
                self.warn(first_line, "is read as sales; if it is a header, give the columns names that are no numbers")
            return Header(first_line - 1, [], 0), body
        above, body = split_at_header(records, header.line)
        if not all(map(is_number, header.cells)):  # if the headings are numbers, an equal row may well be sales
            body = [(line, cells) for line, cells in body if cells != header.cells]
        for line, cells in above:
            if any(map(is_number, cells)):
                self.warn(line, "stands above the header, and is not read")
        return header, body

    def _header_lacks_label_column(self, headings: list[str], body: list[Record]) -> bool:
        """Return whether each row starts with a label for which the header has no cell, as R's write.table writes it.

        If the delimiter is a comma, which may also stand inside a number, the labels must count the rows from 1.
        """
        if not headings or not body:
            return False
        if not all(len(cells) == len(headings) + 1 and cells[-1] for _, cells in body):
            return False
        return self._delimiter != "," or all(cells[0] == str(k) for k, (_, cells) in enumerate(body, start=1))

    def _check_workbook_cells(self, sheet: Worksheet, header_line: int) -> None:
        """Raise an InputError for a formula without a value, or for sales that are merged over several periods.

        Warn of outdated formulas and hidden parts. Columns of remarks are not checked.
        """
        titles = {
            k: heading or f"column {k + 1}"
            for k, heading in enumerate(self.headings)
            if column_name(heading) != Sheet.REMARK
        }
        check_formulas_and_hidden_cells(self.name, sheet, header_line, titles)
        cells_by_line = dict(self.body)
        for (line, k), mark in sheet.marks.items():
            if mark is not Mark.MERGED_DOWN or line not in cells_by_line or k not in titles:
                continue
            if is_number(cells_by_line[line][k]) and not self._is_period_column(self.headings[k], []):
                raise self.error(line, f"{quoted(titles[k])}: {mark.value}; give each period its own sales")

    def _is_period_column(self, heading: str, cells: list[str]) -> bool:
        """Return whether a column's heading says that it labels the periods, and is not a retailer's name.

        One letter, such as t or x, could as well name a shop or its sales. Then the numbers in `cells` must also rise.
        """
        key = plain_key(heading)
        if len(key) == 1:
            numbers = [int(cell) for cell in cells if re.fullmatch("[0-9]{1,18}", cell)]
            if any(later <= earlier for earlier, later in pairwise(numbers)):
                return False
        return key not in self._retailer_names and (_is_period_heading(heading) or column_name(heading) == INDEX)

    def _classify_columns(self) -> tuple[list[int], list[int]]:
        """Return the indices of the columns that label the periods, and the indices of the columns of sales.

        Empty columns and remarks are in neither. Raise an InputError if a column of numbers other than the first has
        no heading while others do.
        """
        label_columns = []
        sales_columns = []
        used = [k for k, heading in enumerate(self.headings) if heading or any(cells[k] for _, cells in self.body)]
        for k in used:
            heading = self.headings[k]
            values = [cells[k] for _, cells in self.body if not is_blank(cells[k])]
            if plain_key(heading) in self._retailer_names:
                sales_columns.append(k)
            elif column_name(heading) == Sheet.REMARK or not values:
                continue
            elif self._is_period_column(heading, values) or not any(map(is_number, values)):
                label_columns.append(k)
            elif heading or not any(self.headings):
                sales_columns.append(k)
            elif k == used[0]:
                label_columns.append(k)
            else:
                line, cell = next((line, cells[k]) for line, cells in self.body if cells[k])
                raise self.error(line, f"{quoted(cell)} stands under no column name")
        return label_columns, sales_columns

    def _refuse_retailers_in_rows(self) -> None:
        """Raise an InputError if a row is labelled with a retailer's name, since each retailer must have a column."""
        for line, cells in self.body:
            for k in self.label_columns:
                if plain_key(cells[k]) in self._retailer_names and not is_number(cells[k]):
                    cause = f"{quoted(cells[k])} is a retailer; give a row per period, and a column to each"
                    raise self.error(line, cause)

    def _column_title(self, index: int) -> str:
        """Return what messages call the column with this index, such as "column 2 (North)"."""
        heading = self.headings[index]
        return f"column {index + 1} ({printable(heading)})" if heading else f"column {index + 1}"

    def read_sales(self, records: list[Record], columns: list[int]) -> list[list[int]]:
        """Return, for each of these rows, the whole numbers in the columns with these indices.

        Raise an InputError if a cell is empty, negative or no whole number.
        """
        titles = {k: self._column_title(k) for k in columns}
        rows = [Row(f"{self._row_word} {line}", {titles[k]: cells[k] for k in columns}) for line, cells in records]
        sheet = Sheet(self.name, "", titles.values(), rows, (), points=self._delimiter in (",", " "))
        sale_by_text: dict[str, int] = {}

        def read_sale(row: Row, title: str) -> int:
            """Return the units sold in the row's cell in the column `title`, or raise an InputError if it has none.

            The cell must hold a whole number of 0 or more. Each distinct text is parsed only once.
            """
            cell = row.cells[title]
            if cell not in sale_by_text:
                where = f"{self.name}: {row.place}: {title}"
                if is_blank(cell) or cell in _DASHES:
                    raise InputError(f"{where}: has no number; write 0 if nothing was sold, or remove the period")
                sale_by_text[cell] = whole(sheet.number(row, title, whole=True), where, 0, _LARGEST_CELL)
            return sale_by_text[cell]

        return [[read_sale(row, title) for title in titles.values()] for row in rows]
