"""Judge a claim that is not a formula, such as a proposition: test its inequalities, and try its proof."""

from collections.abc import Sequence
from contextlib import suppress
from functools import cache

from flint import arb

from moqref._engines.arithmetic.precision import NeedsMorePrecision, accuracy, working_precision
from moqref._model.demand import LAWS
from moqref._model.errors import InputError
from moqref._model.instance import Instance

from .entries import Statement
from .laws import POISSON, under
from .outcome import Outcome, Violation
from .proofs.chains import Proof, Prover
from .trial import BITS, TOLERANCE

# About so many of a claim's instances are tested again under each further law of demand, where evaluation is slower.
INSTANCES_PER_OTHER_LAW = 4


class ClaimExaminer:
    """Judges the statements of claims. `examine(statement)` returns the outcome, and works out each only once.

    A claim is an assertion that is not a formula, such as a proposition. Its statement gives the inequalities that it
    asserts, the instances at which to test them, and any proof. The outcome has the counts of confirmed and undecided
    inequalities, and any counterexample or proof that was found.
    """

    def __init__(self, digits: int, prover: Prover) -> None:
        """Prepare to prove claims with `prover`, and to test them precisely enough to print `digits` digits."""
        self.digits = digits
        self.prover = prover
        self.examine = cache(self._examine)

    def laws_that_hold(self, statement: Statement) -> list[str]:
        """Return the names of the laws of demand under which a claim holds, or none unless it holds under Poisson."""
        outcome = self.examine(statement)
        if not outcome.holds:
            return []
        return [law for law in LAWS if law == POISSON or self._holds_under_other_law(law, statement, outcome.proof)]

    def _examine(self, statement: Statement) -> Outcome:
        """Return the outcome of testing a claim on its Poisson instances and, unless that refutes it, of its proof."""
        outcome = self._test_instances(statement, statement.instances())
        if statement.proof and not outcome.violation:
            proof = statement.proof(self.prover)
            if proof.holds:
                outcome.proof = proof
        return outcome

    def _test_instances(self, statement: Statement, instances: Sequence[Instance], tolerance: str = "0") -> Outcome:
        """Test the claim's inequalities at each instance, up to the first that certainly fails, and return the outcome.

        Any other inequality is confirmed if it certainly holds to within `tolerance`, and is otherwise undecided.
        """
        outcome = Outcome()
        if statement.test is None:
            return outcome
        with working_precision(accuracy(self.digits) + BITS):
            for instance in instances:
                for arguments, quantity, value, bound, direction in statement.test(instance):
                    slack = direction * (arb(bound) - value)
                    if slack < 0:
                        outcome.count(instance, arguments, agrees=False)
                        outcome.violation = Violation(instance, arguments, quantity, arb(bound), arb(value))
                        return outcome
                    if slack >= -arb(tolerance):
                        outcome.count(instance, arguments, agrees=True)
                    else:
                        outcome.count(instance, arguments, agrees=None)
        return outcome

    def _holds_under_other_law(self, law: str, statement: Statement, proof: Proof | None) -> bool:
        """Return whether a claim that holds under Poisson demand also holds under the named law.

        A few instances are tested under that law. No inequality may fail or be undecided, and either one must be
        confirmed, or the claim's `proof` must cover every law.
        """
        poisson_instances = statement.instances()
        step = max(len(poisson_instances) // INSTANCES_PER_OTHER_LAW, 1)
        converted = [under(law, instance) for instance in poisson_instances[::step]]
        awkward = [instance for instance in statement.awkward() if instance.warehouse.demand.name == law]
        outcomes = []
        for instance in awkward + converted:
            # Skip an instance whose chain has several closed classes at some level, or that has an exact tie.
            with suppress(InputError, NeedsMorePrecision):
                # Under a table the two sides can be equal, which balls can show only to a tolerance.
                outcomes.append(self._test_instances(statement, [instance], TOLERANCE))
        if any(outcome.violation or outcome.undecided for outcome in outcomes):
            return False
        is_proved = proof is not None and proof.laws == "any"
        return is_proved or any(outcome.confirmed for outcome in outcomes)
