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


def _margin(guard: Expression) -> Expression | None:
    """A whole number that is not negative just when the guard holds. Simplified guards have no strict inequality."""
    negated = z3.is_not(guard)
    relation = guard.arg(0) if negated else guard
    if not ((z3.is_le(relation) or z3.is_ge(relation)) and z3.is_int(relation.arg(0))):
        return None
    margin = (relation.arg(0) - relation.arg(1)) * (1 if z3.is_ge(relation) else -1)
    return -margin - 1 if negated else margin


def _without(term: Term, index: Expression) -> Term:
    return replace(term, indices=tuple(other for other in term.indices if not other.eq(index)))


def _fixed(term: Term, index: Expression) -> Term | None:
    for guard in term.guards:
        if z3.is_eq(guard) and z3.is_int(guard.arg(0)) and (found := root(guard.arg(0) - guard.arg(1), index)):
            return _without(term.substituted((index, found[1])), index)
    return None


def _counted(term: Term, index: Expression) -> Term | None:
    if any(depends(e, index) for e in (term.factor, *(draw.periods for draw in term.draws))):
        return None
    ends: dict[int, list[Expression]] = {1: [], -1: []}
    others = []
    for guard in term.guards:
        if not depends(guard, index):
            others.append(guard)
        elif (margin := _margin(guard)) is not None and (found := root(margin, index)):
            ends[found[0]].append(found[1])
        else:
            return None
    if not all(ends.values()):
        return None
    count = smallest(ends[-1]) - largest(ends[1]) + 1
    return _without(replace(term, factor=term.factor * count, guards=(*others, count > 0), times=()), index)


def moments(term: Term) -> list[Expression]:
    """The times at which a term looks at demand. Its draws, one after the other, end at the last of these."""
    return [*term.times, *([z3.Sum([draw.periods for draw in term.draws])] if term.draws else [])]


def timed(term: Term) -> set[int]:
    """The ids of the indices that run over time."""
    return {index.get_id() for index in term.indices if any(depends(t, index) for t in moments(term))}


def summed(term: Term, keep: Collection[int] = ()) -> Term:
    """The term with all the sums carried out that can be, but for the indices whose ids are in `keep`."""
    while term.indices:
        term = replace(term, guards=tuple(_conjuncts(z3.simplify(z3.And(*term.guards)))))
        free = [index for index in term.indices if index.get_id() not in keep]
        shorter = next((new for way in (_fixed, _counted) for index in free if (new := way(term, index))), None)
        if shorter is None:
            break
        term = shorter
    return term
