"""The value of a SymPy expression, by walking it from the root to the leaves.

Whole numbers and fractions stay exact, so every index and every condition is exact. A value becomes an mpmath number
at four kinds of node: at exp, at the incomplete gamma function, at a rising factorial, and at a power
with a fractional exponent. Under a table of demand no record has any of these, so all values are fractions.
"""

import math
import operator
from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from itertools import count
from typing import Any

import sympy as sp

from moqref_derivations import notation
from moqref_derivations.machinery.quantity import Indicator, Least, Quantity, Rest
from moqref_derivations.machinery.record import Tail

Number = Any
"""An int, a Fraction, or an mpmath number."""

Bindings = Mapping[sp.Symbol, Number]
"""The value of each symbol: the instance's parameters, a record's arguments, and the indices of the sums around."""

_COMPARISONS = {
    "==": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}


class Walker:
    """Works out the SymPy expressions of one formula record, which is a formula stored with an id such as "eq-3".

    Args:
        mp: The mpmath context, which sets the precision.
        quantity: The function that gives a named quantity at some arguments, such as `demand` at (0, 1, 3).
        tails: Where the record cuts each of its infinite series.
    """

    def __init__(self, mp: Any, quantity: Callable[..., Number], tails: Sequence[Tail] = ()) -> None:
        """Keep the context and the function for named quantities, and note the last index of each infinite series."""
        self.mp = mp
        self.quantity = quantity
        self.last_index = {tail.series: tail.last for tail in tails}

    def value(self, node: sp.Basic, bindings: Bindings) -> Number:
        """Return the number that the expression `node` stands for, when its symbols have these values."""
        if isinstance(node, sp.Symbol):
            return bindings[node]
        if isinstance(node, sp.Integer):
            return node.p
        if isinstance(node, sp.Rational):
            return Fraction(node.p, node.q)

        # These nodes decide for themselves which of their parts are worked out, and how often.
        if isinstance(node, sp.Pow):
            return self._power(node, bindings)
        if isinstance(node, sp.Piecewise):
            return self._first_case_that_holds(node, bindings)
        if isinstance(node, sp.Sum):
            return self._sum(node, node.limits, bindings)
        if isinstance(node, Least):
            return self._least(node, bindings)
        if isinstance(node, Indicator):
            return int(self.holds(node.args[0], bindings))
        if isinstance(node, Rest):
            # This is what a series leaves out. Its cut is chosen to make that negligible at this precision.
            return 0

        # Any other node is a function of the values of its parts.
        arguments = [self.value(part, bindings) for part in node.args]
        return self._apply(node, arguments)

    def holds(self, condition: sp.Basic, bindings: Bindings) -> bool:
        """Return whether the condition is true, when its symbols have these values."""
        if condition is sp.true or condition is sp.false:
            return bool(condition)
        if isinstance(condition, sp.And):
            return all(self.holds(part, bindings) for part in condition.args)
        if isinstance(condition, sp.Or):
            return any(self.holds(part, bindings) for part in condition.args)
        left = self.value(condition.lhs, bindings)
        right = self.value(condition.rhs, bindings)
        return bool(_COMPARISONS[condition.rel_op](left, right))

    def _apply(self, node: sp.Basic, arguments: list[Number]) -> Number:
        """Return the value of the function at the root of `node`, given the values of its arguments."""
        if isinstance(node, sp.Add):
            return sum(self._of_one_type(arguments))
        if isinstance(node, sp.Mul):
            return math.prod(self._of_one_type(arguments))
        if isinstance(node, Quantity):
            return self.quantity(type(node), *arguments)
        if isinstance(node, sp.Max):
            return max(self._of_one_type(arguments))
        if isinstance(node, sp.Min):
            return min(self._of_one_type(arguments))
        if isinstance(node, sp.floor):
            return math.floor(arguments[0])
        if isinstance(node, sp.KroneckerDelta):
            return int(arguments[0] == arguments[1])
        if isinstance(node, sp.factorial):
            return math.factorial(arguments[0])
        if isinstance(node, sp.binomial):
            return binomial(*arguments)
        if isinstance(node, sp.RisingFactorial):
            first_factor, factors = arguments
            return self.mp.rf(self.real(first_factor), factors)
        if isinstance(node, sp.exp):
            return self.mp.exp(self.real(arguments[0]))
        if isinstance(node, sp.lowergamma):
            order, upper_limit = arguments
            return self.mp.gammainc(order, 0, self.real(upper_limit))
        raise NotImplementedError(f"the kernel gives no meaning to {type(node).__name__}")

    def _power(self, node: sp.Pow, bindings: Bindings) -> Number:
        """Return the base to the exponent, with 0^0 = 1. SymPy writes a division as a power with the exponent -1.

        Two divisions that would have no value count as zero: by the factorial of a negative number, and by the mean
        number of units ordered per period at a position, if that is zero.
        """
        exponent = self.value(node.exp, bindings)
        if exponent < 0 and isinstance(node.base, sp.factorial) and self.value(node.base.args[0], bindings) < 0:
            return 0
        base = self.value(node.base, bindings)
        if exponent < 0 and isinstance(node.base, notation.units_per_period) and base == 0:
            # No unit is ever ordered at this position, so a mean over its units has no weight in any total.
            return 0
        if is_exact(base) and isinstance(exponent, int):
            return base**exponent if exponent >= 0 else Fraction(base) ** exponent
        return self.real(base) ** self.real(exponent)

    def _first_case_that_holds(self, node: sp.Piecewise, bindings: Bindings) -> Number:
        """Return the value of the first case whose condition is true. The other cases are not worked out."""
        for expression, condition in node.args:
            if self.holds(condition, bindings):
                return self.value(expression, bindings)
        raise ArithmeticError("none of the formula's cases applies")

    def _sum(self, node: sp.Sum, limits: Sequence[Any], bindings: Bindings) -> Number:
        """Return the sum of the node's term over these `limits`, each of which is (index, first, last).

        SymPy lists the outermost sum last. A sum whose last index is below its first is empty. An infinite series
        ends at the index that the record names for it.
        """
        if not limits:
            return self.value(node.function, bindings)
        index, first, last = limits[-1]
        if last is sp.oo:
            last = self.last_index[node]
        indices = range(self.value(first, bindings), self.value(last, bindings) + 1)
        terms = [self._sum(node, limits[:-1], {**bindings, index: k}) for k in indices]
        return sum(self._of_one_type(terms))

    def _least(self, node: sp.Basic, bindings: Bindings) -> int:
        """Return Least(k, f): the smallest whole number k ≥ 0 at which the expression f is not negative."""
        index, expression = node.args
        return next(k for k in count() if self.value(expression, {**bindings, index: k}) >= 0)

    def _of_one_type(self, numbers: list[Number]) -> list[Number]:
        """Return the numbers as they are if all are exact, and otherwise all of them as mpmath numbers."""
        if all(map(is_exact, numbers)):
            return numbers
        return [self.real(number) for number in numbers]

    def real(self, number: Number) -> Number:
        """Return the number as an mpmath number, rounded to the context's precision."""
        return self.mp.convert(number)


def is_exact(number: Number) -> bool:
    """Return whether the number is an int or a Fraction, and so has no rounding error."""
    return type(number) in (int, Fraction)


def binomial(n: int, k: int) -> int:
    """Return n (n - 1) ... (n - k + 1) / k!, also for a negative n. It is 0 for a negative k."""
    if k < 0:
        return 0
    return math.prod(range(n - k + 1, n + 1)) // math.factorial(k)
