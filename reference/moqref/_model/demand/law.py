"""All that the rest of moqref asks of a law of demand. D stands for a demand that has the law."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from fractions import Fraction
from random import Random
from typing import Any, ClassVar, NamedTuple, Protocol

NO_DEMAND = "there is no demand at all, so there is no long run to average over"
EXACT_NUMBER = {"$ref": "#/$defs/exact"}  # how the JSON Schema of fixtures refers to an exact number


class Field(Protocol):
    """The numbers in which a law works out its terms, with their polynomials: Arb's balls, or FLINT's fractions."""

    def of(self, number: Fraction | int, /) -> Any:
        """Return the fraction as one of these numbers."""

    def poly(self, coefficients: list[Any], /) -> Any:
        """Return the polynomial with these coefficients, of which the first is the constant."""

    def coefficients(self, poly: Any, length: int, /) -> list[Any]:
        """Return the first `length` coefficients of the polynomial, with zeros past its degree."""

    def thinned(self, poly: Any, share: Fraction, /) -> Any:
        """Return G(1 - θ + θ z), where G(z) is `poly` and θ is `share`."""


class LawRecords(NamedTuple):
    """The ids of the three formula records on which all others rest: P(D = k), P(D ≥ k) and E(D - k)^+."""

    demand: str
    tail: str
    shortfall: str


class DemandLaw(ABC):
    """The law of a demand D. A law is immutable, and can be a key of a cache.

    Attributes:
        name: What an instance calls the law.
        title: What a sentence calls such demand.
        family: What a sentence calls all laws of this kind, as in "It holds for tables".
        keys: The keys that the law has in an instance's table `demand`, besides `law`.
        list_keys: Those of them that hold a list of numbers.
        is_default: Whether an instance has this law if it names none. Its file then has no table `demand`.
        sets_mean: Whether the keys fix the mean. If they do not, the mean is the sum of the retailers' rates.
        own_records: The formula records that were written for this law.
        json_properties: The JSON Schema of each key that `to_dict` writes, besides `law`.
        mean: E D.
        variance_to_mean: Var D / E D.
        most: The largest possible demand, or None if there is no largest.
    """

    name: ClassVar[str]
    title: ClassVar[str]
    family: ClassVar[str]
    keys: ClassVar[tuple[str, ...]] = ()
    list_keys: ClassVar[tuple[str, ...]] = ()
    is_default: ClassVar[bool] = False
    sets_mean: ClassVar[bool] = False
    own_records: ClassVar[LawRecords]
    json_properties: ClassVar[dict[str, Any]] = {}

    mean: Fraction
    variance_to_mean: Fraction
    most: int | None

    # Files and reports

    @classmethod
    @abstractmethod
    def read(cls, given: Mapping[str, Any], field: str) -> "DemandLaw":
        """Return the law that an instance's table `demand` gives, or raise an `InputError` that names `field`.

        A law that does not set its mean gets the mean 1 here, and its true mean from `with_mean`.
        """

    def with_mean(self, mean: Fraction) -> "DemandLaw":
        """Return the law with the same keys and this mean. A law that sets its own mean is returned as it is."""
        return self

    @abstractmethod
    def to_dict(self) -> dict[str, Any]:
        """Return the table `demand` of an instance that has this law."""

    @classmethod
    @abstractmethod
    def sentence(cls, table: Mapping[str, Any]) -> str:
        """Return the sentence in which a report says that it assumed this law. `table` is what `to_dict` gave."""

    @classmethod
    def parameters_text(cls, table: Mapping[str, Any]) -> str:
        """Return the law's parameters on one line, for the audit's examples. `table` is what `to_dict` gave."""
        return ", ".join(f"{key} = {value}" for key, value in table.items())

    @classmethod
    @abstractmethod
    def example(cls, mean: Fraction, draw: Random, with_single_units: bool = False) -> "DemandLaw":
        """Return a random law of this kind with this mean, under which the audit tests formulas.

        If `with_single_units` is set, a demand of 1 must be possible, so that the chain has just one long run.
        """

    # What kind of law it is

    @property
    def is_finite(self) -> bool:
        """Return whether there is a largest demand. All probabilities and all measures are then fractions."""
        return self.most is not None

    @property
    def is_poisson(self) -> bool:
        """Return whether the law is Poisson's, as the paper assumes, whatever name the instance gave it."""
        return False

    @property
    def records(self) -> LawRecords:
        """Return the formula records that are evaluated under this law."""
        return self.own_records

    # Its probabilities

    @property
    def variance(self) -> Fraction:
        """Return Var D."""
        return self.mean * self.variance_to_mean

    @property
    def weights(self) -> tuple[int, ...]:
        """Return whole numbers in proportion to P(D = 0), ..., P(D = `most`), or none if the law is not finite.

        They have no common divisor. They are asked only of the law of one period's total demand.
        """
        return ()

    @property
    def probabilities(self) -> list[Fraction]:
        """Return P(D = 0), ..., P(D = `most`) for one period's total demand, or nothing if the law is not finite."""
        weights = self.weights
        total = sum(weights)
        return [Fraction(weight, total) for weight in weights]

    @abstractmethod
    def over(self, periods: int) -> "DemandLaw":
        """Return the law of the sum of the independent demands of so many periods."""

    @abstractmethod
    def thinned(self, share: Fraction) -> "DemandLaw":
        """Return the law of the number of units that are kept, if each unit is kept with probability `share`."""

    @abstractmethod
    def terms(self, numbers: Field, count: int) -> list[Any]:
        """Return P(D = 0), ..., P(D = count - 1) in these numbers. A term that is zero must be exactly zero."""

    def probability(self, numbers: Field, k: int) -> Any:
        """Return P(D = k) for one period's total demand, as a textbook has it. The audit holds the records to this."""
        if not self.is_finite:
            return self.terms(numbers, k + 1)[k]
        return numbers.of(self.probabilities[k] if k < len(self.weights) else 0)

    @abstractmethod
    def sampler(self, random: Any) -> Callable[[], int]:
        """Return a function that draws one period's total demand with the NumPy generator `random`."""

    # Where to cut a series over it. These answers hold for every finite law, and any other law must give its own.

    def cut(self, bits: float) -> int:
        """Return a demand above which about 2^-bits of probability is left. For a finite law it is the largest."""
        assert self.most is not None, "a law that is not finite must say where to cut"
        return self.most

    def falls_by(self, k: int) -> Fraction:
        """Return a bound below one on P(D = j + 1) / P(D = j) for all j ≥ k, where k is at least a `cut`."""
        assert self.is_finite, "a law that is not finite must bound its terms"
        return Fraction(0)

    def log_tail(self, k: int) -> float:
        """Return an estimate of log P(D ≥ k). It only chooses where to cut, and no bound rests on it."""
        return 0.0
