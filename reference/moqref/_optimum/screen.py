"""Proven lower bounds on the best cost at each S_0, for all levels at once, in float64.

Every vector here is made of sums of products of nonnegative numbers. If no path through such a computation
has more than k roundings, its relative error is at most k * 2^-52, in whatever order BLAS adds. Underflow
adds less than TINY. The linear solves are not trusted: their residuals are checked. Dropping part of a law
only lowers the bound. A bound that cannot be shown is 0, and leaves the level to Arb.
"""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from fractions import Fraction
from functools import cache, lru_cache

import numpy as np
from flint import arb
from numpy.typing import NDArray

from .._arithmetic.poisson import cut, poisson
from .._arithmetic.precision import working_precision
from .._arithmetic.undershoot import Floats, avoiding, coefficients, float_work, lump_last, rough_law, undershoot
from .._base.errors import PrecisionError
from .._base.instance import Instance, Retailer, Site, Warehouse, sites, with_warehouse
from .._base.progress import track
from .response import is_indifferent, served_first

TINY = 1e-280
TAIL_BITS = 70
BLOCK = 512

Floor = Fraction | None
"""A lower bound on a cost, or None where a single installation certainly misses its target."""


def _floats(balls: Iterable[arb]) -> Floats:
    """Each within two roundings of its true value."""
    values = list(balls)
    if not all(value.is_zero() or value.rel_accuracy_bits() >= 60 for value in values):
        raise PrecisionError("the screen's inputs are less accurate than its error bound assumes")
    return np.array([float(value) for value in values])


def _flushed(matrix: Floats) -> Floats:
    """Without the entries whose products would be subnormal, which processors are slow with."""
    return np.where(matrix > 1e-150, matrix, 0)


def _order_law(matrix: Floats, rounding: float, loss: float) -> tuple[Floats, float]:
    """A law of the depth after an order, and a bound on its 1-norm distance from a multiple of the true one.

    As in stationary.py the distance is at most |residual| * H. Here H comes from h - Qh >= 1, where h is
    the solution for a right side of 2, and max(h) + 2 on the depths left out.
    """
    law = rough_law(matrix)
    law /= law.sum()
    taboo = avoiding(matrix, int(law.argmax()))
    h = np.abs(np.linalg.solve(np.eye(len(law)) - taboo, np.full(len(law), 2.0)))
    steps = h.max() + 2
    # A row differs from the true one by its rounding and the dropped demands, by as much again in the
    # last column that takes the remainder, and by the depths lumped into that column.
    row_error = 3 * rounding + 4 * loss + TINY
    if not ((row_error + 2 * rounding) * steps <= 0.25 and (h - taboo @ h).min() >= 1.5):
        return law, np.inf
    return law, steps * (np.abs(law @ matrix - law).sum() + 3 * rounding + row_error)


def _laws(warehouses: Iterable[Warehouse], rounding: float) -> Iterator[tuple[Floats, float]]:
    """For each level the stationary law, and a bound on its 1-norm error."""

    @cache
    def tables(rate: Fraction, n: int, resets: bool) -> tuple[Floats, Floats, float]:
        chain = undershoot(rate, n, TAIL_BITS)
        size = min(n, chain.reach) if resets else 1
        _floats(chain.jumps)
        return chain.matrix(size, size), _floats(coefficients(chain.hits, n)), float(chain.loss.upper())

    known = None
    for warehouse in warehouses:
        n, reset = len(warehouse.states), warehouse.states[-1] - warehouse.reset
        matrix, hits, loss = tables(warehouse.demand_rate, n, reset > 0)
        size = min(reset + 1, len(matrix))
        if known != (n, size):
            known = (n, size)
            beta, distance = _order_law(lump_last(matrix[:size, :size]), rounding, loss)
            visits = np.convolve(beta, hits)[:n]
            # Normalising at most doubles a relative 1-norm error.
            error = 2 * ((distance * (hits.sum() + n * loss) + n * loss) / visits.sum() + 2 * rounding)
            result = visits[::-1] / visits.sum(), error + rounding
        yield result


def _with_share(owed: Floats, theta: Fraction, own: Floats, width: int) -> Floats:
    """For each row of `owed`, a law of B_0, the first `width` terms of the law of B_i plus a demand of law `own`."""
    row = np.zeros(width)  # the law of Binomial(b, theta) plus that demand, for b = 0, 1 ...
    row[: len(own)] = own[:width]
    mine, other, law = float(theta), float(1 - theta), np.zeros((len(owed), width))
    for start in range(0, owed.shape[1], BLOCK):
        rows = np.empty((min(BLOCK, owed.shape[1] - start), width))
        for b in range(len(rows)):
            rows[b] = row
            row = other * rows[b]
            row[1:] += mine * rows[b, :-1]
        law += _flushed(owed[:, start : start + BLOCK]) @ _flushed(rows)
    return law


@lru_cache(maxsize=16)
def _served_first(site: Site, reach: int) -> Floats:
    return _floats(served_first(site, reach))


def cost_scale(instance: Instance) -> Fraction:
    """The unit of the costs here, which keeps them inside float64's range."""
    return max(max(site.holding_cost, site.backlog_cost) for site in sites(instance)) or Fraction(1)


def retailer_width(retailer: Retailer, theta: Fraction, most: int) -> int:
    """How many levels S_i are looked at, where B_0 is below `most`."""
    reach = cut(retailer.lead_demand, TAIL_BITS)
    return min(most + reach, cut(theta * most + retailer.lead_demand, TAIL_BITS)) + 1


class _Block:
    """The tables for laws of Y that have up to `states` states, all among `positions`."""

    def __init__(self, instance: Instance, positions: range, states: int, target: Fraction) -> None:
        warehouse = instance.warehouse
        self.instance, self.positions, self.target, self.scale = instance, positions, target, cost_scale(instance)
        reach = cut(warehouse.lead_demand, TAIL_BITS)
        self.most = max(reach - positions[0], 0) + 1
        longest = max(cut(site.lead_demand, TAIL_BITS) for site in sites(instance))
        self.rounding = 2.0**-52 * 16 * (states + self.most + 2 * longest + len(instance.retailers) + 10)

        demand = poisson(warehouse.lead_demand, max(positions[-1], reach))
        self.pmf = _floats(demand.pmf[: reach + 1])
        self.period_cost = float(warehouse.holding_cost / self.scale) * _floats(map(demand.surplus, positions))
        self.period_cost += float(warehouse.backlog_cost / self.scale) * _floats(map(demand.shortfall, positions))
        self.largest = self.period_cost.max()  # the most that one outcome can cost
        self.period_miss = np.zeros(len(positions))  # one less the fill rate, of a single installation
        if target and not instance.retailers:
            tails = np.r_[_served_first(warehouse, reach)[::-1].cumsum()[::-1], 0]
            self.period_miss = tails[np.clip(positions, 0, reach + 1)]

    def owed(self, law: Floats, lowest: int) -> Floats:
        """The law of B_0, from a law of Y that starts at `lowest`."""
        net = np.convolve(law[::-1], self.pmf)  # entry k is P(D - Y = k - top)
        owed, top = np.zeros(self.most), lowest + len(law) - 1
        owed[0], some = net[: max(top + 1, 0)].sum(), net[max(top + 1, 0) :]
        owed[max(1, -top) : max(1, -top) + len(some)] = some
        return owed

    def retailers(self, owed: Floats) -> Iterator[tuple[Floats, Floats | None]]:
        """Each retailer's cost, and one less its fill rate if there is a target, by row of `owed` and by S_i."""
        for retailer in self.instance.retailers:
            if is_indifferent(retailer) and not (self.target and retailer.demand_rate):
                continue
            theta = retailer.demand_rate / self.instance.warehouse.demand_rate
            reach, width = cut(retailer.lead_demand, TAIL_BITS), retailer_width(retailer, theta, self.most)
            law = _with_share(owed, theta, _floats(poisson(retailer.lead_demand, reach).pmf[: reach + 1]), width)
            holding, backlog = float(retailer.holding_cost / self.scale), float(retailer.backlog_cost / self.scale)
            costs = np.zeros_like(law)  # levels outside 0 ... width - 1 are no better for this law
            costs[:, 1:] += holding * law.cumsum(axis=1).cumsum(axis=1)[:, :-1]
            costs[:, :-1] += backlog * law[:, ::-1].cumsum(axis=1).cumsum(axis=1)[:, -2::-1]
            self.largest += max(holding, backlog) * width
            misses = None
            if self.target:
                law = _with_share(owed, theta, _served_first(retailer, reach), width)
                misses = law[:, ::-1].cumsum(axis=1)[:, ::-1]
                misses[:, -1] = 0  # this level stands for all higher ones too
            yield costs, misses

    def _fails(self, misses: Floats, errors: Floats) -> NDArray[np.bool_]:
        allowed = float(1 - self.target) * (1 + self.rounding)
        return misses * (1 - 2 * self.rounding) - 2 * errors - TINY > allowed

    def least(self, costs: Floats, misses: Floats | None, errors: Floats) -> Floats:
        """The least cost in each row, of the levels that may meet the target."""
        if misses is not None:
            costs = np.where(self._fails(misses, errors[:, None]), np.inf, costs)
        return costs.min(axis=1)

    def bounds(self, costs: Floats, misses: Floats, errors: Floats) -> Floats:
        """From the costs under laws of Y that are off by `errors`. Call it after all the `retailers`."""
        # The factor 2 covers the rounding of the error terms themselves.
        bounds = costs * (1 - 2 * self.rounding) - 2 * errors * (self.largest + TINY) - TINY
        return np.where(self._fails(misses, errors), np.inf, np.where(bounds > 0, bounds, 0))


def _one_level(instance: Instance, levels: range, target: Fraction) -> Floats:
    warehouses = [with_warehouse(instance, base_stock=level).warehouse for level in levels]
    block = _Block(instance, range(levels[0], warehouses[-1].states[-1] + 1), len(warehouses[0].states), target)
    costs, misses, errors = np.zeros((3, len(levels)))
    owed = np.zeros((len(levels), block.most))
    for row, (law, error) in enumerate(track(_laws(warehouses, block.rounding), "screening", len(levels))):
        states = slice(row, row + len(law))
        costs[row], misses[row], errors[row] = law @ block.period_cost[states], law @ block.period_miss[states], error
        owed[row] = block.owed(law, levels[row])
    for tables in block.retailers(owed):
        costs += block.least(*tables, errors)
    return block.bounds(costs, misses, errors)


def as_floor(bound: float, scale: Fraction) -> Floor:
    return None if bound == np.inf else Fraction(bound) * scale


def _blocks(levels: range) -> Iterator[range]:
    return (levels[start : start + BLOCK] for start in track(range(0, len(levels), BLOCK), "levels"))


@float_work()
def floors(instance: Instance, levels: range, target: Fraction = Fraction(0)) -> dict[int, Floor]:
    """For a policy with the one level S_0."""
    scale = cost_scale(instance)
    with working_precision(128):
        bounds = np.concatenate([_one_level(instance, block, target) for block in _blocks(levels)])
    return {level: as_floor(bound, scale) for level, bound in zip(levels, bounds, strict=True)}


def distinct_depths(warehouse: Warehouse) -> int:
    """How many depths of R below the top state have laws of their own here. Deeper ones share the last."""
    return min(warehouse.moq, cut(warehouse.demand_rate, TAIL_BITS) + 1)


@lru_cache(maxsize=1)
def _depth_laws(warehouse: Warehouse) -> tuple[Floats, Floats]:
    """The two-parameter policy's law of Y - S_0 at each depth, which S_0 does not change, and its error."""
    moq, depths = warehouse.moq, range(distinct_depths(warehouse))
    rounding = 2.0**-52 * 16 * (moq + 3 * cut(warehouse.demand_rate, TAIL_BITS) + 10)
    rules = (replace(warehouse, base_stock=1 - moq, order_up_to=-depth) for depth in depths)
    laws, errors = zip(*track(_laws(rules, rounding), "laws", len(depths)), strict=True)
    return _flushed(np.array(laws)), np.array(errors)


def _two_levels(instance: Instance, levels: range, target: Fraction) -> Floats:
    """The costs are linear in the law of Y, so they are tabulated by position, and then averaged."""
    moq, (laws, errors) = instance.warehouse.moq, _depth_laws(instance.warehouse)
    block = _Block(instance, range(levels[0], levels[-1] + moq), moq, target)
    windows = [slice(row, row + moq) for row in range(len(levels))]
    costs = np.array([laws @ block.period_cost[states] for states in windows])
    misses = np.array([laws @ block.period_miss[states] for states in windows])
    owed = np.array([block.owed(np.ones(1), y) for y in block.positions if instance.retailers])
    for cost, miss in track(block.retailers(owed), "screening", len(instance.retailers)):
        cost, miss = _flushed(cost), None if miss is None else _flushed(miss)
        for row, states in enumerate(windows):
            costs[row] += block.least(laws @ cost[states], None if miss is None else laws @ miss[states], errors)
    return block.bounds(costs, misses, errors)


@float_work()
def depth_floors(instance: Instance, levels: range, target: Fraction = Fraction(0)) -> Floats:
    """For the two-parameter policy: a row for each S_0 and a column for each depth, in units of `cost_scale`."""
    with working_precision(128):
        return np.concatenate([_two_levels(instance, block, target) for block in _blocks(levels)])
