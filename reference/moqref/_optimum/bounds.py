"""The paper's bounds on the optimum: Propositions 1 and 3 to 5."""

from bisect import bisect_left
from collections.abc import Callable
from fractions import Fraction

from flint import ctx

from .._arithmetic.precision import NeedsMorePrecision, ball, enclose
from .._base.documents import Document
from .._base.instance import Instance
from .response import Response, at_level, respond, tie_bits, without_delay
from .screen import floors
from .search import Goal, Search


def _first(holds: Callable[[int], bool], levels: range) -> int:
    """The first of the levels at which a rising condition holds, or else the one after them."""
    return levels.start + bisect_left(levels, True, key=holds)


def _bounds(instance: Instance, epsilon: Fraction, optimum: int | None) -> Document:
    final, edge = ctx.prec >= tie_bits(instance), 1 - instance.warehouse.moq
    alone = [without_delay(site) for site in instance.retailers or (instance.warehouse,)]
    lower = Response(0, tuple(levels for levels, _ in alone), ball(0)).levels(final)
    if not instance.retailers:
        return {"lowest_base_stock": lower[0] + edge, "highest_base_stock": lower[0]}

    def rarely_late(level: int) -> bool:
        """P(T_0 < L_0) < epsilon, for an arbitrary unit."""
        margin = at_level(instance, level).warehouse_measures[2] - ball(1 - epsilon)
        if margin.contains(0):
            raise NeedsMorePrecision("the bound for epsilon")
        return bool(margin > 0)

    def in_psi(level: int) -> bool:
        return respond(at_level(instance, level)).levels(final) == lower

    low, high = edge, 0
    while not rarely_late(high):
        low, high = high + 1, max(2 * high, int(instance.warehouse.lead_demand) + 1)
    loose = _first(rarely_late, range(low, high))
    # By Lemma 1, the set Psi_u of Proposition 5 is an interval that ends at the loose bound, or is empty.
    tight = optimum
    if optimum is None or optimum > loose or not in_psi(optimum):
        start = edge if optimum is None or optimum > loose else optimum + 1
        psi = range(_first(in_psi, range(start, loose + 1)), loose + 1)
        tight = Search(Goal(instance), floors(instance, psi), open_ended=False).rank().best.level if psi else None
    return {
        "lowest_base_stock": edge,
        "highest_base_stock": loose if tight is None else tight,
        "loose_upper_bound": loose,
        "tight_upper_bound": tight,
        "retailer_lower_bounds": lower,
    }


def paper_bounds(instance: Instance, epsilon: Fraction, optimum: int | None = None) -> Document:
    """The `optimum` over all S_0 >= -M+1, if known, saves the search for S_0^u."""
    return enclose(lambda: _bounds(instance, epsilon, optimum), 1, instance.source)[0]
