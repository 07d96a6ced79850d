"""Where the position scheme applies."""

from moqref._model.instance import Instance
from moqref._model.policy import POLICIES


def obstacle(instance: Instance) -> str | None:
    """Why the scheme does not apply to an instance, if it does not."""
    if instance.warehouse.reset < 0:
        policy = POLICIES[instance.warehouse.policy]
        below = "an order_up_to" if policy.has_own_reset else f"the {policy.title}"
        return f"the position scheme does not cover {below} below zero"
    if any(retailer.level < 0 for retailer in instance.retailers):
        return "the position scheme does not cover a retailer's base_stock below zero"
    return None
