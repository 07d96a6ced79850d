"""This module gives a period's mean cost and fill rate as functions of the warehouse's position Y after ordering."""

from fractions import Fraction
from functools import lru_cache

from flint import arb, arb_poly, ctx

from moqref._engines.arithmetic.distribution import tabulated
from moqref._engines.arithmetic.numbers import BALLS
from moqref._engines.arithmetic.precision import ball, up_to
from moqref._engines.arithmetic.thinning import binomial_means
from moqref._model.demand import DemandLaw
from moqref._model.instance import Site, Warehouse

_TABLE_STEP = 128  # tables start and end at multiples of this, so that neighbouring rules share them


@lru_cache(maxsize=64)
def _stock_table(
    warehouse_demand: DemandLaw, theta: Fraction, retailer_demand: DemandLaw, level: int, positions: range, bits: int
) -> list[arb]:
    """Return a retailer's mean stock E(`level` - B_i - D_i)^+ for each warehouse position Y in `positions`.

    D_0 has the law `warehouse_demand`, and D_i the law `retailer_demand`. B_i, what the retailer is owed, is
    binomial((D_0 - Y)^+, `theta`). The intervals allow for a tail of D_0 of about 2^-bits that is not summed.
    """
    reach = warehouse_demand.cut(bits)
    stock_by_share = map(tabulated(retailer_demand, level).surplus, range(level, 0, -1))  # by B_i
    demand = tabulated(warehouse_demand, reach + 1)
    net_inventories = range(positions[0] - reach, positions[-1] + 1)  # the values of Y - D_0
    stock_by_backorders = binomial_means(list(stock_by_share), theta, max(-net_inventories[0], 0) + 1)  # by B_0
    stock_by_net_inventory = [stock_by_backorders[max(-net, 0)] for net in net_inventories]
    means = arb_poly(stock_by_net_inventory) * arb_poly(demand.pmf[: reach + 1])
    tail = up_to(stock_by_backorders[0] * demand.at_least(reach + 1))
    return [mean + tail for mean in BALLS.coefficients(means.right_shift(reach), len(positions))]


def _retailer_stock(warehouse: Warehouse, retailer: Site, periods: int, level: int, positions: range) -> list[arb]:
    """Return E(`level` - B_i - Z)^+ for each warehouse position Y in `positions`.

    B_i is what the warehouse owes the retailer, and Z is the retailer's demand of so many `periods`.
    """
    start = positions.start // _TABLE_STEP * _TABLE_STEP  # rounded down
    stop = -(-positions.stop // _TABLE_STEP) * _TABLE_STEP  # rounded up
    theta = retailer.demand_rate / warehouse.demand_rate
    demand = retailer.demand.over(periods)
    table = _stock_table(warehouse.lead_time_demand, theta, demand, level, range(start, stop), ctx.prec)
    return table[positions.start - start :][: len(positions)]


def warehouse_costs(warehouse: Warehouse, positions: range) -> list[arb]:
    """Return the warehouse's mean cost h_0 E(Y - D_0)^+ + p_0 E(D_0 - Y)^+ for each position Y in `positions`.

    D_0 is the demand of L_0 + 1 periods. The backlog cost p_0 is zero except at a single installation.
    """
    demand = tabulated(warehouse.lead_time_demand, positions[-1])
    holding = ball(warehouse.holding_cost)
    backlog = ball(warehouse.backlog_cost)
    return [holding * demand.surplus(y) + backlog * demand.shortfall(y) for y in positions]


def retailer_costs(warehouse: Warehouse, retailer: Site, level: int, positions: range) -> list[arb]:
    """Return the retailer's mean holding and backlog cost at S_i = `level`, for each warehouse position Y."""
    stocks = _retailer_stock(warehouse, retailer, retailer.lead_time + 1, level, positions)
    demand = tabulated(warehouse.lead_time_demand, positions[-1])
    theta = ball(retailer.demand_rate / warehouse.demand_rate)
    holding = ball(retailer.holding_cost)
    backlog = ball(retailer.backlog_cost)
    net_without_delay = ball(level - retailer.lead_demand)
    # The mean backorders are the mean stock less the mean net inventory, which is S_i - E D_i - theta E B_0.
    return [
        holding * stock + backlog * (stock - net_without_delay + theta * demand.shortfall(y))
        for y, stock in zip(positions, stocks, strict=True)
    ]


def fill_rates(site: Site, levels: range) -> list[arb]:
    """Return the fill rate of a site that is never delayed, for each of the `levels` S of its position after ordering.

    It is (E(S - D^L)^+ - E(S - D^(L+1))^+) / lambda, where D^k is the site's demand of k periods.
    """
    reach = max(levels, default=0)
    rate = ball(site.demand_rate)
    before_period = tabulated(site.demand.over(site.lead_time), reach)
    after_period = tabulated(site.lead_time_demand, reach)
    return [(before_period.surplus(level) - after_period.surplus(level)) / rate for level in levels]


def retailer_fill_rates(warehouse: Warehouse, retailer: Site, level: int, positions: range) -> list[arb]:
    """Return the retailer's fill rate at S_i = `level`, for each warehouse position Y in `positions`.

    It is the mean stock before a period's demand, less the mean stock after it, over the demand rate.
    """
    stocks_before = _retailer_stock(warehouse, retailer, retailer.lead_time, level, positions)
    stocks_after = _retailer_stock(warehouse, retailer, retailer.lead_time + 1, level, positions)
    rate = ball(retailer.demand_rate)
    return [(before - after) / rate for before, after in zip(stocks_before, stocks_after, strict=True)]
