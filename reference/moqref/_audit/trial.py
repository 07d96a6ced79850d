"""One expression held against its formula's truth, point by point."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from enum import Enum
from functools import cache, cached_property, partial
from random import Random
from typing import Any

import sympy as sp
from flint import arb

from moqref._engines.arithmetic.precision import NeedsMorePrecision, starting_bits, working_precision
from moqref._engines.arithmetic.stationary import stationary_law
from moqref._engines.compiler.arithmetics import balls
from moqref._engines.compiler.compiled_model import CompiledModel
from moqref._engines.compiler.runtime import NO_VALUE
from moqref._model.errors import InputError
from moqref._model.instance import Instance, sites
from moqref_derivations import FORMULAS, notation
from moqref_derivations.machinery.quantity import Quantity
from moqref_derivations.machinery.record import IDS

from . import samples
from .entries import FormulaEntry
from .outcome import Outcome, Violation
from .paths import Paths
from .samples import Point
from .sizes import is_too_long
from .topics import FINDINGS

BITS = 104
AGREEMENT = "1e-15"
MOST_UNDECIDED = 200
FOLLOWED_SIZE, EVALUATED_SIZE, SUMMED_SIZE = 30, 3_000, 100_000


class Sight(Enum):
    """What the enclosures of an expression and of the truth show at one point.

    It is `FAINT` where both are so near zero that any tiny expression would agree.
    """

    AGREES = True
    DIFFERS = False
    WIDE = None
    FAINT = "faint"


class _LazyLaw(Sequence[Any]):
    """The stationary law, which is worked out only if a formula uses it."""

    def __init__(self, instance: Instance) -> None:
        self.warehouse = instance.warehouse

    @cached_property
    def _law(self) -> Sequence[arb]:
        return stationary_law(self.warehouse)

    def __len__(self) -> int:
        return len(self.warehouse.states)

    def __getitem__(self, index: Any) -> Any:
        return self._law[index]


class Bench:
    """An instance with its formulas and its first principles. Each remembers its values, at so many bits.

    On one of the fixed sample, all paths are followed however many they are.
    """

    def __init__(self, instance: Instance, bits: int = BITS, is_fixed: bool = False) -> None:
        self.instance, self.bits, self.is_fixed = instance, bits, is_fixed
        with working_precision(bits):
            self.model = CompiledModel(instance, balls(), _LazyLaw(instance))

    @cached_property
    def paths(self) -> Paths:
        return Paths(self.instance)

    def value(self, id: str, expression: sp.Basic, point: Point) -> arb | None:
        """What an expression gives in the place of a formula, or None if it has no value."""
        try:
            value = self.model.function(FORMULAS[id].symbols, expression)(*point)
        except NO_VALUE:
            return None
        except NeedsMorePrecision:  # a tie inside Least
            return arb(0, 2**64)
        return value if value.is_finite() else None


def entry_of(id: str) -> FormulaEntry:
    entry = FINDINGS[id]
    assert isinstance(entry, FormulaEntry)
    return entry


def size(instance: Instance, point: Point) -> int:
    own = (max(abs(site.level), site.lead_time, int(site.lead_demand)) for site in sites(instance))
    states = instance.warehouse.states
    return max(states.stop - states.start, len(instance.retailers), *own, *(abs(value) for value in point))


def _has_sums(e: sp.Basic) -> bool:
    """Whether evaluating it goes through a range of values, or through all states."""
    used = (FORMULAS[IDS[type(part)]].expression for part in e.atoms(Quantity) if type(part) in IDS)
    return e.has(sp.Sum, notation.stationary) or any(map(_has_sums, used))


class Trial:
    """Its `outcome` grows with each visit. A counterexample can be printed to so many `digits`.

    Demand has the given `law`, or else the formula's own.
    """

    def __init__(self, id: str, expression: sp.Basic, assume: sp.Basic, digits: int, law: str = "") -> None:
        self.id, self.formula, self.entry = id, FORMULAS[id], entry_of(id)
        self.law = law or self.entry.law
        self.expression, self.assume, self.digits, self.outcome = expression, assume, digits, Outcome()
        self.is_own = expression in (self.formula.stated, self.formula.expression)

    @property
    def is_over(self) -> bool:
        return bool(self.outcome.violation) or self.outcome.undecided > MOST_UNDECIDED

    def admits(self, instance: Instance) -> bool:
        """Whether the truth is known at an instance."""
        return not self.entry.only or self.entry.only.holds(instance)

    def applies(self, bench: Bench, condition: sp.Basic = sp.true) -> Callable[..., bool]:
        """Whether arguments are in the range, and meet a further condition. One that has no value is not met."""
        tests = (self.formula.assumptions, self.assume, condition)
        functions = [bench.model.function(self.formula.symbols, test, "whole") for test in tests]
        each, retailers = self.formula.each_retailer, range(1, len(bench.instance.retailers) + 1)
        if each is not sp.true and not all(map(bench.model.function([notation.i], each, "whole"), retailers)):
            return lambda *point: False
        kinds = list(self.formula.ranges.values())
        if "position" in kinds and bench.instance.warehouse.demand.most is not None:
            # Under a finite law some positions never occur, and nothing can be said of a unit there.
            functions.append(lambda *point: not bench.model["position-rate"](point[kinds.index("position")]).is_zero())

        def holds(*point: int) -> bool:
            with working_precision(bench.bits), suppress(*NO_VALUE, NeedsMorePrecision):
                return all(function(*point) for function in functions)
            return False

        return holds

    def points(self, bench: Bench, most: int, draw: Random, near: Point = (), aim: sp.Basic = sp.true) -> list[Point]:
        if not self.admits(bench.instance):
            return []
        applies = self.applies(bench, aim)
        try:
            return samples.points(self.formula, bench.instance, self.entry.longest, applies, most, draw, near)
        except OverflowError:
            raise InputError("its range is too large to evaluate") from None

    def _pair(self, bench: Bench, point: Point) -> tuple[arb | None, arb]:
        """The expression's value and the true one. Raises OverflowError where they are too large to work out."""
        record, large = self.formula.expression, size(bench.instance, point)
        if is_too_long(self.expression) or (large > SUMMED_SIZE and _has_sums(sp.Tuple(self.expression, record))):
            raise OverflowError
        if self.entry.scales or large <= FOLLOWED_SIZE or bench.is_fixed:
            true = self.entry.truth(bench.paths, *point)
        elif large <= EVALUATED_SIZE and self.expression != record:  # too many paths, so the audited record stands in
            true = bench.model[self.id](*point)
        else:
            raise OverflowError
        return bench.value(self.id, self.expression, point), arb(true)

    def _sight(self, value: arb | None, true: arb) -> Sight:
        if value is None or (value < true if self.entry.is_bound else not value.overlaps(true)):
            return Sight.DIFFERS
        if self.entry.is_bound:
            return Sight.AGREES if value >= true else Sight.WIDE
        if not (gap := abs(value - true)) < arb(AGREEMENT):
            return Sight.WIDE
        return Sight.AGREES if self.is_own or true.is_zero() or gap < abs(true) * arb(AGREEMENT) else Sight.FAINT

    def _judged(self, bench: Bench, point: Point) -> tuple[Sight, arb | None, arb]:
        with working_precision(bench.bits):
            value, true = self._pair(bench, point)
            # First principles can lose a tiny value in their rest. The audited record may show it, or an exact zero.
            if self._sight(value, true) is Sight.FAINT:
                record = bench.value(self.id, self.formula.expression, point)
                true = record if record is not None and record.overlaps(true) else true
            return self._sight(value, true), value, true

    def visit(self, bench: Bench, points: Iterable[Point]) -> str | None:
        """Count each point that is not faint. If one is too large to evaluate, stop and say so."""
        instance = bench.instance
        closer = cache(partial(Bench, instance, bench.bits + starting_bits(self.digits), bench.is_fixed))
        for point in points:
            arguments = dict(zip(map(str, self.formula.symbols), point, strict=True))
            try:
                sight, value, true = self._judged(bench, point)
                if sight is not Sight.AGREES:
                    sight, value, true = self._judged(closer(), point)
            except OverflowError:
                at = "".join(f"; {name} = {value}" for name, value in arguments.items())
                return f"It may fail at {samples.describe(instance.to_dict())}{at}, which is too large to evaluate."
            if sight is not Sight.FAINT and self.outcome.count(instance, arguments, sight.value) is False:
                self.outcome.violation = Violation(instance, arguments, "the formula's value", value, true)
            if self.is_over:
                break
        return None
