"""The least cost of any warehouse rule that respects the MOQ, with the retailers' levels fixed.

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
from .response import is_bounded, rising_from, without_delay

IMPROVEMENTS = 200


@dataclass(frozen=True)
class BestRule:
    """No rule costs less than `lower`, and the one in `steps` costs at most `upper`."""

    lower: arb
    upper: arb
    steps: list[Document]


def _reached(start: int, arrows: Sequence[Iterable[int]]) -> list[int]:
    """In the order of their distance."""
    found, order = {start}, [start]
    for state in order:
        order += (new := set(arrows[state]) - found)
        found |= new
    return order


def _closed_classes(arrows: list[set[int]]) -> list[tuple[set[int], set[int]]]:
    """Each class that no arrow leaves, with the states that can reach it."""
    backwards: list[list[int]] = [[] for _ in arrows]
    for state, targets in enumerate(arrows):
        for target in targets:
            backwards[target].append(state)
    classes, left = [], set(range(len(arrows)))
    while left:
        ahead, behind = list(left), set[int]()
        while onward := [state for state in ahead if state not in behind]:
            ahead, behind = _reached(onward[-1], arrows), set(_reached(onward[-1], backwards))
        classes.append((set(ahead), behind))
        left -= behind
    return classes


class Window:
    """The process on the `positions`, which are numbered from 0. Outside them v keeps its value at the nearer end.

    That value is zero at the lower end. A rule is a list of Y by X. It orders at 0, and from below to the same Y.
    """

    def __init__(self, instance: Instance, positions: range) -> None:
        self.instance, self.positions, self.size = instance, positions, len(positions)
        warehouse, wider = instance.warehouse, range(positions.start, max(positions.stop, rising_from(instance)) + 1)
        parts = [retailer_costs(warehouse, retailer, retailer.level, wider) for retailer in instance.retailers]
        self.costs = [sum(costs, arb(0)) for costs in zip(warehouse_costs(warehouse, wider), *parts, strict=True)]
        # The entry just past the window stands for all higher positions. Past the `wider` ones, G rises.
        self.costs[self.size :] = [reduce(arb.min, self.costs[self.size :])]
        reach = min(warehouse.demand.cut(ctx.prec), self.size)
        demand = tabulated(warehouse.demand, reach + 1)
        self._pmf, self._some = demand.pmf[: reach + 1], demand.at_least(1)
        self._larger = demand.at_least(reach + 1)
        self._dropped = arb(0) if reach == self.size else self._larger

    def _after(self, v: list[arb]) -> list[arb]:
        """w, for a v that is zero below the window."""
        rest = up_to(self._dropped * max(value.abs_upper() for value in v))
        means = BALLS.coefficients(arb_poly(v) * arb_poly(self._pmf), len(v))
        return [cost + mean + rest for cost, mean in zip(self.costs, means, strict=False)]

    def _inverse(self, rule: list[int]) -> Floats:
        """Of the equations v(x) + g = w(rule[x]) in g and P(D > 0) v, scaled to suit any demand rate."""
        jumps, some = np.array([float(p / self._some) for p in self._pmf[1:]]), float(self._some)
        matrix = np.eye(self.size)
        for x, y in enumerate(rule):
            weight, below = 1 if y == x else some, jumps[:y][::-1]
            matrix[x, y - len(below) : y] -= weight * below
            matrix[x, y] -= 1 - weight
            matrix[x, 0] = weight  # v(0) is zero, so its column is g's
        try:
            return np.asarray(np.linalg.inv(matrix), float)
        except np.linalg.LinAlgError:
            raise PrecisionError(f"{self.instance.source}: best_rule: a rule's equations are singular") from None

    @float_work()
    def values(self, rule: list[int]) -> list[arb]:
        """The rule's v, refined for as long as that helps."""
        inverse, v, mean, previous = self._inverse(rule), [arb(0)] * self.size, arb(0), arb.pos_inf()
        while True:
            w = self._after(v)
            residual = [((w[y] - v[x] - mean) * (1 if y == x else self._some)).mid() for x, y in enumerate(rule)]
            norm = max(value.abs_upper() for value in residual)
            if not (mean * arb(2) ** -ctx.prec < norm < previous / 2):
                return v
            change = inverse @ np.array([float(value / norm) for value in residual])
            mean, scale, previous = (mean + norm * float(change[0])).mid(), norm / self._some, norm
            v[1:] = [(old + scale * float(step)).mid() for old, step in zip(v[1:], change[1:], strict=True)]

    def improve(self, rule: list[int], tolerance: arb) -> tuple[list[int], list[arb]]:
        """Policy iteration, until no step gains more than `tolerance`. Gives the last rule and its v."""
        moq = self.instance.warehouse.moq
        for _ in track(range(IMPROVEMENTS), "best rule"):
            v = self.values(rule)
            w = self._after(v)
            gains = [w[y] - v[x] for x, y in enumerate(rule)]
            if not max(g.upper() for g in gains) - min(g.lower() for g in gains) < tolerance / 4:
                raise NeedsMorePrecision("best_rule")
            # The best Y from each one up, and the better of staying at X and the best order from there.
            places = [(value.mid(), y) for y, value in enumerate(w)]
            best_from = list(accumulate(places[::-1], min))[::-1]
            greedy = [best_from[moq], *(min([places[x], *best_from[x + moq : x + moq + 1]]) for x in range(1, len(w)))]
            better = [new if w[new] < w[old] - tolerance else old for (_, new), old in zip(greedy, rule, strict=True)]
            if better == rule:
                return rule, v
            rule = self._with_one_class(better, rule) if is_bounded(self.instance) else better
        raise PrecisionError(f"{self.instance.source}: best_rule: policy iteration did not settle")

    def _with_one_class(self, rule: list[int], old: list[int]) -> list[int]:
        """Under a table, an improved rule can have several closed classes, and then no v. A class in which the `old`
        rule was changed costs less than it did. So keep such a class, and lead to it from wherever nothing does."""
        demands = [d for d, p in enumerate(self._pmf) if not p.is_zero()]
        if self._larger > 0:
            demands.append(self.size)
        classes = _closed_classes([{max(y - d, 0) for d in demands} for y in rule])
        if len(classes) == 1:
            return rule
        kept, sources = max(classes, key=lambda pair: any(rule[x] != old[x] for x in pair[0]))
        top, moq = max(rule[x] for x in kept if rule[x] != x), self.instance.warehouse.moq
        return [y if x in sources else top if x + moq <= top else x for x, y in enumerate(rule)]

    def _least_cost_below(self) -> arb:
        """A site's backorders are at least minus its mean net inventory, and a delay cannot lower its least cost."""
        warehouse = self.instance.warehouse
        owed = warehouse.lead_demand - (self.positions.start - 1)
        return ball(warehouse.backlog_cost * owed) + sum(
            ball(r.backlog_cost * (owed * r.demand_rate / warehouse.demand_rate + r.lead_demand - r.level)).max(
                without_delay(r)[1]
            )
            for r in self.instance.retailers
        )

    def bounds(self, rule: list[int], v: list[arb]) -> tuple[arb, arb, arb, arb]:
        """The least w(y) - v(x) of the steps from below the window, inside it and to above it; the rule's largest.

        Above the window G is no less than its least value there, and v than its least from there on, which rises.
        """
        moq, w = self.instance.warehouse.moq, self._after(v)
        lows = [value.lower() for value in w]
        least_from = list(accumulate(lows[::-1], min))[::-1]
        inside = min((min([lows[x], *least_from[x + moq : x + moq + 1]]) - v[x]).lower() for x in range(self.size))
        below = min(least_from[0], self._least_cost_below().lower())
        rising = list(accumulate([v[-1], *v[::-1]], min))[::-1]
        above = self._after([value - rising[0] for value in rising])[-1] + rising[0] - max(v)
        return below, inside, above.lower(), max((w[y] - v[x]).upper() for x, y in enumerate(rule))


def steps(rule: list[int], positions: range, moq: int) -> list[Document]:
    """The rule in runs of X that order one `quantity`, or order up to one level. The outer runs have no end."""

    def action(x: int) -> tuple[int | None, int | None]:
        if rule[x] == x or (rule[x] == x + moq and x and rule[x] != rule[x - 1]):
            return rule[x] - x, None
        return None, positions[rule[x]]

    runs = [(key, list(run)) for key, run in groupby(range(len(rule)), action)]
    found = [
        {"lowest": positions[run[0]], "highest": positions[run[-1]], "quantity": quantity, "order_up_to": level}
        for (quantity, level), run in runs
    ]
    found[0]["lowest"] = found[-1]["highest"] = None
    return found


def _spare(moq: int) -> int:
    return 4 + moq // 16


def require_window(instance: Instance) -> None:
    """The first window has at most the policy's M states, M more positions on either side, and some to spare. It
    may have to grow by a few standard deviations of the lead-time demand."""
    warehouse = instance.warehouse
    size = 3 * warehouse.moq + 2 * _spare(warehouse.moq) + 8 * math.isqrt(int(warehouse.lead_time_demand.variance))
    if size > limits.RULE_STATES:
        raise InputError(
            f"{instance.source}: {site_field(instance, 0)}: with this moq and demand, the best rule spans over "
            f"{limits.RULE_STATES} positions, the limit"
        )


def best_rule(instance: Instance, cost: arb, bits: int) -> BestRule:
    """To a relative gap of 2^-`bits`, starting from the instance's own rule, which has this `cost`."""
    own, tolerance = instance.warehouse.rule, (cost * arb(2) ** -(bits + 1)).mid()
    moq = own.moq
    spare_below = spare_above = _spare(moq)
    while True:
        positions = range(own.deepest - spare_below, own.states[-1] + moq + spare_above)
        if len(positions) > 2 * limits.RULE_STATES:
            raise PrecisionError(f"{instance.source}: best_rule: could not be proven on {len(positions)} positions")
        start = [own.after_order(x) - positions[0] for x in positions]
        if cost.is_zero():  # no rule can cost less
            return BestRule(cost, cost, steps(start, positions, moq))
        window = Window(instance, positions)
        rule, v = window.improve(start, tolerance)
        below, inside, above, upper = window.bounds(rule, v)
        enough = upper - 2 * tolerance
        if min(below, inside, above) > enough:
            return BestRule(min(below, inside, above), upper, steps(rule, positions, moq))
        if min(below, above) > enough:
            raise NeedsMorePrecision("best_rule")
        spare_below *= 1 if below > enough else 2
        spare_above *= 1 if above > enough else 2
