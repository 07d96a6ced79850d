"""The retailers' best levels for one rule at the warehouse, as enclosures."""

import math
from bisect import bisect_left
from dataclasses import dataclass, replace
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


def tie_bits(instance: Instance, target: Fraction = Fraction(0)) -> int:
    """The precision from which costs that still overlap count as tied.

    Real gaps can be as small as exp(-lead-time demand), or as a power of the smallest input.
    """
    numbers = [x for s in sites(instance) for x in (s.demand_rate, s.holding_cost, s.backlog_cost, target) if x]
    sizes = max(abs(log(x)) + math.log(x.denominator) for x in numbers)
    return min(limits.BITS, int(2048 + 3 * max(s.lead_demand for s in sites(instance)) + 6 * sizes))


def _quantile(cdf: list[arb], probability: Fraction) -> range:
    """The indices among which lies the first at which a distribution function reaches `probability`."""
    # The true cdf rises, so one level that is certainly below the ratio rules out all before it. Bisection
    # returns an index whose neighbour it has tested, so these two hold even if the balls are out of order.
    ratio = ball(probability)
    first = bisect_left(cdf, True, key=lambda value: not value < ratio)
    last = bisect_left(cdf, True, key=lambda value: bool(value > ratio))
    if last == len(cdf):
        raise NeedsMorePrecision("a retailer's best level")
    return range(first, last + 1)


def _sum_cdf(first: list[arb], second: list[arb], left_out: arb) -> list[arb]:
    total, slack = arb_poly(first) * arb_poly(second), up_to(left_out)
    return [value + slack for value in accumulate(coefficients(total, total.length()))]


def least_cost(site: Site, cdf: list[arb], mean: arb, lowest: range = range(1)) -> tuple[range, arb]:
    """The levels that may minimise the cost of S - X, for an X with this `cdf` and `mean`, and that minimum.

    The cost's first difference is (h + p) P(X <= S) - p, so it is convex, and least at the p / (h + p) quantile,
    or at the lowest level allowed if that is higher. That level is one of `lowest`.
    """
    best = range(1)
    if site.backlog_cost:
        best = _quantile(cdf, site.backlog_cost / (site.holding_cost + site.backlog_cost))
    levels = range(max(best.start, lowest.start), max(best.stop, lowest.stop))
    if levels[-1] > len(cdf):
        raise NeedsMorePrecision("a retailer's best level")
    stock = list(accumulate(cdf[: levels[-1]], initial=arb(0)))
    holding, backlog = ball(site.holding_cost), ball(site.backlog_cost)
    return levels, reduce(arb.min, (holding * stock[s] + backlog * (stock[s] - s + mean) for s in levels))


def newsvendor(
    site: Site, owed: list[arb], mean_owed: arb, left_out: arb, lowest: range = range(1)
) -> tuple[range, arb]:
    """`least_cost` for X = B + D^(L+1), where `owed` is the law of B but for a probability of `left_out`."""
    if is_indifferent(site) and not lowest[-1]:
        return range(1), arb(0)
    reach = cut(site.lead_demand, ctx.prec)
    demand = poisson(site.lead_demand, reach + 1)
    cdf = _sum_cdf(owed, demand.pmf[: reach + 1], left_out + demand.at_least(reach + 1))
    return least_cost(site, cdf, mean_owed + demand.mean, lowest)


def without_delay(site: Site) -> tuple[range, arb]:
    """Eq. (18), and the cost that goes with it."""
    return newsvendor(site, [arb(1)], arb(0), arb(0))


def served_first(site: Site, reach: int) -> list[arb]:
    """The law, up to `reach`, of the demand that draws on a position before a given customer does.

    That is D^L, and the J customers ahead in the same period, where P(J = j) = P(D > j) / lambda.
    """
    period, earlier = poisson(site.demand_rate, reach + 1), poisson(site.demand_rate * site.lead_time, reach)
    ahead = arb_poly([tail / period.mean for tail in period.tails[1 : reach + 2]])
    return coefficients(ahead * arb_poly(earlier.pmf[: reach + 1]), reach + 1)


def meeting(site: Site, owed: list[arb], left_out: arb, target: Fraction) -> range:
    """The levels among which lies the lowest whose fill rate, P(B + D^L + J < S), is at least `target`."""
    if not (target and site.demand_rate):
        return range(1)
    law = served_first(site, cut(site.lead_demand, ctx.prec))
    below = _quantile(_sum_cdf(owed, law, left_out + abs(1 - sum(law))), target)
    return range(below.start + 1, below.stop + 1)


def at_level(instance: Instance, level: int) -> LeadTimeDemand:
    free = with_levels(instance, level, [None] * len(instance.retailers))
    return LeadTimeDemand(free, absolute_law(free.warehouse))


@dataclass(frozen=True)
class Response:
    """S_0, the levels among which each retailer's best one lies, and the least total cost.

    The cost is infinite where a single installation misses its target. `doubtful` says that a fill rate could not
    be told from the target, and was taken to miss it. `rivals` have another R, and a cost that overlaps this one.
    """

    level: int
    choices: tuple[range, ...]
    cost: arb
    doubtful: bool = False
    order_up_to: int | None = None
    rivals: tuple["Response", ...] = ()

    def levels(self, accept_ties: bool) -> list[int]:
        if not accept_ties and self.rivals:
            raise NeedsMorePrecision("the best order_up_to")
        if not accept_ties and any(len(choice) > 1 for choice in self.choices):
            raise NeedsMorePrecision("a retailer's best level")
        return [choice[0] for choice in self.choices]


def respond(system: LeadTimeDemand, target: Fraction = Fraction(0)) -> Response:
    """With a `target`, each retailer with demand, or the single installation, has at least that fill rate."""
    instance, warehouse, measures = system.instance, system.warehouse, system.warehouse_measures
    choices, cost, doubtful = [], site_cost(warehouse, measures), False
    for retailer in instance.retailers:
        share = system.share(retailer)
        lowest = meeting(retailer, share, system.left_out, target)
        choice, least = newsvendor(retailer, share, system.mean_share(retailer), system.left_out, lowest[-1:])
        doubtful |= len(lowest) > 1 and choice[0] == lowest[-1]
        choices.append(choice)
        cost += least
    response = Response(warehouse.level, tuple(choices), cost, doubtful, warehouse.order_up_to)
    if target and not instance.retailers and not measures[2] >= ball(target):
        response = replace(response, cost=arb.pos_inf(), doubtful=not measures[2] < ball(target))
    if response.doubtful and ctx.prec < tie_bits(instance, target):
        raise NeedsMorePrecision("a fill rate against its target")
    return response


def rising_from(instance: Instance) -> int:
    """A position from which a period's cost rises strictly with Y, whatever the S_i are. It needs h_0 > 0.

    One more unit is held with probability P(D <= y). Otherwise it fills a backorder, which saves at most p, the
    mean backlog cost of a unit. So the cost rises by at least h_0 P(D <= y) - p P(D > y).
    """
    warehouse = instance.warehouse
    mean = sum(site.demand_rate * site.backlog_cost for site in sites(instance)) / warehouse.demand_rate
    return without_delay(replace(warehouse, backlog_cost=mean))[0][-1]
