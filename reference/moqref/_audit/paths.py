"""First principles, as balls: follow every path of demand through the ordering rule.

Nothing here comes from the formula records. The topics build the truth of each formula on it.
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
DENSE_STATES, LARGEST_DEMAND = 40, 100_000
F = TypeVar("F", bound=Callable[..., Any])


def remembered(function: F) -> F:
    """Keep the values of a function of `Paths` and whole numbers, for as long as those paths live."""

    @wraps(function)
    def lookup(paths: "Paths", *arguments: Any) -> Any:
        key = (function, *arguments)
        if (value := paths.known.get(key)) is None:
            value = paths.known[key] = function(paths, *arguments)
        return value

    return lookup  # type: ignore[return-value]


class Paths:
    """One instance, at the working precision."""

    def __init__(self, instance: Instance) -> None:
        self.instance, self.warehouse, self.sites = instance, instance.warehouse, sites(instance)
        self.states, self.known = self.warehouse.states, dict[Any, Any]()
        law = self.warehouse.demand
        self.reach = law.cut(ctx.prec) + int(law.most is not None)  # from here on, demands are not told apart
        self._terms = cache(lambda i, t, count: self.sites[i].demand.over(t).terms(BALLS, count))
        self._heads = cache(lambda i, t: [ZERO])

    def poisson(self, mean: Fraction, k: int) -> arb:
        return (-ball(mean)).exp() * ball(mean) ** k / arb.fac_ui(k) if k >= 0 else ZERO

    @remembered
    def demand(self, i: int, t: int, k: int) -> arb:
        """P(D_i^t = k)."""
        if k > LARGEST_DEMAND:
            raise OverflowError("there are too many paths")
        if k < 0 or self.warehouse.demand.is_poisson:
            return self.poisson(self.sites[i].demand_rate * t, k)
        return self._terms(i, t, max(1 << k.bit_length(), 16))[k]

    def below(self, i: int, t: int, k: int) -> arb:
        """P(D_i^t < k)."""
        heads = self._heads(i, t)
        while len(heads) <= k:
            heads.append(heads[-1] + self.demand(i, t, len(heads) - 1))
        return heads[max(k, 0)]

    @remembered
    def share(self, i: int, own: int, total: int) -> arb:
        """P(D_i = own | D_0 = total). It is the same under every law, so take two independent Poisson streams."""
        return self._stream(i, True, own) * self._stream(i, False, total - own) / self._stream(0, True, total)

    @remembered
    def _stream(self, i: int, is_own: bool, k: int) -> arb:
        rate = self.sites[i].demand_rate
        return self.poisson(rate if is_own else self.warehouse.demand_rate - rate, k)

    @remembered
    def comes_in(self, i: int, m: int, t: int) -> arb:
        """The m-th demand from now comes in period t. The demands up to the 0-th came in period -1."""
        if m <= 0 or t < 0:
            return arb(int(m <= 0 and t == -1))
        return sum((self.demand(i, t, k) * (1 - self.below(i, 1, m - k)) for k in range(m)), ZERO)

    @remembered
    def until(self, i: int, m: int) -> arb:
        """The mean period of the m-th demand, by conditioning on the first."""
        if m <= 0:
            return arb(-1)
        goes_on = sum((self.demand(i, 1, m - left) * (1 + self.until(i, left)) for left in range(1, m)), ZERO)
        return (self.demand(i, 1, 0) + goes_on) / (1 - self.demand(i, 1, 0))

    def starts_at(self, i: int, k: int) -> arb:
        """The mean number of periods that start with k demands so far."""
        return self.until(i, k + 1) - self.until(i, k)

    def order(self, x: int) -> int:
        return order_size(x, self.warehouse)

    def after(self, a: int, outcome: Callable[[int], arb | int], depth: int = 0) -> arb:
        """The mean outcome of X = a - D. It lies in [0, 1], and is the same for all X far enough below -depth."""
        last = a - min(self.warehouse.level, 0) + self.warehouse.moq + depth + 2
        near = range(min(last, self.reach))
        rest = 1 - self.below(0, 1, len(near))
        total = sum((self.demand(0, 1, d) * value for d in near if (value := outcome(a - d)) is not False), ZERO)
        return total + (rest * outcome(a - last) if last <= self.reach else up_to(rest))

    def transition(self, a: int, b: int) -> arb:
        return self.after(a, lambda x: x + self.order(x) == b)

    @cached_property
    def law(self) -> dict[int, arb]:
        """Eq. (1) by elimination or, where that is too large, as the fast path solves it."""
        if len(self.states) > DENSE_STATES:
            return dict(zip(self.states, stationary_law(self.warehouse), strict=True))
        matrix = [[self.transition(a, b) for b in self.states] for a in self.states]
        return dict(zip(self.states, BALLS.invariant(matrix), strict=True))

    def mean(self, given: Callable[[int], arb | int]) -> arb:
        """The mean over the position Y after ordering."""
        return sum((weight * given(a) for a, weight in self.law.items()), ZERO)

    def chance(self, event: Callable[[int], bool], depth: int = 0) -> arb:
        """The probability of an event in the position X before ordering."""
        return self.mean(lambda a: self.after(a, event, depth))

    @remembered
    def units(self, p: int) -> arb:
        """The units per period that are ordered at position p."""
        return self.chance(lambda x: x < p <= x + self.order(x), abs(p))

    @cached_property
    def measures(self) -> Document:
        """Cost and service by the fast path, on the law found here."""
        return LeadTimeDemand(self.instance, list(self.law.values())).evaluation()

    def measure(self, name: str, i: int) -> arb:
        return (self.measures["retailers"][i - 1] if i else self.measures["warehouse"])[name]
