"""Where a formula may go wrong, by its own form: in each of its cases, at its divisors' zeros, past its constants."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import sympy as sp

from moqref_derivations import Formula
from moqref_derivations import notation as n
from moqref_derivations.machinery.quantity import Indicator, Least

from .proofs.world import is_exact

USUAL_SIZE, LARGEST_SIZE, MOST_RETAILERS = 5, 3_000, 40
_CUTS = (n.Rest, n.demand_cut, n.horizon, n.tail_cut, sp.oo, -sp.oo)
_GIVEN = (n.rate, n.lead_time, n.holding_cost, n.backlog_cost, n.base_stock)


@dataclass(frozen=True)
class Aim:
    """A condition on the parameters, the arguments and the indices of sums.

    If it `is_case` of the formula, there is no pass without a point in it.
    """

    condition: sp.Basic
    is_case: bool = False
    is_past_constant: bool = False


def _compare(left: sp.Expr, right: sp.Expr) -> list[sp.Basic]:
    return [relation(left, right) for relation in (sp.Lt, sp.Eq, sp.Gt)]


def _zeros(divisor: sp.Expr) -> list[sp.Basic]:
    """Where it is zero. If the solver cannot say that, where one of its parts is."""
    if is_exact(divisor):
        return [sp.Eq(divisor, 0)]
    if isinstance(divisor, sp.log):
        return _zeros(divisor.args[0] - 1)
    if isinstance(divisor, sp.Sum | Least):
        return []
    parts = divisor.args[1:] if divisor.func in (n.demand, n.at_least, n.below) else divisor.args
    return [zero for part in parts if isinstance(part, sp.Expr) for zero in _zeros(part)]


def _sides(e: sp.Basic) -> list[sp.Basic]:
    """The conditions on each side of which a function has another form."""
    if isinstance(e, Indicator):
        return [e.args[0], ~e.args[0]]
    if isinstance(e, sp.Max | sp.Min | sp.KroneckerDelta) and len(e.args) == 2:
        return _compare(*e.args)
    if isinstance(e, sp.Max | sp.Min):
        return [sp.Eq(part, e, evaluate=False) for part in e.args]
    return _compare(e.args[0], sp.Integer(0)) if isinstance(e, sp.Abs | sp.Heaviside) else []


def _edges(e: sp.Basic) -> list[sp.Basic]:
    """Where it is about to change, or to lose its value."""
    if e.is_Relational:
        return _compare(*e.args)
    if isinstance(e, sp.floor | sp.ceiling):
        return [e.args[0] < 0, e.args[0] >= 1]
    if isinstance(e, n.stationary) and constants(e):
        return [(e.args[0] >= n.S_0) & (e.args[0] <= n.top())]
    if isinstance(e, sp.Mod):
        return [*_zeros(e.args[1]), sp.Eq(e, 0), e.args[0] > e.args[1]]
    if isinstance(e, sp.factorial | sp.gamma | sp.log):
        return [e.args[0] < 0, *_zeros(e.args[0])]
    if isinstance(e, sp.Pow) and not e.exp.is_nonnegative:
        return _zeros(e.exp if e.base == 0 else e.base)
    return []


def _walk(e: sp.Basic, path: sp.Basic, indices: Mapping[sp.Basic, sp.Basic]) -> Iterator[Aim]:
    def within(conditions: list[sp.Basic], is_case: bool) -> Iterator[Aim]:
        usable = (own for own in conditions if is_exact(own) or (is_case and isinstance(e, Indicator | sp.Piecewise)))
        return (Aim(path & own.xreplace(indices), is_case) for own in usable if not own.has(*_CUTS))

    if isinstance(e, sp.Piecewise):
        for value, condition in e.args:
            yield from _walk(condition, path, indices)
            yield from within([condition], True)
            taken = sp.true if condition.has(*_CUTS) else condition.xreplace(indices)
            yield from _walk(value, path & taken, indices)
            path = path if condition.has(*_CUTS) else path & ~taken
        return
    if isinstance(e, Least):
        indices = {**indices, e.args[0]: sp.Dummy(integer=True)}
    for index, first, last in reversed(e.limits) if isinstance(e, sp.Sum) else ():
        yield from (aim for end in (first, last) for aim in _walk(end, path, indices))
        yield from within([last >= first] if not sp.Tuple(first, last).has(*_CUTS) else [], False)
        ends = [end.xreplace(indices) for end in (first, last)]
        indices = {**indices, index: (own := sp.Dummy(integer=True))}
        path &= sp.And(*(side for side in (own >= ends[0], own <= ends[1]) if not side.has(*_CUTS)))
    yield from within(_sides(e), True)
    yield from within(_edges(e), False)
    for part in [e.function] if isinstance(e, sp.Sum) else e.args:
        yield from _walk(part, path, indices)


def constants(e: sp.Basic) -> list[int]:
    """The numerators and denominators in it that are past the usual sizes, in ascending order."""
    return sorted({size for c in e.atoms(sp.Rational) for size in (abs(c.p), c.q) if size > USUAL_SIZE})


def _past(formula: Formula, constant: int, must_reach: bool) -> list[Aim]:
    """Each parameter and argument in turn beyond a constant. Costs can be of any size."""
    site = n.i if n.i in formula.symbols else sp.Integer(1)
    rate, lead_time, holding, backlog, level = (given(site) for given in _GIVEN)
    arguments = [symbol for symbol in formula.symbols if symbol != n.i]
    costs = (n.h_0, n.b_0, holding, backlog)
    sizes = [*arguments, *(-symbol for symbol in arguments), -n.S_0, n.S_0, n.M, n.order_up_to - n.S_0]
    sizes += [n.rate(0), n.L_0, level, -level, rate, lead_time]
    if constant <= MOST_RETAILERS:
        sizes.append(n.N)

    def aim(part: sp.Expr, condition: sp.Basic, is_case: bool = False) -> Aim:
        return Aim(condition & (site <= n.N) if part.has(*_GIVEN) and part != n.rate(0) else condition, is_case, True)

    found = [aim(cost, side) for cost in costs for side in (cost > constant, (cost > 0) & (cost * constant < 1))]
    if constant <= LARGEST_SIZE or must_reach:
        found += [aim(size, size > constant, must_reach) for size in sizes]
    return found


def aims(formula: Formula, expression: sp.Basic, assume: sp.Basic) -> list[Aim]:
    """Those of the expression's form first, and those of its largest constants last."""
    found = [*_walk(expression, sp.true, {}), *(Aim(aim.condition) for aim in _walk(assume, sp.true, {}))]
    own = constants(expression)
    for constant in dict.fromkeys([c for c in own if c <= LARGEST_SIZE][-2:] + own[-1:]):
        found += _past(formula, constant, False)
    # The solver cannot aim at the sides of a maximum of real numbers, so all sizes must get past its constants.
    kinks = sp.Tuple(*(part for part in expression.atoms(sp.Max, sp.Min, sp.Abs) if not is_exact(part)))
    found += [aim for c in constants(kinks)[-1:] if c > LARGEST_SIZE for aim in _past(formula, c, True)]
    return [aim for aim in dict.fromkeys(found) if aim.condition not in (sp.true, sp.false)]
