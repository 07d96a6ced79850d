"""The laws behind a position, with no formula record, as `direct_tables` gives the other tables."""

from collections.abc import Callable
from functools import cache, cached_property, lru_cache
from itertools import accumulate
from operator import mul
from typing import Any

from moqref._engines.arithmetic.numbers import BALLS, Number, Numbers
from moqref._model.instance import Instance

from .direct_tables import DirectTables


class _Unit:
    """What a unit at position p meets, if its demand does not wait for it to be ordered."""

    def __init__(self, tables: DirectTables, p: int) -> None:
        self.tables, self.p = tables, p
        self.numbers, self.number, self.zero, self.dot = tables.numbers, tables.number, tables.zero, tables.dot
        self.own = cache(self._own)

    def requested(self, t: int) -> Number:
        return self.tables.site(0).comes_in(t)[self.p] if self.p > 0 else self.number(int(t == -1))

    def delayed(self, delay: int) -> Number:
        lead_time = self.tables.warehouse.lead_time
        if delay:
            return self.requested(lead_time - delay)
        return sum(self.tables.site(0).over(lead_time)[: self.p], self.zero)

    @cached_property
    def later(self) -> list[Number]:
        """The law of R_0, as far as the working precision sees."""
        tables, p = self.tables, self.p
        if p <= 0:
            return [self.zero] * -p + [self.number(1)]
        return self.numbers.product(tables.site(0).starts[:p], tables.demand.pmf, p + tables.reach + 1)[p:]

    @cached_property
    def unseen(self) -> Number:
        """An error as large as the probability of more later demands than that."""
        starts = sum(self.tables.site(0).starts[: max(self.p, 0)], self.zero)
        return self.numbers.up_to(starts * self.tables.demand.at_least(self.tables.reach + 2))

    def _own(self, i: int) -> list[Number]:
        """The law of R_i."""
        thinned = self.numbers.thinned(self.numbers.poly(self.later), self.tables.theta(i))
        length = max(len(self.later), self.tables.instance.retailers[i - 1].level)
        return [chance + self.unseen for chance in self.numbers.coefficients(thinned, length)]

    def customer_comes(self, i: int, t: int) -> Number:
        level = self.tables.instance.retailers[i - 1].level
        if t < 0:
            return sum(self.own(i)[level:], self.unseen)
        return self.dot(self.own(i), self.tables.site(i).comes_in(t)[level:0:-1])


class _WaitingUnit(_Unit):
    """A unit below zero where S_0 is too. A state -j - u holds the demand that led to -j, with u later ones."""

    tables: "DirectLaws"

    def __init__(self, tables: "DirectLaws", p: int) -> None:
        super().__init__(tables, p)
        self.most, self.units = -tables.states[0], tables.units(p)
        self.first = max(1, 1 + self.most + p)  # a smaller j would still have room after -p later demands
        self._survives, self._not_come, self._still_waiting = (
            cache(self._survival),
            cache(self._fresh),
            cache(self._waits),
        )
        self._ordered = cache(self._ordered_in)

    @cached_property
    def _at_once(self) -> Number:
        tables, lowest = self.tables, min(self.p, -self.most)
        return self.dot(tables.law, [tables.demand.at_least(max(y - lowest, -self.p) + 1) for y in tables.states])

    @cached_property
    def _by_demand_between(self) -> list[Number]:
        """For each demand k between the first period and the last, the rate of all that leads to an order at p."""
        rates, pmf = [self.zero] * (self.most - self.first + 1), self.tables.demand.pmf
        for r in range(len(rates)):
            waiting = list(accumulate(self.tables.tagged(j, r) for j in range(self.first, self.most - r + 1)))
            for k, rate in enumerate(reversed(waiting)):
                rates[k] += rate * pmf[-self.p - r - k]
        return rates

    def _ordered_in(self, periods: int) -> Number:
        if periods == 1:
            return self._at_once / self.units
        return self.dot(self._by_demand_between, self.tables.site(0).over(periods - 2)) / self.units

    def requested(self, t: int) -> Number:
        return self._ordered(-t)

    @cached_property
    def later(self) -> list[Number]:
        def waits_with(r: int) -> Number:
            tags = [self.tables.tagged(j, r) for j in range(self.most - r, self.first - 1, -1)]
            return self.dot(tags, self.tables.overshoots(-self.p - r)) if tags else self.zero

        return [rate / self.units for rate in (*map(waits_with, range(-self.p)), self._at_once)]

    @cached_property
    def _waiting_since(self) -> list[list[Number]]:
        """Entry [u][k] is the probability that a demand for p waits with u later ones, in a state k lower than one
        in which it waited already. No order comes between two such states, so the stationary law gives it."""
        rows = []
        for u in range(min(self.most, -self.p)):
            overshoots = self.tables.overshoots(-self.p - u)[: self.most - u]
            row = self.numbers.product(self.tables.law, overshoots[::-1], len(overshoots) + u)
            rows.append(row[len(overshoots) - 1 :])
        return rows

    def _waits(self, i: int) -> list[Number]:
        """The same for each k, summed over u, where those u demands do not bring the customer."""
        total = self.numbers.poly([])
        for row, not_come in zip(self._waiting_since, self.tables.reaches_stock(i, False), strict=False):
            total += self.numbers.poly(row) * not_come
        return total.coeffs()

    def _fresh(self, i: int, periods: int) -> Number:
        """The customer is not among the -p later demands, nor in so many periods after the order."""
        level = self.tables.instance.retailers[i - 1].level
        own = self.tables.own_part(i, -self.p)
        return self.dot(own, list(accumulate(self.tables.site(i).over(periods)[:level]))[::-1])

    def _survival(self, i: int, t: int) -> Number:
        """P(T_i >= t): the unit is ordered within t + 1 periods, or its demand still waits then."""
        ordered = sum((self._ordered(n) * self._not_come(i, t - n + 1) for n in range(1, t + 2)), self.zero)
        older = [self.dot(self._still_waiting(i), self.tables.site(0).over(age)) for age in (t, t + 1)]
        return ordered + (older[0] - older[1]) / self.units

    def customer_comes(self, i: int, t: int) -> Number:
        return self._survives(i, t) - self._survives(i, t + 1) if t >= 0 else super().customer_comes(i, t)


class DirectLaws(DirectTables):
    def __init__(self, instance: Instance, lowest: int | None = None, numbers: Numbers = BALLS) -> None:
        super().__init__(instance, lowest, numbers)
        self.own_part = lru_cache(len(instance.retailers))(self._own_part)
        self._unit, self._ending_at = lru_cache(2)(self._follow), cache(self._periods_that_end)

    def _follow(self, p: int) -> _Unit:
        return _WaitingUnit(self, p) if max(p, self.states[0]) < 0 else _Unit(self, p)

    def _own_part(self, i: int, demands: int) -> list[Number]:
        """The law of retailer i's part of so many demands, below S_i."""
        one = self.numbers.thinned(self.numbers.poly([0, 1]), self.theta(i))
        return self.numbers.coefficients(one**demands, self.instance.retailers[i - 1].level)

    def _periods_that_end(self, depth: int) -> list[Number]:
        """Entry k is the probability that a period ends at -depth, from one of the k + 1 highest states."""
        return list(accumulate(map(mul, self.law[::-1], self.demand.pmf[self.states[-1] + depth : 0 : -1])))

    def tagged(self, j: int, r: int) -> Number:
        """The demands per period that take the position to -j >= S_0, with r later ones in their period."""
        return self._ending_at(j + r)[self.states[-1] + j - 1]

    def __getitem__(self, id: str) -> Callable[..., Any]:
        functions: dict[str, Callable[..., Any]] = {
            "law-t0": lambda p, t: self._unit(p).requested(t),
            "law-delay": lambda p, delay: self._unit(p).delayed(delay),
            "law-r0": lambda p, r: self._unit(p).later[r],
            "law-ri": lambda i, p, r: self._unit(p).own(i)[r],
            "law-ti": lambda i, p, t: self._unit(p).customer_comes(i, t),
        }
        return functions[id] if id in functions else super().__getitem__(id)
