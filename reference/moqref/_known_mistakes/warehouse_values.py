"""The matrix, the stationary law, the orders and rho, as an implementation with some mistakes would have them."""

from collections.abc import Iterable

import numpy as np
from flint import arb

from .._arithmetic.stationary import stationary_law
from .._base.instance import Instance, with_warehouse
from .._formulas.model import ball_model
from . import chains
from .catalog import Way
from .own_values import OwnValues, remembered
from .quantities import LAW, MATRIX, ORDERS, RATES
from .unit_costs import Array, model_with, table

Law = tuple[float, ...]
_MOST_STATES = 60  # for solving a wrong chain


def under_s_policy(instance: Instance) -> Instance:
    """Its law is that of S >= 0, shifted."""
    return with_warehouse(instance, policy="s", order_up_to=None)


def _distinct(arrays: Iterable[Array]) -> list[Array]:
    return list({np.round(array, 13).tobytes(): array for array in arrays}.values())


class WarehouseValues:
    def __init__(self, own: OwnValues) -> None:
        self._own = own
        self.true_law: Law = tuple(map(float, own.expected["warehouse"]["stationary"]))

    def ruled(self, s_policy: bool) -> Instance:
        return under_s_policy(self._own.instance) if s_policy else self._own.instance

    def matrices(self, way: Way) -> list[list[list[arb]]]:
        system = self.ruled(way.s_policy)
        if len(self._own.states) > _MOST_STATES:
            return []
        if way.transition:
            return [chains.printed_matrix(system)]
        entry, states = ball_model(system)["transition-matrix"], system.warehouse.states
        return [[[entry(a, b) for b in states] for a in states]]

    @remembered
    def solved_laws(self, way: Way) -> list[Law]:
        """From the implementation's own matrix, read either way round, if it gives one."""
        own = self._own
        if way.reused_law or (way.s_policy and not way.transition and MATRIX not in own.complete):
            return [tuple(map(float, stationary_law(under_s_policy(own.instance).warehouse)))]
        if MATRIX in own.complete:
            matrix = own.arrays[MATRIX].reshape(len(own.states), -1)
            if np.array_equal(matrix, np.array(own.expected["warehouse"]["transition_matrix"], dtype=float)):
                return [self.true_law]
            readings = (matrix, matrix.T) if len(matrix) <= _MOST_STATES else ()
            matrices = [[list(map(arb, row)) for row in reading.tolist()] for reading in readings]
        elif way.transition:
            matrices = self.matrices(way)
        else:
            return [self.true_law]
        laws = (np.array(list(map(float, law))) for matrix in matrices for law in chains.solutions(matrix))
        return [tuple(law.tolist()) for law in _distinct(laws)]

    def laws(self, way: Way) -> list[Law]:
        """What the later stages start from."""
        return [tuple(self._own.arrays[LAW].tolist())] if LAW in self._own.complete else self.solved_laws(way)

    def orders(self, s_policy: bool, law: Law) -> Array:
        formula = model_with(self.ruled(s_policy), law)["law-y-q"]
        return np.array([float(formula(*at)) for at in self._own.keys(ORDERS)])

    @remembered
    def rates_from_own_orders(self) -> list[Array]:
        if ORDERS not in self._own.complete:
            return []
        orders, positions = self._own.given[ORDERS], np.array(self._own.positions)
        ends, sizes = np.array(list(orders)).T[:, :, None]
        return [np.array(list(orders.values())) @ ((ends - sizes < positions) & (positions <= ends))]

    @remembered
    def rates(self, s_policy: bool, law: Law) -> list[Array]:
        """From the implementation's orders, from the ordering rule, and as P(Y >= p) - P(X >= p)."""
        own, found = self._own, self.rates_from_own_orders()
        if law == self.true_law and not s_policy and "positions" in own.expected:
            return [*found, own.true_column(RATES)]
        if len(law) != len(own.states):
            return found
        model, above = model_with(self.ruled(s_policy), law), np.array(own.states)[:, None] - np.array(own.positions)
        tails = table(model["demand-tail"], [0], [1], range(above.max() + 2))[0, 0]
        flow = np.array(law) @ np.where(above >= 0, tails[np.maximum(above, 0) + 1], 0)
        return _distinct([*found, table(model["position-rate"], own.positions), flow])
