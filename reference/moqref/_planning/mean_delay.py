"""This module finds the levels that are best by the mean-delay approximation, as METRIC would choose them."""

import math
from dataclasses import replace
from fractions import Fraction

import numpy as np
from flint import arb, ctx

from moqref._engines.arithmetic.precision import ball, working_precision
from moqref._engines.arithmetic.undershoot import Floats
from moqref._engines.enclosures.lead_time import site_cost
from moqref._engines.enclosures.mean_delay import extra_demand
from moqref._model.demand import Poisson
from moqref._model.instance import Instance, with_warehouse
from moqref._model.policy import Rule

from .differences import Span
from .float_laws import INPUT_BITS, TINY
from .goal import Goal
from .newsvendor import Newsvendor
from .response import Response, system_at_level
from .screen import cost_scale, floors
from .search import Search

# For the lower bounds, mean backorders are rounded down to k^2 / 16 for a whole k. A finer grid would give tighter
# bounds, and more newsvendor problems to solve.
GRID_DIVISOR = 16
ROUND_DOWN = 1 - 2.0**-48  # this factor more than makes up for the few roundings in a lower bound


class MeanDelayGoal(Goal):
    """The problem of finding the cheapest levels by the mean-delay approximation.

    It replaces the units that the warehouse owes a retailer by extra Poisson demand with the same mean. More demand
    cannot lower a retailer's least cost, so the bound on higher levels S_0 holds here too. Nothing else that is known
    of the true cost does. A rule is the warehouse's ordering rule at one S_0. `cost_scale` is the largest holding or
    backlog cost.
    """

    def has_fractions(self, lowest: int) -> bool:
        """Return False, since costs that involve Poisson demand are not exact fractions."""
        return False

    def _level_from_which_cost_rises(self) -> None:
        """Return None, since no S_0 is known from which on the approximate cost rises."""
        return None

    def _warehouse_lower_bounds(self, levels: range, holding: int, backlog: int) -> Floats:
        """Return lower bounds on the warehouse's mean stock, or on its mean backorders, for each S_0 in `levels`.

        They are those on its cost as a single installation, whose costs (`holding`, `backlog`) are (1, 0) or (0, 1).
        """
        alone = replace(self.instance, retailers=())
        alone = with_warehouse(alone, holding_cost=Fraction(holding), backlog_cost=Fraction(backlog))
        return floors(alone, levels)[:, 0]

    def lower_bounds(self, levels: range) -> Floats:
        """Return a column of lower bounds on the approximate cost, one for each S_0, in units of `cost_scale`.

        Each is the warehouse's holding cost, plus the retailers' least cost when the warehouse's mean backorders are
        rounded down to a grid.
        """
        scale = cost_scale(self.instance)
        backorders = self._warehouse_lower_bounds(levels, holding=0, backlog=1)
        grid_points = [math.isqrt(int(GRID_DIVISOR * mean)) for mean in backorders]
        with working_precision(INPUT_BITS):
            cost_at_point = {}
            for point in set(grid_points):
                _, cost = self._solve_retailers(arb(point**2) / GRID_DIVISOR)
                cost_at_point[point] = float((cost / ball(scale)).lower())
        retailer_costs = np.array([cost_at_point[point] for point in grid_points])
        on_hand = self._warehouse_lower_bounds(levels, holding=1, backlog=0)
        total = float(self.warehouse.holding_cost / scale) * on_hand + retailer_costs
        return np.maximum(total * ROUND_DOWN - TINY, 0)[:, None]

    def differences(self, leader: Response, rules: list[Rule], bits: int, closely: bool = False) -> dict[Rule, Span]:
        """Return an empty dict, since the direct bounds on the difference of two costs hold only for the true cost."""
        return {}

    def _solve_retailers(self, backorders: arb) -> tuple[tuple[range, ...], arb]:
        """Return the candidates for each retailer's best level, and the retailers' least approximate cost in all.

        `backorders` are the warehouse's mean backorders.
        """
        choices = []
        total = arb(0)
        for retailer in self.instance.retailers:
            mean_owed = backorders * ball(retailer.demand_rate / self.warehouse.demand_rate)
            reach = Poisson(Fraction(math.ceil(float(mean_owed)))).cut(ctx.prec / 2)
            extra_pmf = extra_demand(mean_owed, reach + 1)
            candidates, cost = Newsvendor(retailer, extra_pmf, 1 - sum(extra_pmf)).solve(mean_owed)
            choices.append(candidates)
            total += cost
        return tuple(choices), total

    def best_response(self, rule: Rule, exactly: bool = False) -> Response:
        """Return the retailers' best levels and the least approximate cost under the `rule`. `exactly` is ignored."""
        measures = system_at_level(self.instance, rule.level).warehouse_measures
        _, backorders, _ = measures
        choices, retailers_cost = self._solve_retailers(backorders)
        return Response(rule, choices, site_cost(self.warehouse, measures) + retailers_cost)


def mean_delay_levels(instance: Instance) -> Instance:
    """Return the instance at the levels that are best by the mean-delay approximation, over S_0 >= -M+1.

    That approximation replaces the units that the warehouse owes a retailer by Poisson demand with the same mean.
    """
    goal = MeanDelayGoal(instance)
    cheapest, _ = Search.from_level(goal, 1 - instance.warehouse.moq).rank(runner_up=False)
    return goal.instance_at(cheapest.best.rule, cheapest.best.levels(accept_ties=True))
