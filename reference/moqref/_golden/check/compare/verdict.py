"""Whether one reply passes."""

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

from .places import Entry, are_numbers
from .quantities import has, quantities, within
from .values import Tolerance, agreeing, is_empty, number, values_in
from .walk import Walk

_YES, _NO = ("true", "t", "yes", "1", "1.0"), ("false", "f", "no", "0", "0.0")
_BESIDE = "they stand beside unsupported or an error"


@dataclass
class Verdict:
    """`status` is passed, failed or unsupported. There is a `walk` if the reply gave values.

    `passed_over` counts the values that were not compared, by quantity and reason.
    """

    case: Document
    status: str
    cause: str | None = None
    walk: Walk | None = None
    passed_over: Counter[tuple[str, str]] = field(default_factory=Counter)

    @cached_property
    def faults(self) -> list[Entry]:
        return [entry for entry in self.walk.entries if entry.fault] if self.walk else []

    @cached_property
    def off(self) -> list[Entry]:
        """The faults of values, as against unknown keys, which say nothing about the mathematics."""
        return [entry for entry in self.faults if entry.place.quantity in quantities()]

    def _digits(self) -> int | None:
        """The fewest that agree. Below the absolute tolerance, a value need have no right digit."""
        if not self.walk or not are_numbers(self.off):
            return None
        pairs = [(e.given, e.expected) for e in self.walk.compared if e.given is not None and e.expected]
        found = [agreeing(*pair) for pair in pairs if pair[1].copy_abs() > self.walk.tolerance.absolute]
        return min([self.case["digits"], *(digits for digits in found if digits is not None)]) if found else None

    def outcome(self) -> Document:
        return {
            "id": self.case["id"],
            "status": self.status,
            "cause": self.cause,
            "compared": len(self.walk.compared) if self.walk else 0,
            "not_compared": self.passed_over.total(),
            "digits": self._digits(),
            "faults": {entry.place.path or "reply": entry.fault for entry in self.faults},
            "labels": {entry.place.path or "reply": entry.place.label for entry in self.faults},
            "differs": any(e.given is not None or "wrong length" in str(e.fault) for e in self.faults),
        }


def _lacks(walk: Walk, path: str) -> bool:
    """A quantity must be given in full. Of a table, any quantity will do, but each row must have one."""
    if path in quantities():
        return any(within(path, absent) for absent in walk.absent)
    return path in walk.hollow or not any(within(entry.place.quantity, path) for entry in walk.compared)


def heaviest(faults: Sequence[Entry]) -> Entry:
    return max(faults, key=lambda entry: entry.heaviness)


def _cause(walk: Walk, require: Sequence[str]) -> str | None:
    if faults := [entry for entry in walk.entries if entry.fault]:
        paths = {entry.place.path: entry for entry in faults}
        first = paths.get("total_cost") or heaviest([e for e in faults if e.place.quantity == faults[0].place.quantity])
        return f"{first.place.label} {first.fault}" + (f" (and {len(faults) - 1} more)" if faults[1:] else "")
    if lacking := [path for path in require if _lacks(walk, path)]:
        return f"{lacking[0]} is required, but the reply does not give it in full"
    return None if walk.compared else "the reply has nothing to compare"


def judge(case: Document, reply: Any, tolerance: Tolerance, require: Sequence[list[str]] = ()) -> Verdict:
    def failed(cause: str) -> Verdict:
        return Verdict(case, "failed", cause)

    if not isinstance(reply, dict):
        return failed(f"the reply must be a table, not {quoted(reply)}")
    values = {key: value for key, value in reply.items() if key not in ("id", "error", "unsupported")}
    # A table has these two columns in every row, so a blank in them says nothing.
    error, word = unboxed(reply.get("error")), unboxed(reply.get("unsupported"))
    refused = not (is_blank(error) or str(error).strip().lower() == "false")
    unsupported = str(word).strip().lower() in _YES
    if not (unsupported or is_blank(word) or str(word).strip().lower() in _NO):
        return failed(f"the reply is malformed: unsupported must be true or false, not {quoted(word)}")
    has_values = not is_empty([values[key] for key in values.keys() - DESCRIPTIONS])
    if [refused, unsupported, has_values].count(True) > 1:
        return failed("the reply is malformed: give values, or unsupported, or error, and only one")
    beside = Counter((key, _BESIDE) for key in values if unsupported or refused for _ in values_in(values[key]))
    if unsupported:
        return Verdict(case, "unsupported", passed_over=beside)
    if refused and (not isinstance(error, str) or is_error(error) or number(error) == 0):
        return failed(f"the reply is malformed: error must be text that gives a reason, not {quoted(error)}")
    if "error" in case["expected"]:
        lack = "no answer: the error is blank" if "error" in reply and is_empty(values) else "no error"
        return (
            Verdict(case, "passed", passed_over=beside)
            if refused
            else failed(f"{lack}, but {case['expected']['error']}")
        )
    if refused:
        return failed(f"a valid instance was refused: {quoted(error, 300)}")
    walk = Walk(values, case, tolerance)
    cause = _cause(walk, [path for paths in require for path in paths if has(case["expected"], path)])
    return Verdict(case, "failed" if cause else "passed", cause, walk, walk.passed_over)
