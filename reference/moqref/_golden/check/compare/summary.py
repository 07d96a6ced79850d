"""These functions sum up the verdicts of a check: how much was compared, how much was not, and what to warn of."""

from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from decimal import Decimal
from itertools import combinations

from moqref._model.measures import MEASURES
from moqref._results.documents import Document

from .quantities import has, is_result, quantities
from .values import rounding_error
from .verdict import Verdict

# A warning is given if a larger share of the cases is unsupported. Most programs lack some kinds, which needs none.
_MOST_UNSUPPORTED_SHARE = 0.25
_LARGEST_PROBABILITY = 1 + Decimal("1e-14")  # a sum of floats may exceed 1 by its rounding errors
_PROBABILITY_MEASURES = tuple(measure.name for measure in MEASURES if measure.is_probability)
_PROBABILITY_ENDINGS = (*_PROBABILITY_MEASURES, "probability", "probabilities", "stationary", "matrix", "rest")


def coverage(verdicts: Sequence[Verdict]) -> list[Document]:
    """Return a row for each `quantity`, such as "total_cost": how many `cases` have it, and how many `compared` it.

    A verdict is the judgement of another implementation's reply to one test case. Cases that the implementation called
    unsupported are not counted.
    """
    times_compared: Counter[str] = Counter()
    for verdict in verdicts:
        if verdict.walk:
            times_compared.update({entry.place.quantity for entry in verdict.walk.compared})
    cases = [verdict.case for verdict in verdicts if verdict.status != "unsupported"]
    rows = []
    for quantity in quantities():
        case_count = sum(is_result(quantity, case["task"]) and has(case["expected"], quantity) for case in cases)
        if case_count:
            rows.append({"quantity": quantity, "compared": times_compared[quantity], "cases": case_count})
    return rows


def _kinds(verdict: Verdict) -> list[tuple[str, ...]]:
    """Return each flag of the verdict's test case, and each pair of its flags, as tuples.

    A flag is a tag such as "optimum". The flags "hunts-..." name mistakes and not features, so they are left out.
    """
    flags = [flag for flag in verdict.case["flags"] if not flag.startswith("hunts-")]
    return [*combinations(flags, 1), *combinations(flags, 2)]


def unsupported_kinds(verdicts: Sequence[Verdict]) -> dict[str, int]:
    """Return how many cases the implementation called unsupported, by kind, such as {"optimum": 12}.

    A kind is a flag of the cases, or two joined by " and ", that no supported case has. Each case is counted once:
    single flags are taken before pairs, and the commonest first. A case of no such kind is listed by its id.
    """
    remaining = [verdict for verdict in verdicts if verdict.status == "unsupported"]
    if not remaining:
        return {}
    supported = {kind for verdict in verdicts if verdict.status != "unsupported" for kind in _kinds(verdict)}
    counts_by_name = {}
    while True:
        counts = Counter(kind for verdict in remaining for kind in _kinds(verdict) if kind not in supported)
        if not counts:
            break
        best_kind = max(counts, key=lambda kind: (-len(kind), counts[kind]))
        counts_by_name[" and ".join(best_kind)] = counts[best_kind]
        remaining = [verdict for verdict in remaining if best_kind not in _kinds(verdict)]
    return counts_by_name | {verdict.case["id"]: 1 for verdict in remaining}


def not_compared(verdicts: Sequence[Verdict], unread: Mapping[str, int] | None = None) -> list[Document]:
    """Return rows that say how many `values` of each `quantity` were not compared in all the replies, and the `reason`.

    A verdict judges a tested program's reply to one test case, and a quantity is a path such as "total_cost". `unread`
    counts the values of a file of results that belong to no reply, such as titles, by the part of the file.
    """
    counts: Counter[tuple[str, str]] = Counter()
    for verdict in verdicts:
        counts += verdict.passed_over
    counts += Counter({(part, "they are part of no reply"): count for part, count in (unread or {}).items()})
    return [
        {"quantity": quantity or "reply", "values": count, "reason": reason}
        for (quantity, reason), count in counts.items()
    ]


def is_vacuous(verdicts: Sequence[Verdict]) -> bool:
    """Return whether a check tested nothing, because no value was compared in any case.

    Each verdict judges a tested program's reply to one test case. There is one exception. If every case has an invalid
    instance, one that was rightly refused is test enough.
    """
    if any(verdict.walk and verdict.walk.compared for verdict in verdicts):
        return False
    any_passed = any(verdict.status == "passed" for verdict in verdicts)
    all_invalid = all("error" in verdict.case["expected"] for verdict in verdicts)
    return not (any_passed and all_invalid)


def _impossible_value_warnings(verdicts: Sequence[Verdict]) -> Iterator[str]:
    """Yield one warning if any result passes but is negative, and one if any probability passes but is above 1.

    A tested program's result passes if it is within the tolerance of the expected value. Each warning names the first
    such value, and counts the others. Levels, states and positions may be negative.
    """
    values_by_problem: dict[str, list[str]] = {"negative": [], "above 1": []}
    for verdict in verdicts:
        if not verdict.walk:
            continue
        for entry in verdict.walk.entries:
            if not entry.given or entry.fault or not is_result(entry.place.quantity, "evaluate"):
                continue
            if entry.given < 0:
                problem = "negative"
            elif entry.given > _LARGEST_PROBABILITY and entry.place.quantity.endswith(_PROBABILITY_ENDINGS):
                problem = "above 1"
            else:
                continue
            values_by_problem[problem].append(f"{verdict.case['id']}: {entry.place.label} is {entry.given:.17g}")
    for problem, descriptions in values_by_problem.items():
        if descriptions:
            more = f", and so are {len(descriptions) - 1} more" if len(descriptions) > 1 else ""
            yield f"{descriptions[0]}, which passes, but is {problem}{more}"


def _is_coarser_than_rtol(verdict: Verdict) -> bool:
    """Return whether values were compared with a case whose rounding error exceeds the user's relative tolerance.

    The verdict judges a program's reply to that test case. The error is 10^(1-d) if the case stores d digits.
    """
    if not verdict.walk:
        return False
    # The walk's relative tolerance is the sum of the two.
    return 2 * rounding_error(verdict.case) > verdict.walk.tolerance.relative


def warnings(verdicts: Sequence[Verdict], known: Collection[str]) -> Iterator[str]:
    """Yield the warnings about a check's verdicts, none of which fails the check.

    A verdict judges a tested program's reply to one test case. The warnings are of cases with too few digits for the
    tolerance, of impossible values that pass, of many unsupported cases, and of known failures that passed. `known`
    holds the ids of the cases that the user lists as known failures.
    """
    coarse_digits = [verdict.case["digits"] for verdict in verdicts if _is_coarser_than_rtol(verdict)]
    if coarse_digits:
        fewest = min(coarse_digits)
        yield (
            f"the fixture is coarser than rtol: {len(coarse_digits)} of its cases have as few as {fewest} digits, "
            f"which lets a relative error of up to 1e{1 - fewest} pass; write it with more --digits"
        )
    yield from _impossible_value_warnings(verdicts)
    skipped = sum(verdict.status == "unsupported" and verdict.case["id"] not in known for verdict in verdicts)
    if skipped > _MOST_UNSUPPORTED_SHARE * len(verdicts):
        yield f"{skipped} of {len(verdicts)} cases are unsupported, and were not tested; a strict check fails on them"
    passed_ids = [verdict.case["id"] for verdict in verdicts if verdict.status == "passed"]
    mended_ids = [case_id for case_id in passed_ids if case_id in known]
    if mended_ids:
        yield f"listed among the known failures, but passed: {', '.join(mended_ids)}"
