"""The best levels, with what proves them best."""

from __future__ import annotations

from fractions import Fraction
from typing import TYPE_CHECKING

from .._arithmetic.precision import settle, starting_bits
from .._base.documents import Document
from .._base.errors import InputError
from .._base.instance import Instance, retailer_name, site_field, with_levels, with_warehouse
from .._base.numbers import spelling
from .._base.progress import announce
from .._base.results import Evaluation, Result
from .._cost_methods.estimates import search_work
from .._cost_methods.lead_time import LeadTimeDemand
from .bounds import paper_bounds
from .response import Response, is_indifferent, require_finite
from .search import Goal, Ranking, Search
from .two_parameter import TwoParameterGoal, require_searchable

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
    """The optimum is over `lowest` <= S_0 <= `highest`, which is None where there is no upper end."""

    method: str
    lowest: int
    highest: int | None
    enclosed: int
    screened: int
    bounded_from: int | None


class PaperBounds(Result):
    lowest_base_stock: int
    highest_base_stock: int
    epsilon: str | None
    loose_upper_bound: int | None
    tight_upper_bound: int | None
    retailer_lower_bounds: list[int] | None
    contain_result: bool


class Optimum(Evaluation):
    """`paper_bounds` is None for the two-parameter policy and with a `fill_rate_target`, which they do not cover."""

    search: SearchRange
    runner_up: RunnerUp | None
    ties: list[Levels]
    notes: list[str]
    paper_bounds: PaperBounds | None
    fill_rate_target: str | None

    def __repr__(self) -> str:
        warehouse, retailers = self._document["warehouse"], self._document["retailers"]
        shown = [f"{key}={warehouse[key]}" for key in ("base_stock", "order_up_to") if key in warehouse]
        shown += [f"retailer_base_stocks={[r['base_stock'] for r in retailers]}"] if retailers else []
        return f"Optimum({', '.join(shown)}, total_cost={self._document['total_cost']})"


def _levels(response: Response, final: bool) -> Document:
    reset = {} if response.order_up_to is None else {"order_up_to": response.order_up_to}
    return {"base_stock": response.level} | reset | {"retailer_base_stocks": response.levels(final)}


def at_response(instance: Instance, response: Response, final: bool) -> Instance:
    chosen = with_levels(instance, response.level, response.levels(final))
    return with_warehouse(chosen, order_up_to=response.order_up_to)


def _ties(ranking: Ranking) -> list[Document]:
    """Other S_0 and R that tie, then the best levels with one S_i changed to another that ties."""
    best, chosen = ranking.best, ranking.best.levels(ranking.final)
    others = [other for tie in ranking.tied for other in (*tie.rivals, tie)] + list(best.rivals)
    return [_levels(response, True) for response in others] + [
        _levels(best, True) | {"retailer_base_stocks": [*chosen[:i], other, *chosen[i + 1 :]]}
        for i, choice in enumerate(best.choices)
        for other in choice[1:]
    ]


def _notes(search: Search, best: Document) -> list[str]:
    instance, target = search.goal.instance, search.goal.target
    notes = []
    for i, retailer in enumerate(instance.retailers, start=1):
        if target and retailer.demand_rate:
            if not retailer.holding_cost:
                notes.append(f"{retailer_name(instance, i)} has higher levels that cost nothing either")
        elif is_indifferent(retailer) and not (retailer.backlog_cost and retailer.holding_cost):
            notes.append(f"{retailer_name(instance, i)} has levels other than 0 that cost nothing either")
    if not instance.warehouse.holding_cost:
        notes.append("no S_0 costs anything, so all are optimal")
    if "order_up_to" in best["warehouse"] and best["total_cost"] == "0" and instance.warehouse.moq > 1:
        notes.append("no R costs anything at this S_0, so all are optimal")
    return notes + [
        f"at S_0 = {level} a fill rate could not be told from the target, and was taken to miss it"
        for level in sorted(search.doubtful)
    ]


def _result(search: Search, method: str, digits: int) -> Document:
    instance = search.goal.instance

    def compute() -> Document:
        ranking = search.rank()
        document = LeadTimeDemand(at_response(instance, ranking.best, ranking.final)).evaluation()
        runner_up = ranking.runner_up and _levels(ranking.runner_up, ranking.final) | {
            "total_cost": ranking.runner_up_cost,
            "margin": ranking.runner_up_cost - document["total_cost"],
        }
        return document | {"runner_up": runner_up, "ties": _ties(ranking)}

    document = settle(compute, digits, instance.source)
    document["notes"] = _notes(search, document)
    document["search"] = {
        "method": method,
        "lowest": min(search.floors),
        "highest": max(search.floors) if method == "paper" else None,
        "enclosed": len(search.enclosed),
        "screened": len(search.floors) - len(search.enclosed),
        "bounded_from": None if method == "paper" or search.goal.costs_nothing else max(search.floors) + 1,
    }
    return document


def proven_optimum(
    instance: Instance, digits: int, lowest: int | None = None, target: Fraction = Fraction(0)
) -> Document:
    """The best of all S_0 from `lowest` on, which is -M+1 if not given, with fill rates of at least `target`."""
    require_finite(instance, warehouse_too=True)
    warehouse = instance.warehouse
    if target and not warehouse.holding_cost:
        raise InputError(
            f"{instance.source}: {site_field(instance, 0)}.holding_cost: is zero, so no level is too high; "
            "the cheapest levels for a fill rate need a holding cost there"
        )
    if warehouse.policy == "two-parameter":
        require_searchable(instance, target=target)
    announce(instance.source, search_work(instance, starting_bits(digits)))
    goal = (TwoParameterGoal if warehouse.policy == "two-parameter" else Goal)(instance, target)
    return _result(Search.of_all(goal, 1 - warehouse.moq if lowest is None else lowest), "proven", digits)


def optimize(
    instance: Instance, digits: int, method: str, lowest: int | None, epsilon: Fraction, target: Fraction | None = None
) -> Document:
    if target is not None or instance.warehouse.policy == "two-parameter":
        if method == "paper":
            what = "the two-parameter policy" if target is None else "a fill rate target"
            raise InputError(f"{instance.source}: method: the paper's bounds do not cover {what}; use 'proven'")
        document = proven_optimum(instance, digits, lowest, target or Fraction(0)) | {"paper_bounds": None}
        return document if target is None else document | {"fill_rate_target": spelling(target)}
    if method == "proven":
        document = proven_optimum(instance, digits, lowest)
        whole_range = document["search"]["lowest"] <= 1 - instance.warehouse.moq
        bounds = paper_bounds(instance, epsilon, document["warehouse"]["base_stock"] if whole_range else None)
    else:
        require_finite(instance, warehouse_too=True)
        bounds = paper_bounds(instance, epsilon)
        first = bounds["lowest_base_stock"] if lowest is None else lowest
        levels = range(first, max(first, bounds["highest_base_stock"]) + 1)
        search = Search(Goal(instance), dict.fromkeys(levels, Fraction(0)), open_ended=False)
        document = _result(search, method, digits)
    if instance.retailers:
        bounds["epsilon"] = spelling(epsilon)
    level = document["warehouse"]["base_stock"]
    bounds["contain_result"] = bounds["lowest_base_stock"] <= level <= bounds["highest_base_stock"]
    return document | {"paper_bounds": bounds}
