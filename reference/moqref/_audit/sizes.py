"""Estimates of how large an expression's value gets and how long its sums are, made from its form alone.

They let the audit refuse a formula such as 9^9^9 before it tries to evaluate it.
"""

import math
from functools import lru_cache

import sympy as sp

from moqref_derivations.machinery.quantity import Quantity

# The most terms that nested sums may have, and the largest argument of a quantity such as `demand`. Higher limits would
# admit more formulas, and let a single evaluation take longer.
LONGEST_SUM = 50_000
LARGEST_ARGUMENT = 5_000
# Each sum counts as at least so many terms, so that deep nesting is too long even if the limits are all symbols.
SHORTEST_SUM = 4
# An estimate is cut off at 2 to this power, which is far above every limit and keeps floats from overflowing.
LARGEST_EXPONENT = 100
# The bits that exp(x) takes for each unit of x: log2(e) = 1.44..., rounded up.
BITS_PER_POWER_OF_E = 1.5


def _magnitude(bit_count: float) -> float:
    """Return 2^`bit_count`, the size of a number with so many bits, but at most 2^`LARGEST_EXPONENT`."""
    return 2 ** min(bit_count, LARGEST_EXPONENT)


@lru_cache(maxsize=4096)
def bits(expression: sp.Basic, bits_per_symbol: float = 3) -> float:
    """Return a rough upper estimate of the bits that it takes to write the expression's value, without evaluating it.

    Each symbol, and each named quantity such as `demand(i, t, k)`, is taken to need `bits_per_symbol`.
    """
    if expression.is_Rational:
        return math.log2(max(abs(expression.p), expression.q))
    if not expression.args or isinstance(expression, Quantity):
        return bits_per_symbol
    operand_bits = [bits(operand, bits_per_symbol) for operand in expression.args]
    if isinstance(expression, sp.Pow | sp.binomial | sp.RisingFactorial):  # each is about a^b
        return max(operand_bits[0], 1) * _magnitude(operand_bits[1])
    if isinstance(expression, sp.exp):
        return BITS_PER_POWER_OF_E * _magnitude(operand_bits[0])
    if isinstance(expression, sp.factorial | sp.gamma):  # n! is at most n^n
        return operand_bits[0] * _magnitude(operand_bits[0])
    if expression.is_Mul:
        return sum(operand_bits)
    return max(operand_bits) + math.log2(len(operand_bits))


def _magnitude_from_constants(expression: sp.Basic) -> float:
    """Return roughly how large the expression is if each of its symbols and named quantities is 1."""
    return _magnitude(bits(expression, 0))


def _term_count(expression: sp.Basic) -> float:
    """Return an estimate of the number of terms in the expression's longest nest of sums, or 1 if it has no sum.

    The lengths of nested sums multiply. The result is infinite if a named quantity, such as `demand(i, t, k)`, has an
    argument above `LARGEST_ARGUMENT`.
    """
    # An argument of the kind "any" is an expression, which may hold sums itself. The other kinds are whole numbers.
    if isinstance(expression, Quantity) and "any" not in expression.arguments.values():
        if any(_magnitude_from_constants(argument) > LARGEST_ARGUMENT for argument in expression.args):
            return math.inf
        return 1
    repetitions: float = 1
    if isinstance(expression, sp.Sum):
        for _index, *ends in expression.limits:
            length = max(map(_magnitude_from_constants, ends))
            repetitions *= max(length, SHORTEST_SUM)
    return repetitions * max(map(_term_count, expression.args), default=1)


@lru_cache(maxsize=256)
def is_too_long(expression: sp.Basic) -> bool:
    """Return whether large constants or deeply nested sums make the expression too slow to evaluate at any instance."""
    return _term_count(expression) > LONGEST_SUM
