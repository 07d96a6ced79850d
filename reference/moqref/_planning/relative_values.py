"""A rule's relative values: what it is worth, over all later periods, to stand at one position and not another.

For a function f of Y with the long-run mean g, they solve w(y) = f(y) - g + E w(the position after demand and order).
"""

import numpy as np
from flint import arb, arb_poly, ctx

from moqref._engines.arithmetic.distribution import tabulated
from moqref._engines.arithmetic.numbers import BALLS
from moqref._engines.arithmetic.precision import up_to
from moqref._engines.arithmetic.stationary import absolute_law
from moqref._engines.arithmetic.undershoot import float_work, undershoot
from moqref._model.instance import Warehouse

from .rough_laws import rough


def _norm(values: list[arb]) -> arb:
    return sum(map(abs, values), arb(0))


class RelativeValues:
    """On the `positions`, which hold the rule's M states and start above R - M."""

    @float_work()
    def __init__(self, warehouse: Warehouse, positions: range) -> None:
        self.rule, self._size, self._first = warehouse.rule, len(positions), warehouse.level - positions[0]
        self._law, self._rough = absolute_law(warehouse), rough(warehouse.demand, self.rule)
        self._inverse = np.linalg.inv(np.eye(self._rough.size) - self._rough.taboo())
        self._chain = undershoot(warehouse.demand, self._size, ctx.prec + 16)
        self._jumps = arb_poly(self._chain.jumps)
        # Demands are counted from R - M + 1, the lowest X from which the order is M.
        self._skipped = positions[0] - (self.rule.deepest + 1)
        demand = tabulated(warehouse.demand, self._skipped + self._size + 1)
        self._some = demand.at_least(1)
        self._resets = arb_poly([tail / self._some for tail in demand.tails[self._skipped + 1 :][: self._size]])

    def _given_orders(self, excess: arb_poly, ordered: list[arb]) -> list[arb]:
        """w, from (f - g) / P(D > 0), if its values just after an order were `ordered`, from R up."""
        after = (arb_poly(ordered[1:]) * self._jumps).right_shift(self._skipped) + self._resets * ordered[0]
        terms = (excess + after).truncate(self._size)
        # From S_0 up, the positions on the way down to the next order each add their term.
        upper = BALLS.coefficients(terms.right_shift(self._first) * self._chain.hits, self._size - self._first)
        # Below S_0 an order follows even if nothing is demanded.
        lower = zip(BALLS.coefficients(terms, self._first), ordered[self._skipped + 1 :], strict=True)
        return [self._some * own + (1 - self._some) * idle for own, idle in lower] + upper

    @float_work()
    def of(self, values: list[arb]) -> list[arb]:
        """w for the f that has these `values` at the positions.

        Let w be zero at the reference depth. If a guess at the other depths has the residual r, it is off by at most
        max|r| H, where H bounds the mean number of orders until the reference. Every w is a mean of those guesses
        plus a term without them, and so is off by no more.
        """
        rule, size, mean = self.rule, self._rough.size, BALLS.dot(self._law, values[self._first :])
        excess = arb_poly([(value - mean) / self._some for value in values])
        reached = slice(self._first + rule.reset - rule.level, self._first + rule.moq)
        ordered, previous, settled = [arb(0)] * (reached.stop - reached.start), arb.pos_inf(), False
        enough = _norm(excess.coeffs()) * arb(2) ** -(ctx.prec + 32)
        while True:
            w = self._given_orders(excess, ordered)
            residual = [new - old for new, old in zip(w[reached], ordered, strict=True)][::-1]  # by depth
            residual[self._rough.reference] = arb(0)
            if settled:
                break
            # Depths past `size` are hardly ever reached, so they follow the others, one round late.
            norm = _norm(residual[:size])
            settled, previous = not 4 * norm.rad() + enough < norm.mid() < previous / 2, norm.mid()
            if not settled:
                steps = self._inverse @ np.array([float(value.mid() / previous) for value in residual[:size]])
                residual[:size] = [previous * float(step) for step in steps]
            ordered = [(old + step).mid() for old, step in zip(ordered, residual[::-1], strict=True)]
        # The chain drops large demands, so each of its `hits` and each sum over its jumps lacks at most `loss`.
        dropped = self._chain.loss * 2 * self._size * (_norm(ordered) + _norm(excess.coeffs()))
        error = up_to((_norm(residual) + dropped) * self._rough.steps + dropped)
        return [value + error for value in w]

    def spread(self) -> arb:
        """A bound on w(y) - w(y') for any f between 0 and 1: no w exceeds the mean time until the reference."""
        return 2 * (arb(self._rough.steps) + 2) * (self._size + 1) / self._some
