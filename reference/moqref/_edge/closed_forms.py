"""Exact expressions: the same formulas, run in SymPy's own arithmetic."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cache, partial
from itertools import groupby
from typing import Any

import sympy as sp
from sympy.polys.matrices import DomainMatrix

from moqref._engines.compiler.arithmetics import exact
from moqref._engines.compiler.compiled_model import CompiledModel
from moqref._engines.compiler.runtime import Undefined
from moqref._model import limits
from moqref._model.demand import DemandLaw
from moqref._model.errors import InputError
from moqref._model.instance import Instance, Site, retailer_name, site_field, sites
from moqref._model.numbers import spelling
from moqref._model.public import public
from moqref._model.text import printable
from moqref._results.documents import Document, to_json
from moqref._results.typesetting import Equation, Matrix, Sheet, as_document, as_latex, as_text
from moqref_derivations import FORMULAS, notation
from moqref_derivations.machinery.quantity import Rest
from moqref_derivations.machinery.record import cases

SOLVED_STATES, LISTED_STATES, COSTED_RETAILERS, COSTED_LEVEL = 8, 24, 6, 24
Entry = tuple[Any, ...]  # the id of a formula, and its arguments
Confirm = Callable[[dict[Entry, sp.Expr], list[sp.Symbol], dict[sp.Symbol, sp.Expr]], None]
POSITION, K = sp.Symbol("p", integer=True), sp.Symbol("k")


@public
@dataclass(frozen=True, repr=False)
class Derivation:
    """SymPy expressions. `values` maps each symbol to the instance's number; lambda_0 is the total rate.

    `positions` is the law of P_0, from the top down to where every order that reaches it has ended at the
    reset position. `positions_below` is its general term at each lower position p, and `positions_rest` their sum.
    What is too large to give is None, and `notes` says why. `demand` is the law, as an instance gives it.
    """

    states: list[int]
    transition_matrix: sp.ImmutableMatrix
    stationary: sp.ImmutableMatrix | None
    positions: dict[int, sp.Expr] | None
    positions_below: sp.Expr | None
    positions_rest: sp.Expr | None
    total_cost: sp.Expr | None
    values: dict[sp.Symbol, sp.Rational]
    notes: list[str]
    _sheet: Sheet = field(compare=False)
    demand: Document = field(default_factory=dict)

    def to_dict(self) -> Document:
        def text(e: sp.Expr | None) -> str | None:
            return None if e is None else str(e)

        rows = self.positions and [{"position": p, "probability": str(law)} for p, law in self.positions.items()]
        return {
            "states": self.states,
            "transition_matrix": [list(map(str, row)) for row in self.transition_matrix.tolist()],
            "stationary": None if self.stationary is None else list(map(str, self.stationary)),
            "positions": rows,
            "positions_below": text(self.positions_below),
            "positions_rest": text(self.positions_rest),
            "total_cost": text(self.total_cost),
            "values": {str(symbol): str(value) for symbol, value in self.values.items()},
            "notes": self.notes,
            "demand": self.demand,
        }

    def to_json(self) -> str:
        return to_json(self.to_dict())

    def to_latex(self, *, document: bool = False) -> str:
        """An `aligned` environment for use in math mode, or a whole document."""
        return as_document(self._sheet) if document else as_latex(self._sheet)

    def _repr_latex_(self) -> str:
        return f"$${self.to_latex()}$$"

    def __repr__(self) -> str:
        return as_text(self._sheet)


def _require_possible(instance: Instance) -> None:
    sizes = [("states (moq, or more below the edge)", len(instance.warehouse.states), limits.DERIVE_MATRIX)]
    law = instance.warehouse.demand
    if law.is_finite:
        sizes.append(("demand: entries of the table", len(law.weights), limits.DERIVE_MATRIX))
        sizes.append(("demand: digits of a probability", len(str(sum(law.weights))), limits.DERIVE_DIGITS))
    for index, site in enumerate(sites(instance)):
        numbers = [
            site.holding_cost,
            site.backlog_cost,
            *([] if law.most else [site.demand_rate, law.variance_to_mean]),
        ]
        longest = max(len(spelling(x)) + abs(len(str(x.numerator)) - len(str(x.denominator))) for x in numbers)
        sizes.append((f"{site_field(instance, index)}: digits of a rate or cost", longest, limits.DERIVE_DIGITS))
    for what, size, limit in sizes:
        if size > limit:
            raise InputError(
                f"{instance.source}: {what}: {size} is past derive's limit of {limit}; "
                "derive --formula transition-matrix gives the matrix for all sizes"
            )


def _left_out(instance: Instance) -> dict[str, str]:
    """The parts that are too large, each with the reason."""
    states, highest = len(instance.warehouse.states), max(abs(site.level) for site in sites(instance))
    reasons = {}
    if states > SOLVED_STATES:
        reasons["stationary"] = f"Eq. (1) is solved for at most {SOLVED_STATES} states, and there are {states}."
    if states > LISTED_STATES:
        reasons["positions"] = f"The law of P_0 and the cost are listed for at most {LISTED_STATES} states."
    elif len(instance.retailers) > COSTED_RETAILERS or highest > COSTED_LEVEL:
        reasons["cost"] = (
            f"The cost is given for at most {COSTED_RETAILERS} retailers, and levels within {COSTED_LEVEL} of zero."
        )
    return reasons


def _with_symbols(instance: Instance) -> tuple[Instance, dict[sp.Symbol, sp.Rational]]:
    values: dict[sp.Symbol, sp.Rational] = {}

    def symbol(name: str, value: Fraction) -> Any:
        values[sp.Symbol(name, positive=True)] = sp.Rational(value.numerator, value.denominator)
        return sp.Symbol(name, positive=True)

    def rate(i: int, site: Site) -> Any:
        """A retailer with no demand, or with all of it, is a case of its own. A table fixes the mean."""
        if law.is_finite or not site.demand_rate:
            return site.demand_rate
        return symbol(f"lambda_{0 if site.demand_rate == law.mean else i}", site.demand_rate)

    def general(i: int, site: Site) -> Any:
        own = rate(i, site)
        backlog = symbol(f"p_{i}", site.backlog_cost) if i or not instance.retailers else Fraction(0)
        holding = symbol(f"h_{i}", site.holding_cost)
        return replace(site, demand_rate=own, holding_cost=holding, backlog_cost=backlog, total_demand=total)

    law: Any = instance.warehouse.demand
    total = law if law.is_finite else law.with_mean(rate(0, instance.warehouse))
    warehouse, *retailers = (general(i, site) for i, site in enumerate(sites(instance)))
    return replace(instance, warehouse=warehouse, retailers=tuple(retailers)), values


def _model(instance: Instance, law: list[Any]) -> CompiledModel:
    # These records are evaluated as series with a bound on the rest. Their stated forms are finite sums.
    series = ["law-bi", *(id for id in instance.warehouse.demand.records if FORMULAS[id].expression.has(Rest))]
    return CompiledModel(instance, exact(), law, {id: FORMULAS[id].stated for id in series})


def _weights(instance: Instance, unknowns: list[sp.Symbol]) -> list[sp.Expr]:
    """A solution of Eq. (1) up to a factor, as polynomials without common divisor in the rate and P(D = 0)."""
    numbers, model, z = _model(instance, unknowns), _model(instance, unknowns), sp.Dummy()
    none, rate = numbers["demand"](0, 1, 0), exact().number(instance.warehouse.demand_rate)
    if not none.is_Rational:
        term = cache(lambda _i, _t, k: z * sp.expand(sp.powsimp(numbers["demand"](0, 1, k) / none)))
        model.provide("demand", term)
        model.provide("demand-tail", lambda i, t, k: sp.Add(1, *(-term(i, t, j) for j in range(k))))
    balance = [model["eq-1"](y) - own for y, own in zip(instance.warehouse.states, unknowns, strict=True)]
    ring = sp.QQ[(z, *rate.free_symbols)]
    rows = [[ring.from_sympy(row.diff(own)) for own in unknowns] for row in balance]
    solutions = DomainMatrix(rows, (len(rows), len(rows)), ring).nullspace().primitive()[1].to_list()
    if len(solutions) != 1:
        raise Undefined(f"Eq. (1) has {len(solutions)} solutions")
    (weights,) = solutions
    return [ring.to_sympy(weight).xreplace({z: none}) for weight in weights]


class _Chances:
    """One period's demand by name: d_k for P(D = k), and t_k for P(D >= k). `values` has each name in use."""

    def __init__(self, instance: Instance, alpha: list[sp.Symbol]) -> None:
        self.written_out, self.named = _model(instance, alpha), _model(instance, alpha)
        self.values: dict[sp.Symbol, sp.Expr] = {}
        for id, letter in (("demand", "d"), ("demand-tail", "t")):
            self.named.provide(id, partial(self._name, id, letter))

    def _name(self, id: str, letter: str, *arguments: int) -> sp.Expr:
        value = self.written_out[id](*arguments)
        if value in (0, 1):
            return value
        self.values[symbol := sp.Symbol(f"{letter}_{arguments[-1]}")] = value
        return symbol


def _general_terms(law: DemandLaw) -> tuple[sp.Expr, sp.Expr]:
    """P(D = k) for k >= 0, and P(D >= k) for k >= 1, from the records of the law."""
    number = exact().number
    if law.is_finite:
        terms = list(map(number, law.probabilities))
        rows = [(p, sp.Eq(K, k)) for k, p in enumerate(terms) if p]
        tails = [(sum(terms[k:]), k >= K) for k, p in enumerate(terms) if p and k]
        return cases(*rows, (0, True)), cases(*tails, (0, True))

    def first_case(id: str) -> sp.Expr:
        i, t, k = FORMULAS[id].symbols
        given = {notation.rate(i): law.mean, notation.variance_to_mean(i): law.variance_to_mean, t: 1, k: K}
        return FORMULAS[id].stated.args[0].expr.xreplace({old: number(new) for old, new in given.items()})

    if law.is_poisson:
        return first_case(law.records.demand), first_case(law.records.tail)
    term, j = first_case(law.records.demand), sp.Symbol("j", integer=True)
    return term, 1 - sp.Sum(term.xreplace({K: j}), (j, 0, K - 1))


def _below_the_listed(instance: Instance, alpha: list[sp.Symbol], at_least: sp.Expr) -> sp.Expr:
    """P(P_0 = p) for p <= R - M. Each order from below min(p, S_0) then covers p, as in position-rate."""
    warehouse = instance.warehouse
    lowest = POSITION if warehouse.reset - warehouse.moq <= warehouse.level else sp.Min(POSITION, warehouse.level)
    terms = (own * at_least.subs(K, y - lowest + 1) for y, own in zip(warehouse.states, alpha, strict=True))
    return sp.Add(*terms) / exact().number(warehouse.demand_rate)


def _at(general: sp.Expr, position: int) -> sp.Expr:
    """The general term at one position, with its sums and the incomplete gamma function written out."""
    written_out = general.replace(sp.lowergamma, lambda k, x: exact().lowergamma(k.subs(POSITION, position), x))
    return written_out.subs(POSITION, position).doit()


def _cost_at(instance: Instance, state: int, symbolic: bool) -> sp.Expr:
    """The cost is linear in the stationary law."""
    cost = _model(instance, [sp.Integer(y == state) for y in instance.warehouse.states])["lead-time-cost"]()
    return cost if symbolic else sp.expand(cost)


def _line(name: str, value: sp.Expr, latex: str = "") -> Equation:
    return Equation((name, latex or sp.latex(sp.Symbol(name))), value)


def derive(instance: Instance, symbolic: bool, confirm: Confirm) -> Derivation:
    """`confirm` gets each form, the symbols of α, and the value of every other symbol."""
    _require_possible(instance)
    left_out = _left_out(instance)
    sheet: list[str | Equation | Matrix] = [
        f"retailer {i}: {printable(retailer_name(instance, i))}" for i in range(1, len(instance.retailers) + 1)
    ]
    demand = instance.warehouse.demand.to_dict()
    instance, values = _with_symbols(instance) if symbolic else (instance, {})
    warehouse = instance.warehouse
    states, (term, tail) = list(warehouse.states), _general_terms(warehouse.demand)
    rates = [retailer.demand_rate for retailer in instance.retailers if retailer.demand_rate]
    if symbolic and len(rates) > 1 and not warehouse.demand.most:
        sheet.append(_line("lambda_0", sp.Add(*rates)))

    alpha = [sp.Symbol(f"alpha_{y}") for y in states]
    chances = _Chances(instance, alpha)
    matrix = [[chances.named["transition-matrix"](a, b) for b in states] for a in states]
    sheet += ["A period has a demand of k with probability d_k, and one of k or more with probability t_k:"]
    sheet += [_line("d_k", term), _line("t_k", tail)]
    sheet += ["The transition matrix, from state a to state b:", Matrix(states, matrix), *left_out.values()]

    solved: dict[sp.Symbol, sp.Expr] = {}
    if "stationary" not in left_out:
        weights = _weights(instance, alpha)
        if sp.Add(*weights).xreplace(values).is_negative:
            weights = [-weight for weight in weights]
        solved = {own: weight / sp.Add(*weights) for own, weight in zip(alpha, weights, strict=True)}
        sheet += ["The stationary law:", _line("W", sp.Add(*weights))]
        sheet += [_line(own.name, weight / sp.Symbol("W")) for own, weight in zip(alpha, weights, strict=True)]

    positions, below, cost = {}, _below_the_listed(instance, alpha, tail), None
    highest_below = warehouse.reset - warehouse.moq
    if "positions" not in left_out:
        positions = {p: chances.named["position-law"](p) for p in range(states[-1], highest_below, -1)}
        sheet += ["The law of P_0 follows from the stationary law α."]
        for law, run in groupby(positions, positions.__getitem__):
            highest, *lower = run
            name = f"P(P_0 = {'p' if lower else highest})"
            which = f"each position p from {lower[-1]} to {highest}" if lower else f"position {highest}"
            sheet += [f"For {which}:", _line(name, law, name)]
        sheet += [f"For each position p ≤ {highest_below}:", _line("P(P_0 = p)", below, "P(P_0 = p)")]
    if not left_out.keys() & {"positions", "cost"}:
        cost = sp.Add(*(own * _cost_at(instance, y, symbolic) for y, own in zip(states, alpha, strict=True)))
        sheet += ["The cost per period:", _line("L", cost)]

    forms: dict[Entry, sp.Expr] = {("position-law", p): form for p, form in positions.items()}
    forms |= {("position-law", p): _at(below, p) for p in (highest_below, min(highest_below, states[0]) - 2)}
    forms |= {("transition-matrix", a, b): matrix[a - states[0]][b - states[0]] for a in states for b in states}
    forms |= {("eq-1", y): form for y, form in zip(states, solved.values(), strict=False)}
    forms |= {} if cost is None else {("lead-time-cost",): cost}
    confirm(forms, alpha, chances.values | values)

    law = {p: value.xreplace(chances.values | solved) for p, value in sorted(positions.items())}
    return Derivation(
        states=states,
        transition_matrix=sp.ImmutableMatrix(matrix).xreplace(chances.values),
        stationary=sp.ImmutableMatrix(list(solved.values())) if solved else None,
        positions=law if solved else None,
        positions_below=below.xreplace(solved) if solved else None,
        positions_rest=1 - sp.Add(*law.values()) if solved else None,
        total_cost=cost.xreplace(solved) if solved and cost is not None else None,
        values=values,
        notes=list(left_out.values()),
        _sheet=sheet,
        demand=demand,
    )
