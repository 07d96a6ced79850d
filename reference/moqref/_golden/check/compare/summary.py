"""What the verdicts of a run come to: how much was compared and how much was not, and what deserves a warning."""

from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from decimal import Decimal
from itertools import combinations

from moqref._model.measures import MEASURES
from moqref._results.documents import Document

from .quantities import has, is_result, quantities
from .values import rounding
from .verdict import Verdict

_MANY_UNSUPPORTED = 0.25  # of the cases
_ONE = 1 + Decimal("1e-14")  # a sum of floats may well pass one by less
_PROBABILITY_MEASURES = tuple(measure.name for measure in MEASURES if measure.is_probability)
_AT_MOST_ONE = (*_PROBABILITY_MEASURES, "probability", "probabilities", "stationary", "matrix", "rest")


def coverage(verdicts: Sequence[Verdict]) -> list[Document]:
    compared = Counter(q for v in verdicts if v.walk for q in {entry.place.quantity for entry in v.walk.compared})
    cases = [verdict.case for verdict in verdicts if verdict.status != "unsupported"]
    counts = {q: sum(is_result(q, c["task"]) and has(c["expected"], q) for c in cases) for q in quantities()}
    return [{"quantity": q, "compared": compared[q], "cases": cases} for q, cases in counts.items() if cases]


def unsupported_kinds(verdicts: Sequence[Verdict]) -> dict[str, int]:
    """By kinds, of one flag or else two, that have no supported case. What is left of them goes by its id."""

    def kinds(verdict: Verdict) -> list[tuple[str, ...]]:
        flags = [flag for flag in verdict.case["flags"] if not flag.startswith("hunts-")]
        return [*combinations(flags, 1), *combinations(flags, 2)]

    left = [verdict for verdict in verdicts if verdict.status == "unsupported"]
    supported = {kind for verdict in verdicts if left and verdict.status != "unsupported" for kind in kinds(verdict)}
    found = {}
    while counts := Counter(kind for verdict in left for kind in kinds(verdict) if kind not in supported):
        kind = max(counts, key=lambda kind: (-len(kind), counts[kind]))
        found[" and ".join(kind)], left = counts[kind], [verdict for verdict in left if kind not in kinds(verdict)]
    return found | {verdict.case["id"]: 1 for verdict in left}


def not_compared(verdicts: Sequence[Verdict], unread: Mapping[str, int] | None = None) -> list[Document]:
    """`unread` counts what a file holds beside its replies."""
    counts = sum((verdict.passed_over for verdict in verdicts), Counter[tuple[str, str]]())
    counts += Counter({(part, "they are part of no reply"): count for part, count in (unread or {}).items()})
    return [{"quantity": q or "reply", "values": count, "reason": reason} for (q, reason), count in counts.items()]


def is_vacuous(verdicts: Sequence[Verdict]) -> bool:
    """Whether no value was compared. Refusals are enough only where every case asks for one."""
    if any(verdict.walk and verdict.walk.compared for verdict in verdicts):
        return False
    return not (any(v.status == "passed" for v in verdicts) and all("error" in v.case["expected"] for v in verdicts))


def _impossible(verdicts: Sequence[Verdict]) -> Iterator[str]:
    """Values that pass, though no system has them."""
    entries = [(v.case["id"], e) for v in verdicts if v.walk for e in v.walk.entries if e.given and not e.fault]
    found: dict[str, list[str]] = {"negative": [], "above 1": []}
    for id, entry in entries:
        quantity, value = entry.place.quantity, entry.given or 0
        is_signed = not is_result(quantity, "evaluate")
        if not is_signed and (value < 0 or (value > _ONE and quantity.endswith(_AT_MOST_ONE))):
            found["negative" if value < 0 else "above 1"].append(f"{id}: {entry.place.label} is {value:.17g}")
    for kind, places in found.items():
        if places:
            more = f", and so are {len(places) - 1} more" if places[1:] else ""
            yield f"{places[0]}, which passes, but is {kind}{more}"


def warnings(verdicts: Sequence[Verdict], known: Collection[str]) -> Iterator[str]:
    """`known` are the ids that may fail or be unsupported."""
    # The tolerance of a walk has the case's rounding added, so more than half of it is then not the user's.
    rough = [v.case["digits"] for v in verdicts if v.walk and 2 * rounding(v.case) > v.walk.tolerance.relative]
    if rough:
        yield (
            f"the fixture is coarser than rtol: {len(rough)} of its cases have as few as {min(rough)} digits, which "
            f"lets a relative error of up to 1e{1 - min(rough)} pass; write it with more --digits"
        )
    yield from _impossible(verdicts)
    skipped = sum(v.status == "unsupported" and v.case["id"] not in known for v in verdicts)
    if skipped > _MANY_UNSUPPORTED * len(verdicts):
        yield f"{skipped} of {len(verdicts)} cases are unsupported, and were not tested; a strict check fails on them"
    if mended := [v.case["id"] for v in verdicts if v.status == "passed" and v.case["id"] in known]:
        yield f"listed among the known failures, but passed: {', '.join(mended)}"
