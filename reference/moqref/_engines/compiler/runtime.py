"""These are the functions that compiled formulas call. `namespace` gives them by the names that `writer` uses."""

import math
import operator
from collections.abc import Callable
from fractions import Fraction
from functools import partial, reduce
from typing import Any

from moqref._model.errors import InputError

from .arithmetics import Arithmetic, Columns, PartialSumFormat
from .series import NO_BOUND

Cache = dict[tuple[int, ...], Any]

# These two limits make a wrong formula fail in good time, where it might otherwise run for ever.
_MOST_SERIES_TERMS = 20_000
_MOST_LEAST_TRIALS = 100_000
# A series adds up at least so many terms before it first tests its bound, since a test costs more than a term.
_FIRST_SERIES_TERMS = 16


class Undefined(ArithmeticError):
    """A formula has no value at these arguments."""


# What evaluating a wrong formula can raise.
NO_VALUE = (Undefined, ZeroDivisionError, IndexError, RecursionError)


def _no_case_applies() -> Any:
    """Always raise `Undefined`. Compiled code calls this when none of the conditions of a piecewise formula holds."""
    raise Undefined("none of its cases applies")


def _remember(cache: Cache, key: tuple[int, ...], compute: Callable[[], Any]) -> Any:
    """Return `cache[key]`. If it is missing, call `compute` and store the result there first."""
    value = cache.get(key)
    if value is None:
        value = cache[key] = compute()
    return value


def _binomial(n: int, k: int) -> int:
    """Return the binomial coefficient n (n - 1) ... (n - k + 1) / k!, also for a negative n. It is 0 if k < 0."""
    if k < 0:
        return 0
    if n >= 0:
        return math.comb(n, k)
    return (-1) ** k * math.comb(k - n - 1, k)


def _power(base: Any, exponent: int) -> Any:
    """Return base ** exponent. An `int` base becomes a `Fraction` first, so that a negative power is not a float."""
    if isinstance(base, int):
        base = Fraction(base)
    return base**exponent


class _Row:
    """A table of the values of one factor of a sum, at consecutive indices from `first` on. It grows at either end.

    Each value is split into `part_count` parts by the function `parts`, such as into a mantissa and an exponent.
    `columns` has a list for each part, which is the form that the arithmetic's dot product takes.
    """

    def __init__(self, first: int, parts: Callable[[Any], tuple[Any, ...]], part_count: int) -> None:
        """Start an empty table, whose first value will be that at the index `first`."""
        self.first = first
        self.parts = parts
        self.columns: Columns = [[] for _ in range(part_count)]

    def window(self, term: Callable[[int], Any], low: int, high: int) -> Columns:
        """Return the values term(low), ..., term(high) as columns. Those not yet in the table are worked out and kept.

        A call of `term` may itself read this row and so extend it, as the renewal function does. Values that were
        stored in that way are not stored twice.
        """
        end = self.first + len(self.columns[0])
        if end <= high:
            later = list(map(self.parts, map(term, range(end, high + 1))))
            for column, new_parts in zip(self.columns, zip(*later, strict=True), strict=True):
                stored_meanwhile = self.first + len(column) - end
                column += new_parts[stored_meanwhile:]
        if low < self.first:
            earlier = [self.parts(term(index)) for index in range(low, self.first)]
            still_missing = earlier[: max(self.first - low, 0)]
            for part_number, column in enumerate(self.columns):
                column[:0] = [parts[part_number] for parts in still_missing]
            self.first = min(self.first, low)
        return [column[low - self.first : high - self.first + 1] for column in self.columns]


def _finite_sum_functions(arithmetic: Arithmetic, zero: Any) -> dict[str, Any]:
    """Return, by name, the functions with which compiled code adds up finite sums in this arithmetic.

    They are `partial_sum`, `window` (a cached run of terms), `dot` and `add_up`. Compiled code is the Python that is
    generated from a SymPy formula, and an arithmetic is a number system, such as intervals or fractions.
    """
    empty_sum, plus, to_number = arithmetic.partial_sums or PartialSumFormat(zero)
    part_count = len(arithmetic.parts(zero))

    def partial_sum(cache: Cache, key: tuple[int, ...], term: Any, start: int, step: int, count: int) -> Any:
        """Return term(start) + term(start + step) + ..., with `count` terms, or zero if `count` is not positive.

        All partial sums are kept in `cache[key]`, so a later call adds only the terms that are new.
        """
        if count <= 0:
            return zero
        sums = cache.get(key) or cache.setdefault(key, [empty_sum])
        while len(sums) <= count:
            sums.append(plus(sums[-1], term(start + step * (len(sums) - 1))))
        return to_number(sums[count])

    def window(cache: Cache, key: tuple[int, ...], term: Any, low: int, high: int) -> Columns:
        """Return the values term(low), ..., term(high) in the form that a dot product takes.

        That form is one list for each part of a number, such as [mantissas, exponents]. The values come from a table
        that is kept in `cache[key]`. If there is a gap between the table and the indices that are asked for, a new
        table replaces it.
        """
        row = cache.get(key)
        if row is None or high < row.first - 1 or low > row.first + len(row.columns[0]):
            row = cache[key] = _Row(low, arithmetic.parts, part_count)
        return row.window(term, low, high)

    return {
        "partial_sum": partial_sum,
        "window": window,
        "dot": arithmetic.dot,
        "add_up": arithmetic.add_up or partial(sum, start=zero),
    }


def _bound_at(bound: Callable[[int], Any], k: int) -> Any:
    """Return `bound(k)`, where `bound` gives the size or the ratio in a geometric bound on the terms of a series.

    If it has no value, that is no fault of the formula. So this raises an `InputError` that says no bound is known.
    """
    try:
        return bound(k)
    except NO_VALUE:
        raise InputError(NO_BOUND) from None


def _infinite_sum_functions(arithmetic: Arithmetic, zero: Any) -> dict[str, Any]:
    """Return, by name, the functions with which compiled code adds up infinite sums in this arithmetic.

    `series` adds terms until the remainder is negligible, and `rest` turns a bound on omitted terms into a number to
    add. Compiled code is the Python generated from a SymPy formula, and an arithmetic is a number system.
    """

    def series(term: Any, size: Any, ratio: Any, first: int, start: int) -> Any:
        """Return the sum of term(k) over all k >= `first`, to the working precision.

        For each k >= `start` and j >= 0, |term(k + j)| must be at most size(k) ratio(k)^j. Terms are added until this
        shows that the rest is negligible, and a result that is an interval is widened by that rest. If that takes too
        many terms, an `InputError` is raised.
        """
        total = zero
        next_index = first
        end = max(first, start) + _FIRST_SERIES_TERMS
        last_end = end + _MOST_SERIES_TERMS
        epsilon = arithmetic.number(Fraction(1, 2**arithmetic.bits))
        while end <= last_end and _bound_at(ratio, last_end) < 1:
            total = sum(map(term, range(next_index, end)), total)
            next_index = end
            ratio_at_end = _bound_at(ratio, end)
            if ratio_at_end < 1:
                rest_bound = _bound_at(size, end) / (1 - ratio_at_end)
                if rest_bound < epsilon * (abs(total) + epsilon):
                    return total + arithmetic.rest(partial(abs, rest_bound))
            end += (end - first) // 2  # half as many terms again
        raise InputError(NO_BOUND)

    return {"series": series, "rest": arithmetic.rest}


def _comparing_functions(arithmetic: Arithmetic, zero: Any) -> dict[str, Any]:
    """Return, by name, the functions `least`, `greatest` and `smallest` that code generated from a formula calls.

    `least(f)` is the smallest whole k >= 0 with f(k) >= 0. The other two give the maximum and the minimum of numbers of
    this arithmetic (number system), even of intervals that overlap.
    """

    def least(term: Callable[[int], Any]) -> int:
        """Return the smallest whole k >= 0 at which term(k) is not negative. Raise `OverflowError` if none is found."""
        candidates = (k for k in range(_MOST_LEAST_TRIALS) if not arithmetic.is_negative(term(k)))
        smallest_k = next(candidates, None)
        if smallest_k is None:
            raise OverflowError("Least has found no number")
        return smallest_k

    def greatest(*values: Any) -> Any:
        """Return the largest of the values, or zero if there are none.

        It uses max(a, b) = (a + b + |a - b|) / 2, which also works for intervals that overlap and cannot be compared.
        """
        return reduce(lambda a, b: (a + b + abs(a - b)) / 2, values or (zero,))

    return {
        "least": least,
        "greatest": greatest,
        "smallest": lambda *values: -greatest(*(-value for value in values)),
    }


def _special_functions(arithmetic: Arithmetic, zero: Any) -> dict[str, Any]:
    """Return, by name, the factorials and incomplete gamma functions that compiled code calls in this arithmetic.

    Compiled code is the Python generated from a SymPy formula, and an arithmetic is a number system, such as intervals.
    """
    rising_factorials: dict[Any, list[Any]] = {}

    def factorial(k: int) -> Any:
        """Return k! as a number of the arithmetic, or raise `Undefined` if k is negative."""
        if k < 0:
            raise Undefined(f"it takes the factorial of {k}")
        return arithmetic.factorial(k)

    def rising_factorial(x: Any, k: int) -> Any:
        """Return x (x + 1) ... (x + k - 1), or raise `Undefined` if k is negative. The products are cached by x."""
        if k < 0:
            raise Undefined(f"it takes a rising factorial of {k} factors")
        products = rising_factorials.setdefault(x, [arithmetic.number(1)])
        while len(products) <= k:
            products.append(products[-1] * arithmetic.number(x + len(products) - 1))
        return products[k]

    def lowergamma(k: int, x: Any) -> Any:
        """Return the lower incomplete gamma function γ(k, x), or raise `Undefined` if the order k is below 1."""
        if k < 1:
            raise Undefined(f"it takes the incomplete gamma function of order {k}")
        return arithmetic.lowergamma(k, x)

    return {
        "factorial": factorial,
        "inverse_factorial": lambda k: 1 / arithmetic.factorial(k) if k >= 0 else zero,
        "rising_factorial": rising_factorial,
        "lowergamma": lowergamma,
        "uppergamma": lambda k, x: factorial(k - 1) - lowergamma(k, x),
    }


def namespace(arithmetic: Arithmetic) -> dict[str, Any]:
    """Return a new dictionary of the global names with which compiled code runs in this arithmetic.

    Compiled code is the Python generated from a SymPy formula, and an arithmetic is a number system, such as intervals.
    The dictionary holds the general functions, such as `exp` and `series`. The instance's parameters are added by
    `CompiledModel`.
    """
    zero = arithmetic.number(0)
    return {
        "zero": zero,
        "Fraction": Fraction,
        "number": arithmetic.number,
        "exp": arithmetic.exp,
        "log": arithmetic.log,
        "reciprocal_or_zero": lambda value: zero if value == 0 else 1 / value,
        "power": _power,
        "binomial": _binomial,
        "floor": math.floor,
        "ceil": math.ceil,
        "mod": operator.mod,
        "remember": _remember,
        "no_case_applies": _no_case_applies,
        **_finite_sum_functions(arithmetic, zero),
        **_infinite_sum_functions(arithmetic, zero),
        **_comparing_functions(arithmetic, zero),
        **_special_functions(arithmetic, zero),
    }
