"""This module works out cost and service from the formula records that the table of measures names."""

from collections.abc import Sequence
from typing import Any

from moqref._model.measures import MEASURES, Measure
from moqref._results.documents import Document, evaluation

from .compiled_model import CompiledModel


def formula_evaluation(
    model: CompiledModel, measures: Sequence[Measure] = MEASURES, by_positions: bool = False
) -> Document:
    """Return nested dicts of the stationary law α and the `measures`, such as cost and fill rate, from SymPy formulas.

    `model` evaluates those formulas for one instance. By default they are the ones that work from the demand in a lead
    time. With `by_positions`, a measure uses the paper's accounting by a unit's position p_0, if it has such a formula.
    """

    def measure_value(measure: Measure, i: int) -> Any:
        """Return the measure at installation i. A measure of the whole system or of the warehouse alone ignores i.

        A measure is a result such as the fill rate. Its value comes from the compiled formula that it names.
        """
        id = measure.by_positions if by_positions and measure.by_positions else measure.record
        formula = model[id]
        return formula(i) if measure.of == "site" else formula()

    return evaluation(model.instance, measure_value, model.law, measures)
