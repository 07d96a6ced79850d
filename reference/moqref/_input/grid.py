"""A grid of parameters over an instance."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from itertools import product
from typing import Any

from moqref._model import limits
from moqref._model.errors import InputError
from moqref._model.instance import RETAILER_KEYS, SINGLE_KEYS, WAREHOUSE_KEYS, Instance
from moqref._model.policy import POLICIES
from moqref._model.text import printable, quoted, suggestion

from .demand import LAW_OF_KEY, LIST_KEYS
from .validation import parse_instance

# The parameters of laws that a grid can vary, each with the law that it implies.
_LAW_PATHS = {f"demand.{key}": law for key, law in LAW_OF_KEY.items() if key not in LIST_KEYS}
_KEYS = {"warehouse": WAREHOUSE_KEYS, "installation": SINGLE_KEYS, "retailers": (*RETAILER_KEYS, "share")}
Grid = Mapping[str, Sequence[Any]]


def _targets(data: dict[str, Any], path: str, source: str) -> tuple[list[dict[str, Any]], str]:
    """The tables and the key that a path names: warehouse.moq, retailers.lead_time or retailers[0].lead_time."""
    plain = re.sub(r"(?<=^retailers)\[[0-9]{1,4}\]", "", path)
    known = [f"{table}.{key}" for table in data for key in _KEYS.get(table, ())] + list(_LAW_PATHS)
    if plain not in known:
        raise InputError(f"{source}: grid: unknown key {quoted(path)}{suggestion(plain, known)}")
    table, key = plain.split(".")
    tables = data[table] if table == "retailers" else [data[table]]
    if plain != path:
        index = int(path[path.index("[") + 1 : path.index("]")])
        if index >= len(tables):
            raise InputError(f"{source}: grid: {path}: the retailers are numbered 0 to {len(tables) - 1}")
        tables = [tables[index]]
    return tables, key


def _without_unused_level(data: dict[str, Any], grid: Grid) -> dict[str, Any]:
    """Where the grid varies the policy, R applies only to the policy that has it."""
    name = "warehouse" if "warehouse" in data else "installation"
    policy = POLICIES.get(str(data[name]["policy"]).strip().lower())
    if f"{name}.policy" not in grid or not policy or policy.has_own_reset:
        return data
    return data | {name: data[name] | {"order_up_to": None}}


def size(grid: Grid) -> int:
    for path, values in grid.items():
        if isinstance(values, str) or not isinstance(values, Sequence) or not values:
            raise InputError(f"grid: {quoted(path)}: needs a list of at least one value")
    return math.prod(len(values[: limits.BATCH + 1]) for values in grid.values())


def point(instance: Instance, grid: Grid) -> dict[str, Any]:
    """The values that one of the grid's instances has at its keys, as a JSON file holds them."""
    data = instance.to_dict()
    targets = {path: _targets(data, path, instance.source) for path in grid}
    return {path: tables[0].get(key) for path, (tables, key) in targets.items()}


def expand(instance: Instance, grid: Grid) -> Iterator[Instance | InputError]:
    """Each point of the grid, or what is wrong with it. The last key changes fastest."""
    data = instance.to_dict()
    for path in grid:
        if path in _LAW_PATHS:  # an instance that names no law takes that of the parameter
            data.setdefault("demand", {"law": _LAW_PATHS[path]})
    targets = [_targets(data, path, instance.source) for path in grid]
    setters: dict[tuple[int, str], str] = {}
    for path, (tables, key) in zip(grid, targets, strict=True):
        for table in tables:
            if (other := setters.setdefault((id(table), key), path)) != path:
                raise InputError(f"grid: {path} and {other} overlap; set each value by one key, as retailers[1].{key}")
    for values in product(*grid.values()):
        for (tables, key), value in zip(targets, values, strict=True):
            for table in tables:
                table[key] = value
        label = printable(",".join(f"{path}={value}" for path, value in zip(grid, values, strict=True)))
        named = {"id": f"{instance.id}/{label}"} if instance.id else {}
        try:
            yield parse_instance(_without_unused_level(data, grid) | named, f"{instance.source} with {label}")
        except InputError as error:
            yield error
