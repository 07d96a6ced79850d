"""What a formula is: a record that names a quantity and gives its expression."""

from collections.abc import KeysView
from dataclasses import dataclass
from typing import Any

import sympy as sp

from .latex import equation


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
    It holds where its `assumptions` do, and every retailer i meets the condition `each_retailer`.
    It `is_definition` if it only says what a name means, renames other formulas, or is an assumption of the model.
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
    each_retailer: sp.Basic = sp.true
    is_definition: bool = False

    @property
    def symbols(self) -> tuple[sp.Symbol, ...]:
        """The arguments of the quantity that the formula defines."""
        return tuple(self.defines.args)

    @property
    def ranges(self) -> dict[sp.Symbol, str]:
        """The kind of range of each argument."""
        return dict(zip(self.symbols, self.defines.arguments.values(), strict=True))

    @property
    def stated(self) -> sp.Expr:
        """The right formula as one would write it down: the correction, or else the printed form."""
        return self.printed if self.corrected is None else self.corrected

    @property
    def expression(self) -> sp.Expr:
        """The form that gets evaluated."""
        return self.stated if self.computed is None else self.computed

    def _repr_latex_(self) -> str:
        return f"${equation(self.defines, self.expression)}$"

    def __reduce_ex__(self, protocol: Any) -> Any:
        # SymPy would simplify the cases while it unpickles them, so a shipped record goes by its id.
        return (_shipped, (self.id,)) if FORMULAS.get(self.id) is self else super().__reduce_ex__(protocol)


class _Formulas(dict[str, Formula]):
    """The records by id. One that was renamed also answers to its former id, but is listed only once."""

    def __getitem__(self, id: str) -> Formula:
        return super().__getitem__(FORMER_IDS.get(id, id))

    def __setitem__(self, id: str, formula: Formula) -> None:
        super().__setitem__(FORMER_IDS.get(id, id), formula)

    def __contains__(self, id: Any) -> bool:
        return super().__contains__(FORMER_IDS.get(id, id))

    def get(self, id: str, default: Any = None) -> Any:
        return super().get(FORMER_IDS.get(id, id), default)

    def keys(self) -> Any:
        return KeysView(self)


FORMER_IDS: dict[str, str] = {}
FORMULAS: dict[str, Formula] = _Formulas()
IDS: dict[Any, str] = {}
"""The id of the formula that defines each quantity."""


def _shipped(id: str) -> Formula:
    return FORMULAS[id]


def define(id: str, title: str, defines: sp.Expr, corrected: Any = None, formerly: str = "", **fields: Any) -> None:
    """Add a formula to `FORMULAS`. It was released under the id `formerly`, if that is given."""
    if id in FORMULAS:
        raise ValueError(f"the formula {id} is defined twice")
    FORMULAS[id] = Formula(id, title, defines, corrected=corrected, **fields)
    IDS[type(defines)] = id
    if formerly:
        FORMER_IDS[formerly] = id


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
