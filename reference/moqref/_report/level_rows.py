"""This module flattens the result of `show` into one long table for a program, with a row for each number."""

from collections.abc import Iterator

from moqref._results.documents import Document

from .level_grids import unit_laws

COLUMNS = (
    "base_stock",
    "regime",
    "quantity",
    "state",
    "next_state",
    "order",
    "position",
    "retailer",
    "outcome",
    "value",
)

# An entry is the name of a quantity, the indices that say which of its numbers is meant, and that number.
Entry = tuple[str, Document, str]


def _warehouse_entries(warehouse: Document) -> Iterator[Entry]:
    """Yield (quantity, indices, value) for each entry of the transition matrix, of α and of the law of orders.

    An example is ("stationary", {"state": 2}, "0.25"), for α_2. The law of orders is the probability that a period has
    an order of a given size that ends at a given state.
    """
    states = warehouse["states"]
    for state, matrix_row in zip(states, warehouse.get("transition_matrix", ()), strict=False):
        for next_state, probability in zip(states, matrix_row, strict=True):
            yield "transition", {"state": state, "next_state": next_state}, probability
    for state, probability in zip(states, warehouse["stationary"], strict=True):
        yield "stationary", {"state": state}, probability
    for order in warehouse.get("orders", ()):
        yield "orders", {"state": order["position"], "order": order["quantity"]}, order["probability"]


def _position_entries(position: Document) -> Iterator[Entry]:
    """Yield (quantity, indices, value) for each rate, cost and probability of the units ordered at one position.

    `position` has the results for one value of P_0. An example is ("unit_cost", {"position": -2}, "1.5").
    """
    indices = {"position": position["position"]}
    for key in ("units_per_period", "probability", "unit_cost", "warehouse_cost"):
        if key in position:
            yield key, indices, position[key]
    for retailer, cost in enumerate(position.get("retailer_costs", ()), start=1):
        yield "retailer_cost", indices | {"retailer": retailer}, cost
    if "laws" not in position:
        return
    for unit_law in unit_laws(position):
        law = unit_law.law
        law_indices = indices | {"retailer": unit_law.retailer}
        for outcome, probability in enumerate(law["probabilities"], law["first"]):
            yield unit_law.key, law_indices | {"outcome": outcome}, probability
        yield f"{unit_law.key}_rest", law_indices, law["rest"]


def _level_entries(level: Document) -> Iterator[Entry]:
    """Yield (quantity, indices, value) for the total cost and for each number in the tables at one S_0.

    An example is ("stationary", {"state": 2}, "0.25"). A quantity whose name ends in "_rest" is the probability of all
    that its table does not list.
    """
    warehouse = level["warehouse"]
    yield "total_cost", {}, level["total_cost"]
    yield from _warehouse_entries(warehouse)
    for position in level.get("positions", ()):
        yield from _position_entries(position)
    if warehouse.get("orders_rest") is not None:
        yield "orders_rest", {}, warehouse["orders_rest"]
    if level.get("positions_rest") is not None:
        yield "positions_rest", {}, level["positions_rest"]


def long_rows(document: Document) -> list[Document]:
    """Return a flat dict for each number in the result of `show`: its S_0, quantity and indices, and its `value`.

    An example is {"base_stock": -3, "regime": "edge", "quantity": "stationary", "state": 0, "value": "0.25"}.
    """
    rows = []
    for level in document["levels"]:
        level_cells = {"base_stock": level["base_stock"], "regime": level["regime"]}
        for quantity, indices, value in _level_entries(level):
            rows.append({**level_cells, "quantity": quantity, **indices, "value": value})
    return rows
