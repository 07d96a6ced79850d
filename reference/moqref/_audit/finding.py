"""What the audit reports."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from moqref._model.public import public
from moqref._results.notebook import data_frame, html_tables
from moqref._results.typed import Result

if TYPE_CHECKING:
    from mpmath import mpf
    from pandas import DataFrame


class Enclosure(Result):
    """`value` is None where the enclosure is too wide for the digits asked."""

    value: mpf | None
    lower: mpf
    upper: mpf


class Counterexample(Result):
    """`printed` is the formula's value or the claim's bound, and None where the formula has no value."""

    instance: dict[str, Any]
    arguments: dict[str, int]
    quantity: str
    printed: Enclosure | None
    true: Enclosure


class Figure(Result):
    """`labels` name the `values`, one by one."""

    what: str
    labels: list[str]
    values: list[str]


@public
class Finding(Result):
    """`printed`, `corrected` and the formulas `where` that the correction is written in are LaTeX.

    `formula`, the right one, and `printed_formula`, the paper's or your own, are text that `audit_formula` reads, in
    the `arguments`. `kind` is `definition` if the record only says what a name means, and otherwise `theorem`.
    `laws` are the laws of demand under which it holds or, if it is a fault of the paper, its correction does. For
    the `proved_laws` among them that is proved, and for the others it is verified on a sample.
    `explanation` is the `fault` and the `note` together. `given` are the facts that a proof takes for granted.
    `correction_verdict` is None unless the printed form is wrong or incomplete.
    """

    id: str
    verdict: str
    kind: str
    title: str
    source: str
    range: str
    laws: list[str]
    proved_laws: list[str]
    given: list[str]
    place: str | None
    fault: str | None
    note: str | None
    explanation: str
    counterexample: Counterexample | None
    arguments: list[str] | None
    formula: str | None
    printed_formula: str | None
    printed: str | None
    corrected: str | None
    where: list[str] | None
    correction: str | None
    correction_holds: bool
    correction_verdict: str | None
    missing: str | None
    possible_artefact: bool
    cost_effect: Figure | None
    evidence: list[Figure]


@public
class Audit(Result):
    """`passed` says whether every formula that moqref uses holds or, for a formula of your own, whether that does."""

    passed: bool
    findings: list[Finding]
    slips: list[dict[str, str]]

    def to_frame(self) -> DataFrame:
        """A pandas frame with a row for each finding."""
        return data_frame([finding._row() for finding in self.findings])

    def _repr_html_(self) -> str:
        keys = ("id", "verdict", "correction_verdict", "title", "correction")
        rows = [{key: finding[key] for key in keys} for finding in self._document["findings"]]
        return html_tables({"passed": self.passed, "findings": rows}, "Audit")
