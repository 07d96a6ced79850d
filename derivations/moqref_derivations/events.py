"""The model's random variables. A derivation starts by saying in these what its formula means.

Time starts just after the warehouse has had its chance to order, and the first period is period 0. The demands are
numbered from 1 as they come. Whose they are is independent of how many come when, so `own` and `nth_own` may count in
any run of demands that the totals pick out, such as those that follow a unit's own.
"""

import sympy as sp

from .machinery.quantity import Named


class Pr(Named):
    """Pr(event) is the probability of an event."""

    notation = r"P\left(#1\right)"
    is_real = True


class Mean(Named):
    """Mean(x) is the expected value of the random number x."""

    notation = r"E\left[#1\right]"
    is_real = True


class Poisson(Named):
    """Poisson(mean, k) is the probability exp(-mean) mean^k / k!."""

    notation = r"\mathrm{Poisson}\left(#2; #1\right)"
    is_real = True


class total(Named):
    """total(i, t) is D_i^t, the demand at installation i in the first t periods. It equals own(i, total(0, t))."""

    notation = "D_{#1}^{#2}"
    is_integer = True


class passage(Named):
    """passage(i, m) is the period in which the m-th demand at installation i comes. It is -1 for m <= 0."""

    notation = r"T_{#1}\left(#2\right)"
    is_integer = True


class own(Named):
    """own(i, r) is the random number of retailer i's demands among r successive demands at the warehouse."""

    notation = r"R_{#1}\left(#2\right)"
    is_integer = True


class nth_own(Named):
    """nth_own(i, m) is the number, among all demands at the warehouse, of retailer i's m-th. It is 0 for m <= 0."""

    notation = r"J_{#1}\left(#2\right)"
    is_integer = True


class occurs(Named):
    """occurs(p) is 1 if the warehouse ever orders a unit at position p in the long run, and 0 if not."""

    notation = r"\mathbf{1}\left\{\rho\left(#1\right) > 0\right\}"
    is_integer = True


Y = sp.Symbol("Y", integer=True)
"""The warehouse's position at the start. Its law is the stationary one."""

Y_above = sp.Symbol("Y_above", integer=True)
"""The position at the start of a second warehouse, whose level is S_0 + 1. It too is independent of later demand."""

D = total(0, 1)
"""The warehouse's demand in period 0."""

X = Y - D
"""The position before the next order."""

# All that is random: the position at the start, and the path of demand after it. The two are independent.
OF_THE_START = (Y, Y_above)
OF_THE_PATH = (total, passage, own, nth_own)
