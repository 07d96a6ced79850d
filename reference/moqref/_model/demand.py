"""The law of demand. A law gives its moments, its terms, the law of a share or of several periods, and where to cut.

One period's total demand has the law, periods are independent, and each unit is retailer i's with probability θ_i.
"""

import math
from abc import ABC, abstractmethod
from bisect import bisect_right
from collections.abc import Callable
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property, lru_cache
from itertools import accumulate
from typing import Any, ClassVar, Protocol

from .numbers import log, spelling


class Field(Protocol):
    """Numbers and their polynomials: Arb's balls, or FLINT's fractions."""

    def of(self, number: Fraction | int, /) -> Any: ...
    def poly(self, coefficients: list[Any], /) -> Any: ...
    def coefficients(self, poly: Any, length: int, /) -> list[Any]: ...
    def thinned(self, poly: Any, share: Fraction, /) -> Any: ...


class DemandLaw(ABC):
    """`most` is the largest possible demand, or None. A law that has one is finite, and its terms are fractions."""

    name: ClassVar[str]
    mean: Fraction
    variance_to_mean: Fraction
    most: int | None

    @property
    def variance(self) -> Fraction:
        return self.mean * self.variance_to_mean

    @property
    def is_poisson(self) -> bool:
        return self.most is None and self.variance_to_mean == 1

    @abstractmethod
    def over(self, periods: int) -> "DemandLaw":
        """The law of the sum of so many independent demands."""

    @abstractmethod
    def thinned(self, share: Fraction) -> "DemandLaw":
        """The law of what is kept, if each unit is kept with this probability."""

    @abstractmethod
    def terms(self, numbers: Field, count: int) -> list[Any]:
        """P(D = 0) ... P(D = count - 1). Nothing is subtracted, so a term that is zero is exactly zero."""

    @abstractmethod
    def falls_by(self, k: int) -> Fraction:
        """A bound below one on P(D = j + 1) / P(D = j) for all j >= k, where k is at least a `cut`."""

    @abstractmethod
    def log_tail(self, k: int) -> float:
        """An estimate of log P(D >= k). It only chooses where to cut; no bound rests on it."""

    @abstractmethod
    def cut(self, bits: float) -> int:
        """A demand past which about 2^-bits of probability is left. A finite law is never cut short."""

    @abstractmethod
    def sampler(self, random: Any) -> Callable[[], int]:
        """Draws one period's total demand with NumPy's generator."""

    @abstractmethod
    def to_dict(self) -> dict[str, Any]:
        """The table `demand` of an instance."""


def _log1p_over(x: Fraction) -> float:
    """log(1 + x) / x, also where x is out of float64's range."""
    if x > 1:
        return math.exp(math.log(log(1 + x)) - log(x))
    return math.log1p(x) / float(x) if float(x) else 1.0


@dataclass(frozen=True)
class NegativeBinomial(DemandLaw):
    """With v = `variance_to_mean`, P(D = k + 1) / P(D = k) is (mean + k (v - 1)) / (v (k + 1))."""

    name = "negative-binomial"
    most = None
    mean: Fraction
    variance_to_mean: Fraction

    def over(self, periods: int) -> DemandLaw:
        return replace(self, mean=self.mean * periods)

    def thinned(self, share: Fraction) -> DemandLaw:
        return replace(self, mean=self.mean * share, variance_to_mean=1 + share * (self.variance_to_mean - 1))

    def terms(self, numbers: Field, count: int) -> list[Any]:
        mean, ratio = numbers.of(self.mean), numbers.of(self.variance_to_mean)
        if self.is_poisson:
            return list(accumulate(range(1, count), lambda p, k: p * mean / k, initial=(-mean).exp()))
        excess = numbers.of(self.variance_to_mean - 1)
        first, mean, excess = (-mean * excess.log1p() / excess).exp(), mean / ratio, excess / ratio
        return list(accumulate(range(count - 1), lambda p, k: p * (mean + k * excess) / (k + 1), initial=first))

    def falls_by(self, k: int) -> Fraction:
        # The ratio of two terms is monotone in k, and tends to (v - 1) / v. From the mean on it is below one.
        excess = self.variance_to_mean - 1
        return max((self.mean + k * excess) / (k + 1), excess) / self.variance_to_mean

    def log_tail(self, k: int) -> float:
        # Chernoff's bound: E z^D / z^k at the best z, which is k v / (mean + k (v - 1)).
        if not 0 < self.mean < k:
            return 0.0
        if self.is_poisson:
            return k * (1 + log(self.mean) - math.log(k)) - float(self.mean)
        excess = self.variance_to_mean - 1
        log_z = log(k * self.variance_to_mean / (self.mean + k * excess))
        return k * (_log1p_over(k * excess / self.mean) - log_z) - float(self.mean) * _log1p_over(excess)

    def cut(self, bits: float) -> int:
        return _first_below(self, -bits * math.log(2)) if self.mean else 0

    def sampler(self, random: Any) -> Callable[[], int]:
        # Poisson demand, whose rate has a gamma law.
        mean, excess = float(self.mean), float(self.variance_to_mean - 1)
        return lambda: random.poisson(random.gamma(mean / excess, excess) if excess > 1e-200 else mean)

    def to_dict(self) -> dict[str, Any]:
        return {"law": self.name, "variance_to_mean": spelling(self.variance_to_mean)}


@lru_cache(maxsize=4096)
def _first_below(law: DemandLaw, log_tail: float) -> int:
    low = high = int(law.mean) + 1
    while law.log_tail(high) > log_tail:
        low, high = high, 2 * high
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if law.log_tail(middle) > log_tail else (low, middle)
    return high


@dataclass(frozen=True)
class Poisson(NegativeBinomial):
    name = "poisson"
    variance_to_mean: Fraction = Fraction(1)

    def to_dict(self) -> dict[str, Any]:
        return {"law": self.name}


@dataclass(frozen=True)
class Table(DemandLaw):
    """The sum over `periods` of a `share` of a demand that is k with a probability in proportion to weights[k].

    The weights have no common divisor, and the last is not zero.
    """

    name = "table"
    weights: tuple[int, ...]
    share: Fraction = Fraction(1)
    periods: int = 1

    @classmethod
    def of(cls, weights: list[int]) -> "Table":
        divisor, last = math.gcd(*weights), max(k for k, weight in enumerate(weights) if weight)
        return cls(tuple(weight // divisor for weight in weights[: last + 1]))

    @property
    def probabilities(self) -> list[Fraction]:
        """Those of one period's total demand."""
        total = sum(self.weights)
        return [Fraction(weight, total) for weight in self.weights]

    @cached_property
    def mean(self) -> Fraction:  # type: ignore[override]
        return _moments(self.weights)[0] * self.share * self.periods

    @property
    def variance_to_mean(self) -> Fraction:  # type: ignore[override]
        return 1 + self.share * (_moments(self.weights)[1] - 1)

    @property
    def most(self) -> int:  # type: ignore[override]
        return (len(self.weights) - 1) * self.periods if self.share else 0

    def over(self, periods: int) -> DemandLaw:
        return replace(self, periods=self.periods * periods)

    def thinned(self, share: Fraction) -> DemandLaw:
        return replace(self, share=self.share * share)

    def terms(self, numbers: Field, count: int) -> list[Any]:
        result, left = numbers.poly([1]), self.periods if self.share else 0
        power = numbers.thinned(numbers.poly([numbers.of(p) for p in self.probabilities]), self.share)
        while left:
            power = power.truncate(count)
            if left % 2:
                result = (result * power).truncate(count)
            if left := left // 2:
                power = power * power
        return numbers.coefficients(result, count)

    def falls_by(self, k: int) -> Fraction:
        return Fraction(0)

    def log_tail(self, k: int) -> float:
        return 0.0

    def cut(self, bits: float) -> int:
        return self.most

    def sampler(self, random: Any) -> Callable[[], int]:
        steps = [float(total) for total in accumulate(self.probabilities)]
        return lambda: bisect_right(steps, random.random())

    def to_dict(self) -> dict[str, Any]:
        return {"law": self.name, "probabilities": [spelling(p) for p in self.probabilities]}


@lru_cache(maxsize=64)
def _moments(weights: tuple[int, ...]) -> tuple[Fraction, Fraction]:
    """The mean, and the variance over the mean."""
    total, first, second = (sum(k**power * weight for k, weight in enumerate(weights)) for power in range(3))
    return Fraction(first, total), Fraction(second, first) - Fraction(first, total)
