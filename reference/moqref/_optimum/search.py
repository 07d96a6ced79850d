"""Ranking the levels S_0. Each one is enclosed, or excluded by a proven lower bound."""

from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import reduce
from itertools import count

from flint import arb, ctx

from .._arithmetic.precision import NeedsMorePrecision, ball
from .._base.instance import Instance
from .._base.progress import track
from .response import Response, at_level, respond, tie_bits, without_delay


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

    def __init__(self, instance: Instance, floors: Mapping[int, Fraction], open_ended: bool) -> None:
        self.instance, self.open_ended = instance, open_ended
        self.floors = {level: ball(floor).lower() for level, floor in floors.items()}
        self.enclosed: set[int] = set()

    def rank(self) -> Ranking:
        """At the working precision. The bounds found are kept, so the next try encloses only close levels."""
        final = ctx.prec >= tie_bits(self.instance)
        found: list[Response] = []
        for level in track(sorted(self.floors, key=lambda s: (self.floors[s], s)), "enclosing"):
            if self.floors[level] > _threshold(found):
                break
            found.append(self._enclose(level))
        if self.open_ended:
            self._extend(found, final)

        tied, others = _split(found)
        close = _split(others)[0] if others else []
        if not final and max(len(tied), len(close)) > 1:
            raise NeedsMorePrecision("the order of the best levels")
        return Ranking(
            best=tied[-1],
            tied=tied[:-1],
            runner_up=close[-1] if close else None,
            runner_up_cost=reduce(arb.min, (response.cost for response in close)) if close else None,
            final=final,
        )

    def _enclose(self, level: int) -> Response:
        response = respond(at_level(self.instance, level))
        self.floors[level] = response.cost.lower()
        self.enclosed.add(level)
        return response

    def _extend(self, found: list[Response], final: bool) -> None:
        """Enclose higher levels until h_0 E(Y - D)^+ and the retailers' costs with no delay exclude the rest.

        A delay only mixes shifts of a retailer's level, so it cannot lower its least cost. From S_0 = 0 on,
        Y shifts with S_0, so the bound rises.
        """
        assert max(self.floors) >= -1
        retailers = sum((without_delay(retailer)[1] for retailer in self.instance.retailers), arb(0))
        holding = ball(self.instance.warehouse.holding_cost)
        for level in track(count(max(self.floors) + 1), "higher levels"):
            bound = holding * at_level(self.instance, level).warehouse_measures[0] + retailers
            if bound > _threshold(found):
                return
            # If h_0 is too small to show at this precision, the bound never pulls away from the costs.
            if not final and len(found) > 1 and bound.overlaps(found[-2].cost):
                raise NeedsMorePrecision("the bound on higher levels")
            found.append(self._enclose(level))


def _split(responses: list[Response]) -> tuple[list[Response], list[Response]]:
    """Those that may be the cheapest, by ascending level, and those that are certainly not."""
    least = min(response.cost.upper() for response in responses)
    ordered = sorted(responses, key=lambda response: response.level)
    return [r for r in ordered if not r.cost > least], [r for r in ordered if r.cost > least]


def _threshold(found: list[Response]) -> arb:
    """A level that costs more than this is neither the best nor the runner-up."""
    others = _split(found)[1] if found else []
    return min((response.cost.upper() for response in others), default=arb.pos_inf())
