"""The mathematics of Shen, Tian and Zhu (2019) as SymPy records.

`FORMULAS` maps an id to its `Formula`, and `formula_id` finds the id from any name. `notation` holds every symbol and
quantity that formulas are written in, by name; `help(notation.demand)` says what one means. The modules are laid out
for reading beside the paper, and are not part of the stable interface.
"""

from types import SimpleNamespace

import sympy as sp

from . import demand_laws, mirrored, position_totals, propositions, service, symbols  # noqa: F401  (they define all)
from .machinery.names import formula_id
from .machinery.quantity import QUANTITIES
from .machinery.record import FORMULAS, Formula

notation = SimpleNamespace(
    **{value.name: value for value in vars(symbols).values() if isinstance(value, sp.Symbol)}, **QUANTITIES
)

__all__ = ["FORMULAS", "Formula", "formula_id", "notation"]
