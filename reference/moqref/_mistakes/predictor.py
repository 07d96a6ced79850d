"""What a program would reply to a case, given the steps that it takes and the values that it reports at earlier stages.

A prediction is a list of candidates, because formulas that agree on right inputs can differ on wrong ones. The list is
empty where the steps give no value, or where working it out would be slow.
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

from .chains import laws_by_each_solver, under_s_policy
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
    Coordinates,
    values_at,
)
from .reading import NONPOSITIVE_STEPS, POSITIVE_STEPS, RETAILER_COST_STEPS, RIGHT, Array, Steps, Variant
from .unit_tables import BITS, CUT_BITS, Law, Tables, cached_method, is_quick, model_with, tables_for, tabulate

_NO_SOLUTION = (MoqrefError, NeedsMorePrecision, Undefined, ZeroDivisionError)  # a wrong reading need not have one
_MOST_STATES = 60  # a larger chain is too slow to solve with every solver
_HIGHEST_POSITION = 700  # up to this position, V takes about a second
_DISTINCT_DECIMALS = 13  # candidates that agree to so many decimals differ only by the rounding of floats
_DIVISION_DIGITS = 50  # far more than a float holds


def case_instance(case: Document) -> Instance:
    """Return the instance of a corpus case, with its levels set to those in the case's expected values.

    A case is a stored test: an instance, a task and the right answers. For a case that asks for the best levels, these
    are the best levels.
    """
    instance = parse_instance(case["instance"])
    warehouse = case["expected"]["warehouse"]
    retailer_levels = values_at(case["expected"], "retailers.base_stock")
    instance = with_levels(instance, warehouse["base_stock"], retailer_levels)
    return with_warehouse(instance, **{key: warehouse[key] for key in instance.warehouse.levels})


def _to_float(value: Any) -> float:
    """Return a number, a decimal string or a fraction such as "3/4" as a float. None gives NaN."""
    if value is None:
        return np.nan
    if isinstance(value, str) and "/" in value:
        # The numerator and the denominator may be too long for a float, and even for `int`.
        numerator, denominator = map(Decimal, value.split("/"))
        return float(Context(prec=_DIVISION_DIGITS).divide(numerator, denominator))
    return float(value)


def _floats_at(document: Document, quantity: str) -> Array:
    """Return the values at the dotted path `quantity` of `document` as a flat array of floats, empty if it has none."""
    return np.array([_to_float(value) for value in values_at(document, quantity)])


def _distinct(arrays: Iterable[Array]) -> list[Array]:
    """Return the arrays without duplicates. Two arrays count as the same if they are equal to 13 decimals."""
    by_rounded_values = {np.round(array, _DISTINCT_DECIMALS).tobytes(): array for array in arrays}
    return list(by_rounded_values.values())


class Predictor:
    """Predicts the values that a program with given mistakes would report for one case.

    A case is a test instance with its right, or expected, values. A `quantity` is a dotted path in the program's JSON
    reply, such as "total_cost". `Steps` say how the program carries out each step of the computation, such as building
    the transition matrix, and a `variant` is a tuple of changes that each make one step wrong. Where the program has
    reported an earlier quantity, a prediction starts from those values. A prediction is a list of candidates, since
    there may be several plausible ways to compute the same thing. rho(p) is the mean number of units per period that
    the warehouse orders at position p. V, Pi_i and C are the paper's costs of a unit by its position: at the warehouse,
    at retailer i, and in all.
    """

    def __init__(
        self, instance: Instance, expected: Document, reported: Mapping[str, Mapping[Coordinates, float]]
    ) -> None:
        """Take the case's instance, its `expected` values, and the program's values by quantity and coordinates."""
        warehouse = instance.warehouse
        self._instance = instance
        self._expected = expected
        self._states = warehouse.states
        rows = expected.get("positions")
        lowest_position = rows[0]["position"] if rows else min(warehouse.level, 0) - warehouse.demand.cut(CUT_BITS)
        self._positions = range(lowest_position, warehouse.states[-1] + 1)

        self._reported = reported
        # The same values in the order of a prediction, with NaN where the program reports none.
        self._reported_arrays = {
            quantity: np.array([values.get(at, np.nan) for at in self.coordinates(quantity)])
            for quantity, values in reported.items()
        }
        self._fully_reported = {
            quantity for quantity, values in self._reported_arrays.items() if values.size and not np.isnan(values).any()
        }

        self._true_law = tuple(self.expected(LAW).tolist())
        self._demand_rate = float(warehouse.demand_rate)
        demand_shares = [float(retailer.demand_rate) / self._demand_rate for retailer in instance.retailers]
        self._demand_shares = np.array(demand_shares or [1])

    @cached_method
    def coordinates(self, quantity: str) -> list[Coordinates]:
        """Return the coordinates of each value of `quantity`, in the order in which a prediction lists the values.

        Examples are (a, b) in the matrix, (position, retailer index) for Pi_i, and the one tuple () for the total.
        """
        retailers = range(len(self._instance.retailers))
        if quantity == ORDERS:
            return [(row["position"], row["quantity"]) for row in self._expected["warehouse"].get("orders", ())]
        if quantity == MATRIX:
            return list(product(self._states, self._states))
        if quantity == LAW:
            return [(state,) for state in self._states]
        if quantity == RETAILER_COSTS:
            return list(product(self._positions, retailers))
        table = quantity.partition(".")[0]
        if table == "positions":
            return [(position,) for position in self._positions]
        if table == "retailers":
            return [(retailer,) for retailer in retailers]
        return [()]

    @cached_method
    def expected(self, quantity: str) -> Array:
        """Return the case's right values of `quantity` as a flat array. It is empty if the case lacks that table."""
        return _floats_at(self._expected, quantity)

    @cached_property
    def _can_tabulate_retailer_costs(self) -> bool:
        """Return whether the paper's method by positions covers the instance, and Pi_i is quick to tabulate by it."""
        return not obstacle(self._instance) and is_quick(self._instance)

    @cached_method
    def _relevant_steps(self, quantity: str) -> set[str]:
        """Return the names of the steps that can affect the prediction of `quantity`.

        A step is left out if its effect is already in an earlier quantity that the program has reported in full. For
        example, if the stationary law is reported, the step "matrix" no longer matters to the total cost.
        """
        if quantity == MATRIX:
            return {"demand", "rule", "matrix", "layout"}
        if quantity == WAREHOUSE_COST:
            return {"demand", "lead_times"}

        reported = self._fully_reported - {quantity}
        names = {"demand", "rule"}
        if quantity == LAW:
            names.add("layout")
        if LAW not in reported:
            names.add("law")
            if MATRIX not in reported:
                names.add("matrix")
        if quantity not in (LAW, ORDERS, RATES, SHARES):
            names.add("lead_times")

        if quantity == UNIT_COST:
            needs_retailer_costs = RETAILER_COSTS not in reported
        elif quantity == TOTAL:
            needs_retailer_costs = RETAILER_COSTS not in reported and UNIT_COST not in reported
        else:
            needs_retailer_costs = quantity == RETAILER_COSTS
        if needs_retailer_costs and self._can_tabulate_retailer_costs:
            names.update(RETAILER_COST_STEPS)
        if quantity.startswith("retailers.") or (quantity == TOTAL and needs_retailer_costs):
            names.add("method")
        if quantity == TOTAL:
            names.add("surcharge")
        return names

    @cached_method
    def _holds(self, condition: Callable[[Instance], bool]) -> bool:
        """Return whether `condition` is true of the case's instance. Each condition is evaluated only once."""
        return condition(self._instance)

    def steps(self, variant: Variant, quantity: str) -> Steps:
        """Return the steps of a program that makes the changes in `variant`, as far as they matter to `quantity`.

        A change is dropped if it does not apply to this instance, or cannot affect the prediction of the quantity.
        """
        relevant = self._relevant_steps(quantity)
        return Steps(
            **{step: replacement for step, replacement, applies in variant if step in relevant and self._holds(applies)}
        )

    @cached_method
    def predict(self, steps: Steps, quantity: str) -> list[Array]:
        """Return the candidates for the values of `quantity` from a program with these `steps`.

        Each is a flat array in the order of `coordinates`. The list is empty if no prediction can be made.
        """
        if steps.surcharge:
            surcharge = steps.surcharge(self._instance)
            return [total + surcharge for total in self.predict(steps._replace(surcharge=None), TOTAL)]
        if steps.layout:
            shape = (len(self._states), -1) if quantity == MATRIX else -1
            in_right_layout = self.predict(steps._replace(layout=None), quantity)
            return [steps.layout(values.reshape(shape)).ravel() for values in in_right_layout]
        candidates = []
        # If one candidate has no solution, those before it are kept.
        with working_precision(BITS), np.errstate(all="ignore"), suppress(*_NO_SOLUTION):
            for values in self._candidates(steps, quantity):
                candidates.append(np.ravel(values))
        return [values for values in candidates if len(values) == len(self.coordinates(quantity))]

    def _candidates(self, steps: Steps, quantity: str) -> Iterator[Array]:
        """Yield each candidate for `quantity` under these `steps`, not yet flattened or checked for its length."""
        assumed = steps.assumed_instance(self._instance)
        chain_steps = steps.only("demand", "rule", "matrix", "law")
        if quantity == MATRIX:
            for matrix in self._matrices(chain_steps):
                yield [list(map(float, row)) for row in matrix]
        elif quantity == LAW:
            yield from self._laws(chain_steps)
        elif quantity == WAREHOUSE_COST:
            for system in self._systems(steps):
                yield from self._warehouse_costs(system)
        elif LAW in self._fully_reported:
            reported_law = tuple(self._reported_arrays[LAW].tolist())
            yield from self._candidates_from_law(steps, quantity, assumed, reported_law)
        else:
            for law in self._laws(chain_steps):
                yield from self._candidates_from_law(steps, quantity, assumed, law)

    def _candidates_from_law(self, steps: Steps, quantity: str, assumed: Instance, law: Law) -> Iterator[Array]:
        """Yield each candidate for a quantity that is computed from the stationary law, taking `law` as that law.

        `assumed` is the instance with the demand and the ordering rule that the program assumes.
        """
        if quantity == ORDERS:
            order_probability = model_with(assumed, law)["law-y-q"]
            yield [float(order_probability(*at)) for at in self.coordinates(ORDERS)]
        elif quantity == RATES:
            yield from self._rates(assumed, law)
        elif quantity == SHARES:
            for rates in self._rates(assumed, law):
                yield rates / self._demand_rate
                yield rates / rates.sum()
        else:
            for system in self._systems(steps.only("demand", "rule", "lead_times")):
                yield from self._cost_candidates(steps, quantity, assumed, system, law)

    def _cost_candidates(
        self, steps: Steps, quantity: str, assumed: Instance, system: Instance, law: Law
    ) -> Iterator[Array]:
        """Yield each candidate for Pi_i, C, the total cost or a measure of stock or service, under the given `law`.

        `assumed` is the instance with the program's demand and ordering rule, and `system` has its lead times too.
        The total is computed from the lead-time demand and by positions, as far as the `steps` allow each.
        """
        cost_steps = steps.only("demand", *RETAILER_COST_STEPS)
        if quantity == RETAILER_COSTS:
            yield from self._retailer_costs(cost_steps, system, law)
            return
        if quantity == UNIT_COST:
            yield from self._unit_costs(cost_steps, system, law)
            return
        if steps.method or steps.only(*RETAILER_COST_STEPS) == RIGHT:
            evaluation = self._lead_time_evaluation(steps.method or LeadTimeDemand, system, law)
            yield _floats_at(evaluation, quantity)
        if quantity == TOTAL and not steps.method:
            unit_costs = self._reported_or_predicted(UNIT_COST, partial(self._unit_costs, cost_steps, system, law))
            yield from self._totals_by_positions(unit_costs, assumed, law)

    def _reported_or_predicted(self, quantity: str, predict: Callable[[], list[Array]]) -> list[Array]:
        """Return the candidates for `quantity` as an input of a later stage, preferring the program's reported values.

        If it reports them all, they are the only candidate. Otherwise each candidate from `predict()` fills the gaps.
        """
        reported = self._reported_arrays.get(quantity)
        if quantity in self._fully_reported:
            return [reported]
        if reported is None:
            return predict()
        return [np.where(np.isnan(reported), np.ravel(predicted), reported) for predicted in predict()]

    @cached_method
    def _systems(self, steps: Steps) -> list[Instance]:
        """Return each instance that the program may in effect be solving, with its demand, rule and lead times."""
        assumed = steps.assumed_instance(self._instance)
        return steps.lead_times(assumed) if steps.lead_times else [assumed]

    def _matrices(self, steps: Steps) -> list[list[list[Any]]]:
        """Return a list of the one transition matrix that these `steps` give, or an empty list for too many states."""
        system = steps.assumed_instance(self._instance)
        if len(self._states) > _MOST_STATES:
            return []
        if steps.matrix:
            return [steps.matrix(system)]
        entry = model_with(system, ())["transition-matrix"]
        states = system.warehouse.states
        return [[[entry(a, b) for b in states] for a in states]]

    @cached_method
    def _laws(self, steps: Steps) -> list[Law]:
        """Return the candidates for the stationary law of a program with these `steps`.

        A wrong matrix is solved with every solver. If the program reports a wrong matrix, that matrix and its
        transpose are the ones solved, unless the steps supply a law without any matrix.
        """
        if steps.law:
            return [tuple(map(float, steps.law(steps.assumed_instance(self._instance))))]
        if MATRIX in self._fully_reported:
            if np.array_equal(self._reported_arrays[MATRIX], self.expected(MATRIX)):
                return [self._true_law]
            if len(self._states) > _MOST_STATES:
                return []
            reported = self._reported_arrays[MATRIX].reshape(len(self._states), -1)
            matrices = [[list(map(arb, row)) for row in matrix.tolist()] for matrix in (reported, reported.T)]
        elif steps.matrix:
            matrices = self._matrices(steps)
        elif steps == RIGHT:
            return [self._true_law]
        else:
            return [tuple(map(float, stationary_law(steps.assumed_instance(self._instance).warehouse)))]
        laws = (np.array(list(map(float, law))) for matrix in matrices for law in laws_by_each_solver(matrix))
        return [tuple(law.tolist()) for law in _distinct(laws)]

    @cached_property
    def _rates_from_reported_orders(self) -> list[Array]:
        """Return a list of one array: rho(p) as the sum of the reported P(Y = y, Q = q) over y - q < p <= y.

        The list is empty unless the program reports that law in full.
        """
        if ORDERS not in self._fully_reported:
            return []
        orders = self._reported[ORDERS]
        positions = np.array(self._positions)
        ends, sizes = np.array(list(orders)).T[:, :, None]  # the columns of y and of q
        covers_position = (ends - sizes < positions) & (positions <= ends)
        return [np.array(list(orders.values())) @ covers_position]

    @cached_method
    def _rates(self, assumed: Instance, law: Law) -> list[Array]:
        """Return the candidates for rho by position, for the instance `assumed` with the stationary law `law`.

        There are three ways to it, which can differ under a wrong law: from the orders that the program reports, from
        the ordering rule, and as P(Y >= p) - P(Y - D >= p), where D is one period's demand.
        """
        from_orders = self._rates_from_reported_orders
        if law == self._true_law and assumed == self._instance and self.expected(RATES).size:
            return [*from_orders, self.expected(RATES)]
        if len(law) != len(self._states):
            return from_orders
        model = model_with(assumed, law)
        distances = np.array(self._states)[:, None] - np.array(self._positions)  # y - p
        demand_at_least = tabulate(model["demand-tail"], [0], [1], range(distances.max() + 2))[0, 0]
        falls_below_position = np.where(distances >= 0, demand_at_least[np.maximum(distances, 0) + 1], 0)
        from_demand = np.array(law) @ falls_below_position
        from_rule = tabulate(model["position-rate"], self._positions)
        return _distinct([*from_orders, from_rule, from_demand])

    @cached_method
    def _lead_time_evaluation(self, method: type[LeadTimeDemand], system: Instance, law: Law) -> Document:
        """Return the costs and measures that `method` computes from the lead-time demand of `system`, under `law`.

        If the law does not have one entry per state of the system, it is tried on the states of the S policy. The
        result is empty if that fails too, or if the law is all zeros.
        """
        for candidate in (system, under_s_policy(system)):
            if len(candidate.warehouse.states) == len(law) and any(law):
                return method(candidate, list(map(arb, law))).evaluation()
        return {}

    @cached_method
    def _warehouse_costs(self, system: Instance) -> list[Array]:
        """Return a list of one array: V by position for `system`. The list is empty if computing that would be slow."""
        has_right_demand = system.warehouse.lead_time_demand == self._instance.warehouse.lead_time_demand
        if has_right_demand and self.expected(WAREHOUSE_COST).size:
            return [self.expected(WAREHOUSE_COST)]
        if self._states[-1] > _HIGHEST_POSITION:
            return []
        return [tabulate(model_with(system, ())["eq-3"], self._positions)]

    @cached_method
    def _retailer_costs(self, steps: Steps, system: Instance, law: Law) -> list[Array]:
        """Return the candidates for Pi_i by position and retailer, for `system` under the stationary law `law`.

        For a single installation they hold a unit's backlog cost. The list is empty if the position scheme does not
        apply, if it would be slow, or if the law has the wrong length.
        """
        has_true_law = law == self._true_law
        has_wrong_rates = RATES in self._fully_reported and not np.array_equal(
            self._reported_arrays[RATES], self.expected(RATES)
        )
        # Pi_i depends on the stationary law and on rho only if S_0 < 0.
        has_wrong_inputs = system.warehouse.level < 0 and (has_wrong_rates or not has_true_law)
        if steps == RIGHT and system == self._instance and self.expected(UNIT_COST).size and not has_wrong_inputs:
            if self._instance.retailers:
                return [self.expected(RETAILER_COSTS)]
            return [self.expected(UNIT_COST) - self.expected(WAREHOUSE_COST)]
        if not self._can_tabulate_retailer_costs or len(law) != len(self._states) or obstacle(system):
            return []

        reported_rates = tuple(self._reported_arrays[RATES].tolist()) if has_wrong_rates else ()
        tables = self._tables(steps.demand)
        nonpositive_steps = steps.only(*NONPOSITIVE_STEPS)
        nonpositive_candidates = tables.nonpositive(law).costs(nonpositive_steps, system, reported_rates, has_true_law)
        positive = tables.positive_costs(steps.only(*POSITIVE_STEPS), system)
        return [np.concatenate([nonpositive, positive]) for nonpositive in nonpositive_candidates]

    @cached_method
    def _tables(self, with_assumed_demand: Callable[[Instance], Instance]) -> Tables:
        """Return the tables from which Pi_i is computed, for the case's instance with the program's law of demand.

        They hold the joint law of T_0 and R_0, and a unit's cost given its delay and R_0. `with_assumed_demand` takes
        an instance to the one with the program's demand.
        """
        return tables_for(with_assumed_demand(self._instance), self._positions)

    def _unit_costs(self, steps: Steps, system: Instance, law: Law) -> list[Array]:
        """Return the candidates for C = V + sum of (lambda_i / lambda_0) Pi_i by position, for `system` under `law`.

        V and Pi_i are those that the program reports, and are predicted where it reports none.
        """
        warehouse_candidates = self._reported_or_predicted(WAREHOUSE_COST, partial(self._warehouse_costs, system))
        retailer_candidates = self._reported_or_predicted(
            RETAILER_COSTS, partial(self._retailer_costs, steps, system, law)
        )
        return [
            warehouse_costs + retailer_costs.reshape(len(warehouse_costs), -1) @ self._demand_shares
            for warehouse_costs, retailer_costs in product(warehouse_candidates, retailer_candidates)
        ]

    def _totals_by_positions(self, unit_cost_candidates: list[Array], assumed: Instance, law: Law) -> Iterator[float]:
        """Yield the total cost, the sum of rho(p) C(p) plus any cost outside the table, for each candidate rho and C.

        rho is taken from what the program reports, or else predicted for the instance `assumed` under `law`.
        """
        if not unit_cost_candidates:
            return
        rate_candidates = []
        if SHARES in self._fully_reported:
            rate_candidates.append(self._demand_rate * self._reported_arrays[SHARES])
        if RATES in self._reported_arrays or not rate_candidates:
            rate_candidates += self._reported_or_predicted(RATES, partial(self._rates, assumed, law))
        # Eq. (2) goes straight from the orders to the total, so a program's total need not use the rho that it reports.
        rate_candidates += self._rates_from_reported_orders
        for rates, unit_costs in product(rate_candidates, unit_cost_candidates):
            # A position that no unit takes adds nothing, even if its cost is NaN.
            yield rates @ np.where(rates != 0, unit_costs, 0) + self._cost_outside_table

    @cached_property
    def _cost_outside_table(self) -> float:
        """Return the cost per period that the case's table of positions does not cover.

        It is rho(p) C(p) at the positions that only the program lists, plus h_i S_i for each retailer without demand.
        """
        rates = self._reported.get(RATES, {})
        unit_costs = self._reported.get(UNIT_COST, {})
        further_positions = [at for at in rates.keys() & unit_costs.keys() if at[0] not in self._positions]
        further_cost = sum(rates[at] * unit_costs[at] for at in further_positions)
        idle_retailers = [retailer for retailer in self._instance.retailers if not retailer.demand_rate]
        return further_cost + float(sum(retailer.holding_cost * retailer.level for retailer in idle_retailers))
