"""`evaluate --method plain`: cost and service by the kernel, each value held to the fast path's enclosure."""

from typing import Any

from moqref._engines.arithmetic.numbers import FRACTIONS
from moqref._engines.arithmetic.precision import printed
from moqref._kernel.records import Kernel
from moqref._model.instance import Instance
from moqref._results.documents import Document, evaluation

from .acceptance import ROUNDING_BITS, accepted, bits_below_one, lost_bits
from .enclosed import enclosed
from .exactness import numbers_for_tables


def kernel_evaluation(kernel: Kernel) -> Document:
    """Return the kernel's measures and stationary law in the layout of `evaluate`, and with nothing checked.

    The kernel evaluates the SymPy formulas directly for one instance, and the measures are its cost and service. Under
    a finite law of demand the numbers are FLINT's fractions, and otherwise mpmath numbers.
    """

    def number(value: Any) -> Any:
        """Return a formula's value as a FLINT fraction if the law of demand is finite, and else as an mpmath number."""
        return FRACTIONS.of(value) if kernel.warehouse.demand.is_finite else kernel.mp.convert(value)

    stationary = [number(probability) for probability in kernel.stationary_law.values()]
    return evaluation(kernel.instance, lambda measure, site: number(kernel.measure(measure, site)), stationary)


def by_kernel(instance: Instance, digits: int, exact: bool) -> Document:
    """Return the instance's cost and service from the kernel, the slow and direct evaluator of the SymPy formulas.

    The numbers are text with so many digits, or fractions "p/q" if `exact` is set. The caller must ensure that the
    instance is small enough. A `DisagreementError` is raised if the default method, which uses no SymPy, differs.
    """
    numbers = numbers_for_tables(instance, exact)
    enclosures, enclosure_bits, _ = enclosed(instance, numbers, digits, (), {})
    # Elimination gives each α_y the same absolute error, so a tiny one needs more bits.
    for_tiny_states = bits_below_one(enclosures["warehouse"]["stationary"])
    values = accepted(
        instance,
        lambda bits: kernel_evaluation(Kernel(instance, bits)),
        enclosures,
        digits,
        bits=enclosure_bits + lost_bits(instance, enclosures) + for_tiny_states + ROUNDING_BITS,
        is_exact=numbers.is_exact,
        refusal="no number is given",
    )
    result: Document = printed(values, digits, exact)
    return result
