"""Exact expressions: the same formulas, run in SymPy's own arithmetic."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import partial
from itertools import groupby
from typing import Any

import sympy as sp
from sympy.polys.matrices import DomainMatrix

from moqref_derivations import FORMULAS, notation

from .._base import limits
from .._base.documents import Document, to_json
from .._base.errors import InputError
from .._base.instance import Instance, Site, retailer_name, site_field, sites
from .._base.numbers import spelling
from .._base.text import printable
from .arithmetics import exact
from .model import Model
from .runtime import Undefined
from .typesetting import Equation, Matrix, Sheet, as_document, as_latex, as_text

SOLVED_STATES, LISTED_STATES, COSTED_RETAILERS, COSTED_LEVEL = 8, 24, 6, 24
Entry = tuple[Any, ...]  # the id of a formula, and its arguments
Confirm = Callable[[dict[Entry, sp.Expr], list[sp.Symbol], dict[sp.Symbol, sp.Expr]], None]
POSITION = sp.Symbol("p", integer=True)


@dataclass(frozen=True, repr=False)
class Derivation:
    """SymPy expressions. `values` maps each symbol to the instance's number; lambda_0 is the total rate.

    `positions` is the law of P_0, from the top down to where every order that reaches it has ended at the
    reset position. `positions_below` is its general term at each lower position p, and `positions_rest` their sum.
    What is too large to give is None, and `notes` says why.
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
    for index, site in enumerate(sites(instance)):
        numbers = (site.demand_rate, site.holding_cost, site.backlog_cost)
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

    def general(i: int, site: Site) -> Any:
        # A retailer with no demand, or with all of it, is a case of its own in the formulas.
        rate = site.demand_rate and symbol(
            f"lambda_{0 if site.demand_rate == instance.warehouse.demand_rate else i}", site.demand_rate
        )
        backlog = symbol(f"p_{i}", site.backlog_cost) if i or not instance.retailers else Fraction(0)
        holding = symbol(f"h_{i}", site.holding_cost)
        return replace(site, demand_rate=rate, holding_cost=holding, backlog_cost=backlog)

    warehouse, *retailers = (general(i, site) for i, site in enumerate(sites(instance)))
    return replace(instance, warehouse=warehouse, retailers=tuple(retailers)), values


def _weights(model: Model, unknowns: list[sp.Symbol]) -> list[sp.Expr]:
    """A solution of Eq. (1) up to a factor, as polynomials in the rate and exp(-rate) without common divisor."""
    rate, z = model.arithmetic.number(model.instance.warehouse.demand_rate), sp.Dummy()
    balance = [model["eq-1"](y) - own for y, own in zip(model.instance.warehouse.states, unknowns, strict=True)]
    ring = sp.QQ[(z, *rate.free_symbols)]
    rows = [[ring.from_sympy(row.diff(own).xreplace({sp.exp(-rate): z})) for own in unknowns] for row in balance]
    solutions = DomainMatrix(rows, (len(rows), len(rows)), ring).nullspace().primitive()[1].to_list()
    if len(solutions) != 1:
        raise Undefined(f"Eq. (1) has {len(solutions)} solutions")
    (weights,) = solutions
    return [ring.to_sympy(weight).xreplace({z: sp.exp(-rate)}) for weight in weights]


class _Chances:
    """One period's demand by name: d_k for P(D = k), and t_k for P(D >= k). `values` has each name in use."""

    def __init__(self, instance: Instance, alpha: list[sp.Symbol]) -> None:
        self.written_out, self.named = Model(instance, exact(), alpha), Model(instance, exact(), alpha)
        self.values: dict[sp.Symbol, sp.Expr] = {}
        for id, letter in (("demand", "d"), ("demand-tail", "t")):
            self.named.provide(id, partial(self._name, id, letter))

    def _name(self, id: str, letter: str, *arguments: int) -> sp.Expr:
        value = self.written_out[id](*arguments)
        if value in (0, 1):
            return value
        self.values[symbol := sp.Symbol(f"{letter}_{arguments[-1]}")] = value
        return symbol


def _below_the_listed(instance: Instance, alpha: list[sp.Symbol], rate: sp.Expr) -> sp.Expr:
    """P(P_0 = p) for p <= R - M. Each order from below min(p, S_0) then covers p, as in position-rate."""
    warehouse, tail = instance.warehouse, FORMULAS["demand-tail"]
    lowest = POSITION if warehouse.reset - warehouse.moq <= warehouse.level else sp.Min(POSITION, warehouse.level)
    _, periods, k = tail.symbols
    at_least = tail.expression.args[0].expr.xreplace({notation.rate(tail.symbols[0]): rate, periods: 1})
    return (
        sp.Add(*(own * at_least.subs(k, y - lowest + 1) for y, own in zip(warehouse.states, alpha, strict=True))) / rate
    )


def _at(general: sp.Expr, position: int) -> sp.Expr:
    """The general term at one position, with the incomplete gamma function written out."""
    return general.replace(sp.lowergamma, lambda k, x: exact().lowergamma(k.subs(POSITION, position), x)).subs(
        POSITION, position
    )


def _cost_at(instance: Instance, state: int, symbolic: bool) -> sp.Expr:
    """The cost is linear in the stationary law. The finite form of the law of B_i keeps it exact."""
    certain = [sp.Integer(y == state) for y in instance.warehouse.states]
    cost = Model(instance, exact(), certain, {"law-bi": FORMULAS["law-bi"].corrected})["lead-time-cost"]()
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
    instance, values = _with_symbols(instance) if symbolic else (instance, {})
    warehouse = instance.warehouse
    states, rate, k = list(warehouse.states), exact().number(warehouse.demand_rate), sp.Symbol("k")
    rates = [retailer.demand_rate for retailer in instance.retailers if retailer.demand_rate]
    if symbolic and len(rates) > 1:
        sheet.append(_line("lambda_0", sp.Add(*rates)))

    alpha = [sp.Symbol(f"alpha_{y}") for y in states]
    chances = _Chances(instance, alpha)
    matrix = [[chances.named["transition-matrix"](a, b) for b in states] for a in states]
    sheet += ["A period has a demand of k with probability d_k, and one of k or more with probability t_k:"]
    sheet += [_line("d_k", sp.exp(-rate) * rate**k / sp.factorial(k))]
    sheet += [_line("t_k", sp.lowergamma(k, rate) / sp.factorial(k - 1))]
    sheet += ["The transition matrix, from state a to state b:", Matrix(states, matrix), *left_out.values()]

    solved: dict[sp.Symbol, sp.Expr] = {}
    if "stationary" not in left_out:
        weights = _weights(chances.written_out, alpha)
        if sp.Add(*weights).xreplace(values).is_negative:
            weights = [-weight for weight in weights]
        solved = {own: weight / sp.Add(*weights) for own, weight in zip(alpha, weights, strict=True)}
        sheet += ["The stationary law:", _line("W", sp.Add(*weights))]
        sheet += [_line(own.name, weight / sp.Symbol("W")) for own, weight in zip(alpha, weights, strict=True)]

    positions, below, cost = {}, _below_the_listed(instance, alpha, rate), None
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
    )
