"""`golden` makes a fixture: a file of instances and their proven values, to test another implementation against."""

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

from .instances import Source, each_instance, each_source, with_plain_lists

if TYPE_CHECKING:
    from moqref._golden.fixtures.batch import Fixture


def _instances_of_batch(
    sources: Source | Iterable[Source], grid: grids.Grid, encoding: str | None
) -> list[Instance | InputError]:
    """Return the instances of the `sources` (files, mappings or instances), each varied over the `grid`, if any.

    A grid lists values for some parameters, and gives a variant for each combination. An invalid instance is not
    raised: its `InputError` takes its place in the list. More than `limits.BATCH` instances raise an `InputError`.
    """
    instances = [instance for source in each_source(sources) for instance in each_instance(source, encoding)]
    if len(instances) * grids.size(grid) > limits.BATCH:
        raise InputError(f"grid: the batch has more than {limits.BATCH} instances, the limit")
    batch: list[Instance | InputError] = []
    for instance in instances:
        if grid and isinstance(instance, Instance):
            batch += grids.expand(instance, grid)
        else:
            batch.append(instance)
    return batch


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
    """Return a fixture of golden values: proven results against which another implementation can be tested.

    It has a test case for each instance, or for each point of a grid over each instance.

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
    digits = validation.digits(digits)
    task = validation.choice(task, "task", ("evaluate", "optimize"))
    batch = _instances_of_batch(instances, with_plain_lists(grid), encoding)
    errors = [entry for entry in batch if isinstance(entry, InputError)]
    if errors and len(errors) == len(batch):
        raise errors[0]
    if output is not None:
        require_writable(output)
    from moqref._evaluation.tables import NAMES
    from moqref._golden.fixtures.batch import Fixture, Job, build_fixture

    if tables is not None:
        tables = tuple(validation.choice(name, "tables", NAMES) for name in validation.listed(tables))
    measures = tuple(validation.choice(name, "measures", measures_on_request()) for name in validation.listed(measures))
    jobs = [
        Job(entry, digits, tables, task, bool(exact), measures) if isinstance(entry, Instance) else entry
        for entry in batch
    ]
    store = None
    if output is not None and len(jobs) > 1:
        store = CaseFolder(f"{os.fspath(output)}.partial")
    fixture = Fixture(build_fixture(jobs, executor, store))
    if output is not None:
        write_file(output, fixture.to_json(compact=compact))
    if store and not fixture.failures:
        store.clear()
    return fixture
