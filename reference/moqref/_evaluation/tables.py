"""The layout of a fixture's tables. The numbers come from the formula records, or from the fast path for tables."""

from collections.abc import Callable, Collection, Iterator
from fractions import Fraction
from functools import partial
from itertools import count, islice
from typing import Any, Protocol

from flint import arb

from moqref._engines.arithmetic.precision import NeedsMorePrecision
from moqref._model import limits
from moqref._model.errors import DisagreementError
from moqref._model.instance import Instance, recurrent_states
from moqref._results.documents import Document
from moqref._running.progress import track

NAMES = ("transition", "orders", "positions", "laws")
REST = Fraction(1, 10**12)  # an infinite table is listed until less than this probability is left
_TIE_RADIUS = 1e-24  # a ball that is this narrow and still overlaps REST is taken to equal it
_LENGTH_ALLOWANCE = 10  # a law that is incomplete after so many times the limit on its estimated length is wrong

Lengths = dict[tuple[Any, ...], int]
"""The number of listed entries of each infinite table, by the id of its formula and the arguments that are fixed."""


class Source(Protocol):
    """What computes the entries of one instance's tables, such as transition probabilities and costs per unit.

    It is either the compiled SymPy formulas, each of which is a *record* with an id, or code that is independent of
    them.
    """

    instance: Instance

    def __getitem__(self, id: str) -> Callable[..., Any]:
        """Return the function that computes the quantity of the formula record with this id, such as "eq-3"."""

    def number(self, value: Any, /) -> Any:
        """Return an integer or a fraction as the kind of number that this source computes with."""


class Tables:
    """Lays out an instance's tables as dicts and lists: transitions, orders, positions and the laws at each position.

    The numbers come from a `source`. A distribution with infinitely many values is listed until its *rest*, the
    probability of the values that are not listed, is below 1e-12. Any other distribution is listed whole. A position p
    is the P_0 at which the warehouse orders a unit, and the laws there are those of T_0, Δ, R_0, R_i and T_i. A ball is
    an interval that contains the true value.
    """

    def __init__(self, source: Source, lengths: Lengths | None = None) -> None:
        """Keep the source of the numbers, and the dict `lengths` that records where each infinite table is cut.

        A second source that is given the same dict lists the same entries, however wrong its numbers are.
        """
        self.source = source
        self.instance = source.instance
        self.warehouse = source.instance.warehouse
        self.lengths = {} if lengths is None else lengths
        # Under a finite law of demand, these are the largest R_0 at a position above 0, and the lowest position before
        # ordering. Under any other law there are no such bounds, and both are None.
        most = self.warehouse.demand.most
        self._most_later_demands = most and most - 1
        self._lowest_before_order = most and recurrent_states(self.warehouse)[0] - most

    def _is_negligible(self, rest: Any) -> bool:
        """Return whether this unlisted probability is below 1e-12. Raise `NeedsMorePrecision` if a ball cannot tell.

        No ball could show that a rest is exactly 1e-12, so a very narrow ball that overlaps it counts as not below it.
        """
        if isinstance(rest, arb) and rest.overlaps(self.source.number(REST)) and not rest.rad() < _TIE_RADIUS:
            raise NeedsMorePrecision("the length of a law")
        return bool(rest < self.source.number(REST))

    def _length(self, key: tuple[Any, ...], rests: Iterator[Any]) -> int:
        """Return how many entries of an infinite table to list: the fewest that leave a rest below 1e-12.

        `rests` yields the rest after 1, 2, ... entries. The answer is recorded under `key`, and a recorded answer is
        returned without reading `rests`. A `DisagreementError` is raised if the rest never gets small enough.
        """
        if key in self.lengths:
            return self.lengths[key]
        for length, rest in enumerate(islice(rests, _LENGTH_ALLOWANCE * limits.LAW_LENGTH), start=1):
            if self._is_negligible(rest):
                self.lengths[key] = length
                return length
        raise DisagreementError(f"{self.instance.source}: a law does not add up to one, so it is not given")

    def _law(self, id: str, given: tuple[int, ...], first: int, last: int | None, step: int = 1) -> Document:
        """Return a distribution as a dict of its lowest listed value `first`, its `probabilities`, and its `rest`.

        The probability of v is the formula `id` at the arguments (*given, v). The values v run from the argument
        `first` to `last`, in steps of 1 or -1. If `last` is None, they run until the rest is negligible. The
        probabilities are listed by ascending value, whatever the step is.
        """
        probability = partial(self.source[id], *given)
        probabilities: list[Any] = []

        def rests() -> Iterator[Any]:
            """Append the next value's probability to `probabilities`, yield 1 minus their sum, and so on for ever."""
            rest = self.source.number(1)
            for value in count(first, step):
                probabilities.append(probability(value))
                rest = rest - probabilities[-1]
                yield rest

        length = self._length((id, *given), rests()) if last is None else abs(last - first) + 1
        values = range(first, first + step * length, step)
        probabilities += map(probability, values[len(probabilities) :])  # those that `rests` has not computed
        rest = 1 - sum(probabilities) if last is None else self.source.number(0)
        return {"first": min(first, values[-1]), "probabilities": probabilities[::step], "rest": rest}

    def _later_demands_law(self, id: str, given: tuple[int, ...], p: int) -> Document:
        """Return the distribution of R_0 or R_i for a unit at position p, from the formula `id` with `given` arguments.

        For p ≤ 0 it ends at -p, because only so many demands follow the unit's demand before the unit is ordered.
        """
        return self._law(id, given, 0, self._most_later_demands if p > 0 else -p)

    def _retailer_laws(self, i: int, p: int) -> Document | None:
        """Return the distributions of R_i and T_i for a unit at position p, or None if retailer i has no demand."""
        retailer = self.instance.retailers[i - 1]
        if not retailer.demand_rate:
            return None
        # The customer has surely come if the retailer keeps no stock, or if all -p later demands are the retailer's,
        # they exhaust its stock, and they came in one period.
        has_all_demand = retailer.demand_rate == self.warehouse.demand_rate
        is_exhausted = has_all_demand and -p >= retailer.level and self.warehouse.level >= 0
        customer_has_come = retailer.level == 0 or is_exhausted
        return {
            "later_demands": self._later_demands_law("law-ri", (i, p), p),
            "time_to_demand": self._law("law-ti", (i, p), -1, -1 if customer_has_come else None),
        }

    def _laws(self, p: int) -> Document:
        """Return the distributions of T_0, the delay Δ, R_0, and each retailer's R_i and T_i, given P_0 = p."""
        lead_time = self.warehouse.lead_time
        if p > 0:
            time_to_request = self._law("law-t0", (p,), 0, None)
            delay = self._law("law-delay", (p,), 0, lead_time)
        elif p < 0 and self.warehouse.level < 0:  # the demand may have waited for any number of periods
            time_to_request = self._law("law-t0", (p,), -1, None, step=-1)
            delay = self._law("law-delay", (p,), lead_time + 1, None)
        else:  # the demand came in the period just before the order
            time_to_request = self._law("law-t0", (p,), -1, -1, step=-1)
            delay = self._law("law-delay", (p,), lead_time + 1, lead_time + 1)
        return {
            "time_to_request": time_to_request,
            "delay": delay,
            "later_demands": self._later_demands_law("law-r0", (p,), p),
            "retailers": [self._retailer_laws(i, p) for i in range(1, len(self.instance.retailers) + 1)],
        }

    def _position_row(self, p: int, names: Collection[str]) -> Document:
        """Return the row of the position p: the units per period that are ordered there, and P(P_0 = p).

        If `names` has "positions", the row also has a unit's costs. If it has "laws", it also has the distributions.
        """
        source = self.source
        row = {"position": p, "units_per_period": source["position-rate"](p), "probability": source["position-law"](p)}
        if "positions" in names:
            row["unit_cost"] = source["unit-cost-any"](p)
            row["warehouse_cost"] = source["eq-3"](p)
            row["retailer_costs"] = [source["eq-8"](i, p) for i in range(1, len(self.instance.retailers) + 1)]
        if "laws" in names:
            row["laws"] = self._laws(p)
        return row

    def _positions(self, names: Collection[str], chosen: range | None) -> Document:
        """Return a dict of the rows `positions`, ascending, and `positions_rest`, the probability of all others.

        The rows are those of the `chosen` positions that lie within the possible range, or by default all but a
        negligible rest. `names` says whether a row has the costs ("positions") and the distributions ("laws").
        """
        top = self.warehouse.states[-1]
        lowest = None if self._lowest_before_order is None else self._lowest_before_order + 1
        if chosen is None:
            law = self._law("position-law", (), top, lowest, step=-1)
            listed = range(law["first"], top + 1)
            rest = law["rest"]
        else:
            first = chosen.start if lowest is None else max(chosen.start, lowest)
            listed = range(first, min(chosen.stop, top + 1))
            rest = self.source.number(1) - sum(map(self.source["position-law"], listed))
        rows = [self._position_row(p, names) for p in track(listed, "position tables")]
        return {"positions": rows, "positions_rest": rest}

    def _orders(self) -> Document:
        """Return a dict of the rows `orders`, and `orders_rest`, the probability of an order that is not listed.

        A row holds y, q and P(Y = y, Q = q), the probability that a period has an order of q units that ends at the
        position y. The rows are sorted by y and q.
        """
        probability_below = self.source["law-x-tail"]
        order = self.source["order"]
        # These are positions before ordering.
        highest = self.warehouse.level - 1
        lowest = self._lowest_before_order
        if lowest is None:
            lowest = highest + 1 - self._length(("orders",), map(probability_below, count(highest, -1)))
        positions = range(highest, lowest - 1, -1)
        pairs = sorted((x + order(x), order(x)) for x in positions)
        rows = [{"position": y, "quantity": q, "probability": self.source["law-y-q"](y, q)} for y, q in pairs]
        return {"orders": rows, "orders_rest": probability_below(positions[-1])}

    def named(self, names: Collection[str], chosen: range | None = None) -> Document:
        """Return the tables with these `names`, as nested dicts with keys such as "positions" and "warehouse".

        The names are "transition" (the matrix), "orders" (their sizes), "positions" (a unit's costs), "laws", and
        "rates" for the positions without their costs. With `chosen`, only those positions are listed, and the rest is
        the probability of all others.
        """
        states = self.warehouse.states
        warehouse: Document = {}
        if "transition" in names:
            transition = self.source["transition-matrix"]
            warehouse["transition_matrix"] = [[transition(a, b) for b in states] for a in track(states, "matrix")]
        if "orders" in names:
            warehouse |= self._orders()
        tables: Document = {"warehouse": warehouse}
        if any(name in names for name in ("rates", "positions", "laws")):
            tables |= self._positions(names, chosen)
        return tables


def with_tables(evaluation: Document, tables: Document) -> Document:
    """Return a copy of an evaluation's dict with the `tables` added. The keys under "warehouse" are merged too."""
    return evaluation | tables | {"warehouse": evaluation["warehouse"] | tables["warehouse"]}
