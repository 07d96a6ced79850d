"""A unit's cost at a retailer, under each wrong reading of Section 5.1.

The formula records give the laws, and the cost of each delay and R_0. A wrong reading pairs them wrongly, so many
readings share one set of tables. Series are cut without a bound: no digit of a prediction is ever shown.
"""

from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from functools import cache, cached_property, lru_cache
from itertools import product
from typing import Any

import numpy as np
from flint import arb

from moqref_derivations import FORMULAS

from .._arithmetic.horizon import horizon
from .._arithmetic.poisson import cut
from .._base.instance import Instance, sites
from .._formulas.arithmetics import balls
from .._formulas.model import Model
from . import expressions
from .catalog import Way

BITS = 84
CUT_BITS = 46
Array = Any  # NumPy's, of float64
_numbering = cache(expressions.mirrored_numbering)


def table(function: Callable[..., Any], *axes: Iterable[int]) -> Array:
    """A formula's midpoints on a grid of arguments."""
    lists = [list(axis) for axis in axes]
    return np.array([float(function(*arguments)) for arguments in product(*lists)]).reshape([len(a) for a in lists])


def model_with(instance: Instance, law: Sequence[float], replace: Any = None) -> Model:
    return Model(instance, balls(), [arb(float(weight)) for weight in law], replace)


class Tables:
    """What does not depend on the stationary law or on a lead time."""

    def __init__(self, instance: Instance, positions: range) -> None:
        self.instance, self.model = instance, model_with(instance, ())
        self.above, self.below = [p for p in positions if p > 0], [p for p in positions if p <= 0]
        self.periods = max(horizon(instance.warehouse, instance, CUT_BITS), instance.warehouse.lead_time + 3)
        self.later = range(max(cut(instance.warehouse.demand_rate, CUT_BITS), -positions[0]) + 1)
        self.given, self.joint, self.unclaimed = cache(self._given), cache(self._joint), cache(self._unclaimed)
        self._by_arrival, self._split = cache(self._arrival_cost), cache(self._thinning)

    def _thinning(self, i: int) -> Array:
        return table(lambda r, k: self.model["eq-9"](i, k, r) if k <= r else 0, self.later, self.later)

    def _arrival_cost(self, i: int, arrival: int) -> Array:
        """By R_i, for a unit that takes so many periods to arrive."""
        site, places = sites(self.instance)[i], range(sites(self.instance)[i].level + 1)
        held, short = (table(self.model[id], [i], [arrival], places)[0, 0] for id in ("idle", "early"))
        costs = float(site.holding_cost) * held + float(site.backlog_cost) * short
        return costs[np.maximum(site.level - np.array(self.later), 0)]

    def _given(self, i: int, lead_time: int, delays: range, strict: bool = False) -> Array:
        """The cost by delay and R_0, with Eq. (13). Installation 0 is a single one, which pays for the delay."""
        if not i:
            return float(self.instance.warehouse.backlog_cost) * np.outer(delays, np.ones(len(self.later)))
        split = np.tril(self._split(i), -strict)
        return np.array([self._by_arrival(i, lead_time + delay) for delay in delays]) @ split.T

    def _unclaimed(self, i: int) -> Array:
        """By R_0 and by periods of fresh demand, the probability that the customer has not come."""
        site = sites(self.instance)[i]
        periods = range(self.periods + horizon(site, self.instance, CUT_BITS))
        return self._split(i) @ table(lambda k, t: self.model["demand-head"](i, t, site.level - k), self.later, periods)

    def _joint(self) -> Array:
        """P(T_0, R_0) by position above zero."""
        return table(self.model["eq-10"], self.above, self.later, range(self.periods)).transpose(0, 2, 1)

    def above_zero(self, way: Way, system: Instance, i: int) -> Array:
        joint, lead_time = self.joint(), max(system.warehouse.lead_time, 0)
        times, law = np.arange(self.periods), joint.sum(axis=2)
        costs = self.given(i, sites(system)[i].lead_time, range(lead_time + 1), way.strict_thinning)
        costs = costs[np.maximum(lead_time - times, 0)]
        if way.weighting and i:
            joint = joint * (law * times ** way.weighting.startswith("t_0"))[:, :, None]
        if way.independent and i:
            return ((law @ costs) * joint.sum(axis=1)).sum(axis=1)
        return (joint * costs).sum(axis=(1, 2))


class Waiting:
    """Positions <= 0, under one stationary law, which need not be the right one."""

    def __init__(self, tables: Tables, law: Sequence[float]) -> None:
        self.tables, self.law, self.model = tables, law, model_with(tables.instance, law)
        self.level, self.below = tables.instance.warehouse.level, tables.below
        self.ages = range(1, tables.periods + 1 if self.level <= 0 else 2)  # n, where T_0 = -n
        self.rates = table(self.model["position-rate"], self.below)
        self._later = -np.array(self.below, dtype=int)
        self._weights, self._extras, self._times = cache(self._age_law), cache(self._extra), cache(self._time_law)
        self._mirrored = cache(lambda system: model_with(system, law, _numbering()))

    @cached_property
    def _by_age(self) -> Array:
        """nu(p, -n, r) for n >= 2, where R_0 is below -S_0."""
        return table(self.model["law-nonpositive"], self.below, self.ages[1:], range(-self.level))

    @cached_property
    def _at_once(self) -> Array:
        return table(self.model["ordered-at-once"], self.below)

    @cached_property
    def _mass(self) -> Array:
        """The sum of nu over T_0 and R_0. It is rho only if the law is stationary."""
        return table(self.model["ordered-with"], self.below, self.tables.later).sum(axis=1)

    def _extra(self, i: int) -> list[Array]:
        """The cost per period of waiting past T_0 = -1: by following a demand, and by counting the states."""
        counts, model, site = range(-self.level), self.model, sites(self.tables.instance)[i]
        has_come = table(model["exhausted"], [i], counts)[0] if i else np.ones(len(counts))
        forms = self._still_waiting.sum(axis=1), table(model["waiting"], self.below, counts)
        return [float(site.backlog_cost) * form @ has_come for form in forms]

    @cached_property
    def _still_waiting(self) -> Array:
        return table(self.model["waiting-at"], self.below, range(len(self.ages)), range(-self.level))

    def _time_law(self, i: int) -> Array:
        """rho(p) P(T_i = t) from t = -1 up. It is law-ti-nonpositive, with its sums shared between laws."""
        unclaimed = self.tables.unclaimed(i)
        periods = unclaimed.shape[1]
        pairs = zip(self._true_ages, unclaimed[self._later], strict=True)
        survives = np.array([np.convolve(ages, fresh)[:periods] for ages, fresh in pairs])
        survives[:, : len(self.ages)] += self._still_waiting @ unclaimed[: -self.level, 0]
        return -np.diff(survives, prepend=self._mass[:, None], axis=1)

    @cached_property
    def _printed(self) -> Array:
        """Eqs. (6) and (7) by position and n."""
        last, earlier = (self.model.function(FORMULAS[id].symbols, FORMULAS[id].printed) for id in ("eq-6", "eq-7"))
        return table(lambda p, n: 0 if p < self.level else earlier(p, n) if n > 1 else last(p), self.below, self.ages)

    def _age_law(self, mending: str, start: str = "below zero") -> Array:
        """P(T_0 = -n) by position and n, for a reader of Eqs. (5) to (7)."""
        at_once = np.tile(np.eye(len(self.ages))[0], (len(self.below), 1))
        if mending == "none" or self.level > 0 or (self.level == 0 and start == "below zero"):
            return at_once
        if mending == "delay":
            last, earlier = self.model["eq-6-mirrored"], self.model["eq-7-mirrored"]
            law = table(
                lambda p, n: 0 if p < self.level else earlier(p, n) if n > 1 else last(p), self.below, self.ages
            )
        else:
            law, mass = self._printed, self._printed.sum(axis=1, keepdims=True)
            law = {
                "as printed": law,
                "divided by rho": law / self.rates[:, None],
                "scaled to one": law / mass,
                "rest at once": law + (1 - mass) * at_once,
                "first term only": law * at_once,
            }[mending]
        return np.where((self._later > -self.level)[:, None], at_once, law)

    @cached_property
    def _true_ages(self) -> Array:
        return np.column_stack([self._at_once, self._by_age.sum(axis=2)])

    def _independent(self, i: int, arrivals: Array) -> Array:
        """Eq. (8) as printed, with the true marginal laws, times the square of rho."""
        site, law = sites(self.tables.instance)[i], self._times(i)
        gap = np.arange(-1, law.shape[1] - 1)[None, :] - arrivals[:, None]
        costs = np.where(gap > 0, float(site.holding_cost) * gap, -float(site.backlog_cost) * gap)
        return ((self._true_ages @ costs) * law).sum(axis=1)

    def costs(self, way: Way, system: Instance, i: int, rates: Sequence[Array], stationary: bool) -> list[Array]:
        """The cost by position. `rates` are more candidates for rho.

        Forms that agree for a `stationary` law differ for any other, so each is given, always in one order.
        """
        first, own = system.warehouse.lead_time + 1, sites(system)[i].lead_time
        given = self.tables.given(i, own, range(first, first + len(self.ages)))
        at_once, kind = given[0, self._later], way.waiting[0] if way.waiting else ""
        independent = way.independent == "everywhere"
        if kind == "numbering" and i:
            is_slow = not stationary and system != self.tables.instance  # each such system needs tables of its own
            return [] if independent or is_slow else [table(self._mirrored(system)["eq-8"], [i], self.below)[0]]
        if kind not in ("", "eq-13", "numbering"):
            later = self._later * (way.waiting[-1] != "none" or kind == "none")
            return [(self._weights(*way.waiting[:2]) * given[:, later].T).sum(axis=1)]
        if self.level >= 0:
            return [at_once]
        divisors = [self.rates] if stationary and not rates else [self.rates, self._mass, *rates]
        if kind == "eq-13" and independent:
            later = np.pad(self._by_age.sum(axis=1), ((0, 0), (0, len(self.tables.later) + self.level)))
            later[np.arange(len(later)), self._later] += self._at_once
            return [((self._true_ages @ given) * later).sum(axis=1) / rate**2 for rate in divisors]
        if kind == "eq-13":
            flow = self._at_once * at_once + (self._by_age * given[1:, : -self.level]).sum(axis=(1, 2))
            return [flow / rate for rate in divisors]
        if independent and i:
            flow = self._independent(i, own + first + np.arange(len(self.ages)))
            return [flow / rate**2 for rate in divisors]
        followed, counted = self._extras(i)
        forms = [at_once + followed / rate for rate in divisors]
        if len(divisors) > 1:
            forms += [at_once + counted / rate for rate in divisors]
            forms += [(at_once * self._mass + followed) / rate for rate in divisors]
        return forms


@lru_cache(maxsize=64)
def tables_for(instance: Instance, positions: range) -> Tables:
    return Tables(instance, positions)


@lru_cache(maxsize=128)
def waiting_for(tables: Tables, law: tuple[float, ...]) -> Waiting:
    return Waiting(tables, law)


def is_small(instance: Instance) -> bool:
    """The cases for which the corpus says which readings of the position scheme they hunt."""
    active = [site for site in sites(instance) if site.demand_rate]
    return len(instance.warehouse.states) <= 12 and all(
        Fraction(1, 5) <= site.demand_rate <= 6 and abs(site.level) <= 20 for site in active
    )


@lru_cache(maxsize=1024)
def effort(instance: Instance) -> float:
    """About how many terms these tables add up for one law."""
    warehouse, active = instance.warehouse, [site for site in sites(instance) if site.demand_rate]
    own, *theirs = (float(min(horizon(site, instance, CUT_BITS), 10**9)) for site in active)
    waits = max(-warehouse.level, 0)
    later = cut(warehouse.demand_rate, CUT_BITS) + waits
    above = own * later * max(warehouse.states[-1], 0) ** 2 / 2
    below = later * (own * waits**3 + bool(waits) * sum(theirs))
    return above + below + sum(own * site.level**2 + later**2 for site in active)


def is_quick(instance: Instance) -> bool:
    """Whether they take no more than about a second."""
    return (is_small(instance) and len(instance.retailers) <= 10) or effort(instance) < 2_000_000
