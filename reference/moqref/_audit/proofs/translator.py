"""Translating whole or rational SymPy expressions, and conditions, into Z3's."""

import operator
from collections.abc import Callable, Iterator
from functools import reduce
from typing import Any

import sympy as sp
import z3
from sympy.core.function import AppliedUndef

from moqref_derivations import FORMULAS, events
from moqref_derivations import notation as n
from moqref_derivations.machinery.quantity import Indicator, Quantity
from moqref_derivations.machinery.record import IDS, Formula
from moqref_derivations.machinery.steps import Proposition

from .demand_path import LARGEST, NTH_OWN, OWN, PASSAGE, SITE, TOTAL, applications, instantiate, path_laws
from .world import (
    FIRST_DEMAND,
    FIRST_PERIOD,
    OCCURS,
    RATE,
    RETAILER_FACTS,
    SITE_PARAMETERS,
    VALUES,
    WAREHOUSE_FACTS,
    Y_ABOVE,
    ZERO,
    Expression,
    Expressions,
    N,
    Scope,
    Unsupported,
    Y,
    is_exact,
    largest,
    simplified,
    smallest,
    solver,
)

# A power is written out as a product, so the exponent is limited to keep the solver's polynomials small.
LARGEST_EXPONENT = 8

# The lowest and the highest value of each kind of argument. None means that there is no such limit.
_RANGES = {
    "site": (0, n.N),
    "retailer": (1, n.N),
    "state": (n.S_0, n.top()),
    "count": (0, None),
    "position": (None, n.top()),
    "whole": (None, None),
}
_START_POSITIONS = {events.Y: Y, events.Y_above: Y_ABOVE}
_RELATIONS = {
    "==": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}
# How to apply each SymPy operation to a list of Z3 operands.
_OPERATIONS: dict[Any, Callable[[list[Expression]], Expression]] = {
    sp.Add: lambda operands: reduce(operator.add, operands),
    sp.Mul: lambda operands: reduce(operator.mul, operands),
    sp.Max: largest,
    sp.Min: smallest,
    sp.Abs: lambda operands: largest([operands[0], -operands[0]]),
    sp.floor: lambda operands: z3.ToInt(_as_real(operands[0])),
    sp.ceiling: lambda operands: -z3.ToInt(-_as_real(operands[0])),
    sp.And: lambda operands: z3.And(*operands),
    sp.Or: lambda operands: z3.Or(*operands),
    sp.Implies: lambda operands: z3.Implies(*operands),
    sp.Not: lambda operands: z3.Not(*operands),
    sp.KroneckerDelta: lambda operands: z3.If(operands[0] == operands[1], 1, 0),
    Indicator: lambda operands: z3.If(operands[0], 1, 0),
}


class Translator:
    """Translates SymPy expressions into Z3 expressions for one question to the solver.

    In every method, `scope` maps SymPy symbols to the Z3 expressions that stand for them, and `conditions` are the Z3
    conditions under which the expression is evaluated, such as those of the enclosing cases and sums. A site is the
    warehouse (0) or a retailer (1 to N). A path of demand is one outcome of it: how many demands each period has, and
    which retailer each belongs to.

    `facts` are what the solver may assume. `obligations` collects what must hold for the translated expressions to have
    a value, such as that a divisor is not zero. `indices` collects the variables of the sums met so far.
    """

    def __init__(self, each_retailer: sp.Basic = sp.true) -> None:
        """Start with the model's facts, and assume that every retailer i meets the condition `each_retailer`."""
        self.each_retailer = each_retailer
        self.obligations: list[Expression] = []
        self.indices: list[Expression] = []
        # The value, the obligations and the arguments of each whole quantity that has been translated.
        self._quantities: dict[tuple[Any, ...], tuple[Expression, list[Expression], list[Expression]]] = {}
        self.facts = [WAREHOUSE_FACTS, self.translate(n.top(), {}, ()) >= Y]
        is_retailer = z3.And(SITE >= 1, SITE <= N)
        extra_condition = self.translate(each_retailer, {n.i: SITE}, (is_retailer,))
        self._retailer_facts = z3.Implies(is_retailer, z3.And(RETAILER_FACTS, extra_condition))

    def require(self, conditions: Expressions, requirement: Expression) -> None:
        """Add the obligation that `requirement` holds wherever all the `conditions` do."""
        self.obligations.append(z3.Implies(z3.And(*conditions), requirement) if conditions else requirement)

    def domain(self, formula: Formula | Proposition, scope: Scope) -> Expression:
        """Return the Z3 condition that a formula's arguments are in their ranges and that its assumptions hold."""
        in_range: list[Expression] = []
        for symbol, kind in formula.ranges.items():
            low, high = (None if end is None else self.translate(sp.S(end), {}, ()) for end in _RANGES[kind])
            if low is not None:
                in_range.append(scope[symbol] >= low)
            if high is not None:
                in_range.append(scope[symbol] <= high)
            if kind == "position":
                in_range.append(OCCURS(scope[symbol]))
        return z3.And(*in_range, self.translate(formula.assumptions, scope, tuple(in_range)))

    def translate(self, expression: sp.Basic, scope: Scope, conditions: Expressions) -> Expression:
        """Return the Z3 form of a whole or rational expression, or of a condition. Raise Unsupported for any other."""
        if expression.is_Atom:
            return _translate_atom(expression, scope)
        if isinstance(expression, sp.Piecewise):
            return self._translate_piecewise(expression, scope, conditions)
        if isinstance(expression, events.OF_THE_PATH):
            return self._translate_random_variable(expression, scope, conditions)
        if isinstance(expression, n.largest_demand):
            return LARGEST
        if isinstance(expression, AppliedUndef | n.variance_to_mean):
            arguments = [self.translate_whole(part, scope, conditions) for part in expression.args]
            return unknown_function(type(expression).__name__, len(arguments))(*arguments)
        if isinstance(expression, events.occurs):
            return z3.If(OCCURS(self.translate_whole(expression.args[0], scope, conditions)), 1, 0)
        if type(expression) in SITE_PARAMETERS:
            return SITE_PARAMETERS[type(expression)](self._translate_site(expression.args[0], scope, conditions))
        if isinstance(expression, sp.ITE):
            return self.translate(expression.to_nnf(), scope, conditions)
        if isinstance(expression, sp.Heaviside):
            return self.translate(expression.rewrite(sp.Piecewise), scope, conditions)
        if type(expression) in IDS and expression.kind == "whole":
            return self._translate_whole_quantity(expression, scope, conditions)
        if isinstance(expression, sp.Pow) and expression.exp.is_Integer and abs(expression.exp) <= LARGEST_EXPONENT:
            return self._translate_power(expression, scope, conditions)
        operands = []
        if is_exact(expression):
            operands = [self.translate(part, scope, conditions) for part in expression.args]
        return _apply_operation(expression, operands)

    def translate_whole(self, expression: sp.Basic, scope: Scope, conditions: Expressions) -> Expression:
        """Return the Z3 form of an expression that must be a whole number. Raise Unsupported if it is not one."""
        value = self.translate(expression, scope, conditions)
        if not z3.is_int(value):
            raise Unsupported(f"{expression} is not whole")
        return value

    def branches(
        self, piecewise: sp.Piecewise, scope: Scope, conditions: Expressions
    ) -> Iterator[tuple[sp.Expr, Expressions]]:
        """Yield each SymPy value of a Piecewise, with the Z3 conditions that its case holds and no earlier case does.

        After the last one, add the obligation that some case holds.
        """
        earlier_cases_fail: Expressions = ()
        for value, case in piecewise.args:
            case_holds = self.translate(case, scope, (*conditions, *earlier_cases_fail))
            yield value, (*earlier_cases_fail, case_holds)
            earlier_cases_fail += (z3.Not(case_holds),)
        self.require(conditions, z3.Not(z3.And(*earlier_cases_fail)))

    def solver_for(self, statement: Expression) -> z3.Solver:
        """Return a solver that looks for parameters and a path of demand, within the model, that make a statement true.

        If its `check()` is unsat, the statement is false throughout the model.
        """
        question = simplified(z3.And(statement, *self.facts))
        return solver(question, *self._laws_for(question))

    def _laws_for(self, statement: Expression) -> list[Expression]:
        """Return the model's facts about the path of demand and the retailers, at the arguments in a Z3 statement."""
        arguments_by_name = applications(statement)
        sites = []
        for function in (*SITE_PARAMETERS.values(), OWN, NTH_OWN):
            sites += [arguments[0] for arguments in arguments_by_name[function.name()]]
        laws = path_laws(arguments_by_name)
        distinct_sites = {site.get_id(): (site,) for site in sites if not site.eq(ZERO)}
        return laws + instantiate(self._retailer_facts, (SITE,), distinct_sites.values())

    def _translate_site(self, expression: sp.Basic, scope: Scope, conditions: Expressions) -> Expression:
        """Return the Z3 form of a site's number, and add the obligation that it is between 0 and N."""
        site = self.translate_whole(expression, scope, conditions)
        if expression != 0:
            self.require(conditions, z3.And(site >= 0, site <= N))
        return site

    def _translate_piecewise(self, piecewise: sp.Piecewise, scope: Scope, conditions: Expressions) -> Expression:
        """Return a Piecewise as nested Z3 if-then-else expressions, and add the obligation that some case holds."""
        branches = [
            (self.translate(value, scope, (*conditions, *case)), z3.And(*case))
            for value, case in self.branches(piecewise, scope, conditions)
        ]
        result, _ = branches[-1]
        for value, is_taken in reversed(branches[:-1]):
            result = z3.If(is_taken, value, result)
        return result

    def _translate_power(self, power: sp.Pow, scope: Scope, conditions: Expressions) -> Expression:
        """Return a power with a fixed whole exponent as a Z3 product, or as one over a product.

        A negative exponent adds the obligation that the product is not zero.
        """
        product = z3.Product([self.translate(power.base, scope, conditions)] * abs(int(power.exp)))
        if power.exp < 0:
            self.require(conditions, product != 0)
            return 1 / _as_real(product)
        return product

    def _translate_whole_quantity(self, quantity: Quantity, scope: Scope, conditions: Expressions) -> Expression:
        """Return the Z3 form of a named whole quantity, such as the highest position, by writing out its formula.

        The result is remembered for these arguments. The formula's obligations are added at each use.
        """
        formula = FORMULAS[IDS[type(quantity)]]
        arguments = [self.translate_whole(part, scope, conditions) for part in quantity.args]
        key = (type(quantity), *(argument.get_id() for argument in arguments))
        if key not in self._quantities:
            outer_obligations = self.obligations
            self.obligations = []
            try:
                value = self.translate_whole(formula.expression, dict(zip(formula.symbols, arguments, strict=True)), ())
                # The arguments are kept because Z3 reuses the id of an expression that has been dropped.
                self._quantities[key] = (value, self.obligations, arguments)
            finally:
                self.obligations = outer_obligations
        value, obligations, _ = self._quantities[key]
        for obligation in obligations:
            self.require(conditions, obligation)
        return value

    def _translate_random_variable(self, variable: sp.Basic, scope: Scope, conditions: Expressions) -> Expression:
        """Return the Z3 form of a random variable of the demand path: `total`, `own`, `nth_own` or `passage`.

        In turn these are a site's demand in t periods, its part of r demands, the number among all demands of its m-th,
        and the period in which its m-th comes. Periods and demands are counted from the start of the stretch of the
        path that the scope names, or else from the start of the path. At site 0, the warehouse, every demand counts.
        """
        site = self._translate_site(variable.args[0], scope, conditions)
        argument = self.translate_whole(variable.args[1], scope, conditions)
        first_period = scope.get(FIRST_PERIOD, ZERO)
        first_demand = scope.get(FIRST_DEMAND, ZERO)
        is_warehouse = site.eq(ZERO)

        if isinstance(variable, events.total | events.own):
            if isinstance(variable, events.total):
                self.require(conditions, argument >= 0)
                demands = TOTAL(first_period + argument) - TOTAL(first_period)
            else:
                demands = largest([argument, ZERO])
            if is_warehouse:
                return demands
            return OWN(site, first_demand + demands) - OWN(site, first_demand)

        # The variable is about the site's m-th demand, which would never come if the site had no demand.
        self.require(conditions, z3.Or(argument <= 0, RATE(site) > 0))
        demand_number = argument if is_warehouse else NTH_OWN(site, OWN(site, first_demand) + argument) - first_demand
        if isinstance(variable, events.nth_own):
            return z3.If(argument <= 0, 0, demand_number)
        return z3.If(argument <= 0, -1, PASSAGE(TOTAL(first_period) + demand_number) - first_period)


def unknown_function(name: str, argument_count: int) -> z3.FuncDeclRef:
    """Return a Z3 function from whole numbers to a real number, about whose values the solver knows nothing."""
    return z3.Function(name, *(z3.IntSort() for _ in range(argument_count)), z3.RealSort())


def _as_real(number: Expression) -> Expression:
    """Return a Z3 number with the type Real, converting it if it has the type Int."""
    return z3.ToReal(number) if number.is_int() else number


def _translate_atom(atom: sp.Basic, scope: Scope) -> Expression:
    """Return the Z3 form of a rational number, a truth value or a symbol.

    A symbol must be in the scope, a parameter, or a starting position such as Y. Otherwise raise Unsupported.
    """
    if atom.is_Rational:
        return z3.IntVal(int(atom)) if atom.is_Integer else z3.Q(atom.p, atom.q)
    if atom in (sp.true, sp.false):
        return z3.BoolVal(bool(atom))
    for known_symbols in (scope, VALUES, _START_POSITIONS):
        if atom in known_symbols:
            return known_symbols[atom]
    raise Unsupported(f"{atom} has no meaning here")


def _apply_operation(expression: sp.Basic, operands: list[Expression]) -> Expression:
    """Return the outermost operation of a SymPy expression, such as +, Max or <, applied to these Z3 operands.

    Raise Unsupported if there are no operands, or if the operation has no translation.
    """
    if operands and expression.is_Relational:
        return _RELATIONS[expression.rel_op](*operands)
    if operands and isinstance(expression, sp.Mod):
        modulus = expression.args[1]
        if operands[0].is_int() and modulus.is_Integer and modulus > 0:
            return operands[0] % operands[1]
    if not operands or type(expression) not in _OPERATIONS:
        raise Unsupported(f"{type(expression).__name__} is not translated")
    return _OPERATIONS[type(expression)](operands)
