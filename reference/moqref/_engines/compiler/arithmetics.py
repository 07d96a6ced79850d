"""The number systems in which compiled formulas run: Arb balls, mpmath floats, fractions and SymPy expressions."""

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

Columns = list[list[Any]]


class Tally(NamedTuple):
    """The form in which partial sums are kept, since there can be millions: its zero, how a term is added to one,
    and the number that it stands for."""

    zero: Any
    plus: Callable[[Any, Any], Any] = add
    value: Callable[[Any], Any] = lambda kept: kept


@dataclass(frozen=True)
class Arithmetic:
    """What compiled code calls. Sums, products and whole powers are the numbers' own operators."""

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
    tally: Tally | None = None


def _lowergamma(bits: int, exp: Any, key: Any, unknown: Any) -> Callable[[int, Any], Any]:
    """γ(k, x) = x^k exp(-x) s(k), where s(k) is the sum of x^j / (k (k + 1) ... (k + j)) over j >= 0.

    So s(k) = (1 + x s(k + 1)) / k, with no subtraction, and |s(K)| <= 1 / (K - |x|) for K > |x|. Going down from a
    high K shrinks what is `unknown` of s(K). FLINT's own function can lose every digit where k is near a large x.
    """
    blocks: dict[Any, tuple[Any, list[Any]]] = {}

    def lowergamma(k: int, x: Any) -> Any:
        size = max(abs(float(x)), 1e-300)
        if not size < 1e6:
            raise OverflowError("the incomplete gamma function is limited to arguments below 1e6")
        length = max(int(size) + 2, 32)
        first = k - (k - 1) % length
        if (place := (key(x), first)) not in blocks:
            high, gained = first + length, 0.0
            while gained < bits + 16:
                high, gained = high + 1, gained + math.log2(high / size)
            sums = [unknown(1 / (high - abs(x)))]
            for j in range(high - 1, first - 1, -1):
                sums.append((1 + x * sums[-1]) / j)
            blocks[place] = exp(-x), sums[::-1][:length]
        decay, sums = blocks[place]
        return x**k * decay * sums[k - first]

    return lowergamma


def balls() -> Arithmetic:
    """Enclosures at FLINT's working precision. The rest of each series widens the ball."""
    return Arithmetic(
        bits=ctx.prec,
        number=ball,
        exp=arb.exp,
        log=arb.log,
        factorial=arb.fac_ui,
        lowergamma=_lowergamma(ctx.prec, arb.exp, lambda x: (x.mid().man_exp(), x.rad().man_exp()), up_to),
        rest=lambda bound: up_to(arb(bound())),
        is_negative=is_negative,
    )


def floats(bits: int) -> Arithmetic:
    """mpmath in a context of its own, so that the caller's precision is neither used nor changed."""
    mp = mpmath.MPContext()
    mp.prec = bits

    def parts(value: Any) -> tuple[int, int]:
        """A mantissa of full length, and its exponent. Zero gets an exponent that is lower than any other."""
        sign, mantissa, exponent, length = value._mpf_
        if not mantissa and exponent:
            raise ZeroDivisionError("a term is not finite")
        spare = max(bits - length, 0)
        return (-int(mantissa) if sign else int(mantissa)) << spare, exponent - spare if mantissa else -(2**60)

    def dot(left: Columns, right: Columns) -> Any:
        """As mp.fdot, with one rounding. It skips products that are too small to reach the last bit of the largest,
        so a Poisson law costs only the band in which it matters."""
        exponents = list(map(add, left[1], right[1]))
        top = max(exponents)
        floor = top - bits - 32
        total = sum([a * b >> top - e for a, b, e in zip(left[0], right[0], exponents, strict=True) if e > floor])
        return mp.make_mpf(from_man_exp(total, top, bits, "n"))

    factorials = [mp.one]

    def factorial(k: int) -> Any:
        """Sums ask for neighbouring ones, which a product gives far sooner than the gamma function."""
        if k > len(factorials) + 10_000:
            return mp.factorial(k)
        while len(factorials) <= k:
            factorials.append(factorials[-1] * len(factorials))
        return factorials[k]

    return Arithmetic(
        bits=bits,
        number=lambda value: mp.mpf(value.numerator) / value.denominator,
        exp=mp.exp,
        log=mp.log,
        factorial=factorial,
        lowergamma=_lowergamma(bits, mp.exp, lambda x: x._mpf_, lambda bound: bound),
        rest=lambda _bound: mp.zero,
        context=mp,
        parts=parts,
        dot=dot,
        add_up=mp.fsum,
        tally=Tally(mp.zero._mpf_, lambda kept, term: mpf_add(kept, term._mpf_, bits, "n"), mp.make_mpf),
    )


def _irrational(*_arguments: Any) -> Any:
    raise ZeroDivisionError("it is not a fraction")


def fractions() -> Arithmetic:
    """FLINT's fractions. They serve a finite law, under which no series leaves anything out."""
    return Arithmetic(
        bits=0,
        number=FRACTIONS.of,
        exp=_irrational,
        log=_irrational,
        factorial=lambda k: fmpq(fmpz.fac_ui(k)),
        lowergamma=_irrational,
        rest=lambda bound: FRACTIONS.up_to(bound()),
        dot=lambda left, right: FRACTIONS.dot(left[0], right[0]),
    )


def _no_rest(_bound: Callable[[], Any]) -> Any:
    raise ValueError("a series that is cut has no exact value")


def exact() -> Arithmetic:
    """SymPy expressions. Rates and costs may be symbols."""
    return Arithmetic(
        bits=0,
        number=lambda v: sp.Rational(v.numerator, v.denominator) if isinstance(v, int | Fraction) else v,
        exp=sp.exp,
        log=sp.log,
        factorial=sp.factorial,
        lowergamma=lambda k, x: sp.factorial(k - 1) * (1 - sp.exp(-x) * sum(x**j / sp.factorial(j) for j in range(k))),
        rest=_no_rest,
    )
