"""The result of testing, and of trying to prove, one formula or claim."""

from dataclasses import dataclass, field
from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal

from flint import arb

from moqref._engines.arithmetic.precision import GUARD_DIGITS, decimal, is_settled
from moqref._model.instance import Instance
from moqref._results.documents import Document

from .proofs.chains import Proof

# Two values that differ are printed with about so many digits beyond those that they share.
_DIGITS_OF_DIFFERENCE = 3


def _enclosure_document(value: arb, digits: int) -> Document:
    """Return a ball (an interval around an exact value) as decimal text under the keys "value", "lower" and "upper".

    "value" has `digits` significant digits, and is None if the ball is too wide for so many. The two bounds have some
    more digits and are rounded outwards, so that they enclose the exact value.
    """
    bound_digits = digits + GUARD_DIGITS
    middle, radius, exponent = map(int, value.mid_rad_10exp(bound_digits))

    def bound(mantissa: int, rounding: str) -> str:
        """Return mantissa * 10^exponent as text, rounded to `bound_digits` digits in the direction `rounding`."""
        exact = Decimal(f"{mantissa}e{exponent}")
        return format(Context(bound_digits, rounding).plus(exact), "g")

    return {
        "value": decimal(value, digits) if is_settled(value, digits) else None,
        "lower": bound(middle - radius, ROUND_FLOOR),
        "upper": bound(middle + radius, ROUND_CEILING),
    }


@dataclass(frozen=True)
class Violation:
    """A counterexample: an instance and arguments at which a formula or a claim certainly fails.

    `quantity` says in words what was compared, and `true` is its true value. `printed` is the formula's value or the
    claim's bound, and is None if the formula has no value there.
    """

    instance: Instance
    arguments: dict[str, int]
    quantity: str
    printed: arb | None
    true: arb

    def document(self, digits: int) -> Document:
        """Return the counterexample as a dict for JSON, with its two values to `digits` significant digits.

        They get more digits if it takes more to see that they differ.
        """
        if self.printed is not None:
            difference = abs(self.printed - self.true).lower()
            if difference > 0:
                ratio = abs(self.true).max(difference) / difference
                shared_digits = int(float(ratio.log_base(10).mid()))
                digits = max(digits, shared_digits + _DIGITS_OF_DIFFERENCE)
        return {
            "instance": self.instance.to_dict(),
            "arguments": self.arguments,
            "quantity": self.quantity,
            "printed": None if self.printed is None else _enclosure_document(self.printed, digits),
            "true": _enclosure_document(self.true, digits),
        }


@dataclass
class Outcome:
    """What is known so far about one formula or claim. Each point that is tested adds to it.

    A point is an instance with values for the arguments. A ball is an interval that is certain to contain the exact
    value.

    Attributes:
        confirmed: the number of points at which it held.
        undecided: the number of points at which the balls were too wide to tell.
        violation: a counterexample, if one was found.
        proof: a proof for all parameters, if one was found.
        instances: has the tested instances as its keys, in the order in which they were tested.
        arguments: the arguments of each tested point, by name.
        untested: a sentence about a part of the range that could not be tested, if there is such a part.
    """

    confirmed: int = 0
    undecided: int = 0
    violation: Violation | None = None
    proof: Proof | None = None
    instances: dict[Instance, None] = field(default_factory=dict)
    arguments: list[dict[str, int]] = field(default_factory=list)
    untested: str | None = None

    def note_untested(self, reason: str | None) -> None:
        """Record why a part of the range could not be tested. Only the first reason is kept, and None is ignored."""
        self.untested = self.untested or reason

    def count(self, instance: Instance, arguments: dict[str, int], agrees: bool | None) -> None:
        """Record one tested point. It counts as confirmed if `agrees` is True, and as undecided if that is None.

        False means that the point is a counterexample, which the caller must then store as `violation`.
        """
        self.instances[instance] = None
        self.arguments.append(arguments)
        if agrees is None:
            self.undecided += 1
        elif agrees:
            self.confirmed += 1

    @property
    def holds(self) -> bool:
        """Return whether there is a proof or a confirmed point, and nothing is refuted, undecided or untested."""
        if self.violation or self.undecided or self.untested:
            return False
        return self.confirmed > 0 or self.proof is not None

    @property
    def verdict(self) -> str:
        """Return "proved", "verified" (it holds, without a proof), "refuted" or "incomplete" (none of those)."""
        if self.holds:
            return "proved" if self.proof else "verified"
        return "refuted" if self.violation else "incomplete"

    @property
    def missing(self) -> str | None:
        """Return a sentence that says why the verdict is "incomplete", or None for any other verdict."""
        if self.violation or self.holds:
            return None
        if self.untested:
            return self.untested
        if self.undecided:
            return f"The enclosures were too wide to decide {self.undecided} points, and confirm {self.confirmed}."
        return "No point was found at which it applies."
