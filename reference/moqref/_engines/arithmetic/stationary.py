"""The stationary distribution α of the warehouse's position, with a proven bound on its error.

α follows from β, the stationary distribution of the *depth* Y_max - Y just after an order (see `undershoot.py`).
Float64 proposes corrections to a guess at β, and ball arithmetic proves how far off the result can be. The *reference
state* is the depth that seems likeliest, and Q is the transition matrix of the depth without that state.
"""

from contextlib import suppress
from functools import lru_cache
from itertools import count

import numpy as np
from flint import arb, ctx

from moqref._model import limits
from moqref._model.instance import Warehouse, recurrent_states
from moqref._running.progress import track

from .numbers import BALLS, Number, Numbers
from .precision import NeedsMorePrecision, up_to, working_precision
from .undershoot import Undershoot, avoiding, float_work, lump_last, rough_law, undershoot

_ALLOWED_LOSS_BITS = 40  # how many bits of the working precision a probability may lack; fewer would mean more retries
_EXTRA_TAIL_BITS = 16  # the demands that the chain drops are this much less likely than a rounding error
_FLOAT_TAIL_BITS = 70  # float64 has 53 bits, so it cannot see demands that are this unlikely
_EXTRA_RESIDUAL_BITS = 32  # a residual that is this far below a rounding error is not worth reducing
_BOUND_BITS = 64  # the precision for a bound of which only the size matters


def stationary_law(warehouse: Warehouse, numbers: Numbers = BALLS) -> tuple[Number, ...]:
    """Return α, the stationary probabilities P(Y = y) of the warehouse's positions after ordering, by ascending y.

    Each ball (an interval around the true value) has a relative accuracy of nearly the working precision, however small
    it is, unless the limit of precision is reached. To get that, the precision is raised for α alone, and not for all
    that is computed from it.
    """
    if numbers.is_exact:
        return absolute_law(warehouse, numbers)
    wanted_accuracy = ctx.prec - _ALLOWED_LOSS_BITS
    bits = ctx.prec
    while True:
        with working_precision(bits):
            law = absolute_law(warehouse)
        if bits >= limits.BITS or min(p.rel_accuracy_bits() for p in law) >= wanted_accuracy:
            return tuple(+p for p in law)  # the plus sign rounds to the working precision
        bits *= 2


def absolute_law(warehouse: Warehouse, numbers: Numbers = BALLS) -> tuple[Number, ...]:
    """Return the stationary probabilities P(Y = y) of the warehouse's positions, by ascending y, to absolute accuracy.

    Each error is small beside 1, which is enough to compare costs, but may be large beside a tiny probability. A
    transient state gets exactly zero.
    """
    states = warehouse.states
    recurrent = recurrent_states(warehouse)
    if len(states) == 1:
        return (numbers.of(1),)
    chain = undershoot(warehouse.demand, len(states), ctx.prec + _EXTRA_TAIL_BITS, numbers)
    # No demand that the chain keeps leads deeper than its reach, so all deeper resets share one cached law.
    reset_depth = min(states[-1] - warehouse.reset, chain.reach)
    law = _solve_chain(chain, reset_depth)
    if len(recurrent) == len(states):
        return law
    recurrent_set = set(recurrent)
    return tuple(p if state in recurrent_set else numbers.zero for state, p in zip(states, law, strict=True))


@lru_cache(maxsize=16)
def _solve_chain(chain: Undershoot, reset_depth: int) -> tuple[Number, ...]:
    """Return the stationary distribution α by ascending position, if large orders end at Y_max - `reset_depth`.

    `chain` is the Markov chain of the warehouse's position just after each order, and Y_max is its highest position.
    Large orders are those of more than M units. Intervals are found by iterative refinement if that works. Otherwise,
    and for fractions, elimination is used.
    """
    numbers = chain.numbers
    weights = None
    if not numbers.is_exact:
        with suppress(np.linalg.LinAlgError):
            weights = _weights_by_refinement(chain, reset_depth)
    if not weights:
        weights = _weights_by_elimination(chain, reset_depth)
    total = sum(weights, numbers.zero)
    return tuple(weight / total for weight in reversed(weights))


def _weights_by_elimination(chain: Undershoot, reset_depth: int) -> list[Number]:
    """Return weights in proportion to the stationary distribution, from the highest position down, by elimination.

    `chain` describes the warehouse's position just after each order, and orders of more than M units end `reset_depth`
    below the highest position. Gaussian elimination serves fractions, and a chain that is too nearly reducible for
    float64. Raise `NeedsMorePrecision` if the chain drops large demands, or if its equations cannot be solved at the
    working precision.
    """
    numbers = chain.numbers
    size = min(reset_depth + 1, chain.reach)
    if chain.loss == 0:
        rows = [chain.step(chain.point_mass(size, depth), reset_depth) for depth in range(size)]
        with suppress(ZeroDivisionError):
            beta = numbers.invariant(rows)
            return numbers.coefficients(chain.visits(beta), chain.n)
    raise NeedsMorePrecision("warehouse.stationary")


class _Preconditioner:
    """Multiplies a row vector by an approximation of (I - Q)^-1 in float64. Nothing about the result is proved.

    The chain is that of the *depth*: how far the warehouse's position just after an order is below its highest. Q is
    its transition matrix on the first `size` depths, without its likeliest state, which is `reference`.
    """

    def __init__(self, chain: Undershoot, size: int) -> None:
        """Choose the reference state, and invert I - Q on the depths that are likely enough for float64 to see."""
        width = min(size, chain.law.cut(_FLOAT_TAIL_BITS) + 1)
        matrix = lump_last(chain.matrix(size, width))
        self.reference = int(rough_law(matrix[:width]).argmax())
        self._q = avoiding(matrix, self.reference)
        self._inverse = np.linalg.inv(np.eye(width) - self._q[:width])

    def __call__(self, vector: list[arb]) -> list[arb]:
        """Return approximately `vector` (I - Q)^-1. The vector is scaled to fit into the range of float64."""
        scale = sum((abs(value.mid()) for value in vector), arb(0)).mid()
        if scale.is_zero():
            return vector
        # (I - Q)^-1 = I + Q (I - Q)^-1. Only the second term goes through float64.
        scaled = np.array([float(value.mid() / scale) for value in vector])
        second_term = (scaled @ self._q) @ self._inverse
        head = [value + scale * float(term) for value, term in zip(vector, second_term, strict=False)]
        return head + vector[len(second_term) :]


def _residual(chain: Undershoot, reset_depth: int, reference: int, vector: list[arb]) -> list[arb]:
    """Return x P - x, with the entry `reference` set to zero. Here x is `vector`, and P is one step of the chain.

    The chain's state is how far the warehouse's position just after an order is below its highest, which is at most
    `reset_depth`. The result is zero if x is a multiple of the stationary distribution.
    """
    stepped = chain.step(vector, reset_depth)
    residual = [after - before for after, before in zip(stepped, vector, strict=True)]
    residual[reference] = arb(0)
    return residual


def _refine(chain: Undershoot, reset_depth: int, size: int, solve: _Preconditioner) -> tuple[list[arb], arb]:
    """Return an approximate multiple of β, the stationary law of the chain's depth, and the 1-norm of its residual.

    The depth is how far the warehouse's position just after an order is below its highest, and is at most
    `reset_depth`. The residual is β P - β for the transition matrix P. A first guess with `size` entries is corrected
    by `solve` until its residual is lost in rounding, is negligible, or no longer halves in each round.
    """
    beta = [p.mid() for p in chain.first_guess(size, solve.reference)]
    previous_norm = arb.pos_inf()
    # Under a table of demand the residual can be free of rounding, and would then shrink for ever.
    negligible = arb(2) ** -(ctx.prec + _EXTRA_RESIDUAL_BITS)
    for _ in track(count(), "stationary law"):
        residual = _residual(chain, reset_depth, solve.reference, beta)
        norm = sum(map(abs, residual), arb(0))
        noise = 4 * norm.rad() + negligible  # a norm within a few radii of zero is mostly rounding error
        if not (noise < norm.mid() < previous_norm / 2):
            break
        previous_norm = norm.mid()
        beta = [(old + correction).mid() for old, correction in zip(beta, solve(residual), strict=True)]
    return beta, norm


def _steps_to_reference(chain: Undershoot, reset_depth: int, size: int, solve: _Preconditioner) -> arb | None:
    """Return a proven bound on the mean number of steps from any state to the state `solve.reference`, or None.

    A step of the chain leads from the warehouse's position just after one order to that after the next. Let Q be the
    transition matrix without that state. Any v ≥ 0 with v - vQ ≥ 1 bounds the column sums of (I - Q)^-1, so 1 + Σ v is
    such a bound. `solve` proposes v, and None is returned if v fails the check in ball arithmetic.
    """
    reference = solve.reference
    ones = [arb(int(j != reference)) for j in range(size)]
    v = [abs(2 * x.mid()).mid() for x in solve(ones)]  # doubled, to leave room for the errors of float64
    v[reference] = arb(0)
    with working_precision(_BOUND_BITS):
        change = _residual(chain, reset_depth, reference, v)  # vQ - v
        steps = 1 + sum(v, arb(0))
    if all(change[j] <= -1 for j in range(size) if j != reference):
        return steps
    return None


@float_work()
def _weights_by_refinement(chain: Undershoot, reset_depth: int) -> list[arb] | None:
    """Return intervals in proportion to the stationary distribution α, from the highest position down, or None.

    `chain` describes the warehouse's position just after each order, and orders of more than M units end `reset_depth`
    below the highest position. The intervals come from iterative refinement with float64, and each includes a proven
    bound on its error. None means that float64 was of too little help to prove a useful bound.
    """
    size = min(reset_depth + 1, chain.reach)
    solve = _Preconditioner(chain, size)
    beta, residual_norm = _refine(chain, reset_depth, size, solve)

    # Let beta* be the true law, scaled to agree with beta at the reference state, and r the true residual.
    # Then beta* - beta = r (I - Q)^-1, whose 1-norm is at most |r| H, where H bounds the mean number of steps to the
    # reference state from anywhere. `steps` is such a bound for the chain that drops large demands. Each of its steps
    # drops at most `loss`, after which at most H steps remain: H <= steps + steps * loss * H.
    steps = _steps_to_reference(chain, reset_depth, size, solve)
    if steps is None or not steps * chain.loss < 1:
        return None
    dropped = chain.loss * sum(map(abs, beta), arb(0))
    distance = (residual_norm + dropped) * steps / (1 - steps * chain.loss)
    # The weights are the convolution of beta with `chain.hits`, whose terms are at most 1, and lack at most `loss`.
    error = up_to(distance + dropped)
    # If half of the bits are lost, leave the chain to elimination, provided that it can take it.
    if chain.loss == 0 and not error < arb(2) ** (-ctx.prec // 2):
        return None
    return [weight + error for weight in BALLS.coefficients(chain.visits(beta), chain.n)]
