"""How SymPy gets from an event about the next order to a formula, with M, S_0 and R left as symbols."""

from collections.abc import Iterator

import sympy as sp

from .demand import at_least, below, demand
from .events import D, Pr, Y
from .machinery.quantity import Indicator
from .machinery.record import FORMULAS, larger, smaller
from .machinery.steps import Step, Steps
from .policy import order_rule, top
from .symbols import S0, a, stationary, x


def _branches() -> Iterator[tuple[sp.Expr, sp.Basic]]:
    """The ordering rule as linear pieces, each with the condition under which it applies."""
    earlier = sp.false
    for size, condition in FORMULAS["order-rule"].stated.args:
        applies, earlier = condition & ~earlier, earlier | condition
        if isinstance(size, sp.Max):
            first, second = size.args
            yield first, applies & (first > second)
            yield second, applies & (first <= second)
        else:
            yield size, applies


def _by_cases(event: sp.Basic) -> sp.Expr:
    (order,) = event.atoms(order_rule)
    pieces = (event.xreplace({order: size.subs(x, *order.args)}) & applies.subs(x, *order.args)
              for size, applies in _branches())
    return sp.Add(*(Pr(piece) for piece in pieces if piece is not sp.false))


def _linear(relation: sp.Basic) -> sp.Expr:
    """An expression that is zero, or not negative, just when the relation between whole numbers holds."""
    if isinstance(relation, sp.Eq):
        return relation.lhs - relation.rhs
    return relation.gts - relation.lts - int(relation.rel_op in "<>")


def _tidy(relation: sp.Basic) -> sp.Basic:
    """The same relation with no minus sign on either side."""
    if not relation.is_Relational:
        return relation
    terms = sp.Add.make_args(relation.lhs - relation.rhs)
    left = sp.Add(*(term for term in terms if not term.could_extract_minus_sign()))
    return relation.func(left, left - sp.Add(*terms))


def _root(linear: sp.Expr) -> sp.Expr:
    return -linear.xreplace({D: 0}) / linear.coeff(D)


def _solved(event: sp.Basic) -> sp.Expr:
    """The probability of linear conditions on D, by the law of demand."""
    relations = sp.And.make_args(event)
    roots = {relation: _root(_linear(relation)) for relation in relations if relation.has(D)}
    if values := [root for relation, root in roots.items() if isinstance(relation, sp.Eq)]:
        others, chance = [relation.xreplace({D: values[0]}) for relation in relations], demand(0, 1, values[0])
    else:
        others = [relation for relation in relations if relation not in roots]
        lows = [root for relation, root in roots.items() if _linear(relation).coeff(D) > 0]
        ends = [root + 1 for relation, root in roots.items() if _linear(relation).coeff(D) < 0]
        if lows and ends:
            chance = at_least(0, 1, larger(*lows)) - at_least(0, 1, larger(*lows, smaller(*ends)))
        else:
            chance = at_least(0, 1, larger(*lows)) if lows else below(0, 1, smaller(*ends))
    condition = sp.And(*map(_tidy, others))
    return chance * int(bool(condition)) if condition in (sp.true, sp.false) else Indicator(condition) * chance


def from_the_rule(event: sp.Basic, why: str) -> Steps:
    """From the probability of an event in Y, D and the ordering rule to an expression in α and the law of D."""
    yield Step(Pr(event), why)

    def mean(given: sp.Expr) -> sp.Expr:
        return sp.Sum(stationary(a) * given, (a, S0, top())) if event.has(Y) else given

    chance = Pr(event.xreplace({Y: a}))
    if event.has(Y):
        yield Step(mean(chance), "Condition on the position Y = a, which is independent of the demand after it.")
    if event.has(order_rule):
        chance = _by_cases(*chance.args)
        yield Step(mean(chance), "Insert the ordering rule, case by case: no order, an order of M, an order up to R.")
    yield Step(mean(chance.replace(Pr, _solved)), "Solve the conditions for the period's demand.")
