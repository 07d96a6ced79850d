"""Where the position scheme applies."""

from .._base.instance import Instance


def obstacle(instance: Instance) -> str | None:
    """Why the scheme does not apply to an instance, if it does not."""
    if instance.warehouse.reset < 0:
        below = "the S policy" if instance.warehouse.policy == "s" else "an order_up_to"
        return f"the position scheme does not cover {below} below zero"
    if any(retailer.level < 0 for retailer in instance.retailers):
        return "the position scheme does not cover a retailer's base_stock below zero"
    return None
