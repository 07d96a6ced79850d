"""The fast path for the tables of transitions, orders, positions and costs per unit, as balls or fractions.

It uses no formula record, so each entry that the records give can be checked against an independent enclosure. Its
functions are looked up by the ids of those records. docs/algorithm.md derives the formulas. Here p is the position p_0
at which the warehouse orders a unit, and D is the warehouse's demand in one period.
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
from moqref._engines.arithmetic.thinning import binomial_means
from moqref._model.instance import Instance, sites
from moqref._model.numbers import log

from .site_demand import SiteDemand

_UNLISTED_BITS = 64  # a table stops at a rest of 1e-12, about 2^-40, so it never gets this far into the tail
_BITS_PER_NAT = 1.5  # 1 / ln 2, rounded up


def lowest_listed(instance: Instance) -> int:
    """Return a warehouse position p_0 so low that fewer than 2^-60 of all units are ordered there or lower.

    So it lies below every position that the output tables list.
    """
    demand = instance.warehouse.demand
    # A probability per unit is one per period divided by the mean demand, so a small mean needs a farther cut.
    bits = _UNLISTED_BITS - min(log(demand.mean), 0) * _BITS_PER_NAT
    return instance.warehouse.level - demand.cut(bits) - 2


class DirectTables:
    """The transitions, orders and costs per unit of one instance, as balls at the working precision or as fractions.

    An argument p is the position p_0 at which the warehouse orders a unit, and i is the number of a retailer, from 1. X
    and Y are the warehouse's position before and after ordering, and D is its demand in one period. R is the level at
    which an order of more than M units ends. A demand *waits* while the warehouse has not yet ordered a unit for it. A
    ball is an interval that contains the true value.

    Attributes:
        states: The possible values of Y, from S_0 up to Y_max.
        law: The stationary probabilities α_y of those states.
        lowest: The lowest position that may be asked for.
        reach: The largest demand of one period that matters at the working precision.
        demand: The probabilities P(D = k) and the tails P(D ≥ k).
    """

    def __init__(self, instance: Instance, lowest: int | None = None, numbers: Numbers = BALLS) -> None:
        """Find α and tabulate D, for all positions p but a negligible share, and further down to `lowest` if given."""
        self.instance = instance
        self.warehouse = instance.warehouse
        self.rule = instance.warehouse.rule
        self.numbers = numbers
        self.number = numbers.of
        self.zero = numbers.zero
        self.dot = numbers.dot
        self.states = self.warehouse.states
        self.law = stationary_law(self.warehouse, numbers)
        self.lowest = min(lowest_listed(instance), self.states[0] if lowest is None else lowest)
        self.reach = self.warehouse.demand.cut(ctx.prec)
        self.deepest = self.rule.deepest
        span = max(self.states[-1], 0) - min(self.lowest, self.deepest, 0)
        self.demand = tabulated(self.warehouse.demand, span + self.reach + 2, numbers)

        # Each of these is the cached form of the private method with the same name.
        self.site = cache(self._site)
        self.before_order_below = cache(self._before_order_below)
        self.overshoots = cache(self._overshoots)
        self.weighted_overshoots = cache(self._weighted_overshoots)
        self.waiting = lru_cache(2)(self._waiting)  # positions are visited one at a time, and these lists are long
        self.share_reaches_stock = cache(self._share_reaches_stock)
        self.waiting_with_customer = cache(self._waiting_with_customer)
        self.costs_by_later_demands = cache(self._costs_by_later_demands)
        self.costs_above_zero = cache(self._costs_above_zero)
        self.retailer_cost = cache(self._retailer_cost)

    def __getitem__(self, id: str) -> Callable[..., Any]:
        """Return the function that computes the same quantity as the formula record with this id, such as "eq-3"."""
        functions: dict[str, Callable[..., Any]] = {
            "order": self.rule.order,
            "transition-matrix": self.transition,
            "law-x-tail": self.before_order_below,
            "law-y-q": self.order_law,
            "position-rate": self.units,
            "position-law": self.position_law,
            "eq-3": self.warehouse_cost,
            "eq-8": self.retailer_cost,
            "unit-cost-any": self.unit_cost,
        }
        return functions[id]

    def _site(self, i: int) -> SiteDemand:
        """Return a `SiteDemand`: the law of the demand of t periods at installation i, where 0 is the warehouse.

        It also gives the period of the m-th demand. Its lists cover S_i units at a retailer, and the larger of Y_max
        and -S_0 at the warehouse.
        """
        site = sites(self.instance)[i]
        most_units = site.level if i else max(self.states[-1], -site.level)
        return SiteDemand(site.demand, max(most_units, 0) + 1, self.numbers)

    # The chain and its orders

    @cached_property
    def _positions_leading_to(self) -> dict[int, list[int]]:
        """Return for each state y the positions x before ordering that end at y, among those above min(S_0 - 1, R - M).

        All lower positions end at R.
        """
        positions: dict[int, list[int]] = {state: [] for state in self.states}
        for x in range(self.deepest + 1, self.states[-1] + 1):
            positions[self.rule.after_order(x)].append(x)
        return positions

    def transition(self, a: int, b: int) -> Number:
        """Return f_{a,b}, the probability that the position after ordering goes from a to b in one period."""
        terms = [self.demand.pmf[a - x] for x in self._positions_leading_to[b] if x <= a]
        if b == self.warehouse.reset:
            terms.append(self.demand.at_least(a - self.deepest))
        # A single term is returned as it is, so most entries of a large matrix are a few shared objects.
        return sum(terms[1:], terms[0]) if terms else self.zero

    def before_order(self, x: int) -> Number:
        """Return P(X = x), the probability that the position before ordering is x, for x < S_0."""
        return self.dot(self.law, self.demand.pmf[self.states[0] - x :])

    def _before_order_below(self, x: int) -> Number:
        """Return P(X < x), the probability that the position before ordering is below x, for x ≤ S_0."""
        return self.dot(self.law, self.demand.tails[self.states[0] - x + 1 :])

    def order_law(self, y: int, q: int) -> Number:
        """Return P(Y = y, Q = q), the probability that a period has an order of q ≥ M units that ends at y."""
        return self.before_order(y - q) if self.rule.order(y - q) == q else self.zero

    @cached_property
    def _orders_reaching(self) -> list[Number]:
        """Return the list whose entry k is the probability that a period has an order that ends at Y_max - k or higher.

        It covers the positions Y_max - k > R, which only orders of exactly M units reach.
        """
        return list(accumulate(self.before_order(x) for x in range(self.states[0] - 1, self.deepest, -1)))

    def units(self, p: int) -> Number:
        """Return ρ(p), the mean number of units per period that the warehouse orders at the position p."""
        if p <= self.warehouse.reset:
            return self.before_order_below(min(p, self.states[0]))
        return self._orders_reaching[self.states[-1] - p] if p in self.states else self.zero

    def position_law(self, p: int) -> Number:
        """Return P(P_0 = p), the probability that an arbitrary unit is ordered at the position p."""
        return self.units(p) / self.demand.mean

    # Demands that wait for their unit to be ordered, which happens only if S_0 < 0

    def _overshoots(self, total: int) -> list[Number]:
        """Return the probabilities e(s, total) that the warehouse's cumulative demand first exceeds s at `total`.

        That is, the first period that ends with a cumulative demand above s ends with exactly `total`. The list covers
        s = 0, ..., min(total, -S_0) - 1.
        """
        renewal = self.site(0).renewal[: min(total, -self.states[0])]
        return list(accumulate(map(mul, renewal, self.demand.pmf[total:0:-1])))

    def _weighted_overshoots(self, total: int) -> list[Number]:
        """Return for s = 0, 1, ... the probability that Y ≤ S_0 + s and the next order follows `total` more demands.

        This is Σ_{j ≤ s} α_(S_0 + j) e(j, total), where e is given by `overshoots`.
        """
        return list(accumulate(map(mul, self.law, self.overshoots(total))))

    def _waiting(self, p: int) -> list[Number]:
        """Return for u = 0, 1, ... the probability W(p, u) that a demand is waiting whose unit will be ordered at p.

        The probability is that in an arbitrary period, and u is the number of demands that have followed the waiting
        one so far. The list has min(-S_0, -p) entries, so it is empty if S_0 ≥ 0 or p ≥ 0.
        """
        length = min(-self.states[0], -p)
        return [self.weighted_overshoots(-p - u)[length - u - 1] for u in range(length)]

    # What a unit costs

    def theta(self, i: int) -> Fraction:
        """Return θ = λ_i / λ_0, retailer i's share of all demand."""
        return self.instance.retailers[i - 1].demand_rate / self.warehouse.demand_rate

    def _binomial_means(self, i: int, outcome: Callable[[int], Number]) -> list[Number]:
        """Return for r = 0, 1, ... the mean of `outcome(K)`, where K of r demands are retailer i's, as in Eq. (9)."""
        length = max(self.reach, -self.lowest) + 1
        return binomial_means(list(map(outcome, range(length))), self.theta(i), length, self.numbers)

    def _share_reaches_stock(self, i: int, is_reached: bool = True) -> list[Number]:
        """Return for r = 0, 1, ... the probability that at least S_i of r demands are retailer i's.

        If `is_reached` is false, return the probabilities that fewer than S_i are, computed without a subtraction.
        """
        level = self.instance.retailers[i - 1].level
        return self._binomial_means(i, lambda k: self.number(int((k >= level) == is_reached)))

    @cached_property
    def _reaches_stock_matrix(self) -> Number:
        """Return the matrix of the probabilities that at least S_i of u demands are retailer i's.

        It has a row for each retailer i, and a column for each u = 0, ..., -S_0 - 1.
        """
        retailers = range(1, len(self.instance.retailers) + 1)
        return self.numbers.matrix([self.share_reaches_stock(i)[: -self.states[0]] for i in retailers])

    def _waiting_with_customer(self, p: int) -> list[Number]:
        """Return for each retailer i the probability that a demand waits while its unit's customer has come.

        The unit is one that will be ordered at p. The customer who will get the unit has come if at least S_i of the u
        later demands are retailer i's. So this is Σ_u W(p, u) P(at least S_i of u demands are retailer i's), where W is
        given by `waiting`.
        """
        padded = self.waiting(p) + [self.zero] * max(p - self.states[0], 0)
        return (self._reaches_stock_matrix * self.numbers.matrix(len(padded), 1, padded)).entries()

    def _costs_by_customer(self, i: int, delay: int) -> list[Number]:
        """Return for m = 0, ..., S_i the mean holding and backlog cost at retailer i of a unit with P_i = m.

        Such a unit serves the m-th customer after the retailer orders it, or for m = 0 one who has already come. It
        arrives L_i + `delay` periods after that order.
        """
        retailer = self.instance.retailers[i - 1]
        site = self.site(i)
        holding = self.number(retailer.holding_cost)
        backlog = self.number(retailer.backlog_cost)
        arrival = retailer.lead_time + delay
        times = zip(site.periods_in_stock(arrival), site.periods_backordered(arrival), strict=True)
        costs = [holding * in_stock + backlog * backordered for in_stock, backordered in times]
        return costs[: retailer.level + 1]

    def _costs_by_later_demands(self, i: int, delay: int) -> list[Number]:
        """Return for r = 0, 1, ... a unit's mean cost at retailer i, given its delay Δ = `delay` and R_0 = r.

        R_0 is the number of demands that follow, in the same period, the demand that asks for the unit.
        """
        # If k of those demands are retailer i's, the unit has P_i = S_i - k. All k ≥ S_i cost the same.
        costs = self._costs_by_customer(i, delay)[::-1]
        return self._binomial_means(i, lambda k: costs[min(k, len(costs) - 1)])

    def starts_with_delay(self, delay: int) -> list[Number]:
        """Return for k = 0, 1, ... the mean number of periods that start with k demands so far and give this delay.

        Periods and demands are counted from the warehouse's order of a unit. A request for the unit in period t has the
        delay (L_0 - t)^+. So the result is P(D_0^(L_0 - delay) = k) for a delay above 0, and Σ_{t ≥ L_0} P(D_0^t = k)
        for the delay 0.
        """
        site = self.site(0)
        lead_time = self.warehouse.lead_time
        if delay:
            return site.over(lead_time - delay)
        return self.numbers.product(site.over(lead_time), site.renewal, site.length)

    def _costs_above_zero(self, i: int) -> list[Number]:
        """Return the list of Π_i(p), a unit's mean cost at retailer i, indexed by the position p = 1, ..., Y_max.

        Entry 0 is zero and unused. With A_δ from `starts_with_delay` and g_δ from `costs_by_later_demands`,
        Π_i(p) = Σ_δ Σ_{m = 1 ... p} A_δ(p - m) Σ_r P(D = m + r) g_δ(r), where the period's m-th demand takes the unit.
        """
        numbers = self.numbers
        length = self.states[-1] + 1
        reach = self.reach
        total = numbers.poly([])
        for delay in range(self.warehouse.lead_time + 1):
            costs = self.costs_by_later_demands(i, delay)[: reach + 1]
            cost_bound = sum(self._costs_by_customer(i, delay), self.zero)
            # For each m, the sum over r ≤ reach, and a bound on the terms with a larger r.
            sums = numbers.product(self.demand.pmf, costs[::-1], reach + length)[reach:]
            remainders = (numbers.up_to(cost_bound * self.demand.at_least(m + reach + 1)) for m in range(len(sums)))
            by_demand = list(map(add, sums, remainders))
            total += numbers.poly(self.starts_with_delay(delay)) * numbers.poly([self.zero, *by_demand[1:]])
        return numbers.coefficients(total, length)

    def _retailer_cost(self, i: int, p: int) -> Number:
        """Return Π_i(p) of the corrected Eq. (8): the mean cost at retailer i of a unit ordered at the position p.

        It is the holding and backlog cost, given that the unit goes to retailer i. A retailer without demand gets 0.
        """
        retailer = self.instance.retailers[i - 1]
        if not retailer.demand_rate:
            return self.zero
        if p > 0:
            return self.costs_above_zero(i)[p]
        # The customer may already be backordered while the demand waits for the warehouse's order.
        early_wait = self.waiting_with_customer(p)[i - 1] / self.units(p) if self.waiting(p) else self.zero
        cost_from_order = self.costs_by_later_demands(i, self.warehouse.lead_time + 1)[-p]
        return cost_from_order + self.number(retailer.backlog_cost) * early_wait

    def warehouse_cost(self, p: int) -> Number:
        """Return V(p) of Eq. (3), the mean holding cost at the warehouse of a unit ordered at the position p."""
        periods = self.site(0).periods_in_stock(self.warehouse.lead_time)[max(p, 0)]
        return self.number(self.warehouse.holding_cost) * periods

    def unit_cost(self, p: int) -> Number:
        """Return C(p) = V(p) + Σ_i (λ_i / λ_0) Π_i(p), the mean total cost of a unit ordered at the position p.

        For a single installation without retailers, it is V(p) plus the backlog cost times the unit's mean delay.
        """
        if self.instance.retailers:
            retailers = range(1, len(self.instance.retailers) + 1)
            costs = (self.number(self.theta(i)) * self.retailer_cost(i, p) for i in retailers)
            return sum(costs, self.warehouse_cost(p))
        delay = self.site(0).periods_backordered(self.warehouse.lead_time)[max(p, 0)]
        waiting = self.waiting(p)
        if waiting:
            delay += sum(waiting, self.zero) / self.units(p)
        return self.warehouse_cost(p) + self.number(self.warehouse.backlog_cost) * delay
