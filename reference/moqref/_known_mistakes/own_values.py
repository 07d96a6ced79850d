"""One case, with the implementation's own values laid out as predictions are."""

from collections.abc import Callable, Mapping
from functools import wraps
from itertools import product
from typing import Any, TypeVar

import numpy as np

from .._arithmetic.poisson import cut
from .._base.documents import Document
from .._base.instance import Instance
from .quantities import LAW, MATRIX, ORDERS, SHOP, At
from .unit_costs import CUT_BITS, Array

Method = TypeVar("Method", bound=Callable[..., Any])


def remembered(method: Method) -> Method:
    """As functools.cache, but the results go when their object does."""

    @wraps(method)
    def lookup(self: Any, *arguments: Any) -> Any:
        memo, key = self.__dict__.setdefault("_memo", {}), (method.__name__, *arguments)
        if key not in memo:
            memo[key] = method(self, *arguments)
        return memo[key]

    return lookup  # type: ignore[return-value]


class OwnValues:
    """`given` is by quantity, and then by state, position or retailer. `arrays` has NaN where it has nothing."""

    def __init__(self, instance: Instance, expected: Document, given: Mapping[str, Mapping[At, float]]) -> None:
        self.instance, self.expected, self.given = instance, expected, given
        warehouse, rows = instance.warehouse, expected.get("positions")
        lowest = rows[0]["position"] if rows else min(warehouse.level, 0) - cut(warehouse.demand_rate, CUT_BITS)
        self.states, self.positions = warehouse.states, range(lowest, warehouse.states[-1] + 1)
        self.arrays = {q: np.array([values.get(at, np.nan) for at in self.keys(q)]) for q, values in given.items()}
        self.complete = {q for q, values in self.arrays.items() if values.size and not np.isnan(values).any()}

    @remembered
    def keys(self, quantity: str) -> list[At]:
        """The places of a quantity's values, in the order of a prediction."""
        if quantity == ORDERS:
            return [(row["position"], row["quantity"]) for row in self.expected["warehouse"].get("orders", ())]
        retailers = range(len(self.instance.retailers))
        axes = {MATRIX: [self.states] * 2, LAW: [self.states], SHOP: [self.positions, retailers]}
        others = {"positions": [self.positions], "retailers": [retailers]}.get(quantity.partition(".")[0], [])
        return list(product(*axes.get(quantity, others)))

    @remembered
    def true_column(self, quantity: str) -> Array:
        """Of the case's table of positions."""
        return np.array([row[quantity.partition(".")[2]] for row in self.expected["positions"]], dtype=float)

    def or_else(self, quantity: str, candidates: Callable[[], list[Array]]) -> list[Array]:
        """The own values as far as they go, and for the rest each candidate."""
        own = self.arrays.get(quantity)
        if own is None:
            return candidates()
        if quantity in self.complete:
            return [own]
        return [np.where(np.isnan(own), np.ravel(candidate), own) for candidate in candidates()]
