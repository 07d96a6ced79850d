"""Where the position scheme applies."""

from collections.abc import Collection

from moqref._model import limits
from moqref._model.errors import InputError
from moqref._model.instance import Instance
from moqref._model.policy import POLICIES

from .estimates import Sizes, work
from .exactness import exact_obstacle


def obstacle(instance: Instance) -> str | None:
    """Why the scheme does not apply to an instance, if it does not."""
    if instance.warehouse.reset < 0:
        policy = POLICIES[instance.warehouse.policy]
        below = "an order_up_to" if policy.has_own_reset else f"the {policy.title}"
        return f"the position scheme does not cover {below} below zero"
    if any(retailer.level < 0 for retailer in instance.retailers):
        return "the position scheme does not cover a retailer's base_stock below zero"
    return None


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
