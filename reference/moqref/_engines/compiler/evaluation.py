"""This module works out cost and service from the formula records that the table of measures names."""

from collections.abc import Sequence
from typing import Any

from moqref._model.measures import MEASURES, Measure
from moqref._results.documents import Document, evaluation

from .compiled_model import CompiledModel


def formula_evaluation(
    model: CompiledModel, measures: Sequence[Measure] = MEASURES, by_positions: bool = False
) -> Document:
    """Return a document with the model's stationary law and the `measures`, each evaluated from its formula record.

    The records are those by lead-time demand. If `by_positions` is set, a measure that has a record in the paper's
    position scheme uses that one instead.
    """

    def measure_value(measure: Measure, i: int) -> Any:
        """Return the measure at installation i. A measure of the whole system or of the warehouse alone ignores i."""
        id = measure.by_positions if by_positions and measure.by_positions else measure.record
        formula = model[id]
        return formula(i) if measure.of == "site" else formula()

    return evaluation(model.instance, measure_value, model.law, measures)
