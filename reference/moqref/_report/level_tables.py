"""The result of `show`, and its forms: text, CSV, a data frame, a figure and a page."""

from __future__ import annotations

import base64
import textwrap
from typing import TYPE_CHECKING, Any

from moqref._model.public import public
from moqref._results.notebook import data_frame
from moqref._results.typed import Evaluation, Result

from . import plots
from .level_grids import COLUMNS, GAP, Grid, grids, long_rows, parameters, policy
from .level_plot import level_figure
from .pages import render
from .tables import BRIEF_DIGITS, WIDTH, csv_text, fitted, law_note, rounded

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame

TEXT_ROWS, PAGE_ROWS = 24, 120
_ABRIDGED = f"{GAP} marks what is left out; --full, --csv and --json give all of it."


class Level(Evaluation):
    """One S_0. `regime` is below-edge, edge, negative or non-negative. `notes` name tables that do not exist there."""

    base_stock: int
    regime: str
    notes: list[str]


@public
class LevelTables(Result):
    """What `show` gives: an entry of `levels` for each S_0, with the `instance` and the law of `demand` behind them."""

    moq: int
    instance: dict[str, Any]
    demand: dict[str, Any]
    levels: list[Level]

    def _grids(self, most: int | None, digits: int | None) -> list[Grid]:
        def cell(value: object) -> str:
            if isinstance(value, str) and value[0] in "-0123456789" and " " not in value:
                return str(rounded(value, digits))
            return "" if value is None else str(value)

        laid_out = grids(self._document, most)
        return [Grid(g.title, g.headers, [list(map(cell, row)) for row in g.rows], g.keys) for g in laid_out]

    def _notes(self) -> list[str]:
        own = (f"At S_0 = {level.base_stock}, {note}." for level in self.levels for note in level.notes)
        return [f"M = {self.moq}, under the {policy(self._document).title}. {law_note(self._document)}", *own]

    def to_text(self, *, full: bool = False, digits: int | None = BRIEF_DIGITS) -> str:
        """Tables within 100 columns, rounded to `digits`. Long ones are abridged unless `full`."""
        parts, shown = [], self._grids(None if full else TEXT_ROWS, digits)
        for grid in shown:
            headers = [header + " " * grid.headers[:k].count(header) for k, header in enumerate(grid.headers)]
            columns = dict(zip(headers, zip(*grid.rows, strict=True), strict=True))
            parts += [textwrap.fill(grid.title, WIDTH), *fitted(columns, grid.keys)]
        notes = self._notes()
        if any(GAP in row for grid in shown for row in grid.rows):
            notes.append(_ABRIDGED)
        return "\n\n".join([*parts, *(textwrap.fill(note, WIDTH) for note in notes)])

    def to_csv(self) -> str:
        """A row for each number."""
        return csv_text(long_rows(self._document), COLUMNS)

    def to_frame(self) -> DataFrame:
        """The same as a pandas frame, with a float column `value`."""
        rows = long_rows(self._document)
        return data_frame([row | {"value": float(row["value"])} for row in rows], COLUMNS)

    def plot(self) -> Figure:
        """Heat maps of the matrices, with α and the law of P_0 below them."""
        return level_figure(self._document)

    def to_html(self, *, digits: int | None = BRIEF_DIGITS) -> str:
        """A page that needs no script, font or network. It has the picture if matplotlib is there."""
        picture = base64.b64encode(plots.saved(self.plot(), "png")).decode() if plots.available() else None
        shown, given = self._grids(PAGE_ROWS, digits), list(parameters(self._document))
        return render(
            "levels.html", moq=self.moq, given=given, shown=shown, notes=self._notes(), picture=picture, gap=GAP
        )

    def _repr_html_(self) -> str:
        return render("grids.html", grids=self._grids(TEXT_ROWS, BRIEF_DIGITS), notes=self._notes())

    def __repr__(self) -> str:
        return self.to_text()
