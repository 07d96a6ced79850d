"""This module encloses a rule's relative values: the worth, over all later periods, of one position against another.

For a function f of Y with the long-run mean g, they solve w(y) = f(y) - g + E w(Y'), where Y' is the position that
follows y after one period's demand and the order.
"""

import numpy as np
from flint import arb, arb_poly, ctx

from moqref._engines.arithmetic.distribution import tabulated
from moqref._engines.arithmetic.numbers import BALLS
from moqref._engines.arithmetic.precision import up_to
from moqref._engines.arithmetic.stationary import absolute_law
from moqref._engines.arithmetic.undershoot import float_work, undershoot
from moqref._model.instance import Warehouse

from .float_laws import float_law

CHAIN_GUARD_BITS = 16  # the chain drops only demands that are this many bits rarer than the working precision shows
RESIDUAL_GUARD_BITS = 32  # refinement stops once the residual is this many bits below the working precision


def _one_norm(values: list[arb]) -> arb:
    """Return the sum of the absolute values."""
    return sum(map(abs, values), arb(0))


class RelativeValues:
    """A solver of w(y) = f(y) - g + E w(Y') for the relative values w of the warehouse's ordering rule.

    f is a function of the position Y after ordering, g is its long-run mean, and Y' is the position that follows y one
    period later. R is the rule's order-up-to level, and D is one period's demand. w is fixed by being zero at a
    reference state, the likeliest one after an order. So w(y) is how much more f adds up to, over all later periods,
    from y than from that state.
    """

    @float_work()
    def __init__(self, warehouse: Warehouse, positions: range) -> None:
        """Prepare to solve for w on the `positions`, which must hold the rule's M states and start above R - M."""
        self.rule = warehouse.rule
        self._size = len(positions)
        self._level_index = warehouse.level - positions[0]  # where S_0 stands among the positions
        self._law = absolute_law(warehouse)
        self._float_law = float_law(warehouse.demand, self.rule)
        self._inverse = np.linalg.inv(np.eye(self._float_law.size) - self._float_law.taboo_matrix())
        self._chain = undershoot(warehouse.demand, self._size, ctx.prec + CHAIN_GUARD_BITS)
        self._jumps = arb_poly(self._chain.jumps)
        # Demands are counted from R - M + 1, the lowest X from which the order is M.
        self._offset = positions[0] - (self.rule.deepest + 1)
        demand = tabulated(warehouse.demand, self._offset + self._size + 1)
        self._any_demand = demand.at_least(1)
        # For each position y, this is P(y - D <= R - M | D > 0), the probability that the next demand leads to R.
        reset_tails = demand.tails[self._offset + 1 :][: self._size]
        self._reset_probabilities = arb_poly([tail / self._any_demand for tail in reset_tails])

    def _values_given(self, excess: arb_poly, after_order: list[arb]) -> list[arb]:
        """Return w at every position, if its values just after the next order are taken to be `after_order`.

        `after_order` runs from R up to the top state. The coefficients of `excess` are (f - g) / P(D > 0) by position.
        """
        after_minimum_order = (arb_poly(after_order[1:]) * self._jumps).right_shift(self._offset)
        after_any_order = after_minimum_order + self._reset_probabilities * after_order[0]
        terms = (excess + after_any_order).truncate(self._size)
        # From S_0 up, the positions on the way down to the next order each add their term.
        summed = terms.right_shift(self._level_index) * self._chain.hits
        from_level_up = BALLS.coefficients(summed, self._size - self._level_index)
        # Below S_0 an order follows even if nothing is demanded.
        with_demand = BALLS.coefficients(terms, self._level_index)
        without_demand = after_order[self._offset + 1 :]
        below_level = [
            self._any_demand * busy + (1 - self._any_demand) * idle
            for busy, idle in zip(with_demand, without_demand, strict=True)
        ]
        return below_level + from_level_up

    @float_work()
    def solve(self, values: list[arb]) -> list[arb]:
        """Return intervals that hold w at each position, for the f that has these `values` at the positions.

        A guess at w on the states just after an order is refined while that helps. If it has the residual r, it is off
        by at most max|r| H, where H bounds the mean number of orders until the reference state. Every w is a mean of
        those guesses plus a term without them, and so is off by no more.
        """
        rule = self.rule
        depths = self._float_law.size
        mean = BALLS.dot(self._law, values[self._level_index :])
        excess = arb_poly([(value - mean) / self._any_demand for value in values])
        order_targets = slice(self._level_index + rule.reset - rule.level, self._level_index + rule.moq)
        guess = [arb(0)] * (order_targets.stop - order_targets.start)
        negligible = _one_norm(excess.coeffs()) * arb(2) ** -(ctx.prec + RESIDUAL_GUARD_BITS)
        previous_norm = arb.pos_inf()
        is_last_round = False
        while True:
            w = self._values_given(excess, guess)
            residual = [new - old for new, old in zip(w[order_targets], guess, strict=True)]
            residual.reverse()  # now indexed by depth
            residual[self._float_law.reference] = arb(0)
            if is_last_round:
                break
            # Greater depths are hardly ever reached, so they follow the others, one round late.
            norm = _one_norm(residual[:depths])
            # Go on while the residual stands clear of its own rounding, and at least halves in each round.
            is_last_round = not 4 * norm.rad() + negligible < norm.mid() < previous_norm / 2
            previous_norm = norm.mid()
            corrections = list(residual)
            if not is_last_round:
                scaled = np.array([float(value.mid() / previous_norm) for value in residual[:depths]])
                corrections[:depths] = [previous_norm * float(step) for step in self._inverse @ scaled]
            guess = [(old + step).mid() for old, step in zip(guess, corrections[::-1], strict=True)]

        # The chain drops large demands, so each of its `hits` and each sum over its jumps lacks at most `loss`.
        dropped = self._chain.loss * 2 * self._size * (_one_norm(guess) + _one_norm(excess.coeffs()))
        error = up_to((_one_norm(residual) + dropped) * self._float_law.orders_to_reference + dropped)
        return [value + error for value in w]

    def largest_difference(self) -> arb:
        """Return a bound on |w(y) - w(y')| that holds for all positions y and y', and for every f between 0 and 1.

        No |w| exceeds the mean number of periods until the reference state, so this is twice a bound on that time.
        """
        return 2 * (arb(self._float_law.orders_to_reference) + 2) * (self._size + 1) / self._any_demand
