"""The verdict on one expression for one formula: evaluate it, try to prove it, and try where the proof failed."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache, cached_property
from typing import Any

import sympy as sp
from flint import arb

from moqref_derivations import FORMULAS, notation
from moqref_derivations.quantity import Quantity
from moqref_derivations.record import IDS

from .._arithmetic.precision import NeedsMorePrecision, starting_bits, working_precision
from .._arithmetic.stationary import stationary_law
from .._base.instance import Instance, sites
from .._formulas.arithmetics import balls
from .._formulas.model import Model
from .._formulas.runtime import NO_VALUE
from .._proofs.chains import Proof, Prover
from .._proofs.witness import Witness
from . import samples
from .entries import FormulaEntry
from .outcome import Outcome, Violation
from .paths import Paths
from .samples import Point
from .topics import FINDINGS

BITS = 104
WITNESS_BITS = 300  # where a proof fails, the demands that matter can be unlikely
AGREEMENT = "1e-15"
# The step from one instance to the next, and the points of each: for a formula that is then proved, for a record that
# is not, and for anything else. The steps are odd, since the instances come in pairs.
GLANCE, USUAL, THOROUGH = (7, 3), (3, 4), (1, 60)
# Records with a bound that is slack in most instances, so that only a wide sample shows an error in it.
TIGHT_ONLY_RARELY = ("claimed", "cost-left")
MOST_UNDECIDED = 200
FOLLOWED_SIZE, EVALUATED_SIZE, SUMMED_SIZE = 30, 3_000, 100_000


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


def _model(instance: Instance) -> Model:
    return Model(instance, balls(), _LazyLaw(instance))


def _entry(id: str) -> FormulaEntry:
    entry = FINDINGS[id]
    assert isinstance(entry, FormulaEntry)
    return entry


def _size(instance: Instance, point: Point) -> int:
    own = (max(abs(site.level), site.lead_time, int(site.lead_demand)) for site in sites(instance))
    return max(len(instance.warehouse.states), len(instance.retailers), *own, *(abs(value) for value in point))


def _has_sums(e: sp.Basic) -> bool:
    """Whether evaluating it goes through a range of values, or through all states."""
    used = (FORMULAS[IDS[type(part)]].expression for part in e.atoms(Quantity) if type(part) in IDS)
    return e.has(sp.Sum, notation.stationary) or any(map(_has_sums, used))


class Examiner:
    """Keeps the models, the truths and the proofs of one run, as most formulas share them."""

    def __init__(self, digits: int) -> None:
        self.digits, self.prover = digits, Prover()
        self._model, self._paths, self._sampled_instances = cache(_model), cache(Paths), set(samples.instances())

    def _value(self, id: str, expression: sp.Basic, model: Model, point: Point) -> arb | None:
        function = model.function(FORMULAS[id].symbols, expression)
        try:
            value = function(*point)
        except NO_VALUE:
            return None
        except NeedsMorePrecision:  # a tie inside Least
            return arb(0, 2**64)
        return value if value.is_finite() else None

    def _pair(self, id: str, expression: sp.Basic, model: Model, paths: Paths, point: Point) -> tuple[arb | None, arb]:
        """The expression's value and the true one. Raises OverflowError where they are too large to work out."""
        entry, record, size = _entry(id), FORMULAS[id].expression, _size(paths.instance, point)
        if size > SUMMED_SIZE and _has_sums(expression + record):
            raise OverflowError
        if entry.scales or size <= FOLLOWED_SIZE or paths.instance in self._sampled_instances:
            true = entry.truth(paths, *point)
        elif size <= EVALUATED_SIZE and expression != record:  # too many paths, so the audited record stands in
            true = model[id](*point)
        else:
            raise OverflowError
        return self._value(id, expression, model, point), arb(true)

    def _agrees(self, id: str, value: arb | None, true: arb) -> bool | None:
        """None if the enclosures are too wide to tell."""
        if value is None or (value < true if _entry(id).is_bound else not value.overlaps(true)):
            return False
        return bool(value >= true if _entry(id).is_bound else abs(value - true) < arb(AGREEMENT)) or None

    def _look_closely(self, id: str, expression: sp.Basic, witness: Witness, bits: int, outcome: Outcome) -> None:
        """Count one point, at a precision that is also enough to print a counterexample."""
        instance, arguments = witness.instance, _named(id, witness.point)
        try:
            with working_precision(bits + starting_bits(self.digits)):
                value, true = self._pair(id, expression, _model(instance), Paths(instance), witness.point)
                agrees = self._agrees(id, value, true)
        except OverflowError:
            outcome.out_of_reach.append((instance, arguments))
            return
        if outcome.count(instance, arguments, agrees) is False:
            outcome.violation = Violation(instance, arguments, "the formula's value", value, true)

    def _points(self, id: str, assume: sp.Basic, instance: Instance, most: int, seed: int) -> list[Point]:
        formula, entry = FORMULAS[id], _entry(id)
        if entry.only and not entry.only.holds(instance):
            return []
        applies = self._model(instance).function(formula.symbols, sp.And(formula.assumptions, assume), "whole")
        return samples.points(formula, instance, entry.longest, applies, most, seed)

    def _sampled(self, id: str, expression: sp.Basic, assume: sp.Basic, effort: tuple[int, int]) -> Outcome:
        """Go through the instances from the smallest on, until the enclosures are disjoint."""
        outcome, (stride, most) = Outcome(), effort
        with working_precision(BITS):
            for seed, instance in list(enumerate(samples.instances()))[::stride]:
                for point in self._points(id, assume, instance, most, seed):
                    agrees = None
                    with suppress(OverflowError):
                        pair = self._pair(id, expression, self._model(instance), self._paths(instance), point)
                        agrees = self._agrees(id, *pair)
                    if agrees:
                        outcome.count(instance, _named(id, point), True)
                    else:
                        self._look_closely(id, expression, Witness(instance, point), BITS, outcome)
                    if outcome.violation or outcome.out_of_reach or outcome.undecided > MOST_UNDECIDED:
                        return outcome
        return outcome

    def _try(self, id: str, expression: sp.Basic, witnesses: Iterator[Witness], outcome: Outcome) -> None:
        """Evaluate at points that the solver chose, however large they are."""
        entry = _entry(id)
        for witness in dict.fromkeys(witnesses):
            if not outcome.violation and (not entry.only or entry.only.holds(witness.instance)):
                self._look_closely(id, expression, witness, WITNESS_BITS if entry.scales else 0, outcome)

    def examine(self, id: str, expression: sp.Basic, assume: sp.Basic = sp.true) -> Outcome:
        formula, entry, prover = FORMULAS[id], _entry(id), self.prover
        outcome, proof = self._sampled(id, expression, assume, GLANCE), Proof(False)
        if not outcome.violation and entry.provable:
            proof = prover.prove(id, expression, assume, search=True)
        is_own = not outcome.violation and expression in (formula.stated, formula.expression)
        if is_own and not all(step.holds for _, step in prover.chain(id)):
            proof = replace(proof, holds=False)  # a record is proved only with its whole derivation
        if not (proof.holds and outcome.holds):
            is_usual = is_own and id not in (FORMULAS[own].id for own in TIGHT_ONLY_RARELY)
            outcome = self._sampled(id, expression, assume, USUAL if is_usual else THOROUGH)
            self._try(id, expression, iter(proof.witnesses), outcome)
        if not (outcome.violation or (is_own and proof.holds)):  # for a user's formula, even beside a proof
            self._try(id, expression, prover.branches(id, expression, assume), outcome)
        if proof.holds and (
            outcome.instances or outcome.out_of_reach
        ):  # the proof covers what was too large to evaluate
            return replace(outcome, proof=proof, out_of_reach=[])
        return outcome


def _named(id: str, point: Point) -> dict[str, int]:
    return dict(zip(map(str, FORMULAS[id].symbols), point, strict=True))
