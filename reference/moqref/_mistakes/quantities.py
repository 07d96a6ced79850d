"""The quantities of a reply that can be predicted, by their paths."""

from typing import Any

from moqref._model.measures import retailer_measures, warehouse_measures

At = tuple[int, ...]  # a value's states, position or retailer

LEVEL = "warehouse.base_stock"
MATRIX = "warehouse.transition_matrix"
LAW = "warehouse.stationary"
ORDERS = "warehouse.orders.probability"
RATES = "positions.units_per_period"
SHARES = "positions.probability"
WAREHOUSE_COST = "positions.warehouse_cost"
RETAILER_COSTS = "positions.retailer_costs"
UNIT_COST = "positions.unit_cost"
TOTAL = "total_cost"
MEASURES = (*(f"warehouse.{key}" for key in warehouse_measures()), *(f"retailers.{key}" for key in retailer_measures()))


def values_at(node: Any, path: str) -> list[Any]:
    """The values of a quantity in a reply or a case, in the order of their lists."""
    if isinstance(node, list):
        return [value for item in node for value in values_at(item, path)]
    key, _, rest = path.partition(".")
    if key and isinstance(node, dict):
        return values_at(node[key], rest) if key in node else []
    return [node]
