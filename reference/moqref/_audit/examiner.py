"""Judge an expression as a version of a formula: test it, try to prove it, and search for a counterexample."""

from dataclasses import replace
from functools import cache, partial
from random import Random
from typing import NamedTuple

import sympy as sp

from moqref._model.demand import LAWS
from moqref._model.errors import InputError

from . import samples, search
from .laws import POISSON, under
from .outcome import Outcome
from .proofs.chains import Proof, Prover
from .trial import BITS, Evaluator, Trial


class Effort(NamedTuple):
    """How much of the fixed sample is tested: a slice of its instances, and at most so many points at each."""

    instances: slice
    points: int


# Each effort trades time against the chance of missing an error. The steps are odd, because the fixed instances come
# in pairs of two kinds, and an even step would meet only one kind.
QUICK = Effort(slice(0, None, 7), points=3)  # before a proof is tried
USUAL = Effort(slice(0, None, 3), points=4)  # for one of moqref's forms that is not proved
THOROUGH = Effort(slice(None), points=60)  # for any other expression that is not proved
# The same three under a further law of demand, where evaluation is slower. The first is for a proved expression.
OTHER_LAW_QUICK = Effort(slice(21, None, 51), points=3)
OTHER_LAW_USUAL = Effort(slice(4, None, 17), points=3)
OTHER_LAW_THOROUGH = Effort(slice(0, None, 7), points=10)

# The instances that a short search draws from the whole range: before a proof is tried, and under a further law.
QUICK_DRAWS = 2
OTHER_LAW_DRAWS = 4
# Where a proof fails, the demands that matter can be so unlikely that the error only shows at a high precision.
WITNESS_BITS = 400


class Examiner:
    """Judges expressions as versions of formulas, and keeps the evaluated values and the proofs that they share.

    An expression is a candidate right side for a formula, such as the paper's or a user's. A `Trial` compares it with
    the formula's true value at points, each an instance with values for the formula's arguments. The trial's `Outcome`
    has the counts of confirmed and undecided points, and any counterexample or proof. moqref's forms are the
    expressions that moqref itself states or evaluates for the formula.
    """

    def __init__(self, digits: int) -> None:
        """Start with nothing kept. Counterexamples will be precise enough to print `digits` significant digits."""
        self.digits = digits
        self.prover = Prover()
        self._fixed_evaluator = cache(partial(Evaluator, is_fixed=True))

    def examine(self, id: str, expression: sp.Basic, assume: sp.Basic = sp.true) -> Outcome:
        """Return the outcome of judging `expression` as a version of the formula `id`, wherever `assume` holds.

        A quick test comes first, and then an attempt at a proof. Without a proof, a long search for a counterexample
        follows. The outcome is for the formula's own law of demand, which for most is Poisson.
        """
        trial = Trial(id, expression, assume, self.digits)
        self._test_fixed_sample(trial, QUICK)
        if not (trial.is_moqref_form and trial.outcome.holds):
            search.in_each_case(trial, QUICK_DRAWS)
        proof = self._try_proof(trial)
        if proof.holds:
            return replace(trial.outcome, proof=proof, untested=None)  # It covers what was too large to evaluate.

        # Start afresh even after a counterexample, since those in the fixed sample are the smallest.
        quick_outcome = trial.outcome
        trial.outcome = Outcome()
        self._test_fixed_sample(trial, USUAL if trial.is_moqref_form else THOROUGH)
        if quick_outcome.violation and not trial.outcome.violation:
            return quick_outcome
        self._test_witnesses(trial, proof)
        search.everywhere(trial)
        return trial.outcome

    def laws_that_hold(self, id: str, expression: sp.Basic, assume: sp.Basic, outcome: Outcome) -> list[str]:
        """Return the names of the laws of demand under which `expression` holds as a version of the formula `id`.

        `outcome` is what `examine` returned for the same arguments, under the formula's own law. If it does not hold,
        the list is empty. Otherwise the list has that law, and each other law under which a shorter test passes.
        """
        if not outcome.holds:
            return []
        laws = []
        for law in LAWS:
            trial = Trial(id, expression, assume, self.digits, law)
            if law == trial.entry.law or self._holds_under_other_law(trial, outcome.proof):
                laws.append(law)
        return laws

    def _test_fixed_sample(self, trial: Trial, effort: Effort) -> None:
        """Test the trial's expression on the fixed instances that `effort` selects, and add to the trial's outcome.

        The fixed instances are the same in every run, and the small ones come first. It stops early at a
        counterexample, after too many undecided points, or at a point that is too large to evaluate.
        """
        numbered_instances = list(enumerate(samples.fixed_instances()))
        for seed, instance in numbered_instances[effort.instances]:
            evaluator = self._fixed_evaluator(under(trial.law, instance))
            points = trial.choose_points(evaluator, effort.points, Random(seed))
            obstacle = trial.test_points(evaluator, points)
            trial.outcome.note_untested(obstacle)
            if trial.is_over or trial.outcome.untested:
                return

    def _try_proof(self, trial: Trial) -> Proof:
        """Try to prove the trial's expression for all parameters, and return the result, which may be a failure.

        No attempt is made if a counterexample is known. One of moqref's own forms counts as proved only if every step
        of the formula's derivation is proved too.
        """
        if trial.outcome.violation:
            return Proof(False)
        proof = self.prover.prove(trial.id, trial.expression, trial.assume, search=True)
        if trial.is_moqref_form and not all(step_proof.holds for _, step_proof in self.prover.chain(trial.id)):
            return replace(proof, holds=False)
        return proof

    def _test_witnesses(self, trial: Trial, failed_proof: Proof) -> None:
        """Test the trial's expression at the points where the solver saw its proof fail, and add to the outcome."""
        # A true value that is slow to compute gets only twice the usual precision.
        bits = WITNESS_BITS if trial.entry.scales else 2 * BITS
        for witness in dict.fromkeys(failed_proof.witnesses):
            if not trial.is_over and trial.admits(witness.instance):
                evaluator = Evaluator(under(trial.law, witness.instance), bits)
                obstacle = trial.test_points(evaluator, [witness.point])
                trial.outcome.note_untested(obstacle)

    def _holds_under_other_law(self, trial: Trial, proof: Proof | None) -> bool:
        """Return whether an expression that holds under its formula's own law of demand also holds under `trial.law`.

        `proof` is its proof under the own law, if it has one. If that covers every law, it is enough that a few points
        show no counterexample. Otherwise the expression must pass a test. A formula that was written for a law other
        than Poisson holds under no further law.
        """
        if trial.entry.law != POISSON:
            return False
        is_proved = proof is not None and proof.laws == "any"
        if is_proved and trial.expression.has(sp.oo):  # Under a long tail a series is slow, and the proof covers it.
            return True
        try:
            if is_proved:
                self._test_fixed_sample(trial, OTHER_LAW_QUICK)
                return not trial.outcome.violation
            self._test_fixed_sample(trial, OTHER_LAW_USUAL if trial.is_moqref_form else OTHER_LAW_THOROUGH)
            if not (trial.is_moqref_form and trial.outcome.confirmed):
                search.in_each_case(trial, OTHER_LAW_DRAWS)
            return trial.outcome.holds
        except InputError:  # It has a series whose rest can be bounded for Poisson terms only.
            return is_proved
