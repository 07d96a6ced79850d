"""The same question for many instances, or over a grid of parameters."""

from __future__ import annotations

import inspect
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

from .._base import limits, validation
from .._base.documents import Document
from .._base.errors import InputError, MoqrefError
from .._base.instance import Instance
from .._base.jobs import run_all
from .._base.results import Result
from .._base.text import quoted, suggestion
from .._fixtures import grid as grids
from . import costs
from .instances import Source, load_all

if TYPE_CHECKING:
    from .._report.views import Study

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

    `task` is "evaluate", "optimize" or "compare", and `options` are that function's. An instance that fails is
    listed in `failures`, and if all fail, the first error is raised.
    """
    task = validation.choice(task, "task", tuple(TASKS))
    known = list(inspect.signature(TASKS[task]).parameters)[1:]
    for name in options:
        if name not in known:
            raise InputError(f"{task}: unknown option {quoted(name)}{suggestion(name, known)}")
    lists = {key: v.tolist() if hasattr(v, "tolist") else v for key, v in (grid or {}).items()}  # NumPy's arrays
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
    from .._report.views import Study

    failures = [{"kind": "input" if isinstance(e, InputError) else "proof", "error": str(e)} for e in errors]
    return Study({"task": task, "keys": list(lists), "results": results} | ({"failures": failures} if failures else {}))
