"""A grid varies some parameters of an instance, and gives an instance for each combination of their values.

It maps the path of each parameter to its values, as in {"warehouse.moq": [4, 5], "retailers[0].lead_time": [0, 1]}.
"""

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
_KEYS_BY_TABLE = {"warehouse": WAREHOUSE_KEYS, "installation": SINGLE_KEYS, "retailers": (*RETAILER_KEYS, "share")}
_RETAILER_INDEX = re.compile(r"(?<=^retailers)\[(?P<index>[0-9]{1,4})\]")  # the [0] of retailers[0].lead_time

Grid = Mapping[str, Sequence[Any]]
Target = tuple[list[dict[str, Any]], str]  # the tables in which a path sets a value, and the key that it sets


def _resolve_path(data: dict[str, Any], path: str, source: str) -> Target:
    """Return the dicts inside an instance's dict `data` in which a parameter's `path` sets a value, and its key there.

    "warehouse.moq" gives the warehouse's table and "moq". "retailers.lead_time" gives the tables of all retailers, and
    "retailers[0].lead_time" only the first. Raise an `InputError` that starts with `source` if there is no such path.
    """
    path_without_index = _RETAILER_INDEX.sub("", path)
    known_paths = [f"{name}.{key}" for name in data for key in _KEYS_BY_TABLE.get(name, ())]
    known_paths += _LAW_PATHS
    if path_without_index not in known_paths:
        raise InputError(f"{source}: grid: unknown key {quoted(path)}{suggestion(path_without_index, known_paths)}")
    table_name, key = path_without_index.split(".")
    if table_name != "retailers":
        return [data[table_name]], key
    retailers = data["retailers"]
    match = _RETAILER_INDEX.search(path)
    if not match:
        return retailers, key
    index = int(match["index"])
    if index >= len(retailers):
        raise InputError(f"{source}: grid: {path}: the retailers are numbered 0 to {len(retailers) - 1}")
    return [retailers[index]], key


def _refuse_overlaps(targets: Mapping[str, Target]) -> None:
    """Raise an `InputError` if two paths set the same parameter, as retailers.share and retailers[0].share do.

    A path names a parameter of an instance that is to be varied. `targets` gives, for each path, the dicts of the
    installations in which it sets a value, and the key that it sets.
    """
    path_by_value: dict[tuple[int, str], str] = {}
    for path, (tables, key) in targets.items():
        for table in tables:
            first_path = path_by_value.setdefault((id(table), key), path)
            if first_path != path:
                advice = f"set each value by one key, as retailers[1].{key}"
                raise InputError(f"grid: {path} and {first_path} overlap; {advice}")


def _without_unused_level(data: dict[str, Any], grid: Grid) -> dict[str, Any]:
    """Return an instance's dict with `order_up_to` set to None, if the grid has set a policy that has no such level.

    Otherwise return `data` as it is. The `grid` maps parameters, such as "warehouse.policy", to the values to try. Only
    the two-parameter policy has the level R = `order_up_to`, and this lets one grid run over it and the others.
    """
    table_name = "warehouse" if "warehouse" in data else "installation"
    policy = POLICIES.get(str(data[table_name]["policy"]).strip().lower())
    if f"{table_name}.policy" not in grid or not policy or policy.has_own_reset:
        return data
    return data | {table_name: data[table_name] | {"order_up_to": None}}


def size(grid: Grid) -> int:
    """Return the number of combinations of the grid's values, or raise an `InputError` if a key has no list of values.

    A grid maps parameters to the values to try: {"warehouse.moq": [4, 5], "warehouse.lead_time": [0, 1, 2]} gives 6.
    Each key's values are counted only up to one more than the limit on a batch, which is enough to refuse the grid.
    """
    for path, values in grid.items():
        if isinstance(values, str) or not isinstance(values, Sequence) or not values:
            raise InputError(f"grid: {quoted(path)}: needs a list of at least one value")
    return math.prod(len(values[: limits.BATCH + 1]) for values in grid.values())


def point(instance: Instance, grid: Grid) -> dict[str, Any]:
    """Return the value that `instance` has for each parameter that the grid varies, such as {"warehouse.moq": 4}.

    The values are as a JSON file holds them. For a path to all retailers, the first retailer's value is given.
    """
    data = instance.to_dict()
    values = {}
    for path in grid:
        tables, key = _resolve_path(data, path, instance.source)
        values[path] = tables[0].get(key)
    return values


def expand(instance: Instance, grid: Grid) -> Iterator[Instance | InputError]:
    """Yield a copy of `instance` for each combination of the grid's values. The last key changes fastest.

    A grid maps the paths of parameters to the values to try, as in {"warehouse.moq": [4, 5]}. For a combination that is
    invalid, the `InputError` is yielded, not raised. A copy's source, and its id if it has one, end in the combination,
    as in "warehouse.moq=4". An unknown path, or two that overlap, raise an `InputError`.
    """
    data = instance.to_dict()
    for path in grid:
        if path in _LAW_PATHS:  # an instance that names no law takes that of the parameter
            data.setdefault("demand", {"law": _LAW_PATHS[path]})
    targets = {path: _resolve_path(data, path, instance.source) for path in grid}
    _refuse_overlaps(targets)
    for values in product(*grid.values()):
        for (tables, key), value in zip(targets.values(), values, strict=True):
            for table in tables:
                table[key] = value  # the tables are parts of `data`
        label = printable(",".join(f"{path}={value}" for path, value in zip(grid, values, strict=True)))
        if instance.id:
            data["id"] = f"{instance.id}/{label}"
        try:
            yield parse_instance(_without_unused_level(data, grid), f"{instance.source} with {label}")
        except InputError as error:
            yield error
