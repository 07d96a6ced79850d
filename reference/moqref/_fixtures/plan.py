"""What a case will hold, and what it will be compared with. Decided from sizes, before any work starts."""

from collections.abc import Collection
from dataclasses import dataclass

from .._base import limits
from .._base.errors import InputError
from .._base.instance import Instance
from .._cost_methods.estimates import slowdown
from .._cost_methods.position_scope import obstacle
from . import workload
from .tables import NAMES

# What is included unasked: some tens of seconds of work at 30 digits, and a few megabytes.
USUAL_WORK = 9_500_000
USUAL_LAW_WORK = 40_000_000
USUAL_STATES = 300
USUAL_LAW_ENTRIES = 250_000


@dataclass(frozen=True)
class Plan:
    """`work` is in the terms of `workload`."""

    tables: tuple[str, ...]
    by_positions: bool
    notes: tuple[str, ...]
    work: float


def _require_formula(instance: Instance, bits: int) -> float:
    states, work = len(instance.warehouse.states), workload.lead_time_work(instance, bits)
    if states > limits.GOLDEN_STATES:
        raise InputError(
            f"{instance.source}: warehouse: {states} states are past golden's limit of "
            f"{limits.GOLDEN_STATES}; evaluate has no such limit"
        )
    if work / slowdown(bits) > limits.GOLDEN_WORK:
        raise InputError(
            f"{instance.source}: base_stock: with this demand, the sums are past golden's limit of "
            f"{limits.GOLDEN_WORK} terms; evaluate has no such limit"
        )
    return work


def plan(instance: Instance, asked: Collection[str] | None, bits: int) -> Plan:
    """With `asked` None, take each table that is of a usual size."""
    work, states = _require_formula(instance, bits), len(instance.warehouse.states)
    chosen, notes = set(NAMES if asked is None else asked), []
    if "laws" in chosen:
        chosen.add("positions")

    def leave_out(names: set[str], why: str) -> None:
        chosen.difference_update(names)
        notes.append(why)

    if asked is None and states > USUAL_STATES:
        leave_out({"transition"}, "the transition matrix is large, and was not asked for")
    reason = obstacle(instance)
    if not reason and asked is not None and "positions" in chosen:
        workload.require_positions(instance, bits)
    elif not reason and workload.position_work(instance, bits) / slowdown(bits) > USUAL_WORK:
        reason = "the position scheme is slow at this size, and its tables were not asked for"
    if reason:
        rests = "so the case rests on the lead-time-demand formula in both arithmetics"
        leave_out({"positions", "laws"}, f"{reason}, {rests}")
    positions = workload.listed_positions(instance)
    if "laws" in chosen:
        if asked is not None:
            workload.require_decidable(instance)
        longest, entries, each = workload.law_size(instance, bits)
        possible = longest <= limits.LAW_LENGTH and positions * each / slowdown(bits) <= limits.GOLDEN_WORK
        if asked is not None and not possible:
            raise InputError(
                f"{instance.source}: tables: the laws are past the limit of {limits.LAW_LENGTH} entries each "
                f"or {limits.GOLDEN_WORK} terms in all; leave them out, or let show --positions give a few"
            )
        is_usual = positions * entries <= USUAL_LAW_ENTRIES and positions * each / slowdown(bits) <= USUAL_LAW_WORK
        if asked is None and (workload.laws_obstacle(instance) or not (possible and is_usual)):
            leave_out({"laws"}, "the laws behind the positions are long, and were not asked for")
        work += positions * each * ("laws" in chosen)
    work += workload.direct_work(instance, chosen, positions, bits) + 25 * states**2 * ("transition" in chosen)
    work += 0 if reason else workload.position_work(instance, bits)
    return Plan(tuple(name for name in NAMES if name in chosen), not reason, tuple(notes), work)
