"""Carrying out the sums in a term. An equation fixes an index, and inequalities let its values be counted.

A term is a factor that is summed over all whole values of its indices at which its guards, which are Z3 conditions,
hold. So the limits of a sum are among the guards.
"""

from collections.abc import Collection, Iterator
from dataclasses import replace
from typing import NamedTuple

import z3

from .terms import Term
from .world import Expression, depends, largest, simplified, smallest


class Root(NamedTuple):
    """The `value` of an index at which a linear expression is zero, and the expression's `slope`, which is 1 or −1."""

    slope: int
    value: Expression


def linear_root(expression: Expression, index: Expression) -> Root | None:
    """Solve `expression = 0` for an index, if the expression is ±index plus something that is free of the index.

    Return the slope and the solution, such as (−1, M) for M − k and the index k. For any other form return None.
    """
    slope = simplified(z3.substitute(expression, (index, index + 1)) - expression)
    if not (z3.is_int_value(slope) and slope.as_long() in (1, -1)):
        return None
    return Root(slope.as_long(), simplified(-slope.as_long() * z3.substitute(expression, (index, z3.IntVal(0)))))


def time_index_ids(term: Term) -> set[int]:
    """Return the Z3 ids of those of a term's summation indices that run over time, that is, occur in `term.times`.

    `term.times` are the numbers of periods whose total demand the term uses. So t is such an index in Σ_t P(D^t = k).
    """
    return {index.get_id() for index in term.indices if any(depends(time, index) for time in term.times)}


def carry_out_sums(term: Term, kept_ids: Collection[int] = ()) -> Term:
    """Return an equal term from which as many summation indices as possible have been removed by doing their sums.

    For example, the sum over k of f(k) 1{k = D} becomes f(D), and that of c over 1 ≤ k ≤ M becomes c M. The indices
    whose Z3 ids are in `kept_ids` stay.
    """
    while True:
        indices = [index for index in term.indices if index.get_id() not in kept_ids]
        if not indices:
            return term
        term = replace(term, guards=tuple(_conjuncts(z3.simplify(z3.And(*term.guards)))))
        shorter = _carry_out_one_sum(term, indices)
        if shorter is None:
            return term
        term = shorter


def _carry_out_one_sum(term: Term, indices: list[Expression]) -> Term | None:
    """Return the term with the sum over one of these indices done, or None if no such sum can be done.

    A sum is done by replacing it with its closed form. An index that an equation fixes, as in Σ_k f(k) 1{k = D} = f(D),
    is preferred to one whose values must be counted, as in Σ_{k=1}^{M} c = c M.
    """
    for method in (_sum_by_equation, _sum_by_counting):
        for index in indices:
            shorter = method(term, index)
            if shorter is not None:
                return shorter
    return None


def _sum_by_equation(term: Term, index: Expression) -> Term | None:
    """Return the term with its sum over an index done, if a guard is an equation that fixes the index, or else None.

    A guard is a Z3 condition outside which the term is zero. For example, the sum over k of f(k) 1{k + 1 = D} is f(D −
    1).
    """
    for guard in term.guards:
        if z3.is_eq(guard) and z3.is_int(guard.arg(0)):
            root = linear_root(guard.arg(0) - guard.arg(1), index)
            if root is not None:
                return _without_index(term.substituted((index, root.value)), index)
    return None


def _sum_by_counting(term: Term, index: Expression) -> Term | None:
    """Return the term with its sum over an index done by counting the index's values, or None if that is not possible.

    The sum of c over a ≤ k ≤ b is c (b − a + 1) where that count is positive. This needs both limits, and nothing else
    may depend on k. If a lower and an upper limit are the same expression, that value is simply put in for the index.
    """
    lower_limits, upper_limits, other_guards = _split_guards(term, index)
    only_value = next((lower for lower in lower_limits for upper in upper_limits if lower.eq(upper)), None)
    if only_value is not None:
        return _without_index(term.substituted((index, only_value)), index)
    if not (lower_limits and upper_limits):
        return None
    if any(depends(part, index) for part in (term.factor, *other_guards)):
        return None
    count = smallest(upper_limits) - largest(lower_limits) + 1
    return _without_index(replace(term, factor=term.factor * count, guards=(*other_guards, count > 0), times=()), index)


def _split_guards(term: Term, index: Expression) -> tuple[list[Expression], list[Expression], list[Expression]]:
    """Return three lists: the lower limits that a term's guards put on an index, the upper ones, and other guards.

    A guard is a Z3 condition outside which the term is zero. The limits are inclusive, so for the index k the guards k
    ≥ 1, k < M and Y ≥ 0 give [1], [M − 1] and [Y ≥ 0].
    """
    lower_limits = []
    upper_limits = []
    other_guards = []
    for guard in term.guards:
        limit = _limit_from_guard(guard, index) if depends(guard, index) else None
        if limit is None:
            other_guards.append(guard)
        elif limit.slope == 1:
            lower_limits.append(limit.value)
        else:
            upper_limits.append(limit.value)
    return lower_limits, upper_limits, other_guards


def _limit_from_guard(guard: Expression, index: Expression) -> Root | None:
    """Return (1, a) if a simplified Z3 condition says `index >= a`, (−1, b) if it says `index <= b`, and else None.

    An if-then-else counts if its test is free of the index and both its branches limit the index on the same side.
    """
    is_negated = z3.is_not(guard)
    relation = guard.arg(0) if is_negated else guard
    if z3.is_app_of(relation, z3.Z3_OP_ITE) and not depends(relation.arg(0), index):
        if_true, if_false = (
            _limit_from_guard(z3.simplify(z3.Not(branch)) if is_negated else branch, index)
            for branch in relation.children()[1:]
        )
        if if_true and if_false and if_true.slope == if_false.slope:
            return Root(if_true.slope, z3.If(relation.arg(0), if_true.value, if_false.value))
    # Simplified guards have no strict inequality: Z3 writes a < b as Not(a >= b).
    if not ((z3.is_le(relation) or z3.is_ge(relation)) and z3.is_int(relation.arg(0))):
        return None
    # The relation says that margin >= 0. For whole numbers, its negation says that -margin - 1 >= 0.
    margin = (relation.arg(0) - relation.arg(1)) * (1 if z3.is_ge(relation) else -1)
    return linear_root(-margin - 1 if is_negated else margin, index)


def _conjuncts(guard: Expression) -> Iterator[Expression]:
    """Yield Z3 conditions that together say the same as `guard`, by splitting every And and every negated Or."""
    if z3.is_and(guard):
        for child in guard.children():
            yield from _conjuncts(child)
    elif z3.is_not(guard) and z3.is_or(guard.arg(0)):
        for child in guard.arg(0).children():
            yield from _conjuncts(z3.simplify(z3.Not(child)))
    elif not z3.is_true(guard):
        yield guard


def _without_index(term: Term, index: Expression) -> Term:
    """Return the term with this index taken off its list of summation indices, and nothing else changed."""
    return replace(term, indices=tuple(kept for kept in term.indices if not kept.eq(index)))
