"""Means over B_i, the number of units that the warehouse owes to retailer i, for each value of its backorders B_0.

Each backorder is retailer i's with probability θ = λ_i / λ_0. So given B_0 = b, B_i is binomial with b trials.
"""

from fractions import Fraction
from functools import lru_cache
from itertools import accumulate
from operator import mul

from flint import arb_mat, ctx

from moqref._model.demand import DemandLaw

from .distribution import tabulated
from .numbers import BALLS, Number, Numbers
from .precision import ball


def _exponential_terms(x: Fraction, count: int, numbers: Numbers) -> list[Number]:
    """Return x^k / k! for k = 0, ..., count - 1."""
    factor = numbers.of(x)
    return list(accumulate(range(1, count), lambda term, k: term * factor / k, initial=numbers.of(1)))


@lru_cache(maxsize=16)
def _complement_and_factorials(
    theta: Fraction, count: int, numbers: Numbers, _bits: int
) -> tuple[Number, list[Number]]:
    """Return the polynomial Σ_k (1 - θ)^k z^k / k! and the list of k!, both for k = 0, ..., count - 1.

    `_bits`, the working precision, is only part of the cache's key.
    """
    factorials = list(accumulate(range(1, count), mul, initial=numbers.of(1)))
    return numbers.poly(_exponential_terms(1 - theta, count, numbers)), factorials


def binomial_means(values: list[Number], theta: Fraction, count: int, numbers: Numbers = BALLS) -> list[Number]:
    """Return E f(K) for b = 0, ..., count - 1, where K is binomial with b trials of probability θ.

    f(k) is `values[k]`, or zero past the end of that list. For example, K is what the warehouse owes to one retailer
    if it owes b units in all. Since P(K = k) = b! θ^k / k! (1 - θ)^(b-k) / (b-k)!, one product of polynomials gives
    all the means.
    """
    powers = _exponential_terms(theta, min(len(values), count), numbers)
    weighted_values = numbers.poly(list(map(mul, values, powers)))
    complement, factorials = _complement_and_factorials(theta, count, numbers, ctx.prec)
    return list(map(mul, numbers.coefficients(weighted_values * complement, count), factorials))


def stock_table(law: DemandLaw, theta: Fraction, level: int, count: int, _bits: int) -> arb_mat:
    """Return a retailer's mean stock E[(S_i - B_i - D)^+ | B_0 = b], as a column of balls for b = 0, ..., count - 1.

    S_i is `level`, and the demand D has this `law`. B_i is the retailer's binomial share, with probability θ, of the
    warehouse's backorders B_0. `_bits`, the working precision, is only there for the keys of the callers' caches.
    """
    stock_by_owed = map(tabulated(law, level).surplus, range(level, 0, -1))
    return arb_mat(count, 1, binomial_means(list(stock_by_owed), theta, count))


def next_stock_table(below: arb_mat, law: DemandLaw, theta: Fraction, level: int) -> arb_mat:
    """Return a retailer's mean stock at S = `level` for each value of B_0, from the same column `below` for S - 1.

    Let T_S(b) be the retailer's mean stock if the warehouse owes b units. One more backorder is the retailer's with
    probability θ, so T_S(b + 1) = (1 - θ) T_S(b) + θ T_(S-1)(b). T_S(0) is E(S - D)^+ for a demand D with this `law`.
    """
    share = ball(theta)
    complement = ball(1 - theta)
    with_none_owed = tabulated(law, level).surplus(level)
    stock = accumulate(
        below.entries()[:-1],
        lambda system_at_level, at_level_below: complement * system_at_level + share * at_level_below,
        initial=with_none_owed,
    )
    return arb_mat(below.nrows(), 1, list(stock))
