"""What a formula is: a record that names a quantity and gives its expression."""

from dataclasses import dataclass
from typing import Any, ClassVar, Literal

import sympy as sp

from .latex import equation

Kind = Literal["whole", "rational", "real"]


class Quantity(sp.Function):
    """A named function of whole numbers, defined by a formula or given by the instance."""

    notation: ClassVar[str]
    kind: ClassVar[Kind]

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        text = self.notation
        for place, argument in enumerate(self.args, start=1):
            text = text.replace(f"#{place}", printer._print(argument))
        return text if exp is None else rf"{{{text}}}^{{{exp}}}"


def quantity(name: str, notation: str, kind: Kind = "real") -> Any:
    """Declare a quantity. In its LaTeX `notation`, #1, #2 ... stand for the arguments."""
    facts = {"is_integer": True} if kind == "whole" else {"is_real": True}
    return type(name, (Quantity,), {"notation": notation, "kind": kind, **facts})


Rest = quantity("Rest", r"\left[0,\ #1\right]")
"""An unknown number between 0 and its argument: what a series leaves out."""

Least = quantity("Least", r"\min\left\{#1 \ge 0 : #2 \ge 0\right\}", "whole")
"""Least(k, f): the smallest whole k >= 0 at which f is not negative."""


@dataclass(frozen=True)
class Tail:
    """The terms of an infinite `series` past the index `last` are >= 0 and add up to at most `bound`."""

    series: sp.Sum
    last: sp.Expr
    bound: sp.Expr


@dataclass(frozen=True, eq=False)
class Formula:
    """One formula.

    `printed` is the paper's expression, if it has one. `corrected` replaces it where it is wrong or missing.
    `computed` is an equal form that is finite or quicker. A sum whose limits are reversed is empty.
    """

    id: str
    title: str
    defines: sp.Expr
    equation: str | None = None
    assumptions: sp.Basic = sp.true
    printed: sp.Expr | None = None
    corrected: sp.Expr | None = None
    computed: sp.Expr | None = None
    tails: tuple[Tail, ...] = ()

    @property
    def symbols(self) -> tuple[sp.Symbol, ...]:
        """The arguments of the quantity that the formula defines."""
        return tuple(self.defines.args)

    @property
    def expression(self) -> sp.Expr:
        """The form that gets evaluated."""
        return next(form for form in (self.computed, self.corrected, self.printed) if form is not None)

    def _repr_latex_(self) -> str:
        return f"${equation(self.defines, self.expression)}$"


FORMULAS: dict[str, Formula] = {}


def define(id: str, title: str, defines: sp.Expr, corrected: Any = None, **fields: Any) -> None:
    """Add a formula to `FORMULAS`."""
    if id in FORMULAS:
        raise ValueError(f"the formula {id} is defined twice")
    FORMULAS[id] = Formula(id, title, defines, corrected=corrected, **fields)


# SymPy's own constructors try to simplify. That is slow, and it would reorder the paper's cases.
def cases(*branches: tuple[Any, Any]) -> sp.Expr:
    return sp.Piecewise(*branches, evaluate=False)


def larger(*values: Any) -> sp.Expr:
    return sp.Max(*values, evaluate=False)


def smaller(*values: Any) -> sp.Expr:
    return sp.Min(*values, evaluate=False)


def plus(value: Any) -> sp.Expr:
    """The paper's x^+."""
    return larger(value, 0)
