"""From the tables of a file to an instance, or to one line that says what is wrong."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from fractions import Fraction
from typing import Any

from moqref._model import limits
from moqref._model.demand import LAWS, DemandLaw, Poisson
from moqref._model.errors import InputError
from moqref._model.instance import (
    RETAILER_KEYS,
    SINGLE_KEYS,
    WAREHOUSE_KEYS,
    Instance,
    Retailer,
    Warehouse,
    site_field,
    sites,
)
from moqref._model.numbers import nonnegative, spelling, whole
from moqref._model.policy import POLICIES, REFINED
from moqref._model.text import quoted, suggestion

from .demand import DEMAND_KEYS, read_law, site_rates
from .key_hints import key_hint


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
    "share": nonnegative,
    "lead_time": lambda value, field: whole(value, field, 0, limits.LEAD_TIME),
    "holding_cost": nonnegative,
    "backlog_cost": nonnegative,
    "base_stock": level,
    "order_up_to": level,
    "policy": lambda value, field: choice(value, field, tuple(POLICIES)),
}
_DEFAULTS = dict.fromkeys(("name", "demand_rate", "share", "base_stock", "order_up_to")) | {"policy": REFINED.name}
_defaults: ContextVar[dict[str, Any]] = ContextVar("defaults", default=_DEFAULTS)


@contextmanager
def optional_backlog_costs() -> Iterator[None]:
    """While this lasts, a backlog cost that is left out is zero. A target for the fill rate needs none."""
    token = _defaults.set(_DEFAULTS | {"backlog_cost": Fraction(0)})
    try:
        yield
    finally:
        _defaults.reset(token)


def _closed(table: object, field: str, keys: Sequence[str]) -> Mapping[str, Any]:
    if not isinstance(table, Mapping):
        raise InputError(f"{field}: must be a table of keys and values, not {quoted(table)}")
    for key in table:
        if key not in keys:
            raise InputError(f"{field}: unknown key {quoted(key)}{key_hint(str(key), keys)}")
    return table


def _read(table: object, field: str, keys: Sequence[str], **defaults: Any) -> dict[str, Any]:
    given, defaults = _closed(table, field, keys), _defaults.get() | defaults
    values = {}
    for key in keys:
        if given.get(key) is not None:
            values[key] = _READERS[key](given[key], f"{field}.{key}")
        elif key in defaults:
            values[key] = defaults[key]
        else:
            raise InputError(f"{field}.{key}: is missing")
    return values


def _retailer_fields(tables: object, source: str, places: Sequence[str]) -> list[str]:
    if not isinstance(tables, list | tuple) or not tables:
        raise InputError(f"{source}: retailers: must be a list of at least one table, [[retailers]] in TOML")
    if len(tables) > limits.RETAILERS:
        raise InputError(f"{source}: retailers: {len(tables)} are past the limit of {limits.RETAILERS}")
    return [f"{source}: {places[i] if places else ''}retailers[{i}]" for i in range(len(tables))]


def _law(table: object, field: str) -> DemandLaw:
    if table is None:
        return Poisson(Fraction(1))
    given = {key: value for key, value in _closed(table, field, DEMAND_KEYS).items() if value is not None}
    if "law" not in given:
        raise InputError(f"{field}.law: is missing; choose from {', '.join(LAWS)}")
    return read_law(choice(given["law"], f"{field}.law", tuple(LAWS)), given, field)


def parse_instance(data: object, source: str = "instance", places: Sequence[str] = ()) -> Instance:
    """Check the tables of one instance. Messages start with `source`, and each installation's place, if given."""
    first = f"{source}: {places[0] if places else ''}"
    if isinstance(data, Mapping) and "schema_version" in data:
        raise InputError(f"{source}: is a fixture, not an instance; verify and check --fixture read those")
    tables = _closed(data, source, ("id", "demand", "warehouse", "retailers", "installation"))
    law = _law(tables.get("demand"), f"{source}: demand")
    mean, rows = law.mean if law.sets_mean else None, list[dict[str, Any]]()
    if "installation" in tables:
        if "warehouse" in tables or "retailers" in tables:
            raise InputError(f"{source}: installation: stands alone, without a warehouse or retailers")
        own = _read(tables["installation"], f"{first}installation", SINGLE_KEYS, lead_time=0)
        found = site_rates([own], [f"{first}installation"], mean, f"{source}: installation")
    elif "warehouse" in tables:
        own = _read(tables["warehouse"], f"{first}warehouse", (*WAREHOUSE_KEYS, "demand_rate"))
        fields, keys = _retailer_fields(tables.get("retailers"), source, places[1:]), (*RETAILER_KEYS, "share")
        rows = [_read(table, field, keys) for table, field in zip(tables["retailers"], fields, strict=True)]
        if mean is None and any(row["share"] is not None for row in rows):
            mean = own["demand_rate"]
        found, own["backlog_cost"] = site_rates(rows, fields, mean, f"{source}: retailers"), Fraction(0)
        if own["demand_rate"] is not None:
            _check_total_demand(own["demand_rate"], sum(found, Fraction(0)), f"{first}warehouse.demand_rate")
    else:
        raise InputError(f"{source}: warehouse: is missing; give it and its retailers, or one installation")
    total = law.with_mean(sum(found, Fraction(0)))
    shared: dict[str, Any] = {} if total.is_default else {"total_demand": total}
    retailers = tuple(
        Retailer(**{key: row[key] for key in RETAILER_KEYS if key != "demand_rate"}, demand_rate=rate, **shared)
        for row, rate in zip(rows, found, strict=False)
    )
    id = None if tables.get("id") is None else _text(tables["id"], f"{source}: id")
    own["demand_rate"] = total.mean
    instance = Instance(Warehouse(**own, **shared), retailers, id, source)
    _check_order_up_to(instance)
    _check_demand(instance)
    return instance


def _check_total_demand(stated: Fraction, total: Fraction, field: str) -> None:
    """A sheet may give the warehouse the sum of the rates. It is never used, so it may be rounded as a float is."""
    if abs(stated - total) > total / 10**9:
        raise InputError(
            f"{field}: is {quoted(spelling(stated))}, but the retailers' rates add up to {quoted(spelling(total))}; "
            "demand belongs to the retailers, so leave it out here"
        )


def _check_order_up_to(instance: Instance) -> None:
    warehouse = instance.warehouse
    if warehouse.order_up_to is None:
        return
    where = f"{instance.source}: {site_field(instance, 0)}.order_up_to"
    if "order_up_to" not in warehouse.levels:
        owner = next(policy.name for policy in POLICIES.values() if policy.has_own_reset)
        raise InputError(f"{where}: belongs to the policy '{owner}', but the policy is '{warehouse.policy}'")
    if warehouse.base_stock is not None and warehouse.order_up_to < warehouse.base_stock:
        raise InputError(f"{where}: must be at least base_stock, {warehouse.base_stock}, not {warehouse.order_up_to}")


def _check_demand(instance: Instance) -> None:
    warehouse = instance.warehouse
    where = f"{instance.source}: {'retailers' if instance.retailers else 'installation'}.demand_rate"
    for index, site in enumerate(sites(instance)):
        if site.lead_demand > limits.LEAD_TIME_DEMAND:
            raise InputError(
                f"{where}: the demand over lead_time + 1 periods at {site_field(instance, index)} "
                f"is past the limit of {limits.LEAD_TIME_DEMAND}"
            )
        if (site.lead_time_demand.most or 0) > limits.TABLE_REACH:
            raise InputError(
                f"{instance.source}: demand: the largest demand over lead_time + 1 periods at "
                f"{site_field(instance, index)} is past the limit of {limits.TABLE_REACH}"
            )
    # A law with a long tail counts as half the demand that it can reach.
    width = max(warehouse.demand_rate, Fraction(warehouse.demand.cut(70), 2))
    if warehouse.moq * min(Fraction(warehouse.moq), width) > limits.CHAIN:
        raise InputError(f"{where}: moq * min(moq, total demand rate) is past the limit of {limits.CHAIN}")
