"""One golden case: the SymPy formulas in mpmath, accepted only inside enclosures that use none of them."""

import math
from collections.abc import Collection, Iterable
from typing import Any

from flint import arb

from .._arithmetic.precision import accuracy, printed, starting_bits, working_precision
from .._base import limits
from .._base.documents import Document, leaves, map_leaves
from .._base.errors import DisagreementError, InputError, PrecisionError
from .._base.instance import Instance, require_levels, sites, with_levels, with_warehouse
from .._base.numbers import log
from .._cost_methods import positions
from .._formulas.balance import mpmath_model
from .._formulas.evaluation import LEAD_TIME, formula_evaluation
from .._formulas.runtime import NO_VALUE
from .._optimum.optimum import proven_optimum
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


def _outside(values: Document, enclosures: Document, digits: int) -> dict[str, Any]:
    """The enclosures that do not hold their value, by path.

    Each is first widened by the accuracy that printing needs, since Arb may know a value exactly.
    """
    widen, found, wanted = arb(1, (1, -accuracy(digits))), dict(leaves(values)), dict(leaves(enclosures))

    def holds(ball: Any, value: Any) -> bool:
        return (ball * widen).contains(value) if isinstance(ball, arb) and isinstance(value, arb) else value == ball

    return {path: wanted.get(path) for path in wanted | found if not holds(wanted.get(path), found.get(path))}


def _depth(values: Iterable[Any]) -> int:
    """How many bits below one the smallest of these balls is."""
    with working_precision(64):
        logs = [float(abs(value).log()) for value in values if isinstance(value, arb) and not value.contains(0)]
    return int(-min([0.0, *logs]) / math.log(2))


def _lost_bits(instance: Instance, enclosures: Document) -> int:
    """What the formulas lose by subtraction: in tiny backorders, and in all that divides by a tiny rate."""
    rates = [log(site.demand_rate) for site in sites(instance) if site.demand_rate]
    return _depth(row["backorders"] for row in enclosures["retailers"]) + int(-min(0, *rates) / math.log(2))


def _from_formulas(instance: Instance, chosen: Plan, lengths: Lengths, bits: int) -> Document:
    model = mpmath_model(instance, bits)
    by_positions = {_BY_POSITIONS: positions.evaluation(model)} if chosen.by_positions else {}
    return with_tables(formula_evaluation(model, LEAD_TIME), Tables(model, lengths).named(chosen.tables)) | by_positions


def _expected(instance: Instance, digits: int, chosen: Plan) -> Document:
    lengths: Lengths = {}
    enclosures, measure_bits, table_bits = enclosed(instance, digits, chosen.tables, lengths)
    if chosen.by_positions:
        enclosures[_BY_POSITIONS] = _measures(enclosures)
    bits = max(table_bits, measure_bits + _lost_bits(instance, enclosures)) + 32
    for _ in range(2):
        if bits > limits.BITS:
            raise PrecisionError(f"{instance.source}: backorders: mpmath would need over {limits.BITS} bits, the limit")
        values = _from_formulas(instance, chosen, lengths, bits)
        with working_precision(bits):
            values = map_leaves(_as_ball, values)
            if not (wrong := _outside(values, enclosures, digits)):
                values.pop(_BY_POSITIONS, None)
                return printed(values, digits)
        # A tiny value may only have been lost to cancellation, which this many bits undo.
        bits = min(2 * bits + _depth(wrong.values()), limits.BITS)
    raise DisagreementError(
        f"{instance.source}: {next(iter(wrong))}: the formulas' value is outside the enclosure that the fast path "
        "gives, so no case is written"
    )


def _measures(expected: Document) -> Document:
    """An evaluation without its tables."""
    tables = ("transition_matrix", "orders", "orders_rest")
    warehouse = {key: value for key, value in expected["warehouse"].items() if key not in tables}
    return {"total_cost": expected["total_cost"], "warehouse": warehouse, "retailers": expected["retailers"]}


def _at_optimum(instance: Instance, digits: int) -> Instance:
    best = proven_optimum(instance, digits)
    if best["ties"] or best["notes"]:
        raise InputError(f"{instance.source}: the optimum is not unique, so it makes no golden value")
    levelled = with_levels(instance, best["warehouse"]["base_stock"], [r["base_stock"] for r in best["retailers"]])
    return with_warehouse(levelled, order_up_to=best["warehouse"].get("order_up_to"))


def golden_case(instance: Instance, digits: int, asked: Collection[str] | None, task: str) -> Document:
    if task == "optimize":
        instance = with_warehouse(with_levels(instance, None, [None] * len(instance.retailers)), order_up_to=None)
        levelled = _at_optimum(instance, digits)
    else:
        require_levels(levelled := instance)
    chosen = plan(levelled, asked, starting_bits(digits))
    try:
        expected = _expected(levelled, digits, chosen)
    except NO_VALUE as error:
        raise DisagreementError(f"{instance.source}: a formula has no value ({error})") from error
    return {
        "id": case_id(instance),
        "task": task,
        "flags": flags(levelled, task),
        "instance": instance.to_dict(),
        "digits": digits,
        "tables": list(chosen.tables),
        "compared": ["lead-time/mpmath", "lead-time/arb"]
        + (["positions/mpmath", "positions/arb"] if chosen.by_positions else []),
        "notes": list(chosen.notes),
        "expected": expected,
    }
