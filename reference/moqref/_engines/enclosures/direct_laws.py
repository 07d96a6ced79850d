"""The fast path for the laws of T_0, the delay Δ, R_0, R_i and T_i, given the position at which a unit is ordered.

Like `direct_tables.py`, it uses no formula record. docs/notation.md defines the variables, and docs/algorithm.md
derives the formulas.
"""

from collections.abc import Callable
from functools import cache, cached_property, lru_cache
from itertools import accumulate
from operator import mul
from typing import Any

from moqref._engines.arithmetic.numbers import BALLS, Number, Numbers
from moqref._model.instance import Instance

from .direct_tables import DirectTables


class _Unit:
    """The laws of T_0, Δ, R_0, R_i and T_i for a unit that the warehouse orders at the position P_0 = p.

    This class covers p ≥ 0, and any p if S_0 ≥ 0. The unit is then ordered no later than the period after its demand. A
    law is a probability distribution. The *unit's demand* is the customer's demand that makes a retailer ask the
    warehouse for this unit. The *unit's customer* is the one who gets it in the end.
    """

    def __init__(self, tables: DirectTables, p: int) -> None:
        """Keep the instance's `DirectTables` and the position p. The laws are computed when they are first used."""
        self.tables = tables
        self.p = p
        self.numbers = tables.numbers
        self.number = tables.number
        self.zero = tables.zero
        self.dot = tables.dot
        self.ri_law = cache(self._ri_law)

    def t0_probability(self, t: int) -> Number:
        """Return P(T_0 = t), the probability that a retailer asks for the unit t periods after it was ordered."""
        if self.p > 0:
            return self.tables.site(0).comes_in(t)[self.p]
        return self.number(int(t == -1))

    def delay_probability(self, delay: int) -> Number:
        """Return P(Δ = delay), where Δ = (L_0 - T_0)^+ is how long the request for the unit waits at the warehouse."""
        lead_time = self.tables.warehouse.lead_time
        if delay:
            return self.t0_probability(lead_time - delay)
        return sum(self.tables.site(0).over(lead_time)[: self.p], self.zero)

    @cached_property
    def r0_law(self) -> list[Number]:
        """Return the list of P(R_0 = r), where R_0 demands follow the unit's demand in the same period.

        For p > 0 the list ends where the probabilities become negligible. For p ≤ 0, R_0 is -p with certainty.
        """
        tables = self.tables
        p = self.p
        if p <= 0:
            return [self.zero] * -p + [self.number(1)]
        return self.numbers.product(tables.site(0).renewal[:p], tables.demand.pmf, p + tables.reach + 1)[p:]

    @cached_property
    def truncation_error(self) -> Number:
        """Return an interval around zero whose radius bounds the probability that R_0 is past the end of `r0_law`."""
        periods = sum(self.tables.site(0).renewal[: max(self.p, 0)], self.zero)
        return self.numbers.up_to(periods * self.tables.demand.at_least(self.tables.reach + 2))

    def _ri_law(self, i: int) -> list[Number]:
        """Return the list of P(R_i = r), where R_i demands at retailer i follow the unit's demand in the same period.

        The list has at least S_i entries.
        """
        thinned = self.numbers.thinned(self.numbers.poly(self.r0_law), self.tables.theta(i))
        length = max(len(self.r0_law), self.tables.instance.retailers[i - 1].level)
        return [probability + self.truncation_error for probability in self.numbers.coefficients(thinned, length)]

    def ti_probability(self, i: int, t: int) -> Number:
        """Return P(T_i = t), the probability that the unit's customer comes t periods after retailer i asks for it.

        T_i = -1 means that the customer came before the request.
        """
        level = self.tables.instance.retailers[i - 1].level
        if t < 0:
            return sum(self.ri_law(i)[level:], self.truncation_error)
        return self.dot(self.ri_law(i), self.tables.site(i).comes_in(t)[level:0:-1])


class _WaitingUnit(_Unit):
    """The laws of T_0, Δ, R_0, R_i and T_i for a unit that is ordered at a position P_0 = p < 0, where S_0 < 0.

    The unit's demand may then *wait* for several periods before the warehouse orders the unit. By the time of that
    order, -p later demands have followed it. D is the warehouse's demand in one period. The *unit's demand* is the
    customer's demand that makes a retailer ask for this unit, and the *unit's customer* is the one who gets it in the
    end. A *rate* is a long-run mean number per period.
    """

    tables: "DirectLaws"

    def __init__(self, tables: "DirectLaws", p: int) -> None:
        """Keep the `tables`, the position p and the rate of units ordered at p, and start with empty caches."""
        super().__init__(tables, p)
        self.most_waiting = -tables.states[0]
        self.units_per_period = tables.units(p)
        # The unit's demand takes the position to some -j. With a smaller j, -p later demands would cause no order.
        self.least_j = max(1, 1 + self.most_waiting + p)
        # Each of these is the cached form of the private method with the same name.
        self.ordered_after = cache(self._ordered_after)
        self.waiting_without_customer = cache(self._waiting_without_customer)
        self.customer_not_come = cache(self._customer_not_come)
        self.ti_at_least = cache(self._ti_at_least)

    @cached_property
    def _rate_ordered_at_once(self) -> Number:
        """Return the mean number of units per period that are ordered at p in the period just after their demand.

        These units have T_0 = -1. The period of the demand must have more than -p demands, and end below p and S_0.
        """
        tables = self.tables
        threshold = min(self.p, -self.most_waiting)
        enough_demand = [tables.demand.at_least(max(y - threshold, -self.p) + 1) for y in tables.states]
        return self.dot(tables.law, enough_demand)

    @cached_property
    def _rates_by_demand_between(self) -> list[Number]:
        """Return for k = 0, 1, ... the weight c_k with which k demands during the wait give a unit ordered at p.

        The k demands fall strictly between the period of the unit's demand and the last period before the order. So Σ_k
        c_k P(D_0^(n-2) = k) is the rate of units that are ordered at p, n ≥ 2 periods after their demand. c_k is Σ_r
        Σ_j w(j, r) P(D = -p - r - k) over j + r + k ≤ -S_0, where w(j, r) is the rate of demands that take the position
        to -j and have r later ones in their period.
        """
        rates = [self.zero] * (self.most_waiting - self.least_j + 1)
        pmf = self.tables.demand.pmf
        for r in range(len(rates)):
            tagged = (self.tables.tagged(j, r) for j in range(self.least_j, self.most_waiting - r + 1))
            sums_over_j = list(accumulate(tagged))
            for k, rate in enumerate(reversed(sums_over_j)):
                rates[k] += rate * pmf[-self.p - r - k]
        return rates

    def _ordered_after(self, periods: int) -> Number:
        """Return P(T_0 = -periods), the probability that the unit is ordered so many periods after its demand."""
        if periods == 1:
            return self._rate_ordered_at_once / self.units_per_period
        demand_between = self.tables.site(0).over(periods - 2)
        return self.dot(self._rates_by_demand_between, demand_between) / self.units_per_period

    def t0_probability(self, t: int) -> Number:
        """Return P(T_0 = t) for t ≤ -1, the probability that the unit is ordered -t periods after its demand."""
        return self.ordered_after(-t)

    def _rate_with_later_demands(self, r: int) -> Number:
        """Return the mean number of units per period that are ordered at p and have R_0 = r, for r < -p."""
        # If the period ends at -j - r, an order follows once the further demand exceeds s = -S_0 - j - r = 0, 1, ...
        tagged = [self.tables.tagged(j, r) for j in range(self.most_waiting - r, self.least_j - 1, -1)]
        return self.dot(tagged, self.tables.overshoots(-self.p - r)) if tagged else self.zero

    @cached_property
    def r0_law(self) -> list[Number]:
        """Return P(R_0 = r) for r = 0, ..., -p, where R_0 demands follow the unit's demand in the same period."""
        rates = [*map(self._rate_with_later_demands, range(-self.p)), self._rate_ordered_at_once]
        return [rate / self.units_per_period for rate in rates]

    @cached_property
    def _waiting_since(self) -> list[list[Number]]:
        """Return the table V[u][k] = Σ_s α_(S_0 + s + k) e(s, -p - u), which tells how long demands have been waiting.

        Here e(s, m) is the probability that cumulative demand first exceeds s at m. Σ_k V[u][k] P(D_0^t = k) is the
        probability that a demand whose unit will be ordered at p is waiting with u later ones, and was already waiting
        t periods ago. No order lies between those two times, so the position was then higher by the demand k of the t
        periods.
        """
        rows = []
        for u in range(min(self.most_waiting, -self.p)):
            overshoots = self.tables.overshoots(-self.p - u)[: self.most_waiting - u]
            row = self.numbers.product(self.tables.law, overshoots[::-1], len(overshoots) + u)
            rows.append(row[len(overshoots) - 1 :])
        return rows

    def _waiting_without_customer(self, i: int) -> list[Number]:
        """Return weights c_k for the demands that still wait, and whose customer at retailer i has not yet come.

        Σ_k c_k P(D_0^t = k) is the probability that there is such a demand for position p that was already waiting t
        periods ago. c_k is Σ_u `_waiting_since`[u][k] P(fewer than S_i of u demands are retailer i's).
        """
        total = self.numbers.poly([])
        for row, not_come in zip(self._waiting_since, self.tables.share_reaches_stock(i, False), strict=False):
            total += self.numbers.poly(row) * not_come
        return total.coeffs()

    def _customer_not_come(self, i: int, periods: int) -> Number:
        """Return the probability that the unit's customer has not come so many periods after the warehouse's order.

        This is P(K + D_i^periods < S_i), where K of the -p demands between the unit's demand and the order are
        retailer i's.
        """
        level = self.tables.instance.retailers[i - 1].level
        share_law = self.tables.share_law(i, -self.p)
        demand_cdf = list(accumulate(self.tables.site(i).over(periods)[:level]))
        return self.dot(share_law, demand_cdf[::-1])

    def _ti_at_least(self, i: int, t: int) -> Number:
        """Return P(T_i ≥ t), the probability that the unit's customer comes t or more periods after the request.

        It has two parts: the unit is ordered n ≤ t + 1 periods after its demand, or that demand is then still waiting.
        """
        terms = (self.ordered_after(n) * self.customer_not_come(i, t - n + 1) for n in range(1, t + 2))
        already_ordered = sum(terms, self.zero)
        weights = self.waiting_without_customer(i)
        waited_at_least_t = self.dot(weights, self.tables.site(0).over(t))
        waited_longer = self.dot(weights, self.tables.site(0).over(t + 1))
        return already_ordered + (waited_at_least_t - waited_longer) / self.units_per_period

    def ti_probability(self, i: int, t: int) -> Number:
        """Return P(T_i = t), the probability that the unit's customer comes t periods after retailer i asks for it.

        T_i = -1 means that the customer came before the request.
        """
        if t < 0:
            return super().ti_probability(i, t)
        return self.ti_at_least(i, t) - self.ti_at_least(i, t + 1)


class DirectLaws(DirectTables):
    """The transitions, orders and unit costs of `DirectTables`, and the laws of T_0, Δ, R_0, R_i and T_i given P_0 = p.

    Y_max is the warehouse's highest position, α its stationary distribution, and D its demand in one period. P_0 is the
    position at which the warehouse orders a unit, and Y is its position after ordering.
    """

    def __init__(self, instance: Instance, lowest: int | None = None, numbers: Numbers = BALLS) -> None:
        """Find α and tabulate D, for all positions p but a negligible share, and further down to `lowest` if given."""
        super().__init__(instance, lowest, numbers)
        # Each of these is the cached form of the private method with the same name. Positions are visited one at a
        # time, so the first two keep only what the latest position needs.
        self.share_law = lru_cache(len(instance.retailers))(self._share_law)
        self.unit_at = lru_cache(2)(self._unit_at)
        self.periods_ending_at = cache(self._periods_ending_at)

    def _unit_at(self, p: int) -> _Unit:
        """Return the object that gives the laws for a unit at position p: a `_WaitingUnit` if p < 0 and S_0 < 0."""
        if p < 0 and self.states[0] < 0:
            return _WaitingUnit(self, p)
        return _Unit(self, p)

    def _share_law(self, i: int, demands: int) -> list[Number]:
        """Return the binomial probabilities that k of so many demands are retailer i's, for k = 0, ..., S_i - 1."""
        one_demand = self.numbers.thinned(self.numbers.poly([0, 1]), self.theta(i))
        return self.numbers.coefficients(one_demand**demands, self.instance.retailers[i - 1].level)

    def _periods_ending_at(self, deficit: int) -> list[Number]:
        """Return for k = 0, 1, ... the probability that a period starts at Y ≥ Y_max - k, and ends at -`deficit`.

        This is Σ_{y ≥ Y_max - k} α_y P(D = y + deficit). Only periods with some demand count.
        """
        demands_needed = self.demand.pmf[self.states[-1] + deficit : 0 : -1]
        return list(accumulate(map(mul, self.law[::-1], demands_needed)))

    def tagged(self, j: int, r: int) -> Number:
        """Return the mean number of demands per period that take the warehouse's position to -j and have R_0 = r.

        That is, r more demands follow in the same period. For S_0 ≤ -j < 0 this is Σ_{y > -j} α_y P(D = y + j + r).
        """
        return self.periods_ending_at(j + r)[self.states[-1] + j - 1]

    def __getitem__(self, id: str) -> Callable[..., Any]:
        """Return the function that computes the same quantity as the formula record with this id, such as "law-t0"."""
        functions: dict[str, Callable[..., Any]] = {
            "law-t0": lambda p, t: self.unit_at(p).t0_probability(t),
            "law-delay": lambda p, delay: self.unit_at(p).delay_probability(delay),
            "law-r0": lambda p, r: self.unit_at(p).r0_law[r],
            "law-ri": lambda i, p, r: self.unit_at(p).ri_law(i)[r],
            "law-ti": lambda i, p, t: self.unit_at(p).ti_probability(i, t),
        }
        return functions[id] if id in functions else super().__getitem__(id)
