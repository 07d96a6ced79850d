"""Cost and service by the position scheme, each measure held to the lead-time-demand formula."""

from flint import arb

from moqref._engines.arithmetic.numbers import Numbers
from moqref._engines.compiler import positions
from moqref._engines.compiler.compiled_model import ball_model
from moqref._engines.compiler.runtime import NO_VALUE
from moqref._engines.compiler.stationary import fraction_model
from moqref._engines.enclosures.lead_time import LeadTimeDemand
from moqref._model.errors import DisagreementError
from moqref._model.instance import Instance
from moqref._results.documents import Document, leaves


def by_positions(instance: Instance, numbers: Numbers) -> Document:
    """Balls must overlap, and fractions must be equal."""
    try:
        found = positions.evaluation(fraction_model(instance) if numbers.is_exact else ball_model(instance))
    except NO_VALUE as error:
        raise DisagreementError(f"{instance.source}: a formula has no value ({error})") from error
    other = dict(leaves(LeadTimeDemand(instance, numbers=numbers).evaluation()))
    for path, value in leaves(found):
        if not (value.overlaps(other[path]) if isinstance(value, arb) else value == other[path]):
            raise DisagreementError(
                f"{instance.source}: {path}: the position scheme and the lead-time-demand formula disagree, "
                "so no number is given"
            )
    return found
