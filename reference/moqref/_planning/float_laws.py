"""This module computes stationary laws of Y in float64, with proven bounds on their errors.

The linear solves are not trusted, but checked. As in `_engines/arithmetic/undershoot.py`, the chain is watched only
when it orders. This *order chain* has as its state the depth of Y below the top state just after an order.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from flint import arb

from moqref._engines.arithmetic.numbers import BALLS
from moqref._engines.arithmetic.precision import working_precision
from moqref._engines.arithmetic.undershoot import Floats, avoiding, float_work, lump_last, rough_law, undershoot
from moqref._model.demand import DemandLaw
from moqref._model.errors import PrecisionError
from moqref._model.policy import Rule

MACHINE_EPSILON = 2.0**-52  # bounds the relative error of one rounding in float64
ROUNDING_MARGIN = 16  # counts of roundings are multiplied by this, so that they need only be right up to a small factor
TINY = 1e-280  # more than all that underflow can add to a result
TAIL_BITS = 70  # a law of demand is cut where 2^-70 of probability is left, far below float64's rounding
CHAIN_BITS = 50  # a chain may drop more, since what it drops is counted in its error, beside the rounding
INPUT_BITS = 128  # the precision of the balls that float64 starts from
REQUIRED_INPUT_ACCURACY = 60  # bits; a ball this narrow is off by less than one rounding of float64's 53


def floats(balls: Iterable[arb]) -> Floats:
    """Return the intervals `balls` as a float64 array, each entry within two roundings of its true value.

    Raise PrecisionError if an interval is too wide for that.
    """
    values = list(balls)
    if not all(value.is_zero() or value.rel_accuracy_bits() >= REQUIRED_INPUT_ACCURACY for value in values):
        raise PrecisionError("the screen's inputs are less accurate than its error bound assumes")
    return np.array([float(value) for value in values])


@lru_cache(maxsize=16)
def distinct_depths(demand: DemandLaw, moq: int) -> int:
    """Return how many values of the order-up-to level R get a float64 stationary law of their own, at most M.

    An order raises the position to R, or by M if that is more. The values are counted down from R = S_0 + M - 1. Lower
    values of R matter only after a demand of negligible probability, so they share the last law.
    """
    return min(moq, demand.cut(CHAIN_BITS) + 1)


@lru_cache(maxsize=2)
def _chain_tables(demand: DemandLaw, state_count: int, several_depths: bool) -> tuple[Floats, Floats, float]:
    """Return (matrix, hits, loss) in float64, for a position Y after ordering that has `state_count` states.

    matrix[j, k] is the probability that the next order is placed at the position S_0 - 1 - k, if Y is now j below its
    highest value. It is 1 by 1 unless `several_depths`. hits[k] is the probability that the cumulative demand ever
    equals k. `loss` bounds the probability that is lost between two orders by dropping large demands.
    """
    with working_precision(INPUT_BITS):
        chain = undershoot(demand, state_count, CHAIN_BITS)
        size = distinct_depths(demand, state_count) if several_depths else 1
        floats(chain.jumps)  # only checks that the matrix is built from accurate inputs
        matrix = chain.matrix(size, size)
        hits = floats(BALLS.coefficients(chain.hits, state_count))
        return matrix, hits, float(chain.loss.upper())


def _order_chain(demand: DemandLaw, state_count: int, size: int) -> Floats:
    """Return the `size` by `size` transition matrix of the depth of Y below its top state, from one order to the next.

    Y, the warehouse's position after ordering, has `state_count` states, and depth k means k below the highest. The
    last column takes the probability of all greater depths.
    """
    matrix, _, _ = _chain_tables(demand, state_count, size > 1)
    return lump_last(matrix[:size, :size])


@dataclass(frozen=True, eq=False)
class FloatLaw:
    """The stationary law of Y - S_0 in float64, where Y is the warehouse's position after ordering.

    `law` is within `error` of the true law in the 1-norm, and `mean` is its mean. It comes from the order chain, whose
    state is the depth of Y below the top state just after an order, and which has `size` states. From any state it
    takes at most `orders_to_reference` orders on average until one leads to the depth `reference`. Both bounds are
    infinite if they cannot be shown. `law[k]` is P(Y = S_0 + k), and the top state is the highest value of Y.
    """

    demand: DemandLaw
    size: int
    law: Floats
    mean: float
    error: float
    reference: int
    orders_to_reference: float

    def taboo_matrix(self) -> Floats:
        """Return the order chain's transition matrix, with the row and column of the reference depth set to zero."""
        return avoiding(_order_chain(self.demand, len(self.law), self.size), self.reference)


@lru_cache(maxsize=2048)
@float_work()
def _solve_and_check(demand: DemandLaw, state_count: int, size: int) -> FloatLaw:
    """Return the float64 stationary law of a position Y with `state_count` states, with a proven bound on its error.

    An order can lead to the top `size` states. Let P be the transition matrix among these from order to order, beta its
    computed stationary law, and Q the matrix P without beta's likeliest state. Then beta is off by at most
    |beta P - beta| H, where H bounds the mean number of orders until that state. Any h with h - Qh >= 1 gives such an
    H. Here h solves h - Qh = 2, and is max(h) + 2 on the states that are left out. If h fails its check, the error is
    infinite.
    """
    _, hits, loss = _chain_tables(demand, state_count, size > 1)
    matrix = _order_chain(demand, state_count, size)
    roundings = state_count + 3 * min(demand.cut(CHAIN_BITS), 2 * state_count) + 10
    rounding = MACHINE_EPSILON * ROUNDING_MARGIN * roundings
    try:
        beta = rough_law(matrix)
        beta /= beta.sum()
        taboo = avoiding(matrix, int(beta.argmax()))
        h = np.abs(np.linalg.solve(np.eye(size) - taboo, np.full(size, 2.0)))
    except np.linalg.LinAlgError:
        # These values fail the check below.
        beta = np.ones(size)
        taboo = matrix
        h = np.zeros(size)
    orders_to_reference = h.max() + 2

    # A row differs from the true one by its rounding and the dropped demands, by as much again in the
    # last column that takes the remainder, and by the depths lumped into that column.
    row_error = 3 * rounding + 4 * loss + TINY
    # If h - Qh is computed as at least 1.5, and errors change it by at most 0.25, then it is truly above 1.
    errors_are_small = (row_error + 2 * rounding) * orders_to_reference <= 0.25
    if not (errors_are_small and (h - taboo @ h).min() >= 1.5):
        uniform = np.full(state_count, 1 / state_count)
        return FloatLaw(demand, size, uniform, mean=0, error=np.inf, reference=0, orders_to_reference=np.inf)

    beta_error = orders_to_reference * (np.abs(beta @ matrix - beta).sum() + 3 * rounding + row_error)
    visits = np.convolve(beta, hits)[:state_count]
    visits_error = beta_error * (hits.sum() + state_count * loss) + state_count * loss
    # Normalising at most doubles a relative 1-norm error.
    error = 2 * (visits_error / visits.sum() + 2 * rounding) + rounding
    law = visits[::-1] / visits.sum()
    return FloatLaw(demand, size, law, law @ np.arange(state_count), error, int(beta.argmax()), orders_to_reference)


def float_law(demand: DemandLaw, rule: Rule) -> FloatLaw:
    """Return the stationary law of the warehouse's position under the `rule`, in float64 with a bound on its error."""
    states = rule.states
    size = min(states[-1] - rule.reset + 1, distinct_depths(demand, len(states)))
    return _solve_and_check(demand, len(states), size)
