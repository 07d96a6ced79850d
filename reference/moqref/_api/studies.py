"""`study` evaluates, optimizes or compares many instances at once, or one over a grid of parameters."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

from moqref._input import grid as grids
from moqref._input import validation
from moqref._model import limits
from moqref._model.errors import InputError, MoqrefError
from moqref._model.instance import Instance
from moqref._model.text import quoted, suggestion
from moqref._results.documents import Document, with_failures
from moqref._results.typed import Result
from moqref._running.jobs import run_all

from . import costs
from .instances import Source, each_source, load_all, with_plain_lists

if TYPE_CHECKING:
    from moqref._report.views import Study

TASKS: dict[str, Callable[..., Result]] = {
    "evaluate": costs.evaluate,
    "optimize": costs.optimize,
    "compare": costs.compare,
}


def _result_or_error(task: str, options: Mapping[str, Any], instance: Instance | InputError) -> Document | MoqrefError:
    """Return the result, as a dict, of `task` (evaluate, optimize or compare) on the instance with these `options`.

    If the task fails, its error is returned and not raised. So is an `instance` that is already an error.
    """
    if isinstance(instance, InputError):
        return instance
    try:
        return TASKS[task](instance, **options).to_dict()
    except MoqrefError as error:
        return error


def _instances_of_study(
    sources: Source | Iterable[Source], grid: grids.Grid, encoding: str | None
) -> list[Instance | InputError]:
    """Return the instances of the `sources` (files, mappings or instances), each varied over the `grid`, if any.

    A grid lists values for some parameters, and gives a variant for each combination. An invalid variant is listed as
    its `InputError`, but an invalid source or more than `limits.BATCH` instances raise one. If the sources hold several
    instances, those without an id get their number, as in "#2", so that they can be told apart.
    """
    instances = [instance for source in each_source(sources) for instance in load_all(source, encoding=encoding)]
    if len(instances) * grids.size(grid) > limits.BATCH:
        raise InputError(f"grid: the study has more than {limits.BATCH} instances, the limit")
    if len(instances) > 1:
        instances = [replace(instance, id=instance.id or f"#{k}") for k, instance in enumerate(instances, start=1)]
    if not grid:
        return list(instances)
    return [variant for instance in instances for variant in grids.expand(instance, grid)]


def _require_known_options(task: str, names: Iterable[str]) -> None:
    """Raise an `InputError` if any of the `names` is not a keyword of `task`: evaluate, optimize or compare."""
    _instance, *known_names = inspect.signature(TASKS[task]).parameters
    for name in names:
        if name not in known_names:
            raise InputError(f"{task}: unknown option {quoted(name)}{suggestion(name, known_names)}")


def study(
    task: str,
    instances: Source | Iterable[Source],
    *,
    grid: Mapping[str, Sequence[Any]] | None = None,
    executor: Executor | None = None,
    encoding: str | None = None,
    **options: Any,
) -> Study:
    """Return the result of `task` for each instance, or for each point of `grid` over each instance.

    Args:
        task: "evaluate", "optimize" or "compare".
        instances: anything that `load_all` takes, or a list of such.
        grid: the values to give each key, such as `{"warehouse.moq": [1, 4]}`. Every combination is a point.
        executor: a `concurrent.futures` executor, to share the instances among processes.
        encoding: the files' encoding, as for `load`.
        **options: those of the task's function, such as `digits` or `fill_rate`.

    Returns:
        The `results`, and the `failures` of the instances that gave none.

    Raises:
        InputError: the task, an option, a file or the grid is invalid. If every instance fails, the first one's error
            is raised, whatever its kind.

    Example:
        >>> import moqref
        >>> costs = moqref.study("optimize", "examples/edge.toml", grid={"warehouse.moq": [1, 4]}, digits=6)
        >>> [result.to_dict()["total_cost"] for result in costs.results]
        ['7.23256', '7.61857']
    """
    task = validation.choice(task, "task", tuple(TASKS))
    _require_known_options(task, options)
    grid = with_plain_lists(grid)
    with costs.backlog_costs_for(options.get("fill_rate")):
        variants = _instances_of_study(instances, grid, encoding)
    outcomes = dict(run_all(partial(_result_or_error, task, options), variants, executor))

    results = []
    errors = []
    for index, instance in enumerate(variants):
        outcome = outcomes[index]
        if isinstance(outcome, MoqrefError):
            errors.append(outcome)
        else:
            assert isinstance(instance, Instance)
            inputs = {"id": instance.id or "", "point": grids.point(instance, grid), "instance": instance.to_dict()}
            results.append(inputs | outcome)
    if not results:
        raise errors[0] if errors else InputError("there is no instance to study")
    from moqref._report.views import Study

    return Study(with_failures({"task": task, "keys": list(grid), "results": results}, errors))
