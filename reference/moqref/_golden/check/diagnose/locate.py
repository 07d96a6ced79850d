"""Which stages are right, which are wrong, and which only follow from an earlier one."""

import time
from collections.abc import Sequence
from dataclasses import dataclass, field

from moqref._golden.check.compare.places import are_numbers
from moqref._golden.check.compare.quantities import has
from moqref._mistakes.quantities import RETAILER_COSTS
from moqref._mistakes.reading import Reading, Way

from .answers import Answer, Trial
from .stages import Stage

Mistakes = tuple[Reading, ...]
_LEEWAY = 5  # seconds


class Budget:
    """Processor time, so that a busy machine gives the same diagnosis, unless it is very busy.

    Work goes from small cases and single mistakes up, so what is left undone matters least.
    """

    def __init__(self, seconds: float) -> None:
        self._end, self._latest = time.process_time() + seconds, time.monotonic() + seconds + _LEEWAY
        self.ran_out = False

    def is_spent(self) -> bool:
        self.ran_out = time.process_time() > self._end or time.monotonic() > self._latest
        return self.ran_out


@dataclass
class Fit:
    """Each of the `options` gives the values of the cases `hits`. The replies do not tell the options apart."""

    options: dict[Mistakes, Way]
    hits: frozenset[str]


@dataclass
class Located:
    """The cases that give a stage, by how it fares. In the `unsure` ones, an earlier value cannot be had. The
    `untabled` ones have nothing to compare it with.

    The search for readings adds the wrong cases that it `examined`, and what `fits` them.
    """

    stage: Stage
    right: list[Answer] = field(default_factory=list)
    follows: list[Answer] = field(default_factory=list)
    wrong: list[Answer] = field(default_factory=list)
    unsure: list[Answer] = field(default_factory=list)
    untabled: list[Answer] = field(default_factory=list)
    examined: list[Answer] = field(default_factory=list)
    fits: list[Fit] = field(default_factory=list)

    @property
    def explained(self) -> frozenset[str]:
        return frozenset().union(*(fit.hits for fit in self.fits))

    @property
    def off(self) -> int:
        return len(self.follows) + len(self.wrong) + len(self.unsure)

    @property
    def status(self) -> str:
        if self.off or self.right:
            return "wrong" if self.wrong else "follows" if self.off else "right"
        return "no-table" if self.untabled else "not-given"

    @property
    def readable(self) -> list[Answer]:
        return [case for case in self.wrong if are_numbers(case.faults(self.stage))]

    @property
    def clean(self) -> list[Answer]:
        """The wrong cases in which every earlier value is right."""
        return [case for case in self.wrong if not any(map(case.faults, self.stage.inputs))]


def _judge(found: Located, case: Answer, suspects: set[str], budget: Budget) -> list[Answer]:
    stage = found.stage
    if not case.faults(stage):
        return found.right
    if any(
        entry.place.at[:1] > (0,) for entry in case.off.get(RETAILER_COSTS, ()) if RETAILER_COSTS in stage.quantities
    ):
        return found.wrong  # above zero, Pi rests on no earlier stage
    earlier = [entry for before in stage.inputs for entry in case.faults(before)]
    # A stage that is off elsewhere may be off here too, unseen.
    unseen = any(before.name in suspects and not case.gives(before) for before in stage.inputs)
    if not earlier:
        return found.unsure if unseen else found.wrong
    if not are_numbers(earlier) or budget.is_spent():
        return found.unsure
    trial = Trial(case, stage)
    if trial.fits():
        return found.follows
    is_unread = not are_numbers(case.faults(stage))
    return found.wrong if not unseen and (is_unread or trial.has_prediction()) else found.unsure


def locate(stages: Sequence[Stage], cases: Sequence[Answer], budget: Budget) -> list[Located]:
    """Case by case, the smallest first, so that every stage has its share of the budget."""
    located = [Located(stage) for stage in stages]
    suspects = {stage.name for stage in stages if any(case.faults(stage) for case in cases)}
    for case in cases:
        for found in located:
            if case.gives(found.stage):
                _judge(found, case, suspects, budget).append(case)
            elif not has(case.case["expected"], found.stage.table) and any(map(case.offers, found.stage.quantities)):
                found.untabled.append(case)
    return located
