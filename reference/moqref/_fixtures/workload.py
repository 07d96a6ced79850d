"""About how long tables and the formula records take, in the terms of `estimates`."""

import math
from collections.abc import Collection

from .._arithmetic.horizon import horizon
from .._base import limits
from .._base.errors import InputError
from .._base.instance import Instance, sites
from .._cost_methods.estimates import slowdown
from .._cost_methods.exactness import exact_obstacle
from .._cost_methods.position_scope import obstacle

LISTED_BITS = 42  # laws are listed to a rest of 1e-12


def lead_time_work(instance: Instance, bits: int) -> float:
    """The records of the lead-time-demand formula in mpmath, with Eq. (1)."""
    warehouse, states = instance.warehouse, len(instance.warehouse.states)
    owed = max(warehouse.lead_time_demand.cut(bits) - warehouse.level, 0) + 1
    shares = sum(min(max(retailer.level, 0), owed) for retailer in instance.retailers)
    levels = sum(max(site.level, 0) + states for site in sites(instance))
    rounds = 2 + (bits + float(warehouse.demand_rate)) / 40
    return slowdown(bits) * (0.25 * (states * (owed + 2 * rounds * states) + owed * shares) + 30 * levels)


def position_work(instance: Instance, bits: int) -> float:
    """The position scheme's records, for every measure."""
    warehouse = instance.warehouse
    reach, waits = warehouse.demand.cut(bits), max(-warehouse.level, 0)
    above, below, delays = max(warehouse.states[-1], 0), reach + waits, warehouse.lead_time + 1
    per_retailer = (
        delays * (above * (reach + 100) + reach * min(r.level, reach) + 20 * r.level * (r.lead_time + delays))
        + 0.4 * below * min(r.level, below)
        + 0.8 * below * waits
        + 0.1 * delays * r.level**2
        + 150 * (above + below)
        for r in instance.retailers
    )
    chain = (above + 0.3 * below) * len(warehouse.states) + 40 * below * waits
    return slowdown(bits) * (chain + 4 * above * (above + reach) * delays + sum(per_retailer))


def bits_for_laws(instance: Instance) -> int:
    """The bits that the first entries of a law of T_i lose by subtraction, where demands wait."""
    active = (site for site in instance.retailers if site.demand_rate and instance.warehouse.level < 0)
    return int(-min((site.demand.log_tail(site.level + 1) for site in active), default=0) / math.log(2))


def listed_positions(instance: Instance) -> int:
    warehouse = instance.warehouse
    return len(warehouse.states) + warehouse.demand.cut(LISTED_BITS)


def law_size(instance: Instance, bits: int) -> tuple[int, int, float]:
    """About the longest law, the entries of the laws of one position, and the work of the records for them."""
    warehouse = instance.warehouse
    reach, waits = warehouse.demand.cut(LISTED_BITS), max(-warehouse.level, 0)
    active = [site for site in sites(instance) if site.demand_rate]
    lengths = [min(horizon(site, instance, LISTED_BITS), 10**12) for site in active]  # or it might be no float
    thinning = (reach + waits + max(site.level for site in active)) * (warehouse.demand.cut(bits) + waits)
    over_time = (n * (60 + abs(s.level) + (4 * n if waits else 0)) for n, s in zip(lengths, active, strict=True))
    work = sum(over_time) + 0.3 * thinning * len(active) + 2 * max(lengths) * waits**2
    return max(lengths), sum(lengths) + (reach + waits) * len(active), slowdown(bits + bits_for_laws(instance)) * work


def direct_work(instance: Instance, names: Collection[str], positions: int, bits: int) -> float:
    """The fast path for tables, for so many positions."""
    warehouse, count = instance.warehouse, len(instance.retailers) + 1
    states, waits, above = len(warehouse.states), max(-warehouse.level, 0), max(warehouse.states[-1], 0)
    work = 0.3 * states * listed_positions(instance) + 3 * states**2 * ("transition" in names)
    if "positions" in names:
        own = sum(max(retailer.level, 0) ** 2 for retailer in instance.retailers)
        work += (
            0.15 * (above**2 + own)
            + positions * (0.3 * waits * count + 50 * count)
            + waits * listed_positions(instance)
        )
    if "laws" in names:
        entries = law_size(instance, bits)[1]
        work += positions * (40 * entries + (12 + count) * waits**2)
        bits += bits_for_laws(instance)
    return slowdown(bits) * work


def require_positions(instance: Instance, bits: int) -> None:
    reason = obstacle(instance)
    if not reason and position_work(instance, bits) / slowdown(bits) > limits.GOLDEN_WORK:
        reason = f"the position scheme would add up more than {limits.GOLDEN_WORK} terms, the limit"
    if reason:
        raise InputError(f"{instance.source}: {reason}; the lead-time-demand formula has no such restriction")


def laws_obstacle(instance: Instance) -> str | None:
    """Under a finite law an entry may be a difference that is exactly zero, which only fractions can show."""
    reason = instance.warehouse.demand.most and exact_obstacle(instance)
    return f"under a table of demand the laws are worked out in fractions, and {reason}" if reason else None


def require_decidable(instance: Instance) -> None:
    if reason := laws_obstacle(instance):
        raise InputError(f"{instance.source}: tables: {reason}; leave them out")
