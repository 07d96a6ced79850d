"""The number systems in which compiled formulas run: Arb balls, mpmath floats and exact SymPy expressions."""

from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import mpmath
import sympy as sp
from flint import arb, ctx

from .._arithmetic.precision import NeedsMorePrecision, ball, up_to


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


def _ball_is_negative(value: arb) -> bool:
    if not (value < 0 or value >= 0):
        raise NeedsMorePrecision("a quantile")
    return bool(value < 0)


def balls() -> Arithmetic:
    """Enclosures at FLINT's working precision. The rest of each series widens the ball."""
    return Arithmetic(
        bits=ctx.prec,
        number=ball,
        exp=arb.exp,
        log=arb.log,
        factorial=arb.fac_ui,
        lowergamma=lambda k, x: x.gamma_lower(k),
        rest=lambda bound: up_to(arb(bound())),
        is_negative=_ball_is_negative,
    )


def floats(bits: int) -> Arithmetic:
    """mpmath in a context of its own, so that the caller's precision is neither used nor changed."""
    mp = mpmath.MPContext()
    mp.prec = bits

    def lowergamma(k: int, x: Any) -> Any:
        # All terms of this series are positive, and they shrink geometrically after about x of them.
        return x**k * mp.exp(-x) / k * mp.hyp1f1(1, k + 1, x, maxterms=10**7)

    return Arithmetic(
        bits=bits,
        number=lambda value: mp.mpf(value.numerator) / value.denominator,
        exp=mp.exp,
        log=mp.log,
        factorial=mp.factorial,
        lowergamma=lowergamma,
        rest=lambda _bound: mp.zero,
        context=mp,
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
