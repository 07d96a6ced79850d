"""This module does the algebra behind closed forms. It runs the formula records with SymPy expressions as numbers.

Throughout, `alpha` is a list with one symbol α_y for the stationary probability of each state y, from S_0 up. D is the
warehouse's demand in one period, and R is the position that an order of more than M restores.
"""

from dataclasses import replace
from fractions import Fraction
from functools import cache, partial
from typing import Any

import sympy as sp
from sympy.polys.matrices import DomainMatrix

from moqref._engines.compiler.arithmetics import exact
from moqref._engines.compiler.compiled_model import CompiledModel
from moqref._engines.compiler.runtime import Undefined
from moqref._model.demand import DemandLaw
from moqref._model.instance import Instance, Site, sites
from moqref_derivations import FORMULAS, notation
from moqref_derivations.machinery.quantity import Rest
from moqref_derivations.machinery.record import cases

# The symbols in which general terms are written: a position p, and a demand k.
POSITION = sp.Symbol("p", integer=True)
K = sp.Symbol("k")


def with_symbols(instance: Instance) -> tuple[Instance, dict[sp.Symbol, sp.Rational]]:
    """Return the instance with symbols for its rates and costs, and a dictionary of the number that each replaces.

    The symbols are lambda_i, h_i and p_i. Levels, lead times and M stay numbers.
    """
    values: dict[sp.Symbol, sp.Rational] = {}
    law: Any = instance.warehouse.demand

    def new_symbol(name: str, value: Fraction) -> Any:
        """Return a positive symbol of this name, and record the number that it stands for."""
        symbol = sp.Symbol(name, positive=True)
        values[symbol] = sp.Rational(value.numerator, value.denominator)
        return symbol

    def symbolic_rate(i: int, site: Site) -> Any:
        """Return the symbol lambda_i for the demand rate of installation i, or lambda_0 if it has all the demand.

        The rate stays a number if it is zero, or if a table of demand fixes it.
        """
        if law.is_finite or not site.demand_rate:
            return site.demand_rate
        subscript = 0 if site.demand_rate == law.mean else i
        return new_symbol(f"lambda_{subscript}", site.demand_rate)

    total_demand = law if law.is_finite else law.with_mean(symbolic_rate(0, instance.warehouse))
    symbolic_sites: list[Any] = []
    for i, site in enumerate(sites(instance)):
        rate = symbolic_rate(i, site)
        has_customers = i > 0 or not instance.retailers
        backlog = new_symbol(f"p_{i}", site.backlog_cost) if has_customers else Fraction(0)
        holding = new_symbol(f"h_{i}", site.holding_cost)
        symbolic_sites.append(
            replace(site, demand_rate=rate, holding_cost=holding, backlog_cost=backlog, total_demand=total_demand)
        )
    warehouse, *retailers = symbolic_sites
    return replace(instance, warehouse=warehouse, retailers=tuple(retailers)), values


def _exact_model(instance: Instance, stationary: list[Any]) -> CompiledModel:
    """Return a model whose formulas give exact SymPy expressions, in terms of these stationary probabilities."""
    # These records are normally evaluated as series with a bound on the rest. Their stated forms are finite sums.
    series_ids = ["law-bi", *(id for id in instance.warehouse.demand.records if FORMULAS[id].expression.has(Rest))]
    return CompiledModel(instance, exact(), stationary, {id: FORMULAS[id].stated for id in series_ids})


def stationary_weights(instance: Instance, alpha: list[sp.Symbol]) -> list[sp.Expr]:
    """Return a solution of Eq. (1) up to a factor: one weight for each state, in proportion to its probability.

    The weights are polynomials in the demand rate and P(D = 0), with no common divisor. `alpha` has a symbol for each
    unknown probability. If the solution is not unique up to a factor, `Undefined` is raised.
    """
    plain_model = _exact_model(instance, alpha)
    polynomial_model = _exact_model(instance, alpha)
    z = sp.Dummy()  # stands for P(D = 0) where that is irrational, so that the equations are polynomial
    no_demand = plain_model["demand"](0, 1, 0)
    rate = exact().number(instance.warehouse.demand_rate)
    if not no_demand.is_Rational:
        demand = cache(lambda _i, _t, k: z * sp.expand(sp.powsimp(plain_model["demand"](0, 1, k) / no_demand)))
        polynomial_model.provide("demand", demand)
        polynomial_model.provide("demand-tail", lambda i, t, k: sp.Add(1, *(-demand(i, t, j) for j in range(k))))

    # Each balance equation is linear in the unknowns, so its derivatives are a row of the system's matrix.
    states = instance.warehouse.states
    balances = [polynomial_model["eq-1"](y) - alpha_y for y, alpha_y in zip(states, alpha, strict=True)]
    ring = sp.QQ[(z, *rate.free_symbols)]
    rows = [[ring.from_sympy(balance.diff(alpha_y)) for alpha_y in alpha] for balance in balances]
    _common_divisor, null_space = DomainMatrix(rows, (len(rows), len(rows)), ring).nullspace().primitive()
    solutions = null_space.to_list()
    if len(solutions) != 1:
        raise Undefined(f"Eq. (1) has {len(solutions)} solutions")
    return [ring.to_sympy(weight).xreplace({z: no_demand}) for weight in solutions[0]]


class AbbreviatedModel:
    """The exact formulas of an instance, with the short symbols d_k for P(D = k) and t_k for P(D >= k) in one period.

    Attributes:
        formulas: The compiled model whose results are written in those symbols.
        abbreviations: The full expression of each symbol that has been used so far.
    """

    def __init__(self, instance: Instance, alpha: list[sp.Symbol]) -> None:
        """Set up the formulas in terms of `alpha`, which has a symbol for the stationary probability of each state."""
        self._unabbreviated = _exact_model(instance, alpha)
        self.formulas = _exact_model(instance, alpha)
        self.abbreviations: dict[sp.Symbol, sp.Expr] = {}
        self.formulas.provide("demand", partial(self._abbreviate, "demand", "d"))
        self.formulas.provide("demand-tail", partial(self._abbreviate, "demand-tail", "t"))

    def _abbreviate(self, id: str, letter: str, *arguments: int) -> sp.Expr:
        """Return a symbol, such as d_3, for the formula `id` at the arguments (i, t, k), and record its full value.

        The formula is P(D_i^t = k) or P(D_i^t >= k). The symbol is the letter with the subscript k. A value of 0 or 1
        gets no symbol, and is returned as it is.
        """
        value = self._unabbreviated[id](*arguments)
        if value in (0, 1):
            return value
        symbol = sp.Symbol(f"{letter}_{arguments[-1]}")
        self.abbreviations[symbol] = value
        return symbol


def general_demand_terms(law: DemandLaw) -> tuple[sp.Expr, sp.Expr]:
    """Return two expressions in the symbol k for one period's demand: P(D = k) for k >= 0, and P(D >= k) for k >= 1."""
    number = exact().number
    if law.is_finite:
        probabilities = list(map(number, law.probabilities))
        term_cases = [(p, sp.Eq(K, k)) for k, p in enumerate(probabilities) if p]
        tail_cases = [(sum(probabilities[k:]), k >= K) for k, p in enumerate(probabilities) if p and k]
        return cases(*term_cases, (0, True)), cases(*tail_cases, (0, True))

    def first_case(id: str) -> sp.Expr:
        """Return the first case of the piecewise demand formula `id`, for one period of this law, in the symbol k.

        The formula is P(D = k) or P(D >= k) under the law of demand, and its first case is the general one.
        """
        i, t, k = FORMULAS[id].symbols
        values = {notation.rate(i): law.mean, notation.variance_to_mean(i): law.variance_to_mean, t: 1, k: K}
        return FORMULAS[id].stated.args[0].expr.xreplace({old: number(new) for old, new in values.items()})

    term = first_case(law.records.demand)
    if law.is_poisson:
        return term, first_case(law.records.tail)
    j = sp.Symbol("j", integer=True)
    return term, 1 - sp.Sum(term.xreplace({K: j}), (j, 0, K - 1))


def law_of_low_positions(instance: Instance, alpha: list[sp.Symbol], demand_tail: sp.Expr) -> sp.Expr:
    """Return P(P_0 = p) as one expression in the symbol p, which holds for every p <= R - M.

    R is the position that a large order restores, `alpha` has the symbols of the stationary probabilities, and
    `demand_tail` is P(D >= k) in the symbol k. A unit is ordered at such a position p just when demand takes the
    position below min(p, S_0). So the result is Σ_y α_y P(D >= y - min(p, S_0) + 1) / λ_0.
    """
    warehouse = instance.warehouse
    is_never_above_level = warehouse.reset - warehouse.moq <= warehouse.level
    threshold = POSITION if is_never_above_level else sp.Min(POSITION, warehouse.level)
    terms = [
        alpha_y * demand_tail.subs(K, y - threshold + 1) for y, alpha_y in zip(warehouse.states, alpha, strict=True)
    ]
    return sp.Add(*terms) / exact().number(warehouse.demand_rate)


def at_position(general_term: sp.Expr, position: int) -> sp.Expr:
    """Return an expression in the symbol p at p = `position`, with sums and incomplete gamma functions written out."""
    without_gamma = general_term.replace(sp.lowergamma, lambda k, x: exact().lowergamma(k.subs(POSITION, position), x))
    return without_gamma.subs(POSITION, position).doit()


def _cost_given_state(instance: Instance, state: int, symbolic: bool) -> sp.Expr:
    """Return the exact cost per period if the stationary law gave this one state the probability 1.

    The expression is expanded, unless `symbolic` says that the instance's rates and costs are symbols.
    """
    point_mass = [sp.Integer(y == state) for y in instance.warehouse.states]
    cost = _exact_model(instance, point_mass)["lead-time-cost"]()
    return cost if symbolic else sp.expand(cost)


def total_cost(instance: Instance, alpha: list[sp.Symbol], symbolic: bool) -> sp.Expr:
    """Return the exact cost per period as Σ_y α_y c_y, where `alpha` has the symbols of the stationary probabilities.

    The cost is linear in the stationary law, and c_y is the cost given the state y. `symbolic` says whether the
    instance's rates and costs are symbols.
    """
    states = instance.warehouse.states
    terms = [alpha_y * _cost_given_state(instance, y, symbolic) for y, alpha_y in zip(states, alpha, strict=True)]
    return sp.Add(*terms)
