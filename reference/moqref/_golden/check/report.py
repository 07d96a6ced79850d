"""The result of a check."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from typing import TYPE_CHECKING

from moqref._results.documents import Document
from moqref._results.notebook import data_frame
from moqref._results.typed import Result

from .compare import summary
from .compare.places import are_numbers
from .compare.quantities import has
from .compare.values import Tolerance
from .compare.verdict import Verdict, judge
from .run.replies import MOST_ERRORS, Replies
from .selection import Selection

if TYPE_CHECKING:
    from pandas import DataFrame


class Outcome(Result):
    """`status` is passed, failed or unsupported. `digits` is the fewest that agree in any value.

    `faults` are by path in the case's `expected`, and `labels` name the same places by state or position.
    `differs` says that a well-formed value is wrong, as against a reply that is missing or malformed.
    `known` says that the case is among the known failures.
    """

    id: str
    status: str
    cause: str | None
    known: bool
    compared: int
    not_compared: int
    digits: int | None
    faults: dict[str, str]
    labels: dict[str, str]
    differs: bool


class Coverage(Result):
    """A quantity was `compared` in so many of the `cases` that have it and are not unsupported."""

    quantity: str
    compared: int
    cases: int


class NotCompared(Result):
    """So many `values` of the replies, of a quantity, a whole table or a part of a file, were not compared."""

    quantity: str
    values: int
    reason: str


class Explanation(Result):
    """A known mistake, the `stage` that it starts at, and how many of the examined cases it helps to explain."""

    id: str
    description: str
    explains: int
    stage: str | None


class Example(Result):
    """The case `id` with its `instance` in short, and the `fault` of the value that `label` names."""

    id: str
    instance: str
    label: str
    fault: str


class Stage(Result):
    """`status` is right, follows, wrong, not-given or no-table. It is `off` in so many of the `cases` that give it.

    A wrong stage has the smallest case that shows it as its `example`, and what its failing cases have in `common`.
    """

    stage: str
    status: str
    reading: str | None
    cases: int
    off: int
    example: Example | None
    common: str | None
    formula: str
    read: str


class Diagnosis(Result):
    """The `message`, how the `stages` fare, and the known `readings` that fit the ids that were `examined`."""

    message: str
    examined: list[str]
    readings: list[Explanation]
    stages: list[Stage]


class Report(Result):
    """Whether a check `passed`, with the `counts` by status, the outcomes of its `cases`, and a `diagnosis` of faults.

    So many values were `compared`, to at least so many `digits`; `quantities` and `not_compared` say which were and
    which were not. `errors` are failures of the run as a whole, and `warnings` fail nothing. `to_frame` gives a table.
    `unsupported` counts those cases by kind. `later_cases` counts the cases that only the suite latest has.
    `other_replies` counts the replies to cases that were not asked for, which are not compared either.
    """

    passed: bool
    strict: bool
    suite: str
    later_cases: int
    counts: dict[str, int]
    compared: int
    digits: int | None
    quantities: list[Coverage]
    not_compared: list[NotCompared]
    other_replies: int
    unsupported: dict[str, int]
    errors: list[str]
    warnings: list[str]
    diagnosis: Diagnosis | None
    cases: list[Outcome]

    def __init__(self, document: Document, seconds: Mapping[str, float] | None = None) -> None:
        super().__init__(document)
        self._seconds = dict(seconds or {})

    def to_frame(self) -> DataFrame:
        """A pandas frame with a row for each case."""
        return data_frame([case._row() for case in self.cases])


def timings(result: Report) -> dict[str, float]:
    """The seconds that a program took over each case. They stay out of the document, which is the same on each run."""
    return result._seconds


def report(
    chosen: Selection, replies: Replies, tolerance: Tolerance, require: list[list[str]], strict: bool, diagnose: bool
) -> Document:
    verdicts = [
        judge(case, replies.by_id[case["id"]], tolerance, require)
        if case["id"] in replies.by_id
        else Verdict(case, "failed", replies.causes.get(case["id"], "no reply"))
        for case in chosen.cases
    ]
    outcomes = [verdict.outcome() | {"known": verdict.case["id"] in chosen.known} for verdict in verdicts]
    counts, errors = Counter(verdict.status for verdict in verdicts), replies.errors[:MOST_ERRORS]
    if summary.is_vacuous(verdicts):
        errors.append("nothing was compared" + ("" if verdicts else ": no case is selected"))
    for paths in require:
        if not any(v.walk and has(v.case["expected"], path) for v in verdicts for path in paths):
            errors.append(f"{paths[0]} is required, but was compared in no case")

    unexcused = [v for v in verdicts if v.status == "passed" or v.case["id"] not in chosen.known]
    diagnosis = None
    if diagnose and any(verdict.off for verdict in unexcused):
        from .diagnose.diagnosis import diagnose as explained

        diagnosis = explained(unexcused)
    digits = [outcome["digits"] for outcome in outcomes if outcome["digits"] is not None]
    return {
        "passed": not errors and all(v.status == "passed" or (v.status != "failed" and not strict) for v in unexcused),
        "strict": strict,
        "suite": chosen.suite,
        "later_cases": chosen.later,
        "counts": {status: counts[status] for status in ("passed", "failed", "unsupported")},
        "compared": sum(outcome["compared"] for outcome in outcomes),
        "digits": min(digits, default=None) if all(are_numbers(verdict.off) for verdict in verdicts) else None,
        "quantities": summary.coverage(verdicts),
        "not_compared": summary.not_compared(verdicts, replies.unread),
        "other_replies": replies.passed_over,
        "unsupported": summary.unsupported_kinds(verdicts),
        "errors": errors,
        "warnings": [*chosen.warnings, *replies.warnings, *summary.warnings(verdicts, chosen.known)],
        "diagnosis": diagnosis,
        "cases": outcomes,
    }
