"""The best (R, S_1 ... S_N) at each S_0, for the two-parameter policy."""

from collections.abc import Mapping
from dataclasses import replace
from fractions import Fraction
from functools import reduce

from flint import arb, ctx

from .._arithmetic.poisson import cut, poisson
from .._arithmetic.precision import enclose
from .._arithmetic.undershoot import Floats
from .._base import limits
from .._base.errors import InputError
from .._base.instance import Instance, site_field, sites, with_levels, with_warehouse
from .._base.progress import track
from .deep_resets import Walk, contenders
from .response import Response, at_level, is_indifferent, respond, rising_from
from .screen import BLOCK, TAIL_BITS, Floor, as_floor, cost_scale, depth_floors, distinct_depths, retailer_width
from .search import Goal, as_ball, split


def require_searchable(instance: Instance, levels: range | None = None, target: Fraction = Fraction(0)) -> None:
    """Refuse a search whose screen would take too long. The default `levels` are about the usual ones."""
    warehouse = instance.warehouse
    moq, reach = warehouse.moq, cut(warehouse.lead_demand, TAIL_BITS)
    where = f"{instance.source}: {site_field(instance, 0)}"
    if moq > limits.SEARCH_MOQ:
        raise InputError(f"{where}.moq: {moq} is past the two-parameter search's limit of {limits.SEARCH_MOQ}")
    levels = levels or range(1 - moq, reach)
    most, depths = max(reach - levels[0], 0) + 1, distinct_depths(warehouse)
    width = sum(retailer_width(r, r.demand_rate / warehouse.demand_rate, most) for r in instance.retailers)
    positions = len(levels) + moq * (1 + len(levels) // BLOCK)
    work = depths**4 + (len(levels) * depths * moq + positions * most) * (1 + width) * (2 if target else 1)
    if work > limits.SEARCH_WORK:
        raise InputError(
            f"{where}: with this moq and demand, the two-parameter search would take more than "
            f"{limits.SEARCH_WORK} multiplications, the limit"
        )


class TwoParameterGoal(Goal):
    """R runs from S_0 to the top state S_0 + M - 1. Its depth is how far below that state it lies."""

    def __init__(self, instance: Instance, target: Fraction = Fraction(0)) -> None:
        super().__init__(with_levels(instance, None, [None] * len(instance.retailers)), target)
        self._screen: dict[int, Floats] = {}
        self._floors: dict[int, list[arb]] = {}  # by S_0 and depth; each enclosure raises one
        self._walks: dict[int, Walk] = {}

    def screened(self, lowest: int) -> tuple[range, bool]:
        levels, open_ended = super().screened(lowest)
        if self.target:  # the bound on higher levels counts no stock above S_0, so it needs about M more of them
            levels = range(lowest, levels.stop + self.instance.warehouse.moq)
        elif open_ended:  # with the depth and the S_i fixed, the cost rises with S_0 from here on
            rising = enclose(lambda: rising_from(self.instance), 1, self.instance.source)[0]
            levels, open_ended = range(lowest, max(lowest, rising) + 2), False
        require_searchable(self.instance, levels, self.target)
        return levels, open_ended

    def floors(self, levels: range) -> Mapping[int, Floor]:
        self._screen |= zip(levels, depth_floors(self.instance, levels, self.target), strict=True)
        scale = cost_scale(self.instance)
        return {level: as_floor(self._screen[level].min(), scale) for level in levels}

    def _warehouse_bounds(self, level: int) -> tuple[arb, arb]:
        """Whatever R is, Y is at least S_0."""
        demand = poisson(self.instance.warehouse.lead_demand, level)
        return demand.surplus(level), demand.shortfall(level)

    def _at(self, level: int, depth: int) -> Instance:
        return with_warehouse(
            self.instance, base_stock=level, order_up_to=level + self.instance.warehouse.moq - 1 - depth
        )

    def _floors_at(self, level: int) -> list[arb]:
        if level not in self._screen:
            self.floors(range(level, level + 1))
        if level not in self._floors:
            scale = cost_scale(self.instance)
            screen = [as_ball(as_floor(bound, scale)) for bound in self._screen[level]]
            self._floors[level] = screen + screen[-1:] * (self.instance.warehouse.moq - len(screen))
        return self._floors[level]

    def _depths(self, level: int) -> list[int]:
        """Those that may be the best."""
        warehouse = self.instance.warehouse
        no_stock_cost = not warehouse.holding_cost or level + warehouse.moq <= 1
        if no_stock_cost and not self.target and all(map(is_indifferent, sites(self.instance))):
            return [warehouse.moq - 1]  # no R costs anything
        if ctx.prec not in self._walks:
            self._walks[ctx.prec] = Walk(warehouse)
        return contenders(self._at(level, 0), self.target, self._walks[ctx.prec], self.final)

    def respond(self, level: int) -> Response:
        floors, least = self._floors_at(level), arb.pos_inf()
        found = [Response(level, (), least, order_up_to=level)]
        for depth in track(sorted(self._depths(level), key=floors.__getitem__), "values of R"):
            if floors[depth] > least or not floors[depth].is_finite():
                break
            found.append(respond(at_level(self._at(level, depth), level), self.target))
            floors[depth], least = found[-1].cost.lower(), min(least, found[-1].cost.upper())
        doubtful = any(response.doubtful for response in found)
        if not least.is_finite():
            return replace(found[0], doubtful=doubtful)
        *rivals, best = close = split(found)[0]
        return replace(best, cost=reduce(arb.min, (r.cost for r in close)), doubtful=doubtful, rivals=tuple(rivals))
