"""The retailers' best levels for one rule at the warehouse, as enclosures or in fractions."""

import math
from bisect import bisect_left
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache, reduce
from itertools import accumulate
from typing import TypeVar

from flint import arb, ctx

from moqref._engines.arithmetic.distribution import tabulated
from moqref._engines.arithmetic.numbers import BALLS, FRACTIONS, Number, Numbers
from moqref._engines.arithmetic.precision import NeedsMorePrecision
from moqref._engines.arithmetic.stationary import absolute_law
from moqref._engines.enclosures.lead_time import LeadTimeDemand, Same, site_cost
from moqref._model import limits
from moqref._model.errors import InputError
from moqref._model.instance import Instance, Site, site_field, sites, with_levels
from moqref._model.numbers import log
from moqref._model.policy import Rule

T = TypeVar("T")


def is_indifferent(site: Site) -> bool:
    """Whether the site costs nothing at level 0, so that no level is better."""
    return not (site.demand_rate and site.backlog_cost)


def is_bounded(instance: Instance) -> bool:
    return instance.warehouse.demand.most is not None


def require_finite(instance: Instance, warehouse_too: bool) -> None:
    """Free stock is worth having without end, unless demand has a bound."""
    for index, site in enumerate(() if is_bounded(instance) else sites(instance)):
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


def decided(question: Callable[[Numbers, bool], T], instance: Instance, has_fractions: bool) -> T:
    """The answer in balls, or if they leave it open, in fractions. The question is told when to accept a tie."""
    try:
        return question(BALLS, not has_fractions and ctx.prec >= tie_bits(instance))
    except NeedsMorePrecision:
        if not has_fractions:
            raise
        return question(FRACTIONS, True)


def quantile(cdf: list[Number], probability: Fraction, numbers: Numbers = BALLS) -> range:
    """From the first index at which a distribution function may reach `probability` to the first that is above it.

    Only a finite law reaches 1, and its `cdf` must end where it does.
    """
    if probability == 1:
        return range(len(cdf) - 1, len(cdf))
    # The true cdf rises, so one level that is certainly below the ratio rules out all before it. Bisection
    # returns an index whose neighbour it has tested, so these two hold even if the balls are out of order.
    ratio = numbers.of(probability)
    first = bisect_left(cdf, True, key=lambda value: not value < ratio)
    last = bisect_left(cdf, True, key=lambda value: bool(value > ratio))
    if last == len(cdf):
        raise NeedsMorePrecision("a retailer's best level")
    return range(first, last + 1)


def critical_ratio(site: Site) -> Fraction:
    return site.backlog_cost and site.backlog_cost / (site.holding_cost + site.backlog_cost)


def best_levels(site: Site, cdf: list[Number], allowed: range = range(1), numbers: Numbers = BALLS) -> range:
    """The levels that may minimise the cost of S - X, for an X with this `cdf`.

    The cost's first difference is (h + p) P(X <= S) - p, so it is convex, and least at the p / (h + p) quantile,
    or at the lowest level allowed if that is higher. That level is one of `allowed`.
    """
    best = quantile(cdf, critical_ratio(site), numbers) if site.backlog_cost else range(1)
    return range(max(best.start, allowed.start), max(best.stop, allowed.stop))


def least_cost(site: Site, cdf: list[Number], mean: Number, levels: range, numbers: Numbers = BALLS) -> Number:
    """The least cost of S - X over the `levels`, for an X with this `cdf` and `mean`."""
    if levels[-1] > len(cdf):
        raise NeedsMorePrecision("a retailer's best level")
    holding, backlog = numbers.of(site.holding_cost), numbers.of(site.backlog_cost)
    stocks = accumulate(cdf[levels[0] : levels[-1]], initial=sum(cdf[: levels[0]], numbers.zero))
    costs = [holding * stock + backlog * (stock - level + mean) for level, stock in zip(levels, stocks, strict=True)]
    return min(costs) if numbers.is_exact else reduce(arb.min, costs)


def served_first(site: Site, count: int, numbers: Numbers = BALLS) -> list[Number]:
    """The first terms of the law of the demand that draws on a position before a given customer does.

    That is D^L, and the J customers ahead in the same period, where P(J = j) = P(D > j) / lambda.
    """
    period, earlier = (tabulated(site.demand.over(periods), count, numbers) for periods in (1, site.lead_time))
    return numbers.product([tail / period.mean for tail in period.tails[1 : count + 1]], earlier.pmf, count)


@lru_cache(maxsize=64)
def _own_demand(site: Site, by_customer: bool, numbers: Numbers, bits: int) -> tuple[Number, Number]:
    """The generating polynomial of D^(L+1), or of what is served first; and the probability that it leaves out."""
    reach = site.lead_time_demand.cut(bits)
    demand = tabulated(site.lead_time_demand, reach + 1, numbers)
    if by_customer:  # of the customers, those with `reach` or more ahead are among the units past `reach`
        return numbers.poly(served_first(site, reach, numbers)), demand.shortfall(reach) / numbers.of(site.demand_rate)
    return numbers.poly(demand.pmf[: reach + 1]), demand.at_least(reach + 1)


@lru_cache(maxsize=16)
def _with_owed(owed: Same, site: Site, by_customer: bool, numbers: Numbers, bits: int) -> tuple[list[Number], Number]:
    """The distribution function of that demand plus what is owed, and the probability that the demand leaves out."""
    own, left_out = _own_demand(site, by_customer, numbers, bits)
    return list(accumulate((numbers.poly(list(owed.law)) * own).coeffs())), left_out


@dataclass(frozen=True)
class Shelf:
    """A site whose supplier owes it B units, with the law `owed`. Any probability may be off by `slack`."""

    site: Site
    owed: list[Number]
    slack: Number
    numbers: Numbers = BALLS

    @classmethod
    def without_delay(cls, site: Site, numbers: Numbers = BALLS) -> "Shelf":
        return cls(site, [numbers.of(1)], numbers.zero, numbers)

    def _cdf(self, by_customer: bool) -> list[Number]:
        values, left_out = _with_owed(Same(self.owed), self.site, by_customer, self.numbers, ctx.prec)
        error = self.numbers.up_to(self.slack + left_out)
        return [value + error for value in values]

    def cdf(self) -> list[Number]:
        """P(B + D^(L+1) <= S)."""
        return self._cdf(False)

    def fill_rates(self) -> list[Number]:
        """P(B + D^L + J < S)."""
        return [self.numbers.zero, *self._cdf(True)]

    def meeting(self, target: Fraction) -> range:
        """The levels among which lies the lowest whose fill rate is at least `target`."""
        if not (target and self.site.demand_rate):
            return range(1)
        levels = quantile(self.fill_rates(), target, self.numbers)
        return levels[:1] if self.numbers.is_exact else levels

    def best(self, mean_owed: Number, allowed: range = range(1)) -> tuple[range, Number]:
        """The levels that may be the best, and the least cost."""
        if is_indifferent(self.site) and not allowed[-1]:
            return range(1), self.numbers.zero
        cdf, mean = self.cdf(), mean_owed + self.numbers.of(self.site.lead_demand)
        levels = best_levels(self.site, cdf, allowed, self.numbers)
        if not self.site.holding_cost:  # free stock, of which there is enough for any demand that costs anything
            return levels, self.numbers.zero
        return levels, least_cost(self.site, cdf, mean, levels, self.numbers)


def without_delay(site: Site, numbers: Numbers = BALLS) -> tuple[range, Number]:
    """Eq. (18), and the cost that goes with it."""
    return Shelf.without_delay(site, numbers).best(numbers.zero)


def at_level(instance: Instance, level: int, numbers: Numbers = BALLS) -> LeadTimeDemand:
    free = with_levels(instance, level, [None] * len(instance.retailers))
    return LeadTimeDemand(free, absolute_law(free.warehouse, numbers), numbers)


@dataclass(frozen=True)
class Response:
    """A rule, the levels among which each retailer's best one lies, and the least total cost.

    `needed` has each retailer's lowest level that meets the target. The cost is infinite where a single installation
    misses it. `doubtful` says that a fill rate could not be told from the target, and was taken to meet it. If the
    cost is known as a `fraction`, then all of the `choices` are proved to be best.
    """

    rule: Rule
    choices: tuple[range, ...]
    cost: arb
    needed: tuple[int, ...] = ()
    doubtful: bool = False
    fraction: Number | None = None

    @property
    def is_decided(self) -> bool:
        return self.fraction is not None or all(len(choice) == 1 for choice in self.choices)

    def levels(self, accept_ties: bool) -> list[int]:
        if not (accept_ties or self.is_decided):
            raise NeedsMorePrecision("a retailer's best level")
        return [choice[0] for choice in self.choices]


def respond(system: LeadTimeDemand, target: Fraction = Fraction(0)) -> Response:
    """With a `target`, each retailer with demand, or the single installation, has at least that fill rate."""
    numbers, warehouse, (_, backorders, fill_rate) = system.numbers, system.warehouse, system.warehouse_measures
    choices, needed, cost, doubtful = [], [], site_cost(warehouse, system.warehouse_measures, numbers), False
    if target and not system.instance.retailers:
        may_meet = backorders == 0 if target == 1 else not fill_rate < numbers.of(target)
        if not may_meet:
            return Response(warehouse.rule, (), arb.pos_inf())
        doubtful = target < 1 and not fill_rate >= numbers.of(target)
    for retailer in system.instance.retailers:
        shelf = Shelf(retailer, system.share(retailer), system.left_out, numbers)
        lowest = shelf.meeting(target)
        choice, least = shelf.best(system.mean_share(retailer), lowest[:1])
        doubtful |= choice[0] < lowest[-1]
        choices.append(choice)
        needed.append(min(lowest[-1], choice[0]))
        cost += least
    fraction = cost if numbers.is_exact else None
    return Response(warehouse.rule, tuple(choices), arb(cost), tuple(needed), doubtful, fraction)


def rising_from(instance: Instance) -> int:
    """A position from which a period's cost rises strictly with Y, whatever the S_i are. It needs h_0 > 0.

    One more unit is held with probability P(D <= y). Otherwise it fills a backorder, which saves at most p, the
    mean backlog cost of a unit. So the cost rises by at least h_0 P(D <= y) - p P(D > y).
    """
    warehouse, law = instance.warehouse, instance.warehouse.lead_time_demand
    mean = sum(site.demand_rate * site.backlog_cost for site in sites(instance)) / warehouse.demand_rate
    return quantile(tabulated(law, law.cut(ctx.prec)).cdf, mean / (warehouse.holding_cost + mean))[-1]
