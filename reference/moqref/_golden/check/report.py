"""`report` judges all the replies of a check. The classes here are typed views of the document that it returns."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING

from moqref._model.public import public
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
    """How another implementation did on one test case.

    Attributes:
        id: The case's id.
        status: "passed", "failed" or "unsupported".
        cause: Why it failed, in one line, or None.
        known: Whether the user lists the case among the known failures.
        compared: How many values of the reply were compared.
        not_compared: How many were not.
        digits: The fewest significant digits that agree in any value.
        faults: What is wrong, by path in the case's `expected`, such as "positions[3].unit_cost".
        labels: For the same paths, a name by state or position, such as "positions.unit_cost at position -2".
        differs: Whether a number or the length of a list is wrong. It is False for a missing or malformed reply.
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
    """How well one `quantity` was tested: the number of supported `cases` that have it, and in how many of them it was
    `compared`."""

    quantity: str
    compared: int
    cases: int


class NotCompared(Result):
    """A count of the `values` in the replies that were not compared for one `reason`.

    `quantity` names the quantity, the table or the part of a file that they belong to.
    """

    quantity: str
    values: int
    reason: str


class Explanation(Result):
    """A known mistake that fits the wrong values.

    `stage` is the step of the calculation where it starts, and `explains` is how many of the examined cases it helps
    to explain.
    """

    id: str
    description: str
    explains: int
    stage: str | None


class Example(Result):
    """A failing case, with its `id` and its `instance` in one line. `label` names a wrong value, and `fault` says how
    it is wrong."""

    id: str
    instance: str
    label: str
    fault: str


class Stage(Result):
    """How another implementation did at one step of the calculation, such as the transition matrix.

    Attributes:
        stage: The step's name.
        status: "right"; "wrong"; "follows" if it is off only because an earlier step is; "not-given" if the replies
            lack it; or "no-table" if the cases do.
        reading: The known mistake that fits it, if any.
        cases: How many cases give this step.
        off: In how many of them it is off.
        example: For a wrong step, the smallest case that shows it.
        common: For a wrong step, what its failing cases have in common.
        formula: The right formula.
        read: Where to read about it.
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
    """The likely cause of the wrong values in a check.

    `message` gives it in words, and `stages` has the state of each step of the calculation. `readings` are the known
    mistakes that fit the cases whose ids are in `examined`.
    """

    message: str
    examined: list[str]
    readings: list[Explanation]
    stages: list[Stage]


@public
class Report(Result):
    """The result of checking another implementation against test cases.

    Attributes:
        passed: Whether the check passed.
        strict: Whether an unsupported case fails it.
        suite: The suite of cases, "base" or "latest".
        later_cases: How many more cases the suite "latest" has.
        counts: How many cases passed, failed and were unsupported.
        compared: How many values were compared.
        digits: The fewest significant digits that agree in any of them.
        quantities: In how many cases each quantity was compared.
        not_compared: The values of the replies that were not compared, and why.
        other_replies: How many replies were for cases that were not asked for. They are not compared either.
        unsupported: How many cases were unsupported, by kind.
        errors: Failures of the run as a whole, such as a crash.
        warnings: Remarks that fail nothing.
        diagnosis: The likely cause of wrong values, or None.
        cases: The outcome of each case. `to_frame` gives them as a table.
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
        """Wrap the JSON `document` of a report. `seconds` is the time that the program took on each case, by id."""
        super().__init__(document)
        self._seconds = dict(seconds or {})

    def to_frame(self) -> DataFrame:
        """Return a pandas data frame with a row for the outcome of each case."""
        return data_frame([case._row() for case in self.cases])


def timings(result: Report) -> dict[str, float]:
    """Return the seconds that the checked program took on each case, by id.

    They are kept out of the report's JSON document, so that it is the same on each run.
    """
    return result._seconds


def _judge_all(
    cases: Sequence[Document], replies: Replies, tolerance: Tolerance, require: list[list[str]]
) -> list[Verdict]:
    """Return the verdict on each test case, in order. A case without a reply fails.

    A verdict says whether a tested program's reply passed, failed or was "unsupported". `require` holds lists of the
    dotted paths that a reply must give if its case has them.
    """
    verdicts = []
    for case in cases:
        if case["id"] in replies.by_id:
            verdicts.append(judge(case, replies.by_id[case["id"]], tolerance, require))
        else:
            verdicts.append(Verdict(case, "failed", replies.causes.get(case["id"], "no reply")))
    return verdicts


def _untested_errors(verdicts: Sequence[Verdict], require: list[list[str]]) -> Iterator[str]:
    """Yield an error message if the check compared nothing, and one for each requirement that no answered case has.

    Each verdict judges a tested program's reply to one test case. A requirement is the name of a result that the user
    demands, such as "on_hand". Each list in `require` holds the dotted paths that one required name means. One of them
    is enough.
    """
    if summary.is_vacuous(verdicts):
        yield "nothing was compared" if verdicts else "nothing was compared: no case is selected"
    answered = [verdict.case["expected"] for verdict in verdicts if verdict.walk]
    for paths in require:
        if not any(has(expected, path) for expected in answered for path in paths):
            yield f"{paths[0]} is required, but was compared in no case"


def _is_acceptable(verdict: Verdict, strict: bool) -> bool:
    """Return whether a verdict lets the check pass: its case passed, or is unsupported and `strict` is off."""
    return verdict.status == "passed" or (verdict.status == "unsupported" and not strict)


def report(
    chosen: Selection, replies: Replies, tolerance: Tolerance, require: list[list[str]], strict: bool, diagnose: bool
) -> Document:
    """Judge the `replies` to the `chosen` test cases, and return the whole result as the JSON document of a `Report`.

    The check passes if the run had no error, and no case fails apart from the known failures. With `strict`, an
    unsupported case counts as failing. `require` holds lists of the dotted paths that a reply must give if its case
    has them. With `diagnose`, the cause of wrong values is looked for.
    """
    verdicts = _judge_all(chosen.cases, replies, tolerance, require)
    outcomes = [verdict.outcome() | {"known": verdict.case["id"] in chosen.known} for verdict in verdicts]
    counts = Counter(verdict.status for verdict in verdicts)
    errors = [*replies.errors[:MOST_ERRORS], *_untested_errors(verdicts, require)]

    # A known failure that did not pass takes no part in the result or in the diagnosis.
    unexcused = [
        verdict for verdict in verdicts if verdict.status == "passed" or verdict.case["id"] not in chosen.known
    ]
    diagnosis = None
    if diagnose and any(verdict.off for verdict in unexcused):
        from .diagnose.diagnosis import diagnose as find_cause

        diagnosis = find_cause(unexcused)

    fewest_digits = None
    if all(are_numbers(verdict.off) for verdict in verdicts):
        fewest_digits = min((outcome["digits"] for outcome in outcomes if outcome["digits"] is not None), default=None)
    return {
        "passed": not errors and all(_is_acceptable(verdict, strict) for verdict in unexcused),
        "strict": strict,
        "suite": chosen.suite,
        "later_cases": chosen.later_count,
        "counts": {status: counts[status] for status in ("passed", "failed", "unsupported")},
        "compared": sum(outcome["compared"] for outcome in outcomes),
        "digits": fewest_digits,
        "quantities": summary.coverage(verdicts),
        "not_compared": summary.not_compared(verdicts, replies.unread),
        "other_replies": replies.ignored_count,
        "unsupported": summary.unsupported_kinds(verdicts),
        "errors": errors,
        "warnings": [*chosen.warnings, *replies.warnings, *summary.warnings(verdicts, chosen.known)],
        "diagnosis": diagnosis,
        "cases": outcomes,
    }
