"""Typed results. Each is a read-only view of the document that `--json` prints."""

from __future__ import annotations

import copy
import sys
import types
import typing
from decimal import Decimal
from fractions import Fraction
from functools import cache
from typing import TYPE_CHECKING, Any

from moqref._model.measures import retailer_measures, system_measures, warehouse_measures
from moqref._model.public import public

from .documents import Document, to_json
from .notebook import data_frame, html_tables

if TYPE_CHECKING:
    from mpmath import mpf
    from pandas import DataFrame


class Result:
    """Attributes are the document's keys. Real numbers are `mpmath.mpf` that hold every proven digit.

    In an exact result they are `fractions.Fraction`.
    """

    _measures: tuple[str, ...] = ()  # real attributes, whether or not the class annotates them

    _defined_in = __name__  # the module in which the class's annotations are to be read

    def __init_subclass__(cls) -> None:
        """Note the module that defines a subclass, before `public` hides it."""
        cls._defined_in = cls.__module__

    def __init__(self, document: Document, exact: bool = False) -> None:
        self._document, self._exact = document, exact or bool(document.get("exact"))

    def to_dict(self) -> Document:
        """The JSON document, in which real numbers are decimal strings."""
        return copy.deepcopy(self._document)

    def to_json(self) -> str:
        return to_json(self._document)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Result) and self._document == other._document

    def __repr__(self) -> str:
        shown = (f"{k}={'...' if isinstance(v, list | dict) else v}" for k, v in self._document.items())
        return f"{type(self).__name__}({', '.join(shown)})"

    def _repr_html_(self) -> str | None:
        return html_tables(self._document, type(self).__name__)

    def _row(self) -> Document:
        """The values that are neither lists nor tables, with real numbers as floats."""
        plain = {key: value for key, value in self._document.items() if not isinstance(value, dict | list)}
        values: Document = {key: getattr(self, key, None) for key in plain}
        return plain | {key: float(x) for key, x in values.items() if hasattr(x, "_mpf_") or isinstance(x, Fraction)}

    if not TYPE_CHECKING:  # so that a type checker reports misspelt attributes

        def __getattr__(self, name: str) -> Any:
            if name.startswith("_") or name not in _hints(type(self)):
                raise AttributeError(f"{type(self).__name__} has no attribute {name!r}")
            value = self.__dict__[name] = _convert(self._document.get(name), _hints(type(self))[name], self._exact)
            return value


@cache
def _hints(kind: type[Result]) -> dict[str, Any]:
    import mpmath

    names: dict[str, Any] = {"mpf": mpmath.mpf}
    for base in reversed(kind.__mro__):
        if issubclass(base, Result):
            names |= vars(sys.modules[base._defined_in])
    return dict.fromkeys(kind._measures, mpmath.mpf) | typing.get_type_hints(kind, localns=names)


def _fraction(text: str) -> Fraction:
    """Through Decimal, which has no limit on the digits of a whole number."""
    return Fraction(*(int(Decimal(part)) for part in text.split("/")))


def _convert(value: Any, hint: Any, exact: bool) -> Any:
    import mpmath

    from .real import Real

    if value is None:
        return None
    if isinstance(hint, types.UnionType):
        return _convert(value, typing.get_args(hint)[0], exact)
    if typing.get_origin(hint) is list:
        return [_convert(item, typing.get_args(hint)[0], exact) for item in value]
    if hint is mpmath.mpf:
        return _fraction(value) if exact else Real.of(value)
    return hint(value, exact) if isinstance(hint, type) and issubclass(hint, Result) else copy.deepcopy(value)


class Law(Result):
    """P(first), P(first + 1) ..., and the probability `rest` of all later values."""

    first: int
    probabilities: list[mpf]
    rest: mpf


class OrderSize(Result):
    position: int
    quantity: int
    probability: mpf


class RetailerResult(Result):
    _measures = retailer_measures()
    name: str
    base_stock: int
    on_hand: mpf
    backorders: mpf
    fill_rate: mpf | None
    cycle_service_level: mpf


class WarehouseResult(Result):
    """`order_up_to` is None unless the policy is the two-parameter one."""

    _measures = warehouse_measures()
    base_stock: int
    order_up_to: int | None
    on_hand: mpf
    backorders: mpf
    fill_rate: mpf
    cycle_service_level: mpf
    order_probability: mpf
    mean_order_size: mpf
    mean_delay: mpf
    states: list[int]
    stationary: list[mpf]
    transition_matrix: list[list[mpf]] | None
    orders: list[OrderSize] | None
    orders_rest: mpf | None


class RetailerLaws(Result):
    later_demands: Law
    time_to_demand: Law


class PositionLaws(Result):
    time_to_request: Law
    delay: Law
    later_demands: Law
    retailers: list[RetailerLaws | None]


class Position(Result):
    position: int
    units_per_period: mpf
    probability: mpf
    unit_cost: mpf
    warehouse_cost: mpf
    retailer_costs: list[mpf]
    laws: PositionLaws | None


@public
class Evaluation(Result):
    """Cost and service of one set of levels. A single installation is a `warehouse` with no `retailers`.

    `demand` is the law that was assumed, as an instance gives it.
    """

    _measures = system_measures()
    total_cost: mpf
    warehouse: WarehouseResult
    retailers: list[RetailerResult]
    positions: list[Position] | None
    positions_rest: mpf | None
    demand: dict[str, Any] | None
    exact: bool | None

    def to_frame(self) -> DataFrame:
        """A pandas frame with a row for each installation. Each row has the system's `total_cost`."""
        rows = [{"name": "warehouse"} | self.warehouse._row(), *(retailer._row() for retailer in self.retailers)]
        return data_frame([row | {"total_cost": float(self.total_cost)} for row in rows])
