"""The id that a user means."""

from collections.abc import Collection

from moqref._model.errors import InputError
from moqref._model.text import quoted, suggestion
from moqref_derivations import formula_id
from moqref_derivations.machinery.names import formula_names


def find_id(name: object, field: str, others: Collection[str] = ()) -> str:
    """One of the `others`, or the id of the formula that has this id, quantity or equation number."""
    if isinstance(name, str | int):
        plain = "-".join(str(name).lower().replace("_", " ").split())
        if found := plain if plain in others else formula_id(str(name)):
            return found
    hint = suggestion(name, [*others, *formula_names()]) if isinstance(name, str) else ""
    raise InputError(f"{field}: {quoted(name)} is unknown{hint}")
