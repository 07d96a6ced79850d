"""This module finds a formula by its id, by the name of its quantity, or by its equation number."""

import re

from .quantity import QUANTITIES
from .record import FORMER_IDS, FORMULAS, IDS


def formula_names() -> dict[str, str]:
    """Return a dict from each name of a formula to its id.

    The names are the ids, such as "eq-8", the ids of earlier releases, and the names of the quantities that formulas
    define, such as "retailer_unit_cost". Where two of them are spelled alike, a current id comes first, then a former
    id.
    """
    quantities = {name: IDS[kind] for name, kind in QUANTITIES.items() if kind in IDS}
    return quantities | FORMER_IDS | {id: id for id in FORMULAS}


def _normalized(name: str) -> str:
    """Return the name stripped and in lower case, with one hyphen for each run of spaces, underscores and hyphens."""
    return re.sub(r"[\s_-]+", "-", name.strip().lower())


def formula_id(name: str) -> str | None:
    """Return the id of the formula that has this id, quantity or equation number, or None if there is none.

    Case does not count, and a space, a hyphen and an underscore are alike.

    >>> [formula_id(name) for name in ("8", "(8)", "Eq. 8", "retailer_unit_cost", "units per period", "nothing")]
    ['eq-8', 'eq-8', 'eq-8', 'eq-8', 'position-rate', None]
    """
    names = formula_names()
    if name in names:
        return names[name]
    # An equation number is 8 or (8), perhaps after "eq", "eqn" or "equation".
    number = re.fullmatch(r"(?:eq(?:uation|n)?\.?-?)?(?:(\d+)|\((\d+)\))", _normalized(name))
    if number:
        return names.get(f"eq-{number[1] or number[2]}")
    return {_normalized(known): id for known, id in names.items()}.get(_normalized(name))
