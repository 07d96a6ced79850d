"""Building the corpus from its recipes."""

from concurrent.futures import Executor

from .._base.documents import Document, to_json
from .._base.errors import InputError
from .._base.jobs import run_all
from .._base.schema import schema_version
from .._base.validation import parse_instance
from .._fixtures.case import golden_case
from .._fixtures.verification import refusal
from .._known_mistakes.catalog import READINGS
from .comparison import Comparison, Tolerance
from .diagnosis import predictions
from .recipes import Recipe, recipes
from .suites import file_name

DIGITS = 50


def _hunts(case: Document) -> list[str]:
    """A flag for each wrong reading whose likeliest variant fails this case."""

    def fails(predicted: Document) -> bool:
        comparison = Comparison(Tolerance(), case["task"], closed=False)
        comparison.walk(case["expected"], predicted)
        return bool(comparison.faults)

    return [
        f"hunts-{reading.id}"
        for reading in READINGS
        if reading.task == case["task"] and any(map(fails, predictions(reading.variants[0], case)))
    ]


def build_case(recipe: Recipe) -> Document:
    try:
        instance = parse_instance(recipe.instance)
    except InputError:
        if "invalid" not in recipe.flags:
            raise
        case: Document = {"id": "", "task": recipe.task, "flags": [], "instance": recipe.instance, "digits": DIGITS}
        case |= {
            "tables": [],
            "compared": [],
            "notes": [],
            "expected": {"error": refusal(recipe.instance, recipe.task)},
        }
    else:
        case = golden_case(instance, DIGITS, recipe.tables, recipe.task)
        case["flags"] += _hunts(case)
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
