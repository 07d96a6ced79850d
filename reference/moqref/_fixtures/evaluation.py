"""Cost and service of given levels, by either way to a cost, as proven digits or as fractions."""

from .._arithmetic.precision import settle, starting_bits
from .._base.documents import Document, with_law
from .._base.instance import Instance
from .._base.progress import announce
from .._cost_methods.estimates import measure_work
from .._cost_methods.exactness import numbers_for
from .._cost_methods.lead_time import LeadTimeDemand
from .workload import position_work, require_positions


def evaluate(instance: Instance, method: str, digits: int, exact: bool) -> Document:
    numbers, bits = numbers_for(instance, exact), starting_bits(digits)
    if method == "positions":
        require_positions(instance, bits)
    announce(instance.source, (position_work if method == "positions" else measure_work)(instance, bits))

    def compute() -> Document:
        if method == "lead-time":
            return LeadTimeDemand(instance, numbers=numbers).evaluation()
        from .by_positions import by_positions  # it needs SymPy, which takes long to import

        return by_positions(instance, numbers)

    return with_law(settle(compute, digits, instance.source, exact), instance, exact)
