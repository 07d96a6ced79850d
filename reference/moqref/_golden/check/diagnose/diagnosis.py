"""Why a check fails: the stages at which it goes wrong, and the known readings that would do that."""

from collections.abc import Sequence
from itertools import starmap

from moqref._golden.check.compare.verdict import Verdict, heaviest
from moqref._input.shorthand import describe
from moqref._mistakes.catalog import ALL_READINGS, AS_PRINTED, WHOLE_PAPER
from moqref._mistakes.position_scheme import uses_printed_times
from moqref._mistakes.quantities import LEVEL, TOTAL
from moqref._mistakes.reading import Reading
from moqref._mistakes.systems import LOCAL_SEARCH, local_minima
from moqref._model.policy import LEVELS
from moqref._results.documents import Document
from moqref._running.progress import track

from . import message
from .answers import Answer
from .locate import Budget, Fit, Located, locate
from .rounding import printings
from .search import explain, reconcile
from .stages import SERVICE, STAGES
from .traits import in_common

SECONDS = 9
_OPTIMA = 8


def _has_other_levels(case: Answer) -> bool:
    """At other levels than the best, every value is off, and none says anything about a stage."""
    levels = [q for q in case.entries if q.endswith(LEVELS)]
    return case.case["task"] == "optimize" and (LEVEL not in levels or any(q in case.off for q in levels))


def _stops_locally(case: Answer) -> bool:
    return bool(case.off.keys() & {TOTAL, LEVEL}) and any(starmap(case.may_be, local_minima(case.instance).items()))


def _beyond_the_scheme(total: Located) -> list[Answer]:
    """The cases that the position scheme does not cover, if they are likely to fail for that reason."""
    explained = {case.regime for case in total.examined if case.id in total.explained}
    failing = [case for case in total.wrong + total.unsure if case.regime not in explained]
    are_all = all(case.obstacle for case in failing)
    return [case for case in failing if case.obstacle and (are_all or case.offers("positions"))]


def _explain_optima(total: Located, failing: Sequence[Answer]) -> None:
    total.examined, total.wrong = list(failing[:_OPTIMA]), [case for case in failing if TOTAL in case.off]
    hits = [case for case in total.examined if _stops_locally(case)]
    # One level can be a local minimum by chance. A second, or that minimum's cost, cannot.
    if len(hits) > 1 or any(TOTAL in case.off for case in hits):
        total.fits = [Fit({(LOCAL_SEARCH,): ()}, frozenset(case.id for case in hits))]


def _readings(searched: Sequence[Located], examined: int) -> dict[Reading, int]:
    """A reading explains an examined case unless the stage that it was found at is wrong there in another way."""
    counts: dict[Reading, int] = {}
    order = [stage.name for stage in STAGES]
    for reading in sorted(ALL_READINGS, key=lambda reading: order.index(reading.stage)):
        for found in searched:
            if hits := {id for fit in found.fits if reading in set().union(*fit.options) for id in fit.hits}:
                counts[reading] = max(counts.get(reading, 0), examined - len(found.examined) + len(hits))
    ways = [way for found in searched for fit in found.fits for way in fit.options.values()]
    if counts.keys() >= set(WHOLE_PAPER) and any(map(uses_printed_times, ways)):
        counts[AS_PRINTED] = min(counts[reading] for reading in WHOLE_PAPER)
    return counts


def _stage(found: Located) -> Document:
    stage, example = found.stage, None
    if found.wrong:
        case = (found.clean or found.wrong)[0]
        fault = heaviest(case.faults(stage))
        example = {"id": case.id, "instance": describe(case.case["instance"]), "label": fault.place.label}
        example["fault"] = str(fault.fault)
    named = [reading for fit in found.fits for reading in next(iter(fit.options))] if found.wrong else []
    return {
        "stage": stage.name,
        "status": found.status,
        "reading": min(named, key=lambda reading: reading.stage != stage.name).id if named else None,
        "cases": len(found.right) + found.off,
        "off": found.off,
        "example": example,
        "common": in_common(found) if found.wrong else None,
        "formula": stage.formula,
        "read": stage.read,
    }


def diagnose(verdicts: Sequence[Verdict], seconds: float = SECONDS) -> Document:
    printing = printings(entry for verdict in verdicts if verdict.walk for entry in verdict.walk.entries)
    cases = sorted((Answer(v.case, v.walk, printing) for v in verdicts if v.walk), key=lambda case: case.size)
    budget, at_our_levels = Budget(seconds), [case for case in cases if not _has_other_levels(case)]
    *stages, service = locate((*STAGES, SERVICE), at_our_levels, Budget(seconds / 2))
    searched = [found for found in stages if found.wrong]
    if service.wrong and not any(found.wrong for found in stages[:-1]):
        searched.append(service)
    for found in track(searched, "diagnosis"):
        explain(found, [*stages, service], budget)
    reconcile(searched)
    # A wrong cost also moves the optimum, so the search is suspected only where the costs are right.
    optima = [] if searched else [case for case in cases if _has_other_levels(case) and case.off]
    if optima:
        searched = stages[-1:]
        _explain_optima(stages[-1], optima)
    beyond = _beyond_the_scheme(total := stages[-1])
    # A reply with positions shows that it follows the scheme, and then there is no more to say of such a case.
    settled = [case for case in beyond if case.offers("positions")]
    total.examined = [case for case in total.examined if case not in settled]
    searched = [found for found in searched if found.examined]
    examined = list(dict.fromkeys(case.id for found in searched for case in found.examined))
    readings = _readings(searched, len(examined))
    sentences = [
        *(message.location(stages) if searched else ()),
        *message.matches(searched, AS_PRINTED in readings),
        *message.scope(beyond),
        *message.unread(stages),
        *message.rounding(cases, printing),
        *message.elsewhere(stages, cases, optima),
        *message.next_values(stages),
    ]
    if budget.ran_out:
        sentences.append("The search for readings was cut short for time.")
    named = [{"id": r.id, "description": r.description, "explains": n, "stage": r.stage} for r, n in readings.items()]
    return {"message": " ".join(sentences), "examined": examined, "readings": named, "stages": [*map(_stage, stages)]}
