"""What each name in a formula means for one instance. A name is given by the instance, or defined by a record.

A record has an id, such as `law-b0`, and defines one named quantity, such as `owed`. Other records use that name, and
`IDS` leads from it back to the id. The namespace `n` holds every symbol and quantity under its printed name.
"""

import math
from collections.abc import Callable
from functools import cached_property
from typing import Any

import mpmath

from moqref._model.demand import Poisson
from moqref._model.instance import Instance, sites
from moqref._model.measures import Measure
from moqref._model.policy import POLICIES
from moqref_derivations import FORMULAS
from moqref_derivations import notation as n
from moqref_derivations.machinery.record import IDS

from .expressions import Bindings, Number, Walker
from .stationary import solve_equation_1


class Kernel:
    """The formula records of one instance, at so many bits of precision. The instance must have all its levels.

    `kernel.record("lead-time-cost")` is the total cost, and `kernel.record("demand", 0, 1, 3)` is the probability that
    the warehouse has a demand of 3 in one period. Installation 0 is the warehouse, and 1 to N are the retailers. A
    record is a SymPy formula with an id. The levels are the base stocks, and any order-up-to level.
    """

    def __init__(self, instance: Instance, bits: int) -> None:
        """Set up mpmath with so many bits, and the values that the instance gives. No record is worked out yet."""
        self.instance = instance
        self.warehouse = instance.warehouse
        self.sites = sites(instance)
        self.mp = mpmath.MPContext()  # a context of its own, so that the caller's precision stays as it is
        self.mp.prec = bits
        self.parameters = self._parameters()
        self.given = self._given_quantities()
        # The records `demand`, `demand-tail` and `shortfall` are Poisson's. Another law puts its own in their place.
        self.under_law = dict(zip(Poisson.own_records, self.warehouse.demand.records, strict=True))
        self.known: dict[tuple[str, tuple[int, ...]], Number] = {}

    def measure(self, measure: Measure, site: int) -> Number:
        """Return a measure, such as the fill rate, at installation `site`. One like the total cost ignores `site`."""
        if measure.of == "site":
            return self.record(measure.record, site)
        return self.record(measure.record)

    def record(self, id: str, *arguments: int) -> Number:
        """Return the value of the record `id` at these arguments. Each value is worked out once, and then kept.

        A record can have several forms. Its `expression` is the `computed` form if it has one, else the `corrected`
        form, and else the form that the paper `printed`.
        """
        if (id, arguments) not in self.known:
            formula = FORMULAS[self.under_law.get(id, id)]
            bindings = {**self.parameters, **dict(zip(formula.symbols, arguments, strict=True))}
            walker = Walker(self.mp, self.quantity, formula.tails)
            self.known[id, arguments] = walker.value(formula.expression, bindings)
        return self.known[id, arguments]

    def quantity(self, name: Any, *arguments: int) -> Number:
        """Return the value of a named quantity, such as `rate` or `on_hand`, from the instance or from its record."""
        if name in self.given:
            return self.given[name](*arguments)
        return self.record(IDS[name], *arguments)

    @cached_property
    def stationary_law(self) -> dict[int, Number]:
        """Return α: for each state, the long-run probability that the position after ordering is that state."""
        states = range(self.warehouse.level, self.record("top") + 1)
        matrix = [[self.record("transition-matrix", a, b) for b in states] for a in states]
        return dict(zip(states, solve_equation_1(matrix, self.mp), strict=True))

    def _parameters(self) -> Bindings:
        """Return the values of the symbols that stand for the instance's parameters: M, N, S_0 and so on."""
        warehouse = self.warehouse
        is_refined = POLICIES[warehouse.policy].is_refined
        return {
            n.M: warehouse.moq,
            n.N: len(self.instance.retailers),
            n.S_0: warehouse.level,
            n.L_0: warehouse.lead_time,
            n.h_0: warehouse.holding_cost,
            n.b_0: warehouse.backlog_cost,
            n.refined: int(is_refined),
            # The record `reset` works out R. It must not be given `warehouse.reset`, which the fast path uses.
            n.order_up_to: warehouse.level if warehouse.order_up_to is None else warehouse.order_up_to,
        }

    def _given_quantities(self) -> dict[Any, Callable[..., Number]]:
        """Return, by quantity, a function for each that no record defines, such as `rate(i)` for λ_i, or α_y."""
        law = self.warehouse.demand
        probabilities = dict(enumerate(law.probabilities))
        return {
            # The parameters of the installations
            n.rate: lambda i: self.sites[i].demand_rate,
            n.lead_time: lambda i: self.sites[i].lead_time,
            n.holding_cost: lambda i: self.sites[i].holding_cost,
            n.backlog_cost: lambda i: self.sites[i].backlog_cost,
            n.base_stock: lambda i: self.sites[i].level,
            # The parameters of the law of demand
            n.variance_to_mean: lambda i: self.sites[i].demand.variance_to_mean,
            n.largest_demand: lambda: law.most or 0,
            n.table_entry: lambda d: probabilities.get(d, 0),
            # The solution of Eq. (1)
            n.stationary: lambda y: self.stationary_law.get(y, 0),
            # Where series end. `cut` gives a demand above which about 2^-bits of probability is left. The total cost
            # needs `tail_cut` only under the negative binomial, and never `horizon`.
            n.demand_cut: lambda t: law.over(t).cut(self.mp.prec),
            n.tail_cut: self._tail_cut,
            n.horizon: self._horizon,
        }

    def _tail_cut(self, site: int, periods: int, k: int) -> int:
        """Return where to end the series for P(D ≥ k), for the demand D of a site over so many periods.

        The terms that are left out add up to about 2^-bits times the sum, however small the sum is.
        """
        law = self.sites[site].demand.over(periods)
        bits_below_one = -law.log_tail(k) / math.log(2)
        return max(law.cut(self.mp.prec + bits_below_one), k)

    def _horizon(self, site: int) -> int:
        """Return where to end a series over the periods t that a unit at this site waits for its demand.

        A unit waits for at most |S_i| + 1 demands, and at the warehouse for at most as many as the highest position.
        The series ends when so few demands have become less likely than 2^-bits. If S_0 < 0, a retailer's unit can
        also wait for the warehouse, so its series is at least as long as the warehouse's.
        """
        demands = abs(self.sites[site].level) + 1
        if site == 0:
            demands = max(demands, self.record("top") + 1)
        periods = 1
        while self.mp.convert(self.record("demand-head", site, periods, demands)) > self.mp.eps:
            periods += 1 + periods // 8
        if site > 0 and self.warehouse.level < 0:
            return max(periods, self._horizon(0))
        return periods
