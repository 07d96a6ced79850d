"""What an implementation would reply, given the mistakes that it makes and its own values at earlier stages.

Each quantity comes as a list of candidates, since formulas that agree on right values differ on wrong ones.
The list is empty where a reading gives no value, or where working it out would be slow.
"""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import cache, cached_property

import numpy as np

from .._arithmetic.precision import NeedsMorePrecision, working_precision
from .._base.documents import Document
from .._base.errors import MoqrefError
from .._base.instance import Instance
from .._cost_methods.mean_delay import MeanDelay
from .._cost_methods.position_scope import obstacle
from .._formulas.runtime import Undefined
from . import chains
from .catalog import RIGHT, Way
from .cost_values import CostValues, Setting
from .own_values import OwnValues, remembered
from .quantities import LAW, MATRIX, MEASURES, ORDERS, RATES, SHARES, SHOP, STORED, TOTAL, UNIT, At
from .unit_costs import BITS, Array, is_small
from .warehouse_values import Law, WarehouseValues

_CHAIN = ("transition", "s_policy", "reused_law")
_SHOP = ("independent", "waiting", "strict_thinning", "weighting")
_NO_SOLUTION = (MoqrefError, NeedsMorePrecision, Undefined, ZeroDivisionError)  # a wrong reading need have none


@cache
def _only(way: Way, fields: tuple[str, ...]) -> Way:
    return RIGHT._replace(**{field: getattr(way, field) for field in fields})


def _measure(evaluation: Document | None, quantity: str) -> Iterator[Array]:
    if evaluation:
        site, _, key = quantity.rpartition(".")
        rows = evaluation["retailers"] if site == "retailers" else [evaluation[site] if site else evaluation]
        yield [np.nan if row[key] is None else float(row[key]) for row in rows]


class Predictor:
    """For one case. `given` has the implementation's values, by quantity and by state, position or retailer."""

    def __init__(self, instance: Instance, expected: Document, given: Mapping[str, Mapping[At, float]]) -> None:
        self._instance, self.own = instance, OwnValues(instance, expected, given)
        self._warehouse = WarehouseValues(self.own)
        self._costs = CostValues(self.own, self._warehouse)

    @remembered
    def _fields(self, quantity: str) -> tuple[str, ...]:
        """The mistakes that can show in a quantity, and that no own value before it has taken in."""
        warehouse, complete = self._instance.warehouse, self.own.complete
        later, has_own_rule = quantity not in (MATRIX, LAW), warehouse.reset != warehouse.level
        open_law = not (later and LAW in complete)
        open_shop = quantity == SHOP or (
            SHOP not in complete and (quantity == UNIT or (quantity == TOTAL and UNIT not in complete))
        )
        open_shop = open_shop and self._costs.by_positions
        shows = {
            "transition": quantity == MATRIX or (open_law and MATRIX not in complete),
            "s_policy": has_own_rule,
            "reused_law": has_own_rule and open_law and quantity != MATRIX,
            "layout": not later,
            "lead_times": later and quantity not in (ORDERS, RATES, SHARES),
            "transit": quantity == TOTAL,
            **dict.fromkeys(_SHOP, open_shop and bool(self._instance.retailers)),
            "waiting": open_shop,
            "mean_delay": bool(self._instance.retailers)
            and (quantity.startswith("retailers.") or (quantity == TOTAL and not complete & {SHOP, UNIT})),
        }
        return ("lead_times",) if quantity == STORED else tuple(field for field, can in shows.items() if can)

    @cached_property
    def _is_printed_for(self) -> bool:
        return chains.is_printed_for(self._instance)

    def effective(self, way: Way, quantity: str) -> Way:
        """Ways that come to the same here become the same, so that they are worked out once."""
        way = _only(way, self._fields(quantity))
        if way.transition == "where printed":
            way = way._replace(transition="everywhere" * self._is_printed_for)
        if way.independent and (self._instance.warehouse.level >= 0 or len(way.waiting) > 1):
            way = way._replace(independent="above zero")  # below it, T_i then has one law whatever the delay
        if way.waiting not in ((), ("numbering",)) and self._instance.warehouse.level > 0:  # only R_0 is left
            way = way._replace(waiting=("as printed", "below zero", "none") * (way.waiting[2:] == ("none",)))
        return way

    def predict(self, way: Way, quantity: str) -> list[Array]:
        """The candidates, each in the order of `own.keys`."""
        return self._predict(self.effective(way, quantity), quantity)

    @remembered
    def _predict(self, way: Way, quantity: str) -> list[Array]:
        if way.transit:
            extra = self._costs.in_transit(*way.transit)
            return [total + extra for total in self._predict(way._replace(transit=()), TOTAL)]
        if way.layout:
            shape, plain = [len(self.own.states)] * (1 + (quantity == MATRIX)), way._replace(layout="")
            flip = np.transpose if way.layout == "transposed" else np.flip
            return [flip(values.reshape(shape)).ravel() for values in self._predict(plain, quantity)]
        found: list[Array] = []
        with working_precision(BITS), np.errstate(all="ignore"), suppress(*_NO_SOLUTION):
            found += map(np.ravel, self._candidates(way, quantity))
        return [values for values in found if len(values) == len(self.own.keys(quantity))]

    def _candidates(self, way: Way, quantity: str) -> Iterator[Array]:
        warehouse, chain = self._warehouse, _only(way, _CHAIN)
        if quantity == MATRIX:
            yield from ([list(map(float, row)) for row in matrix] for matrix in warehouse.matrices(way))
        elif quantity == LAW:
            yield from warehouse.solved_laws(chain)
        else:
            for law in [warehouse.true_law] if quantity == STORED else warehouse.laws(chain):
                yield from self._from_law(way, quantity, law)

    def _from_law(self, way: Way, quantity: str, law: Law) -> Iterator[Array]:
        if quantity == ORDERS:
            yield self._warehouse.orders(way.s_policy, law)
        elif quantity in (RATES, SHARES):
            total = float(self._instance.warehouse.demand_rate)
            for rates in self._warehouse.rates(way.s_policy, law):
                yield from [rates] if quantity == RATES else [rates / total, rates / rates.sum()]
        else:
            for option in range(len(self._costs.options(way.s_policy, way.lead_times))):
                setting = Setting(way.s_policy, way.lead_times, option)
                if way.mean_delay:
                    yield from _measure(self._costs.by_lead_time(law, setting, MeanDelay), quantity)
                else:
                    yield from self._in_setting(_only(way, _SHOP), quantity, law, setting)

    def _in_setting(self, way: Way, quantity: str, law: Law, setting: Setting) -> Iterator[Array]:
        costs = self._costs
        if quantity == STORED:
            yield from costs.stored(setting)
        elif quantity == SHOP:
            yield from costs.shop(way, law, setting)
        elif quantity == UNIT:
            yield from costs.unit(way, law, setting)
        elif way == RIGHT:
            yield from _measure(costs.by_lead_time(law, setting), quantity)
        if quantity == TOTAL:
            yield from costs.totals(way, law, setting)


def replies(way: Way, instance: Instance, expected: Document) -> list[Document]:
    """Parts of replies that a way of working gives: by the likeliest solver, and with each option of a lead time."""
    predictor, count = Predictor(instance, expected, {}), len(instance.retailers)

    def predicted(quantity: str) -> list[Array]:
        is_affected = predictor.effective(way, quantity) != RIGHT
        return predictor.predict(way, quantity)[: None if any(way.lead_times) else 1] if is_affected else []

    parts: list[Document]
    if _only(way, _SHOP) != RIGHT:
        if not (count and is_small(instance) and not obstacle(instance)):
            return []
        tables = predicted(SHOP) if "positions" in expected else []
        parts = [{"positions": [{"retailer_costs": row} for row in c.reshape(-1, count).tolist()]} for c in tables]
    else:
        parts = [{"warehouse": {"stationary": law.tolist()}} for law in predicted(LAW)]
        for matrix in predicted(MATRIX):
            parts.append({"warehouse": {"transition_matrix": matrix.reshape(len(predictor.own.states), -1).tolist()}})
        for site, _, key in (quantity.partition(".") for quantity in MEASURES):
            for values in predicted(f"{site}.{key}"):
                rows = [{} if np.isnan(value) else {key: value} for value in values.tolist()]
                parts.append({site: rows if site == "retailers" else rows[0]})
    return [*({"total_cost": float(total[0])} for total in predicted(TOTAL)), *parts]
