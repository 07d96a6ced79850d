"""Comparing one reply with the expected values."""

import decimal
from collections.abc import Iterable
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any

from .._base.documents import Document
from .._base.key_hints import key_hint
from .._base.numbers import nonnegative
from .._base.text import is_blank, quoted
from .._files.fixtures import schema
from .._files.frames import INDEX, unboxed
from .._files.results import Cells
from .._known_mistakes.quantities import At
from . import rows
from .places import Entry, Place
from .values import WIDE, as_list, is_empty, number, whole_number

# What a reply can give without computing anything. Where the task is to optimize, the levels are results.
_LEVELS = ("base_stock", "order_up_to")
_KEYS = ("states", "position", "first")
_RESTS = {"positions": "positions_rest", "orders": "orders_rest", "probabilities": "rest"}
_MOST_KEYS = 5
_ZERO, _WHOLE_REPLY = Decimal(0), Place()


@dataclass(frozen=True)
class Tolerance:
    """A value passes if |value - expected| <= absolute + relative * |expected|."""

    relative: Decimal = Decimal("1e-8")
    absolute: Decimal = Decimal("1e-9")

    @classmethod
    def of(cls, rtol: object, atol: object) -> "Tolerance":
        numbers = nonnegative(rtol, "rtol"), nonnegative(atol, "atol")
        return cls(*(WIDE.divide(number.numerator, number.denominator) for number in numbers))

    def widened(self, case: Document) -> "Tolerance":
        """With room for the case's own error, which is below one unit in its last place."""
        return Tolerance(WIDE.add(self.relative, Decimal(f"1e{1 - case['digits']}")), self.absolute)

    def allows(self, value: Decimal, expected: Decimal) -> bool:
        error = WIDE.subtract(value, expected).copy_abs()
        return error <= WIDE.fma(self.relative, expected.copy_abs(), self.absolute)


def _table_keys(expected: Document) -> list[str]:
    """The keys that the schema allows in a table like `expected`: a case may lack some of them."""
    tables = [table for table in schema()["$defs"].values() if "properties" in table]
    return next((list(t["properties"]) for t in tables if set(t["required"]) <= expected.keys()), list(expected))


def _agreeing(value: Decimal, expected: Decimal) -> int | None:
    """The digits that agree, or None if all do."""
    error = WIDE.subtract(value, expected).copy_abs()
    return max(0, decimal.Context(prec=3, traps=[]).divide(expected.copy_abs(), error).adjusted()) if error else None


def _difference(given: Any, value: Decimal, expected: Decimal) -> str:
    """With enough digits to show it."""
    digits, given = max(15, (_agreeing(value, expected) or 0) + 3), unboxed(given)
    shown = quoted(given, digits + 25) if isinstance(given, str | int | float) else f"{value:.{digits}g}"
    return f"is {shown}, but should be {expected:.{digits}g}"


@dataclass
class Comparison:
    """Walks a reply. With `closed` off, `expected` is partial, and what it lacks is passed over.

    `absent` are the quantities, or the tables of them, that the case has and the reply does not give in full.
    """

    tolerance: Tolerance
    task: str = "evaluate"
    closed: bool = True
    entries: list[Entry] = field(default_factory=list)
    absent: set[str] = field(default_factory=set)
    _names: list[str] = field(default_factory=list)
    _states: list[int] = field(default_factory=list)
    _state_order: list[int] | None = None
    _retailer_order: list[int] | None = None

    @property
    def faults(self) -> list[Entry]:
        return [entry for entry in self.entries if entry.fault]

    @property
    def compared(self) -> list[Entry]:
        """The results that were read as numbers, and that the case has too."""
        echoed = _KEYS if self.task == "optimize" else _KEYS + _LEVELS
        read = (e for e in self.entries if e.listed and e.given is not None and e.expected is not None)
        return [entry for entry in read if entry.place.quantity.rpartition(".")[2] not in echoed]

    def digits(self, most: int) -> int | None:
        """The fewest that agree. Below the absolute tolerance, a value need have no right digit."""
        pairs = [(e.given, e.expected) for e in self.compared if e.given is not None and e.expected is not None]
        found = [_agreeing(*pair) for pair in pairs if pair[1].copy_abs() > self.tolerance.absolute]
        return min((most if digits is None else min(digits, most) for digits in found), default=None)

    def walk(self, given: Any, expected: Any, place: Place = _WHOLE_REPLY) -> None:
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

    def _value(self, given: Any, expected: int | str | float | Decimal, place: Place) -> None:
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
        self._note_keys(given, expected, place)
        unknown = [key for key in given if key not in expected and key != INDEX] if self.closed else []
        known = _table_keys(expected) if unknown else []
        if faults := [f"the unknown key {quoted(k)}{key_hint(str(k), known)}" for k in unknown if k not in known]:
            self._fault(place, "has " + "; and ".join(faults[:_MOST_KEYS]))
        rests: Document = {}  # what the rests should be where the reply's table ends
        for key in sorted(expected, key=lambda key: key in _RESTS.values()):
            inner = place.key(key)
            if key not in given:
                self.absent.update([inner.quantity] * (expected[key] is not None))
            elif key in _RESTS and (items := as_list(given[key], expected[key])) is not None:
                rest = Decimal(expected.get(_RESTS[key], 0))
                if key == "probabilities":
                    rests[_RESTS[key]] = self._law(given, items, expected, inner, rest)
                else:
                    rests[_RESTS[key]] = self._rows(items, expected[key], inner, rest)
            elif key != "first" or "probabilities" not in given or whole_number(given[key]) is None:
                self.walk(given[key], rests.get(key, expected[key]), inner)

    def _note_keys(self, given: Document, expected: Document, place: Place) -> None:
        """The states and the retailers' names label the lists over them, and give their order."""
        if place.quantity == "warehouse":
            self._states, self._state_order = expected.get("states", []), rows.state_order(given, expected)
        elif not place.quantity:
            self._names = [retailer.get("name", "") for retailer in expected.get("retailers", ())]
            items = as_list(given.get("retailers"), expected.get("retailers", [])) or []
            theirs = map(unboxed, rows.listed(items)[0].values())
            names = [unboxed(row.get("name")) if isinstance(row, dict) else None for row in theirs]
            self._retailer_order = rows.permutation(names, self._names)

    def _item(self, place: Place, index: int, row: Any) -> Place:
        if table := rows.TABLES.get(place.quantity):
            at = table.at(row) or (index,) * len(table.keys)
            weight = float(row.get("probability", 1)) if place.quantity == "positions" else 1
            return place.item(index, at, table.words.format(*at), weight)
        if not place.quantity.startswith("warehouse."):
            name = self._names[index] if index < len(self._names) else f"Retailer {index + 1}"
            return place.item(index, (index,), f"for {name}")
        state = self._states[index] if index < len(self._states) else index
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
            hint = "; give each row its keys, and it may end elsewhere" * (place.quantity in rows.TABLES)
            return self._fault(place, f"has the wrong length: {length} entries, but should have {len(expected)}{hint}")
        if len(entries) < length:
            self.absent.add(place.quantity)
        order = self._state_order if place.quantity.startswith("warehouse.") else self._retailer_order
        if order and place.quantity not in rows.TABLES and len(order) == length:
            entries = {order[k]: value for k, value in entries.items()}
        for index in sorted(entries):
            self.walk(entries[index], expected[index], self._item(place, index, expected[index]))

    def _rows(self, items: list[Any] | Cells, expected: list[Document], place: Place, rest: Decimal) -> Decimal:
        """Match rows by their keys, and give the probability of those that the reply does not list."""
        table, (entries, whole) = rows.TABLES[place.quantity], rows.listed(items)
        keys = [table.at(row) for row in entries.values()]
        if not keys or None in keys or table.at(expected[0]) is None:
            self._list(items, expected, place)
            return rest
        theirs: dict[At, Document] = {}
        for at, row in zip(filter(None, keys), map(unboxed, entries.values()), strict=True):
            if at in theirs:
                self._fault(place.item(",".join(map(str, at)), at, table.words.format(*at)), "is given twice")
            theirs[at] = row
        weights = [key for key in table.weights if any(key in row for row in theirs.values())] or table.weights[:1]
        left = rest
        for index, row in enumerate(expected):
            inner = self._item(place, index, row)
            if inner.at in theirs:
                self.walk(theirs.pop(inner.at), row, inner)
            elif whole:
                left = WIDE.add(left, Decimal(row.get("probability", 0)))
                self._left_out((inner.key(key), row[key]) for key in weights if key in row)
            else:
                self.absent.add(place.quantity)
        return WIDE.subtract(left, self._further_rows(theirs, expected[-1], place, rest)) if self.closed else rest

    def _further_rows(self, theirs: dict[At, Document], sample: Document, place: Place, rest: Decimal) -> Decimal:
        """Rows past the case's table can weigh no more than its rest. Their costs cannot be compared."""
        table, total = rows.TABLES[place.quantity], _ZERO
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
        entries, whole = rows.listed(items)
        downward = place.quantity.endswith("time_to_request.probabilities") and expected["first"] < 0
        length = len(entries) if whole else len(expected["probabilities"])
        first = rows.first_value(law, expected, length, downward)
        theirs, left = {first + k: value for k, value in entries.items()}, rest
        for index, wanted in enumerate(expected["probabilities"]):
            value = expected["first"] + index
            inner = place.item(index, (value,), f"at the value {value}")
            if value in theirs:
                self._value(theirs.pop(value), wanted, inner)
            elif whole:
                left = WIDE.add(left, Decimal(wanted))
                self._left_out([(inner, wanted)])
            else:
                self.absent.add(place.quantity)
        for value, given in theirs.items():
            inner = place.item(f"at {value}", (value,), f"at the value {value}")
            left = WIDE.subtract(left, self._further(given, inner, rest))
        return left

    def _left_out(self, weights: Iterable[tuple[Place, str]]) -> None:
        for place, text in weights:
            wanted = Decimal(text)
            fault = None if self.tolerance.allows(_ZERO, wanted) else f"is not listed, but is {wanted:.15g}"
            self.entries.append(Entry(place, _ZERO, wanted, fault, listed=False))

    def _further(self, given: Any, place: Place, most: Decimal) -> Decimal:
        value, fault = number(given), None
        if value is None:
            fault = f"is {quoted(unboxed(given))}, not a finite number"
        elif not self.tolerance.allows(value, min(max(value, _ZERO), most)):
            fault = f"is {quoted(unboxed(given))}, but should be " + (f"at most {most:.3g}" if most else "0")
        self.entries.append(Entry(place, value, None, fault))
        return value or _ZERO
