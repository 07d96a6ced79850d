"""Mistakes about the whole system: its demand and lead times, what is charged for, and the search for its levels."""

from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from functools import partial
from itertools import product

from moqref._engines.arithmetic.precision import working_precision
from moqref._engines.enclosures.mean_delay import MeanDelay
from moqref._model.demand import Poisson
from moqref._model.errors import MoqrefError
from moqref._model.instance import Instance, with_warehouse
from moqref._model.policy import POLICIES
from moqref._planning.optimum import proven_optimum
from moqref._planning.response import best_response, system_at_level

from .reading import Change, Reading, has_retailers
from .unit_tables import BITS

# Finding the local minima takes an optimisation at each of some M + lambda_0 (L_0 + 1) levels. This bounds that sum.
_MOST_LEVELS = 300


def _with_poisson_demand(instance: Instance) -> Instance:
    """Return the instance with Poisson demand in place of its law. Each installation keeps its mean demand."""
    poisson = Poisson(Fraction(1))  # each installation scales this law to its own demand rate
    retailers = tuple(replace(retailer, total_demand=poisson) for retailer in instance.retailers)
    return with_warehouse(replace(instance, retailers=retailers), total_demand=poisson)


POISSON = Reading(
    "poisson",
    "demand taken as Poisson with the same means, although the instance's `demand` gives another law",
    "transition",
    [(Change("demand", _with_poisson_demand, lambda instance: not instance.warehouse.demand.is_poisson),)],
)


def _with_shifted_lead_times(warehouse_shift: int, retailer_shift: int, instance: Instance) -> list[Instance]:
    """Return the distinct instances that come from adding `warehouse_shift` to L_0 and `retailer_shift` to each L_i.

    There can be several, because a program may keep a shortened lead time of 0 at 0, or let it become -1, which
    covers no period of demand at all. That choice is made once for the warehouse, and once for the retailers.
    """
    shifted = []
    for warehouse_floor, retailer_floor in product((0, -1), repeat=2):
        retailers = tuple(
            replace(retailer, lead_time=max(retailer.lead_time + retailer_shift, retailer_floor))
            for retailer in instance.retailers
        )
        lead_time = max(instance.warehouse.lead_time + warehouse_shift, warehouse_floor)
        shifted.append(with_warehouse(replace(instance, retailers=retailers), lead_time=lead_time))
    return list(dict.fromkeys(shifted))


LEAD_TIMES = [
    Reading(
        f"{name}-{direction}",
        f"{subject} off by one: one period too {direction}",
        stage,
        [(Change("lead_times", partial(_with_shifted_lead_times, warehouse_shift, retailer_shift)),)],
    )
    for direction, shift in (("long", 1), ("short", -1))
    for name, subject, stage, warehouse_shift, retailer_shift in (
        ("warehouse-lead-time", "the warehouse's lead time", "warehouse_cost", shift, 0),
        ("retailer-lead-time", "the retailers' lead times", "retailer_cost", 0, shift),
        ("all-lead-times", "every lead time", "warehouse_cost", shift, shift),
    )
]


def _transit_cost(retailers_pay: bool, extra_periods: int, includes_inbound: bool, instance: Instance) -> float:
    """Return the holding cost per period of the stock in transit, which the model does not charge.

    It is the sum over the retailers of h * lambda_i * (L_i + extra_periods), where h is h_i if `retailers_pay`, and
    otherwise h_0. With `includes_inbound`, the same term is added for the stock on its way to the warehouse, at h_0.
    """
    warehouse = instance.warehouse
    cost = Fraction(0)
    for retailer in instance.retailers:
        holding_cost = retailer.holding_cost if retailers_pay else warehouse.holding_cost
        cost += holding_cost * retailer.demand_rate * (retailer.lead_time + extra_periods)
    if includes_inbound:
        cost += warehouse.holding_cost * warehouse.demand_rate * (warehouse.lead_time + extra_periods)
    return float(cost)


TRANSIT = Reading(
    "transit",
    "a holding cost charged on stock in transit",
    "total",
    [
        (Change("surcharge", partial(_transit_cost, retailers_pay, extra_periods, includes_inbound)),)
        for retailers_pay, extra_periods, includes_inbound in product((False, True), (0, 1), (False, True))
    ],
)
MEAN_DELAY = Reading(
    "mean-delay",
    "METRIC's approximation, which lengthens each retailer's lead time by the mean delay",
    "retailer_cost",
    [(Change("method", MeanDelay, has_retailers),)],
)


def local_minima(instance: Instance) -> dict[int, float]:
    """Return {S_0: cost} for each S_0 >= -M+1 that is a local minimum of the cost, with the best S_i at every S_0.

    The result is empty if M + lambda_0 (L_0 + 1) exceeds 300, if the policy has an order-up-to level R of its own, if
    the search for the optimum is refused, if h_0 = 0, or if at some S_0 the long-run cost depends on the start.
    """
    warehouse = instance.warehouse
    if warehouse.moq + warehouse.lead_demand > _MOST_LEVELS or POLICIES[warehouse.policy].has_own_reset:
        return {}
    with working_precision(BITS), suppress(MoqrefError):
        # From this level up, the holding cost alone rules out an optimum. It serves only as the last neighbour.
        last_level = proven_optimum(instance, 1)["search"]["bounded_from"]
        if last_level is None:  # with h_0 = 0 no level is ruled out in this way
            return {}
        levels = range(1 - warehouse.moq, last_level + 1)
        costs = [best_response(system_at_level(instance, level)).cost for level in levels]
        minima = {}
        for k, cost in enumerate(costs[:-1]):
            neighbourhood = costs[max(k - 1, 0) : k + 2]
            if not any(cost > neighbour for neighbour in neighbourhood):
                minima[levels[k]] = float(cost)
        return minima
    return {}


LOCAL_SEARCH = Reading("local-search", "a local search over S_0, which stops at a local minimum", "total", [])
