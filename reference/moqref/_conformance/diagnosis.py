"""Why a check fails: the stages at which it goes wrong, and the known readings that would do that."""

from collections.abc import Sequence

from .._base.documents import Document
from .._base.errors import MoqrefError
from .._base.progress import track
from .._base.shorthand import describe
from .._known_mistakes.catalog import ALL_READINGS, AS_PRINTED, PAPER, Reading, Way
from .._known_mistakes.local_search import local_minima
from .._known_mistakes.predictions import replies
from .._known_mistakes.quantities import TOTAL
from . import wording
from .comparison import Comparison, Tolerance
from .evidence import Evidence, gather, levelled
from .explanations import Explanation, Fit, explain, reconcile
from .findings import Budget, Finding, examine
from .stages import SERVICE, STAGES
from .traits import in_common
from .verdict import Verdict, heaviest

SECONDS = 9
_OPTIMA = 8


def predictions(variant: Way, case: Document) -> list[Document]:
    """Parts of the replies that a wrong reading would give. The corpus's flags are made from them."""
    instance = levelled(case)
    return local_minima(instance) if variant.local_search else replies(variant, instance, case["expected"])


def _has_other_levels(case: Evidence) -> bool:
    """At other levels than the best, every value is off, and none says anything about a stage."""
    levels = [q for q in case.entries if q.endswith(("base_stock", "order_up_to"))]
    return case.case["task"] == "optimize" and (
        "warehouse.base_stock" not in levels or any(q in case.off for q in levels)
    )


def _stops_locally(case: Evidence) -> bool:
    try:
        minima = local_minima(case.instance)
    except MoqrefError:
        return False
    for minimum in minima:
        comparison = Comparison(case.loosened(TOTAL), "optimize", closed=False)
        comparison.walk(case.reply, minimum)
        if not comparison.faults and (TOTAL in case.off or "warehouse.base_stock" in case.off):
            return True
    return False


def _explain_optima(failing: Sequence[Evidence]) -> Explanation:
    examined = list(failing[:_OPTIMA])
    hits = [case for case in examined if _stops_locally(case)]
    (reading,) = (reading for reading in ALL_READINGS if reading.task == "optimize")
    # One level can be a local minimum by chance. A second, or that minimum's cost, cannot.
    is_telling = len(hits) > 1 or any(TOTAL in case.off for case in hits)
    fit = Fit({(reading,): reading.variants[0]}, frozenset(case.id for case in hits))
    return Explanation(examined, [fit] * is_telling)


def _readings(explanations: dict[str, Explanation], examined: Sequence[str]) -> list[Document]:
    """A reading explains an examined case unless the stage that it was found at is wrong there in another way."""
    counts: dict[Reading, int] = {}
    ways: list[Way] = []
    for explanation in explanations.values():
        hits: dict[Reading, frozenset[str]] = {}
        for fit in explanation.fits:
            ways += fit.options.values()
            for reading in (reading for mistakes in fit.options for reading in mistakes):
                hits[reading] = hits.get(reading, frozenset()) | fit.hits
        for reading, ids in hits.items():
            counts[reading] = max(counts.get(reading, 0), len(examined) - len(explanation.examined) + len(ids))
    order = [stage.name for stage in STAGES]
    found = sorted(counts, key=lambda reading: (order.index(reading.stage), ALL_READINGS.index(reading)))
    if {reading.id for reading in found} >= set(PAPER[:3]) and any(len(way.waiting) > 1 for way in ways):
        counts[AS_PRINTED] = min(count for reading, count in counts.items() if reading.id in PAPER[:3])
        found.append(AS_PRINTED)
    return [{"id": r.id, "description": r.description, "explains": counts[r], "stage": r.stage} for r in found]


def _common(finding: Finding, explanation: Explanation) -> str | None:
    """Of the cases that no reading explains: a regime whose sample is explained counts as explained."""
    open_regimes = {case.regime for case in explanation.examined if case.id not in explanation.explained}
    failing = [case for case in finding.wrong if case.regime in open_regimes and case.id not in explanation.explained]
    failing = failing or finding.wrong
    ids = {case.id for case in failing}
    passing = [case for case in (*finding.right, *finding.follows, *finding.wrong) if case.id not in ids]
    clean = [case for case in finding.clean if case.id in ids]
    return in_common(failing, passing, [entry for case in clean for entry in case.faults(finding.stage)])


def _stage(finding: Finding, explanation: Explanation | None) -> Document:
    stage, example = finding.stage, None
    if finding.wrong:
        case = (finding.clean or finding.wrong)[0]
        fault = heaviest(case.faults(stage))
        example = {"id": case.id, "instance": describe(case.case["instance"]), "label": fault.place.label}
        example["fault"] = str(fault.fault)
    named = [reading for fit in (explanation.fits if explanation else ()) for reading in next(iter(fit.options))]
    named.sort(key=lambda reading: reading.stage != stage.name)
    return {
        "stage": stage.name,
        "status": finding.status,
        "reading": named[0].id if named else None,
        "cases": len(finding.right) + finding.off,
        "off": finding.off,
        "example": example,
        "common": _common(finding, explanation) if explanation else None,
        "formula": stage.formula,
        "read": stage.read,
    }


def diagnose(verdicts: Sequence[Verdict], tolerance: Tolerance, seconds: float = SECONDS) -> Document:
    cases, printing = gather(verdicts, tolerance)
    budget = Budget(seconds)
    *findings, service = examine(
        (*STAGES, SERVICE), [case for case in cases if not _has_other_levels(case)], Budget(seconds / 2)
    )
    wrong = [finding for finding in findings if finding.wrong]
    if service.wrong and all(finding.stage.name == "total" for finding in wrong):
        wrong.append(service)
    explanations = {finding.stage.name: explain(finding, budget) for finding in track(wrong, "diagnosis")}
    reconcile(explanations.values())
    # A wrong cost also moves the optimum, so the search is suspected only where the costs are right.
    optima = [case for case in cases if _has_other_levels(case) and case.off]
    if optima and not wrong:
        explanations["total"] = _explain_optima(optima)
        findings[-1].wrong += [case for case in optima if TOTAL in case.off]
    examined = list(dict.fromkeys(case.id for found in explanations.values() for case in found.examined))
    stages = [_stage(f, explanations.get(f.stage.name) if f.wrong else None) for f in findings]
    readings = _readings(explanations, examined)
    sentences = [
        *wording.location(findings),
        *wording.matches(explanations, stages, readings),
        *wording.unread(findings),
        *wording.rounding(verdicts, cases, printing),
        *wording.elsewhere(findings, cases, optima if not wrong else ()),
        *wording.next_values(findings, explanations),
        *["The search for readings was cut short for time."] * budget.ran_out,
    ]
    return {"message": " ".join(sentences), "examined": examined, "readings": readings, "stages": stages}
