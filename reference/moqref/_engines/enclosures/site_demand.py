"""When the m-th unit of demand occurs at one installation, and how long the unit that serves it is held or awaited."""

from functools import cache, cached_property
from itertools import accumulate

from moqref._engines.arithmetic.distribution import tabulated
from moqref._engines.arithmetic.numbers import Number, Numbers
from moqref._model.demand import DemandLaw


class SiteDemand:
    """Tables of the cumulative demand at one installation, for up to `length` units, as balls or fractions.

    Periods are numbered from 0, and single units of demand from 1. D^t is the demand of t periods, and t(m) is the
    period of the m-th demand, with t(0) = -1. Each of `over`, `comes_in`, `periods_in_stock` and
    `periods_backordered` is the cached form of the private method with that name.
    """

    def __init__(self, demand: DemandLaw, length: int, numbers: Numbers) -> None:
        """Tabulate `demand`, the law of one period's demand, and start with empty caches."""
        self.demand = demand
        self.length = length
        self.numbers = numbers
        self.one_period = tabulated(demand, length + 1, numbers)
        self.over = cache(self._over)
        self.comes_in = cache(self._comes_in)
        self.periods_in_stock = cache(self._periods_in_stock)
        self.periods_backordered = cache(self._periods_backordered)

    def _over(self, periods: int) -> list[Number]:
        """Return the probabilities that so many periods have a total demand of k, for k = 0, ..., `length`."""
        return self.demand.over(periods).terms(self.numbers, self.length + 1)

    @cached_property
    def renewal(self) -> list[Number]:
        """Return for each k < `length` the mean number of periods that start with a cumulative demand of exactly k.

        This is u(k) = Σ_t P(D^t = k). It satisfies u(k) P(D ≥ 1) = 1{k = 0} + Σ_{j < k} u(j) P(D = k - j).
        """
        jumps = self.one_period.pmf[1:][: self.demand.most]
        any_demand = self.one_period.at_least(1)
        renewal = [1 / any_demand]
        while len(renewal) < self.length:
            renewal.append(self.numbers.dot(reversed(renewal), jumps) / any_demand)
        return renewal

    def _comes_in(self, period: int) -> list[Number]:
        """Return for m = 0, ..., `length` the probability that the m-th demand occurs in this period."""
        tails = [self.numbers.zero, *self.one_period.tails[1 : self.length + 1]]
        return self.numbers.product(self.over(period), tails, self.length + 1)

    def _periods_in_stock(self, arrival: int) -> list[Number]:
        """Return for m = 0, ..., `length` the mean time in stock of a unit that serves the m-th demand.

        The unit arrives in the period `arrival`, so this is E(t(m) - arrival)^+.
        """
        # Term k is the mean number of periods from the arrival on that end with a cumulative demand of k.
        periods_ending_at = self.numbers.product(self.over(arrival + 1), self.renewal, self.length)
        return list(accumulate(periods_ending_at, initial=self.numbers.zero))

    def _periods_backordered(self, arrival: int) -> list[Number]:
        """Return for m = 0, ..., `length` the mean wait of the m-th customer, whose unit arrives in period `arrival`.

        This is E(arrival - t(m))^+ = Σ_{t = 0 ... arrival} P(D^t ≥ m).
        """
        demand = tabulated(self.demand.over(arrival), self.length + 1, self.numbers)
        # Filling the cache from period 0 upwards keeps the recursion shallow.
        one_period_sooner = [self.numbers.zero] * (self.length + 1)
        for period in range(arrival):
            one_period_sooner = self.periods_backordered(period)
        return [wait + demand.at_least(m) for m, wait in enumerate(one_period_sooner)]
