"""The lead-time-demand formula, coded directly: the fast path. It uses no SymPy, and is tested against the formulas."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property, lru_cache
from operator import mul

from flint import arb, arb_mat, ctx

from moqref._engines.arithmetic.distribution import Distribution, tabulated
from moqref._engines.arithmetic.numbers import BALLS, Number, Numbers
from moqref._engines.arithmetic.stationary import stationary_law
from moqref._engines.arithmetic.thinning import stock_table
from moqref._model.demand import DemandLaw
from moqref._model.instance import Instance, Retailer, Site, sites
from moqref._model.measures import MEASURES, Measure
from moqref._results.documents import Document, evaluation

Measures = tuple[Number, Number, Number | None]
"""On hand, backorders and fill rate, which share most of their work."""

_TABLE_STEP = 128  # tables by B_0 are this much longer at a time, so that neighbouring levels share them
_shared_table = lru_cache(maxsize=48)(stock_table)


@dataclass(frozen=True)
class Same:
    """A cache key that tells laws apart by identity, since balls have no equality."""

    law: Sequence[Number]

    def __hash__(self) -> int:
        return id(self.law)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Same) and self.law is other.law


@lru_cache(maxsize=2)
def _net_demand(key: Same, states: int, demand: Distribution, reach: int) -> Number:
    """The law of D - Y over the lowest `states`, shifted. Neighbouring levels often share it."""
    poly = demand.numbers.poly
    return poly(list(key.law[:states][::-1])) * poly(demand.pmf[: reach + 1])


class LeadTimeDemand:
    """The system at one S_0, at the working precision or in fractions. `law` replaces the stationary law, if given."""

    def __init__(self, instance: Instance, law: Sequence[Number] | None = None, numbers: Numbers = BALLS) -> None:
        self.instance, self.warehouse, self.numbers = instance, instance.warehouse, numbers
        self.states = self.warehouse.states
        self.law = stationary_law(self.warehouse, numbers) if law is None else law
        self._cut = self.warehouse.lead_time_demand.most or self._far_cut()
        self._shares: dict[Fraction, list[Number]] = {}
        self._measures: dict[int, Measures] = {}

    def _far_cut(self) -> int:
        """Cut the warehouse's demand far below the smallest backorders."""
        retailers = (r for r in self.instance.retailers if r.base_stock is not None and r.lead_demand)
        smallest = min(map(self._log_backorders, retailers), default=0)
        return self.warehouse.lead_time_demand.cut(ctx.prec - smallest / math.log(2))

    def _log_backorders(self, retailer: Retailer) -> float:
        """A low estimate, which only chooses the cut: those with no delay, or those in the lowest state."""
        estimate = retailer.lead_time_demand.log_tail(retailer.level + 1)
        owed = (self.warehouse.lead_demand - self.states[0]) * self._theta(retailer)
        if retailer.level < retailer.lead_demand + owed and self.law[0] > 0:
            return max(estimate, float(self.law[0].log()))
        return estimate

    def _theta(self, retailer: Retailer) -> Fraction:
        return retailer.demand_rate / self.warehouse.demand_rate

    def _table(self, law: DemandLaw, reach: int) -> Distribution:
        return tabulated(law, reach, self.numbers)

    def _mean(self, weights: Sequence[Number], function: Callable[[int], Number], arguments: range) -> Number:
        return sum(map(mul, weights, map(function, arguments)), self.numbers.zero)

    def _stock(self, site: Site, weights: Sequence[Number], levels: range) -> Measures:
        """The measures of a site that stands at `levels` before its lead-time demand."""
        reach, zero = max(levels[0], levels[-1]), self.numbers.zero
        demand = self._table(site.lead_time_demand, reach)
        if levels.step < 0:
            weights, levels = weights[::-1], levels[::-1]
        # At a level of zero or less nothing is left, and all the demand is owed.
        empty = min(max(1 - levels[0], 0), len(levels))
        backorders = sum(weights[:empty], zero) * demand.mean - sum(map(mul, weights, levels[:empty]), zero)
        weights, levels = weights[empty:], levels[empty:]
        on_hand = self._mean(weights, demand.surplus, levels)
        backorders += self._mean(weights, demand.shortfall, levels)
        earlier = self._mean(weights, self._table(site.demand.over(max(site.lead_time, 0)), reach).surplus, levels)
        return on_hand, backorders, (earlier - on_hand) / self.numbers.of(site.demand_rate)

    @cached_property
    def warehouse_measures(self) -> Measures:
        return self._stock(self.warehouse, self.law, self.states)

    @cached_property
    def _demand(self) -> Distribution:
        return self._table(self.warehouse.lead_time_demand, self._cut + 1)

    @cached_property
    def owed(self) -> Number:
        """The generating polynomial of B_0 on the event that the warehouse's demand is at most the cut."""
        first, cdf = max(-self.states[0], 0), self._demand.cdf
        none = self._mean(self.law[first:], lambda y: cdf[min(y, self._cut)], self.states[first:])
        exposed = min(max(0, self._cut - self.states[0]), len(self.law))
        # In this product, the coefficient of z^(b + highest) is P(D - Y = b).
        highest = self.states[0] + exposed - 1
        net = _net_demand(Same(self.law), exposed, self._demand, self._cut)
        some = net.right_shift(highest + 1) if highest >= -1 else net.left_shift(-highest - 1)
        return some.left_shift(1) + none

    @cached_property
    def left_out(self) -> Number:
        """The probability of the warehouse demands past the cut."""
        return self._demand.at_least(self._cut + 1)

    def share(self, retailer: Retailer) -> list[Number]:
        """P(B_i = k, the warehouse's demand is at most the cut)."""
        if (theta := self._theta(retailer)) not in self._shares:
            self._shares[theta] = self.numbers.thinned(self.owed, theta).coeffs()
        return self._shares[theta]

    @cached_property
    def _owed_row(self) -> arb_mat:
        length = -(-self.owed.length() // _TABLE_STEP) * _TABLE_STEP
        return arb_mat(1, length, self.numbers.coefficients(self.owed, length))

    @cached_property
    def _mass(self) -> Number:
        """One, unless a wrong law was given on purpose."""
        return sum(self.law, self.numbers.zero)

    @cached_property
    def _past_cut(self) -> Number:
        """Stock and service fall as the warehouse's demand rises, so their means past the cut are no higher than
        those before it. This factor allows for them."""
        return 1 + self.numbers.up_to(self.left_out / (1 - self.left_out))

    def retailer_stock(self, retailer: Retailer, level: int, tables: Callable[..., arb_mat] = _shared_table) -> arb:
        """The mean on hand at S_i = `level`, from a table by B_0 that does not depend on S_0. It needs balls."""
        row = self._owed_row
        table = tables(retailer.lead_time_demand, self._theta(retailer), level, row.ncols(), ctx.prec)
        return (row * table)[0, 0] * self._past_cut

    def _has_table(self, retailer: Retailer) -> bool:
        """A table has S_i terms for each value of B_0, so it beats thinning where B_0 has many more values."""
        return not self.numbers.is_exact and 4 * retailer.level + _TABLE_STEP < self.owed.length()

    def mean_share(self, retailer: Retailer) -> Number:
        """E B_i."""
        return self.warehouse_measures[1] * self.numbers.of(self._theta(retailer))

    def backorders_from(self, retailer: Retailer, level: int, on_hand: arb) -> arb | None:
        """The stock less the mean net inventory, or None if too much of that cancels."""
        backorders = on_hand - self._mass * self.numbers.of(level - retailer.lead_demand) + self.mean_share(retailer)
        return backorders if backorders > level * 2.0**-20 else None

    def retailer_measures(self, retailer: Retailer) -> Measures:
        level, number = retailer.level, self.numbers.of
        if not retailer.demand_rate:
            return number(max(level, 0)), number(max(-level, 0)), None
        if self._has_table(retailer):
            on_hand = self.retailer_stock(retailer, level)
            if (backorders := self.backorders_from(retailer, level, on_hand)) is not None:
                earlier = self.retailer_stock(replace(retailer, lead_time=max(retailer.lead_time, 0) - 1), level)
                return on_hand, backorders, (earlier - on_hand) / number(retailer.demand_rate)
        share = self.share(retailer)
        on_hand, backorders, fill_rate = self._stock(retailer, share, range(level, level - len(share), -1))
        # With the warehouse's demand D past the cut, backorders are at most D + Y^- + D_i + S_i^-.
        most = self._cut + max(-self.states[0], 0) + number(retailer.lead_demand) + max(-level, 0)
        rest = self._demand.shortfall(self._cut) + most * self.left_out
        return on_hand * self._past_cut, backorders + self.numbers.up_to(rest), fill_rate * self._past_cut

    def _site(self, i: int) -> Measures:
        if i not in self._measures:
            self._measures[i] = self.retailer_measures(self.instance.retailers[i - 1]) if i else self.warehouse_measures
        return self._measures[i]

    def on_hand(self, i: int) -> Number:
        return self._site(i)[0]

    def backorders(self, i: int) -> Number:
        return self._site(i)[1]

    def fill_rate(self, i: int) -> Number:
        return self._site(i)[2]

    def cycle_service_level(self, i: int) -> Number:
        if not i:
            demand = self._table(self.warehouse.lead_time_demand, self.states[-1])
            return self._mean(self.law, demand.at_most, self.states)
        retailer = self.instance.retailers[i - 1]
        level = retailer.level
        if not retailer.demand_rate:
            return self.numbers.of(int(level >= 0))
        if self._has_table(retailer):  # one more unit is left over just when the period would end with no backorder
            return self.retailer_stock(retailer, level + 1) - self.retailer_stock(retailer, level)
        demand = self._table(retailer.lead_time_demand, level)
        return self._mean(self.share(retailer), demand.at_most, range(level, -1, -1)) * self._past_cut

    def total_cost(self) -> Number:
        costs = (site_cost(site, self._site(i), self.numbers) for i, site in enumerate(sites(self.instance)))
        return sum(costs, self.numbers.zero)

    def order_probability(self) -> Number:
        demand = self._table(self.warehouse.demand, len(self.states))
        return self._mean(self.law, demand.at_least, range(1, len(self.states) + 1))

    def mean_order_size(self) -> Number:
        return self.numbers.of(self.warehouse.demand_rate) / self.order_probability()

    def mean_delay(self) -> Number:
        return self.backorders(0) / self.numbers.of(self.warehouse.demand_rate)

    def evaluation(self, measures: Sequence[Measure] = MEASURES) -> Document:
        """Everything that `evaluate` gives, as numbers."""
        return evaluation(self.instance, lambda measure, i: measure.fast(self, i), self.law, measures)


def site_cost(site: Site, measures: Measures, numbers: Numbers = BALLS) -> Number:
    return numbers.of(site.holding_cost) * measures[0] + numbers.of(site.backlog_cost) * measures[1]
