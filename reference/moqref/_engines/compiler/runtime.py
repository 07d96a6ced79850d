"""The functions that compiled formulas call."""

import math
import operator
from collections.abc import Callable
from fractions import Fraction
from functools import partial, reduce
from typing import Any

from moqref._model.errors import InputError

from .arithmetics import Arithmetic, Tally
from .series import NO_BOUND

Cache = dict[tuple[int, ...], Any]
LONGEST_SERIES, LARGEST_LEAST = 20_000, 100_000


class Undefined(ArithmeticError):
    """A formula has no value at these arguments."""


# What evaluating a wrong formula can raise.
NO_VALUE = (Undefined, ZeroDivisionError, IndexError, RecursionError)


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


class _Row:
    """The values of one factor of a sum, from the index `first` on. Each is kept in the parts that `dot` takes."""

    def __init__(self, first: int, parts: Callable[[Any], tuple[Any, ...]], width: int) -> None:
        self.first, self.parts = first, parts
        self.columns: list[list[Any]] = [[] for _ in range(width)]

    def window(self, term: Callable[[int], Any], low: int, high: int) -> list[list[Any]]:
        if (end := self.first + len(self.columns[0])) <= high:
            later = list(map(self.parts, map(term, range(end, high + 1))))
            # A term may itself have read, and so filled, an earlier part of this row, as the renewal function does.
            for column, parts in zip(self.columns, zip(*later, strict=True), strict=True):
                column += parts[self.first + len(column) - end :]
        if low < self.first:
            earlier = [self.parts(term(index)) for index in range(low, self.first)]
            for place, column in enumerate(self.columns):
                column[:0] = [parts[place] for parts in earlier[: max(self.first - low, 0)]]
            self.first = min(self.first, low)
        return [column[low - self.first : high - self.first + 1] for column in self.columns]


def namespace(arithmetic: Arithmetic) -> dict[str, Any]:
    zero = arithmetic.number(0)
    nothing, plus, value_of = arithmetic.tally or Tally(zero)

    def running(cache: Cache, key: tuple[int, ...], term: Any, start: int, step: int, terms: int) -> Any:
        if terms <= 0:
            return zero
        sums = cache.get(key) or cache.setdefault(key, [nothing])
        while len(sums) <= terms:
            sums.append(plus(sums[-1], term(start + step * (len(sums) - 1))))
        return value_of(sums[terms])

    width = len(arithmetic.parts(zero))

    def window(cache: Cache, key: tuple[int, ...], term: Any, low: int, high: int) -> list[list[Any]]:
        row = cache.get(key)
        if row is None or high < row.first - 1 or low > row.first + len(row.columns[0]):
            row = cache[key] = _Row(low, arithmetic.parts, width)
        return row.window(term, low, high)

    def bounded(part: Callable[[int], Any], k: int) -> Any:
        try:
            return part(k)
        except NO_VALUE:  # that is no fault of the formula
            raise InputError(NO_BOUND) from None

    def series(term: Any, size: Any, ratio: Any, first: int, start: int) -> Any:
        total, done, end = zero, first, max(first, start) + 16
        last, tiny = end + LONGEST_SERIES, arithmetic.number(Fraction(1, 2**arithmetic.bits))
        while end <= last and bounded(ratio, last) < 1:
            total, done = sum(map(term, range(done, end)), total), end
            if (falls := bounded(ratio, end)) < 1:
                left = bounded(size, end) / (1 - falls)
                if left < tiny * (abs(total) + tiny):
                    return total + arithmetic.rest(partial(abs, left))
            end += (end - first) // 2
        raise InputError(NO_BOUND)

    def least(term: Callable[[int], Any]) -> int:
        found = next((k for k in range(LARGEST_LEAST) if not arithmetic.is_negative(term(k))), None)
        if found is None:
            raise OverflowError("Least has found no number")
        return found

    def greatest(*values: Any) -> Any:
        return reduce(lambda a, b: (a + b + abs(a - b)) / 2, values or (zero,))

    def factorial(k: int) -> Any:
        if k < 0:
            raise Undefined(f"it takes the factorial of {k}")
        return arithmetic.factorial(k)

    products: dict[Any, list[Any]] = {}

    def rising(x: Any, k: int) -> Any:
        """x (x + 1) ... (x + k - 1)."""
        if k < 0:
            raise Undefined(f"it takes a rising factorial of {k} factors")
        known = products.setdefault(x, [arithmetic.number(1)])
        while len(known) <= k:
            known.append(known[-1] * arithmetic.number(x + len(known) - 1))
        return known[k]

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
        "inverse_factorial": lambda k: 1 / arithmetic.factorial(k) if k >= 0 else zero,
        "rising": rising,
        "per_unit": lambda units: zero if units == 0 else 1 / units,
        "lowergamma": lowergamma,
        "uppergamma": lambda k, x: factorial(k - 1) - lowergamma(k, x),
        "greatest": greatest,
        "smallest": lambda *values: -greatest(*(-value for value in values)),
        "series": series,
        "window": window,
        "dot": arithmetic.dot,
        "add_up": arithmetic.add_up or partial(sum, start=zero),
        "power": lambda base, exponent: (Fraction(base) if isinstance(base, int) else base) ** exponent,
        "least": least,
        "binomial": _binomial,
        "floor": math.floor,
        "ceil": math.ceil,
        "mod": operator.mod,
        "remember": _remember,
        "running": running,
        "uncovered": _uncovered,
    }
