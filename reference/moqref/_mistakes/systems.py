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
from moqref._model.instance import Instance, Site, with_warehouse
from moqref._model.policy import POLICIES
from moqref._planning.optimum import proven_optimum
from moqref._planning.response import at_level, respond

from .reading import Change, Reading, has_retailers
from .unit_tables import BITS


def _as_poisson(x: Instance) -> Instance:
    law = Poisson(Fraction(1))
    return with_warehouse(
        replace(x, retailers=tuple(replace(r, total_demand=law) for r in x.retailers)), total_demand=law
    )


POISSON = Reading(
    "poisson",
    "demand taken as Poisson with the same means, although the instance's `demand` gives another law",
    "transition",
    [(Change("demand", _as_poisson, lambda x: not x.warehouse.demand.is_poisson),)],
)


def _lengthened(own: int, theirs: int, x: Instance) -> list[Instance]:
    """One period less than a lead time of 0 may be taken as 0, or as no period of demand at all."""
    times = [max(x.warehouse.lead_time + own, least) for least in (0, -1)]
    shops = [tuple(replace(r, lead_time=max(r.lead_time + theirs, least)) for r in x.retailers) for least in (0, -1)]
    return list(dict.fromkeys(with_warehouse(replace(x, retailers=r), lead_time=t) for t, r in product(times, shops)))


LEAD_TIMES = [
    Reading(
        f"{name}-{size}",
        f"{which} off by one: one period too {size}",
        stage,
        [(Change("lead_times", partial(_lengthened, own, theirs)),)],
    )
    for size, step in (("long", 1), ("short", -1))
    for name, which, stage, own, theirs in (
        ("warehouse-lead-time", "the warehouse's lead time", "warehouse_cost", step, 0),
        ("retailer-lead-time", "the retailers' lead times", "retailer_cost", 0, step),
        ("all-lead-times", "every lead time", "warehouse_cost", step, step),
    )
]


def _in_transit(how: tuple[bool, ...], x: Instance) -> float:
    at_own_rate, longer, inbound = how
    legs: list[tuple[Site, Site]] = [(r if at_own_rate else x.warehouse, r) for r in x.retailers]
    if inbound:
        legs.append((x.warehouse, x.warehouse))
    return float(sum(payer.holding_cost * site.demand_rate * (site.lead_time + longer) for payer, site in legs))


TRANSIT = Reading(
    "transit",
    "a holding cost charged on stock in transit",
    "total",
    [(Change("surcharge", partial(_in_transit, how)),) for how in product((False, True), repeat=3)],
)
MEAN_DELAY = Reading(
    "mean-delay",
    "METRIC's approximation, which lengthens each retailer's lead time by the mean delay",
    "retailer_cost",
    [(Change("method", MeanDelay, has_retailers),)],
)


def local_minima(x: Instance) -> dict[int, float]:
    """The cost at each local minimum over S_0. There is none for a large system, for a policy with a second level, or
    where some level has no one cost."""
    if x.warehouse.moq + x.warehouse.lead_demand > 300 or POLICIES[x.warehouse.policy].has_own_reset:
        return {}
    with working_precision(BITS), suppress(MoqrefError):
        levels = range(1 - x.warehouse.moq, proven_optimum(x, 1)["search"]["bounded_from"] + 1)
        best = [respond(at_level(x, level)) for level in levels]
        return {
            levels[k]: float(here.cost)
            for k, here in enumerate(best[:-1])
            if not any(here.cost > other.cost for other in best[max(k - 1, 0) : k + 2])
        }
    return {}


LOCAL_SEARCH = Reading("local-search", "a local search over S_0, which stops at a local minimum", "total", [])
