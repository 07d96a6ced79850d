"""From a formula to a sum of terms, each of which is a statement about the values of the random variables."""

import operator
from dataclasses import dataclass, replace
from typing import Any

import sympy as sp
import z3

from moqref_derivations import FORMULAS, events
from moqref_derivations import notation as n
from moqref_derivations.quantity import Quantity, Rest
from moqref_derivations.record import IDS, cases
from moqref_derivations.steps import DERIVATIONS

from .poisson_terms import is_analytic, recognise
from .world import RATE, Expression, Path, Scope, Unsupported, World, Y, depends, is_exact, simplified, solver

# What a proof can take as given.
POISSON = "The demand of t periods is Poisson with mean λ t."
GAMMA = "The upper tail of a Poisson law is the regularised incomplete gamma function."
INDEPENDENT = "The demands of different periods are independent and have the same law, so that D^s + D^t is D^(s+t)."
STATE = "α is a law on the states, and the position Y is independent of the demand after it."
THINNING = "Each demand is retailer i's with probability λ_i/λ_0, independently of all else."
CONVERGE = "The infinite sums in the derivation's own steps converge."
CUT = "Each series that is cut has a rest within the bound that stands beside it."


@dataclass(frozen=True)
class Draw:
    """The demand at a site in so many periods, whichever these will be. One that `follows_y` is likely the first."""

    site: Expression
    periods: Expression
    value: Expression
    follows_y: bool = False


@dataclass(frozen=True)
class Divisor:
    """A quantity with its scope, when it is known to be `positive`, and the `cases` in which a term is divided by it.

    Those depend on the parameters and the arguments alone.
    """

    key: str
    value: tuple[sp.Expr, Scope]
    positive: Expression
    cases: Path


@dataclass(frozen=True)
class Term:
    """The mean of `factor` where all `guards` hold, summed over all values of the `indices`, over the `divisors`.

    `uses` names the random variables that it reads itself, and `times` are the moments at which it reads them.
    """

    factor: Expression
    guards: Path = ()
    indices: Path = ()
    draws: tuple[Draw, ...] = ()
    uses: frozenset[str] = frozenset()
    times: Path = ()
    divisors: tuple[Divisor, ...] = ()

    def __mul__(self, other: "Term") -> "Term":
        for one, two in ((self, other), (other, self)):
            if one.uses & (two.uses | {_demand_at(draw.site) for draw in two.draws}):
                raise Unsupported("the formula is not linear in a law")
        draws = self.draws + other.draws
        if any("Y" in term.uses and not term.draws for term in (self, other)):
            draws = tuple(replace(draw, follows_y=True) for draw in draws)
        return Term(
            self.factor * other.factor,
            self.guards + other.guards,
            self.indices + other.indices,
            draws,
            self.uses | other.uses,
            self.times + other.times,
            self.divisors + other.divisors,
        )

    def substituted(self, *pairs: tuple[Expression, Expression]) -> "Term":
        def put(e: Expression) -> Expression:
            return z3.substitute(e, *pairs)

        return replace(
            self,
            factor=put(self.factor),
            guards=tuple(map(put, self.guards)),
            draws=tuple(replace(draw, periods=put(draw.periods)) for draw in self.draws),
            times=tuple(map(put, self.times)),
        )


def _demand_at(site: Expression) -> str:
    return f"demand {simplified(site).sexpr()}"


ONE = z3.IntVal(1)


class Expander:
    """Writes each quantity out by the form in which it is evaluated, down to the laws of Y and of demand.

    The quantities in `for_any` stay unknown functions. `given` collects the facts that the translation rests on, and
    `lemmas` the formulas that it takes by their meaning.
    """

    def __init__(self, world: World, for_any: tuple[Any, ...]) -> None:
        self.world, self.for_any = world, for_any
        self.given: set[str] = set()
        self.lemmas: set[str] = set()
        self._possible = solver(*world.facts)

    def expand(self, e: sp.Expr, scope: Scope, path: Path) -> list[Term]:
        if is_exact(e):
            return [] if e == 0 else [Term(self.world.exact(e, scope, path))]
        if isinstance(e, sp.Add):
            return [term for part in e.args for term in self.expand(part, scope, path)]
        if isinstance(e, sp.Mul) or is_analytic(e):
            return self._product(e, scope, path)
        if isinstance(e, sp.Pow):
            return self._power(e, scope, path)
        if isinstance(e, sp.Sum):
            return self._sum(e, scope, path)
        if isinstance(e, sp.Piecewise):
            return [
                replace(term, guards=term.guards + own)
                for value, own in self.world.cases(e, scope, path)
                if self.may(*path, *own)
                for term in self.expand(value, scope, (*path, *own))
            ]
        if isinstance(e, events.Pr | events.Mean):
            return [self._event(e, scope, path)]
        if isinstance(e, Quantity):
            return self._quantity(e, scope, path)
        raise Unsupported(f"{type(e).__name__} is not translated")

    def _quantity(self, e: Quantity, scope: Scope, path: Path) -> list[Term]:
        if isinstance(e, Rest):
            self.given.add(CUT)
            return []
        arguments = [self.world.whole(part, scope, path) for part in e.args]
        if type(e) is n.stationary:
            self.given.add(STATE)
            self.lemmas.add("states-closed")
            return [Term(ONE, (arguments[0] == Y,), uses=frozenset({"Y"}))]
        if type(e) in self.for_any:
            unknown = z3.Function(type(e).__name__, z3.IntSort(), z3.RealSort())
            return [Term(unknown(*arguments), times=(arguments[0] + 1,))]
        formula = FORMULAS[IDS[type(e)]]
        inner = dict(zip(formula.symbols, arguments, strict=True))
        if not formula.expression.has(type(e)):
            return self.expand(formula.expression, inner, path)
        # A formula that uses itself cannot be written out. Its meaning serves, which its own derivation must show.
        if formula.id not in DERIVATIONS:
            raise Unsupported(f"{formula.id} uses itself")
        self.lemmas.add(formula.id)
        self.world.require(path, self.world.domain(formula, inner))
        meaning = next(DERIVATIONS[formula.id].steps()).expression
        if meaning.has(type(e)):
            raise Unsupported(f"{formula.id} uses itself")
        return self.expand(meaning, inner, path)

    def _event(self, e: sp.Expr, scope: Scope, path: Path) -> Term:
        (inside,), whole = e.args, self.world.whole
        value = self.world.exact(inside, scope, path)
        uses = {_demand_at(whole(part.args[0], scope, path)) for part in e.atoms(events.total, events.passage)}
        uses |= {"own"} if e.has(events.own) else set()
        if e.has(events.Y):
            uses.add("Y")
            self.given.add(STATE)
        times = [part.args[1] for part in e.atoms(events.total)]
        for relation in (relation for relation in e.atoms(sp.Rel) if relation.has(events.passage)):
            times += [side + 1 for side in relation.args if not side.has(events.passage)]
        term = Term(ONE, (value,)) if isinstance(e, events.Pr) else Term(value)
        return replace(term, uses=frozenset(uses), times=tuple(whole(t, scope, path) for t in sorted(times, key=str)))

    def _sum(self, e: sp.Sum, scope: Scope, path: Path) -> list[Term]:
        indices: Path = ()
        inside: Path = ()
        for symbol, first, last in reversed(e.limits):
            self.world.indices.append(index := z3.FreshInt(symbol.name))
            for limit, relation, endless in ((first, operator.ge, -sp.oo), (last, operator.le, sp.oo)):
                if limit.has(n.demand_cut, n.horizon):
                    self.given.add(CUT)
                elif limit is not endless:
                    inside += (relation(index, self.world.whole(limit, scope, (*path, *inside))),)
            scope, indices = scope | {symbol: index}, (*indices, index)
        terms = self.expand(e.function, scope, (*path, *inside))
        if any(index.sexpr() in divisor.key for term in terms for divisor in term.divisors for index in indices):
            raise Unsupported("a divisor depends on an index")
        return [replace(term, guards=term.guards + inside, indices=term.indices + indices) for term in terms]

    def may(self, *conditions: Expression) -> bool:
        """False only if the conditions cannot hold together."""
        return bool(self._possible.check(z3.And(*conditions)) != z3.unsat)

    def _power(self, e: sp.Pow, scope: Scope, path: Path) -> list[Term]:
        """The reciprocal of a probability or a rate that cannot be zero."""
        base = e.base
        if e.exp != -1 or type(base) not in (n.units_per_period, n.at_least):
            raise Unsupported(f"{e} is not linear")
        arguments = [self.world.whole(part, scope, path) for part in base.args]
        if type(base) is n.units_per_period:  # some demand leads to an order that covers any position up to the top
            positive = arguments[0] <= self.world.exact(n.top(), {}, ())
            self.lemmas.add("position-rate")
        else:
            positive = z3.And(RATE(arguments[0]) > 0, arguments[1] > 0)
        self.world.require(path, positive)
        cases = tuple(condition for condition in path if not any(depends(condition, k) for k in self.world.indices))
        key = f"{type(base).__name__}({', '.join(simplified(argument).sexpr() for argument in arguments)})"
        return [Term(ONE, divisors=(Divisor(key, (base, scope), positive, cases),))]

    def _product(self, e: sp.Expr, scope: Scope, path: Path) -> list[Term]:
        factors = list(sp.Mul.make_args(e))
        analytic = sp.Mul(*filter(is_analytic, factors))
        others = [factor for factor in factors if not is_analytic(factor)]
        terms = [Term(ONE)]
        if analytic != 1:
            holder = next((f for f in others if any(map(is_analytic, sp.preorder_traversal(f)))), None)
            if holder is None:
                terms = [self._probability(analytic, scope, path)]
            else:
                others[others.index(holder)] = _pushed_into(holder, analytic)
        elif biased := self._times_its_mean(e, scope, path):
            return biased
        for factor in others:
            own = self.expand(factor, scope, path)
            terms = [term * other for term in terms for other in own]
        return terms

    def _probability(self, product: sp.Expr, scope: Scope, path: Path) -> Term:
        found, world = recognise(product), self.world
        for part in _exact_parts(product):  # recognising it may have cancelled a divisor
            world.exact(part, scope, path)
        for need in found.needs:
            world.require(path, world.exact(need, scope, path))
        site = world.site(found.site, scope, path)
        size, k = (world.whole(part, scope, path) for part in (found.size, found.k))
        factor, relation = world.exact(found.factor, scope, path), getattr(operator, found.relation)
        if found.law == "share":
            self.given.add(THINNING)
            return Term(factor, (relation(world.stream(events.own, site)(size), k),), uses=frozenset({"own"}))
        self.given |= {POISSON} if found.relation == "eq" else {POISSON, GAMMA}
        value = z3.FreshInt("d")
        return Term(factor, (relation(value, k),), draws=(Draw(site, size, value),))

    def _times_its_mean(self, e: sp.Expr, scope: Scope, path: Path) -> list[Term]:
        """For a Poisson law with mean m, m P(D in A) is the mean of D where D - 1 is in A."""
        for law in (factor for factor in sp.Mul.make_args(e) if type(factor) in (n.demand, n.at_least)):
            rest = e / (law * n.rate(law.args[0]) * law.args[1])
            if rest.is_Integer:
                site = self.world.site(law.args[0], scope, path)
                periods, k = (self.world.whole(part, scope, path) for part in law.args[1:])
                self.lemmas.add(IDS[type(law)])
                self.world.require(path, periods >= 0)
                value = z3.FreshInt("d")
                event = value - 1 == k if type(law) is n.demand else value - 1 >= k
                return [Term(int(rest) * value, (event,), draws=(Draw(site, periods, value),))]
        return []


def _exact_parts(e: sp.Basic) -> list[sp.Basic]:
    return [e] if is_exact(e) else [own for part in e.args for own in _exact_parts(part)]


def _pushed_into(holder: sp.Expr, factor: sp.Expr) -> sp.Expr:
    """The product, with the factor moved inside a sum or cases, where it can meet the rest of its probability."""
    if isinstance(holder, sp.Add):
        return sp.Add(*(factor * part for part in holder.args))
    if isinstance(holder, sp.Piecewise):
        return cases(*((factor * value, condition) for value, condition in holder.args))
    if isinstance(holder, sp.Sum) and not factor.has(*holder.variables):
        return sp.Sum(factor * holder.function, *holder.limits)
    raise Unsupported(f"{factor} stands apart from {holder}")
