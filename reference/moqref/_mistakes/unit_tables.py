"""The tables from which a unit's cost Pi_i at a retailer is put together, rightly or wrongly.

The formula records give the laws of T_0 and R_0, and a unit's cost given its delay and R_0. Most wrong readings only
combine these wrongly, so many readings share one set of tables. Series are cut without a bound on the rest, which is
safe because no digit of a prediction is ever shown.

R_0 is the number of demands that came after a unit's demand, as in Eq. (9). rho(p) is the mean number of units per
period that the warehouse orders at position p.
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

BITS = 84  # the working precision: the 53 bits of a float64, and some to spare for cancellation
CUT_BITS = 46  # a series ends where about 2^-46 = 1e-14 of probability is left, far below a check's default tolerance

# The limits of a small instance. The flags of the released corpus depend on them.
_SMALL_DEMAND_CUT = 50
_SMALL_STATES = 12
_SMALL_LEVEL = 20
_SMALL_LOWEST_RATE = Fraction(1, 5)
_SMALL_HIGHEST_RATE = 6

# Within these limits, the tables take about a second at most.
_QUICK_RETAILERS = 10
_QUICK_TERMS = 2_000_000

_LONGEST_HORIZON = 10**9  # keeps an estimate of the effort within a float, however small the demand is

Law = tuple[float, ...]  # a stationary law by state, as a tuple so that it can be the key of a cache
Method = TypeVar("Method", bound=Callable[..., Any])
_NOT_CACHED = object()


def cached_method(method: Method) -> Method:
    """Return `method` with its results cached by its positional arguments.

    Unlike with functools.cache, the results are stored on the first argument, and so are freed together with it.
    """

    @wraps(method)
    def cached(self: Any, *arguments: Any) -> Any:
        """Return the wrapped method's result for these `arguments`, computing it only once for each `self`."""
        results = self.__dict__.setdefault("_cached_results", {})
        key = (method, *arguments)
        result = results.get(key, _NOT_CACHED)
        if result is _NOT_CACHED:
            result = method(self, *arguments)
            results[key] = result
        return result

    return cached  # type: ignore[return-value]


def tabulate(function: Callable[..., Any], *axes: Iterable[int]) -> Array:
    """Return the values of `function` as an array of floats. Each of the `axes` lists the values of one argument."""
    axis_values = [list(axis) for axis in axes]
    values = [float(function(*arguments)) for arguments in product(*axis_values)]
    return np.array(values).reshape([len(axis) for axis in axis_values])


def model_with(instance: Instance, law: Law, replacements: Any = None) -> CompiledModel:
    """Return the formulas compiled for `instance` in interval arithmetic, with `law` taken as the stationary law.

    `law` may be empty if no formula that is used needs it. `replacements` maps formula ids to other expressions. The
    result gives a function for each formula's id. For example, result["eq-3"](p) is V(p) of Eq. (3).
    """
    return CompiledModel(instance, balls(), list(map(arb, law)), replacements)


def _stack_by_retailer(instance: Instance, costs_of: Callable[[int], Array]) -> Array:
    """Return the arrays `costs_of(i)` of the retailers i = 1 to N, stacked along a new last axis.

    A retailer without demand gets zeros. A single installation has the one entry `costs_of(0)` on that axis.
    """
    indices = range(1, len(instance.retailers) + 1) if instance.retailers else [0]
    columns = [costs_of(i) if sites(instance)[i].demand_rate else 0 for i in indices]
    return np.stack(np.broadcast_arrays(*columns), axis=-1)


class Tables:
    """The tables for the retailers' costs Pi_i of one instance that do not depend on the stationary law.

    They hold the joint law of T_0 and R_0, and a unit's cost given its delay and R_0. They serve to predict the values
    of a mistaken program, whose `steps` say which parts of the computation it does wrongly, and how. `positions` are
    the values of P_0 that they cover, `r0_values` those of R_0, and `periods` is the number of values of T_0. Where a
    method takes a `system`, that is the instance as a program sees it, perhaps with wrong lead times.
    """

    def __init__(self, instance: Instance, positions: range) -> None:
        """Choose where the laws of T_0 and R_0 are cut. Each table is only computed when it is first needed."""
        warehouse = instance.warehouse
        self.instance = instance
        self.positions = positions
        self.model = model_with(instance, ())
        # T_0 must reach past the lead time, even if a program takes that to be one period longer.
        self.periods = max(horizon(warehouse, instance, CUT_BITS), warehouse.lead_time + 3)
        largest_r0 = max(warehouse.demand.cut(CUT_BITS), -positions[0], -warehouse.level)
        self.r0_values = range(largest_r0 + 1)

    @cached_method
    def _binomial_split(self, i: int) -> Array:
        """Return the matrix of P(R_i = r_i | R_0 = r_0) of Eq. (9) for retailer `i`, indexed by [r_0, r_i]."""

        def probability(r0: int, ri: int) -> Any:
            """Return the probability, by Eq. (9), that `ri` of `r0` demands at the warehouse are retailer i's."""
            return self.model["eq-9"](i, ri, r0) if ri <= r0 else 0

        return tabulate(probability, self.r0_values, self.r0_values)

    @cached_method
    def _costs_given_arrival(self, i: int, arrival: int) -> Array:
        """Return, for each R_0, the mean holding and backlog cost of a unit at retailer `i`.

        The unit arrives `arrival` = L_i + delay periods after the retailer has ordered it.
        """
        retailer = sites(self.instance)[i]
        retailer_positions = range(retailer.level + 1)
        periods_held = tabulate(self.model["periods-in-stock"], [i], [arrival], retailer_positions)[0, 0]
        periods_short = tabulate(self.model["periods-backordered"], [i], [arrival], retailer_positions)[0, 0]
        costs = float(retailer.holding_cost) * periods_held + float(retailer.backlog_cost) * periods_short
        # P_i = S_i - R_i, and by Eq. (14) all the positions <= 0 cost the same.
        position_by_ri = np.maximum(retailer.level - np.array(self.r0_values), 0)
        return self._binomial_split(i) @ costs[position_by_ri]

    @cached_method
    def conditional_costs(self, system: Instance, i: int, delays: range) -> Array:
        """Return a unit's mean cost at retailer `i` by Eqs. (9), (13) and (14), indexed by [delay, R_0].

        i = 0 stands for a single installation, whose cost is its backlog cost times the delay.
        """
        if i == 0:
            return float(system.warehouse.backlog_cost) * np.outer(delays, np.ones(len(self.r0_values)))
        lead_time = sites(system)[i].lead_time
        return np.array([self._costs_given_arrival(i, lead_time + delay) for delay in delays])

    @cached_method
    def customer_not_come(self, i: int) -> Array:
        """Return the probability that a unit's customer has not come to retailer `i` within t periods, by [R_0, t].

        That is P(R_i + D_i^t < S_i | R_0), where D_i^t is the retailer's demand in t further periods.
        """
        retailer = sites(self.instance)[i]
        periods = range(self.periods + horizon(retailer, self.instance, CUT_BITS))

        def probability(ri: int, t: int) -> Any:
            """Return P(`ri` + D_i^t < S_i), where D_i^t is retailer i's demand in `t` periods."""
            return self.model["demand-head"](i, t, retailer.level - ri)

        return self._binomial_split(i) @ tabulate(probability, self.r0_values, periods)

    @cached_property
    def joint_law(self) -> Array:
        """Return P(T_0 = t, R_0 = r | P_0 = p) of Eq. (10) for the positions p > 0, indexed by [p, t, r]."""
        positive = [position for position in self.positions if position > 0]
        return tabulate(self.model["eq-10"], positive, self.r0_values, range(self.periods)).transpose(0, 2, 1)

    @cached_method
    def positive_costs(self, steps: Steps, system: Instance) -> Array:
        """Return Pi_i at the positions > 0 as a program with these `steps` computes it, by [position, retailer]."""
        if steps.positive_cost:
            return _stack_by_retailer(system, partial(steps.positive_cost, self, system))
        lead_time = max(system.warehouse.lead_time, 0)
        system = with_warehouse(system, lead_time=lead_time)
        time_law = self.joint_law.sum(axis=2)
        joint_law = steps.joint_law(self.joint_law)
        delay_by_t0 = np.maximum(lead_time - np.arange(self.periods), 0)
        conditional_costs = steps.conditional_costs or Tables.conditional_costs

        def mean_costs(i: int) -> Array:
            """Return Pi_i for retailer `i` at each position > 0: a unit's cost, averaged as the given steps say."""
            costs_by_delay = conditional_costs(self, system, i, range(lead_time + 1))
            return steps.averaging(time_law, joint_law, costs_by_delay[delay_by_t0])

        return _stack_by_retailer(system, mean_costs)

    @cached_method
    def nonpositive(self, law: Law) -> "NonpositiveTables":
        """Return the further tables that the positions <= 0 need, with `law` taken as the stationary law."""
        return NonpositiveTables(self, law)


class NonpositiveUnit(NamedTuple):
    """All that is needed to compute Pi_i, a unit's cost at retailer `i`, at the positions <= 0.

    `system` is the instance as a mistaken program sees it, and `steps` say which parts of the computation that program
    does wrongly. `conditional_costs` is the unit's cost by [delay, R_0], for the `delays` L_0 + 1, L_0 + 2 and so on.
    `rate_candidates` are the arrays that the program may take as rho(p), the units ordered per period at each position.
    `has_true_law` says that its stationary law is right.
    """

    tables: "NonpositiveTables"
    steps: Steps
    system: Instance
    i: int
    delays: range
    conditional_costs: Array
    rate_candidates: list[Array]
    has_true_law: bool

    @property
    def cost_without_waiting(self) -> Array:
        """Return the unit's cost at each position p <= 0 if T_0 = -1, so that its delay is L_0 + 1 and R_0 = -p."""
        return self.conditional_costs[0, self.tables.r0_without_waiting]


class NonpositiveTables:
    """The tables for the retailers' costs Pi_i at the positions <= 0, under a stationary `law` that need not be right.

    There a demand comes before the warehouse orders its unit: T_0 = -n, where n >= 1 is called the demand's age. The
    demand is said to wait if n > 1. `rates` holds rho(p), the mean number of units ordered per period at position p.
    The tables serve to predict the values of a mistaken program, whose `steps` say which parts of the computation it
    does wrongly, and how. The *candidates* for a value are the results of several plausible ways to compute it.
    """

    def __init__(self, common: Tables, law: Law) -> None:
        """Set up the axes and compute rho. `common` holds the tables that do not depend on the stationary law."""
        self.common = common
        self.instance = common.instance
        self.law = law
        self.model = model_with(self.instance, law)
        self.positions = [position for position in common.positions if position <= 0]
        level = self.instance.warehouse.level
        self._r0_while_waiting = range(-level)  # empty unless S_0 < 0, since only then can a demand wait
        self.ages = range(1, common.periods + 1 if level <= 0 else 2)
        self.r0_without_waiting = -np.array(self.positions, dtype=int)
        self.rates = tabulate(self.model["position-rate"], self.positions)

    @cached_property
    def joint_rates(self) -> Array:
        """Return the mean number of units per period with P_0 = p, T_0 = -n and R_0 = r, indexed by [p, n - 1, r]."""
        rates = np.zeros((len(self.positions), len(self.ages), len(self.common.r0_values)))
        without_waiting = tabulate(self.model["ordered-at-once"], self.positions)
        rates[range(len(rates)), 0, self.r0_without_waiting] = without_waiting
        after_waiting = tabulate(self.model["law-nonpositive"], self.positions, self.ages[1:], self._r0_while_waiting)
        rates[:, 1:, : len(self._r0_while_waiting)] = after_waiting
        return rates

    @cached_property
    def _summed_rates(self) -> Array:
        """Return the units per period at each position, found by adding up their rates over all T_0 and R_0.

        This is sure to equal rho only if `law` is the true stationary law.
        """
        return tabulate(self.model["ordered-with"], self.positions, self.common.r0_values).sum(axis=1)

    @cached_property
    def _still_waiting(self) -> Array:
        """Return the units per period at position p whose demand still waited after t periods, by [p, t, u].

        u is the number of later demands that had come by then.
        """
        return tabulate(self.model["waiting-at"], self.positions, range(len(self.ages)), self._r0_while_waiting)

    @cached_method
    def _waiting_costs(self, i: int) -> list[Array]:
        """Return retailer `i`'s extra backlog cost per period from demands that wait, by position, in two forms.

        The first form follows each demand through the periods that it waits. The second counts the waiting demands
        in each state of the chain. They agree under the true stationary law. i = 0 is a single installation.
        """
        if i == 0:
            customer_has_come = np.ones(len(self._r0_while_waiting))
        else:
            customer_has_come = tabulate(self.model["share-reaches-stock"], [i], self._r0_while_waiting)[0]
        by_following = self._still_waiting.sum(axis=1)
        by_counting = tabulate(self.model["waiting"], self.positions, self._r0_while_waiting)
        backlog_cost = float(sites(self.instance)[i].backlog_cost)
        return [backlog_cost * waiting @ customer_has_come for waiting in (by_following, by_counting)]

    @cached_method
    def retailer_time_rates(self, i: int) -> Array:
        """Return rho(p) P(T_i = t | P_0 = p) for retailer `i` and each t >= -1, indexed by [p, t + 1].

        This is the formula law-ti-nonpositive, arranged so that different stationary laws share its inner sums.
        """
        not_come = self.common.customer_not_come(i)
        rates_by_age = self.joint_rates.sum(axis=2)
        rows = zip(rates_by_age, not_come[self.r0_without_waiting], strict=True)
        # tails[p, t] is rho(p) P(T_i >= t): first for units that are ordered by then, and then for those that are not.
        tails = np.array([np.convolve(by_age, by_period)[: len(by_period)] for by_age, by_period in rows])
        tails[:, : len(self.ages)] += self._still_waiting @ not_come[: len(self._r0_while_waiting), 0]
        return -np.diff(tails, prepend=self._summed_rates[:, None], axis=1)

    def _right_costs(self, unit: NonpositiveUnit) -> list[Array]:
        """Return candidates for Pi_i by position from the right formula: the cost if T_0 = -1, plus that of waiting.

        The formula has several forms, which differ if the stationary law or rho is wrong. In that case each form is
        returned with each candidate for rho, always in the same order. Otherwise there is one candidate.
        """
        without_waiting = unit.cost_without_waiting
        if not self._r0_while_waiting:
            return [without_waiting]
        by_following, by_counting = self._waiting_costs(unit.i)
        candidates = [without_waiting + by_following / rates for rates in unit.rate_candidates]
        if len(unit.rate_candidates) > 1:
            candidates += [without_waiting + by_counting / rates for rates in unit.rate_candidates]
            cost_per_period = without_waiting * self._summed_rates + by_following
            candidates += [cost_per_period / rates for rates in unit.rate_candidates]
        return candidates

    @cached_method
    def costs(self, steps: Steps, system: Instance, reported_rates: tuple[float, ...], has_true_law: bool) -> Array:
        """Return the candidates for Pi_i of a program with these `steps`, indexed by [candidate, position, retailer].

        `system` is the instance as the program sees it. `reported_rates` is the program's rho by position if that is
        wrong, and otherwise empty. `has_true_law` says whether `law` is the right stationary law.
        """
        shortest_delay = system.warehouse.lead_time + 1
        delays = range(shortest_delay, shortest_delay + len(self.ages))
        rate_candidates = [self.rates]
        if self._r0_while_waiting and (reported_rates or not has_true_law):
            rate_candidates.append(self._summed_rates)
            if reported_rates:
                reported = np.array(reported_rates[: len(self.rates)])
                rate_candidates.append(np.where(reported != 0, reported, self.rates))
        costs_of_unit = steps.nonpositive_cost or steps.nonpositive_averaging or self._right_costs

        def candidates(i: int) -> list[Array]:
            """Return the arrays of Pi_i, by position <= 0, that the mistaken program may compute for retailer `i`."""
            conditional_costs = steps.nonpositive_conditional_costs(self.common.conditional_costs(system, i, delays))
            unit = NonpositiveUnit(self, steps, system, i, delays, conditional_costs, rate_candidates, has_true_law)
            return costs_of_unit(unit)

        return _stack_by_retailer(system, candidates)


# Several checks in one process share their tables. The limit trades that against memory.
tables_for = lru_cache(maxsize=64)(Tables)


def is_small(instance: Instance) -> bool:
    """Return whether the instance has few states, low levels and moderate demand at each installation with demand.

    That is at most 12 states, levels within 20 of zero, demand rates from 0.2 to 6, and a total demand per period that
    practically never exceeds 50. Only for such instances do the stored test cases flag which mistakes in computing Pi_i
    they expose.
    """
    warehouse = instance.warehouse
    if warehouse.demand.cut(CUT_BITS) > _SMALL_DEMAND_CUT or len(warehouse.states) > _SMALL_STATES:
        return False
    return all(
        _SMALL_LOWEST_RATE <= site.demand_rate <= _SMALL_HIGHEST_RATE and abs(site.level) <= _SMALL_LEVEL
        for site in sites(instance)
        if site.demand_rate
    )


@lru_cache(maxsize=1024)
def effort(instance: Instance) -> float:
    """Return a rough count of the terms that are added up to tabulate Pi_i for `instance`, under one stationary law."""
    warehouse = instance.warehouse
    sites_with_demand = [site for site in sites(instance) if site.demand_rate]
    horizons = [float(min(horizon(site, instance, CUT_BITS), _LONGEST_HORIZON)) for site in sites_with_demand]
    periods, *retailer_periods = horizons
    most_waiting = max(-warehouse.level, 0)
    largest_r0 = warehouse.demand.cut(CUT_BITS) + most_waiting
    positive_terms = periods * largest_r0 * max(warehouse.states[-1], 0) ** 2 / 2
    nonpositive_terms = largest_r0 * (periods * most_waiting**3 + sum(retailer_periods)) if most_waiting else 0
    conditional_cost_terms = sum(periods * site.level**2 + largest_r0**2 for site in sites_with_demand)
    return positive_terms + nonpositive_terms + conditional_cost_terms


def is_quick(instance: Instance) -> bool:
    """Return whether tabulating the retailers' costs Pi_i for `instance` takes no more than about a second."""
    if is_small(instance) and len(instance.retailers) <= _QUICK_RETAILERS:
        return True
    return effort(instance) < _QUICK_TERMS
