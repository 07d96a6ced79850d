"""Cost and service by the position scheme, each measure held to the lead-time-demand formula."""

from flint import arb

from .._arithmetic.precision import settle, starting_bits
from .._base.documents import Document, leaves
from .._base.errors import DisagreementError
from .._base.instance import Instance
from .._base.progress import announce
from .._cost_methods import positions
from .._cost_methods.lead_time import LeadTimeDemand
from .._formulas.model import ball_model
from .._formulas.runtime import NO_VALUE
from .workload import position_work, require_positions


def _agreed(instance: Instance) -> Document:
    try:
        found = positions.evaluation(ball_model(instance))
    except NO_VALUE as error:
        raise DisagreementError(f"{instance.source}: a formula has no value ({error})") from error
    other = dict(leaves(LeadTimeDemand(instance).evaluation()))
    for path, value in leaves(found):
        if not (value.overlaps(other[path]) if isinstance(value, arb) else value == other[path]):
            raise DisagreementError(
                f"{instance.source}: {path}: the position scheme and the lead-time-demand formula disagree, "
                "so no number is given"
            )
    return found


def evaluate_by_positions(instance: Instance, digits: int) -> Document:
    require_positions(instance, starting_bits(digits))
    announce(instance.source, position_work(instance, starting_bits(digits)))
    return settle(lambda: _agreed(instance), digits, instance.source)
