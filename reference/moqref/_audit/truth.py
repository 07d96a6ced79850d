"""The truth from first principles, as balls: follow every path of demand through the ordering rule.

Nothing here comes from the formula records. It is slow, and meant for small instances.
"""

from collections.abc import Callable
from fractions import Fraction
from functools import cache, cached_property

from flint import arb, ctx

from .._arithmetic.precision import ball, up_to
from .._base.instance import Instance, sites
from .._cost_methods.lead_time import LeadTimeDemand
from .._cost_methods.simulator import order_size
from .._known_mistakes.chains import solve

ZERO = arb(0)
_REMEMBERED = (
    "poisson",
    "demand",
    "below",
    "split",
    "until",
    "order",
    "units",
    "request_time",
    "_follow",
    "_time_to_order",
)


class Truth:
    def __init__(self, instance: Instance) -> None:
        self.instance, self.warehouse, self.sites = instance, instance.warehouse, sites(instance)
        self.states = self.warehouse.states
        for name in _REMEMBERED:
            setattr(self, name, cache(getattr(self, name)))

    # Demand

    def poisson(self, rate: Fraction, k: int) -> arb:
        return (-ball(rate)).exp() * ball(rate) ** k / arb.fac_ui(k) if k >= 0 else ZERO

    def demand(self, i: int, t: int, k: int) -> arb:
        """P(D_i^t = k), period by period."""
        if t == 0:
            return arb(int(k == 0))
        rate = self.sites[i].demand_rate
        return sum((self.demand(i, t - 1, k - d) * self.poisson(rate, d) for d in range(k + 1)), ZERO)

    def below(self, i: int, t: int, k: int) -> arb:
        return sum((self.demand(i, t, d) for d in range(k)), ZERO)

    def split(self, i: int, own: int, total: int) -> arb:
        """P(D_i = own | D_0 = total), for independent streams."""
        rate, everyone = self.sites[i].demand_rate, self.warehouse.demand_rate
        return self.poisson(rate, own) * self.poisson(everyone - rate, total - own) / self.poisson(everyone, total)

    def comes_in(self, i: int, m: int, t: int) -> arb:
        """The m-th demand from now comes in period t; the demands up to the 0-th came in period -1."""
        if m <= 0 or t < 0:
            return arb(int(m <= 0 and t == -1))
        return sum((self.demand(i, t, k) * (1 - self.below(i, 1, m - k)) for k in range(m)), ZERO)

    def until(self, m: int) -> arb:
        """The mean number of whole periods before the m-th demand, by conditioning on the first."""
        goes_on = sum((self.demand(0, 1, d) * (1 + self.until(m - d)) for d in range(1, m)), self.demand(0, 1, 0))
        return goes_on / (1 - self.demand(0, 1, 0))

    # The warehouse

    def order(self, x: int) -> int:
        return order_size(x, self.warehouse)

    def _after(self, a: int, outcome: Callable[[int], arb | int], depth: int = 0) -> arb:
        """The mean outcome of X = a - D. It must be the same for all X far enough below -depth."""
        last = a - min(self.warehouse.level, 0) + self.warehouse.moq + depth + 2
        near = sum((self.demand(0, 1, d) * outcome(a - d) for d in range(last)), ZERO)
        return near + (1 - self.below(0, 1, last)) * outcome(a - last)

    def transition(self, a: int, b: int) -> arb:
        return self._after(a, lambda x: int(x + self.order(x) == b))

    def landing(self, y: int, a: int) -> arb:
        return self._after(a, lambda x: int(x < self.warehouse.level and x + self.order(x) == y))

    @cached_property
    def law(self) -> dict[int, arb]:
        matrix = [[self.transition(a, b) for b in self.states] for a in self.states]
        return dict(zip(self.states, solve(matrix), strict=True))

    def mean(self, given: Callable[[int], arb]) -> arb:
        return sum((weight * given(a) for a, weight in self.law.items()), ZERO)

    def before(self, x: int) -> arb:
        return self.mean(lambda a: self.demand(0, 1, a - x))

    def units(self, p: int) -> arb:
        return self.mean(lambda a: self._after(a, lambda x: int(x < p <= x + self.order(x)), abs(p)))

    def within(self, p: int, x: int) -> arb:
        return arb(int(x < p <= x + self.order(x))) / self.order(x)

    def period_cost(self, y: int) -> arb:
        periods = self.warehouse.lead_time + 1
        left = sum(((y - d) * self.demand(0, periods, d) for d in range(y)), ZERO)
        owed = left - y + ball(self.warehouse.lead_demand)
        return ball(self.warehouse.holding_cost) * left + ball(self.warehouse.backlog_cost) * owed

    def newsvendor_level(self, i: int) -> int:
        """The first level from which one more unit no longer lowers the cost with no delay."""
        site, level = self.sites[i], 0
        while True:
            idle = self.below(i, site.lead_time + 1, level + 1)
            if ball(site.holding_cost) * idle > ball(site.backlog_cost) * (1 - idle):
                return level
            level += 1

    @cached_property
    def total_cost(self) -> arb:
        """The other derivation: lead-time demand, on the law found here."""
        return LeadTimeDemand(self.instance, list(self.law.values())).evaluation()["total_cost"]

    # A unit at a position above zero

    def stored(self, p: int) -> arb:
        lead_time = self.warehouse.lead_time
        return sum((self.demand(0, lead_time, k) * self.until(p - k) for k in range(p)), ZERO)

    def _alive_ever(self, k: int) -> arb:
        """The mean number of periods that start with k demands so far."""
        return self.until(k + 1) - self.until(k) if k else 1 + self.until(1)

    def later(self, p: int, t: int | None, outcome: Callable[[int], arb], most: int | None = None) -> arb:
        """E[outcome(R_0); T_0 = t], or over all t. Past `most` the outcome is 0; it always lies in [0, 1]."""
        total, last = ZERO, ctx.prec // 2 if most is None else most
        for k in range(p):
            start = self._alive_ever(k) if t is None else self.demand(0, t, k)
            seen = sum((self.demand(0, 1, p - k + r) * outcome(r) for r in range(last + 1)), ZERO)
            rest = up_to(1 - self.below(0, 1, p - k + last + 1)) if most is None else ZERO
            total += start * (seen + rest)
        return total

    # A unit at a position of zero or less

    def _follow(self, m: int, i: int, x: int, later: int, own: int, n: int, t: int) -> arb:
        """From position x, the order comes after n periods with m later demands, and T_i >= t."""
        level = self.sites[i].level
        if t >= 0 and own >= level:
            return ZERO
        if self.order(x):
            fresh = self.below(i, t, level - own) if t > 0 else arb(1)
            return fresh if (n, later) == (1, m) else ZERO
        return sum(
            (
                self.demand(0, 1, d) * self.split(i, k, d) * self._follow(m, i, x - d, later + d, own + k, n - 1, t - 1)
                for d in range(m - later + 1 if n > 1 else 0)
                for k in range(d + 1)
            ),
            ZERO,
        )

    def backorder(self, p: int, n: int, r: int, i: int = 0, own: int = 0, t: int = -1) -> arb:
        """The chance of T_0 = -n, R_0 = r and T_i >= t for a unit at p, if `own` of those r are retailer i's."""

        def start(a: int) -> arb:
            # The tagged demand is one of this period's, and leaves the position below zero.
            return self._after(a, lambda x: self._follow(-p, i, x, r, own, n, t) if x + r < min(a, 0) else 0, r)

        return self.mean(start) / self.units(p)

    def _time_to_order(self, x: int, n: int) -> arb:
        if n == 1 or self.order(x):
            return arb(int(n == 1 and self.order(x) > 0))
        return self._after(x, lambda lower: self._time_to_order(lower, n - 1))

    def mirrored(self, p: int, n: int) -> arb:
        """P(T_0 = -n) if position p serves the demand that took the warehouse to p - 1."""
        return self.mean(
            lambda a: self._after(a, lambda x: self._time_to_order(x, n) if x < p <= a else 0, abs(p))
        ) / self.units(p)

    # Any position

    def request_time(self, p: int, t: int) -> arb:
        if p > 0:
            return self.comes_in(0, p, t)
        return sum((self.backorder(p, -t, r) for r in range(1 - p if t < 0 else 0)), ZERO)

    def delay(self, p: int, delay: int) -> arb:
        lead_time = self.warehouse.lead_time
        if delay == 0 and p > 0:
            return 1 - sum((self.request_time(p, t) for t in range(lead_time)), ZERO)
        return self.request_time(p, lead_time - delay)
