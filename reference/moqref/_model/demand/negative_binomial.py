"""The negative binomial law, and Poisson's law, which is its limit as the variance falls to the mean."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import lru_cache
from itertools import accumulate
from random import Random
from typing import Any, ClassVar

from moqref._model import limits
from moqref._model.errors import InputError
from moqref._model.numbers import exact, log, spelling
from moqref._model.text import quoted

from .law import EXACT_NUMBER, DemandLaw, Field, LawRecords

_EXAMPLE_RATIOS = ("1.15", "1.3", "1.7")  # near 1, since a long tail makes the audit's sums slow
_NO_EXCESS = 1e-200  # below this v - 1, the shape of the gamma law could overflow, and no sample could tell it from 0


@dataclass(frozen=True)
class NegativeBinomial(DemandLaw):
    """The law with P(D = k + 1) / P(D = k) = (mean + k (v - 1)) / (v (k + 1)), where v is `variance_to_mean`."""

    name = "negative-binomial"
    title = "negative binomial demand"
    family = "the negative binomial"
    keys: ClassVar[tuple[str, ...]] = ("variance_to_mean",)
    own_records = LawRecords("negative-binomial-demand", "negative-binomial-tail", "negative-binomial-shortfall")
    json_properties: ClassVar[dict[str, Any]] = {"variance_to_mean": EXACT_NUMBER}
    most = None

    mean: Fraction
    variance_to_mean: Fraction

    @classmethod
    def read(cls, given: Mapping[str, Any], field: str) -> DemandLaw:
        """Return the law with the mean 1 and the given `variance_to_mean`, or raise an `InputError`."""
        field = f"{field}.variance_to_mean"
        value = given.get("variance_to_mean")
        if value is None:
            raise InputError(f"{field}: is missing")
        ratio = exact(value, field)
        if ratio < 1:
            advice = "give a table for demand that varies less"
            raise InputError(f"{field}: must be at least 1, not {quoted(value)}; {advice}")
        if ratio > limits.VARIANCE_TO_MEAN:
            raise InputError(f"{field}: {quoted(value)} is past the limit of {limits.VARIANCE_TO_MEAN}")
        return cls(Fraction(1), ratio)

    def with_mean(self, mean: Fraction) -> DemandLaw:
        """Return the law with this mean and the same ratio of variance to mean."""
        return replace(self, mean=mean)

    def to_dict(self) -> dict[str, Any]:
        """Return the table `demand` of an instance: the law's name and `variance_to_mean`."""
        return {"law": self.name, "variance_to_mean": spelling(self.variance_to_mean)}

    @classmethod
    def sentence(cls, table: Mapping[str, Any]) -> str:
        """Return the sentence in which a report names the law and the ratio in its table `demand`."""
        return f"Demand is negative binomial, with a variance of {table['variance_to_mean']} times the mean."

    @classmethod
    def parameters_text(cls, table: Mapping[str, Any]) -> str:
        """Return a phrase that names the law and the ratio in its table `demand`."""
        return f"a negative binomial of variance to mean {table['variance_to_mean']}"

    @classmethod
    def example(cls, mean: Fraction, draw: Random, with_single_units: bool = False) -> DemandLaw:
        """Return a law with this mean and a random ratio of variance to mean. A demand of 1 is always possible."""
        return cls(mean, Fraction(draw.choice(_EXAMPLE_RATIOS)))

    @property
    def is_poisson(self) -> bool:
        """Return whether the variance equals the mean, which makes the law Poisson's."""
        return self.variance_to_mean == 1

    @property
    def records(self) -> LawRecords:
        """Return the law's own formula records, or Poisson's if v = 1, since its own divide by v - 1."""
        return Poisson.own_records if self.is_poisson else self.own_records

    def over(self, periods: int) -> DemandLaw:
        """Return the law of the demand of so many periods. The mean grows with them, and v stays."""
        return replace(self, mean=self.mean * periods)

    def thinned(self, share: Fraction) -> DemandLaw:
        """Return the law of the units that are kept with probability `share`. It scales the mean and v - 1."""
        return replace(self, mean=self.mean * share, variance_to_mean=1 + share * (self.variance_to_mean - 1))

    def terms(self, numbers: Field, count: int) -> list[Any]:
        """Return P(D = 0), ..., P(D = count - 1) as balls, each from the one before."""
        mean = numbers.of(self.mean)
        if self.is_poisson:
            return list(accumulate(range(1, count), lambda term, k: term * mean / k, initial=(-mean).exp()))
        ratio = numbers.of(self.variance_to_mean)
        excess = numbers.of(self.variance_to_mean - 1)
        first = (-mean * excess.log1p() / excess).exp()
        start = mean / ratio
        step = excess / ratio
        return list(accumulate(range(count - 1), lambda term, k: term * (start + k * step) / (k + 1), initial=first))

    def probability(self, numbers: Field, k: int) -> Any:
        """Return P(D = k) as a ball, by the closed form Γ(r + k) / (Γ(r) k!) p^r (1 - p)^k.

        Here r = mean / (v - 1) and p = 1 / v. Poisson's law, with v = 1, has no such form.
        """
        if self.is_poisson:
            return super().probability(numbers, k)
        r = numbers.of(self.mean / (self.variance_to_mean - 1))
        p = numbers.of(1 / self.variance_to_mean)
        return (r + k).gamma() / r.gamma() / numbers.of(math.factorial(k)) * p**r * (1 - p) ** k

    def sampler(self, random: Any) -> Callable[[], int]:
        """Return a function that draws one period's demand, as Poisson demand whose rate has a gamma law."""
        mean = float(self.mean)
        excess = float(self.variance_to_mean - 1)
        if excess > _NO_EXCESS:
            return lambda: random.poisson(random.gamma(mean / excess, excess))
        return lambda: random.poisson(mean)

    def cut(self, bits: float) -> int:
        """Return the first demand k above the mean at which Chernoff's bound on P(D ≥ k) is at most 2^-bits."""
        return _first_with_tail_below(self, -bits * math.log(2)) if self.mean else 0

    def falls_by(self, k: int) -> Fraction:
        """Return a bound on P(D = j + 1) / P(D = j) for all j ≥ k. From the mean on it is below one.

        The ratio is monotone in j and tends to (v - 1) / v, so the larger of its first value and its limit will do.
        """
        excess = self.variance_to_mean - 1
        return max((self.mean + k * excess) / (k + 1), excess) / self.variance_to_mean

    def log_tail(self, k: int) -> float:
        """Return the logarithm of Chernoff's bound on P(D ≥ k), or 0 where k is not above the mean.

        The bound is E z^D / z^k at the best z, which is k v / (mean + k (v - 1)).
        """
        if not 0 < self.mean < k:
            return 0.0
        if self.is_poisson:
            return k * (1 + log(self.mean) - math.log(k)) - float(self.mean)
        excess = self.variance_to_mean - 1
        log_z = log(k * self.variance_to_mean / (self.mean + k * excess))
        return k * (_log1p_over(k * excess / self.mean) - log_z) - float(self.mean) * _log1p_over(excess)


@dataclass(frozen=True)
class Poisson(NegativeBinomial):
    """Poisson's law, which the paper assumes."""

    name = "poisson"
    title = family = "Poisson demand"
    keys = ()
    is_default = True
    own_records = LawRecords("demand", "demand-tail", "shortfall")
    json_properties: ClassVar[dict[str, Any]] = {}

    variance_to_mean: Fraction = Fraction(1)

    @classmethod
    def read(cls, given: Mapping[str, Any], field: str) -> DemandLaw:
        """Return Poisson's law with the mean 1. It has no keys to read."""
        return cls(Fraction(1))

    def to_dict(self) -> dict[str, Any]:
        """Return the table `demand` of an instance, which holds only the law's name."""
        return {"law": self.name}

    @classmethod
    def sentence(cls, table: Mapping[str, Any]) -> str:
        """Return the sentence in which a report says that demand is Poisson."""
        return "Demand is Poisson."

    @classmethod
    def example(cls, mean: Fraction, draw: Random, with_single_units: bool = False) -> DemandLaw:
        """Return Poisson's law with this mean. There is nothing to draw."""
        return cls(mean)


def _log1p_over(x: Fraction) -> float:
    """Return log(1 + x) / x, also where x is too large or too small for a float."""
    if x > 1:
        return math.exp(math.log(log(1 + x)) - log(x))
    return math.log1p(x) / float(x) if float(x) else 1.0


@lru_cache(maxsize=4096)
def _first_with_tail_below(law: DemandLaw, log_tail: float) -> int:
    """Return the first demand k above the mean with `law.log_tail(k)` ≤ `log_tail`, by doubling and then halving."""
    low = high = int(law.mean) + 1
    while law.log_tail(high) > log_tail:
        low = high
        high *= 2
    while high - low > 1:
        middle = (low + high) // 2
        if law.log_tail(middle) > log_tail:
            low = middle
        else:
            high = middle
    return high
