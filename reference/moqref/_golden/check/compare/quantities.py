"""The quantities that a reply can give, by their paths. The schema has them from the table of measures."""

from functools import cache
from typing import Any

from moqref._golden.check.result_files import Cells
from moqref._golden.fixtures.schema import schema
from moqref._input.validation import listed
from moqref._model.errors import InputError
from moqref._model.policy import LEVELS
from moqref._model.text import quoted, suggestion
from moqref._results.documents import Document

KEYS = ("name", "states", "position", "quantity", "first")


@cache
def tables() -> dict[str, list[str]]:
    """The keys of each table of a reply, by its path. A case may lack some of them."""
    definitions, found = schema()["$defs"], {}

    def visit(node: Document, path: str) -> None:
        if "$ref" in node:
            visit(definitions[node["$ref"].rpartition("/")[2]], path)
        elif "items" in node or "anyOf" in node:
            visit(node.get("items") or node["anyOf"][0], path)
        else:
            found[path] = list(node.get("properties", ()))
            for key in found[path]:
                visit(node["properties"][key], f"{path}.{key}".lstrip("."))

    visit(definitions["expected"], "")
    return found


@cache
def quantities() -> tuple[str, ...]:
    """Such as total_cost and positions.unit_cost."""
    return tuple(path for path, keys in tables().items() if not keys and not path.endswith(".name"))


def is_result(quantity: str, task: str) -> bool:
    """As against what a reply can give without computing anything. An optimiser computes the levels."""
    return quantity.rpartition(".")[2] not in (KEYS if task == "optimize" else KEYS + LEVELS)


def required(names: Any) -> list[list[str]]:
    """The quantities or tables that each name means: by their path, or by its last part, such as `on_hand`."""
    paths = [path for path in tables() if path and not path.endswith(".name")]
    found = []
    for name in (part.strip() for text in listed(names) for part in str(text).split(",")):
        meant = [name] if name in paths else [path for path in paths if path.endswith(f".{name}")]
        if not meant:
            raise InputError(f"require: {quoted(name)} is no quantity of a reply{suggestion(name, paths)}")
        found.append(meant)
    return found


def within(quantity: str, path: str) -> bool:
    return quantity == path or quantity.startswith(f"{path}.")


def has(node: Any, path: str) -> bool:
    """Whether a case or a reply holds a value of this quantity or table."""
    if isinstance(node, list | Cells):
        return any(has(item, path) for item in (node if isinstance(node, list) else node.values()))
    key, _, rest = path.partition(".")
    return has(node.get(key), rest) if key and isinstance(node, dict) else node is not None
