"""These functions name the quantities that a reply can give, as the JSON schema of the fixtures lists them.

A quantity is named by its keys joined with dots, without list indices: "total_cost", or "positions.unit_cost".
"""

from functools import cache
from typing import Any

from moqref._golden.check.result_files import Cells
from moqref._golden.fixtures.schema import schema
from moqref._input.validation import listed
from moqref._model.errors import InputError
from moqref._model.policy import LEVELS
from moqref._model.text import quoted, suggestion
from moqref._results.documents import Document

# These fields only say which retailer, state, row or value the results beside them belong to.
KEY_FIELDS = ("name", "states", "position", "quantity", "first")


@cache
def keys_by_path() -> dict[str, list[str]]:
    """Return, for each dotted path that a reply may have, the keys that the fixtures' schema allows directly below it.

    A reply is a tested program's nested results, and a fixture is a file of test cases. The top level has the path "".
    So "warehouse" gives ["base_stock", ...], and a number such as "total_cost" gives [].
    """
    definitions = schema()["$defs"]
    keys: dict[str, list[str]] = {}

    def visit(node: Document, path: str) -> None:
        """Record in `keys`, for the dotted `path` and each path below it, the keys that a JSON Schema allows there.

        `node` is the part of the schema for `path`. References are followed, and a list counts as its items.
        """
        if "$ref" in node:
            definition_name = node["$ref"].rpartition("/")[2]
            visit(definitions[definition_name], path)
        elif "items" in node or "anyOf" in node:
            visit(node.get("items") or node["anyOf"][0], path)
        else:
            keys[path] = list(node.get("properties", ()))
            for key in keys[path]:
                visit(node["properties"][key], f"{path}.{key}".lstrip("."))

    visit(definitions["expected"], "")
    return keys


@cache
def quantities() -> tuple[str, ...]:
    """Return the dotted path of each numeric quantity that a reply can give, such as "positions.unit_cost".

    A reply is the nested results that a program under test gives for one test case.
    """
    return tuple(path for path, keys in keys_by_path().items() if not keys and not path.endswith(".name"))


def is_result(quantity: str, task: str) -> bool:
    """Return whether an implementation must compute the quantity at this dotted path, and cannot just copy it.

    Labels such as a retailer's name or a row's position are not results. The base-stock and order-up-to levels are
    results if the `task` is "optimize", and are inputs if it is "evaluate".
    """
    field = quantity.rpartition(".")[2]
    if field in KEY_FIELDS:
        return False
    return task == "optimize" or field not in LEVELS


def required_paths(names: Any) -> list[list[str]]:
    """Return, for each name that the user gave to `--require`, the list of the dotted paths that it means.

    That option names the results that a program under test must give. `names` is a text or a list of texts, each of
    which may hold several names with commas between. A name is a full path, or the end of some: "on_hand" means
    ["warehouse.on_hand", "retailers.on_hand"]. Raise InputError for a name that means nothing.
    """
    paths = [path for path in keys_by_path() if path and not path.endswith(".name")]
    paths_by_name = []
    for text in listed(names):
        for part in str(text).split(","):
            name = part.strip()
            matching = [name] if name in paths else [path for path in paths if path.endswith(f".{name}")]
            if not matching:
                raise InputError(f"require: {quoted(name)} is no quantity of a reply{suggestion(name, paths)}")
            paths_by_name.append(matching)
    return paths_by_name


def is_within(quantity: str, path: str) -> bool:
    """Return whether the dotted path `quantity` is `path` or lies below it, as "warehouse.on_hand" in "warehouse"."""
    return quantity == path or quantity.startswith(f"{path}.")


def has(node: Any, path: str) -> bool:
    """Return whether nested results hold anything but None at a dotted path, such as "positions.unit_cost".

    `node` is a reply, or a case's expected results. Where the path crosses a list, one item that has the rest of the
    path is enough.
    """
    if isinstance(node, list | Cells):
        items = node if isinstance(node, list) else node.values()
        return any(has(item, path) for item in items)
    key, _, remaining_path = path.partition(".")
    if key and isinstance(node, dict):
        return has(node.get(key), remaining_path)
    return node is not None
