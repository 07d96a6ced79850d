"""Ranking the values of R that are so far below the top state that an order hardly ever exceeds M.

Number the M states by their depth below the top one, and let R have depth K. An order at X = S_0 - 1 - j leads to
depth min(j, K). It exceeds M only if j > K, which takes a demand of K + 2 or more. So at M = 600 and a rate of 36,
the best K can differ in cost from the next by 1e-140, and enclosing each cost would take that many digits.

Compare instead with the walk P that goes to depth j mod M. It is circulant, so its stationary law is uniform and
Fourier's transform solves v - Pv = f - mean(f) for any f. If P_K is the policy's chain and alpha its law,

    alpha f - mean(f) = alpha (P_K - P) v = sum over j > K of P(X = S_0 - 1 - j) (v(K) - v(j mod M)).

Every term is as tiny as the result, so a low precision encloses it to many digits of its own.
"""

import math
from fractions import Fraction
from itertools import accumulate
from operator import mul

from flint import acb, arb, ctx

from .._arithmetic.poisson import poisson
from .._arithmetic.precision import NeedsMorePrecision, ball, up_to
from .._base.instance import Instance, Retailer, Warehouse, sites
from .._base.numbers import log
from .._cost_methods.lead_time import LeadTimeDemand
from .by_position import fill_rates, retailer_costs, retailer_fill_rates, warehouse_costs
from .response import meeting, newsvendor


class Walk:
    def __init__(self, warehouse: Warehouse) -> None:
        moq = self.moq = warehouse.moq
        demand = poisson(warehouse.demand_rate, 3 * moq + 1)
        self.tails = demand.tails
        # 1 / (1 - the eigenvalue of P), for each frequency but the first.
        self._gains = [
            -1 / (demand.mean * (acb(ball(Fraction(2 * t, moq))).exp_pi_i() - 1)).expm1() for t in range(1, moq)
        ]
        self._norm = sum((gain.abs_upper() ** 2 for gain in self._gains), arb(0)).sqrt()
        # P(X = S_0 - 1 - j) under the uniform law.
        self._undershoots = [(self.tails[j + 1] - self.tails[j + 1 + moq]) / moq for j in range(2 * moq)]

    def distance(self, depth: int) -> arb:
        """A bound on the 1-norm of alpha less the uniform law.

        That difference is alpha (P_K - P) Z, where the circulant Z has the gains as its eigenvalues. A row of
        P_K - P has a 1-norm of at most 2 P(D >= K + 2), and by Parseval one of Z has at most the gains' 2-norm.
        """
        return 2 * self.tails[depth + 2] * self._norm

    def shifts(self, values: list[arb], depths: range) -> list[arb]:
        """alpha f - mean(f) at each depth K, for the f that has these `values` at the states in ascending order."""
        spectrum = acb.dft(values[::-1])
        v = [z.real for z in acb.dft([acb(0), *map(mul, spectrum[1:], self._gains)], inverse=True)]
        span = 2 * max(value.abs_upper() for value in v)
        # Sums over the j from each one on. Those from 2M on take a demand of more than 2M.
        mass = list(accumulate(self._undershoots[::-1]))[::-1]
        later = list(accumulate(map(mul, self._undershoots[::-1], (v + v)[::-1])))[::-1]
        return [
            v[k] * mass[k + 1]
            - later[k + 1]
            + up_to(span * (self.distance(k) * self.tails[k + 2] + self.tails[2 * self.moq + 1]))
            for k in depths
        ]


def _mean(values: list[arb]) -> arb:
    return sum(values, arb(0)) / len(values)


def _margins(walk: Walk, rates: list[arb], target: Fraction, depths: range) -> list[arb]:
    """The fill rate less the target, at each depth."""
    margin = _mean(rates) - ball(target)
    return [margin + shift for shift in walk.shifts(rates, depths)]


def _bounds(costs: list[arb], margins: list[arb] | None) -> list[tuple[arb, arb]]:
    """The ends of each cost. The lower is infinite if the target is missed, and the upper unless it is met."""
    return [
        (arb.pos_inf() if margin < 0 else cost.lower(), cost.upper() if margin >= 0 else arb.pos_inf())
        for cost, margin in zip(costs, margins or [arb(0)] * len(costs), strict=True)
    ]


def _retailer_bounds(
    uniform: LeadTimeDemand, retailer: Retailer, target: Fraction, walk: Walk, depths: range
) -> list[tuple[arb, arb]]:
    """The ends of the retailer's least cost at each depth, less a constant."""
    warehouse, share = uniform.warehouse, uniform.share(retailer)

    def levels(slack: arb) -> tuple[range, range]:
        lowest = meeting(retailer, share, slack, target)
        return newsvendor(retailer, share, uniform.mean_share(retailer), slack, lowest)[0], lowest

    # Each law moves a probability by less than its distance, so each depth has its best level in `choice`.
    choice, lowest = levels(uniform.left_out + walk.distance(depths[0]))
    costs = {level: retailer_costs(warehouse, retailer, level, uniform.states) for level in choice}
    # The constant is the mean cost of the likeliest level, whose tiny shifts then lose no digit to it.
    usual = min(max(levels(uniform.left_out)[0][-1], choice[0]), choice[-1]) if choice[1:] else choice[0]
    options = []
    for level in choice:
        offset = arb(0) if level == usual else _mean(costs[level]) - _mean(costs[usual])
        margins = None
        if level < lowest[-1]:
            margins = _margins(walk, retailer_fill_rates(warehouse, retailer, level, uniform.states), target, depths)
        options.append(_bounds([offset + shift for shift in walk.shifts(costs[level], depths)], margins))
    return [(min(low for low, _ in ends), min(high for _, high in ends)) for ends in zip(*options, strict=True)]


def _deep(instance: Instance, target: Fraction, walk: Walk) -> range:
    """The depths whose laws are so nearly uniform that few levels S_i can be the best. Any choice is valid."""
    ratios = [s.backlog_cost / (s.holding_cost + s.backlog_cost) for s in sites(instance) if s.backlog_cost]
    extreme = max((-log(min(x, 1 - x)) for x in (*ratios, target) if 0 < x < 1), default=0)
    near = arb(2) ** -(20 + math.ceil(extreme / math.log(2)))
    return range(next((k for k in range(walk.moq) if walk.distance(k) < near), walk.moq), walk.moq)


def contenders(instance: Instance, target: Fraction, walk: Walk, final: bool) -> list[int]:
    """The depths of R at the instance's S_0, without the deep ones that cost more than another or miss the target."""
    warehouse, depths = instance.warehouse, _deep(instance, target, walk)
    if len(depths) < 2:
        return list(range(walk.moq))
    uniform = LeadTimeDemand(instance, [1 / arb(walk.moq)] * walk.moq)
    margins = None
    if target and not instance.retailers:
        margins = _margins(walk, fill_rates(warehouse, uniform.states), target, depths)
    parts = [_bounds(walk.shifts(warehouse_costs(warehouse, uniform.states), depths), margins)]
    parts += [_retailer_bounds(uniform, retailer, target, walk, depths) for retailer in instance.retailers]
    lows, highs = ([sum((part[k][end] for part in parts), arb(0)) for k in range(len(depths))] for end in (0, 1))
    least = min(high.upper() for high in highs)
    kept = [depth for depth, low in zip(depths, lows, strict=True) if low.is_finite() and not low > least]
    # Enclosing the costs one by one cannot separate laws that agree to the working precision.
    if not final and sum(bool(walk.distance(depth) < arb(2) ** -ctx.prec) for depth in kept) > 1:
        raise NeedsMorePrecision("the best order_up_to")
    return [*range(depths.start), *kept]
