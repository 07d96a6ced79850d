"""A fixture's tables in Arb, from generating polynomials: the fast path for tables.

It uses no formula record, so that each entry that the records give can be held to an enclosure of its own.
The functions are looked up by the ids of those records.
"""

from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import cache, cached_property, lru_cache
from itertools import accumulate
from operator import mul
from typing import Any

from flint import arb, arb_poly, ctx

from .._arithmetic.poisson import cut, poisson
from .._arithmetic.precision import ball, is_negative, up_to
from .._arithmetic.stationary import stationary_law
from .._arithmetic.undershoot import coefficients
from .._base.instance import Instance, sites
from .._base.numbers import log
from .simulator import order_size

ZERO = arb(0)


def dot(left: Sequence[arb], right: Sequence[arb]) -> arb:
    """The sum of the products, as far as the shorter of the two goes."""
    return sum(map(mul, left, right), ZERO)


def product(left: Sequence[arb], right: Sequence[arb], length: int) -> list[arb]:
    return coefficients(arb_poly(list(left[:length])) * arb_poly(list(right[:length])), length)


def lowest_listed(instance: Instance) -> int:
    """A position below all that a table lists, since fewer than 2^-60 of the units are ordered there or lower."""
    rate = instance.warehouse.demand_rate
    return instance.warehouse.level - cut(rate, 64 - min(log(rate), 0) * 1.5) - 2


class Site:
    """The demand at one installation, as far as the `length`-th unit."""

    def __init__(self, rate: Fraction, length: int) -> None:
        self.rate, self.length = rate, length
        self.one_period = poisson(rate, length + 1)
        self.over, self.in_stock, self.waits = cache(self._over), cache(self._in_stock), cache(self._waits)
        self.comes_in = cache(self._comes_in)

    def _over(self, periods: int) -> list[arb]:
        """The law of the demand of so many periods."""
        mean = ball(self.rate * periods)
        return list(accumulate(range(1, self.length + 1), lambda p, k: p * mean / k, initial=(-mean).exp()))

    @cached_property
    def starts(self) -> list[arb]:
        """The mean number of periods that start with k demands so far: the series of 1 / (1 - φ(z))."""
        pmf, some = self.one_period.pmf, self.one_period.at_least(1)
        starts = [1 / some]
        while len(starts) < self.length:
            starts.append(dot(starts[::-1], pmf[1 : len(starts) + 1]) / some)
        return starts

    def _comes_in(self, period: int) -> list[arb]:
        """For m = 0, 1 ..., the probability that the m-th demand comes in that period."""
        return product(self.over(period), [ZERO, *self.one_period.tails[1 : self.length + 1]], self.length + 1)

    def _in_stock(self, arrives: int) -> list[arb]:
        """For m = 0, 1 ..., the mean number of periods from `arrives` on that end before the m-th demand."""
        return list(accumulate(product(self.over(arrives + 1), self.starts, self.length), initial=ZERO))

    def _waits(self, arrives: int) -> list[arb]:
        """For m = 0, 1 ..., the mean number of periods up to `arrives` that start after the m-th demand."""
        tails = poisson(self.rate * arrives, self.length + 1).tails
        earlier = [self.waits(period) for period in range(arrives)][-1] if arrives else [ZERO] * (self.length + 1)
        return [before + (tails[m] if m else 1) for m, before in enumerate(earlier)]


def _thinned_means(theta: Fraction, outcome: Callable[[int], arb], length: int) -> list[arb]:
    """For r = 0, 1 ..., the mean outcome of Binomial(r, θ), as a product of exponential generating functions."""
    own, others = (
        list(accumulate(range(1, length), lambda term, k, part=part: term * part / k, initial=arb(1)))  # type: ignore[misc]
        for part in (ball(theta), ball(1 - theta))
    )
    means = product([weight * outcome(k) for k, weight in enumerate(own)], others, length)
    return list(map(mul, means, accumulate(range(1, length), mul, initial=arb(1))))


class DirectTables:
    """One instance at the working precision, for the positions from `lowest` up."""

    number = staticmethod(ball)
    is_negative = staticmethod(is_negative)

    def __init__(self, instance: Instance, lowest: int | None = None) -> None:
        self.instance, self.warehouse = instance, instance.warehouse
        self.states, self.law = self.warehouse.states, stationary_law(self.warehouse)
        self.lowest = min(lowest_listed(instance), self.states[0] if lowest is None else lowest)
        self.reach = cut(self.warehouse.demand_rate, ctx.prec)
        # From here down each order ends at the reset position.
        self.deepest = min(self.states[0] - 1, self.warehouse.reset - self.warehouse.moq)
        span = max(self.states[-1], 0) - min(self.lowest, self.deepest, 0)
        self.demand = poisson(self.warehouse.demand_rate, span + self.reach + 2)
        self.site, self.before_below = cache(self._site), cache(self._before_below)
        self.overshoots, self.retailer_cost = cache(self._overshoots), cache(self._retailer_cost)
        self._waiting_sums, self._waiting = cache(self._waiting_by_state), lru_cache(2)(self._waiting_at)
        self._given, self._above_zero = cache(self._cost_given), cache(self._costs_above_zero)
        self.reaches_stock = cache(self._reaches_stock)

    def __getitem__(self, id: str) -> Callable[..., Any]:
        functions: dict[str, Callable[..., Any]] = {
            "order": self.order,
            "transition-matrix": self.transition,
            "law-x-tail": self.before_below,
            "law-y-q": lambda y, q: self.before(y - q) * int(self.order(y - q) == q),
            "position-rate": self.units,
            "position-law": lambda p: self.units(p) / self.demand.mean,
            "eq-3": self.warehouse_cost,
            "eq-8": self.retailer_cost,
            "unit-cost-any": self.unit_cost,
        }
        return functions[id]

    def _site(self, i: int) -> Site:
        site = sites(self.instance)[i]
        return Site(site.demand_rate, max(site.level if i else max(self.states[-1], -site.level), 0) + 1)

    # The chain and its orders

    def order(self, x: int) -> int:
        return order_size(x, self.warehouse)

    @cached_property
    def _leads_to(self) -> dict[int, list[int]]:
        """For each state, the positions before ordering above the deepest that end there."""
        found: dict[int, list[int]] = {state: [] for state in self.states}
        for x in range(self.deepest + 1, self.states[-1] + 1):
            found[x + self.order(x)].append(x)
        return found

    def transition(self, a: int, b: int) -> arb:
        ways = [self.demand.pmf[a - x] for x in self._leads_to[b] if x <= a]
        if b == self.warehouse.reset:
            ways.append(self.demand.at_least(a - self.deepest))
        return sum(ways[1:], ways[0]) if ways else ZERO  # most entries are then one shared ball

    def before(self, x: int) -> arb:
        """P(X = x), for x below the states."""
        return dot(self.law, self.demand.pmf[self.states[0] - x :])

    def _before_below(self, x: int) -> arb:
        return dot(self.law, self.demand.tails[self.states[0] - x + 1 :])

    @cached_property
    def _orders_of_m(self) -> list[arb]:
        """Entry k is the probability of an order that reaches the k-th position from the top, above the reset."""
        return list(accumulate(self.before(x) for x in range(self.states[0] - 1, self.deepest, -1)))

    def units(self, p: int) -> arb:
        if p <= self.warehouse.reset:
            return self.before_below(min(p, self.states[0]))
        return self._orders_of_m[self.states[-1] - p] if p in self.states else ZERO

    # Demands that wait for their unit to be ordered

    def _overshoots(self, total: int) -> list[arb]:
        """For s = 0, 1 ..., the probability that the demand so far first passes s by reaching that total."""
        starts = self.site(0).starts[: min(total, -self.states[0])]
        return list(accumulate(map(mul, starts, self.demand.pmf[total:0:-1])))

    def _waiting_by_state(self, total: int) -> list[arb]:
        return list(accumulate(map(mul, self.law, self.overshoots(total))))

    def _waiting_at(self, p: int) -> list[arb]:
        """For u = 0, 1 ..., the probability that a demand waits with u later ones, and is then ordered at p."""
        most = -self.states[0]
        return [self._waiting_sums(-p - u)[min(most, -p) - u - 1] for u in range(min(most, -p))]

    # What a unit costs

    def theta(self, i: int) -> Fraction:
        return self.instance.retailers[i - 1].demand_rate / self.warehouse.demand_rate

    @property
    def _longest(self) -> int:
        return max(self.reach, -self.lowest) + 1

    def _reaches_stock(self, i: int, is_reached: bool = True) -> list[arb]:
        """For r = 0, 1 ..., the chance that S_i or more of r demands are the retailer's, or that fewer are."""
        level = self.instance.retailers[i - 1].level
        return _thinned_means(self.theta(i), lambda k: arb(int((k >= level) == is_reached)), self._longest)

    def _cost_of_arrival(self, i: int, delay: int) -> list[arb]:
        """For m = 0 ... S_i, the cost of a unit with that delay that serves the m-th customer."""
        retailer, site = self.instance.retailers[i - 1], self.site(i)
        holding, backlog, arrives = ball(retailer.holding_cost), ball(retailer.backlog_cost), retailer.lead_time + delay
        pairs = zip(site.in_stock(arrives), site.waits(arrives), strict=True)
        return [holding * held + backlog * waited for held, waited in pairs][: retailer.level + 1]

    def _cost_given(self, i: int, delay: int) -> list[arb]:
        """For r = 0, 1 ..., the cost of a unit with that delay whose demand has r later ones."""
        costs = self._cost_of_arrival(i, delay)[::-1]
        return _thinned_means(self.theta(i), lambda k: costs[min(k, len(costs) - 1)], self._longest)

    def starts_with_delay(self, delay: int) -> list[arb]:
        """The mean number of periods that start with k demands so far, and in which a request has that delay."""
        site, lead_time = self.site(0), self.warehouse.lead_time
        return site.over(lead_time - delay) if delay else product(site.over(lead_time), site.starts, site.length)

    def _costs_above_zero(self, i: int) -> list[arb]:
        """For p = 0, 1 ..., the cost at a retailer. A period that starts m short of p has a demand of m + r."""
        length, reach, total = self.states[-1] + 1, self.reach, arb_poly([])
        for delay in range(self.warehouse.lead_time + 1):
            given, most = self._given(i, delay)[: reach + 1], sum(self._cost_of_arrival(i, delay), ZERO)
            means = product(self.demand.pmf, given[::-1], reach + length)[reach:]
            short_by = [mean + up_to(most * self.demand.at_least(m + reach + 1)) for m, mean in enumerate(means)]
            total += arb_poly(self.starts_with_delay(delay)) * arb_poly([ZERO, *short_by[1:]])
        return coefficients(total, length)

    def _retailer_cost(self, i: int, p: int) -> arb:
        retailer = self.instance.retailers[i - 1]
        if not retailer.demand_rate:
            return ZERO
        if p > 0:
            return self._above_zero(i)[p]
        waited = dot(self._waiting(p), self.reaches_stock(i)) / self.units(p) if self.states[0] < 0 else ZERO
        return self._given(i, self.warehouse.lead_time + 1)[-p] + ball(retailer.backlog_cost) * waited

    def warehouse_cost(self, p: int) -> arb:
        return ball(self.warehouse.holding_cost) * self.site(0).in_stock(self.warehouse.lead_time)[max(p, 0)]

    def unit_cost(self, p: int) -> arb:
        if self.instance.retailers:
            retailers = range(1, len(self.instance.retailers) + 1)
            return sum((ball(self.theta(i)) * self.retailer_cost(i, p) for i in retailers), self.warehouse_cost(p))
        delay = self.site(0).waits(self.warehouse.lead_time)[max(p, 0)] + sum(self._waiting(p), ZERO) / self.units(p)
        return self.warehouse_cost(p) + ball(self.warehouse.backlog_cost) * delay
