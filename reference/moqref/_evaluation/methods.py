"""Cost and service at given levels, by any of the three methods, as proven digits or as fractions."""

from moqref._engines.arithmetic.precision import settle
from moqref._engines.enclosures.lead_time import LeadTimeDemand
from moqref._model.instance import Instance
from moqref._results.documents import Document, with_law

from .estimates import announce_work
from .exactness import numbers_for
from .plain_scope import require_small
from .position_scope import require_positions


def evaluate(instance: Instance, method: str, digits: int, exact: bool) -> Document:
    """Return the instance's cost and service at its levels, with each real number as a string of so many digits.

    `method` is "lead-time" for the lead-time-demand formula, "positions" for the paper's corrected accounting, or
    "plain" for a slow, direct evaluation of the SymPy formulas. With `exact`, the numbers are fractions, written "p/q".
    """
    numbers = numbers_for(instance, exact)
    if method == "plain":
        require_small(instance, digits)
        from .plain import by_kernel  # it needs SymPy, which takes long to import

        return with_law(by_kernel(instance, digits, exact), instance, exact)
    if method == "positions":
        require_positions(instance)
    announce_work(instance, digits, [method])

    def compute() -> Document:
        """Return the instance's cost and service by the chosen method, as numbers at the working precision."""
        if method == "lead-time":
            return LeadTimeDemand(instance, numbers=numbers).evaluation()
        from .by_positions import by_positions  # it needs SymPy, which takes long to import

        return by_positions(instance, numbers)

    return with_law(settle(compute, digits, instance.source, exact), instance, exact)
