"""These functions choose a workbook's sheet, and check that what is read from it is what its author sees."""

import warnings
from collections.abc import Callable

from moqref._model.errors import InputError
from moqref._model.text import printable, quoted

from .workbooks import Mark, Worksheet

_RECALCULATE = "open the workbook in a spreadsheet program, calculate it and save it"


def best_sheet_title(sheets: dict[str, Worksheet], score: Callable[[Worksheet], int], name: str, fault: str) -> str:
    """Return the title of the sheet with the highest `score`. Hidden sheets count only if all are hidden.

    If two sheets tie, raise an InputError that names the file `name` and both sheets, and ends with `fault`.
    """
    ranks = {title: (not sheet.is_hidden, score(sheet)) for title, sheet in sheets.items()}
    best_rank = max(ranks.values())
    best_titles = [title for title, rank in ranks.items() if rank == best_rank]
    if len(best_titles) > 1:
        raise InputError(f"{name}: the sheets {quoted(best_titles[0])} and {quoted(best_titles[1])} {fault}")
    return best_titles[0]


def _first_marked_cell(sheet: Worksheet, mark: Mark, header_line: int, columns: dict[int, str]) -> str | None:
    """Return where the first cell with this `mark` is, as in "row 3: moq", or None if there is none.

    Only the header and the rows below it are searched, and only the `columns`, which map an index to a name.
    """
    for (line, k), cell_mark in sheet.marks.items():
        if cell_mark is mark and line >= header_line and k in columns:
            return f"row {line}: {columns[k]}"
    return None


def _hidden_message(parts: list[str]) -> str:
    """Return the warning that these rows or columns are hidden, which names the first and counts the others."""
    subject = f"{parts[0]} and {len(parts) - 1} more are" if len(parts) > 1 else f"{parts[0]} is"
    return f"{subject} hidden, but read all the same; delete what should not count"


def check_formulas_and_hidden_cells(name: str, sheet: Worksheet, header_line: int, columns: dict[int, str]) -> None:
    """Raise an InputError for a formula that was never calculated, and warn of outdated formulas and hidden parts.

    Only what is read is checked: the rows from `header_line` on, and the `columns`, which map an index to a name.
    `name` is the file's.
    """
    uncalculated = _first_marked_cell(sheet, Mark.UNCALCULATED, header_line, columns)
    if uncalculated:
        raise InputError(f"{name}: {printable(uncalculated)}: {Mark.UNCALCULATED.value}; {_RECALCULATE}")
    messages = []
    stale = _first_marked_cell(sheet, Mark.STALE, header_line, columns)
    if stale:
        messages.append(f"{stale}: {Mark.STALE.value}; {_RECALCULATE}")
    if sheet.is_hidden:
        messages.append("its only table is on a hidden sheet, which is read")
    hidden_rows = [f"row {line}" for line, _ in sheet.records if line > header_line and line in sheet.hidden_rows]
    if hidden_rows:
        messages.append(_hidden_message(hidden_rows))
    hidden_columns = [
        f"the column {column}" for k, column in columns.items() if any(k in span for span in sheet.hidden_columns)
    ]
    if hidden_columns:
        messages.append(_hidden_message(hidden_columns))
    for message in messages:
        warnings.warn(f"{name}: {printable(message)}", stacklevel=2)
