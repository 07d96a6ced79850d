"""Which stages are right, which are wrong, and which only follow from an earlier one."""

import time
from collections.abc import Sequence
from dataclasses import dataclass, field

from .._known_mistakes.catalog import RIGHT
from .._known_mistakes.quantities import SHOP
from .evidence import Evidence, Trial
from .stages import Stage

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
class Finding:
    """The cases that give a stage, by how it fares. In the `unsure` ones, an earlier value cannot be had."""

    stage: Stage
    right: list[Evidence] = field(default_factory=list)
    follows: list[Evidence] = field(default_factory=list)
    wrong: list[Evidence] = field(default_factory=list)
    unsure: list[Evidence] = field(default_factory=list)

    @property
    def off(self) -> int:
        return len(self.follows) + len(self.wrong) + len(self.unsure)

    @property
    def status(self) -> str:
        return "wrong" if self.wrong else "follows" if self.off else "right" if self.right else "not-given"

    @property
    def readable(self) -> list[Evidence]:
        """The wrong cases whose faults are numbers, and not blanks or lists of the wrong length."""
        return [case for case in self.wrong if all(entry.given is not None for entry in case.faults(self.stage))]

    @property
    def clean(self) -> list[Evidence]:
        """The wrong cases in which every earlier value is right."""
        return [case for case in self.wrong if not any(map(case.faults, case.inputs(self.stage)))]


def _judge(finding: Finding, case: Evidence, suspects: set[str], budget: Budget) -> list[Evidence]:
    stage = finding.stage
    if not case.faults(stage):
        return finding.right
    if any(entry.place.at[:1] > (0,) for entry in case.off.get(SHOP, ()) if SHOP in stage.quantities):
        return finding.wrong  # above zero, Pi rests on no earlier stage
    earlier = [entry for before in case.inputs(stage) for entry in case.faults(before)]
    # A stage that is off elsewhere may be off here too, unseen.
    unseen = any(before.name in suspects and not case.gives(before) for before in case.inputs(stage))
    if not earlier:
        return finding.unsure if unseen else finding.wrong
    if any(entry.given is None for entry in earlier) or budget.is_spent():
        return finding.unsure
    trial = Trial(case, stage)
    if trial.fits(RIGHT):
        return finding.follows
    is_unread = any(entry.given is None for entry in case.faults(stage))
    return finding.wrong if not unseen and (is_unread or trial.has_prediction(RIGHT)) else finding.unsure


def examine(stages: Sequence[Stage], cases: Sequence[Evidence], budget: Budget) -> list[Finding]:
    """Case by case, the smallest first, so that every stage has its share of the budget."""
    findings = [Finding(stage) for stage in stages]
    suspects = {stage.name for stage in stages if any(case.faults(stage) for case in cases)}
    for case in cases:
        for finding in findings:
            if case.gives(finding.stage):
                _judge(finding, case, suspects, budget).append(case)
    return findings
