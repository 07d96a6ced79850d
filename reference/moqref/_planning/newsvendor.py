"""A site's best base-stock level is that of a newsvendor, whose demand includes what its supplier owes it."""

from bisect import bisect_left
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache, reduce
from itertools import accumulate

from flint import arb, ctx

from moqref._engines.arithmetic.distribution import tabulated
from moqref._engines.arithmetic.numbers import BALLS, Number, Numbers
from moqref._engines.arithmetic.precision import NeedsMorePrecision
from moqref._engines.enclosures.lead_time import IdentityKey, LeadTimeDemand
from moqref._model.instance import Retailer, Site

ONLY_ZERO = range(1)  # the set of candidate levels that holds just the level 0


def pays_no_backlog(site: Site) -> bool:
    """Return whether the site has no demand or no backlog cost. It then costs nothing at level 0."""
    return not (site.demand_rate and site.backlog_cost)


def needs_stock(retailer: Retailer, target: Fraction) -> bool:
    """Return whether the retailer has a reason to hold stock: demand, and a backlog cost or a fill-rate `target`."""
    return bool(retailer.demand_rate and (target or retailer.backlog_cost))


def critical_ratio(site: Site) -> Fraction:
    """Return p / (h + p) for the site's holding cost h and backlog cost p, or 0 if p is 0."""
    if not site.backlog_cost:
        return Fraction(0)
    return site.backlog_cost / (site.holding_cost + site.backlog_cost)


def quantile(cdf: list[Number], probability: Fraction, numbers: Numbers = BALLS) -> range:
    """Return the indices among which the `probability` quantile of the distribution function `cdf` lies.

    They run from the first k at which cdf[k] may be at least `probability` to the first at which it is certainly
    above it. So there are several only at a tie, or where the intervals in `cdf` are too wide to tell. If no entry is
    certainly above it, raise NeedsMorePrecision. Only a finite law reaches 1, and its `cdf` must end where it does.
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


def best_levels(site: Site, cdf: list[Number], lowest_allowed: range = ONLY_ZERO, numbers: Numbers = BALLS) -> range:
    """Return the levels S that may minimise h E(S - Z)^+ + p E(Z - S)^+, where Z has the distribution function `cdf`.

    h and p are the site's holding and backlog costs. The first difference of the cost is (h + p) P(Z <= S) - p, so the
    cost is convex, and least at the p / (h + p) quantile, or at the lowest allowed level if that is higher. That level
    is only known to be one of `lowest_allowed`.
    """
    best = quantile(cdf, critical_ratio(site), numbers) if site.backlog_cost else ONLY_ZERO
    return range(max(best.start, lowest_allowed.start), max(best.stop, lowest_allowed.stop))


def least_cost(site: Site, cdf: list[Number], mean: Number, levels: range, numbers: Numbers = BALLS) -> Number:
    """Return the minimum over S in `levels` of h E(S - Z)^+ + p E(Z - S)^+, for a Z with this `cdf` and `mean`.

    h and p are the site's holding and backlog costs.
    """
    if levels[-1] > len(cdf):
        raise NeedsMorePrecision("a retailer's best level")
    holding = numbers.of(site.holding_cost)
    backlog = numbers.of(site.backlog_cost)
    # E(S - Z)^+ is the sum of P(Z <= k) over k < S.
    first_stock = sum(cdf[: levels[0]], numbers.zero)
    stocks = accumulate(cdf[levels[0] : levels[-1]], initial=first_stock)
    costs = [holding * stock + backlog * (stock - level + mean) for level, stock in zip(levels, stocks, strict=True)]
    return min(costs) if numbers.is_exact else reduce(arb.min, costs)


def demand_ahead_pmf(site: Site, count: int, numbers: Numbers = BALLS) -> list[Number]:
    """Return P(A = 0) ... P(A = count - 1), where A is the demand that is served ahead of an arbitrary customer.

    A is the site's demand of L periods, its lead time, plus the J customers who come earlier in the same period.
    With D one period's demand at the site, P(J = j) = P(D > j) / E D. The fill rate at level S is P(A < S).
    """
    period_demand = tabulated(site.demand.over(1), count, numbers)
    earlier_demand = tabulated(site.demand.over(site.lead_time), count, numbers)
    same_period_pmf = [tail / period_demand.mean for tail in period_demand.tails[1 : count + 1]]
    return numbers.product(same_period_pmf, earlier_demand.pmf, count)


@lru_cache(maxsize=64)
def _demand_polynomial(site: Site, per_customer: bool, numbers: Numbers, bits: int) -> tuple[Number, Number]:
    """Return the generating polynomial of a demand at the site, and the probability that the polynomial leaves out.

    The demand is that of L + 1 periods, or if `per_customer`, the demand that is served ahead of an arbitrary customer.
    Its law is cut where about 2^-bits of probability is left.
    """
    reach = site.lead_time_demand.cut(bits)
    demand = tabulated(site.lead_time_demand, reach + 1, numbers)
    if per_customer:
        polynomial = numbers.poly(demand_ahead_pmf(site, reach, numbers))
        # The customers with `reach` or more ahead of them are among the units of demand past `reach`.
        return polynomial, demand.shortfall(reach) / numbers.of(site.demand_rate)
    return numbers.poly(demand.pmf[: reach + 1]), demand.at_least(reach + 1)


@lru_cache(maxsize=16)
def _cdf_with_owed(
    owed: IdentityKey, site: Site, per_customer: bool, numbers: Numbers, bits: int
) -> tuple[list[Number], Number]:
    """Return the distribution function of B + Z, and the probability that is lost by cutting the law of Z.

    B, the units that the site is owed, has the probabilities `owed.law`. Z is the site's demand of L + 1 periods, or if
    `per_customer`, the demand that is served ahead of an arbitrary customer.
    """
    demand, left_out = _demand_polynomial(site, per_customer, numbers, bits)
    total = numbers.poly(list(owed.law)) * demand
    return list(accumulate(total.coeffs())), left_out


@dataclass(frozen=True)
class Newsvendor:
    """The choice of the base-stock level S at a site whose supplier owes it a random number B of units.

    `owed` holds P(B = 0), P(B = 1), ... Any probability that is computed from it may be off by `slack`. `numbers` says
    whether the arithmetic is in intervals or in fractions. The site's net inventory is S - B - D_i, where D_i is its
    demand of L + 1 periods. The *candidates* for a level are a range that is proven to hold it. There are several only
    at a tie, or where intervals are too wide to tell.
    """

    site: Site
    owed: list[Number]
    slack: Number
    numbers: Numbers = BALLS

    @classmethod
    def without_delay(cls, site: Site, numbers: Numbers = BALLS) -> "Newsvendor":
        """Return the problem of a site whose supplier is never short, so that B = 0."""
        return cls(site, [numbers.of(1)], numbers.zero, numbers)

    @classmethod
    def in_system(cls, system: LeadTimeDemand, retailer: Retailer) -> "Newsvendor":
        """Return the problem of the `retailer`, with the law of B that the warehouse of the `system` causes."""
        return cls(retailer, system.share(retailer), system.left_out, system.numbers)

    def _cdf(self, per_customer: bool) -> list[Number]:
        """Return P(B + Z <= k) for k = 0, 1, ..., each widened by the slack and by the cut tail of Z.

        Z is D_i, or if `per_customer`, the demand that is served ahead of an arbitrary customer.
        """
        values, left_out = _cdf_with_owed(IdentityKey(self.owed), self.site, per_customer, self.numbers, ctx.prec)
        error = self.numbers.up_to(self.slack + left_out)
        return [value + error for value in values]

    def cdf(self) -> list[Number]:
        """Return P(B + D_i <= S) for S = 0, 1, ..."""
        return self._cdf(per_customer=False)

    def fill_rates(self) -> list[Number]:
        """Return the fill rate P(B + A < S) for S = 0, 1, ..., where A is the demand served ahead of a customer."""
        return [self.numbers.zero, *self._cdf(per_customer=True)]

    def lowest_level_meeting(self, target: Fraction) -> range:
        """Return the candidates for the lowest S whose fill rate is at least `target`.

        There are several only if the intervals are too wide to tell. With no target or no demand, the level is 0.
        """
        if not (target and self.site.demand_rate):
            return ONLY_ZERO
        levels = quantile(self.fill_rates(), target, self.numbers)
        return levels[:1] if self.numbers.is_exact else levels

    def solve(self, mean_owed: Number, lowest_allowed: range = ONLY_ZERO) -> tuple[range, Number]:
        """Return the candidates for the best S, and the least mean holding and backlog cost per period.

        `mean_owed` is E B, which only the cost depends on. `lowest_allowed` holds the candidates for the lowest S that
        may be chosen.
        """
        if pays_no_backlog(self.site) and not lowest_allowed[-1]:
            return ONLY_ZERO, self.numbers.zero
        cdf = self.cdf()
        mean = mean_owed + self.numbers.of(self.site.lead_demand)
        levels = best_levels(self.site, cdf, lowest_allowed, self.numbers)
        if not self.site.holding_cost:
            # Stock is free, and there is enough of it for any demand that costs anything.
            return levels, self.numbers.zero
        return levels, least_cost(self.site, cdf, mean, levels, self.numbers)

    def best_levels(self) -> range:
        """Return the candidates for the cheapest S, with no fill-rate target."""
        levels, _ = self.solve(self.numbers.zero)
        return levels


def least_cost_without_delay(site: Site) -> arb:
    """Return the site's least mean cost per period if its supplier is never short: the cost at S_i^l of Eq. (18)."""
    _, cost = Newsvendor.without_delay(site).solve(BALLS.zero)
    return cost


def lowest_candidate(candidates: range, accept_ties: bool) -> int:
    """Return the lowest of the `candidates` for a best level.

    If there are several and `accept_ties` is false, raise NeedsMorePrecision.
    """
    if len(candidates) > 1 and not accept_ties:
        raise NeedsMorePrecision("a retailer's best level")
    return candidates[0]
