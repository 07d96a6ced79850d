"""The two kinds of number that the fast path computes with: Arb's balls, and FLINT's fractions.

A ball is an interval, stored as a midpoint and a radius, that contains the true value. Fractions are exact, and can be
used only if the law of demand is finite.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from operator import mul
from typing import Any

from flint import arb, arb_mat, arb_poly, fmpq, fmpq_mat, fmpq_poly

from .precision import ball, up_to

Number = Any
"""A ball or a fraction, or a polynomial of them."""


@dataclass(frozen=True, eq=False)
class Numbers:
    """One kind of number, balls (intervals) or exact fractions, with operations on lists and polynomials of them.

    Attributes:
        is_exact: Whether the numbers are fractions.
        zero: The number 0.
        of: Converts a Python fraction or integer to such a number.
        poly: Makes a polynomial from its coefficients, of which the first is the constant.
        matrix: Makes a matrix from its rows, or from its two dimensions and its entries.
        up_to: Gives an unknown number whose size is at most the given bound, such as the remainder of a series.
    """

    is_exact: bool
    zero: Number
    of: Callable[[Fraction | int], Number]
    poly: Callable[[list[Any]], Number]
    matrix: Callable[..., Any]
    up_to: Callable[[Number], Number]

    def coefficients(self, poly: Number, length: int) -> list[Number]:
        """Return the first `length` coefficients of the polynomial, from the constant up, padded with zeros."""
        values = poly.truncate(length).coeffs()
        return values + [self.zero] * (length - len(values))

    def dot(self, left: Iterable[Number], right: Iterable[Number]) -> Number:
        """Return Σ_k left[k] right[k], over as many terms as the shorter of the two has."""
        products = map(mul, left, right)
        return sum(filter(None, products) if self.is_exact else products, self.zero)

    def product(self, left: Sequence[Number], right: Sequence[Number], length: int) -> list[Number]:
        """Return the first `length` terms of the convolution, whose term k is Σ_j left[j] right[k - j]."""
        return self.coefficients(self.poly(list(left[:length])) * self.poly(list(right[:length])), length)

    def thinned(self, poly: Number, share: Fraction) -> Number:
        """Return G(1 - θ + θ z), where G(z) is `poly` and θ is `share`.

        If G is the generating polynomial of a number of units, the result is that of the number that are kept when
        each unit is kept with probability θ.
        """
        if share == 1:
            return poly
        return poly(self.poly([self.of(1 - share), self.of(share)]))

    def invariant(self, rows: Sequence[Sequence[Number]]) -> list[Number]:
        """Return the stationary distribution of the transition matrix P with these `rows`, by elimination.

        P must have just one closed class. The distribution is then the only x with x (I - P + J) = (1, ..., 1), where
        J is the matrix of ones.
        """
        size = len(rows)
        transposed = self.matrix([[1 + (a == b) - rows[a][b] for a in range(size)] for b in range(size)])
        return transposed.solve(self.matrix([[1]] * size)).entries()


def _require_no_remainder(bound: fmpq) -> fmpq:
    """Return `bound`, the bound on the remainder of a series, if it is zero. Otherwise raise a `ZeroDivisionError`.

    An interval could be widened by the terms that a series leaves out, but an exact fraction cannot.
    """
    if bound:
        raise ZeroDivisionError("a series that is cut has no exact value")
    return bound


def _fraction(number: Fraction | int) -> fmpq:
    """Return a Python fraction or integer as a fraction of FLINT."""
    return fmpq(number.numerator, number.denominator)


BALLS = Numbers(is_exact=False, zero=arb(0), of=ball, poly=arb_poly, matrix=arb_mat, up_to=up_to)
FRACTIONS = Numbers(
    is_exact=True, zero=fmpq(0), of=_fraction, poly=fmpq_poly, matrix=fmpq_mat, up_to=_require_no_remainder
)
