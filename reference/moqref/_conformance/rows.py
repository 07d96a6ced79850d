"""Matching the rows of a table by their keys, and the entries of a law by their values."""

from dataclasses import dataclass
from typing import Any

from .._base.documents import Document
from .._files.frames import unboxed
from .._files.results import Cells
from .._known_mistakes.quantities import At
from .values import is_empty, whole_number


@dataclass(frozen=True)
class Table:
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


def listed(given: list[Any] | Cells) -> tuple[dict[int, Any], bool]:
    """The entries by index, and whether they are all that the implementation has.

    A sheet need not have a column for each entry. But where its last columns are blank, the list has ended.
    """
    if isinstance(given, list):
        return dict(enumerate(given)), True
    end = max((index for index, value in given.items() if not is_empty(value)), default=-1) + 1
    kept = {index: value for index, value in given.items() if index < end}
    return kept, len(kept) == end < len(given)


def permutation(given: list[Any], expected: list[Any]) -> list[int] | None:
    """The index in `expected` of each of the given keys, if they are the same keys."""
    places = {key: index for index, key in enumerate(expected)}
    found = [places.get(key, -1) if isinstance(key, int | str) else -1 for key in given]
    return found if sorted(found) == list(range(len(expected))) else None


def state_order(given: Document, expected: Document) -> list[int] | None:
    states = given.get("states")
    if isinstance(states, Cells):
        states = [value for _, value in sorted(listed(states)[0].items())]
    if not isinstance(states, list):
        return None
    return permutation(list(map(whole_number, states)), expected.get("states", []))


def first_value(given: Document, expected: Document, length: int, downward: bool) -> int:
    """The value at which a law starts. Without `first`, it shares the expected law's bounded end."""
    first = whole_number(given.get("first"))
    if first is not None:
        return first
    return expected["first"] + (len(expected["probabilities"]) - length) * downward
