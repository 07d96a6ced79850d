"""Each known wrong reading, and what an implementation that made it would reply.

Predictions only explain failures, and are never printed as values, so midpoints at a modest precision do.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial
from itertools import product

from flint import arb

from .._arithmetic.precision import ball
from .._arithmetic.stationary import stationary_law
from .._base.documents import Document
from .._base.instance import Instance, Site, sites, with_levels, with_warehouse
from .._cost_methods import positions
from .._cost_methods.lead_time import LeadTimeDemand
from .._formulas.arithmetics import balls
from .._formulas.model import Model, ball_model
from .._optimum.optimum import proven_optimum
from .._optimum.response import at_level, respond
from . import chains, expressions

BITS = 84
# From an instance and its expected values to the replies that would fit; none if the reading does not apply.
Variant = Callable[[Instance, Document], list[Document]]


@dataclass(frozen=True)
class Reading:
    """`variants` are the ways in which one can make this mistake. The first is the likeliest."""

    id: str
    description: str
    variants: Sequence[Variant]
    task: str = "evaluate"


def is_small(instance: Instance) -> bool:
    """Small enough for the readings that sum series over time and positions."""
    active = [site for site in sites(instance) if site.demand_rate]
    return len(instance.warehouse.states) <= 12 and all(
        Fraction(1, 5) <= site.demand_rate <= 6 and abs(site.level) <= 20 for site in active
    )


def _unit_costs(model: Model, expected: Document) -> list[Document]:
    retailers = range(1, len(model.instance.retailers) + 1)
    rows = [
        {
            "units_per_period": model["position-rate"](p),
            "unit_cost": model["unit-cost-any"](p),
            "retailer_costs": [model["eq-8"](i, p) for i in retailers],
        }
        for p in (row["position"] for row in expected.get("positions", ()))
    ]
    return [{"total_cost": model["position-total"]()} | ({"positions": rows} if rows else {})]


def _by_positions(instance: Instance) -> bool:
    return bool(instance.retailers) and is_small(instance) and not positions.obstacle(instance)


def _replacing(wrong: Callable[[], expressions.Replacements]) -> Variant:
    return lambda x, expected: _unit_costs(ball_model(x, wrong()), expected) if _by_positions(x) else []


def _with_matrix(document: Document, matrix: Callable[[], list[list[arb]]]) -> list[Document]:
    if len(document["warehouse"]["states"]) <= 60:
        document["warehouse"]["transition_matrix"] = matrix()
    return [document]


def _plus_transition(solver: str, x: Instance, _: Document) -> list[Document]:
    if len(x.warehouse.states) > 60:
        return []
    matrix = chains.printed_matrix(x)
    return _with_matrix(LeadTimeDemand(x, chains.solve(matrix, solver)).evaluation(), lambda: matrix)


def _true_matrix(x: Instance) -> list[list[arb]]:
    transition = ball_model(x)["transition-matrix"]
    return [[transition(a, b) for b in x.warehouse.states] for a in x.warehouse.states]


def _s_policy(x: Instance, _: Document) -> list[Document]:
    plain = with_warehouse(x, policy="s")
    return _with_matrix(LeadTimeDemand(plain).evaluation(), lambda: _true_matrix(plain))


def _reused_law(x: Instance, _: Document) -> list[Document]:
    """The law of S >= 0, shifted, is the S policy's. Only what uses the ordering rule itself differs."""
    document = LeadTimeDemand(with_warehouse(x, policy="s")).evaluation()
    del document["warehouse"]["mean_order_size"]
    return _with_matrix(document, lambda: _true_matrix(x))


def _reused_law_by_positions(x: Instance, expected: Document) -> list[Document]:
    law = stationary_law(with_warehouse(x, policy="s").warehouse)
    fits = _by_positions(x) and len(law) == len(x.warehouse.states)
    return _unit_costs(Model(x, balls(), law), expected) if fits else []


def _lead_times(warehouse: int, retailers: int, x: Instance, _: Document) -> list[Document]:
    """One period less than a lead time of 0 may be taken as 0, or as no period of demand at all."""

    def options(site: Site, change: int) -> tuple[int, int]:
        return max(site.lead_time + change, 0), site.lead_time + change

    own = options(x.warehouse, warehouse)
    theirs = [tuple(replace(r, lead_time=options(r, retailers)[k]) for r in x.retailers) for k in (0, 1)]
    wrong = dict.fromkeys(with_warehouse(replace(x, retailers=r), lead_time=t) for t, r in product(own, theirs))
    return [LeadTimeDemand(instance).evaluation() for instance in wrong]


def _transit(at_own_rate: bool, longer: int, inbound: bool, x: Instance, _: Document) -> list[Document]:
    warehouse = x.warehouse
    extra = sum(
        (r if at_own_rate else warehouse).holding_cost * r.demand_rate * (r.lead_time + longer) for r in x.retailers
    )
    extra += inbound * warehouse.holding_cost * warehouse.demand_rate * (warehouse.lead_time + longer)
    return [{"total_cost": LeadTimeDemand(x).evaluation()["total_cost"] + ball(extra)}]


def _local_minima(x: Instance, _: Document) -> list[Document]:
    if x.warehouse.moq + x.warehouse.lead_demand > 300:
        return []
    levels = range(1 - x.warehouse.moq, proven_optimum(x, 1)["search"]["bounded_from"] + 1)
    best = [respond(at_level(x, level)) for level in levels]
    return [
        LeadTimeDemand(with_levels(x, here.level, here.levels(accept_ties=True))).evaluation()
        for k, here in enumerate(best[:-1])
        if not any(here.cost > other.cost for other in best[max(k - 1, 0) : k + 2])
    ]


READINGS = (
    Reading(
        "eq-8",
        "Eq. (8) as printed, which takes the delay and T_i as independent",
        [_replacing(partial(expressions.as_printed, "eq-8"))],
    ),
    Reading(
        "transition",
        "the transition probabilities as printed, with P(D = (a−b)⁺) for P(D = a−b)",
        [partial(_plus_transition, solver) for solver in chains.SOLVERS],
    ),
    Reading(
        "mirrored-positions",
        "mirrored positions, as in Eqs. (5) to (7), where position 0 serves the oldest backorder and not the newest",
        [_replacing(expressions.mirrored_numbering), _replacing(expressions.mirrored_delay)],
    ),
    Reading(
        "eq-13",
        "Eq. (13) used at T0 ≤ −2, where the demands that trigger the order also drive T_i",
        [_replacing(expressions.eq13_everywhere)],
    ),
    Reading("s-policy", "the S policy in place of the refined one", [_s_policy]),
    Reading(
        "reused-law",
        "the stationary law α of S ≥ 0 reused below zero, where each S has its own",
        [_reused_law, _reused_law_by_positions],
    ),
    *(
        Reading(f"{name}-{size}", f"{which} off by one: one period too {size}", [partial(_lead_times, *changes)])
        for size, step in (("long", 1), ("short", -1))
        for name, which, changes in (
            ("warehouse-lead-time", "the warehouse's lead time", (step, 0)),
            ("retailer-lead-time", "the retailers' lead times", (0, step)),
            ("all-lead-times", "every lead time", (step, step)),
        )
    ),
    Reading(
        "transit",
        "a holding cost charged on stock in transit",
        [partial(_transit, *how) for how in product((False, True), (0, 1), (False, True))],
    ),
    Reading("local-search", "a local search over S_0, which stops at a local minimum", [_local_minima], "optimize"),
)
