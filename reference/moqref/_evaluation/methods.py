"""Cost and service of given levels, by any way to a cost, as proven digits or as fractions."""

from moqref._engines.arithmetic.precision import settle
from moqref._engines.enclosures.lead_time import LeadTimeDemand
from moqref._model.instance import Instance
from moqref._results.documents import Document, with_law

from .estimates import announce_work
from .exactness import numbers_for
from .plain_scope import require_small
from .position_scope import require_positions


def evaluate(instance: Instance, method: str, digits: int, exact: bool) -> Document:
    numbers = numbers_for(instance, exact)
    if method == "plain":
        require_small(instance, digits)
        from .plain import by_kernel  # it needs SymPy, which takes long to import

        return with_law(by_kernel(instance, digits, exact), instance, exact)
    if method == "positions":
        require_positions(instance)
    announce_work(instance, digits, [method])

    def compute() -> Document:
        if method == "lead-time":
            return LeadTimeDemand(instance, numbers=numbers).evaluation()
        from .by_positions import by_positions  # it needs SymPy, which takes long to import

        return by_positions(instance, numbers)

    return with_law(settle(compute, digits, instance.source, exact), instance, exact)
