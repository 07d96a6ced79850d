"""One case's reply as a diagnosis sees it: which of its values are wrong by more than their printing accounts for."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

import numpy as np

from moqref._evaluation.position_scope import obstacle
from moqref._golden.check.compare.places import Entry
from moqref._golden.check.compare.quantities import has, quantities
from moqref._golden.check.compare.values import WIDE, Tolerance
from moqref._golden.check.compare.walk import Walk
from moqref._mistakes.predictor import Predictor, case_instance
from moqref._mistakes.quantities import (
    LEVEL,
    RATES,
    RETAILER_COSTS,
    SHARES,
    TOTAL,
    UNIT_COST,
    WAREHOUSE_COST,
    Coordinates,
)
from moqref._mistakes.reading import Array
from moqref._model.instance import Instance
from moqref._model.policy import regime
from moqref._results.documents import Document

from .rounding import PrintedPrecision
from .stages import STAGES, Stage

# By how much a stage may magnify the rounding of its inputs. More would let wrong readings fit, and less would blame
# a stage for the rounding of an earlier one.
_ERROR_GROWTH = 10


class Regime(NamedTuple):
    """A class of cases that are likely to go through the same branches of a program."""

    has_retailers: bool
    ordering: str
    is_poisson: bool
    is_outside_position_scheme: bool


def _ordering_kind(instance: Instance) -> str:
    """Return where S_0 lies: "positive", "zero", "negative" (from -M+1 to -1) or "below" (-M+1).

    If the warehouse does not order as the refined policy would, return the name of its policy instead.
    """
    warehouse = instance.warehouse
    if warehouse.reset != max(warehouse.level, 0):
        return warehouse.policy
    if warehouse.level > 0:
        return "positive"
    if warehouse.level == 0:  # the paper treats this level apart
        return "zero"
    return "below" if regime(warehouse.level, warehouse.moq) == "below-edge" else "negative"


class Answer:
    """A tested program's reply to one test case, compared with the case's expected values.

    A quantity is a dotted path in the reply, such as "total_cost". A stage is one step of computing the cost, such as
    the transition matrix. To predict a stage is to compute what a program with given mistakes would report there.

    An entry is one value of the reply beside the expected one, and `entries` holds them by quantity. Of those that fail
    the check, `rounding_faults` are right to every digit printed, and `faults_by_quantity` has the rest. `obstacle`
    says why the paper's position scheme does not cover the case, or is None.
    """

    def __init__(self, case: Document, walk: Walk, precisions: Mapping[str, PrintedPrecision]) -> None:
        """Sort the entries of `walk`, the comparison of the reply, given how precisely each quantity is printed."""
        self.case = case
        self.id = case["id"]
        self.instance = case_instance(case)
        self.obstacle = obstacle(self.instance)
        self._precisions = precisions
        self._reply = walk.reply

        self.entries: dict[str, list[Entry]] = defaultdict(list)
        self.faults_by_quantity: dict[str, list[Entry]] = {}
        self.rounding_faults: list[Entry] = []
        for entry in walk.entries:
            quantity = entry.place.quantity
            self.entries[quantity].append(entry)
            if entry.fault and quantity in quantities():
                if self._is_right_but_for_rounding(entry, walk.tolerance):
                    self.rounding_faults.append(entry)
                else:
                    self.faults_by_quantity.setdefault(quantity, []).append(entry)

        # Predictions are in float64, so they are never held to a stricter tolerance than the default.
        default = Tolerance()
        self._relative_tolerance = float(max(walk.tolerance.relative, default.relative))
        self._absolute_tolerance = float(max(walk.tolerance.absolute, default.absolute))

    def _rounding_error(self, entry: Entry) -> Decimal:
        """Return the most by which printing can have changed the entry's value. It is zero unless that is a decimal."""
        if entry.given is None or not entry.listed or entry.is_fraction:
            return Decimal(0)
        return self._precisions[entry.place.quantity].rounding_error(entry.given)

    def _is_right_but_for_rounding(self, entry: Entry, tolerance: Tolerance) -> bool:
        """Return whether the entry would pass if `tolerance` were widened by the rounding of its printed value."""
        if entry.given is None or entry.expected is None:
            return False
        widened = replace(tolerance, absolute=WIDE.add(tolerance.absolute, self._rounding_error(entry)))
        return widened.allows(entry.given, entry.expected)

    def agrees_with(self, level: int, cost: float) -> bool:
        """Return whether the reply has S_0 = `level` and about this total `cost`. A value that it lacks agrees."""
        if any(entry.given != level for entry in self.entries.get(LEVEL, ())):
            return False
        tolerance = self._absolute_tolerance + self._relative_tolerance * cost
        return all(
            abs(float(entry.given or 0) - cost) <= tolerance + float(self._rounding_error(entry))
            for entry in self.entries.get(TOTAL, ())
        )

    @property
    def size(self) -> tuple[Fraction | int, ...]:
        """Return a key that sorts small cases first: the number of states, N, |S_0| and the mean lead-time demand."""
        warehouse = self.instance.warehouse
        return len(warehouse.states), len(self.instance.retailers), abs(warehouse.level), warehouse.lead_demand

    @property
    def regime(self) -> Regime:
        """Return the case's regime, a key that is equal for cases that go through the same branches of a program.

        It says whether there are retailers, where S_0 lies or which other policy is used, whether demand is Poisson,
        and whether the case is outside the position scheme.
        """
        return Regime(
            has_retailers=bool(self.instance.retailers),
            ordering=_ordering_kind(self.instance),
            is_poisson=self.instance.warehouse.demand.is_poisson,
            is_outside_position_scheme=bool(self.obstacle),
        )

    def reply_has(self, path: str) -> bool:
        """Return whether the reply has a value at the dotted `path`, even if the case has none to compare it with."""
        return has(self._reply, path)

    def case_has(self, path: str) -> bool:
        """Return whether the case has an expected value at the dotted `path`, whether or not the reply has one."""
        return has(self.case["expected"], path)

    def gives(self, stage: Stage) -> bool:
        """Return whether the reply reports something of `stage` that was checked: a compared value, or a faulty one."""
        return any(
            entry.fault or (entry.listed and entry.expected is not None)
            for quantity in stage.quantities
            for entry in self.entries.get(quantity, ())
        )

    def faults(self, stage: Stage) -> list[Entry]:
        """Return the entries of `stage` that fail the check by more than the rounding of their printed values."""
        return [entry for quantity in stage.quantities for entry in self.faults_by_quantity.get(quantity, ())]

    def _input_values(self, quantity: str) -> dict[Coordinates, float]:
        """Return the reply's values of `quantity` by their coordinates, for use in predicting later stages.

        Coordinates say which state, position or retailer a value belongs to. If the values are all right, the expected
        values stand in for them, since those are free of the reply's rounding.
        """
        is_wrong = quantity in self.faults_by_quantity
        values = {}
        for entry in self.entries.get(quantity, ()):
            value = entry.given if is_wrong or entry.expected is None else entry.expected
            if value is not None:
                values[entry.place.at] = float(value)
        return values

    @cached_property
    def predictor(self) -> Predictor:
        """Return the `Predictor` for this case, which predicts each stage from the reply's values at earlier stages."""
        reported = {}
        for stage in STAGES:
            for quantity in stage.quantities:
                if values := self._input_values(quantity):
                    reported[quantity] = values

        # At a position that the reply leaves out, or that no unit takes, a missing cost counts as zero.
        unused_positions = {
            entry.place.at
            for quantity in (RATES, SHARES)
            for entry in self.entries.get(quantity, ())
            if not entry.listed or entry.expected == 0
        }
        retailers = range(len(self.instance.retailers))
        for quantity in reported.keys() & {WAREHOUSE_COST, RETAILER_COSTS, UNIT_COST}:
            if quantity == RETAILER_COSTS:
                zeros = {(*position, retailer): 0.0 for position in unused_positions for retailer in retailers}
            else:
                zeros = dict.fromkeys(unused_positions, 0.0)
            reported[quantity] = zeros | reported[quantity]
        return Predictor(self.instance, self.case["expected"], reported)

    def values_and_tolerances(self, stage: Stage, quantity: str) -> tuple[Array, Array]:
        """Return two arrays: the reply's values of `quantity`, and how far a prediction may be from each and still fit.

        They are in the order of a prediction, with NaN where the reply has no number. A tolerance allows for the
        rounding of the value itself, and for that of any wrong earlier values from which `stage` is predicted.
        """
        by_coordinates = {entry.place.at: entry for entry in self.entries[quantity] if entry.given is not None}
        entries = [by_coordinates.get(at) for at in self.predictor.coordinates(quantity)]
        values = np.array([float(entry.given) if entry and entry.given is not None else np.nan for entry in entries])
        rounding = np.array([float(self._rounding_error(entry)) if entry else 0 for entry in entries])

        inputs = [path for earlier in stage.inputs for path in earlier.quantities]
        input_rounding = sum(self._relative_rounding(path) for path in inputs if path in self.faults_by_quantity)
        inherited = _ERROR_GROWTH * input_rounding * np.nanmax(abs(values), initial=0)
        return values, self._absolute_tolerance + self._relative_tolerance * abs(values) + rounding + inherited

    def _relative_rounding(self, quantity: str) -> float:
        """Return the largest rounding error of the printed values of `quantity`, divided by its largest value."""
        entries = [entry for entry in self.entries[quantity] if entry.given]
        largest = max((abs(float(entry.given or 0)) for entry in entries), default=0)
        return float(max(map(self._rounding_error, entries))) / largest if largest else 0
