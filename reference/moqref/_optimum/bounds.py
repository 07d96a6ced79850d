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
from .search import Search


def _first(holds: Callable[[int], bool], start: int, direction: int, end: int | None = None) -> int:
    """The first level from `start` in `direction` at which a monotone condition holds, or else `end`."""
    span = 1
    while (end is None or span < abs(end - start)) and not holds(start + direction * span):
        span *= 2
    span = span if end is None else min(span, abs(end - start))
    return start + direction * bisect_left(range(span), True, key=lambda k: holds(start + direction * k))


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

    def needs_more(level: int) -> bool:
        return respond(at_level(instance, level)).levels(final) != lower

    loose = _first(rarely_late, 0, 1)
    if loose == 0:
        loose = _first(lambda level: not rarely_late(level), 0, -1, edge - 1) + 1
    # By Lemma 1, the set Psi_u of Proposition 5 is an interval that ends at the loose bound, or is empty.
    psi = range(_first(needs_more, loose, -1, edge - 1) + 1, loose + 1)
    if optimum is not None and optimum in psi:
        tight: int | None = optimum
    else:
        tight = Search(instance, floors(instance, psi), open_ended=False).rank().best.level if psi else None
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
