"""Which instances the position scheme covers. That scheme is the paper's accounting of costs by a unit's position."""

from collections.abc import Collection

from moqref._model import limits
from moqref._model.errors import InputError
from moqref._model.instance import Instance
from moqref._model.policy import POLICIES

from .estimates import Sizes, work
from .exactness import exact_obstacle


def obstacle(instance: Instance) -> str | None:
    """Return the reason why the paper's accounting by positions does not cover the instance, or None if it does.

    It does not cover a warehouse that orders up to a level below zero, nor a retailer with S_i < 0.
    """
    if instance.warehouse.reset < 0:
        policy = POLICIES[instance.warehouse.policy]
        subject = "an order_up_to" if policy.has_own_reset else f"the {policy.title}"
        return f"the position scheme does not cover {subject} below zero"
    if any(retailer.level < 0 for retailer in instance.retailers):
        return "the position scheme does not cover a retailer's base_stock below zero"
    return None


def require_work(instance: Instance, parts: Collection[str], field: str, advice: str) -> None:
    """Raise an `InputError` if the estimated work for the named `parts`, such as "positions", is past the limit.

    The work is the number of terms of sums to add up, and "positions" is a unit's cost at every position p_0. The
    message starts with the words `field`, which say what would be too much work, and ends with `advice`.
    """
    if work(instance, parts) > limits.GOLDEN_WORK:
        raise InputError(f"{instance.source}: {field} more than {limits.GOLDEN_WORK} terms, the limit; {advice}")


def require_positions(instance: Instance) -> None:
    """Raise an `InputError` if the paper's accounting by positions does not cover the instance, or is too much work."""
    advice = "the lead-time-demand formula has no such restriction"
    reason = obstacle(instance)
    if reason:
        raise InputError(f"{instance.source}: {reason}; {advice}")
    require_work(instance, ["positions"], "the position scheme would add up", advice)


def laws_obstacle(instance: Instance) -> str | None:
    """Return the reason why the laws of T_0, Δ, R_0, R_i and T_i cannot be listed by position, or None if they can.

    They may be too long, or, under a table of demand, past the limits for exact fractions.
    """
    if Sizes(instance).longest_law > limits.LAW_LENGTH:
        return f"the laws are past the limit of {limits.LAW_LENGTH} entries each"
    # Under a finite law an entry may be a difference that is exactly zero, which only fractions can show.
    if instance.warehouse.demand.is_finite:
        reason = exact_obstacle(instance)
        if reason:
            return f"under a table of demand the laws are worked out in fractions, and {reason}"
    return None
