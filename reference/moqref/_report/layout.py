"""This module lays out rows and columns as text for a terminal or as CSV, and rounds numbers for display."""

import csv
import io
import re
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from decimal import ROUND_HALF_EVEN, Context, Decimal
from typing import Any

from tabulate import tabulate

from moqref._model.text import printable

WIDTH = 100  # the characters in a line that output tries not to exceed
CELL_WIDTH = 36  # a wider cell, such as a name or a list of levels, wraps, to leave room for the other columns
_COLUMN_SPACING = 2  # the spaces that tabulate puts between two columns

# This matches a decimal or a fraction, perhaps with words before it and a mark such as "*" after it.
_ENDS_IN_NUMBER = r"(.* )?-?[0-9.]+(e-?[0-9]+|/[0-9]+)?( .)?"


def table(rows: Iterable[Sequence[Any]], headers: Sequence[str] = (), wrap: int | None = None) -> str:
    """Return the rows as a text table with aligned columns, in which None appears as "-".

    If `wrap` is given, a cell of more characters than that continues on the next line.
    """
    cells = [[_cell_text(cell, wrap) for cell in row] for row in rows]
    return tabulate(cells, headers, tablefmt="simple" if headers else "plain", disable_numparse=True)


def _cell_text(cell: object, wrap: int | None) -> str:
    """Return a cell as printable text, with "-" for None, in lines of `wrap` characters if that is given.

    A cell that ends in a number is broken only at spaces, so that the number stays in one piece.
    """
    text = "-" if cell is None else printable(str(cell))
    if not wrap:
        return text
    ends_in_number = re.fullmatch(_ENDS_IN_NUMBER, text)
    return textwrap.fill(text, wrap, break_long_words=not ends_in_number, break_on_hyphens=False)


def _text_width(text: str) -> int:
    """Return the number of characters in the longest line of the text."""
    return max(map(len, text.splitlines()))


def fits_width(text: str) -> bool:
    """Return whether no line of the text is longer than `WIDTH`, the width allowed for terminal output."""
    return _text_width(text) <= WIDTH


def _bottom_aligned(headers: Sequence[str]) -> list[str]:
    """Return the column headers with blank lines put above the shorter ones, so that all end on the same line."""
    most_breaks = max(header.count("\n") for header in headers)
    return ["\n" * (most_breaks - header.count("\n")) + header for header in headers]


def tables_within_width(columns: Mapping[str, Sequence[Any]], label_columns: int) -> list[str]:
    """Return a list of text tables that show the columns: one table, or several if one would be wider than `WIDTH`.

    `columns` maps each header to the cells below it. The first `label_columns` columns label the rows, so every table
    repeats them.
    """
    headers = list(columns)
    widths = {}
    for header, cells in columns.items():
        widths[header] = _text_width(table([[cell] for cell in cells], [header], CELL_WIDTH))

    groups = [headers[:label_columns]]
    for header in headers[label_columns:]:
        has_values = len(groups[-1]) > label_columns
        width_used = sum(widths[earlier] + _COLUMN_SPACING for earlier in groups[-1])
        if has_values and width_used + widths[header] > WIDTH:
            groups.append(headers[:label_columns])
        groups[-1].append(header)

    tables = []
    for group in groups:
        rows = zip(*(columns[header] for header in group), strict=True)
        tables.append(table(rows, _bottom_aligned(group), CELL_WIDTH))
    return tables


def rounded(number: str | None, digits: int | None, rounding: str = ROUND_HALF_EVEN) -> str | None:
    """Return a decimal string rounded to `digits` significant digits, in a rounding mode of the module `decimal`.

    The number is returned unchanged if it is None, a fraction such as "1/3" or short enough, or if `digits` is None.
    A proven decimal that is rounded to nearest is still off by less than one unit in its last place.
    """
    if number is None or digits is None or "/" in number:
        return number
    if len(Decimal(number).as_tuple().digits) <= digits:
        return number
    return format(Context(digits, rounding).plus(Decimal(number)), "g").replace("e+", "e")


def with_minus_signs(text: str) -> str:
    """Return the text with every hyphen "-" replaced by the typographic minus sign "−"."""
    return text.replace("-", "−")


def space_separated(levels: Iterable[int]) -> str:
    """Return the levels as text with spaces between them, such as "4 2"."""
    return " ".join(map(str, levels))


def comma_separated(levels: Iterable[int]) -> str:
    """Return the levels as text with commas between them, such as "4, 2"."""
    return ", ".join(map(str, levels))


def csv_text(rows: Sequence[Mapping[str, Any]], columns: Sequence[str]) -> str:
    """Return the rows as CSV, under a header line of `columns`. A cell is empty where a row lacks that column."""
    text = io.StringIO()
    writer = csv.DictWriter(text, columns, lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue()
