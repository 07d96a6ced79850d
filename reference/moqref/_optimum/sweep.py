"""A row for each S_0, with both policies side by side."""

from __future__ import annotations

from typing import TYPE_CHECKING

from flint import arb, ctx

from .._arithmetic.precision import ball, settle
from .._base import limits
from .._base.documents import Document
from .._base.errors import InputError
from .._base.instance import Instance, regime, require_levels, with_levels, with_warehouse
from .._base.progress import track
from .._base.results import Result
from .._cost_methods.lead_time import LeadTimeDemand
from .optimum import proven_optimum
from .response import at_level, require_finite, respond, tie_bits

if TYPE_CHECKING:
    from mpmath import mpf


class Costs(Result):
    retailer_base_stocks: list[int]
    total_cost: mpf
    warehouse_holding_cost: mpf
    retailer_holding_cost: mpf
    backlog_cost: mpf


class SweepRow(Costs):
    """The refined policy at one S_0, and the S policy beside it."""

    base_stock: int
    regime: str
    s_policy: Costs


class SweepOptimum(Result):
    policy: str
    base_stock: int
    total_cost: mpf


class Sweep(Result):
    """`optimum` is the proven one over S_0 >= `edge` for the instance's policy, if the S_i are free."""

    edge: int
    optimum: SweepOptimum | None
    rows: list[SweepRow]


def _costs(instance: Instance, level: int, keep_levels: bool) -> Document:
    if keep_levels:
        chosen = with_warehouse(instance, base_stock=level)
        system = LeadTimeDemand(chosen)
    else:
        system = at_level(instance, level)
        chosen = with_levels(instance, level, respond(system).levels(ctx.prec >= tie_bits(instance)))
    on_hand, backorders, _ = system.warehouse_measures
    warehouse, shelves = on_hand * ball(system.warehouse.holding_cost), arb(0)
    backlog = backorders * ball(system.warehouse.backlog_cost)
    for retailer in chosen.retailers:
        on_hand, backorders, _ = system.retailer_measures(retailer)
        shelves += on_hand * ball(retailer.holding_cost)
        backlog += backorders * ball(retailer.backlog_cost)
    return {
        "retailer_base_stocks": [retailer.level for retailer in chosen.retailers],
        "total_cost": warehouse + shelves + backlog,
        "warehouse_holding_cost": warehouse,
        "retailer_holding_cost": shelves,
        "backlog_cost": backlog,
    }


def _row(instance: Instance, level: int, keep_levels: bool, digits: int) -> Document:
    def costs(policy: str) -> Document:
        system = with_warehouse(instance, policy=policy)
        return settle(lambda: _costs(system, level, keep_levels), digits, instance.source)

    refined = costs("refined")
    head = {"base_stock": level, "regime": regime(level, instance.warehouse.moq)}
    return head | refined | {"s_policy": costs("s") if level < 0 else dict(refined)}


def sweep(instance: Instance, digits: int, first: int | None, last: int | None, keep_levels: bool) -> Document:
    edge = 1 - instance.warehouse.moq
    if keep_levels:
        require_levels(instance, first=1)
    else:
        require_finite(instance, warehouse_too=False)
    first = min(edge - 2, edge if last is None else last) if first is None else first
    if last is not None and last < first:
        raise InputError(f"from, to: must ascend, but {first} is above {last}")
    if last is not None and last - first >= limits.SWEEP_ROWS:
        raise InputError(f"from, to: span more than {limits.SWEEP_ROWS} levels, the limit")
    try:
        best = None if keep_levels and last is not None else proven_optimum(instance, digits)
    except InputError as error:
        if last is None:
            raise InputError(f"{error}; say where the sweep is to end") from None
        best = None
    if last is None:
        assert best
        last = max(first, 0, best["warehouse"]["base_stock"]) + max(3, instance.warehouse.moq // 20)
    optimum = None
    if best and not keep_levels:
        optimum = {
            "policy": instance.warehouse.policy,
            "base_stock": best["warehouse"]["base_stock"],
            "total_cost": best["total_cost"],
        }
    rows = [_row(instance, level, keep_levels, digits) for level in track(range(first, last + 1), "sweep")]
    return {"edge": edge, "optimum": optimum, "rows": rows}
