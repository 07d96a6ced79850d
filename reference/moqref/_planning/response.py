"""This module finds the retailers' best levels in response to one ordering rule at the warehouse."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from typing import TypeVar

from flint import arb, ctx

from moqref._engines.arithmetic.distribution import tabulated
from moqref._engines.arithmetic.numbers import BALLS, FRACTIONS, Number, Numbers
from moqref._engines.arithmetic.precision import NeedsMorePrecision
from moqref._engines.arithmetic.stationary import absolute_law
from moqref._engines.enclosures.lead_time import LeadTimeDemand, site_cost
from moqref._model import limits
from moqref._model.errors import InputError
from moqref._model.instance import Instance, site_field, sites, with_levels
from moqref._model.numbers import log
from moqref._model.policy import Rule

from .newsvendor import Newsvendor, pays_no_backlog, quantile

T = TypeVar("T")

# These three set the precision at which a search stops trying to break a tie. Larger values tell closer costs apart,
# and spend more time on true ties.
BASE_TIE_BITS = 2048
TIE_BITS_PER_UNIT_OF_DEMAND = 3
TIE_BITS_PER_INPUT_SIZE = 6


def require_finite_optimum(instance: Instance, warehouse_too: bool) -> None:
    """Raise InputError if some site's best level is infinite. The warehouse is checked only if `warehouse_too`.

    That is so if demand has no bound, the site has no holding cost, and its stock saves some backlog cost.
    """
    if instance.warehouse.demand.is_finite:
        return
    for index, site in enumerate(sites(instance)):
        is_warehouse = index == 0
        if is_warehouse and not warehouse_too:
            continue
        served = sites(instance) if is_warehouse else (site,)
        if not site.holding_cost and not all(map(pays_no_backlog, served)):
            raise InputError(
                f"{instance.source}: {site_field(instance, index)}.holding_cost: is zero, so there is no finite "
                "optimum: stock is free, and more of it always saves some backlog cost"
            )


def tie_bits(instance: Instance, target: Fraction = Fraction(0)) -> int:
    """Return the precision, in bits, from which two costs whose intervals still overlap count as tied.

    Real gaps can be as small as exp(-lead-time demand), or as a power of the smallest input. So the precision grows
    with the mean lead-time demand, and with the size |log x| + log(denominator of x) of the most extreme demand rate,
    cost or fill-rate `target` x.
    """
    inputs = [target]
    for site in sites(instance):
        inputs += [site.demand_rate, site.holding_cost, site.backlog_cost]
    input_size = max(abs(log(number)) + math.log(number.denominator) for number in inputs if number)
    lead_demand = max(site.lead_demand for site in sites(instance))
    bits = BASE_TIE_BITS + TIE_BITS_PER_UNIT_OF_DEMAND * lead_demand + TIE_BITS_PER_INPUT_SIZE * input_size
    return min(limits.BITS, int(bits))


def answer_in_balls_or_fractions(question: Callable[[Numbers, bool], T], instance: Instance, has_fractions: bool) -> T:
    """Return `question(numbers, accept_ties)`, asked in interval arithmetic, and if that leaves it open, in fractions.

    A question says that it is open by raising NeedsMorePrecision, which is passed on unless `has_fractions`.
    `accept_ties` is true when no better try will follow: in fractions, or without them at the precision `tie_bits`.
    """
    try:
        return question(BALLS, not has_fractions and ctx.prec >= tie_bits(instance))
    except NeedsMorePrecision:
        if not has_fractions:
            raise
        return question(FRACTIONS, True)


def system_at_level(instance: Instance, level: int, numbers: Numbers = BALLS) -> LeadTimeDemand:
    """Return the evaluator of the system with S_0 = `level` and with the retailers' levels left unset.

    An evaluator computes each site's mean stock, backorders and fill rate, in the arithmetic `numbers`. Its stationary
    law has a small absolute error, which is enough to compare costs. The caller gives it each retailer's level later,
    so that one evaluator serves the whole search over the S_i.
    """
    unset = with_levels(instance, level, [None] * len(instance.retailers))
    return LeadTimeDemand(unset, absolute_law(unset.warehouse, numbers), numbers)


@dataclass(frozen=True)
class Response:
    """The retailers' best levels under one ordering `rule` of the warehouse, and the least total `cost`.

    `choices` holds, for each retailer, the candidates among which its best level lies. `needed` holds each retailer's
    lowest level that is known, or taken, to meet the fill-rate target. The cost is infinite where a single installation
    misses the target. `doubtful` says that a fill rate could not be told from the target, and was taken to meet it. If
    the cost is known as a `fraction`, then all of the candidates are proved to be best.
    """

    rule: Rule
    choices: tuple[range, ...]
    cost: arb
    needed: tuple[int, ...] = ()
    doubtful: bool = False
    fraction: Number | None = None

    @property
    def is_decided(self) -> bool:
        """Return whether the best levels are proved: each retailer has one candidate, or the cost is a fraction."""
        return self.fraction is not None or all(len(choice) == 1 for choice in self.choices)

    def levels(self, accept_ties: bool) -> list[int]:
        """Return each retailer's lowest candidate for its best level.

        If these are not proved to be best and `accept_ties` is false, raise NeedsMorePrecision.
        """
        if not (accept_ties or self.is_decided):
            raise NeedsMorePrecision("a retailer's best level")
        return [choice[0] for choice in self.choices]


def best_response(system: LeadTimeDemand, target: Fraction = Fraction(0)) -> Response:
    """Return the retailers' best levels and the least total cost, given the warehouse's rule in the `system`.

    With a `target`, each retailer with demand must have at least that fill rate. So must a single installation, whose
    cost is infinite if it does not.
    """
    numbers = system.numbers
    warehouse = system.warehouse
    _, backorders, fill_rate = system.warehouse_measures
    cost = site_cost(warehouse, system.warehouse_measures, numbers)
    doubtful = False
    if target and not system.instance.retailers:
        may_meet = backorders == 0 if target == 1 else not fill_rate < numbers.of(target)
        if not may_meet:
            return Response(warehouse.rule, (), arb.pos_inf())
        doubtful = target < 1 and not fill_rate >= numbers.of(target)

    choices = []
    needed = []
    for retailer in system.instance.retailers:
        newsvendor = Newsvendor.in_system(system, retailer)
        lowest_meeting = newsvendor.lowest_level_meeting(target)
        candidates, retailer_cost = newsvendor.solve(system.mean_share(retailer), lowest_meeting[:1])
        doubtful |= candidates[0] < lowest_meeting[-1]
        choices.append(candidates)
        needed.append(min(lowest_meeting[-1], candidates[0]))
        cost += retailer_cost
    fraction = cost if numbers.is_exact else None
    return Response(warehouse.rule, tuple(choices), arb(cost), tuple(needed), doubtful, fraction)


def cost_rises_from(instance: Instance) -> int:
    """Return a position y from which on a period's mean cost rises strictly with the warehouse's position Y.

    This holds whatever the S_i are, and needs h_0 > 0. Let D_0 be the warehouse's demand of L_0 + 1 periods, and p the
    mean of the backlog costs, weighted by demand. One more unit is held with probability P(D_0 <= y). Otherwise it
    fills a backorder, which saves at most p. So the cost rises by at least h_0 P(D_0 <= y) - p P(D_0 > y), and the
    result is the first y at which P(D_0 <= y) is certainly above p / (h_0 + p).
    """
    warehouse = instance.warehouse
    law = warehouse.lead_time_demand
    backlog_cost = sum(site.demand_rate * site.backlog_cost for site in sites(instance)) / warehouse.demand_rate
    cdf = tabulated(law, law.cut(ctx.prec)).cdf
    return quantile(cdf, backlog_cost / (warehouse.holding_cost + backlog_cost))[-1]
