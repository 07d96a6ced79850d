"""This module runs the search for the best levels, and reports them with what proves them best."""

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
from moqref._model.public import public
from moqref._results.documents import Document, with_law
from moqref._results.typed import Evaluation, Result

from .bounds import paper_bounds, with_containment
from .goal import Goal, require_one_class
from .newsvendor import needs_stock
from .response import Response, require_finite_optimum
from .screen import require_searchable
from .search import Cheapest, Search

if TYPE_CHECKING:
    from mpmath import mpf

EVALUATIONS_PER_SEARCH = 30  # a rough guess, which only serves to warn of a long run


class Levels(Result):
    """A choice of levels: S_0, the order-up-to level R if the policy has one, and each retailer's S_i."""

    base_stock: int
    order_up_to: int | None
    retailer_base_stocks: list[int]


class RunnerUp(Levels):
    """The best levels at any S_0 but the optimal ones, with their cost and its `margin` over the least cost."""

    total_cost: mpf
    margin: mpf


class SearchRange(Result):
    """The optimum is over `lowest` <= S_0 <= `highest`, which is None where there is no upper end.

    Of these levels, `enclosed` had their costs computed, and `screened` were excluded by a bound. All from
    `bounded_from` on were excluded by the warehouse's holding cost. `ties_proved` is False if some levels under `ties`
    were only not told apart. `reservations` are the notes that qualify the proof.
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
    """The range of S_0 that the paper would search, and whether it contains the result.

    With retailers, `loose_upper_bound` is the least S_0 at which a unit is delayed with a probability below `epsilon`,
    `tight_upper_bound` is S_0^u of Proposition 5 if it exists, and `retailer_lower_bounds` are the S_i^l of Eq. (18).
    """

    lowest_base_stock: int
    highest_base_stock: int
    epsilon: str | None
    loose_upper_bound: int | None
    tight_upper_bound: int | None
    retailer_lower_bounds: list[int] | None
    contain_result: bool


@public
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
        """Return a short form that shows only the best levels and their total cost."""
        warehouse = self._document["warehouse"]
        retailers = self._document["retailers"]
        shown = [f"{key}={warehouse[key]}" for key in LEVELS if key in warehouse]
        if retailers:
            shown.append(f"retailer_base_stocks={[retailer['base_stock'] for retailer in retailers]}")
        return f"Optimum({', '.join(shown)}, total_cost={self._document['total_cost']})"


def _levels_document(goal: Goal, rule: Rule, retailer_levels: list[int]) -> Document:
    """Return a dict of the rule's S_0, its order-up-to level if the policy has one, and the retailers' levels."""
    document: Document = {"base_stock": rule.level}
    if goal.policy.has_own_reset:
        document["order_up_to"] = rule.reset
    document["retailer_base_stocks"] = retailer_levels
    return document


def _ties(goal: Goal, cheapest: Cheapest) -> Iterator[Document]:
    """Yield the other choices of levels that tie with the optimum.

    Each is a dict of S_0, any order-up-to level R, and the S_i. First come those with another S_0 or R, and then the
    best levels with one S_i changed.
    """
    best = cheapest.best
    for tie in cheapest.tied:
        # If the best S_0 costs nothing, a note stands for all its values of R.
        rules = [tie.rule] if goal.costs_nothing(best.rule.level) else goal.equivalent_rules(tie.rule)
        for rule in rules:
            if rule != best.rule:
                yield _levels_document(goal, rule, tie.levels(accept_ties=True))
    for index, candidates in enumerate(best.choices):
        for level in candidates[1:]:
            levels = best.levels(accept_ties=True)
            levels[index] = level
            yield _levels_document(goal, best.rule, levels)


def _zero_cost_notes(goal: Goal, cheapest: Cheapest) -> Iterator[str]:
    """Yield a note for each level that can be changed at no cost, because a cost rate or a demand rate is zero.

    A note is a sentence for the report of the optimum, such as "no higher S_0 costs more".
    """
    instance = goal.instance
    for number, retailer in enumerate(instance.retailers, start=1):
        if needs_stock(retailer, goal.target):
            if not retailer.holding_cost:
                yield f"{retailer_name(instance, number)} has higher levels that cost nothing either"
        elif not (retailer.backlog_cost and retailer.holding_cost):
            yield f"{retailer_name(instance, number)} has levels other than 0 that cost nothing either"
    if not instance.warehouse.holding_cost:
        yield "no S_0 costs anything, so all are optimal" if goal.has_free_backlog else "no higher S_0 costs more"
    if goal.policy.has_own_reset and goal.costs_nothing(cheapest.best.rule.level) and instance.warehouse.moq > 1:
        yield "no R costs anything at this S_0, so all are optimal"


def _reservations(cheapest: Cheapest, runner_up: Response | None) -> Iterator[str]:
    """Yield a sentence for each gap in the proof that the `cheapest` levels are optimal.

    A gap is a tie that is unproved, or a fill rate, there or at the `runner_up`, that is too near its target to tell.
    """
    if cheapest.cut_short:
        yield "the search reached its limit of work; the least cost is right to all digits at each of the tied levels"
    elif not cheapest.proved:
        yield "the tied levels were not told apart, nor proved equal"
    doubtful = [response for response in (*cheapest.tied, runner_up) if response and response.doubtful]
    for level in sorted({response.rule.level for response in doubtful}):
        yield f"at S_0 = {level} a fill rate could not be told from the target, and was taken to meet it"


def _run_and_report(search: Search, method: str, runner_up: bool = True) -> Document:
    """Run the `search`. Return the evaluation of the best levels, with the runner-up, ties, notes and range of S_0.

    `method` is "proven" or "paper", and only affects how the range is reported. The runner-up is the cheapest choice at
    any S_0 but the optimal ones, and is None unless wanted.
    """
    goal = search.goal
    cheapest, second = search.rank(runner_up)
    best = cheapest.best
    chosen = goal.instance_at(best.rule, best.levels(accept_ties=True))
    numbers = numbers_for(chosen, search.exact)
    document = search.enclose(lambda: LeadTimeDemand(chosen, numbers=numbers).evaluation())
    document["runner_up"] = None
    if second is not None:
        levels = _levels_document(goal, second.rule, second.levels(accept_ties=True))
        document["runner_up"] = levels | search.enclose(partial(search.margin, best, second))
    document = printed(document, search.digits, search.exact)

    ties = list(islice(_ties(goal, cheapest), limits.LISTED_TIES + 1))
    reservations = list(_reservations(cheapest, second))
    notes = [*_zero_cost_notes(goal, cheapest), *reservations]
    if len(ties) > limits.LISTED_TIES:
        notes.append(f"only the first {limits.LISTED_TIES} ties are listed")
    document["ties"] = ties[: limits.LISTED_TIES]
    document["notes"] = notes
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


def _checked_goal(instance: Instance, lowest: int, target: Fraction, exact: bool) -> Goal:
    """Return the problem of finding the cheapest levels with S_0 >= `lowest` and fill rates of at least `target`.

    Raise InputError, before any work, if it has no answer or is past a limit on size, or if `exact` fractions cannot be
    had.
    """
    require_finite_optimum(instance, warehouse_too=True)
    if target == 1 and not instance.warehouse.demand.is_finite:
        raise InputError("fill_rate: 1 is impossible: only a table bounds the demand, so give a target below 1")
    if target and not instance.warehouse.holding_cost and not instance.warehouse.demand.is_finite:
        raise InputError(
            f"{instance.source}: {site_field(instance, 0)}.holding_cost: is zero, so no level is too high; "
            "the cheapest levels for a fill rate need a holding cost there"
        )
    goal = Goal(instance, target)
    numbers_for(goal.instance_at(goal.rule(lowest)), exact)  # raises if fractions are wanted and cannot be had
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
    """Return the evaluation of the cheapest levels over all S_0 >= `lowest`, with the ties and the range searched.

    `lowest` is -M+1 if not given. The fill rates must be at least `target`. Numbers have so many `digits`, or are
    fractions if `exact`. `runner_up` also asks for the best other S_0.
    """
    if lowest is None:
        lowest = 1 - instance.warehouse.moq
    goal = _checked_goal(instance, lowest, target, exact)
    announce_work(goal.instance, digits, times=EVALUATIONS_PER_SEARCH)
    return _run_and_report(Search.from_level(goal, lowest, digits, exact), "proven", runner_up)


def optimize(
    instance: Instance,
    digits: int,
    method: str,
    lowest: int | None,
    epsilon: Fraction,
    target: Fraction | None = None,
    exact: bool = False,
) -> Document:
    """Return the result of the command `optimize`: the best levels, their evaluation, and the paper's bounds.

    The `method` "proven" searches every S_0 from `lowest` on, and "paper" stops at the paper's upper bound, for which
    `epsilon` is the allowed probability of a delay. The paper's bounds do not cover a fill-rate `target` or the
    two-parameter policy; they are then None, and "paper" raises InputError. Numbers are fractions if `exact`.
    """
    policy = POLICIES[instance.warehouse.policy]
    edge = 1 - instance.warehouse.moq
    if target is not None or policy.has_own_reset:
        if method == "paper":
            uncovered = f"the {policy.title}" if target is None else "a fill rate target"
            raise InputError(f"{instance.source}: method: the paper's bounds do not cover {uncovered}; use 'proven'")
        document = proven_optimum(instance, digits, lowest, target or Fraction(0), exact, runner_up=True)
        document["paper_bounds"] = None
        if target is not None:
            document["fill_rate_target"] = spelling(target)
        return with_law(document, instance, exact)

    if method == "proven":
        document = proven_optimum(instance, digits, lowest, exact=exact, runner_up=True)
        covers_papers_range = document["search"]["lowest"] <= edge
        bounds = paper_bounds(instance, epsilon, document["warehouse"]["base_stock"] if covers_papers_range else None)
    else:
        goal = _checked_goal(instance, edge if lowest is None else lowest, Fraction(0), exact)
        bounds = paper_bounds(instance, epsilon)
        first = bounds["lowest_base_stock"] if lowest is None else lowest
        levels = range(first, max(first, bounds["highest_base_stock"]) + 1)
        document = _run_and_report(Search(goal, levels, open_ended=False, digits=digits, exact=exact), method)
    document["paper_bounds"] = with_containment(bounds, document["warehouse"]["base_stock"])
    return with_law(document, instance, exact)
