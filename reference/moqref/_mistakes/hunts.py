"""Which wrong readings a case of the corpus exposes. The case is said to "hunt" them, and has a flag for each."""

from moqref._evaluation.position_scope import obstacle
from moqref._model.instance import Instance
from moqref._results.documents import Document

from .catalog import READINGS
from .predictor import Predictor, case_instance
from .quantities import LAW, MATRIX, MEASURES, RETAILER_COSTS, TOTAL
from .reading import RIGHT, Reading
from .systems import LOCAL_SEARCH, local_minima
from .unit_tables import is_small

# The default tolerance of `moqref check`.
_ABSOLUTE_TOLERANCE = 1e-9
_RELATIVE_TOLERANCE = 1e-8


def _is_exposed(reading: Reading, instance: Instance, predictor: Predictor) -> bool:
    """Return whether a program with the likeliest variant of this mistake would fail the case of `predictor`.

    The `reading` is the mistake. The `predictor` holds a test case's right values, and predicts those of a mistaken
    program. It fails if some value is off by more than the default tolerance, 1e-9 plus 1e-8 of itself. A mistake may
    give several candidate predictions. Only the first candidate prediction counts, except that every candidate counts
    for a wrong lead time. A mistake in computing Pi_i by position is tried only on small instances with retailers that
    the position scheme covers.
    """
    if reading.changes_retailer_cost_steps:
        if not instance.retailers or not is_small(instance) or obstacle(instance):
            return False
        quantities = [TOTAL, RETAILER_COSTS]
    else:
        quantities = [TOTAL, LAW, MATRIX, *MEASURES]

    for quantity in quantities:
        steps = predictor.steps(reading.variants[0], quantity)
        expected = predictor.expected(quantity)
        if steps == RIGHT or not expected.size:
            continue
        candidates = predictor.predict(steps, quantity)
        if not steps.lead_times:
            candidates = candidates[:1]
        for predicted in candidates:
            allowed = _ABSOLUTE_TOLERANCE + _RELATIVE_TOLERANCE * abs(predicted)
            if (abs(predicted - expected) > allowed).any():
                return True
    return False


def hunts(case: Document) -> list[str]:
    """Return the flag "hunts-ID" for each known wrong reading whose likeliest variant fails this case of the corpus.

    A wrong reading is a mistake in implementing the paper, and a variant is one way to make it. A case is a test
    instance with its right values. A case that asks for the best levels can only get the flag of a local search. It
    does if the cost has a local minimum at another S_0 than the best.
    """
    instance = case_instance(case)
    if case["task"] == "optimize":
        has_other_minimum = any(level != instance.warehouse.level for level in local_minima(instance))
        return [f"hunts-{LOCAL_SEARCH.id}"] if has_other_minimum else []
    predictor = Predictor(instance, case["expected"], {})
    exposed = [reading for reading in READINGS if reading.variants and _is_exposed(reading, instance, predictor)]
    return [f"hunts-{reading.id}" for reading in exposed]
