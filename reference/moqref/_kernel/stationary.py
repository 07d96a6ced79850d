"""Eq. (1): the stationary law α of the position after ordering, from the transition probabilities f."""

from fractions import Fraction
from typing import Any

import sympy as sp
from sympy.polys.matrices import DomainMatrix

from .expressions import Number, is_exact


def solve_equation_1(transition: list[list[Number]], mp: Any) -> list[Number]:
    """Return the α with α_b = Σ_a α_a f_ab for each state b, and Σ_a α_a = 1, where f_ab is `transition[a][b]`.

    The balance equations of all states add up to 0 = 0, so the last of them says nothing new. The equation Σ α = 1
    takes its place. The system then has one solution if the chain has one closed class, which the caller must ensure.
    It is solved in fractions if the matrix is exact, and otherwise in the mpmath context `mp`.
    """
    size = len(transition)
    coefficients = []
    for b in range(size - 1):
        coefficients.append([transition[a][b] - int(a == b) for a in range(size)])
    coefficients.append([1] * size)
    right_side = [0] * (size - 1) + [1]

    if all(is_exact(entry) for row in transition for entry in row):
        return _solve_in_fractions(coefficients, right_side)
    return list(mp.lu_solve(mp.matrix(coefficients), mp.matrix(right_side)))


def _solve_in_fractions(coefficients: list[list[Number]], right_side: list[int]) -> list[Fraction]:
    """Return the exact solution x of the linear system `coefficients` · x = `right_side`."""
    matrix = DomainMatrix.from_Matrix(sp.Matrix(coefficients)).convert_to(sp.QQ)
    column = DomainMatrix.from_Matrix(sp.Matrix(right_side)).convert_to(sp.QQ)
    return [Fraction(x.p, x.q) for x in matrix.lu_solve(column).to_Matrix()]
