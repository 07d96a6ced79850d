"""Where a value stands in a reply, and what was found there."""

from dataclasses import dataclass
from decimal import Decimal
from typing import NamedTuple

from .._known_mistakes.quantities import At


class Place(NamedTuple):
    """For `positions[3].unit_cost`: the `quantity` positions.unit_cost, `at` its position, which `words` say.

    `weight` is the probability of that position, by which an error there counts.
    """

    path: str = ""
    quantity: str = ""
    at: At = ()
    words: str = ""
    weight: float = 1.0

    def key(self, name: str) -> "Place":
        dot = "." if self.path else ""
        return Place(f"{self.path}{dot}{name}", f"{self.quantity}{dot}{name}", self.at, self.words, self.weight)

    def item(self, index: int | str, at: At, words: str, weight: float = 1.0) -> "Place":
        return Place(
            f"{self.path}[{index}]", self.quantity, self.at + at, f"{self.words} {words}", self.weight * weight
        )

    @property
    def label(self) -> str:
        return (self.quantity or "reply") + self.words


@dataclass(slots=True)
class Entry:
    """One value or one fault. `given` is None if no number was read, and `expected` if the case has none there.

    An entry that is not `listed` lies past the end of the reply's table, and counts as zero.
    """

    place: Place
    given: Decimal | None = None
    expected: Decimal | None = None
    fault: str | None = None
    listed: bool = True

    @property
    def heaviness(self) -> float:
        if self.given is None:
            return float("inf")
        return abs(float(self.given) - float(self.expected or 0)) * self.place.weight
