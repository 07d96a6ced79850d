"""A file of sales is read into columns of whole numbers, a row per period. What is not clearly a sale is refused.

This module reads the file's cells. `sales_table` tells its columns apart, and `sales_periods` its rows.
"""

import re
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from moqref._model import limits
from moqref._model.errors import InputError

from .formats.decoding import FilePath, as_text, is_workbook, label, read_bytes
from .formats.frames import INDEX, frame_rows, unboxed
from .formats.headers import HEADER_WITHIN
from .formats.sheet_reader import text_records
from .formats.sheets import as_cell
from .formats.syntax import parse_json, parse_json_lines, plain_key
from .formats.workbooks import Record, Worksheet, worksheets
from .sales_periods import DATE, TOTAL_WORDS, sales_by_period
from .sales_table import SalesTable

_DELIMITERS = "\t;|, "  # commas and spaces come last, since numbers and dates can hold them
_SAMPLE_LINES = 4 * HEADER_WITHIN  # so that the rows of sales outnumber any lines above the header
_ONE_COLUMN_WITH_DECIMAL_COMMAS = re.compile(r"[^,0-9]+\n([0-9]++,0++\s*+)++")  # a heading, and lines such as 3,0
_JSON_START = re.compile(r"\s*(\{|\[\s*[\[{0-9])")


@dataclass(frozen=True)
class Column:
    """One column of a file of sales: its heading, the sales in each period, and whether it is headed as a total."""

    heading: str
    sales: list[int]
    is_total: bool = False


def _guess_delimiter(text: str) -> str:
    """Return the first of tab, semicolon, bar, comma and space that occurs in most of the first lines with digits.

    If none does, return a comma. A single column with decimal commas gets a semicolon, so that it is not split.
    """
    if _ONE_COLUMN_WITH_DECIMAL_COMMAS.fullmatch(text):
        return ";"
    lines = [line.strip(" ") for line in text.split("\n")[:_SAMPLE_LINES] if re.search("[0-9]", line)]
    for delimiter in _DELIMITERS:
        if 2 * sum(delimiter in line for line in lines) > len(lines):
            return delimiter
    return ","


def _is_keyed_by_period(data: Any) -> bool:
    """Return whether parsed JSON is an object by period: its first key is a number or a date, and holds no list."""
    if not isinstance(data, dict):
        return False
    first_key = next(iter(data), "")
    return bool(first_key.isdigit() or DATE.match(first_key)) and not isinstance(data[first_key], list)


def _with_header_row(rows: list[dict[str, Any]]) -> list[list[Any]]:
    """Return the rows of a data frame as lists, below a first list of the column names. Row labels come first."""
    keys = dict.fromkeys(key for row in rows for key in row)
    columns = sorted(keys, key=lambda key: key != INDEX)
    header = ["index" if key == INDEX else key for key in columns]
    return [header, *([row.get(key) for key in columns] for row in rows)]


def _json_records(text: str, name: str) -> list[Record]:
    """Return the sales in the JSON text of the file `name` as numbered rows of cells, like those of a CSV file.

    Each row is a pair (number, texts of its cells). The text may hold a data frame, a series or a list of rows. A
    frame's column names become row 0, so that the periods always count from 1.
    """
    data: Any = parse_json_lines(text, name) or parse_json(text, name)
    by_period = _is_keyed_by_period(data)
    if by_period:  # a series has a bare value for each period
        data = {period: row if isinstance(row, dict) else {"sales": row} for period, row in data.items()}
    frame = frame_rows(data, lambda _: not by_period)
    if frame is not None:
        data = _with_header_row(frame)
    if not isinstance(data, list):
        raise InputError(f"{name}: must hold a row for each period, or a list for each retailer")
    records = []
    for line, row in enumerate(data, start=1 if frame is None else 0):
        values = row if isinstance(row, list) else [row]
        records.append((line, [as_cell(unboxed(value)) for value in values]))
    return records


@dataclass(frozen=True)
class SalesFile:
    """The cells of a file of sales, by the title of their sheet. A text file has one sheet, whose title is empty.

    `name` is the file's, for messages. `delimiter` is empty unless the file is CSV.
    """

    name: str
    sheets: dict[str, Worksheet]
    delimiter: str = ""

    @classmethod
    def read(cls, path: FilePath, encoding: str | None) -> "SalesFile":
        """Return the cells of a workbook, a JSON file or a CSV file. Raise an InputError if it cannot be read."""
        name = label(path)
        data = read_bytes(path, limits.HISTORY_BYTES)
        if is_workbook(data):
            return cls(name, worksheets(data, name, limits.HISTORY_BYTES))
        text = as_text(data, name, encoding)
        if Path(path).suffix.lower() in (".json", ".jsonl") or _JSON_START.match(text):
            return cls(name, {"": Worksheet(records=_json_records(text, name))})
        delimiter = _guess_delimiter(text)
        # Drop spaces at the ends of lines, and the "# " with which NumPy writes its header as a comment.
        text = re.sub(r"(?m)^# (?=[^\W\d])| +$", "", text)
        return cls(name, {"": Worksheet(records=text_records(text, delimiter, name))}, delimiter)

    def columns(self, names: Collection[str]) -> list[Column]:
        """Return the file's columns of sales and of totals, each with one whole number for each period.

        `names` are the retailers' names, normalised by `plain_key`, which help to find the header. Columns of labels
        and remarks are left out, and so are rows of totals.
        """
        table = SalesTable(self.name, self.sheets, self.delimiter, set(names))
        sales_by_column = zip(*sales_by_period(table), strict=True)
        headings = [table.headings[k] for k in table.sales_columns]
        return [
            Column(heading, list(sales), is_total=bool(TOTAL_WORDS.fullmatch(plain_key(heading))))
            for heading, sales in zip(headings, sales_by_column, strict=True)
        ]
