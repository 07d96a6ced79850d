"""Which known wrong reading explains the failures."""

from collections.abc import Sequence
from typing import Any

from flint import arb

from .._arithmetic.precision import NeedsMorePrecision, working_precision
from .._base.documents import Document, map_leaves
from .._base.errors import MoqrefError
from .._base.instance import Instance, with_levels
from .._base.progress import track
from .._base.validation import parse_instance
from .._formulas.runtime import Undefined
from .._known_mistakes.catalog import BITS, READINGS, Reading, Variant, is_small
from .comparison import Comparison, Tolerance

SAMPLE = 8
PATIENCE = 4
Failure = tuple[Document, Any]  # a case, and the reply to it


def levelled(case: Document) -> Instance:
    expected = case["expected"]
    levels = [retailer["base_stock"] for retailer in expected["retailers"]]
    return with_levels(parse_instance(case["instance"]), expected["warehouse"]["base_stock"], levels)


def predictions(variant: Variant, case: Document) -> list[Document]:
    with working_precision(BITS):
        try:
            documents = variant(levelled(case), case["expected"])
        except (MoqrefError, NeedsMorePrecision, Undefined, ZeroDivisionError):
            return []  # under a wrong reading, the equations need have no solution
        return map_leaves(lambda v: v.mid().str(20, radius=False) if isinstance(v, arb) else v, documents)


def _compare(case: Document, reply: Any, expected: Document, tolerance: Tolerance) -> Comparison:
    comparison = Comparison(tolerance, case["task"], closed=False)
    comparison.walk(reply, expected)
    return comparison


def _explains(variant: Variant, failure: Failure, tolerance: Tolerance) -> bool:
    """All that the reading predicts matches the reply, and some of that is what failed."""
    case, reply = failure
    wrong = tuple(_compare(case, reply, case["expected"], tolerance.widened(case)).faults)
    fits = (_compare(case, reply, predicted, tolerance) for predicted in predictions(variant, case))
    return any(not fit.faults and any(path.startswith(wrong) for path in fit.compared) for fit in fits)


def _explained(reading: Reading, sample: Sequence[Failure], tolerance: Tolerance) -> int:
    """How many cases the reading's best variant explains."""
    best = 0
    for variant in reading.variants:
        hits = 0
        for tried, failure in enumerate(sample):
            if tried == PATIENCE and not hits:
                break
            hits += _explains(variant, failure, tolerance)
        best = max(best, hits)
        if best == len(sample):
            break
    return best


def _sample(failures: Sequence[Failure]) -> list[Failure]:
    """Small cases, spread over the corpus, and in an order whose first few are spread too."""
    small = [failure for failure in failures if is_small(levelled(failure[0]))]
    chosen = small or sorted(failures, key=lambda f: len(f[0]["expected"]["warehouse"]["states"]))[:SAMPLE]
    spread = [chosen[k * len(chosen) // SAMPLE] for k in range(SAMPLE)] if len(chosen) > SAMPLE else chosen
    return spread[1::2] + spread[::2]


def diagnose(failures: Sequence[Failure], tolerance: Tolerance) -> Document:
    # A wrong cost also moves the optimum, so optima are examined only where the costs are right.
    costs = [failure for failure in failures if failure[0]["task"] == "evaluate"]
    sample, task = _sample(costs or failures), "evaluate" if costs else "optimize"
    usual = Tolerance()
    loose = Tolerance(max(tolerance.relative, usual.relative), max(tolerance.absolute, usual.absolute))
    readings = [reading for reading in READINGS if reading.task == task]
    counts = [(reading, _explained(reading, sample, loose)) for reading in track(readings, "diagnosis")]
    found = [(r, n) for r, n in counts if n == len(sample)] or sorted(
        ((r, n) for r, n in counts if n), key=lambda pair: -pair[1]
    )
    if not found:
        message = f"No known wrong reading fits the {len(sample)} failing cases examined."
    elif found[0][1] == len(sample):
        message = "Matches " + "; or ".join(reading.description for reading, _ in found) + "."
        message += " These replies do not tell them apart." if len(found) > 1 else ""
    else:
        parts = "; ".join(f"{n} match {reading.description}" for reading, n in found)
        message = f"No known wrong reading fits all {len(sample)} failing cases examined, but {parts}."
    return {
        "message": message,
        "examined": [case["id"] for case, _ in sample],
        "readings": [{"id": r.id, "description": r.description, "explains": n} for r, n in found],
    }
