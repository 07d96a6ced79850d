"""Exact expressions: the same formulas, run in SymPy's own arithmetic."""

from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Any

import sympy as sp
from sympy.polys.matrices import DomainMatrix

from moqref_derivations import FORMULAS

from .._base import limits
from .._base.documents import Document, to_json
from .._base.errors import InputError
from .._base.instance import Instance, Site, retailer_name, site_field, sites
from .._base.numbers import spelling
from .._base.text import latex_text, printable
from .arithmetics import exact
from .model import Model


@dataclass(frozen=True, repr=False)
class Derivation:
    """SymPy expressions. `values` maps each symbol to the instance's number; lambda_0 is the total rate.

    `positions` is the law of P_0, from the top down to where every order that reaches it has ended at the
    reset position. `positions_rest` is the probability of all lower positions.
    """

    states: list[int]
    transition_matrix: sp.ImmutableMatrix
    stationary: sp.ImmutableMatrix
    positions: dict[int, sp.Expr]
    positions_rest: sp.Expr
    total_cost: sp.Expr
    values: dict[sp.Symbol, sp.Rational]
    _steps: list[tuple[str, str, sp.Basic]] = field(compare=False)
    _names: list[str] = field(compare=False)

    def to_dict(self) -> Document:
        return {
            "states": self.states,
            "transition_matrix": [list(map(str, row)) for row in self.transition_matrix.tolist()],
            "stationary": list(map(str, self.stationary)),
            "positions": [{"position": p, "probability": str(law)} for p, law in self.positions.items()],
            "positions_rest": str(self.positions_rest),
            "total_cost": str(self.total_cost),
            "values": {str(symbol): str(value) for symbol, value in self.values.items()},
        }

    def to_json(self) -> str:
        return to_json(self.to_dict())

    def to_latex(self) -> str:
        """An `aligned` environment, for use in math mode."""
        lines = [rf"&\text{{retailer {i}: {latex_text(name)}}}" for i, name in enumerate(self._names, start=1)]
        lines += [f"{left} &= {sp.latex(value)}" for _, left, value in self._steps]
        return "\\begin{aligned}\n" + " \\\\\n".join(lines) + "\n\\end{aligned}"

    def _repr_latex_(self) -> str:
        return f"$${self.to_latex()}$$"

    def __repr__(self) -> str:
        lines = [f"retailer {i}: {printable(name)}" for i, name in enumerate(self._names, start=1)]
        return "\n".join(lines + [f"{left} = {value}" for left, _, value in self._steps])


def _require_small(instance: Instance) -> None:
    sizes = [
        ("states (moq, or more below the edge)", len(instance.warehouse.states), limits.DERIVE_STATES),
        ("retailers", len(instance.retailers), limits.DERIVE_RETAILERS),
    ]
    for index, site in enumerate(sites(instance)):
        name = site_field(instance, index)
        numbers = (site.demand_rate, site.holding_cost, site.backlog_cost)
        longest = max(len(spelling(x)) + abs(len(str(x.numerator)) - len(str(x.denominator))) for x in numbers)
        sizes.append((f"{name}.base_stock", abs(site.level), limits.DERIVE_LEVEL))
        sizes.append((f"{name}: digits of a rate or cost", longest, limits.DERIVE_DIGITS))
    for what, size, limit in sizes:
        if size > limit:
            raise InputError(f"{instance.source}: {what}: {size} is past derive's limit of {limit}")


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
    (weights,) = DomainMatrix(rows, (len(rows), len(rows)), ring).nullspace().primitive()[1].to_list()
    return [ring.to_sympy(weight).xreplace({z: sp.exp(-rate)}) for weight in weights]


def derive(instance: Instance, symbolic: bool) -> Derivation:
    _require_small(instance)
    names = [retailer_name(instance, i + 1) for i in range(len(instance.retailers))]
    instance, values = _with_symbols(instance) if symbolic else (instance, {})
    warehouse = instance.warehouse
    states = list(warehouse.states)
    alpha = [sp.Symbol(f"alpha_{y}") for y in states]
    model = Model(instance, exact(), alpha)
    matrix = sp.ImmutableMatrix([[model["transition-matrix"](a, b) for b in states] for a in states])
    weights = _weights(model, alpha)
    if sp.Add(*weights).xreplace(values).is_negative:
        weights = [-weight for weight in weights]
    total = sp.Add(*weights)
    positions = {p: model["position-law"](p) for p in range(states[-1], warehouse.reset - warehouse.moq, -1)}

    def cost_at(state: int) -> sp.Expr:
        """The cost is linear in the stationary law. The finite form of the law of B_i keeps it exact."""
        certain = [sp.Integer(y == state) for y in states]
        cost = Model(instance, exact(), certain, {"law-bi": FORMULAS["law-bi"].corrected})["lead-time-cost"]()
        return cost if symbolic else sp.expand(cost)

    cost = sp.Add(*(own * cost_at(y) for y, own in zip(states, alpha, strict=True)))
    steps = [(f"f[{a}, {b}]", f"f_{{{a},{b}}}", matrix[a - states[0], b - states[0]]) for a in states for b in states]
    steps.append(("W", "W", total))
    for y, weight in zip(states, weights, strict=True):
        steps.append((f"alpha_{y}", rf"\alpha_{{{y}}}", weight / sp.Symbol("W")))
    steps += [(f"P(P_0 = {p})", f"P(P_0 = {p})", law) for p, law in positions.items()]
    steps.append(("L", "L", cost))
    rates = [r.demand_rate for r in instance.retailers if r.demand_rate]
    if symbolic and len(rates) > 1:
        steps.insert(0, ("lambda_0", r"\lambda_0", sp.Add(*rates)))

    solved = {own: weight / total for own, weight in zip(alpha, weights, strict=True)}
    law = {p: value.xreplace(solved) for p, value in sorted(positions.items())}
    return Derivation(
        states=states,
        transition_matrix=matrix,
        stationary=sp.ImmutableMatrix(list(solved.values())),
        positions=law,
        positions_rest=1 - sp.Add(*law.values()),
        total_cost=cost.xreplace(solved),
        values=values,
        _steps=steps,
        _names=names,
    )
