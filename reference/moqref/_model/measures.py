"""The measures of an evaluation. Results, the fixture schema, tables and `check` are made from this one list.

To add a measure, write its formula record and enter it in `MEASURES`. It must be `on_request`, or the fixtures that
people have stored would change.
"""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from typing import Any, Literal


@dataclass(frozen=True, kw_only=True)
class Measure:
    """A long-run average, with each of the independent ways to get it.

    Attributes:
        name: Its key in results.
        of: What has it: the whole "system", the "warehouse" alone, or every "site", the warehouse included.
        record: The id of its formula by lead-time demand.
        by_positions: The id of its formula by the paper's position scheme, if it has one of its own there.
        fast: The function that works it out with no formula record, from a `LeadTimeDemand` and a site's number.
        ratio: The names of the simulator's two counts whose ratio estimates it.
        count: What the simulator adds to a count of the measure's name, from a site's stock on hand and backorders at
            the end of a period. It is None where the simulator's standing counts are enough.
        needs_demand: Whether it is null at a retailer that has no demand.
        on_request: Whether a fixture holds it only if it is asked to.
        is_probability: Whether it lies between 0 and 1.
    """

    name: str
    of: Literal["system", "warehouse", "site"]
    record: str
    by_positions: str | None = None
    fast: Callable[[Any, int], Any]
    ratio: tuple[str, str]
    count: Callable[[int, int], int] | None = None
    needs_demand: bool = False
    on_request: bool = False
    is_probability: bool = False


MEASURES = [
    Measure(
        name="total_cost",
        of="system",
        record="lead-time-cost",
        by_positions="position-total",
        fast=lambda system, _site: system.total_cost(),
        ratio=("cost", "periods"),
    ),
    Measure(
        name="on_hand",
        of="site",
        record="on-hand",
        by_positions="position-on-hand",
        fast=lambda system, site: system.on_hand(site),
        ratio=("on_hand", "periods"),
    ),
    Measure(
        name="backorders",
        of="site",
        record="backorders",
        by_positions="position-backorders",
        fast=lambda system, site: system.backorders(site),
        ratio=("backorders", "periods"),
    ),
    Measure(
        name="fill_rate",
        of="site",
        record="fill-rate",
        by_positions="position-fill-rate",
        fast=lambda system, site: system.fill_rate(site),
        ratio=("at_once", "served"),
        needs_demand=True,
        is_probability=True,
    ),
    Measure(
        name="cycle_service_level",
        of="site",
        record="cycle-service-level",
        fast=lambda system, site: system.cycle_service_level(site),
        ratio=("cycle_service_level", "periods"),
        count=lambda _on_hand, backorders: backorders == 0,
        on_request=True,
        is_probability=True,
    ),
    Measure(
        name="order_probability",
        of="warehouse",
        record="order-probability",
        fast=lambda system, _site: system.order_probability(),
        ratio=("orders", "periods"),
        is_probability=True,
    ),
    Measure(
        name="mean_order_size",
        of="warehouse",
        record="mean-order-size",
        fast=lambda system, _site: system.mean_order_size(),
        ratio=("ordered", "orders"),
    ),
    Measure(
        name="mean_delay",
        of="warehouse",
        record="mean-delay",
        fast=lambda system, _site: system.mean_delay(),
        ratio=("delay", "served"),
    ),
]


def in_fixture(requested: Collection[str]) -> tuple[Measure, ...]:
    """Return the measures that a fixture holds: the usual ones, and the optional ones whose names are `requested`.

    A measure is a long-run average, such as the fill rate. A fixture is a JSON file of instances with their reference
    results.
    """
    return tuple(measure for measure in MEASURES if not measure.on_request or measure.name in requested)


def system_measures() -> tuple[str, ...]:
    """Return the names of the long-run averages that are reported for the whole system, such as `total_cost`."""
    return tuple(measure.name for measure in MEASURES if measure.of == "system")


def warehouse_measures() -> tuple[str, ...]:
    """Return the names of the long-run averages reported for the warehouse, such as `on_hand` and `mean_delay`."""
    return tuple(measure.name for measure in MEASURES if measure.of != "system")


def retailer_measures() -> tuple[str, ...]:
    """Return the names of the long-run averages reported for each retailer, such as `on_hand` and `fill_rate`."""
    return tuple(measure.name for measure in MEASURES if measure.of == "site")


def measures_on_request() -> tuple[str, ...]:
    """Return the names of the long-run averages, such as `cycle_service_level`, that a fixture holds only if asked to.

    A fixture is a JSON file of instances with their reference results.
    """
    return tuple(measure.name for measure in MEASURES if measure.on_request)
