"""What an expression's value depends on. The compiler keys its caches by that."""

from collections.abc import Callable, Hashable

import sympy as sp

from moqref_derivations import symbols
from moqref_derivations.demand_laws import tail_cut
from moqref_derivations.machinery.quantity import Least, Quantity

WHOLE, RATIONAL, REAL = range(3)
PARAMETERS = {symbol: WHOLE if symbol.is_integer else RATIONAL for symbol in symbols.PARAMETERS}


class Greatest(sp.Function):
    """Greatest(j, first, last, f): the largest value of f >= 0 from j = first to last, or 0 if there is none."""


def variables(expression: sp.Basic) -> set[sp.Symbol]:
    return expression.free_symbols - PARAMETERS.keys()


def is_whole(expression: sp.Basic) -> bool:
    if isinstance(expression, Quantity):
        return expression.kind == "whole"
    if isinstance(expression, sp.Add | sp.Mul | sp.Max | sp.Min):
        return all(map(is_whole, expression.args))
    return bool(expression.is_Integer or (expression.is_Symbol and PARAMETERS.get(expression, WHOLE) == WHOLE))


def inputs_of(expression: sp.Basic, bound: frozenset[sp.Symbol]) -> list[sp.Basic]:
    """The largest whole-number parts free of the `bound` indices. With those, they determine the value."""
    found = variables(expression)
    if found <= bound:
        return []
    if is_whole(expression) and not found & bound:
        return [expression]
    parts = expression.args
    if isinstance(expression, sp.Sum):
        bound |= set(expression.variables)
    elif isinstance(expression, Least | Greatest):
        bound |= {expression.args[0]}
    elif expression.is_Add and is_whole(expression):
        free, rest = expression.as_independent(*bound, as_Add=True)
        parts = (free, *sp.Add.make_args(rest))
    return list(dict.fromkeys(own for part in parts for own in inputs_of(part, bound)))


def is_fixed(limit: sp.Expr, inputs: list[sp.Basic]) -> bool:
    """Whether a limit stays as it is while the `inputs` do. This chooses how a sum is done, never what it gives."""
    if isinstance(limit, tail_cut):  # it moves only once in a long while
        return True
    known = {part for part in inputs if part.is_Symbol}
    known |= {own for part in inputs if part.is_Add and len(unknown := variables(part) - known) == 1 for own in unknown}
    return variables(limit) <= known or any(not variables(limit - part) for part in inputs)


def _shift(factor: sp.Expr, index: sp.Symbol) -> sp.Expr:
    """The amount c for which the factor is a function of index - c with fewer variables, or else 0."""
    if not factor.has(sp.Piecewise, sp.Sum, sp.Max, sp.Min):
        for part in sp.preorder_traversal(factor):
            if part.is_Add and is_whole(part) and (slope := part.coeff(index)) in (1, -1):
                shift = -slope * sp.Add(*(term for term in part.args if variables(term) - {index}))
                if not shift.has(index) and variables(factor.xreplace({index: index + shift})) < variables(factor):
                    return shift
    return sp.Integer(0)


def as_rows(term: sp.Expr, index: sp.Symbol) -> tuple[sp.Expr, list[tuple[sp.Expr, sp.Expr]]]:
    """A product as a constant and rows. A row is a shift c, and a factor that is a function of index - c.

    In the sum of α_a P(D = a - x) over a, the second factor is one row of numbers for all x, read from -x on.
    Factors with one shift make one row, unless they fall into just two groups that depend on different things.
    """
    constant, factors = sp.Integer(1), []
    for factor in sp.Mul.make_args(term):
        if factor.has(index):
            shift = _shift(factor, index)
            factors.append((shift, factor.xreplace({index: index + shift}) if shift != 0 else factor))
        else:
            constant *= factor

    def grouped(key: Callable[[sp.Expr], Hashable]) -> list[tuple[sp.Expr, sp.Expr]]:
        rows: dict[tuple[sp.Expr, Hashable], sp.Expr] = {}
        for shift, factor in factors:
            rows[shift, key(factor)] = rows.get((shift, key(factor)), 1) * factor
        return [(shift, row) for (shift, _), row in rows.items()]

    by_shift = grouped(lambda _: None)
    return constant, by_shift if len(by_shift) > 1 else grouped(lambda factor: frozenset(variables(factor)))
