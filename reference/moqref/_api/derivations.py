"""Closed forms, and the derivations of the formulas."""

from __future__ import annotations

from typing import TYPE_CHECKING, overload

from .._base.errors import InputError
from .._base.instance import require_levels
from .instances import Source, load

if TYPE_CHECKING:
    from .._formulas.closed_forms import Derivation
    from .._proofs.walkthrough import FormulaDerivation


@overload
def derive(instance: Source, *, symbolic: bool = False) -> Derivation: ...
@overload
def derive(*, formula: str) -> FormulaDerivation: ...


def derive(
    instance: Source | None = None, *, symbolic: bool = False, formula: str | None = None
) -> Derivation | FormulaDerivation:
    """An instance's exact closed forms, in exponentials of its numbers or, if `symbolic`, of symbols.

    With the id of a `formula` in place of an instance: its derivation for all parameters, each step checked.
    """
    if (instance is None) == (formula is None):
        raise InputError("give either an instance or the id of a formula")
    if instance is None:
        from .._formulas.ids import find_id
        from .._proofs.walkthrough import walk_through

        return walk_through(find_id(formula, "formula"))
    require_levels(system := load(instance))
    from .._fixtures import exact_forms

    return exact_forms.derive(system, symbolic)
