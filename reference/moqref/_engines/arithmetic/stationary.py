"""The stationary law as balls: float64 proposes corrections, and Arb proves how far off the result can be."""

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


def stationary_law(warehouse: Warehouse, numbers: Numbers = BALLS) -> tuple[Number, ...]:
    """P(Y = y) for the states in ascending order, each to nearly the working precision however small it is.

    Raising the precision for the law alone spares all that is built on it.
    """
    if numbers.is_exact:
        return absolute_law(warehouse, numbers)
    bits = wanted = ctx.prec
    while True:
        with working_precision(bits):
            law = absolute_law(warehouse)
        if bits >= limits.BITS or min(p.rel_accuracy_bits() for p in law) >= wanted - 40:
            return tuple(+p for p in law)
        bits *= 2


def absolute_law(warehouse: Warehouse, numbers: Numbers = BALLS) -> tuple[Number, ...]:
    """The same with an error that is small beside one, which is all that comparing costs needs."""
    states, recurrent = warehouse.states, recurrent_states(warehouse)
    if len(states) == 1:
        return (numbers.of(1),)
    chain = undershoot(warehouse.demand, len(states), ctx.prec + 16, numbers)
    # Resets deeper than the reach are never seen, so those levels share one law.
    law = _law(chain, min(states[-1] - warehouse.reset, chain.reach))
    if len(recurrent) == len(states):
        return law
    kept = set(recurrent)
    return tuple(p if state in kept else numbers.zero for state, p in zip(states, law, strict=True))


@lru_cache(maxsize=16)
def _law(chain: Undershoot, reset: int) -> tuple[Number, ...]:
    numbers, weights = chain.numbers, None
    if not numbers.is_exact:
        with suppress(np.linalg.LinAlgError):
            weights = _refined(chain, reset)
    weights = weights or _eliminated(chain, reset)
    total = sum(weights, numbers.zero)
    return tuple(weight / total for weight in reversed(weights))


def _eliminated(chain: Undershoot, reset: int) -> list[Number]:
    """The weights by elimination. It serves fractions, and a table whose chain is too nearly reducible for float64."""
    numbers, size = chain.numbers, min(reset + 1, chain.reach)
    if chain.loss == 0:
        rows = [chain.step([numbers.of(int(j == k)) for k in range(size)], reset) for j in range(size)]
        with suppress(ZeroDivisionError):
            return numbers.coefficients(chain.visits(numbers.invariant(rows)), chain.n)
    raise NeedsMorePrecision("warehouse.stationary")


class _Preconditioner:
    """Applies about (I - Q)^-1, where Q is the chain without its likeliest state. Nothing is proved here."""

    def __init__(self, chain: Undershoot, size: int) -> None:
        width = min(size, chain.law.cut(70) + 1)
        matrix = lump_last(chain.matrix(size, width))
        self.reference = int(rough_law(matrix[:width]).argmax())
        self._taboo = avoiding(matrix, self.reference)
        self._inverse = np.linalg.inv(np.eye(width) - self._taboo[:width])

    def __call__(self, vector: list[arb]) -> list[arb]:
        scale = sum((abs(value.mid()) for value in vector), arb(0)).mid()
        if scale.is_zero():
            return vector
        # (I - Q)^-1 = I + Q (I - Q)^-1. Only the second term goes through float64.
        later = (np.array([float(value.mid() / scale) for value in vector]) @ self._taboo) @ self._inverse
        return [v + scale * float(x) for v, x in zip(vector, later, strict=False)] + vector[len(later) :]


@float_work()
def _refined(chain: Undershoot, reset: int) -> list[arb] | None:
    """Weights in proportion to the law, by depth, or None if float64 is of too little help."""
    size = min(reset + 1, chain.reach)
    solve = _Preconditioner(chain, size)
    others = [j for j in range(size) if j != solve.reference]

    def residual(beta: list[arb]) -> list[arb]:
        change = [after - before for after, before in zip(chain.step(beta, reset), beta, strict=True)]
        change[solve.reference] = arb(0)
        return change

    beta = [p.mid() for p in chain.walk(size, solve.reference)]
    # Under a table the residual can be free of rounding, and then shrinks for ever.
    previous, enough = arb.pos_inf(), arb(2) ** -(ctx.prec + 32)
    for _ in track(count(), "stationary law"):
        change = residual(beta)
        norm = sum(map(abs, change), arb(0))
        if not (4 * norm.rad() + enough < norm.mid() < previous / 2):
            break
        previous = norm.mid()
        beta = [(old + step).mid() for old, step in zip(beta, solve(change), strict=True)]

    # Let beta* be the true law, scaled to agree with beta at the reference state, and r the true residual.
    # Then beta* - beta = r (I - Q)^-1, whose 1-norm is at most |r| H, where H bounds the mean number of
    # steps to the reference state from anywhere. Any v >= 0 with v - vQ >= 1 bounds the column sums of
    # (I - Q)^-1, so that 1 + sum(v) is such a bound for the chain that drops large demands. Each of its steps
    # drops at most `loss`, after which at most H steps remain: H <= steps + steps * loss * H.
    v = [abs(2 * x.mid()).mid() for x in solve([arb(int(j != solve.reference)) for j in range(size)])]
    v[solve.reference] = arb(0)
    with working_precision(64):
        slack, steps = residual(v), 1 + sum(v, arb(0))
    if not (all(slack[j] <= -1 for j in others) and steps * chain.loss < 1):
        return None
    dropped = chain.loss * sum(map(abs, beta), arb(0))
    distance = (norm + dropped) * steps / (1 - steps * chain.loss)
    # Every u_k is at most 1, and lacks at most `loss`.
    error = up_to(distance + dropped)
    if chain.loss == 0 and not error < arb(2) ** (-ctx.prec // 2):
        return None
    return [weight + error for weight in BALLS.coefficients(chain.visits(beta), chain.n)]
