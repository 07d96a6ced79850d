"""The model's random variables. A derivation starts by saying in these what its formula means.

Time starts just after the warehouse has had its chance to order, and the first period is period 0. The demands are
numbered from 1 as they come. Whose they are is independent of how many come when, so `own` and `nth_own` may count in
any run of demands that the totals pick out, such as those that follow a unit's own.
"""

import sympy as sp

from .machinery.quantity import Named


class Pr(Named):
    """The probability of an event."""

    notation, is_real = r"P\left(#1\right)", True


class Mean(Named):
    """The expected value of a random number."""

    notation, is_real = r"E\left[#1\right]", True


class Poisson(Named):
    """Poisson(mean, k): the probability exp(-mean) mean^k / k!."""

    notation, is_real = r"\mathrm{Poisson}\left(#2; #1\right)", True


class total(Named):
    """total(i, t): the demand at installation i in the first t periods, which is own(i, total(0, t))."""

    notation, is_integer = "D_{#1}^{#2}", True


class passage(Named):
    """passage(i, m): the period in which the m-th demand at i comes. It is -1 for m <= 0: that demand is past."""

    notation, is_integer = r"T_{#1}\left(#2\right)", True


class own(Named):
    """own(i, r): how many of r demands at the warehouse are retailer i's."""

    notation, is_integer = r"R_{#1}\left(#2\right)", True


class nth_own(Named):
    """nth_own(i, m): which of the demands at the warehouse is retailer i's m-th. It is 0 for m <= 0."""

    notation, is_integer = r"J_{#1}\left(#2\right)", True


class occurs(Named):
    """occurs(p): 1 if units are ever ordered at position p, and 0 if not."""

    notation, is_integer = r"\mathbf{1}\left\{\rho\left(#1\right) > 0\right\}", True


Y = sp.Symbol("Y", integer=True)
"""The warehouse's position at the start. Its law is the stationary one."""

Y_above = sp.Symbol("Y_above", integer=True)
"""The position at the start of a second warehouse, whose level is S_0 + 1. It too is independent of later demand."""

D = total(0, 1)
"""The warehouse's demand in period 0."""

X = Y - D
"""The position before the next order."""

OF_THE_START, OF_THE_PATH = (Y, Y_above), (total, passage, own, nth_own)
