"""The periods in a table of sales are told apart from totals, means and notes, and are checked for repeats and gaps.

A total that counted as a period, or a period that is doubled or missing, would change the law of demand.
"""

import re
from collections import Counter
from datetime import date
from itertools import pairwise

from moqref._model.errors import InputError
from moqref._model.text import quoted

from .formats.sheets import is_number
from .formats.syntax import plain_key
from .formats.workbooks import Record
from .sales_table import SalesTable

TOTAL_WORDS = re.compile(r"(.*_)?((sub)?totals?|sum|summe|gesamt\w*|totale|somme)(_.*|:)?|all|σ")
_STATISTIC_WORDS = re.compile(r"mean|average|avg|median|min(imum)?|max(imum)?|std\w*|sd|var(iance)?|count|mittelwert")
DATE = re.compile(r"([0-9]{4})[-/]([0-9]{1,2})[-/]([0-9]{1,2})([ T]00:00.*)?")

_SUMMARY_SEARCH_ROWS = 10_000  # longer tables are not searched: each odd label costs a pass over the rows above it
_LONGEST_GROUP = 53  # periods under one subtotal: the weeks of a year
_PERIOD_CODES_FROM = 10_000  # such labels may be codes, like 202552 and 202601, between which a jump is no gap
_GAP_RATIO = 1.5  # a missing period doubles a step, while months differ in length by far less
_ROWS_FOR_A_TOTAL = 3  # with sales; a row can well equal the sum of fewer by chance


def _column_sums(rows: list[list[int]]) -> list[int]:
    """Return the sum of each column of these rows."""
    return [sum(column) for column in zip(*rows, strict=True)]


def _is_sum_or_mean(row: list[int], group: list[list[int]]) -> bool:
    """Return whether `row` is, column by column, the sum or the mean of the rows in `group`.

    It is False if the group has fewer than two rows, or if they all equal `row`.
    """
    if len(group) < 2 or all(member == row for member in group):
        return False
    sums = _column_sums(group)
    return sums == row or sums == [len(group) * sale for sale in row]


def _is_labelled_as(words: re.Pattern[str], table: SalesTable, cells: list[str]) -> bool:
    """Return whether a row has one of these `words`, such as "Total", in a label or in its first column of sales.

    `cells` are the row's texts. A label is a cell in a column that names the periods, such as a column of dates.
    """
    columns = (*table.label_columns, table.sales_columns[0])
    return any(words.fullmatch(plain_key(cells[k])) for k in columns if not cells[k].isdigit())


def _has_label(table: SalesTable, cells: list[str]) -> bool:
    """Return whether a row's `cells` have any text in the columns that name the periods, such as a column of dates."""
    return any(cells[k] for k in table.label_columns)


def _is_footnote(table: SalesTable, cells: list[str]) -> bool:
    """Return whether a row's `cells` in a table of sales are a note, and hold no sales.

    They are if all the columns of sales are empty. If no column names the periods, as dates would, the first column of
    sales may also hold text that is no number.
    """
    first_column, *later_columns = table.sales_columns
    if any(cells[k] for k in later_columns):
        return False
    if table.label_columns:
        return not cells[first_column]
    return not is_number(cells[first_column])


def _rows_without_notes(table: SalesTable) -> list[Record]:
    """Return the table's rows without statistics such as "Mean", footnotes at the end, and a row of units at the top.

    Each row is a pair (line number, cells). Footnotes and the row of units are dropped with a warning.
    """
    rows = [(line, cells) for line, cells in table.body if not _is_labelled_as(_STATISTIC_WORDS, table, cells)]
    while rows and _is_footnote(table, rows[-1][1]):
        line, _ = rows.pop()
        table.warn(line, "has no sales, and is not read")
    if rows:
        line, cells = rows[0]
        if not any(re.search("[0-9]", cell) for cell in cells) and not _has_label(table, cells):
            table.warn(line, "has no sales, and is not read")
            del rows[0]
    return rows


def _periods_and_total(table: SalesTable) -> tuple[list[Record], Record | None]:
    """Return the rows that are periods, and the row that should be their grand total, or None if there is none.

    Each row of the table of sales is a pair (line number, cells), and its label is the text that names its period, such
    as a date. The grand total is a last row without a label below one that has a label. Or it is the only row that is
    labelled as a total, if it comes first or last. Any other rows that are labelled as totals are dropped.
    """
    rows = _rows_without_notes(table)
    periods = []
    totals = []
    for line, cells in rows:
        if _is_labelled_as(TOTAL_WORDS, table, cells):
            totals.append((line, cells))
        else:
            periods.append((line, cells))
    if len(periods) > 1 and _has_label(table, periods[-2][1]) and not _has_label(table, periods[-1][1]):
        return periods[:-1], periods[-1]
    if len(totals) == 1 and totals[0] in (rows[0], rows[-1]):
        return periods, totals[0]
    return periods, None


def _label_shape(label: str) -> str:
    """Return a label with "a" for each run of letters and "0" for each run of digits: "Week 12" gives "a 0"."""
    return re.sub("[0-9]+", "0", re.sub(r"[^\W\d]+", "a", label))


def _warn_of_regular_subtotals(table: SalesTable, periods: list[Record], sales: list[list[int]]) -> None:
    """Warn if the rows fall into groups of one length, each followed by a row that is its sum or its mean.

    `periods` are the rows of a table of sales, as pairs (line number, cells), and `sales` holds the numbers of each.
    """
    for length in range(2, min(len(sales), _LONGEST_GROUP + 1)):
        subtotals = range(length, len(sales), length + 1)
        if subtotals[-1] == len(sales) - 1 and all(_is_sum_or_mean(sales[k], sales[k - length : k]) for k in subtotals):
            table.warn(periods[length][0], "sums up the rows above it, but counts as a period")
            return


def _without_subtotals(table: SalesTable, periods: list[Record]) -> list[Record]:
    """Return the periods without the rows of subtotals or means, in any language, and warn of each that is dropped.

    `periods` are the rows of a table of sales, as pairs (line number, cells). A dropped row has a label with another
    pattern of letters and digits than most, as "Q1" has among dates. And it is the sum or the mean of the periods above
    it: of all of them, or of those since the last subtotal.
    """
    labels = ["|".join(cells[k] for k in table.label_columns) for _, cells in periods]
    shapes = [_label_shape(label) for label in labels]
    usual_shape = Counter(shapes).most_common(1)[0][0]
    sales = table.read_sales(periods, table.sales_columns)
    kept_periods = []
    kept_sales: list[list[int]] = []
    group_start = 0
    for k, row in enumerate(sales):
        has_odd_label = shapes[k] != usual_shape and len(sales) < _SUMMARY_SEARCH_ROWS
        if has_odd_label and (_is_sum_or_mean(row, kept_sales[group_start:]) or _is_sum_or_mean(row, kept_sales)):
            table.warn(periods[k][0], f"{quoted(labels[k])} sums up the rows above it, and is not read")
            group_start = len(kept_sales)
        else:
            kept_periods.append(periods[k])
            kept_sales.append(row)
    # Among words without digits, such as the names of months, no label stands out.
    if "0" not in usual_shape and len(kept_periods) == len(periods):
        _warn_of_regular_subtotals(table, periods, sales)
    return kept_periods


def _warn_of_skipped_line(table: SalesTable, periods: list[Record]) -> None:
    """Warn of the first gap in the periods' line numbers, since an empty line may stand for a period without sales."""
    for (earlier_line, _), (line, _) in pairwise(periods):
        if line > earlier_line + 1:
            table.warn(line - 1, "is not read; a period without sales needs a row of 0")
            return


def _period_number(label: str) -> int:
    """Return the day number of a date, or the whole number that a label spells. Raise a ValueError for other labels."""
    match = DATE.match(label)
    if match:
        return date(int(match[1]), int(match[2]), int(match[3])).toordinal()
    return int(label)


def _warn_of_missing_periods(table: SalesTable, lines: list[int], labels: list[str], are_dates: bool) -> None:
    """Warn at the first step from one period's label to the next that is much longer than the shortest step.

    `lines` are the periods' line numbers. Nothing is checked unless the labels are dates or small whole numbers, in
    rising or falling order.
    """
    try:
        times = [_period_number(label) for label in labels]
    except ValueError:
        return
    if len(times) < 2 or sorted(times) not in (times, times[::-1]):
        return
    if not are_dates and max(times) >= _PERIOD_CODES_FROM:
        return
    steps = [abs(later - earlier) for earlier, later in pairwise(times)]
    shortest_step = min(steps)
    for line, step in zip(lines[1:], steps, strict=True):
        if step > _GAP_RATIO * shortest_step:
            table.warn(line, "periods seem to be missing above it; one without sales needs a row of 0")
            return


def _check_period_labels(table: SalesTable, periods: list[Record]) -> None:
    """Raise an InputError if a period is given twice, and warn if periods seem to be missing.

    `periods` are the rows of a table of sales, as pairs (line number, cells), and a label is the text that names a
    row's period. A date may not occur twice anywhere. Other labels, such as week numbers, may recur, but not in
    adjacent rows.
    """
    date_columns = [k for k in table.label_columns if all(DATE.fullmatch(cells[k]) for _, cells in periods)]
    are_dates = bool(date_columns)
    columns = date_columns[:1] if are_dates else table.label_columns
    lines = [line for line, _ in periods]
    labels = [" ".join(cells[k] for k in columns).strip() for _, cells in periods]
    occurrences = Counter(labels)
    for line, (previous_label, label) in zip(lines[1:], pairwise(labels), strict=True):
        if label and (label == previous_label or (are_dates and occurrences[label] > 1)):
            raise table.error(line, f"the period {quoted(label)} is given twice; give one row per period")
    _warn_of_missing_periods(table, lines, labels, are_dates)


def _check_total_row(table: SalesTable, total: Record, sales: list[list[int]]) -> None:
    """Raise an InputError unless each number in the row `total` is the sum of its column of the periods' `sales`."""
    line, cells = total
    sum_by_column = dict(zip(table.sales_columns, _column_sums(sales), strict=True))
    columns = [k for k in table.sales_columns if is_number(cells[k])]
    if columns and table.read_sales([total], columns)[0] != [sum_by_column[k] for k in columns]:
        raise table.error(line, "has no period, and is not the sum of the other rows either")


def _check_last_period_is_no_total(table: SalesTable, last_line: int, sales: list[list[int]]) -> None:
    """Warn or raise if the last row of `sales`, which stands in `last_line`, is the sum of the rows above it.

    This is a warning if the periods are named in a column with a heading, such as "Week", and otherwise an InputError.
    Nothing happens if fewer than three of the rows above have any sales.
    """
    *earlier_rows, last_row = sales
    rows_with_sales = sum(any(row) for row in earlier_rows)
    if rows_with_sales < _ROWS_FOR_A_TOTAL or last_row != _column_sums(earlier_rows):
        return
    if not table.label_columns or not table.headings[table.label_columns[0]]:
        raise table.error(last_line, "is the sum of the rows above; remove it, or add a column of periods")
    table.warn(last_line, "is the sum of the rows above, but counts as a period; call it Total if it is none")


def sales_by_period(table: SalesTable) -> list[list[int]]:
    """Return, for each period, the units sold in each of the table's columns of sales.

    Totals, subtotals, statistics and notes are left out. Raise an InputError if there is no period, if one is given
    twice, or if the grand total is wrong.
    """
    if not table.sales_columns:
        raise InputError(f"{table.name}: holds no sales")
    periods, total = _periods_and_total(table)
    if not periods:
        raise InputError(f"{table.name}: holds no sales")
    if table.label_columns:
        periods = _without_subtotals(table, periods)
        _check_period_labels(table, periods)
    else:
        _warn_of_skipped_line(table, periods)
    sales = table.read_sales(periods, table.sales_columns)
    if total is None:
        _check_last_period_is_no_total(table, periods[-1][0], sales)
    else:
        _check_total_row(table, total, sales)
    return sales
