"""The value of a formula at an instance."""

from collections.abc import Iterable, Mapping

from .._audit.values import Values, values
from .._base import validation
from .._base.errors import InputError
from .._base.instance import require_levels
from .._formulas.ids import find_id
from .instances import Source, load

Argument = int | Iterable[int]


def value(
    id: str,
    instance: Source,
    arguments: Mapping[str, Argument] | None = None,
    *,
    digits: int = 30,
    **named: Argument,
) -> Values:
    """The value of any formula at an instance, for each combination of its arguments that lies in its range.

    Args:
        id: The formula, by id, by the name of its quantity or by equation number.
        instance: A path, a mapping or an `Instance`, with all its levels.
        arguments: One whole number or several for each argument, by name. They can also be given as keywords.
            An argument that is an installation or a state may be left out, and then takes all its values.
        digits: The significant digits, each of which is proven.

    Raises:
        InputError: The id or an argument is unknown, an argument is missing, or the instance is invalid.
        PrecisionError: A value could not be settled.

    >>> shop = {"moq": 2, "demand_rate": 1, "holding_cost": 1, "backlog_cost": 9, "base_stock": 0}
    >>> value("eq-4", {"installation": shop}, p_0=1, t_0=range(2), digits=4).to_dict()["rows"][0]
    {'arguments': {'p_0': 1, 't_0': 0}, 'value': '0.6321', 'printed': '0.6321'}
    """
    id = find_id(id, "id")
    if not isinstance(arguments, Mapping | None) or (arguments or {}).keys() & named.keys():
        raise InputError("arguments: give each once, in a mapping from its name to its values or as a keyword")
    require_levels(system := load(instance))
    return values(id, system, {**(arguments or {}), **named}, validation.digits(digits))
