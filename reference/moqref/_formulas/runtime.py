"""The functions that compiled formulas call."""

import math
import operator
from collections.abc import Callable
from fractions import Fraction
from itertools import count
from typing import Any

from .arithmetics import Arithmetic

Cache = dict[tuple[int, ...], Any]


class Undefined(ArithmeticError):
    """A formula has no value at these arguments."""


def _uncovered() -> Any:
    raise Undefined("none of its cases applies")


def _remember(cache: Cache, key: tuple[int, ...], compute: Callable[[], Any]) -> Any:
    value = cache.get(key)
    if value is None:
        value = cache[key] = compute()
    return value


def _binomial(n: int, k: int) -> int:
    if k < 0:
        return 0
    return math.comb(n, k) if n >= 0 else (-1) ** k * math.comb(k - n - 1, k)


def namespace(arithmetic: Arithmetic) -> dict[str, Any]:
    zero = arithmetic.number(0)

    def running(cache: Cache, key: tuple[int, ...], term: Any, start: int, step: int, terms: int) -> Any:
        if terms <= 0:
            return zero
        partial = cache.setdefault(key, [zero])
        while len(partial) <= terms:
            partial.append(partial[-1] + term(start + step * (len(partial) - 1)))
        return partial[terms]

    def factorial(k: int) -> Any:
        if k < 0:
            raise Undefined(f"it takes the factorial of {k}")
        return arithmetic.factorial(k)

    def lowergamma(k: int, x: Any) -> Any:
        if k < 1:
            raise Undefined(f"it takes the incomplete gamma function of order {k}")
        return arithmetic.lowergamma(k, x)

    return {
        "zero": zero,
        "Fraction": Fraction,
        "number": arithmetic.number,
        "exp": arithmetic.exp,
        "log": arithmetic.log,
        "rest": arithmetic.rest,
        "factorial": factorial,
        "lowergamma": lowergamma,
        "power": lambda base, exponent: (Fraction(base) if isinstance(base, int) else base) ** exponent,
        "least": lambda term: next(k for k in count() if not arithmetic.is_negative(term(k))),
        "binomial": _binomial,
        "floor": math.floor,
        "ceil": math.ceil,
        "mod": operator.mod,
        "remember": _remember,
        "running": running,
        "uncovered": _uncovered,
    }
