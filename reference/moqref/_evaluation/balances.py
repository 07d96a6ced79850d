"""What tables must satisfy whatever produced them: signs, masses, marginals, and the means of the other derivation.

The measures come from the lead-time-demand formula, which knows nothing of positions. Where a table is cut, the
allowance is far above what its rest can hold, and far below what a mistake would move.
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

ZERO, dot = BALLS.zero, BALLS.dot

# What is compared, its value in the tables, and the value that it must have.
Balance = tuple[str, arb, arb | int]


def _mass(what: str, probabilities: Sequence[arb], total: arb | int = 1) -> Iterator[Balance]:
    yield f"the negative entries of {what}", arb(sum(p < 0 for p in probabilities)), 0
    yield f"the sum of {what}", sum(probabilities, ZERO), total


def _matrix(warehouse: Document) -> Iterator[Balance]:
    matrix, law = warehouse["transition_matrix"], warehouse["stationary"]
    for state, row in zip(warehouse["states"], matrix, strict=True):
        yield from _mass(f"the transitions from {state}", [entry for entry in row if entry is not ZERO])
    for state, column, own in zip(warehouse["states"], zip(*matrix, strict=True), law, strict=True):
        yield f"the flow into state {state}", dot(law, column), own


def _orders(warehouse: Document, site: Site, moq: int) -> Iterator[Balance]:
    rows, rest = warehouse["orders"], warehouse["orders_rest"]
    yield from _mass("the orders", [*(row["probability"] for row in rows), rest], warehouse["order_probability"])
    # Past any point, demand goes on by at most its mean and its variance over the mean, on average.
    largest = max(row["quantity"] for row in rows) + moq + ball(site.demand_rate + site.demand.variance_to_mean)
    ordered = sum((row["quantity"] * row["probability"] for row in rows), up_to(rest * largest))
    yield "the units ordered per period", ordered, ball(site.demand_rate)


def _costs(expected: Document, instance: Instance) -> Iterator[Balance]:
    warehouse, rows = instance.warehouse, expected["positions"]
    rates, left = [row["units_per_period"] for row in rows], expected["positions_rest"] * ball(warehouse.demand_rate)
    longest = warehouse.lead_time + 4 + 2 * abs(warehouse.level) / ball(warehouse.demand_rate)
    costs = [row["warehouse_cost"] for row in rows]
    stock = ball(warehouse.holding_cost) * expected["warehouse"]["on_hand"]
    yield "the warehouse's holding cost", dot(rates, costs) + up_to(left * costs[0]), stock
    total = up_to(1000 * left * (costs[0] + ball(warehouse.backlog_cost) * longest))
    for i, (site, own) in enumerate(zip(instance.retailers, expected["retailers"], strict=True)):
        holding, backlog, share = (
            ball(site.holding_cost),
            ball(site.backlog_cost),
            ball(site.demand_rate / warehouse.demand_rate),
        )
        if not site.demand_rate:
            total += holding * site.level
            continue
        unlisted = up_to(
            1000 * left * (holding * site.level / ball(site.demand_rate) + backlog * (site.lead_time + longest))
        )
        cost = share * (dot(rates, [row["retailer_costs"][i] for row in rows]) + unlisted)
        yield f"the cost of retailers[{i}]", cost, holding * own["on_hand"] + backlog * own["backorders"]
        total += share * unlisted
    yield "the total cost", dot(rates, [row["unit_cost"] for row in rows]) + total, expected["total_cost"]


def _each_law(row: Document) -> Iterator[tuple[str, Document]]:
    laws = row["laws"]
    yield from ((name, law) for name, law in laws.items() if name != "retailers")
    for i, own in enumerate(laws["retailers"]):
        yield from ((f"retailers[{i}].{name}", law) for name, law in (own or {}).items())


def _marginals(expected: Document, instance: Instance) -> Iterator[Balance]:
    """Over all positions the laws are those of an arbitrary unit, which Little's law and the law of demand give."""
    laws = [dict(_each_law(row)) for row in expected["positions"]]
    weights, warehouse = [row["probability"] for row in expected["positions"]], expected["warehouse"]

    def mean(name: str, outcome: Callable[[int], int]) -> arb:
        own = ((law[name]["first"], law[name]["probabilities"]) for law in laws)
        value = dot(weights, [sum((outcome(k) * p for k, p in enumerate(ps, first)), ZERO) for first, ps in own])
        return value + up_to(10**6 * ball(REST) * (1 + abs(value)))

    def later(name: str, site: Site) -> Iterator[Balance]:
        demand = tabulated(site.demand, 2)
        yield f"the chance of 0 in {name}", mean(name, lambda r: r == 0), demand.at_least(1) / demand.mean
        yield f"the mean of {name}", mean(name, int), ball(site.demand_rate + site.demand.variance_to_mean - 1) / 2

    net_stock = (warehouse["on_hand"] - warehouse["backorders"]) / ball(instance.warehouse.demand_rate)
    yield "the mean of time_to_request", mean("time_to_request", int), instance.warehouse.lead_time + net_stock
    yield "the mean delay", mean("delay", int), warehouse["mean_delay"]
    yield "the chance of no delay", mean("delay", lambda delay: delay == 0), warehouse["fill_rate"]
    yield from later("later_demands", instance.warehouse)
    for i, site in enumerate(instance.retailers):
        if site.demand_rate:
            name = f"retailers[{i}].time_to_demand"
            yield f"the mean of {name}", mean(name, int), site.level / ball(site.demand_rate) - 1
            yield from later(f"retailers[{i}].later_demands", site)


def _balances(expected: Document, instance: Instance, all_positions: bool) -> Iterator[Balance]:
    warehouse, rows = expected["warehouse"], expected.get("positions", [])
    if "transition_matrix" in warehouse:
        yield from _matrix(warehouse)
    if "orders" in warehouse:
        yield from _orders(warehouse, instance.warehouse, instance.warehouse.moq)
    for row in (row for row in rows if "laws" in row):
        for name, law in _each_law(row):
            yield from _mass(f"{name} at position {row['position']}", [*law["probabilities"], law["rest"]])
    if rows:
        yield from _mass("the law of P_0", [*(row["probability"] for row in rows), expected["positions_rest"]])
    if rows and all_positions:
        yield from _costs(expected, instance) if "unit_cost" in rows[0] else ()
        yield from _marginals(expected, instance) if "laws" in rows[0] else ()


def require_balanced(expected: Document, instance: Instance, all_positions: bool = True) -> None:
    """`expected` is an evaluation with tables, as balls or as fractions."""
    if isinstance(expected["total_cost"], fmpq):
        expected = map_leaves(lambda value: arb(value) if isinstance(value, fmpq) else value, expected)
    for what, value, wanted in _balances(expected, instance, all_positions):
        if not value.overlaps(arb(wanted)):
            raise DisagreementError(f"{instance.source}: {what}: is not what it must be, so no table is given")
