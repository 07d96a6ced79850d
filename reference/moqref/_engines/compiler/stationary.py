"""This module solves Eq. (1) for the stationary law, in mpmath or in fractions, from the formula records."""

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

# A round of corrections gains some 40 bits. The limit on rounds counts on only half of that, and adds a margin.
_BITS_PER_ROUND = 20
_SPARE_ROUNDS = 10
# A residual counts as rounding error if it is within so many units in the last place for each term of its sum.
_ROUNDING_ERRORS_PER_STATE = 8


def _float_transition_matrix(model: CompiledModel, demand_probability: Any) -> Floats:
    """Return the warehouse's transition matrix in float64, given that the period has some demand.

    `demand_probability` is P(D >= 1). The matrix only proposes corrections to the stationary law, so its rounding
    errors do not reach the result.
    """
    rule = model.instance.warehouse.rule
    demand = model["demand"]
    demand_tail = model["demand-tail"]
    states = rule.states
    deepest = rule.deepest  # from this position down, every order ends at R

    # jumps[d] is P(D = d | D >= 1).
    jumps = np.array([0.0] + [float(demand(0, 1, d) / demand_probability) for d in range(1, states[-1] - deepest)])
    matrix = np.zeros((len(states), len(states)))
    for position in range(deepest + 1, states[-1]):  # the position before ordering
        demand_from_each_state = np.maximum(np.array(states) - position, 0)
        matrix[:, rule.after_order(position) - states[0]] += jumps[demand_from_each_state]
    matrix[:, rule.reset - states[0]] += [float(demand_tail(0, 1, a - deepest) / demand_probability) for a in states]
    return matrix


def _residuals(model: CompiledModel, rounding_error: Any) -> list[Any]:
    """Return, for each state, the probability that flows into it by Eq. (1), minus its probability in `model.law`.

    A residual is returned as zero if it is at most `rounding_error` times the state's probability.
    """
    # A compiled function caches values of the law. The law changes between calls, so the function is made anew.
    inflow = model.function(FORMULAS["eq-1"].symbols, FORMULAS["eq-1"].expression)
    residuals = []
    for state, probability in zip(model.instance.warehouse.states, model.law, strict=True):
        residual = inflow(state) - probability
        is_significant = abs(residual) > rounding_error * abs(probability)
        residuals.append(residual if is_significant else model.arithmetic.context.zero)
    return residuals


@np.errstate(under="ignore")
def mpmath_model(instance: Instance, bits: int, depth: int = 1000) -> CompiledModel:
    """Return the formulas as functions for this instance, in mpmath floats of so many bits, with α solved from Eq. (1).

    The stationary law α is corrected in rounds until each state's error in Eq. (1) is negligible beside that state's
    probability, so tiny probabilities come out right too. There are enough rounds for probabilities down to 2^-depth.
    Nothing is proved here: the caller compares the results with proven intervals.
    """
    model = CompiledModel(instance, floats(bits))
    mp = model.arithmetic.context
    states = instance.warehouse.states

    # Dividing by P(D >= 1) keeps the matrix well scaled when the demand rate is tiny.
    demand_probability = model["demand-tail"](0, 1, 1)
    matrix = _float_transition_matrix(model, demand_probability)
    # The weight of the likeliest state is held at 1. The law is scaled to a total of 1 at the end.
    likeliest = int(rough_law(matrix).argmax())
    inverse = np.linalg.inv(np.eye(len(states)) - avoiding(matrix, likeliest))

    weights = [mp.mpf(int(j == likeliest)) for j in range(len(states))]
    model.law = weights
    rounding_error = mp.eps * _ROUNDING_ERRORS_PER_STATE * len(states)
    recurrent = set(recurrent_states(instance.warehouse))
    for _ in track(range(_SPARE_ROUNDS + (bits + depth) // _BITS_PER_ROUND), "Eq. (1)"):
        residuals = _residuals(model, rounding_error)
        residuals[likeliest] = mp.zero
        scale = max(map(abs, residuals))
        if not scale:
            break
        corrections = np.array([float(residual / scale) for residual in residuals]) @ inverse
        corrections[[state not in recurrent for state in states]] = 0
        weights[:] = [
            weight + scale / demand_probability * float(correction)
            for weight, correction in zip(weights, corrections, strict=True)
        ]
    total = model.function((), FORMULAS["eq-1-mass"].expression)()  # the model must not remember this unscaled sum
    model.law = [weight / total for weight in weights]
    return model


def fraction_model(instance: Instance) -> CompiledModel:
    """Return the formulas as functions for this instance, in exact fractions, with the stationary law α solved for.

    Demand must have a largest value. α comes from the formula for the transition matrix. If it does not satisfy the
    formula of Eq. (1), `Undefined` is raised.
    """
    model = CompiledModel(instance, fractions())
    states = instance.warehouse.states
    transition = model["transition-matrix"]
    model.law = FRACTIONS.invariant([[transition(a, b) for b in states] for a in states])
    if list(map(model["eq-1"], states)) != model.law or model["eq-1-mass"]() != 1:
        raise Undefined("Eq. (1) has no solution")
    return model
