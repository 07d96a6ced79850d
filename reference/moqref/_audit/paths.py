"""Probabilities and means from first principles, found by following every path of demand through the ordering rule.

Nothing here comes from the formula records. The modules of `topics` build on it the true value of each formula, with
which the audit compares the record. Every number is a ball: an interval that is proved to contain the exact value.
"""

from collections.abc import Callable
from fractions import Fraction
from functools import cache, cached_property, wraps
from typing import Any, TypeVar

from flint import arb, ctx

from moqref._engines.arithmetic.numbers import BALLS
from moqref._engines.arithmetic.precision import ball, up_to
from moqref._engines.arithmetic.stationary import stationary_law
from moqref._engines.enclosures.lead_time import LeadTimeDemand
from moqref._engines.simulator.system import order_size
from moqref._model.instance import Instance, sites
from moqref._results.documents import Document

ZERO = arb(0)

# Eq. (1) is solved by elimination for up to so many states. The time for that grows with the cube of their number.
DENSE_STATES = 40
# No probability is worked out for a larger demand. A higher limit would let the audit try larger instances, slowly.
LARGEST_DEMAND = 100_000
# A table of demand probabilities has at least so many entries, so that small demands all share one table.
SHORTEST_TABLE = 16

F = TypeVar("F", bound=Callable[..., Any])


def remembered(function: F) -> F:
    """Return a caching version of a function whose first argument is a `Paths` object.

    A `Paths` object works out the probabilities of one instance. The values are stored in that object, so they are
    freed with it. The other arguments must be hashable, and be passed by position.
    """

    @wraps(function)
    def lookup(paths: "Paths", *arguments: Any) -> Any:
        """Return the value that `paths` has stored for this call, after computing and storing it if there is none."""
        key = (function, *arguments)
        value = paths.remembered_values.get(key)
        if value is None:
            value = function(paths, *arguments)
            paths.remembered_values[key] = value
        return value

    return lookup  # type: ignore[return-value]


class Paths:
    """The probabilities of one instance's demand and warehouse position, worked out from first principles.

    They are balls (intervals that contain the exact value) at the working precision. Installation i = 0 is the
    warehouse, and D_i^t is the demand of t periods at installation i. In the steady state, Y is the warehouse's
    inventory position after ordering, X = Y − D_0^1 is its position before the next order, and Q is that order.

    Attributes:
        sites: The warehouse and then the retailers, so that `sites[i]` is installation i.
        states: The values that Y can take.
        reach: A period's total demand at which sums stop. Larger ones are negligible at the working precision, and
            are allowed for in the width of the ball.
        remembered_values: The cache of the functions that are marked `@remembered`.
    """

    def __init__(self, instance: Instance) -> None:
        """Set up empty caches for the instance, and choose `reach` for the current working precision."""
        self.instance = instance
        self.warehouse = instance.warehouse
        self.sites = sites(instance)
        self.states = self.warehouse.states
        self.remembered_values: dict[Any, Any] = {}

        demand_law = self.warehouse.demand
        self.reach = demand_law.cut(ctx.prec)
        if demand_law.is_finite:
            self.reach += 1  # one past the largest possible demand, so that no probability is left out

        # P(D_i^t = k) for k = 0, ..., length − 1.
        self._demand_table = cache(lambda i, t, length: self.sites[i].demand.over(t).terms(BALLS, length))
        # P(D_i^t < k) for k = 0, 1, ..., in a list that `below` extends as needed.
        self._cumulative_table = cache(lambda i, t: [ZERO])

    def poisson(self, mean: Fraction, k: int) -> arb:
        """Return the probability that a Poisson variable with this mean equals k."""
        if k < 0:
            return ZERO
        return (-ball(mean)).exp() * ball(mean) ** k / arb.fac_ui(k)

    @remembered
    def demand(self, i: int, t: int, k: int) -> arb:
        """Return P(D_i^t = k). Raise OverflowError if k is above `LARGEST_DEMAND`."""
        if k > LARGEST_DEMAND:
            raise OverflowError("there are too many paths")
        if k < 0 or self.warehouse.demand.is_poisson:
            return self.poisson(self.sites[i].demand_rate * t, k)
        next_power_of_two = 1 << k.bit_length()
        return self._demand_table(i, t, max(next_power_of_two, SHORTEST_TABLE))[k]

    def below(self, i: int, t: int, k: int) -> arb:
        """Return P(D_i^t < k)."""
        cumulative = self._cumulative_table(i, t)
        while len(cumulative) <= k:
            cumulative.append(cumulative[-1] + self.demand(i, t, len(cumulative) - 1))
        return cumulative[max(k, 0)]

    @remembered
    def share(self, i: int, k: int, total: int) -> arb:
        """Return the probability that exactly k of `total` demands are retailer i's, as in Eq. (9).

        It is the same under every law of demand. So it is worked out as P(D_i^1 = k | D_0^1 = total) for Poisson
        demand, where retailer i's demand is independent of the others'.
        """
        return self._poisson_at(i, k) * self._poisson_elsewhere(i, total - k) / self._poisson_at(0, total)

    @remembered
    def _poisson_at(self, i: int, k: int) -> arb:
        """Return the probability that a Poisson variable with mean λ_i equals k."""
        return self.poisson(self.sites[i].demand_rate, k)

    @remembered
    def _poisson_elsewhere(self, i: int, k: int) -> arb:
        """Return the probability that a Poisson variable with mean λ_0 − λ_i, the other retailers' rate, equals k."""
        return self.poisson(self.warehouse.demand_rate - self.sites[i].demand_rate, k)

    @remembered
    def comes_in(self, i: int, m: int, t: int) -> arb:
        """Return the probability that the m-th demand from now at installation i comes in period t.

        The coming period is period 0. For m ≤ 0 the demand is taken to have come in period −1. At a retailer this is
        P(T_i = t | P_i = m), as in Eqs. (13) and (14).
        """
        if m <= 0 or t < 0:
            return arb(int(m <= 0 and t == -1))
        return sum((self.demand(i, t, k) * (1 - self.below(i, 1, m - k)) for k in range(m)), ZERO)

    @remembered
    def until(self, i: int, m: int) -> arb:
        """Return E[T_i | P_i = m], the mean of the period in which the m-th demand from now at installation i comes.

        The coming period is period 0, and the result is −1 for m ≤ 0. It is found by conditioning on period 0's demand.
        """
        if m <= 0:
            return arb(-1)
        after_some_demand = ZERO
        for remaining in range(1, m):
            after_some_demand += self.demand(i, 1, m - remaining) * (1 + self.until(i, remaining))
        no_demand = self.demand(i, 1, 0)
        return (no_demand + after_some_demand) / (1 - no_demand)

    def starts_at(self, i: int, k: int) -> arb:
        """Return Σ_(t ≥ 0) P(D_i^t = k), the mean number of periods that start with exactly k demands so far."""
        return self.until(i, k + 1) - self.until(i, k)

    def order(self, x: int) -> int:
        """Return the quantity Q that the warehouse orders at inventory position X = x. It is 0 if there is no order."""
        return order_size(x, self.warehouse)

    def after(self, a: int, outcome: Callable[[int], arb | int], depth: int = 0) -> arb:
        """Return E[outcome(X) | Y = a], the mean outcome of the position X = a − D_0^1 after one period's demand.

        The outcome must lie in [0, 1], and be the same for all X ≤ min(S_0, 0) − M − `depth` − 2, so that those can
        be taken together. It may be a truth value, and terms for which it is False are skipped.
        """
        constant_from = a - min(self.warehouse.level, 0) + self.warehouse.moq + depth + 2
        demands = range(min(constant_from, self.reach))
        larger_demand = 1 - self.below(0, 1, len(demands))
        total = ZERO
        for d in demands:
            value = outcome(a - d)
            if value is not False:
                total += self.demand(0, 1, d) * value
        if constant_from <= self.reach:
            return total + larger_demand * outcome(a - constant_from)
        return total + up_to(larger_demand)

    def transition(self, a: int, b: int) -> arb:
        """Return the transition probability f_(a,b) = P(Y_(n+1) = b | Y_n = a)."""
        return self.after(a, lambda x: x + self.order(x) == b)

    @cached_property
    def law(self) -> dict[int, arb]:
        """Return the stationary probability P(Y = y) of each state y, which solves Eq. (1).

        A small chain is solved here by elimination. A larger one is left to the engines' fast solver.
        """
        if len(self.states) > DENSE_STATES:
            return dict(zip(self.states, stationary_law(self.warehouse), strict=True))
        matrix = [[self.transition(a, b) for b in self.states] for a in self.states]
        return dict(zip(self.states, BALLS.invariant(matrix), strict=True))

    def mean(self, given: Callable[[int], arb | int]) -> arb:
        """Return E[given(Y)], the mean over the stationary position Y after ordering."""
        return sum((probability * given(a) for a, probability in self.law.items()), ZERO)

    def chance(self, event: Callable[[int], bool], depth: int = 0) -> arb:
        """Return the stationary probability that event(X) is true of the position X before ordering.

        The event must be the same for all X ≤ min(S_0, 0) − M − `depth` − 2.
        """
        return self.mean(lambda a: self.after(a, event, depth))

    @remembered
    def units(self, p: int) -> arb:
        """Return ρ(p) = P(X < p ≤ X + Q), the mean number of units per period that are ordered at position P_0 = p."""
        return self.chance(lambda x: x < p <= x + self.order(x), abs(p))

    @cached_property
    def measures(self) -> Document:
        """Return the long-run costs and service measures, as the dictionary that an evaluation gives.

        They are worked out from this object's stationary law and the demand over each lead time, and not by Eq. (2).
        """
        return LeadTimeDemand(self.instance, list(self.law.values())).evaluation()

    def measure(self, name: str, i: int) -> arb:
        """Return the long-run measure with this name, such as "on_hand" or "fill_rate", of installation i."""
        if i == 0:
            return self.measures["warehouse"][name]
        return self.measures["retailers"][i - 1][name]
