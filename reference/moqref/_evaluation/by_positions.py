"""Cost and service by the paper's position scheme, with each measure checked against the lead-time-demand formula."""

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
    """Return the instance's cost and service by the paper's corrected accounting, as balls or as fractions.

    That accounting averages a unit's cost over the position p_0 at which it is ordered. Every value is compared with
    that of an independent formula, which works from the demand in a lead time: balls (intervals) must overlap, and
    fractions must be equal. A `DisagreementError` is raised if they differ, or if a formula has no value.
    """
    try:
        result = positions.evaluation(fraction_model(instance) if numbers.is_exact else ball_model(instance))
    except NO_VALUE as error:
        raise DisagreementError(f"{instance.source}: a formula has no value ({error})") from error
    by_lead_time = dict(leaves(LeadTimeDemand(instance, numbers=numbers).evaluation()))
    for path, value in leaves(result):
        agrees = value.overlaps(by_lead_time[path]) if isinstance(value, arb) else value == by_lead_time[path]
        if not agrees:
            raise DisagreementError(
                f"{instance.source}: {path}: the position scheme and the lead-time-demand formula disagree, "
                "so no number is given"
            )
    return result
