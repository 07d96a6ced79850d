"""The same question for many instances, or over a grid of parameters."""

from __future__ import annotations

import inspect
import os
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
from moqref._results.documents import Document
from moqref._results.typed import Result
from moqref._running.jobs import run_all

from . import costs
from .instances import Source, load_all

if TYPE_CHECKING:
    from moqref._report.views import Study

TASKS: dict[str, Callable[..., Result]] = {f.__name__: f for f in (costs.evaluate, costs.optimize, costs.compare)}


def _attempt(task: str, options: Mapping[str, Any], instance: Instance | InputError) -> Document | MoqrefError:
    try:
        return instance if isinstance(instance, InputError) else TASKS[task](instance, **options).to_dict()
    except MoqrefError as error:
        return error


def _points(sources: Any, grid: grids.Grid, encoding: str | None) -> list[Instance | InputError]:
    single = isinstance(sources, Instance | Mapping | str | os.PathLike) or not isinstance(sources, Iterable)
    found = [x for source in ([sources] if single else sources) for x in load_all(source, encoding=encoding)]
    if len(found) * grids.size(grid) > limits.BATCH:
        raise InputError(f"grid: the study has more than {limits.BATCH} instances, the limit")
    if len(found) > 1:  # so that their rows and lines can be told apart
        found = [replace(x, id=x.id or f"#{number}") for number, x in enumerate(found, start=1)]
    return [point for x in found for point in (grids.expand(x, grid) if grid else [x])]


def study(
    task: str,
    instances: Source | Iterable[Source],
    *,
    grid: Mapping[str, Sequence[Any]] | None = None,
    executor: Executor | None = None,
    encoding: str | None = None,
    **options: Any,
) -> Study:
    """The result of `task` for each instance, or for each point of `grid` over each instance.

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
    known = list(inspect.signature(TASKS[task]).parameters)[1:]
    for name in options:
        if name not in known:
            raise InputError(f"{task}: unknown option {quoted(name)}{suggestion(name, known)}")
    lists = {key: v.tolist() if hasattr(v, "tolist") else v for key, v in (grid or {}).items()}  # NumPy's arrays
    with costs.backlog_costs_for(options.get("fill_rate")):
        points = _points(instances, lists, encoding)
    done = dict(run_all(partial(_attempt, task, options), points, executor))

    results, errors = [], []
    for index, instance in enumerate(points):
        if isinstance(result := done[index], MoqrefError):
            errors.append(result)
        else:
            assert isinstance(instance, Instance)
            head = {"id": instance.id or "", "point": grids.point(instance, lists), "instance": instance.to_dict()}
            results.append(head | result)
    if not results:
        raise errors[0] if errors else InputError("there is no instance to study")
    from moqref._report.views import Study

    failures = [{"kind": "input" if isinstance(e, InputError) else "proof", "error": str(e)} for e in errors]
    return Study({"task": task, "keys": list(lists), "results": results} | ({"failures": failures} if failures else {}))
