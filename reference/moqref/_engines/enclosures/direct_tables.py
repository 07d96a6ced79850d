"""A fixture's tables as balls or fractions, from generating polynomials: the fast path for tables.

It uses no formula record, so that each entry that the records give can be held to an enclosure of its own.
The functions are looked up by the ids of those records.
"""

from collections.abc import Callable
from fractions import Fraction
from functools import cache, cached_property, lru_cache
from itertools import accumulate
from operator import add, mul
from typing import Any

from flint import ctx

from moqref._engines.arithmetic.distribution import tabulated
from moqref._engines.arithmetic.numbers import BALLS, Number, Numbers
from moqref._engines.arithmetic.stationary import stationary_law
from moqref._engines.arithmetic.thinning import given_owed
from moqref._model.demand import DemandLaw
from moqref._model.instance import Instance, sites
from moqref._model.numbers import log


def lowest_listed(instance: Instance) -> int:
    """A position below all that a table lists, since fewer than 2^-60 of the units are ordered there or lower."""
    demand = instance.warehouse.demand
    return instance.warehouse.level - demand.cut(64 - min(log(demand.mean), 0) * 1.5) - 2


class Site:
    """The demand at one installation, as far as the `length`-th unit."""

    def __init__(self, demand: DemandLaw, length: int, numbers: Numbers) -> None:
        self.demand, self.length, self.numbers = demand, length, numbers
        self.one_period = tabulated(demand, length + 1, numbers)
        self.over, self.in_stock, self.waits = cache(self._over), cache(self._in_stock), cache(self._waits)
        self.comes_in = cache(self._comes_in)

    def _over(self, periods: int) -> list[Number]:
        """The law of the demand of so many periods."""
        return self.demand.over(periods).terms(self.numbers, self.length + 1)

    @cached_property
    def starts(self) -> list[Number]:
        """The mean number of periods that start with k demands so far: the series of 1 / (1 - φ(z))."""
        jumps, some = self.one_period.pmf[1:][: self.demand.most], self.one_period.at_least(1)
        starts = [1 / some]
        while len(starts) < self.length:
            starts.append(self.numbers.dot(reversed(starts), jumps) / some)
        return starts

    def _comes_in(self, period: int) -> list[Number]:
        """For m = 0, 1 ..., the probability that the m-th demand comes in that period."""
        tails = [self.numbers.zero, *self.one_period.tails[1 : self.length + 1]]
        return self.numbers.product(self.over(period), tails, self.length + 1)

    def _in_stock(self, arrives: int) -> list[Number]:
        """For m = 0, 1 ..., the mean number of periods from `arrives` on that end before the m-th demand."""
        ends = self.numbers.product(self.over(arrives + 1), self.starts, self.length)
        return list(accumulate(ends, initial=self.numbers.zero))

    def _waits(self, arrives: int) -> list[Number]:
        """For m = 0, 1 ..., the mean number of periods up to `arrives` that start after the m-th demand."""
        demand = tabulated(self.demand.over(arrives), self.length + 1, self.numbers)
        earlier = [[self.numbers.zero] * (self.length + 1), *map(self.waits, range(arrives))][-1]
        return [before + demand.at_least(m) for m, before in enumerate(earlier)]


class DirectTables:
    """One instance at the working precision, for the positions from `lowest` up."""

    def __init__(self, instance: Instance, lowest: int | None = None, numbers: Numbers = BALLS) -> None:
        self.instance, self.warehouse, self.rule = instance, instance.warehouse, instance.warehouse.rule
        self.numbers, self.number, self.zero, self.dot = numbers, numbers.of, numbers.zero, numbers.dot
        self.states, self.law = self.warehouse.states, stationary_law(self.warehouse, numbers)
        self.lowest = min(lowest_listed(instance), self.states[0] if lowest is None else lowest)
        self.reach, self.deepest = self.warehouse.demand.cut(ctx.prec), self.rule.deepest
        span = max(self.states[-1], 0) - min(self.lowest, self.deepest, 0)
        self.demand = tabulated(self.warehouse.demand, span + self.reach + 2, numbers)
        self.site, self.before_below = cache(self._site), cache(self._before_below)
        self.overshoots, self.retailer_cost = cache(self._overshoots), cache(self._retailer_cost)
        self._waiting_sums, self._waiting = cache(self._waiting_by_state), lru_cache(2)(self._waiting_at)
        self._given, self._above_zero = cache(self._cost_given), cache(self._costs_above_zero)
        self.reaches_stock, self._came_while_waiting = cache(self._reaches_stock), cache(self._came_while_waiting_at)

    def __getitem__(self, id: str) -> Callable[..., Any]:
        functions: dict[str, Callable[..., Any]] = {
            "order": self.rule.order,
            "transition-matrix": self.transition,
            "law-x-tail": self.before_below,
            "law-y-q": lambda y, q: self.before(y - q) if self.rule.order(y - q) == q else self.zero,
            "position-rate": self.units,
            "position-law": lambda p: self.units(p) / self.demand.mean,
            "eq-3": self.warehouse_cost,
            "eq-8": self.retailer_cost,
            "unit-cost-any": self.unit_cost,
        }
        return functions[id]

    def _site(self, i: int) -> Site:
        site = sites(self.instance)[i]
        return Site(site.demand, max(site.level if i else max(self.states[-1], -site.level), 0) + 1, self.numbers)

    # The chain and its orders

    @cached_property
    def _leads_to(self) -> dict[int, list[int]]:
        """For each state, the positions before ordering above the deepest that end there."""
        found: dict[int, list[int]] = {state: [] for state in self.states}
        for x in range(self.deepest + 1, self.states[-1] + 1):
            found[self.rule.after_order(x)].append(x)
        return found

    def transition(self, a: int, b: int) -> Number:
        ways = [self.demand.pmf[a - x] for x in self._leads_to[b] if x <= a]
        if b == self.warehouse.reset:
            ways.append(self.demand.at_least(a - self.deepest))
        return sum(ways[1:], ways[0]) if ways else self.zero  # most entries are then one shared ball

    def before(self, x: int) -> Number:
        """P(X = x), for x below the states."""
        return self.dot(self.law, self.demand.pmf[self.states[0] - x :])

    def _before_below(self, x: int) -> Number:
        return self.dot(self.law, self.demand.tails[self.states[0] - x + 1 :])

    @cached_property
    def _orders_of_m(self) -> list[Number]:
        """Entry k is the probability of an order that reaches the k-th position from the top, above the reset."""
        return list(accumulate(self.before(x) for x in range(self.states[0] - 1, self.deepest, -1)))

    def units(self, p: int) -> Number:
        if p <= self.warehouse.reset:
            return self.before_below(min(p, self.states[0]))
        return self._orders_of_m[self.states[-1] - p] if p in self.states else self.zero

    # Demands that wait for their unit to be ordered

    def _overshoots(self, total: int) -> list[Number]:
        """For s = 0, 1 ..., the probability that the demand so far first passes s by reaching that total."""
        starts = self.site(0).starts[: min(total, -self.states[0])]
        return list(accumulate(map(mul, starts, self.demand.pmf[total:0:-1])))

    def _waiting_by_state(self, total: int) -> list[Number]:
        return list(accumulate(map(mul, self.law, self.overshoots(total))))

    def _waiting_at(self, p: int) -> list[Number]:
        """For u = 0, 1 ..., the probability that a demand waits with u later ones, and is then ordered at p."""
        most = -self.states[0]
        return [self._waiting_sums(-p - u)[min(most, -p) - u - 1] for u in range(min(most, -p))]

    # What a unit costs

    def theta(self, i: int) -> Fraction:
        return self.instance.retailers[i - 1].demand_rate / self.warehouse.demand_rate

    def _thinned_means(self, i: int, outcome: Callable[[int], Number]) -> list[Number]:
        """For r = 0, 1 ..., the mean outcome of retailer i's part of r demands."""
        length = max(self.reach, -self.lowest) + 1
        return given_owed(list(map(outcome, range(length))), self.theta(i), length, self.numbers)

    def _reaches_stock(self, i: int, is_reached: bool = True) -> list[Number]:
        """For r = 0, 1 ..., the chance that S_i or more of r demands are the retailer's, or that fewer are."""
        level = self.instance.retailers[i - 1].level
        return self._thinned_means(i, lambda k: self.number(int((k >= level) == is_reached)))

    @cached_property
    def _reach_matrix(self) -> Number:
        retailers = range(1, len(self.instance.retailers) + 1)
        return self.numbers.matrix([self.reaches_stock(i)[: -self.states[0]] for i in retailers])

    def _came_while_waiting_at(self, p: int) -> list[Number]:
        """For each retailer, the probability that a demand for p waits, and its later ones hold the customer."""
        waiting = self._waiting(p) + [self.zero] * max(p - self.states[0], 0)
        return (self._reach_matrix * self.numbers.matrix(len(waiting), 1, waiting)).entries()

    def _cost_of_arrival(self, i: int, delay: int) -> list[Number]:
        """For m = 0 ... S_i, the cost of a unit with that delay that serves the m-th customer."""
        retailer, site = self.instance.retailers[i - 1], self.site(i)
        holding, backlog = self.number(retailer.holding_cost), self.number(retailer.backlog_cost)
        arrives = retailer.lead_time + delay
        pairs = zip(site.in_stock(arrives), site.waits(arrives), strict=True)
        return [holding * held + backlog * waited for held, waited in pairs][: retailer.level + 1]

    def _cost_given(self, i: int, delay: int) -> list[Number]:
        """For r = 0, 1 ..., the cost of a unit with that delay whose demand has r later ones."""
        costs = self._cost_of_arrival(i, delay)[::-1]
        return self._thinned_means(i, lambda k: costs[min(k, len(costs) - 1)])

    def starts_with_delay(self, delay: int) -> list[Number]:
        """The mean number of periods that start with k demands so far, and in which a request has that delay."""
        site, lead_time = self.site(0), self.warehouse.lead_time
        if delay:
            return site.over(lead_time - delay)
        return self.numbers.product(site.over(lead_time), site.starts, site.length)

    def _costs_above_zero(self, i: int) -> list[Number]:
        """For p = 0, 1 ..., the cost at a retailer. A period that starts m short of p has a demand of m + r."""
        length, reach, total = self.states[-1] + 1, self.reach, self.numbers.poly([])
        for delay in range(self.warehouse.lead_time + 1):
            given, most = self._given(i, delay)[: reach + 1], sum(self._cost_of_arrival(i, delay), self.zero)
            means = self.numbers.product(self.demand.pmf, given[::-1], reach + length)[reach:]
            unseen = (self.numbers.up_to(most * self.demand.at_least(m + reach + 1)) for m in range(len(means)))
            short_by = list(map(add, means, unseen))
            total += self.numbers.poly(self.starts_with_delay(delay)) * self.numbers.poly([self.zero, *short_by[1:]])
        return self.numbers.coefficients(total, length)

    def _retailer_cost(self, i: int, p: int) -> Number:
        retailer = self.instance.retailers[i - 1]
        if not retailer.demand_rate:
            return self.zero
        if p > 0:
            return self._above_zero(i)[p]
        waited = self._came_while_waiting(p)[i - 1] / self.units(p) if self._waiting(p) else self.zero
        return self._given(i, self.warehouse.lead_time + 1)[-p] + self.number(retailer.backlog_cost) * waited

    def warehouse_cost(self, p: int) -> Number:
        return self.number(self.warehouse.holding_cost) * self.site(0).in_stock(self.warehouse.lead_time)[max(p, 0)]

    def unit_cost(self, p: int) -> Number:
        if self.instance.retailers:
            retailers = range(1, len(self.instance.retailers) + 1)
            costs = (self.number(self.theta(i)) * self.retailer_cost(i, p) for i in retailers)
            return sum(costs, self.warehouse_cost(p))
        delay = self.site(0).waits(self.warehouse.lead_time)[max(p, 0)]
        if waiting := self._waiting(p):
            delay += sum(waiting, self.zero) / self.units(p)
        return self.warehouse_cost(p) + self.number(self.warehouse.backlog_cost) * delay
