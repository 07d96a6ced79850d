"""A `Goal` says what a search looks for: the rules that a policy allows, and each way to bound their costs."""

import math
from collections.abc import Iterable
from dataclasses import replace
from fractions import Fraction
from functools import cached_property, lru_cache

import numpy as np
from flint import arb, ctx

from moqref._engines.arithmetic.distribution import tabulated
from moqref._engines.arithmetic.numbers import BALLS, FRACTIONS, Number, Numbers
from moqref._engines.arithmetic.precision import NeedsMorePrecision, ball, enclose, working_precision
from moqref._engines.arithmetic.stationary import stationary_law
from moqref._engines.arithmetic.undershoot import Floats
from moqref._engines.enclosures.lead_time import LeadTimeDemand, site_cost
from moqref._evaluation.exactness import exact_digits
from moqref._model import limits
from moqref._model.instance import Instance, recurrent_states, sites, with_levels, with_warehouse
from moqref._model.policy import POLICIES, Rule

from .differences import Differences, Span
from .families import family_of, moved_units, sole_retailer
from .float_laws import float_law
from .newsvendor import Newsvendor, least_cost_without_delay, pays_no_backlog
from .response import Response, best_response, cost_rises_from, system_at_level
from .screen import floors, require_searchable

# An open-ended search first screens S_0 up to this many standard deviations above the mean lead-time demand. Any number
# gives the same optimum: a smaller one makes the range grow more often, and a larger one screens needless levels.
FIRST_RANGE_DEVIATIONS = 3


def require_one_class(instance: Instance) -> None:
    """Raise InputError if, under some ordering rule, the chain of the warehouse's position has several closed classes.

    The long-run cost would then depend on where the position starts. Only demand in lots whose size shares a divisor
    with M can cause that, by keeping the position's remainder until an order exceeds M. Such orders are rarest where
    the order-up-to level R is S_0, which every policy allows, so it is enough to test that one rule.
    """
    at_zero = with_levels(instance, 0, [None] * len(instance.retailers))
    recurrent_states(with_warehouse(at_zero, order_up_to=0).warehouse, instance.source)


class Goal:
    """The problem of finding the cheapest levels under the instance's policy, with fill rates of at least `target`.

    A *rule* is a choice of S_0 and of the level R at the warehouse: below S_0, order up to R, and at least M. Only the
    two-parameter policy chooses R freely, and the *depth* of R is then S_0 + M - 1 - R. The cost of a rule is the total
    cost at the retailers' best levels. A `target` of 0 means that there is none. A *response* is the retailers' best
    levels under a rule, with that cost. Y is the warehouse's position after ordering.
    """

    def __init__(self, instance: Instance, target: Fraction = Fraction(0)) -> None:
        """Set up the problem. The levels that the `instance` holds are ignored."""
        self.instance = with_levels(instance, None, [None] * len(instance.retailers))
        self.target = target
        self.warehouse = instance.warehouse
        self.policy = POLICIES[instance.warehouse.policy]
        self._cached_system = lru_cache(maxsize=4)(self._build_system)

    def has_fractions(self, lowest: int) -> bool:
        """Return whether the costs for S_0 >= `lowest` are exact fractions that are short enough to compute."""
        law = self.warehouse.demand
        return (
            law.is_finite
            and min(self.warehouse.moq, law.most or 0) <= limits.EXACT_STATES
            and exact_digits(self.instance_at(self.rule(lowest)), law) <= limits.EXACT_DIGITS
        )

    @cached_property
    def has_free_backlog(self) -> bool:
        """Return whether shortages do not matter: there is no target, and no site with demand has a backlog cost."""
        return not self.target and all(map(pays_no_backlog, sites(self.instance)))

    def costs_nothing(self, level: int) -> bool:
        """Return whether the cost is zero at S_0 = `level`, whatever R is.

        That is so if shortages do not matter, and the warehouse has no holding cost or never has stock (S_0 <= -M+1).
        """
        return self.has_free_backlog and (not self.warehouse.holding_cost or level + self.warehouse.moq <= 1)

    def beaten_by_zero_cost(self, levels: range) -> list[int]:
        """Return those of the `levels` S_0 that have a positive cost, if the lowest of them costs nothing.

        Otherwise return an empty list. It is also empty if demand is bounded, since stock may then never be left over.
        """
        if self.instance.warehouse.demand.is_finite or not self.costs_nothing(levels[0]):
            return []
        return [level for level in levels if not self.costs_nothing(level)]

    @property
    def depths(self) -> int:
        """Return how many values of R are searched at each S_0, from S_0 + M - 1 down. It is 1 if R is not free.

        An order exceeds M only if a period's demand exceeds the depth of R by two. So if demand is bounded, all deeper
        values of R act just like the last one that is searched.
        """
        if not self.policy.has_own_reset:
            return 1
        moq = self.warehouse.moq
        return min(moq, self.warehouse.demand.most or moq)

    def rule(self, level: int, depth: int = 0) -> Rule:
        """Return the policy's rule with S_0 = `level`. If the policy's R is free, it is S_0 + M - 1 - `depth`."""
        moq = self.warehouse.moq
        reset = level + moq - 1 - depth if self.policy.has_own_reset else self.policy.reset(level)
        return Rule(moq, level, reset)

    def equivalent_rules(self, rule: Rule) -> list[Rule]:
        """Return the `rule` and the rules with the same S_0 that it stands for in the search, by ascending R.

        The lowest R that is searched stands for all lower ones down to S_0, which never act otherwise. At an S_0 that
        costs nothing, it stands for every R. Any other rule stands only for itself.
        """
        if not (self.policy.has_own_reset and rule == self.rule(rule.level, self.depths - 1)):
            return [rule]
        highest_reset = rule.states[-1] if self.costs_nothing(rule.level) else rule.reset
        return [Rule(rule.moq, rule.level, reset) for reset in range(rule.level, highest_reset + 1)]

    def instance_at(self, rule: Rule, levels: Iterable[int | None] | None = None) -> Instance:
        """Return the instance with the S_0 and R of the `rule`, and with the retailers at `levels`, or else unset."""
        chosen = with_levels(self.instance, rule.level, list(levels or [None] * len(self.instance.retailers)))
        return with_warehouse(chosen, order_up_to=rule.reset if self.policy.has_own_reset else None)

    def _level_from_which_cost_rises(self) -> int | None:
        """Return an S_0 from which on each next S_0 costs more, at the same depth of R, or None if none is known.

        It needs h_0 > 0.
        """
        edge = 1 - self.warehouse.moq
        sole = sole_retailer(self.instance, self.target)
        # From this level on, the law of Y only shifts with S_0.
        shifts_from = edge if self.rule(edge).reset - edge == self.rule(0).reset else 0
        # A unit at the warehouse is then of no use, or costs no more at the retailer, where it may also meet a demand.
        is_waste = self.has_free_backlog or (sole and sole.holding_cost <= self.warehouse.holding_cost)
        if is_waste and not self.instance.warehouse.demand.is_finite:
            return shifts_from
        if self.target:
            return None
        position, _ = enclose(lambda: cost_rises_from(self.instance), 1, self.instance.source)
        return max(shifts_from, position)

    def first_range(self, lowest: int) -> tuple[range, bool]:
        """Return the levels S_0 from `lowest` on that a search starts with, and whether the range is open-ended.

        If it is not, no higher level can be better. If it is, the search must still exclude the higher levels. Raise
        InputError if a search over both S_0 and R would take too long.
        """
        demand = self.warehouse.lead_time_demand
        open_ended = False
        if not self.warehouse.holding_cost:
            # No higher level is better than one that never causes a delay.
            highest = lowest if self.has_free_backlog else max(lowest, demand.cut(0))
        elif (rises_from := self._level_from_which_cost_rises()) is not None:
            highest = max(lowest, rises_from) + 1
        else:
            open_ended = True
            guess = int(demand.mean + FIRST_RANGE_DEVIATIONS * math.sqrt(demand.variance))
            if self.depths > 1:
                # `beyond` counts no stock above S_0 if R is free, and then needs about M more levels.
                guess += self.warehouse.moq
            highest = max(lowest, guess)
        levels = range(lowest, highest + 1)
        if self.policy.has_own_reset:
            require_searchable(self.instance, levels, self.target)
        return levels, open_ended

    def lower_bounds(self, levels: range) -> Floats:
        """Return float64 lower bounds on the rules' costs, with a row for each S_0 and a column for each depth of R.

        They are in units of `cost_scale`, the largest holding or backlog cost. Infinity marks a rule to be skipped.
        """
        bounds = floors(self.instance, levels, self.target)
        # The screen gives all depths from its last column on the same bound.
        bounds = bounds[:, np.minimum(np.arange(self.depths), bounds.shape[1] - 1)]
        # Where nothing costs anything, the last R stands for all.
        bounds[[self.costs_nothing(level) for level in levels], :-1] = np.inf
        return bounds

    def _build_system(self, rule: Rule, numbers: Numbers, _bits: int) -> LeadTimeDemand:
        """Return a new evaluator of the system under the `rule`. `_bits`, the precision, only keys the cache.

        An evaluator computes the mean stock, backorders and fill rate of each site, in the arithmetic `numbers`.
        """
        return system_at_level(self.instance_at(rule), rule.level, numbers)

    def _system(self, rule: Rule, exactly: bool = False) -> LeadTimeDemand:
        """Return the cached evaluator of the system under the `rule`: in fractions if `exactly`, else in intervals.

        An evaluator computes the mean stock, backorders and fill rate of each site from the lead-time demand.
        """
        return self._cached_system(rule, FRACTIONS if exactly else BALLS, ctx.prec)

    def best_response(self, rule: Rule, exactly: bool = False) -> Response:
        """Return the retailers' best levels and the least cost under the `rule`, in fractions if `exactly`."""
        return best_response(self._system(rule, exactly), self.target)

    def cost(self, response: Response, exactly: bool = False) -> Number:
        """Return the total cost at the rule and the retailers' levels of the `response`, as a fraction if `exactly`.

        The levels are not chosen afresh, since the working precision alone might not find them again.
        """
        system = self._system(response.rule, exactly)
        total = site_cost(system.warehouse, system.warehouse_measures, system.numbers)
        for retailer in self.instance_at(response.rule, response.levels(accept_ties=True)).retailers:
            total += site_cost(retailer, system.retailer_measures(retailer), system.numbers)
        return total

    def differences(self, leader: Response, rules: list[Rule], bits: int, closely: bool = False) -> dict[Rule, Span]:
        """Return bounds on cost(rule) - cost(leader) for those of the `rules` that act almost like the leader's rule.

        The `leader` is the response to a rule that is already solved, and to act alike is to have nearly the same
        stationary law of Y. The other rules are left out, as are all if the precision, `bits`, does not suffice.
        `closely` is for a single rule: it encloses that rule's stationary law to `bits` bits, where otherwise float64
        bounds the laws of all.
        """
        rivals = family_of(self.instance, self.target, leader.rule, rules)
        if rivals is None:
            return {}
        try:
            if closely:
                with working_precision(bits):
                    rivals = rivals.with_law(stationary_law(self.instance_at(rules[0]).warehouse))
            return Differences(self._system(leader.rule), leader, self.target, rivals, bits).spans()
        except NeedsMorePrecision:
            return {}

    def tied_response(self, leader: Response, rule: Rule) -> Response:
        """Return the response to a `rule` that is proved to cost exactly what the `leader` does, without solving it.

        The `leader` is the response to another rule. The result is the same, except that if one retailer has all the
        demand, that retailer's level is lower by the units that the `rule` keeps at the warehouse instead.
        """
        sole = sole_retailer(self.instance, self.target)
        demand = self.warehouse.demand
        units = moved_units(leader.rule, float_law(demand, leader.rule), rule, float_law(demand, rule))
        choices = []
        for retailer, candidates in zip(self.instance.retailers, leader.choices, strict=True):
            moved = units if retailer is sole else 0
            choices.append(range(candidates.start - moved, candidates.stop - moved))
        return replace(leader, rule=rule, choices=tuple(choices))

    def beyond(self, level: int) -> arb:
        """Return a lower bound on the cost of every rule with S_0 >= `level`, where `level` >= 0.

        It is the warehouse's holding cost at `level`, plus each retailer's least cost with no delay. A delay only mixes
        shifts of a retailer's level, so it cannot lower its least cost. Nor can it raise a fill rate, so S_i is no
        lower than the target needs with no delay; and each unit owed saves at most h_i of the cost at that level.
        """
        warehouse = self.warehouse
        if self.policy.has_own_reset:  # whatever R is, Y is at least S_0
            demand = tabulated(warehouse.lead_time_demand, level)
            on_hand = demand.surplus(level)
            backorders = demand.shortfall(level)
        else:  # Y only shifts with S_0
            on_hand, backorders, _ = system_at_level(self.instance, level).warehouse_measures
        bound = ball(warehouse.holding_cost) * on_hand
        for retailer in self.instance.retailers:
            least = least_cost_without_delay(retailer)
            if self.target:
                newsvendor = Newsvendor.without_delay(retailer)
                saved = backorders * ball(retailer.holding_cost * retailer.demand_rate / warehouse.demand_rate)
                _, cost_at_target = newsvendor.solve(arb(0), newsvendor.lowest_level_meeting(self.target)[:1])
                least = least.max(cost_at_target - saved)
            bound += least
        return bound
