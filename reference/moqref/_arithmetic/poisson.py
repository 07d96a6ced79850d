"""Poisson tables by their mean."""

from fractions import Fraction

from .._base.demand import Poisson
from .distribution import Distribution, tabulated


def log_tail(mean: Fraction, k: int) -> float:
    return Poisson(mean).log_tail(k)


def cut(mean: Fraction, bits: float) -> int:
    return Poisson(mean).cut(bits)


def poisson(mean: Fraction, reach: int) -> Distribution:
    return tabulated(Poisson(mean), reach)
