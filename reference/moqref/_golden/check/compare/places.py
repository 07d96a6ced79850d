"""These records say where a value stands in a reply, and what the comparison found there."""

from collections.abc import Iterable
from dataclasses import dataclass
from decimal import Decimal
from typing import Any, NamedTuple

from moqref._input.formats.frames import unboxed
from moqref._mistakes.quantities import Coordinates

from .values import whole_number


class Place(NamedTuple):
    """The location of a value in the nested results of a test case. `Place()` is the top level.

    Attributes:
        path: The keys and list indices that lead to it, such as "positions[3].unit_cost".
        quantity: The path without indices, such as "positions.unit_cost".
        at: What those indices stand for in the model (states, positions, retailers), such as (-2,) for position -2.
        words: The same for a message, such as " at position -2".
        weight: The probability of that position, by which an error is weighted. It is 1 outside `positions`.
    """

    path: str = ""
    quantity: str = ""
    at: Coordinates = ()
    words: str = ""
    weight: float = 1.0

    def key(self, name: str) -> "Place":
        """Return the place of the key `name` in the dict that stands here: "warehouse" gives "warehouse.on_hand"."""
        dot = "." if self.path else ""
        return Place(f"{self.path}{dot}{name}", f"{self.quantity}{dot}{name}", self.at, self.words, self.weight)

    def item(self, index: int | str, at: Coordinates, words: str, weight: float = 1.0) -> "Place":
        """Return the place of the item `index` in the list that stands here: "positions" gives "positions[3]".

        `at` and `words` say what the item stands for, and are appended to this place's. The weights are multiplied.
        """
        return Place(
            f"{self.path}[{index}]", self.quantity, self.at + at, f"{self.words} {words}", self.weight * weight
        )

    @property
    def label(self) -> str:
        """Return the name of this place for a message, such as "positions.unit_cost at position -2"."""
        return (self.quantity or "reply") + self.words


@dataclass(slots=True)
class Entry:
    """What the comparison of a reply with a test case found at one place: a number, a fault, or both.

    A reply is the results that a program under test gives for the case.

    Attributes:
        place: Where it is.
        given: The reply's number, or None if no number could be read.
        expected: The case's number, or None if the case has none there.
        fault: What is wrong, such as "is 3, but should be 4", or None if nothing is.
        listed: False for a probability or rate that the reply's table omits. It then counts as a given zero.
        is_checked: False for a number that was read, but that the case has nothing to test against.
        is_fraction: Whether the reply gave the number as exact, so that it has no rounding error.
    """

    place: Place
    given: Decimal | None = None
    expected: Decimal | None = None
    fault: str | None = None
    listed: bool = True
    is_checked: bool = True
    is_fraction: bool = False

    @property
    def weighted_error(self) -> float:
        """Return the weighted error, |given - expected| * place.weight, by which faults are ranked.

        It is infinite if the reply has no number here. A missing expected value counts as zero.
        """
        if self.given is None:
            return float("inf")
        return abs(float(self.given) - float(self.expected or 0)) * self.place.weight


def are_numbers(entries: Iterable[Entry]) -> bool:
    """Return whether the reply gave a finite number for each of these entries, and not a blank or a malformed list.

    An entry records one value of a reply, which is a tested program's results for one test case.
    """
    return all(entry.given is not None for entry in entries)


class KeyedTable(NamedTuple):
    """The description of a table of results that may have infinitely many rows, so that each side cuts it somewhere.

    The two sides are a test case and a tested program's reply to it. An example is the table of costs by position.

    Attributes:
        keys: The columns that identify a row, by which the reply's rows are matched with the expected ones.
        weights: The columns that say how likely or frequent a row is. It may be left out if they are negligible.
        words: A template that names a row in a message, from the values of its keys.
    """

    keys: tuple[str, ...]
    weights: tuple[str, ...]
    words: str

    def key_of(self, row: Any) -> Coordinates | None:
        """Return the integers in the key columns of a reply's row, or None if any is missing or is no integer."""
        row = unboxed(row)
        if not isinstance(row, dict):
            return None
        integers = []
        for key in self.keys:
            integer = whole_number(row.get(key))
            if integer is None:
                return None
            integers.append(integer)
        return tuple(integers)


KEYED_TABLES = {
    "positions": KeyedTable(("position",), ("probability", "units_per_period"), "at position {}"),
    "warehouse.orders": KeyedTable(("position", "quantity"), ("probability",), "at Y = {}, Q = {}"),
}
