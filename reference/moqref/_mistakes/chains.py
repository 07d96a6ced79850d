"""Wrong readings of Section 4, and what solvers make of a transition matrix whose rows do not add up to one."""

from collections.abc import Iterator, Sequence
from contextlib import suppress

import numpy as np
from flint import arb, arb_mat

from moqref._engines.arithmetic.stationary import stationary_law
from moqref._engines.compiler.arithmetics import balls
from moqref._engines.compiler.compiled_model import CompiledModel, ball_model
from moqref._model.instance import Instance, with_warehouse
from moqref._model.policy import POLICIES, S_POLICY
from moqref_derivations import FORMULAS

from .reading import Change, Reading

SOLVERS = ("last equation", "first equation", "rows scaled", "least squares", "diagonal unused", "powers")
_SQUARINGS = 24  # they stand for 2^24 steps of the chain, more than a program's power iteration is likely to take


def is_printed_for(instance: Instance) -> bool:
    """Return whether the paper's printed transition matrix covers the instance: the refined policy, -M+1 <= S < 0."""
    assumptions = FORMULAS["transition"].assumptions
    assumptions_hold = CompiledModel(instance, balls()).function((), assumptions, "whole")
    return bool(assumptions_hold())


def printed_matrix(instance: Instance) -> list[list[arb]]:
    """Return the transition matrix with the paper's mistake, which adds P(D = 0) to each entry (a, b) with b > a.

    Where the paper prints a formula, that is evaluated. For other instances the same mistake is added to the right
    matrix, since a reader may carry it over.
    """
    model = ball_model(instance)
    states = instance.warehouse.states
    if is_printed_for(instance):
        printed_entry = model.function(FORMULAS["transition"].symbols, FORMULAS["transition"].printed)
        return [[printed_entry(a, b) for b in states] for a in states]
    right_entry = model["transition-matrix"]
    no_demand = model["demand"](0, 1, 0)
    return [[right_entry(a, b) + no_demand if b > a else right_entry(a, b) for b in states] for a in states]


def under_s_policy(instance: Instance) -> Instance:
    """Return the instance with its warehouse following the S policy, at the same level S_0."""
    return with_warehouse(instance, policy=S_POLICY.name, order_up_to=None)


def _s_policy_law(instance: Instance) -> Sequence[arb]:
    """Return the stationary law that the S policy would have. It is the law of any S >= 0, shifted to this level."""
    return stationary_law(under_s_policy(instance).warehouse)


def _differs_from_s_policy(instance: Instance) -> bool:
    """Return whether the warehouse orders up to another level than S_0, which the S policy never does."""
    return instance.warehouse.reset != instance.warehouse.level


def _differs_implicitly_from_s_policy(instance: Instance) -> bool:
    """Return whether the warehouse orders up to another level than S_0, although the instance states no such level.

    That is so for the refined policy with S_0 < 0. It is not so for the two-parameter policy, which has that level as a
    parameter: a program that is told the level may well get it right.
    """
    return _differs_from_s_policy(instance) and not POLICIES[instance.warehouse.policy].has_own_reset


_S_POLICY_CONDITIONS = (_differs_from_s_policy, _differs_implicitly_from_s_policy)

TRANSITION = Reading(
    "transition",
    "the transition probabilities as printed, with P(D = (a−b)⁺) for P(D = a−b)",
    "transition",
    [(Change("matrix", printed_matrix),), (Change("matrix", printed_matrix, is_printed_for),)],
)
S_POLICY_FOR_REFINED = Reading(
    "s-policy",
    "the S policy in place of the refined one",
    "transition",
    [(Change("rule", under_s_policy, applies),) for applies in _S_POLICY_CONDITIONS],
)
REUSED_LAW = Reading(
    "reused-law",
    "the stationary law α of S ≥ 0 reused below zero, where each S has its own",
    "stationary",
    [(Change("law", _s_policy_law, applies),) for applies in _S_POLICY_CONDITIONS],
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


def _solve_by_powers(matrix: list[list[arb]]) -> list[arb]:
    """Return the leading left eigenvector of `matrix`, scaled to add up to one, as power iteration would find it."""
    power = arb_mat(matrix)
    for _ in range(_SQUARINGS):
        power = power * power
        power = (power / sum(power.entries())).mid()
    ones = arb_mat([[1] * len(matrix)])
    return (ones * power).entries()


def solve(matrix: list[list[arb]], solver: str = SOLVERS[0]) -> list[arb]:
    """Return the stationary law that `solver` finds from Eq. (1), for a matrix whose rows need not add up to one.

    - "last equation", "first equation": that balance equation is replaced by "the law adds up to one".
    - "rows scaled": each row is first divided by its sum. Then the last equation is replaced.
    - "diagonal unused": each diagonal entry is first set so that its row adds up to one, as state reduction assumes.
      Then the last equation is replaced.
    - "least squares": all balance equations and the sum of one are fitted together.
    - "powers": power iteration.

    Raise ZeroDivisionError if the equations are singular.
    """
    size = len(matrix)
    if solver == "powers":
        return _solve_by_powers(matrix)
    if solver == "rows scaled":
        matrix = [[entry / sum(row) for entry in row] for row in matrix]
    if solver == "diagonal unused":
        matrix = [[*row[:a], row[a] + 1 - sum(row), *row[a + 1 :]] for a, row in enumerate(matrix)]

    balances = [[matrix[a][b] - 1 if a == b else matrix[a][b] for a in range(size)] for b in range(size)]
    if solver == "first equation":
        del balances[0]
    elif solver != "least squares":
        del balances[-1]
    coefficients = arb_mat([*balances, [1] * size])
    right_side = arb_mat([[0]] * len(balances) + [[1]])
    if solver == "least squares":
        right_side = coefficients.transpose() * right_side
        coefficients = coefficients.transpose() * coefficients
    return coefficients.solve(right_side).entries()


def laws_by_each_solver(matrix: list[list[arb]]) -> Iterator[list[arb]]:
    """Yield the stationary law that each of the `SOLVERS` finds for `matrix`, leaving out the solvers that fail.

    The solvers are six ways to solve Eq. (1), such as least squares and power iteration. The laws agree if the rows of
    the matrix add up to one, and otherwise they may differ.
    """
    for solver in SOLVERS:
        with suppress(ZeroDivisionError):
            law = solve(matrix, solver)
            if all(probability.is_finite() for probability in law):
                yield law
