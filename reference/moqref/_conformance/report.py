"""The result of a check."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import combinations
from typing import TYPE_CHECKING

from .._base.documents import Document
from .._base.notebook import data_frame
from .._base.results import Result
from .compare.quantities import has, is_result, quantities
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
    """

    id: str
    status: str
    cause: str | None
    compared: int
    digits: int | None
    faults: dict[str, str]
    labels: dict[str, str]
    differs: bool


class Coverage(Result):
    """A quantity was `compared` in so many of the `cases` that have it and are not unsupported."""

    quantity: str
    compared: int
    cases: int


class Explanation(Result):
    """A known mistake, the `stage` that it starts at, and how many of the examined cases it helps to explain."""

    id: str
    description: str
    explains: int
    stage: str | None


class Example(Result):
    id: str
    instance: str
    label: str
    fault: str


class Stage(Result):
    """`status` is right, follows, wrong or not-given. It is `off` in so many of the `cases` that give it.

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
    message: str
    examined: list[str]
    readings: list[Explanation]
    stages: list[Stage]


class Report(Result):
    """`errors` are failures of the run as a whole, and `warnings` fail nothing.

    `unsupported` counts those cases by kind. `later_cases` counts the cases that only the suite latest has.
    """

    passed: bool
    suite: str
    later_cases: int
    counts: dict[str, int]
    compared: int
    digits: int | None
    quantities: list[Coverage]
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


def _coverage(verdicts: Sequence[Verdict]) -> list[Document]:
    compared = Counter(q for v in verdicts if v.walk for q in {entry.place.quantity for entry in v.walk.compared})
    cases = [verdict.case for verdict in verdicts if verdict.status != "unsupported"]
    counts = {q: sum(is_result(q, c["task"]) and has(c["expected"], q) for c in cases) for q in quantities()}
    counts.pop("warehouse.orders.quantity")
    return [{"quantity": q, "compared": compared[q], "cases": cases} for q, cases in counts.items() if cases]


def _unsupported(verdicts: Sequence[Verdict]) -> dict[str, int]:
    """By kinds, of one flag or else two, that have no supported case. What is left of them goes by its id."""

    def kinds(verdict: Verdict) -> list[tuple[str, ...]]:
        flags = [flag for flag in verdict.case["flags"] if not flag.startswith("hunts-")]
        return [*combinations(flags, 1), *combinations(flags, 2)]

    left = [verdict for verdict in verdicts if verdict.status == "unsupported"]
    supported = {kind for verdict in verdicts if left and verdict.status != "unsupported" for kind in kinds(verdict)}
    found = {}
    while counts := Counter(kind for verdict in left for kind in kinds(verdict) if kind not in supported):
        kind = max(counts, key=lambda kind: (-len(kind), counts[kind]))
        found[" and ".join(kind)], left = counts[kind], [verdict for verdict in left if kind not in kinds(verdict)]
    return found | {verdict.case["id"]: 1 for verdict in left}


def report(
    chosen: Selection, replies: Replies, tolerance: Tolerance, require: Sequence[str], diagnose: bool
) -> Document:
    verdicts = [
        judge(case, replies.by_id[case["id"]], tolerance, require)
        if case["id"] in replies.by_id
        else Verdict(case, "failed", replies.causes.get(case["id"], "no reply"))
        for case in chosen.cases
    ]
    outcomes, coverage = [verdict.outcome() for verdict in verdicts], _coverage(verdicts)
    counts = Counter(verdict.status for verdict in verdicts)
    compared, errors = sum(outcome["compared"] for outcome in outcomes), replies.errors[:MOST_ERRORS]
    only_refusals = counts["passed"] and all("error" in case["expected"] for case in chosen.cases)
    if not compared and not only_refusals:
        errors.append("nothing was compared" + ("" if verdicts else ": no case is selected"))
    for path in require:
        if not any(v.walk and has(v.case["expected"], path) for v in verdicts):
            errors.append(f"{path} is required, but was compared in no case")

    diagnosis = None
    if diagnose and any(verdict.off for verdict in verdicts):
        from .diagnose.diagnosis import diagnose as explained

        diagnosis = explained(verdicts)
    unread = any(entry.given is None for verdict in verdicts for entry in verdict.off)
    return {
        "passed": not errors and not counts["failed"],
        "suite": chosen.suite,
        "later_cases": chosen.later,
        "counts": {status: counts[status] for status in ("passed", "failed", "unsupported")},
        "compared": compared,
        "digits": None if unread else min((o["digits"] for o in outcomes if o["digits"] is not None), default=None),
        "quantities": coverage,
        "unsupported": _unsupported(verdicts),
        "errors": errors,
        "warnings": chosen.warnings,
        "diagnosis": diagnosis,
        "cases": outcomes,
    }
