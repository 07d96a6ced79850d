"""Documents: the nested dicts and lists that results are made of, and that JSON shows."""

import json
from collections.abc import Callable, Iterator
from typing import Any

from .instance import Instance, retailer_name, sites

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
    measures: Callable[[int], tuple[Any, Any, Any]],
    *,
    total_cost: Any,
    order_probability: Any,
    mean_order_size: Any,
    mean_delay: Any,
    stationary: list[Any],
) -> Document:
    """The layout that every way to a cost fills. `measures(i)` is (on hand, backorders, fill rate)."""
    warehouse, *retailers = (
        {"base_stock": site.level} | dict(zip(("on_hand", "backorders", "fill_rate"), measures(i), strict=True))
        for i, site in enumerate(sites(instance))
    )
    if instance.warehouse.policy == "two-parameter":
        warehouse = {"base_stock": instance.warehouse.level, "order_up_to": instance.warehouse.reset} | warehouse
    warehouse |= {
        "order_probability": order_probability,
        "mean_order_size": mean_order_size,
        "mean_delay": mean_delay,
        "states": list(instance.warehouse.states),
        "stationary": stationary,
    }
    return {
        "total_cost": total_cost,
        "warehouse": warehouse,
        "retailers": [{"name": retailer_name(instance, i)} | row for i, row in enumerate(retailers, start=1)],
    }
