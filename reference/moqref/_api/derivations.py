"""Closed forms, and the derivations of the formulas."""

from __future__ import annotations

from typing import TYPE_CHECKING

from .._base.instance import require_levels
from .instances import Source, load

if TYPE_CHECKING:
    from .._formulas.closed_forms import Derivation


def derive(instance: Source, *, symbolic: bool = False) -> Derivation:
    """Exact closed forms, in exponentials of the instance's numbers or, if `symbolic`, of symbols."""
    require_levels(system := load(instance))
    from .._formulas import closed_forms

    return closed_forms.derive(system, symbolic)
