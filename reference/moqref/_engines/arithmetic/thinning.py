"""Means over a retailer's binomial share B_i of the warehouse's backorders, for each value of B_0."""

from fractions import Fraction
from functools import lru_cache
from itertools import accumulate
from operator import mul

from flint import arb_mat, ctx

from moqref._model.demand import DemandLaw

from .distribution import tabulated
from .numbers import BALLS, Number, Numbers
from .precision import ball


def _exponential(x: Fraction, count: int, numbers: Numbers) -> list[Number]:
    """x^k / k!."""
    factor = numbers.of(x)
    return list(accumulate(range(1, count), lambda term, k: term * factor / k, initial=numbers.of(1)))


@lru_cache(maxsize=16)
def _others(theta: Fraction, count: int, numbers: Numbers, _bits: int) -> tuple[Number, list[Number]]:
    factorials = list(accumulate(range(1, count), mul, initial=numbers.of(1)))
    return numbers.poly(_exponential(1 - theta, count, numbers)), factorials


def given_owed(values: list[Number], theta: Fraction, count: int, numbers: Numbers = BALLS) -> list[Number]:
    """E f(B_i) for B_0 = 0 ... count - 1, where f(k) is values[k], or zero past them.

    The binomial probability is b! times theta^k / k! times (1 - theta)^(b-k) / (b-k)!, so this is one product.
    """
    own = numbers.poly(list(map(mul, values, _exponential(theta, min(len(values), count), numbers))))
    others, factorials = _others(theta, count, numbers, ctx.prec)
    return list(map(mul, numbers.coefficients(own * others, count), factorials))


def stock_table(law: DemandLaw, theta: Fraction, level: int, count: int, _bits: int) -> arb_mat:
    """The column of E(`level` - B_i - D)^+ for a D with this `law`. `_bits` is for the callers' caches."""
    stock = map(tabulated(law, level).surplus, range(level, 0, -1))
    return arb_mat(count, 1, given_owed(list(stock), theta, count))


def next_stock_table(below: arb_mat, law: DemandLaw, theta: Fraction, level: int) -> arb_mat:
    """The same from the table of the level `below`, which one more unit owed leads to with probability theta."""
    own, other, first = ball(theta), ball(1 - theta), tabulated(law, level).surplus(level)
    stock = accumulate(below.entries()[:-1], lambda kept, lost: other * kept + own * lost, initial=first)
    return arb_mat(below.nrows(), 1, list(stock))
