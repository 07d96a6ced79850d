"""The tables of a file are checked and turned into an instance here. A fault gives an `InputError` of one line.

A table is a mapping of keys to values, as in TOML. A `field` is what a message calls a value or a table, such as
"edge.toml: warehouse.moq".
"""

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

_TOP_LEVEL_KEYS = ("id", "demand", "warehouse", "retailers", "installation")
_TOTAL_RATE_TOLERANCE = Fraction(1, 10**9)  # relative; it allows for a sum that a spreadsheet has rounded
_NEGLIGIBLE_TAIL_BITS = 70  # demands beyond a tail of 2^-70 are below what a float64, with 53 bits, resolves


def level(value: object, field: str) -> int:
    """Return `value` as a stock level, a whole number of either sign within the limit, or raise an `InputError`."""
    return whole(value, field, -limits.LEVEL, limits.LEVEL)


def digits(value: object) -> int:
    """Return `value` as a number of significant digits, from 1 to the limit, or raise an `InputError`."""
    return whole(value, "digits", 1, limits.DIGITS)


def listed(values: Any) -> list[Any]:
    """Return the items of an iterable as a list. A string or any other single value gives a list of that one value."""
    return list(values) if isinstance(values, Iterable) and not isinstance(values, str) else [values]


def choice(value: object, field: str, known: Sequence[str]) -> str:
    """Return `value`, trimmed and in lower case, if it is one of the `known` words, or else raise an `InputError`."""
    if not isinstance(value, str) or value.strip().lower() not in known:
        raise InputError(f"{field}: {quoted(value)} is unknown{suggestion(str(value), known)}")
    return value.strip().lower()


def _checked_name(value: object, field: str) -> str:
    """Return a name or an id unchanged, or raise an `InputError` for `field` if it is no text or is too long."""
    if not isinstance(value, str):
        raise InputError(f"{field}: must be text, not {quoted(value)}")
    if len(value) > limits.NAME_LENGTH:
        raise InputError(f"{field}: has more than {limits.NAME_LENGTH} characters, the limit")
    return value


# For each key of an installation's table, the function that checks and converts its value.
_READERS: dict[str, Callable[[object, str], Any]] = {
    "name": _checked_name,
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
# The keys that may be left out, with the values that they then have.
_DEFAULTS: dict[str, Any] = {
    "name": None,
    "demand_rate": None,
    "share": None,
    "base_stock": None,
    "order_up_to": None,
    "policy": REFINED.name,
}
_current_defaults: ContextVar[dict[str, Any]] = ContextVar("defaults", default=_DEFAULTS)


@contextmanager
def optional_backlog_costs() -> Iterator[None]:
    """Let the instances that are read inside this `with` block leave out their backlog costs, which are then zero.

    A search for levels that meet a target for the fill rate needs no backlog costs.
    """
    token = _current_defaults.set(_DEFAULTS | {"backlog_cost": Fraction(0)})
    try:
        yield
    finally:
        _current_defaults.reset(token)


def _checked_table(table: object, field: str, keys: Sequence[str]) -> Mapping[str, Any]:
    """Return `table` unchanged, or raise an `InputError` for `field` if it is no mapping or has a key not in `keys`."""
    if not isinstance(table, Mapping):
        raise InputError(f"{field}: must be a table of keys and values, not {quoted(table)}")
    for key in table:
        if key not in keys:
            raise InputError(f"{field}: unknown key {quoted(key)}{key_hint(str(key), keys)}")
    return table


def _read_site(table: object, field: str, keys: Sequence[str], **extra_defaults: Any) -> dict[str, Any]:
    """Return the checked and converted value of each of these `keys` in one installation's `table`.

    The `table` is a dict from the input, such as {"moq": 4, "lead_time": 1}. A key that is left out or None takes its
    default, from `extra_defaults` or else the usual one. Raise an `InputError` that names `field` if such a key has no
    default, if a value is invalid, or if the table has another key.
    """
    given = _checked_table(table, field, keys)
    defaults = _current_defaults.get() | extra_defaults
    values = {}
    for key in keys:
        if given.get(key) is not None:
            values[key] = _READERS[key](given[key], f"{field}.{key}")
        elif key in defaults:
            values[key] = defaults[key]
        else:
            raise InputError(f"{field}.{key}: is missing")
    return values


def _site_prefix(source: str, places: Sequence[str], index: int) -> str:
    """Return the start of a message about installation `index`, such as "a.csv: line 3: ", or "a.toml: ".

    `source` names the input. `places` is empty, or says where in it each installation stands, as in "line 3: ".
    """
    place = places[index] if places else ""
    return f"{source}: {place}"


def _retailer_fields(tables: object, source: str, places: Sequence[str]) -> list[str]:
    """Return what messages call each of the retailers' `tables`, such as "a.csv: line 3: retailers[0]".

    `tables` should be a list with a dict of parameters for each retailer. `source` names the input, and `places` is
    empty or says where installations 0 to N stand in it. Raise an `InputError` if `tables` is no list, is empty, or is
    longer than the limit.
    """
    if not isinstance(tables, list | tuple) or not tables:
        raise InputError(f"{source}: retailers: must be a list of at least one table, [[retailers]] in TOML")
    if len(tables) > limits.RETAILERS:
        raise InputError(f"{source}: retailers: {len(tables)} are past the limit of {limits.RETAILERS}")
    return [f"{_site_prefix(source, places, i + 1)}retailers[{i}]" for i in range(len(tables))]


def _read_demand_table(table: object, field: str) -> DemandLaw:
    """Return the distribution of a period's total demand that the dict under an instance's key `demand` describes.

    If `table` is None, it is Poisson. Unless the dict fixes the mean, as a list of probabilities does, the mean is
    provisional, and is set later from the demand rates. Raise an `InputError` for `field` if the dict is invalid.
    """
    if table is None:
        return Poisson(Fraction(1))
    given = {key: value for key, value in _checked_table(table, field, DEMAND_KEYS).items() if value is not None}
    if "law" not in given:
        raise InputError(f"{field}.law: is missing; choose from {', '.join(LAWS)}")
    return read_law(choice(given["law"], f"{field}.law", tuple(LAWS)), given, field)


def _read_single_installation(
    tables: Mapping[str, Any], law_mean: Fraction | None, source: str, places: Sequence[str]
) -> dict[str, Any]:
    """Return the checked parameters, by key, of a single installation: one with an MOQ and customers but no retailers.

    `tables` is the parsed file, which has them under "installation". `law_mean` is the mean demand if the distribution
    of demand fixes it, and it then serves as the `demand_rate`. `source` and `places` name the file and the line, for
    the `InputError` if a value is invalid.
    """
    if "warehouse" in tables or "retailers" in tables:
        raise InputError(f"{source}: installation: stands alone, without a warehouse or retailers")
    field = f"{_site_prefix(source, places, 0)}installation"
    installation = _read_site(tables["installation"], field, SINGLE_KEYS, lead_time=0)
    (rate,) = site_rates([installation], [field], law_mean, f"{source}: installation")
    return installation | {"demand_rate": rate}


def _read_warehouse_and_retailers(
    tables: Mapping[str, Any], law_mean: Fraction | None, source: str, places: Sequence[str]
) -> tuple[dict[str, Any], list[dict[str, Any]]]:
    """Return the checked parameters, by key, of the warehouse and of each retailer in `tables`, a parsed file.

    A retailer's `share` is turned into its `demand_rate`, and the warehouse gets the sum of the rates. The shares are
    of `law_mean`, the total mean demand if the distribution of demand fixes it, or else of the rate that is given for
    the warehouse. `source` and `places` name the file and the lines, for the `InputError` if a value is invalid.
    """
    warehouse_field = f"{_site_prefix(source, places, 0)}warehouse"
    warehouse = _read_site(tables["warehouse"], warehouse_field, (*WAREHOUSE_KEYS, "demand_rate"))
    fields = _retailer_fields(tables.get("retailers"), source, places)
    retailers = [
        _read_site(table, field, (*RETAILER_KEYS, "share"))
        for table, field in zip(tables["retailers"], fields, strict=True)
    ]

    stated_total = warehouse["demand_rate"]
    mean_to_share = law_mean
    if law_mean is None and any(retailer["share"] is not None for retailer in retailers):
        mean_to_share = stated_total
    rates = site_rates(retailers, fields, mean_to_share, f"{source}: retailers")
    total_rate = sum(rates, Fraction(0))
    if stated_total is not None:
        _check_total_demand(stated_total, total_rate, f"{warehouse_field}.demand_rate")

    for retailer, rate in zip(retailers, rates, strict=True):
        retailer["demand_rate"] = rate
        del retailer["share"]
    return warehouse | {"demand_rate": total_rate, "backlog_cost": Fraction(0)}, retailers


def parse_instance(data: object, source: str = "instance", places: Sequence[str] = ()) -> Instance:
    """Return the `Instance` that `data`, the parsed content of a file, describes, or raise an `InputError`.

    Messages start with `source`, such as the file's name. `places` may say where each of the installations 0 to N
    stands in the file, as in "line 3: ".
    """
    if isinstance(data, Mapping) and "schema_version" in data:
        raise InputError(f"{source}: is a fixture, not an instance; verify and check --fixture read those")
    tables = _checked_table(data, source, _TOP_LEVEL_KEYS)
    law = _read_demand_table(tables.get("demand"), f"{source}: demand")
    law_mean = law.mean if law.sets_mean else None

    retailer_values: list[dict[str, Any]] = []
    if "installation" in tables:
        warehouse_values = _read_single_installation(tables, law_mean, source, places)
    elif "warehouse" in tables:
        warehouse_values, retailer_values = _read_warehouse_and_retailers(tables, law_mean, source, places)
    else:
        raise InputError(f"{source}: warehouse: is missing; give it and its retailers, or one installation")

    total_demand = law.with_mean(warehouse_values["demand_rate"])
    if not total_demand.is_default:
        for values in (warehouse_values, *retailer_values):
            values["total_demand"] = total_demand
    retailers = tuple(Retailer(**values) for values in retailer_values)
    id = None if tables.get("id") is None else _checked_name(tables["id"], f"{source}: id")
    instance = Instance(Warehouse(**warehouse_values), retailers, id, source)
    _check_order_up_to(instance)
    _check_demand_limits(instance)
    return instance


def _check_total_demand(stated: Fraction, total: Fraction, field: str) -> None:
    """Raise an `InputError` for `field` unless the warehouse's `stated` demand rate is the retailers' `total` rate.

    The stated rate may be off by a rounding error, because the exact total is used in its place.
    """
    if abs(stated - total) > total * _TOTAL_RATE_TOLERANCE:
        raise InputError(
            f"{field}: is {quoted(spelling(stated))}, but the retailers' rates add up to {quoted(spelling(total))}; "
            "demand belongs to the retailers, so leave it out here"
        )


def _check_order_up_to(instance: Instance) -> None:
    """Raise an `InputError` if the warehouse's `order_up_to` is below S_0, or is given for a policy that has none.

    `order_up_to` is R, the position that an order of more than M units restores. Only the two-parameter policy has it.
    """
    warehouse = instance.warehouse
    if warehouse.order_up_to is None:
        return
    where = f"{instance.source}: {site_field(instance, 0)}.order_up_to"
    if "order_up_to" not in warehouse.levels:
        owner = next(policy.name for policy in POLICIES.values() if policy.has_own_reset)
        raise InputError(f"{where}: belongs to the policy '{owner}', but the policy is '{warehouse.policy}'")
    if warehouse.base_stock is not None and warehouse.order_up_to < warehouse.base_stock:
        raise InputError(f"{where}: must be at least base_stock, {warehouse.base_stock}, not {warehouse.order_up_to}")


def _check_demand_limits(instance: Instance) -> None:
    """Raise an `InputError` if the instance's demand is too large to compute with.

    The limits are on each installation's mean and largest demand over L_i + 1 periods, and on the work of finding the
    stationary distribution of the warehouse's inventory position, which grows with M and with a period's demand.
    """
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
    largest_demand = warehouse.demand.cut(_NEGLIGIBLE_TAIL_BITS)
    period_demand = max(warehouse.demand_rate, Fraction(largest_demand, 2))
    if warehouse.moq * min(Fraction(warehouse.moq), period_demand) > limits.CHAIN:
        raise InputError(f"{where}: moq * min(moq, total demand rate) is past the limit of {limits.CHAIN}")
