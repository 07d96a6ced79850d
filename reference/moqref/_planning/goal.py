"""What a search looks for: the rules that a policy allows, and each way to bound their costs."""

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
from moqref._model.demand import Table
from moqref._model.instance import Instance, recurrent_states, sites, with_levels, with_warehouse
from moqref._model.policy import POLICIES, Rule

from .differences import Differences, Span, family, moved_units, sole_retailer
from .response import Response, Shelf, at_level, is_bounded, is_indifferent, respond, rising_from, without_delay
from .rough_laws import rough
from .screen import floors, require_searchable


def require_one_class(instance: Instance) -> None:
    """Refuse a search in which some rule has no one long run.

    Only demand in lots whose size shares a divisor with M can cause that, by keeping the position's remainder until an
    order exceeds M. That is rarest where R is S_0, which every policy allows, so that one rule stands for all.
    """
    free = with_warehouse(with_levels(instance, 0, [None] * len(instance.retailers)), order_up_to=0)
    recurrent_states(free.warehouse, instance.source)


class Goal:
    """The least cost under the instance's policy, with fill rates of at least `target`."""

    def __init__(self, instance: Instance, target: Fraction = Fraction(0)) -> None:
        self.instance, self.target = with_levels(instance, None, [None] * len(instance.retailers)), target
        self.warehouse, self.policy = instance.warehouse, POLICIES[instance.warehouse.policy]
        self.system = lru_cache(maxsize=4)(self._system)

    def has_fractions(self, lowest: int) -> bool:
        """Whether the costs from S_0 = `lowest` on are fractions that are short enough to settle a tie."""
        law = self.warehouse.demand
        return (
            isinstance(law, Table)
            and min(self.warehouse.moq, law.most) <= limits.EXACT_STATES
            and exact_digits(self.at(self.rule(lowest)), law) <= limits.EXACT_DIGITS
        )

    @cached_property
    def has_free_backlog(self) -> bool:
        return not self.target and all(map(is_indifferent, sites(self.instance)))

    def is_free(self, level: int) -> bool:
        """Whether nothing costs anything at this S_0, whatever R is."""
        return self.has_free_backlog and (not self.warehouse.holding_cost or level + self.warehouse.moq <= 1)

    def not_free(self, levels: range) -> list[int]:
        """Those that cost more than a free one among the `levels`. Without a table, any stock may be left over."""
        if is_bounded(self.instance) or not self.is_free(levels[0]):
            return []
        return [level for level in levels if not self.is_free(level)]

    @property
    def depths(self) -> int:
        """How many values of R are searched at each S_0, from the top state down. An order exceeds M only if the
        demand exceeds R's depth by two, so under a table all the deeper ones are the last under another name."""
        moq = self.warehouse.moq
        return min(moq, self.warehouse.demand.most or moq) if self.policy.has_own_reset else 1

    def rule(self, level: int, depth: int = 0) -> Rule:
        moq = self.warehouse.moq
        return Rule(moq, level, level + moq - 1 - depth if self.policy.has_own_reset else self.policy.reset(level))

    def namesakes(self, rule: Rule) -> list[Rule]:
        """The rule and the others that it stands for, which never act otherwise, or cost nothing either."""
        last = self.policy.has_own_reset and rule == self.rule(rule.level, self.depths - 1)
        top = rule.states[-1] if last and self.is_free(rule.level) else rule.reset
        return [Rule(rule.moq, rule.level, reset) for reset in range(rule.level if last else rule.reset, top + 1)]

    def at(self, rule: Rule, levels: Iterable[int | None] | None = None) -> Instance:
        chosen = with_levels(self.instance, rule.level, list(levels or [None] * len(self.instance.retailers)))
        return with_warehouse(chosen, order_up_to=rule.reset if self.policy.has_own_reset else None)

    def _rising(self) -> int | None:
        """A level from which the next one always costs more, at the same depth of R. It needs h_0 > 0."""
        edge, sole = 1 - self.warehouse.moq, sole_retailer(self.instance, self.target)
        # From here on the law of Y only shifts with S_0.
        steady = edge if self.rule(edge).reset - edge == self.rule(0).reset else 0
        # A unit at the warehouse is then of no use, or costs no more at the retailer, where it may also meet a demand.
        is_waste = self.has_free_backlog or (sole and sole.holding_cost <= self.warehouse.holding_cost)
        if is_waste and not is_bounded(self.instance):
            return steady
        return (
            None
            if self.target
            else max(steady, enclose(lambda: rising_from(self.instance), 1, self.instance.source)[0])
        )

    def screened(self, lowest: int) -> tuple[range, bool]:
        """The levels to screen, and whether higher ones are still to be excluded."""
        demand, open_ended = self.warehouse.lead_time_demand, False
        if not self.warehouse.holding_cost:  # no higher level is better than one that never causes a delay
            highest = lowest if self.has_free_backlog else max(lowest, demand.cut(0))
        elif (rising := self._rising()) is not None:
            highest = max(lowest, rising) + 1
        else:  # any end would do; `beyond` counts no stock above S_0 if R is free, and then needs about M more levels
            usual = int(demand.mean + 3 * math.sqrt(demand.variance))
            highest, open_ended = max(lowest, usual + (self.warehouse.moq if self.depths > 1 else 0)), True
        if self.policy.has_own_reset:
            require_searchable(self.instance, range(lowest, highest + 1), self.target)
        return range(lowest, highest + 1), open_ended

    def floors(self, levels: range) -> Floats:
        """A lower bound for each level and depth, in units of `cost_scale`."""
        found = floors(self.instance, levels, self.target)
        found = found[:, np.minimum(np.arange(self.depths), found.shape[1] - 1)]
        found[[self.is_free(level) for level in levels], :-1] = np.inf  # the last R stands for all
        return found

    def _system(self, rule: Rule, numbers: Numbers, _bits: int) -> LeadTimeDemand:
        return at_level(self.at(rule), rule.level, numbers)

    def respond(self, rule: Rule, exactly: bool = False) -> Response:
        return respond(self.system(rule, FRACTIONS if exactly else BALLS, ctx.prec), self.target)

    def cost(self, response: Response, exactly: bool = False) -> Number:
        """At the levels that the response has chosen, which the working precision alone might not find again."""
        system = self.system(response.rule, FRACTIONS if exactly else BALLS, ctx.prec)
        retailers = self.at(response.rule, response.levels(True)).retailers
        costs = (site_cost(retailer, system.retailer_measures(retailer), system.numbers) for retailer in retailers)
        return sum(costs, site_cost(system.warehouse, system.warehouse_measures, system.numbers))

    def differences(self, leader: Response, rules: list[Rule], bits: int, closely: bool = False) -> dict[Rule, Span]:
        """How much more than the leader those of the `rules` cost that act almost like it, to at most `bits` bits.

        `closely` encloses the law of the one rule given, where otherwise float64 bounds the laws of all.
        """
        if not (rivals := family(self.instance, self.target, leader.rule, rules)):
            return {}
        try:
            if closely:
                with working_precision(bits):
                    rivals = rivals.with_law(stationary_law(self.at(rules[0]).warehouse))
            return Differences(self.system(leader.rule, BALLS, ctx.prec), leader, self.target, rivals, bits).spans()
        except NeedsMorePrecision:
            return {}

    def twin(self, leader: Response, rule: Rule) -> Response:
        """For a rule whose difference is exactly zero. Its best levels lack the units moved to the warehouse."""
        sole, demand = sole_retailer(self.instance, self.target), self.warehouse.demand
        units = moved_units(leader.rule, rough(demand, leader.rule), rule, rough(demand, rule))
        moves = (units if retailer is sole else 0 for retailer in self.instance.retailers)
        choices = (range(own.start - moved, own.stop - moved) for own, moved in zip(leader.choices, moves, strict=True))
        return replace(leader, rule=rule, choices=tuple(choices))

    def beyond(self, level: int) -> arb:
        """A lower bound on the cost at `level` >= 0 and at every higher one.

        A delay only mixes shifts of a retailer's level, so it cannot lower its least cost. Nor can it raise a fill
        rate, so S_i is no lower than the target needs with no delay; and each unit owed saves at most h_i.
        """
        warehouse = self.warehouse
        if self.policy.has_own_reset:  # whatever R is, Y is at least S_0
            demand = tabulated(warehouse.lead_time_demand, level)
            on_hand, backorders = demand.surplus(level), demand.shortfall(level)
        else:  # Y only shifts with S_0
            on_hand, backorders, _ = at_level(self.instance, level).warehouse_measures
        bound = ball(warehouse.holding_cost) * on_hand
        for retailer in self.instance.retailers:
            least = without_delay(retailer)[1]
            if self.target:
                shelf = Shelf.without_delay(retailer)
                saved = backorders * ball(retailer.holding_cost * retailer.demand_rate / warehouse.demand_rate)
                least = least.max(shelf.best(arb(0), shelf.meeting(self.target)[:1])[1] - saved)
            bound += least
        return bound
