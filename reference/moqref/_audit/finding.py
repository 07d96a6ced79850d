"""What the audit reports."""

from __future__ import annotations

from dataclasses import dataclass
from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal
from typing import TYPE_CHECKING, Any

from flint import arb

from .._arithmetic.precision import GUARD_DIGITS, decimal, is_settled
from .._base.documents import Document
from .._base.instance import Instance
from .._base.results import Result

if TYPE_CHECKING:
    from mpmath import mpf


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
    what: str
    values: list[str]


class Finding(Result):
    """`printed`, `corrected` and the formulas `where` that the correction is written in are LaTeX."""

    id: str
    verdict: str
    title: str
    source: str
    range: str
    explanation: str
    counterexample: Counterexample | None
    printed: str | None
    corrected: str | None
    where: list[str] | None
    correction: str | None
    correction_holds: bool
    missing: str | None
    possible_artefact: bool
    cost_effect: Figure | None
    evidence: list[Figure]


class Audit(Result):
    """`passed` says whether every formula that moqref uses holds."""

    passed: bool
    findings: list[Finding]
    slips: list[dict[str, str]]


def _enclosure(value: arb, digits: int) -> Document:
    middle, radius, exponent = map(int, value.mid_rad_10exp(digits + GUARD_DIGITS))
    ends = {"lower": (middle - radius, ROUND_FLOOR), "upper": (middle + radius, ROUND_CEILING)}
    return {"value": decimal(value, digits) if is_settled(value, digits) else None} | {
        name: format(Context(digits + GUARD_DIGITS, rounding).plus(Decimal(f"{end}e{exponent}")), "g")
        for name, (end, rounding) in ends.items()
    }


@dataclass(frozen=True)
class Violation:
    """A point at which a formula or a claim certainly fails."""

    instance: Instance
    arguments: dict[str, int]
    quantity: str
    printed: arb | None
    true: arb

    def document(self, digits: int) -> Document:
        return {
            "instance": self.instance.to_dict(),
            "arguments": self.arguments,
            "quantity": self.quantity,
            "printed": None if self.printed is None else _enclosure(self.printed, digits),
            "true": _enclosure(self.true, digits),
        }


@dataclass(frozen=True)
class Outcome:
    """The result of a search: how many points were confirmed or left undecided, and the first that failed."""

    confirmed: int
    undecided: int
    violation: Violation | None = None

    @property
    def holds(self) -> bool:
        return self.violation is None and self.confirmed > 0 and not self.undecided

    @property
    def verdict(self) -> str:
        return "refuted" if self.violation else "verified" if self.holds else "incomplete"

    @property
    def missing(self) -> str | None:
        if self.violation or self.holds:
            return None
        return f"The enclosures were too wide to decide {self.undecided} points, and confirm {self.confirmed}."
