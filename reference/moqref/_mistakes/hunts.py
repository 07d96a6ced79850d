"""Which wrong readings a case of the corpus exposes."""

from moqref._evaluation.position_scope import obstacle
from moqref._model.instance import Instance
from moqref._results.documents import Document

from .catalog import READINGS
from .predictor import Predictor, case_instance
from .quantities import LAW, MATRIX, MEASURES, RETAILER_COSTS, TOTAL
from .reading import RIGHT, Reading
from .systems import LOCAL_SEARCH, local_minima
from .unit_tables import is_small


def _fails(reading: Reading, instance: Instance, predictor: Predictor) -> bool:
    """At the default tolerance: by the likeliest solver, and with each option of a lead time."""
    way, in_scheme = reading.variants[0], reading.is_in_scheme
    if in_scheme and not (instance.retailers and is_small(instance) and not obstacle(instance)):
        return False
    for quantity in (TOTAL, RETAILER_COSTS) if in_scheme else (TOTAL, LAW, MATRIX, *MEASURES):
        steps, truth = predictor.steps(way, quantity), predictor.truth(quantity)
        candidates = predictor.predict(steps, quantity) if steps != RIGHT and truth.size else []
        if any((abs(c - truth) > 1e-9 + 1e-8 * abs(c)).any() for c in candidates[: None if steps.lead_times else 1]):
            return True
    return False


def hunts(case: Document) -> list[str]:
    """A flag for each wrong reading whose likeliest variant fails this case."""
    instance = case_instance(case)
    if case["task"] == "optimize":
        return [f"hunts-{LOCAL_SEARCH.id}"] if local_minima(instance).keys() - {instance.warehouse.level} else []
    predictor = Predictor(instance, case["expected"], {})
    return [f"hunts-{r.id}" for r in READINGS if r.variants and _fails(r, instance, predictor)]
