"""`derive` gives the closed forms of an instance, or the derivation of a formula."""

from __future__ import annotations

from typing import TYPE_CHECKING, overload

from moqref._model.errors import InputError

from .instances import Source, load_with_levels

if TYPE_CHECKING:
    from moqref._audit.proofs.walkthrough import FormulaDerivation
    from moqref._edge.closed_forms import Derivation


@overload
def derive(instance: Source, *, symbolic: bool = False) -> Derivation: ...
@overload
def derive(*, formula: str) -> FormulaDerivation: ...


def derive(
    instance: Source | None = None, *, symbolic: bool = False, formula: str | None = None
) -> Derivation | FormulaDerivation:
    """Return an instance's exact closed forms, or a formula's derivation for all parameters, with each step checked.

    Args:
        instance: a path, a mapping or an `Instance`, with all its levels.
        symbolic: give the closed forms in symbols for the rates and costs, and not in the instance's numbers.
        formula: in place of an instance, a formula by id, by the name of its quantity or by equation number.

    Returns:
        For an instance a `Derivation`, whose `transition_matrix`, `stationary`, `positions` and `total_cost` are in
        SymPy. For a formula a `FormulaDerivation`, with its `steps`, whether it is `proved`, and what is `given`.

    Raises:
        InputError: both or neither are given, the formula is unknown, or the instance is invalid or too large.

    Example:
        >>> import moqref
        >>> derivation = moqref.derive(formula="Eq. 4")
        >>> derivation.id, derivation.proved
        ('eq-4', True)
    """
    if (instance is None) == (formula is None):
        raise InputError("give either an instance or the id of a formula")
    if instance is None:
        from moqref._audit.proofs.walkthrough import walk_through
        from moqref._input.formula_ids import find_id

        return walk_through(find_id(formula, "formula"))
    system = load_with_levels(instance)
    from moqref._edge import confirmation

    return confirmation.derive(system, symbolic)
