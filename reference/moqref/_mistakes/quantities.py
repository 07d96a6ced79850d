"""The quantities whose values can be predicted. Each is named by its dotted path in a reply or a case."""

from typing import Any

from moqref._model.measures import retailer_measures, warehouse_measures

# The coordinates of one value in its table: (a, b) in the matrix, (position, retailer) for Pi_i, () for the total.
Coordinates = tuple[int, ...]

LEVEL = "warehouse.base_stock"  # S_0
MATRIX = "warehouse.transition_matrix"
LAW = "warehouse.stationary"  # the stationary law of the position Y after ordering
ORDERS = "warehouse.orders.probability"  # P(Y = y, Q = q)
RATES = "positions.units_per_period"  # rho(p), the mean number of units per period that are ordered at position p
SHARES = "positions.probability"  # P(P_0 = p) = rho(p) / lambda_0
WAREHOUSE_COST = "positions.warehouse_cost"  # V(p)
RETAILER_COSTS = "positions.retailer_costs"  # Pi_i(p)
UNIT_COST = "positions.unit_cost"  # C(p)
TOTAL = "total_cost"
# The measures of stock and service.
MEASURES = (*(f"warehouse.{key}" for key in warehouse_measures()), *(f"retailers.{key}" for key in retailer_measures()))


def values_at(node: Any, path: str) -> list[Any]:
    """Return all the values at a dotted `path` of the JSON data `node`, as one flat list.

    Lists are entered in order, and a missing key gives no value. For example, the path "retailers.base_stock" gives
    the level of each retailer.
    """
    if isinstance(node, list):
        return [value for item in node for value in values_at(item, path)]
    key, _, rest = path.partition(".")
    if key and isinstance(node, dict):
        return values_at(node[key], rest) if key in node else []
    return [node]
