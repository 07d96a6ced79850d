"""Why a check fails: the stages at which the program goes wrong, and the known readings that would do that."""

from collections.abc import Sequence

from moqref._golden.check.compare.verdict import Verdict, largest_fault
from moqref._input.shorthand import describe
from moqref._mistakes.catalog import ALL_READINGS, AS_PRINTED, AS_PRINTED_PARTS
from moqref._mistakes.literal_copies import uses_printed_times
from moqref._mistakes.quantities import LEVEL, TOTAL
from moqref._mistakes.reading import Reading
from moqref._mistakes.systems import LOCAL_SEARCH, local_minima
from moqref._model.policy import LEVELS
from moqref._results.documents import Document
from moqref._running.progress import track

from . import message
from .answers import Answer
from .locate import Budget, Fit, StageResult, locate
from .reconcile import reconcile
from .rounding import printed_precisions
from .search import explain
from .stages import SERVICE, STAGES
from .traits import describe_failures

SECONDS = 9  # of processor time: a longer search tries more combinations of mistakes, but keeps the user waiting
_MOST_OPTIMA_EXAMINED = 8  # each takes an optimisation at every level S_0


def _lacks_best_levels(answer: Answer) -> bool:
    """Return whether a test case asks for the best levels, and a program's reply has a wrong level or gives no S_0.

    `answer` holds both. The reply's other values may then belong to other levels than the expected ones, so they say
    nothing about which step of computing the cost is wrong.
    """
    if answer.case["task"] != "optimize":
        return False
    levels = [quantity for quantity in answer.entries if quantity.endswith(LEVELS)]
    return LEVEL not in levels or any(quantity in answer.faults_by_quantity for quantity in levels)


def _stops_at_local_minimum(answer: Answer) -> bool:
    """Return whether the reply's S_0 or total cost is wrong, but both agree with a local minimum of the cost in S_0.

    `answer` holds a tested program's reply to a test case that asks for the best levels.
    """
    if TOTAL not in answer.faults_by_quantity and LEVEL not in answer.faults_by_quantity:
        return False
    return any(answer.agrees_with(level, cost) for level, cost in local_minima(answer.instance).items())


def _explain_optima(total: StageResult, failed_optima: Sequence[Answer]) -> None:
    """Record in `total` whether a tested program misses the best levels because it stops at a local minimum in S_0.

    `failed_optima` are its failing replies to test cases that ask for those levels, and `total` holds the findings on
    the total cost. This sets its `examined` and `wrong` cases. It sets its `fits`, the explanations, if two replies
    stop at a local minimum, or if one does and has that minimum's wrong cost.
    """
    total.examined = list(failed_optima[:_MOST_OPTIMA_EXAMINED])
    total.wrong = [answer for answer in failed_optima if TOTAL in answer.faults_by_quantity]
    at_local_minima = [answer for answer in total.examined if _stops_at_local_minimum(answer)]
    # One level can be a local minimum by chance. A second, or that minimum's cost, cannot.
    if len(at_local_minima) > 1 or any(TOTAL in answer.faults_by_quantity for answer in at_local_minima):
        total.fits = [Fit({(LOCAL_SEARCH,): ()}, frozenset(answer.id for answer in at_local_minima))]


def _failures_outside_position_scheme(total: StageResult) -> list[Answer]:
    """Return the answers whose total cost is likely to fail because the position scheme does not cover their case.

    An answer is a tested program's reply to one test case, and `total` holds the findings on the total cost. The scheme
    is the paper's way to the cost, and does not cover S_i < 0, for example. Only failures count that no known mistake
    explains in a similar case. If the scheme covers none of them, they are all returned. Otherwise only those are that
    it does not cover, and whose reply has a table of positions anyway.
    """
    explained_regimes = {answer.regime for answer in total.examined if answer.id in total.explained_ids}
    unexplained = [answer for answer in total.wrong + total.unsure if answer.regime not in explained_regimes]
    if all(answer.obstacle for answer in unexplained):
        return unexplained
    return [answer for answer in unexplained if answer.obstacle and answer.reply_has("positions")]


def _count_explained_cases(searched: Sequence[StageResult], examined_count: int) -> dict[Reading, int]:
    """Return each known mistake that fits some `searched` stage, with the number of examined cases that it explains.

    A stage is one step of a tested program's computation, such as the transition matrix, and a mistake fits it if it
    gives the program's wrong values there. `examined_count` is the number of failing test cases examined at all stages
    together. A mistake explains each of them, except those that were examined at the stage where it fits, and are wrong
    there in another way. The mistakes are in the order of their stages, followed by "the whole paper as printed" if
    they amount to that.
    """
    counts: dict[Reading, int] = {}
    stage_names = [stage.name for stage in STAGES]
    for reading in sorted(ALL_READINGS, key=lambda reading: stage_names.index(reading.stage)):
        for result in searched:
            fitted_ids = {id for fit in result.fits if reading in fit.readings for id in fit.case_ids}
            if fitted_ids:
                not_fitted_count = len(result.examined) - len(fitted_ids)
                counts[reading] = max(counts.get(reading, 0), examined_count - not_fitted_count)
    variants = [variant for result in searched for fit in result.fits for variant in fit.alternatives.values()]
    if counts.keys() >= set(AS_PRINTED_PARTS) and any(map(uses_printed_times, variants)):
        counts[AS_PRINTED] = min(counts[reading] for reading in AS_PRINTED_PARTS)
    return counts


def _example_fault(result: StageResult) -> Document:
    """Return the case id, instance, label and fault text of one example of a wrong stage.

    A stage is one step of a tested program's computation, such as the transition matrix. The label names a value, and
    the fault text is like "is 3, but should be 4". The example is the largest error, weighted by the probability of its
    position, in the smallest wrong case. A case whose earlier stages are all right is preferred.
    """
    answer = (result.wrong_with_right_inputs or result.wrong)[0]
    entry = largest_fault(answer.faults(result.stage))
    return {
        "id": answer.id,
        "instance": describe(answer.case["instance"]),
        "label": entry.place.label,
        "fault": str(entry.fault),
    }


def _main_reading_id(result: StageResult) -> str | None:
    """Return the id of one known mistake that fits a stage, preferring one that starts there, or None if none fits.

    A stage is one step of a tested program's computation, such as the transition matrix. A mistake fits it if it gives
    the program's wrong values there.
    """
    readings = [reading for fit in result.fits for reading in fit.first_alternative]
    for reading in readings:
        if reading.stage == result.stage.name:
            return reading.id
    return readings[0].id if readings else None


def _stage_document(result: StageResult) -> Document:
    """Return a stage's entry in the diagnosis: its status, counts and formula, and for a wrong stage the evidence.

    A stage is one step of a tested program's computation, such as the transition matrix. The entry is a dict for JSON.
    The evidence is a known mistake that fits, an example of a wrong value, and what the failing test cases share.
    """
    stage = result.stage
    return {
        "stage": stage.name,
        "status": result.status,
        "reading": _main_reading_id(result) if result.wrong else None,
        "cases": len(result.right) + result.failing_count,
        "off": result.failing_count,
        "example": _example_fault(result) if result.wrong else None,
        "common": describe_failures(result) if result.wrong else None,
        "formula": stage.formula,
        "read": stage.derive_command,
    }


def _explain_wrong_stages(results: Sequence[StageResult], service: StageResult, budget: Budget) -> list[StageResult]:
    """Search for the known mistakes that fit each wrong stage, and store them in the stage's result.

    A stage is one step of a tested program's computation, such as the transition matrix. A mistake fits it if it gives
    the program's wrong values there. `budget` limits the time. `service` is the result for the measures of stock and
    service. It is searched too if it is wrong, unless a stage before the total cost is wrong. Return every result that
    was searched, whether or not a mistake fits it.
    """
    searched = [result for result in results if result.wrong]
    if service.wrong and not any(result.wrong for result in results[:-1]):
        searched.append(service)
    for result in track(searched, "diagnosis"):
        explain(result, [*results, service], budget)
    reconcile(searched)
    return searched


def diagnose(verdicts: Sequence[Verdict], seconds: float = SECONDS) -> Document:
    """Find out why a tested program's values are wrong, within about so many `seconds`, and return the diagnosis.

    Each of the `verdicts` compares its results with one test case. The diagnosis has a `message` in prose, the ids of
    the failing cases that were `examined`, the known mistakes (`readings`) that would give their values, and how each
    of the `stages` of computing the total cost fares, such as the transition matrix.
    """
    precisions = printed_precisions(entry for verdict in verdicts if verdict.walk for entry in verdict.walk.entries)
    answers = [Answer(verdict.case, verdict.walk, precisions) for verdict in verdicts if verdict.walk]
    answers.sort(key=lambda answer: answer.size)

    # Locating the wrong stages may take half the time. The search for readings has whatever is left.
    budget = Budget(seconds)
    at_expected_levels = [answer for answer in answers if not _lacks_best_levels(answer)]
    *results, service = locate((*STAGES, SERVICE), at_expected_levels, Budget(seconds / 2))
    total = results[-1]
    searched = _explain_wrong_stages(results, service, budget)

    # A wrong cost also moves the optimum, so the search for the best levels is suspected only if the costs are right.
    failed_optima = []
    if not searched:
        failed_optima = [answer for answer in answers if _lacks_best_levels(answer) and answer.faults_by_quantity]
    if failed_optima:
        _explain_optima(total, failed_optima)
        searched = [total]

    outside_scheme = _failures_outside_position_scheme(total)
    # A reply with positions shows that it follows the scheme, and then there is no more to say of such a case.
    settled = [answer for answer in outside_scheme if answer.reply_has("positions")]
    total.examined = [answer for answer in total.examined if answer not in settled]
    searched = [result for result in searched if result.examined]

    examined_ids = list(dict.fromkeys(answer.id for result in searched for answer in result.examined))
    explained_counts = _count_explained_cases(searched, len(examined_ids))
    sentences = [
        *(message.where_it_goes_wrong(results) if searched else ()),
        *message.matching_readings(searched, AS_PRINTED in explained_counts),
        *message.outside_position_scheme(outside_scheme),
        *message.unreadable_values(results),
        *message.rounding_advice(answers, precisions),
        *message.faults_outside_stages(results, answers, failed_optima),
        *message.what_to_report_next(results),
    ]
    if budget.ran_out:
        sentences.append("The search for readings was cut short for time.")
    return {
        "message": " ".join(sentences),
        "examined": examined_ids,
        "readings": [
            {"id": reading.id, "description": reading.description, "explains": count, "stage": reading.stage}
            for reading, count in explained_counts.items()
        ],
        "stages": [_stage_document(result) for result in results],
    }
