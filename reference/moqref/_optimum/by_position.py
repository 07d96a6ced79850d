"""A period's cost and service as functions of the warehouse's position Y."""

from flint import arb, arb_poly, ctx

from .._arithmetic.distribution import tabulated
from .._arithmetic.fields import BALLS
from .._arithmetic.precision import ball, up_to
from .._arithmetic.thinning import given_owed
from .._base.instance import Site, Warehouse


def _given_position(warehouse: Warehouse, retailer: Site, values: list[arb], positions: range) -> list[arb]:
    """E f(B_i) for each Y, for an f that falls from values[0] to zero."""
    reach = warehouse.lead_time_demand.cut(ctx.prec)
    demand = tabulated(warehouse.lead_time_demand, reach + 1)
    net = range(positions[0] - reach, positions[-1] + 1)  # Y - D
    owed = given_owed(values, retailer.demand_rate / warehouse.demand_rate, max(-net[0], 0) + 1)
    means = arb_poly([owed[max(-t, 0)] for t in net]) * arb_poly(demand.pmf[: reach + 1])
    rest = up_to(owed[0] * demand.at_least(reach + 1))
    return [mean + rest for mean in BALLS.coefficients(means.right_shift(reach), len(positions))]


def warehouse_costs(warehouse: Warehouse, positions: range) -> list[arb]:
    demand = tabulated(warehouse.lead_time_demand, positions[-1])
    holding, backlog = ball(warehouse.holding_cost), ball(warehouse.backlog_cost)
    return [holding * demand.surplus(y) + backlog * demand.shortfall(y) for y in positions]


def retailer_costs(warehouse: Warehouse, retailer: Site, level: int, positions: range) -> list[arb]:
    """The cost at S_i = `level` for each Y. Backorders are the stock less the mean net inventory."""
    stock = map(tabulated(retailer.lead_time_demand, level).surplus, range(level, 0, -1))
    on_hand = _given_position(warehouse, retailer, list(stock), positions)
    demand = tabulated(warehouse.lead_time_demand, positions[-1])
    theta = ball(retailer.demand_rate / warehouse.demand_rate)
    holding, backlog, net = ball(retailer.holding_cost), ball(retailer.backlog_cost), ball(level - retailer.lead_demand)
    return [
        holding * left + backlog * (left - net + theta * demand.shortfall(y))
        for y, left in zip(positions, on_hand, strict=True)
    ]


def fill_rates(site: Site, levels: range) -> list[arb]:
    """The fill rate of a site that stands at each of `levels` before its lead-time demand."""
    reach, rate = max(levels, default=0), ball(site.demand_rate)
    earlier, later = tabulated(site.demand.over(site.lead_time), reach), tabulated(site.lead_time_demand, reach)
    return [(earlier.surplus(level) - later.surplus(level)) / rate for level in levels]


def retailer_fill_rates(warehouse: Warehouse, retailer: Site, level: int, positions: range) -> list[arb]:
    return _given_position(warehouse, retailer, fill_rates(retailer, range(level, 0, -1)), positions)
