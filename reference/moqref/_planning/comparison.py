"""The policies side by side, each at its best levels, against the best rule."""

import math
from collections.abc import Mapping
from dataclasses import replace
from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal
from fractions import Fraction

import numpy as np
from flint import arb, ctx

from moqref._engines.arithmetic.precision import accuracy, ball, decimal, enclose, settle, working_precision
from moqref._engines.arithmetic.undershoot import Floats
from moqref._engines.enclosures.lead_time import LeadTimeDemand, site_cost
from moqref._engines.enclosures.mean_delay import MeanDelay, extra_demand
from moqref._model.demand import Poisson
from moqref._model.errors import InputError
from moqref._model.instance import Instance, site_field, sites, with_levels, with_warehouse
from moqref._model.policy import POLICIES, Rule, regime
from moqref._results.documents import Document, with_law
from moqref._running.progress import track

from .best_rule import best_rule, require_window
from .bounds import beside, paper_bounds
from .differences import Span
from .goal import Goal, require_one_class
from .optimum import proven_optimum
from .response import Response, Shelf, at_level, is_indifferent, require_finite
from .rough_laws import INPUT_BITS, TINY
from .screen import cost_scale, floors, require_searchable
from .search import Search

EPSILON = Fraction(1, 1000)
PAPERS, WIDEST = "refined", "two-parameter"  # the policy that the paper's bounds are for, and the one that holds all


class MeanDelayGoal(Goal):
    """The least cost by the mean-delay approximation. More demand cannot lower a retailer's least cost, so the
    bound on higher levels holds here too. Nothing else that is known of the true cost does."""

    def has_fractions(self, lowest: int) -> bool:
        return False

    def _rising(self) -> None:
        return None

    def floors(self, levels: range) -> Floats:
        """The warehouse's holding cost, and the retailers' least cost at backorders that are rounded down to a grid."""

        def alone(holding: int, backlog: int) -> Floats:
            costs = {"holding_cost": Fraction(holding), "backlog_cost": Fraction(backlog)}
            return floors(with_warehouse(replace(self.instance, retailers=()), **costs), levels)[:, 0]

        scale, roots = cost_scale(self.instance), [math.isqrt(int(16 * owed)) for owed in alone(0, 1)]
        with working_precision(INPUT_BITS):
            least = {root: self._retailers(arb(root**2) / 16)[1] / ball(scale) for root in set(roots)}
            shelves = np.array([float(least[root].lower()) for root in roots])
        total = float(self.warehouse.holding_cost / scale) * alone(1, 0) + shelves
        return np.maximum(total * (1 - 2.0**-48) - TINY, 0)[:, None]

    def differences(self, leader: Response, rules: list[Rule], bits: int, closely: bool = False) -> dict[Rule, Span]:
        return {}

    def _retailers(self, owed: arb) -> tuple[tuple[range, ...], arb]:
        """Their best levels and least cost, if the warehouse owes so much on average."""
        choices, cost = [], arb(0)
        for retailer in self.instance.retailers:
            mean = owed * ball(retailer.demand_rate / self.warehouse.demand_rate)
            extra = extra_demand(mean, Poisson(Fraction(math.ceil(float(mean)))).cut(ctx.prec / 2) + 1)
            choice, least = Shelf(retailer, extra, 1 - sum(extra)).best(mean)
            choices.append(choice)
            cost += least
        return tuple(choices), cost

    def respond(self, rule: Rule, exactly: bool = False) -> Response:
        measures = at_level(self.instance, rule.level).warehouse_measures
        choices, cost = self._retailers(measures[1])
        return Response(rule, choices, site_cost(self.warehouse, measures) + cost)


def mean_delay_levels(instance: Instance) -> Instance:
    """The instance at the levels that are best by the approximation, over S_0 >= -M+1."""
    goal = MeanDelayGoal(instance)
    best = Search.of_all(goal, 1 - instance.warehouse.moq).rank(runner_up=False)[0].best
    return goal.at(best.rule, best.levels(True))


def _at_result(instance: Instance, result: Document) -> Instance:
    warehouse, levels = result["warehouse"], [retailer["base_stock"] for retailer in result["retailers"]]
    chosen = with_levels(instance, warehouse["base_stock"], levels)
    return with_warehouse(chosen, order_up_to=warehouse.get("order_up_to"))


def _exact(point: arb) -> Fraction:
    mantissa, exponent = point.mid().man_exp()
    return int(mantissa) * Fraction(2) ** int(exponent)


def _rounded(bound: arb, digits: int, rounding: str) -> str:
    """A bound that is still one after rounding."""
    value = _exact(bound)
    with working_precision(2 * accuracy(digits)):
        return decimal(ball(Fraction(Context(digits, rounding).divide(value.numerator, value.denominator))), digits)


def _places(value: arb, places: int) -> str:
    whole, part = divmod(round(max(_exact(value), Fraction(0)) * 10**places), 10**places)
    return f"{whole}.{part:0{places}}"


def _against_best_rule(chosen: Mapping[str, Instance], digits: int, wanted: int) -> tuple[Document, dict[str, str]]:
    """The best rule, and each policy's excess to `digits` places, from ratios that have `wanted` digits."""
    start = chosen[WIDEST]

    def compute() -> Document:
        costs = {policy: LeadTimeDemand(system).evaluation()["total_cost"] for policy, system in chosen.items()}
        rule = best_rule(start, costs[WIDEST], accuracy(wanted) + 4)
        least = rule.lower.union(rule.upper)
        return {"rule": rule, "ratios": {name: arb(1) if x.is_zero() else x / least for name, x in costs.items()}}

    found, bits = enclose(compute, wanted, start.source)
    with working_precision(bits):
        # No policy beats the two-parameter optimum, which is one of the rules, so no excess is below zero.
        excess = {policy: _places(ratio - 1, digits) for policy, ratio in found["ratios"].items()}
    rule = found["rule"]
    return {
        "lower": _rounded(rule.lower, digits, ROUND_FLOOR),
        "upper": _rounded(rule.upper, digits, ROUND_CEILING),
        "retailer_base_stocks": [retailer.level for retailer in start.retailers],
        "steps": rule.steps,
    }, excess


def require_comparable(instance: Instance) -> None:
    require_finite(instance, warehouse_too=True)
    for index, site in enumerate(sites(instance)):
        if index and not (site.holding_cost or is_indifferent(site)):
            raise InputError(
                f"{instance.source}: {site_field(instance, index)}.holding_cost: is zero, so the mean-delay "
                "approximation, whose demand has no bound, has no finite optimum; optimize gives the other policies'"
            )
    require_searchable(instance)
    require_window(instance)
    require_one_class(instance)


def compare(instance: Instance, digits: int) -> Document:
    require_comparable(instance)
    results: dict[str, Document] = {}
    chosen: dict[str, Instance] = {}
    for policy in track(POLICIES, "policies"):
        system = with_warehouse(instance, policy=policy, order_up_to=None)
        results[policy] = proven_optimum(system, digits)
        chosen[policy] = _at_result(system, results[policy])
    level = chosen[PAPERS].warehouse.level
    results[PAPERS]["paper_bounds"] = beside(paper_bounds(chosen[PAPERS], EPSILON, level), level)
    chosen["mean-delay"] = mean_delay_levels(chosen[PAPERS]) if instance.retailers else chosen[PAPERS]
    results["mean-delay"] = _by_mean_delay(chosen["mean-delay"], digits)

    sizes = [Decimal(result["total_cost"]).adjusted() for result in results.values()]
    rule, excess = _against_best_rule(chosen, digits, digits + max(sizes) - min(sizes) + 1)
    kept = ("warehouse", "retailers", "ties", "paper_bounds", "approximate_cost")
    rows = [
        {"policy": policy, "total_cost": result["total_cost"], "excess": excess[policy]}
        | {"regime": regime(result["warehouse"]["base_stock"], instance.warehouse.moq)}
        | {key: result[key] for key in kept if key in result}
        | ({"reservations": own} if (own := result.get("search", {}).get("reservations")) else {})
        for policy, result in results.items()
    ]
    return with_law({"moq": instance.warehouse.moq, "policies": rows, "best_rule": rule}, instance)


def _by_mean_delay(system: Instance, digits: int) -> Document:
    def compute() -> Document:
        return LeadTimeDemand(system).evaluation() | {"approximate_cost": MeanDelay(system).evaluation()["total_cost"]}

    return settle(compute, digits, system.source)
