"""A law that is given as a table: the probability of each demand, or a history of demands."""

import math
from bisect import bisect_right
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property, lru_cache
from itertools import accumulate
from random import Random
from typing import Any, ClassVar

from moqref._model import limits
from moqref._model.errors import InputError
from moqref._model.numbers import nonnegative, require_total_of_one, spelling, whole
from moqref._model.text import quoted

from .law import EXACT_NUMBER, NO_DEMAND, DemandLaw, Field, LawRecords


@dataclass(frozen=True)
class Table(DemandLaw):
    """The law of a `share` of the total demand of so many `periods`, where one period's total follows a table.

    That total is k with a probability in proportion to `entries[k]`. The entries have no common divisor, and the last
    is not zero.
    """

    name = "table"
    title = "a table of demand"
    family = "tables"
    keys = list_keys = ("probabilities", "history")
    sets_mean = True
    own_records = LawRecords("table-demand", "table-tail", "table-shortfall")
    json_properties: ClassVar[dict[str, Any]] = {
        "probabilities": {"type": "array", "items": EXACT_NUMBER, "minItems": 2}
    }

    entries: tuple[int, ...]
    share: Fraction = Fraction(1)
    periods: int = 1

    @classmethod
    def of(cls, weights: list[int]) -> "Table":
        """Return the law under which a period's demand is k with a probability in proportion to `weights[k]`."""
        divisor = math.gcd(*weights)
        largest = max(k for k, weight in enumerate(weights) if weight)
        return cls(tuple(weight // divisor for weight in weights[: largest + 1]))

    @classmethod
    def read(cls, given: Mapping[str, Any], field: str) -> DemandLaw:
        """Return the law that the given `probabilities` or `history` describe, or raise an `InputError`."""
        if ("probabilities" in given) == ("history" in given):
            raise InputError(f"{field}.probabilities: a table needs either probabilities or a history, and not both")
        if "history" in given:
            field = f"{field}.history"
            weights = _weights_from_history(given["history"], field)
        else:
            field = f"{field}.probabilities"
            weights = _weights_from_probabilities(given["probabilities"], field)
        if not any(weights[1:]):
            raise InputError(f"{field}: {NO_DEMAND}")
        return cls.of(weights)

    def to_dict(self) -> dict[str, Any]:
        """Return the table `demand` of an instance: the law's name and its `probabilities`."""
        return {"law": self.name, "probabilities": [spelling(p) for p in self.probabilities]}

    @classmethod
    def sentence(cls, table: Mapping[str, Any]) -> str:
        """Return the sentence in which a report names the law and the largest demand in its table `demand`."""
        return f"Demand follows a table, with at most {len(table['probabilities']) - 1} a period."

    @classmethod
    def parameters_text(cls, table: Mapping[str, Any]) -> str:
        """Return the probabilities of a table `demand` that are not zero, as in "P(D = 0) = 0.5, P(D = 2) = 0.5"."""
        return ", ".join(f"P(D = {d}) = {p}" for d, p in enumerate(table["probabilities"]) if p != "0")

    @classmethod
    def example(cls, mean: Fraction, draw: Random, with_single_units: bool = False) -> DemandLaw:
        """Return a random table with this mean: a mixture of a few demands up to the mean and a few above it.

        It often has gaps. It may lack the demands 0 and 1, unless `with_single_units` is set.
        """
        floor = int(mean)
        low_demands = set(draw.sample(range(floor + 1), min(draw.randint(1, 2), floor + 1)))
        high_demands = set(draw.sample(range(floor + 1, floor + 6), draw.randint(1, 3)))
        if with_single_units:
            low_demands.add(0)
            (low_demands if floor >= 1 else high_demands).add(1)
        low = _random_law_on(low_demands, draw)
        high = _random_law_on(high_demands, draw)
        low_mean = sum(d * p for d, p in low.items())
        high_mean = sum(d * p for d, p in high.items())
        high_share = (mean - low_mean) / (high_mean - low_mean)
        probabilities = [(1 - high_share) * low.get(d, 0) + high_share * high.get(d, 0) for d in range(max(high) + 1)]
        denominator = math.lcm(*(p.denominator for p in probabilities))
        return cls.of([int(p * denominator) for p in probabilities])

    @property
    def weights(self) -> tuple[int, ...]:
        """Return the entries of the table, which are in proportion to the law of one period's total demand."""
        return self.entries

    @cached_property
    def mean(self) -> Fraction:  # type: ignore[override]
        """Return the mean of the demand, which is the table's mean times the share and the periods."""
        return _mean_and_ratio(self.entries)[0] * self.share * self.periods

    @property
    def variance_to_mean(self) -> Fraction:  # type: ignore[override]
        """Return the variance of the demand over its mean. A share θ turns the table's ratio v into 1 + θ (v - 1)."""
        return 1 + self.share * (_mean_and_ratio(self.entries)[1] - 1)

    @property
    def most(self) -> int:  # type: ignore[override]
        """Return the largest possible demand: the table's largest in each period, or 0 if the share is 0."""
        return (len(self.entries) - 1) * self.periods if self.share else 0

    def over(self, periods: int) -> DemandLaw:
        """Return the law of the sum of so many independent demands that have this law."""
        return replace(self, periods=self.periods * periods)

    def thinned(self, share: Fraction) -> DemandLaw:
        """Return the law of the number of units that are kept, if each unit is kept with probability `share`."""
        return replace(self, share=self.share * share)

    def terms(self, numbers: Field, count: int) -> list[Any]:
        """Return P(D = 0), ..., P(D = count - 1), by raising one period's generating polynomial to a power."""
        result = numbers.poly([1])
        exponent = self.periods if self.share else 0
        power = numbers.thinned(numbers.poly([numbers.of(p) for p in self.probabilities]), self.share)
        while exponent:  # square and multiply
            power = power.truncate(count)
            if exponent % 2:
                result = (result * power).truncate(count)
            exponent //= 2
            if exponent:
                power = power * power
        return numbers.coefficients(result, count)

    def sampler(self, random: Any) -> Callable[[], int]:
        """Return a function that draws one period's total demand from the table with the NumPy generator `random`."""
        steps = [float(total) for total in accumulate(self.probabilities)]
        return lambda: bisect_right(steps, random.random())


@lru_cache(maxsize=64)
def _mean_and_ratio(weights: tuple[int, ...]) -> tuple[Fraction, Fraction]:
    """Return the mean, and the variance over the mean, of a demand that is k in proportion to `weights[k]`."""
    total, first, second = (sum(k**power * weight for k, weight in enumerate(weights)) for power in range(3))
    return Fraction(first, total), Fraction(second, first) - Fraction(first, total)


def _random_law_on(demands: set[int], draw: Random) -> dict[int, Fraction]:
    """Return a random probability above zero for each of these demands. The probabilities add up to 1."""
    weights = {d: draw.randint(1, 7) for d in sorted(demands)}
    return {d: Fraction(weight, sum(weights.values())) for d, weight in weights.items()}


def _checked_list(values: Any, field: str, longest: int) -> list[Any]:
    """Return `values` as a list, or raise an `InputError` if they are no list, empty, or more than `longest`."""
    if isinstance(values, str | Mapping) or not isinstance(values, Iterable):
        raise InputError(f"{field}: must be a list of numbers, not {quoted(values)}")
    entries = list(values)
    if not entries:
        raise InputError(f"{field}: is empty")
    if len(entries) > longest:
        raise InputError(f"{field}: {len(entries)} entries are past the limit of {longest}")
    return entries


def _weights_from_probabilities(values: Any, field: str) -> list[int]:
    """Return the probabilities times their common denominator, or raise an `InputError` if they are not a law."""
    entries = _checked_list(values, field, limits.TABLE_LENGTH)
    probabilities = [nonnegative(value, f"{field}[{k}]") for k, value in enumerate(entries)]
    denominator = 1
    for probability in probabilities:
        denominator = math.lcm(denominator, probability.denominator)
        if denominator > 10**limits.NUMBER_LENGTH:
            raise InputError(f"{field}: their common denominator has over {limits.NUMBER_LENGTH} digits, the limit")
    require_total_of_one(sum(probabilities, Fraction(0)), field)
    return [int(probability * denominator) for probability in probabilities]


def _weights_from_history(values: Any, field: str) -> list[int]:
    """Return how often each demand 0, 1, ... occurs in a list of periods' demands: [2, 0, 2] gives [1, 0, 2]."""
    entries = _checked_list(values, field, limits.HISTORY)
    counts = Counter(whole(value, f"{field}[{k}]", 0, limits.TABLE_LENGTH - 1) for k, value in enumerate(entries))
    return [counts[k] for k in range(max(counts) + 1)]
