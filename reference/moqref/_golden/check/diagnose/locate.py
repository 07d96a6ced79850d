"""Which stages of a program are right, which are wrong, and which are off only because an earlier one is."""

import time
from collections.abc import Sequence
from dataclasses import dataclass, field

from moqref._golden.check.compare.places import are_numbers
from moqref._mistakes.quantities import RETAILER_COSTS
from moqref._mistakes.reading import Reading, Variant

from .answers import Answer
from .stages import Stage
from .trial import Trial

Mistakes = tuple[Reading, ...]  # readings that one program makes together
_EXTRA_CLOCK_SECONDS = 5  # how much longer than its budget a user on a busy machine may have to wait


class Budget:
    """A limit on the time that a diagnosis may take.

    It counts processor time, so that a busy machine gives the same diagnosis. A limit on the clock's time, a few
    seconds longer, applies as well. Work goes from small cases and single mistakes up, so what is left matters least.
    """

    def __init__(self, seconds: float) -> None:
        """Start a budget of so many `seconds` from now."""
        self._processor_deadline = time.process_time() + seconds
        self._clock_deadline = time.monotonic() + seconds + _EXTRA_CLOCK_SECONDS
        self.ran_out = False

    def is_spent(self) -> bool:
        """Return whether the time is up, and record the answer in `ran_out`."""
        self.ran_out = time.process_time() > self._processor_deadline or time.monotonic() > self._clock_deadline
        return self.ran_out


@dataclass
class Fit:
    """An explanation, by known mistakes, of a tested program's wrong values in the test cases `case_ids`.

    Each key of `alternatives` is a combination of mistakes that gives those values. It maps to the variant that does,
    which is one concrete way to make those mistakes. The program's results do not tell the alternatives apart.
    """

    alternatives: dict[Mistakes, Variant]
    case_ids: frozenset[str]

    @property
    def first_alternative(self) -> Mistakes:
        """Return the first of the combinations of mistakes that fit, in the order in which they were tried."""
        return next(iter(self.alternatives))

    @property
    def readings(self) -> set[Reading]:
        """Return every known mistake that is part of some alternative."""
        return {reading for mistakes in self.alternatives for reading in mistakes}


@dataclass
class StageResult:
    """A tested program's answers to the test cases, sorted by how one `stage` of its computation fares in each.

    A stage is a step such as the transition matrix, and a fault is a value that fails the check.

    - `right`: its values pass.
    - `follows`: they fail, but are what the right formula gives from the reply's wrong earlier values.
    - `wrong`: they fail through a mistake at this stage.
    - `unsure`: they fail, and it cannot be told whether an earlier stage is the cause.
    - `without_table`: the reply has values, but the case has no table to compare them with.

    The search for known mistakes then sets `examined`, the wrong answers that it tried, and the `fits` that it found.
    """

    stage: Stage
    right: list[Answer] = field(default_factory=list)
    follows: list[Answer] = field(default_factory=list)
    wrong: list[Answer] = field(default_factory=list)
    unsure: list[Answer] = field(default_factory=list)
    without_table: list[Answer] = field(default_factory=list)
    examined: list[Answer] = field(default_factory=list)
    fits: list[Fit] = field(default_factory=list)

    @property
    def explained_ids(self) -> frozenset[str]:
        """Return the ids of the cases whose wrong values some fit of known mistakes explains."""
        return frozenset().union(*(fit.case_ids for fit in self.fits))

    @property
    def failing_count(self) -> int:
        """Return the number of cases in which the stage's values fail, whichever stage is the cause."""
        return len(self.follows) + len(self.wrong) + len(self.unsure)

    @property
    def status(self) -> str:
        """Return the first of these that applies to some case: "wrong", "follows", "right" and "no-table".

        "follows" covers the unsure cases too. If none applies, no reply has the stage, and the result is "not-given".
        """
        if self.wrong:
            return "wrong"
        if self.failing_count:
            return "follows"
        if self.right:
            return "right"
        return "no-table" if self.without_table else "not-given"

    @property
    def wrong_with_numbers(self) -> list[Answer]:
        """Return the wrong answers whose faults here are all numbers, and not blanks or lists of the wrong length."""
        return [answer for answer in self.wrong if are_numbers(answer.faults(self.stage))]

    @property
    def wrong_with_right_inputs(self) -> list[Answer]:
        """Return the wrong answers that have no fault at any of the earlier stages that this one depends on."""
        return [answer for answer in self.wrong if not any(map(answer.faults, self.stage.inputs))]


def _has_wrong_retailer_cost_above_zero(answer: Answer) -> bool:
    """Return whether a tested program's `answer` to a test case has a wrong retailer cost Pi_i at some position > 0."""
    faults = answer.faults_by_quantity.get(RETAILER_COSTS, ())
    return any(entry.place.at and entry.place.at[0] > 0 for entry in faults)


def _group_for(result: StageResult, answer: Answer, failing_stages: set[str], budget: Budget) -> list[Answer]:
    """Return the list of `result` in which `answer`, a tested program's reply to one test case, belongs.

    `result` is for one stage of the computation, such as the transition matrix. The list is `right` if the stage's
    values pass, `follows` if they fail only through wrong earlier values, `wrong` if the mistake is in this stage, and
    `unsure` if that cannot be told.

    `failing_stages` names the stages that fail in any case. Once the time `budget` is spent, an answer is unsure if it
    could only be judged by recomputing the stage from its earlier values.
    """
    stage = result.stage
    faults = answer.faults(stage)
    if not faults:
        return result.right
    if RETAILER_COSTS in stage.quantities and _has_wrong_retailer_cost_above_zero(answer):
        return result.wrong  # above zero, Pi_i depends on no earlier stage

    earlier_faults = [entry for earlier in stage.inputs for entry in answer.faults(earlier)]
    # An earlier stage that fails in other cases may fail here too, without being reported.
    may_have_hidden_cause = any(
        earlier.name in failing_stages and not answer.gives(earlier) for earlier in stage.inputs
    )
    if not earlier_faults:
        return result.unsure if may_have_hidden_cause else result.wrong
    if not are_numbers(earlier_faults) or budget.is_spent():
        return result.unsure

    trial = Trial(answer, stage)
    if trial.fits():
        return result.follows
    if may_have_hidden_cause:
        return result.unsure
    if not are_numbers(faults) or trial.has_prediction():
        return result.wrong
    return result.unsure


def locate(stages: Sequence[Stage], answers: Sequence[Answer], budget: Budget) -> list[StageResult]:
    """Return, for each stage, the `answers` sorted by whether it is right, wrong, or off because of an earlier stage.

    A stage is one step of computing the cost, such as the transition matrix, and an answer is a tested program's reply
    to one test case. All the stages of one answer are judged before the next answer, so that every stage has its share
    of the time `budget`.
    """
    results = [StageResult(stage) for stage in stages]
    failing_stages = {stage.name for stage in stages if any(answer.faults(stage) for answer in answers)}
    for answer in answers:
        for result in results:
            stage = result.stage
            if answer.gives(stage):
                _group_for(result, answer, failing_stages, budget).append(answer)
            elif not answer.case_has(stage.table) and any(map(answer.reply_has, stage.quantities)):
                result.without_table.append(answer)
    return results
