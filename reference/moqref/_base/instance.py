"""An inventory system, with exact numbers."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Any

from .errors import InputError
from .numbers import spelling

WAREHOUSE_KEYS = ("moq", "lead_time", "holding_cost", "base_stock", "policy", "order_up_to")
RETAILER_KEYS = ("name", "demand_rate", "lead_time", "holding_cost", "backlog_cost", "base_stock")
SINGLE_KEYS = ("moq", "demand_rate", "lead_time", "holding_cost", "backlog_cost", "base_stock", "policy", "order_up_to")


@dataclass(frozen=True, kw_only=True)
class Site:
    """An installation: lambda_i, L_i, h_i, p_i and S_i."""

    demand_rate: Fraction
    lead_time: int
    holding_cost: Fraction
    backlog_cost: Fraction
    base_stock: int | None

    @property
    def level(self) -> int:
        assert self.base_stock is not None, "require_levels comes first"
        return self.base_stock

    @property
    def lead_demand(self) -> Fraction:
        """The mean demand of L_i + 1 periods."""
        return self.demand_rate * (self.lead_time + 1)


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
    def reset(self) -> int:
        """R, the position that an order of more than M restores."""
        if self.policy == "two-parameter":
            assert self.order_up_to is not None, "require_levels comes first"
            return self.order_up_to
        return max(self.level, 0) if self.policy == "refined" else self.level

    @property
    def states(self) -> range:
        """The positions after ordering."""
        return range(self.level, max(self.level + self.moq - 1, self.reset) + 1)


@dataclass(frozen=True)
class Instance:
    """A warehouse and its retailers, or a single installation. `moqref.load` makes one."""

    warehouse: Warehouse
    retailers: tuple[Retailer, ...]
    id: str | None = None
    source: str = field(default="instance", compare=False)

    def to_dict(self) -> dict[str, Any]:
        """The instance as a JSON file holds it."""
        if not self.retailers:
            return {"installation": _table(self.warehouse, SINGLE_KEYS)}
        return {
            "warehouse": _table(self.warehouse, WAREHOUSE_KEYS),
            "retailers": [_table(retailer, RETAILER_KEYS) for retailer in self.retailers],
        }


def _table(site: Site, keys: Sequence[str]) -> dict[str, Any]:
    values = {key: getattr(site, key) for key in keys}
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
    """Refuse an instance that lacks the base stock of an installation from `first` on."""
    for index, site in enumerate(sites(instance)):
        if index >= first and site.base_stock is None:
            where = f"{instance.source}: {site_field(instance, index)}.base_stock"
            raise InputError(f"{where}: is missing; give it, or let optimize find it")
    if not first and instance.warehouse.policy == "two-parameter" and instance.warehouse.order_up_to is None:
        where = f"{instance.source}: {site_field(instance, 0)}.order_up_to"
        raise InputError(f"{where}: is missing; give it, or let optimize find it")


def with_warehouse(instance: Instance, **changes: Any) -> Instance:
    return replace(instance, warehouse=replace(instance.warehouse, **changes))


def with_levels(instance: Instance, level: int | None, levels: Sequence[int | None]) -> Instance:
    """The same system with other values of S_0 and the S_i."""
    retailers = tuple(replace(r, base_stock=s) for r, s in zip(instance.retailers, levels, strict=True))
    return replace(with_warehouse(instance, base_stock=level), retailers=retailers)


def regime(level: int, moq: int) -> str:
    """Where S_0 lies against the edge -M+1, and against zero."""
    if level <= 1 - moq:
        return "edge" if level == 1 - moq else "below-edge"
    return "negative" if level < 0 else "non-negative"
