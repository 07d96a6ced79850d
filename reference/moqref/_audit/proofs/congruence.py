"""Finding the parts in which two expressions differ.

If those parts are equal wherever they are used, so are the expressions. For example, to show that a + Σ f(k) equals
a + Σ g(k), it is enough to show that f(k) = g(k) for each k within the limits.
"""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace

import sympy as sp

from moqref_derivations import notation as n
from moqref_derivations.events import occurs

from .poisson_terms import is_analytic

# The quantities at which an infinite series is cut off for numerical evaluation.
CUTS = (n.demand_cut, n.horizon, n.tail_cut)


@dataclass(frozen=True)
class Goal:
    """A statement to be proved: that `left` equals `right` or, if `at_most` is set, that `left` ≤ `right`.

    It is to hold wherever the `conditions` do, and for all whole values of the `indices`.
    """

    left: sp.Expr
    right: sp.Expr
    conditions: tuple[sp.Basic, ...] = ()
    indices: tuple[sp.Symbol, ...] = ()
    at_most: bool = False


def narrow_goal(goal: Goal, reserved: Collection[sp.Symbol]) -> Iterator[Goal]:
    """Yield goals that together imply this one, and that concern only the parts in which its two sides differ.

    A goal is an equation or inequality to be proved. For example, a + Σ f(k) = a + Σ g(k) yields f(k) = g(k) for each k
    within the limits. Nothing is yielded if the sides are identical. The symbols in `reserved` have a meaning already,
    so a sum over one of them is not taken apart.
    """
    if goal.left == goal.right:
        return
    subgoals = _subgoals(goal, reserved)
    if subgoals is None:
        yield goal
        return
    for subgoal in subgoals:
        yield from narrow_goal(subgoal, reserved)


def uncut_limit(limit: sp.Expr, infinity: sp.Expr) -> sp.Expr:
    """Return the limit that a sum would have if it were not cut off for numerical evaluation.

    `infinity` is ∞ for an upper limit and −∞ for a lower one. For example, the upper limit `demand_cut(t)` becomes ∞,
    and `Min(M, demand_cut(t))` becomes M. A limit with no cut in it is returned unchanged.
    """
    if not limit.has(*CUTS):
        return limit
    if not isinstance(limit, sp.Min if infinity is sp.oo else sp.Max):
        return infinity
    uncut_parts = [uncut_limit(part, infinity) for part in limit.args]
    finite_parts = [part for part in uncut_parts if part is not infinity]
    if not finite_parts:
        return infinity
    if len(finite_parts) == 1:
        return finite_parts[0]
    return limit.func(*finite_parts, evaluate=False)


def _subgoals(goal: Goal, reserved: Collection[sp.Symbol]) -> list[Goal] | None:
    """Return simpler goals that together imply this one, by applying one rule, or None if no rule applies.

    A goal is an equation or inequality to be proved. The rules are to split into cases, to compare two sums index by
    index, to do so for two searches `Least(k, f)` for the smallest k ≥ 0 with f ≥ 0, to drop common summands or
    factors, and to compare the bases of like powers. The symbols in `reserved` have a meaning already, and may not
    become indices.
    """
    left = goal.left
    right = goal.right
    for side, expression in (("left", left), ("right", right)):
        if isinstance(expression, sp.Piecewise) and expression.args[-1].cond is sp.true:
            return list(_split_into_cases(goal, side))

    if isinstance(left, sp.Sum) and isinstance(right, sp.Sum):
        left_body, left_limits = _split_outermost_sum(left)
        right_body, right_limits = _split_outermost_sum(right)
        if left_limits == right_limits and left_limits[0] not in (*reserved, *goal.indices):
            return [_for_each_index(goal, left_body, right_body, *left_limits)]

    shorter = _without_common_operands(goal, sp.Add)
    if shorter:
        return [shorter]

    if isinstance(left, n.Least) and isinstance(right, n.Least):
        left_index, left_function = left.args
        right_index, right_function = right.args
        if left_index == right_index and left_index not in (*reserved, *goal.indices):
            # The sides change places, because a larger function reaches zero no later.
            return [_for_each_index(goal, right_function, left_function, left_index, sp.Integer(0), sp.oo)]

    if goal.at_most:  # The remaining rules need not preserve an inequality.
        return None

    # The factors of a probability that is written out are recognised only together.
    is_written_out = any(map(is_analytic, (*sp.Mul.make_args(left), *sp.Mul.make_args(right))))
    if not is_written_out:
        shorter = _without_common_operands(goal, sp.Mul)
        if shorter:
            return [shorter]

    if isinstance(left, sp.Pow) and isinstance(right, sp.Pow) and left.exp == right.exp:
        return [replace(goal, left=left.base, right=right.base)]
    return None


def _split_outermost_sum(series: sp.Sum) -> tuple[sp.Expr, tuple[sp.Expr, ...]]:
    """Return the body of a sum over its outermost index, and (index, first, last) for that index.

    The body keeps any inner sums. A limit that only cuts off an infinite series is replaced by infinity.
    """
    *inner_limits, (index, first, last) = series.limits
    body = sp.Sum(series.function, *inner_limits) if inner_limits else series.function
    return body, (index, uncut_limit(first, -sp.oo), uncut_limit(last, sp.oo))


def _for_each_index(goal: Goal, left: sp.Expr, right: sp.Expr, index: sp.Symbol, first: sp.Expr, last: sp.Expr) -> Goal:
    """Return a goal like this one, but that compares `left` with `right` for each `index` from `first` to `last`.

    A goal is an equation or inequality to be proved. The new one keeps the old one's relation (= or ≤), conditions and
    indices, and adds the finite limits to the conditions.
    """
    bounds = (sp.Ge(index, first, evaluate=False), sp.Le(index, last, evaluate=False))
    finite_bounds = [bound for bound in bounds if bound.rhs not in (sp.oo, -sp.oo)]
    return Goal(left, right, (*goal.conditions, *finite_bounds), (*goal.indices, index), goal.at_most)


def _split_into_cases(goal: Goal, side: str) -> Iterator[Goal]:
    """Yield one goal for each case of the Piecewise on the goal's `side`, which is "left" or "right".

    A goal is an equation or inequality to be proved under some conditions. Each new one has the case's value on that
    side, and assumes that this case holds and no earlier one does. Cases that the goal's conditions literally rule out
    are skipped.
    """
    known = goal.conditions
    for value, condition in getattr(goal, side).args:
        is_certain = condition is sp.true or condition in known
        negation = sp.Not(condition, evaluate=False)
        is_ruled_out = negation in known
        if not is_ruled_out:
            yield replace(goal, conditions=known if is_certain else (*known, condition), **{side: value})
        if is_certain:
            return
        if not is_ruled_out:
            known = (*known, negation)


def _without_common_operands(goal: Goal, operation: type[sp.Add] | type[sp.Mul]) -> Goal | None:
    """Return the goal without the summands (for Add) or factors (for Mul) that its sides share, or None if none go.

    A goal is a relation to be proved, so a + b = a + c becomes b = c. A summand `Rest`, the part that a truncated
    series leaves out, is dropped even if only one side has it. Dropping the factor ρ(p), the rate of units ordered at
    position p, adds the condition that units are ever ordered at p.
    """
    left = operation.make_args(goal.left)
    right = operation.make_args(goal.right)
    dropped = [operand for operand in (*left, *right) if operand in left and operand in right]
    if operation is sp.Add:
        dropped += [operand for operand in (*left, *right) if isinstance(operand, n.Rest)]
    if not dropped:
        return None
    # A product with the factor ρ(p) is zero where no unit is ordered at p, whatever the other factors are.
    new_conditions = []
    if operation is sp.Mul:
        new_conditions = [sp.Eq(occurs(*factor.args), 1) for factor in dropped if type(factor) is n.units_per_period]
    return replace(
        goal,
        left=operation(*(operand for operand in left if operand not in dropped)),
        right=operation(*(operand for operand in right if operand not in dropped)),
        conditions=(*goal.conditions, *dict.fromkeys(new_conditions)),
    )
