"""The lead-time-demand formula in Arb: the fast path. It uses no SymPy, and is tested against the formulas."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property, lru_cache
from operator import mul

from flint import arb, arb_mat, arb_poly, ctx

from .._arithmetic.poisson import cut, log_tail, poisson
from .._arithmetic.precision import ball, up_to
from .._arithmetic.stationary import stationary_law
from .._arithmetic.thinning import stock_table
from .._arithmetic.undershoot import coefficients
from .._base.documents import Document, evaluation
from .._base.instance import Instance, Retailer, Site, sites
from .._base.progress import track

Measures = tuple[arb, arb, arb | None]

_TABLE_STEP = 128  # tables by B_0 are this much longer at a time, so that neighbouring levels share them
_shared_table = lru_cache(maxsize=48)(stock_table)


def _dot(weights: Sequence[arb], function: Callable[[int], arb], arguments: range) -> arb:
    return sum(map(mul, weights, map(function, arguments)), arb(0))


@dataclass(frozen=True)
class _Same:
    """A cache key that tells laws apart by identity, since balls have no equality."""

    law: Sequence[arb]

    def __hash__(self) -> int:
        return id(self.law)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Same) and self.law is other.law


@lru_cache(maxsize=2)
def _net_demand(key: _Same, states: int, mean: Fraction, reach: int, _bits: int) -> arb_poly:
    """The law of D - Y over the lowest `states`, shifted. Neighbouring levels often share it."""
    return arb_poly(list(key.law[:states][::-1])) * arb_poly(poisson(mean, reach + 1).pmf[: reach + 1])


class LeadTimeDemand:
    """The system at one S_0, at the working precision. `law` replaces the stationary law, if given."""

    def __init__(self, instance: Instance, law: Sequence[arb] | None = None) -> None:
        self.instance, self.warehouse = instance, instance.warehouse
        self.states = self.warehouse.states
        self.law = stationary_law(self.warehouse) if law is None else law
        # Cut the warehouse's demand far below the smallest backorders.
        tails = [self._log_backorders(r) for r in instance.retailers if r.base_stock is not None and r.lead_demand]
        self._cut = cut(self.warehouse.lead_demand, ctx.prec - min(tails, default=0) / math.log(2))
        self._shares: dict[Fraction, list[arb]] = {}

    def _log_backorders(self, retailer: Retailer) -> float:
        """A low estimate, which only chooses the cut: those with no delay, or those in the lowest state."""
        estimate = log_tail(retailer.lead_demand, retailer.level + 1)
        owed = (self.warehouse.lead_demand - self.states[0]) * retailer.demand_rate / self.warehouse.demand_rate
        if retailer.level < retailer.lead_demand + owed and self.law[0] > 0:
            return max(estimate, float(self.law[0].log()))
        return estimate

    def _stock(self, site: Site, weights: Sequence[arb], levels: range) -> Measures:
        """On hand, backorders and fill rate of a site that stands at `levels` before its lead-time demand."""
        reach = max(levels[0], levels[-1])
        demand = poisson(site.lead_demand, reach)
        if levels.step < 0:
            weights, levels = weights[::-1], levels[::-1]
        # At a level of zero or less nothing is left, and all the demand is owed.
        empty = min(max(1 - levels[0], 0), len(levels))
        backorders = sum(weights[:empty], arb(0)) * demand.mean - sum(map(mul, weights, levels[:empty]), arb(0))
        weights, levels = weights[empty:], levels[empty:]
        on_hand = _dot(weights, demand.surplus, levels)
        backorders += _dot(weights, demand.shortfall, levels)
        if not site.demand_rate:
            return on_hand, backorders, None
        earlier = poisson(site.demand_rate * max(site.lead_time, 0), reach)
        return on_hand, backorders, (_dot(weights, earlier.surplus, levels) - on_hand) / ball(site.demand_rate)

    @cached_property
    def warehouse_measures(self) -> Measures:
        return self._stock(self.warehouse, self.law, self.states)

    @cached_property
    def owed(self) -> arb_poly:
        """The generating polynomial of B_0 on the event that the warehouse's demand is at most the cut."""
        demand = poisson(self.warehouse.lead_demand, self._cut + 1)
        first = max(-self.states[0], 0)
        none = _dot(self.law[first:], lambda y: demand.cdf[min(y, self._cut)], self.states[first:])
        exposed = min(max(0, self._cut - self.states[0]), len(self.law))
        # In this product, the coefficient of z^(b + highest) is P(D - Y = b).
        highest = self.states[0] + exposed - 1
        net = _net_demand(_Same(self.law), exposed, self.warehouse.lead_demand, self._cut, ctx.prec)
        some = net.right_shift(highest + 1) if highest >= -1 else net.left_shift(-highest - 1)
        return some.left_shift(1) + none

    @cached_property
    def left_out(self) -> arb:
        """The probability of the warehouse demands past the cut."""
        return poisson(self.warehouse.lead_demand, self._cut + 1).at_least(self._cut + 1)

    def share(self, retailer: Retailer) -> list[arb]:
        """P(B_i = k, the warehouse's demand is at most the cut). Thinning substitutes 1 - theta + theta z."""
        theta = retailer.demand_rate / self.warehouse.demand_rate
        if theta not in self._shares:
            thinned = self.owed if theta == 1 else self.owed(arb_poly([ball(1 - theta), ball(theta)]))
            self._shares[theta] = thinned.coeffs()
        return self._shares[theta]

    @cached_property
    def _owed_row(self) -> arb_mat:
        length = -(-self.owed.length() // _TABLE_STEP) * _TABLE_STEP
        return arb_mat(1, length, coefficients(self.owed, length))

    @cached_property
    def _mass(self) -> arb:
        """One, unless a wrong law was given on purpose."""
        return sum(self.law, arb(0))

    @cached_property
    def _past_cut(self) -> arb:
        """Stock and service fall as the warehouse's demand rises, so their means past the cut are no higher than
        those before it. This factor allows for them."""
        return 1 + up_to(self.left_out / (1 - self.left_out))

    def retailer_stock(self, retailer: Retailer, level: int, tables: Callable[..., arb_mat] = _shared_table) -> arb:
        """The mean on hand at S_i = `level`, from a table by B_0 that does not depend on S_0."""
        theta, row = retailer.demand_rate / self.warehouse.demand_rate, self._owed_row
        return (row * tables(retailer.lead_demand, theta, level, row.ncols(), ctx.prec))[0, 0] * self._past_cut

    def mean_share(self, retailer: Retailer) -> arb:
        """E B_i."""
        return self.warehouse_measures[1] * ball(retailer.demand_rate / self.warehouse.demand_rate)

    def backorders_from(self, retailer: Retailer, level: int, on_hand: arb) -> arb | None:
        """The stock less the mean net inventory, or None if too much of that cancels."""
        backorders = on_hand - self._mass * ball(level - retailer.lead_demand) + self.mean_share(retailer)
        return backorders if backorders > level * 2.0**-20 else None

    def retailer_measures(self, retailer: Retailer) -> Measures:
        level = retailer.level
        if not retailer.demand_rate:
            return arb(max(level, 0)), arb(max(-level, 0)), None
        # A table has `level` terms for each value of B_0, so it beats thinning where B_0 has many more values.
        if 4 * level + _TABLE_STEP < self.owed.length():
            on_hand = self.retailer_stock(retailer, level)
            if (backorders := self.backorders_from(retailer, level, on_hand)) is not None:
                earlier = self.retailer_stock(replace(retailer, lead_time=max(retailer.lead_time, 0) - 1), level)
                return on_hand, backorders, (earlier - on_hand) / ball(retailer.demand_rate)
        share = self.share(retailer)
        on_hand, backorders, fill_rate = self._stock(retailer, share, range(level, level - len(share), -1))
        # With the warehouse's demand D past the cut, backorders are at most D + Y^- + D_i + S_i^-.
        most = self._cut + max(-self.states[0], 0) + ball(retailer.lead_demand) + max(-level, 0)
        rest = poisson(self.warehouse.lead_demand, self._cut + 1).shortfall(self._cut) + most * self.left_out
        return on_hand * self._past_cut, backorders + up_to(rest), fill_rate * self._past_cut

    def evaluation(self, levels: Instance | None = None) -> Document:
        """Everything that `evaluate` gives, as balls. `levels` is the same system with the S_i to use."""
        instance = levels or self.instance
        measures = [
            self.warehouse_measures,
            *map(self.retailer_measures, track(instance.retailers, "retailers")),
        ]
        demand = poisson(self.warehouse.demand_rate, len(self.states))
        orders = _dot(self.law, demand.at_least, range(1, len(self.states) + 1))
        return evaluation(
            instance,
            measures.__getitem__,
            total_cost=sum(map(site_cost, sites(instance), measures), arb(0)),
            order_probability=orders,
            mean_order_size=demand.mean / orders,
            mean_delay=measures[0][1] / demand.mean,
            stationary=list(self.law),
        )


def site_cost(site: Site, measures: Measures) -> arb:
    return ball(site.holding_cost) * measures[0] + ball(site.backlog_cost) * measures[1]
