"""Solving Eq. (1) in mpmath or in fractions, from the SymPy transition matrix."""

from typing import Any

import numpy as np

from moqref._engines.arithmetic.numbers import FRACTIONS
from moqref._engines.arithmetic.undershoot import Floats, avoiding, rough_law
from moqref._model.instance import Instance, recurrent_states
from moqref._running.progress import track
from moqref_derivations import FORMULAS

from .arithmetics import floats, fractions
from .compiled_model import CompiledModel
from .runtime import Undefined


def _rough_matrix(model: CompiledModel, moves: Any) -> Floats:
    """The chain in float64, without the periods that have no demand. It only proposes corrections."""
    rule, demand, tail = model.instance.warehouse.rule, model["demand"], model["demand-tail"]
    states, reset, deepest = rule.states, rule.reset, rule.deepest
    jumps = np.array([0.0] + [float(demand(0, 1, d) / moves) for d in range(1, states[-1] - deepest)])
    matrix = np.zeros((len(states), len(states)))
    for x in range(deepest + 1, states[-1]):
        matrix[:, rule.after_order(x) - states[0]] += jumps[np.maximum(np.array(states) - x, 0)]
    matrix[:, reset - states[0]] += [float(tail(0, 1, a - deepest) / moves) for a in states]
    return matrix


@np.errstate(under="ignore")
def mpmath_model(instance: Instance, bits: int, depth: int = 1000) -> CompiledModel:
    """The formulas in mpmath, on their own stationary law.

    The residual of Eq. (1) is driven to zero entry by entry, so tiny probabilities come out right too. Float64
    only proposes the corrections. Nothing is proved here: the caller compares the results with enclosures.
    """
    model = CompiledModel(instance, floats(bits))
    mp, states = model.arithmetic.context, instance.warehouse.states

    # Dividing by P(D >= 1) keeps the matrix well scaled when the demand rate is tiny.
    moves = model["demand-tail"](0, 1, 1)
    matrix = _rough_matrix(model, moves)
    reference = int(rough_law(matrix).argmax())
    inverse = np.linalg.inv(np.eye(len(states)) - avoiding(matrix, reference))

    model.law = law = [mp.mpf(int(j == reference)) for j in range(len(states))]
    noise = mp.eps * 8 * len(states)
    recurrent = set(recurrent_states(instance.warehouse))
    # Each round gains some 40 bits, and no probability is below 2^-depth.
    for _ in track(range(10 + (bits + depth) // 20), "Eq. (1)"):
        inflow = model.function(FORMULAS["eq-1"].symbols, FORMULAS["eq-1"].expression)  # it remembers the law
        residual = [inflow(state) - old for state, old in zip(states, law, strict=True)]
        residual = [r if abs(r) > noise * abs(old) else mp.zero for r, old in zip(residual, law, strict=True)]
        residual[reference] = mp.zero
        scale = max(map(abs, residual))
        if not scale:
            break
        steps = np.array([float(r / scale) for r in residual]) @ inverse
        steps[[state not in recurrent for state in states]] = 0
        law[:] = [old + scale / moves * float(step) for old, step in zip(law, steps, strict=True)]
    total = model.function((), FORMULAS["eq-1-mass"].expression)()  # the model must not remember this unscaled sum
    model.law = [value / total for value in law]
    return model


def fraction_model(instance: Instance) -> CompiledModel:
    """The formulas in fractions, on the exact solution of Eq. (1)."""
    model, states = CompiledModel(instance, fractions()), instance.warehouse.states
    transition = model["transition-matrix"]
    model.law = FRACTIONS.invariant([[transition(a, b) for b in states] for a in states])
    if list(map(model["eq-1"], states)) != model.law or model["eq-1-mass"]() != 1:
        raise Undefined("Eq. (1) has no solution")
    return model
