"""Proven lower bounds on the best cost under each rule, for all levels at once, in float64.

Every table here is made of sums of products of nonnegative numbers. If no path through such a computation has more
than k roundings, its relative error is at most k * 2^-52, in whatever order BLAS adds. Underflow adds less than TINY.
A retailer's cost then takes one subtraction, which is allowed for by the size of its terms. Dropping part of a law
only lowers a cost. A bound that cannot be shown is 0, and leaves the rule to Arb.
"""

import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import partial

import numpy as np

from moqref._engines.arithmetic.distribution import tabulated
from moqref._engines.arithmetic.precision import working_precision
from moqref._engines.arithmetic.undershoot import Floats, float_work
from moqref._model import limits
from moqref._model.errors import InputError
from moqref._model.instance import Instance, Retailer, site_field, sites, with_warehouse
from moqref._model.policy import POLICIES, Rule
from moqref._model.recurrence import closed_classes
from moqref._running.progress import track

from .by_position import fill_rates
from .response import critical_ratio, is_indifferent, served_first
from .rough_laws import INPUT_BITS, TAIL_BITS, TINY, distinct_depths, floats, rough

BLOCK = 512
_FLUSHED = 1e-150


def _flushed(matrix: Floats) -> Floats:
    """Without the entries whose products would be subnormal, which processors are slow with."""
    return np.where(matrix > _FLUSHED, matrix, 0)


def _with_share(owed: Floats, theta: Fraction, values: Floats) -> Floats:
    """For each row of `owed`, a law of B_0, and for each S: E f(S - B_i), where f has the `values`, or is 0 below 0."""
    step, row, means = np.array([float(theta), float(1 - theta)]), values, np.zeros((len(owed), len(values)))
    for start in range(0, owed.shape[1], BLOCK):
        rows = np.zeros((min(BLOCK, owed.shape[1] - start), len(values) + 1))
        for given in rows:  # one more unit is owed, which is this retailer's with probability theta
            given[1:] = row
            row = np.correlate(given, step)
        means += owed[:, start : start + BLOCK] @ _flushed(rows[:, 1:])
    return means


def cost_scale(instance: Instance) -> Fraction:
    """The unit of the costs here, which keeps them inside float64's range."""
    return max(max(site.holding_cost, site.backlog_cost) for site in sites(instance)) or Fraction(1)


def _usual_width(instance: Instance, retailer: Retailer, lowest: int, target: Fraction) -> int:
    """A guess at how many levels S_i it takes to pass the best one, if Y is at least `lowest`."""
    demand, theta = instance.warehouse.lead_time_demand, retailer.demand_rate / instance.warehouse.demand_rate
    owed = theta * max(demand.mean - lowest, Fraction(0))
    deviation = math.sqrt(theta**2 * demand.variance + (1 - theta) * owed + retailer.lead_time_demand.variance)
    rare = max(1 - max(critical_ratio(retailer), target), Fraction(1, 10**16))
    return int(owed + retailer.lead_demand + (1 + deviation) * (1 + math.sqrt(-2 * math.log(rare)))) + 2


class _Block:
    """The tables for laws of Y that have up to `states` states, all among `positions`."""

    def __init__(self, instance: Instance, positions: range, states: int, target: Fraction) -> None:
        warehouse = instance.warehouse
        self.instance, self.positions, self.target, self.scale = instance, positions, target, cost_scale(instance)
        reach = warehouse.lead_time_demand.cut(TAIL_BITS)
        self.most = max(reach - positions[0], 0) + 1
        self.rounding = 2.0**-52 * 16 * (states + self.most + reach + len(instance.retailers) + 10)

        demand = tabulated(warehouse.lead_time_demand, max(positions[-1], reach + 1))
        self.pmf, self._dropped = floats(demand.pmf[: reach + 1]), float(demand.at_least(reach + 1).upper())
        self.costs = float(warehouse.holding_cost / self.scale) * floats(map(demand.surplus, positions))
        self.costs += float(warehouse.backlog_cost / self.scale) * floats(map(demand.shortfall, positions))
        self.largest = self.costs.max()  # the most that the terms of one outcome's cost can add up to
        self.fill_rates = np.ones(len(positions))
        if target and not instance.retailers:
            self.fill_rates = np.array([float(rate.upper()) for rate in fill_rates(warehouse, positions)])

    def owed(self, law: Floats, levels: range) -> Floats:
        """The law of B_0 in a row for each level, from a law of Y - S_0."""
        net = _flushed(np.convolve(law[::-1], self.pmf))  # entry k is P(D - Y = k - top)
        owed, none = np.zeros((len(levels), self.most)), np.r_[0, net.cumsum()]
        for row, level in zip(owed, levels, strict=True):
            top = level + len(law) - 1
            row[0], some = none[min(max(top + 1, 0), len(net))], net[max(top + 1, 0) :]
            row[max(1, -top) : max(1, -top) + len(some)] = some
        return owed

    def misses(self, rates: Floats, errors: Floats) -> Floats:
        """Infinite where a fill rate is certainly below the target, and otherwise zero."""
        return np.where(rates + 2 * (errors + self._dropped + self.rounding) < float(self.target), np.inf, 0)

    def full_service(self, lowest: Floats, mean: Callable[[Floats], Floats]) -> Floats:
        """What a target of 1 adds to the warehouse's cost, under rules with these `lowest` recurrent states.

        A float cannot show that nothing is ever short. But each retailer must cover the most that it can be owed and
        asked for, and then holds all of that but the mean. `mean` averages a table by position for each rule.
        """
        warehouse, retailers = self.instance.warehouse, [r for r in self.instance.retailers if r.demand_rate]
        most = np.maximum(warehouse.lead_time_demand.cut(0) - lowest, 0)
        if not retailers:
            return np.where(most > 0, np.inf, 0)
        spare = sum(r.holding_cost * (r.lead_time_demand.cut(0) - r.lead_demand) for r in retailers)
        holding = float(sum(r.holding_cost for r in retailers) / self.scale)
        saved = float(sum(r.holding_cost * r.demand_rate for r in retailers) / warehouse.demand_rate / self.scale)
        owed = floats(map(tabulated(warehouse.lead_time_demand, self.positions[-1]).shortfall, self.positions))
        self.largest += float(spare / self.scale) + 2 * holding * self.most
        return float(spare / self.scale) + holding * most - saved * mean(owed)

    def _tables(self, retailer: Retailer, owed: Floats, width: int) -> tuple[Floats, Floats | None, float]:
        """A retailer's cost and fill rate by row of `owed` and by S_i, and the size of the cost's terms."""
        theta = retailer.demand_rate / self.instance.warehouse.demand_rate
        holding, backlog = float(retailer.holding_cost / self.scale), float(retailer.backlog_cost / self.scale)
        stock = _with_share(owed, theta, floats(map(tabulated(retailer.lead_time_demand, width).surplus, range(width))))
        mean = float(retailer.lead_demand) + float(theta) * (owed @ np.arange(self.most))
        costs = (holding + backlog) * stock + backlog * (mean[:, None] - np.arange(width))
        size = (holding + 2 * backlog) * width + backlog * (float(retailer.lead_demand) + float(theta) * self.most)
        if not self.target:
            return costs, None, size + _FLUSHED
        rates = np.r_[0, floats(served_first(retailer, width - 1)).cumsum()]
        return costs, _with_share(owed, theta, rates), size + _FLUSHED

    def least(
        self, retailer: Retailer, owed: Floats, averages: Sequence[Callable[[Floats, slice], Floats]], errors: Floats
    ) -> Floats:
        """The retailer's least cost, of the levels that may meet the target. The result has a row for each of the
        `averages`, which takes some columns of a table by rows of `owed` to their means under several laws.

        The cost is convex in S_i and the fill rate rises, so a few columns are enough if both of their ends are
        dearer than the least, or the lower misses the target. Those of one row are the first try for the next.
        """
        width = _usual_width(self.instance, retailer, self.positions[0], self.target)
        widest = max(self.most + retailer.lead_time_demand.cut(TAIL_BITS) + 2, width)
        (costs, rates, size), rows, low, high = self._tables(retailer, owed, width), [], 0, width
        for average in averages:
            while True:
                allowed = means = average(costs, slice(low, high))
                if rates is not None:  # whose sums have up to `width` more roundings
                    allowed = means + self.misses(average(rates, slice(low, high)), errors[:, None] + width * 2.0**-52)
                least = allowed.min(axis=1)
                dearer = least + 4 * self.rounding * size
                below, above = not low or (allowed[:, 0] > dearer).all(), means[:, -1] > dearer
                if not below:
                    low = max(2 * low - high, 0)
                elif above.all() or high == widest:
                    break
                elif high < width:
                    high = min(2 * high - low, width)
                else:
                    high = width = min(2 * width, widest)
                    costs, rates, size = self._tables(retailer, owed, width)
            rows.append(np.where(above, least, 0))
            best = allowed.argmin(axis=1)
            low, high = max(low + best.min() - 2, 0), min(low + best.max() + 3, width)
        self.largest += size
        return np.array(rows)

    def bounds(self, costs: Floats, errors: Floats) -> Floats:
        """From the costs under laws of Y that are off by `errors`. Call it after `least` for all the retailers."""
        # The factor 2 covers the rounding of the error terms themselves.
        bounds = costs - 2 * (errors + self.rounding) * (self.largest + TINY) - TINY
        return np.where(costs == np.inf, np.inf, np.where(bounds > 0, bounds, 0))


def _active(instance: Instance, target: Fraction) -> list[Retailer]:
    return [r for r in instance.retailers if r.demand_rate and (target or not is_indifferent(r))]


def _lowest(instance: Instance, rules: list[Rule]) -> Floats:
    return np.array([closed_classes(rule, instance.warehouse.demand)[0][0] for rule in rules], float)


def _one_level(instance: Instance, levels: range, target: Fraction) -> Floats:
    rules = [with_warehouse(instance, base_stock=level).warehouse.rule for level in levels]
    laws = [rough(instance.warehouse.demand, rule) for rule in track(rules, "screening")]
    block = _Block(instance, range(levels[0], rules[-1].states[-1] + 1), len(rules[0].states), target)
    errors = np.array([own.error for own in laws])

    def at_levels(table: Floats) -> Floats:
        return np.array([own.law @ table[row : row + len(own.law)] for row, own in enumerate(laws)])

    costs = at_levels(block.costs) + block.misses(at_levels(block.fill_rates), errors)
    if target == 1:
        costs += block.full_service(_lowest(instance, rules), at_levels)
    elif retailers := _active(instance, target):
        starts = [row for row, own in enumerate(laws) if not row or own is not laws[row - 1]]
        runs = zip(starts, [*starts[1:], len(laws)], strict=True)
        owed = np.concatenate([block.owed(laws[start].law, levels[start:stop]) for start, stop in runs])
        for retailer in retailers:
            costs += block.least(retailer, owed, [lambda table, columns: table[:, columns]], errors)[0]
    return block.bounds(costs, errors)[:, None]


def _two_levels(instance: Instance, levels: range, target: Fraction) -> Floats:
    """The costs are linear in the law of Y, so they are tabulated by position, and then averaged."""
    demand, moq = instance.warehouse.demand, instance.warehouse.moq
    rules = [Rule(moq, 0, moq - 1 - depth) for depth in range(distinct_depths(demand, moq))]
    found = [rough(demand, rule) for rule in track(rules, "laws")]
    laws, errors = _flushed(np.array([own.law for own in found])), np.array([own.error for own in found])
    block = _Block(instance, range(levels[0], levels[-1] + moq), moq, target)

    def at_levels(table: Floats) -> Floats:
        return np.ascontiguousarray(np.lib.stride_tricks.sliding_window_view(_flushed(table), moq)) @ laws.T

    def average(row: int, table: Floats, columns: slice) -> Floats:
        return laws @ table[row : row + moq, columns]

    costs = at_levels(block.costs) + block.misses(at_levels(block.fill_rates), errors)
    if target == 1:
        costs += block.full_service(np.add.outer(levels, _lowest(instance, rules)), at_levels)
    elif retailers := _active(instance, target):
        owed, averages = block.owed(np.ones(1), block.positions), [partial(average, row) for row in range(len(levels))]
        for retailer in track(retailers, "screening"):
            costs += block.least(retailer, owed, averages, errors)
    return block.bounds(costs, errors)


@float_work()
def floors(instance: Instance, levels: range, target: Fraction = Fraction(0)) -> Floats:
    """A row for each S_0, in units of `cost_scale`. It is infinite where a single installation misses the target.

    If the policy has a level R, each of the `distinct_depths` of R below the top state has a column.
    """
    screen = _two_levels if POLICIES[instance.warehouse.policy].has_own_reset else _one_level
    with working_precision(INPUT_BITS):
        starts = track(range(0, len(levels), BLOCK), "levels")
        return np.concatenate([screen(instance, levels[start : start + BLOCK], target) for start in starts])


def require_searchable(instance: Instance, levels: range | None = None, target: Fraction = Fraction(0)) -> None:
    """Refuse a search over S_0 and R whose screen would take too long. The default `levels` are about the usual."""
    warehouse = instance.warehouse
    moq, reach = warehouse.moq, warehouse.lead_time_demand.cut(TAIL_BITS)
    where = f"{instance.source}: {site_field(instance, 0)}"
    if moq > limits.SEARCH_MOQ:
        raise InputError(f"{where}.moq: {moq} is past the two-parameter search's limit of {limits.SEARCH_MOQ}")
    levels = levels or range(1 - moq, reach)
    most, depths = max(reach - levels[0], 0) + 1, distinct_depths(warehouse.demand, moq)
    width = sum(_usual_width(instance, retailer, levels[0], target) for retailer in _active(instance, target))
    positions = len(levels) + moq * (1 + len(levels) // BLOCK)
    work = depths**4 + (len(levels) * depths * moq + positions * most) * (1 + width) * (2 if target else 1)
    if work > limits.SEARCH_WORK:
        raise InputError(
            f"{where}: with this moq and demand, the two-parameter search would take more than "
            f"{limits.SEARCH_WORK} multiplications, the limit"
        )
