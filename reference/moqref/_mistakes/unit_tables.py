"""The tables from which a unit's cost at a retailer is put together, rightly or not.

The formula records give the laws, and the cost of each delay and R_0. A wrong reading pairs them wrongly, so many
readings share one set of tables. Series are cut without a bound: no digit of a prediction is ever shown.
"""

from collections.abc import Callable, Iterable
from fractions import Fraction
from functools import cached_property, lru_cache, partial, wraps
from itertools import product
from typing import Any, NamedTuple, TypeVar

import numpy as np
from flint import arb

from moqref._engines.arithmetic.horizon import horizon
from moqref._engines.compiler.arithmetics import balls
from moqref._engines.compiler.compiled_model import CompiledModel
from moqref._model.instance import Instance, sites, with_warehouse

from .reading import Array, Steps

BITS = 84
CUT_BITS = 46
Law = tuple[float, ...]
Method = TypeVar("Method", bound=Callable[..., Any])


def remembered(method: Method) -> Method:
    """As functools.cache, but the results go when the first argument does."""

    @wraps(method)
    def lookup(self: Any, *arguments: Any) -> Any:
        memo, key = self.__dict__.setdefault("_memo", {}), (method, *arguments)
        if (found := memo.get(key, memo)) is memo:
            found = memo[key] = method(self, *arguments)
        return found

    return lookup  # type: ignore[return-value]


def table(function: Callable[..., Any], *axes: Iterable[int]) -> Array:
    """A formula's midpoints on a grid of arguments."""
    lists = [list(axis) for axis in axes]
    return np.array([float(function(*arguments)) for arguments in product(*lists)]).reshape([len(a) for a in lists])


def model_with(instance: Instance, law: Law, replace: Any = None) -> CompiledModel:
    return CompiledModel(instance, balls(), list(map(arb, law)), replace)


def _by_payer(system: Instance, costs: Callable[[int], Array]) -> Array:
    """With a last axis for the retailers, or for a single installation. A retailer without demand pays nothing."""
    payers = range(1, len(system.retailers) + 1) or [0]
    return np.stack(np.broadcast_arrays(*(costs(i) if sites(system)[i].demand_rate else 0 for i in payers)), axis=-1)


class Tables:
    """What does not depend on the stationary law."""

    def __init__(self, instance: Instance, positions: range) -> None:
        self.instance, self.positions, self.model = instance, positions, model_with(instance, ())
        self.periods = max(horizon(instance.warehouse, instance, CUT_BITS), instance.warehouse.lead_time + 3)
        self.later = range(max(instance.warehouse.demand.cut(CUT_BITS), -positions[0], -instance.warehouse.level) + 1)

    @remembered
    def _split(self, i: int) -> Array:
        return table(lambda r, k: self.model["eq-9"](i, k, r) if k <= r else 0, self.later, self.later)

    @remembered
    def _by_arrival(self, i: int, arrival: int) -> Array:
        """By R_0, for a unit that takes so many periods to arrive."""
        site, places = sites(self.instance)[i], range(sites(self.instance)[i].level + 1)
        held, short = (table(self.model[id], [i], [arrival], places)[0, 0] for id in ("idle", "early"))
        costs = float(site.holding_cost) * held + float(site.backlog_cost) * short
        return self._split(i) @ costs[np.maximum(site.level - np.array(self.later), 0)]

    @remembered
    def charges(self, system: Instance, i: int, delays: range) -> Array:
        """The cost by delay and R_0, with Eq. (13). Installation 0 is a single one, which pays for the delay."""
        if not i:
            return float(system.warehouse.backlog_cost) * np.outer(delays, np.ones(len(self.later)))
        return np.array([self._by_arrival(i, sites(system)[i].lead_time + delay) for delay in delays])

    @remembered
    def unclaimed(self, i: int) -> Array:
        """By R_0 and by periods of fresh demand, the probability that the customer has not come."""
        site = sites(self.instance)[i]
        periods = range(self.periods + horizon(site, self.instance, CUT_BITS))
        return self._split(i) @ table(lambda k, t: self.model["demand-head"](i, t, site.level - k), self.later, periods)

    @cached_property
    def joint(self) -> Array:
        """P(T_0, R_0) by position above zero."""
        above = [p for p in self.positions if p > 0]
        return table(self.model["eq-10"], above, self.later, range(self.periods)).transpose(0, 2, 1)

    @remembered
    def above_zero(self, steps: Steps, system: Instance) -> Array:
        """The cost by position and payer."""
        if steps.above_zero:
            return _by_payer(system, partial(steps.above_zero, self, system))
        longest, times, joint = max(system.warehouse.lead_time, 0), self.joint.sum(axis=2), steps.joint(self.joint)
        system, delays = with_warehouse(system, lead_time=longest), np.maximum(longest - np.arange(self.periods), 0)
        charges = steps.charges or Tables.charges

        def column(i: int) -> Array:
            return steps.pairing(times, joint, charges(self, system, i, range(longest + 1))[delays])

        return _by_payer(system, column)

    @remembered
    def waiting(self, law: Law) -> "Waiting":
        return Waiting(self, law)


class Unit(NamedTuple):
    """A unit at the positions <= 0, for retailer `i` of the `system` that the case is taken for.

    `charges` are by `delays` and R_0. `rates` are the candidates for rho.
    """

    waiting: "Waiting"
    steps: Steps
    system: Instance
    i: int
    delays: range
    charges: Array
    rates: list[Array]
    is_stationary: bool

    @property
    def at_once(self) -> Array:
        """Its cost if T_0 = -1."""
        return self.charges[0, self.waiting.later]


class Waiting:
    """The positions <= 0, under one stationary law, which need not be the right one."""

    def __init__(self, tables: Tables, law: Law) -> None:
        self.tables, self.instance, self.law = tables, tables.instance, law
        self.model, self.positions = model_with(self.instance, law), [p for p in tables.positions if p <= 0]
        level = self.instance.warehouse.level
        self._counts = range(-level)  # the values of R_0 while a demand waits for its order
        self.ages = range(1, tables.periods + 1 if level <= 0 else 2)  # n, where T_0 = -n
        self.later = -np.array(self.positions, dtype=int)  # R_0 where T_0 = -1
        self.rates = table(self.model["position-rate"], self.positions)

    @cached_property
    def joint(self) -> Array:
        """nu(p, -n, r), by position, n and R_0."""
        joint = np.zeros((len(self.positions), len(self.ages), len(self.tables.later)))
        joint[range(len(joint)), 0, self.later] = table(self.model["ordered-at-once"], self.positions)
        earlier = table(self.model["law-nonpositive"], self.positions, self.ages[1:], self._counts)
        joint[:, 1:, : len(self._counts)] = earlier
        return joint

    @cached_property
    def _mass(self) -> Array:
        """The sum of nu over T_0 and R_0. It is rho only if the law is stationary."""
        return table(self.model["ordered-with"], self.positions, self.tables.later).sum(axis=1)

    @cached_property
    def _still_waiting(self) -> Array:
        return table(self.model["waiting-at"], self.positions, range(len(self.ages)), self._counts)

    @remembered
    def _extra(self, i: int) -> list[Array]:
        """The cost per period of waiting past T_0 = -1: by following a demand, and by counting the states."""
        has_come = table(self.model["exhausted"], [i], self._counts)[0] if i else np.ones(len(self._counts))
        forms = self._still_waiting.sum(axis=1), table(self.model["waiting"], self.positions, self._counts)
        return [float(sites(self.instance)[i].backlog_cost) * form @ has_come for form in forms]

    @remembered
    def time_law(self, i: int) -> Array:
        """rho(p) P(T_i = t) from t = -1 up. It is law-ti-nonpositive, with its sums shared between laws."""
        unclaimed = self.tables.unclaimed(i)
        pairs = zip(self.joint.sum(axis=2), unclaimed[self.later], strict=True)
        survives = np.array([np.convolve(ages, fresh)[: len(fresh)] for ages, fresh in pairs])
        survives[:, : len(self.ages)] += self._still_waiting @ unclaimed[: len(self._counts), 0]
        return -np.diff(survives, prepend=self._mass[:, None], axis=1)

    def _rightly(self, unit: Unit) -> list[Array]:
        """Forms that agree for a stationary law differ for any other, so each is given, always in one order."""
        if not self._counts:
            return [unit.at_once]
        followed, counted = self._extra(unit.i)
        forms = [unit.at_once + followed / rates for rates in unit.rates]
        if len(unit.rates) > 1:
            forms += [unit.at_once + counted / rates for rates in unit.rates]
            forms += [(unit.at_once * self._mass + followed) / rates for rates in unit.rates]
        return forms

    @remembered
    def costs(self, steps: Steps, system: Instance, theirs: Law, is_stationary: bool) -> Array:
        """The cost by form, position and payer. `theirs` is the implementation's own rho, if that is off."""
        first, own = system.warehouse.lead_time + 1, np.array(theirs[: len(self.rates)])
        delays, rates = range(first, first + len(self.ages)), [self.rates]
        if self._counts and (theirs or not is_stationary):
            rates += [self._mass, np.where(own, own, self.rates)] if theirs else [self._mass]

        def forms(i: int) -> list[Array]:
            charges = steps.waiting_charges(self.tables.charges(system, i, delays))
            unit = Unit(self, steps, system, i, delays, charges, rates, is_stationary)
            return (steps.waiting or steps.waiting_pairing or self._rightly)(unit)

        return _by_payer(system, forms)


tables_for = lru_cache(maxsize=64)(Tables)


def is_small(instance: Instance) -> bool:
    """The cases for which the corpus says which readings of the position scheme they hunt."""
    active = [site for site in sites(instance) if site.demand_rate]
    is_narrow = instance.warehouse.demand.cut(CUT_BITS) <= 50
    return (
        is_narrow
        and len(instance.warehouse.states) <= 12
        and all(Fraction(1, 5) <= site.demand_rate <= 6 and abs(site.level) <= 20 for site in active)
    )


@lru_cache(maxsize=1024)
def effort(instance: Instance) -> float:
    """About how many terms these tables add up for one law."""
    warehouse, active = instance.warehouse, [site for site in sites(instance) if site.demand_rate]
    own, *theirs = (float(min(horizon(site, instance, CUT_BITS), 10**9)) for site in active)
    waits = max(-warehouse.level, 0)
    later = warehouse.demand.cut(CUT_BITS) + waits
    above = own * later * max(warehouse.states[-1], 0) ** 2 / 2
    below = later * (own * waits**3 + sum(theirs)) if waits else 0
    return above + below + sum(own * site.level**2 + later**2 for site in active)


def is_quick(instance: Instance) -> bool:
    """Whether they take no more than about a second."""
    return (is_small(instance) and len(instance.retailers) <= 10) or effort(instance) < 2_000_000
