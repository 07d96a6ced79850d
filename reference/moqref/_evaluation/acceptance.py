"""When a value of the formula records may be printed: only if the fast path, which uses no record, confirms it.

A value in mpmath must lie inside the fast path's enclosure. A fraction must equal the fast path's fraction.
"""

import math
from collections.abc import Callable, Iterable
from typing import Any

from flint import arb

from moqref._engines.arithmetic.precision import accuracy, working_precision
from moqref._model import limits
from moqref._model.errors import DisagreementError, PrecisionError
from moqref._model.instance import Instance, sites
from moqref._model.numbers import log
from moqref._results.documents import Document, leaves, map_leaves

ROUNDING_BITS = 32  # mpmath gets these on top of what the enclosures took, for the rounding errors of its long sums


def _as_ball(value: Any) -> Any:
    """Return an mpmath number as a ball (an interval of Arb) of radius zero, and anything else as it is."""
    if not hasattr(value, "_mpf_"):
        return value
    sign, mantissa, exponent, _ = value._mpf_
    return arb(((-1) ** sign * int(mantissa), int(exponent))) if value.context.isfinite(value) else arb.nan()


def _outside(values: Document, enclosures: Document, digits: int, is_finite: bool) -> dict[str, Any]:
    """Return the intervals in `enclosures` that do not contain the number at the same place in `values`, by path.

    Both are nests of dicts and lists, and a path is like "retailers[0].backorders". Each interval is first widened by
    the relative error that printing so many digits allows. `is_finite` says that demand has a largest value. An
    interval that is exactly zero then accepts a value within that error of zero, since mpmath keeps rounding errors.
    """
    widening = arb(1, (1, -accuracy(digits)))
    value_at = dict(leaves(values))
    enclosure_at = dict(leaves(enclosures))

    def holds(enclosure: Any, value: Any) -> bool:
        """Return whether the interval `enclosure`, widened by the error that printing allows, contains the value.

        Unless both are intervals, they must be of one type and equal.
        """
        if not (isinstance(enclosure, arb) and isinstance(value, arb)):
            return type(value) is type(enclosure) and value == enclosure
        if is_finite and enclosure.is_zero():
            return bool((widening - 1).contains(value))
        return bool((enclosure * widening).contains(value))

    paths = enclosure_at | value_at
    return {path: enclosure_at.get(path) for path in paths if not holds(enclosure_at.get(path), value_at.get(path))}


def _with_zeros(values: Any, enclosures: Any) -> Any:
    """Return a copy of `values` with an exact zero wherever the interval at that place in `enclosures` is exactly zero.

    Both are nests of dicts and lists with the same layout.
    """
    if isinstance(values, dict):
        return {key: _with_zeros(value, enclosures[key]) for key, value in values.items()}
    if isinstance(values, list):
        return list(map(_with_zeros, values, enclosures))
    return enclosures if isinstance(enclosures, arb) and enclosures.is_zero() else values


def bits_below_one(values: Iterable[Any]) -> int:
    """Return -log2 of the smallest absolute value among these intervals, rounded down, and at least 0.

    For example, 0.001 gives 9. Intervals that contain zero, and values that are not intervals, are passed over.
    """
    with working_precision(64):
        logs = [float(abs(value).log()) for value in values if isinstance(value, arb) and not value.contains(0)]
    return int(-min([0.0, *logs]) / math.log(2))


def lost_bits(instance: Instance, enclosures: Document) -> int:
    """Return about how many bits of precision the SymPy formulas lose by subtraction when evaluated for this instance.

    `enclosures` is the instance's evaluation in intervals, from which the backorders are read. The formulas lose bits
    in tiny backorders, and in all that divides by a tiny rate. The negative binomial also divides by its variance over
    the mean, less one.
    """
    divisors = [site.demand_rate for site in sites(instance)]
    divisors.append(abs(instance.warehouse.demand.variance_to_mean - 1))
    smallest_log = min(0, *(log(divisor) for divisor in divisors if divisor))
    in_backorders = bits_below_one(retailer["backorders"] for retailer in enclosures["retailers"])
    return in_backorders + int(-smallest_log / math.log(2))


def accepted(
    instance: Instance,
    from_records: Callable[[int], Document],
    enclosures: Document,
    digits: int,
    bits: int,
    is_exact: bool,
    refusal: str,
) -> Document:
    """Return the values that `from_records(bits)` gives, as balls or fractions, once the `enclosures` confirm each.

    `from_records` evaluates the SymPy formulas at so many bits, as nested dicts. `enclosures` has the same results,
    computed independently: balls (intervals) that must contain the values, or fractions that must equal them. If a
    value fails, mpmath gets one more try with more bits. Fractions, for which `is_exact` is set, get none.

    Raises:
        DisagreementError: a value is not confirmed. The message ends in `refusal`, which says what is withheld.
        PrecisionError: mpmath would need more bits than the limit.
    """
    is_finite = instance.warehouse.demand.is_finite
    for _ in range(1 if is_exact else 2):
        if bits > limits.BITS:
            raise PrecisionError(f"{instance.source}: backorders: mpmath would need over {limits.BITS} bits, the limit")
        values = from_records(bits)
        with working_precision(bits):
            values = map_leaves(_as_ball, values)
            wrong = _outside(values, enclosures, digits, is_finite)
        if not wrong:
            return _with_zeros(values, enclosures) if is_finite else values
        # A tiny value may only have been lost to cancellation, which this many bits undo.
        bits = min(2 * bits + bits_below_one(wrong.values()), limits.BITS)
    fault = "is not the fraction" if is_exact else "is outside the enclosure"
    raise DisagreementError(
        f"{instance.source}: {next(iter(wrong))}: the formulas' value {fault} that the fast path gives, so {refusal}"
    )
