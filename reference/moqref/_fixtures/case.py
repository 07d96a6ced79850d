"""One golden case: the SymPy formulas in mpmath, accepted only inside Arb's enclosures."""

import math
from collections.abc import Collection
from typing import Any

from flint import arb

from .._arithmetic.precision import accuracy, decimal, enclose, starting_bits, working_precision
from .._base import limits
from .._base.documents import Document, leaves, map_leaves
from .._base.errors import DisagreementError, InputError, PrecisionError
from .._base.instance import Instance, require_levels, sites, with_levels
from .._base.numbers import log
from .._cost_methods import positions
from .._cost_methods.lead_time import LeadTimeDemand
from .._formulas.balance import mpmath_model
from .._formulas.evaluation import LEAD_TIME, formula_evaluation
from .._formulas.model import Model, ball_model
from .._formulas.runtime import Undefined
from .._optimum.optimum import proven_optimum
from .labels import case_id, flags
from .plan import Plan, plan
from .tables import tables

_WAY_ONE = "total_cost by positions"


def _with_tables(evaluation: Document, extra: Document) -> Document:
    return evaluation | extra | {"warehouse": evaluation["warehouse"] | extra["warehouse"]}


def _from_formulas(model: Model, chosen: Plan) -> Document:
    if not chosen.by_positions:
        return tables(model, chosen.tables)
    positions.unit_costs(model)
    return tables(model, chosen.tables) | {_WAY_ONE: model["position-total"]()}


def _as_ball(value: Any) -> Any:
    """An mpmath number as a ball of radius zero. Other leaves stay."""
    if not hasattr(value, "_mpf_"):
        return value
    sign, mantissa, exponent, _ = value._mpf_
    return arb(((-1) ** sign * int(mantissa), int(exponent))) if value.context.isfinite(value) else arb.nan()


def _outside(values: Document, enclosures: Document, digits: int) -> str | None:
    """The path of a value that is not in its enclosure.

    Each enclosure is first widened by the accuracy that printing needs, since Arb may know a value exactly.
    """
    widen, found, wanted = arb(1, (1, -accuracy(digits))), dict(leaves(values)), dict(leaves(enclosures))
    for path in wanted | found:
        value, ball = found.get(path), wanted.get(path)
        both = isinstance(ball, arb) and isinstance(value, arb)
        if not ((ball * widen).contains(value) if both else value == ball):
            return path
    return None


def _lost_bits(instance: Instance, enclosures: Document) -> int:
    """What the formulas lose by subtraction: in tiny backorders, and in all that divides by a tiny rate."""
    tiny = [r["backorders"] for r in enclosures["retailers"] if not r["backorders"].is_zero()]
    rates = [log(site.demand_rate) for site in sites(instance) if site.demand_rate]
    return int(-(min([0.0, *(float(value.log()) for value in tiny)]) + min(0, *rates)) / math.log(2))


def _expected(instance: Instance, digits: int, chosen: Plan) -> Document:
    source = instance.source
    fast, fast_bits = enclose(lambda: LeadTimeDemand(instance).evaluation(), digits, source)
    spare = 64 if "positions" in chosen.tables else 0  # a law's rest is what is left of one
    extra, extra_bits = enclose(lambda: _from_formulas(ball_model(instance), chosen), digits, source, spare)
    if chosen.by_positions and not extra[_WAY_ONE].overlaps(fast["total_cost"]):
        raise DisagreementError(
            f"{source}: total_cost: the position scheme and the lead-time-demand formula disagree, "
            "so no case is written"
        )
    enclosures = _with_tables(fast, extra)
    with working_precision(64):
        bits = max(extra_bits, fast_bits + _lost_bits(instance, fast)) + 32
    if bits > limits.BITS:
        raise PrecisionError(f"{source}: backorders: mpmath would need over {limits.BITS} bits, the limit")
    for attempt in (bits, 2 * bits):
        model = mpmath_model(instance, attempt)
        values = _with_tables(formula_evaluation(model, LEAD_TIME), _from_formulas(model, chosen))
        with working_precision(attempt):
            values = map_leaves(_as_ball, values)
            path = _outside(values, enclosures, digits)
            if path is None:
                values.pop(_WAY_ONE, None)
                return map_leaves(lambda v: decimal(v, digits) if isinstance(v, arb) else v, values)
    raise DisagreementError(f"{source}: {path}: mpmath's value is outside the enclosure, so no case is written")


def _at_optimum(instance: Instance, digits: int) -> Instance:
    best = proven_optimum(instance, digits)
    if best["ties"] or best["notes"]:
        raise InputError(f"{instance.source}: the optimum is not unique, so it makes no golden value")
    return with_levels(instance, best["warehouse"]["base_stock"], [r["base_stock"] for r in best["retailers"]])


def golden_case(instance: Instance, digits: int, asked: Collection[str] | None, task: str) -> Document:
    if task == "optimize":
        instance = with_levels(instance, None, [None] * len(instance.retailers))
        levelled = _at_optimum(instance, digits)
    else:
        require_levels(levelled := instance)
    chosen = plan(levelled, asked, starting_bits(digits))
    try:
        expected = _expected(levelled, digits, chosen)
    except (Undefined, ZeroDivisionError) as error:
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
