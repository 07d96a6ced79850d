"""This module runs the paper's position-based scheme, corrected. All of its mathematics is in the SymPy formulas."""

from collections.abc import Sequence

from moqref._model.measures import MEASURES, Measure
from moqref._results.documents import Document
from moqref._running.progress import track

from .compiled_model import CompiledModel
from .evaluation import formula_evaluation


def evaluation(model: CompiledModel, measures: Sequence[Measure] = MEASURES) -> Document:
    """Return nested dicts of the stationary law α and the `measures`, by the paper's position-based scheme, corrected.

    The measures are results such as the cost and the fill rates. `model` evaluates the formulas for one instance.
    """
    # The model caches the unit costs C(p). Working them out ahead of the sums that use them gives a long run a progress
    # bar. The range need not be complete: the sums work out any that are missing.
    warehouse = model.instance.warehouse
    lowest = min(warehouse.level, 0) - warehouse.demand.cut(model.arithmetic.bits / 2)
    for position in track(range(lowest, warehouse.states[-1] + 1), "positions"):
        model["unit-cost-any"](position)
    return formula_evaluation(model, measures, by_positions=True)
