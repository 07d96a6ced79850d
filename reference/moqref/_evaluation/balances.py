"""Consistency checks that tables must pass, whatever computed them: signs, sums, and means over all positions.

The means are compared with measures from the lead-time-demand formula, which does not use positions. Where a table is
cut, the allowance is far above what its rest can hold, and far below what a mistake would move.
"""

from collections.abc import Callable, Iterator, Sequence

from flint import arb, fmpq

from moqref._engines.arithmetic.distribution import tabulated
from moqref._engines.arithmetic.numbers import BALLS
from moqref._engines.arithmetic.precision import ball, up_to
from moqref._model.errors import DisagreementError
from moqref._model.instance import Instance, Site
from moqref._results.documents import Document, map_leaves

from .tables import REST

ZERO = BALLS.zero
dot = BALLS.dot

# Generous factors on rough estimates of what the unlisted entries add. Smaller ones could refuse a right table.
_COST_ALLOWANCE = 1000
_MEAN_ALLOWANCE = 10**6

Check = tuple[str, arb, arb | int]
"""What is compared, its value in the tables, and the value that it must have."""


def _probability_checks(what: str, probabilities: Sequence[arb], total: arb | int = 1) -> Iterator[Check]:
    """Yield the checks that none of the probabilities is negative, and that they add up to `total`.

    A check is a triple of a description, the value in the tables, and the required value. `what` names the list.
    """
    yield f"the negative entries of {what}", arb(sum(p < 0 for p in probabilities)), 0
    yield f"the sum of {what}", sum(probabilities, ZERO), total


def _matrix_checks(warehouse: Document) -> Iterator[Check]:
    """Yield the checks that each row of the transition matrix is a distribution, and that α is stationary under it.

    A check is (description, value found, required value). `warehouse` is the warehouse's part of an evaluation.
    """
    states = warehouse["states"]
    matrix = warehouse["transition_matrix"]
    law = warehouse["stationary"]
    for state, row in zip(states, matrix, strict=True):
        entries = [entry for entry in row if entry is not ZERO]
        yield from _probability_checks(f"the transitions from {state}", entries)
    columns = zip(*matrix, strict=True)
    for state, column, probability in zip(states, columns, law, strict=True):
        yield f"the flow into state {state}", dot(law, column), probability


def _order_checks(warehouse: Document, site: Site, moq: int) -> Iterator[Check]:
    """Yield the checks that the listed orders add up to the probability of an order, and to λ_0 units per period.

    A check is (description, value found, required value). `warehouse` is the warehouse's part of an evaluation, which
    lists P(Y = y, Q = q) for orders of q units that end at y. `site` holds the warehouse's parameters.
    """
    rows = warehouse["orders"]
    rest = warehouse["orders_rest"]
    probabilities = [*(row["probability"] for row in rows), rest]
    yield from _probability_checks("the orders", probabilities, warehouse["order_probability"])
    # Past any point, demand goes on by at most its mean plus its variance over the mean, on average.
    unlisted_size = max(row["quantity"] for row in rows) + moq + ball(site.demand_rate + site.demand.variance_to_mean)
    ordered = sum((row["quantity"] * row["probability"] for row in rows), up_to(rest * unlisted_size))
    yield "the units ordered per period", ordered, ball(site.demand_rate)


def _cost_checks(result: Document, instance: Instance) -> Iterator[Check]:
    """Yield the checks that the costs per unit, times the units per period at each position, give the costs per period.

    A check is (description, value found, required value). `result` is an evaluation with a row for each position p_0 at
    which the warehouse orders units. There is one check for the warehouse, one for each retailer with demand, and one
    for the total.
    """
    warehouse = instance.warehouse
    rows = result["positions"]
    rates = [row["units_per_period"] for row in rows]
    unlisted_rate = result["positions_rest"] * ball(warehouse.demand_rate)
    # A generous estimate of the delay of a unit at an unlisted position.
    long_delay = warehouse.lead_time + 4 + 2 * abs(warehouse.level) / ball(warehouse.demand_rate)

    warehouse_costs = [row["warehouse_cost"] for row in rows]
    by_positions = dot(rates, warehouse_costs) + up_to(unlisted_rate * warehouse_costs[0])
    required = ball(warehouse.holding_cost) * result["warehouse"]["on_hand"]
    yield "the warehouse's holding cost", by_positions, required

    # What the listed positions lack of the total: the unlisted positions, and the stock of retailers without demand.
    unit_estimate = warehouse_costs[0] + ball(warehouse.backlog_cost) * long_delay
    missing = up_to(_COST_ALLOWANCE * unlisted_rate * unit_estimate)
    for i, (retailer, measures) in enumerate(zip(instance.retailers, result["retailers"], strict=True)):
        holding = ball(retailer.holding_cost)
        backlog = ball(retailer.backlog_cost)
        share = ball(retailer.demand_rate / warehouse.demand_rate)
        if not retailer.demand_rate:
            missing += holding * retailer.level
            continue
        holding_estimate = holding * retailer.level / ball(retailer.demand_rate)
        backlog_estimate = backlog * (retailer.lead_time + long_delay)
        unlisted = up_to(_COST_ALLOWANCE * unlisted_rate * (holding_estimate + backlog_estimate))
        by_positions = share * (dot(rates, [row["retailer_costs"][i] for row in rows]) + unlisted)
        required = holding * measures["on_hand"] + backlog * measures["backorders"]
        yield f"the cost of retailers[{i}]", by_positions, required
        missing += share * unlisted
    yield "the total cost", dot(rates, [row["unit_cost"] for row in rows]) + missing, result["total_cost"]


def _each_law(row: Document) -> Iterator[tuple[str, Document]]:
    """Yield each distribution in the row of one position with its name, such as "retailers[0].time_to_demand".

    The row describes the units that are ordered at one P_0. Its distributions are those of T_0, Δ, R_0, R_i and T_i.
    """
    laws = row["laws"]
    for name, law in laws.items():
        if name != "retailers":
            yield name, law
    for i, retailer_laws in enumerate(laws["retailers"]):
        for name, law in (retailer_laws or {}).items():
            yield f"retailers[{i}].{name}", law


def _listed_mean(law: Document, outcome: Callable[[int], int]) -> arb:
    """Return Σ_k outcome(k) P(k) over the listed `probabilities` of a law, whose values k start at its `first`."""
    return sum((outcome(k) * p for k, p in enumerate(law["probabilities"], law["first"])), ZERO)


def _marginal_checks(result: Document, instance: Instance) -> Iterator[Check]:
    """Yield the checks that the laws of T_0, Δ, R_0, R_i and T_i, averaged over all positions, have the right means.

    A check is (description, value found, required value). `result` has the laws given each position P_0, so the
    averages are the laws for an arbitrary unit. Their means follow from Little's law and from the law of demand.
    """
    laws_by_position = [dict(_each_law(row)) for row in result["positions"]]
    weights = [row["probability"] for row in result["positions"]]
    warehouse = result["warehouse"]

    def mean(name: str, outcome: Callable[[int], int]) -> arb:
        """Return an interval for E outcome(X), where X is the variable `name`, such as "delay", of an arbitrary unit.

        Its laws given P_0 are averaged over P_0, and the interval is widened for the values that the laws do not list.
        """
        value = dot(weights, [_listed_mean(laws[name], outcome) for laws in laws_by_position])
        return value + up_to(_MEAN_ALLOWANCE * ball(REST) * (1 + abs(value)))

    def later_demand_checks(name: str, site: Site) -> Iterator[Check]:
        """Yield the checks P(R = 0) = P(D ≥ 1) / E D and E R = E D(D - 1) / (2 E D) for the named law of R_0 or R_i.

        R is the number of demands that follow an arbitrary one in its period, and D is a period's demand at `site`. A
        check is (description, value found, required value).
        """
        demand = tabulated(site.demand, 2)
        yield f"the chance of 0 in {name}", mean(name, lambda r: r == 0), demand.at_least(1) / demand.mean
        yield f"the mean of {name}", mean(name, int), ball(site.demand_rate + site.demand.variance_to_mean - 1) / 2

    net_stock_in_periods = (warehouse["on_hand"] - warehouse["backorders"]) / ball(instance.warehouse.demand_rate)
    mean_time_to_request = instance.warehouse.lead_time + net_stock_in_periods
    yield "the mean of time_to_request", mean("time_to_request", int), mean_time_to_request
    yield "the mean delay", mean("delay", int), warehouse["mean_delay"]
    yield "the chance of no delay", mean("delay", lambda delay: delay == 0), warehouse["fill_rate"]
    yield from later_demand_checks("later_demands", instance.warehouse)
    for i, retailer in enumerate(instance.retailers):
        if retailer.demand_rate:
            name = f"retailers[{i}].time_to_demand"
            yield f"the mean of {name}", mean(name, int), retailer.level / ball(retailer.demand_rate) - 1
            yield from later_demand_checks(f"retailers[{i}].later_demands", retailer)


def _all_checks(result: Document, instance: Instance, all_positions: bool) -> Iterator[Check]:
    """Yield every consistency check for the tables in `result`, as (description, value in the tables, required value).

    The tables are the transition matrix, the order sizes, and a unit's costs and laws at each position p_0. The checks
    of costs and means need every position, so they are left out unless `all_positions` is set.
    """
    warehouse = result["warehouse"]
    rows = result.get("positions", [])
    if "transition_matrix" in warehouse:
        yield from _matrix_checks(warehouse)
    if "orders" in warehouse:
        yield from _order_checks(warehouse, instance.warehouse, instance.warehouse.moq)
    if not rows:
        return
    for row in rows:
        if "laws" in row:
            for name, law in _each_law(row):
                probabilities = [*law["probabilities"], law["rest"]]
                yield from _probability_checks(f"{name} at position {row['position']}", probabilities)
    position_law = [*(row["probability"] for row in rows), result["positions_rest"]]
    yield from _probability_checks("the law of P_0", position_law)
    if all_positions and "unit_cost" in rows[0]:
        yield from _cost_checks(result, instance)
    if all_positions and "laws" in rows[0]:
        yield from _marginal_checks(result, instance)


def require_balanced(result: Document, instance: Instance, all_positions: bool = True) -> None:
    """Raise a `DisagreementError` if the tables in `result` fail a consistency check, such as adding up to one.

    `result` is an evaluation, in intervals or fractions, with any of these tables: the transition matrix, the order
    sizes, and a unit's costs and laws at each position p_0. `all_positions` says that its list of positions is
    complete, so that the costs and means over all positions can be checked too.
    """
    if isinstance(result["total_cost"], fmpq):
        result = map_leaves(lambda value: arb(value) if isinstance(value, fmpq) else value, result)
    for what, value, required in _all_checks(result, instance, all_positions):
        if not value.overlaps(arb(required)):
            raise DisagreementError(f"{instance.source}: {what}: is not what it must be, so no table is given")
