"""An instance is one inventory system with exact numbers: a warehouse and its retailers, or a single installation."""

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
from .recurrence import classes_text, closed_classes

# The keys that a file gives for a warehouse, for a retailer, and for a single installation.
WAREHOUSE_KEYS = ("moq", "lead_time", "holding_cost", "base_stock", "policy", "order_up_to")
RETAILER_KEYS = ("name", "demand_rate", "lead_time", "holding_cost", "backlog_cost", "base_stock")
SINGLE_KEYS = ("moq", "demand_rate", "lead_time", "holding_cost", "backlog_cost", "base_stock", "policy", "order_up_to")


@dataclass(frozen=True, kw_only=True)
class Site:
    """One installation i of the system, which is the warehouse or a retailer.

    Attributes:
        demand_rate: λ_i, the mean demand per period.
        lead_time: L_i, in periods.
        holding_cost: h_i, per unit on hand and period.
        backlog_cost: p_i, per backordered unit and period.
        base_stock: S_i, or None if it is left for `optimize` to find.
        total_demand: The law of one period's demand in the whole system, of which this installation sees a share.
    """

    demand_rate: Fraction
    lead_time: int
    holding_cost: Fraction
    backlog_cost: Fraction
    base_stock: int | None
    # The default serves for all Poisson demand: whatever its mean, thinning it to the rate λ_i gives the same law.
    total_demand: DemandLaw = field(default=Poisson(Fraction(1)), repr=False)

    @property
    def level(self) -> int:
        """Return the base-stock level S_i, which must have been set."""
        assert self.base_stock is not None, "require_levels comes first"
        return self.base_stock

    @property
    def lead_demand(self) -> Fraction:
        """Return λ_i (L_i + 1), the mean demand at this installation over its lead time and one more period."""
        return self.demand_rate * (self.lead_time + 1)

    @cached_property
    def demand(self) -> DemandLaw:
        """Return the probability distribution of one period's demand at this installation."""
        return self.total_demand.thinned(self.demand_rate / self.total_demand.mean)

    @cached_property
    def lead_time_demand(self) -> DemandLaw:
        """Return the probability distribution of the demand at this installation over L_i + 1 periods."""
        return self.demand.over(self.lead_time + 1)


@dataclass(frozen=True, kw_only=True)
class Retailer(Site):
    """One of the installations 1 to N, which meets customers' demand and orders from the warehouse."""

    name: str | None = None


@dataclass(frozen=True, kw_only=True)
class Warehouse(Site):
    """Installation 0, which orders from the supplier. It is the retailers' warehouse, or a single installation.

    It orders when its inventory position is below S_0, up to a position R and at least M units. R is max(S_0, 0) under
    the refined policy, S_0 under the S policy, and a free choice under the two-parameter policy. It sees the system's
    whole demand. Its backlog cost is zero unless it is a single installation.

    Attributes:
        moq: M, the minimum order quantity.
        policy: The name of its ordering policy, which is a key of `POLICIES`.
        order_up_to: R, the position that a large order restores. It is given only under the two-parameter policy.
    """

    moq: int
    policy: str
    order_up_to: int | None = None

    @property
    def levels(self) -> dict[str, int | None]:
        """Return the levels that the policy needs, by key: `base_stock`, and `order_up_to` if the policy has it.

        A level that has not been set is None.
        """
        return {key: getattr(self, key) for key in POLICIES[self.policy].levels}

    @cached_property
    def rule(self) -> Rule:
        """Return the ordering rule that the policy gives: below S_0, order up to a position R, and at least M units.

        The policy's levels must have been set.
        """
        assert None not in self.levels.values(), "require_levels comes first"
        return Rule(self.moq, self.level, POLICIES[self.policy].reset(*self.levels.values()))

    @property
    def reset(self) -> int:
        """Return R, the inventory position that an order of more than M units restores."""
        return self.rule.reset

    @property
    def states(self) -> range:
        """Return the states of the chain: the inventory positions that are possible after ordering, from S_0 up."""
        return self.rule.states

    @cached_property
    def closed_classes(self) -> list[Sequence[int]]:
        """Return the closed classes of the Markov chain of the position after ordering, each as a list of states.

        A closed class is a set of states that all reach each other and no other state. The stationary distribution is
        unique only if there is just one class.
        """
        return closed_classes(self.rule, self.demand)


@public
@dataclass(frozen=True)
class Instance:
    """An inventory system: a warehouse and its retailers, or a single installation. `moqref.load` makes one.

    Attributes:
        warehouse: Installation 0, which is the warehouse or the single installation.
        retailers: Installations 1 to N. A single installation has none.
        id: The name that the user gave the instance, if any.
        source: What messages call the instance, such as the name of its file.
    """

    warehouse: Warehouse
    retailers: tuple[Retailer, ...]
    id: str | None = None
    source: str = field(default="instance", compare=False)

    def to_dict(self) -> dict[str, Any]:
        """Return the instance's parameters as a dict, laid out as in a JSON file of an instance, but without the id."""
        law = self.warehouse.demand
        tables: dict[str, Any] = {} if law.is_default else {"demand": law.to_dict()}
        if not self.retailers:
            return tables | {"installation": _site_table(self.warehouse, SINGLE_KEYS)}
        return tables | {
            "warehouse": _site_table(self.warehouse, WAREHOUSE_KEYS),
            "retailers": [_site_table(retailer, RETAILER_KEYS) for retailer in self.retailers],
        }


def _site_table(site: Site, keys: Sequence[str]) -> dict[str, Any]:
    """Return an installation's values for these `keys`, as a file holds them: fractions as text, and no None.

    If the distribution of demand fixes the total mean, as a table of probabilities does, `demand_rate` is left out. A
    retailer then has its `share` of the total in that place.
    """
    table = {}
    for key in keys:
        value = getattr(site, key)
        if key == "demand_rate" and site.total_demand.sets_mean:
            if isinstance(site, Retailer):
                table["share"] = spelling(site.demand_rate / site.total_demand.mean)
        elif isinstance(value, Fraction):
            table[key] = spelling(value)
        elif value is not None:
            table[key] = value
    return table


def sites(instance: Instance) -> tuple[Site, ...]:
    """Return installations 0 to N: the warehouse, and then the retailers."""
    return (instance.warehouse, *instance.retailers)


def site_field(instance: Instance, index: int) -> str:
    """Return the key by which messages point to installation `index` in the input.

    Index 0 gives "warehouse", or "installation" if there are no retailers. Index 1 gives "retailers[0]", and so on.
    """
    if index:
        return f"retailers[{index - 1}]"
    return "warehouse" if instance.retailers else "installation"


def retailer_name(instance: Instance, index: int) -> str:
    """Return the name of retailer `index`, counted from 1. One that has no name is called "Retailer 1" and so on."""
    return instance.retailers[index - 1].name or f"Retailer {index}"


def require_levels(instance: Instance, first: int = 0) -> None:
    """Raise an `InputError` if one of the installations `first` to N has no base-stock level set.

    If the warehouse is among them (`first` is 0), also raise one if its policy needs an `order_up_to` that is not set,
    or if its inventory position has no unique stationary distribution.
    """
    levels_by_site = [instance.warehouse.levels]
    levels_by_site += [{"base_stock": retailer.base_stock} for retailer in instance.retailers]
    for index in range(first, len(levels_by_site)):
        for key, value in levels_by_site[index].items():
            if value is None:
                where = f"{instance.source}: {site_field(instance, index)}.{key}"
                raise InputError(f"{where}: is missing; give it, or let optimize find it")
    if first == 0:
        recurrent_states(instance.warehouse, instance.source)


def recurrent_states(warehouse: Warehouse, source: str = "instance") -> Sequence[int]:
    """Return the warehouse's positions after ordering whose stationary probability is not zero, in ascending order.

    Raise an `InputError`, which starts with `source`, if the position's Markov chain has several closed classes (sets
    of states that it never leaves), since the long run then depends on where it starts.
    """
    classes = warehouse.closed_classes
    if len(classes) > 1:
        raise InputError(
            f"{source}: demand: with M = {warehouse.moq} and S_0 = {warehouse.level}, the position has {len(classes)} "
            f"closed classes, {classes_text(classes)}; the long run depends on where it starts, so no one cost exists"
        )
    return classes[0]


def with_warehouse(instance: Instance, **changes: Any) -> Instance:
    """Return a copy of the instance in which these fields of the warehouse are changed, such as `moq=5`."""
    return replace(instance, warehouse=replace(instance.warehouse, **changes))


def with_levels(instance: Instance, level: int | None, levels: Sequence[int | None]) -> Instance:
    """Return a copy of the instance with S_0 = `level` and S_1, ..., S_N = `levels`. None leaves a level unset."""
    retailers = tuple(
        replace(retailer, base_stock=base_stock)
        for retailer, base_stock in zip(instance.retailers, levels, strict=True)
    )
    return replace(with_warehouse(instance, base_stock=level), retailers=retailers)
