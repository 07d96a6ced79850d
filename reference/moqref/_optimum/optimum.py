"""The best levels, with what proves them best."""

from __future__ import annotations

import math
from fractions import Fraction
from typing import TYPE_CHECKING

from .._arithmetic.precision import settle, working_precision
from .._base.documents import Document
from .._base.instance import Instance, retailer_name, sites, with_levels
from .._base.numbers import spelling
from .._base.results import Evaluation, Result
from .._cost_methods.lead_time import LeadTimeDemand
from .bounds import paper_bounds
from .response import Response, is_indifferent, require_finite
from .screen import floors
from .search import Ranking, Search

if TYPE_CHECKING:
    from mpmath import mpf


class Levels(Result):
    base_stock: int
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
    search: SearchRange
    runner_up: RunnerUp | None
    ties: list[Levels]
    notes: list[str]
    paper_bounds: PaperBounds


def _levels(response: Response, final: bool) -> Document:
    return {"base_stock": response.level, "retailer_base_stocks": response.levels(final)}


def _ties(ranking: Ranking) -> list[Document]:
    """Other S_0 that tie, then the best levels with one S_i changed to another that ties."""
    best, chosen = ranking.best, ranking.best.levels(ranking.final)
    return [_levels(response, True) for response in ranking.tied] + [
        {"base_stock": best.level, "retailer_base_stocks": [*chosen[:i], other, *chosen[i + 1 :]]}
        for i, choice in enumerate(best.choices)
        for other in choice[1:]
    ]


def _notes(instance: Instance) -> list[str]:
    notes = [
        f"{retailer_name(instance, i)} has levels other than 0 that cost nothing either"
        for i, retailer in enumerate(instance.retailers, start=1)
        if is_indifferent(retailer) and not (retailer.backlog_cost and retailer.holding_cost)
    ]
    return notes + ([] if instance.warehouse.holding_cost else ["no S_0 costs anything, so all are optimal"])


def _result(search: Search, method: str, levels: range, digits: int) -> Document:
    def compute() -> Document:
        ranking = search.rank()
        best = with_levels(search.instance, ranking.best.level, ranking.best.levels(ranking.final))
        document = LeadTimeDemand(best).evaluation()
        runner_up = ranking.runner_up and _levels(ranking.runner_up, ranking.final) | {
            "total_cost": ranking.runner_up_cost,
            "margin": ranking.runner_up_cost - document["total_cost"],
        }
        return document | {"runner_up": runner_up, "ties": _ties(ranking)}

    document = settle(compute, digits, search.instance.source)
    document["notes"] = _notes(search.instance)
    document["search"] = {
        "method": method,
        "lowest": levels[0],
        "highest": levels[-1] if method == "paper" else None,
        "enclosed": len(search.enclosed),
        "screened": len(search.floors) - len(search.enclosed),
        "bounded_from": max(search.floors) + 1 if search.open_ended else None,
    }
    return document


def proven_optimum(instance: Instance, digits: int, lowest: int | None = None) -> Document:
    """The best of all S_0 from `lowest` on, which is -M+1 if not given."""
    require_finite(instance, warehouse_too=True)
    warehouse = instance.warehouse
    lowest = 1 - warehouse.moq if lowest is None else lowest
    costs_nothing = all(map(is_indifferent, sites(instance))) and not warehouse.holding_cost
    # Any end would do here: the search goes on past it until a bound excludes all that is higher.
    usual = int(warehouse.lead_demand + 3 * math.sqrt(warehouse.lead_demand))
    levels = range(lowest, (lowest if costs_nothing else max(lowest, usual)) + 1)
    bounds = floors(instance, levels)
    with working_precision(64):
        search = Search(instance, bounds, open_ended=not costs_nothing)
    return _result(search, "proven", levels, digits)


def optimize(instance: Instance, digits: int, method: str, lowest: int | None, epsilon: Fraction) -> Document:
    if method == "proven":
        document = proven_optimum(instance, digits, lowest)
        whole_range = document["search"]["lowest"] <= 1 - instance.warehouse.moq
        bounds = paper_bounds(instance, epsilon, document["warehouse"]["base_stock"] if whole_range else None)
    else:
        require_finite(instance, warehouse_too=True)
        bounds = paper_bounds(instance, epsilon)
        first = bounds["lowest_base_stock"] if lowest is None else lowest
        levels = range(first, max(first, bounds["highest_base_stock"]) + 1)
        search = Search(instance, dict.fromkeys(levels, Fraction(0)), open_ended=False)
        document = _result(search, method, levels, digits)
    if instance.retailers:
        bounds["epsilon"] = spelling(epsilon)
    level = document["warehouse"]["base_stock"]
    bounds["contain_result"] = bounds["lowest_base_stock"] <= level <= bounds["highest_base_stock"]
    return document | {"paper_bounds": bounds}
