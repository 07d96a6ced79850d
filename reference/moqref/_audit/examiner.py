"""The verdict on one expression for one formula: evaluate it, try to prove it, and look wherever it may be wrong."""

from dataclasses import replace
from functools import cache, partial
from random import Random

import sympy as sp

from moqref._model.demand import LAWS
from moqref._model.errors import InputError

from . import samples, search
from .laws import POISSON, under
from .outcome import Outcome
from .proofs.chains import Proof, Prover
from .trial import BITS, Bench, Trial

WITNESS_BITS = 400  # where a proof fails, the demands that matter can be unlikely
# The fixed instances that are visited, and the points of each: for a formula that is then proved, for a record that is
# not, and for anything else. The steps are odd, since the instances come in pairs.
Effort = tuple[slice, int]
GLANCE, USUAL, THOROUGH = (slice(0, None, 7), 3), (slice(0, None, 3), 4), (slice(None), 60)
LAW_GLANCE, LAW_USUAL, LAW_THOROUGH = (slice(21, None, 51), 3), (slice(4, None, 17), 3), (slice(0, None, 7), 10)
LAW_DRAWS = 4


class Examiner:
    """Keeps the models, the truths and the proofs of one run, as most formulas share them."""

    def __init__(self, digits: int) -> None:
        self.digits, self.prover, self._bench = digits, Prover(), cache(partial(Bench, is_fixed=True))

    def _sample(self, trial: Trial, effort: Effort) -> None:
        """Go through the fixed instances from the smallest on, until the enclosures are disjoint."""
        chosen, most = effort
        for seed, instance in list(enumerate(samples.instances()))[chosen]:
            bench = self._bench(under(trial.law, instance))
            trial.outcome.leave(trial.visit(bench, trial.points(bench, most, Random(seed))))
            if trial.is_over or trial.outcome.gap:
                return

    def _proof(self, trial: Trial) -> Proof:
        if trial.outcome.violation:
            return Proof(False)
        proof = self.prover.prove(trial.id, trial.expression, trial.assume, search=True)
        # A record is proved only with its whole derivation.
        is_broken = trial.is_own and not all(step.holds for _, step in self.prover.chain(trial.id))
        return replace(proof, holds=False) if is_broken else proof

    def examine(self, id: str, expression: sp.Basic, assume: sp.Basic = sp.true) -> Outcome:
        trial = Trial(id, expression, assume, self.digits)
        self._sample(trial, GLANCE)
        if not (trial.is_own and trial.outcome.holds):
            search.in_each_case(trial, 2)
        if (proof := self._proof(trial)).holds:
            return replace(trial.outcome, proof=proof, gap=None)  # it covers what was too large to evaluate
        first, trial.outcome = trial.outcome, Outcome()
        self._sample(trial, USUAL if trial.is_own else THOROUGH)  # its counterexamples are the smallest
        if first.violation and not trial.outcome.violation:
            return first
        for witness in dict.fromkeys(proof.witnesses):
            if not trial.is_over and trial.admits(witness.instance):
                bench = Bench(under(trial.law, witness.instance), WITNESS_BITS if trial.entry.scales else 2 * BITS)
                trial.outcome.leave(trial.visit(bench, [witness.point]))
        search.everywhere(trial)
        return trial.outcome

    def laws(self, id: str, expression: sp.Basic, assume: sp.Basic, outcome: Outcome) -> list[str]:
        """The laws of demand under which an expression holds, given the `outcome` under its formula's own."""
        trials = (Trial(id, expression, assume, self.digits, law) for law in LAWS if outcome.holds)
        return [trial.law for trial in trials if trial.law == trial.entry.law or self._holds(trial, outcome.proof)]

    def _holds(self, trial: Trial, proof: Proof | None) -> bool:
        if trial.entry.law != POISSON:
            return False
        is_proved = proof is not None and proof.laws == "any"
        if is_proved and trial.expression.has(sp.oo):  # under a long tail a series is slow, and the proof covers it
            return True
        try:
            self._sample(trial, LAW_GLANCE if is_proved else LAW_USUAL if trial.is_own else LAW_THOROUGH)
            if not (is_proved or (trial.is_own and trial.outcome.confirmed)):
                search.in_each_case(trial, LAW_DRAWS)
        except InputError:  # a series whose rest is bounded for Poisson terms only
            return is_proved
        return not trial.outcome.violation if is_proved else trial.outcome.holds
