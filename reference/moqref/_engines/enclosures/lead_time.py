"""The fast path for cost and service: the lead-time-demand formula, coded directly in balls or fractions.

It uses no SymPy, and is tested against the formula records. With Y for the warehouse's position after ordering and D_i
for the demand of L_i + 1 periods at installation i, the formula is this:

- The warehouse's net inventory is Y - D_0, so it owes B_0 = (D_0 - Y)^+ units.
- It owes retailer i a binomial share B_i of them, with the probability θ = λ_i / λ_0.
- Retailer i's net inventory is S_i - B_i - D_i.
"""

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
"""An installation's mean stock on hand, mean backorders and fill rate, which share most of their work."""

_TABLE_STEP = 128  # the length of a table by B_0 is a multiple of this, so that neighbouring levels share tables
_TABLE_COST = 4  # such a table is used if B_0 has over so many times S_i values; this affects only the speed
_LEAST_DIFFERENCE = 2.0**-20  # backorders below this part of S_i would lose too many bits if found by subtraction
_shared_table = lru_cache(maxsize=48)(stock_table)


@dataclass(frozen=True)
class IdentityKey:
    """A cache key for a list of probabilities. Two keys are equal only if they hold the very same list object.

    The lists cannot be compared by value, because a ball with a radius is not equal even to itself.
    """

    law: Sequence[Number]

    def __hash__(self) -> int:
        """Return a hash of the list's identity, not of its contents."""
        return id(self.law)

    def __eq__(self, other: object) -> bool:
        """Return whether the other key holds the very same list object."""
        return isinstance(other, IdentityKey) and self.law is other.law


@lru_cache(maxsize=2)
def _net_demand(stationary: IdentityKey, state_count: int, demand: Distribution, cut: int) -> Number:
    """Return the polynomial whose coefficient of z^(b + h) is P(D - Y = b, Y ≤ h, D ≤ cut).

    D has the law `demand`, the warehouse's position Y has the law `stationary`, and h is the highest of the
    `state_count` lowest values of Y. The result is cached, because neighbouring levels S_0 often share it.
    """
    poly = demand.numbers.poly
    return poly(list(stationary.law[:state_count][::-1])) * poly(demand.pmf[: cut + 1])


class LeadTimeDemand:
    """The long-run cost and service of an instance, by the lead-time-demand formula, as balls or as fractions.

    Y is the warehouse's position after ordering, and D_i is the demand of L_i + 1 periods at installation i, where 0 is
    the warehouse. The warehouse owes B_0 = (D_0 - Y)^+ units, of which a binomial share B_i is retailer i's. Retailer
    i's net inventory is S_i - B_i - D_i. Sums over D_0 end at a value called the *cut*, and each ball of a measure
    includes a bound on what that leaves out. A ball is an interval that contains the true value. A *measure* is a
    result such as the mean backorders or the fill rate.

    Attributes:
        states: The possible values of Y, in ascending order.
        law: Their stationary probabilities α_y.
    """

    def __init__(self, instance: Instance, law: Sequence[Number] | None = None, numbers: Numbers = BALLS) -> None:
        """Find the stationary distribution of Y, unless `law` is given in its place, and choose the cut."""
        self.instance = instance
        self.warehouse = instance.warehouse
        self.numbers = numbers
        self.states = self.warehouse.states
        self.law = stationary_law(self.warehouse, numbers) if law is None else law
        self._cut = self.warehouse.lead_time_demand.most or self._choose_cut()
        self._shares: dict[Fraction, list[Number]] = {}
        self._measures: dict[int, Measures] = {}

    def _choose_cut(self) -> int:
        """Return a value of D_0 past which the probability is negligible beside every retailer's mean backorders."""
        retailers = (r for r in self.instance.retailers if r.base_stock is not None and r.lead_demand)
        smallest_log = min(map(self._log_backorders, retailers), default=0)
        return self.warehouse.lead_time_demand.cut(ctx.prec - smallest_log / math.log(2))

    def _log_backorders(self, retailer: Retailer) -> float:
        """Return a low estimate of the natural logarithm of a retailer's mean backorders, used only to choose the cut.

        It is log P(D_i > S_i). If the retailer is short on average when Y = S_0, it is at least log P(Y = S_0).
        """
        estimate = retailer.lead_time_demand.log_tail(retailer.level + 1)
        owed_in_lowest_state = (self.warehouse.lead_demand - self.states[0]) * self._theta(retailer)
        if retailer.level < retailer.lead_demand + owed_in_lowest_state and self.law[0] > 0:
            return max(estimate, float(self.law[0].log()))
        return estimate

    def _theta(self, retailer: Retailer) -> Fraction:
        """Return θ = λ_i / λ_0, the retailer's share of all demand."""
        return retailer.demand_rate / self.warehouse.demand_rate

    def _tabulated(self, law: DemandLaw, reach: int) -> Distribution:
        """Return P(D = k), P(D ≥ k), E(D - k)^+ and E(k - D)^+ for k ≤ `reach`, where D has this `law`."""
        return tabulated(law, reach, self.numbers)

    def _mean(self, weights: Sequence[Number], function: Callable[[int], Number], arguments: range) -> Number:
        """Return Σ_k weights[k] function(arguments[k]), over as many terms as the shorter sequence has."""
        return sum(map(mul, weights, map(function, arguments)), self.numbers.zero)

    def _measures_at_levels(self, site: Site, weights: Sequence[Number], levels: range) -> Measures:
        """Return the mean stock on hand, the mean backorders and the fill rate of a site with net inventory V - D.

        D is the site's demand of L + 1 periods, and V is `levels[k]` with the probability `weights[k]`. The fill rate
        is the mean amount by which the last of those periods lowers the stock on hand, divided by the demand rate.
        """
        zero = self.numbers.zero
        reach = max(levels[0], levels[-1])
        demand = self._tabulated(site.lead_time_demand, reach)
        if levels.step < 0:
            weights = weights[::-1]
            levels = levels[::-1]
        # At a level V ≤ 0 nothing is left, and the mean backorders are E D - V.
        nonpositive = min(max(1 - levels[0], 0), len(levels))
        backorders = sum(weights[:nonpositive], zero) * demand.mean - sum(map(mul, weights, levels[:nonpositive]), zero)
        weights = weights[nonpositive:]
        levels = levels[nonpositive:]
        on_hand = self._mean(weights, demand.surplus, levels)
        backorders += self._mean(weights, demand.shortfall, levels)
        demand_before_last_period = self._tabulated(site.demand.over(max(site.lead_time, 0)), reach)
        opening_stock = self._mean(weights, demand_before_last_period.surplus, levels)
        fill_rate = (opening_stock - on_hand) / self.numbers.of(site.demand_rate)
        return on_hand, backorders, fill_rate

    @cached_property
    def warehouse_measures(self) -> Measures:
        """Return the warehouse's mean stock on hand, its mean backorders, and its fill rate."""
        return self._measures_at_levels(self.warehouse, self.law, self.states)

    @cached_property
    def _warehouse_demand(self) -> Distribution:
        """Return the probabilities, tails and loss functions of D_0, as a `Distribution` up to just past the cut."""
        return self._tabulated(self.warehouse.lead_time_demand, self._cut + 1)

    @cached_property
    def owed(self) -> Number:
        """Return the polynomial Σ_b P(B_0 = b, D_0 ≤ cut) z^b, which holds the law of the warehouse's backorders."""
        first = max(-self.states[0], 0)  # the index of the first state that is not negative
        cdf = self._warehouse_demand.cdf
        none_owed = self._mean(self.law[first:], lambda y: cdf[min(y, self._cut)], self.states[first:])
        # Only the states below the cut can have backorders.
        state_count = min(max(0, self._cut - self.states[0]), len(self.law))
        highest = self.states[0] + state_count - 1
        # The coefficient of z^(b + highest) is P(D_0 - Y = b). The shift keeps b ≥ 1, and moves b = 1 to the constant.
        net_demand = _net_demand(IdentityKey(self.law), state_count, self._warehouse_demand, self._cut)
        some_owed = net_demand.right_shift(highest + 1) if highest >= -1 else net_demand.left_shift(-highest - 1)
        return some_owed.left_shift(1) + none_owed

    @cached_property
    def left_out(self) -> Number:
        """Return P(D_0 > cut), the probability of the warehouse's lead-time demands that the sums leave out."""
        return self._warehouse_demand.at_least(self._cut + 1)

    def share(self, retailer: Retailer) -> list[Number]:
        """Return P(B_i = k, D_0 ≤ cut) for k = 0, 1, ...: the law of the number of units owed to this retailer."""
        theta = self._theta(retailer)
        if theta not in self._shares:
            self._shares[theta] = self.numbers.thinned(self.owed, theta).coeffs()
        return self._shares[theta]

    @cached_property
    def _owed_row(self) -> arb_mat:
        """Return P(B_0 = b, D_0 ≤ cut) for b = 0, 1, ... as a matrix of one row, padded with zeros.

        Its length is a multiple of 128, so that neighbouring levels S_0 can multiply it by the same `stock_table`.
        """
        length = -(-self.owed.length() // _TABLE_STEP) * _TABLE_STEP  # rounded up
        return arb_mat(1, length, self.numbers.coefficients(self.owed, length))

    @cached_property
    def _total_probability(self) -> Number:
        """Return Σ_y α_y, the sum of `law`. It is 1, unless a wrong law was given to reproduce a mistake."""
        return sum(self.law, self.numbers.zero)

    @cached_property
    def _past_cut_factor(self) -> Number:
        """Return the ball 1 ± ε / (1 - ε), with ε = P(D_0 > cut), which widens a sum that ends at the cut.

        A retailer's stock and service fall as D_0 rises, so their means past the cut are no higher than those before
        it. Their sum up to the cut, times this factor, therefore contains their whole mean.
        """
        return 1 + self.numbers.up_to(self.left_out / (1 - self.left_out))

    def retailer_stock(self, retailer: Retailer, level: int, tables: Callable[..., arb_mat] = _shared_table) -> arb:
        """Return the retailer's mean stock on hand if its base stock is S_i = `level`. This works only with balls.

        `tables` has the arguments of `stock_table`, and gives the mean stock for each value of B_0. Such a table does
        not depend on S_0, so it can be reused at other levels of the warehouse.
        """
        row = self._owed_row
        table = tables(retailer.lead_time_demand, self._theta(retailer), level, row.ncols(), ctx.prec)
        return (row * table)[0, 0] * self._past_cut_factor

    def _uses_stock_table(self, retailer: Retailer) -> bool:
        """Return whether to find the retailer's mean stock from its mean given each B_0, not from the law of B_i.

        A table of those means takes S_i terms for each value of B_0, so it is faster if B_0 has many more values. It
        needs balls.
        """
        return not self.numbers.is_exact and _TABLE_COST * retailer.level + _TABLE_STEP < self.owed.length()

    def mean_share(self, retailer: Retailer) -> Number:
        """Return E B_i = (λ_i / λ_0) E B_0, the mean number of units that the warehouse owes to this retailer."""
        _, backorders, _ = self.warehouse_measures
        return backorders * self.numbers.of(self._theta(retailer))

    def backorders_from(self, retailer: Retailer, level: int, on_hand: arb) -> arb | None:
        """Return the retailer's mean backorders at S_i = `level` from its mean stock: on_hand - E(S_i - B_i - D_i).

        Return None if the result is so small beside the level that the subtraction has lost too many digits.
        """
        net_without_delay = self._total_probability * self.numbers.of(level - retailer.lead_demand)
        backorders = on_hand - net_without_delay + self.mean_share(retailer)
        return backorders if backorders > level * _LEAST_DIFFERENCE else None

    def retailer_measures(self, retailer: Retailer) -> Measures:
        """Return the retailer's mean stock on hand, mean backorders and fill rate, which is None without demand."""
        level = retailer.level
        number = self.numbers.of
        if not retailer.demand_rate:
            return number(max(level, 0)), number(max(-level, 0)), None
        if self._uses_stock_table(retailer):
            on_hand = self.retailer_stock(retailer, level)
            backorders = self.backorders_from(retailer, level, on_hand)
            if backorders is not None:
                one_period_sooner = replace(retailer, lead_time=max(retailer.lead_time, 0) - 1)
                opening_stock = self.retailer_stock(one_period_sooner, level)
                return on_hand, backorders, (opening_stock - on_hand) / number(retailer.demand_rate)
        return self._measures_by_share(retailer)

    def _measures_by_share(self, retailer: Retailer) -> Measures:
        """Return the retailer's mean stock on hand, mean backorders and fill rate, as sums over the law of B_i."""
        level = retailer.level
        share = self.share(retailer)
        levels = range(level, level - len(share), -1)
        on_hand, backorders, fill_rate = self._measures_at_levels(retailer, share, levels)
        # If D_0 is past the cut, the backorders are at most (D_0 - cut) + cut + Y^- + D_i + S_i^-.
        bound_at_cut = self._cut + max(-self.states[0], 0) + self.numbers.of(retailer.lead_demand) + max(-level, 0)
        remainder = self._warehouse_demand.shortfall(self._cut) + bound_at_cut * self.left_out
        factor = self._past_cut_factor
        return on_hand * factor, backorders + self.numbers.up_to(remainder), fill_rate * factor

    def _site_measures(self, i: int) -> Measures:
        """Return the mean stock on hand, mean backorders and fill rate of installation i, computed only once."""
        if i not in self._measures:
            self._measures[i] = self.retailer_measures(self.instance.retailers[i - 1]) if i else self.warehouse_measures
        return self._measures[i]

    def on_hand(self, i: int) -> Number:
        """Return the mean stock on hand at installation i at the end of a period."""
        return self._site_measures(i)[0]

    def backorders(self, i: int) -> Number:
        """Return the mean backorders at installation i at the end of a period."""
        return self._site_measures(i)[1]

    def fill_rate(self, i: int) -> Number:
        """Return the fraction of installation i's demand that is met at once from stock, or None if it has none."""
        return self._site_measures(i)[2]

    def cycle_service_level(self, i: int) -> Number:
        """Return the probability that a period ends with no backorder at installation i."""
        if i == 0:
            demand = self._tabulated(self.warehouse.lead_time_demand, self.states[-1])
            return self._mean(self.law, demand.at_most, self.states)
        retailer = self.instance.retailers[i - 1]
        level = retailer.level
        if not retailer.demand_rate:
            return self.numbers.of(int(level >= 0))
        if self._uses_stock_table(retailer):
            # One more unit of base stock is left over exactly when the period would end with no backorder.
            return self.retailer_stock(retailer, level + 1) - self.retailer_stock(retailer, level)
        demand = self._tabulated(retailer.lead_time_demand, level)
        return self._mean(self.share(retailer), demand.at_most, range(level, -1, -1)) * self._past_cut_factor

    def total_cost(self) -> Number:
        """Return the long-run mean holding and backlog cost per period of all installations together."""
        costs = (site_cost(site, self._site_measures(i), self.numbers) for i, site in enumerate(sites(self.instance)))
        return sum(costs, self.numbers.zero)

    def order_probability(self) -> Number:
        """Return the probability that the warehouse orders in a period, because demand took its position below S_0."""
        demand = self._tabulated(self.warehouse.demand, len(self.states))
        return self._mean(self.law, demand.at_least, range(1, len(self.states) + 1))

    def mean_order_size(self) -> Number:
        """Return the mean number of units in an order of the warehouse: λ_0 divided by the probability of an order."""
        return self.numbers.of(self.warehouse.demand_rate) / self.order_probability()

    def mean_delay(self) -> Number:
        """Return the mean number of periods that a request waits at the warehouse: E B_0 / λ_0, by Little's law."""
        return self.backorders(0) / self.numbers.of(self.warehouse.demand_rate)

    def evaluation(self, measures: Sequence[Measure] = MEASURES) -> Document:
        """Return the result of the command `evaluate` as nested dicts of numbers: the levels, α, and these measures."""
        return evaluation(self.instance, lambda measure, i: measure.fast(self, i), self.law, measures)


def site_cost(site: Site, measures: Measures, numbers: Numbers = BALLS) -> Number:
    """Return a site's cost per period: its holding cost times its mean stock, plus backlog cost times backorders.

    The first two entries of `measures` are the mean stock on hand and the mean backorders.
    """
    return numbers.of(site.holding_cost) * measures[0] + numbers.of(site.backlog_cost) * measures[1]
