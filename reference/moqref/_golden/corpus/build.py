"""Building the corpus from its recipes."""

from concurrent.futures import Executor

from moqref._golden.fixtures.case import golden_case
from moqref._golden.fixtures.schema import schema_version
from moqref._golden.fixtures.verification import refusal
from moqref._input.validation import parse_instance
from moqref._mistakes.hunts import hunts
from moqref._model.errors import InputError
from moqref._results.documents import Document, to_json
from moqref._running.jobs import run_all

from .recipes import SLIP, Recipe, recipes
from .suites import file_name

DIGITS = 50


def build_case(recipe: Recipe) -> Document:
    if "invalid" in recipe.flags:
        if (reason := refusal(recipe.instance, recipe.task)) is None:
            raise InputError(f"{recipe.id}: is flagged as invalid, but is valid")
        case: Document = {"id": "", "task": recipe.task, "flags": [], "instance": recipe.instance, "digits": DIGITS}
        case |= {"tables": [], "compared": [], "notes": [], "expected": {"error": reason}}
    else:
        instance = parse_instance(recipe.instance, recipe.id)
        case = golden_case(instance, DIGITS, recipe.tables, recipe.task, recipe.exact, recipe.measures, recipe.was_slow)
        case["flags"] += [] if SLIP in recipe.flags else hunts(case)  # it would take longer than the case itself
    return case | {"id": recipe.id, "flags": sorted({*case["flags"], *recipe.flags})}


def build(executor: Executor | None) -> dict[str, bytes]:
    """The corpus's files by name."""
    todo = list(recipes())[::-1]  # the slow cases are listed last, and start first
    built = dict(run_all(build_case, todo, executor))
    groups: dict[str, list[Document]] = {}
    for index in reversed(range(len(todo))):
        groups.setdefault(file_name(todo[index].id, todo[index].flags), []).append(built[index])
    return {
        name: to_json({"schema_version": schema_version(cases), "cases": cases}).encode()
        for name, cases in groups.items()
    }
