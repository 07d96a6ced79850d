"""A period's cost and service as functions of the warehouse's position Y."""

from fractions import Fraction
from functools import lru_cache

from flint import arb, arb_poly, ctx

from moqref._engines.arithmetic.distribution import tabulated
from moqref._engines.arithmetic.numbers import BALLS
from moqref._engines.arithmetic.precision import ball, up_to
from moqref._engines.arithmetic.thinning import given_owed
from moqref._model.demand import DemandLaw
from moqref._model.instance import Site, Warehouse

_STEP = 128  # tables start and end at multiples of this, so that neighbouring rules share them


@lru_cache(maxsize=64)
def _stock(lead: DemandLaw, theta: Fraction, own: DemandLaw, level: int, positions: range, bits: int) -> list[arb]:
    reach, stock = lead.cut(bits), map(tabulated(own, level).surplus, range(level, 0, -1))
    demand, net = tabulated(lead, reach + 1), range(positions[0] - reach, positions[-1] + 1)  # Y - D
    owed = given_owed(list(stock), theta, max(-net[0], 0) + 1)
    means = arb_poly([owed[max(-t, 0)] for t in net]) * arb_poly(demand.pmf[: reach + 1])
    rest = up_to(owed[0] * demand.at_least(reach + 1))
    return [mean + rest for mean in BALLS.coefficients(means.right_shift(reach), len(positions))]


def _retailer_stock(warehouse: Warehouse, retailer: Site, periods: int, level: int, positions: range) -> list[arb]:
    """E(`level` - B_i - the retailer's demand of so many `periods`)^+ for each Y."""
    wider = range(positions.start // _STEP * _STEP, -(-positions.stop // _STEP) * _STEP)
    theta = retailer.demand_rate / warehouse.demand_rate
    table = _stock(warehouse.lead_time_demand, theta, retailer.demand.over(periods), level, wider, ctx.prec)
    return table[positions.start - wider.start :][: len(positions)]


def warehouse_costs(warehouse: Warehouse, positions: range) -> list[arb]:
    demand = tabulated(warehouse.lead_time_demand, positions[-1])
    holding, backlog = ball(warehouse.holding_cost), ball(warehouse.backlog_cost)
    return [holding * demand.surplus(y) + backlog * demand.shortfall(y) for y in positions]


def retailer_costs(warehouse: Warehouse, retailer: Site, level: int, positions: range) -> list[arb]:
    """The cost at S_i = `level` for each Y. Backorders are the stock less the mean net inventory."""
    on_hand = _retailer_stock(warehouse, retailer, retailer.lead_time + 1, level, positions)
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
    earlier, later = (_retailer_stock(warehouse, retailer, retailer.lead_time + k, level, positions) for k in (0, 1))
    rate = ball(retailer.demand_rate)
    return [(before - after) / rate for before, after in zip(earlier, later, strict=True)]
