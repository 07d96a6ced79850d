"""One case's reply as diagnosis sees it: which values are off at the printed precision, and what would give them."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction
from functools import cached_property

import numpy as np

from moqref._evaluation.position_scope import obstacle
from moqref._golden.check.compare.places import Entry, are_numbers
from moqref._golden.check.compare.quantities import has, quantities
from moqref._golden.check.compare.values import WIDE, Tolerance
from moqref._golden.check.compare.walk import Walk
from moqref._mistakes.predictor import Predictor, case_instance
from moqref._mistakes.quantities import LEVEL, RATES, RETAILER_COSTS, SHARES, TOTAL, UNIT_COST, WAREHOUSE_COST, At
from moqref._mistakes.reading import RIGHT, Array, Steps, Way
from moqref._model.policy import regime
from moqref._results.documents import Document

from .rounding import Printing
from .stages import STAGES, Stage

Regime = tuple[bool | str, ...]
_GROWTH = 10  # by how much a stage may magnify the rounding of its inputs


class Answer:
    """`off` are the faults, by quantity, that the rounding of the reply does not account for. It does for `rounded`."""

    def __init__(self, case: Document, walk: Walk, printing: Mapping[str, Printing]) -> None:
        self.case, self.id, self.instance, self._printing = case, case["id"], case_instance(case), printing
        self._reply, self.obstacle = walk.reply, obstacle(self.instance)
        self.entries: dict[str, list[Entry]] = defaultdict(list)
        self.off: dict[str, list[Entry]] = {}
        self.rounded: list[Entry] = []
        for entry in walk.entries:
            self.entries[quantity := entry.place.quantity].append(entry)
            if entry.fault and quantity in quantities():
                is_rounded = self._is_rounded(entry, walk.tolerance)
                (self.rounded if is_rounded else self.off.setdefault(quantity, [])).append(entry)
        usual = Tolerance()  # predictions are in float64
        self._relative = float(max(walk.tolerance.relative, usual.relative))
        self._absolute = float(max(walk.tolerance.absolute, usual.absolute))

    def _slack(self, entry: Entry) -> Decimal:
        if entry.given is None or not entry.listed or entry.is_fraction:
            return Decimal(0)
        return self._printing[entry.place.quantity].slack(entry.given)

    def _is_rounded(self, entry: Entry, tolerance: Tolerance) -> bool:
        if entry.given is None or entry.expected is None:
            return False
        return replace(tolerance, absolute=WIDE.add(tolerance.absolute, self._slack(entry))).allows(
            entry.given, entry.expected
        )

    def may_be(self, level: int, cost: float) -> bool:
        """Whether its S_0 and its total are these, as far as it gives them."""
        return all(entry.given == level for entry in self.entries.get(LEVEL, ())) and all(
            abs(float(entry.given or 0) - cost) <= self._absolute + self._relative * cost + float(self._slack(entry))
            for entry in self.entries.get(TOTAL, ())
        )

    @property
    def size(self) -> tuple[Fraction | int, ...]:
        warehouse = self.instance.warehouse
        return len(warehouse.states), len(self.instance.retailers), abs(warehouse.level), warehouse.lead_demand

    @property
    def regime(self) -> Regime:
        """Cases of one regime go through the same branches of a program. The paper treats S_0 = 0 apart."""
        warehouse = self.instance.warehouse
        kind = regime(warehouse.level, warehouse.moq).replace("below-edge", "below").replace("edge", "negative")
        if warehouse.level >= 0:
            kind = "positive" if warehouse.level else "zero"
        kind = kind if warehouse.reset == max(warehouse.level, 0) else warehouse.policy
        return bool(self.instance.retailers), kind, warehouse.demand.is_poisson, bool(self.obstacle)

    def offers(self, quantity: str) -> bool:
        """Whether the reply has it, even if the case has not."""
        return has(self._reply, quantity)

    def gives(self, stage: Stage) -> bool:
        return any(
            e.fault or (e.listed and e.expected is not None) for q in stage.quantities for e in self.entries.get(q, ())
        )

    def faults(self, stage: Stage) -> list[Entry]:
        return [entry for quantity in stage.quantities for entry in self.off.get(quantity, ())]

    def _own(self, quantity: str) -> dict[At, float]:
        """Where all values are right, ours stand in for them, free of the reply's rounding."""
        entries = self.entries.get(quantity, ())
        pairs = ((e.place.at, e.given if quantity in self.off or e.expected is None else e.expected) for e in entries)
        return {at: float(value) for at, value in pairs if value is not None}

    @cached_property
    def predictor(self) -> Predictor:
        own = {q: values for stage in STAGES for q in stage.quantities if (values := self._own(q))}
        left_out = {
            e.place.at for q in (RATES, SHARES) for e in self.entries.get(q, ()) if not e.listed or e.expected == 0
        }
        # A row that is left out, or that no unit takes, costs nothing.
        for quantity in own.keys() & {WAREHOUSE_COST, RETAILER_COSTS, UNIT_COST}:
            retailers = [(i,) for i in range(len(self.instance.retailers))] if quantity == RETAILER_COSTS else [()]
            own[quantity] = {at + i: 0.0 for at in left_out for i in retailers} | own[quantity]
        return Predictor(self.instance, self.case["expected"], own)

    def arrays(self, stage: Stage, quantity: str) -> tuple[Array, Array]:
        """The values in the order of a prediction, NaN where there is none, and how far each may be from it."""
        entries = {entry.place.at: entry for entry in self.entries[quantity] if entry.given is not None}
        found = [entries.get(at) for at in self.predictor.keys(quantity)]
        given = np.array([float(e.given) if e and e.given is not None else np.nan for e in found])
        slack = np.array([float(self._slack(e)) if e else 0 for e in found])
        noise = sum(self._noise(q) for earlier in stage.inputs for q in earlier.quantities if q in self.off)
        spread = _GROWTH * noise * np.nanmax(abs(given), initial=0)
        return given, self._absolute + self._relative * abs(given) + slack + spread

    def _noise(self, quantity: str) -> float:
        """The rounding of a quantity, as a part of its largest value."""
        entries = [entry for entry in self.entries[quantity] if entry.given]
        largest = max((abs(float(entry.given or 0)) for entry in entries), default=0)
        return float(max(map(self._slack, entries))) / largest if largest else 0


class Trial:
    """One stage of one case, against what each way of working would give from the reply's own earlier values."""

    def __init__(self, answer: Answer, stage: Stage) -> None:
        self.answer, self._predictor = answer, answer.predictor
        arrays = {q: answer.arrays(stage, q) for q in stage.quantities if answer.entries.get(q)}
        self._arrays = {q: (given, room) for q, (given, room) in arrays.items() if not np.isnan(given).all()}
        self._misses: dict[tuple[Steps, str], list[float]] = {}
        # A value that is no number, or that stands where the case has none, is beyond any prediction.
        places = {(q, at) for q in self._arrays for at in self._predictor.keys(q)}
        faults = answer.faults(stage)
        is_placed = not faults or any((entry.place.quantity, entry.place.at) in places for entry in faults)
        self.is_predictable = bool(self._arrays) and is_placed and are_numbers(faults)

    def _distances(self, way: Way, quantity: str) -> list[float]:
        """How far each candidate is from the reply, in units of what is allowed."""
        key = self._predictor.steps(way, quantity), quantity
        if key not in self._misses:
            given, room = self._arrays[quantity]
            with np.errstate(all="ignore"):
                gaps = [(abs(ours - given) / room)[~np.isnan(given)].max() for ours in self._predictor.predict(*key)]
            self._misses[key] = [float(gap) for gap in gaps if gap == gap]
        return self._misses[key]

    def changed_by(self, way: Way) -> list[str]:
        return [quantity for quantity in self._arrays if self._predictor.steps(way, quantity) != RIGHT]

    def has_prediction(self, way: Way = ()) -> bool:
        return self.is_predictable and all(self._distances(way, quantity) for quantity in self._arrays)

    def fits(self, way: Way = ()) -> bool:
        return self.is_predictable and all(min(self._distances(way, q), default=2) <= 1 for q in self._arrays)

    def shows(self, way: Way) -> bool:
        """Whether that way gives other values here than the right one, by every form of the formula."""
        pairs = ((self._distances(way, q), self._distances((), q)) for q in self.changed_by(way))
        return any(new and right and not np.isclose(np.c_[new], right, atol=1).any() for new, right in pairs)

    def contradicts(self, way: Way) -> bool:
        """Whether that way would change some value to one that the reply does not have."""
        return self.is_predictable and any(min(self._distances(way, q), default=0) > 1 for q in self.changed_by(way))

    def chance(self) -> tuple[float, int]:
        """How likely it is that a candidate as near as the right value fits by chance, and how many so far were."""
        gap, quantity = max((min(self._distances((), q), default=self._gap(q)), q) for q in self._arrays)
        rivals = {d for (_, q), misses in self._misses.items() if q == quantity for d in misses if d <= gap}
        return 1 / max(gap, 1), max(len(rivals), 1)

    def _gap(self, quantity: str) -> float:
        errors = [entry.weighted_error for entry in self.answer.off.get(quantity, ())]
        return max(errors, default=0) / np.nanmax(self._arrays[quantity][1])
