"""What a search or a proof came to."""

from dataclasses import dataclass, field
from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal

from flint import arb

from moqref._engines.arithmetic.precision import GUARD_DIGITS, decimal, is_settled
from moqref._model.instance import Instance
from moqref._results.documents import Document

from .proofs.chains import Proof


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
        """With more digits than were asked for, if it takes more to see the two values differ."""
        if self.printed is not None:
            gap = abs(self.printed - self.true).lower()
            if gap > 0:
                digits = max(digits, int(float((abs(self.true).max(gap) / gap).log_base(10).mid())) + 3)
        return {
            "instance": self.instance.to_dict(),
            "arguments": self.arguments,
            "quantity": self.quantity,
            "printed": None if self.printed is None else _enclosure(self.printed, digits),
            "true": _enclosure(self.true, digits),
        }


@dataclass
class Outcome:
    """The points that were confirmed or left undecided, the first that failed, and the proof if there is one."""

    confirmed: int = 0
    undecided: int = 0
    violation: Violation | None = None
    proof: Proof | None = None
    instances: dict[Instance, None] = field(default_factory=dict)
    arguments: list[dict[str, int]] = field(default_factory=list)
    gap: str | None = None

    def leave(self, gap: str | None) -> None:
        """Note a part of the range that could not be tested. The first is reported."""
        self.gap = self.gap or gap

    def count(self, instance: Instance, arguments: dict[str, int], agrees: bool | None) -> bool | None:
        self.instances[instance] = None
        self.arguments.append(arguments)
        self.confirmed += agrees is True
        self.undecided += agrees is None
        return agrees

    @property
    def holds(self) -> bool:
        if self.violation or self.undecided or self.gap:
            return False
        return self.confirmed > 0 or self.proof is not None

    @property
    def verdict(self) -> str:
        if self.holds:
            return "proved" if self.proof else "verified"
        return "refuted" if self.violation else "incomplete"

    @property
    def missing(self) -> str | None:
        if self.violation or self.holds:
            return None
        if self.gap or not self.undecided:
            return self.gap or "No point was found at which it applies."
        return f"The enclosures were too wide to decide {self.undecided} points, and confirm {self.confirmed}."
