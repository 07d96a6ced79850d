"""Checking a derivation step by step, and holding other expressions to it."""

import threading
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cache
from typing import Literal

import sympy as sp
import z3

from moqref_derivations import FORMULAS
from moqref_derivations import notation as n
from moqref_derivations.steps import DERIVATIONS, Step

from .identity import compare
from .terms import POISSON
from .witness import Witness, branch_witnesses
from .world import VALUES, World

# Z3's context belongs to the process, so threads take turns.
_lock = threading.RLock()


@dataclass(frozen=True)
class Proof:
    """If `holds`, it does so for all parameters, given these facts. If not, `witnesses` may show why."""

    holds: bool
    given: frozenset[str] = frozenset()
    witnesses: tuple[Witness, ...] = field(default=())

    @property
    def laws(self) -> Literal["any", "poisson"]:
        """The laws of demand for which it holds."""
        return "poisson" if POISSON in self.given else "any"


class Prover:
    """Remembers the steps that it has checked, as many derivations share some."""

    def __init__(self) -> None:
        self._compare = cache(compare)
        self._chains: dict[str, list[tuple[Step, Proof]]] = {}
        self._open: set[str] = set()

    def chain(self, id: str) -> list[tuple[Step, Proof]]:
        """Each step of a derivation, with the proof that it equals the first."""
        with _lock:
            if id not in self._chains:
                self._open.add(id)
                try:
                    self._chains[id] = self._checked(id)
                finally:
                    self._open.discard(id)
            return self._chains[id]

    def _checked(self, id: str) -> list[tuple[Step, Proof]]:
        if id not in DERIVATIONS:
            return []
        first, *later = DERIVATIONS[id].steps()
        checked = [(first, Proof(True, frozenset(DERIVATIONS[id].given)))]
        for step in later:
            earlier = checked[(step.equals or len(checked)) - 1]
            checked.append((step, self._follows(id, *earlier, step.expression, sp.true, False)))
        return checked

    def _follows(self, id: str, step: Step, proof: Proof, e: sp.Expr, assume: sp.Basic, search: bool) -> Proof:
        if not proof.holds or e == step.expression:
            return proof
        endless = sum(limit.has(sp.oo, -sp.oo) for own in e.atoms(sp.Sum) for limit in own.limits)
        by_time = id in self._open or endless <= 1  # a derivation's own sums converge
        found = self._compare(FORMULAS[id], step.expression, e, assume, DERIVATIONS[id].for_any, search, by_time)
        if not found.equal:
            return Proof(False, witnesses=(found.witness,) if found.witness else ())
        # A recursion is proved by showing that its meaning satisfies it, so it may use itself. No other circle will do.
        needed = found.lemmas - ({id} & self._open)
        if needed & self._open:
            return Proof(False)
        lemmas = [self.prove(other, FORMULAS[other].expression) for other in sorted(needed)]
        return Proof(all(lemma.holds for lemma in lemmas), proof.given.union(found.given, *(x.given for x in lemmas)))

    def prove(self, id: str, expression: sp.Expr, assume: sp.Basic = sp.true, search: bool = False) -> Proof:
        """That an expression equals what a formula means. With `search`, a failure comes with witnesses."""
        with _lock:
            steps = [pair for pair in reversed(self.chain(id)) if pair[1].holds]
            if found := next((proof for step, proof in steps if step.expression == expression), None):
                return found
            if expression.has(n.Rest, n.demand_cut, n.horizon):
                return Proof(False)  # only the bounds of the records themselves are taken as given
            witnesses: list[Witness] = []
            # The definition is the plainest statement, and the last step the likeliest to match.
            for step, proof in dict.fromkeys(steps[-1:] + steps):
                attempt = self._follows(id, step, proof, expression, assume, search and len(witnesses) < 2)
                if attempt.holds:
                    return attempt
                witnesses += attempt.witnesses
            return Proof(False, witnesses=tuple(witnesses))

    def branches(self, id: str, expression: sp.Basic, assume: sp.Basic) -> Iterator[Witness]:
        with _lock:
            return iter(list(branch_witnesses(FORMULAS[id], expression, assume)))

    def always(self, statement: sp.Basic) -> bool:
        """That a condition on whole numbers and the parameters holds for all their values."""
        with _lock:
            world = World()
            scope = {s: z3.Int(s.name) for s in statement.free_symbols if s not in VALUES}
            holds = world.exact(statement, scope, ())
            return bool(world.asking(z3.Not(z3.And(holds, *world.obligations))).check() == z3.unsat)
