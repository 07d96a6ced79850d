"""An inventory system, with exact numbers."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property
from typing import Any

from .demand import DemandLaw, Poisson
from .errors import InputError
from .numbers import spelling
from .policy import POLICIES, Rule
from .public import public
from .recurrence import closed_classes, name_classes

WAREHOUSE_KEYS = ("moq", "lead_time", "holding_cost", "base_stock", "policy", "order_up_to")
RETAILER_KEYS = ("name", "demand_rate", "lead_time", "holding_cost", "backlog_cost", "base_stock")
SINGLE_KEYS = ("moq", "demand_rate", "lead_time", "holding_cost", "backlog_cost", "base_stock", "policy", "order_up_to")


@dataclass(frozen=True, kw_only=True)
class Site:
    """An installation: lambda_i, L_i, h_i, p_i and S_i. It has a share of the system's `total_demand`."""

    demand_rate: Fraction
    lead_time: int
    holding_cost: Fraction
    backlog_cost: Fraction
    base_stock: int | None
    total_demand: DemandLaw = field(default=Poisson(Fraction(1)), repr=False)  # any Poisson law has the same shares

    @property
    def level(self) -> int:
        assert self.base_stock is not None, "require_levels comes first"
        return self.base_stock

    @property
    def lead_demand(self) -> Fraction:
        """The mean demand of L_i + 1 periods."""
        return self.demand_rate * (self.lead_time + 1)

    @cached_property
    def demand(self) -> DemandLaw:
        """The law of one period's demand here."""
        return self.total_demand.thinned(self.demand_rate / self.total_demand.mean)

    @cached_property
    def lead_time_demand(self) -> DemandLaw:
        """The law of the demand of L_i + 1 periods."""
        return self.demand.over(self.lead_time + 1)


@dataclass(frozen=True, kw_only=True)
class Retailer(Site):
    name: str | None = None


@dataclass(frozen=True, kw_only=True)
class Warehouse(Site):
    """Installation 0. It sees all the retailers' demand. Only a single installation has a backlog cost."""

    moq: int
    policy: str
    order_up_to: int | None = None  # only the two-parameter policy has it

    @property
    def levels(self) -> dict[str, int | None]:
        """Those that the policy has, by their keys."""
        return {key: getattr(self, key) for key in POLICIES[self.policy].levels}

    @cached_property
    def rule(self) -> Rule:
        assert None not in self.levels.values(), "require_levels comes first"
        return Rule(self.moq, self.level, POLICIES[self.policy].reset(*self.levels.values()))

    @property
    def reset(self) -> int:
        """R, the position that an order of more than M restores."""
        return self.rule.reset

    @property
    def states(self) -> range:
        """The positions after ordering."""
        return self.rule.states

    @cached_property
    def closed_classes(self) -> list[Sequence[int]]:
        """The classes of states that the chain never leaves. There is a long run only if there is just one."""
        return closed_classes(self.rule, self.demand)


@public
@dataclass(frozen=True)
class Instance:
    """A warehouse and its retailers, or a single installation. `moqref.load` makes one."""

    warehouse: Warehouse
    retailers: tuple[Retailer, ...]
    id: str | None = None
    source: str = field(default="instance", compare=False)

    def to_dict(self) -> dict[str, Any]:
        """The instance as a JSON file holds it."""
        law = self.warehouse.demand
        tables: dict[str, Any] = {} if law.is_default else {"demand": law.to_dict()}
        if not self.retailers:
            return tables | {"installation": _table(self.warehouse, SINGLE_KEYS)}
        return tables | {
            "warehouse": _table(self.warehouse, WAREHOUSE_KEYS),
            "retailers": [_table(retailer, RETAILER_KEYS) for retailer in self.retailers],
        }


def _table(site: Site, keys: Sequence[str]) -> dict[str, Any]:
    values = {key: getattr(site, key) for key in keys}
    if site.total_demand.sets_mean:  # the retailers then have shares of that mean, and no rates
        share = site.demand_rate / site.total_demand.mean if isinstance(site, Retailer) else None
        values = dict(("share", share) if key == "demand_rate" else (key, value) for key, value in values.items())
    return {k: spelling(v) if isinstance(v, Fraction) else v for k, v in values.items() if v is not None}


def sites(instance: Instance) -> tuple[Site, ...]:
    """Installations 0 to N."""
    return (instance.warehouse, *instance.retailers)


def site_field(instance: Instance, index: int) -> str:
    """What messages call installation `index`."""
    if index:
        return f"retailers[{index - 1}]"
    return "warehouse" if instance.retailers else "installation"


def retailer_name(instance: Instance, index: int) -> str:
    return instance.retailers[index - 1].name or f"Retailer {index}"


def require_levels(instance: Instance, first: int = 0) -> None:
    """Refuse an instance that lacks a level of an installation from `first` on, or has no one long run at them."""
    levels = [instance.warehouse.levels, *({"base_stock": retailer.base_stock} for retailer in instance.retailers)]
    for index in range(first, len(levels)):
        for key, value in levels[index].items():
            if value is None:
                where = f"{instance.source}: {site_field(instance, index)}.{key}"
                raise InputError(f"{where}: is missing; give it, or let optimize find it")
    if not first:
        recurrent_states(instance.warehouse, instance.source)


def recurrent_states(warehouse: Warehouse, source: str = "instance") -> Sequence[int]:
    """The states whose stationary probability is not zero."""
    first, *others = classes = warehouse.closed_classes
    if others:
        raise InputError(
            f"{source}: demand: with M = {warehouse.moq} and S_0 = {warehouse.level}, the position has {len(classes)} "
            f"closed classes, {name_classes(classes)}; the long run depends on where it starts, so no one cost exists"
        )
    return first


def with_warehouse(instance: Instance, **changes: Any) -> Instance:
    return replace(instance, warehouse=replace(instance.warehouse, **changes))


def with_levels(instance: Instance, level: int | None, levels: Sequence[int | None]) -> Instance:
    """The same system with other values of S_0 and the S_i."""
    retailers = tuple(replace(r, base_stock=s) for r, s in zip(instance.retailers, levels, strict=True))
    return replace(with_warehouse(instance, base_stock=level), retailers=retailers)
