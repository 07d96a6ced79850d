"""This module computes one policy's costs at many neighbouring levels S_0, sharing work between them."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cache, lru_cache, partial
from itertools import accumulate
from typing import Any

from flint import arb, arb_mat, arb_poly, ctx

from moqref._engines.arithmetic.distribution import tabulated
from moqref._engines.arithmetic.numbers import BALLS, Numbers
from moqref._engines.arithmetic.precision import (
    ball,
    enclose,
    is_settled,
    printed,
    starting_bits,
    up_to,
    working_precision,
)
from moqref._engines.arithmetic.stationary import absolute_law
from moqref._engines.arithmetic.thinning import next_stock_table, stock_table
from moqref._engines.enclosures.lead_time import LeadTimeDemand
from moqref._model.demand import DemandLaw
from moqref._model.instance import Instance, Retailer, with_warehouse
from moqref._model.policy import Policy
from moqref._results.documents import Document
from moqref._running.progress import track

from .goal import Goal
from .newsvendor import Newsvendor, critical_ratio, lowest_candidate, pays_no_backlog
from .response import answer_in_balls_or_fractions, system_at_level

Stock = Callable[[int], arb]
"""Takes a level S_i to a retailer's mean stock on hand at that level."""

TABLE_RUN = 12  # so many tables of stock come each from the last, which is quicker than to make them afresh
STEPS_PER_ROW = 10  # a row from its own tables takes about as long as so many steps of `_measures_downward`
CANCELLATION_LIMIT = 2.0**-20  # backorders below this fraction of S_i lose too many bits as a difference
SPARE_LEVELS = 3  # a table of stock is this much wider than the highest best S_i, since its neighbours are tested too


@dataclass(frozen=True)
class _StockTable:
    """A retailer's mean stock on hand at one S_0, as generating polynomials whose coefficient S_i is for that level.

    They cover the S_i below `width`. `without_delay` is the mean stock if the warehouse owes nothing. `while_owed` is
    the part of the mean that comes from the outcomes in which the warehouse has backorders. One more backorder is the
    retailer's with probability theta, and so multiplies by the polynomial `one_more_owed`, 1 - theta + theta z.
    """

    without_delay: arb_poly
    while_owed: arb_poly
    one_more_owed: arb_poly
    width: int

    @classmethod
    def with_no_backorders(cls, retailer: Retailer, theta: Fraction, width: int) -> "_StockTable":
        """Return the table for an S_0 so high that the warehouse never has backorders."""
        without_delay = arb_poly([*map(tabulated(retailer.lead_time_demand, width).surplus, range(width))])
        return cls(without_delay, arb_poly([]), arb_poly([ball(1 - theta), ball(theta)]), width)

    def one_level_lower(self, newly_short: arb) -> "_StockTable":
        """Return the table for S_0 - 1.

        Each outcome with backorders has one more there, and outcomes of probability `newly_short` have their first.
        """
        while_owed = (self.while_owed + self.without_delay * newly_short) * self.one_more_owed
        return _StockTable(self.without_delay, while_owed.truncate(self.width), self.one_more_owed, self.width)

    def stock(self, nothing_owed: arb, level: int) -> arb:
        """Return the mean stock at S_i = `level`, or NaN if that is past the table.

        `nothing_owed` is the probability that the warehouse has no backorders.
        """
        if level >= self.width:
            return arb.nan()
        if level <= 0:
            return BALLS.zero
        return self.while_owed[level] + nothing_owed * self.without_delay[level]


def _measures_downward(instance: Instance, levels: range, widths: list[int]) -> Iterator[tuple[arb, arb, list[Stock]]]:
    """Yield the warehouse's mean stock, its mean backorders and the retailers' stocks for each S_0, highest S_0 first.

    A retailer's stock is a function of S_i, for the S_i below its entry in `widths`. The law of Y - S_0 must be the
    same at all the `levels`, where Y is the position after ordering. Then so is that of N = D_0 - (Y - S_0), where D_0
    is the lead-time demand. The backorders are (N - S_0)^+, so each level follows from the one above it.
    """
    warehouse = with_warehouse(instance, base_stock=levels[0]).warehouse
    cut = warehouse.lead_time_demand.cut(ctx.prec)
    law = absolute_law(warehouse)
    demand = tabulated(warehouse.lead_time_demand, cut + 1)
    left_out = demand.at_least(cut + 1)

    # The next three lists are indexed like `values`, which covers both the values of N and the levels.
    least_net_demand = 1 - len(law)
    values = range(min(levels[0], least_net_demand), max(levels[-1], cut) + 1)
    reversed_law = [BALLS.zero] * (least_net_demand - values[0]) + [*law[::-1]]
    net_pmf = BALLS.product(reversed_law, demand.pmf[: cut + 1], len(values))
    net_cdf = list(accumulate(net_pmf))
    on_hand = list(accumulate(net_cdf, initial=BALLS.zero))

    is_short = BALLS.zero  # P(N > level)
    backorders = BALLS.zero  # E(N - level)^+
    tables = [
        _StockTable.with_no_backorders(retailer, retailer.demand_rate / warehouse.demand_rate, width)
        for retailer, width in zip(instance.retailers, widths, strict=True)
    ]
    for level in range(values[-1], levels[0] - 1, -1):
        k = level - values[0]
        if level in levels:
            # Each measure is widened by what the demands past the cut can add to it.
            yield (
                on_hand[k] + up_to(left_out * max(level + len(law) - cut, 0)),
                backorders + up_to(demand.shortfall(cut) + left_out * (cut + abs(level))),
                [partial(table.stock, net_cdf[k] + up_to(left_out)) for table in tables],
            )
        is_short += net_pmf[k]
        backorders += is_short
        tables = [table.one_level_lower(net_pmf[k]) for table in tables]


class PolicyRows:
    """The rows of a sweep for one policy. A row is a dict of the retailers' levels and the costs at one S_0.

    The retailers take their best levels at each S_0, or if `keep_levels`, those of the instance. A best level moves
    slowly with S_0, so a retailer's stock is needed at only a few levels. `needed_more_precision` holds the S_0 for
    which the first precision was not enough.
    """

    def __init__(self, instance: Instance, policy: Policy, keep_levels: bool, digits: int) -> None:
        """Prepare the rows of the instance under the `policy`, with costs to so many `digits`."""
        self.instance = with_warehouse(instance, policy=policy.name)
        self.keep_levels = keep_levels
        self.digits = digits
        self.needed_more_precision: set[int] = set()
        self._previous_levels: dict[int, int] = {}  # each retailer's best level in the last row, by its index
        # There is room for the runs of three neighbouring levels S_i of each retailer.
        self._cached_table = lru_cache(maxsize=3 * TABLE_RUN * len(instance.retailers))(self._build_table)

    def _build_table(self, law: DemandLaw, theta: Fraction, level: int, count: int, bits: int) -> arb_mat:
        """Return the column of a retailer's mean stock E(`level` - B_i - D)^+, for backorders B_0 = 0 ... `count` - 1.

        D has this `law`, and B_i is binomial(B_0, `theta`). Most tables are derived from that of the level below.
        """
        if level <= 0 or level % TABLE_RUN == 0:
            return stock_table(law, theta, level, count, bits)
        return next_stock_table(self._cached_table(law, theta, level - 1, count, bits), law, theta, level)

    def _enclose(self, level: int, compute: Callable[[], Any]) -> Any:
        """Return the result of `compute` at a precision that settles it, and note S_0 = `level` if that had to rise.

        A result is settled when its intervals are narrow enough to give all the digits that are wanted.
        """
        value, bits = enclose(compute, self.digits, self.instance.source)
        if bits > starting_bits(self.digits):
            self.needed_more_precision.add(level)
        return value

    def _system(self, level: int) -> LeadTimeDemand:
        """Return the evaluator of the system at S_0 = `level`. It has the retailers' levels only if they are kept.

        An evaluator computes each site's mean stock, backorders and fill rate.
        """
        if self.keep_levels:
            return LeadTimeDemand(with_warehouse(self.instance, base_stock=level))
        return system_at_level(self.instance, level)

    def _solve_best_level(self, level: int, retailer: Retailer) -> int:
        """Return the retailer's lowest best level at S_0 = `level`, computed afresh as a newsvendor's quantile."""

        def best_level(numbers: Numbers, accept_ties: bool) -> int:
            """Return the retailer's lowest best level at this S_0, computed in the arithmetic `numbers`.

            If several levels may be best and `accept_ties` is false, raise NeedsMorePrecision.
            """
            newsvendor = Newsvendor.in_system(system_at_level(self.instance, level, numbers), retailer)
            return lowest_candidate(newsvendor.best_levels(), accept_ties)

        has_fractions = Goal(self.instance).has_fractions(level)
        compute = partial(answer_in_balls_or_fractions, best_level, self.instance, has_fractions)
        return int(self._enclose(level, compute))

    def _best_level_near_previous(self, index: int, stock: Stock) -> int | None:
        """Return the best level of retailer `index` if it is proved to be within 1 of the last row's, or else None.

        `stock` gives its mean stock at each level. The cost is convex in S_i, so a level is the best if both its
        neighbours cost more.
        """
        previous = self._previous_levels.get(index)
        if previous is None:
            return None
        ratio = ball(critical_ratio(self.instance.retailers[index]))
        for candidate in (previous, previous + 1, previous - 1):
            # stock(S + 1) - stock(S) is the probability of no backorder at the level S.
            if stock(candidate) - stock(candidate - 1) < ratio < stock(candidate + 1) - stock(candidate):
                return candidate
        return None

    def _retailer_level(self, level: int, index: int, stock: Stock) -> int:
        """Return the level of retailer `index` in the row for S_0 = `level`: the kept one, or else its best one.

        `stock` gives its mean stock at each level.
        """
        retailer = self.instance.retailers[index]
        if self.keep_levels:
            return retailer.level
        if pays_no_backlog(retailer):
            return 0
        best = self._best_level_near_previous(index, stock)
        if best is None:
            best = self._solve_best_level(level, retailer)
        self._previous_levels[index] = best
        return best

    def _costs(self, level: int, on_hand: arb, backorders: arb, stocks: list[Stock]) -> Document:
        """Return the row for S_0 = `level`, with its costs as intervals at the working precision.

        `on_hand` and `backorders` are the warehouse's means, and `stocks` give each retailer's mean stock by S_i.
        """
        warehouse = self.instance.warehouse
        warehouse_holding_cost = on_hand * ball(warehouse.holding_cost)
        backlog_cost = backorders * ball(warehouse.backlog_cost)
        retailer_holding_cost = arb(0)
        retailer_levels = []
        for index, (retailer, stock) in enumerate(zip(self.instance.retailers, map(cache, stocks), strict=True)):
            retailer_level = self._retailer_level(level, index, stock)
            retailer_levels.append(retailer_level)
            # Backorders are the stock less the mean net inventory, unless too much of that cancels.
            held = stock(retailer_level)
            owed = backorders * ball(retailer.demand_rate / warehouse.demand_rate)
            short = held - ball(retailer_level - retailer.lead_demand) + owed
            if not short > retailer_level * CANCELLATION_LIMIT:
                held, short, _ = self._system(level).retailer_measures(replace(retailer, base_stock=retailer_level))
            retailer_holding_cost += held * ball(retailer.holding_cost)
            backlog_cost += short * ball(retailer.backlog_cost)
        return {
            "retailer_base_stocks": retailer_levels,
            "total_cost": warehouse_holding_cost + retailer_holding_cost + backlog_cost,
            "warehouse_holding_cost": warehouse_holding_cost,
            "retailer_holding_cost": retailer_holding_cost,
            "backlog_cost": backlog_cost,
        }

    def row(self, level: int) -> Document:
        """Return the row for S_0 = `level`, with its costs as decimal text.

        It uses tables of the retailers' stock by the warehouse's backorders, which neighbouring levels share.
        """

        def compute() -> Document:
            """Return a dict of the retailers' levels and the costs at this S_0, with the costs as intervals."""
            system = self._system(level)
            stocks: list[Stock] = [
                partial(system.retailer_stock, retailer, tables=self._cached_table)
                for retailer in self.instance.retailers
            ]
            on_hand, backorders, _ = system.warehouse_measures
            return self._costs(level, on_hand, backorders, stocks)

        return printed(self._enclose(level, compute), self.digits)

    def rows_with_one_law(self, levels: range) -> dict[int, Document]:
        """Return the rows by S_0, for `levels` at which the position less S_0 has the same law, as under the S policy.

        If it is quicker, all come from one pass down the levels. A row that this leaves inexact is computed alone.
        """
        lowest_row = self.row(levels[0])
        rows = {levels[0]: lowest_row}
        bits = starting_bits(self.digits)
        steps_down = self.instance.warehouse.lead_time_demand.cut(bits) - levels[0]
        if steps_down < STEPS_PER_ROW * len(levels):
            # By Lemma 1, the retailers' best levels are highest at the lowest S_0.
            widths = [max(retailer_level, 0) + SPARE_LEVELS for retailer_level in lowest_row["retailer_base_stocks"]]
            with working_precision(bits):
                measures_by_level = _measures_downward(self.instance, levels, widths)
                for level, measures in zip(track(levels[::-1], "sweep"), measures_by_level, strict=True):
                    costs = self._costs(level, *measures)
                    if all(is_settled(value, self.digits) for value in costs.values() if isinstance(value, arb)):
                        rows[level] = printed(costs, self.digits)
        return {level: rows.get(level) or self.row(level) for level in track(levels, "sweep")}
