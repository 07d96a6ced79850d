"""Finding a formula by any name that a reader would try."""

import re

from .quantity import QUANTITIES
from .record import FORMER_IDS, FORMULAS, IDS


def formula_names() -> dict[str, str]:
    """Each id, former id and name of a quantity, with the id of its formula. An id wins over a former name."""
    quantities = {name: IDS[kind] for name, kind in QUANTITIES.items() if kind in IDS}
    return quantities | FORMER_IDS | {id: id for id in FORMULAS}


def _plain(name: str) -> str:
    return re.sub(r"[\s_-]+", "-", name.strip().lower())


def formula_id(name: str) -> str | None:
    """The id of the formula that has this id, quantity or equation number, or None if there is none.

    Case does not count, and a space, a hyphen and an underscore are alike.

    >>> [formula_id(name) for name in ("8", "(8)", "Eq. 8", "retailer_unit_cost", "units per period", "nothing")]
    ['eq-8', 'eq-8', 'eq-8', 'eq-8', 'position-rate', None]
    """
    names = formula_names()
    if name in names:
        return names[name]
    if number := re.fullmatch(r"(?:eq(?:uation|n)?\.?-?)?(?:(\d+)|\((\d+)\))", _plain(name)):
        return names.get(f"eq-{number[1] or number[2]}")
    return {_plain(known): id for known, id in names.items()}.get(_plain(name))
