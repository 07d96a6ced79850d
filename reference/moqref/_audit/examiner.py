"""The verdict on one expression for one formula: evaluate it, try to prove it, and look wherever it may be wrong."""

import math
from dataclasses import replace
from functools import cache, partial
from random import Random

import sympy as sp

from moqref_derivations import notation as n
from moqref_derivations.text import text

from .._base.errors import InputError
from .._proofs.chains import Proof, Prover
from .._proofs.ranges import Range
from . import samples
from .aims import USUAL_SIZE, Aim, aims, constants
from .laws import LAWS, POISSON, under
from .outcome import Outcome
from .trial import BITS, FOLLOWED_SIZE, Bench, Trial, size

WITNESS_BITS = 400  # where a proof fails, the demands that matter can be unlikely
MOST_BITS = 1_600
# The step from one instance to the next, and the points of each: for a formula that is then proved, for a record that
# is not, and for anything else. The steps are odd, since the instances come in pairs.
GLANCE, USUAL, THOROUGH = (7, 3), (3, 4), (1, 60)
# The instances that are drawn for a record and for anything else: in the whole range, and for all aims together.
RECORD_DRAWS, OTHER_DRAWS = (10, 12), (32, 60)
MOST_DRAWS_PER_AIM, POINTS_PER_DRAW, TRIES_PER_DRAW = 10, 8, 4
# The same under a further law: beside a proof for any law, for a record, and for anything else.
LAW_GLANCE, LAW_USUAL, LAW_THOROUGH = (43, 3), (17, 3), (7, 10)
LARGEST_UNDER_A_LAW = 200
UNDER_POISSON = {n.largest_demand: 0, n.table_entry: 0, n.variance_to_mean: 1}


def _bits_for(expression: sp.Basic) -> int:
    """Enough to see its smallest constant, and the terms that a sum cut at its largest one leaves out."""
    needs = (max(math.log2(c), c * math.log2(c) if c < 10**6 else 0) for c in constants(expression))
    return min(BITS + int(max(needs, default=0)), MOST_BITS)


class Examiner:
    """Keeps the models, the truths and the proofs of one run, as most formulas share them."""

    def __init__(self, digits: int) -> None:
        self.digits, self.prover, self._bench = digits, Prover(), cache(partial(Bench, is_fixed=True))

    def _sample(self, trial: Trial, effort: tuple[int, int]) -> None:
        """Go through the fixed instances from the smallest on, until the enclosures are disjoint."""
        stride, most = effort
        for seed, instance in list(enumerate(samples.instances()))[stride // 2 if stride > 7 else 0 :: stride]:
            bench = self._bench(under(trial.law, instance))
            trial.outcome.leave(trial.visit(bench, trial.points(bench, most, Random(seed))))
            if trial.is_over or trial.outcome.gap:
                return

    def _draw(self, trial: Trial, aim: Aim, count: int, bits: int = BITS) -> None:
        """Visit so many instances inside the range and the aim: the plainest, and then varied ones."""
        condition = trial.assume & aim.condition
        inside = Range(trial.formula, condition, UNDER_POISSON if trial.law == POISSON else {})
        draw, visited, too_large = Random(count), 0, None
        has_indices = any(isinstance(symbol, sp.Dummy) for symbol in aim.condition.free_symbols)
        is_blind = bool(inside.left_out.atoms(sp.Dummy))  # no point can be shown to meet the aim
        scale, excluded = max([0, *constants(inside.left_out)]), 0
        tries = 0 if inside.is_empty else TRIES_PER_DRAW * count + 1
        for attempt in range(tries):
            if trial.is_over or visited == count:
                break
            own = draw if attempt else None
            wishes = partial(samples.wishes, trial.formula, own, min(scale, 10 * FOLLOWED_SIZE))
            if not (found := inside.near(samples.retailer_count(own), wishes, own)):
                continue
            scale = scale or max(size(found.instance, found.point), USUAL_SIZE)
            excluded += not trial.admits(found.instance)
            if trial.law != POISSON and size(found.instance, found.point) > LARGEST_UNDER_A_LAW:
                too_large = "It is too large to evaluate under this law."
                continue
            bench = Bench(under(trial.law, found.instance), bits)
            points = trial.points(bench, POINTS_PER_DRAW, draw, found.point, sp.true if has_indices else aim.condition)
            obstacle = trial.visit(bench, points)
            visited, too_large = visited + bool(points and not obstacle), too_large or obstacle
        if aim.is_case and not inside.is_empty and (is_blind or (2 * visited < count and excluded < tries)):
            where = "in its range" if condition is sp.true else f"at which {text(condition).replace('_Dummy', '')}"
            trial.outcome.leave(too_large or f"Too few points were found {where}.")

    def _search(self, trial: Trial, proof: Proof) -> None:
        """Try the solver's counterexamples, the whole range, and each place that the expression points to."""
        for witness in dict.fromkeys(proof.witnesses):
            if not trial.is_over and trial.admits(witness.instance):
                bench = Bench(under(trial.law, witness.instance), WITNESS_BITS if trial.entry.scales else 2 * BITS)
                trial.outcome.leave(trial.visit(bench, [witness.point]))
        is_record = trial.is_own and trial.assume is sp.true
        in_range, for_aims = RECORD_DRAWS if is_record else OTHER_DRAWS
        own = aims(trial.formula, trial.expression, trial.assume)
        steps = [(Aim(sp.true, True), in_range, BITS)]
        steps += [(Aim(sp.true), 2, bits)] if (bits := _bits_for(trial.expression)) > BITS else []
        each = min(max(for_aims // max(sum(aim.is_case for aim in own), 1), 1), MOST_DRAWS_PER_AIM)
        steps += [(aim, each if aim.is_case else 1, BITS) for aim in own]
        for aim, count, bits in steps:
            if not trial.is_over and (aim.is_case or not proof.holds):
                self._draw(trial, aim, 1 if proof.holds else count, bits)

    def examine(self, id: str, expression: sp.Basic, assume: sp.Basic = sp.true) -> Outcome:
        trial, proof = Trial(id, expression, assume, self.digits), Proof(False)
        self._sample(trial, GLANCE)
        if not trial.outcome.violation and trial.entry.provable:
            proof = self.prover.prove(id, expression, assume, search=True)
            if trial.is_own and not all(step.holds for _, step in self.prover.chain(id)):
                proof = replace(proof, holds=False)  # a record is proved only with its whole derivation
        if not (proof.holds and trial.outcome.holds):
            trial.outcome = Outcome()
            self._sample(trial, USUAL if trial.is_own else THOROUGH)
        if not (trial.is_own and proof.holds and trial.outcome.holds):  # a user's formula, even beside a proof
            self._search(trial, proof)
        # A proof covers what was too large to evaluate.
        return replace(trial.outcome, proof=proof, gap=None) if proof.holds else trial.outcome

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
                cases = (aim for aim in aims(trial.formula, trial.expression, trial.assume) if aim.is_case)
                for aim, count in ((Aim(sp.true, True), 4), *((aim, 1) for aim in cases)):
                    self._draw(trial, aim, count)
        except InputError:  # a series whose rest is bounded for Poisson terms only
            return is_proved
        return not trial.outcome.violation if is_proved else trial.outcome.holds
