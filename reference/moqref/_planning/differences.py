"""How much more a rule costs than another that acts almost alike, enclosed without enclosing either cost.

Let w be the leader's relative values for a function f of Y. A rival differs from the leader only at the positions X
from which it goes to another Y. Take the mean of the equation for w under the rival's law, and all else cancels:

    the rival's mean of f, less the leader's = sum over X of P(X) (w(the rival's Y) - w(the leader's Y)).

So each unit more of S_0, from x to x + 1, adds P(X = x) (w(x + M) - w(x)), and each unit more of R, from y to y + 1,
adds P(X <= y - M) (w(y + 1) - w(y)). If one retailer has all the demand, a rival may also be the like of such a rule
with units moved from that retailer to the warehouse. The j-th changes nothing unless it stays there, which has the
probability P(D_0 <= Y + j), and then it changes f as one unit less at a retailer with no delay does.

Costs that nearly tie do so because these probabilities are tiny. Bounds on the rival's law bound each of them from
both sides by numbers that are tiny too, so a low precision decides, and one w serves a whole family of rivals.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cache, partial
from itertools import accumulate
from typing import NamedTuple

import numpy as np
from flint import arb, arb_poly

from moqref._engines.arithmetic.distribution import tabulated
from moqref._engines.arithmetic.numbers import BALLS
from moqref._engines.arithmetic.precision import NeedsMorePrecision, ball, working_precision
from moqref._engines.arithmetic.undershoot import Floats, float_work
from moqref._engines.enclosures.lead_time import LeadTimeDemand
from moqref._model.instance import Instance, Retailer, sites
from moqref._model.policy import Rule

from .by_position import fill_rates, retailer_costs, retailer_fill_rates, warehouse_costs
from .relative_values import RelativeValues
from .response import Response, Shelf, best_levels, critical_ratio, is_indifferent
from .rough_laws import RoughLaw, rough

NEAR = 2.0**-12  # the laws of a family are this close to the leader's, in the 1-norm
LEEWAY = 4  # how far below the leader's level a rival's best level is looked for, if units are moved


class Span(NamedTuple):
    """A number lies between these two. Unlike a ball, it can show a sign even if its ends differ hugely in size."""

    lower: arb
    upper: arb

    def plus(self, other: "Span") -> "Span":
        return Span(self.lower + other.lower, self.upper + other.upper)

    def times(self, factor: arb) -> "Span":
        """For a span of probabilities."""
        least, most = factor.lower(), factor.upper()
        return Span(least * (self.lower if least > 0 else self.upper), most * (self.upper if most > 0 else self.lower))


_ZERO = Span(arb(0), arb(0))


class Place(NamedTuple):
    """A rival is the rule with S_0 and R so much above the leader's, with `moved` units then moved to the warehouse."""

    level: int
    reset: int
    moved: int


@dataclass(frozen=True)
class Family:
    """Rivals whose laws, before any unit is moved, lie between `lowest` and `highest` at each of the `positions`."""

    places: dict[Rule, Place]
    distances: dict[Rule, float]
    positions: range
    lowest: Sequence[float | arb]
    highest: Sequence[float | arb]

    def with_law(self, law: Sequence[arb]) -> "Family":
        """The same for a family of one, whose law is known to many digits."""
        (place,) = self.places.values()
        before, after = [arb(0)] * max(place.level, 0), [arb(0)] * max(-place.level, 0)
        lowest, highest = [max(p.lower(), arb(0)) for p in law], [p.upper() for p in law]
        return Family(self.places, self.distances, self.positions, before + lowest + after, before + highest + after)


def sole_retailer(instance: Instance, target: Fraction) -> Retailer | None:
    """The retailer that has all the demand, if there is one and it has a reason to hold stock."""
    whole = (r for r in instance.retailers if r.demand_rate == instance.warehouse.demand_rate)
    return next((r for r in whole if target or not is_indifferent(r)), None)


def moved_units(leader: Rule, own: RoughLaw, rule: Rule, other: RoughLaw) -> int:
    """By how much the mean of Y is higher under the `rule`. Each comes with its law."""
    return rule.level - leader.level + round(other.mean - own.mean)


@float_work()
def family(instance: Instance, target: Fraction, leader: Rule, rules: Iterable[Rule]) -> Family | None:
    """Those of the `rules` whose law is nearly the leader's, or nearly a shift of it that a retailer can make up."""
    demand, moq, moves = instance.warehouse.demand, leader.moq, sole_retailer(instance, target) is not None
    own = rough(demand, leader)
    if len(leader.states) > moq or not own.error < NEAR:
        return None

    def spread_out(law: Floats, level: int) -> Floats:
        return np.r_[np.zeros(moq + level), law, np.zeros(moq - level)]

    lowest, highest = np.ones(3 * moq), np.zeros(3 * moq)
    places, distances, known = {}, {}, {}
    for rule in rules:
        other = rough(demand, rule)
        moved = moved_units(leader, own, rule, other) if moves else 0
        level = rule.level - moved - leader.level
        if len(other.law) > moq or not (rule.reset - moved in leader.states and leader.reset + moved in rule.states):
            continue
        if (key := (other, level)) not in known:
            law, error = spread_out(other.law, level), spread_out(np.full(moq, 2 * other.error), level)
            known[key] = np.abs(law - spread_out(own.law, 0)).sum() + 2 * (own.error + other.error)
            if known[key] < NEAR:
                lowest, highest = np.minimum(lowest, law - error), np.maximum(highest, law + error)
        if known[key] < NEAR:
            places[rule], distances[rule] = Place(level, rule.reset - moved - leader.reset, moved), known[key]
    if not places:
        return None
    levels = [0, *(place.level for place in places.values())]
    kept = slice(moq + min(levels), 2 * moq + max(levels))
    positions = range(leader.level + min(levels), leader.level + max(levels) + moq)
    return Family(places, distances, positions, np.maximum(lowest[kept], 0).tolist(), highest[kept].tolist())


def _sums(terms: Mapping[int, Span]) -> dict[int, Span]:
    """For each end, the sum of the terms from 0 up to before it, or minus the sum from it up to before 0."""
    up = accumulate((terms[k] for k in range(max(terms, default=-1) + 1)), Span.plus, initial=_ZERO)
    down = accumulate((terms[k] for k in range(-1, min(terms, default=0) - 1, -1)), Span.plus, initial=_ZERO)
    return {-end: Span(-total.upper, -total.lower) for end, total in enumerate(down)} | dict(enumerate(up))


class _Changes:
    """The three sums above, for each place of a family."""

    def __init__(self, leader: LeadTimeDemand, rivals: Family) -> None:
        warehouse, self.positions = leader.warehouse, rivals.positions
        self.rule, self.values = warehouse.rule, RelativeValues(warehouse, rivals.positions)
        self._laws = [arb_poly(list(law[::-1])) for law in (rivals.lowest, rivals.highest)]
        levels, resets, moves = (range(min(0, *own), max(0, *own)) for own in zip(*rivals.places.values(), strict=True))
        period = tabulated(warehouse.demand, 2 * len(self.positions) + warehouse.moq)
        lead = tabulated(warehouse.lead_time_demand, self.positions[-1] + moves.stop)
        self._levels = self._means(lambda t: period.pmf[t] if t >= 0 else arb(0), -self.rule.level, levels, -1)
        self._resets = self._means(period.at_least, -self.rule.deepest, resets, -1)
        self._moves = self._means(lead.at_most, 0, moves, 1)

    def _means(self, function: Callable[[int], arb], start: int, steps: range, sign: int) -> dict[int, Span]:
        """Bounds on the mean of function(Y + start + sign * k), for each k of the `steps`."""
        if not steps:
            return {}
        steps, size = steps[::sign], len(self.positions)
        first = self.positions[0] + start + sign * steps[0]
        table = arb_poly([function(t) for t in range(first, first + size + len(steps) - 1)])
        lower, upper = (BALLS.coefficients((law * table).right_shift(size - 1), len(steps)) for law in self._laws)
        return {k: Span(max(a.lower(), arb(0)), b.upper()) for k, a, b in zip(steps, lower, upper, strict=True)}

    def _along(self, *terms: Callable[[int], arb]) -> Callable[[Place], Span]:
        levels, resets, moves = (
            _sums({k: weight.times(term(k)) for k, weight in weights.items()})
            for weights, term in zip((self._levels, self._resets, self._moves), terms, strict=True)
        )
        return cache(lambda place: levels[place.level].plus(resets[place.reset]).plus(moves[place.moved]))

    def of(self, values: list[arb], moving: Callable[[int], arb]) -> Callable[[Place], Span]:
        """The change in the mean of the `values`. The j-th unit that stays at the warehouse adds `moving(j)`."""
        w = self.values.of(values) if self._levels or self._resets else []
        level, reset, moq = self.rule.level - self.positions[0], self.rule.reset - self.positions[0], self.rule.moq
        return self._along(
            lambda k: w[level + k + moq] - w[level + k], lambda k: w[reset + k + 1] - w[reset + k], moving
        )

    def distance(self) -> Callable[[Place], arb]:
        """A bound on how far the change of rule moves any probability."""
        spread, nothing = arb(0, self.values.spread().upper()), arb(0)
        change = self._along(lambda _: spread, lambda _: spread, lambda _: nothing)
        return lambda place: change(place).upper.upper()


@dataclass(frozen=True)
class _Option:
    """A level that may be a retailer's best under some rival. Under the leader it costs an `excess` over the best."""

    is_leaders: bool
    excess: Span
    change: Callable[[Place], Span]
    meets: Callable[[Place], bool | None]


def _excesses(shelf: Shelf, levels: range, best: range, needed: int) -> Iterator[Span]:
    """How much dearer each level is than the best that meets the target, which is one of `best`."""
    price, backlog = ball(shelf.site.holding_cost + shelf.site.backlog_cost), ball(shelf.site.backlog_cost)
    rises = (price * value - backlog for value in shelf.cdf()[levels[0] : levels[-1]])
    costs = dict(zip(levels, accumulate(rises, initial=arb(0)), strict=True))
    for level in levels:
        gaps = [arb(0) if level == other else costs[level] - costs[other] for other in best]
        gaps += [arb(0)] if level >= needed else []
        yield Span(max(gap.lower() for gap in gaps), max(gap.upper() for gap in gaps))


def _least(options: list[_Option], place: Place) -> Span:
    """The change in a retailer's least cost. It is also at most the largest change at the leader's own candidates,
    and so has a sign even while those tie."""
    lowers, uppers, own = [], [], []
    for option in options:
        met, (lower, upper) = option.meets(place), option.change(place)
        upper = upper if met else arb.pos_inf()
        lowers.append(arb.pos_inf() if met is False else (option.excess.lower + lower).lower())
        uppers.append((option.excess.upper + upper).upper())
        own += [upper.upper()] if option.is_leaders else []
    return Span(min(lowers), min(*uppers, max(own)))


class Differences:
    """The least cost under each rival, less that of the leader. If the leader is a single installation that misses
    its target, its cost is taken all the same. The work on the family is done with `bits` of precision."""

    def __init__(self, leader: LeadTimeDemand, response: Response, target: Fraction, rivals: Family, bits: int) -> None:
        self.leader, self.response, self.target, self.bits = leader, response, target, bits
        self.positions, self.sole = rivals.positions, sole_retailer(leader.instance, target)
        with working_precision(bits):
            self.changes = _Changes(leader, rivals)
            self.places, self.slack = self._close(rivals)

    def _close(self, rivals: Family) -> tuple[dict[Rule, Place], arb]:
        """The rivals under which few levels S_i can be the best, and how far they move a retailer's probabilities."""
        instance, distance = self.leader.instance, self.changes.distance()
        ratios = [critical_ratio(site) for site in sites(instance) if not is_indifferent(site)] + [self.target]
        limit = NEAR * ball(min((min(ratio, 1 - ratio) for ratio in ratios if ratio), default=Fraction(1)))
        moving = cache(self._moving_slack)
        slacks = {
            rule: (min(distance(place), arb(rivals.distances[rule])) + moving(place.moved)).upper()
            for rule, place in rivals.places.items()
        }
        kept = {rule: rivals.places[rule] for rule, slack in slacks.items() if slack < limit or not instance.retailers}
        return kept, max(map(slacks.__getitem__, kept), default=arb(0))

    def _moving_slack(self, moved: int) -> arb:
        """Where a unit is kept matters only if the warehouse has stock while demand exceeds the retailer's level."""
        if not (moved and self.sole):
            return arb(0)
        own = self.response.choices[self.leader.instance.retailers.index(self.sole)][0]
        level, top = own - LEEWAY - max(moved, 0), self.positions[-1] + max(moved, 0)
        stock = tabulated(self.leader.warehouse.lead_time_demand, top).at_most(top - 1)
        short = tabulated(self.sole.lead_time_demand, own).shortfall(level) / ball(self.sole.demand_rate).min(1)
        return stock * short

    def _cost_step(self, retailer: Retailer, level: int) -> Callable[[int], arb]:
        """What the j-th unit that stays at the warehouse costs the retailer, apart from its own holding cost."""
        price = ball(retailer.holding_cost + retailer.backlog_cost)
        return lambda j: price * tabulated(retailer.lead_time_demand, level - j).at_least(level - j)

    def _service(self, retailer: Retailer, level: int) -> Callable[[Place], Span]:
        def step(j: int) -> arb:
            laws = retailer.demand.over(retailer.lead_time), retailer.lead_time_demand
            earlier, later = (tabulated(law, level - j).at_least(level - j) for law in laws)
            return (earlier - later) / ball(retailer.demand_rate)

        return self.changes.of(retailer_fill_rates(self.leader.warehouse, retailer, level, self.positions), step)

    def _feasibility(self, rate: arb, met: bool, change: Callable[[Place], Span]) -> Callable[[Place], bool | None]:
        """Whether a rival meets the target, or None if that is not known. The leader has this `rate`."""
        margin = rate - ball(self.target)
        least, most = max(margin.lower(), arb(0)) if met else margin.lower(), margin.upper()

        def meets(place: Place) -> bool | None:
            lower, upper = change(place)
            if most + upper < 0:
                return False
            return True if least + lower >= 0 else None

        return meets

    def _retailer(self, index: int, costs: list[arb]) -> Callable[[Place], Span]:
        """What the retailer gains or loses by its best level, against keeping the leader's, which has these `costs`."""
        leader, retailer = self.leader, self.leader.instance.retailers[index]
        own, needed = self.response.choices[index], self.response.needed[index]
        blurred = Shelf(retailer, leader.share(retailer), leader.left_out + self.slack)
        lowest = blurred.meeting(self.target)
        levels = best_levels(retailer, blurred.cdf(), lowest)
        if levels[0] <= own[0] - LEEWAY and any(place.moved for place in self.places.values()):
            raise NeedsMorePrecision("a retailer's best level")
        levels = range(min(levels.start, own.start), max(levels.stop, own.stop))
        if len(levels) == 1 and levels[0] >= lowest[-1]:
            return lambda _: _ZERO

        shelf, options = replace(blurred, slack=leader.left_out), []
        for level, excess in zip(levels, _excesses(shelf, levels, own, needed), strict=True):
            with working_precision(self.bits):
                change = self._other_level(retailer, level, own[0], costs)
                service = self._service(retailer, level) if level < lowest[-1] else None
            meets = (
                self._feasibility(shelf.fill_rates()[level], level >= needed, service) if service else lambda _: True
            )
            options.append(_Option(level in own, excess, change, meets))
        return partial(_least, options)

    def _other_level(self, retailer: Retailer, level: int, own: int, costs: list[arb]) -> Callable[[Place], Span]:
        """The change in what `level` costs more than the level `own`."""
        if level == own:
            return lambda _: _ZERO
        other = retailer_costs(self.leader.warehouse, retailer, level, self.positions)
        step, own_step = self._cost_step(retailer, level), self._cost_step(retailer, own)
        return self.changes.of([a - b for a, b in zip(other, costs, strict=True)], lambda j: step(j) - own_step(j))

    def spans(self) -> dict[Rule, Span]:
        """Both ends are infinite where a single installation misses its target, and the upper where it may."""
        if not self.places:
            return {}
        instance, warehouse, positions = self.leader.instance, self.leader.warehouse, self.positions
        active = {
            index: self.response.choices[index][0]
            for index, retailer in enumerate(instance.retailers)
            if retailer.demand_rate and (self.target or not is_indifferent(retailer))
        }
        with working_precision(self.bits):
            costs = {i: retailer_costs(warehouse, instance.retailers[i], own, positions) for i, own in active.items()}
            total = [
                sum(row, arb(0)) for row in zip(warehouse_costs(warehouse, positions), *costs.values(), strict=True)
            ]
            saved = ball(warehouse.holding_cost - self.sole.holding_cost) if self.sole else arb(0)
            step = self.sole and self._cost_step(self.sole, *active.values())
            parts = [self.changes.of(total, lambda j: saved + step(j) if step else saved)]
            if self.target and not instance.retailers:
                service = self.changes.of(fill_rates(warehouse, positions), arb)
        if self.target and not instance.retailers:
            meets = self._feasibility(self.leader.warehouse_measures[2], self.response.cost.is_finite(), service)
            ends = {True: _ZERO, None: Span(arb(0), arb.pos_inf()), False: Span(arb.pos_inf(), arb.pos_inf())}
            parts.append(lambda place: ends[meets(place)])
        parts += [self._retailer(index, own) for index, own in costs.items()]
        found = {}
        for rule, place in self.places.items():
            lowers, uppers = zip(*(part(place) for part in parts), strict=True)
            found[rule] = Span(sum(lowers, arb(0)).lower(), sum(uppers, arb(0)).upper())
        return found
