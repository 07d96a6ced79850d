"""The result of a check."""

from collections import Counter
from collections.abc import Sequence

from .._base.documents import Document
from .._base.results import Result
from .comparison import Tolerance, judge
from .replies import MOST_ERRORS, Replies


class Outcome(Result):
    """`status` is passed, failed or unsupported. `digits` is the fewest that agree in any value.

    `differs` says that a well-formed value is wrong, as against a reply that is missing or malformed.
    """

    id: str
    status: str
    cause: str | None
    compared: int
    digits: int | None
    faults: dict[str, str]
    differs: bool


class Explanation(Result):
    id: str
    description: str
    explains: int


class Diagnosis(Result):
    message: str
    examined: list[str]
    readings: list[Explanation]


class Report(Result):
    """`errors` are failures of the run as a whole. `later_cases` counts those that only the suite latest has."""

    passed: bool
    suite: str
    later_cases: int
    counts: dict[str, int]
    compared: int
    digits: int | None
    errors: list[str]
    diagnosis: Diagnosis | None
    cases: list[Outcome]


def report(cases: Sequence[Document], replies: Replies, tolerance: Tolerance, diagnose: bool) -> Document:
    outcomes: list[Document] = [
        judge(case, replies.by_id[case["id"]], tolerance)
        if case["id"] in replies.by_id
        else judge(case, {}, tolerance) | {"cause": replies.why_missing}
        for case in cases
    ]
    counts = Counter(outcome["status"] for outcome in outcomes)
    compared, errors = sum(outcome["compared"] for outcome in outcomes), replies.errors[:MOST_ERRORS]
    only_refusals = counts["passed"] and all("error" in case["expected"] for case in cases)
    if not compared and not only_refusals:
        errors.append("nothing was compared" + ("" if cases else ": no case is selected"))

    wrong = [
        (case, replies.by_id[case["id"]]) for case, outcome in zip(cases, outcomes, strict=True) if outcome["differs"]
    ]
    diagnosis = None
    if wrong and diagnose:
        from . import diagnosis as readings  # it loads SymPy, which a passing run does without

        diagnosis = readings.diagnose(wrong, tolerance)
    return {
        "passed": not errors and not counts["failed"],
        "counts": {status: counts[status] for status in ("passed", "failed", "unsupported")},
        "compared": compared,
        "digits": min((o["digits"] for o in outcomes if o["digits"] is not None), default=None),
        "errors": errors,
        "diagnosis": diagnosis,
        "cases": outcomes,
    }
