"""Asking Z3 whether two formulas are equal for all parameters and, if that is not shown, where they may differ."""

from dataclasses import dataclass, field, replace
from itertools import islice

import sympy as sp
import z3

from moqref_derivations.machinery.record import Formula
from moqref_derivations.machinery.steps import Proposition, Step

from .congruence import Goal
from .expander import Expander, StepsOf
from .pathwise import MOST_ATTEMPTS, pathwise_sums
from .solver import z3_turn
from .terms import Term
from .translator import Translator
from .witness import Witness, smallest_witness
from .world import Expressions, Unsupported


@dataclass
class Answer:
    """The result of comparing two formulas.

    `holds` is True only if Z3 found the opposite unsatisfiable. An answer of "unknown" leaves it False. If it holds,
    it rests on the facts that are `given`, and on the `lemmas`: pairs of a formula's id and the place of a step in its
    derivation, which are still to be proved. If not, `witness` may be a point at which the two formulas could differ.
    """

    holds: bool = False
    given: set[str] = field(default_factory=set)
    lemmas: set[tuple[str, int]] = field(default_factory=set)
    witness: Witness | None = None


@z3_turn()
def compare(
    steps_of: StepsOf,
    claim: Formula | Proposition,
    goal: Goal,
    step: Step,
    assume: sp.Basic = sp.true,
    in_derivation: bool = False,
    find_witness: bool = False,
) -> Answer:
    """Try to prove with Z3 that a goal's two sides have values and are equal (or in order), and return the answer.

    The goal is in the arguments of `claim`, and must hold in the claim's whole domain wherever `assume` does. The hints
    of `step` say how to read quantities, and `steps_of` gives a formula's derivation from its id. With `find_witness`,
    a failure comes with an instance at which to look for a counterexample, if Z3 finds one.

    `in_derivation` says that the step belongs to the claim's derivation. It may then use the claim by induction, and
    its infinite sums are taken to converge.
    """
    translator = Translator(claim.each_retailer)
    arguments = {symbol: z3.Int(symbol.name) for symbol in claim.ranges}
    scope = arguments | {symbol: z3.Int(symbol.name) for symbol in goal.indices}
    # Comparing term by term is sound if all infinite sums, but at most one, are known to converge. That one then does
    # too.
    may_compare_by_time = in_derivation or _count_infinite_sums(step.expression) <= 1
    failure = Answer()
    try:
        translator.facts.append(translator.domain(claim, scope))
        if assume is not sp.true:
            translator.facts.append(translator.translate(assume, scope, ()))
            if translator.solver_for(z3.BoolVal(True)).check() != z3.sat:
                return failure  # Anything would hold on an empty range.
        conditions: Expressions = ()
        for condition in goal.conditions:
            conditions += (translator.translate(condition, scope, conditions),)

        # Write the left side minus the right side as a sum of terms.
        being_derived = (claim.id, tuple(arguments.values())) if in_derivation else None
        expander = Expander(translator, step, steps_of, being_derived)
        terms = expander.expand(goal.left, scope, conditions)
        terms += [replace(term, factor=-term.factor) for term in expander.expand(goal.right, scope, conditions)]
        if goal.at_most and any(term.divisors for term in terms):
            raise Unsupported("an inequality has a divisor")
        terms = _clear_divisor(terms, expander, conditions)

        # Show that both sides have a value everywhere.
        is_undefined = z3.Not(z3.And(*translator.obligations))
        if translator.obligations and translator.solver_for(is_undefined).check() != z3.unsat:
            return Answer(witness=smallest_witness(translator, is_undefined, arguments) if find_witness else None)

        # Show that the goal fails on no path of demand.
        for difference in islice(pathwise_sums(terms, step.over, may_compare_by_time), MOST_ATTEMPTS):
            goal_fails = z3.And(*conditions, difference > 0 if goal.at_most else difference != 0)
            if translator.solver_for(goal_fails).check() == z3.unsat:
                return Answer(True, expander.given, expander.lemmas)
            if find_witness and not failure.witness:
                failure.witness = smallest_witness(translator, goal_fails, arguments)
    except (Unsupported, z3.Z3Exception):
        pass
    return failure


def _count_infinite_sums(expression: sp.Expr) -> int:
    """Return how many indices of the distinct sums in an expression have an infinite limit."""
    return sum(limits.has(sp.oo, -sp.oo) for series in expression.atoms(sp.Sum) for limits in series.limits)


def _clear_divisor(terms: list[Term], expander: Expander, conditions: Expressions) -> list[Term]:
    """Multiply a sum of terms through by its one divisor, and return the new terms, which have no divisor.

    For example, a/d + b becomes a + b d. The new sum is zero only if the old one is, as the divisor must be positive
    under the `conditions`, which is added to what Z3 has to prove. Raise Unsupported if the divisors differ, or if a
    term has two.
    """
    divided_terms = [term for term in terms if term.divisors]
    undivided_terms = [term for term in terms if not term.divisors]
    if not divided_terms:
        return terms
    divisors = [divisor for term in divided_terms for divisor in term.divisors]
    common = divisors[0]
    if len(divisors) > len(divided_terms) or any(divisor.key != common.key for divisor in divisors):
        raise Unsupported("there are several divisors")
    expander.translator.require(conditions, common.is_positive)
    cleared = [replace(term, divisors=()) for term in divided_terms]
    # The other terms are multiplied by the divisor, but only in the cases in which some term is divided by it.
    is_divided = z3.Or(*(z3.And(*divisor.cases) for divisor in divisors))
    for term in undivided_terms:
        cleared.append(replace(term, guards=(*term.guards, z3.Not(is_divided))))
        if expander.may_hold(*conditions, is_divided, *term.guards):
            where_divided = replace(term, guards=(*term.guards, is_divided))
            cleared += [where_divided * part for part in expander.expand(common.quantity, common.scope, conditions)]
    return cleared
