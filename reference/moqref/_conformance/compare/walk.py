"""Walking through one reply beside the expected values."""

from collections.abc import Iterable, Iterator
from decimal import Decimal
from typing import Any

from ..._base.documents import Document
from ..._base.key_hints import key_hint
from ..._base.text import is_blank, quoted
from ..._files.frames import INDEX, unboxed
from ..._files.results import Cells
from ..._known_mistakes.quantities import At
from .places import TABLES, Entry, Place
from .quantities import is_result, tables
from .values import WIDE, Tolerance, agreeing, as_list, entries_of, is_empty, number, whole_number

_RESTS = {"positions": "positions_rest", "orders": "orders_rest", "probabilities": "rest"}
_MOST_KEYS = 5
_ZERO = Decimal(0)


def _order(given: Iterable[Any], expected: list[Any]) -> list[int] | None:
    """The index in `expected` of each of the given keys, if they are the same keys."""
    places = {key: index for index, key in enumerate(expected)}
    found = [places.get(key, -1) if isinstance(key, int | str) else -1 for key in given]
    return found if sorted(found) == list(range(len(expected))) else None


def _difference(given: Any, value: Decimal, expected: Decimal) -> str:
    """With enough digits to show it."""
    digits, given = max(15, (agreeing(value, expected) or 0) + 3), unboxed(given)
    shown = quoted(given, digits + 25) if isinstance(given, str | int | float) else f"{value:.{digits}g}"
    return f"is {shown}, but should be {expected:.{digits}g}"


class Walk:
    """`entries` are the values and faults that were met, and `compared` the results among them that both sides have.

    `absent` are the quantities, or the tables of them, that the case has and the reply does not give in full.
    """

    def __init__(self, reply: Document, case: Document, tolerance: Tolerance) -> None:
        self.tolerance, expected = tolerance.widened(case), case["expected"]
        self.entries: list[Entry] = []
        self.absent: set[str] = set()
        # The states and the retailers' names label the lists over them, and give their order.
        self._states, self._names = expected["warehouse"]["states"], [r["name"] for r in expected["retailers"]]
        own = unboxed(reply.get("warehouse"))
        states = as_list(own.get("states"), self._states) if isinstance(own, dict) else None
        self._state_order = _order(map(whole_number, entries_of(states or [])[0].values()), self._states)
        rows = map(unboxed, entries_of(as_list(reply.get("retailers"), expected["retailers"]) or [])[0].values())
        names = (unboxed(row.get("name")) if isinstance(row, dict) else None for row in rows)
        self._retailer_order = _order(names, self._names)
        self._walk(reply, expected, Place())
        read = (e for e in self.entries if e.listed and e.given is not None and e.expected is not None)
        self.compared = [entry for entry in read if is_result(entry.place.quantity, case["task"])]

    def _walk(self, given: Any, expected: Any, place: Place) -> None:
        if isinstance(expected, dict):
            self._table(unboxed(given), expected, place)
        elif isinstance(expected, list):
            self._list(given, expected, place)
        elif expected is None:  # undefined, as the fill rate without demand is: any convention will do
            if isinstance(given, str | float) and number(given) is None and not is_blank(given):
                self._fault(place, f"is {quoted(given)}; give null, or leave it out")
        elif not place.quantity.endswith(".name"):
            self._value(given, expected, place)

    def _fault(self, place: Place, fault: str) -> None:
        self.entries.append(Entry(place, fault=fault))

    def _misshapen(self, given: Any, place: Place, kind: str) -> None:
        self._fault(
            place, f"is blank, but must be {kind}" if is_blank(given) else f"must be {kind}, not {quoted(given)}"
        )

    def _value(self, given: Any, expected: int | str | Decimal, place: Place) -> None:
        value, wanted, fault = number(given), Decimal(expected), None
        if value is None:
            given = unboxed(given)
            fault = f"is {'blank' if given in (None, '', [], {}) else quoted(given)}, not a finite number"
        elif value != wanted if isinstance(expected, int) else not self.tolerance.allows(value, wanted):
            fault = _difference(given, value, wanted)
        self.entries.append(Entry(place, value, wanted, fault))

    def _table(self, given: Any, expected: Document, place: Place) -> None:
        if not isinstance(given, dict) or isinstance(given, Cells):
            return self._misshapen(given, place, "a table")
        known = tables()[place.quantity]
        if unknown := [key for key in given if key not in known and key != INDEX][:_MOST_KEYS]:
            faults = (f"the unknown key {quoted(key)}{key_hint(str(key), known)}" for key in unknown)
            self._fault(place, "has " + "; and ".join(faults))
        rests: Document = {}  # what the rests should be where the reply's table ends
        for key in sorted(expected, key=lambda key: key in _RESTS.values()):
            inner = place.key(key)
            if key not in given:
                if expected[key] is not None:
                    self.absent.add(inner.quantity)
            elif key in _RESTS and (items := as_list(given[key], expected[key])) is not None:
                rest = Decimal(expected.get(_RESTS[key], 0))
                if key == "probabilities":
                    rests[_RESTS[key]] = self._law(given, items, expected, inner, rest)
                else:
                    rests[_RESTS[key]] = self._rows(items, expected[key], inner, rest)
            elif key != "first" or "probabilities" not in given or whole_number(given[key]) is None:
                self._walk(given[key], rests.get(key, expected[key]), inner)

    def _item(self, place: Place, index: int, row: Any) -> Place:
        if table := TABLES.get(place.quantity):
            at = table.at(row) or (index,) * len(table.keys)
            weight = float(row.get("probability", 1)) if place.quantity == "positions" else 1
            return place.item(index, at, table.words.format(*at), weight)
        if not place.quantity.startswith("warehouse."):
            return place.item(index, (index,), f"for {self._names[index]}")
        state = self._states[index]
        word = "at" if not place.quantity.endswith("matrix") else "to" if place.at else "from"
        return place.item(index, (state,), f"{word} state {state}")

    def _list(self, given: Any, expected: list[Any], place: Place) -> None:
        items = as_list(given, expected)
        if items is None or (items == [] and expected):
            return self._misshapen(given, place, "a list")
        if isinstance(items, Cells):  # a sheet has columns for the longest list of any case
            entries = {k: value for k, value in items.items() if k < len(expected) or not is_empty(value)}
            length = max(max(entries, default=0) + bool(entries), len(expected))
        else:
            entries, length = dict(enumerate(items)), len(items)
        if length != len(expected):
            hint = "; give each row its keys, and it may end elsewhere" if place.quantity in TABLES else ""
            return self._fault(place, f"has the wrong length: {length} entries, but should have {len(expected)}{hint}")
        if len(entries) < length:
            self.absent.add(place.quantity)
        order = self._state_order if place.quantity.startswith("warehouse.") else self._retailer_order
        if order and place.quantity not in TABLES and len(order) == length:
            entries = {order[k]: value for k, value in entries.items()}
        for index in sorted(entries):
            self._walk(entries[index], expected[index], self._item(place, index, expected[index]))

    def _missing(self, theirs: dict[At, Any], ours: dict[Place, Any], whole: bool) -> Iterator[tuple[Place, Any]]:
        """Take from `theirs` the rows of a table without end that we have too. Yield ours that lie past its end."""
        for place, row in ours.items():
            if place.at in theirs:
                self._walk(theirs.pop(place.at), row, place)
            elif whole:
                yield place, row
            else:
                self.absent.add(place.quantity)

    def _rows(self, items: list[Any] | Cells, expected: list[Document], place: Place, rest: Decimal) -> Decimal:
        """Match rows by their keys, and give the probability of those that the reply does not list."""
        table, (entries, whole) = TABLES[place.quantity], entries_of(items)
        keys = [table.at(row) for row in entries.values()]
        if not keys or None in keys:
            self._list(items, expected, place)
            return rest
        theirs: dict[At, Document] = {}
        for at, row in zip(filter(None, keys), map(unboxed, entries.values()), strict=True):
            if at in theirs:
                self._fault(place.item(",".join(map(str, at)), at, table.words.format(*at)), "is given twice")
            theirs[at] = row
        weights = [key for key in table.weights if any(key in row for row in theirs.values())] or table.weights[:1]
        ours, left = {self._item(place, k, row): row for k, row in enumerate(expected)}, rest
        for inner, row in self._missing(theirs, ours, whole):
            left = WIDE.add(left, Decimal(row["probability"]))
            for key in weights:
                self._left_out(inner.key(key), row[key])
        return WIDE.subtract(left, self._further_rows(theirs, expected[-1], place, rest))

    def _further_rows(self, theirs: dict[At, Document], sample: Document, place: Place, rest: Decimal) -> Decimal:
        """Rows past the case's table can weigh no more than its rest. Their costs cannot be compared."""
        table, total = TABLES[place.quantity], _ZERO
        for at, row in theirs.items():
            inner, mass = place.item("at " + ",".join(map(str, at)), at, table.words.format(*at)), _ZERO
            for key in filter(row.__contains__, table.weights):
                scale = WIDE.divide(Decimal(sample[key]), Decimal(sample["probability"]))
                mass = WIDE.divide(self._further(row[key], inner.key(key), WIDE.multiply(rest, scale)), scale)
            total = WIDE.add(total, mass)
            for key in row.keys() & {"unit_cost"}:  # the reply's own total may rest on it
                self.entries.append(Entry(inner.key(key), number(row[key])))
        return total

    def _law(self, law: Document, items: list[Any] | Cells, expected: Document, place: Place, rest: Decimal) -> Decimal:
        """The same for a law, whose entries are keyed by `first`."""
        (entries, whole), ours, first = entries_of(items), expected["probabilities"], whole_number(law.get("first"))
        if first is None:  # it shares the bounded end of the expected law
            is_downward = place.quantity.endswith("time_to_request.probabilities") and expected["first"] < 0
            first = expected["first"] + (len(ours) - len(entries) if is_downward and whole else 0)

        def at(index: int | str, value: int) -> Place:
            return place.item(index, (value,), f"at the value {value}")

        theirs, left = {(*place.at, first + k): value for k, value in entries.items()}, rest
        for inner, p in self._missing(theirs, {at(k, expected["first"] + k): p for k, p in enumerate(ours)}, whole):
            left = WIDE.add(left, self._left_out(inner, p))
        for (*_, value), given in theirs.items():
            left = WIDE.subtract(left, self._further(given, at(f"at {value}", value), rest))
        return left

    def _left_out(self, place: Place, text: str) -> Decimal:
        wanted = Decimal(text)
        fault = None if self.tolerance.allows(_ZERO, wanted) else f"is not listed, but is {wanted:.15g}"
        self.entries.append(Entry(place, _ZERO, wanted, fault, listed=False))
        return wanted

    def _further(self, given: Any, place: Place, most: Decimal) -> Decimal:
        value, fault = number(given), None
        if value is None:
            fault = f"is {quoted(unboxed(given))}, not a finite number"
        elif not self.tolerance.allows(value, min(max(value, _ZERO), most)):
            fault = f"is {quoted(unboxed(given))}, but should be " + (f"at most {most:.3g}" if most else "0")
        self.entries.append(Entry(place, value, None, fault))
        return value or _ZERO
