"""This module lets SymPy turn an event about the next order into a formula, with M, S_0 and R left as symbols.

D is the warehouse's demand in one period, and R is the position that an order of more than M restores.
"""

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
    """Yield each case of the ordering rule as (order size, condition), both linear in the position x before ordering.

    The rule is to order up to a position R, and at least M units, when x < S_0. So the cases, which exclude each other,
    are an order of M, an order of R - x, and no order.
    """
    earlier = sp.false
    for size, condition in FORMULAS["order-rule"].stated.args:
        applies = condition & ~earlier
        earlier = earlier | condition
        if isinstance(size, sp.Max):
            first, second = size.args
            yield first, applies & (first > second)
            yield second, applies & (first <= second)
        else:
            yield size, applies


def _by_cases(event: sp.Basic) -> sp.Expr:
    """Return the probability of an event that mentions the order q(x), as a sum with a term for each case of the rule.

    q(x) is the size of the order at position x, and its cases are M, more than M, and 0. In each term, q(x) is replaced
    by that case's order size, and the case's condition joins the event.
    """
    (order,) = event.atoms(order_rule)
    (position,) = order.args
    probabilities = []
    for size, applies in _branches():
        in_this_case = event.xreplace({order: size.subs(x, position)}) & applies.subs(x, position)
        if in_this_case is not sp.false:
            probabilities.append(Pr(in_this_case))
    return sp.Add(*probabilities)


def _linear(relation: sp.Basic) -> sp.Expr:
    """Return an expression f such that the relation between whole numbers says f = 0, or f ≥ 0 for an inequality.

    For example, a = b gives a - b, a ≥ b gives a - b, and a > b gives a - b - 1.
    """
    if isinstance(relation, sp.Eq):
        return relation.lhs - relation.rhs
    return relation.gts - relation.lts - int(relation.rel_op in "<>")


def _without_minus_signs(relation: sp.Basic) -> sp.Basic:
    """Return the relation with each subtracted term moved to the other side: a - b > 0 becomes a > b.

    Anything that is no relation is returned unchanged.
    """
    if not relation.is_Relational:
        return relation
    terms = sp.Add.make_args(relation.lhs - relation.rhs)
    left = sp.Add(*(term for term in terms if not term.could_extract_minus_sign()))
    return relation.func(left, left - sp.Add(*terms))


def _root(linear: sp.Expr) -> sp.Expr:
    """Return the value of the demand D at which an expression that is linear in D is zero."""
    return -linear.xreplace({D: 0}) / linear.coeff(D)


def _probability_by_demand_law(event: sp.Basic) -> sp.Expr:
    """Return the probability of a conjunction of linear conditions on one period's demand D, in terms of D's law.

    For example, a - D = b gives P(D = a - b). Conditions that are left without D become a factor that is 1 or 0.
    """
    relations = sp.And.make_args(event)
    roots = {relation: _root(_linear(relation)) for relation in relations if relation.has(D)}
    exact_values = [root for relation, root in roots.items() if isinstance(relation, sp.Eq)]
    if exact_values:
        without_demand = [relation.xreplace({D: exact_values[0]}) for relation in relations]
        probability = demand(0, 1, exact_values[0])
    else:
        without_demand = [relation for relation in relations if relation not in roots]
        # The conditions on D say that it is at least each of `lows`, and less than each of `ends`.
        lows = [root for relation, root in roots.items() if _linear(relation).coeff(D) > 0]
        ends = [root + 1 for relation, root in roots.items() if _linear(relation).coeff(D) < 0]
        if lows and ends:
            probability = at_least(0, 1, larger(*lows)) - at_least(0, 1, larger(*lows, smaller(*ends)))
        elif lows:
            probability = at_least(0, 1, larger(*lows))
        else:
            probability = below(0, 1, smaller(*ends))
    condition = sp.And(*map(_without_minus_signs, without_demand))
    if condition in (sp.true, sp.false):
        return probability * int(bool(condition))
    return Indicator(condition) * probability


def from_the_rule(event: sp.Basic, why: str) -> Steps:
    """Yield the steps that turn the probability of an event into a formula in α and the law of demand.

    The event may mention the position Y, the period's demand D and the ordering rule. `why` is the reason of the first
    step, which is P(event). The later steps condition on Y, insert the rule, and solve for D.
    """
    yield Step(Pr(event), why)

    def mean(given: sp.Expr) -> sp.Expr:
        """Return Σ_a α_a `given`, the mean of an expression in a over the warehouse's stationary position Y = a.

        If the enclosing function's `event` does not mention Y, return `given` itself.
        """
        return sp.Sum(stationary(a) * given, (a, S0, top())) if event.has(Y) else given

    chance = Pr(event.xreplace({Y: a}))
    if event.has(Y):
        yield Step(mean(chance), "Condition on the position Y = a, which is independent of the demand after it.")
    if event.has(order_rule):
        chance = _by_cases(*chance.args)
        yield Step(mean(chance), "Insert the ordering rule, case by case: no order, an order of M, an order up to R.")
    solved = chance.replace(Pr, _probability_by_demand_law)
    yield Step(mean(solved), "Solve the conditions for the period's demand.")
