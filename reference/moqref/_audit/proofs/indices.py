"""Carrying out the sums of a term. An equation fixes an index, and inequalities count its values."""

from collections.abc import Collection, Iterator
from dataclasses import replace

import z3

from .terms import Term
from .world import Expression, depends, largest, simplified, smallest


def root(e: Expression, index: Expression) -> tuple[int, Expression] | None:
    """The slope, and the index at which e is zero, if e is the index or its negative plus something free of it."""
    slope = simplified(z3.substitute(e, (index, index + 1)) - e)
    if not (z3.is_int_value(slope) and slope.as_long() in (1, -1)):
        return None
    return slope.as_long(), simplified(-slope.as_long() * z3.substitute(e, (index, z3.IntVal(0))))


def _conjuncts(guard: Expression) -> Iterator[Expression]:
    if z3.is_and(guard):
        yield from (part for child in guard.children() for part in _conjuncts(child))
    elif z3.is_not(guard) and z3.is_or(guard.arg(0)):
        yield from (part for child in guard.arg(0).children() for part in _conjuncts(z3.simplify(z3.Not(child))))
    elif not z3.is_true(guard):
        yield guard


def _limit(guard: Expression, index: Expression) -> tuple[int, Expression] | None:
    """1 and the least index that a guard allows, or -1 and the largest. Simplified guards have no strict inequality."""
    negated = z3.is_not(guard)
    relation = guard.arg(0) if negated else guard
    if z3.is_app_of(relation, z3.Z3_OP_ITE) and not depends(relation.arg(0), index):
        first, second = (_limit(z3.simplify(z3.Not(own)) if negated else own, index) for own in relation.children()[1:])
        if first and second and first[0] == second[0]:
            return first[0], z3.If(relation.arg(0), first[1], second[1])
    if not ((z3.is_le(relation) or z3.is_ge(relation)) and z3.is_int(relation.arg(0))):
        return None
    margin = (relation.arg(0) - relation.arg(1)) * (1 if z3.is_ge(relation) else -1)
    return root(-margin - 1 if negated else margin, index)


def _without(term: Term, index: Expression) -> Term:
    return replace(term, indices=tuple(other for other in term.indices if not other.eq(index)))


def _fixed(term: Term, index: Expression) -> Term | None:
    for guard in term.guards:
        if z3.is_eq(guard) and z3.is_int(guard.arg(0)) and (found := root(guard.arg(0) - guard.arg(1), index)):
            return _without(term.substituted((index, found[1])), index)
    return None


def _ends(term: Term, index: Expression) -> tuple[list[Expression], list[Expression], list[Expression]]:
    """The lower and the upper limits that the guards put on an index, and the other guards."""
    ends: dict[int, list[Expression]] = {1: [], -1: [], 0: []}
    for guard in term.guards:
        slope, end = (depends(guard, index) and _limit(guard, index)) or (0, guard)
        ends[slope].append(end)
    return ends[1], ends[-1], ends[0]


def _counted(term: Term, index: Expression) -> Term | None:
    lows, highs, others = _ends(term, index)
    if (only := next((low for low in lows for high in highs if low.eq(high)), None)) is not None:
        return _without(term.substituted((index, only)), index)
    if not (lows and highs) or any(depends(e, index) for e in (term.factor, *others)):
        return None
    count = smallest(highs) - largest(lows) + 1
    return _without(replace(term, factor=term.factor * count, guards=(*others, count > 0), times=()), index)


def timed(term: Term) -> set[int]:
    """The ids of the indices that run over time."""
    return {index.get_id() for index in term.indices if any(depends(t, index) for t in term.times)}


def summed(term: Term, keep: Collection[int] = ()) -> Term:
    """The term with all the sums carried out that can be, but for the indices whose ids are in `keep`."""
    while free := [index for index in term.indices if index.get_id() not in keep]:
        term = replace(term, guards=tuple(_conjuncts(z3.simplify(z3.And(*term.guards)))))
        shorter = next((new for way in (_fixed, _counted) for index in free if (new := way(term, index))), None)
        if shorter is None:
            break
        term = shorter
    return term
