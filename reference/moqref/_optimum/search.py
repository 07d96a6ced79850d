"""Ranking the levels S_0. Each one is enclosed, or excluded by a proven lower bound."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import reduce
from itertools import count

from flint import arb, ctx

from .._arithmetic.precision import NeedsMorePrecision, ball, working_precision
from .._base.instance import Instance, sites
from .._base.progress import track
from .response import Response, at_level, is_indifferent, meeting, newsvendor, respond, tie_bits, without_delay
from .screen import Floor, floors


def as_ball(floor: Floor) -> arb:
    return arb.pos_inf() if floor is None else ball(floor).lower()


class Goal:
    """The least cost under a policy that has the one level S_0, with fill rates of at least `target`."""

    def __init__(self, instance: Instance, target: Fraction = Fraction(0)) -> None:
        self.instance, self.target = instance, target

    @property
    def costs_nothing(self) -> bool:
        return all(map(is_indifferent, sites(self.instance))) and not self.instance.warehouse.holding_cost

    @property
    def final(self) -> bool:
        """Whether overlaps at the working precision count as ties."""
        return ctx.prec >= tie_bits(self.instance, self.target)

    def screened(self, lowest: int) -> tuple[range, bool]:
        """The levels to screen, and whether higher ones are still to be excluded."""
        if self.costs_nothing:
            return range(lowest, lowest + 1), False
        # Any end would do here: the search goes on past it until a bound excludes all that is higher.
        demand = self.instance.warehouse.lead_demand
        return range(lowest, max(lowest, int(demand + 3 * math.sqrt(demand))) + 1), True

    def floors(self, levels: range) -> Mapping[int, Floor]:
        return floors(self.instance, levels, self.target)

    def respond(self, level: int) -> Response:
        return respond(at_level(self.instance, level), self.target)

    def _warehouse_bounds(self, level: int) -> tuple[arb, arb]:
        """The least stock and the most backorders from S_0 = `level` >= 0 on, where Y only shifts with S_0."""
        return at_level(self.instance, level).warehouse_measures[:2]

    def beyond(self, level: int) -> arb:
        """A lower bound on the cost at `level` >= 0 and at every higher one.

        A delay only mixes shifts of a retailer's level, so it cannot lower its least cost. Nor can it raise a fill
        rate, so S_i is no lower than the target needs with no delay; and each unit owed saves at most h_i.
        """
        warehouse, (on_hand, backorders) = self.instance.warehouse, self._warehouse_bounds(level)
        bound = ball(warehouse.holding_cost) * on_hand
        for retailer in self.instance.retailers:
            least = without_delay(retailer)[1]
            if self.target:
                lowest = meeting(retailer, [arb(1)], arb(0), self.target)
                saved = backorders * ball(retailer.holding_cost * retailer.demand_rate / warehouse.demand_rate)
                least = least.max(newsvendor(retailer, [arb(1)], arb(0), arb(0), lowest[:1])[1] - saved)
            bound += least
        return bound


@dataclass(frozen=True)
class Ranking:
    """`best`, the levels that cannot be told from it, and the best of those that can, with its cost."""

    best: Response
    tied: list[Response]
    runner_up: Response | None
    runner_up_cost: arb | None
    final: bool


class Search:
    """The levels in `floors`, which maps each to a lower bound on its cost; if `open_ended`, all higher too."""

    def __init__(self, goal: Goal, floors: Mapping[int, Floor], open_ended: bool) -> None:
        self.goal, self.open_ended = goal, open_ended
        with working_precision(64):
            self.floors = {level: as_ball(floor) for level, floor in floors.items()}
        self.enclosed: set[int] = set()
        self.doubtful: set[int] = set()

    @classmethod
    def of_all(cls, goal: Goal, lowest: int) -> "Search":
        """The search over every S_0 from `lowest` on."""
        levels, open_ended = goal.screened(lowest)
        return cls(goal, goal.floors(levels), open_ended)

    def rank(self) -> Ranking:
        """At the working precision. The bounds found are kept, so the next try encloses only close levels."""
        final = self.goal.final
        found: list[Response] = []
        threshold = arb.pos_inf()
        for level in track(sorted(self.floors, key=lambda s: (self.floors[s], s)), "enclosing"):
            if self.floors[level] > threshold or not self.floors[level].is_finite():
                break
            threshold = self._enclose(level, found, threshold)
        if self.open_ended:
            self._extend(found, threshold, final)

        tied, others = split(found)
        close = split(others)[0] if others else []
        if not final and max(len(tied), len(close)) > 1:
            raise NeedsMorePrecision("the order of the best levels")
        return Ranking(
            best=tied[-1],
            tied=tied[:-1],
            runner_up=close[-1] if close else None,
            runner_up_cost=reduce(arb.min, (response.cost for response in close)) if close else None,
            final=final,
        )

    def _enclose(self, level: int, found: list[Response], threshold: arb) -> arb:
        """Add the level to those `found` if it meets the target, and give the new threshold."""
        response = self.goal.respond(level)
        self.floors[level] = response.cost.lower()
        self.enclosed.add(level)
        if response.doubtful:
            self.doubtful.add(level)
        if not response.cost.is_finite():
            return threshold
        found.append(response)
        return threshold if response.cost > threshold else _threshold(found)

    def _extend(self, found: list[Response], threshold: arb, final: bool) -> None:
        """Enclose higher levels until the goal's bound excludes the rest."""
        assert max(self.floors) >= -1
        for level in track(count(max(self.floors) + 1), "higher levels"):
            bound = self.goal.beyond(level)
            if bound > threshold:
                return
            # If h_0 is too small to show at this precision, the bound never pulls away from the costs.
            if not final and len(found) > 1 and bound.overlaps(found[-2].cost):
                raise NeedsMorePrecision("the bound on higher levels")
            threshold = self._enclose(level, found, threshold)


def split(responses: list[Response]) -> tuple[list[Response], list[Response]]:
    """Those that may be the cheapest, by ascending S_0 and R, and those that are certainly not."""
    least = min(response.cost.upper() for response in responses)
    ordered = sorted(responses, key=lambda response: (response.level, response.order_up_to))
    return [r for r in ordered if not r.cost > least], [r for r in ordered if r.cost > least]


def _threshold(found: list[Response]) -> arb:
    """A level that costs more than this is neither the best nor the runner-up."""
    return min((response.cost.upper() for response in split(found)[1]), default=arb.pos_inf())
