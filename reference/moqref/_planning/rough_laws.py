"""Stationary laws in float64, with proven bounds on their errors. The solves are not trusted, but checked."""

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

TINY = 1e-280
TAIL_BITS = 70
CHAIN_BITS = 50  # a chain may drop more, since what it drops is counted in its error, beside the rounding
INPUT_BITS = 128  # the precision of the balls that float64 starts from


def floats(balls: Iterable[arb]) -> Floats:
    """Each within two roundings of its true value."""
    values = list(balls)
    if not all(value.is_zero() or value.rel_accuracy_bits() >= 60 for value in values):
        raise PrecisionError("the screen's inputs are less accurate than its error bound assumes")
    return np.array([float(value) for value in values])


@lru_cache(maxsize=16)
def distinct_depths(demand: DemandLaw, moq: int) -> int:
    """How many depths of R below the top state have laws of their own here. Deeper ones share the last."""
    return min(moq, demand.cut(CHAIN_BITS) + 1)


@lru_cache(maxsize=2)
def _tables(demand: DemandLaw, n: int, resets: bool) -> tuple[Floats, Floats, float]:
    with working_precision(INPUT_BITS):
        chain = undershoot(demand, n, CHAIN_BITS)
        size = distinct_depths(demand, n) if resets else 1
        floats(chain.jumps)
        return chain.matrix(size, size), floats(BALLS.coefficients(chain.hits, n)), float(chain.loss.upper())


def _order_chain(demand: DemandLaw, n: int, size: int) -> Floats:
    """The chain of the depth after an order, as in `_engines/arithmetic/undershoot.py`."""
    return lump_last(_tables(demand, n, size > 1)[0][:size, :size])


@dataclass(frozen=True, eq=False)
class RoughLaw:
    """`law` is within `error` of the stationary law in the 1-norm. Its `mean` is that of Y - S_0.

    From any state it takes at most `steps` orders on average until one leads to the depth `reference`. Both bounds are
    infinite if they cannot be shown.
    """

    demand: DemandLaw
    size: int
    law: Floats
    mean: float
    error: float
    reference: int
    steps: float

    def taboo(self) -> Floats:
        """The chain of the first `size` depths, without the reference."""
        return avoiding(_order_chain(self.demand, len(self.law), self.size), self.reference)


@lru_cache(maxsize=2048)
@float_work()
def _rough(demand: DemandLaw, n: int, size: int) -> RoughLaw:
    """As in stationary.py, the law beta of the depth is off by at most |residual| * H. Here H comes from
    h - Qh >= 1, where h is the solution for a right side of 2, and max(h) + 2 on the depths left out."""
    (_, hits, loss), matrix = _tables(demand, n, size > 1), _order_chain(demand, n, size)
    rounding = 2.0**-52 * 16 * (n + 3 * min(demand.cut(CHAIN_BITS), 2 * n) + 10)
    try:
        beta = rough_law(matrix)
        beta /= beta.sum()
        taboo = avoiding(matrix, int(beta.argmax()))
        h = np.abs(np.linalg.solve(np.eye(size) - taboo, np.full(size, 2.0)))
    except np.linalg.LinAlgError:
        beta, taboo, h = np.ones(size), matrix, np.zeros(size)
    steps = h.max() + 2
    # A row differs from the true one by its rounding and the dropped demands, by as much again in the
    # last column that takes the remainder, and by the depths lumped into that column.
    row_error = 3 * rounding + 4 * loss + TINY
    if not ((row_error + 2 * rounding) * steps <= 0.25 and (h - taboo @ h).min() >= 1.5):
        return RoughLaw(demand, size, np.full(n, 1 / n), 0, np.inf, 0, np.inf)
    distance = steps * (np.abs(beta @ matrix - beta).sum() + 3 * rounding + row_error)
    visits = np.convolve(beta, hits)[:n]
    # Normalising at most doubles a relative 1-norm error.
    error = 2 * ((distance * (hits.sum() + n * loss) + n * loss) / visits.sum() + 2 * rounding) + rounding
    law = visits[::-1] / visits.sum()
    return RoughLaw(demand, size, law, law @ np.arange(n), error, int(beta.argmax()), steps)


def rough(demand: DemandLaw, rule: Rule) -> RoughLaw:
    states = rule.states
    return _rough(demand, len(states), min(states[-1] - rule.reset + 1, distinct_depths(demand, len(states))))
