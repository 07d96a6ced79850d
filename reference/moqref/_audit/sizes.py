"""How large an expression gets, and how long it takes, judged by its form before anything is worked out."""

import math
from functools import lru_cache

import sympy as sp

from moqref_derivations.machinery.quantity import Quantity

LONGEST_SUM, LARGEST_ARGUMENT = 50_000, 5_000


def _size(bits: float) -> float:
    return 2 ** min(bits, 100)


@lru_cache(maxsize=4096)
def bits(e: sp.Basic, each: float = 3) -> float:
    """About the most bits that writing its value takes, if `each` symbol and quantity takes so many."""
    if e.is_Rational:
        return math.log2(max(abs(e.p), e.q))
    if not e.args or isinstance(e, Quantity):
        return each
    parts = [bits(part, each) for part in e.args]
    if isinstance(e, sp.Pow | sp.binomial | sp.RisingFactorial):
        return max(parts[0], 1) * _size(parts[1])
    if isinstance(e, sp.exp | sp.factorial | sp.gamma):
        return (1.5 if isinstance(e, sp.exp) else parts[0]) * _size(parts[0])
    return sum(parts) if e.is_Mul else max(parts) + math.log2(len(parts))


def _terms(e: sp.Basic) -> float:
    if isinstance(e, Quantity) and "any" not in e.arguments.values():
        return math.inf if any(_size(bits(part, 0)) > LARGEST_ARGUMENT for part in e.args) else 1
    lengths = (_size(max(bits(end, 0) for end in span[1:])) for span in e.limits) if isinstance(e, sp.Sum) else ()
    return math.prod(max(length, 4) for length in lengths) * max(map(_terms, e.args), default=1)


@lru_cache(maxsize=256)
def is_too_long(e: sp.Basic) -> bool:
    """Whether its constants, or the depth of its sums, put it out of reach even at the smallest instance."""
    return _terms(e) > LONGEST_SUM
