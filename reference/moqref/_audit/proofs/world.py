"""The model in Z3: its parameters, its random variables, and whole or rational expressions in them."""

import operator
from collections.abc import Iterable, Iterator
from functools import cache, reduce
from typing import Any

import sympy as sp
import z3
from sympy.core.function import AppliedUndef

from moqref_derivations import FORMULAS, events
from moqref_derivations import notation as n
from moqref_derivations.machinery.quantity import Indicator, Quantity
from moqref_derivations.machinery.record import IDS, Formula
from moqref_derivations.machinery.steps import Proposition
from moqref_derivations.symbols import PARAMETERS

from .demand_path import LARGEST, NTH_OWN, OWN, PASSAGE, SITE, TOTAL, applications, instances, path_laws

Expression = Any  # Z3's expressions are untyped
Scope = dict[sp.Symbol, Expression]
Path = tuple[Expression, ...]

# A count of the solver's steps, and not a time, so that a verdict does not depend on the machine.
EFFORT = 5_000_000

VALUES: Scope = {p: z3.Int(p.name) if p.is_integer else z3.Real(p.name) for p in PARAMETERS}
M, N, S0, L0, H0, B0 = (VALUES[p] for p in (n.M, n.N, n.S_0, n.L_0, n.h_0, n.b_0))
REFINED, ORDER_UP_TO = VALUES[n.refined], VALUES[n.order_up_to]
Y, Y_ABOVE = z3.Ints("Y Y_above")
GIVEN = {
    given: z3.Function(given.__name__, z3.IntSort(), z3.IntSort() if given.kind == "whole" else z3.RealSort())
    for given in (n.rate, n.lead_time, n.holding_cost, n.backlog_cost, n.base_stock)
}
RATE, LEAD_TIME, HOLDING, BACKLOG, LEVEL = GIVEN.values()
OCCURS = z3.Function("occurs", z3.IntSort(), z3.BoolSort())
ZERO, ONE = z3.IntVal(0), z3.IntVal(1)

# A scope says under these two keys where the stretch of the path begins that an event reads.
FIRST_PERIOD, FIRST_DEMAND = sp.Dummy("first period"), sp.Dummy("first demand")
_WAREHOUSE = z3.And(
    *(M >= 1, N >= 0, L0 >= 0, H0 >= 0, B0 >= 0, RATE(0) > 0, z3.Implies(N > 0, B0 == 0), Y >= S0),
    *(ORDER_UP_TO >= S0, z3.Or(REFINED == 0, z3.And(REFINED == 1, ORDER_UP_TO == S0))),
    *(LEAD_TIME(0) == L0, HOLDING(0) == H0, BACKLOG(0) == B0, LEVEL(0) == S0),
)
_RETAILER = z3.And(
    *(RATE(SITE) >= 0, RATE(SITE) <= RATE(0), z3.Implies(N == 1, RATE(SITE) == RATE(0))),
    *(LEAD_TIME(SITE) >= 0, HOLDING(SITE) >= 0, BACKLOG(SITE) >= 0),
)
_RANGES = {
    **{"site": (0, n.N), "retailer": (1, n.N), "state": (n.S_0, n.top())},
    **{"count": (0, None), "position": (None, n.top()), "whole": (None, None)},
}
_OTHER = z3.Int("other index")
_RELATIONS = dict(zip(("==", "!=", "<", "<=", ">", ">="), ("eq", "ne", "lt", "le", "gt", "ge"), strict=True))


class Unsupported(Exception):
    """An expression is outside what the prover can translate. That leaves a formula unproved, and no more."""


def simplified(e: Expression) -> Expression:
    return z3.simplify(e, som=True)


def depends(e: Expression, index: Expression) -> bool:
    other = z3.substitute(e, (index, _OTHER))
    return not (other.eq(e) or simplified(other).eq(simplified(e)))


def largest(values: Iterable[Expression]) -> Expression:
    return reduce(lambda a, b: z3.If(a >= b, a, b), values)


def smallest(values: Iterable[Expression]) -> Expression:
    return reduce(lambda a, b: z3.If(a <= b, a, b), values)


def _real(e: Expression) -> Expression:
    return z3.ToReal(e) if e.is_int() else e


@cache
def is_exact(e: sp.Basic) -> bool:
    """Whether an expression is whole, rational or a condition, for any values of the random variables."""
    if isinstance(e, Quantity):
        return e.kind != "real"
    if isinstance(e, sp.Pow):
        return bool(e.exp.is_Integer) and is_exact(e.base)
    analytic = (sp.exp, sp.log, sp.factorial, sp.gamma, sp.binomial, sp.lowergamma, sp.uppergamma, sp.NumberSymbol)
    return not isinstance(e, (*analytic, sp.Sum, events.Pr, events.Mean, events.Poisson)) and all(map(is_exact, e.args))


def solver(*facts: Expression) -> z3.Solver:
    found = z3.SimpleSolver()
    found.set(rlimit=EFFORT, ctrl_c=False)
    found.add(*facts)
    return found


class World:
    """One question to Z3. It collects what must hold for the expressions that it translates to have a value.

    Every retailer i meets the condition `each_retailer`.
    """

    def __init__(self, each_retailer: sp.Basic = sp.true) -> None:
        self.each_retailer = each_retailer
        self.obligations: list[Expression] = []
        self.indices: list[Expression] = []
        self._formulas: dict[tuple[Any, ...], tuple[Expression, list[Expression], list[Expression]]] = {}
        self.facts = [_WAREHOUSE, self.exact(n.top(), {}, ()) >= Y]
        is_retailer = z3.And(SITE >= 1, SITE <= N)
        self._retailer = z3.Implies(
            is_retailer, z3.And(_RETAILER, self.exact(each_retailer, {n.i: SITE}, (is_retailer,)))
        )

    def require(self, path: Path, condition: Expression) -> None:
        self.obligations.append(z3.Implies(z3.And(*path), condition) if path else condition)

    def domain(self, formula: Formula | Proposition, scope: Scope) -> Expression:
        """Where a formula claims to hold: its assumptions, and the ranges of its arguments."""
        inside: list[Expression] = []
        for symbol, kind in formula.ranges.items():
            low, high = (None if end is None else self.exact(sp.S(end), {}, ()) for end in _RANGES[kind])
            inside += [] if low is None else [scope[symbol] >= low]
            inside += [] if high is None else [scope[symbol] <= high]
            inside += [OCCURS(scope[symbol])] if kind == "position" else []
        return z3.And(*inside, self.exact(formula.assumptions, scope, tuple(inside)))

    def site(self, e: sp.Basic, scope: Scope, path: Path) -> Expression:
        site = self.whole(e, scope, path)
        if e != 0:
            self.require(path, z3.And(site >= 0, site <= N))
        return site

    def whole(self, e: sp.Basic, scope: Scope, path: Path) -> Expression:
        value = self.exact(e, scope, path)
        if not z3.is_int(value):
            raise Unsupported(f"{e} is not whole")
        return value

    def exact(self, e: sp.Basic, scope: Scope, path: Path) -> Expression:
        """A whole or rational expression, or a condition, that is evaluated wherever `path` holds."""
        if e.is_Atom:
            return self._atom(e, scope)
        if isinstance(e, sp.Piecewise):
            branches = [(self.exact(v, scope, (*path, *own)), z3.And(*own)) for v, own in self.cases(e, scope, path)]
            return reduce(lambda rest, branch: z3.If(branch[1], branch[0], rest), branches[-2::-1], branches[-1][0])
        if isinstance(e, events.OF_THE_PATH):
            return self._random(e, scope, path)
        if isinstance(e, n.largest_demand):
            return LARGEST
        if isinstance(e, AppliedUndef | n.variance_to_mean):  # it may be any function
            arguments = [self.whole(part, scope, path) for part in e.args]
            return z3.Function(type(e).__name__, *(z3.IntSort() for _ in arguments), z3.RealSort())(*arguments)
        if isinstance(e, events.occurs):
            return z3.If(OCCURS(self.whole(e.args[0], scope, path)), 1, 0)
        if type(e) in GIVEN:
            return GIVEN[type(e)](self.site(e.args[0], scope, path))
        if isinstance(e, sp.ITE | sp.Heaviside):
            return self.exact(e.to_nnf() if isinstance(e, sp.ITE) else e.rewrite(sp.Piecewise), scope, path)
        if type(e) in IDS and e.kind == "whole":
            return self._formula(e, scope, path)
        if isinstance(e, sp.Pow) and e.exp.is_Integer and abs(e.exp) <= 8:
            power = z3.Product([self.exact(e.base, scope, path)] * abs(int(e.exp)))
            if e.exp < 0:
                self.require(path, power != 0)
            return 1 / _real(power) if e.exp < 0 else power
        return self._operation(e, [self.exact(part, scope, path) for part in e.args] if is_exact(e) else [])

    def cases(self, e: sp.Piecewise, scope: Scope, path: Path) -> Iterator[tuple[sp.Expr, Path]]:
        """Each value, with the conditions under which it is the one taken."""
        earlier: Path = ()
        for value, condition in e.args:
            holds = self.exact(condition, scope, (*path, *earlier))
            yield value, (*earlier, holds)
            earlier += (z3.Not(holds),)
        self.require(path, z3.Not(z3.And(*earlier)))

    def _atom(self, e: sp.Basic, scope: Scope) -> Expression:
        if e.is_Rational:
            return z3.IntVal(int(e)) if e.is_Integer else z3.Q(e.p, e.q)
        if e in (sp.true, sp.false):
            return z3.BoolVal(bool(e))
        for known in (scope, VALUES, {events.Y: Y, events.Y_above: Y_ABOVE}):
            if e in known:
                return known[e]
        raise Unsupported(f"{e} has no meaning here")

    def _formula(self, e: Quantity, scope: Scope, path: Path) -> Expression:
        """A whole quantity, by the form in which it is evaluated."""
        formula, arguments = FORMULAS[IDS[type(e)]], [self.whole(part, scope, path) for part in e.args]
        key = (type(e), *(argument.get_id() for argument in arguments))
        if key not in self._formulas:
            others, self.obligations = self.obligations, []
            try:
                value = self.whole(formula.expression, dict(zip(formula.symbols, arguments, strict=True)), ())
                self._formulas[key] = (value, self.obligations, arguments)  # an id lasts as long as its expression
            finally:
                self.obligations = others
        value, needs, _ = self._formulas[key]
        for need in needs:
            self.require(path, need)
        return value

    def _random(self, e: sp.Basic, scope: Scope, path: Path) -> Expression:
        """A random variable, counted from the beginning of its stretch. All demands are the warehouse's own."""
        site, x = self.site(e.args[0], scope, path), self.whole(e.args[1], scope, path)
        period, demand, is_all = scope.get(FIRST_PERIOD, ZERO), scope.get(FIRST_DEMAND, ZERO), site.eq(ZERO)
        if isinstance(e, events.total | events.own):
            if isinstance(e, events.total):
                self.require(path, x >= 0)
            count = TOTAL(period + x) - TOTAL(period) if isinstance(e, events.total) else largest([x, ZERO])
            return count if is_all else OWN(site, demand + count) - OWN(site, demand)
        self.require(path, z3.Or(x <= 0, RATE(site) > 0))  # without demand, the m-th would never come
        number = x if is_all else NTH_OWN(site, OWN(site, demand) + x) - demand
        if isinstance(e, events.nth_own):
            return z3.If(x <= 0, 0, number)
        return z3.If(x <= 0, -1, PASSAGE(TOTAL(period) + number) - period)

    def _operation(self, e: sp.Basic, parts: list[Expression]) -> Expression:
        operations: dict[Any, Any] = {
            sp.Add: lambda: reduce(operator.add, parts),
            sp.Mul: lambda: reduce(operator.mul, parts),
            sp.Max: lambda: largest(parts),
            sp.Min: lambda: smallest(parts),
            sp.Abs: lambda: largest([parts[0], -parts[0]]),
            sp.floor: lambda: z3.ToInt(_real(parts[0])),
            sp.ceiling: lambda: -z3.ToInt(-_real(parts[0])),
            sp.And: lambda: z3.And(*parts),
            sp.Or: lambda: z3.Or(*parts),
            sp.Implies: lambda: z3.Implies(*parts),
            sp.Not: lambda: z3.Not(*parts),
            sp.KroneckerDelta: lambda: z3.If(parts[0] == parts[1], 1, 0),
            Indicator: lambda: z3.If(parts[0], 1, 0),
        }
        if parts and e.is_Relational:
            return getattr(operator, _RELATIONS[e.rel_op])(*parts)
        if isinstance(e, sp.Mod) and parts and parts[0].is_int() and e.args[1].is_Integer and e.args[1] > 0:
            return parts[0] % parts[1]
        if not parts or type(e) not in operations:
            raise Unsupported(f"{type(e).__name__} is not translated")
        return operations[type(e)]()

    def laws(self, statement: Expression) -> list[Expression]:
        """What the model says of the sites and the path of demand, at the arguments that occur in a statement."""
        found = applications(statement)
        sites = [site for known in (*GIVEN.values(), OWN, NTH_OWN) for site, *_ in found[known.name()]]
        laws = path_laws(found)
        distinct = {site.get_id(): (site,) for site in sites if not site.eq(ZERO)}
        return laws + instances(self._retailer, (SITE,), distinct.values())

    def demands(self, statement: Expression) -> list[tuple[Expression, Expression]]:
        """Each time t at which a statement looks at the demand so far, with that demand."""
        return [(t, TOTAL(t)) for (t,) in applications(statement)[TOTAL.name()]]

    def asking(self, statement: Expression) -> z3.Solver:
        """A solver that looks for parameters and values at which the statement is true."""
        whole = z3.simplify(z3.And(statement, *self.facts), som=True)
        return solver(whole, *self.laws(whole))
