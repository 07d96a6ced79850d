"""The transition matrix with (a - b)^+, and what solvers make of it. Its rows add up to more than one."""

from flint import arb, arb_mat

from moqref_derivations import FORMULAS

from .._base.instance import Instance
from .._formulas.model import ball_model

SOLVERS = ("last equation", "first equation", "rows scaled", "least squares")


def printed_matrix(instance: Instance) -> list[list[arb]]:
    """Wherever b > a, the paper adds P(D = 0). It prints this for -M+1 <= S < 0; readers may use it anywhere."""
    model, states = ball_model(instance), instance.warehouse.states
    if model.function((), FORMULAS["transition"].assumptions, "whole")():
        entry = model.function(FORMULAS["transition"].symbols, FORMULAS["transition"].printed)
        return [[entry(a, b) for b in states] for a in states]
    return [[model["transition-matrix"](a, b) + (b > a) * model["demand"](0, 1, 0) for b in states] for a in states]


def solve(matrix: list[list[arb]], solver: str = SOLVERS[0]) -> list[arb]:
    """Eq. (1) with the sum of one in place of an equation, after scaling the rows, or by least squares."""
    size = len(matrix)
    if solver == "rows scaled":
        matrix = [[entry / sum(row) for entry in row] for row in matrix]
    rows = [[matrix[a][b] - int(a == b) for a in range(size)] for b in range(size)]
    if solver != "least squares":
        del rows[0 if solver == "first equation" else -1]
    left, right = arb_mat([*rows, [1] * size]), arb_mat([[0]] * len(rows) + [[1]])
    if solver == "least squares":
        left, right = left.transpose() * left, left.transpose() * right
    return left.solve(right).entries()
