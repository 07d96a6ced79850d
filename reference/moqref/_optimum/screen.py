"""Proven lower bounds on the best cost at each S_0, for all levels at once, in float64.

Every vector here is made of sums of products of nonnegative numbers. If no path through such a computation
has more than k roundings, its relative error is at most k * 2^-52, in whatever order BLAS adds. Underflow
adds less than TINY. The linear solves are not trusted: their residuals are checked. Dropping part of a law
only lowers the bound. A bound that cannot be shown is 0, and leaves the level to Arb.
"""

from collections.abc import Iterable, Iterator
from fractions import Fraction
from functools import cache

import numpy as np
from flint import arb

from .._arithmetic.poisson import cut, poisson
from .._arithmetic.precision import working_precision
from .._arithmetic.undershoot import Floats, avoiding, coefficients, float_work, lump_last, rough_law, undershoot
from .._base.errors import PrecisionError
from .._base.instance import Instance, Retailer, Warehouse, sites, with_warehouse
from .._base.progress import track
from .response import is_indifferent

TINY = 1e-280
TAIL_BITS = 70
BLOCK = 512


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


def _retailer_floor(retailer: Retailer, theta: Fraction, owed: Floats, scale: Fraction) -> tuple[Floats, float]:
    """The least cost for each row of `owed`, a law of B_0, and the most that one outcome can cost."""
    most = owed.shape[1]
    reach = cut(retailer.lead_demand, TAIL_BITS)
    width = min(most + reach, cut(theta * most + retailer.lead_demand, TAIL_BITS)) + 1
    row = np.zeros(width)  # the law of Binomial(b, theta) + D^(L+1), for b = 0, 1 ...
    row[: reach + 1] = _floats(poisson(retailer.lead_demand, reach).pmf[: reach + 1])[:width]
    own, other, law = float(theta), float(1 - theta), np.zeros((len(owed), width))
    for start in range(0, most, BLOCK):
        rows = np.empty((min(BLOCK, most - start), width))
        for b in range(len(rows)):
            rows[b] = row
            row = other * rows[b]
            row[1:] += own * rows[b, :-1]
        law += _flushed(owed[:, start : start + BLOCK]) @ _flushed(rows)
    holding, backlog = float(retailer.holding_cost / scale), float(retailer.backlog_cost / scale)
    costs = np.zeros_like(law)  # levels outside 0 ... width - 1 are no better for this law
    costs[:, 1:] += holding * law.cumsum(axis=1).cumsum(axis=1)[:, :-1]
    costs[:, :-1] += backlog * law[:, ::-1].cumsum(axis=1).cumsum(axis=1)[:, -2::-1]
    return costs.min(axis=1), max(holding, backlog) * width


def _block(instance: Instance, levels: range, scale: Fraction) -> Floats:
    warehouses = [with_warehouse(instance, base_stock=level).warehouse for level in levels]
    first = warehouses[0]
    lowest, highest, reach = levels[0], warehouses[-1].states[-1], cut(first.lead_demand, TAIL_BITS)
    most = max(reach - lowest, 0) + 1
    longest = max(cut(site.lead_demand, TAIL_BITS) for site in sites(instance))
    rounding = 2.0**-52 * 16 * (len(first.states) + most + 2 * longest + len(instance.retailers) + 10)

    demand = poisson(first.lead_demand, max(highest, reach))
    pmf = _floats(demand.pmf[: reach + 1])
    positions = range(lowest, highest + 1)
    period_cost = float(first.holding_cost / scale) * _floats(map(demand.surplus, positions))
    period_cost += float(first.backlog_cost / scale) * _floats(map(demand.shortfall, positions))

    costs, errors, owed = np.zeros(len(levels)), np.zeros(len(levels)), np.zeros((len(levels), most))
    for row, (law, error) in enumerate(track(_laws(warehouses, rounding), "screening", len(levels))):
        costs[row], errors[row] = law @ period_cost[row : row + len(law)], error
        net = np.convolve(law[::-1], pmf)  # entry k is P(D - Y = k - top)
        top = levels[row] + len(law) - 1
        owed[row, 0], some = net[: max(top + 1, 0)].sum(), net[max(top + 1, 0) :]
        owed[row, max(1, -top) : max(1, -top) + len(some)] = some
    largest = period_cost.max()
    for retailer in instance.retailers:
        if not is_indifferent(retailer):
            floor, outcome = _retailer_floor(retailer, retailer.demand_rate / first.demand_rate, owed, scale)
            costs, largest = costs + floor, largest + outcome
    # The factor 2 covers the rounding of the error terms themselves.
    bounds = costs * (1 - 2 * rounding) - 2 * errors * (largest + TINY) - TINY
    return np.where(bounds > 0, bounds, 0)


@float_work()
def floors(instance: Instance, levels: range) -> dict[int, Fraction]:
    scale = max(max(site.holding_cost, site.backlog_cost) for site in sites(instance)) or Fraction(1)
    found: dict[int, Fraction] = {}
    with working_precision(128):
        for start in track(range(0, len(levels), BLOCK), "levels"):
            block = levels[start : start + BLOCK]
            found |= zip(block, (Fraction(x) * scale for x in _block(instance, block, scale)), strict=True)
    return found
