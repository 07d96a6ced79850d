"""A user's name for a formula or a finding is resolved to its id."""

from collections.abc import Collection

from moqref._model.errors import InputError
from moqref._model.text import quoted, suggestion
from moqref_derivations import formula_id
from moqref_derivations.machinery.names import formula_names


def find_id(name: object, field: str, others: Collection[str] = ()) -> str:
    """Return the id of the formula that `name` means, which may be its id, its quantity or its equation number.

    An id is a formula's fixed name, such as "fill-rate". `others` are further ids that are accepted, whatever their
    letter case and with spaces or underscores for hyphens. For an unknown name, raise an InputError that starts with
    `field` and suggests a near one.
    """
    if isinstance(name, str | int):
        hyphenated = "-".join(str(name).lower().replace("_", " ").split())
        id = hyphenated if hyphenated in others else formula_id(str(name))
        if id:
            return id
    hint = suggestion(name, [*others, *formula_names()]) if isinstance(name, str) else ""
    raise InputError(f"{field}: {quoted(name)} is unknown{hint}")
