"""From a formula to a sum of terms, each of which is a statement about the values of the random variables."""

import operator
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from typing import Any

import sympy as sp
import z3

from moqref_derivations import FORMULAS, events, facts
from moqref_derivations import notation as n
from moqref_derivations.events import OF_THE_PATH, OF_THE_START
from moqref_derivations.machinery.quantity import Indicator, Quantity, Rest
from moqref_derivations.machinery.record import IDS, Formula, cases
from moqref_derivations.machinery.steps import Step

from .congruence import uncut
from .poisson_terms import is_analytic, recognise
from .world import (
    FIRST_DEMAND,
    FIRST_PERIOD,
    OCCURS,
    ONE,
    RATE,
    ZERO,
    Expression,
    Path,
    Scope,
    Unsupported,
    World,
    Y,
    depends,
    is_exact,
    largest,
    simplified,
    solver,
)

# Each law of demand has records of its own for these. Everything else knows them only by what they mean.
OF_THE_LAW = (n.demand, n.at_least, n.shortfall)
MOST_TERMS = 300


@dataclass(frozen=True)
class Stretch:
    """A part of the path that begins at `start`, whatever that will be. Its `length` is None if it has no fixed end."""

    start: Expression
    length: Expression | None


@dataclass(frozen=True)
class Draw:
    """What one probability or mean reads: the demand of some `periods`, and to whom some `demands` belong.

    It looks at the demand so far at these `times` after its start. One that `follows_y` is likely the first.
    """

    periods: Stretch | None
    demands: Stretch | None
    times: Path
    follows_y: bool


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

    Its `draws` read stretches of the path that do not overlap, so they are independent. At most one factor reads Y.
    The indices that run without end are also listed in `endless`, and stay there when their sums are carried out.
    """

    factor: Expression
    guards: Path = ()
    indices: Path = ()
    draws: tuple[Draw, ...] = ()
    reads_y: bool = False
    times: Path = ()
    divisors: tuple[Divisor, ...] = ()
    endless: Path = ()

    def __mul__(self, other: "Term") -> "Term":
        if self.reads_y and other.reads_y:
            raise Unsupported("the formula is not linear in α")
        draws = self.draws + other.draws
        if any(term.reads_y and not term.draws for term in (self, other)):
            draws = tuple(replace(draw, follows_y=True) for draw in draws)
        return Term(
            other.factor if self.factor is ONE else self.factor if other.factor is ONE else self.factor * other.factor,
            self.guards + other.guards,
            self.indices + other.indices,
            draws,
            self.reads_y or other.reads_y,
            self.times + other.times,
            self.divisors + other.divisors,
            self.endless + other.endless,
        )

    def substituted(self, *pairs: tuple[Expression, Expression]) -> "Term":
        def put(e: Expression) -> Expression:
            return z3.substitute(e, *pairs)

        guards = (put(z3.And(*self.guards)),) if self.guards else ()
        return replace(self, factor=put(self.factor), guards=guards, times=tuple(map(put, self.times)))


StepsOf = Callable[[str], Sequence[Step]]


class Expander:
    """Writes each quantity out by the form in which it is evaluated, down to the laws of Y and of demand.

    The `step` says which quantities are read in another way. `given` collects the facts that the translation rests
    on, and `lemmas` each formula that it takes by a step of its derivation, with the place of that step. `recursion`
    is the formula whose own derivation is being checked, with its arguments.
    """

    def __init__(self, world: World, step: Step, steps_of: StepsOf, recursion: tuple[str, Path] | None) -> None:
        self.world, self.step, self.steps_of, self.recursion = world, step, steps_of, recursion
        self.given: set[str] = set()
        self.lemmas: set[tuple[str, int]] = set()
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
        kind: Any = type(e)
        if kind is Rest:
            self.given.add(facts.CUT)
            return []
        arguments = tuple(self.world.whole(part, scope, path) for part in e.args)
        if kind is n.stationary:
            self.given.add(facts.STATE)
            self.lemmas.add(("states-closed", 0))
            return [Term(ONE, (arguments[0] == Y,), reads_y=True)]
        if kind in self.step.for_any:
            unknown = z3.Function(kind.__name__, *(z3.IntSort() for _ in arguments), z3.RealSort())
            return [Term(unknown(*arguments), times=(arguments[0] + 1,) if kind is n.unit_cost else ())]
        if kind not in IDS:
            raise Unsupported(f"{kind.__name__} has no formula")
        formula = FORMULAS[IDS[kind]]
        inner = dict(zip(formula.symbols, arguments, strict=True))
        if kind in self.step.conclusions:
            return self._by_step(formula, -1, inner, path)
        # A formula that uses itself cannot be written out. Its meaning serves, which its own derivation must show.
        if kind in (*OF_THE_LAW, *self.step.meanings) or formula.expression.has(kind):
            return self._by_step(formula, 0, inner, path)
        return self.expand(formula.expression, inner, path)

    def _by_step(self, formula: Formula, place: int, scope: Scope, path: Path) -> list[Term]:
        if not self.steps_of(formula.id) or formula.each_retailer not in (sp.true, self.world.each_retailer):
            raise Unsupported(f"{formula.id} is not known to hold here")
        expression = self.steps_of(formula.id)[place].expression
        if expression.has(type(formula.defines)):
            raise Unsupported(f"{formula.id} uses itself")
        self.world.require(path, self.world.domain(formula, scope))
        if self.recursion and self.recursion[0] == formula.id and place == 0:
            # The hypothesis of an induction, which is there only for smaller arguments. So the base is checked too.
            smaller = z3.Sum([ZERO, *scope.values()]) < z3.Sum([ZERO, *self.recursion[1]])
            self.world.require(path, z3.And(smaller, *(argument >= 0 for argument in scope.values())))
            self.given.add(facts.INDUCTION)
        else:
            self.lemmas.add((formula.id, place))
        return self.expand(expression, scope, path)

    def _event(self, e: sp.Expr, scope: Scope, path: Path) -> Term:
        (inside,) = e.args
        scope = scope | {FIRST_PERIOD: z3.FreshInt("period"), FIRST_DEMAND: z3.FreshInt("demand")}
        factors = [Indicator(inside)] if isinstance(e, events.Pr) else sp.Mul.make_args(inside)
        guards = tuple(self.world.exact(f.args[0], scope, path) for f in factors if isinstance(f, Indicator))
        values = [self.world.exact(f, scope, path) for f in factors if not isinstance(f, Indicator)]
        if e.has(*OF_THE_START):
            self.given.add(facts.STATE)
        draws = (self._draw(e, scope, path),) if e.has(*OF_THE_PATH) else ()
        factor = reduce(operator.mul, values) if values else ONE
        return Term(factor, guards, draws=draws, reads_y=e.has(*OF_THE_START))

    def _draw(self, e: sp.Expr, scope: Scope, path: Path) -> Draw:
        """Given Y and the demand of each period, a stretch of demands must have a fixed end, or be the last."""
        parts = sorted(e.atoms(*OF_THE_PATH), key=sp.default_sort_key)
        timed = [part for part in parts if isinstance(part, events.total | events.passage)]
        shared = [part for part in parts if not self.world.whole(part.args[0], scope, path).eq(ZERO)]
        ends = [part.args[1] for part in timed if isinstance(part, events.total) and not _is_random(part.args[1])]
        counts = [events.total(0, p.args[1]) if isinstance(p, events.total) else p.args[1] for p in shared]
        periods_end, demands_end = len(ends) == len(timed), not sp.Tuple(*counts).has(*shared)
        demands_end = demands_end and all(isinstance(part, events.total | events.own) for part in shared)
        for relation in sorted(e.atoms(sp.Rel), key=sp.default_sort_key):
            ends += [side + 1 for side in relation.args if relation.has(events.passage) and not _is_random(side)]
        times = tuple(self.world.whole(end, scope, path) for end in ends)
        periods = demands = None
        if timed:
            self.given.add(facts.INDEPENDENT)
            periods = Stretch(scope[FIRST_PERIOD], self._latest(times, path) if periods_end else None)
        if shared:
            self.given.add(facts.THINNING)
            sizes = (ZERO, *(self.world.whole(count, scope, path) for count in dict.fromkeys(counts)))
            demands = Stretch(scope[FIRST_DEMAND], self._latest(sizes, path) if demands_end else None)
        return Draw(periods, demands, times, e.has(*OF_THE_START))

    def _latest(self, ends: Path, path: Path) -> Expression:
        """Their maximum, without those that are never the largest."""
        kept: list[Expression] = []
        for end in ends:
            if all(self.may(*path, end > other) for other in kept):
                kept = [end, *(other for other in kept if self.may(*path, other > end))]
        return largest(kept)

    def _sum(self, e: sp.Sum, scope: Scope, path: Path) -> list[Term]:
        indices: Path = ()
        inside: Path = ()
        unbounded: Path = ()
        for symbol, first, last in reversed(e.limits):
            self.world.indices.append(index := z3.FreshInt(symbol.name))
            for limit, relation, endless in ((first, operator.ge, -sp.oo), (last, operator.le, sp.oo)):
                if (end := uncut(limit, endless)) != limit:
                    self.given.add(facts.CUT)
                if end is endless:
                    self.given.add(facts.CONVERGE)
                    unbounded += (index,)
                else:
                    inside += (relation(index, self.world.whole(end, scope, (*path, *inside))),)
            scope, indices = scope | {symbol: index}, (*indices, index)
        terms = self.expand(e.function, scope, (*path, *inside))
        if any(index.sexpr() in divisor.key for term in terms for divisor in term.divisors for index in indices):
            raise Unsupported("a divisor depends on an index")
        return [
            replace(term, guards=term.guards + inside, indices=term.indices + indices, endless=term.endless + unbounded)
            for term in terms
        ]

    def may(self, *conditions: Expression) -> bool:
        """False only if the conditions cannot hold together."""
        return bool(self._possible.check(z3.And(*conditions)) != z3.unsat)

    def _power(self, e: sp.Pow, scope: Scope, path: Path) -> list[Term]:
        """The reciprocal of a probability or a rate that cannot be zero."""
        base = e.base
        if e.exp != -1 or type(base) not in (n.units_per_period, n.at_least):
            raise Unsupported(f"{e} is not linear")
        arguments = [self.world.whole(part, scope, path) for part in base.args]
        if type(base) is n.units_per_period:
            positive = OCCURS(arguments[0])
            self.lemmas.add(("position-rate", 0))
        else:  # under some laws a period never has a demand of two
            positive = z3.And(RATE(arguments[0]) > 0, arguments[1] > 0, arguments[2] <= 1)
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
            if len(terms) * len(own) > MOST_TERMS:
                raise Unsupported("there are too many terms")
            terms = [term * other for term in terms for other in own]
        return terms

    def _probability(self, product: sp.Expr, scope: Scope, path: Path) -> Term:
        found, world = recognise(product), self.world
        for part in _exact_parts(product):  # recognising it may have cancelled a divisor
            world.exact(part, scope, path)
        for need in found.needs:
            world.require(path, world.exact(need, scope, path))
        variable = events.own if found.law == "share" else events.total
        event = events.Pr(sp.Rel(variable(found.site, found.size), found.k, found.relation, evaluate=False))
        if found.law == "share":
            self.given.add(facts.THINNING)
        else:
            self.given |= {facts.POISSON} if found.relation == "eq" else {facts.POISSON, facts.GAMMA}
        return Term(world.exact(found.factor, scope, path)) * self._event(event, scope, path)

    def _times_its_mean(self, e: sp.Expr, scope: Scope, path: Path) -> list[Term]:
        """For a Poisson law with mean m, m P(D in A) is the mean of D where D - 1 is in A."""
        for law in (factor for factor in sp.Mul.make_args(e) if type(factor) in (n.demand, n.at_least)):
            site, periods, k = law.args
            rest, value = e / (law * n.rate(site) * periods), events.total(site, periods)
            if rest.is_Integer:
                self.given.add(facts.POISSON)
                self.lemmas.add((IDS[type(law)], 0))
                event = sp.Eq(value - 1, k) if type(law) is n.demand else value - 1 >= k
                return [self._event(events.Mean(rest * value * Indicator(event)), scope, path)]
        return []


def _is_random(e: sp.Basic) -> bool:
    return bool(e.has(*OF_THE_START, *OF_THE_PATH))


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
