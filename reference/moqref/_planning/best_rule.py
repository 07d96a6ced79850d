"""This module bounds the least cost of any warehouse rule that respects the MOQ, with the retailers' levels fixed.

A period then costs G(Y), and a rule takes X to Y = X or to some Y >= X + M. For any bounded v on the integers let
w(y) = G(y) + E v(y - D). If w(y) - v(x) >= g for every such step, then summing over the periods shows that no rule,
whatever it remembers, has a long-run mean cost below g. And a rule costs at most the largest w(y) - v(x) of its own
steps. Policy iteration proposes v, with float64 for the linear systems; only these two bounds, in Arb, are trusted.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import reduce
from itertools import accumulate, groupby
from typing import Any

import numpy as np
from flint import arb, arb_poly, ctx

from moqref._engines.arithmetic.distribution import tabulated
from moqref._engines.arithmetic.numbers import BALLS
from moqref._engines.arithmetic.precision import NeedsMorePrecision, ball, up_to
from moqref._engines.arithmetic.undershoot import Floats, float_work
from moqref._model import limits
from moqref._model.errors import InputError, PrecisionError
from moqref._model.instance import Instance, site_field
from moqref._results.documents import Document
from moqref._running.progress import track

from .by_position import retailer_costs, warehouse_costs
from .newsvendor import least_cost_without_delay
from .response import cost_rises_from

MAX_IMPROVEMENTS = 200  # this only stops a policy iteration that would never settle
GROWTH_DEVIATIONS = 8  # the limit on a window allows for growth by so many standard deviations of the lead-time demand


@dataclass(frozen=True)
class BestRule:
    """No ordering rule costs less than `lower`, and the one that `steps` describes costs at most `upper`."""

    lower: arb
    upper: arb
    steps: list[Document]


def _reachable(start: int, successors: Sequence[Iterable[int]]) -> list[int]:
    """Return the states of a directed graph that can be reached from `start`, nearest first, beginning with `start`."""
    seen = {start}
    queue = [start]
    for state in queue:
        unseen = set(successors[state]) - seen
        queue += unseen
        seen |= unseen
    return queue


def _closed_classes(successors: list[set[int]]) -> list[tuple[set[int], set[int]]]:
    """Return a pair for each closed communicating class of a directed graph: its states, and all that can reach it."""
    predecessors: list[list[int]] = [[] for _ in successors]
    for state, targets in enumerate(successors):
        for target in targets:
            predecessors[target].append(state)
    classes = []
    remaining = set(range(len(successors)))
    while remaining:
        # Move on to a state that cannot return, until all that lies ahead of the present state can return to it.
        cannot_return = list(remaining)
        while cannot_return:
            ahead = _reachable(cannot_return[-1], successors)
            behind = set(_reachable(cannot_return[-1], predecessors))
            cannot_return = [state for state in ahead if state not in behind]
        classes.append((set(ahead), behind))
        remaining -= behind
    return classes


def _suffix_minima(values: list[Any]) -> list[Any]:
    """Return the list whose entry k is min(values[k:])."""
    return list(accumulate(values[::-1], min))[::-1]


class Window:
    """The warehouse's ordering problem as a Markov decision process on a finite window of positions, numbered from 0.

    A rule is a list whose entry x is the position Y after ordering at X = x. It orders at 0, and from below the window
    up to the same Y. G(y), in `costs`, is a period's mean cost at Y = y, with the retailers' levels fixed. v is a
    relative value function of X, with v(0) = 0, that keeps its value at the nearer end outside the window. With D one
    period's demand, w(y) = G(y) + E v(y - D). X is the position before ordering. An order is allowed only if it is at
    least M.
    """

    def __init__(self, instance: Instance, positions: range) -> None:
        """Tabulate G and the law of demand for the window of these `positions`."""
        self.instance = instance
        self.positions = positions
        self.size = len(positions)
        warehouse = instance.warehouse
        wider = range(positions.start, max(positions.stop, cost_rises_from(instance)) + 1)
        by_retailer = [retailer_costs(warehouse, retailer, retailer.level, wider) for retailer in instance.retailers]
        self.costs = [sum(costs, arb(0)) for costs in zip(warehouse_costs(warehouse, wider), *by_retailer, strict=True)]
        # The entry just past the window stands for all higher positions. Past the `wider` ones, G rises.
        self.costs[self.size :] = [reduce(arb.min, self.costs[self.size :])]
        reach = min(warehouse.demand.cut(ctx.prec), self.size)
        demand = tabulated(warehouse.demand, reach + 1)
        self._pmf = demand.pmf[: reach + 1]
        self._any_demand = demand.at_least(1)
        self._past_reach = demand.at_least(reach + 1)
        # A demand that exceeds the window's size leads below it, where v is zero, so then nothing is dropped.
        self._dropped = arb(0) if reach == self.size else self._past_reach

    def _values_after_order(self, v: list[arb]) -> list[arb]:
        """Return w(y) = G(y) + E v(y - D) at each index y of `v`, where v is zero below the window."""
        tail = up_to(self._dropped * max(value.abs_upper() for value in v))
        means = BALLS.coefficients(arb_poly(v) * arb_poly(self._pmf), len(v))
        return [cost + mean + tail for cost, mean in zip(self.costs, means, strict=False)]

    def _inverse_of_equations(self, rule: list[int]) -> Floats:
        """Return the float64 inverse of the matrix of the equations v(x) + g = w(rule[x]), where g is the mean cost.

        The unknowns are g and then P(D > 0) v(x) for x >= 1, and the equation of an x that orders is multiplied by
        P(D > 0). This scaling suits any demand rate.
        """
        jumps = np.array([float(probability / self._any_demand) for probability in self._pmf[1:]])
        any_demand = float(self._any_demand)
        matrix = np.eye(self.size)
        for x, y in enumerate(rule):
            weight = 1 if y == x else any_demand
            to_lower_positions = jumps[:y][::-1]
            matrix[x, y - len(to_lower_positions) : y] -= weight * to_lower_positions
            matrix[x, y] -= 1 - weight
            matrix[x, 0] = weight  # v(0) is zero, so its column is g's
        try:
            return np.asarray(np.linalg.inv(matrix), float)
        except np.linalg.LinAlgError:
            raise PrecisionError(f"{self.instance.source}: best_rule: a rule's equations are singular") from None

    @float_work()
    def values(self, rule: list[int]) -> list[arb]:
        """Return an approximate solution v of v(x) + g = w(rule[x]), where g is the `rule`'s long-run mean cost.

        It is refined until the residual is below the working precision, or no longer halves.
        """
        inverse = self._inverse_of_equations(rule)
        v = [arb(0)] * self.size
        mean_cost = arb(0)
        previous_norm = arb.pos_inf()
        while True:
            w = self._values_after_order(v)
            residual = []
            for x, y in enumerate(rule):
                weight = 1 if y == x else self._any_demand
                residual.append(((w[y] - v[x] - mean_cost) * weight).mid())
            norm = max(value.abs_upper() for value in residual)
            if not (mean_cost * arb(2) ** -ctx.prec < norm < previous_norm / 2):
                return v
            correction = inverse @ np.array([float(value / norm) for value in residual])
            mean_cost = (mean_cost + norm * float(correction[0])).mid()
            scale = norm / self._any_demand
            v[1:] = [(old + scale * float(step)).mid() for old, step in zip(v[1:], correction[1:], strict=True)]
            previous_norm = norm

    def _greedy_rule(self, w: list[arb]) -> list[int]:
        """Return the rule that takes each x to the allowed y with the least w(y): y = x or y >= x + M.

        It always orders at x = 0. Of equal values it takes the lowest y.
        """
        moq = self.instance.warehouse.moq
        options = [(value.mid(), y) for y, value in enumerate(w)]
        best_from = _suffix_minima(options)
        chosen = [best_from[moq]]
        for x in range(1, len(w)):
            can_order = x + moq < len(w)
            chosen.append(min(options[x], best_from[x + moq]) if can_order else options[x])
        return [y for _, y in chosen]

    def improve(self, rule: list[int], tolerance: arb) -> tuple[list[int], list[arb]]:
        """Improve the `rule` by policy iteration until no change gains over `tolerance`. Return it and its v."""
        for _ in track(range(MAX_IMPROVEMENTS), "best rule"):
            v = self.values(rule)
            w = self._values_after_order(v)
            # If v were exact, each of these would be the rule's mean cost.
            mean_costs = [w[y] - v[x] for x, y in enumerate(rule)]
            spread = max(cost.upper() for cost in mean_costs) - min(cost.lower() for cost in mean_costs)
            if not spread < tolerance / 4:
                raise NeedsMorePrecision("best_rule")
            greedy = self._greedy_rule(w)
            better = [new if w[new] < w[old] - tolerance else old for new, old in zip(greedy, rule, strict=True)]
            if better == rule:
                return rule, v
            rule = self._with_one_class(better, rule) if self.instance.warehouse.demand.is_finite else better
        raise PrecisionError(f"{self.instance.source}: best_rule: policy iteration did not settle")

    def _with_one_class(self, rule: list[int], old_rule: list[int]) -> list[int]:
        """Return the improved `rule`, changed if need be so that its chain has only one closed class.

        Under bounded demand, an improved rule can have several closed classes, and then no v. A class in which the
        `old_rule` was changed costs less than it did. So keep such a class, and lead to it from wherever nothing does.
        """
        demands = [units for units, probability in enumerate(self._pmf) if not probability.is_zero()]
        if self._past_reach > 0:
            demands.append(self.size)
        classes = _closed_classes([{max(y - units, 0) for units in demands} for y in rule])
        if len(classes) == 1:
            return rule
        changed = [(states, sources) for states, sources in classes if any(rule[x] != old_rule[x] for x in states)]
        kept_class, leads_to_class = changed[0] if changed else classes[0]
        highest_target = max(rule[x] for x in kept_class if rule[x] != x)
        moq = self.instance.warehouse.moq
        repaired = []
        for x, y in enumerate(rule):
            if x in leads_to_class:
                repaired.append(y)
            elif x + moq <= highest_target:
                repaired.append(highest_target)
            else:
                repaired.append(x)
        return repaired

    def _least_cost_below(self) -> arb:
        """Return a lower bound on G(y) for all positions y below the window.

        A site's backorders are at least minus its mean net inventory, and a delay cannot lower a retailer's least cost.
        """
        warehouse = self.instance.warehouse
        owed = warehouse.lead_demand - (self.positions.start - 1)
        retailer_bounds = []
        for retailer in self.instance.retailers:
            shortage = owed * retailer.demand_rate / warehouse.demand_rate + retailer.lead_demand - retailer.level
            retailer_bounds.append(ball(retailer.backlog_cost * shortage).max(least_cost_without_delay(retailer)))
        return ball(warehouse.backlog_cost * owed) + sum(retailer_bounds)

    def bounds(self, rule: list[int], v: list[arb]) -> tuple[arb, arb, arb, arb]:
        """Return the four bounds (below, inside, above, upper) that the values `v` prove.

        The first three are lower bounds on w(y) - v(x) over the allowed steps from x to y: those that start below the
        window, those inside it, and those that end above it. No rule costs less than the least of them. `upper` is the
        largest w(y) - v(x) of the `rule`'s own steps, and bounds its cost from above.
        """
        moq = self.instance.warehouse.moq
        w = self._values_after_order(v)
        least_w = [value.lower() for value in w]
        least_w_from = _suffix_minima(least_w)
        bounds_by_position = []
        for x in range(self.size):
            can_order = x + moq < self.size
            best_step = min(least_w[x], least_w_from[x + moq]) if can_order else least_w[x]
            bounds_by_position.append((best_step - v[x]).lower())
        inside = min(bounds_by_position)
        below = min(least_w_from[0], self._least_cost_below().lower())
        # Above the window G is no less than its least value there. And v(x) is no less than its least value from x on,
        # which rises with x. So the first position above the window gives a bound for all.
        least_v_from = _suffix_minima([*v, v[-1]])
        least_v = least_v_from[0]
        above = self._values_after_order([value - least_v for value in least_v_from])[-1] + least_v - max(v)
        upper = max((w[y] - v[x]).upper() for x, y in enumerate(rule))
        return below, inside, above.lower(), upper


def describe_rule(rule: list[int], positions: range, moq: int) -> list[Document]:
    """Return the `rule` as runs of positions X that order the same "quantity", or up to the same "order_up_to" level.

    The rule takes positions[x] to positions[rule[x]]. Each run is a dict that also has the "lowest" and "highest" X.
    The first run has None as its lowest X, and the last as its highest.
    """

    def action(x: int) -> tuple[int | None, int | None]:
        """Return what the rule does at the position with index `x`: (quantity, None) or (None, order-up-to level).

        The quantity is 0 or M.
        """
        if rule[x] == x:
            return 0, None
        # An order of M counts as one up to a level if it reaches the same level as the order from one position lower.
        if rule[x] == x + moq and x > 0 and rule[x] != rule[x - 1]:
            return moq, None
        return None, positions[rule[x]]

    runs = []
    for (quantity, level), indices in groupby(range(len(rule)), action):
        run = [positions[x] for x in indices]
        runs.append({"lowest": run[0], "highest": run[-1], "quantity": quantity, "order_up_to": level})
    runs[0]["lowest"] = None
    runs[-1]["highest"] = None
    return runs


def _first_padding(moq: int) -> int:
    """Return how many spare positions the first window of the search for the best rule has at each end.

    The window is the finite range of inventory positions on which the cheapest ordering rule is sought. Any number
    gives valid bounds. More make each try slower, and a second try rarer.
    """
    return 4 + moq // 16


def require_window(instance: Instance) -> None:
    """Raise InputError if the search for the best ordering rule would need a window of too many positions.

    The window is the range of inventory positions on which that search runs policy iteration. The first window has at
    most the policy's M states, M more positions on either side, and some to spare. It may have to grow by a few
    standard deviations of the lead-time demand.
    """
    warehouse = instance.warehouse
    deviation = math.isqrt(int(warehouse.lead_time_demand.variance))
    size = 3 * warehouse.moq + 2 * _first_padding(warehouse.moq) + GROWTH_DEVIATIONS * deviation
    if size > limits.RULE_STATES:
        raise InputError(
            f"{instance.source}: {site_field(instance, 0)}: with this moq and demand, the best rule spans over "
            f"{limits.RULE_STATES} positions, the limit"
        )


def best_rule(instance: Instance, cost: arb, bits: int) -> BestRule:
    """Return the cheapest of all ordering rules that respect the MOQ, with bounds on its cost 2^-`bits` apart.

    The gap is relative to `cost`, the cost of the instance's own rule, from which policy iteration starts. The
    retailers keep the instance's levels. The window of positions grows until what lies outside it cannot matter.
    """
    first_rule = instance.warehouse.rule
    moq = first_rule.moq
    tolerance = (cost * arb(2) ** -(bits + 1)).mid()
    padding_below = _first_padding(moq)
    padding_above = _first_padding(moq)
    while True:
        positions = range(first_rule.deepest - padding_below, first_rule.states[-1] + moq + padding_above)
        if len(positions) > 2 * limits.RULE_STATES:
            raise PrecisionError(f"{instance.source}: best_rule: could not be proven on {len(positions)} positions")
        start = [first_rule.after_order(x) - positions[0] for x in positions]
        if cost.is_zero():  # no rule can cost less
            return BestRule(cost, cost, describe_rule(start, positions, moq))
        window = Window(instance, positions)
        rule, v = window.improve(start, tolerance)
        below, inside, above, upper = window.bounds(rule, v)
        required = upper - 2 * tolerance
        if min(below, inside, above) > required:
            return BestRule(min(below, inside, above), upper, describe_rule(rule, positions, moq))
        if min(below, above) > required:
            raise NeedsMorePrecision("best_rule")
        if not below > required:
            padding_below *= 2
        if not above > required:
            padding_above *= 2
