"""Checking all that a stored case says against a fresh one."""

import re
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor
from typing import Any

from moqref._golden.fixtures.schema import schema_version
from moqref._input.validation import parse_instance
from moqref._model.errors import InputError, MoqrefError
from moqref._model.instance import require_levels
from moqref._model.text import quoted
from moqref._results.documents import Document
from moqref._results.typed import Result
from moqref._running.jobs import run_all

from .case import golden_case

_ID_FROM_CONTENT = re.compile(r"(m[0-9]+-(?:s-?[0-9]+|best)-[0-9a-f]{8})(?:#[0-9]+)*")
# What is left out unasked depends on the release, so these notes hold wherever they fit the rest of their case.
_SLOW = (
    "the position scheme is slow at this size, and its tables were not asked for, "
    "so the case rests on the lead-time-demand formula in both arithmetics"
)
_UNASKED: dict[str, Callable[[Document], bool]] = {
    "the transition matrix is large, and was not asked for": lambda case: (
        "transition" not in case["tables"] and len(case["expected"]["warehouse"]["states"]) > 300
    ),
    "the laws behind the positions are long, and were not asked for": lambda case: (
        "positions" in case["tables"] and "laws" not in case["tables"]
    ),
}


class Difference(Result):
    """`id` is that of a case, or else the fixture's own key: `schema_version` or `failures[k]`."""

    id: str
    cause: str


class Verification(Result):
    """Whether it `passed`, the number of `cases` and of those `confirmed`, and the `differences`."""

    passed: bool
    cases: int
    confirmed: int
    differences: list[Difference]


def refusal(tables: Document, task: str) -> str | None:
    """Why an instance is invalid, as the first release worded it, since a released file never changes."""
    try:
        instance = parse_instance(tables)
        if task == "evaluate":
            require_levels(instance)
    except InputError as error:
        return str(error).removesuffix(", two-parameter")
    return None


def _mismatches(stored: Any, proven: Any, path: str) -> Iterator[str]:
    if isinstance(stored, dict) and isinstance(proven, dict):
        for key in proven | stored:
            inner = f"{path}.{key}" if path else key
            if key not in stored:
                yield f"{inner}: the fixture has nothing, but it should have {quoted(proven[key])}"
            elif key not in proven:
                yield f"{inner}: the fixture has {quoted(stored[key])}, but it should have nothing"
            else:
                yield from _mismatches(stored[key], proven[key], inner)
    elif isinstance(stored, list) and isinstance(proven, list):
        if len(stored) != len(proven):
            yield f"{path}: the fixture has {len(stored)} entries, but it should have {len(proven)}"
        for index, pair in enumerate(zip(stored, proven, strict=False)):
            yield from _mismatches(*pair, f"{path}[{index}]")
    elif stored != proven:
        yield f"{path}: the fixture has {quoted(stored, 200)}, but it should have {proven}"


def _other_words(case: Document, key: str, *true: list[str]) -> Iterator[str]:
    """The order of flags, tables and notes says nothing."""
    if sorted(case[key]) not in map(sorted, true):
        yield f"{key}: the fixture has {case[key]}, but it should have {true[-1]}"


def _by_positions(case: Document) -> bool:
    return any(way.startswith("positions/") for way in case["compared"])


def _fresh(case: Document) -> Document:
    """The case worked out again, by all the ways that it claims."""
    instance = parse_instance(case["instance"])
    options = {key: case[key] for key in ("exact", "measures") if key in case}
    fresh = golden_case(
        instance, case["digits"], case["tables"], case["task"], was_slow=_SLOW in case["notes"], **options
    )
    if _SLOW in fresh["notes"] and _by_positions(case):
        longer = golden_case(instance, case["digits"], ["positions"], case["task"], **options)
        return fresh | {"compared": longer["compared"], "notes": longer["notes"]}
    return fresh


def _faults(case: Document, corpus_flags: list[list[str]]) -> Iterator[str]:
    if "error" in case["expected"]:
        if (reason := refusal(case["instance"], case["task"])) is None:
            yield "the instance is valid, but the case expects a refusal"
        yield from _mismatches(case["expected"], {"error": reason}, "")
        yield from _other_words(case, "flags", ["invalid"], *corpus_flags)
        for key in ("tables", "compared", "notes"):
            yield from _other_words(case, key, [])
        return
    fresh = _fresh(case)
    yield from _mismatches(case["expected"], fresh["expected"], "")
    if parse_instance(case["instance"]) != parse_instance(fresh["instance"]):
        yield from _mismatches(case["instance"], fresh["instance"], "instance")
    if made := _ID_FROM_CONTENT.fullmatch(case["id"]):
        yield from _mismatches(made[1], fresh["id"], "id")
    yield from _other_words(case, "flags", fresh["flags"], *corpus_flags)
    yield from _other_words(case, "tables", fresh["tables"])
    yield from _other_words(case, "compared", fresh["compared"])
    fitting = [note for note, fits in _UNASKED.items() if note in case["notes"] and fits(case)]
    yield from _other_words(case, "notes", [*fitting, *fresh["notes"]])


def difference(job: tuple[Document, list[list[str]]]) -> str | None:
    """The first thing about a case that a fresh computation does not confirm."""
    try:
        return next(_faults(*job), None)
    except MoqrefError as error:
        return str(error)


def verify_fixtures(fixtures: dict[str, Document], corpus: Sequence[Document], executor: Executor | None) -> Document:
    """`fixtures` are by the name of their file. Flags that were set by hand hold only if the corpus has them too."""
    places, jobs, found = [], [], []
    for name, fixture in fixtures.items():
        where = f" (in {name})" if len(fixtures) > 1 else ""
        for case in fixture["cases"]:
            twins = (own for own in corpus if own["instance"] == case["instance"] and own["task"] == case["task"])
            places.append((case["id"], where))
            jobs.append((case, [own["flags"] for own in twins]))
        if (version := schema_version(fixture["cases"])) != fixture["schema_version"]:
            found.append({"id": "schema_version", "cause": f"should be {version} for these cases{where}"})
        for index, failure in enumerate(fixture.get("failures", [])):
            found.append({"id": f"failures[{index}]", "cause": f"an instance gave no case: {failure['error']}{where}"})
    causes = dict(run_all(difference, jobs, executor))
    wrong = [{"id": id, "cause": f"{causes[k]}{where}"} for k, (id, where) in enumerate(places) if causes[k]]
    counts = {"cases": len(jobs), "confirmed": len(jobs) - len(wrong)}
    return {"passed": not (wrong or found)} | counts | {"differences": wrong + found}
