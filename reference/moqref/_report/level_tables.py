"""This module has the result of `show`, which can become text, CSV, a data frame, a figure or an HTML page."""

from __future__ import annotations

import base64
import textwrap
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from moqref._model.public import public
from moqref._results.notebook import data_frame
from moqref._results.typed import Evaluation, Result

from . import plots
from .grids import GAP, Grid
from .layout import WIDTH, csv_text, rounded, tables_within_width
from .level_grids import instance_grids, result_grids, warehouse_policy
from .level_plot import level_figure
from .level_rows import COLUMNS, long_rows
from .pages import render
from .tables import BRIEF_DIGITS, law_note

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame

# A longer table is abridged. Text should fit on a screen, while a page's tables can scroll.
_MAX_TEXT_ROWS = 24
_MAX_PAGE_ROWS = 120
_ABRIDGED_NOTE = f"{GAP} marks what is left out; --full, --csv and --json give all of it."


def _display_cell(value: object, digits: int | None) -> str:
    """Return a table cell as text: "" for None, a decimal string rounded to `digits` digits, and the rest as it is."""
    if value is None:
        return ""
    if isinstance(value, str) and value[0] in "-0123456789" and " " not in value:  # "2 to 9" is not a number
        return str(rounded(value, digits))
    return str(value)


def _grid_sections(grid: Grid) -> list[str]:
    """Return a table as blocks of text: its title, and then the table itself, split into several if it is too wide."""
    columns: dict[str, Any] = {}
    for header, cells in zip(grid.headers, zip(*grid.rows, strict=True), strict=True):
        unique_header = header
        while unique_header in columns:  # a matrix may have several columns headed "…"
            unique_header += " "
        columns[unique_header] = cells
    return [textwrap.fill(grid.title, WIDTH), *tables_within_width(columns, grid.keys)]


class Level(Evaluation):
    """The evaluation and the tables at one S_0. `notes` say which of the tables asked for do not exist there.

    `regime` says where S_0 lies: "below-edge", at the "edge" -M+1, else "negative" or "non-negative".
    """

    base_stock: int
    regime: str
    notes: list[str]


@public
class LevelTables(Result):
    """The result of `show`: the warehouse's tables, such as its transition matrix, in `levels`, one entry for each S_0.

    `moq` is M, `instance` has the parameters, and `demand` describes the law of demand.
    """

    moq: int
    instance: dict[str, Any]
    demand: dict[str, Any]
    levels: list[Level]

    def _grids(self, max_rows: int | None, digits: int | None) -> list[Grid]:
        """Return all the tables with text in their cells, abridged beyond `max_rows` rows and rounded to `digits`."""
        grids = []
        for grid in result_grids(self._document, max_rows):
            rows = [[_display_cell(value, digits) for value in row] for row in grid.rows]
            grids.append(replace(grid, rows=rows))
        return grids

    def _notes(self) -> list[str]:
        """Return the notes that go with the tables: one on M, the policy and the demand, and then each level's own."""
        setting = f"M = {self.moq}, under the {warehouse_policy(self._document).title}. {law_note(self._document)}"
        level_notes = [f"At S_0 = {level.base_stock}, {note}." for level in self.levels for note in level.notes]
        return [setting, *level_notes]

    def to_text(self, *, full: bool = False, digits: int | None = BRIEF_DIGITS) -> str:
        """Return the tables as text within 100 columns, rounded to `digits`. Long ones are abridged unless `full`."""
        grids = self._grids(None if full else _MAX_TEXT_ROWS, digits)
        sections = [section for grid in grids for section in _grid_sections(grid)]
        notes = self._notes()
        if any(GAP in row for grid in grids for row in grid.rows):
            notes.append(_ABRIDGED_NOTE)
        sections += [textwrap.fill(note, WIDTH) for note in notes]
        return "\n\n".join(sections)

    def to_csv(self) -> str:
        """Return all the tables as one CSV text, with a row for each number and columns that say which number it is."""
        return csv_text(long_rows(self._document), COLUMNS)

    def to_frame(self) -> DataFrame:
        """Return all the tables as one pandas frame, with a row for each number, which is the float in `value`."""
        rows = long_rows(self._document)
        return data_frame([row | {"value": float(row["value"])} for row in rows], COLUMNS)

    def plot(self) -> Figure:
        """Return a matplotlib figure with heat maps of the transition matrices, and α and the law of P_0 below them."""
        return level_figure(self._document)

    def to_html(self, *, digits: int | None = BRIEF_DIGITS) -> str:
        """Return an HTML page of the instance and the tables, rounded to `digits`, that needs no script or network.

        It includes the figure of `plot()` if matplotlib is installed.
        """
        picture = base64.b64encode(plots.saved(self.plot(), "png")).decode() if plots.available() else None
        return render(
            "levels.html",
            moq=self.moq,
            given=list(instance_grids(self._document)),
            shown=self._grids(_MAX_PAGE_ROWS, digits),
            notes=self._notes(),
            picture=picture,
            gap=GAP,
        )

    def _repr_html_(self) -> str:
        """Return the HTML that a notebook shows for this result: its notes and its tables, abridged and rounded."""
        return render("grids.html", grids=self._grids(_MAX_TEXT_ROWS, BRIEF_DIGITS), notes=self._notes())

    def __repr__(self) -> str:
        """Return the tables as text, abridged and rounded."""
        return self.to_text()
