"""This module finds the cheapest rule.

Each rule's cost is either enclosed, or the rule is excluded: by a lower bound, or by its difference from another rule.
"""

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

SPARE_BITS = 24  # for what cancels in the runner-up's margin
MARGIN_BITS = 64  # more bits for a margin that is enclosed as a difference, so that all its digits are likely to settle
CLOSE_BOUNDS = 1e-6  # lower bounds this near, relative to their size, may belong to rules that act alike
FEW_RULES = 4  # so many rules are compared one by one
PATIENCE = 3  # after so many tries in a row that exclude nothing, differences are tried ever more rarely
ROUND_UP = 1 + 2.0**-50  # this factor more than makes up for the rounding of a conversion to float64

# An open-ended range of S_0 grows by 8 levels, and by a quarter of its end. Larger steps mean fewer passes, and more
# needless levels.
RANGE_GROWTH = 8
RANGE_GROWTH_DIVISOR = 4

# These estimate the work that is charged to the budget `limits.TIE_WORK`.
OVERHEAD_TERMS = 100  # the fixed cost of one site in an enclosure, counted in terms
FRACTION_BIT_COST = 8  # a bit of a fraction costs about so many of a ball, since each term is brought to lowest terms
NEXT_ROUND_COST = 6  # a round at twice the precision is allowed for as so many times the work of the last


@dataclass(frozen=True)
class Cheapest:
    """The result of a search: the cheapest warehouse rules, each with the retailers' best levels.

    `tied` holds the rules whose costs cannot be told apart, by ascending S_0 and then order-up-to level R. If `proved`,
    their costs are equal. Otherwise they overlap at the highest precision, unless the budget has `cut_short` the
    search.
    """

    tied: list[Response]
    proved: bool
    cut_short: bool

    @property
    def best(self) -> Response:
        """Return the tied rule that is reported as the optimum: the one with the highest S_0, and then R."""
        return self.tied[-1]


class Search:
    """A search for the cheapest warehouse rule (S_0, R) of a goal, where R is the order-up-to level.

    A rule's *response* is the retailers' best levels under it, with the least total cost. The search has a float64
    lower bound for each rule, and encloses in intervals only the costs that these do not exclude. `enclosed` holds the
    S_0 of those rules. `work` counts the effort spent on near ties, which has a budget. A goal is the problem to solve:
    an instance, its policy and any fill-rate target. To enclose a number is to compute an interval that is proven to
    hold it.
    """

    def __init__(
        self, goal: Goal, levels: range, open_ended: bool = False, digits: int = 1, exact: bool = False
    ) -> None:
        """Compute the lower bounds for the S_0 in `levels`. If `open_ended`, all higher S_0 belong to the search too.

        Costs are wanted to so many `digits`. If `exact`, every tie is settled in fractions, whatever the budget.
        """
        self.goal = goal
        self.levels = levels
        self.open_ended = open_ended
        self.digits = digits
        self.exact = exact
        self.lower_bounds = goal.lower_bounds(levels)
        self.first_bits = starting_bits(digits) + SPARE_BITS
        self.tie_bits = tie_bits(goal.instance, goal.target)
        self.has_fractions = exact or goal.has_fractions(levels.start)
        self.enclosed: set[int] = set()
        self.work = 0
        self._responses: dict[tuple[Rule, int], Response] = {}  # by rule and precision
        self._exact_responses: dict[Rule, Response] = {}

    @classmethod
    def from_level(cls, goal: Goal, lowest: int, digits: int = 1, exact: bool = False) -> "Search":
        """Return the search over every S_0 >= `lowest`."""
        levels, open_ended = goal.first_range(lowest)
        return cls(goal, levels, open_ended, digits, exact)

    def enclose(self, compute: Callable[[], Any]) -> Any:
        """Return the result of `compute`, run at rising precision until it is decided and has the search's digits.

        All the work of a search climbs the same precisions, so that it can share its tables and responses.
        """
        result, _ = enclose(compute, self.digits, self.goal.instance.source, SPARE_BITS)
        return result

    def _charge(self, bits: int) -> None:
        """Add to `work` the estimated effort of one response at a precision of `bits`: its terms times those bits."""
        installations = sites(self.goal.instance)
        terms_per_site = self.goal.warehouse.moq + int(installations[0].lead_demand) + OVERHEAD_TERMS
        self.work += bits * len(installations) * terms_per_site

    def best_response(self, rule: Rule) -> Response:
        """Return the response to the `rule` at the working precision, or the one in fractions if it is known already.

        Responses are cached. A new one is charged to the budget, unless it is at the first precision.
        """
        if rule in self._exact_responses:
            known = self._exact_responses[rule]
            return known if known.fraction is None else replace(known, cost=arb(known.fraction))
        if (rule, ctx.prec) not in self._responses:
            self.enclosed.add(rule.level)
            self._responses[rule, ctx.prec] = self.goal.best_response(rule)
            if ctx.prec > self.first_bits:
                self._charge(ctx.prec)
        return self._responses[rule, ctx.prec]

    def respond_exactly(self, rule: Rule) -> Response:
        """Return the response to the `rule` in fractions, if the demand and the budget allow; else in intervals."""
        may_use_fractions = self.exact or (self.has_fractions and not self.budget_is_spent)
        if rule not in self._exact_responses and may_use_fractions:
            response = self.goal.best_response(rule, exactly=True)
            self._exact_responses[rule] = response
            self._charge(FRACTION_BIT_COST * response.fraction.height_bits() if response.fraction else self.first_bits)
        return self.best_response(rule)

    @property
    def budget_is_spent(self) -> bool:
        """Return whether the work on near ties has passed its limit."""
        return self.work > limits.TIE_WORK

    def cheapest(self, skipped: Collection[int] = ()) -> Cheapest | None:
        """Return the cheapest rules among the present range of S_0, leaving out the levels in `skipped`.

        Return None if no rule is left that meets the fill-rate target.
        """
        return self.enclose(_Elimination(self, skipped).run_round)

    def rank(self, runner_up: bool) -> tuple[Cheapest, Response | None]:
        """Return the cheapest rules, and if `runner_up` is wanted, the cheapest rule at any other S_0, or else None.

        The range of S_0 grows until a rule meets the fill-rate target, and if it is open-ended, until all higher S_0
        cost more.
        """
        while True:
            first = self.cheapest(self.goal.beaten_by_zero_cost(self.levels))
            if first is not None:
                last = self.cheapest({tie.rule.level for tie in first.tied}) if runner_up else first
                if not self.open_ended or (last and self._higher_levels_cost_more(last.best)):
                    second = last.best if last and runner_up else None
                    return first, second
            self._extend_range()

    def _extend_range(self) -> None:
        """Add some higher levels S_0 to the search, with their lower bounds."""
        end = self.levels.stop
        added = range(end, end + RANGE_GROWTH + max(end, 0) // RANGE_GROWTH_DIVISOR)
        self.lower_bounds = np.r_[self.lower_bounds, self.goal.lower_bounds(added)]
        self.levels = range(self.levels.start, added.stop)

    def _higher_levels_cost_more(self, response: Response) -> bool:
        """Return whether every S_0 above the present range is proved to cost more than the `response`."""

        def bound_exceeds_cost() -> bool:
            """Return whether the lower bound on the cost of all S_0 above the range exceeds the response's cost.

            If they are too close to tell, raise NeedsMorePrecision, until the precision for ties is reached.
            """
            again = self.best_response(response.rule)
            bound = self.goal.beyond(self.levels.stop)
            # A response that this precision leaves doubtful may be too cheap.
            cost = response.cost if again.doubtful else again.cost
            # If h_0 is too small to show at this precision, the bound never pulls away from the costs.
            if bound.overlaps(cost) and ctx.prec < self.tie_bits:
                raise NeedsMorePrecision("the bound on higher levels")
            return bool(bound > cost)

        return bool(self.enclose(bound_exceeds_cost))

    def margin(self, best: Response, runner_up: Response) -> Document:
        """Return the `runner_up`'s "total_cost", and its "margin" over the `best`'s cost, at the working precision.

        If too many digits cancel in the subtraction, the margin is enclosed directly, as the difference of two rules.
        """
        least = self.goal.cost(best, self.exact)
        cost = self.goal.cost(runner_up, self.exact)
        margin = cost - least
        levels_are_certain = all(response.is_decided and not response.doubtful for response in (best, runner_up))
        if not is_settled(margin, self.digits) and levels_are_certain:
            spans = self.goal.differences(runner_up, [best.rule], self.first_bits + MARGIN_BITS, closely=True)
            for lower, upper in spans.values():
                best_less_runner_up = lower.union(upper)
                if is_settled(best_less_runner_up, self.digits):
                    margin = -best_less_runner_up
        return {"total_cost": cost, "margin": margin}


class _Elimination:
    """The elimination of warehouse rules, in rounds of rising precision, until only the cheapest are left.

    A rule is a choice of S_0 and of the order-up-to level R. To solve it is to find its *response*: the retailers' best
    levels, and an interval that holds the total cost. The target is a least fill rate. `open` maps each rule that may
    still be the cheapest to its float64 lower bound. What a round excludes stays excluded. To close a rule is to remove
    it from `open`. `responses` holds those of the open rules that this round has solved. `equal_rules` maps an open
    rule to the rules that are proved to cost exactly the same, and are no longer open. In the last round, `is_final` is
    true, and what is still undecided is accepted as a tie.
    """

    def __init__(self, search: Search, skipped: Collection[int]) -> None:
        """Start from all the rules of the `search`, except those whose S_0 is in `skipped`."""
        self.search = search
        self.goal = search.goal
        self.lower_bounds = search.lower_bounds.copy()
        self.lower_bounds[[level - search.levels.start for level in skipped]] = np.inf
        self.open: dict[Rule, float] = {}
        self.responses: dict[Rule, Response] = {}
        self.equal_rules: dict[Rule, list[Rule]] = {}
        self.is_final = False
        self._work_before_round = search.work
        self._undecided_rule: Rule | None = None  # what ended the last round, and so comes first in this one

    def _rule_at(self, index: int) -> Rule:
        """Return the rule whose lower bound stands at this `index` of the flattened table of bounds."""
        row, depth = divmod(index, self.lower_bounds.shape[1])
        return self.goal.rule(self.search.levels[row], depth)

    def _rules_up_to(self, ceiling: float) -> dict[Rule, int]:
        """Return the rules whose lower bounds are at most `ceiling`, each with its index in the flattened table."""
        return {self._rule_at(index): index for index in np.flatnonzero(self.lower_bounds <= ceiling).tolist()}

    def _respond(self, rule: Rule) -> Response:
        """Return the best levels and cost under the `rule`, trying fractions if a fill rate is too near the target.

        If that does not decide it either, raise NeedsMorePrecision, except in the last round.
        """
        response = self.search.best_response(rule)
        if response.doubtful:
            response = self.search.respond_exactly(rule)
        if response.doubtful and not self.is_final:
            self._undecided_rule = rule
            raise NeedsMorePrecision("a fill rate against its target")
        return response

    def _float_ceiling(self, cost: arb) -> float:
        """Return a float that is no less than the `cost`, in the units of the lower bounds."""
        return float((cost / ball(cost_scale(self.goal.instance))).upper()) * ROUND_UP

    def _open_first_rules(self) -> None:
        """Fill `open` with the rules whose lower bounds do not exceed the cost of a first rule that meets the target.

        Rules are tried by ascending lower bound. If all miss the fill-rate target, `open` stays empty.
        """
        bounds = self.lower_bounds.ravel()  # a view, so that changes reach the table
        while True:
            index = int(bounds.argmin())
            if not bounds[index] < np.inf:
                return
            leader = self._respond(self._rule_at(index))
            if leader.cost.is_finite():
                contenders = self._rules_up_to(self._float_ceiling(leader.cost))
                self.open = {rule: bounds[rule_index] for rule, rule_index in contenders.items()}
                return
            # It misses the target by less than float64 can see, and so may many whose bounds are next to its own.
            close = bounds[index] * (1 + CLOSE_BOUNDS)
            bounds[index] = np.inf
            alike = self._rules_up_to(close)
            if len(alike) > FEW_RULES:
                spans = self.goal.differences(leader, list(alike), self.search.first_bits)
                missing_target = [alike[rule] for rule, span in spans.items() if not span.lower.is_finite()]
                bounds[missing_target] = np.inf

    def _close(self, rules: Collection[Rule]) -> None:
        """Remove the `rules` from the open ones, and forget their responses."""
        for rule in rules:
            self.open.pop(rule, None)
            self.responses.pop(rule, None)

    def _enclose_and_exclude(self, rule: Rule) -> Response:
        """Return the response to the `rule`, and close each rule now known to be dearer or to miss the target."""
        response = self._respond(rule)
        self.responses[rule] = response
        least = min(solved.cost.upper() for solved in self.responses.values())
        ceiling = self._float_ceiling(least) if least.is_finite() else np.inf
        self._close([rival for rival, bound in self.open.items() if bound > ceiling])
        self._close(
            [rival for rival, solved in self.responses.items() if solved.cost > least or not solved.cost.is_finite()]
        )
        return response

    def _exclude_by_differences(self, leader: Response, rules: list[Rule], closely: bool = False) -> dict[Rule, Span]:
        """Bound cost(rule) - cost(leader) for the `rules` that act almost like the leader, and close what that settles.

        The `leader` is the response to a solved rule, and to act alike is to have nearly the same stationary law. A
        rule is closed, the leader too, if it is dearer than another of these or misses the target. One that costs
        exactly what the leader does moves to `equal_rules`. Return the bounds of the rules that stay open. `closely`
        gives tighter bounds, for a single rule.
        """
        bits = ctx.prec if self.is_final and not self.search.budget_is_spent else self.search.first_bits
        spans = self.goal.differences(leader, rules, bits, closely)
        leader_meets_target = leader.cost.is_finite()
        compared = dict(spans)
        if leader_meets_target:
            compared[leader.rule] = Span(arb(0), arb(0))
        least = min((span.upper for span in compared.values()), default=arb(0))
        self._close([rule for rule, span in compared.items() if span.lower > least or not span.lower.is_finite()])
        if leader_meets_target:
            equal = [rule for rule, span in spans.items() if span.lower.is_zero() and span.upper.is_zero()]
            for rule in equal:
                self.equal_rules.setdefault(leader.rule, []).extend([rule, *self.equal_rules.pop(rule, ())])
            self._close(equal)
        return {rule: span for rule, span in spans.items() if rule in self.open}

    def _next_by_bound(self, waiting: list[Rule]) -> Rule:
        """Return the `waiting` rule to solve next: the one that ended the last round, or that with the least bound."""
        if self._undecided_rule in waiting:
            return self._undecided_rule
        return min(waiting, key=self.open.__getitem__)

    @staticmethod
    def _next_by_differences(waiting: list[Rule], spans: dict[Rule, Span], step: int) -> Rule:
        """Return the `waiting` rule to solve next, given `spans` that bound their costs less a solved rule's.

        At an even `step` it is the one with the most negative upper bound, if any is negative. Otherwise it is the
        median by R - S_0, where R is the order-up-to level. The two take turns, so that bisection bounds the steps.
        """
        if step % 2 == 0:
            cheaper = [rule for rule in waiting if rule in spans and spans[rule].upper < 0]
            if cheaper:
                return min(cheaper, key=lambda rule: spans[rule].upper)
        return sorted(waiting, key=lambda rule: rule.reset - rule.level)[len(waiting) // 2]

    def _solve_or_exclude_all(self) -> list[Rule]:
        """Enclose the cost of each open rule, or exclude the rule. Return the open rules that were left unsolved.

        A rule is left unsolved only if its cost is known to be too near another's for this precision to tell them
        apart, and several steps in a row have excluded nothing.
        """
        too_close: set[Rule] = set()
        spans: dict[Rule, Span] = {}
        failures = 0  # the steps in a row that excluded nothing
        for step in track(count(), "enclosing"):
            is_patient = failures < PATIENCE
            waiting = [rule for rule in self.open if rule not in self.responses]
            if not is_patient:
                waiting = [rule for rule in waiting if rule not in too_close]
            if not waiting:
                break
            failures_is_power_of_two = failures.bit_count() == 1
            use_differences = len(self.open) > FEW_RULES and (is_patient or failures_is_power_of_two)
            if use_differences and step > 0:
                chosen = self._next_by_differences(waiting, spans, step)
            else:
                chosen = self._next_by_bound(waiting)
            with working_precision(self.search.first_bits if self.search.budget_is_spent else ctx.prec):
                leader = self._enclose_and_exclude(chosen)
                open_before = len(self.open)
                if use_differences and len(self.open) > FEW_RULES:
                    spans = self._exclude_by_differences(leader, [rule for rule in self.open if rule != chosen])
                    radius = leader.cost.rad() if leader.cost.is_finite() else arb(0)
                    too_close |= {rule for rule, span in spans.items() if -radius < span.lower and span.upper < radius}
            failures = 0 if len(self.open) < open_before else failures + 1
        return [rule for rule in self.open if rule not in self.responses]

    def _settle_in_fractions(self) -> bool:
        """Solve the open rules in fractions, close all but the exactly cheapest, and return True.

        If some cost cannot be had as a fraction, close nothing and return False.
        """
        self.responses = {rule: self.search.respond_exactly(rule) for rule in track(self.open, "ties")}
        costs: list[Number] = [response.fraction for response in self.responses.values()]
        if any(cost is None for cost in costs):
            return False
        self._close([rule for rule, response in self.responses.items() if response.fraction != min(costs)])
        return True

    def _compare_in_pairs(self) -> None:
        """Compare each open rule with the best so far by tight bounds on their difference, and close the dearer one."""
        leader, *rivals = self.open
        for rival in rivals:
            self._exclude_by_differences(self.responses[leader], [rival], closely=True)
            if leader not in self.open:
                leader = rival

    def _has_one_decided_rule(self) -> bool:
        """Return whether just one rule is open, and the retailers' best levels under it are proved."""
        return len(self.open) == 1 and all(response.is_decided for response in self.responses.values())

    def _try_to_prove(self, has_unsolved: bool) -> bool:
        """Return whether the open rules are proved to be the cheapest, after trying fractions or pairwise differences.

        `has_unsolved` says that this round left some open rules unsolved, as too close to tell apart.
        """
        if not has_unsolved and self._has_one_decided_rule():
            return True
        if self.search.has_fractions and (not has_unsolved or self.is_final or self.search.exact):
            return self._settle_in_fractions()
        if not has_unsolved and 1 < len(self.open) <= FEW_RULES:
            self._compare_in_pairs()
            return self._has_one_decided_rule()
        return False

    def _tied_responses(self) -> list[Response]:
        """Return the responses to the open rules and to the rules proved equal to them, by ascending S_0 and R."""
        tied = list(self.responses.values())
        for response in self.responses.values():
            tied += [self.goal.tied_response(response, rule) for rule in self.equal_rules.get(response.rule, ())]
        return sorted(tied, key=lambda response: (response.rule.level, response.rule.reset))

    def run_round(self) -> Cheapest | None:
        """Run a round at the working precision, and return the cheapest rules, or None if all miss the target.

        Raise NeedsMorePrecision if another round is needed. A round is the last one if its precision has reached
        `tie_bits`, from which overlapping costs count as tied, or if the next would pass the search's limit of work.
        """
        search = self.search
        self.responses = {}
        last_round_work = search.work - self._work_before_round
        self._work_before_round = search.work
        next_passes_budget = search.work + NEXT_ROUND_COST * last_round_work > limits.TIE_WORK
        self.is_final = ctx.prec >= search.tie_bits or next_passes_budget
        if not self.open:
            self._open_first_rules()
        unsolved = self._solve_or_exclude_all()
        if not self.open:
            return None
        proved = self._try_to_prove(bool(unsolved))
        if not (proved or self.is_final or search.budget_is_spent):
            raise NeedsMorePrecision("the order of the best levels")

        with working_precision(search.first_bits):
            self.responses |= {rule: self._respond(rule) for rule in self.open if rule not in self.responses}
        # A budget may leave the levels open, but not the digits of the least cost.
        least = reduce(arb.min, (response.cost for response in self.responses.values()))
        if not (proved or is_settled(least, search.digits) or ctx.prec >= search.tie_bits):
            raise NeedsMorePrecision("the least cost")
        cut_short = not proved and (search.budget_is_spent or ctx.prec < search.tie_bits)
        return Cheapest(self._tied_responses(), proved, cut_short)
