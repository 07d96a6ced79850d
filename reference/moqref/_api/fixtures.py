"""Making fixtures."""

from __future__ import annotations

import os
from collections.abc import Collection, Iterable, Mapping, Sequence
from concurrent.futures import Executor
from typing import TYPE_CHECKING, Any

from moqref._input import grid as grids
from moqref._input import validation
from moqref._input.formats.decoding import FilePath
from moqref._model import limits
from moqref._model.errors import InputError
from moqref._model.instance import Instance
from moqref._model.measures import measures_on_request
from moqref._report.writing import CaseFolder, require_writable, write_file

from .instances import Source, each_instance

if TYPE_CHECKING:
    from moqref._golden.fixtures.batch import Fixture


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
    """A fixture of golden values, with a case for each instance, or for each point of a grid over each instance.

    Args:
        instances: a path, a mapping or an `Instance`, or several of them.
        digits: the significant digits of each number, all proven.
        tables: some of "transition", "orders", "positions" and "laws". The default is all that have a usual size.
        task: "evaluate" for the instance's own levels, or "optimize" for the best ones.
        grid: a list of values for each parameter that is to vary, as in `{"warehouse.moq": [2, 4]}`.
        executor: works out the cases in parallel. Any `concurrent.futures.Executor` of processes will do.
        output: a file to write the fixture to. Finished cases wait in the folder OUTPUT.partial, from which an
            interrupted run resumes.
        encoding: as for `load`.
        compact: write each row of a table on one line of `output`.
        exact: give fractions, and not decimals. The law of demand must be a table.
        measures: the measures to add that a fixture does not have by default, such as "cycle_service_level".

    Returns:
        The fixture, with its `cases`. An instance that fails is listed in `failures`.

    Raises:
        InputError: an argument is invalid, `output` cannot be written, or every instance is invalid.
        PrecisionError: every instance failed, the first because its digits could not be proven.
        DisagreementError: two ways to a value disagree. That is a bug in moqref.

    Example:
        >>> import moqref
        >>> fixture = moqref.golden("examples/edge.toml", tables=[], digits=12)
        >>> fixture.to_dict()["cases"][0]["expected"]["total_cost"]
        '11.5653575079'
    """
    digits, task = validation.digits(digits), validation.choice(task, "task", ("evaluate", "optimize"))
    lists = {key: v.tolist() if hasattr(v, "tolist") else v for key, v in (grid or {}).items()}  # NumPy's arrays
    found = _instances(instances, lists, encoding)
    if found and all(isinstance(item, InputError) for item in found):
        raise found[0]
    if output is not None:
        require_writable(output)
    from moqref._evaluation.tables import NAMES
    from moqref._golden.fixtures.batch import Fixture, Job, build_fixture

    if tables is not None:
        tables = tuple(validation.choice(t, "tables", NAMES) for t in validation.listed(tables))
    extra = tuple(validation.choice(name, "measures", measures_on_request()) for name in validation.listed(measures))
    jobs = [Job(x, digits, tables, task, bool(exact), extra) if isinstance(x, Instance) else x for x in found]
    store = CaseFolder(f"{os.fspath(output)}.partial") if output is not None and len(jobs) > 1 else None
    fixture = Fixture(build_fixture(jobs, executor, store))
    if output is not None:
        write_file(output, fixture.to_json(compact=compact))
    if store and not fixture.failures:
        store.clear()
    return fixture
