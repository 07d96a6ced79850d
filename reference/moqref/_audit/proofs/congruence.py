"""The parts in which two expressions differ. If those are equal wherever they are used, so are the expressions."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace

import sympy as sp

from moqref_derivations import notation as n
from moqref_derivations.events import occurs

from .poisson_terms import is_analytic

CUTS = (n.demand_cut, n.horizon, n.tail_cut)


@dataclass(frozen=True)
class Goal:
    """That `left` equals `right`, or is `at_most` that, for all whole `indices` that meet the `conditions`."""

    left: sp.Expr
    right: sp.Expr
    conditions: tuple[sp.Basic, ...] = ()
    indices: tuple[sp.Symbol, ...] = ()
    at_most: bool = False


def uncut(limit: sp.Expr, endless: sp.Expr) -> sp.Expr:
    """The limit of the whole series, of which a sum up to a cut, with its `Rest`, is an enclosure."""
    if not limit.has(*CUTS):
        return limit
    if isinstance(limit, sp.Min if endless is sp.oo else sp.Max):
        first, *others = [own for part in limit.args if (own := uncut(part, endless)) is not endless] or [endless]
        return limit.func(first, *others, evaluate=False) if others else first
    return endless


def _outermost(e: sp.Sum) -> tuple[sp.Expr, tuple[sp.Expr, ...]]:
    *inner, (index, first, last) = e.limits
    return sp.Sum(e.function, *inner) if inner else e.function, (index, uncut(first, -sp.oo), uncut(last, sp.oo))


def _inside(goal: Goal, left: sp.Expr, right: sp.Expr, index: sp.Symbol, first: sp.Expr, last: sp.Expr) -> Goal:
    ends = (sp.Ge(index, first, evaluate=False), sp.Le(index, last, evaluate=False))
    conditions = (*goal.conditions, *(end for end in ends if end.rhs not in (sp.oo, -sp.oo)))
    return Goal(left, right, conditions, (*goal.indices, index), goal.at_most)


def _by_cases(goal: Goal, side: str) -> Iterator[Goal]:
    known = goal.conditions
    for value, condition in getattr(goal, side).args:
        is_last, opposite = condition is sp.true or condition in known, sp.Not(condition, evaluate=False)
        if opposite not in known:
            yield replace(goal, conditions=known if is_last else (*known, condition), **{side: value})
        if is_last:
            return
        known = known if opposite in known else (*known, opposite)


def _without_common(goal: Goal, kind: type[sp.Add] | type[sp.Mul]) -> Goal | None:
    left, right = kind.make_args(goal.left), kind.make_args(goal.right)
    common = [part for part in (*left, *right) if part in left and part in right]
    common += [part for part in (*left, *right) if kind is sp.Add and isinstance(part, n.Rest)]
    if not common:
        return None
    # A product with the factor ρ(p) is zero where no unit is ordered at p, whatever the other factors are.
    ordered = (sp.Eq(occurs(*part.args), 1) for part in common if kind is sp.Mul and type(part) is n.units_per_period)
    first, second = (kind(*(part for part in side if part not in common)) for side in (left, right))
    return replace(goal, left=first, right=second, conditions=(*goal.conditions, *dict.fromkeys(ordered)))


def _parts(goal: Goal, taken: Collection[sp.Symbol]) -> list[Goal] | None:
    left, right = goal.left, goal.right
    for side, e in (("left", left), ("right", right)):
        if isinstance(e, sp.Piecewise) and e.args[-1].cond is sp.true:
            return list(_by_cases(goal, side))
    if isinstance(left, sp.Sum) and isinstance(right, sp.Sum):
        (first, limit), (second, other) = _outermost(left), _outermost(right)
        if limit == other and limit[0] not in (*taken, *goal.indices):
            return [_inside(goal, first, second, *limit)]
    if shorter := _without_common(goal, sp.Add):
        return [shorter]
    if isinstance(left, n.Least) and isinstance(right, n.Least):
        (index, first), (other, second) = left.args, right.args
        if index == other and index not in (*taken, *goal.indices):  # a larger function reaches zero no later
            return [_inside(goal, second, first, index, sp.Integer(0), sp.oo)]
    if goal.at_most:  # the other operations need not keep an order
        return None
    # The factors of a probability that is written out are recognised only together.
    is_written_out = any(map(is_analytic, (*sp.Mul.make_args(left), *sp.Mul.make_args(right))))
    if not is_written_out and (shorter := _without_common(goal, sp.Mul)):
        return [shorter]
    if isinstance(left, sp.Pow) and isinstance(right, sp.Pow) and left.exp == right.exp:
        return [replace(goal, left=left.base, right=right.base)]
    return None


def narrowed(goal: Goal, taken: Collection[sp.Symbol]) -> Iterator[Goal]:
    """Goals that together imply this one. The symbols in `taken` have a meaning already, and cannot be indices."""
    if goal.left == goal.right:
        return
    parts = _parts(goal, taken)
    if parts is None:
        yield goal
    for part in parts or ():
        yield from narrowed(part, taken)
