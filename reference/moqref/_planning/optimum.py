"""The best levels, with what proves them best."""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction
from functools import partial
from itertools import islice
from typing import TYPE_CHECKING

from moqref._engines.arithmetic.precision import printed
from moqref._engines.enclosures.lead_time import LeadTimeDemand
from moqref._evaluation.estimates import announce_work
from moqref._evaluation.exactness import numbers_for
from moqref._model import limits
from moqref._model.errors import InputError
from moqref._model.instance import Instance, retailer_name, site_field
from moqref._model.numbers import spelling
from moqref._model.policy import LEVELS, POLICIES, Rule
from moqref._results.documents import Document, with_law
from moqref._results.typed import Evaluation, Result

from .bounds import beside, paper_bounds
from .goal import Goal, require_one_class
from .response import Response, is_bounded, require_finite
from .screen import require_searchable
from .search import Cheapest, Search

if TYPE_CHECKING:
    from mpmath import mpf


class Levels(Result):
    base_stock: int
    order_up_to: int | None
    retailer_base_stocks: list[int]


class RunnerUp(Levels):
    total_cost: mpf
    margin: mpf


class SearchRange(Result):
    """The optimum is over `lowest` <= S_0 <= `highest`, which is None where there is no upper end.

    `ties_proved` is False if some levels under `ties` were only not told apart. `reservations` are the notes that
    qualify the proof.
    """

    method: str
    lowest: int
    highest: int | None
    enclosed: int
    screened: int
    bounded_from: int | None
    ties_proved: bool
    reservations: list[str]


class PaperBounds(Result):
    lowest_base_stock: int
    highest_base_stock: int
    epsilon: str | None
    loose_upper_bound: int | None
    tight_upper_bound: int | None
    retailer_lower_bounds: list[int] | None
    contain_result: bool


class Optimum(Evaluation):
    """The evaluation of the best levels, and how they were found.

    `search` gives the range and what excluded the other levels, `runner_up` the best other S_0, `ties` the levels that
    cost the same, and `notes` what else to know. `paper_bounds` is None for the two-parameter policy and with a
    `fill_rate_target`, which they do not cover.
    """

    search: SearchRange
    runner_up: RunnerUp | None
    ties: list[Levels]
    notes: list[str]
    paper_bounds: PaperBounds | None
    fill_rate_target: str | None

    def __repr__(self) -> str:
        warehouse, retailers = self._document["warehouse"], self._document["retailers"]
        shown = [f"{key}={warehouse[key]}" for key in LEVELS if key in warehouse]
        shown += [f"retailer_base_stocks={[r['base_stock'] for r in retailers]}"] if retailers else []
        return f"Optimum({', '.join(shown)}, total_cost={self._document['total_cost']})"


def _levels(goal: Goal, rule: Rule, levels: list[int]) -> Document:
    reset = {"order_up_to": rule.reset} if goal.policy.has_own_reset else {}
    return {"base_stock": rule.level} | reset | {"retailer_base_stocks": levels}


def _ties(goal: Goal, cheapest: Cheapest) -> Iterator[Document]:
    """Other S_0 and R that tie, then the best levels with one S_i changed to another that ties."""
    best, chosen = cheapest.best, cheapest.best.levels(True)
    for tie in cheapest.tied:
        # If the best level is free, a note stands for all its values of R.
        rules = [tie.rule] if goal.is_free(best.rule.level) else goal.namesakes(tie.rule)
        yield from (_levels(goal, rule, tie.levels(True)) for rule in rules if rule != best.rule)
    for i, choice in enumerate(best.choices):
        yield from (_levels(goal, best.rule, [*chosen[:i], other, *chosen[i + 1 :]]) for other in choice[1:])


def _notes(search: Search, cheapest: Cheapest) -> Iterator[str]:
    goal, instance = search.goal, search.goal.instance
    for i, retailer in enumerate(instance.retailers, start=1):
        if retailer.demand_rate and (goal.target or retailer.backlog_cost):
            if not retailer.holding_cost:
                yield f"{retailer_name(instance, i)} has higher levels that cost nothing either"
        elif not (retailer.backlog_cost and retailer.holding_cost):
            yield f"{retailer_name(instance, i)} has levels other than 0 that cost nothing either"
    if not instance.warehouse.holding_cost:
        yield "no S_0 costs anything, so all are optimal" if goal.has_free_backlog else "no higher S_0 costs more"
    if goal.policy.has_own_reset and goal.is_free(cheapest.best.rule.level) and instance.warehouse.moq > 1:
        yield "no R costs anything at this S_0, so all are optimal"


def _reservations(cheapest: Cheapest, second: Response | None) -> Iterator[str]:
    if cheapest.cut_short:
        yield "the search reached its limit of work; the least cost is right to all digits at each of the tied levels"
    elif not cheapest.proved:
        yield "the tied levels were not told apart, nor proved equal"
    for level in sorted({own.rule.level for own in (*cheapest.tied, second) if own and own.doubtful}):
        yield f"at S_0 = {level} a fill rate could not be told from the target, and was taken to meet it"


def _result(search: Search, method: str, runner_up: bool = True) -> Document:
    goal, (cheapest, second) = search.goal, search.rank(runner_up)
    best = cheapest.best
    chosen = goal.at(best.rule, best.levels(True))
    numbers = numbers_for(chosen, search.exact)
    document = search.enclose(lambda: LeadTimeDemand(chosen, numbers=numbers).evaluation())
    document["runner_up"] = second and (
        _levels(goal, second.rule, second.levels(True)) | search.enclose(partial(search.margin, best, second))
    )
    document = printed(document, search.digits, search.exact)
    ties, notes = list(islice(_ties(goal, cheapest), limits.LISTED_TIES + 1)), list(_notes(search, cheapest))
    notes += (reservations := list(_reservations(cheapest, second)))
    notes += [f"only the first {limits.LISTED_TIES} ties are listed"] if len(ties) > limits.LISTED_TIES else []
    document |= {"ties": ties[: limits.LISTED_TIES], "notes": notes}
    document["search"] = {
        "method": method,
        "lowest": search.levels[0],
        "highest": search.levels[-1] if method == "paper" else None,
        "enclosed": len(search.enclosed),
        "screened": len(search.levels) - len(search.enclosed),
        "bounded_from": search.levels.stop if method == "proven" and goal.warehouse.holding_cost else None,
        "ties_proved": cheapest.proved,
        "reservations": reservations,
    }
    return document


def _goal(instance: Instance, lowest: int, target: Fraction, exact: bool) -> Goal:
    """Refuse, before the work, a search that has no answer or is past a limit."""
    require_finite(instance, warehouse_too=True)
    if target == 1 and not is_bounded(instance):
        raise InputError("fill_rate: 1 is impossible: only a table bounds the demand, so give a target below 1")
    if target and not instance.warehouse.holding_cost and not is_bounded(instance):
        raise InputError(
            f"{instance.source}: {site_field(instance, 0)}.holding_cost: is zero, so no level is too high; "
            "the cheapest levels for a fill rate need a holding cost there"
        )
    goal = Goal(instance, target)
    numbers_for(goal.at(goal.rule(lowest)), exact)
    if goal.policy.has_own_reset:
        require_searchable(instance, target=target)
    require_one_class(instance)
    return goal


def proven_optimum(
    instance: Instance,
    digits: int,
    lowest: int | None = None,
    target: Fraction = Fraction(0),
    exact: bool = False,
    runner_up: bool = False,
) -> Document:
    """The best of all S_0 from `lowest` on, which is -M+1 if not given, with fill rates of at least `target`."""
    lowest = 1 - instance.warehouse.moq if lowest is None else lowest
    goal = _goal(instance, lowest, target, exact)
    announce_work(goal.instance, digits, times=30)
    return _result(Search.of_all(goal, lowest, digits, exact), "proven", runner_up)


def optimize(
    instance: Instance,
    digits: int,
    method: str,
    lowest: int | None,
    epsilon: Fraction,
    target: Fraction | None = None,
    exact: bool = False,
) -> Document:
    policy, edge = POLICIES[instance.warehouse.policy], 1 - instance.warehouse.moq
    if target is not None or policy.has_own_reset:
        if method == "paper":
            what = f"the {policy.title}" if target is None else "a fill rate target"
            raise InputError(f"{instance.source}: method: the paper's bounds do not cover {what}; use 'proven'")
        document = proven_optimum(instance, digits, lowest, target or Fraction(0), exact, runner_up=True)
        document["paper_bounds"] = None
        return with_law(document | ({} if target is None else {"fill_rate_target": spelling(target)}), instance, exact)
    if method == "proven":
        document = proven_optimum(instance, digits, lowest, exact=exact, runner_up=True)
        whole_range = document["search"]["lowest"] <= edge
        bounds = paper_bounds(instance, epsilon, document["warehouse"]["base_stock"] if whole_range else None)
    else:
        goal = _goal(instance, edge if lowest is None else lowest, Fraction(0), exact)
        bounds = paper_bounds(instance, epsilon)
        first = bounds["lowest_base_stock"] if lowest is None else lowest
        levels = range(first, max(first, bounds["highest_base_stock"]) + 1)
        document = _result(Search(goal, levels, False, digits, exact), method)
    return with_law(document | {"paper_bounds": beside(bounds, document["warehouse"]["base_stock"])}, instance, exact)
