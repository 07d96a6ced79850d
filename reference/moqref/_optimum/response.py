"""The retailers' best levels for one S_0, as enclosures."""

import math
from bisect import bisect_left
from dataclasses import dataclass
from fractions import Fraction
from functools import reduce
from itertools import accumulate

from flint import arb, arb_poly, ctx

from .._arithmetic.poisson import cut, poisson
from .._arithmetic.precision import NeedsMorePrecision, ball, up_to
from .._arithmetic.stationary import absolute_law
from .._arithmetic.undershoot import coefficients
from .._base import limits
from .._base.errors import InputError
from .._base.instance import Instance, Site, site_field, sites, with_levels
from .._base.numbers import log
from .._cost_methods.lead_time import LeadTimeDemand, site_cost


def is_indifferent(site: Site) -> bool:
    """Whether the site costs nothing at level 0, so that no level is better."""
    return not (site.demand_rate and site.backlog_cost)


def require_finite(instance: Instance, warehouse_too: bool) -> None:
    for index, site in enumerate(sites(instance)):
        served = sites(instance) if index == 0 else (site,)
        if (index or warehouse_too) and not site.holding_cost and not all(map(is_indifferent, served)):
            raise InputError(
                f"{instance.source}: {site_field(instance, index)}.holding_cost: is zero, so there is no finite "
                "optimum: stock is free, and more of it always saves some backlog cost"
            )


def tie_bits(instance: Instance) -> int:
    """The precision from which costs that still overlap count as tied.

    Real gaps can be as small as exp(-lead-time demand), or as a power of the smallest input.
    """
    numbers = [x for s in sites(instance) for x in (s.demand_rate, s.holding_cost, s.backlog_cost) if x]
    sizes = max(abs(log(x)) + math.log(x.denominator) for x in numbers)
    return min(limits.BITS, int(2048 + 3 * max(s.lead_demand for s in sites(instance)) + 6 * sizes))


def newsvendor(site: Site, owed: list[arb], mean_owed: arb, left_out: arb) -> tuple[range, arb]:
    """The levels that may minimise the cost of S - B - D^(L+1), and that minimum.

    `owed` is the law of B but for a probability of `left_out`. The cost's first difference is
    (h + p) P(B + D <= S) - p, so it is convex, and least at the p / (h + p) quantile.
    """
    if is_indifferent(site):
        return range(1), arb(0)
    holding, backlog = ball(site.holding_cost), ball(site.backlog_cost)
    ratio, slack = ball(site.backlog_cost / (site.holding_cost + site.backlog_cost)), up_to(left_out)
    reach = cut(site.lead_demand, ctx.prec)
    demand = poisson(site.lead_demand, reach + 1)
    slack += up_to(demand.at_least(reach + 1))
    total = arb_poly(owed) * arb_poly(demand.pmf[: reach + 1])
    cdf = [value + slack for value in accumulate(coefficients(total, total.length()))]
    # The true cdf rises, so one level that is certainly below the ratio rules out all before it. Bisection
    # returns an index whose neighbour it has tested, so these two hold even if the balls are out of order.
    first = bisect_left(cdf, True, key=lambda value: not value < ratio)
    last = bisect_left(cdf, True, key=lambda value: bool(value > ratio))
    if last == len(cdf):
        raise NeedsMorePrecision("a retailer's best level")
    stock = list(accumulate(cdf[:last], initial=arb(0)))
    levels = range(first, last + 1)
    costs = (holding * stock[s] + backlog * (stock[s] - s + mean_owed + demand.mean) for s in levels)
    return levels, reduce(arb.min, costs)


def without_delay(site: Site) -> tuple[range, arb]:
    """Eq. (18), and the cost that goes with it."""
    return newsvendor(site, [arb(1)], arb(0), arb(0))


def at_level(instance: Instance, level: int) -> LeadTimeDemand:
    free = with_levels(instance, level, [None] * len(instance.retailers))
    return LeadTimeDemand(free, absolute_law(free.warehouse))


@dataclass(frozen=True)
class Response:
    """S_0, the levels among which each retailer's best one lies, and the least total cost."""

    level: int
    choices: tuple[range, ...]
    cost: arb

    def levels(self, accept_ties: bool) -> list[int]:
        if not accept_ties and any(len(choice) > 1 for choice in self.choices):
            raise NeedsMorePrecision("a retailer's best level")
        return [choice[0] for choice in self.choices]


def respond(system: LeadTimeDemand) -> Response:
    warehouse, measures = system.warehouse, system.warehouse_measures
    choices, cost = [], site_cost(warehouse, measures)
    for retailer in system.instance.retailers:
        mean_owed = measures[1] * ball(Fraction(retailer.demand_rate, warehouse.demand_rate))
        choice, least = newsvendor(retailer, system.share(retailer), mean_owed, system.left_out)
        choices.append(choice)
        cost += least
    return Response(warehouse.level, tuple(choices), cost)
