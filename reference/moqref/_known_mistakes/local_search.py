"""Where a local search over S_0 can stop."""

from .._arithmetic.precision import working_precision
from .._base.documents import Document, map_leaves
from .._base.instance import Instance, with_levels
from .._cost_methods.lead_time import LeadTimeDemand
from .._optimum.optimum import proven_optimum
from .._optimum.response import at_level, respond
from .unit_costs import BITS


def local_minima(x: Instance) -> list[Document]:
    """The reply at each local minimum. There is none for a large system, or for a policy with a second level."""
    if x.warehouse.moq + x.warehouse.lead_demand > 300 or x.warehouse.policy == "two-parameter":
        return []
    with working_precision(BITS):
        levels = range(1 - x.warehouse.moq, proven_optimum(x, 1)["search"]["bounded_from"] + 1)
        best = [respond(at_level(x, level)) for level in levels]
        replies = [
            LeadTimeDemand(with_levels(x, here.level, here.levels(accept_ties=True))).evaluation()
            for k, here in enumerate(best[:-1])
            if not any(here.cost > other.cost for other in best[max(k - 1, 0) : k + 2])
        ]
    return map_leaves(lambda value: float(value) if hasattr(value, "mid") else value, replies)
