"""The header of a sheet, which is the row that names its columns, is found here for every kind of file.

Titles and notes may stand above it. So the header is the row near the top that has the most known column names, and
each kind of file says how those are counted. Where the names are free, as in a file of sales, the shape of the rows
decides if no row has a known name.
"""

from collections.abc import Callable, Iterable, Sequence
from itertools import islice
from typing import NamedTuple

from .sheets import is_number
from .workbooks import Record

HEADER_WITHIN = 50  # rows from the top: room for any title, while a long file is not searched to its end

NameCounter = Callable[[list[str]], int]  # gives the number of known column names in a row, or 0 if it is no header


class Header(NamedTuple):
    """A row that names a sheet's columns: its line number, its cells, and how many of them are known names."""

    line: int
    cells: list[str]
    known_names: int


def possible_headers(records: Iterable[Record], count_names: NameCounter) -> list[Header]:
    """Return each of the first HEADER_WITHIN rows in which `count_names` finds a known column name."""
    rows = [Header(line, cells, count_names(cells)) for line, cells in islice(records, HEADER_WITHIN)]
    return [row for row in rows if row.known_names]


def find_header(records: Iterable[Record], count_names: NameCounter) -> Header | None:
    """Return the row near the top with the most known column names (the first, in a tie), or None if none has any."""
    return max(possible_headers(records, count_names), key=lambda header: header.known_names, default=None)


def split_at_header(records: Sequence[Record], line: int) -> tuple[list[Record], list[Record]]:
    """Return the rows above the header, which is in `line`, and the rows below it."""
    above = [record for record in records if record[0] < line]
    below = [record for record in records if record[0] > line]
    return above, below


def _first_full_row(records: Sequence[Record]) -> tuple[int, int]:
    """Return the index of the first row that has the usual count of numbers or more, and that usual count.

    The usual count is the most frequent among the rows that have numbers, and the larger in a tie. If no row has a
    number, return the last index and 1.
    """
    counts = [sum(map(is_number, cells)) for _, cells in records]
    usual_count = max((count for count in counts if count), key=lambda count: (counts.count(count), count), default=1)
    index = next((k for k, count in enumerate(counts) if count >= usual_count), len(records) - 1)
    return index, usual_count


def _first_cell(cells: list[str]) -> str:
    """Return a row's first cell, or empty text if the row has no cells, as an empty list in JSON has none."""
    return cells[0] if cells else ""


def find_header_of_numbers(
    records: Sequence[Record], count_names: NameCounter, is_label_heading: Callable[[str], bool]
) -> Header | None:
    """Return the header of a table of numbers whose columns may have any names, or None if it has no header.

    The header is the first full row of numbers or a row above it. These are tried in turn:

    1. The row with the most known names, if it has at least half as many cells as a full row has numbers.
    2. The first full row itself, if the columns are named by numbers, as in "week, 101, 102".
    3. The nearest row of text above the numbers, unless it is a title of one cell over several columns.

    `is_label_heading` says whether a text, such as "week", heads a column of row labels.
    """
    top = records[:HEADER_WITHIN]
    first_full, usual_count = _first_full_row(top)
    header = find_header(reversed(top[: first_full + 1]), count_names)  # reversed, so that the lowest row wins a tie
    if header is not None and 2 * sum(map(bool, header.cells)) >= usual_count:
        return header

    line, cells = top[first_full]
    if is_label_heading(_first_cell(cells)):
        return Header(line, cells, 0)
    next_row_has_label = first_full + 1 < len(top) and _first_cell(top[first_full + 1][1])
    if next_row_has_label and not _first_cell(cells):  # the corner above the row labels is empty
        return Header(line, cells, 0)

    for line, cells in reversed(top[:first_full]):
        looks_like_data = any(map(is_number, cells)) and cells[0] and not is_label_heading(cells[0])
        if not looks_like_data:
            is_title = usual_count > 1 and not any(cells[1:])
            return None if is_title else Header(line, cells, 0)
    return None
