"""This module computes the paper's bounds on the optimum: Propositions 1 and 3 to 5."""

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
from .newsvendor import Newsvendor, lowest_candidate
from .response import answer_in_balls_or_fractions, system_at_level
from .search import Search


def _first_level_where(holds: Callable[[int], bool], levels: range) -> int:
    """Return the first of the `levels` at which `holds` is true, or the level after them if there is none.

    It bisects, so the condition must stay true once it is true.
    """
    return levels.start + bisect_left(levels, True, key=holds)


def _answer(goal: Goal, question: Callable[[Numbers, bool], Any]) -> Any:
    """Return `question(numbers, accept_ties)`, asked at rising precision or in fractions until it is decided.

    `numbers` is the arithmetic to use, intervals or fractions. The question raises NeedsMorePrecision while it is
    undecided. `accept_ties` tells it that no better try will follow, so that it should take a near tie as a tie.
    """
    instance = goal.instance
    has_fractions = goal.has_fractions(1 - instance.warehouse.moq)
    answer, _ = enclose(partial(answer_in_balls_or_fractions, question, instance, has_fractions), 1, instance.source)
    return answer


def _level_without_delay(goal: Goal, site: Site) -> int:
    """Return S_i^l of Eq. (18): the site's lowest best level if its supplier is never short."""

    def best_level(numbers: Numbers, accept_ties: bool) -> int:
        """Return the site's lowest best level if its supplier is never short, in the arithmetic `numbers`.

        If several levels may be best and `accept_ties` is false, raise NeedsMorePrecision.
        """
        return lowest_candidate(Newsvendor.without_delay(site, numbers).best_levels(), accept_ties)

    return int(_answer(goal, best_level))


def _loose_upper_bound(goal: Goal, epsilon: Fraction) -> int:
    """Return the least S_0 >= -M+1 at which an arbitrary unit is delayed with a probability below `epsilon`."""
    instance = goal.instance

    def is_rarely_late(level: int, numbers: Numbers, accept_ties: bool) -> bool:
        """Return whether one less the warehouse's fill rate at S_0 = `level` is below epsilon.

        If the intervals are too wide to tell, raise NeedsMorePrecision, unless `accept_ties` and demand is bounded.
        """
        late = 1 - system_at_level(instance, level, numbers).fill_rate(0)
        allowed = numbers.of(epsilon)
        is_decided = late < allowed or late >= allowed
        if not (is_decided or (accept_ties and instance.warehouse.demand.is_finite)):
            raise NeedsMorePrecision("the bound for epsilon")
        return bool(late < allowed)

    def is_high_enough(level: int) -> bool:
        """Return whether, at S_0 = `level`, the warehouse delays a unit with a probability below epsilon."""
        return bool(_answer(goal, partial(is_rarely_late, level)))

    low = 1 - instance.warehouse.moq
    high = 0
    while not is_high_enough(high):
        low = high + 1
        high = max(2 * high, int(instance.warehouse.lead_demand) + 1)
    return _first_level_where(is_high_enough, range(low, high))


def _tight_upper_bound(goal: Goal, retailer_bounds: list[int], loose: int, optimum: int | None) -> int | None:
    """Return S_0^u of Proposition 5, the cheapest S_0 of the set Psi_u, or None if that set is empty.

    Psi_u holds the S_0 <= `loose` at which the retailers' best levels are their `retailer_bounds` S_i^l. `optimum` is
    the best of all S_0 >= -M+1, if it is known; it only saves work.
    """
    instance = goal.instance

    def retailers_are_at_bounds(level: int, numbers: Numbers, accept_ties: bool) -> bool:
        """Return whether each retailer's best level at S_0 = `level` is S_i^l. None can be lower."""
        system = system_at_level(instance, level, numbers)
        for retailer, bound in zip(instance.retailers, retailer_bounds, strict=True):
            candidates = Newsvendor.in_system(system, retailer).best_levels()
            if candidates[0] > bound or lowest_candidate(candidates, accept_ties) > bound:
                return False
        return True

    def is_in_psi(level: int) -> bool:
        """Return whether, at S_0 = `level`, each retailer's best level is its lower bound S_i^l of Eq. (18)."""
        return bool(_answer(goal, partial(retailers_are_at_bounds, level)))

    if optimum is None or optimum > loose:
        start = 1 - instance.warehouse.moq
    elif is_in_psi(optimum):
        return optimum
    else:
        start = optimum + 1
    # By Lemma 1, Psi_u is an interval that ends at the loose bound, or is empty.
    psi = range(_first_level_where(is_in_psi, range(start, loose + 1)), loose + 1)
    if not psi:
        return None
    cheapest = Search(goal, psi).cheapest()
    return cheapest.best.rule.level if cheapest else None


def paper_bounds(instance: Instance, epsilon: Fraction, optimum: int | None = None) -> Document:
    """Return the paper's bounds on the best levels, as a dict with the lowest and highest S_0 that it would search.

    With retailers, it also has their lower bounds S_i^l, the loose upper bound for the delay probability `epsilon`, and
    the tight one S_0^u. The `optimum` over all S_0 >= -M+1, if it is known, saves the search for S_0^u.
    """
    goal = Goal(instance)
    edge = 1 - instance.warehouse.moq
    if not instance.retailers:
        newsvendor_level = _level_without_delay(goal, instance.warehouse)
        return {"lowest_base_stock": newsvendor_level + edge, "highest_base_stock": newsvendor_level}

    retailer_bounds = [_level_without_delay(goal, retailer) for retailer in instance.retailers]
    loose = _loose_upper_bound(goal, epsilon)
    tight = _tight_upper_bound(goal, retailer_bounds, loose, optimum)
    return {
        "lowest_base_stock": edge,
        "highest_base_stock": loose if tight is None else tight,
        "loose_upper_bound": loose,
        "tight_upper_bound": tight,
        "retailer_lower_bounds": retailer_bounds,
        "epsilon": spelling(epsilon),
    }


def with_containment(bounds: Document, level: int) -> Document:
    """Return the paper's `bounds` with one more key, `contain_result`: whether S_0 = `level` lies within them."""
    return bounds | {"contain_result": bounds["lowest_base_stock"] <= level <= bounds["highest_base_stock"]}
