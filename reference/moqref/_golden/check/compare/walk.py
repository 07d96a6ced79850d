"""`Walk` goes through one reply beside the expected results of its case, and compares them value by value."""

from collections import Counter
from collections.abc import Iterable, Iterator
from decimal import Decimal
from typing import Any

from moqref._golden.check.result_files import DESCRIPTIONS, Cells
from moqref._input.formats.cells import comparable, is_blank
from moqref._input.formats.frames import INDEX, unboxed
from moqref._input.key_hints import key_hint
from moqref._mistakes.quantities import Coordinates
from moqref._model.text import quoted
from moqref._results.documents import Document

from .containers import as_list, is_empty, items_by_index, values_in
from .places import KEYED_TABLES, Entry, Place
from .quantities import is_result, keys_by_path
from .values import (
    WIDE,
    Exactness,
    Tolerance,
    are_equal_fractions,
    describe_difference,
    expected_number,
    finite_number,
    fraction_parts,
    whole_number,
)

# The reasons why values are not compared. The report prints each after "Not compared, as".
NO_TABLE = "the case stores no such table or measure, which is no fault"
BEYOND = "they lie past the end of the case's table"
UNDEFINED = "the model leaves them undefined"
LABEL = "they are labels, or describe the request"
MISSHAPEN = "they stand in a faulty list or table"

# For each list that may be cut short, the key beside it that holds its rest: the probability of all that was cut off.
_REST_KEYS = {"positions": "positions_rest", "orders": "orders_rest", "probabilities": "rest"}
# These two keep a message short.
_MOST_UNKNOWN_KEYS_NAMED = 5
_MOST_FRACTION_CHARACTERS = 60
_ZERO = Decimal(0)


def _permutation(given: Iterable[Any], expected: list[Any]) -> list[int] | None:
    """Return the index in `expected` of each label in `given`, or None unless `given` is a reordering of `expected`.

    For example, ["b", "c", "a"] against ["a", "b", "c"] gives [1, 2, 0].
    """
    index_of = {label: index for index, label in enumerate(expected)}
    indices = [index_of.get(label, -1) if isinstance(label, int | str) else -1 for label in given]
    return indices if sorted(indices) == list(range(len(expected))) else None


def _retailer_name(row: Any) -> str | None:
    """Return the `name` in a reply's row for a retailer, with spaces and accents normalised, or None if it has none.

    A reply is the results that a program under test gives for one test case.
    """
    row = unboxed(row)
    if not isinstance(row, dict):
        return None
    name = unboxed(row.get("name"))
    return comparable(name) if isinstance(name, str) else None


def _state_order(reply: Document, states: list[int]) -> list[int] | None:
    """Return the index in the case's `states` of each warehouse state that the reply lists, in the reply's order.

    A reply is a tested program's results for a test case, and a state is an inventory position. Return None if the
    reply does not list exactly these states.
    """
    warehouse = unboxed(reply.get("warehouse"))
    given_states = as_list(warehouse.get("states"), states) if isinstance(warehouse, dict) else None
    items, _ = items_by_index(given_states or [])
    return _permutation(map(whole_number, items.values()), states)


def _retailer_order(reply: Document, retailers: list[Document]) -> list[int] | None:
    """Return the index in the case's `retailers` of each retailer of the reply, matched by name.

    A reply is a tested program's results for one test case. Return None if the reply does not use exactly the case's
    names.
    """
    rows, _ = items_by_index(as_list(reply.get("retailers"), retailers) or [])
    names = [comparable(retailer["name"]) for retailer in retailers]
    return _permutation(map(_retailer_name, rows.values()), names)


def _without_undefined_values(row: Document) -> Document:
    """Return an expected row of a table, with None in place of the values that the model leaves undefined.

    The cost of a unit at a position <= 0 depends on how it came to be ordered. If that position has probability zero,
    no unit ever is, so the row keeps only its position, its probability and its rate. Other rows stay as they are.
    """
    if "unit_cost" in row and row["position"] <= 0 and not expected_number(row["probability"]):
        defined_keys = ("position", *KEYED_TABLES["positions"].weights)
        return {key: row[key] if key in defined_keys else None for key in row}
    return row


class Walk:
    """The comparison of another implementation's reply with a test case's expected results. The constructor runs it.

    Each value of the reply is accounted for in exactly one way: as a checked number among the `entries`, in `keys`, or
    in `passed_over`. In the methods, `given` is a part of the reply, `expected` is the same part of the case, and
    `place` says where both stand. A fault is recorded in `entries`, and is never raised.

    Some tables and probability laws are infinite, and the reply may cut them elsewhere than the case does. The `rest`
    of such a list is the total probability of what was cut off.

    Attributes:
        reply: The reply's values.
        tolerance: The user's tolerance, widened by the rounding of the case.
        entries: An `Entry` for each number that was read, and for each fault.
        compared: The entries for computed results that both the reply and the case give.
        keys: How many values served only to match others, such as the names of retailers.
        passed_over: How many values were not compared, by quantity and reason.
        absent: The dotted paths that the case has, and that the reply does not give in full.
        hollow: The dotted paths of the dicts, or of the tables with a row, in which the reply gives no result.
    """

    def __init__(self, reply: Document, case: Document, tolerance: Tolerance) -> None:
        """Compare the whole of `reply` with the expected results of `case`, and fill in the attributes."""
        expected = case["expected"]
        self.reply = reply
        self.tolerance = tolerance.widened(case)
        self.entries: list[Entry] = []
        self.passed_over: Counter[tuple[str, str]] = Counter()
        self.keys = 0
        self.absent: set[str] = set()
        self.hollow: set[str] = set()
        self._task = case["task"]
        self._exactness = Exactness(reply) if case.get("exact") else None

        # The states and the retailers' names label the lists over them, and give their order.
        self._states = expected["warehouse"]["states"]
        self._retailer_names = [retailer["name"] for retailer in expected["retailers"]]
        self._state_order = _state_order(reply, self._states)
        self._retailer_order = _retailer_order(reply, expected["retailers"])

        self._compare(reply, expected, Place())
        self.compared = [entry for entry in self.entries if self._is_compared_result(entry)]

    def _is_compared_result(self, entry: Entry) -> bool:
        """Return whether both the reply and the case list a number for `entry`, and it is a result, not a label.

        A result is a value that must be computed, such as a cost. A label, such as a row's position, is only copied.
        """
        is_in_both = entry.listed and entry.given is not None and entry.expected is not None
        return is_in_both and is_result(entry.place.quantity, self._task)

    # Recording what was found

    def _pass_over(self, given: Any, place: Place, reason: str) -> None:
        """Count all the values in `given` as not compared, under the quantity of `place` and this `reason`."""
        count = sum(1 for _ in values_in(given))
        if count:
            self.passed_over[place.quantity, reason] += count

    def _pass_over_padding(self, items: list[Any] | Cells, used: dict[int, Any], place: Place) -> None:
        """Count as not compared the NaNs with which a spreadsheet fills its columns past the end of a list.

        `items` are all the list's cells, and `used` are those that belong to the list, by index.
        """
        if isinstance(items, Cells):
            padding = [items[index] for index in items.keys() - used.keys()]
            self._pass_over(padding, place, BEYOND)

    def _record_fault(self, place: Place, fault: str, given: Any = None) -> None:
        """Record the message `fault` at `place`, and count the values in the faulty part `given` as not compared."""
        self.entries.append(Entry(place, fault=fault))
        self._pass_over(given, place, MISSHAPEN)

    def _record_wrong_shape(self, given: Any, place: Place, shape: str) -> None:
        """Record the fault that `given` lacks the required `shape`, which is "a list" or "a table"."""
        fault = f"is blank, but must be {shape}" if is_blank(given) else f"must be {shape}, not {quoted(given)}"
        self._record_fault(place, fault, given)

    def _record_number(self, given: Any, place: Place, expected: Decimal | None = None) -> Entry:
        """Add an entry for the value `given` and return it. It has a fault if the value is not a finite number.

        `expected` is only stored in the entry: the caller compares the two.
        """
        entry = Entry(place, finite_number(given), expected, is_fraction=bool(fraction_parts(given)))
        self.entries.append(entry)
        if entry.given is None:
            given = unboxed(given)
            is_nothing = given is None or (isinstance(given, str | list | dict) and not given)
            shown = "blank" if is_nothing else quoted(given)
            entry.fault = f"is {shown}, not a finite number"
            self._pass_over(given, place, MISSHAPEN)
        return entry

    # Numbers, dicts, and lists of a fixed length

    def _compare(self, given: Any, expected: Any, place: Place) -> None:
        """Compare any part of the reply, by the rule for what `expected` is: a dict, a list, None, a number or a name.

        None means that the model leaves the value undefined, as it does the fill rate without demand. Any number or
        blank then passes. A retailer's name is never a fault.
        """
        if isinstance(expected, dict):
            self._compare_dict(unboxed(given), expected, place)
        elif isinstance(expected, list):
            self._compare_list(given, expected, place)
        elif expected is None:
            self._pass_over(given, place, UNDEFINED)
            if isinstance(given, str | float) and finite_number(given) is None and not is_blank(given):
                self._record_fault(place, f"is {quoted(given)}; give null, or leave it out")
        elif not place.quantity.endswith(".name"):
            self._compare_number(given, expected, place)
        elif self._retailer_order:
            self.keys += 1
        else:
            self._pass_over(given, place, LABEL)

    def _compare_number(self, given: Any, expected: int | str | Decimal, place: Place) -> None:
        """Record one number of the reply, with a fault if it does not match `expected`.

        A number that is given as exact, in a case with exact fractions, must be equal. So must one for an expected
        integer, such as a level, but for the rounding of float64. Any other must be within the tolerance.
        """
        expected_value = expected_number(expected)
        entry = self._record_number(given, place, expected_value)
        if entry.given is None:
            return
        if self._exactness and isinstance(expected, str) and self._exactness.is_claimed_by(given):
            entry.is_fraction = True
            if not are_equal_fractions(given, expected):
                difference = describe_difference(given, entry.given, expected_value)
                entry.fault = f"{difference}, or exactly {quoted(expected, _MOST_FRACTION_CHARACTERS)}"
            return
        if isinstance(expected, int):
            is_right = whole_number(given) == expected
        else:
            is_right = self.tolerance.allows(entry.given, expected_value)
        if not is_right:
            entry.fault = describe_difference(given, entry.given, expected_value)

    def _check_extra_keys(self, given: Document, expected: Document, place: Place) -> None:
        """Account for the keys that the reply's dict has and the expected dict lacks.

        A key that the schema allows here, a row label, and a description of the request are counted as not compared.
        Any other key is unknown, which is a fault.
        """
        allowed_keys = keys_by_path()[place.quantity]
        unknown = {}
        for key in given:
            if key in expected:
                continue
            if key in allowed_keys:
                self._pass_over(given[key], place.key(key), NO_TABLE)
            elif key == INDEX or (key in DESCRIPTIONS and not place.quantity):
                self._pass_over(given[key], place.key(key), LABEL)
            else:
                unknown[key] = given[key]
        if unknown:
            named_keys = list(unknown)[:_MOST_UNKNOWN_KEYS_NAMED]
            faults = [f"the unknown key {quoted(key)}{key_hint(str(key), allowed_keys)}" for key in named_keys]
            self._record_fault(place, "has " + "; and ".join(faults), unknown)

    def _compare_dict(self, given: Any, expected: Document, place: Place) -> None:
        """Compare a dict of the reply with the expected one, key by key. A key that it omits is noted in `absent`.

        If the reply cuts an infinite list elsewhere than the case does, the rest that it gives beside that list is
        compared with the right rest for its own cut.
        """
        if not isinstance(given, dict) or isinstance(given, Cells):
            self._record_wrong_shape(given, place, "a table")
            return
        self._check_extra_keys(given, expected, place)
        result_keys = [key for key in given.keys() & expected.keys() if is_result(key, self._task)]
        if all(is_empty(given[key]) for key in result_keys):
            self.hollow.add(place.quantity)

        adjusted_rests: Document = {}
        keys_with_rests_last = sorted(expected, key=lambda key: key in _REST_KEYS.values())
        for key in keys_with_rests_last:
            key_place = place.key(key)
            if key not in given:
                if expected[key] is not None:
                    self.absent.add(key_place.quantity)
                continue
            cut_list = as_list(given[key], expected[key]) if key in _REST_KEYS else None
            if cut_list is not None:
                case_rest = expected_number(expected.get(_REST_KEYS[key], 0))
                if key == "probabilities":
                    reply_rest = self._compare_law(given, cut_list, expected, key_place, case_rest)
                else:
                    reply_rest = self._compare_keyed_rows(cut_list, expected[key], key_place, case_rest)
                if reply_rest != case_rest:
                    adjusted_rests[_REST_KEYS[key]] = reply_rest
            elif key == "first" and "probabilities" in given and whole_number(given[key]) is not None:
                self.keys += 1  # it says at which value the law's probabilities start
            else:
                self._compare(given[key], adjusted_rests.get(key, expected[key]), key_place)

    def _item_place(self, place: Place, index: int, row: Any) -> Place:
        """Return the place of `row`, which is item `index` of the expected list at `place`.

        It is labelled by what the item stands for: a position, an order, a retailer, or a state of the warehouse.
        """
        table = KEYED_TABLES.get(place.quantity)
        if table:
            at = tuple(row[key] for key in table.keys)
            weight = float(expected_number(row["probability"])) if place.quantity == "positions" else 1
            return place.item(index, at, table.words.format(*at), weight)
        if not place.quantity.startswith("warehouse."):
            return place.item(index, (index,), f"for {self._retailer_names[index]}")
        if not place.quantity.endswith("matrix"):
            preposition = "at"
        elif place.at:  # the matrix's row is chosen already, so this is a column
            preposition = "to"
        else:
            preposition = "from"
        state = self._states[index]
        return place.item(index, (state,), f"{preposition} state {state}")

    def _compare_list(self, given: Any, expected: list[Any], place: Place) -> None:
        """Compare a list of the reply with the expected one, item by item. A different length is a fault.

        A list over the states or the retailers is first put into the case's order, if the reply labels them.
        """
        items = as_list(given, expected)
        if items is None or (items == [] and expected):
            self._record_wrong_shape(given, place, "a list")
            return
        if isinstance(items, Cells):  # a sheet has columns for the longest list of any case
            by_index = {index: item for index, item in items.items() if index < len(expected) or not is_empty(item)}
            length = max(max(by_index, default=-1) + 1, len(expected))
        else:
            by_index = dict(enumerate(items))
            length = len(items)
        if length != len(expected):
            hint = "; give each row its keys, and it may end elsewhere" if place.quantity in KEYED_TABLES else ""
            fault = f"has the wrong length: {length} entries, but should have {len(expected)}{hint}"
            self._record_fault(place, fault, given)
            return
        self._pass_over_padding(items, by_index, place)
        if len(by_index) < length:
            self.absent.add(place.quantity)

        order = self._state_order if place.quantity.startswith("warehouse.") else self._retailer_order
        if order and place.quantity not in KEYED_TABLES and len(order) == length:
            by_index = {order[index]: item for index, item in by_index.items()}
        for index in sorted(by_index):
            self._compare(by_index[index], expected[index], self._item_place(place, index, expected[index]))

    # Infinite tables and laws, which the reply may cut elsewhere than the case does

    def _compare_shared_and_yield_omitted(
        self, unmatched: dict[Coordinates, Any], expected: dict[Place, Any], is_complete: bool
    ) -> Iterator[tuple[Place, Any]]:
        """Compare the items of an infinite list that both sides have, and yield the (place, item) of each omitted one.

        `unmatched` holds the reply's items by key. Each that is compared is removed, which leaves those that only the
        reply has. If the reply's list is not known to be complete, as with some columns of a spreadsheet, an omitted
        item is noted in `absent` and is not yielded.
        """
        for place, item in expected.items():
            if place.at in unmatched:
                self._compare(unmatched.pop(place.at), item, place)
            elif is_complete:
                yield place, item
            else:
                self.absent.add(place.quantity)

    def _rows_by_key(
        self, keys: Iterable[Coordinates], rows: Iterable[Any], place: Place
    ) -> dict[Coordinates, Document]:
        """Return the `rows` of the reply's table at `place` as a dict by their `keys`. A repeated key is a fault."""
        table = KEYED_TABLES[place.quantity]
        by_key: dict[Coordinates, Document] = {}
        for at, row in zip(keys, rows, strict=True):
            if at in by_key:
                row_place = place.item(",".join(map(str, at)), at, table.words.format(*at))
                self._record_fault(row_place, "is given twice", by_key[at])
            by_key[at] = unboxed(row)
        return by_key

    def _compare_keyed_rows(
        self, items: list[Any] | Cells, expected: list[Document], place: Place, case_rest: Decimal
    ) -> Decimal:
        """Compare the reply's rows `items` of the table of positions or of orders, and return the right rest for them.

        Rows are matched by their keys, such as `position`. A row that only one side has must be negligible. The value
        returned is `case_rest`, plus the probability of the rows that the reply omits, less that of the rows that it
        adds. If any row lacks its keys, the table is compared in order as a plain list, and `case_rest` is returned.
        """
        table = KEYED_TABLES[place.quantity]
        given_rows, is_complete = items_by_index(items)
        keys = [table.key_of(row) for row in given_rows.values()]
        expected_rows = list(map(_without_undefined_values, expected))
        if not keys or None in keys:
            self._compare_list(items, expected_rows, place)
            return case_rest
        self._pass_over_padding(items, given_rows, place)
        unmatched = self._rows_by_key(filter(None, keys), given_rows.values(), place)

        # An omitted row is judged in the weight columns that the reply uses, or else by its probability.
        weight_columns = [column for column in table.weights if any(column in row for row in unmatched.values())]
        if not weight_columns:
            weight_columns = [table.weights[0]]
        expected_by_place = {self._item_place(place, index, row): row for index, row in enumerate(expected_rows)}
        reply_rest = case_rest
        for row_place, row in self._compare_shared_and_yield_omitted(unmatched, expected_by_place, is_complete):
            reply_rest = WIDE.add(reply_rest, expected_number(row["probability"]))
            for column in weight_columns:
                self._check_omitted_weight(row_place.key(column), row[column])

        sample = next((row for row in reversed(expected) if expected_number(row["probability"])), expected[-1])
        for at, row in unmatched.items():
            row_place = place.item("at " + ",".join(map(str, at)), at, table.words.format(*at))
            reply_rest = WIDE.subtract(reply_rest, self._check_extra_row(row, sample, row_place, case_rest))
        return reply_rest

    def _check_extra_row(self, row: Document, sample: Document, place: Place, case_rest: Decimal) -> Decimal:
        """Check a row that the reply's table has and the case's lacks, and return its probability (0 if not given).

        That probability may not exceed `case_rest`, the total that the case cut off, and the row's other values must be
        numbers. `sample` is an expected row. It shows the shape of a row, and the factor between a probability and a
        rate in units per period.
        """
        table = KEYED_TABLES[place.quantity]
        if row.keys().isdisjoint(table.weights):  # then nothing shows that the row is negligible
            self._pass_over([row[key] for key in table.keys], place, BEYOND)
        else:
            self.keys += len(table.keys)
        probability = _ZERO
        for column in table.weights:
            if column in row:
                scale = WIDE.divide(expected_number(sample[column]), expected_number(sample["probability"]))
                weight = self._check_extra_weight(row[column], place.key(column), WIDE.multiply(case_rest, scale))
                probability = WIDE.divide(weight, scale)
        other_values = {key: row[key] for key in row if key not in table.keys + table.weights}
        self._check_shape_only(other_values, sample, place)
        return probability

    def _compare_law(
        self, law: Document, items: list[Any] | Cells, expected: Document, place: Place, case_rest: Decimal
    ) -> Decimal:
        """Compare a probability law of the reply with the expected law, and return the right rest for the reply's cut.

        A law is a dict whose `probabilities` are P(first), P(first + 1) and so on. `items` are those of the reply's
        `law`. They are matched by the value that they belong to, and one that only one side has must be negligible.
        The value returned is `case_rest`, plus the probabilities that the reply omits, less those that it adds.
        """
        given_probabilities, is_complete = items_by_index(items)
        expected_probabilities = expected["probabilities"]
        first = whole_number(law.get("first"))
        self._pass_over_padding(items, given_probabilities, place)
        if first is None:
            # The two lists are then lined up at the end where the law is bounded. That is mostly their start.
            first = expected["first"]
            is_cut_below = place.quantity.endswith("time_to_request.probabilities") and expected["first"] < 0
            if is_cut_below and is_complete:
                first += len(expected_probabilities) - len(given_probabilities)

        def place_of(index: int | str, value: int) -> Place:
            """Return the place of P(value), which is item `index` of the law's list of probabilities."""
            return place.item(index, (value,), f"at the value {value}")

        unmatched = {(*place.at, first + index): given for index, given in given_probabilities.items()}
        expected_by_place = {
            place_of(index, expected["first"] + index): probability
            for index, probability in enumerate(expected_probabilities)
        }
        reply_rest = case_rest
        for item_place, omitted in self._compare_shared_and_yield_omitted(unmatched, expected_by_place, is_complete):
            reply_rest = WIDE.add(reply_rest, self._check_omitted_weight(item_place, omitted))
        for at, given in unmatched.items():
            value = at[-1]
            added = self._check_extra_weight(given, place_of(f"at {value}", value), case_rest)
            reply_rest = WIDE.subtract(reply_rest, added)
        return reply_rest

    def _check_omitted_weight(self, place: Place, expected: str) -> Decimal:
        """Record a probability or rate that the case lists and the reply omits, and return it as a number.

        The reply is taken to say zero, which is a fault unless zero is within the tolerance of `expected`.
        """
        expected_value = expected_number(expected)
        fault = None
        if not self.tolerance.allows(_ZERO, expected_value):
            fault = f"is not listed, but is {expected_value:.15g}"
        self.entries.append(Entry(place, _ZERO, expected_value, fault, listed=False))
        return expected_value

    def _check_extra_weight(self, given: Any, place: Place, upper_bound: Decimal) -> Decimal:
        """Record a probability or rate that the reply lists and the case lacks, and return it (0 if it is no number).

        It is a fault unless it lies between 0 and `upper_bound`, which is the total that the case cut off. The
        tolerance applies, except to a number that is given as exact.
        """
        entry = self._record_number(given, place)
        is_exact = self._exactness and self._exactness.is_claimed_by(given)
        tolerance = Tolerance(_ZERO, _ZERO) if is_exact else self.tolerance
        if entry.given is not None:
            nearest_allowed = min(max(entry.given, _ZERO), upper_bound)
            if not tolerance.allows(entry.given, nearest_allowed):
                allowed = f"at most {upper_bound:.3g}" if upper_bound else "0"
                entry.fault = f"is {entry.given:.15g}, but should be {allowed}"
        return entry.given or _ZERO

    def _check_shape_only(self, given: Any, sample: Any, place: Place) -> None:
        """Check that `given`, for which the case has no expected values, holds finite numbers nested as in `sample`.

        `sample` is the same part of another, expected row. The numbers are counted as not compared.
        """
        given_dict = unboxed(given)
        if isinstance(sample, dict) and isinstance(given_dict, dict):
            self._check_extra_keys(given_dict, sample, place)
            for key in sample:
                if key in given_dict:
                    self._check_shape_only(given_dict[key], sample[key], place.key(key))
            return
        items = as_list(given, sample) if sample and isinstance(sample, list) else None
        if items is not None:
            by_index, _ = items_by_index(items)
            for index, item in by_index.items():
                item_sample = sample[min(index, len(sample) - 1)]
                self._check_shape_only(item, item_sample, place.item(index, (index,), f"in place {index + 1}"))
        elif sample is None or sample == []:
            self._compare(given, sample, place)
        else:
            entry = self._record_number(given, place)
            if entry.given is not None:
                entry.is_checked = False  # it is kept because the diagnosis recomputes the reply's total from it
                self._pass_over(given, place, BEYOND)
