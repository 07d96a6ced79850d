"""The warehouse chain, watched only when it orders.

Number the n states by their depth below the top one. An order at X = S - 1 - j leads to depth min(j, K), where
K is the depth of the reset position. If beta is the stationary law of that depth, then alpha is proportional
to beta * u, where u_k is the chance that cumulative demand ever equals k. Periods without demand change
nothing, so they are left out, and the chain stays well conditioned however small the demand rate is.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property, lru_cache

import numpy as np
from flint import ctx
from numpy.typing import NDArray

from moqref._model.demand import DemandLaw

from .distribution import tabulated
from .numbers import BALLS, Number, Numbers

Floats = NDArray[np.float64]
_KEPT_ENTRIES = 500_000  # of a matrix that a chain remembers, for other depths of the reset


@contextmanager
def float_work() -> Iterator[None]:
    """Sets aside the caller's `numpy.seterr`. What float64 gives is checked, or its underflow is allowed for."""
    with np.errstate(all="ignore"):
        yield


class Undershoot:
    """The chain with n states, in which a period's demand of more than `reach` is dropped."""

    def __init__(self, law: DemandLaw, n: int, tail_bits: int, numbers: Numbers) -> None:
        self.law, self.n, self.numbers = law, n, numbers
        self.reach = min(law.cut(tail_bits) + 1, 2 * n)
        demand = tabulated(law, self.reach + 1, numbers)
        some = demand.at_least(1)
        self.jumps = [numbers.zero] + [p / some for p in demand.pmf[1 : self.reach + 1]]
        self._tails = [p / some for p in demand.tails[: self.reach + 1]]
        self._jump_poly, self._matrix = numbers.poly(self.jumps), np.zeros((0, 0))
        # At most n demands lie between two orders, so a step loses at most this much probability.
        # With reach 2n nothing is lost: a larger demand resets the chain, and the tails count it.
        self.loss = numbers.zero if self.reach == 2 * n else n * demand.at_least(self.reach + 1) / some

    @cached_property
    def hits(self) -> Number:
        """u = 1 / (1 - jumps). Each round doubles the known terms, and only adds and multiplies."""
        u, known = self.numbers.poly([1]), 1
        while known < self.n:
            more = min(known, self.n - known)
            entering = (u * self._jump_poly.truncate(known + more)).right_shift(known).truncate(more)
            u += (entering * u.truncate(more)).truncate(more).left_shift(known)
            known += more
        return u

    def walk(self, size: int, likely: int) -> list[Number]:
        """A first guess at beta: the undershoots of a walk that is never reset, lumped at the last depth. It is off by
        about the chance of a reset. The depth `likely` stands in if the guess gives it next to nothing."""
        guess = [*self._tails[1:size], sum(self._tails[size:], self.numbers.zero)]
        return guess if guess[likely] * size > 0.01 else [self.numbers.of(int(j == likely)) for j in range(size)]

    def visits(self, beta: list[Number]) -> Number:
        return (self.numbers.poly(beta) * self.hits).truncate(self.n)

    def step(self, beta: list[Number], reset: int) -> list[Number]:
        """From the law of the depth after one order to that after the next. Both have min(K + 1, reach) terms."""
        numbers, near = self.numbers, min(self.n, self.reach)
        unused = max(self.n - near - len(beta), 0)  # only the visits to the last `near` depths can lead to an order
        visits = (numbers.poly(beta) * self.hits.right_shift(unused)).right_shift(self.n - near - unused).truncate(near)
        after = numbers.coefficients((visits * self._jump_poly).right_shift(near), len(beta))
        if reset < len(beta):
            after[reset] = numbers.dot(numbers.coefficients(visits, near)[::-1], self._tails[reset + 1 :])
        return after

    @cached_property
    def _rough(self) -> tuple[Floats, list[float]]:
        return np.array([float(p) for p in self.jumps[1:]]), [float(u) for u in BALLS.coefficients(self.hits, self.n)]

    @float_work()
    def matrix(self, rows: int, columns: int) -> Floats:
        """P(undershoot = column | depth = row) in float64, by G[m + 1, j] = G[m, j + 1] + u_m a_(j+1).

        Here m = n - row is the demand that triggers the next order.
        """
        if rows <= len(self._matrix) and columns <= self._matrix.shape[1]:
            return self._matrix[:rows, :columns]
        jumps, hits = self._rough
        matrix, row = np.zeros((rows, columns)), np.zeros(self.reach + 1)
        first = max(self.n - rows - self.reach, 0)  # from higher up, no demand reaches an order
        for m, hit in enumerate(hits[first:], start=first + 1):
            row[:-1] = row[1:] + hit * jumps
            if self.n - m < rows:
                matrix[self.n - m] = row[:columns]
        if matrix.size <= _KEPT_ENTRIES:
            self._matrix = matrix
        return matrix


def undershoot(law: DemandLaw, n: int, tail_bits: int, numbers: Numbers = BALLS) -> Undershoot:
    return _shared(law, n, tail_bits, numbers, ctx.prec)


@lru_cache(maxsize=16)
def _shared(law: DemandLaw, n: int, tail_bits: int, numbers: Numbers, _bits: int) -> Undershoot:
    return Undershoot(law, n, tail_bits, numbers)


@float_work()
def lump_last(matrix: Floats) -> Floats:
    """A copy whose last column takes all that the others leave."""
    lumped = matrix.copy()
    lumped[:, -1] = np.maximum(0, 1 - matrix[:, :-1].sum(axis=1))
    return lumped


@float_work()
def rough_law(matrix: Floats) -> Floats:
    """The stationary law of a stochastic matrix, without any guarantee."""
    size = len(matrix)
    return np.abs(np.linalg.solve(np.eye(size) - matrix.T + 1, np.ones(size)))


def avoiding(matrix: Floats, state: int) -> Floats:
    """A copy in which nothing enters or leaves `state`."""
    taboo = matrix.copy()
    taboo[state] = taboo[:, state] = 0
    return taboo
