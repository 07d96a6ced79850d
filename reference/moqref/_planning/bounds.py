"""The paper's bounds on the optimum: Propositions 1 and 3 to 5."""

from bisect import bisect_left
from collections.abc import Callable
from fractions import Fraction
from functools import partial
from typing import Any

from moqref._engines.arithmetic.numbers import Numbers
from moqref._engines.arithmetic.precision import NeedsMorePrecision, enclose
from moqref._model.instance import Instance, Site
from moqref._model.numbers import spelling
from moqref._results.documents import Document

from .goal import Goal
from .response import Shelf, at_level, decided, is_bounded, without_delay
from .search import Search


def _first(holds: Callable[[int], bool], levels: range) -> int:
    """The first of the levels at which a rising condition holds, or else the one after them."""
    return levels.start + bisect_left(levels, True, key=holds)


def _lowest(choice: range, accept_ties: bool) -> int:
    if len(choice) > 1 and not accept_ties:
        raise NeedsMorePrecision("a retailer's best level")
    return choice[0]


def paper_bounds(instance: Instance, epsilon: Fraction, optimum: int | None = None) -> Document:
    """The `optimum` over all S_0 >= -M+1, if known, saves the search for S_0^u."""
    goal, edge = Goal(instance), 1 - instance.warehouse.moq

    def answer(question: Callable[..., Any], *arguments: Any) -> Any:
        ask = partial(decided, partial(question, *arguments), instance, goal.has_fractions(edge))
        return enclose(ask, 1, instance.source)[0]

    def alone(site: Site, numbers: Numbers, final: bool) -> int:
        return _lowest(without_delay(site, numbers)[0], final)

    lower = [answer(alone, site) for site in instance.retailers or (instance.warehouse,)]
    if not instance.retailers:
        return {"lowest_base_stock": lower[0] + edge, "highest_base_stock": lower[0]}

    def rarely_late(level: int, numbers: Numbers, final: bool) -> bool:
        """P(T_0 < L_0) < epsilon, for an arbitrary unit."""
        late, allowed = 1 - at_level(instance, level, numbers).fill_rate(0), numbers.of(epsilon)
        if not (late < allowed or late >= allowed or (final and is_bounded(instance))):
            raise NeedsMorePrecision("the bound for epsilon")
        return bool(late < allowed)

    def in_psi(level: int, numbers: Numbers, final: bool) -> bool:
        """Whether the retailers' best levels are those without delay. None can be lower."""
        system = at_level(instance, level, numbers)
        for retailer, least in zip(instance.retailers, lower, strict=True):
            choice = Shelf(retailer, system.share(retailer), system.left_out, numbers).best(numbers.zero)[0]
            if choice[0] > least or _lowest(choice, final) > least:
                return False
        return True

    low, high = edge, 0
    while not answer(rarely_late, high):
        low, high = high + 1, max(2 * high, int(instance.warehouse.lead_demand) + 1)
    loose = _first(partial(answer, rarely_late), range(low, high))
    # By Lemma 1, the set Psi_u of Proposition 5 is an interval that ends at the loose bound, or is empty.
    tight = optimum
    if optimum is None or optimum > loose or not answer(in_psi, optimum):
        start = edge if optimum is None or optimum > loose else optimum + 1
        psi = range(_first(partial(answer, in_psi), range(start, loose + 1)), loose + 1)
        tight = found.best.rule.level if psi and (found := Search(goal, psi).cheapest()) else None
    return {
        "lowest_base_stock": edge,
        "highest_base_stock": loose if tight is None else tight,
        "loose_upper_bound": loose,
        "tight_upper_bound": tight,
        "retailer_lower_bounds": lower,
        "epsilon": spelling(epsilon),
    }


def beside(bounds: Document, level: int) -> Document:
    """The bounds as they are shown with the result S_0 = `level`."""
    return bounds | {"contain_result": bounds["lowest_base_stock"] <= level <= bounds["highest_base_stock"]}
