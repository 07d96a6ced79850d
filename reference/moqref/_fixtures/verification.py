"""Checking a stored case against a fresh one."""

from collections.abc import Sequence
from concurrent.futures import Executor

from .._base.documents import Document, leaves
from .._base.errors import InputError, MoqrefError
from .._base.jobs import run_all
from .._base.results import Result
from .._base.text import quoted
from .._base.validation import parse_instance
from .case import golden_case


class Difference(Result):
    id: str
    cause: str


class Verification(Result):
    passed: bool
    cases: int
    differences: list[Difference]


def difference(case: Document) -> str | None:
    """The first thing about a case that a fresh computation does not confirm."""
    try:
        instance = parse_instance(case["instance"])
        if "error" in case["expected"]:
            return "the instance is valid, but the case expects a refusal"
        fresh = golden_case(instance, case["digits"], case["tables"], case["task"])
    except MoqrefError as error:
        return None if "error" in case["expected"] and isinstance(error, InputError) else str(error)
    stored, proven = dict(leaves(case["expected"])), dict(leaves(fresh["expected"]))
    for path in proven | stored:
        if (path in stored, stored.get(path)) != (path in proven, proven.get(path)):
            has = quoted(stored[path]) if path in stored else "nothing"
            return f"{path}: the fixture has {has}, but it should have {proven.get(path, 'nothing')}"
    return None


def verify_cases(cases: Sequence[Document], executor: Executor | None) -> Document:
    causes = dict(run_all(difference, cases, executor))
    found = [{"id": case["id"], "cause": causes[index]} for index, case in enumerate(cases) if causes[index]]
    return {"passed": not found, "cases": len(cases), "differences": found}
