"""This module derives an instance's closed forms: its transition matrix, stationary law, law of P_0 and cost.

It also lays them out on a sheet, which is a list of sentences, equations and matrices that can be printed as text or
as LaTeX. Throughout, `alpha` is a list with one symbol α_y for the stationary probability of each state y.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import groupby
from typing import Any

import sympy as sp

from moqref._model.instance import Instance, Warehouse, retailer_name
from moqref._model.public import public
from moqref._model.text import printable
from moqref._results.documents import Document, to_json
from moqref._results.typesetting import Equation, Matrix, Sheet, as_document, as_latex, as_text

from .derive_limits import parts_left_out, require_within_limits
from .symbolic import (
    AbbreviatedModel,
    at_position,
    general_demand_terms,
    law_of_low_positions,
    stationary_weights,
    total_cost,
    with_symbols,
)

# The id of a formula, followed by its arguments, as in ("transition-matrix", 0, 1).
FormulaCall = tuple[Any, ...]
# A check that takes the closed forms, the symbols α_y and the value of each other symbol, and raises if one is wrong.
Confirm = Callable[[dict[FormulaCall, sp.Expr], list[sp.Symbol], dict[sp.Symbol, sp.Expr]], None]
SheetLines = list[str | Equation | Matrix]


def _text_or_none(expression: sp.Expr | None) -> str | None:
    """Return the expression as SymPy prints it, or None if there is no expression."""
    return None if expression is None else str(expression)


@public
@dataclass(frozen=True, repr=False)
class Derivation:
    """The closed forms of one instance, as SymPy expressions.

    `positions` is the law of P_0, from the top down to where every order that reaches it has ended at the
    reset position. `positions_below` is its general term at each lower position p, and `positions_rest` their sum.
    If rates and costs are symbols, `values` maps each symbol to the instance's number; lambda_0 is the total rate.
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
        """Return the closed forms as plain data for JSON, with each expression as the text that SymPy prints."""
        positions: Any = self.positions
        if positions:
            positions = [{"position": p, "probability": str(probability)} for p, probability in positions.items()]
        return {
            "states": self.states,
            "transition_matrix": [list(map(str, row)) for row in self.transition_matrix.tolist()],
            "stationary": None if self.stationary is None else list(map(str, self.stationary)),
            "positions": positions,
            "positions_below": _text_or_none(self.positions_below),
            "positions_rest": _text_or_none(self.positions_rest),
            "total_cost": _text_or_none(self.total_cost),
            "values": {str(symbol): str(value) for symbol, value in self.values.items()},
            "notes": self.notes,
            "demand": self.demand,
        }

    def to_json(self) -> str:
        """Return the data of `to_dict` as JSON text."""
        return to_json(self.to_dict())

    def to_latex(self, *, document: bool = False) -> str:
        """Return the closed forms in LaTeX: an `aligned` environment for math mode, or if `document` a whole file."""
        return as_document(self._sheet) if document else as_latex(self._sheet)

    def _repr_latex_(self) -> str:
        """Return the closed forms as LaTeX between $$ signs, which a Jupyter notebook displays."""
        return f"$${self.to_latex()}$$"

    def __repr__(self) -> str:
        """Return the closed forms as plain text, with the sentences that introduce them."""
        return as_text(self._sheet)


def _equation(name: str, value: sp.Expr, latex_name: str = "") -> Equation:
    """Return the printable equation `name = value`. In LaTeX the left side is `latex_name`, or the name as a symbol."""
    return Equation((name, latex_name or sp.latex(sp.Symbol(name))), value)


def _legend_lines(instance: Instance, symbolic: bool) -> SheetLines:
    """Return the first lines of a printed derivation, which give each retailer's number and name.

    If the rates are symbols and several retailers have demand, a last line defines lambda_0 as the sum of their rates.
    """
    retailer_numbers = range(1, len(instance.retailers) + 1)
    lines: SheetLines = [f"retailer {i}: {printable(retailer_name(instance, i))}" for i in retailer_numbers]
    rates = [retailer.demand_rate for retailer in instance.retailers if retailer.demand_rate]
    if symbolic and len(rates) > 1 and not instance.warehouse.demand.is_finite:
        lines.append(_equation("lambda_0", sp.Add(*rates)))
    return lines


def _solve_stationary_law(
    instance: Instance, alpha: list[sp.Symbol], values: dict[sp.Symbol, sp.Rational]
) -> tuple[dict[sp.Symbol, sp.Expr], SheetLines]:
    """Return the closed form of each stationary probability, by its symbol in `alpha`, and the lines that print them.

    Each is printed as a weight divided by the total weight W. `values` has the numbers behind any symbolic rates, and
    only serves to choose the sign that makes W positive.
    """
    weights = stationary_weights(instance, alpha)
    if sp.Add(*weights).xreplace(values).is_negative:
        weights = [-weight for weight in weights]
    total_weight = sp.Add(*weights)

    probabilities = {}
    lines: SheetLines = ["The stationary law:", _equation("W", total_weight)]
    for alpha_y, weight in zip(alpha, weights, strict=True):
        probabilities[alpha_y] = weight / total_weight
        lines.append(_equation(alpha_y.name, weight / sp.Symbol("W")))
    return probabilities, lines


def _highest_low_position(warehouse: Warehouse) -> int:
    """Return R - M, where R is the position that a large order restores. Up to there P(P_0 = p) has one formula.

    A large order is one of more than M units. Under the refined policy R = max(S_0, 0).
    """
    return warehouse.reset - warehouse.moq


def _position_lines(warehouse: Warehouse, positions: dict[int, sp.Expr], low_positions: sp.Expr) -> SheetLines:
    """Return the sentences and equations that print the law of P_0.

    `positions` has P(P_0 = p) for each listed position, from the top down. Neighbours with the same probability share
    one equation. `low_positions` is the general term, in the symbol p, for all lower positions.
    """
    lines: SheetLines = ["The law of P_0 follows from the stationary law α."]
    for probability, neighbours in groupby(positions, positions.__getitem__):
        highest, *lower = neighbours
        if lower:
            sentence = f"For each position p from {lower[-1]} to {highest}:"
            name = "P(P_0 = p)"
        else:
            sentence = f"For position {highest}:"
            name = f"P(P_0 = {highest})"
        lines += [sentence, _equation(name, probability, name)]
    lines.append(f"For each position p ≤ {_highest_low_position(warehouse)}:")
    lines.append(_equation("P(P_0 = p)", low_positions, "P(P_0 = p)"))
    return lines


def _forms_to_confirm(
    warehouse: Warehouse,
    matrix: list[list[sp.Expr]],
    stationary: dict[sp.Symbol, sp.Expr],
    positions: dict[int, sp.Expr],
    low_positions: sp.Expr,
    cost: sp.Expr | None,
) -> dict[FormulaCall, sp.Expr]:
    """Return all the closed forms in one dictionary, each under the id and arguments of the formula that it must equal.

    For example, the key ("transition-matrix", a, b) has the expression for f_(a,b). `positions` is the listed part of
    the law of P_0. The general term `low_positions` for the rest of that law is entered at two sample positions.
    `stationary` and `positions` are empty, and `cost` is None, if they were left out.
    """
    states = warehouse.states
    forms: dict[FormulaCall, sp.Expr] = {("position-law", p): form for p, form in positions.items()}
    # The samples are the highest position of the general term, and one that lies below both that and S_0.
    highest_low = _highest_low_position(warehouse)
    for p in (highest_low, min(highest_low, states[0]) - 2):
        forms["position-law", p] = at_position(low_positions, p)
    for a, row in zip(states, matrix, strict=True):
        for b, form in zip(states, row, strict=True):
            forms["transition-matrix", a, b] = form
    for y, form in zip(states, stationary.values(), strict=False):
        forms["eq-1", y] = form
    if cost is not None:
        forms[("lead-time-cost",)] = cost
    return forms


def derive(instance: Instance, symbolic: bool, confirm: Confirm) -> Derivation:
    """Return the instance's closed forms: the transition matrix and, size permitting, the laws and the cost.

    The laws are the stationary law and the law of P_0, and all forms are exact SymPy expressions. If `symbolic` is set,
    rates and costs are symbols. Before anything is returned, `confirm` is called with the closed forms, the symbols
    α_y, and the value of every other symbol. It is to raise an error if a form is wrong.
    """
    require_within_limits(instance)
    left_out = parts_left_out(instance)
    demand = instance.warehouse.demand.to_dict()
    values: dict[sp.Symbol, sp.Rational] = {}
    if symbolic:
        instance, values = with_symbols(instance)
    warehouse = instance.warehouse
    states = list(warehouse.states)
    alpha = [sp.Symbol(f"alpha_{y}") for y in states]

    demand_term, demand_tail = general_demand_terms(warehouse.demand)
    model = AbbreviatedModel(instance, alpha)
    matrix = [[model.formulas["transition-matrix"](a, b) for b in states] for a in states]
    sheet: SheetLines = [
        *_legend_lines(instance, symbolic),
        "A period has a demand of k with probability d_k, and one of k or more with probability t_k:",
        _equation("d_k", demand_term),
        _equation("t_k", demand_tail),
        "The transition matrix, from state a to state b:",
        Matrix(states, matrix),
        *left_out.values(),
    ]

    stationary: dict[sp.Symbol, sp.Expr] = {}
    if "stationary" not in left_out:
        stationary, stationary_lines = _solve_stationary_law(instance, alpha, values)
        sheet += stationary_lines

    low_positions = law_of_low_positions(instance, alpha, demand_tail)
    positions = {}
    if "positions" not in left_out:
        listed = range(states[-1], _highest_low_position(warehouse), -1)
        positions = {p: model.formulas["position-law"](p) for p in listed}
        sheet += _position_lines(warehouse, positions, low_positions)

    cost = None
    if "positions" not in left_out and "cost" not in left_out:
        cost = total_cost(instance, alpha, symbolic)
        sheet += ["The cost per period:", _equation("L", cost)]

    forms = _forms_to_confirm(warehouse, matrix, stationary, positions, low_positions, cost)
    confirm(forms, alpha, model.abbreviations | values)

    # The sheet keeps the symbols d_k, t_k and α_y. The attributes have them written out, which needs a solved law.
    position_law = {p: form.xreplace(model.abbreviations | stationary) for p, form in sorted(positions.items())}
    return Derivation(
        states=states,
        transition_matrix=sp.ImmutableMatrix(matrix).xreplace(model.abbreviations),
        stationary=sp.ImmutableMatrix(list(stationary.values())) if stationary else None,
        positions=position_law if stationary else None,
        positions_below=low_positions.xreplace(stationary) if stationary else None,
        positions_rest=1 - sp.Add(*position_law.values()) if stationary else None,
        total_cost=cost.xreplace(stationary) if stationary and cost is not None else None,
        values=values,
        notes=list(left_out.values()),
        _sheet=sheet,
        demand=demand,
    )
