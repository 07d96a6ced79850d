"""A typed result is a read-only view, with attributes, of the document that `--json` prints."""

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
    """A result of moqref: a read-only view of a JSON document, whose keys can be read as attributes.

    A subclass annotates the attributes that it has. Real numbers are `mpmath.mpf` that hold every proven digit. In an
    exact result they are `fractions.Fraction`. An attribute whose key the document lacks is None.
    """

    _measures: tuple[str, ...] = ()  # real attributes, whether or not the class annotates them

    _defined_in = __name__  # the module in which the class's annotations are to be read

    def __init_subclass__(cls) -> None:
        """Record in `_defined_in` the module that defines a subclass, where its annotations are to be resolved.

        The decorator `public` may later overwrite the class's `__module__`.
        """
        cls._defined_in = cls.__module__

    def __init__(self, document: Document, exact: bool = False) -> None:
        """Wrap a document. Its numbers are read as fractions if `exact` is set, or if it has "exact": true."""
        self._document = document
        self._exact = exact or bool(document.get("exact"))

    def to_dict(self) -> Document:
        """Return a copy of the JSON document, in which real numbers are strings."""
        return copy.deepcopy(self._document)

    def to_json(self) -> str:
        """Return the result as JSON text, as `--json` prints it."""
        return to_json(self._document)

    def __eq__(self, other: object) -> bool:
        """Return whether `other` is a result with an equal JSON document."""
        return isinstance(other, Result) and self._document == other._document

    def __repr__(self) -> str:
        """Return the class's name with each key and its value, and "..." in place of a list or dict."""
        entries = [
            f"{key}={'...' if isinstance(value, list | dict) else value}" for key, value in self._document.items()
        ]
        return f"{type(self).__name__}({', '.join(entries)})"

    def _repr_html_(self) -> str | None:
        """Return the result as HTML tables, which is how a notebook shows it."""
        return html_tables(self._document, type(self).__name__)

    def _row(self) -> Document:
        """Return the result as a row for a data frame: its entries other than lists and dicts, with reals as floats."""
        row = {}
        for key, value in self._document.items():
            if not isinstance(value, dict | list):
                attribute: Any = getattr(self, key, None)
                is_real = hasattr(attribute, "_mpf_") or isinstance(attribute, Fraction)
                row[key] = float(attribute) if is_real else value
        return row

    if not TYPE_CHECKING:  # so that a type checker reports misspelt attributes

        def __getattr__(self, name: str) -> Any:
            """Return the document's value for `name`, converted to its annotated type, and keep it for the next use."""
            if name.startswith("_") or name not in _attribute_types(type(self)):
                raise AttributeError(f"{type(self).__name__} has no attribute {name!r}")
            value = _converted(self._document.get(name), _attribute_types(type(self))[name], self._exact)
            self.__dict__[name] = value
            return value


@cache
def _attribute_types(result_class: type[Result]) -> dict[str, Any]:
    """Return {attribute name: type} for a class of results, from its annotations.

    A measure, such as the fill rate, that the class lists in `_measures` and does not annotate has the type `mpf`.
    """
    import mpmath

    namespace: dict[str, Any] = {"mpf": mpmath.mpf}
    for base in reversed(result_class.__mro__):
        if issubclass(base, Result):
            namespace |= vars(sys.modules[base._defined_in])
    measure_types = dict.fromkeys(result_class._measures, mpmath.mpf)
    return measure_types | typing.get_type_hints(result_class, localns=namespace)


def _read_fraction(text: str) -> Fraction:
    """Return the fraction that is written as "3/4" or "3", however many digits it has."""
    # `int` refuses a very long string, but not a very long Decimal.
    return Fraction(*(int(Decimal(part)) for part in text.split("/")))


def _converted(value: Any, annotation: Any, exact: bool) -> Any:
    """Return a value of a JSON document as the type that `annotation` names.

    For `mpf` a string becomes a `Real`, or a `Fraction` if `exact`. For a class of results a dict is wrapped in that
    class. A list is converted item by item, None stays None, and anything else is copied.
    """
    import mpmath

    from .real import Real

    if value is None:
        return None
    if isinstance(annotation, types.UnionType):  # X | None
        return _converted(value, typing.get_args(annotation)[0], exact)
    if typing.get_origin(annotation) is list:
        item_type = typing.get_args(annotation)[0]
        return [_converted(item, item_type, exact) for item in value]
    if annotation is mpmath.mpf:
        return _read_fraction(value) if exact else Real.of(value)
    if isinstance(annotation, type) and issubclass(annotation, Result):
        return annotation(value, exact)
    return copy.deepcopy(value)


class Law(Result):
    """A law on the whole numbers: the `probabilities` of first, first + 1 ..., and the `rest` for all others."""

    first: int
    probabilities: list[mpf]
    rest: mpf


class OrderSize(Result):
    """The `probability` that in a period the warehouse orders `quantity` units, which bring it to this `position`."""

    position: int
    quantity: int
    probability: mpf


class RetailerResult(Result):
    """A retailer's base-stock level and its long-run measures. `fill_rate` is None if it has no demand."""

    _measures = retailer_measures()
    name: str
    base_stock: int
    on_hand: mpf
    backorders: mpf
    fill_rate: mpf | None
    cycle_service_level: mpf


class WarehouseResult(Result):
    """The warehouse's levels, its long-run measures, and the `stationary` law of its inventory position on `states`.

    `order_up_to` is None unless the policy is the two-parameter one. `transition_matrix` and `orders` are None unless
    the result includes those tables. `orders_rest` is the probability of the orders that are not listed.
    """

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
    """The laws of the paper's R_i (`later_demands`) and T_i (`time_to_demand`) at a retailer, given a unit's P_0."""

    later_demands: Law
    time_to_demand: Law


class PositionLaws(Result):
    """The laws of T_0 (`time_to_request`), the `delay` and R_0 (`later_demands`), given a unit's position P_0.

    `retailers` has the laws at each retailer, or None for one with no demand.
    """

    time_to_request: Law
    delay: Law
    later_demands: Law
    retailers: list[RetailerLaws | None]


class Position(Result):
    """One value of a unit's position P_0: how often units take it, and the expected cost of such a unit."""

    position: int
    units_per_period: mpf
    probability: mpf
    unit_cost: mpf
    warehouse_cost: mpf
    retailer_costs: list[mpf]
    laws: PositionLaws | None


@public
class Evaluation(Result):
    """The long-run cost and service of a system at one set of base-stock levels.

    A single installation is a `warehouse` with no `retailers`. `demand` is the law that was assumed, as an instance
    gives it.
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
        """Return a pandas frame with a row for each installation. Each row has the system's `total_cost` too."""
        rows = [{"name": "warehouse"} | self.warehouse._row()]
        rows += [retailer._row() for retailer in self.retailers]
        return data_frame([row | {"total_cost": float(self.total_cost)} for row in rows])
