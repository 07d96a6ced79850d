"""The Markov chain of the warehouse's position, observed only just after each order.

The n states are numbered by their *depth*, Y_max - Y. An order from the position X = S_0 - 1 - j has the *undershoot*
j. It leads to the depth min(j, K), where K = Y_max - R is the depth of the order-up-to level R.

Let β be the stationary distribution of the depth after an order, and u_k the probability that cumulative demand ever
equals k. Then α, by depth, is in proportion to the convolution of β and u. Periods without demand change nothing, so
they are left out, and the chain stays well conditioned however small the demand rate is.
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
_KEPT_ENTRIES = 500_000  # a chain keeps a float64 matrix of up to this size (4 MB), to reuse it for another K
_LEAST_GUESS = 0.01  # a guess is given up if its likeliest depth gets no more than this part of the weight 1 / size


@contextmanager
def float_work() -> Iterator[None]:
    """Make NumPy ignore floating-point errors in a `with` block or a decorated function, whatever the caller has set.

    That is safe because every float64 result is checked afterwards, or its underflow is allowed for.
    """
    with np.errstate(all="ignore"):
        yield


class Undershoot:
    """The Markov chain of the warehouse's position just after each order, with `n` states.

    A state is given by its *depth* below the highest position Y_max. An order from the position S_0 - 1 - j has the
    *undershoot* j, and leads to the depth min(j, K), where K is the depth of the level at which orders of more than M
    units end.

    Attributes:
        law: The law of one period's demand D.
        reach: The largest demand of a period that is kept. Larger demands are dropped.
        jumps: The list of a_k = P(D = k | D ≥ 1) for k = 0, ..., `reach`.
        loss: A bound on the probability that one step of the chain loses by the dropped demands.
    """

    def __init__(self, law: DemandLaw, n: int, tail_bits: int, numbers: Numbers) -> None:
        """Tabulate the law of a period's demand, given that it is not zero, until about 2^-tail_bits is left."""
        self.law = law
        self.n = n
        self.numbers = numbers
        self.reach = min(law.cut(tail_bits) + 1, 2 * n)
        demand = tabulated(law, self.reach + 1, numbers)
        any_demand = demand.at_least(1)
        self.jumps = [numbers.zero] + [p / any_demand for p in demand.pmf[1 : self.reach + 1]]
        self._jump_tails = [p / any_demand for p in demand.tails[: self.reach + 1]]
        self._jump_poly = numbers.poly(self.jumps)
        self._kept_matrix = np.zeros((0, 0))
        if self.reach == 2 * n:
            # Nothing is lost: a larger demand leads to the depth K from any state, and the tails count it.
            self.loss = numbers.zero
        else:
            # At most n periods with demand lie between two orders.
            self.loss = n * demand.at_least(self.reach + 1) / any_demand

    @cached_property
    def hits(self) -> Number:
        """Return the polynomial Σ_{k < n} u_k z^k, where u_k is the probability that cumulative demand ever equals k.

        It is the series of 1 / (1 - Σ_k a_k z^k). Each round doubles the known terms, and only adds and multiplies.
        """
        u = self.numbers.poly([1])
        known = 1
        while known < self.n:
            new_terms = min(known, self.n - known)
            # Term j is the probability that cumulative demand first leaves the known range by reaching known + j.
            entering = (u * self._jump_poly.truncate(known + new_terms)).right_shift(known).truncate(new_terms)
            u += (entering * u.truncate(new_terms)).truncate(new_terms).left_shift(known)
            known += new_terms
        return u

    def point_mass(self, size: int, depth: int) -> list[Number]:
        """Return a list of `size` probabilities that is 1 at the index `depth`, and 0 elsewhere."""
        return [self.numbers.of(int(j == depth)) for j in range(size)]

    def first_guess(self, size: int, likely: int) -> list[Number]:
        """Return `size` weights that are roughly in proportion to the stationary law of the depth after an order.

        Depth j gets P(D > j | D ≥ 1), which would be right if every order had M units, and the last depth gets the
        sum of the rest. If that gives the depth `likely` next to nothing, all weight is put on that depth instead.
        """
        guess = [*self._jump_tails[1:size], sum(self._jump_tails[size:], self.numbers.zero)]
        if guess[likely] * size > _LEAST_GUESS:
            return guess
        return self.point_mass(size, likely)

    def visits(self, beta: list[Number]) -> Number:
        """Return the polynomial whose term k is the probability that the depth k is visited before the next order.

        `beta` is the law of the depth just after an order. If it is the stationary one, the terms are in proportion
        to the stationary distribution α.
        """
        return (self.numbers.poly(beta) * self.hits).truncate(self.n)

    def step(self, beta: list[Number], reset_depth: int) -> list[Number]:
        """Return the law of the depth just after the next order, from the law `beta` just after the last one.

        `reset_depth` is K. Both laws have min(K + 1, reach) terms.
        """
        numbers = self.numbers
        # Only from the `near` deepest states can one period's demand lead to an order, so only their visits count.
        near = min(self.n, self.reach)
        unused_hits = max(self.n - near - len(beta), 0)
        shifted_visits = numbers.poly(beta) * self.hits.right_shift(unused_hits)
        near_visits = shifted_visits.right_shift(self.n - near - unused_hits).truncate(near)
        after = numbers.coefficients((near_visits * self._jump_poly).right_shift(near), len(beta))
        if reset_depth < len(beta):
            # Every undershoot of K or more leads to the depth K.
            deepest_first = numbers.coefficients(near_visits, near)[::-1]
            after[reset_depth] = numbers.dot(deepest_first, self._jump_tails[reset_depth + 1 :])
        return after

    @cached_property
    def _float_jumps_and_hits(self) -> tuple[Floats, list[float]]:
        """Return in float64 the `jumps` a_1, ..., a_reach, and the terms u_0, ..., u_(n-1) of `hits`."""
        jumps = np.array([float(p) for p in self.jumps[1:]])
        hits = [float(u) for u in BALLS.coefficients(self.hits, self.n)]
        return jumps, hits

    @float_work()
    def matrix(self, rows: int, columns: int) -> Floats:
        """Return the float64 matrix of P(the next order's undershoot is j | the depth is d), for d < rows, j < columns.

        From the depth d, an order follows when cumulative demand reaches m = n - d. The row G_m for that depth comes
        from G_(m+1)[j] = G_m[j + 1] + u_m a_(j+1), where u is `hits` and a is `jumps`.
        """
        if rows <= len(self._kept_matrix) and columns <= self._kept_matrix.shape[1]:
            return self._kept_matrix[:rows, :columns]
        jumps, hits = self._float_jumps_and_hits
        matrix = np.zeros((rows, columns))
        row = np.zeros(self.reach + 1)
        first = max(self.n - rows - self.reach, 0)  # from a smaller cumulative demand, no jump reaches an order
        for m, hit in enumerate(hits[first:], start=first + 1):
            row[:-1] = row[1:] + hit * jumps
            if self.n - m < rows:
                matrix[self.n - m] = row[:columns]
        if matrix.size <= _KEPT_ENTRIES:
            self._kept_matrix = matrix
        return matrix


def undershoot(law: DemandLaw, n: int, tail_bits: int, numbers: Numbers = BALLS) -> Undershoot:
    """Return the cached Markov chain of the warehouse's position just after each order, at the working precision.

    The chain has `n` states, and one period's demand has this `law`, of which a tail of about 2^-tail_bits is dropped.
    """
    return _cached_chain(law, n, tail_bits, numbers, ctx.prec)


@lru_cache(maxsize=16)
def _cached_chain(law: DemandLaw, n: int, tail_bits: int, numbers: Numbers, _bits: int) -> Undershoot:
    """Return the `Undershoot` with these arguments from a cache. `_bits`, the working precision, is part of the key.

    It is the Markov chain, with `n` states, of the warehouse's position just after each order. One period's demand has
    this `law`, of which a tail of about 2^-tail_bits is dropped.
    """
    return Undershoot(law, n, tail_bits, numbers)


@float_work()
def lump_last(matrix: Floats) -> Floats:
    """Return a copy of a matrix of probabilities whose last column is 1 minus the sum of the others, and at least 0."""
    lumped = matrix.copy()
    lumped[:, -1] = np.maximum(0, 1 - matrix[:, :-1].sum(axis=1))
    return lumped


@float_work()
def rough_law(matrix: Floats) -> Floats:
    """Return the stationary distribution of a transition matrix, solved in float64 with no bound on its error."""
    size = len(matrix)
    return np.abs(np.linalg.solve(np.eye(size) - matrix.T + 1, np.ones(size)))


def avoiding(matrix: Floats, state: int) -> Floats:
    """Return a copy of a transition matrix in which the row and the column of `state` are zero."""
    without_state = matrix.copy()
    without_state[state] = 0
    without_state[:, state] = 0
    return without_state
