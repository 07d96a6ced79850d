"""Wrong readings of Section 4, and what solvers make of a matrix whose rows do not add up to one."""

from collections.abc import Iterator, Sequence
from contextlib import suppress

import numpy as np
from flint import arb, arb_mat

from moqref._engines.arithmetic.stationary import stationary_law
from moqref._engines.compiler.arithmetics import balls
from moqref._engines.compiler.compiled_model import CompiledModel, ball_model
from moqref._model.instance import Instance, with_warehouse
from moqref._model.policy import POLICIES
from moqref_derivations import FORMULAS

from .reading import Change, Reading

SOLVERS = ("last equation", "first equation", "rows scaled", "least squares", "diagonal unused", "powers")


def is_printed_for(instance: Instance) -> bool:
    """The paper prints its matrix for the refined policy with -M+1 <= S < 0. Readers may use it anywhere."""
    return bool(CompiledModel(instance, balls()).function((), FORMULAS["transition"].assumptions, "whole")())


def printed_matrix(instance: Instance) -> list[list[arb]]:
    """Wherever b > a, the paper adds P(D = 0)."""
    model, states = ball_model(instance), instance.warehouse.states
    if is_printed_for(instance):
        entry = model.function(FORMULAS["transition"].symbols, FORMULAS["transition"].printed)
        return [[entry(a, b) for b in states] for a in states]
    right, stays = model["transition-matrix"], model["demand"](0, 1, 0)
    return [[right(a, b) + stays if b > a else right(a, b) for b in states] for a in states]


def under_s_policy(instance: Instance) -> Instance:
    """Its law is that of S >= 0, shifted."""
    return with_warehouse(instance, policy="s", order_up_to=None)


def _shifted_law(instance: Instance) -> Sequence[arb]:
    return stationary_law(under_s_policy(instance).warehouse)


def _has_own_rule(instance: Instance) -> bool:
    return instance.warehouse.reset != instance.warehouse.level


# A program that is told the level to order up to may well get that policy right.
_RULES = (_has_own_rule, lambda x: _has_own_rule(x) and not POLICIES[x.warehouse.policy].has_own_reset)

TRANSITION = Reading(
    "transition",
    "the transition probabilities as printed, with P(D = (a−b)⁺) for P(D = a−b)",
    "transition",
    [(Change("matrix", printed_matrix),), (Change("matrix", printed_matrix, is_printed_for),)],
)
S_POLICY = Reading(
    "s-policy",
    "the S policy in place of the refined one",
    "transition",
    [(Change("rule", under_s_policy, where),) for where in _RULES],
)
REUSED_LAW = Reading(
    "reused-law",
    "the stationary law α of S ≥ 0 reused below zero, where each S has its own",
    "stationary",
    [(Change("law", _shifted_law, where),) for where in _RULES],
)
TRANSPOSED = Reading(
    "transposed",
    "the matrix transposed: a row must be the state before, and a column the state after",
    "transition",
    [(Change("layout", np.transpose),)],
)
DESCENDING = Reading(
    "descending-states",
    "the states in descending order: list them ascending, or give their order as warehouse.states",
    "transition",
    [(Change("layout", np.flip),)],
)


def _by_powers(matrix: list[list[arb]]) -> list[arb]:
    """Power iteration, or the leading eigenvector. Squaring 24 times stands for 2^24 steps."""
    power = arb_mat(matrix)
    for _ in range(24):
        power = power * power
        power = (power / sum(power.entries())).mid()
    return (arb_mat([[1] * len(matrix)]) * power).entries()


def solve(matrix: list[list[arb]], solver: str = SOLVERS[0]) -> list[arb]:
    """Eq. (1), with the sum of one in place of an equation unless the solver is least squares or powers."""
    size = len(matrix)
    if solver == "powers":
        return _by_powers(matrix)
    if solver == "rows scaled":
        matrix = [[entry / sum(row) for entry in row] for row in matrix]
    if solver == "diagonal unused":  # as in state reduction, which takes it to be what the row lacks of one
        matrix = [[*row[:a], row[a] + 1 - sum(row), *row[a + 1 :]] for a, row in enumerate(matrix)]
    rows = [[matrix[a][b] - 1 if a == b else matrix[a][b] for a in range(size)] for b in range(size)]
    if solver != "least squares":
        del rows[0 if solver == "first equation" else -1]
    left, right = arb_mat([*rows, [1] * size]), arb_mat([[0]] * len(rows) + [[1]])
    if solver == "least squares":
        left, right = left.transpose() * left, left.transpose() * right
    return left.solve(right).entries()


def solutions(matrix: list[list[arb]]) -> Iterator[list[arb]]:
    """What each solver gives, if anything. They agree on a stochastic matrix."""
    for solver in SOLVERS:
        with suppress(ZeroDivisionError):
            law = solve(matrix, solver)
            if all(weight.is_finite() for weight in law):
                yield law
