"""A row for each S_0, with both policies side by side."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache, lru_cache, partial

from flint import arb, ctx

from .._arithmetic.precision import NeedsMorePrecision, ball, settle, starting_bits
from .._arithmetic.thinning import stock_table
from .._base import limits
from .._base.documents import Document
from .._base.errors import InputError
from .._base.instance import Instance, regime, require_levels, with_warehouse
from .._base.progress import announce, track
from .._cost_methods.estimates import sweep_work
from .._cost_methods.lead_time import LeadTimeDemand
from .optimum import proven_optimum
from .response import at_level, is_indifferent, newsvendor, require_finite, tie_bits


class _Rows:
    """The rows' costs. A retailer's stock given B_0 does not depend on S_0, and its best level moves slowly.

    So each row needs only a few dot products of the law of B_0 with tables that its neighbours use too.
    """

    def __init__(self, instance: Instance, keep_levels: bool) -> None:
        self.instance, self.keep_levels = instance, keep_levels
        self._previous: dict[tuple[str, int], int] = {}
        self._tables = lru_cache(maxsize=12 * len(instance.retailers))(stock_table)

    def _best_level(self, system: LeadTimeDemand, stock: Callable[[int], arb], index: int) -> int:
        """The cost is convex in S_i, so a level is the best if both its neighbours cost more."""
        retailer, key = self.instance.retailers[index], (system.warehouse.policy, index)
        if is_indifferent(retailer):
            return 0
        ratio = ball(retailer.backlog_cost / (retailer.holding_cost + retailer.backlog_cost))
        near = self._previous.get(key)
        for level in () if near is None else (near, near - 1, near + 1):
            if stock(level) - stock(level - 1) < ratio < stock(level + 1) - stock(level):
                break
        else:
            choice, _ = newsvendor(retailer, system.share(retailer), system.mean_share(retailer), system.left_out)
            if len(choice) > 1 and ctx.prec < tie_bits(self.instance):
                raise NeedsMorePrecision("a retailer's best level")
            level = choice[0]
        self._previous[key] = level
        return level

    def _costs(self, system: LeadTimeDemand) -> Document:
        on_hand, backorders, _ = system.warehouse_measures
        warehouse, shelves = on_hand * ball(system.warehouse.holding_cost), arb(0)
        backlog, levels = backorders * ball(system.warehouse.backlog_cost), []
        for index, retailer in enumerate(system.instance.retailers):
            stock = cache(partial(system.retailer_stock, retailer, tables=self._tables))
            level = retailer.level if self.keep_levels else self._best_level(system, stock, index)
            on_hand = stock(level)
            if (backorders := system.backorders_from(retailer, level, on_hand)) is None:
                on_hand, backorders, _ = system.retailer_measures(replace(retailer, base_stock=level))
            shelves += on_hand * ball(retailer.holding_cost)
            backlog += backorders * ball(retailer.backlog_cost)
            levels.append(level)
        return {
            "retailer_base_stocks": levels,
            "total_cost": warehouse + shelves + backlog,
            "warehouse_holding_cost": warehouse,
            "retailer_holding_cost": shelves,
            "backlog_cost": backlog,
        }

    def row(self, level: int) -> Document:
        both = [with_warehouse(self.instance, policy=policy, base_stock=level) for policy in ("refined", "s")]
        refined, other = (LeadTimeDemand(x) if self.keep_levels else at_level(x, level) for x in both)
        costs = self._costs(refined)
        # The policies share one enclosure of their laws wherever the working precision cannot tell them apart.
        same = level >= 0 or refined.law is other.law
        head = {"base_stock": level, "regime": regime(level, self.instance.warehouse.moq)}
        return head | costs | {"s_policy": costs if same else self._costs(other)}


def sweep(instance: Instance, digits: int, first: int | None, last: int | None, keep_levels: bool) -> Document:
    edge = 1 - instance.warehouse.moq
    if instance.warehouse.policy == "two-parameter":  # the rows are of the two policies that have no R
        instance = with_warehouse(instance, policy="refined", order_up_to=None)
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
    announce(instance.source, sweep_work(instance, range(first, last + 1), starting_bits(digits)))
    row, levels = _Rows(instance, keep_levels).row, track(range(first, last + 1), "sweep")
    rows = [settle(partial(row, level), digits, instance.source) for level in levels]
    return {"edge": edge, "optimum": optimum, "rows": rows}
