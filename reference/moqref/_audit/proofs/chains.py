"""Checking a derivation step by step, and proving that another expression equals the formula that it derives."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import cache, partial
from typing import Literal

import sympy as sp
import z3

from moqref_derivations import FORMULAS, facts
from moqref_derivations import notation as n
from moqref_derivations.events import OF_THE_PATH, OF_THE_START, Mean, Pr
from moqref_derivations.machinery.record import Formula
from moqref_derivations.machinery.steps import DERIVATIONS, INFERENCES, PROPOSITIONS, Chain, Proposition, Step

from .congruence import CUTS, Goal, narrow_goal
from .expander import LAST_STEP, LAW_QUANTITIES
from .identity import compare
from .solver import LOCK, z3_turn
from .translator import Translator
from .witness import Witness
from .world import VALUES

# Another expression is compared with only so many early steps. The later steps of a long derivation serve only its
# proof, and are unlikely to match.
EARLY_STEPS = 5
# Each witness costs many questions to the solver, so the search for them stops at this number.
MOST_WITNESSES = 2


@dataclass(frozen=True)
class Proof:
    """The result of an attempt to prove a claim for all parameters.

    If it `holds`, it takes the facts in `given` for granted, and `uses` has the ids of the formulas and propositions on
    whose proofs it rests. If not, the `witnesses` are points at which a counterexample may be found.
    """

    holds: bool
    given: frozenset[str] = frozenset()
    witnesses: tuple[Witness, ...] = field(default=())
    uses: frozenset[str] = frozenset()

    @property
    def laws(self) -> Literal["any", "poisson"]:
        """Return "poisson" if the proof assumes Poisson demand, and "any" if it holds for every law of demand."""
        return "poisson" if facts.POISSON in self.given else "any"


def combine_proofs(proofs: Iterable[Proof]) -> Proof:
    """Return the first of the proofs that fails or, if all hold, one proof that rests on all that they rest on.

    What a proof rests on is the facts that it takes as given, and the ids of the results that it uses.
    """
    given: frozenset[str] = frozenset()
    uses: frozenset[str] = frozenset()
    for proof in proofs:
        if not proof.holds:
            return proof
        given |= proof.given
        uses |= proof.uses
    return Proof(True, given, uses=uses)


class Prover:
    """Proves formulas and propositions from their derivations, with Z3.

    A derivation is a list of steps, each an expression that equals an earlier one. The first says what the formula
    means. A proposition is an inequality that is proved by such a list, and an inference is a conclusion from premises.
    A goal is one equation or inequality for Z3, and a lemma is a step of another derivation that its proof used. The
    prover remembers what it has checked, as many derivations rest on the same ones.
    """

    def __init__(self) -> None:
        """Start with nothing checked."""
        self._steps_of = cache(_steps_of)
        self._compare = cache(partial(compare, self._steps_of))
        self._is_possible = cache(_is_possible)
        self._chains: dict[str, list[tuple[Step, Proof]]] = {}
        self._in_progress: set[str] = set()

    def chain(self, id: str) -> list[tuple[Step, Proof]]:
        """Return each step of the derivation with this id, paired with the proof that it follows from the first step.

        The list is empty if there is no derivation. The result is remembered.
        """
        claim, _ = _claim_and_chain(id)
        id = claim.id  # A formula may be asked for by a former id.
        with LOCK:
            if id not in self._chains:
                self._in_progress.add(id)
                try:
                    self._chains[id] = self._check_chain(id)
                finally:
                    self._in_progress.discard(id)
            return self._chains[id]

    def proposition(self, id: str) -> Proof:
        """Try to prove the proposition or the inference with this id, and return the result.

        For a proposition, every step must follow, so that its first step is at most its last. For an inference, the
        premises must be able to hold and must imply the conclusion, and the results that it cites must be proved.
        """
        if id not in INFERENCES:
            return combine_proofs(proof for _, proof in self.chain(id))
        inference = INFERENCES[id]()
        premises = sp.And(*inference.premises)
        holds = self._is_possible(premises) is True and self._is_possible(premises, inference.conclusion) is False
        return combine_proofs([Proof(holds, frozenset(inference.given)), *map(self._prove_cited, inference.needs)])

    def prove(self, id: str, expression: sp.Expr, assume: sp.Basic = sp.true, search: bool = False) -> Proof:
        """Try to prove that an expression equals what the formula `id` means wherever `assume` holds.

        The expression is compared with proved steps of the formula's derivation. With `search`, a failed proof comes
        with witnesses, where Z3 finds some: points at which to look for a counterexample.
        """
        with LOCK:
            formula = FORMULAS[id]
            proved_steps = [(step, proof) for step, proof in self.chain(id) if proof.holds]
            for step, proof in proved_steps:
                if step.expression == expression:
                    return proof
            # The bound on the rest of a cut series is taken as given only in the derivations themselves.
            if expression.has(n.Rest, *CUTS) or not _is_deterministic(expression):
                return Proof(False)
            witnesses: list[Witness] = []
            new_step = Step(expression, "")
            for goals, step_proof in _ways_to_prove(formula, proved_steps, new_step):
                find_witness = search and len(witnesses) < MOST_WITNESSES
                attempt = combine_proofs(
                    self._prove_goal(formula, goal, new_step, assume, in_derivation=False, find_witness=find_witness)
                    for goal in goals
                )
                if attempt.holds:
                    return combine_proofs([step_proof, attempt])
                witnesses += attempt.witnesses
            return Proof(False, witnesses=tuple(witnesses))

    def always(self, statement: sp.Basic) -> bool:
        """Return whether Z3 proves that a condition holds for all values of its symbols and all valid parameters."""
        return self._is_possible(sp.true, statement) is False

    def _check_chain(self, id: str) -> list[tuple[Step, Proof]]:
        """Check the derivation with this id afresh, and return each step with the proof that it follows from the first.

        The first step needs only the results that the derivation cites. A step that builds on a failed step fails too.
        """
        claim, chain = _claim_and_chain(id)
        if chain is None:
            return []
        first_step, *later_steps = self._steps_of(id)
        first_proof = combine_proofs([Proof(True, frozenset(chain.given)), *map(self._prove_cited, chain.needs)])
        checked = [(first_step, first_proof)]
        for step in later_steps:
            earlier_number = step.equals or len(checked)  # Steps are numbered from 1.
            earlier_step, proof = checked[earlier_number - 1]
            if proof.holds:
                proof = combine_proofs([proof, self._prove_step(claim, earlier_step.expression, step)])
            checked.append((step, proof))
        return checked

    def _prove_step(self, claim: Formula | Proposition, earlier: sp.Expr, step: Step) -> Proof:
        """Try to prove that a step of a claim's derivation equals the `earlier` expression, and return the result.

        A step that is marked `at_least` need only be at least as large. Only a proposition may have such a step.
        """
        if step.at_least and not isinstance(claim, Proposition):
            return Proof(False)
        if not (_is_deterministic(earlier) and _is_deterministic(step.expression)):
            return Proof(False)
        given = set()
        if step.by:
            given.add(step.by.text)
        if sp.Tuple(earlier, step.expression).has(n.Rest):
            given.add(facts.CUT)
        proof = combine_proofs(
            self._prove_goal(claim, goal, step, sp.true, in_derivation=True, find_witness=False)
            for goal in _goals_of_step(claim, earlier, step)
        )
        return combine_proofs([proof, Proof(True, frozenset(given))])

    def _prove_goal(
        self,
        claim: Formula | Proposition,
        goal: Goal,
        step: Step,
        assume: sp.Basic,
        in_derivation: bool,
        find_witness: bool,
    ) -> Proof:
        """Try to prove one equation or inequality with Z3, and then each lemma that this used. Return the result.

        The goal must hold in the claim's domain wherever `assume` does. `step` gives hints, and `in_derivation` says
        that it is a step of the claim's derivation. With `find_witness`, a failure may come with a point to test.
        """
        # The reason and the step number do not affect the answer. Without them more answers are found in the cache.
        hints = replace(step, reason="", equals=None)
        answer = self._compare(claim, goal, hints, assume, in_derivation, find_witness)
        if not answer.holds:
            return Proof(False, witnesses=(answer.witness,) if answer.witness else ())
        lemma_proofs = [self._prove_cited(id, place) for id, place in sorted(answer.lemmas)]
        return combine_proofs([Proof(True, frozenset(answer.given)), *lemma_proofs])

    def _prove_cited(self, id: str, place: int = LAST_STEP) -> Proof:
        """Return the proof of a result that another proof cites. A circular citation fails.

        For a proposition the result is that it holds. For a formula it is that the form in which the formula is
        evaluated equals the step at index `place` of its derivation.
        """
        if id in self._in_progress:
            return Proof(False)
        if id not in FORMULAS:
            proof = self.proposition(id)
            return Proof(proof.holds, proof.given, uses=proof.uses | {id})

        chain = self.chain(id)
        proof_by_expression = {step.expression: proof for step, proof in chain}
        evaluated_form_proof = proof_by_expression.get(FORMULAS[id].expression)
        if evaluated_form_proof is None:
            return Proof(False)
        _, step_proof = chain[place]
        proof = combine_proofs([step_proof, evaluated_form_proof])
        if type(FORMULAS[id].defines) in LAW_QUANTITIES:
            # This formula is the Poisson case. The citing proof needs only that each law has such a formula.
            return Proof(proof.holds, frozenset({facts.LAW}))
        # Only an equation is cited, so it does not matter why the first step is what the formula means.
        return Proof(proof.holds, proof.given - frozenset(DERIVATIONS[id].given), uses=proof.uses | {id})


def by(*ids: str) -> Callable[[Prover], Proof]:
    """Return a function that takes a prover, proves all the propositions with these ids, and combines the proofs."""
    return lambda prover: combine_proofs(map(prover.proposition, ids))


def _claim_and_chain(id: str) -> tuple[Formula | Proposition, Chain | None]:
    """Return the proposition or formula with this id, and its derivation, which is None if it has none."""
    if id in PROPOSITIONS:
        return PROPOSITIONS[id], PROPOSITIONS[id].chain
    return FORMULAS[id], DERIVATIONS.get(id)


def _steps_of(id: str) -> tuple[Step, ...]:
    """Return the steps of the derivation of the formula or proposition with this id, or () if it has none."""
    _, chain = _claim_and_chain(id)
    return tuple(chain.steps()) if chain else ()


@cache
def _is_deterministic(expression: sp.Basic) -> bool:
    """Return whether every random variable in an expression is inside a probability or a mean.

    Only such an expression may be compared, since the translation would silently take the mean of any other.
    """
    if expression in OF_THE_START or isinstance(expression, OF_THE_PATH):
        return False
    return isinstance(expression, Pr | Mean) or all(map(_is_deterministic, expression.args))


def _goals_of_step(claim: Formula | Proposition, earlier: sp.Expr, step: Step) -> Iterator[Goal]:
    """Yield the equations or inequalities that show that a step follows from the `earlier` expression.

    They concern only the parts in which the two differ. If the step cites a fact, which is a rule taken without proof
    such as that a sum telescopes, the fact is first used to rewrite the earlier side or, if that changes nothing, the
    step's side.
    """
    reserved = (*claim.ranges, *VALUES)
    for goal in narrow_goal(Goal(earlier, step.expression, at_most=step.at_least), reserved):
        if step.by is None:
            yield goal
            continue
        rewritten_left = step.by.rewrite(goal.left)
        if rewritten_left != goal.left:
            yield from narrow_goal(replace(goal, left=rewritten_left), reserved)
        else:
            yield from narrow_goal(replace(goal, right=step.by.rewrite(goal.right)), reserved)


def _ways_to_prove(
    formula: Formula, proved_steps: list[tuple[Step, Proof]], new_step: Step
) -> Iterator[tuple[list[Goal], Proof]]:
    """Yield ways to show that the expression of `new_step` equals a proved step of a formula's derivation.

    Each way is a pair: a list of equations, all of which must be shown, and the proof of the step that it starts from.
    The first ways compare only the parts that differ from the formula as it is written down or as it is computed. The
    later ones compare the whole expression with the definition, with those two forms, and with the derivation's early
    steps.
    """
    formula_steps = [
        (step, proof)
        for step, proof in reversed(proved_steps)
        if step.expression in (formula.stated, formula.expression)
    ]
    for step, proof in formula_steps:
        # A new condition might have no value, which comparing only the parts that differ would not notice.
        if _case_conditions(new_step.expression) - _case_conditions(step.expression):
            continue
        goals = list(_goals_of_step(formula, step.expression, new_step))
        if goals:
            yield goals, proof
    for step, proof in dict.fromkeys([*proved_steps[:1], *formula_steps, *reversed(proved_steps[:EARLY_STEPS])]):
        yield [Goal(step.expression, new_step.expression)], proof


def _case_conditions(expression: sp.Expr) -> set[sp.Basic]:
    """Return the conditions of all the cases of every Piecewise in an expression."""
    return {branch.cond for piecewise in expression.atoms(sp.Piecewise) for branch in piecewise.args}


@z3_turn()
def _is_possible(premises: sp.Basic, conclusion: sp.Basic = sp.false) -> bool | None:
    """Return whether the premises can hold while the conclusion is false or has no value, or None if Z3 cannot tell.

    So False means that the premises imply the conclusion. With no conclusion, this asks if the premises can hold.
    """
    translator = Translator()
    symbols = (premises.free_symbols | conclusion.free_symbols) - VALUES.keys()
    scope = {
        symbol: z3.Real(symbol.name) if symbol.is_real and not symbol.is_integer else z3.Int(symbol.name)
        for symbol in symbols
    }
    assumed, concluded = (translator.translate(condition, scope, ()) for condition in (premises, conclusion))
    answer = translator.solver_for(z3.And(assumed, z3.Not(z3.And(concluded, *translator.obligations)))).check()
    return None if answer == z3.unknown else bool(answer == z3.sat)
