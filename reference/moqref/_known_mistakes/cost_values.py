"""The unit costs, the total, and stock and service, as an implementation with some mistakes would have them."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from itertools import product
from typing import NamedTuple

import numpy as np
from flint import arb

from .._base.documents import Document
from .._base.instance import Instance, Site, sites, with_warehouse
from .._cost_methods.lead_time import LeadTimeDemand
from .._cost_methods.position_scope import obstacle
from .catalog import RIGHT, Way
from .own_values import OwnValues, remembered
from .quantities import RATES, SHARES, SHOP, STORED, UNIT
from .unit_costs import Array, Tables, is_quick, model_with, table, tables_for, waiting_for
from .warehouse_values import Law, WarehouseValues, under_s_policy

_HIGHEST = 700  # the position up to which V takes about a second


class Setting(NamedTuple):
    """The system that an implementation takes the case to be. A change of lead times can leave several options."""

    s_policy: bool
    lead_times: tuple[int, int]
    option: int


class CostValues:
    """A `way` here has only the mistakes of Section 5.1. The others are in the law and the setting."""

    def __init__(self, own: OwnValues, warehouse: WarehouseValues) -> None:
        self._own, self._warehouse, self._instance = own, warehouse, own.instance
        self._rate = float(own.instance.warehouse.demand_rate)
        self._shares = np.array([float(r.demand_rate) / self._rate for r in own.instance.retailers] or [1])
        self._has_table = "positions" in own.expected

    @cached_property
    def by_positions(self) -> bool:
        return not obstacle(self._instance) and is_quick(self._instance)

    @remembered
    def options(self, s_policy: bool, lead_times: tuple[int, int]) -> list[Instance]:
        """One period less than a lead time of 0 may be taken as 0, or as no period of demand at all."""
        x = self._warehouse.ruled(s_policy)

        def changed(site: Site, change: int) -> tuple[int, int]:
            return max(site.lead_time + change, 0), site.lead_time + change

        theirs = [tuple(replace(r, lead_time=changed(r, lead_times[1])[k]) for r in x.retailers) for k in (0, 1)]
        both = product(changed(x.warehouse, lead_times[0]), theirs)
        return list(dict.fromkeys(with_warehouse(replace(x, retailers=r), lead_time=t) for t, r in both))

    def _system(self, setting: Setting) -> Instance:
        return self.options(setting.s_policy, setting.lead_times)[setting.option]

    @remembered
    def in_transit(self, at_own_rate: bool, longer: bool, inbound: bool) -> float:
        warehouse = self._instance.warehouse
        legs: list[tuple[Site, Site]] = [(r if at_own_rate else warehouse, r) for r in self._instance.retailers]
        legs += [(warehouse, warehouse)] * inbound
        return float(sum(payer.holding_cost * site.demand_rate * (site.lead_time + longer) for payer, site in legs))

    @remembered
    def by_lead_time(
        self, law: Law, setting: Setting, method: type[LeadTimeDemand] = LeadTimeDemand
    ) -> Document | None:
        system = self._system(setting)
        fitting = [x for x in (system, under_s_policy(system)) if len(x.warehouse.states) == len(law)]
        return method(fitting[0], list(map(arb, law))).evaluation() if fitting and any(law) else None

    @remembered
    def stored(self, setting: Setting) -> list[Array]:
        if not setting.lead_times[0] and self._has_table:
            return [self._own.true_column(STORED)]
        if self._own.states[-1] > _HIGHEST:
            return []
        return [table(model_with(self._system(setting), ())["eq-3"], self._own.positions)]

    @cached_property
    def _odd_rates(self) -> Array | None:
        """The implementation's rho, if it is off."""
        own = self._own
        is_off = RATES in own.complete and not np.array_equal(own.arrays[RATES], own.true_column(RATES))
        return own.arrays[RATES] if is_off else None

    @remembered
    def shop(self, way: Way, law: Law, setting: Setting) -> list[Array]:
        """Pi by position and retailer. A single installation has its backlog cost in their place."""
        own, instance, is_true = self._own, self._instance, law == self._warehouse.true_law
        waits = instance.warehouse.level < 0
        unchanged = not waits or (is_true and self._odd_rates is None and not setting.s_policy)
        if way == RIGHT and setting.lead_times == (0, 0) and unchanged and self._has_table:
            return [own.true_column(SHOP) if instance.retailers else own.true_column(UNIT) - own.true_column(STORED)]
        if not self.by_positions or len(law) != len(own.states) or (setting.s_policy and waits):
            return []
        waiting = waiting_for(self._tables, law)
        theirs = [] if self._odd_rates is None else [self._odd_rates[: len(waiting.rates)]]
        rates = [np.where(rate, rate, waiting.rates) for rate in theirs]
        columns = {}
        for i in range(1, len(instance.retailers) + 1) if instance.retailers else [0]:
            if sites(instance)[i].demand_rate:
                above = self._above_zero(
                    way._replace(waiting=(), independent=way.independent and "everywhere"), setting, i
                )
                forms = waiting.costs(way, self._system(setting), i, rates, is_true)
                columns[max(i - 1, 0)] = [np.concatenate([form, above]) for form in forms]
        costs = np.zeros((len(forms), len(own.positions), len(self._shares)))
        for k, column in columns.items():
            costs[:, :, k] = np.reshape(column, costs.shape[:2])
        return list(costs)

    @cached_property
    def _tables(self) -> Tables:
        return tables_for(self._instance, self._own.positions)

    @remembered
    def _above_zero(self, way: Way, setting: Setting, i: int) -> Array:
        return self._tables.above_zero(way, self._system(setting), i)

    def unit(self, way: Way, law: Law, setting: Setting) -> list[Array]:
        stored = self._own.or_else(STORED, lambda: self.stored(setting))
        shop = self._own.or_else(SHOP, lambda: self.shop(way, law, setting))
        return [v + costs.reshape(len(v), -1) @ self._shares for v in stored for costs in shop]

    def totals(self, way: Way, law: Law, setting: Setting) -> Iterator[float]:
        """By positions. Eq. (2) itself goes from the orders to the total with no rho between."""
        own = self._own
        if not (units := own.or_else(UNIT, lambda: self.unit(way, law, setting))):
            return
        rates = [self._rate * own.arrays[SHARES]] if SHARES in own.complete else []
        if RATES in own.arrays or not rates:
            rates += own.or_else(RATES, lambda: self._warehouse.rates(setting.s_policy, law))
        for rate in rates + self._warehouse.rates_from_own_orders():
            yield from (rate @ unit + self._beyond for unit in units)

    @cached_property
    def _beyond(self) -> float:
        """The positions that only the implementation lists, and the stock of retailers without demand."""
        rates, units = self._own.given.get(RATES, {}), self._own.given.get(UNIT, {})
        further = sum(rates[at] * units[at] for at in rates.keys() & units.keys() if at[0] not in self._own.positions)
        return further + float(sum(r.holding_cost * r.level for r in self._instance.retailers if not r.demand_rate))
