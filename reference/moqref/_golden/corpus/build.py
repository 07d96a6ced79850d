"""`build` computes the files of the corpus from its recipes. A recipe has the inputs of one test case."""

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

DIGITS = 50  # of each expected value: enough to test an implementation in quadruple precision, which has 34


def _invalid_case(recipe: Recipe) -> Document:
    """Return the test case for a recipe with an invalid instance. It expects an error, and has moqref's own message.

    Raise InputError if moqref accepts the instance. A recipe has the inputs of one of the test cases that ship with
    moqref.
    """
    reason = refusal(recipe.instance, recipe.task)
    if reason is None:
        raise InputError(f"{recipe.id}: is flagged as invalid, but is valid")
    return {
        "id": recipe.id,
        "task": recipe.task,
        "flags": [],
        "instance": recipe.instance,
        "digits": DIGITS,
        "tables": [],
        "compared": [],
        "notes": [],
        "expected": {"error": reason},
    }


def build_case(recipe: Recipe) -> Document:
    """Compute and return the test case for one recipe: its id, flags, instance and expected results.

    A recipe has the inputs of one of the test cases that ship with moqref. Flags are tags by which a user selects
    cases. The case has the recipe's, those that follow from the instance, and "hunts-..." for each known mistake that
    it exposes. Mistakes are not tried on an invalid instance, nor if the recipe has the flag "hunts-slip".
    """
    if "invalid" in recipe.flags:
        case = _invalid_case(recipe)
    else:
        instance = parse_instance(recipe.instance, recipe.id)
        case = golden_case(
            instance, DIGITS, recipe.tables, recipe.task, recipe.exact, recipe.measures, recipe.by_positions
        )
        if SLIP not in recipe.flags:  # for those cases, trying the mistakes would take longer than the case itself
            case["flags"] += hunts(case)
    return case | {"id": recipe.id, "flags": sorted({*case["flags"], *recipe.flags})}


def build(executor: Executor | None) -> dict[str, bytes]:
    """Compute every test case that ships with moqref, and return the content of their JSON files, by file name.

    Nothing is written. With an `executor`, the cases are computed in parallel.
    """
    start_order = list(recipes())[::-1]  # the slow cases are listed last, and should start first
    cases_by_index = dict(run_all(build_case, start_order, executor))
    cases_by_file: dict[str, list[Document]] = {}
    for index in reversed(range(len(start_order))):
        recipe = start_order[index]
        cases_by_file.setdefault(file_name(recipe.id, recipe.flags), []).append(cases_by_index[index])
    return {
        name: to_json({"schema_version": schema_version(cases), "cases": cases}).encode()
        for name, cases in cases_by_file.items()
    }
