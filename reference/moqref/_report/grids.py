"""This module has the grid, a titled table for a reader, and shortens grids that are too long to read."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from typing import Any

GAP = "…"  # stands for the rows or columns that are left out
MIN_KEPT_AT_EACH_END = 3  # enough rows or columns to show a pattern


@dataclass(frozen=True)
class Grid:
    """A table with a title. `keys` is the number of leading columns that label the rows. A cell of None is empty."""

    title: str
    headers: list[str]
    rows: list[list[Any]]
    keys: int = 1


def indices_to_show(count: int, limit: int | None, important: Iterable[int] = ()) -> list[int | None]:
    """Return which of the indices 0 to `count` - 1 to show, with one None in place of each run that is left out.

    All are shown if there are at most `limit`, or if that is None. Otherwise, those shown are a few at each end, and
    the `important` ones with their neighbours. For example, count 10 and limit 8 give [0, 1, 2, None, 7, 8, 9].
    """
    if limit is None or count <= limit:
        return list(range(count))
    at_each_end = max(limit // 4, MIN_KEPT_AT_EACH_END)
    kept = {*range(at_each_end), *range(count - at_each_end, count)}
    for index in important:
        kept |= {index - 1, index, index + 1}
    shown: list[int | None] = []
    for is_kept, group in groupby(range(count), lambda index: index in kept):
        run = list(group)
        if is_kept or len(run) == 1:  # a gap in place of one index would save nothing
            shown += run
        else:
            shown.append(None)
    return shown


def abridged(grid: Grid, max_rows: int | None, important_labels: Sequence[int] = ()) -> Grid:
    """Return the table `grid` shortened if it has more than `max_rows` rows, and unchanged if not or if that is None.

    First, in a table with one column of labels, three or more successive rows of equal values become one row, labelled
    as in "2 to 9". If too many rows remain, "…" replaces all but those near the ends and near the `important_labels`.
    """
    if max_rows is None or len(grid.rows) <= max_rows:
        return grid
    rows: list[list[Any]] = []
    important_indices = []
    for values, group in groupby(grid.rows, lambda row: row[grid.keys :]):
        equal_rows = list(group)
        labels = [row[0] for row in equal_rows]
        if any(label in important_labels for label in labels):
            important_indices.append(len(rows))
        if len(equal_rows) > 2 and grid.keys == 1:
            rows.append([f"{labels[0]} to {labels[-1]}", *values])
        else:
            rows += equal_rows
    gap_row = [GAP] * len(grid.headers)
    indices = indices_to_show(len(rows), max_rows, important_indices)
    return replace(grid, rows=[gap_row if index is None else rows[index] for index in indices])
