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
REST = Fraction(1, 10**12)
Lengths = dict[tuple[Any, ...], int]


class Source(Protocol):
    """Functions by the id of their formula, in some arithmetic."""

    instance: Instance

    def __getitem__(self, id: str) -> Callable[..., Any]: ...
    def number(self, value: Any, /) -> Any: ...


class Tables:
    """An endless law is listed until its rest is below REST. `lengths` keeps where that was, so that a second source
    gives the same entries, however wrong its numbers are. What a finite law of demand bounds is listed whole."""

    def __init__(self, source: Source, lengths: Lengths | None = None) -> None:
        self.source, self.instance, self.warehouse = source, source.instance, source.instance.warehouse
        self.lengths = {} if lengths is None else lengths
        most = self.warehouse.demand.most
        self._most_later = most and most - 1
        self._lowest_before = most and recurrent_states(self.warehouse)[0] - most

    def _is_short(self, rest: Any) -> bool:
        """A rest may be REST itself, which no ball could show. It is then not below it."""
        if isinstance(rest, arb) and rest.overlaps(self.source.number(REST)) and not rest.rad() < 1e-24:
            raise NeedsMorePrecision("the length of a law")
        return bool(rest < self.source.number(REST))

    def _length(self, key: tuple[Any, ...], rests: Iterator[Any]) -> int:
        if key not in self.lengths:
            short = map(self._is_short, islice(rests, 10 * limits.LAW_LENGTH))
            length = next((place for place, is_short in enumerate(short, start=1) if is_short), None)
            if length is None:
                raise DisagreementError(f"{self.instance.source}: a law does not add up to one, so it is not given")
            self.lengths[key] = length
        return self.lengths[key]

    def _law(self, id: str, given: tuple[int, ...], first: int, last: int | None, step: int = 1) -> Document:
        """A law on first, first + step ..., to `last`, or without end. It is listed in ascending order."""
        probability, known = partial(self.source[id], *given), list[Any]()

        def rests() -> Iterator[Any]:
            rest = self.source.number(1)
            for value in count(first, step):
                known.append(probability(value))
                yield (rest := rest - known[-1])

        length = abs(last - first) + 1 if last is not None else self._length((id, *given), rests())
        known += map(probability, range(first + step * len(known), first + step * length, step))
        rest = self.source.number(0) if last is not None else 1 - sum(known)
        return {"first": min(first, first + step * (length - 1)), "probabilities": known[::step], "rest": rest}

    def _retailer_laws(self, i: int, p: int) -> Document | None:
        retailer = self.instance.retailers[i - 1]
        if not retailer.demand_rate:
            return None
        # The customer has surely come if the retailer keeps no stock, or if all -p later demands are its own,
        # they exhaust it, and they came in one period.
        alone = retailer.demand_rate == self.warehouse.demand_rate
        came = retailer.level == 0 or (alone and -p >= retailer.level and self.warehouse.level >= 0)
        return {
            "later_demands": self._law("law-ri", (i, p), 0, self._most_later if p > 0 else -p),
            "time_to_demand": self._law("law-ti", (i, p), -1, -1 if came else None),
        }

    def _laws(self, p: int) -> Document:
        lead_time, waits = self.warehouse.lead_time, p < 0 and self.warehouse.level < 0
        if p > 0:
            times, delays = self._law("law-t0", (p,), 0, None), self._law("law-delay", (p,), 0, lead_time)
        else:
            times = self._law("law-t0", (p,), -1, None if waits else -1, step=-1)
            delays = self._law("law-delay", (p,), lead_time + 1, None if waits else lead_time + 1)
        return {
            "time_to_request": times,
            "delay": delays,
            "later_demands": self._law("law-r0", (p,), 0, self._most_later if p > 0 else -p),
            "retailers": [self._retailer_laws(i, p) for i in range(1, len(self.instance.retailers) + 1)],
        }

    def _position(self, p: int, names: Collection[str]) -> Document:
        source, retailers = self.source, range(1, len(self.instance.retailers) + 1)
        row = {"position": p, "units_per_period": source["position-rate"](p), "probability": source["position-law"](p)}
        if "positions" in names:
            row |= {
                "unit_cost": source["unit-cost-any"](p),
                "warehouse_cost": source["eq-3"](p),
                "retailer_costs": [source["eq-8"](i, p) for i in retailers],
            }
        return row | ({"laws": self._laws(p)} if "laws" in names else {})

    def _positions(self, names: Collection[str], chosen: range | None) -> Document:
        top = self.warehouse.states[-1]
        if chosen is None:
            lowest = None if self._lowest_before is None else self._lowest_before + 1
            law = self._law("position-law", (), top, lowest, step=-1)
            listed, rest = range(law["first"], top + 1), law["rest"]
        else:
            first = chosen.start if self._lowest_before is None else max(chosen.start, self._lowest_before + 1)
            listed = range(first, min(chosen.stop, top + 1))
            rest = self.source.number(1) - sum(map(self.source["position-law"], listed))
        rows = [self._position(p, names) for p in track(listed, "position tables")]
        return {"positions": rows, "positions_rest": rest}

    def _orders(self) -> Document:
        """The law of (Y, Q) over the periods with an order, by ascending Y and Q."""
        rest, order, highest = self.source["law-x-tail"], self.source["order"], self.warehouse.level - 1
        if (lowest := self._lowest_before) is None:
            lowest = highest + 1 - self._length(("orders",), map(rest, count(highest, -1)))
        before = range(highest, lowest - 1, -1)
        pairs = sorted((x + order(x), order(x)) for x in before)
        rows = [{"position": y, "quantity": q, "probability": self.source["law-y-q"](y, q)} for y, q in pairs]
        return {"orders": rows, "orders_rest": rest(before[-1])}

    def named(self, names: Collection[str], chosen: range | None = None) -> Document:
        """The keys that the named tables add to `expected`. "rates" are the positions without their costs.

        With `chosen`, only those positions are listed, and the rest is the probability of all others.
        """
        states, warehouse = self.warehouse.states, {}
        if "transition" in names:
            transition = self.source["transition-matrix"]
            warehouse["transition_matrix"] = [[transition(a, b) for b in states] for a in track(states, "matrix")]
        if "orders" in names:
            warehouse |= self._orders()
        has_positions = any(name in names for name in ("rates", "positions", "laws"))
        return {"warehouse": warehouse} | (self._positions(names, chosen) if has_positions else {})


def with_tables(evaluation: Document, extra: Document) -> Document:
    return evaluation | extra | {"warehouse": evaluation["warehouse"] | extra["warehouse"]}
