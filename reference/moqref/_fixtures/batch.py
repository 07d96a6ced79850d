"""Many cases, on any executor. The order of the cases is that of the input, whoever finishes first."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Sequence
from concurrent.futures import Executor
from contextlib import suppress
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Protocol

from moqref._engines.arithmetic.precision import starting_bits
from moqref._evaluation.estimates import slowdown, work
from moqref._golden.fixtures.schema import schema_version
from moqref._model.errors import InputError, MoqrefError
from moqref._model.instance import Instance, require_levels
from moqref._results.documents import Document, to_json
from moqref._results.notebook import data_frame
from moqref._results.typed import Evaluation, Result
from moqref._running.jobs import run_all
from moqref._running.progress import announce

from .case import golden_case
from .labels import fingerprint
from .plan import plan

if TYPE_CHECKING:
    from pandas import DataFrame


class Case(Result):
    id: str
    task: str
    flags: list[str]
    instance: dict[str, Any]
    digits: int
    exact: bool | None
    measures: list[str] | None
    tables: list[str]
    compared: list[str]
    notes: list[str]
    expected: Evaluation


class Failure(Result):
    kind: str
    error: str


class Fixture(Result):
    """`failures` is None unless some instances of a batch gave no case."""

    schema_version: int
    cases: list[Case]
    failures: list[Failure] | None

    def to_json(self, *, compact: bool = False) -> str:
        """If `compact`, each row of a table stands on one line. The content is the same."""
        return to_json(self._document, compact)

    def to_frame(self) -> DataFrame:
        """A pandas frame with a row for each case: its id, its `total_cost` and the warehouse's measures."""
        rows = ({"id": c.id, "task": c.task} | c.expected._row() | c.expected.warehouse._row() for c in self.cases)
        return data_frame(list(rows))


class Store(Protocol):
    """Finished cases, kept so that an interrupted run can resume."""

    def get(self, key: str) -> Document | None: ...
    def put(self, key: str, case: Document) -> None: ...


@dataclass(frozen=True)
class Job:
    instance: Instance
    digits: int
    tables: Collection[str] | None
    task: str
    exact: bool = False
    measures: tuple[str, ...] = ()

    @property
    def key(self) -> str:
        tables = None if self.tables is None else sorted(self.tables)
        options = [self.digits, tables, self.task, self.exact, sorted(self.measures)]
        return fingerprint([self.instance.id, self.instance.to_dict(), *options])


def attempt(job: Job) -> Document | MoqrefError:
    try:
        return golden_case(job.instance, job.digits, job.tables, job.task, job.exact, job.measures)
    except MoqrefError as error:
        return error


def _announce(jobs: Sequence[Job]) -> None:
    """Estimate the work from a sample of the jobs. One that will be refused, or lacks levels, counts as none."""
    sample, total = jobs[:: 1 + len(jobs) // 200], 0.0
    for job in (job for job in sample if job.task == "evaluate"):
        with suppress(InputError):
            require_levels(job.instance)
            terms = work(job.instance, plan(job.instance, job.tables).parts)
            total += terms * slowdown(starting_bits(job.digits)) * len(jobs) / len(sample)
    announce(jobs[0].instance.source if len(jobs) == 1 else f"{len(jobs)} cases", total)


def build_fixture(jobs: Sequence[Job | InputError], executor: Executor | None, store: Store | None) -> Document:
    """A fixture of the cases that succeed. If none does, the first error is raised."""
    results: dict[int, Document | MoqrefError] = {}
    pending: list[tuple[int, Job]] = []
    for index, job in enumerate(jobs):
        if isinstance(job, InputError):
            results[index] = job
        elif store and (kept := store.get(job.key)):
            results[index] = kept
        else:
            pending.append((index, job))
    _announce([job for _, job in pending])
    for place, result in run_all(attempt, [job for _, job in pending], executor):
        index, job = pending[place]
        results[index] = result
        if store and isinstance(result, dict):
            store.put(job.key, result)

    ordered = [results[index] for index in range(len(jobs))]
    # An executor may give equal jobs one shared result, so each case is copied before its id is changed.
    cases = [dict(result) for result in ordered if isinstance(result, dict)]
    errors = [result for result in ordered if isinstance(result, MoqrefError)]
    if not cases:
        raise errors[0] if errors else InputError("there is no instance to make a case of")
    seen: Counter[str] = Counter()
    for case in cases:
        while seen[case["id"]]:
            seen[case["id"]] += 1
            case["id"] += f"#{seen[case['id']]}"
        seen[case["id"]] = 1
    failures = [{"kind": "input" if isinstance(e, InputError) else "proof", "error": str(e)} for e in errors]
    return {"schema_version": schema_version(cases), "cases": cases} | ({"failures": failures} if failures else {})
