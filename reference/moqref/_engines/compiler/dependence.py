"""This module finds what an expression's value depends on. The compiler chooses the keys of its caches by that.

A parameter is a symbol that the instance fixes, such as M or S_0. Every other symbol is a variable: an argument of
a formula or the index of a sum. Variables are always whole numbers.
"""

from collections.abc import Callable, Hashable

import sympy as sp

from moqref_derivations import symbols
from moqref_derivations.demand_laws import tail_cut
from moqref_derivations.machinery.quantity import Least, Quantity

# The kinds of number in compiled code, from the narrowest to the widest. So `max` gives the kind of a sum or product.
WHOLE = 0  # an `int`, or the truth value of a condition
RATIONAL = 1  # a `Fraction`
REAL = 2  # a number of the arithmetic

# The kind of number that each parameter is.
PARAMETERS = {symbol: WHOLE if symbol.is_integer else RATIONAL for symbol in symbols.PARAMETERS}

# A pair (c, f), which stands for the factor f(index - c) in the terms of a sum.
ShiftedFactor = tuple[sp.Expr, sp.Expr]


class Greatest(sp.Function):
    """Greatest(j, first, last, f) is the largest value of f >= 0 from j = first to last, or 0 if there is none."""


def variables(expression: sp.Basic) -> set[sp.Symbol]:
    """Return the free symbols of the expression that are not parameters of the instance, such as M or S_0."""
    return expression.free_symbols - PARAMETERS.keys()


def is_whole(expression: sp.Basic) -> bool:
    """Return whether the form of the expression shows that its value is a whole number.

    That is so for integers, for a formula's arguments and indices, for parameters such as M, for calls such as
    `lead_time(i)` that are declared whole, and for their sums, products, maxima and minima.
    """
    if isinstance(expression, Quantity):
        return expression.kind == "whole"
    if isinstance(expression, sp.Add | sp.Mul | sp.Max | sp.Min):
        return all(map(is_whole, expression.args))
    if expression.is_Symbol:
        return PARAMETERS.get(expression, WHOLE) == WHOLE
    return bool(expression.is_Integer)


def inputs_of(expression: sp.Basic, indices: frozenset[sp.Symbol]) -> list[sp.Basic]:
    """Return the largest whole-number parts of the expression that have a variable, but none of the `indices`.

    A variable is a symbol that is not a parameter of the instance, as M is. Together with the indices, these inputs
    determine the expression's value, so they can be the key of a cache. For example, with the index j, the inputs of
    demand(i, t + 1, a - b + j) are i, t + 1 and a - b.
    """
    free_variables = variables(expression)
    if free_variables <= indices:
        return []
    if is_whole(expression) and not free_variables & indices:
        return [expression]

    parts = expression.args
    if isinstance(expression, sp.Sum):
        indices |= set(expression.variables)
    elif isinstance(expression, Least | Greatest):
        indices |= {expression.args[0]}
    elif expression.is_Add and is_whole(expression):
        without_indices, with_indices = expression.as_independent(*indices, as_Add=True)
        parts = (without_indices, *sp.Add.make_args(with_indices))

    inputs = []
    for part in parts:
        inputs += inputs_of(part, indices)
    return list(dict.fromkeys(inputs))


def is_fixed(limit: sp.Expr, inputs: list[sp.Basic]) -> bool:
    """Return whether a limit of a sum stays the same as long as the expressions `inputs` keep their values.

    For example, the limit b is fixed by the inputs a and a + b, but not by a + b alone. The answer only chooses how a
    sum is cached, and never changes its value.
    """
    if isinstance(limit, tail_cut):  # it does move, but only once in a long while
        return True
    input_symbols = {part for part in inputs if part.is_Symbol}
    fixed_variables = set(input_symbols)
    for part in inputs:
        if part.is_Add:
            remaining = variables(part) - input_symbols
            if len(remaining) == 1:
                fixed_variables |= remaining
    if variables(limit) <= fixed_variables:
        return True
    return any(not variables(limit - part) for part in inputs)


def _index_shift(factor: sp.Expr, index: sp.Symbol) -> sp.Expr:
    """Return a shift c such that the factor, written as a function of index - c, has fewer variables, or else 0.

    The factor is part of a sum's term, and a variable is any symbol but the instance's parameters. For example, P(D = a
    - x) with the index a has the shift x.
    """
    if factor.has(sp.Piecewise, sp.Sum, sp.Max, sp.Min):
        return sp.Integer(0)
    for part in sp.preorder_traversal(factor):
        if not (part.is_Add and is_whole(part)):
            continue
        slope = part.coeff(index)
        if slope not in (1, -1):
            continue
        terms_with_other_variables = [term for term in part.args if variables(term) - {index}]
        shift = -slope * sp.Add(*terms_with_other_variables)
        if not shift.has(index) and variables(factor.xreplace({index: index + shift})) < variables(factor):
            return shift
    return sp.Integer(0)


def _multiply_in_groups(factors: list[ShiftedFactor], key: Callable[[sp.Expr], Hashable]) -> list[ShiftedFactor]:
    """Multiply together the factors that have the same shift and the same `key(factor)`.

    `factors` holds pairs (shift, f), each of which stands for f(index - shift) in the term of a sum. Return a pair
    (shift, product) for each group.
    """
    products: dict[tuple[sp.Expr, Hashable], sp.Expr] = {}
    for shift, factor in factors:
        group = (shift, key(factor))
        products[group] = products.get(group, 1) * factor
    return [(shift, product) for (shift, _), product in products.items()]


def as_rows(term: sp.Expr, index: sp.Symbol) -> tuple[sp.Expr, list[ShiftedFactor]]:
    """Split the term of a sum into a factor without the index and a list of rows, and return the two.

    A row is a pair (c, f), and stands for the factor f(index - c). The values of f can be tabulated once and used for
    every c. For example, the term α_a P(D = a - x) with the index a has the rows (0, α_a) and (x, P(D = a)).

    Factors with the same shift c make one row. If all have the same shift, they are grouped by their variables instead.
    """
    constant = sp.Integer(1)
    factors = []
    for factor in sp.Mul.make_args(term):
        if not factor.has(index):
            constant *= factor
            continue
        shift = _index_shift(factor, index)
        unshifted = factor.xreplace({index: index + shift}) if shift != 0 else factor
        factors.append((shift, unshifted))

    rows = _multiply_in_groups(factors, lambda _factor: None)
    if len(rows) <= 1:
        rows = _multiply_in_groups(factors, lambda factor: frozenset(variables(factor)))
    return constant, rows
