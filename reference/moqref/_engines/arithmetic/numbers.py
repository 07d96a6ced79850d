"""The two kinds of number that the fast paths run in: Arb's balls, and under a finite law, FLINT's fractions."""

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
    """`up_to(bound)` stands for an unknown number that is at most the bound in size: the rest of a series."""

    is_exact: bool
    zero: Number
    of: Callable[[Fraction | int], Number]
    poly: Callable[[list[Any]], Number]
    matrix: Callable[..., Any]
    up_to: Callable[[Number], Number]

    def coefficients(self, poly: Number, length: int) -> list[Number]:
        values = poly.truncate(length).coeffs()
        return values + [self.zero] * (length - len(values))

    def dot(self, left: Iterable[Number], right: Iterable[Number]) -> Number:
        """The sum of the products, as far as the shorter of the two goes."""
        products = map(mul, left, right)
        return sum(filter(None, products) if self.is_exact else products, self.zero)

    def product(self, left: Sequence[Number], right: Sequence[Number], length: int) -> list[Number]:
        """The first terms of the convolution."""
        return self.coefficients(self.poly(list(left[:length])) * self.poly(list(right[:length])), length)

    def thinned(self, poly: Number, share: Fraction) -> Number:
        """From the generating polynomial of a count to that of a binomial share θ of it: z becomes 1 - θ + θ z."""
        return poly if share == 1 else poly(self.poly([self.of(1 - share), self.of(share)]))

    def invariant(self, rows: Sequence[Sequence[Number]]) -> list[Number]:
        """The stationary law of a matrix P with one closed class: the only x with x (I - P + all ones) = all ones."""
        size = len(rows)
        system = self.matrix([[1 + (a == b) - rows[a][b] for a in range(size)] for b in range(size)])
        return system.solve(self.matrix([[1]] * size)).entries()


def _nothing(bound: fmpq) -> fmpq:
    if bound:
        raise ZeroDivisionError("a series that is cut has no exact value")
    return bound


def _fraction(number: Fraction | int) -> fmpq:
    return fmpq(number.numerator, number.denominator)


BALLS = Numbers(False, arb(0), ball, arb_poly, arb_mat, up_to)
FRACTIONS = Numbers(True, fmpq(0), _fraction, fmpq_poly, fmpq_mat, _nothing)
