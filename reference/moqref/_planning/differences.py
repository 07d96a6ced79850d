"""This module bounds how much more a rule costs than another that acts almost alike, without enclosing either cost.

Call the two rules the rival and the leader. Let w be the leader's relative values for a function f of Y. The rival
differs from the leader only at the positions X from which it goes to another Y. Take the mean of the equation for w
under the rival's law, and all else cancels:

    E_rival f(Y) - E_leader f(Y) = sum over x of P(X = x) (w(the rival's Y from x) - w(the leader's Y from x)).

Here and below, P is the rival's stationary law. So the difference is made of three sums:

1. Each unit more of S_0, from x to x + 1, adds P(X = x) (w(x + M) - w(x)).
2. Each unit more of R, from y to y + 1, adds P(X <= y - M) (w(y + 1) - w(y)).
3. If one retailer has all the demand, m units may then be moved from it to the warehouse, which takes (S_0, R, S_i) to
   (S_0 + m, R + m, S_i - m). Unit j = 0, 1, ... changes nothing unless it stays at the warehouse, and then the retailer
   has no delay. So it adds P(D_0 <= Y + j) u(j), where for the cost u(j) = h_0 - h_i + (h_i + p_i) P(D_i >= S_i - j).

Costs that nearly tie do so because these probabilities are tiny. Bounds on the rival's law bound each of them from
both sides by numbers that are tiny too, so a low precision decides, and one w serves a whole family of rivals.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cache, partial
from itertools import accumulate
from typing import NamedTuple

from flint import arb, arb_poly

from moqref._engines.arithmetic.distribution import tabulated
from moqref._engines.arithmetic.numbers import BALLS
from moqref._engines.arithmetic.precision import NeedsMorePrecision, ball, working_precision
from moqref._engines.enclosures.lead_time import LeadTimeDemand
from moqref._model.instance import Retailer, sites
from moqref._model.policy import Rule

from .by_position import fill_rates, retailer_costs, retailer_fill_rates, warehouse_costs
from .families import FAMILY_RADIUS, Family, Offset, sole_retailer
from .newsvendor import Newsvendor, best_levels, critical_ratio, needs_stock, pays_no_backlog
from .relative_values import RelativeValues
from .response import Response

# If units are moved, the bounds cover a retailer's levels down to this far below the leader's. A larger value would
# cover more rivals' best levels, and loosen the bounds.
LEVELS_BELOW_LEADER = 4


class Span(NamedTuple):
    """A lower and an upper bound on a number.

    Unlike an interval with a midpoint and a radius, it can show a sign even if its ends differ hugely in size.
    """

    lower: arb
    upper: arb

    def plus(self, other: "Span") -> "Span":
        """Return bounds on the sum of the two numbers."""
        return Span(self.lower + other.lower, self.upper + other.upper)

    def times(self, factor: arb) -> "Span":
        """Return bounds on the product of this number, which must be nonnegative, and a `factor` of any sign."""
        least = factor.lower()
        most = factor.upper()
        lower = least * (self.lower if least > 0 else self.upper)
        upper = most * (self.upper if most > 0 else self.lower)
        return Span(lower, upper)


_ZERO = Span(arb(0), arb(0))

Change = Callable[[Offset], Span]
"""Takes a rival's offset to bounds on some quantity under that rival, less the same quantity under the leader."""

TargetTest = Callable[[Offset], bool | None]
"""Takes a rival's offset to whether the rival meets the fill-rate target, or to None if that is not known."""

Term = Callable[[int], arb]
"""Takes the index of a term in a sum to its value."""


def _no_change(_offset: Offset) -> Span:
    """Return (0, 0), the lower and upper bound on the change in a quantity that no change of ordering rule affects."""
    return _ZERO


def _always_met(_offset: Offset) -> bool:
    """Return True. This is the fill-rate test for a level that meets the target under all the rules being compared."""
    return True


def _zero_term(_index: int) -> arb:
    """Return 0, for a sum whose terms all vanish."""
    return arb(0)


def _partial_sums(terms: Mapping[int, Span]) -> dict[int, Span]:
    """Return bounds on the signed partial sums of the `terms`, by their end n.

    The sum is terms[0] + ... + terms[n - 1] for n >= 0, and -(terms[n] + ... + terms[-1]) for n < 0.
    """
    upward = (terms[k] for k in range(max(terms, default=-1) + 1))
    downward = (terms[k] for k in range(-1, min(terms, default=0) - 1, -1))
    sums = {}
    for count, total in enumerate(accumulate(downward, Span.plus, initial=_ZERO)):
        sums[-count] = Span(-total.upper, -total.lower)
    for count, total in enumerate(accumulate(upward, Span.plus, initial=_ZERO)):
        sums[count] = total
    return sums


def _unit_steps(offsets: Sequence[int]) -> range:
    """Return the k of all steps from k to k + 1 that lie between 0 and any of the `offsets`.

    For example, the offsets -2 and 3 give range(-2, 3).
    """
    return range(min(0, *offsets), max(0, *offsets))


class _MeanChanges:
    """Bounds on E_rival f(Y) - E_leader f(Y), for any function f of the position and each rival rule of a family.

    The leader is an ordering rule of the warehouse, and its family is the rules (rivals) with nearly the same
    stationary law of Y, the position after ordering. A rival's *offset* is how it differs from the leader. The
    difference is made of three sums, with a term for each unit by which the rival differs from the leader: in S_0, in
    the order-up-to level R, and in the stock that is moved from the only retailer to the warehouse. Each term is a
    weight times a value. The weights are probabilities under the rival's law, and do not depend on f.
    """

    def __init__(self, leader: LeadTimeDemand, rivals: Family) -> None:
        """Bound the weights of the three sums, for all the `rivals` at once."""
        warehouse = leader.warehouse
        self.positions = rivals.positions
        self.rule = warehouse.rule
        self.relative_values = RelativeValues(warehouse, rivals.positions)
        self._lowest_law = arb_poly(list(rivals.lowest[::-1]))
        self._highest_law = arb_poly(list(rivals.highest[::-1]))
        offsets = rivals.offsets.values()
        level_steps = _unit_steps([offset.level for offset in offsets])
        reset_steps = _unit_steps([offset.reset for offset in offsets])
        move_steps = _unit_steps([offset.moved for offset in offsets])
        period_demand = tabulated(warehouse.demand, 2 * len(self.positions) + warehouse.moq)
        lead_time_demand = tabulated(warehouse.lead_time_demand, self.positions[-1] + move_steps.stop)

        def demand_pmf(units: int) -> arb:
            """Return the probability that one period's demand is exactly so many `units`."""
            return period_demand.pmf[units] if units >= 0 else arb(0)

        # With X = Y - D, these are P(X = S_0 + k), P(X <= R - M + k) and P(D_0 <= Y + k).
        self._level_weights = self._mean_bounds(demand_pmf, -self.rule.level, level_steps, -1)
        self._reset_weights = self._mean_bounds(period_demand.at_least, -self.rule.deepest, reset_steps, -1)
        self._move_weights = self._mean_bounds(lead_time_demand.at_most, 0, move_steps, 1)

    def _mean_bounds(self, function: Term, start: int, steps: range, sign: int) -> dict[int, Span]:
        """Return, for each k in `steps`, bounds on E function(Y + start + sign * k) that hold under every rival's law.

        The `function` is nonnegative, and `sign` is 1 or -1.
        """
        if not steps:
            return {}
        steps = steps[::sign]  # so that the function's argument ascends
        size = len(self.positions)
        first = self.positions[0] + start + sign * steps[0]
        table = arb_poly([function(argument) for argument in range(first, first + size + len(steps) - 1)])
        lowers = BALLS.coefficients((self._lowest_law * table).right_shift(size - 1), len(steps))
        uppers = BALLS.coefficients((self._highest_law * table).right_shift(size - 1), len(steps))
        return {
            k: Span(max(lower.lower(), arb(0)), upper.upper())
            for k, lower, upper in zip(steps, lowers, uppers, strict=True)
        }

    def _weighted_sums(self, level_term: Term, reset_term: Term, move_term: Term) -> Change:
        """Return a function from a rival's offset to bounds on the total of its three sums.

        Each argument gives the value that the weight of unit k is multiplied by, in the sum of its name.
        """

        def sums_by_end(weights: dict[int, Span], term: Term) -> dict[int, Span]:
            """Return bounds on the signed partial sums of weights[k] * term(k), by their end.

            The sum with the end n is over 0 <= k < n, or if n < 0, it is minus the sum over n <= k < 0.
            """
            return _partial_sums({k: weight.times(term(k)) for k, weight in weights.items()})

        level_sums = sums_by_end(self._level_weights, level_term)
        reset_sums = sums_by_end(self._reset_weights, reset_term)
        move_sums = sums_by_end(self._move_weights, move_term)
        return cache(
            lambda offset: level_sums[offset.level].plus(reset_sums[offset.reset]).plus(move_sums[offset.moved])
        )

    def change_in_mean(self, values: list[arb], move_term: Term) -> Change:
        """Return a function from a rival's offset to bounds on E_rival f(Y) - E_leader f(Y).

        f has these `values` at the family's positions. `move_term(j)` is what the j-th moved unit adds to f if it stays
        at the warehouse.
        """
        w = self.relative_values.solve(values) if self._level_weights or self._reset_weights else []
        level = self.rule.level - self.positions[0]
        reset = self.rule.reset - self.positions[0]
        moq = self.rule.moq
        return self._weighted_sums(
            level_term=lambda k: w[level + k + moq] - w[level + k],
            reset_term=lambda k: w[reset + k + 1] - w[reset + k],
            move_term=move_term,
        )

    def probability_change_bound(self) -> Callable[[Offset], arb]:
        """Return a function from a rival's offset to a bound on |P_rival(A) - P_leader(A)| over all events A.

        It covers the changes in S_0 and R, but not the moved units.
        """
        any_difference = arb(0, self.relative_values.largest_difference().upper())
        change = self._weighted_sums(lambda _: any_difference, lambda _: any_difference, _zero_term)
        return lambda offset: change(offset).upper.upper()


@dataclass(frozen=True)
class _Candidate:
    """A level S_i that may be a retailer's best under some rival rule.

    `is_leaders` says whether it is also a candidate under the leading rule, under which it costs an `excess` over the
    best level. `change` bounds how much more a rival adds to its cost than to the cost of the leader's level.
    `meets_target` says whether it meets the fill-rate target under a rival.
    """

    is_leaders: bool
    excess: Span
    change: Change
    meets_target: TargetTest


def _excess_costs(newsvendor: Newsvendor, levels: range, best: range, needed: int) -> Iterator[Span]:
    """Yield, for each S in `levels`, bounds on the retailer's cost at S less its cost at its best level.

    The best level is one of `best`. Levels from `needed` up meet the fill-rate target, so for them the difference is at
    least 0; that of a lower level may be negative.
    """
    site = newsvendor.site
    holding_plus_backlog = ball(site.holding_cost + site.backlog_cost)
    backlog = ball(site.backlog_cost)
    rises = (holding_plus_backlog * value - backlog for value in newsvendor.cdf()[levels[0] : levels[-1]])
    costs = dict(zip(levels, accumulate(rises, initial=arb(0)), strict=True))  # less the cost at the first level
    for level in levels:
        gaps = [arb(0) if level == best_level else costs[level] - costs[best_level] for best_level in best]
        if level >= needed:
            gaps.append(arb(0))
        yield Span(max(gap.lower() for gap in gaps), max(gap.upper() for gap in gaps))


def _best_candidate_change(candidates: list[_Candidate], offset: Offset) -> Span:
    """Return bounds on how a retailer's cost changes if it takes its best level S_i under a rival warehouse rule.

    The rival differs by `offset` from a solved rule, the leader, and the change is from keeping the leader's S_i. Each
    of the `candidates` is a level with an `excess`, its cost above the best level's under the leader, and a `change`,
    what the rival adds to that gap. The result is the minimum of excess + change over those that meet the fill-rate
    target. It is also at most the largest change among the levels that may be the leader's best, and so can have a sign
    even while those tie.
    """
    lowers = []
    uppers = []
    uppers_at_leaders_levels = []
    for candidate in candidates:
        meets_target = candidate.meets_target(offset)
        lower, upper = candidate.change(offset)
        if not meets_target:  # it misses the target, or may miss it
            upper = arb.pos_inf()
        lowers.append(arb.pos_inf() if meets_target is False else (candidate.excess.lower + lower).lower())
        uppers.append((candidate.excess.upper + upper).upper())
        if candidate.is_leaders:
            uppers_at_leaders_levels.append(upper.upper())
    return Span(min(lowers), min(*uppers, max(uppers_at_leaders_levels)))


def _target_penalty(meets_target: TargetTest, offset: Offset) -> Span:
    """Return bounds on a penalty that is 0 if the rival rule at `offset` meets the fill-rate target, else infinite.

    `offset` is how that ordering rule differs from a solved one. If `meets_target(offset)` is None, for unknown, the
    bounds are 0 and infinity.
    """
    is_met = meets_target(offset)
    if is_met is None:
        return Span(arb(0), arb.pos_inf())
    return _ZERO if is_met else Span(arb.pos_inf(), arb.pos_inf())


def _cost_of_moved_unit(retailer: Retailer, level: int) -> Term:
    """Return the function j -> (h_i + p_i) P(D_i >= `level` - j), where D_i is the retailer's lead-time demand.

    h_i and p_i are its holding and backlog costs. Less h_i, the value is what it costs a retailer with no delay to go
    from the level `level` - j to one below.
    """
    holding_plus_backlog = ball(retailer.holding_cost + retailer.backlog_cost)
    return lambda j: holding_plus_backlog * tabulated(retailer.lead_time_demand, level - j).at_least(level - j)


class Differences:
    """Bounds on the least cost under each rival rule, less the least cost under a leading rule that acts almost alike.

    A rule is the warehouse's ordering rule, and its least cost is the total at the retailers' best levels. The leader
    is already solved, and the rivals have nearly its stationary law. A rival is described by its offset from the
    leader: its changes in S_0 and in the order-up-to level R, and the units that it moves from the only retailer to the
    warehouse. If the leader is a single installation that misses its fill-rate target, its cost is taken all the same.
    """

    def __init__(self, leader: LeadTimeDemand, response: Response, target: Fraction, rivals: Family, bits: int) -> None:
        """Prepare to compare the `rivals` with the system `leader`, whose best retailer levels are in `response`.

        The work on the family is done with `bits` of precision.
        """
        self.leader = leader
        self.response = response
        self.target = target
        self.bits = bits
        self.positions = rivals.positions
        self.sole_retailer = sole_retailer(leader.instance, target)
        with working_precision(bits):
            self.changes = _MeanChanges(leader, rivals)
            self.offsets, self.slack = self._closest_rivals(rivals)

    def _closest_rivals(self, rivals: Family) -> tuple[dict[Rule, Offset], arb]:
        """Return the offsets of the rivals that barely change a retailer's probabilities, and a bound on that change.

        Under such a rival only a few levels S_i can be the best. Without retailers, all the rivals are kept.
        """
        instance = self.leader.instance
        change_by_rule = self.changes.probability_change_bound()
        change_by_moving = cache(self._probability_change_by_moving)
        # The best levels are the quantiles for these probabilities. The nearer one is to 0 or 1, the less may change.
        ratios = [critical_ratio(site) for site in sites(instance) if not pays_no_backlog(site)] + [self.target]
        smallest_tail = min((min(ratio, 1 - ratio) for ratio in ratios if ratio), default=Fraction(1))
        limit = FAMILY_RADIUS * ball(smallest_tail)
        kept = {}
        slacks = []
        for rule, offset in rivals.offsets.items():
            distance = min(change_by_rule(offset), arb(rivals.distances[rule]))
            slack = (distance + change_by_moving(offset.moved)).upper()
            if slack < limit or not instance.retailers:
                kept[rule] = offset
                slacks.append(slack)
        return kept, max(slacks, default=arb(0))

    def _probability_change_by_moving(self, moved: int) -> arb:
        """Return a bound on how far the only retailer's probabilities change if `moved` units go to the warehouse.

        Where a unit is kept matters only if the warehouse has stock while demand exceeds the retailer's level. So the
        bound is the product of bounds on those two events.
        """
        retailer = self.sole_retailer
        if not (moved and retailer):
            return arb(0)
        leaders_level = self.response.choices[self.leader.instance.retailers.index(retailer)][0]
        lowest_level = leaders_level - LEVELS_BELOW_LEADER - max(moved, 0)
        highest_position = self.positions[-1] + max(moved, 0)
        has_stock = tabulated(self.leader.warehouse.lead_time_demand, highest_position).at_most(highest_position - 1)
        shortfall = tabulated(retailer.lead_time_demand, leaders_level).shortfall(lowest_level)
        is_short = shortfall / ball(retailer.demand_rate).min(1)
        return has_stock * is_short

    def _fill_rate_change(self, retailer: Retailer, level: int) -> Change:
        """Return a function from a rival's offset to bounds on the change in the retailer's fill rate at `level`."""

        def moved_unit_term(j: int) -> arb:
            """Return the change in an undelayed retailer's fill rate, from the level `level` - j to one below."""
            before_period = tabulated(retailer.demand.over(retailer.lead_time), level - j).at_least(level - j)
            after_period = tabulated(retailer.lead_time_demand, level - j).at_least(level - j)
            return (before_period - after_period) / ball(retailer.demand_rate)

        rates = retailer_fill_rates(self.leader.warehouse, retailer, level, self.positions)
        return self.changes.change_in_mean(rates, moved_unit_term)

    def _target_test(self, leaders_rate: arb, leader_meets_target: bool, change: Change) -> TargetTest:
        """Return a function from a rival's offset to whether its fill rate meets the target, or None if unknown.

        The rival's fill rate is `leaders_rate` plus the `change`.
        """
        margin = leaders_rate - ball(self.target)
        least_margin = max(margin.lower(), arb(0)) if leader_meets_target else margin.lower()
        most_margin = margin.upper()

        def meets_target(offset: Offset) -> bool | None:
            """Return whether the rule that differs by `offset` from the solved one meets the fill-rate target.

            Return None if the bounds on its fill rate do not tell.
            """
            lower, upper = change(offset)
            if most_margin + upper < 0:
                return False
            if least_margin + lower >= 0:
                return True
            return None

        return meets_target

    def _change_by_best_level(self, index: int, costs: list[arb]) -> Change:
        """Return a function from a rival's offset to bounds on what retailer `index` adds by choosing its level afresh.

        That is its least cost under the rival, less its cost there if it keeps the leader's level. `costs` holds its
        cost at the leader's level for each warehouse position.
        """
        leader = self.leader
        retailer = leader.instance.retailers[index]
        leaders_levels = self.response.choices[index]
        needed = self.response.needed[index]
        # With the slack, this problem's probabilities hold those under every rival.
        any_rival = Newsvendor(retailer, leader.share(retailer), leader.left_out + self.slack)
        lowest_meeting = any_rival.lowest_level_meeting(self.target)
        levels = best_levels(retailer, any_rival.cdf(), lowest_meeting)
        is_below_covered_levels = levels[0] <= leaders_levels[0] - LEVELS_BELOW_LEADER
        if is_below_covered_levels and any(offset.moved for offset in self.offsets.values()):
            raise NeedsMorePrecision("a retailer's best level")
        levels = range(min(levels.start, leaders_levels.start), max(levels.stop, leaders_levels.stop))
        if len(levels) == 1 and levels[0] >= lowest_meeting[-1]:
            return _no_change

        under_leader = replace(any_rival, slack=leader.left_out)
        candidates = []
        for level, excess in zip(levels, _excess_costs(under_leader, levels, leaders_levels, needed), strict=True):
            may_miss_target = level < lowest_meeting[-1]
            with working_precision(self.bits):
                change = self._change_in_excess(retailer, level, leaders_levels[0], costs)
                rate_change = self._fill_rate_change(retailer, level) if may_miss_target else None
            meets_target: TargetTest = _always_met
            if rate_change is not None:
                meets_target = self._target_test(under_leader.fill_rates()[level], level >= needed, rate_change)
            candidates.append(_Candidate(level in leaders_levels, excess, change, meets_target))
        return partial(_best_candidate_change, candidates)

    def _change_in_excess(self, retailer: Retailer, level: int, leaders_level: int, leaders_costs: list[arb]) -> Change:
        """Return a function from a rival's offset to bounds on the change in C(`level`) - C(`leaders_level`).

        C(S) is the retailer's mean cost at S_i = S. `leaders_costs` holds its cost at `leaders_level` for each
        warehouse position.
        """
        if level == leaders_level:
            return _no_change
        costs = retailer_costs(self.leader.warehouse, retailer, level, self.positions)
        excesses = [cost - leaders_cost for cost, leaders_cost in zip(costs, leaders_costs, strict=True)]
        unit_cost = _cost_of_moved_unit(retailer, level)
        leaders_unit_cost = _cost_of_moved_unit(retailer, leaders_level)
        return self.changes.change_in_mean(excesses, lambda j: unit_cost(j) - leaders_unit_cost(j))

    def _change_at_leaders_levels(self, costs_by_retailer: dict[int, list[arb]]) -> Change:
        """Return a function from a rival's offset to bounds on the change in total cost, if no S_i is chosen afresh.

        `costs_by_retailer` holds, by the index of each retailer that needs stock, its cost at the leader's level for
        each warehouse position.
        """
        warehouse = self.leader.warehouse
        costs_by_site = [warehouse_costs(warehouse, self.positions), *costs_by_retailer.values()]
        totals = [sum(costs, arb(0)) for costs in zip(*costs_by_site, strict=True)]
        if self.sole_retailer is None:
            return self.changes.change_in_mean(totals, _zero_term)
        (index,) = costs_by_retailer
        extra_holding_cost = ball(warehouse.holding_cost - self.sole_retailer.holding_cost)
        unit_cost = _cost_of_moved_unit(self.sole_retailer, self.response.choices[index][0])
        return self.changes.change_in_mean(totals, lambda j: extra_holding_cost + unit_cost(j))

    def _single_installation_penalty(self) -> Change:
        """Return a function from a rival's offset to bounds on a penalty for missing the fill-rate target.

        The system is a single installation. The penalty is 0 if it meets the target, and otherwise infinite.
        """
        with working_precision(self.bits):
            rate_change = self.changes.change_in_mean(fill_rates(self.leader.warehouse, self.positions), _zero_term)
        _, _, leaders_rate = self.leader.warehouse_measures
        return partial(_target_penalty, self._target_test(leaders_rate, self.response.cost.is_finite(), rate_change))

    def spans(self) -> dict[Rule, Span]:
        """Return bounds on cost(rival) - cost(leader), for each rival that is close enough to the leader.

        Both bounds are infinite where a single installation misses its target, and the upper one where it may.
        """
        if not self.offsets:
            return {}
        instance = self.leader.instance
        with working_precision(self.bits):
            costs_by_retailer = {}
            for index, retailer in enumerate(instance.retailers):
                if needs_stock(retailer, self.target):
                    level = self.response.choices[index][0]
                    costs_by_retailer[index] = retailer_costs(self.leader.warehouse, retailer, level, self.positions)
            parts = [self._change_at_leaders_levels(costs_by_retailer)]
        if self.target and not instance.retailers:
            parts.append(self._single_installation_penalty())
        parts += [self._change_by_best_level(index, costs) for index, costs in costs_by_retailer.items()]

        spans = {}
        for rule, offset in self.offsets.items():
            lowers, uppers = zip(*(part(offset) for part in parts), strict=True)
            spans[rule] = Span(sum(lowers, arb(0)).lower(), sum(uppers, arb(0)).upper())
        return spans
