"""Where a value stands in a reply, and what was found there."""

from collections.abc import Iterable
from dataclasses import dataclass
from decimal import Decimal
from typing import Any, NamedTuple

from moqref._input.formats.frames import unboxed
from moqref._mistakes.quantities import At

from .values import whole_number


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
    is_checked: bool = True
    is_fraction: bool = False

    @property
    def heaviness(self) -> float:
        if self.given is None:
            return float("inf")
        return abs(float(self.given) - float(self.expected or 0)) * self.place.weight


def are_numbers(entries: Iterable[Entry]) -> bool:
    """As against blanks, or lists of the wrong length."""
    return all(entry.given is not None for entry in entries)


class Table(NamedTuple):
    """A table without end. A row may be left out if its `weights` are negligible."""

    keys: tuple[str, ...]
    weights: tuple[str, ...]
    words: str

    def at(self, row: Any) -> At | None:
        row = unboxed(row)
        keys = [whole_number(row.get(key)) for key in self.keys] if isinstance(row, dict) else [None]
        return None if None in keys else tuple(key for key in keys if key is not None)


TABLES = {
    "positions": Table(("position",), ("probability", "units_per_period"), "at position {}"),
    "warehouse.orders": Table(("position", "quantity"), ("probability",), "at Y = {}, Q = {}"),
}
