"""Compare an expression with the true value of a formula, point by point."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from enum import Enum, auto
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

TOLERANCE = "1e-15"  # Two values agree if they are certainly closer than this. The report quotes the text.
BITS = 104  # The usual precision. It is about 31 digits, which leaves 16 to be lost before the tolerance is reached.
MOST_UNDECIDED = 200  # One undecided point already rules out a pass. So many end the search for a counterexample too.

# Limits on `problem_size`, which keep each point quick.
LARGEST_FOR_PATHS = 30  # for a true value from first principles, unless its entry says that it `scales`
LARGEST_FOR_RECORD = 3_000  # for moqref's own formula, where that stands in for the true value
LARGEST_FOR_SUMS = 100_000  # for any expression that contains a sum

_UNKNOWN_RADIUS = 2**64  # the radius of a ball that stands for a value of which nothing is known


class Comparison(Enum):
    """The result of comparing the ball of an expression with the ball of the true value, at one point."""

    AGREES = auto()
    DIFFERS = auto()
    UNDECIDED = auto()  # The balls overlap, but are too wide to show that the values agree.
    TOO_SMALL = auto()  # Both values are so near zero that any tiny expression would agree.


class _LazyStationaryLaw(Sequence[Any]):
    """The stationary probabilities of the warehouse's states, which are computed only when one is first read."""

    def __init__(self, instance: Instance) -> None:
        """Keep the instance's warehouse, and compute nothing yet."""
        self.warehouse = instance.warehouse

    @cached_property
    def _probabilities(self) -> Sequence[arb]:
        """Return the stationary probability of each state, from the lowest state up."""
        return stationary_law(self.warehouse)

    def __len__(self) -> int:
        """Return the number of states, without computing their probabilities."""
        return len(self.warehouse.states)

    def __getitem__(self, index: Any) -> Any:
        """Return the stationary probability of the state with this index, where 0 is the lowest state."""
        return self._probabilities[index]


class Evaluator:
    """Evaluates formulas (`model`) and true values (`paths`) at one instance, and remembers the results.

    Values are balls: intervals that are certain to contain the exact value. The true value is what a formula should
    equal, worked out from first principles by going through the possible demands.
    """

    def __init__(self, instance: Instance, bits: int = BITS, is_fixed: bool = False) -> None:
        """Prepare to evaluate at `instance`. Callers must do that at a working precision of `bits` bits.

        `is_fixed` marks an instance of the audit's fixed sample. There the true values always come from first
        principles, however large the instance is.
        """
        self.instance = instance
        self.bits = bits
        self.is_fixed = is_fixed
        with working_precision(bits):
            self.model = CompiledModel(instance, balls(), _LazyStationaryLaw(instance))

    @cached_property
    def paths(self) -> Paths:
        """Return the `Paths` of the instance, which compute true values by going through the possible demands."""
        return Paths(self.instance)

    def value(self, id: str, expression: sp.Basic, point: Point) -> arb | None:
        """Return the value of `expression` as a ball, where the arguments of the formula `id` have the values `point`.

        Return None if it has no finite value, as after a division by zero. If a comparison in it cannot be decided at
        this precision, return a very wide ball around zero.
        """
        try:
            value = self.model.function(FORMULAS[id].symbols, expression)(*point)
        except NO_VALUE:
            return None
        except NeedsMorePrecision:  # a tie inside Least
            return arb(0, _UNKNOWN_RADIUS)
        return value if value.is_finite() else None


def entry_of(id: str) -> FormulaEntry:
    """Return the audit's entry for the formula `id`, which says how to test it. The id must not be a claim's."""
    entry = FINDINGS[id]
    assert isinstance(entry, FormulaEntry)
    return entry


def problem_size(instance: Instance, point: Point) -> int:
    """Return the largest number that makes evaluation slow at this instance and these arguments.

    It is the maximum of the number of states, N, the absolute values of the arguments, and each installation's |S_i|,
    L_i and mean demand over L_i + 1 periods.
    """
    states = instance.warehouse.states
    sizes = [states.stop - states.start, len(instance.retailers)]
    sizes += [abs(argument) for argument in point]
    for site in sites(instance):
        sizes += [abs(site.level), site.lead_time, int(site.lead_demand)]
    return max(sizes)


def _has_sums(expression: sp.Basic) -> bool:
    """Return whether the expression, or a formula that it uses at any depth, has a sum or a stationary probability."""
    if expression.has(sp.Sum, notation.stationary):
        return True
    used_ids = [IDS[type(quantity)] for quantity in expression.atoms(Quantity) if type(quantity) in IDS]
    return any(_has_sums(FORMULAS[id].expression) for id in used_ids)


class Trial:
    """The test of one expression against the true value of a formula. Its `outcome` collects the results.

    `is_moqref_form` says whether the expression is one of the right forms that moqref itself states or evaluates.

    A point is a tuple of values for the formula's arguments, and an `Evaluator` computes values at one instance. Values
    are balls: intervals that are certain to contain the exact value. A point is undecided if they are too wide to
    compare. The trial is over once it has a counterexample or too many undecided points.
    """

    def __init__(self, id: str, expression: sp.Basic, assume: sp.Basic, digits: int, law: str = "") -> None:
        """Start a test of `expression` as a version of the formula `id`, wherever the condition `assume` holds.

        A counterexample will be evaluated for printing to `digits` significant digits. `law` names the law of demand,
        and is by default the one that the formula is written for.
        """
        self.id = id
        self.formula = FORMULAS[id]
        self.entry = entry_of(id)
        self.law = law or self.entry.law
        self.expression = expression
        self.assume = assume
        self.digits = digits
        self.outcome = Outcome()
        self.is_moqref_form = expression in (self.formula.stated, self.formula.expression)

    @property
    def is_over(self) -> bool:
        """Return whether testing should stop, because a counterexample is known or too many points are undecided."""
        return bool(self.outcome.violation) or self.outcome.undecided > MOST_UNDECIDED

    def admits(self, instance: Instance) -> bool:
        """Return whether the formula can be tested at this instance, that is, whether its true value is known there."""
        return not self.entry.only or self.entry.only.holds(instance)

    def applies(self, evaluator: Evaluator, condition: sp.Basic = sp.true) -> Callable[..., bool]:
        """Return a function of the formula's arguments that says whether the formula applies at them.

        It applies if, at the evaluator's instance, the formula's assumptions, the trial's `assume` and `condition` all
        hold. A condition that cannot be evaluated counts as false.
        """
        model = evaluator.model
        instance = evaluator.instance
        conditions = (self.formula.assumptions, self.assume, condition)
        checks = [model.function(self.formula.symbols, required, "whole") for required in conditions]
        if self.formula.each_retailer is not sp.true:
            holds_at_retailer = model.function([notation.i], self.formula.each_retailer, "whole")
            if not all(holds_at_retailer(i) for i in range(1, len(instance.retailers) + 1)):
                return lambda *point: False
        kinds = list(self.formula.ranges.values())
        if "position" in kinds and instance.warehouse.demand.is_finite:
            # Under a finite law some positions never occur, and nothing can be said of a unit there.
            place = kinds.index("position")
            checks.append(lambda *point: not model["position-rate"](point[place]).is_zero())

        def passes_all_checks(*point: int) -> bool:
            """Return whether every condition holds at these arguments, or False if one cannot be evaluated."""
            with working_precision(evaluator.bits), suppress(*NO_VALUE, NeedsMorePrecision):
                return all(check(*point) for check in checks)
            return False

        return passes_all_checks

    def choose_points(
        self, evaluator: Evaluator, most: int, draw: Random, near: Point = (), condition: sp.Basic = sp.true
    ) -> list[Point]:
        """Return up to `most` tuples of arguments at which to test the expression at the evaluator's instance.

        They are chosen with the random generator `draw` among those at which the formula applies and `condition`
        holds, and the tuple `near` is tried first. There are none if the true value is not known at the instance.
        Raise InputError if the conditions are too large to evaluate.
        """
        if not self.admits(evaluator.instance):
            return []
        applies = self.applies(evaluator, condition)
        try:
            return samples.points(self.formula, evaluator.instance, self.entry.longest, applies, most, draw, near)
        except OverflowError:
            raise InputError("its range is too large to evaluate") from None

    def test_points(self, evaluator: Evaluator, points: Iterable[Point]) -> str | None:
        """Compare the expression with the true value at each point until the trial is over, and add to its outcome.

        A point that does not plainly agree is evaluated again at a higher precision. One whose values are too near zero
        to show anything is not counted. If a point is too large to evaluate, stop and return a sentence that says so.
        Otherwise return None.
        """
        instance = evaluator.instance
        more_bits = evaluator.bits + starting_bits(self.digits)
        precise_evaluator = cache(partial(Evaluator, instance, more_bits, evaluator.is_fixed))  # built when needed
        for point in points:
            arguments = dict(zip(map(str, self.formula.symbols), point, strict=True))
            try:
                comparison, value, true = self._compare_at(evaluator, point)
                if comparison is not Comparison.AGREES:
                    comparison, value, true = self._compare_at(precise_evaluator(), point)
            except OverflowError:
                at = "".join(f"; {name} = {argument}" for name, argument in arguments.items())
                return f"It may fail at {samples.describe(instance.to_dict())}{at}, which is too large to evaluate."
            if comparison is Comparison.AGREES:
                self.outcome.count(instance, arguments, agrees=True)
            elif comparison is Comparison.UNDECIDED:
                self.outcome.count(instance, arguments, agrees=None)
            elif comparison is Comparison.DIFFERS:
                self.outcome.count(instance, arguments, agrees=False)
                self.outcome.violation = Violation(instance, arguments, "the formula's value", value, true)
            if self.is_over:
                break
        return None

    def _compare_at(self, evaluator: Evaluator, point: Point) -> tuple[Comparison, arb | None, arb]:
        """Evaluate one point, and return (how the two values compare, the expression's value, the true value).

        The expression's value is None if it has none. Raise OverflowError if the point is too large to evaluate.
        """
        with working_precision(evaluator.bits):
            value, true = self._value_and_truth(evaluator, point)
            if self._compare(value, true) is Comparison.TOO_SMALL:
                # First principles can lose a tiny value in the bound on the demands that they leave out. moqref's own
                # formula, which is audited too, may show that value, or an exact zero.
                record_value = evaluator.value(self.id, self.formula.expression, point)
                if record_value is not None and record_value.overlaps(true):
                    true = record_value
            return self._compare(value, true), value, true

    def _value_and_truth(self, evaluator: Evaluator, point: Point) -> tuple[arb | None, arb]:
        """Return the expression's value at a point, which is None if it has none, and the true value.

        The true value comes from first principles or, where those would be too slow, from moqref's own formula. Raise
        OverflowError if the point is too large to evaluate.
        """
        record = self.formula.expression
        size = problem_size(evaluator.instance, point)
        if is_too_long(self.expression):
            raise OverflowError
        if size > LARGEST_FOR_SUMS and _has_sums(sp.Tuple(self.expression, record)):
            raise OverflowError
        if self.entry.scales or size <= LARGEST_FOR_PATHS or evaluator.is_fixed:
            true = self.entry.truth(evaluator.paths, *point)
        elif size <= LARGEST_FOR_RECORD and self.expression != record:
            true = evaluator.model[self.id](*point)
        else:
            raise OverflowError
        return evaluator.value(self.id, self.expression, point), arb(true)

    def _compare(self, value: arb | None, true: arb) -> Comparison:
        """Return how the expression's `value` compares with the `true` one. Both are balls, and None always differs.

        They differ if the balls are disjoint, and agree if they are certainly within `TOLERANCE` of each other. Unless
        the expression is moqref's own or the true value is exactly zero, that must hold for the relative error too. A
        formula that is an upper bound agrees if value ≥ true, and differs if value < true.
        """
        if value is None:
            return Comparison.DIFFERS
        if self.entry.is_bound:
            if value < true:
                return Comparison.DIFFERS
            return Comparison.AGREES if value >= true else Comparison.UNDECIDED
        if not value.overlaps(true):
            return Comparison.DIFFERS
        error = abs(value - true)
        if not error < arb(TOLERANCE):  # For balls, this is weaker than error >= TOLERANCE.
            return Comparison.UNDECIDED
        if self.is_moqref_form or true.is_zero() or error < abs(true) * arb(TOLERANCE):
            return Comparison.AGREES
        return Comparison.TOO_SMALL
