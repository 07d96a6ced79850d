"""Cost and service from the records that the table of measures names."""

from collections.abc import Sequence
from typing import Any

from moqref._model.measures import MEASURES, Measure
from moqref._results.documents import Document, evaluation

from .compiled_model import CompiledModel


def formula_evaluation(
    model: CompiledModel, measures: Sequence[Measure] = MEASURES, by_positions: bool = False
) -> Document:
    def value(measure: Measure, i: int) -> Any:
        record = model[measure.by_positions if by_positions and measure.by_positions else measure.record]
        return record(i) if measure.of == "site" else record()

    return evaluation(model.instance, value, model.law, measures)
