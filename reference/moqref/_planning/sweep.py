"""A row for each S_0, with both policies side by side."""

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
    NeedsMorePrecision,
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
from moqref._evaluation.estimates import announce_work
from moqref._model import limits
from moqref._model.demand import DemandLaw
from moqref._model.errors import InputError
from moqref._model.instance import Instance, Retailer, require_levels, with_warehouse
from moqref._model.policy import POLICIES, regime
from moqref._results.documents import Document, with_law
from moqref._running.progress import track

from .goal import Goal, require_one_class
from .optimum import proven_optimum
from .response import Shelf, at_level, critical_ratio, decided, is_indifferent, require_finite

Stock = Callable[[int], arb]
"""A retailer's mean stock on hand at each S_i."""

TABLE_RUN = 12  # so many tables of stock come each from the last, which is quicker than to make them afresh
STEPS_PER_ROW = 10  # a row from its own tables takes about as long as so many steps of `_descent`


@dataclass(frozen=True)
class _Shelf:
    """Generating polynomials, in S_i below `width`, of a retailer's mean stock: with no delay, and on the outcomes in
    which the warehouse owes something. One more unit owed multiplies by the `step` 1 - theta + theta z."""

    alone: arb_poly
    owing: arb_poly
    step: arb_poly
    width: int

    @classmethod
    def of(cls, retailer: Retailer, theta: Fraction, width: int) -> "_Shelf":
        alone = arb_poly([*map(tabulated(retailer.lead_time_demand, width).surplus, range(width))])
        return cls(alone, arb_poly([]), arb_poly([ball(1 - theta), ball(theta)]), width)

    def lowered(self, joining: arb) -> "_Shelf":
        """One S_0 further down, where outcomes of this probability begin to owe, and all that do owe one unit more."""
        return _Shelf(
            self.alone, ((self.owing + self.alone * joining) * self.step).truncate(self.width), self.step, self.width
        )

    def stock(self, none: arb, level: int) -> arb:
        """`none` is the probability that nothing is owed."""
        if level >= self.width:
            return arb.nan()
        return self.owing[level] + none * self.alone[level] if level > 0 else BALLS.zero


def _descent(instance: Instance, levels: range, widths: list[int]) -> Iterator[tuple[arb, arb, list[Stock]]]:
    """The warehouse's stock and backorders, and each retailer's stock below its width, from the highest level down.

    The law of Y - S_0 must be the same at all. Then so is that of N = D - (Y - S_0), and B_0 is (N - S_0)^+.
    """
    warehouse = with_warehouse(instance, base_stock=levels[0]).warehouse
    cut, law = warehouse.lead_time_demand.cut(ctx.prec), absolute_law(warehouse)
    demand, values = (
        tabulated(warehouse.lead_time_demand, cut + 1),
        range(min(levels[0], 1 - len(law)), max(levels[-1], cut) + 1),
    )
    terms = BALLS.product([BALLS.zero] * (1 - len(law) - values[0]) + [*law[::-1]], demand.pmf[: cut + 1], len(values))
    at_most, left_out = list(accumulate(terms)), demand.at_least(cut + 1)
    on_hand, above, backorders = list(accumulate(at_most, initial=BALLS.zero)), BALLS.zero, BALLS.zero
    shelves = [
        _Shelf.of(retailer, retailer.demand_rate / warehouse.demand_rate, width)
        for retailer, width in zip(instance.retailers, widths, strict=True)
    ]
    for level in range(values[-1], levels[0] - 1, -1):
        k = level - values[0]
        if level in levels:
            yield (
                on_hand[k] + up_to(left_out * max(level + len(law) - cut, 0)),
                backorders + up_to(demand.shortfall(cut) + left_out * (cut + abs(level))),
                [partial(shelf.stock, at_most[k] + up_to(left_out)) for shelf in shelves],
            )
        above += terms[k]
        backorders += above
        shelves = [shelf.lowered(terms[k]) for shelf in shelves]


class _Rows:
    """One policy's costs by S_0. A retailer's best level moves slowly, so its stock is needed at only a few levels."""

    def __init__(self, instance: Instance, policy: str, keep_levels: bool, digits: int) -> None:
        self.instance, self.keep_levels, self.digits = with_warehouse(instance, policy=policy), keep_levels, digits
        self.delicate: set[int] = set()  # the levels for which the first precision was not enough
        self._previous: dict[int, int] = {}
        self._tables = lru_cache(maxsize=3 * TABLE_RUN * len(instance.retailers))(self._table)

    def _table(self, law: DemandLaw, theta: Fraction, level: int, count: int, bits: int) -> arb_mat:
        if level <= 0 or level % TABLE_RUN == 0:
            return stock_table(law, theta, level, count, bits)
        return next_stock_table(self._tables(law, theta, level - 1, count, bits), law, theta, level)

    def _enclosed(self, level: int, compute: Callable[[], Any]) -> Any:
        value, bits = enclose(compute, self.digits, self.instance.source)
        if bits > starting_bits(self.digits):
            self.delicate.add(level)
        return value

    def _system(self, level: int) -> LeadTimeDemand:
        if self.keep_levels:
            return LeadTimeDemand(with_warehouse(self.instance, base_stock=level))
        return at_level(self.instance, level)

    def _quantile(self, level: int, retailer: Retailer) -> int:
        def lowest(numbers: Numbers, final: bool) -> int:
            system = at_level(self.instance, level, numbers)
            choice, _ = Shelf(retailer, system.share(retailer), system.left_out, numbers).best(numbers.zero)
            if len(choice) > 1 and not final:
                raise NeedsMorePrecision("a retailer's best level")
            return choice[0]

        return int(
            self._enclosed(level, partial(decided, lowest, self.instance, Goal(self.instance).has_fractions(level)))
        )

    def _level(self, level: int, index: int, stock: Stock) -> int:
        """The cost is convex in S_i, so a level is the best if both its neighbours cost more."""
        retailer = self.instance.retailers[index]
        if self.keep_levels or is_indifferent(retailer):
            return retailer.level if self.keep_levels else 0
        ratio, near = ball(critical_ratio(retailer)), self._previous.get(index)
        for own in () if near is None else (near, near + 1, near - 1):
            if stock(own) - stock(own - 1) < ratio < stock(own + 1) - stock(own):
                break
        else:
            own = self._quantile(level, retailer)
        self._previous[index] = own
        return own

    def _costs(self, level: int, on_hand: arb, backorders: arb, stocks: list[Stock]) -> Document:
        site = self.instance.warehouse
        warehouse, backlog = on_hand * ball(site.holding_cost), backorders * ball(site.backlog_cost)
        shelves, levels = arb(0), []
        for index, (retailer, stock) in enumerate(zip(self.instance.retailers, map(cache, stocks), strict=True)):
            levels.append(own := self._level(level, index, stock))
            # Backorders are the stock less the mean net inventory, unless too much of that cancels.
            held, owed = stock(own), backorders * ball(retailer.demand_rate / site.demand_rate)
            if not (short := held - ball(own - retailer.lead_demand) + owed) > own * 2.0**-20:
                held, short, _ = self._system(level).retailer_measures(replace(retailer, base_stock=own))
            shelves += held * ball(retailer.holding_cost)
            backlog += short * ball(retailer.backlog_cost)
        return {
            "retailer_base_stocks": levels,
            "total_cost": warehouse + shelves + backlog,
            "warehouse_holding_cost": warehouse,
            "retailer_holding_cost": shelves,
            "backlog_cost": backlog,
        }

    def at(self, level: int) -> Document:
        """From tables of the retailers' stock by B_0, which neighbouring levels share."""

        def compute() -> Document:
            system = self._system(level)
            stocks: list[Stock] = [
                partial(system.retailer_stock, r, tables=self._tables) for r in self.instance.retailers
            ]
            return self._costs(level, *system.warehouse_measures[:2], stocks)

        return printed(self._enclosed(level, compute), self.digits)

    def with_one_law(self, levels: range) -> dict[int, Document]:
        """At levels that all have the same law of Y - S_0."""
        rows, bits = {levels[0]: self.at(levels[0])}, starting_bits(self.digits)
        if self.instance.warehouse.lead_time_demand.cut(bits) - levels[0] < STEPS_PER_ROW * len(levels):
            widths = [max(own, 0) + 3 for own in rows[levels[0]]["retailer_base_stocks"]]
            with working_precision(bits):
                for level, parts in zip(
                    track(levels[::-1], "sweep"), _descent(self.instance, levels, widths), strict=True
                ):
                    costs = self._costs(level, *parts)
                    if all(is_settled(value, self.digits) for value in costs.values() if isinstance(value, arb)):
                        rows[level] = printed(costs, self.digits)
        return {level: rows.get(level) or self.at(level) for level in track(levels, "sweep")}


def _rows(instance: Instance, levels: range, keep_levels: bool, digits: int) -> Iterator[Document]:
    refined, plain = (_Rows(instance, policy, keep_levels, digits) for policy in ("refined", "s"))
    others, same = plain.with_one_law(levels), False
    for level in track(levels, "sweep"):
        # The policies share one enclosure of their laws wherever the first precision cannot tell them apart.
        with working_precision(starting_bits(digits)):
            own, other = (with_warehouse(rows.instance, base_stock=level).warehouse for rows in (refined, plain))
            same = same or absolute_law(own) is absolute_law(other)
        costs = others[level] if own.rule == other.rule or (same and level not in plain.delicate) else refined.at(level)
        yield {"base_stock": level, "regime": regime(level, own.moq)} | costs | {"s_policy": others[level]}


def sweep(instance: Instance, digits: int, first: int | None, last: int | None, keep_levels: bool) -> Document:
    edge = 1 - instance.warehouse.moq
    if POLICIES[instance.warehouse.policy].has_own_reset:  # the rows are of the two policies that have no R
        instance = with_warehouse(instance, policy="refined", order_up_to=None)
    require_one_class(instance)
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
    announce_work(with_warehouse(instance, base_stock=(first + last) // 2), digits, times=(last - first + 1) / 10)
    rows = list(_rows(instance, range(first, last + 1), keep_levels, digits))
    return with_law({"edge": edge, "optimum": optimum, "keep_levels": keep_levels, "rows": rows}, instance)
