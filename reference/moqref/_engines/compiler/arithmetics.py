"""The number systems in which compiled formulas run: Arb balls, mpmath floats, fractions and SymPy expressions.

A ball is an interval, given by a midpoint and a radius, that is proven to contain the true value.
"""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from fractions import Fraction
from functools import reduce
from operator import add, mul
from typing import Any, NamedTuple

import mpmath
import sympy as sp
from flint import arb, ctx, fmpq, fmpz
from mpmath.libmp import from_man_exp, mpf_add

from moqref._engines.arithmetic.numbers import FRACTIONS
from moqref._engines.arithmetic.precision import ball, is_negative, up_to

# A vector of numbers, stored as one list for each of their `Arithmetic.parts`: for floats, [mantissas, exponents].
Columns = list[list[Any]]

# The incomplete gamma function works out at least so many neighbouring orders at once. They share one starting value.
_SHORTEST_GAMMA_BLOCK = 32
# Its recurrence starts so high that the error of the starting value ends up this far below the last bit.
_GAMMA_GUARD_BITS = 16
# A dot product of floats skips each product that lies this far below the last bit of the largest one.
_DOT_GUARD_BITS = 32
# A float zero gets this exponent. It is lower than any other, so a dot product never takes a zero for its largest term.
_EXPONENT_OF_ZERO = -(2**60)
# The table of factorials grows by at most so many entries at once. For a larger jump the gamma function is cheaper.
_LONGEST_FACTORIAL_JUMP = 10_000


class PartialSumFormat(NamedTuple):
    """How partial sums are stored. There can be millions, so an arithmetic may choose a form lighter than its numbers.

    Attributes:
        zero: The stored form of the empty sum.
        plus: Takes a stored sum and a number, and returns the stored form of their sum.
        to_number: Takes a stored sum, and returns the number that it stands for.
    """

    zero: Any
    plus: Callable[[Any, Any], Any] = add
    to_number: Callable[[Any], Any] = lambda stored: stored


@dataclass(frozen=True)
class Arithmetic:
    """A number system, as the functions that compiled code calls. For +, * and ** it uses the numbers' own operators.

    Attributes:
        bits: The working precision, or 0 if the arithmetic is exact.
        number: Converts an `int` or a `Fraction` to a number of this system.
        exp: The exponential function.
        log: The natural logarithm.
        factorial: Gives k! for a whole k >= 0.
        lowergamma: Gives the lower incomplete gamma function γ(k, x) for a whole k >= 1.
        rest: Gives what to add for the omitted terms of a series. It takes a function that returns a bound on them.
        is_negative: Says whether a number is below zero.
        context: The mpmath context, if the numbers are mpmath's.
        parts: Splits a number into the tuple in which `dot` wants it. By default that is just `(number,)`.
        dot: Gives the sum of the products of two vectors of one length, each given as `Columns`.
        add_up: Adds up numbers, or is None if Python's `sum` is to do that.
        partial_sums: How partial sums are stored, or None if they are stored as ordinary numbers.
    """

    bits: int
    number: Callable[[Any], Any]
    exp: Callable[[Any], Any]
    log: Callable[[Any], Any]
    factorial: Callable[[int], Any]
    lowergamma: Callable[[int, Any], Any]
    rest: Callable[[Callable[[], Any]], Any]
    is_negative: Callable[[Any], bool] = lambda value: bool(value < 0)
    context: Any = None
    parts: Callable[[Any], tuple[Any, ...]] = lambda value: (value,)
    dot: Callable[[Columns, Columns], Any] = lambda left, right: reduce(add, map(mul, left[0], right[0]))
    add_up: Callable[[Iterable[Any]], Any] | None = None
    partial_sums: PartialSumFormat | None = None


def _make_lowergamma(bits: int, exp: Any, cache_key: Any, from_bound: Any) -> Callable[[int, Any], Any]:
    """Return a function that gives the lower incomplete gamma function γ(k, x) to `bits` bits, for whole k >= 1.

    FLINT's own function can lose every digit where k is near a large x. This one uses γ(k, x) = x^k exp(-x) s(k),
    where s(k) is the sum of x^j / (k (k + 1) ... (k + j)) over j >= 0. So s(k) = (1 + x s(k + 1)) / k, with no
    subtraction, and |s(K)| <= 1 / (K - |x|) for K > |x|. The recurrence runs down from that bound at a high K, and
    each step shrinks the error of the starting value.

    Args:
        bits: the working precision.
        exp: the exponential function of the number system.
        cache_key: turns a number x into a key of a dictionary.
        from_bound: turns the bound on |s(K)| into the starting value. For balls it is the ball from -bound to bound.
    """
    blocks: dict[Any, tuple[Any, list[Any]]] = {}

    def lowergamma(k: int, x: Any) -> Any:
        """Return the lower incomplete gamma function γ(k, x). Neighbouring orders k are worked out and cached too."""
        size = max(abs(float(x)), 1e-300)  # never zero, since it is a divisor below
        if not size < 1e6:
            raise OverflowError("the incomplete gamma function is limited to arguments below 1e6")
        block_length = max(int(size) + 2, _SHORTEST_GAMMA_BLOCK)
        first_order = k - (k - 1) % block_length
        block_key = (cache_key(x), first_order)
        if block_key not in blocks:
            start_order = first_order + block_length
            bits_gained = 0.0
            while bits_gained < bits + _GAMMA_GUARD_BITS:
                bits_gained += math.log2(start_order / size)
                start_order += 1
            sums = [from_bound(1 / (start_order - abs(x)))]
            for j in range(start_order - 1, first_order - 1, -1):
                sums.append((1 + x * sums[-1]) / j)
            blocks[block_key] = (exp(-x), sums[::-1][:block_length])
        decay, sums = blocks[block_key]
        return x**k * decay * sums[k - first_order]

    return lowergamma


def balls() -> Arithmetic:
    """Return the arithmetic of Arb's balls (proven intervals) at FLINT's current working precision.

    Where a series is cut, the bound on its omitted terms widens the ball, so the ball still holds the true value.
    """
    return Arithmetic(
        bits=ctx.prec,
        number=ball,
        exp=arb.exp,
        log=arb.log,
        factorial=arb.fac_ui,
        lowergamma=_make_lowergamma(ctx.prec, arb.exp, lambda x: (x.mid().man_exp(), x.rad().man_exp()), up_to),
        rest=lambda bound: up_to(arb(bound())),
        is_negative=is_negative,
    )


def floats(bits: int) -> Arithmetic:
    """Return the arithmetic of mpmath's floats with so many bits. It takes the omitted terms of a series as zero.

    It has an mpmath context of its own, so the caller's precision is neither used nor changed.
    """
    mp = mpmath.MPContext()
    mp.prec = bits

    def mantissa_and_exponent(value: Any) -> tuple[int, int]:
        """Return whole numbers (m, e) with value = m 2^e, where m is padded with zeros to the working precision.

        Zero gets an exponent that is lower than any other. An infinity or NaN raises `ZeroDivisionError`.
        """
        sign, mantissa, exponent, length = value._mpf_
        if not mantissa:
            if exponent:
                raise ZeroDivisionError("a term is not finite")
            return 0, _EXPONENT_OF_ZERO
        padding = max(bits - length, 0)
        signed_mantissa = -int(mantissa) if sign else int(mantissa)
        return signed_mantissa << padding, exponent - padding

    def dot(left: Columns, right: Columns) -> Any:
        """Return the sum of the products of two vectors, each given as [mantissas, exponents], with one rounding.

        It skips products that are too small to reach the last bit of the largest one. So a sum over a Poisson law
        costs only as much as the range of demands in which the probabilities matter.
        """
        exponents = list(map(add, left[1], right[1]))
        largest = max(exponents)
        negligible = largest - bits - _DOT_GUARD_BITS
        factors = zip(left[0], right[0], exponents, strict=True)
        total = sum([(a * b) >> (largest - exponent) for a, b, exponent in factors if exponent > negligible])
        return mp.make_mpf(from_man_exp(total, largest, bits, "n"))

    factorials = [mp.one]

    def factorial(k: int) -> Any:
        """Return k! as a float, from a table that grows as needed.

        Sums ask for neighbouring factorials, and one product gives the next far sooner than the gamma function does.
        """
        if k > len(factorials) + _LONGEST_FACTORIAL_JUMP:
            return mp.factorial(k)
        while len(factorials) <= k:
            factorials.append(factorials[-1] * len(factorials))
        return factorials[k]

    # Partial sums are stored as mpmath's raw tuples. The "n" asks it to round to nearest.
    raw_sums = PartialSumFormat(
        zero=mp.zero._mpf_,
        plus=lambda stored, term: mpf_add(stored, term._mpf_, bits, "n"),
        to_number=mp.make_mpf,
    )
    return Arithmetic(
        bits=bits,
        number=lambda value: mp.mpf(value.numerator) / value.denominator,
        exp=mp.exp,
        log=mp.log,
        factorial=factorial,
        lowergamma=_make_lowergamma(bits, mp.exp, lambda x: x._mpf_, lambda bound: bound),
        rest=lambda _bound: mp.zero,
        context=mp,
        parts=mantissa_and_exponent,
        dot=dot,
        add_up=mp.fsum,
        partial_sums=raw_sums,
    )


def _refuse_irrational(*_arguments: Any) -> Any:
    """Always raise `ZeroDivisionError`. It stands in for exp, log and lowergamma where all values must be fractions."""
    raise ZeroDivisionError("it is not a fraction")


def fractions() -> Arithmetic:
    """Return the arithmetic of FLINT's exact fractions, for a law of demand that has a largest demand.

    Under such a law no series omits anything. A series that does, and exp, log and the incomplete gamma function, raise
    `ZeroDivisionError`.
    """
    return Arithmetic(
        bits=0,
        number=FRACTIONS.of,
        exp=_refuse_irrational,
        log=_refuse_irrational,
        factorial=lambda k: fmpq(fmpz.fac_ui(k)),
        lowergamma=_refuse_irrational,
        rest=lambda bound: FRACTIONS.up_to(bound()),
        dot=lambda left, right: FRACTIONS.dot(left[0], right[0]),
    )


def _refuse_cut_series(_bound: Callable[[], Any]) -> Any:
    """Always raise `ValueError`. This stands in for the omitted terms of a series where the result must be exact."""
    raise ValueError("a series that is cut has no exact value")


def _to_sympy(value: Any) -> Any:
    """Return an `int` or a `Fraction` as a SymPy rational. Anything else, such as a symbol, is returned as it is."""
    if isinstance(value, int | Fraction):
        return sp.Rational(value.numerator, value.denominator)
    return value


def _lowergamma_as_finite_sum(k: int, x: Any) -> Any:
    """Return γ(k, x) = (k - 1)! (1 - exp(-x) Σ_{j < k} x^j / j!) as a SymPy expression, for a whole k >= 1."""
    return sp.factorial(k - 1) * (1 - sp.exp(-x) * sum(x**j / sp.factorial(j) for j in range(k)))


def exact() -> Arithmetic:
    """Return the arithmetic whose numbers are exact SymPy expressions. Rates and costs may then be symbols.

    An arithmetic is the set of functions, such as exp and factorial, with which compiled formulas compute.
    """
    return Arithmetic(
        bits=0,
        number=_to_sympy,
        exp=sp.exp,
        log=sp.log,
        factorial=sp.factorial,
        lowergamma=_lowergamma_as_finite_sum,
        rest=_refuse_cut_series,
    )
