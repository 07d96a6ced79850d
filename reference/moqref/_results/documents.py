"""A document is the nested dicts and lists that a result is made of, and that JSON shows.

A leaf of a document is any value in it that is neither a dict nor a list.
"""

import json
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from moqref._model.errors import InputError, MoqrefError
from moqref._model.instance import Instance, retailer_name, sites
from moqref._model.measures import MEASURES, Measure
from moqref._running.progress import track

Document = dict[str, Any]


def map_leaves(function: Callable[[Any], Any], node: Any) -> Any:
    """Return a copy of the nested dicts and lists `node`, with `function` applied to every other value in them."""
    if isinstance(node, dict):
        return {key: map_leaves(function, value) for key, value in node.items()}
    if isinstance(node, list):
        return [map_leaves(function, value) for value in node]
    return function(node)


def leaves(node: Any, path: str = "") -> Iterator[tuple[str, Any]]:
    """Yield (path, value) for each value in the nested dicts and lists `node` that is itself neither.

    A path looks like "warehouse.stationary[2]". The argument `path` is that of `node`, with which all the others start.
    """
    if isinstance(node, dict):
        for key, value in node.items():
            yield from leaves(value, f"{path}.{key}" if path else key)
    elif isinstance(node, list):
        for index, value in enumerate(node):
            yield from leaves(value, f"{path}[{index}]")
    else:
        yield path, node


def _stays_on_one_line(node: Any) -> bool:
    """Return whether compact JSON writes `node` on one line.

    It does so for a single value, a list of single values, and a dict of those two kinds. The exception is the dict of
    the warehouse's results, known by its key "stationary", which gets a line for each key.
    """
    if isinstance(node, list):
        return not any(isinstance(value, dict | list) for value in node)
    if isinstance(node, dict):
        if "stationary" in node:
            return False
        return all(not isinstance(value, dict) and _stays_on_one_line(value) for value in node.values())
    return True


def _compact_json(node: Any, indent: str) -> str:
    """Return `node` as JSON with each row of a table on one line. `indent` is that of the line on which it starts."""
    if _stays_on_one_line(node):
        return json.dumps(node)
    inner_indent = indent + " "
    if isinstance(node, list):
        lines = [inner_indent + _compact_json(value, inner_indent) for value in node]
        return "[\n" + ",\n".join(lines) + f"\n{indent}]"
    lines = [f"{inner_indent}{json.dumps(key)}: {_compact_json(value, inner_indent)}" for key, value in node.items()]
    return "{\n" + ",\n".join(lines) + f"\n{indent}}}"


def to_json(document: Any, compact: bool = False) -> str:
    """Return the document as indented JSON that ends in a newline. If `compact`, each row of a table is one line."""
    text = _compact_json(document, "") if compact else json.dumps(document, indent=1)
    return text + "\n"


def evaluation(
    instance: Instance,
    value: Callable[[Measure, int], Any],
    stationary: Sequence[Any],
    measures: Sequence[Measure] = MEASURES,
) -> Document:
    """Return the result of evaluating an instance, as a dict in the layout that all methods of evaluation share.

    It has the measures of the whole system, such as "total_cost", then the "warehouse" and the list of "retailers",
    each with its levels and its measures.

    Args:
        instance: the system that was evaluated.
        value: `value(measure, i)` gives a measure at retailer i, or for i = 0 at the warehouse or in the whole system.
        stationary: the stationary probability of each of the warehouse's inventory positions.
        measures: the measures to include. One that needs demand is None at a retailer that has none.
    """

    def measures_at(i: int, *owners: str) -> Document:
        """Return {name: value} at installation i for the measures, such as the fill rate, that belong to the `owners`.

        An owner is "system", "warehouse", or "site", which means every installation.
        """
        has_demand = bool(sites(instance)[i].demand_rate)
        values = {}
        for measure in measures:
            if measure.of in owners:
                is_defined = has_demand or not measure.needs_demand
                values[measure.name] = value(measure, i) if is_defined else None
        return values

    warehouse = instance.warehouse
    stationary_law = {"states": list(warehouse.states), "stationary": list(stationary)}
    retailers = [
        {"name": retailer_name(instance, i), "base_stock": retailer.level} | measures_at(i, "site")
        for i, retailer in enumerate(track(instance.retailers, "retailers"), start=1)
    ]
    return measures_at(0, "system") | {
        "warehouse": warehouse.levels | measures_at(0, "site", "warehouse") | stationary_law,
        "retailers": retailers,
    }


def with_law(document: Document, instance: Instance, exact: bool = False) -> Document:
    """Return a copy of a result with the instance's law of demand added under the key "demand".

    If `exact`, it also gets "exact": True, which says that its numbers are fractions.
    """
    result = document | {"demand": instance.warehouse.demand.to_dict()}
    if exact:
        result["exact"] = True
    return result


def with_failures(document: Document, errors: Sequence[MoqrefError]) -> Document:
    """Return the result of a batch with the `errors` of its instances listed under "failures", if there are any.

    Each has its message as "error", and a "kind", which is "input" for an `InputError` and otherwise "proof".
    """
    if not errors:
        return document
    failures = [
        {"kind": "input" if isinstance(error, InputError) else "proof", "error": str(error)} for error in errors
    ]
    return document | {"failures": failures}
