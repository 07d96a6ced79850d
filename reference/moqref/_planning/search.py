"""Finding the cheapest rule. Each is enclosed, or excluded by a lower bound or by its difference from another."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from functools import reduce
from itertools import count
from typing import Any

import numpy as np
from flint import arb, ctx

from moqref._engines.arithmetic.numbers import Number
from moqref._engines.arithmetic.precision import (
    NeedsMorePrecision,
    ball,
    enclose,
    is_settled,
    starting_bits,
    working_precision,
)
from moqref._model import limits
from moqref._model.instance import sites
from moqref._model.policy import Rule
from moqref._results.documents import Document
from moqref._running.progress import track

from .differences import Span
from .goal import Goal
from .response import Response, tie_bits
from .screen import cost_scale

SPARE = 24  # bits for what cancels in the runner-up's margin
CLOSE = 1e-6  # floors this near, relative to their size, may belong to rules that act alike
FEW = 4  # so many rules are compared one by one
REDUCING = 8  # a bit of a fraction costs about so many of a ball, since each term is brought to lowest terms
PATIENCE = 3  # after so many tries in a row that exclude nothing, differences are tried ever more rarely


@dataclass(frozen=True)
class Cheapest:
    """The rules that cannot be told apart, by ascending S_0 and R. If `proved`, their costs are equal.

    Otherwise they overlap at `tie_bits`, unless the budget has `cut_short` the search.
    """

    tied: list[Response]
    proved: bool
    cut_short: bool

    @property
    def best(self) -> Response:
        return self.tied[-1]


class Search:
    """The rules at the `levels`, and if `open_ended`, at all higher ones. If `exact`, no tie is left unproved."""

    def __init__(
        self, goal: Goal, levels: range, open_ended: bool = False, digits: int = 1, exact: bool = False
    ) -> None:
        self.goal, self.levels, self.open_ended, self.digits, self.exact = goal, levels, open_ended, digits, exact
        self.floors, self.bits = goal.floors(levels), starting_bits(digits) + SPARE
        self.tie_bits = tie_bits(goal.instance, goal.target)
        self.has_fractions = exact or goal.has_fractions(levels.start)
        self.enclosed: set[int] = set()
        self.work = 0  # the positions and demands that enclosures past the first precision had, times their bits
        self._responses: dict[tuple[Rule, int], Response] = {}

    @classmethod
    def of_all(cls, goal: Goal, lowest: int, digits: int = 1, exact: bool = False) -> "Search":
        """The search over every S_0 from `lowest` on."""
        return cls(goal, *goal.screened(lowest), digits, exact)

    def enclose(self, compute: Callable[[], Any]) -> Any:
        """All the work of a search climbs the same precisions, so that it can share its tables and responses."""
        return enclose(compute, self.digits, self.goal.instance.source, SPARE)[0]

    def _charge(self, bits: int) -> None:
        installations = sites(self.goal.instance)
        self.work += bits * len(installations) * (self.goal.warehouse.moq + int(installations[0].lead_demand) + 100)

    def respond(self, rule: Rule) -> Response:
        """At the working precision, or in fractions if they are known."""
        if (rule, 0) in self._responses:
            known = self._responses[rule, 0]
            return known if known.fraction is None else replace(known, cost=arb(known.fraction))
        if (rule, ctx.prec) not in self._responses:
            self.enclosed.add(rule.level)
            self._responses[rule, ctx.prec] = self.goal.respond(rule)
            self._charge(ctx.prec if ctx.prec > self.bits else 0)
        return self._responses[rule, ctx.prec]

    def exactly(self, rule: Rule) -> Response:
        """In fractions, if the law has them and the budget allows."""
        if (rule, 0) not in self._responses and (self.exact or (self.has_fractions and not self.is_spent)):
            response = self._responses[rule, 0] = self.goal.respond(rule, exactly=True)
            self._charge(REDUCING * response.fraction.height_bits() if response.fraction else self.bits)
        return self.respond(rule)

    @property
    def is_spent(self) -> bool:
        return self.work > limits.TIE_WORK

    def cheapest(self, skipped: Collection[int] = ()) -> Cheapest | None:
        """Of the screened levels but those `skipped`. There is none if they all miss the target."""
        contest = _Contest(self, skipped)
        return self.enclose(contest.round)

    def rank(self, runner_up: bool) -> tuple[Cheapest, Response | None]:
        """The cheapest rules, and if wanted, the cheapest at any other S_0."""
        while True:
            first = self.cheapest(self.goal.not_free(self.levels))
            last = self.cheapest({own.rule.level for own in first.tied}) if first and runner_up else first
            if first and (not self.open_ended or (last and self._excludes_higher(last.best))):
                return first, last.best if last and runner_up else None
            more = range(self.levels.stop, self.levels.stop + 8 + max(self.levels.stop, 0) // 4)
            self.levels, self.floors = range(self.levels.start, more.stop), np.r_[self.floors, self.goal.floors(more)]

    def _excludes_higher(self, response: Response) -> bool:
        def decide() -> bool:
            again = self.respond(response.rule)  # which may be too cheap, if this precision leaves it doubtful
            bound, cost = self.goal.beyond(self.levels.stop), (response if again.doubtful else again).cost
            # If h_0 is too small to show at this precision, the bound never pulls away from the costs.
            if bound.overlaps(cost) and ctx.prec < self.tie_bits:
                raise NeedsMorePrecision("the bound on higher levels")
            return bool(bound > cost)

        return bool(self.enclose(decide))

    def margin(self, best: Response, other: Response) -> Document:
        """The cost of the `other` at its levels, and how much it exceeds the `best`'s, at the working precision."""
        least, cost = (self.goal.cost(own, self.exact) for own in (best, other))
        margin = cost - least
        if not is_settled(margin, self.digits) and all(own.is_decided and not own.doubtful for own in (best, other)):
            for lower, upper in self.goal.differences(other, [best.rule], self.bits + 64, closely=True).values():
                margin = -lower.union(upper) if is_settled(lower.union(upper), self.digits) else margin
        return {"total_cost": cost, "margin": margin}


class _Contest:
    """The rules that are still `open`, with their lower bounds. What a round excludes stays excluded at the next."""

    def __init__(self, search: Search, skipped: Collection[int]) -> None:
        self.search, self.goal = search, search.goal
        self.floors = search.floors.copy()
        self.floors[[level - search.levels.start for level in skipped]] = np.inf
        self.open: dict[Rule, float] = {}
        self.found: dict[Rule, Response] = {}  # in this round
        self.twins: dict[Rule, list[Rule]] = {}  # rules that are proved to cost just what an open one does
        self.final, self._work = False, search.work
        self._obstacle: Rule | None = None  # what ended the last round, and so comes first in this one

    def _rule(self, index: int) -> Rule:
        row, depth = divmod(index, self.floors.shape[1])
        return self.goal.rule(self.search.levels[row], depth)

    def _respond(self, rule: Rule) -> Response:
        response = self.search.respond(rule)
        if response.doubtful and (response := self.search.exactly(rule)).doubtful and not self.final:
            self._obstacle = rule
            raise NeedsMorePrecision("a fill rate against its target")
        return response

    def _as_floor(self, cost: arb) -> float:
        """No less than the cost, in the units of the floors."""
        return float((cost / ball(cost_scale(self.goal.instance))).upper()) * (1 + 2.0**-50)

    def _start(self) -> None:
        """Open the rules whose floors are no higher than the first cost that meets the target."""
        floors = self.floors.ravel()
        while floors[index := int(floors.argmin())] < np.inf:
            leader = self._respond(self._rule(index))
            if leader.cost.is_finite():
                self.open = {rule: floors[own] for rule, own in self._below(self._as_floor(leader.cost)).items()}
                return
            # It misses the target by less than float64 can see, and so may many whose floors are next to its own.
            floors[index], close = np.inf, floors[index] * (1 + CLOSE)
            if len(alike := self._below(close)) > FEW:
                spans = self.goal.differences(leader, list(alike), self.search.bits)
                floors[[alike[rule] for rule, span in spans.items() if not span.lower.is_finite()]] = np.inf

    def _below(self, ceiling: float) -> dict[Rule, int]:
        return {self._rule(index): index for index in np.flatnonzero(self.floors <= ceiling).tolist()}

    def _enclose(self, rule: Rule) -> Response:
        """Exclude what costs more than this rule."""
        response = self.found[rule] = self._respond(rule)
        least = min(self.found[own].cost.upper() for own in self.found)
        ceiling = self._as_floor(least) if least.is_finite() else np.inf
        dearer = [own for own, floor in self.open.items() if floor > ceiling]
        self._close(dearer + [own for own, its in self.found.items() if its.cost > least or not its.cost.is_finite()])
        return response

    def _close(self, rules: Collection[Rule]) -> None:
        for rule in rules:
            self.open.pop(rule, None)
            self.found.pop(rule, None)

    def _compare(self, leader: Response, rules: list[Rule], closely: bool = False) -> dict[Rule, Span]:
        """Exclude what costs more than another of the leader's family. Gives the differences of the rest."""
        bits = ctx.prec if self.final and not self.search.is_spent else self.search.bits
        spans = self.goal.differences(leader, rules, bits, closely)
        own = {leader.rule: Span(arb(0), arb(0))} if leader.cost.is_finite() else {}
        least = min((span.upper for span in (spans | own).values()), default=arb(0))
        self._close([rule for rule, span in (spans | own).items() if span.lower > least or not span.lower.is_finite()])
        twins = [rule for rule, (lower, upper) in spans.items() if own and lower.is_zero() and upper.is_zero()]
        for rule in twins:
            self.twins.setdefault(leader.rule, []).extend([rule, *self.twins.pop(rule, ())])
        self._close(twins)
        return {rule: span for rule, span in spans.items() if rule in self.open}

    def _narrow(self) -> list[Rule]:
        """Enclose or exclude each open rule. Gives those that this precision is known not to tell from another."""
        hidden: set[Rule] = set()
        spans: dict[Rule, Span] = {}
        failures = 0
        for step in track(count(), "enclosing"):
            waiting = [
                rule for rule in self.open if rule not in self.found and (failures < PATIENCE or rule not in hidden)
            ]
            if not waiting:
                break
            comparing = len(self.open) > FEW and (failures < PATIENCE or failures.bit_count() == 1)
            # The likeliest to be cheapest and the middle one take turns, so that bisection bounds the steps.
            rule = self._obstacle if self._obstacle in waiting else min(waiting, key=self.open.__getitem__)
            if comparing and step:
                likely = [own for own in waiting if own in spans and spans[own].upper < 0] if step % 2 == 0 else []
                middle = sorted(waiting, key=lambda own: own.reset - own.level)[len(waiting) // 2]
                rule = min(likely, key=lambda own: spans[own].upper, default=middle)
            with working_precision(self.search.bits if self.search.is_spent else ctx.prec):
                leader = self._enclose(rule)
                before = len(self.open)
                if comparing and len(self.open) > FEW:
                    spans = self._compare(leader, [own for own in self.open if own != rule])
                    blur = leader.cost.rad() if leader.cost.is_finite() else arb(0)
                    hidden |= {own for own, (lower, upper) in spans.items() if -blur < lower and upper < blur}
            failures = 0 if len(self.open) < before else failures + 1
        return [rule for rule in self.open if rule not in self.found]

    def _in_fractions(self) -> bool:
        """Keep the rules that are exactly the cheapest, if all can be had in fractions."""
        self.found = {rule: self.search.exactly(rule) for rule in track(self.open, "ties")}
        costs: list[Number] = [response.fraction for response in self.found.values()]
        if any(cost is None for cost in costs):
            return False
        self._close([rule for rule, response in self.found.items() if response.fraction != min(costs)])
        return True

    def _one_by_one(self) -> None:
        leader, *others = self.open
        for rule in others:
            self._compare(self.found[leader], [rule], closely=True)
            leader = leader if leader in self.open else rule

    def round(self) -> Cheapest | None:
        """At the working precision. It is the last round from `tie_bits` on, or if the next would pass the budget."""
        search = self.search
        self.found, last, self._work = {}, search.work - self._work, search.work
        self.final = ctx.prec >= search.tie_bits or search.work + 6 * last > limits.TIE_WORK
        if not self.open:
            self._start()
        hidden = self._narrow()
        if not self.open:
            return None
        proved = not hidden and len(self.open) == 1 and all(own.is_decided for own in self.found.values())
        if not proved and search.has_fractions and (not hidden or self.final or search.exact):
            proved = self._in_fractions()
        elif not hidden and 1 < len(self.open) <= FEW:
            self._one_by_one()
            proved = len(self.open) == 1 and all(own.is_decided for own in self.found.values())
        if not (proved or self.final or search.is_spent):
            raise NeedsMorePrecision("the order of the best levels")
        with working_precision(search.bits):
            self.found |= {rule: self._respond(rule) for rule in self.open if rule not in self.found}
        # A budget may leave the levels open, but not the digits of the least cost.
        least = reduce(arb.min, (response.cost for response in self.found.values()))
        if not (proved or is_settled(least, search.digits) or ctx.prec >= search.tie_bits):
            raise NeedsMorePrecision("the least cost")
        tied = [*self.found.values()]
        tied += [self.goal.twin(own, rule) for own in tied for rule in self.twins.get(own.rule, ())]
        tied.sort(key=lambda response: (response.rule.level, response.rule.reset))
        return Cheapest(tied, proved, not proved and (search.is_spent or ctx.prec < search.tie_bits))
