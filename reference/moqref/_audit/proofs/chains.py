"""Checking a derivation step by step, and holding other expressions to it."""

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

from .congruence import CUTS, Goal, narrowed
from .identity import compare
from .solver import LOCK, z3_turn
from .terms import OF_THE_LAW
from .witness import Witness
from .world import VALUES, World

FIRST_STEPS = 5  # the later steps of a long derivation serve only the proof


@dataclass(frozen=True)
class Proof:
    """If `holds`, it does so for all parameters, given these facts. If not, `witnesses` may show why.

    `uses` has the ids of the formulas and propositions on whose proofs it rests.
    """

    holds: bool
    given: frozenset[str] = frozenset()
    witnesses: tuple[Witness, ...] = field(default=())
    uses: frozenset[str] = frozenset()

    @property
    def laws(self) -> Literal["any", "poisson"]:
        """The laws of demand for which it holds."""
        return "poisson" if facts.POISSON in self.given else "any"


def together(proofs: Iterable[Proof]) -> Proof:
    """The proof of all of them, or the first that fails."""
    given, uses = frozenset[str](), frozenset[str]()
    for proof in proofs:
        if not proof.holds:
            return proof
        given, uses = given | proof.given, uses | proof.uses
    return Proof(True, given, uses=uses)


def _claim(id: str) -> tuple[Formula | Proposition, Chain | None]:
    return (PROPOSITIONS[id], PROPOSITIONS[id].chain) if id in PROPOSITIONS else (FORMULAS[id], DERIVATIONS.get(id))


def _steps_of(id: str) -> tuple[Step, ...]:
    _, chain = _claim(id)
    return tuple(chain.steps()) if chain else ()


@cache
def _is_a_number(e: sp.Basic) -> bool:
    """Whether each random variable is inside a probability or a mean. The translation would take a mean of others."""
    if e in OF_THE_START or isinstance(e, OF_THE_PATH):
        return False
    return isinstance(e, Pr | Mean) or all(map(_is_a_number, e.args))


def _goals(claim: Formula | Proposition, earlier: sp.Expr, step: Step) -> Iterator[Goal]:
    """What must be shown for a step: where it differs from the one before, after the fact that it cites."""
    taken = (*claim.ranges, *VALUES)
    for goal in narrowed(Goal(earlier, step.expression, at_most=step.at_least), taken):
        if step.by is None:
            yield goal
        elif (left := step.by.rewrite(goal.left)) != goal.left:
            yield from narrowed(replace(goal, left=left), taken)
        else:
            yield from narrowed(replace(goal, right=step.by.rewrite(goal.right)), taken)


class Prover:
    """Remembers the steps that it has checked, as many derivations share some."""

    def __init__(self) -> None:
        self._steps_of = cache(_steps_of)
        self._compare = cache(partial(compare, self._steps_of))
        self._is_possible = cache(_is_possible)
        self._chains: dict[str, list[tuple[Step, Proof]]] = {}
        self._open: set[str] = set()

    def chain(self, id: str) -> list[tuple[Step, Proof]]:
        """Each step of a derivation, with the proof that it equals the first."""
        id = _claim(id)[0].id
        with LOCK:
            if id not in self._chains:
                self._open.add(id)
                try:
                    self._chains[id] = self._checked(id)
                finally:
                    self._open.discard(id)
            return self._chains[id]

    def _checked(self, id: str) -> list[tuple[Step, Proof]]:
        claim, chain = _claim(id)
        if chain is None:
            return []
        first, *later = self._steps_of(id)
        checked = [(first, together([Proof(True, frozenset(chain.given)), *map(self._cited, chain.needs)]))]
        for step in later:
            earlier, proof = checked[(step.equals or len(checked)) - 1]
            checked.append(
                (step, together([proof, self._follows(claim, earlier.expression, step)]) if proof.holds else proof)
            )
        return checked

    def _follows(self, claim: Formula | Proposition, earlier: sp.Expr, step: Step) -> Proof:
        if step.at_least and not isinstance(claim, Proposition):
            return Proof(False)
        if not (_is_a_number(earlier) and _is_a_number(step.expression)):
            return Proof(False)
        given = {step.by.text} if step.by else set()
        given |= {facts.CUT} if sp.Tuple(earlier, step.expression).has(n.Rest) else set()
        proof = together(self._shown(claim, goal, step, sp.true, True, False) for goal in _goals(claim, earlier, step))
        return together([proof, Proof(True, frozenset(given))])

    def _shown(
        self, claim: Formula | Proposition, goal: Goal, step: Step, assume: sp.Basic, is_own: bool, search: bool
    ) -> Proof:
        found = self._compare(claim, goal, replace(step, reason="", equals=None), assume, is_own, search)
        if not found.holds:
            return Proof(False, witnesses=(found.witness,) if found.witness else ())
        return together([Proof(True, frozenset(found.given)), *(self._cited(*own) for own in sorted(found.lemmas))])

    def _cited(self, id: str, place: int = -1) -> Proof:
        """That a proposition holds, or that a formula as it is evaluated equals a step of its derivation."""
        if id in self._open:  # no circle will do
            return Proof(False)
        if id not in FORMULAS:
            proof = self.proposition(id)
        else:
            proofs = {step.expression: proof for step, proof in self.chain(id)}
            if (evaluated := proofs.get(FORMULAS[id].expression)) is None:
                return Proof(False)
            proof = together([self.chain(id)[place][1], evaluated])
            if type(FORMULAS[id].defines) in OF_THE_LAW:  # this record is the Poisson case
                return Proof(proof.holds, frozenset({facts.LAW}))
            # Only an equation is cited, so it does not matter why the first step is what the formula means.
            proof = replace(proof, given=proof.given - frozenset(DERIVATIONS[id].given))
        return Proof(proof.holds, proof.given, uses=proof.uses | {id})

    def proposition(self, id: str) -> Proof:
        """That the first step of a proposition is at most its last, or that an inference is valid."""
        if id not in INFERENCES:
            return together(proof for _, proof in self.chain(id))
        claim = INFERENCES[id]()
        premises = sp.And(*claim.premises)
        holds = self._is_possible(premises) is True and self._is_possible(premises, claim.conclusion) is False
        return together([Proof(holds, frozenset(claim.given)), *map(self._cited, claim.needs)])

    def prove(self, id: str, expression: sp.Expr, assume: sp.Basic = sp.true, search: bool = False) -> Proof:
        """That an expression equals what a formula means. With `search`, a failure comes with witnesses."""
        with LOCK:
            formula, steps = FORMULAS[id], [pair for pair in self.chain(id) if pair[1].holds]
            if found := next((proof for step, proof in steps if step.expression == expression), None):
                return found
            # Only the bounds of the records themselves are taken as given.
            if expression.has(n.Rest, *CUTS) or not _is_a_number(expression):
                return Proof(False)
            witnesses: list[Witness] = []
            own = Step(expression, "")
            for goals, proof in _attempts(formula, steps, own):
                shown = (
                    self._shown(formula, goal, own, assume, False, search and len(witnesses) < 2) for goal in goals
                )
                if (attempt := together(shown)).holds:
                    return together([proof, attempt])
                witnesses += attempt.witnesses
            return Proof(False, witnesses=tuple(witnesses))

    def always(self, statement: sp.Basic) -> bool:
        """That a condition on whole numbers and the parameters holds for all their values."""
        return self._is_possible(sp.true, statement) is False


def by(*ids: str) -> Callable[[Prover], Proof]:
    """The proof of a claim that these propositions make up."""
    return lambda prover: together(map(prover.proposition, ids))


@z3_turn()
def _is_possible(premises: sp.Basic, unless: sp.Basic = sp.false) -> bool | None:
    """Whether the premises can hold while the other condition fails or has no value. None if Z3 cannot tell."""
    world, symbols = World(), (premises.free_symbols | unless.free_symbols) - VALUES.keys()
    scope = {s: z3.Real(s.name) if s.is_real and not s.is_integer else z3.Int(s.name) for s in symbols}
    known, holds = (world.exact(part, scope, ()) for part in (premises, unless))
    answer = world.asking(z3.And(known, z3.Not(z3.And(holds, *world.obligations)))).check()
    return None if answer == z3.unknown else bool(answer == z3.sat)


def _conditions(e: sp.Expr) -> set[sp.Basic]:
    return {branch.cond for own in e.atoms(sp.Piecewise) for branch in own.args}


def _attempts(formula: Formula, steps: list[tuple[Step, Proof]], own: Step) -> Iterator[tuple[list[Goal], Proof]]:
    """Ways to hold another expression to a derivation: where it differs from the record, and then as a whole.

    The definition is the plainest statement, and the record the likeliest to match.
    """
    forms = [pair for pair in reversed(steps) if pair[0].expression in (formula.stated, formula.expression)]
    for step, proof in forms:
        has_own_cases = _conditions(own.expression) - _conditions(step.expression)  # they may have no value
        if not has_own_cases and (goals := list(_goals(formula, step.expression, own))):
            yield goals, proof
    for step, proof in dict.fromkeys([*steps[:1], *forms, *reversed(steps[:FIRST_STEPS])]):
        yield [Goal(step.expression, own.expression)], proof
