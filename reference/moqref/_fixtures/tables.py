"""A fixture's tables, read off the formulas in any arithmetic."""

from collections.abc import Callable, Collection, Iterable, Iterator
from fractions import Fraction
from itertools import count
from typing import Any

from .._base import limits
from .._base.documents import Document
from .._base.errors import DisagreementError
from .._base.progress import track
from .._formulas.model import Model

NAMES = ("transition", "orders", "positions", "laws")
REST = Fraction(1, 10**12)


def _listed(model: Model, values: Iterable[int], rest: Callable[[int], Any], most: int) -> Iterator[int]:
    """The values up to the first whose `rest` is below REST."""
    small = model.arithmetic.number(REST)
    for _, value in zip(range(most), values, strict=False):
        yield value
        if model.arithmetic.is_negative(rest(value) - small):
            return
    raise DisagreementError(f"{model.instance.source}: a law does not add up to one, so no case is written")


def _law(model: Model, probability: Callable[[int], Any], first: int, last: int | None, step: int = 1) -> Document:
    """A law on first, first + step ..., to `last`, or without end. It is listed in ascending order."""
    if last is not None:
        values = list(range(first, last + step, step))
        rest = model.arithmetic.number(0)
    else:
        rest = model.arithmetic.number(1)

        def after(value: int) -> Any:
            nonlocal rest
            rest -= probability(value)
            return rest

        values = list(_listed(model, count(first, step), after, 10 * limits.LAW_LENGTH))
    return {"first": min(values), "probabilities": [probability(v) for v in sorted(values)], "rest": rest}


def _retailer_laws(model: Model, i: int, p: int) -> Document | None:
    retailer, warehouse = model.instance.retailers[i - 1], model.instance.warehouse
    if not retailer.demand_rate:
        return None
    # The customer has surely come if the retailer keeps no stock, or if all -p later demands are its own,
    # they exhaust it, and they came in one period.
    alone = retailer.demand_rate == warehouse.demand_rate
    claimed = retailer.level == 0 or (alone and -p >= retailer.level and warehouse.level >= 0)
    return {
        "later_demands": _law(model, lambda r: model["law-ri"](i, p, r), 0, None if p > 0 else -p),
        "time_to_demand": _law(model, lambda t: model["law-ti"](i, p, t), -1, -1 if claimed else None),
    }


def _laws(model: Model, p: int) -> Document:
    lead_time = model.instance.warehouse.lead_time
    waits = p < 0 and model.instance.warehouse.level < 0
    request, delay = (lambda t: model["law-t0"](p, t)), (lambda d: model["law-delay"](p, d))
    if p > 0:
        times, delays = _law(model, request, 0, None), _law(model, delay, 0, lead_time)
    else:
        times = _law(model, request, -1, None if waits else -1, step=-1)
        delays = _law(model, delay, lead_time + 1, None if waits else lead_time + 1)
    return {
        "time_to_request": times,
        "delay": delays,
        "later_demands": _law(model, lambda r: model["law-r0"](p, r), 0, None if p > 0 else -p),
        "retailers": [_retailer_laws(model, i, p) for i in range(1, len(model.instance.retailers) + 1)],
    }


def _positions(model: Model, with_laws: bool) -> Document:
    law = _law(model, model["position-law"], model.instance.warehouse.states[-1], None, step=-1)
    retailers = range(1, len(model.instance.retailers) + 1)
    rows = [
        {
            "position": p,
            "units_per_period": model["position-rate"](p),
            "probability": probability,
            "unit_cost": model["unit-cost-any"](p),
            "warehouse_cost": model["eq-3"](p),
            "retailer_costs": [model["eq-8"](i, p) for i in retailers],
        }
        | ({"laws": _laws(model, p)} if with_laws else {})
        for p, probability in enumerate(track(law["probabilities"], "position tables"), start=law["first"])
    ]
    return {"positions": rows, "positions_rest": law["rest"]}


def _orders(model: Model) -> Document:
    """The law of (Y, Q) over the periods with an order, by ascending Y and Q."""
    rest = model["law-x-tail"]
    before = list(_listed(model, count(model.instance.warehouse.level - 1, -1), rest, 10 * limits.LAW_LENGTH))
    pairs = sorted((x + model["order"](x), model["order"](x)) for x in before)
    rows = [{"position": y, "quantity": q, "probability": model["law-y-q"](y, q)} for y, q in pairs]
    return {"orders": rows, "orders_rest": rest(before[-1])}


def tables(model: Model, names: Collection[str]) -> Document:
    """The keys that the named tables add to `expected`."""
    states, warehouse = model.instance.warehouse.states, {}
    if "transition" in names:
        transition = model["transition-matrix"]
        warehouse["transition_matrix"] = [[transition(a, b) for b in states] for a in track(states, "matrix")]
    if "orders" in names:
        warehouse |= _orders(model)
    return {"warehouse": warehouse} | (_positions(model, "laws" in names) if "positions" in names else {})
