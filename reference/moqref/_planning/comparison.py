"""This module sets the policies side by side, each at its best levels, and measures them against the best rule."""

from collections.abc import Mapping
from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal
from fractions import Fraction

from flint import arb

from moqref._engines.arithmetic.precision import accuracy, ball, decimal, enclose, settle, working_precision
from moqref._engines.enclosures.lead_time import LeadTimeDemand
from moqref._engines.enclosures.mean_delay import MeanDelay
from moqref._model.errors import InputError
from moqref._model.instance import Instance, site_field, with_levels, with_warehouse
from moqref._model.policy import POLICIES, REFINED, TWO_PARAMETER, regime
from moqref._results.documents import Document, with_law
from moqref._running.progress import track

from .best_rule import best_rule, require_window
from .bounds import paper_bounds, with_containment
from .goal import require_one_class
from .mean_delay import mean_delay_levels
from .newsvendor import pays_no_backlog
from .optimum import proven_optimum
from .response import require_finite_optimum
from .screen import require_searchable

EPSILON = Fraction(1, 1000)  # the probability of a delay for the paper's loose bound, as `optimize` has by default
GAP_GUARD_BITS = 4  # the bounds on the best rule are this much closer than the ratios to them need
MEAN_DELAY_ROW = "mean-delay"


def _instance_at_result(instance: Instance, result: Document) -> Instance:
    """Return the `instance` with all its levels set to those in the `result` of an optimisation."""
    warehouse = result["warehouse"]
    retailer_levels = [retailer["base_stock"] for retailer in result["retailers"]]
    chosen = with_levels(instance, warehouse["base_stock"], retailer_levels)
    return with_warehouse(chosen, order_up_to=warehouse.get("order_up_to"))


def _midpoint_as_fraction(value: arb) -> Fraction:
    """Return the midpoint of the interval `value`, exactly."""
    mantissa, exponent = value.mid().man_exp()
    return int(mantissa) * Fraction(2) ** int(exponent)


def _format_bound(bound: arb, digits: int, rounding: str) -> str:
    """Return the `bound` as text with so many significant `digits`, rounded so that it is still a bound.

    `rounding` is ROUND_FLOOR for a lower bound, and ROUND_CEILING for an upper one.
    """
    value = _midpoint_as_fraction(bound)
    rounded = Context(digits, rounding).divide(value.numerator, value.denominator)
    with working_precision(2 * accuracy(digits)):
        return decimal(ball(Fraction(rounded)), digits)


def _format_fixed_point(value: arb, places: int) -> str:
    """Return the midpoint of `value` as text with so many decimal `places`. A negative value is shown as zero."""
    scaled = round(max(_midpoint_as_fraction(value), Fraction(0)) * 10**places)
    whole, fractional = divmod(scaled, 10**places)
    return f"{whole}.{fractional:0{places}}"


def _against_best_rule(
    systems: Mapping[str, Instance], digits: int, ratio_digits: int
) -> tuple[Document, dict[str, str]]:
    """Return a description of the best of all ordering rules with bounds on its cost, and each policy's excess over it.

    `systems` holds the instance at each policy's best levels. An excess is cost / least cost - 1, as text with `digits`
    decimal places, from a ratio that has `ratio_digits` significant digits. The best rule is for the retailers' levels
    of the two-parameter policy.
    """
    start = systems[TWO_PARAMETER.name]

    def compute() -> Document:
        """Return the cheapest of all ordering rules as "rule", and each policy's cost over its cost as "ratios"."""
        costs = {name: LeadTimeDemand(system).evaluation()["total_cost"] for name, system in systems.items()}
        rule = best_rule(start, costs[TWO_PARAMETER.name], accuracy(ratio_digits) + GAP_GUARD_BITS)
        least = rule.lower.union(rule.upper)
        ratios = {name: arb(1) if cost.is_zero() else cost / least for name, cost in costs.items()}
        return {"rule": rule, "ratios": ratios}

    result, bits = enclose(compute, ratio_digits, start.source)
    with working_precision(bits):
        # No policy beats the two-parameter optimum, which is one of the rules, so no excess is below zero.
        excesses = {name: _format_fixed_point(ratio - 1, digits) for name, ratio in result["ratios"].items()}
    rule = result["rule"]
    description = {
        "lower": _format_bound(rule.lower, digits, ROUND_FLOOR),
        "upper": _format_bound(rule.upper, digits, ROUND_CEILING),
        "retailer_base_stocks": [retailer.level for retailer in start.retailers],
        "steps": rule.steps,
    }
    return description, excesses


def require_comparable(instance: Instance) -> None:
    """Raise InputError, before any work, if the comparison of policies has no answer or is past a limit on size."""
    require_finite_optimum(instance, warehouse_too=True)
    for number, retailer in enumerate(instance.retailers, start=1):
        if not (retailer.holding_cost or pays_no_backlog(retailer)):
            raise InputError(
                f"{instance.source}: {site_field(instance, number)}.holding_cost: is zero, so the mean-delay "
                "approximation, whose demand has no bound, has no finite optimum; optimize gives the other policies'"
            )
    require_searchable(instance)
    require_window(instance)
    require_one_class(instance)


def _evaluation_with_approximate_cost(system: Instance, digits: int) -> Document:
    """Return the true evaluation of the `system`, with the cost that the mean-delay approximation predicts for it.

    That approximation replaces the units owed to a retailer by Poisson demand with the same mean. Its cost is under the
    key "approximate_cost". Numbers have so many `digits`.
    """

    def compute() -> Document:
        """Return the system's true costs and measures, and the mean-delay cost as "approximate_cost"."""
        return LeadTimeDemand(system).evaluation() | {"approximate_cost": MeanDelay(system).evaluation()["total_cost"]}

    return settle(compute, digits, system.source)


def _policy_row(name: str, result: Document, excess: str, moq: int) -> Document:
    """Return one policy's entry in the comparison of policies, as a dict, from the `result` at its best levels.

    `excess` is the text of cost / least cost - 1, where the least cost is that of the best of all ordering rules. The
    entry has the policy's `name`, total cost, excess and sites, and the regime, which says where S_0 lies relative to
    -M+1 and 0. It also has any ties, paper's bounds, approximate cost and gaps in the proof.
    """
    row = {
        "policy": name,
        "total_cost": result["total_cost"],
        "excess": excess,
        "regime": regime(result["warehouse"]["base_stock"], moq),
    }
    for key in ("warehouse", "retailers", "ties", "paper_bounds", "approximate_cost"):
        if key in result:
            row[key] = result[key]
    reservations = result.get("search", {}).get("reservations")
    if reservations:
        row["reservations"] = reservations
    return row


def compare(instance: Instance, digits: int) -> Document:
    """Return the result of the command `compare`: each policy at its best levels, and the best of all ordering rules.

    A last row has the levels that the mean-delay approximation would choose, at their true cost. Each row gives its
    excess, which is its cost divided by the best rule's, less 1. The instance's own policy and levels play no part.
    """
    require_comparable(instance)
    results: dict[str, Document] = {}
    systems: dict[str, Instance] = {}
    for name in track(POLICIES, "policies"):
        system = with_warehouse(instance, policy=name, order_up_to=None)
        results[name] = proven_optimum(system, digits)
        systems[name] = _instance_at_result(system, results[name])
    refined = systems[REFINED.name]
    level = refined.warehouse.level
    results[REFINED.name]["paper_bounds"] = with_containment(paper_bounds(refined, EPSILON, level), level)
    systems[MEAN_DELAY_ROW] = mean_delay_levels(refined) if instance.retailers else refined
    results[MEAN_DELAY_ROW] = _evaluation_with_approximate_cost(systems[MEAN_DELAY_ROW], digits)

    # A ratio of two costs needs its digits before the decimal point as well as those after it.
    exponents = [Decimal(result["total_cost"]).adjusted() for result in results.values()]
    rule, excesses = _against_best_rule(systems, digits, digits + max(exponents) - min(exponents) + 1)
    moq = instance.warehouse.moq
    rows = [_policy_row(name, result, excesses[name], moq) for name, result in results.items()]
    return with_law({"moq": moq, "policies": rows, "best_rule": rule}, instance)
