"""Expanding a formula into a sum of terms, each of which is the mean of a statement about the random variables."""

import operator
from collections.abc import Callable, Sequence
from dataclasses import replace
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

from .congruence import uncut_limit
from .poisson_terms import is_analytic, recognise_probability
from .terms import Divisor, RandomFactor, Stretch, Term
from .translator import Translator, unknown_function
from .world import (
    FIRST_DEMAND,
    FIRST_PERIOD,
    OCCURS,
    ONE,
    RATE,
    ZERO,
    Expression,
    Expressions,
    Scope,
    Unsupported,
    Y,
    depends,
    is_exact,
    largest,
    simplified,
    solver,
)

# Each law of demand has its own formulas for these quantities. All other proofs use only what the quantities mean, and
# so hold for any law.
LAW_QUANTITIES = (n.demand, n.at_least, n.shortfall)
# Multiplying out a product of sums can give very many terms. Past this number the proof is given up, to save time.
MOST_TERMS = 300
# Places in a derivation. The first step says what the formula means.
FIRST_STEP = 0
LAST_STEP = -1

StepsOf = Callable[[str], Sequence[Step]]


class Expander:
    """Expands a SymPy formula into a list of `Term`s whose sum it is.

    A term is a factor times the indicator of its guards, which are Z3 conditions, averaged over demand and perhaps
    summed over indices. Each named quantity, such as `demand(i, t, k)`, is written out by its formula, until only
    probabilities and means of the starting position Y and of demand are left. In every method, `scope` maps SymPy
    symbols to Z3 expressions, and `conditions` are the Z3 conditions of the enclosing cases and sums. What cannot be
    expanded raises Unsupported.

    An obligation is a condition that Z3 must prove later, such as that a divisor is positive. A path is one outcome of
    all demand, and a stretch is a run of its periods or of its demands. `given` collects the texts of the facts that
    the expansion takes for granted. `lemmas` collects a pair (formula id, place of a step) for each formula that was
    replaced by a step of its derivation, which must then be proved too.
    """

    def __init__(
        self, translator: Translator, step: Step, steps_of: StepsOf, being_derived: tuple[str, Expressions] | None
    ) -> None:
        """Prepare to expand formulas according to the hints of `step`, which say how to read certain quantities.

        `steps_of` returns the steps of a formula's derivation from its id. `being_derived` is the id and the Z3
        arguments of the formula whose derivation is being checked, if any. That formula may be used by induction.
        """
        self.translator = translator
        self.step = step
        self.steps_of = steps_of
        self.being_derived = being_derived
        self.given: set[str] = set()
        self.lemmas: set[tuple[str, int]] = set()
        self._solver = solver(*translator.facts)

    def expand(self, expression: sp.Expr, scope: Scope, conditions: Expressions) -> list[Term]:
        """Return terms whose sum is the expression. The list is empty for zero."""
        if is_exact(expression):
            return [] if expression == 0 else [Term(self.translator.translate(expression, scope, conditions))]
        if isinstance(expression, sp.Add):
            return [term for part in expression.args for term in self.expand(part, scope, conditions)]
        if isinstance(expression, sp.Mul) or is_analytic(expression):
            return self._expand_product(expression, scope, conditions)
        if isinstance(expression, sp.Pow):
            return self._expand_reciprocal(expression, scope, conditions)
        if isinstance(expression, sp.Sum):
            return self._expand_sum(expression, scope, conditions)
        if isinstance(expression, sp.Piecewise):
            return self._expand_piecewise(expression, scope, conditions)
        if isinstance(expression, events.Pr | events.Mean):
            return [self._expectation_term(expression, scope, conditions)]
        if isinstance(expression, Quantity):
            return self._expand_quantity(expression, scope, conditions)
        raise Unsupported(f"{type(expression).__name__} is not translated")

    def may_hold(self, *conditions: Expression) -> bool:
        """Return False if Z3 shows that the conditions cannot all hold in the model, and True otherwise."""
        return bool(self._solver.check(z3.And(*conditions)) != z3.unsat)

    def _expand_piecewise(self, piecewise: sp.Piecewise, scope: Scope, conditions: Expressions) -> list[Term]:
        """Return the terms of every case that can occur, each with the condition of its case added to its guards."""
        terms = []
        for value, case in self.translator.branches(piecewise, scope, conditions):
            if self.may_hold(*conditions, *case):
                for term in self.expand(value, scope, (*conditions, *case)):
                    terms.append(replace(term, guards=term.guards + case))
        return terms

    def _expand_quantity(self, quantity: Quantity, scope: Scope, conditions: Expressions) -> list[Term]:
        """Return the terms of a named quantity, usually by expanding the formula by which it is evaluated.

        The stationary probability α_y becomes 1{Y = y}, and `Rest`, the part that a truncated series leaves out, is
        dropped. The step's hints may ask to read a quantity as an unknown function, or by the first or last step of its
        derivation.
        """
        kind: Any = type(quantity)
        if kind is Rest:
            self.given.add(facts.CUT)
            return []
        arguments = tuple(self.translator.translate_whole(part, scope, conditions) for part in quantity.args)
        if kind is n.stationary:
            self.given.add(facts.STATE)
            self.lemmas.add(("states-closed", FIRST_STEP))
            return [Term(ONE, (arguments[0] == Y,), reads_y=True)]
        if kind in self.step.for_any:
            function = unknown_function(kind.__name__, len(arguments))
            return [Term(function(*arguments), times=(arguments[0] + 1,) if kind is n.unit_cost else ())]
        if kind not in IDS:
            raise Unsupported(f"{kind.__name__} has no formula")
        formula = FORMULAS[IDS[kind]]
        formula_scope = dict(zip(formula.symbols, arguments, strict=True))
        if kind in self.step.conclusions:
            return self._expand_derivation_step(formula, LAST_STEP, formula_scope, conditions)
        # A recursive formula cannot be written out. Its meaning serves instead, which its derivation must justify.
        if kind in (*LAW_QUANTITIES, *self.step.meanings) or formula.expression.has(kind):
            return self._expand_derivation_step(formula, FIRST_STEP, formula_scope, conditions)
        return self.expand(formula.expression, formula_scope, conditions)

    def _expand_derivation_step(
        self, formula: Formula, place: int, scope: Scope, conditions: Expressions
    ) -> list[Term]:
        """Return the terms of the step at index `place` of a formula's derivation, to be used instead of the formula.

        The arguments in `scope` must be in the formula's domain, which becomes an obligation. The step is noted as a
        lemma, unless it is the meaning of the very formula being derived: that is a use by induction, so the arguments
        must also be at least 0 and have a smaller sum.
        """
        if not self.steps_of(formula.id) or formula.each_retailer not in (sp.true, self.translator.each_retailer):
            raise Unsupported(f"{formula.id} is not known to hold here")
        expression = self.steps_of(formula.id)[place].expression
        if expression.has(type(formula.defines)):
            raise Unsupported(f"{formula.id} uses itself")
        self.translator.require(conditions, self.translator.domain(formula, scope))
        derived_id, derived_arguments = self.being_derived or (None, ())
        if formula.id == derived_id and place == FIRST_STEP:
            # The hypothesis of an induction is available only for smaller arguments. So the base is checked too.
            is_smaller = z3.Sum([ZERO, *scope.values()]) < z3.Sum([ZERO, *derived_arguments])
            self.translator.require(conditions, z3.And(is_smaller, *(argument >= 0 for argument in scope.values())))
            self.given.add(facts.INDUCTION)
        else:
            self.lemmas.add((formula.id, place))
        return self.expand(expression, scope, conditions)

    def _expectation_term(self, expectation: sp.Expr, scope: Scope, conditions: Expressions) -> Term:
        """Return the single term for a probability `Pr(event)` or a `Mean(value)`, on a new stretch of the demand path.

        The event, or each indicator in the value, becomes a guard. The rest of the value becomes the factor.
        """
        (inside,) = expectation.args
        scope = scope | {FIRST_PERIOD: z3.FreshInt("period"), FIRST_DEMAND: z3.FreshInt("demand")}
        parts = [Indicator(inside)] if isinstance(expectation, events.Pr) else sp.Mul.make_args(inside)
        translate = self.translator.translate
        guards = tuple(translate(part.args[0], scope, conditions) for part in parts if isinstance(part, Indicator))
        values = [translate(part, scope, conditions) for part in parts if not isinstance(part, Indicator)]
        reads_y = expectation.has(*OF_THE_START)
        if reads_y:
            self.given.add(facts.STATE)
        random_factors: tuple[RandomFactor, ...] = ()
        if expectation.has(*OF_THE_PATH):
            random_factors = (self._random_factor(expectation, scope, conditions),)
        factor = reduce(operator.mul, values) if values else ONE
        return Term(factor, guards, random_factors=random_factors, reads_y=reads_y)

    def _random_factor(self, expectation: sp.Expr, scope: Scope, conditions: Expressions) -> RandomFactor:
        """Return which periods and which demands of the path a probability or a mean depends on.

        The stretch of periods has a fixed length if only the total demands of non-random numbers of periods are used.
        The stretch of demands has one if that length follows from Y and the demand of each period.
        """
        translate_whole = self.translator.translate_whole
        variables = sorted(expectation.atoms(*OF_THE_PATH), key=sp.default_sort_key)
        of_periods = [variable for variable in variables if isinstance(variable, events.total | events.passage)]
        of_retailers = [
            variable for variable in variables if not translate_whole(variable.args[0], scope, conditions).eq(ZERO)
        ]

        period_counts = [
            variable.args[1]
            for variable in of_periods
            if isinstance(variable, events.total) and not _is_random(variable.args[1])
        ]
        periods_are_bounded = len(period_counts) == len(of_periods)
        period_counts += _periods_that_decide_passages(expectation)
        times = tuple(translate_whole(count, scope, conditions) for count in period_counts)
        periods = None
        if of_periods:
            self.given.add(facts.INDEPENDENT)
            length = self._maximum(times, conditions) if periods_are_bounded else None
            periods = Stretch(scope[FIRST_PERIOD], length)

        demands = None
        if of_retailers:
            self.given.add(facts.THINNING)
            demand_counts = [
                events.total(0, variable.args[1]) if isinstance(variable, events.total) else variable.args[1]
                for variable in of_retailers
            ]
            all_are_counts = all(isinstance(variable, events.total | events.own) for variable in of_retailers)
            demands_are_bounded = all_are_counts and not sp.Tuple(*demand_counts).has(*of_retailers)
            sizes = (ZERO, *(translate_whole(count, scope, conditions) for count in dict.fromkeys(demand_counts)))
            length = self._maximum(sizes, conditions) if demands_are_bounded else None
            demands = Stretch(scope[FIRST_DEMAND], length)
        return RandomFactor(periods, demands, times, expectation.has(*OF_THE_START))

    def _maximum(self, values: Expressions, conditions: Expressions) -> Expression:
        """Return the maximum of some Z3 values, leaving out each that never exceeds another under the conditions."""
        candidates: list[Expression] = []
        for value in values:
            if all(self.may_hold(*conditions, value > candidate) for candidate in candidates):
                survivors = [candidate for candidate in candidates if self.may_hold(*conditions, candidate > value)]
                candidates = [value, *survivors]
        return largest(candidates)

    def _expand_sum(self, series: sp.Sum, scope: Scope, conditions: Expressions) -> list[Term]:
        """Return the terms of a sum's body, each with the sum's indices added and with its limits added as guards.

        A series that is cut off for numerical evaluation is treated as the whole infinite series.
        """
        translate_whole = self.translator.translate_whole
        indices: Expressions = ()
        within_limits: Expressions = ()
        endless_indices: Expressions = ()
        for symbol, first, last in reversed(series.limits):  # SymPy lists the outermost sum last.
            index = z3.FreshInt(symbol.name)
            self.translator.indices.append(index)
            for written_limit, relation, infinity in ((first, operator.ge, -sp.oo), (last, operator.le, sp.oo)):
                limit = uncut_limit(written_limit, infinity)
                if limit != written_limit:
                    self.given.add(facts.CUT)
                if limit is infinity:
                    self.given.add(facts.CONVERGE)
                    endless_indices += (index,)
                else:
                    within_limits += (relation(index, translate_whole(limit, scope, (*conditions, *within_limits))),)
            scope = scope | {symbol: index}
            indices += (index,)
        terms = self.expand(series.function, scope, (*conditions, *within_limits))
        divisors = [divisor for term in terms for divisor in term.divisors]
        if any(index.sexpr() in divisor.key for divisor in divisors for index in indices):
            raise Unsupported("a divisor depends on an index")
        return [
            replace(
                term,
                guards=term.guards + within_limits,
                indices=term.indices + indices,
                endless_indices=term.endless_indices + endless_indices,
            )
            for term in terms
        ]

    def _expand_reciprocal(self, power: sp.Pow, scope: Scope, conditions: Expressions) -> list[Term]:
        """Return a list of one term, 1 with a divisor, for the power 1/ρ(p) or 1/P(D ≥ k). No other is supported.

        ρ(p) is the mean number of units per period ordered at position p, and D is the demand of some periods at one
        installation. That the divisor is positive becomes an obligation.
        """
        base = power.base
        if power.exp != -1 or type(base) not in (n.units_per_period, n.at_least):
            raise Unsupported(f"{power} is not linear")
        arguments = [self.translator.translate_whole(part, scope, conditions) for part in base.args]
        if type(base) is n.units_per_period:
            is_positive = OCCURS(arguments[0])
            self.lemmas.add(("position-rate", FIRST_STEP))
        else:
            site, periods, k = arguments
            # Only k <= 1 is safe, since under some laws a period never has a demand of two.
            is_positive = z3.And(RATE(site) > 0, periods > 0, k <= 1)
        self.translator.require(conditions, is_positive)
        free_of_indices = tuple(
            condition
            for condition in conditions
            if not any(depends(condition, index) for index in self.translator.indices)
        )
        key = f"{type(base).__name__}({', '.join(simplified(argument).sexpr() for argument in arguments)})"
        return [Term(ONE, divisors=(Divisor(key, base, scope, is_positive, free_of_indices),))]

    def _expand_product(self, product: sp.Expr, scope: Scope, conditions: Expressions) -> list[Term]:
        """Return the terms of a product, by expanding each factor and multiplying out.

        Factors such as exponentials, factorials and variable powers are taken together as one written-out Poisson or
        binomial probability.
        """
        factors = sp.Mul.make_args(product)
        analytic_part = sp.Mul(*filter(is_analytic, factors))
        plain_factors = [factor for factor in factors if not is_analytic(factor)]
        terms = [Term(ONE)]
        if analytic_part == 1:
            poisson_terms = self._expand_probability_times_mean(product, scope, conditions)
            if poisson_terms:
                return poisson_terms
        else:
            # The rest of the probability may be inside another factor, such as a sum.
            container = next(filter(_contains_analytic, plain_factors), None)
            if container is None:
                terms = [self._written_out_probability_term(analytic_part, scope, conditions)]
            else:
                plain_factors[plain_factors.index(container)] = _multiply_inside(container, analytic_part)
        for factor in plain_factors:
            factor_terms = self.expand(factor, scope, conditions)
            if len(terms) * len(factor_terms) > MOST_TERMS:
                raise Unsupported("there are too many terms")
            terms = [term * factor_term for term in terms for factor_term in factor_terms]
        return terms

    def _written_out_probability_term(self, product: sp.Expr, scope: Scope, conditions: Expressions) -> Term:
        """Return the term for a Poisson or binomial probability that is written out, such as exp(−λt) (λt)^k / k!.

        The conditions under which the product equals that probability become obligations.
        """
        probability = recognise_probability(product)
        translator = self.translator
        # Recognising the product may have cancelled a divisor. Translating the parts obliges it to be nonzero.
        for part in _exact_parts(product):
            translator.translate(part, scope, conditions)
        for requirement in probability.requirements:
            translator.require(conditions, translator.translate(requirement, scope, conditions))
        if probability.law == "binomial":
            variable = events.own(probability.site, probability.size)
            self.given.add(facts.THINNING)
        else:
            variable = events.total(probability.site, probability.size)
            self.given.add(facts.POISSON)
            if probability.relation != "eq":
                self.given.add(facts.GAMMA)
        event = events.Pr(sp.Rel(variable, probability.k, probability.relation, evaluate=False))
        coefficient = Term(translator.translate(probability.coefficient, scope, conditions))
        return coefficient * self._expectation_term(event, scope, conditions)

    def _expand_probability_times_mean(self, product: sp.Expr, scope: Scope, conditions: Expressions) -> list[Term]:
        """Return one term for an integer multiple of λt P(D = k) or of λt P(D ≥ k), and none for any other product.

        D is the demand of t periods, and is taken to be Poisson with mean λt. Then λt P(D in A) = E[D 1{D − 1 in A}].
        The term is that mean, in a list. The list is empty for any other product.
        """
        for probability in sp.Mul.make_args(product):
            if type(probability) not in (n.demand, n.at_least):
                continue
            site, periods, k = probability.args
            multiple = product / (probability * n.rate(site) * periods)
            if multiple.is_Integer:
                self.given.add(facts.POISSON)
                self.lemmas.add((IDS[type(probability)], FIRST_STEP))
                demand = events.total(site, periods)
                event = sp.Eq(demand - 1, k) if type(probability) is n.demand else demand - 1 >= k
                return [self._expectation_term(events.Mean(multiple * demand * Indicator(event)), scope, conditions)]
        return []


def _is_random(expression: sp.Basic) -> bool:
    """Return whether an expression contains a random variable: a starting position, or one of the demand path."""
    return bool(expression.has(*OF_THE_START, *OF_THE_PATH))


def _periods_that_decide_passages(expectation: sp.Expr) -> list[sp.Expr]:
    """Return t + 1 for each comparison, in an expression, of a non-random t with the period T in which a demand comes.

    Periods are numbered from 0, so the first t + 1 of them decide a comparison such as T ≤ t.
    """
    counts = []
    for relation in sorted(expectation.atoms(sp.Rel), key=sp.default_sort_key):
        if relation.has(events.passage):
            counts += [side + 1 for side in relation.args if not _is_random(side)]
    return counts


def _contains_analytic(expression: sp.Basic) -> bool:
    """Return whether an expression has, at any depth, a part such as an exponential, factorial or variable power."""
    return any(map(is_analytic, sp.preorder_traversal(expression)))


def _exact_parts(expression: sp.Basic) -> list[sp.Basic]:
    """Return the largest subexpressions that are plain whole or rational arithmetic, such as −λt in exp(−λt)."""
    if is_exact(expression):
        return [expression]
    return [part for argument in expression.args for part in _exact_parts(argument)]


def _multiply_inside(container: sp.Expr, factor: sp.Expr) -> sp.Expr:
    """Return `factor * container`, with the factor moved into each term of an Add or Sum, or each case of a Piecewise.

    Raise Unsupported for any other container, and for a Sum whose index occurs in the factor.
    """
    if isinstance(container, sp.Add):
        return sp.Add(*(factor * part for part in container.args))
    if isinstance(container, sp.Piecewise):
        return cases(*((factor * value, condition) for value, condition in container.args))
    if isinstance(container, sp.Sum) and not factor.has(*container.variables):
        return sp.Sum(factor * container.function, *container.limits)
    raise Unsupported(f"{factor} stands apart from {container}")
