"""The paper's position-based scheme, corrected. All of its mathematics is in the SymPy formulas."""

from .._arithmetic.poisson import cut
from .._base import limits
from .._base.documents import Document
from .._base.errors import InputError
from .._base.instance import Instance
from .._base.progress import track
from .._formulas.evaluation import POSITIONS, formula_evaluation
from .._formulas.model import Model


def obstacle(instance: Instance) -> str | None:
    """Why the scheme does not apply to an instance, if it does not."""
    if instance.warehouse.policy == "s" and instance.warehouse.level < 0:
        return "the position scheme does not cover the S policy below zero"
    if any(retailer.level < 0 for retailer in instance.retailers):
        return "the position scheme does not cover a retailer's base_stock below zero"
    return None


def work(instance: Instance, bits: int) -> int:
    """About how many terms the total cost adds up."""
    warehouse = instance.warehouse
    reach, waits = cut(warehouse.demand_rate, bits), max(-warehouse.level, 0)
    above, below, delays = max(warehouse.states[-1], 0), reach + waits, warehouse.lead_time + 1
    per_retailer = (
        3 * delays * (above * reach + below * min(r.level, below) + r.level**2) + below * waits
        for r in instance.retailers
    )
    chain = (above + below) * len(warehouse.states) + below * waits**2 + waits**3
    return chain + 4 * above * (above + reach) * delays + sum(per_retailer)


def require(instance: Instance, bits: int) -> None:
    reason = obstacle(instance)
    if not reason and work(instance, bits) > limits.GOLDEN_WORK:
        reason = f"the position scheme would add up more than {limits.GOLDEN_WORK} terms, the limit"
    if reason:
        raise InputError(f"{instance.source}: {reason}; the lead-time-demand formula has no such restriction")


def unit_costs(model: Model) -> None:
    """Work out C(p) for each position ahead of the sums that use it, which gives a long run a progress bar."""
    warehouse = model.instance.warehouse
    lowest = min(warehouse.level, 0) - cut(warehouse.demand_rate, model.arithmetic.bits / 2)
    for position in track(range(lowest, warehouse.states[-1] + 1), "positions"):
        model["unit-cost-any"](position)


def evaluation(model: Model) -> Document:
    unit_costs(model)
    return formula_evaluation(model, POSITIONS)
