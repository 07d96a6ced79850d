"""Means over a retailer's binomial share B_i of the warehouse's backorders, for each value of B_0."""

from fractions import Fraction
from functools import lru_cache
from itertools import accumulate
from operator import mul

from flint import arb, arb_mat, arb_poly, ctx

from .poisson import poisson
from .precision import ball
from .undershoot import coefficients


def _exponential(x: Fraction, count: int) -> list[arb]:
    """x^k / k!."""
    factor = ball(x)
    return list(accumulate(range(1, count), lambda term, k: term * factor / k, initial=arb(1)))


@lru_cache(maxsize=16)
def _others(theta: Fraction, count: int, _bits: int) -> tuple[arb_poly, list[arb]]:
    return arb_poly(_exponential(1 - theta, count)), list(accumulate(range(1, count), mul, initial=arb(1)))


def given_owed(values: list[arb], theta: Fraction, count: int) -> list[arb]:
    """E f(B_i) for B_0 = 0 ... count - 1, where f(k) is values[k], or zero past them.

    The binomial probability is b! times theta^k / k! times (1 - theta)^(b-k) / (b-k)!, so this is one product.
    """
    own = arb_poly(list(map(mul, values, _exponential(theta, min(len(values), count)))))
    others, factorials = _others(theta, count, ctx.prec)
    return list(map(mul, coefficients(own * others, count), factorials))


def stock_table(mean: Fraction, theta: Fraction, level: int, count: int, _bits: int) -> arb_mat:
    """The column of E(`level` - B_i - D)^+ for a Poisson D with this `mean`. `_bits` is for the callers' caches."""
    stock = map(poisson(mean, level).surplus, range(level, 0, -1))
    return arb_mat(count, 1, given_owed(list(stock), theta, count))
