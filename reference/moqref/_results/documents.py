"""Documents: the nested dicts and lists that results are made of, and that JSON shows."""

import json
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from moqref._model.instance import Instance, retailer_name, sites
from moqref._model.measures import MEASURES, Measure
from moqref._running.progress import track

Document = dict[str, Any]


def map_leaves(function: Callable[[Any], Any], node: Any) -> Any:
    if isinstance(node, dict):
        return {key: map_leaves(function, value) for key, value in node.items()}
    if isinstance(node, list):
        return [map_leaves(function, value) for value in node]
    return function(node)


def leaves(node: Any, path: str = "") -> Iterator[tuple[str, Any]]:
    """Each leaf with its path, such as warehouse.stationary[2]."""
    if isinstance(node, dict):
        for key, value in node.items():
            yield from leaves(value, f"{path}.{key}" if path else key)
    elif isinstance(node, list):
        for index, value in enumerate(node):
            yield from leaves(value, f"{path}[{index}]")
    else:
        yield path, node


def _is_row(node: Any) -> bool:
    """A list of plain values, or a table of such lists and values that is not a whole installation."""
    if isinstance(node, list):
        return not any(isinstance(value, dict | list) for value in node)
    if isinstance(node, dict):
        return "stationary" not in node and all(not isinstance(v, dict) and _is_row(v) for v in node.values())
    return True


def _by_rows(node: Any, indent: str) -> str:
    if _is_row(node):
        return json.dumps(node)
    inner = indent + " "
    if isinstance(node, list):
        return "[\n" + ",\n".join(inner + _by_rows(value, inner) for value in node) + f"\n{indent}]"
    lines = (f"{inner}{json.dumps(key)}: {_by_rows(value, inner)}" for key, value in node.items())
    return "{\n" + ",\n".join(lines) + f"\n{indent}}}"


def to_json(document: Any, compact: bool = False) -> str:
    return (_by_rows(document, "") if compact else json.dumps(document, indent=1)) + "\n"


def evaluation(
    instance: Instance,
    value: Callable[[Measure, int], Any],
    stationary: Sequence[Any],
    measures: Sequence[Measure] = MEASURES,
) -> Document:
    """The layout that every way to a cost fills. `value(measure, i)` is that of installation i."""

    def values(i: int, *owners: str) -> Document:
        has_demand = sites(instance)[i].demand_rate
        return {m.name: value(m, i) if has_demand or not m.needs_demand else None for m in measures if m.of in owners}

    warehouse, law = instance.warehouse, {"states": list(instance.warehouse.states), "stationary": list(stationary)}
    retailers = [
        {"name": retailer_name(instance, i), "base_stock": retailer.level} | values(i, "site")
        for i, retailer in enumerate(track(instance.retailers, "retailers"), start=1)
    ]
    return values(0, "system") | {
        "warehouse": warehouse.levels | values(0, "site", "warehouse") | law,
        "retailers": retailers,
    }


def with_law(document: Document, instance: Instance, exact: bool = False) -> Document:
    """A result that says which law of demand it assumed, and that its numbers are fractions if they are."""
    return document | {"demand": instance.warehouse.demand.to_dict()} | ({"exact": True} if exact else {})
