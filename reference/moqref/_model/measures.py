"""The measures of an evaluation. Results, the fixture schema, tables and `check` are made from this one table.

To add a measure, write its record, give `LeadTimeDemand` a method of its name, let the simulator count it, and
enter it here. It must be `on_request`, or fixtures that people have stored would change.
"""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Measure:
    """`of` says what has the measure: the system, the warehouse alone, or every site, the warehouse included.

    `record` is its formula by lead-time demand, and `by_positions` that by the paper's scheme, if it has its own.
    The simulator estimates it as the `ratio` of two of its counts. One that `needs_demand` is null at a retailer that
    has none. A fixture holds one that is `on_request` only if asked to.
    """

    name: str
    of: Literal["system", "warehouse", "site"]
    record: str
    by_positions: str | None
    ratio: tuple[str, str]
    needs_demand: bool = False
    on_request: bool = False
    is_probability: bool = False


MEASURES = (
    Measure("total_cost", "system", "lead-time-cost", "position-total", ("cost", "periods")),
    Measure("on_hand", "site", "on-hand", "position-on-hand", ("on_hand", "periods")),
    Measure("backorders", "site", "backorders", "position-backorders", ("backorders", "periods")),
    Measure(
        "fill_rate",
        "site",
        "fill-rate",
        "position-fill-rate",
        ("at_once", "served"),
        needs_demand=True,
        is_probability=True,
    ),
    Measure(
        "cycle_service_level",
        "site",
        "cycle-service-level",
        None,
        ("owes_nothing", "periods"),
        on_request=True,
        is_probability=True,
    ),
    Measure("order_probability", "warehouse", "order-probability", None, ("orders", "periods"), is_probability=True),
    Measure("mean_order_size", "warehouse", "mean-order-size", None, ("ordered", "orders")),
    Measure("mean_delay", "warehouse", "mean-delay", None, ("delay", "served")),
)


def in_fixture(requested: Collection[str]) -> tuple[Measure, ...]:
    return tuple(measure for measure in MEASURES if not measure.on_request or measure.name in requested)


def system_measures() -> tuple[str, ...]:
    """Return the names of the measures of the whole system, such as `total_cost`."""
    return tuple(measure.name for measure in MEASURES if measure.of == "system")


def warehouse_measures() -> tuple[str, ...]:
    """Return the names of the measures that the warehouse has."""
    return tuple(measure.name for measure in MEASURES if measure.of != "system")


def retailer_measures() -> tuple[str, ...]:
    """Return the names of the measures that each retailer has."""
    return tuple(measure.name for measure in MEASURES if measure.of == "site")


def measures_on_request() -> tuple[str, ...]:
    """Return the names of the measures that a fixture holds only if it is asked to."""
    return tuple(measure.name for measure in MEASURES if measure.on_request)
