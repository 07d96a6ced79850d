"""`value` evaluates a formula at an instance."""

from collections.abc import Iterable, Mapping

from moqref._audit.values import Values, values
from moqref._input import validation
from moqref._input.formula_ids import find_id
from moqref._model.errors import InputError

from .audit import Expression
from .instances import Source, load_with_levels

Argument = int | Iterable[int]


def value(
    id: str,
    instance: Source,
    arguments: Mapping[str, Argument] | None = None,
    *,
    digits: int = 30,
    formula: Expression | None = None,
    **named: Argument,
) -> Values:
    """Return the value of any formula at an instance, for each combination of its arguments that lies in its range.

    Args:
        id: the formula, by id, by the name of its quantity or by equation number.
        instance: a path, a mapping or an `Instance`, with all its levels.
        arguments: one whole number or several for each argument, by name. An argument that is an installation or a
            state may be left out, and then takes all its values.
        digits: the significant digits, each of which is proven.
        formula: your own formula, as `audit_formula` takes it, to be evaluated beside the right one.
        **named: the `arguments` as keywords.

    Returns:
        `Values`, each of whose `rows` has its `arguments`, the right `value`, the paper's `printed` one and `yours`.

    Raises:
        InputError: the id or an argument is unknown, an argument is missing, or the instance or formula is invalid.
        PrecisionError: a value could not be settled.

    Example:
        >>> import moqref
        >>> values = moqref.value("eq-5", "examples/edge.toml", p_0=-4, formula="1/M", digits=4)
        >>> values.to_dict()["rows"]
        [{'arguments': {'p_0': -4}, 'value': '0.1222', 'printed': '1.000', 'yours': '0.2500'}]
    """
    id = find_id(id, "id")
    if arguments is None:
        arguments = {}
    if not isinstance(arguments, Mapping) or arguments.keys() & named.keys():
        raise InputError("arguments: give each once, in a mapping from its name to its values or as a keyword")
    system = load_with_levels(instance)
    return values(id, system, {**arguments, **named}, validation.digits(digits), formula)
