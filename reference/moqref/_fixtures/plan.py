"""What a case will hold, and what it will be compared with. Decided from sizes, before any work starts."""

from collections.abc import Collection
from dataclasses import dataclass

from moqref._evaluation.estimates import Sizes, work
from moqref._evaluation.exactness import exact_obstacle
from moqref._evaluation.position_scope import obstacle
from moqref._model import limits
from moqref._model.errors import InputError
from moqref._model.instance import Instance

from .tables import NAMES

# What is included unasked. People commit their fixtures, so these may rise, but never fall.
USUAL_STATES = 300
USUAL_POSITIONS = 12_000_000
USUAL_LAW_ENTRIES = 250_000
USUAL_LAWS = 40_000_000


@dataclass(frozen=True)
class Plan:
    tables: tuple[str, ...]
    by_positions: bool
    notes: tuple[str, ...]

    @property
    def parts(self) -> set[str]:
        """What the estimate of work counts."""
        return {"records", *self.tables} | ({"positions"} if self.by_positions else set())


def require_work(instance: Instance, parts: Collection[str], field: str, advice: str) -> None:
    if work(instance, parts) > limits.GOLDEN_WORK:
        raise InputError(f"{instance.source}: {field} more than {limits.GOLDEN_WORK} terms, the limit; {advice}")


def require_positions(instance: Instance) -> None:
    advice = "the lead-time-demand formula has no such restriction"
    if reason := obstacle(instance):
        raise InputError(f"{instance.source}: {reason}; {advice}")
    require_work(instance, ["positions"], "the position scheme would add up", advice)


def laws_obstacle(instance: Instance) -> str | None:
    """Why the laws behind the positions cannot be listed, if they cannot."""
    if Sizes(instance).longest_law > limits.LAW_LENGTH:
        return f"the laws are past the limit of {limits.LAW_LENGTH} entries each"
    # Under a finite law an entry may be a difference that is exactly zero, which only fractions can show.
    if instance.warehouse.demand.most and (reason := exact_obstacle(instance)):
        return f"under a table of demand the laws are worked out in fractions, and {reason}"
    return None


def _usual(instance: Instance, sizes: Sizes) -> dict[str, str]:
    """The tables that are left out unasked, each with its note."""
    left_out = {}
    if sizes.states > USUAL_STATES:
        left_out["transition"] = "the transition matrix is large, and was not asked for"
    if sizes.law_entries > USUAL_LAW_ENTRIES or sizes.laws > USUAL_LAWS or laws_obstacle(instance):
        left_out["laws"] = "the laws behind the positions are long, and were not asked for"
    return left_out


def plan(instance: Instance, asked: Collection[str] | None, was_slow: bool = False) -> Plan:
    """With `asked` None, take each table that is of a usual size.

    `was_slow` makes a case again as an earlier release made it, for which the position scheme was slow at this size.
    """
    sizes, chosen = Sizes(instance), set(NAMES if asked is None else asked)
    if sizes.states > limits.GOLDEN_STATES:
        raise InputError(
            f"{instance.source}: warehouse: {sizes.states} states are past golden's limit of "
            f"{limits.GOLDEN_STATES}; evaluate has no such limit"
        )
    require_work(instance, ["records"], "base_stock: with this demand, the sums have", "evaluate has no such limit")
    if "laws" in chosen:
        chosen.add("positions")
    left_out, reason = _usual(instance, sizes) if asked is None else {}, obstacle(instance)
    if not reason and asked is not None and "positions" in chosen:
        require_positions(instance)
    elif not reason and (was_slow or sizes.positions > USUAL_POSITIONS):
        reason = "the position scheme is slow at this size, and its tables were not asked for"
    if reason:
        note = f"{reason}, so the case rests on the lead-time-demand formula in both arithmetics"
        left_out |= {"positions": note, "laws": note}
    if "laws" in chosen - left_out.keys() and asked is not None:
        advice = "leave them out, or let show --positions give a few"
        if reason := laws_obstacle(instance):
            raise InputError(f"{instance.source}: tables: {reason}; {advice}")
        require_work(instance, ["laws"], "tables: the laws have", advice)
    notes = dict.fromkeys(left_out[name] for name in NAMES if name in left_out)
    return Plan(tuple(name for name in NAMES if name in chosen - left_out.keys()), not reason, tuple(notes))
