"""The paper's position-based scheme, corrected. All of its mathematics is in the SymPy formulas."""

from .._arithmetic.poisson import cut
from .._base.documents import Document
from .._base.progress import track
from .._formulas.evaluation import POSITIONS, formula_evaluation
from .._formulas.model import Model


def unit_costs(model: Model) -> None:
    """Work out C(p) for each position ahead of the sums that use it, which gives a long run a progress bar."""
    warehouse = model.instance.warehouse
    lowest = min(warehouse.level, 0) - cut(warehouse.demand_rate, model.arithmetic.bits / 2)
    for position in track(range(lowest, warehouse.states[-1] + 1), "positions"):
        model["unit-cost-any"](position)


def evaluation(model: Model) -> Document:
    unit_costs(model)
    return formula_evaluation(model, POSITIONS)
