"""What a case will hold, and what it will be compared with. Decided from sizes, before any work starts."""

from collections.abc import Collection
from dataclasses import dataclass

from .._arithmetic.poisson import cut, log_tail
from .._base import limits
from .._base.errors import InputError
from .._base.instance import Instance, sites
from .._cost_methods import positions
from .._formulas.model import horizon
from .tables import NAMES

# What is included unasked: some tens of seconds of work, and a few megabytes.
USUAL_WORK = 6_000_000
USUAL_LAW_WORK = 20_000_000
USUAL_STATES = 300
USUAL_LAW_ENTRIES = 250_000
_LISTED_BITS = 42  # laws are listed to a rest of 1e-12


@dataclass(frozen=True)
class Plan:
    tables: tuple[str, ...]
    by_positions: bool
    notes: tuple[str, ...]


def _law_size(instance: Instance, bits: int) -> tuple[int, int, int]:
    """About the longest law, the number of entries in all laws, and the terms that they add up."""
    warehouse = instance.warehouse
    reach, waits = cut(warehouse.demand_rate, _LISTED_BITS), max(-warehouse.level, 0)
    rows = min(len(warehouse.states), warehouse.moq + reach) + reach
    active = [site for site in sites(instance) if site.demand_rate]
    lengths = [horizon(site, instance, _LISTED_BITS) for site in active]
    # The first entries of a law can be tiny, and the precision that they need slows every term.
    depth = max(float(warehouse.demand_rate), *(-log_tail(s.demand_rate, s.level + warehouse.moq) for s in active))
    slowdown = 1 + int(depth) // bits
    thinning = (reach + max(site.level for site in active)) * cut(warehouse.demand_rate, bits)
    per_row = sum(n * (abs(s.level) + (n if waits else 0)) + thinning for n, s in zip(lengths, active, strict=True))
    entries = rows * (sum(lengths) + reach * len(active))
    return max(lengths), entries, slowdown**2 * rows * (per_row + max(lengths) * waits**2)


def _require_formula(instance: Instance, bits: int) -> None:
    warehouse = instance.warehouse
    if len(warehouse.states) > limits.GOLDEN_STATES:
        raise InputError(
            f"{instance.source}: warehouse: {len(warehouse.states)} states are past golden's limit of "
            f"{limits.GOLDEN_STATES}; evaluate has no such limit"
        )
    owed = max(cut(warehouse.lead_demand, bits) - warehouse.level, 0) + 1
    work = owed * (len(warehouse.states) + sum(min(max(r.level, 0), owed) for r in instance.retailers))
    if 10 * work > limits.GOLDEN_WORK:  # each of these terms is also a binomial probability to keep
        raise InputError(
            f"{instance.source}: base_stock: with this demand, the sums are past golden's limit of "
            f"{limits.GOLDEN_WORK // 10} terms; evaluate has no such limit"
        )


def plan(instance: Instance, asked: Collection[str] | None, bits: int) -> Plan:
    """With `asked` None, take each table that is of a usual size."""
    _require_formula(instance, bits)
    chosen, notes = set(NAMES if asked is None else asked), []
    if "laws" in chosen:
        chosen.add("positions")

    def leave_out(names: set[str], why: str) -> None:
        chosen.difference_update(names)
        notes.append(why)

    if asked is None and len(instance.warehouse.states) > USUAL_STATES:
        leave_out({"transition"}, "the transition matrix is large, and was not asked for")
    reason = positions.obstacle(instance)
    if not reason and asked is not None and "positions" in chosen:
        positions.require(instance, bits)
    elif not reason and positions.work(instance, bits) > USUAL_WORK:
        reason = "the position scheme is slow at this size, and its tables were not asked for"
    if reason:
        rests = "so the case rests on the lead-time-demand formula in both arithmetics"
        leave_out({"positions", "laws"}, f"{reason}, {rests}")
    if "laws" in chosen:
        longest, entries, work = _law_size(instance, bits)
        possible = longest <= limits.LAW_LENGTH and work <= limits.GOLDEN_WORK
        if asked is not None and not possible:
            raise InputError(
                f"{instance.source}: tables: the laws are past the limit of {limits.LAW_LENGTH} entries each "
                f"or {limits.GOLDEN_WORK} terms in all; leave them out"
            )
        if asked is None and not (possible and entries <= USUAL_LAW_ENTRIES and work <= USUAL_LAW_WORK):
            leave_out({"laws"}, "the laws behind the positions are long, and were not asked for")
    return Plan(tuple(name for name in NAMES if name in chosen), not reason, tuple(notes))
