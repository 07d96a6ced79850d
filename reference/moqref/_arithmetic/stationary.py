"""The stationary law as balls: float64 proposes corrections, and Arb proves how far off the result can be."""

from fractions import Fraction
from functools import lru_cache
from itertools import count

import numpy as np
from flint import arb, ctx

from .._base import limits
from .._base.instance import Warehouse
from .._base.progress import track
from .poisson import cut
from .precision import NeedsMorePrecision, up_to, working_precision
from .undershoot import Undershoot, avoiding, coefficients, float_work, lump_last, rough_law, undershoot


def stationary_law(warehouse: Warehouse) -> tuple[arb, ...]:
    """P(Y = y) for the states in ascending order, each to nearly the working precision however small it is.

    Raising the precision for the law alone spares all that is built on it.
    """
    bits = wanted = ctx.prec
    while True:
        with working_precision(bits):
            law = absolute_law(warehouse)
        if bits >= limits.BITS or min(p.rel_accuracy_bits() for p in law) >= wanted - 40:
            return tuple(+p for p in law)
        bits *= 2


def absolute_law(warehouse: Warehouse) -> tuple[arb, ...]:
    """The same with an error that is small beside one, which is all that comparing costs needs."""
    states = warehouse.states
    if len(states) == 1:
        return (arb(1),)
    chain = undershoot(warehouse.demand_rate, len(states), ctx.prec + 16)
    # Resets deeper than the reach are never seen, so those levels share one law.
    return _law(chain, warehouse.demand_rate, min(states[-1] - warehouse.reset, chain.reach))


class _Preconditioner:
    """Applies about (I - Q)^-1, where Q is the chain without its likeliest state. Nothing is proved here."""

    def __init__(self, chain: Undershoot, rate: Fraction, size: int) -> None:
        width = min(size, cut(rate, 70) + 1)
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


@lru_cache(maxsize=4)
@float_work()
def _law(chain: Undershoot, rate: Fraction, reset: int) -> tuple[arb, ...]:
    size = min(reset + 1, chain.reach)
    solve = _Preconditioner(chain, rate, size)
    others = [j for j in range(size) if j != solve.reference]

    def residual(beta: list[arb]) -> list[arb]:
        change = [after - before for after, before in zip(chain.step(beta, reset), beta, strict=True)]
        change[solve.reference] = arb(0)
        return change

    beta = [arb(int(j == solve.reference)) for j in range(size)]
    previous = arb.pos_inf()
    for _ in track(count(), "stationary law"):
        change = residual(beta)
        norm = sum(map(abs, change), arb(0))
        if not (4 * norm.rad() < norm.mid() < previous / 2):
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
    slack, steps = residual(v), 1 + sum(v, arb(0))
    if not (all(slack[j] <= -1 for j in others) and steps * chain.loss < 1):
        raise NeedsMorePrecision("warehouse.stationary")
    dropped = chain.loss * sum(map(abs, beta), arb(0))
    distance = (norm + dropped) * steps / (1 - steps * chain.loss)
    # Every u_k is at most 1, and lacks at most `loss`.
    error = up_to(distance + dropped)
    weights = [weight + error for weight in coefficients(chain.visits(beta), chain.n)]
    total = sum(weights, arb(0))
    return tuple(weight / total for weight in reversed(weights))
