"""The policies side by side, each at its best levels, against the best rule."""

import math
from collections.abc import Mapping
from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal
from fractions import Fraction

from flint import arb, ctx

from .._arithmetic.poisson import cut
from .._arithmetic.precision import accuracy, ball, decimal, enclose, settle, working_precision
from .._base.documents import Document
from .._base.errors import InputError
from .._base.instance import Instance, regime, sites, with_levels, with_warehouse
from .._base.progress import track
from .._cost_methods.lead_time import LeadTimeDemand, site_cost
from .._cost_methods.mean_delay import MeanDelay, distribution
from .best_rule import best_rule
from .optimum import at_response, optimize, proven_optimum
from .response import Response, at_level, is_indifferent, least_cost, require_finite
from .screen import Floor
from .search import Goal, Search
from .two_parameter import require_searchable

POLICIES = ("refined", "s", "two-parameter", "mean-delay")
EPSILON = Fraction(1, 1000)


class MeanDelayGoal(Goal):
    """The least cost by the mean-delay approximation. A longer lead time cannot lower a retailer's least cost,
    so the bound on higher levels holds here too."""

    def floors(self, levels: range) -> Mapping[int, Floor]:
        return dict.fromkeys(levels, Fraction(0))

    def respond(self, level: int) -> Response:
        exact = at_level(self.instance, level)
        system = MeanDelay(exact.instance, exact.law)
        choices, cost = [], site_cost(system.warehouse, system.warehouse_measures)
        for retailer in self.instance.retailers:
            choice, least = range(1), arb(0)
            if not is_indifferent(retailer):
                mean = system.lead_demand(retailer)
                length = cut(Fraction(math.ceil(float(mean))), ctx.prec / 2)
                choice, least = least_cost(retailer, distribution(mean, length), mean)
            choices.append(choice)
            cost += least
        return Response(level, tuple(choices), cost)


def mean_delay_levels(instance: Instance) -> Instance:
    """The instance at the levels that are best by the approximation, over S_0 >= -M+1."""
    search = Search.of_all(MeanDelayGoal(instance), 1 - instance.warehouse.moq)

    def choose() -> Instance:
        ranking = search.rank()
        return at_response(instance, ranking.best, ranking.final)

    return enclose(choose, 1, instance.source)[0]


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
    start = chosen["two-parameter"]

    def compute() -> Document:
        costs = {policy: LeadTimeDemand(system).evaluation()["total_cost"] for policy, system in chosen.items()}
        rule = best_rule(start, costs["two-parameter"], accuracy(wanted) + 4)
        return {"rule": rule, "ratios": {name: cost / rule.lower.union(rule.upper) for name, cost in costs.items()}}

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
    if all(map(is_indifferent, sites(instance))):
        field = "retailers" if instance.retailers else "installation"
        raise InputError(
            f"{instance.source}: {field}.backlog_cost: is zero wherever there is demand, so every policy can cost "
            "nothing, and there is nothing to compare"
        )
    require_searchable(instance)


def compare(instance: Instance, digits: int) -> Document:
    require_comparable(instance)
    results: dict[str, Document] = {}
    chosen: dict[str, Instance] = {}
    for policy in track(POLICIES, "policies"):
        system = with_warehouse(instance, policy="refined" if policy == "mean-delay" else policy, order_up_to=None)
        if policy == "mean-delay":
            system = mean_delay_levels(system) if system.retailers else chosen["refined"]
            results[policy] = _by_mean_delay(system, digits)
        elif policy == "refined":
            results[policy] = optimize(system, digits, "proven", None, EPSILON)
        else:
            results[policy] = proven_optimum(system, digits)
        chosen[policy] = _at_result(system, results[policy])

    sizes = [Decimal(result["total_cost"]).adjusted() for result in results.values()]
    rule, excess = _against_best_rule(chosen, digits, digits + max(sizes) - min(sizes) + 1)
    kept = ("warehouse", "retailers", "ties", "paper_bounds", "approximate_cost")
    rows = [
        {"policy": policy, "total_cost": result["total_cost"], "excess": excess[policy]}
        | {"regime": regime(result["warehouse"]["base_stock"], instance.warehouse.moq)}
        | {key: result[key] for key in kept if key in result}
        for policy, result in results.items()
    ]
    return {"moq": instance.warehouse.moq, "policies": rows, "best_rule": rule}


def _by_mean_delay(system: Instance, digits: int) -> Document:
    def compute() -> Document:
        return LeadTimeDemand(system).evaluation() | {"approximate_cost": MeanDelay(system).evaluation()["total_cost"]}

    return settle(compute, digits, system.source)
