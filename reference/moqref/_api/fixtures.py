"""Making fixtures."""

from __future__ import annotations

import os
from collections.abc import Collection, Iterable, Mapping, Sequence
from concurrent.futures import Executor
from typing import TYPE_CHECKING, Any

from .._base import limits, validation
from .._base.errors import InputError
from .._base.instance import Instance
from .._base.measures import ON_REQUEST
from .._files.decoding import FilePath
from .._files.writing import CaseFolder, require_writable, write_file
from .._fixtures import grid as grids
from .instances import Source, each_instance

if TYPE_CHECKING:
    from .._fixtures.batch import Fixture


def _instances(sources: Source | Iterable[Source], grid: grids.Grid, encoding: str | None) -> list[Any]:
    single = isinstance(sources, Instance | Mapping | str | os.PathLike) or not isinstance(sources, Iterable)
    many: Any = [sources] if single else sources
    found = [item for source in many for item in each_instance(source, encoding)]
    if len(found) * grids.size(grid) > limits.BATCH:
        raise InputError(f"grid: the batch has more than {limits.BATCH} instances, the limit")
    return [
        point
        for item in found
        for point in (grids.expand(item, grid) if grid and isinstance(item, Instance) else [item])
    ]


def golden(
    instances: Source | Iterable[Source],
    *,
    digits: int = 30,
    tables: Collection[str] | None = None,
    task: str = "evaluate",
    grid: Mapping[str, Sequence[Any]] | None = None,
    executor: Executor | None = None,
    output: FilePath | None = None,
    encoding: str | None = None,
    compact: bool = False,
    exact: bool = False,
    measures: Collection[str] = (),
) -> Fixture:
    """A fixture with a case for each instance, or for each point of `grid` over each instance.

    `tables` are among "transition", "orders", "positions" and "laws"; by default all of a usual size.
    `task` "optimize" makes cases of the best levels. An instance that fails is listed in `failures`, and if all
    fail, the first error is raised. With `output` the fixture is also written there, and finished cases wait
    in the folder OUTPUT.partial, from which an interrupted run resumes. If `compact`, that file has each row of a
    table on one line.
    """
    digits, task = validation.digits(digits), validation.choice(task, "task", ("evaluate", "optimize"))
    lists = {key: v.tolist() if hasattr(v, "tolist") else v for key, v in (grid or {}).items()}  # NumPy's arrays
    found = _instances(instances, lists, encoding)
    if found and all(isinstance(item, InputError) for item in found):
        raise found[0]
    if output is not None:
        require_writable(output)
    from .._fixtures.batch import Fixture, Job, build_fixture
    from .._fixtures.tables import NAMES

    if tables is not None:
        tables = tuple(validation.choice(t, "tables", NAMES) for t in validation.listed(tables))
    extra = tuple(validation.choice(name, "measures", ON_REQUEST) for name in validation.listed(measures))
    jobs = [Job(x, digits, tables, task, bool(exact), extra) if isinstance(x, Instance) else x for x in found]
    store = CaseFolder(f"{os.fspath(output)}.partial") if output is not None and len(jobs) > 1 else None
    fixture = Fixture(build_fixture(jobs, executor, store))
    if output is not None:
        write_file(output, fixture.to_json(compact=compact))
    if store and not fixture.failures:
        store.clear()
    return fixture
