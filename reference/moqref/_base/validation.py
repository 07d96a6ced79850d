"""From the tables of a file to an instance, or to one line that says what is wrong."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from fractions import Fraction
from typing import Any

from . import limits
from .errors import InputError
from .instance import (
    RETAILER_KEYS,
    SINGLE_KEYS,
    WAREHOUSE_KEYS,
    Instance,
    Retailer,
    Warehouse,
    site_field,
    sites,
)
from .key_hints import key_hint
from .numbers import nonnegative, spelling, whole
from .text import quoted, suggestion

POLICIES = ("refined", "s", "two-parameter")


def level(value: object, field: str) -> int:
    return whole(value, field, -limits.LEVEL, limits.LEVEL)


def digits(value: object) -> int:
    return whole(value, "digits", 1, limits.DIGITS)


def listed(values: Any) -> list[Any]:
    """One value, or several."""
    return list(values) if isinstance(values, Iterable) and not isinstance(values, str) else [values]


def choice(value: object, field: str, known: Sequence[str]) -> str:
    if not isinstance(value, str) or value.strip().lower() not in known:
        raise InputError(f"{field}: {quoted(value)} is unknown{suggestion(str(value), known)}")
    return value.strip().lower()


def _text(value: object, field: str) -> str:
    if not isinstance(value, str):
        raise InputError(f"{field}: must be text, not {quoted(value)}")
    if len(value) > limits.NAME_LENGTH:
        raise InputError(f"{field}: has more than {limits.NAME_LENGTH} characters, the limit")
    return value


_READERS: dict[str, Callable[[object, str], Any]] = {
    "name": _text,
    "moq": lambda value, field: whole(value, field, 1, limits.MOQ),
    "demand_rate": nonnegative,
    "lead_time": lambda value, field: whole(value, field, 0, limits.LEAD_TIME),
    "holding_cost": nonnegative,
    "backlog_cost": nonnegative,
    "base_stock": level,
    "order_up_to": level,
    "policy": lambda value, field: choice(value, field, POLICIES),
}
_DEFAULTS = {"name": None, "base_stock": None, "policy": "refined", "order_up_to": None}


def _closed(table: object, field: str, keys: Sequence[str]) -> Mapping[str, Any]:
    if not isinstance(table, Mapping):
        raise InputError(f"{field}: must be a table of keys and values, not {quoted(table)}")
    for key in table:
        if key not in keys:
            raise InputError(f"{field}: unknown key {quoted(key)}{key_hint(str(key), keys)}")
    return table


def _read(table: object, field: str, keys: Sequence[str], **defaults: Any) -> dict[str, Any]:
    given, defaults = _closed(table, field, keys), _DEFAULTS | defaults
    values = {}
    for key in keys:
        if given.get(key) is not None:
            values[key] = _READERS[key](given[key], f"{field}.{key}")
        elif key in defaults:
            values[key] = defaults[key]
        else:
            raise InputError(f"{field}.{key}: is missing")
    return values


def _retailers(tables: object, source: str, places: Sequence[str]) -> tuple[Retailer, ...]:
    if not isinstance(tables, list | tuple) or not tables:
        raise InputError(f"{source}: retailers: must be a list of at least one table, [[retailers]] in TOML")
    if len(tables) > limits.RETAILERS:
        raise InputError(f"{source}: retailers: {len(tables)} are past the limit of {limits.RETAILERS}")
    return tuple(
        Retailer(**_read(table, f"{source}: {places[i] if places else ''}retailers[{i}]", RETAILER_KEYS))
        for i, table in enumerate(tables)
    )


def parse_instance(data: object, source: str = "instance", places: Sequence[str] = ()) -> Instance:
    """Check the tables of one instance. Messages start with `source`, and each installation's place, if given."""
    first = f"{source}: {places[0] if places else ''}"
    if isinstance(data, Mapping) and "schema_version" in data:
        raise InputError(f"{source}: is a fixture, not an instance; verify and check --fixture read those")
    tables = _closed(data, source, ("id", "warehouse", "retailers", "installation"))
    retailers: tuple[Retailer, ...] = ()
    if "installation" in tables:
        if "warehouse" in tables or "retailers" in tables:
            raise InputError(f"{source}: installation: stands alone, without a warehouse or retailers")
        values = _read(tables["installation"], f"{first}installation", SINGLE_KEYS, lead_time=0)
    elif "warehouse" in tables:
        table, stated = tables["warehouse"], None
        if isinstance(table, Mapping):
            table = dict(table)
            stated = table.pop("demand_rate", None)
        values = _read(table, f"{first}warehouse", WAREHOUSE_KEYS)
        retailers = _retailers(tables.get("retailers"), source, places[1:])
        values |= {"demand_rate": sum(r.demand_rate for r in retailers), "backlog_cost": Fraction(0)}
        if stated is not None:
            _check_total_demand(stated, values["demand_rate"], f"{first}warehouse.demand_rate")
    else:
        raise InputError(f"{source}: warehouse: is missing; give it and its retailers, or one installation")
    id = None if tables.get("id") is None else _text(tables["id"], f"{source}: id")
    instance = Instance(Warehouse(**values), retailers, id, source)
    _check_order_up_to(instance)
    _check_demand(instance)
    return instance


def _check_total_demand(stated: object, total: Fraction, field: str) -> None:
    """A sheet may give the warehouse the sum of the rates. It is never used, so it may be rounded as a float is."""
    if abs(nonnegative(stated, field) - total) > total / 10**9:
        raise InputError(
            f"{field}: is {quoted(stated)}, but the retailers' rates add up to {quoted(spelling(total))}; "
            "demand belongs to the retailers, so leave it out here"
        )


def _check_order_up_to(instance: Instance) -> None:
    warehouse = instance.warehouse
    if warehouse.order_up_to is None:
        return
    where = f"{instance.source}: {site_field(instance, 0)}.order_up_to"
    if warehouse.policy != "two-parameter":
        raise InputError(f"{where}: belongs to the policy 'two-parameter', but the policy is '{warehouse.policy}'")
    if warehouse.base_stock is not None and warehouse.order_up_to < warehouse.base_stock:
        raise InputError(f"{where}: must be at least base_stock, {warehouse.base_stock}, not {warehouse.order_up_to}")


def _check_demand(instance: Instance) -> None:
    warehouse = instance.warehouse
    where = f"{instance.source}: {'retailers' if instance.retailers else 'installation'}.demand_rate"
    if not warehouse.demand_rate:
        raise InputError(f"{where}: there is no demand at all, so there is no long run to average over")
    for index, site in enumerate(sites(instance)):
        if site.lead_demand > limits.LEAD_TIME_DEMAND:
            raise InputError(
                f"{where}: the demand over lead_time + 1 periods at {site_field(instance, index)} "
                f"is past the limit of {limits.LEAD_TIME_DEMAND}"
            )
    if warehouse.moq * min(Fraction(warehouse.moq), warehouse.demand_rate) > limits.CHAIN:
        raise InputError(f"{where}: moq * min(moq, total demand rate) is past the limit of {limits.CHAIN}")
