"""`judge` decides whether one reply of another implementation passes its test case."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from moqref._golden.check.result_files import DESCRIPTIONS
from moqref._input.formats.cells import is_blank, is_error
from moqref._input.formats.frames import unboxed
from moqref._model.text import quoted
from moqref._results.documents import Document

from .containers import is_empty, values_in
from .places import Entry, are_numbers
from .quantities import has, is_within, quantities
from .values import Tolerance, agreeing_digits, finite_number
from .walk import Walk

_TRUE_WORDS = ("true", "t", "yes", "1", "1.0")
_FALSE_WORDS = ("false", "f", "no", "0", "0.0")
_BESIDE_NO_ANSWER = "they stand beside unsupported or an error"  # a reason why values are not compared
_MOST_ERROR_CHARACTERS = 300  # enough for a sentence, but not for a traceback


@dataclass
class Verdict:
    """The judgement of another implementation's reply to one test case.

    Attributes:
        case: The test case.
        status: "passed", "failed" or "unsupported".
        cause: Why it failed, in one line, or None.
        walk: The comparison of the reply's values with the expected ones, or None if it did not come to that.
        passed_over: How many of the reply's values were not compared, by quantity and reason.
    """

    case: Document
    status: str
    cause: str | None = None
    walk: Walk | None = None
    passed_over: Counter[tuple[str, str]] = field(default_factory=Counter)

    @cached_property
    def faults(self) -> list[Entry]:
        """Return a record for each place at which the reply is wrong or malformed. If `walk` is None, return []."""
        if not self.walk:
            return []
        return [entry for entry in self.walk.entries if entry.fault]

    @cached_property
    def off(self) -> list[Entry]:
        """Return the faults in numeric quantities, such as a wrong cost.

        Faults of whole dicts or rows, such as an unknown key, are left out: they say nothing about the mathematics.
        """
        return [entry for entry in self.faults if entry.place.quantity in quantities()]

    def _fewest_agreeing_digits(self) -> int | None:
        """Return the fewest significant digits to which any compared value agrees, at most those that the case stores.

        Expected values no larger than the absolute tolerance are ignored, since they can pass with no right digit.
        Return None if that leaves no value, or if the reply has something other than a number for a quantity.
        """
        if not self.walk or not are_numbers(self.off):
            return None
        counts = []
        for entry in self.walk.compared:
            if entry.given is not None and entry.expected and entry.expected.copy_abs() > self.walk.tolerance.absolute:
                digits = agreeing_digits(entry.given, entry.expected)
                counts.append(self.case["digits"] if digits is None else digits)
        return min(self.case["digits"], *counts) if counts else None

    def outcome(self) -> Document:
        """Return this verdict as the case's row in the JSON report: its id, status, cause, counts and faults.

        `report.Outcome` describes each key.
        """
        return {
            "id": self.case["id"],
            "status": self.status,
            "cause": self.cause,
            "compared": len(self.walk.compared) if self.walk else 0,
            "not_compared": self.passed_over.total(),
            "digits": self._fewest_agreeing_digits(),
            "faults": {entry.place.path or "reply": entry.fault for entry in self.faults},
            "labels": {entry.place.path or "reply": entry.place.label for entry in self.faults},
            "differs": any(entry.given is not None or "wrong length" in str(entry.fault) for entry in self.faults),
        }


def _lacks_required(walk: Walk, path: str) -> bool:
    """Return whether the reply that `walk` compared fails to give the required quantity or table at the dotted `path`.

    `walk` is the comparison of a tested program's reply with a test case. A quantity, such as "positions.unit_cost",
    must be given wherever the case has it. For a table, such as "positions", each row must have at least one result,
    and some value in the table must have been compared.
    """
    if path in quantities():
        return any(is_within(path, absent_path) for absent_path in walk.absent)
    if path in walk.hollow:
        return True
    return not any(is_within(entry.place.quantity, path) for entry in walk.compared)


def largest_fault(faults: Sequence[Entry]) -> Entry:
    """Return the fault with the largest error, where an error at a position is weighted by that position's probability.

    A fault is a wrong value from a tested program, and its error is |given - expected|. A fault without a number, such
    as a blank, outranks all that have one.
    """
    return max(faults, key=lambda entry: entry.weighted_error)


def _leading_fault(faults: Sequence[Entry]) -> Entry:
    """Return the fault to name first: that of the total cost, or else the largest in the first quantity with any.

    A fault is a wrong value from a tested program, and a quantity is a path such as "positions.unit_cost". The size of
    a fault is |given - expected|, weighted by the probability of its position if it has one.
    """
    by_path = {entry.place.path: entry for entry in faults}
    if "total_cost" in by_path:
        return by_path["total_cost"]
    first_quantity = faults[0].place.quantity
    return largest_fault([entry for entry in faults if entry.place.quantity == first_quantity])


def _failure_cause(walk: Walk, required: Sequence[str]) -> str | None:
    """Return one line that says why the reply that `walk` compared fails, or None if it passes.

    `walk` is the comparison of a tested program's reply with a test case. The reply fails if it has a wrong or
    malformed value, if it lacks one of the `required` dotted paths, or if none of its values was compared.
    """
    faults = [entry for entry in walk.entries if entry.fault]
    if faults:
        leading = _leading_fault(faults)
        more = f" (and {len(faults) - 1} more)" if len(faults) > 1 else ""
        return f"{leading.place.label} {leading.fault}{more}"
    for path in required:
        if _lacks_required(walk, path):
            return f"{path} is required, but the reply does not give it in full"
    if not walk.compared:
        return "the reply has nothing to compare"
    return None


def _count_ignored(values: Document) -> Counter[tuple[str, str]]:
    """Return how many values stand under each key of a reply that says `unsupported` or `error`.

    A reply is a tested program's answer to one test case, and `values` is the rest of it. None of them is compared, so
    the counts are by (key, the reason for that).
    """
    return Counter((key, _BESIDE_NO_ANSWER) for key in values for _ in values_in(values[key]))


def _judge_values(case: Document, values: Document, tolerance: Tolerance, require: Sequence[list[str]]) -> Verdict:
    """Compare the `values` of a reply with the expected results of a valid case, and return the verdict.

    A reply is a tested program's results, and the verdict says whether they pass. `require` holds lists of dotted
    paths. The reply must give each of them that the case has.
    """
    walk = Walk(values, case, tolerance)
    required = [path for paths in require for path in paths if has(case["expected"], path)]
    cause = _failure_cause(walk, required)
    return Verdict(case, "failed" if cause else "passed", cause, walk, walk.passed_over)


def judge(case: Document, reply: Any, tolerance: Tolerance, require: Sequence[list[str]] = ()) -> Verdict:
    """Return the verdict on another implementation's `reply` to a test `case`: passed, failed or unsupported.

    The reply must be a dict with just one of three things: values, `"unsupported": true`, or an `error` text. If the
    case's instance is invalid, only an error passes. Otherwise only values pass, if they are within the `tolerance`.
    `require` holds lists of dotted paths, such as [["total_cost"]]. The reply must give each of them that the case has.
    """

    def failed(cause: str) -> Verdict:
        """Return the verdict that this case failed for the reason `cause`."""
        return Verdict(case, "failed", cause)

    if not isinstance(reply, dict):
        return failed(f"the reply must be a table, not {quoted(reply)}")
    values = {key: value for key, value in reply.items() if key not in ("id", "error", "unsupported")}

    # A spreadsheet has the columns `error` and `unsupported` in every row, so a blank in them says nothing.
    error = unboxed(reply.get("error"))
    is_refused = not (is_blank(error) or str(error).strip().lower() == "false")
    unsupported = unboxed(reply.get("unsupported"))
    unsupported_word = str(unsupported).strip().lower()
    is_unsupported = unsupported_word in _TRUE_WORDS
    if not (is_unsupported or is_blank(unsupported) or unsupported_word in _FALSE_WORDS):
        return failed(f"the reply is malformed: unsupported must be true or false, not {quoted(unsupported)}")
    has_values = not is_empty([values[key] for key in values.keys() - DESCRIPTIONS])
    if [is_refused, is_unsupported, has_values].count(True) > 1:
        return failed("the reply is malformed: give values, or unsupported, or error, and only one")

    if is_unsupported:
        return Verdict(case, "unsupported", passed_over=_count_ignored(values))
    if is_refused and (not isinstance(error, str) or is_error(error) or finite_number(error) == 0):
        return failed(f"the reply is malformed: error must be text that gives a reason, not {quoted(error)}")
    if "error" in case["expected"]:
        if is_refused:
            return Verdict(case, "passed", passed_over=_count_ignored(values))
        lack = "no answer: the error is blank" if "error" in reply and is_empty(values) else "no error"
        return failed(f"{lack}, but {case['expected']['error']}")
    if is_refused:
        return failed(f"a valid instance was refused: {quoted(error, _MOST_ERROR_CHARACTERS)}")
    return _judge_values(case, values, tolerance, require)
