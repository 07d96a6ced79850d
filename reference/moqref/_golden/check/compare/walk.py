"""Walking through one reply beside the expected values."""

from collections import Counter
from collections.abc import Iterable, Iterator
from decimal import Decimal
from typing import Any

from moqref._golden.check.result_files import DESCRIPTIONS, Cells
from moqref._input.formats.cells import comparable, is_blank
from moqref._input.formats.frames import INDEX, unboxed
from moqref._input.key_hints import key_hint
from moqref._mistakes.quantities import At
from moqref._model.text import quoted
from moqref._results.documents import Document

from .places import TABLES, Entry, Place
from .quantities import is_result, tables
from .values import (
    WIDE,
    Exactness,
    Tolerance,
    are_equal,
    as_list,
    difference,
    entries_of,
    fraction,
    is_empty,
    number,
    real,
    values_in,
    whole_number,
)

# Why a value is not compared.
NO_TABLE = "the case stores no such table or measure, which is no fault"
BEYOND = "they lie past the end of the case's table"
UNDEFINED = "the model leaves them undefined"
LABEL = "they are labels, or describe the request"
MISSHAPEN = "they stand in a faulty list or table"

_RESTS = {"positions": "positions_rest", "orders": "orders_rest", "probabilities": "rest"}
_MOST_KEYS = 5
_ZERO = Decimal(0)


def _order(given: Iterable[Any], expected: list[Any]) -> list[int] | None:
    """The index in `expected` of each of the given keys, if they are the same keys."""
    places = {key: index for index, key in enumerate(expected)}
    found = [places.get(key, -1) if isinstance(key, int | str) else -1 for key in given]
    return found if sorted(found) == list(range(len(expected))) else None


def _name(row: Any) -> str | None:
    name = unboxed(row.get("name")) if isinstance(row := unboxed(row), dict) else None
    return comparable(name) if isinstance(name, str) else None


def _defined(row: Document) -> Document:
    """A unit at a position <= 0 is known only by how it came to be ordered. If none ever is, it has no cost or law."""
    if "unit_cost" in row and row["position"] <= 0 and not real(row["probability"]):
        return {key: row[key] if key in ("position", *TABLES["positions"].weights) else None for key in row}
    return row


class Walk:
    """Each value of the reply is a checked number among the `entries`, or one of the `keys` by which others were
    matched, or else is counted in `passed_over` by quantity and reason.

    `compared` are the results that both sides have. `absent` are the quantities, or the tables of them, that the case
    has and the reply does not give in full. `hollow` are the tables in which a row has nothing but keys.
    """

    def __init__(self, reply: Document, case: Document, tolerance: Tolerance) -> None:
        self.tolerance, self._task, expected = tolerance.widened(case), case["task"], case["expected"]
        self.reply = reply
        self.entries: list[Entry] = []
        self.passed_over: Counter[tuple[str, str]] = Counter()
        self.keys = 0
        self.absent: set[str] = set()
        self.hollow: set[str] = set()
        self._exactness = Exactness(reply) if case.get("exact") else None
        # The states and the retailers' names label the lists over them, and give their order.
        self._states, self._names = expected["warehouse"]["states"], [r["name"] for r in expected["retailers"]]
        own = unboxed(reply.get("warehouse"))
        states = as_list(own.get("states"), self._states) if isinstance(own, dict) else None
        self._state_order = _order(map(whole_number, entries_of(states or [])[0].values()), self._states)
        rows = entries_of(as_list(reply.get("retailers"), expected["retailers"]) or [])[0].values()
        self._retailer_order = _order(map(_name, rows), list(map(comparable, self._names)))
        self._walk(reply, expected, Place())
        read = (e for e in self.entries if e.listed and e.given is not None and e.expected is not None)
        self.compared = [entry for entry in read if is_result(entry.place.quantity, self._task)]

    def _walk(self, given: Any, expected: Any, place: Place) -> None:
        if isinstance(expected, dict):
            self._table(unboxed(given), expected, place)
        elif isinstance(expected, list):
            self._list(given, expected, place)
        elif expected is None:  # as the fill rate without demand is: any convention will do
            self._pass_over(given, place, UNDEFINED)
            if isinstance(given, str | float) and number(given) is None and not is_blank(given):
                self._fault(place, f"is {quoted(given)}; give null, or leave it out")
        elif not place.quantity.endswith(".name"):
            self._value(given, expected, place)
        elif self._retailer_order:
            self.keys += 1
        else:
            self._pass_over(given, place, LABEL)

    def _pass_over(self, given: Any, place: Place, reason: str) -> None:
        if count := sum(1 for _ in values_in(given)):
            self.passed_over[place.quantity, reason] += count

    def _padding(self, items: list[Any] | Cells, entries: dict[int, Any], place: Place) -> None:
        """A sheet may fill with NaN the columns past the end of a list."""
        if isinstance(items, Cells):
            self._pass_over([items[k] for k in items.keys() - entries.keys()], place, BEYOND)

    def _fault(self, place: Place, fault: str, given: Any = None) -> None:
        self.entries.append(Entry(place, fault=fault))
        self._pass_over(given, place, MISSHAPEN)

    def _misshapen(self, given: Any, place: Place, kind: str) -> None:
        fault = f"is blank, but must be {kind}" if is_blank(given) else f"must be {kind}, not {quoted(given)}"
        self._fault(place, fault, given)

    def _number(self, given: Any, place: Place, expected: Decimal | None = None) -> Entry:
        """Enter a value, which must at least be a finite number."""
        self.entries.append(entry := Entry(place, number(given), expected, is_fraction=bool(fraction(given))))
        if entry.given is None:
            given = unboxed(given)
            is_nothing = given is None or (isinstance(given, str | list | dict) and not given)
            entry.fault = f"is {'blank' if is_nothing else quoted(given)}, not a finite number"
            self._pass_over(given, place, MISSHAPEN)
        return entry

    def _value(self, given: Any, expected: int | str | Decimal, place: Place) -> None:
        entry = self._number(given, place, wanted := real(expected))
        if entry.given is None:
            return
        if self._exactness and isinstance(expected, str) and self._exactness.is_claimed_by(given):
            entry.is_fraction = True
            if not are_equal(given, expected):
                entry.fault = f"{difference(given, entry.given, wanted)}, or exactly {quoted(expected, 60)}"
        elif not (
            whole_number(given) == expected if isinstance(expected, int) else self.tolerance.allows(entry.given, wanted)
        ):
            entry.fault = difference(given, entry.given, wanted)

    def _other_keys(self, given: Document, expected: Document, place: Place) -> None:
        known, unknown = tables()[place.quantity], {}
        for key in (key for key in given if key not in expected):
            if key in known:
                self._pass_over(given[key], place.key(key), NO_TABLE)
            elif key == INDEX or (key in DESCRIPTIONS and not place.quantity):
                self._pass_over(given[key], place.key(key), LABEL)
            else:
                unknown[key] = given[key]
        if unknown:
            faults = [f"the unknown key {quoted(key)}{key_hint(str(key), known)}" for key in list(unknown)[:_MOST_KEYS]]
            self._fault(place, "has " + "; and ".join(faults), unknown)

    def _table(self, given: Any, expected: Document, place: Place) -> None:
        if not isinstance(given, dict) or isinstance(given, Cells):
            return self._misshapen(given, place, "a table")
        self._other_keys(given, expected, place)
        if all(is_empty(given[key]) for key in given.keys() & expected.keys() if is_result(key, self._task)):
            self.hollow.add(place.quantity)
        rests: Document = {}  # what the rests should be where the reply's table ends elsewhere
        for key in sorted(expected, key=lambda key: key in _RESTS.values()):
            inner = place.key(key)
            if key not in given:
                if expected[key] is not None:
                    self.absent.add(inner.quantity)
            elif key in _RESTS and (items := as_list(given[key], expected[key])) is not None:
                rest = real(expected.get(_RESTS[key], 0))
                if key == "probabilities":
                    theirs = self._law(given, items, expected, inner, rest)
                else:
                    theirs = self._rows(items, expected[key], inner, rest)
                if theirs != rest:
                    rests[_RESTS[key]] = theirs
            elif key == "first" and "probabilities" in given and whole_number(given[key]) is not None:
                self.keys += 1
            else:
                self._walk(given[key], rests.get(key, expected[key]), inner)

    def _item(self, place: Place, index: int, row: Any) -> Place:
        if table := TABLES.get(place.quantity):
            at = tuple(row[key] for key in table.keys)
            weight = float(real(row["probability"])) if place.quantity == "positions" else 1
            return place.item(index, at, table.words.format(*at), weight)
        if not place.quantity.startswith("warehouse."):
            return place.item(index, (index,), f"for {self._names[index]}")
        word = "at" if not place.quantity.endswith("matrix") else "to" if place.at else "from"
        return place.item(index, (self._states[index],), f"{word} state {self._states[index]}")

    def _list(self, given: Any, expected: list[Any], place: Place) -> None:
        items = as_list(given, expected)
        if items is None or (items == [] and expected):
            return self._misshapen(given, place, "a list")
        if isinstance(items, Cells):  # a sheet has columns for the longest list of any case
            entries = {k: value for k, value in items.items() if k < len(expected) or not is_empty(value)}
            length = max(max(entries, default=-1) + 1, len(expected))
        else:
            entries, length = dict(enumerate(items)), len(items)
        if length != len(expected):
            hint = "; give each row its keys, and it may end elsewhere" if place.quantity in TABLES else ""
            fault = f"has the wrong length: {length} entries, but should have {len(expected)}{hint}"
            return self._fault(place, fault, given)
        self._padding(items, entries, place)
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
        keys, rows = [table.at(row) for row in entries.values()], list(map(_defined, expected))
        if not keys or None in keys:
            self._list(items, rows, place)
            return rest
        self._padding(items, entries, place)
        theirs: dict[At, Document] = {}
        for at, row in zip(filter(None, keys), map(unboxed, entries.values()), strict=True):
            if at in theirs:
                twice = place.item(",".join(map(str, at)), at, table.words.format(*at))
                self._fault(twice, "is given twice", theirs[at])
            theirs[at] = row
        weights = [key for key in table.weights if any(key in row for row in theirs.values())] or table.weights[:1]
        ours, left = {self._item(place, k, row): row for k, row in enumerate(rows)}, rest
        for inner, row in self._missing(theirs, ours, whole):
            left = WIDE.add(left, real(row["probability"]))
            for key in weights:
                self._left_out(inner.key(key), row[key])
        sample = next((row for row in reversed(expected) if real(row["probability"])), expected[-1])
        for at, row in theirs.items():
            inner = place.item("at " + ",".join(map(str, at)), at, table.words.format(*at))
            left = WIDE.subtract(left, self._further_row(row, sample, inner, rest))
        return left

    def _further_row(self, row: Document, sample: Document, place: Place, rest: Decimal) -> Decimal:
        """The probability of a row that only the reply has."""
        table, mass = TABLES[place.quantity], _ZERO
        if row.keys().isdisjoint(table.weights):  # then nothing says that the row does not count
            self._pass_over([row[key] for key in table.keys], place, BEYOND)
        else:
            self.keys += len(table.keys)
        for key in filter(row.__contains__, table.weights):
            scale = WIDE.divide(real(sample[key]), real(sample["probability"]))
            mass = WIDE.divide(self._further(row[key], place.key(key), WIDE.multiply(rest, scale)), scale)
        self._beyond({key: row[key] for key in row if key not in table.keys + table.weights}, sample, place)
        return mass

    def _law(self, law: Document, items: list[Any] | Cells, expected: Document, place: Place, rest: Decimal) -> Decimal:
        """The same for a law, whose entries are keyed by `first`."""
        (entries, whole), ours, first = entries_of(items), expected["probabilities"], whole_number(law.get("first"))
        self._padding(items, entries, place)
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
        wanted = real(text)
        fault = None if self.tolerance.allows(_ZERO, wanted) else f"is not listed, but is {wanted:.15g}"
        self.entries.append(Entry(place, _ZERO, wanted, fault, listed=False))
        return wanted

    def _further(self, given: Any, place: Place, most: Decimal) -> Decimal:
        """What lies past the case's table can weigh no more than its rest."""
        entry, is_exact = self._number(given, place), self._exactness and self._exactness.is_claimed_by(given)
        tolerance = Tolerance(_ZERO, _ZERO) if is_exact else self.tolerance
        if entry.given is not None and not tolerance.allows(entry.given, min(max(entry.given, _ZERO), most)):
            entry.fault = f"is {entry.given:.15g}, but should be " + (f"at most {most:.3g}" if most else "0")
        return entry.given or _ZERO

    def _beyond(self, given: Any, sample: Any, place: Place) -> None:
        """A value that the case has nothing to compare with must still be a number, in the shape of a `sample`."""
        if isinstance(sample, dict) and isinstance(table := unboxed(given), dict):
            self._other_keys(table, sample, place)
            for key in filter(table.__contains__, sample):
                self._beyond(table[key], sample[key], place.key(key))
        elif sample and isinstance(sample, list) and (items := as_list(given, sample)) is not None:
            for k, item in entries_of(items)[0].items():
                self._beyond(item, sample[min(k, len(sample) - 1)], place.item(k, (k,), f"in place {k + 1}"))
        elif sample is None or sample == []:
            self._walk(given, sample, place)
        elif (entry := self._number(given, place)).given is not None:
            entry.is_checked = False  # the reply's own total may rest on it, so the diagnosis needs it
            self._pass_over(given, place, BEYOND)
