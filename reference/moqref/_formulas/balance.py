"""Solving Eq. (1) in mpmath, from the SymPy transition matrix."""

import numpy as np

from moqref_derivations import FORMULAS

from .._arithmetic.undershoot import avoiding, rough_law
from .._base.instance import Instance
from .._base.progress import track
from .arithmetics import floats
from .model import Model


def mpmath_model(instance: Instance, bits: int) -> Model:
    """The formulas in mpmath, on their own stationary law.

    The residual of Eq. (1) is driven to zero entry by entry, so tiny probabilities come out right too. Float64
    only proposes the corrections. Nothing is proved here: the caller compares the results with enclosures.
    """
    model = Model(instance, floats(bits))
    mp, states = model.arithmetic.context, instance.warehouse.states
    inflow = model.function(FORMULAS["eq-1"].symbols, FORMULAS["eq-1"].expression)

    # Dividing by P(D >= 1) keeps the matrix well scaled when the demand rate is tiny.
    moves, transition = model["demand-tail"](0, 1, 1), model["transition-matrix"]
    rows = track(states, "transition matrix")
    matrix = np.array([[float(transition(a, b) / moves) if a != b else 0.0 for b in states] for a in rows])
    np.fill_diagonal(matrix, 1 - matrix.sum(axis=1))
    reference = int(rough_law(matrix).argmax())
    inverse = np.linalg.inv(np.eye(len(states)) - avoiding(matrix, reference))

    model.law = law = [mp.mpf(int(j == reference)) for j in range(len(states))]
    noise = mp.eps * 8 * len(states)
    # Each round gains some 40 bits, and no probability is far below exp(-demand rate).
    for _ in track(range(10 + (bits + 2 * int(instance.warehouse.demand_rate)) // 20), "Eq. (1)"):
        residual = [inflow(state) - old for state, old in zip(states, law, strict=True)]
        residual = [r if abs(r) > noise * abs(old) else mp.zero for r, old in zip(residual, law, strict=True)]
        residual[reference] = mp.zero
        scale = max(map(abs, residual))
        if not scale:
            break
        steps = np.array([float(r / scale) for r in residual]) @ inverse
        law[:] = [old + scale / moves * float(step) for old, step in zip(law, steps, strict=True)]
    total = model["eq-1-mass"]()
    model.law = [value / total for value in law]
    return model
