"""The model in Z3: its parameters, its random variables, and whole or rational expressions in them."""

import operator
from collections.abc import Iterable, Iterator
from functools import cache, reduce
from typing import Any

import sympy as sp
import z3

from moqref_derivations import FORMULAS, events
from moqref_derivations import notation as n
from moqref_derivations.quantity import Indicator, Quantity
from moqref_derivations.record import IDS, Formula
from moqref_derivations.symbols import PARAMETERS

Expression = Any  # Z3's expressions are untyped
Scope = dict[sp.Symbol, Expression]
Path = tuple[Expression, ...]

# A count of the solver's steps, and not a time, so that a verdict does not depend on the machine.
EFFORT = 5_000_000

VALUES: Scope = {p: z3.Int(p.name) if p.is_integer else z3.Real(p.name) for p in PARAMETERS}
M, N, S0, L0, H0, B0 = (VALUES[p] for p in (n.M, n.N, n.S_0, n.L_0, n.h_0, n.b_0))
REFINED, ORDER_UP_TO = VALUES[n.refined], VALUES[n.order_up_to]
Y = z3.Int("Y")
GIVEN = {
    given: z3.Function(given.__name__, z3.IntSort(), z3.IntSort() if given.kind == "whole" else z3.RealSort())
    for given in (n.rate, n.lead_time, n.holding_cost, n.backlog_cost, n.base_stock)
}
RATE, LEAD_TIME, HOLDING, BACKLOG, LEVEL = GIVEN.values()
_RELATIONS = dict(zip(("==", "!=", "<", "<=", ">", ">="), ("eq", "ne", "lt", "le", "gt", "ge"), strict=True))


class Unsupported(Exception):
    """An expression is outside what the prover can translate. That leaves a formula unproved, and no more."""


def simplified(e: Expression) -> Expression:
    return z3.simplify(e, som=True)


def depends(e: Expression, index: Expression) -> bool:
    return not simplified(z3.substitute(e, (index, z3.Int("other index")))).eq(simplified(e))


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
    found.set(rlimit=EFFORT)
    found.add(*facts)
    return found


class World:
    """One question to Z3. It collects what must hold for the expressions that it translates to have a value."""

    def __init__(self) -> None:
        self.obligations: list[Expression] = []
        self.indices: list[Expression] = []
        self._streams: dict[str, tuple[Any, Expression]] = {}
        self._formulas: dict[tuple[Any, ...], tuple[Expression, list[Expression], list[Expression]]] = {}
        self.facts = [
            *(M >= 1, N >= 0, L0 >= 0, H0 >= 0, B0 >= 0, RATE(0) > 0, z3.Implies(N > 0, B0 == 0)),
            *(ORDER_UP_TO >= S0, z3.Or(REFINED == 0, z3.And(REFINED == 1, ORDER_UP_TO == S0))),
            *(LEAD_TIME(0) == L0, HOLDING(0) == H0, BACKLOG(0) == B0, LEVEL(0) == S0),
            *(Y >= S0, self.exact(n.top(), {}, ()) >= Y),
        ]

    def require(self, path: Path, condition: Expression) -> None:
        self.obligations.append(z3.Implies(z3.And(*path), condition) if path else condition)

    def domain(self, formula: Formula, scope: Scope) -> Expression:
        """Where a formula claims to hold: its assumptions, and the ranges of its arguments."""
        ranges = {"site": (0, n.N), "retailer": (1, n.N), "state": (n.S_0, n.top()), "count": (0, None)}
        ranges |= {"position": (None, n.top()), "whole": (None, None)}
        inside: list[Expression] = []
        for symbol, kind in zip(formula.symbols, formula.defines.arguments.values(), strict=True):
            low, high = (None if end is None else self.exact(sp.S(end), {}, ()) for end in ranges[kind])
            inside += [] if low is None else [scope[symbol] >= low]
            inside += [] if high is None else [scope[symbol] <= high]
        return z3.And(*inside, self.exact(formula.assumptions, scope, tuple(inside)))

    def stream(self, kind: Any, site: Expression) -> Any:
        """The random function `total`, `own` or `passage` of a site.

        Sites that are written differently get independent copies, which is right for a product of probabilities.
        """
        if any(depends(site, index) for index in self.indices):  # one copy would stand for several sites
            raise Unsupported("a sum runs over sites")
        name = f"{kind.__name__}[{simplified(site).sexpr()}]"
        self._streams[name] = (kind, site)
        return z3.Function(name, z3.IntSort(), z3.IntSort())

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
        if isinstance(e, events.total | events.own | events.passage):
            return self._random(e, scope, path)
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
        for known in (scope, VALUES, {events.Y: Y}):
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
        site, argument = self.site(e.args[0], scope, path), self.whole(e.args[1], scope, path)
        if isinstance(e, events.total):
            self.require(path, argument >= 0)
        if isinstance(e, events.passage):  # without demand, the m-th would never come
            self.require(path, z3.Or(argument <= 0, RATE(site) > 0))
        return self.stream(type(e), site)(argument)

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

    def _applications(self, statement: Expression) -> dict[str, list[Expression]]:
        """The arguments to which a statement applies each given or random function."""
        found: dict[str, list[Expression]] = {}
        seen, todo, context = set(), [statement.as_ast()], statement.ctx_ref()
        while todo:  # through Z3's C interface, as its Python objects would take ten times as long
            node = todo.pop()
            if (id := z3.Z3_get_ast_id(context, node)) in seen or not z3.Z3_is_app(context, node):
                continue
            seen.add(id)
            count = z3.Z3_get_app_num_args(context, node)
            todo += (z3.Z3_get_app_arg(context, node, place) for place in range(count))
            if count == 1 and z3.Z3_get_decl_kind(context, z3.Z3_get_app_decl(context, node)) == z3.Z3_OP_UNINTERPRETED:
                application = z3.ExprRef(node)
                found.setdefault(application.decl().name(), []).append(application.arg(0))
        return found

    def laws(self, statement: Expression) -> list[Expression]:
        """What the model says of the sites and the random variables that occur in a statement."""
        found, laws = self._applications(statement), []
        sites = [site for given in GIVEN for site in found.get(given.__name__, ())]
        for name, (kind, site) in list(self._streams.items()):
            value, arguments = self.stream(kind, site), found.get(name, [])
            sites.append(site)
            if kind is events.total:
                laws += [value(0) == 0, *(z3.Implies(t >= 0, value(t) >= 0) for t in arguments)]
                laws += [z3.Implies(s <= t, value(s) <= value(t)) for s in arguments for t in arguments if s is not t]
                laws += [z3.Implies(z3.And(RATE(site) == 0, t >= 0), value(t) == 0) for t in arguments]
            for m in arguments if kind is events.own else ():
                cases = (z3.Implies(RATE(site) == 0, value(m) == 0), z3.Implies(RATE(site) == RATE(0), value(m) == m))
                laws.append(z3.Implies(m >= 0, z3.And(value(m) >= 0, value(m) <= m, *cases)))
            for m in arguments if kind is events.passage else ():
                total = self.stream(events.total, site)
                laws.append(z3.If(m <= 0, value(m) == -1, value(m) >= 0))
                laws += [z3.Implies(t >= 0, (total(t) < m) == (t <= value(m))) for t in found.get(total.name(), ())]
        for i in {site.get_id(): site for site in sites}.values():
            own = (RATE(i) >= 0, RATE(i) <= RATE(0), LEAD_TIME(i) >= 0, HOLDING(i) >= 0, BACKLOG(i) >= 0)
            laws.append(z3.Implies(z3.And(i >= 1, i <= N), z3.And(*own, z3.Implies(N == 1, RATE(i) == RATE(0)))))
        return laws

    def demands(self, statement: Expression) -> list[tuple[Expression, Expression]]:
        """Each time t at which a statement looks at the demand so far, with that demand."""
        found = self._applications(statement)
        streams = ((name, self.stream(*own)) for name, own in list(self._streams.items()) if own[0] is events.total)
        return [(t, total(t)) for name, total in streams for t in found.get(name, ())]

    def asking(self, statement: Expression) -> z3.Solver:
        """A solver that looks for parameters and values at which the statement is true."""
        return solver(*self.facts, statement, *self.laws(z3.And(statement, *self.facts)))
