"""One golden case: the values of the SymPy formulas, accepted only where a way that uses none of them confirms each.

In mpmath each must lie inside its enclosure. In fractions the two must be equal.
"""

import math
from collections.abc import Collection, Iterable, Sequence
from typing import Any

from flint import arb

from moqref._engines.arithmetic.numbers import Numbers
from moqref._engines.arithmetic.precision import accuracy, printed, working_precision
from moqref._engines.compiler import positions
from moqref._engines.compiler.compiled_model import CompiledModel
from moqref._engines.compiler.evaluation import formula_evaluation
from moqref._engines.compiler.runtime import NO_VALUE
from moqref._engines.compiler.stationary import fraction_model, mpmath_model
from moqref._evaluation.exactness import numbers_for_tables, require_table
from moqref._model import limits
from moqref._model.errors import DisagreementError, InputError, PrecisionError
from moqref._model.instance import Instance, require_levels, sites, with_levels, with_warehouse
from moqref._model.measures import Measure, in_fixture
from moqref._model.numbers import log
from moqref._planning.optimum import proven_optimum
from moqref._results.documents import Document, leaves, map_leaves

from .enclosures import enclosed
from .labels import case_id, flags
from .plan import Plan, plan
from .tables import Lengths, Tables, with_tables

_BY_POSITIONS = "by positions"


def _as_ball(value: Any) -> Any:
    """An mpmath number as a ball of radius zero. Other leaves stay."""
    if not hasattr(value, "_mpf_"):
        return value
    sign, mantissa, exponent, _ = value._mpf_
    return arb(((-1) ** sign * int(mantissa), int(exponent))) if value.context.isfinite(value) else arb.nan()


def _outside(values: Document, enclosures: Document, digits: int, is_finite: bool) -> dict[str, Any]:
    """The enclosures that do not hold their value, by path.

    Each is first widened by the accuracy that printing needs, since Arb may know a value exactly. Under a finite law
    a difference can be exactly zero, of which mpmath keeps the rounding errors.
    """
    widen, found, wanted = arb(1, (1, -accuracy(digits))), dict(leaves(values)), dict(leaves(enclosures))

    def holds(ball: Any, value: Any) -> bool:
        if not (isinstance(ball, arb) and isinstance(value, arb)):
            return type(value) is type(ball) and value == ball
        return (widen - 1 if is_finite and ball.is_zero() else ball * widen).contains(value)

    return {path: wanted.get(path) for path in wanted | found if not holds(wanted.get(path), found.get(path))}


def _with_zeros(values: Any, enclosures: Any) -> Any:
    """The values, but for those that the enclosures prove to be zero."""
    if isinstance(values, dict):
        return {key: _with_zeros(value, enclosures[key]) for key, value in values.items()}
    if isinstance(values, list):
        return list(map(_with_zeros, values, enclosures))
    return enclosures if isinstance(enclosures, arb) and enclosures.is_zero() else values


def _depth(values: Iterable[Any]) -> int:
    """How many bits below one the smallest of these balls is."""
    with working_precision(64):
        logs = [float(abs(value).log()) for value in values if isinstance(value, arb) and not value.contains(0)]
    return int(-min([0.0, *logs]) / math.log(2))


def _lost_bits(instance: Instance, enclosures: Document) -> int:
    """What the formulas lose by subtraction: in tiny backorders, and in all that divides by a tiny rate.

    The negative binomial also divides by its variance over the mean, less one.
    """
    rates = [log(site.demand_rate) for site in sites(instance) if site.demand_rate]
    if excess := instance.warehouse.demand.variance_to_mean - 1:
        rates.append(log(abs(excess)))
    return _depth(row["backorders"] for row in enclosures["retailers"]) + int(-min(0, *rates) / math.log(2))


def _from_formulas(model: CompiledModel, chosen: Plan, measures: Sequence[Measure], lengths: Lengths) -> Document:
    by_positions = {_BY_POSITIONS: positions.evaluation(model, measures)} if chosen.by_positions else {}
    return with_tables(formula_evaluation(model, measures), Tables(model, lengths).named(chosen.tables)) | by_positions


def _expected(instance: Instance, numbers: Numbers, digits: int, chosen: Plan, measures: Sequence[Measure]) -> Document:
    lengths: Lengths = {}
    enclosures, measure_bits, table_bits = enclosed(instance, numbers, digits, chosen.tables, lengths, None, measures)
    if chosen.by_positions:
        enclosures[_BY_POSITIONS] = _without_tables(enclosures)
    bits = max(table_bits, measure_bits + _lost_bits(instance, enclosures)) + 32
    is_finite = instance.warehouse.demand.most is not None
    for _ in range(1 if numbers.is_exact else 2):
        if bits > limits.BITS:
            raise PrecisionError(f"{instance.source}: backorders: mpmath would need over {limits.BITS} bits, the limit")
        depth = _depth(enclosures["warehouse"]["stationary"])
        model = fraction_model(instance) if numbers.is_exact else mpmath_model(instance, bits, depth)
        values = _from_formulas(model, chosen, measures, lengths)
        with working_precision(bits):
            values = map_leaves(_as_ball, values)
            if not (wrong := _outside(values, enclosures, digits, is_finite)):
                values.pop(_BY_POSITIONS, None)
                return _with_zeros(values, enclosures) if is_finite else values
        # A tiny value may only have been lost to cancellation, which this many bits undo.
        bits = min(2 * bits + _depth(wrong.values()), limits.BITS)
    fault = "is not the fraction" if numbers.is_exact else "is outside the enclosure"
    raise DisagreementError(
        f"{instance.source}: {next(iter(wrong))}: the formulas' value {fault} that the fast path gives, "
        "so no case is written"
    )


def _without_tables(expected: Document) -> Document:
    tables = ("transition_matrix", "orders", "orders_rest", "positions", "positions_rest")
    warehouse = {key: value for key, value in expected["warehouse"].items() if key not in tables}
    return {key: value for key, value in expected.items() if key not in tables} | {"warehouse": warehouse}


def _at_optimum(instance: Instance, digits: int) -> Instance:
    best = proven_optimum(instance, digits)
    if best["ties"] or best["notes"]:
        raise InputError(f"{instance.source}: the optimum is not unique, so it makes no golden value")
    levelled = with_levels(instance, best["warehouse"]["base_stock"], [r["base_stock"] for r in best["retailers"]])
    return with_warehouse(levelled, order_up_to=best["warehouse"].get("order_up_to"))


def golden_case(
    instance: Instance,
    digits: int,
    asked: Collection[str] | None,
    task: str,
    exact: bool = False,
    measures: Collection[str] = (),
    was_slow: bool = False,
) -> Document:
    """`asked` are the tables, and `measures` those that a fixture holds only on request. `plan` explains `was_slow`."""
    if task == "optimize":
        require_table(instance, exact)
        instance = with_warehouse(with_levels(instance, None, [None] * len(instance.retailers)), order_up_to=None)
        levelled = _at_optimum(instance, digits)
    else:
        require_levels(levelled := instance)
    numbers, held = numbers_for_tables(levelled, exact), in_fixture(measures)
    chosen = plan(levelled, asked, was_slow)
    try:
        expected = _expected(levelled, numbers, digits, chosen, held)
    except NO_VALUE as error:
        raise DisagreementError(f"{instance.source}: a formula has no value ({error})") from error
    ways = ("lead-time", "positions") if chosen.by_positions else ("lead-time",)
    arithmetics = ("fractions",) if numbers.is_exact else ("mpmath", "arb")
    requests = {"exact": exact, "measures": [measure.name for measure in held if measure.on_request]}
    return {
        "id": case_id(instance),
        "task": task,
        "flags": flags(levelled, task, exact),
        "instance": instance.to_dict(),
        "digits": digits,
        **{key: request for key, request in requests.items() if request},
        "tables": list(chosen.tables),
        "compared": [f"{way}/{arithmetic}" for way in ways for arithmetic in arithmetics],
        "notes": list(chosen.notes),
        "expected": printed(expected, digits, exact),
    }
