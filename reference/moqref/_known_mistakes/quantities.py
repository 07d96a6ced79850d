"""The quantities of a reply that can be predicted, by their paths."""

At = tuple[int, ...]  # a value's states, position or retailer

MATRIX = "warehouse.transition_matrix"
LAW = "warehouse.stationary"
ORDERS = "warehouse.orders.probability"
RATES = "positions.units_per_period"
SHARES = "positions.probability"
STORED = "positions.warehouse_cost"
SHOP = "positions.retailer_costs"
UNIT = "positions.unit_cost"
TOTAL = "total_cost"
MEASURES = (
    *(f"{site}.{key}" for site in ("warehouse", "retailers") for key in ("on_hand", "backorders", "fill_rate")),
    *(f"warehouse.{key}" for key in ("order_probability", "mean_order_size", "mean_delay")),
)
