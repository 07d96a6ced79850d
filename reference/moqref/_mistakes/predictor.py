"""What an implementation would reply, given the steps that it takes and its own values at earlier stages.

Each quantity comes as a list of candidates, since formulas that agree on right values differ on wrong ones.
The list is empty where a reading gives no value, or where working it out would be slow.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from decimal import Context, Decimal
from functools import cached_property, partial
from itertools import product
from typing import Any

import numpy as np
from flint import arb

from moqref._engines.arithmetic.precision import NeedsMorePrecision, working_precision
from moqref._engines.arithmetic.stationary import stationary_law
from moqref._engines.compiler.runtime import Undefined
from moqref._engines.enclosures.lead_time import LeadTimeDemand
from moqref._evaluation.position_scope import obstacle
from moqref._input.validation import parse_instance
from moqref._model.errors import MoqrefError
from moqref._model.instance import Instance, with_levels, with_warehouse
from moqref._results.documents import Document

from .chains import solutions, under_s_policy
from .quantities import (
    LAW,
    MATRIX,
    ORDERS,
    RATES,
    RETAILER_COSTS,
    SHARES,
    TOTAL,
    UNIT_COST,
    WAREHOUSE_COST,
    At,
    values_at,
)
from .reading import ABOVE_ZERO, RIGHT, WAITING, Array, Steps, Way
from .unit_tables import BITS, CUT_BITS, Law, Tables, is_quick, model_with, remembered, table, tables_for

_NO_SOLUTION = (MoqrefError, NeedsMorePrecision, Undefined, ZeroDivisionError)  # a wrong reading need have none
_MOST_STATES = 60  # for solving a wrong chain
_HIGHEST = 700  # the position up to which V takes about a second


def case_instance(case: Document) -> Instance:
    """A case's instance at the levels of its expected values."""
    instance, own = parse_instance(case["instance"]), case["expected"]["warehouse"]
    instance = with_levels(instance, own["base_stock"], values_at(case["expected"], "retailers.base_stock"))
    return with_warehouse(instance, **{key: own[key] for key in instance.warehouse.levels})


def _float(value: Any) -> float:
    if isinstance(value, str) and "/" in value:  # its parts may be too long for a float, and for `int`
        value = Context(prec=50).divide(*map(Decimal, value.split("/")))
    return np.nan if value is None else float(value)


def _floats(document: Document, quantity: str) -> Array:
    return np.array(list(map(_float, values_at(document, quantity))))


def _only(steps: Steps, names: tuple[str, ...]) -> Steps:
    """Steps that come to the same for some values become the same, so that those are worked out once."""
    return Steps(**{name: getattr(steps, name) for name in names})


def _distinct(arrays: Iterable[Array]) -> list[Array]:
    return list({np.round(array, 13).tobytes(): array for array in arrays}.values())


class Predictor:
    """For one case. `given` has the implementation's values, by quantity and by state, position or retailer."""

    def __init__(self, instance: Instance, expected: Document, given: Mapping[str, Mapping[At, float]]) -> None:
        self._instance, self._expected, self._given = instance, expected, given
        warehouse, rows = instance.warehouse, expected.get("positions")
        lowest = rows[0]["position"] if rows else min(warehouse.level, 0) - warehouse.demand.cut(CUT_BITS)
        self._states, self._positions = warehouse.states, range(lowest, warehouse.states[-1] + 1)
        self._own = {q: np.array([values.get(at, np.nan) for at in self.keys(q)]) for q, values in given.items()}
        self._complete = {q for q, values in self._own.items() if values.size and not np.isnan(values).any()}
        self._rate, self._true_law = float(warehouse.demand_rate), tuple(self.truth(LAW).tolist())
        self._shares = np.array([float(r.demand_rate) / self._rate for r in instance.retailers] or [1])

    @remembered
    def keys(self, quantity: str) -> list[At]:
        """The places of a quantity's values, in the order of a prediction."""
        if quantity == ORDERS:
            return [(row["position"], row["quantity"]) for row in self._expected["warehouse"].get("orders", ())]
        retailers = range(len(self._instance.retailers))
        axes = {MATRIX: [self._states] * 2, LAW: [self._states], RETAILER_COSTS: [self._positions, retailers]}
        others = {"positions": [self._positions], "retailers": [retailers]}.get(quantity.partition(".")[0], [])
        return list(product(*axes.get(quantity, others)))

    @remembered
    def truth(self, quantity: str) -> Array:
        """The case's own values. There are none if it lacks their table."""
        return _floats(self._expected, quantity)

    @cached_property
    def _by_positions(self) -> bool:
        return not obstacle(self._instance) and is_quick(self._instance)

    @remembered
    def _open_steps(self, quantity: str) -> set[str]:
        """The steps that can show in a quantity, and that no own value before it has taken in."""
        earlier = self._complete - {quantity}
        if quantity in (MATRIX, WAREHOUSE_COST):
            return {"demand", "rule", "matrix", "layout"} if quantity == MATRIX else {"demand", "lead_times"}
        steps = {"demand", "rule", "layout"} if quantity == LAW else {"demand", "rule"}
        if LAW not in earlier:
            steps |= {"law"} if MATRIX in earlier else {"law", "matrix"}
        if quantity not in (LAW, ORDERS, RATES, SHARES):
            steps.add("lead_times")
        rests_on_shop = {
            RETAILER_COSTS: True,
            UNIT_COST: RETAILER_COSTS not in earlier,
            TOTAL: not earlier & {RETAILER_COSTS, UNIT_COST},
        }.get(quantity)
        if rests_on_shop and self._by_positions:
            steps |= {*ABOVE_ZERO, *WAITING}
        if quantity.startswith("retailers.") or (quantity == TOTAL and rests_on_shop):
            steps.add("method")
        return steps | {"surcharge"} if quantity == TOTAL else steps

    @remembered
    def _holds(self, where: Callable[[Instance], bool]) -> bool:
        return where(self._instance)

    def steps(self, way: Way, quantity: str) -> Steps:
        """What is left of a way in this quantity of this case."""
        shown = self._open_steps(quantity)
        return Steps(**{step: how for step, how, where in way if step in shown and self._holds(where)})

    @remembered
    def predict(self, steps: Steps, quantity: str) -> list[Array]:
        """The candidates, each in the order of `keys`."""
        if steps.surcharge:
            extra = steps.surcharge(self._instance)
            return [total + extra for total in self.predict(steps._replace(surcharge=None), TOTAL)]
        if steps.layout:
            shape = (len(self._states), -1) if quantity == MATRIX else -1
            return [steps.layout(v.reshape(shape)).ravel() for v in self.predict(steps._replace(layout=None), quantity)]
        found: list[Array] = []
        with working_precision(BITS), np.errstate(all="ignore"), suppress(*_NO_SOLUTION):
            found += map(np.ravel, self._candidates(steps, quantity))
        return [values for values in found if len(values) == len(self.keys(quantity))]

    def _candidates(self, steps: Steps, quantity: str) -> Iterator[Array]:
        ruled, chain = steps.system(self._instance), _only(steps, ("demand", "rule", "matrix", "law"))
        if quantity == MATRIX:
            yield from ([list(map(float, row)) for row in matrix] for matrix in self._matrices(chain))
        elif quantity == LAW:
            yield from self._laws(chain)
        elif quantity == WAREHOUSE_COST:
            yield from (costs for system in self._systems(steps) for costs in self._stored(system))
        else:
            for law in [tuple(self._own[LAW].tolist())] if LAW in self._complete else self._laws(chain):
                yield from self._from_law(steps, quantity, ruled, law)

    def _from_law(self, steps: Steps, quantity: str, ruled: Instance, law: Law) -> Iterator[Array]:
        if quantity == ORDERS:
            formula = model_with(ruled, law)["law-y-q"]
            yield [float(formula(*at)) for at in self.keys(ORDERS)]
        elif quantity in (RATES, SHARES):
            for rates in self._rates(ruled, law):
                yield from [rates] if quantity == RATES else [rates / self._rate, rates / rates.sum()]
        else:
            scheme = _only(steps, ("demand", *ABOVE_ZERO, *WAITING))
            for system in self._systems(_only(steps, ("demand", "rule", "lead_times"))):
                if quantity in (RETAILER_COSTS, UNIT_COST):
                    yield from (self._shop if quantity == RETAILER_COSTS else self._unit)(scheme, system, law)
                elif steps.method or _only(steps, ABOVE_ZERO + WAITING) == RIGHT:
                    yield _floats(self._by_lead_time(steps.method or LeadTimeDemand, system, law), quantity)
                if quantity == TOTAL and not steps.method:
                    yield from self._totals(
                        self._own_or(UNIT_COST, partial(self._unit, scheme, system, law)), ruled, law
                    )

    def _own_or(self, quantity: str, candidates: Callable[[], list[Array]]) -> list[Array]:
        """The own values as far as they go, and for the rest each candidate."""
        own = self._own.get(quantity)
        if quantity in self._complete:
            return [own]
        return candidates() if own is None else [np.where(np.isnan(own), np.ravel(c), own) for c in candidates()]

    @remembered
    def _systems(self, steps: Steps) -> list[Instance]:
        ruled = steps.system(self._instance)
        return steps.lead_times(ruled) if steps.lead_times else [ruled]

    def _matrices(self, steps: Steps) -> list[list[list[Any]]]:
        system = steps.system(self._instance)
        if len(self._states) > _MOST_STATES:
            return []
        if steps.matrix:
            return [steps.matrix(system)]
        entry, states = model_with(system, ())["transition-matrix"], system.warehouse.states
        return [[[entry(a, b) for b in states] for a in states]]

    @remembered
    def _laws(self, steps: Steps) -> list[Law]:
        """From the implementation's own matrix, read either way round, if it gives one."""
        if steps.law:
            return [tuple(map(float, steps.law(steps.system(self._instance))))]
        if MATRIX in self._complete:
            if np.array_equal(self._own[MATRIX], self.truth(MATRIX)):
                return [self._true_law]
            matrix = self._own[MATRIX].reshape(len(self._states), -1)
            both = (matrix, matrix.T) if len(matrix) <= _MOST_STATES else ()
            matrices = [[list(map(arb, row)) for row in rows.tolist()] for rows in both]
        elif steps.matrix:
            matrices = self._matrices(steps)
        elif steps == RIGHT:
            return [self._true_law]
        else:
            return [tuple(map(float, stationary_law(steps.system(self._instance).warehouse)))]
        laws = (np.array(list(map(float, law))) for matrix in matrices for law in solutions(matrix))
        return [tuple(law.tolist()) for law in _distinct(laws)]

    @cached_property
    def _rates_from_own_orders(self) -> list[Array]:
        if ORDERS not in self._complete:
            return []
        orders, positions = self._given[ORDERS], np.array(self._positions)
        ends, sizes = np.array(list(orders)).T[:, :, None]
        return [np.array(list(orders.values())) @ ((ends - sizes < positions) & (positions <= ends))]

    @remembered
    def _rates(self, ruled: Instance, law: Law) -> list[Array]:
        """From the implementation's orders, from the ordering rule, and as P(Y >= p) - P(X >= p)."""
        found = self._rates_from_own_orders
        if law == self._true_law and ruled == self._instance and self.truth(RATES).size:
            return [*found, self.truth(RATES)]
        if len(law) != len(self._states):
            return found
        model, above = model_with(ruled, law), np.array(self._states)[:, None] - np.array(self._positions)
        tails = table(model["demand-tail"], [0], [1], range(above.max() + 2))[0, 0]
        flow = np.array(law) @ np.where(above >= 0, tails[np.maximum(above, 0) + 1], 0)
        return _distinct([*found, table(model["position-rate"], self._positions), flow])

    @remembered
    def _by_lead_time(self, method: type[LeadTimeDemand], system: Instance, law: Law) -> Document:
        fitting = [x for x in (system, under_s_policy(system)) if len(x.warehouse.states) == len(law)]
        return method(fitting[0], list(map(arb, law))).evaluation() if fitting and any(law) else {}

    @remembered
    def _stored(self, system: Instance) -> list[Array]:
        if (
            system.warehouse.lead_time_demand == self._instance.warehouse.lead_time_demand
            and self.truth(WAREHOUSE_COST).size
        ):
            return [self.truth(WAREHOUSE_COST)]
        return [table(model_with(system, ())["eq-3"], self._positions)] if self._states[-1] <= _HIGHEST else []

    @remembered
    def _shop(self, steps: Steps, system: Instance, law: Law) -> list[Array]:
        """Pi by position and retailer. A single installation has its backlog cost in their place."""
        instance, is_true, waits = self._instance, law == self._true_law, system.warehouse.level < 0
        is_off = RATES in self._complete and not np.array_equal(self._own[RATES], self.truth(RATES))
        if (
            steps == RIGHT
            and system == instance
            and self.truth(UNIT_COST).size
            and not (waits and (is_off or not is_true))
        ):
            return [
                self.truth(RETAILER_COSTS) if instance.retailers else self.truth(UNIT_COST) - self.truth(WAREHOUSE_COST)
            ]
        if not self._by_positions or len(law) != len(self._states) or obstacle(system):
            return []
        theirs = tuple(self._own[RATES].tolist()) if is_off else ()
        tables = self._tables(steps.demand)
        below = tables.waiting(law).costs(_only(steps, WAITING), system, theirs, is_true)
        above = tables.above_zero(_only(steps, ABOVE_ZERO), system)
        return [np.concatenate([form, above]) for form in below]

    @remembered
    def _tables(self, demand: Callable[[Instance], Instance]) -> Tables:
        return tables_for(demand(self._instance), self._positions)

    def _unit(self, steps: Steps, system: Instance, law: Law) -> list[Array]:
        stored = self._own_or(WAREHOUSE_COST, lambda: self._stored(system))
        shop = self._own_or(RETAILER_COSTS, lambda: self._shop(steps, system, law))
        return [v + costs.reshape(len(v), -1) @ self._shares for v in stored for costs in shop]

    def _totals(self, units: list[Array], ruled: Instance, law: Law) -> Iterator[float]:
        """By positions. Eq. (2) itself goes from the orders to the total with no rho between."""
        if not units:
            return
        rates = [self._rate * self._own[SHARES]] if SHARES in self._complete else []
        if RATES in self._own or not rates:
            rates += self._own_or(RATES, lambda: self._rates(ruled, law))
        for rate in rates + self._rates_from_own_orders:  # a position that no unit takes has no cost
            yield from (rate @ np.where(rate, unit, 0) + self._beyond for unit in units)

    @cached_property
    def _beyond(self) -> float:
        """The positions that only the implementation lists, and the stock of retailers without demand."""
        rates, units = self._given.get(RATES, {}), self._given.get(UNIT_COST, {})
        further = sum(rates[at] * units[at] for at in rates.keys() & units.keys() if at[0] not in self._positions)
        return further + float(sum(r.holding_cost * r.level for r in self._instance.retailers if not r.demand_rate))
