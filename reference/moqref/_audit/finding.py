"""The typed results of the audit. Each is a read-only view of a dict that run.py builds."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from moqref._model.public import public
from moqref._results.notebook import data_frame, html_tables
from moqref._results.typed import Result

if TYPE_CHECKING:
    from mpmath import mpf
    from pandas import DataFrame


class Enclosure(Result):
    """A number with a proven `lower` and `upper` bound.

    `value` is the number to the digits asked for, or None if the bounds are too far apart for so many digits.
    """

    value: mpf | None
    lower: mpf
    upper: mpf


class Counterexample(Result):
    """An instance and arguments at which a formula or a claim fails.

    `quantity` says in words what was compared, and `true` is its true value. `printed` is the formula's value or the
    claim's bound, and is None if the formula has no value there.
    """

    instance: dict[str, Any]
    arguments: dict[str, int]
    quantity: str
    printed: Enclosure | None
    true: Enclosure


class Figure(Result):
    """A few numbers that illustrate a finding. `what` is the caption, and each of the `labels` names one value."""

    what: str
    labels: list[str]
    values: list[str]


@public
class Finding(Result):
    """The audit's result for one formula or one claim.

    Attributes:
        id: the id of the formula or claim, such as "eq-8".
        verdict: "proved" (for all parameters), "verified" (at every point tried), "refuted" (by a counterexample) or
            "incomplete" (a part could not be tested, or the paper leaves something out).
        kind: "definition" if the formula only says what a name means, and otherwise "theorem".
        title: a few words that say what the formula gives, or what is claimed.
        source: whose formula or claim was judged: "paper", "moqref" or "user".
        range: the parameters and arguments that the verdict covers, in words.
        laws: the laws of demand under which it holds or, if it is a fault of the paper, its correction does.
        proved_laws: those of the `laws` under which that is proved. Under the others it is verified on a sample.
        given: the facts that the proof takes for granted.
        place: where the paper has it.
        fault: what is wrong with it.
        note: a further remark.
        explanation: the `fault` and the `note` together.
        counterexample: a point at which it fails, if it is refuted.
        arguments: the names of the formula's arguments.
        formula: the right formula, as text that `audit_formula` reads.
        printed_formula: the paper's formula or your own, as such text.
        printed: the paper's formula or your own, in LaTeX.
        corrected: moqref's formula in LaTeX, or None if the paper's was judged and needs no correction.
        where: the formulas in terms of which the correction is written, in LaTeX.
        correction: how to put the fault right, in words.
        correction_holds: whether the version that moqref uses holds.
        correction_verdict: the verdict on that version, if it holds and the printed one is refuted or incomplete.
        missing: what could not be tested or what the paper leaves out, if the verdict is "incomplete".
        possible_artefact: whether the fault may only come from the conversion of the paper to text.
        cost_effect: numbers that show what the fault costs.
        evidence: further numbers that support the finding.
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
    """The result of an audit.

    Attributes:
        passed: whether every audited formula and claim holds in the version that moqref uses. If you gave a formula
            of your own, it says whether that holds.
        findings: the result for each formula or claim.
        slips: the paper's slips of wording and notation, which change no result. Each has "where", "printed" and
            "meant".
    """

    passed: bool
    findings: list[Finding]
    slips: list[dict[str, str]]

    def to_frame(self) -> DataFrame:
        """Return a pandas frame with a row for each finding."""
        return data_frame([finding._row() for finding in self.findings])

    def _repr_html_(self) -> str:
        """Return HTML for a notebook, which says whether the audit passed and has a short row for each finding."""
        keys = ("id", "verdict", "correction_verdict", "title", "correction")
        rows = [{key: finding[key] for key in keys} for finding in self._document["findings"]]
        return html_tables({"passed": self.passed, "findings": rows}, "Audit")
