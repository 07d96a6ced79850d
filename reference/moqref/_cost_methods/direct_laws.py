"""The laws behind a position, in Arb and with no formula record, as `direct_tables` gives the other tables."""

from collections.abc import Callable
from functools import cache, cached_property, lru_cache
from itertools import accumulate
from operator import mul
from typing import Any

from flint import arb, arb_poly

from .._arithmetic.precision import ball, up_to
from .._arithmetic.undershoot import coefficients
from .._base.instance import Instance
from .direct_tables import ZERO, DirectTables, dot, product


class _Unit:
    """What a unit at position p meets, if its demand does not wait for it to be ordered."""

    def __init__(self, tables: DirectTables, p: int) -> None:
        self.tables, self.p = tables, p
        self.own = cache(self._own)

    def requested(self, t: int) -> arb:
        return self.tables.site(0).comes_in(t)[self.p] if self.p > 0 else arb(int(t == -1))

    def delayed(self, delay: int) -> arb:
        lead_time = self.tables.warehouse.lead_time
        return self.requested(lead_time - delay) if delay else sum(self.tables.site(0).over(lead_time)[: self.p], ZERO)

    @cached_property
    def later(self) -> list[arb]:
        """The law of R_0, as far as the working precision sees."""
        tables, p = self.tables, self.p
        if p <= 0:
            return [ZERO] * -p + [arb(1)]
        return product(tables.site(0).starts[:p], tables.demand.pmf, p + tables.reach + 1)[p:]

    @cached_property
    def unseen(self) -> arb:
        """An error as large as the probability of more later demands than that."""
        starts = sum(self.tables.site(0).starts[: max(self.p, 0)], ZERO)
        return up_to(starts * self.tables.demand.at_least(self.tables.reach + 2))

    def _own(self, i: int) -> list[arb]:
        """The law of R_i. Thinning substitutes 1 - θ + θ z."""
        theta, law = self.tables.theta(i), arb_poly(self.later)
        thinned = law if theta == 1 else law(arb_poly([ball(1 - theta), ball(theta)]))
        length = max(len(self.later), self.tables.instance.retailers[i - 1].level)
        return [chance + self.unseen for chance in coefficients(thinned, length)]

    def customer_comes(self, i: int, t: int) -> arb:
        level = self.tables.instance.retailers[i - 1].level
        if t < 0:
            return sum(self.own(i)[level:], self.unseen)
        return dot(self.own(i), self.tables.site(i).comes_in(t)[level:0:-1])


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
    def _at_once(self) -> arb:
        tables, lowest = self.tables, min(self.p, -self.most)
        return dot(tables.law, [tables.demand.at_least(max(y - lowest, -self.p) + 1) for y in tables.states])

    @cached_property
    def _by_demand_between(self) -> list[arb]:
        """For each demand k between the first period and the last, the rate of all that leads to an order at p."""
        rates, pmf = [ZERO] * (self.most - self.first + 1), self.tables.demand.pmf
        for r in range(len(rates)):
            waiting = list(accumulate(self.tables.tagged(j, r) for j in range(self.first, self.most - r + 1)))
            for k, rate in enumerate(reversed(waiting)):
                rates[k] += rate * pmf[-self.p - r - k]
        return rates

    def _ordered_in(self, periods: int) -> arb:
        rate = dot(self._by_demand_between, self.tables.site(0).over(periods - 2)) if periods > 1 else self._at_once
        return rate / self.units

    def requested(self, t: int) -> arb:
        return self._ordered(-t)

    @cached_property
    def later(self) -> list[arb]:
        def waits_with(r: int) -> arb:
            tags = [self.tables.tagged(j, r) for j in range(self.most - r, self.first - 1, -1)]
            return dot(tags, self.tables.overshoots(-self.p - r)) if tags else ZERO

        return [rate / self.units for rate in (*map(waits_with, range(-self.p)), self._at_once)]

    @cached_property
    def _waiting_since(self) -> list[list[arb]]:
        """Entry [u][k] is the probability that a demand for p waits with u later ones, in a state k lower than one
        in which it waited already. No order comes between two such states, so the stationary law gives it."""
        rows = []
        for u in range(min(self.most, -self.p)):
            overshoots = self.tables.overshoots(-self.p - u)[: self.most - u]
            rows.append(product(self.tables.law, overshoots[::-1], len(overshoots) + u)[len(overshoots) - 1 :])
        return rows

    def _waits(self, i: int) -> list[arb]:
        """The same for each k, summed over u, where those u demands do not bring the customer."""
        total = arb_poly([])
        for row, not_come in zip(self._waiting_since, self.tables.reaches_stock(i, False), strict=False):
            total += arb_poly(row) * not_come
        return total.coeffs()

    def _fresh(self, i: int, periods: int) -> arb:
        """The customer is not among the -p later demands, nor in so many periods after the order."""
        level, theta = self.tables.instance.retailers[i - 1].level, self.tables.theta(i)
        own = coefficients(arb_poly([ball(1 - theta), ball(theta)]) ** -self.p, level)
        return dot(own, list(accumulate(self.tables.site(i).over(periods)[:level]))[::-1])

    def _survival(self, i: int, t: int) -> arb:
        """P(T_i >= t): the unit is ordered within t + 1 periods, or its demand still waits then."""
        ordered = sum((self._ordered(n) * self._not_come(i, t - n + 1) for n in range(1, t + 2)), ZERO)
        older = [dot(self._still_waiting(i), self.tables.site(0).over(age)) for age in (t, t + 1)]
        return ordered + (older[0] - older[1]) / self.units

    def customer_comes(self, i: int, t: int) -> arb:
        return self._survives(i, t) - self._survives(i, t + 1) if t >= 0 else super().customer_comes(i, t)


class DirectLaws(DirectTables):
    def __init__(self, instance: Instance, lowest: int | None = None) -> None:
        super().__init__(instance, lowest)
        self._unit, self._ending_at = lru_cache(2)(self._follow), cache(self._periods_that_end)

    def _follow(self, p: int) -> _Unit:
        return _WaitingUnit(self, p) if max(p, self.states[0]) < 0 else _Unit(self, p)

    def _periods_that_end(self, depth: int) -> list[arb]:
        """Entry k is the probability that a period ends at -depth, from one of the k + 1 highest states."""
        return list(accumulate(map(mul, self.law[::-1], self.demand.pmf[self.states[-1] + depth : 0 : -1])))

    def tagged(self, j: int, r: int) -> arb:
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
