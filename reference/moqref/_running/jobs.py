"""Many jobs are run either in this process or on an executor."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, Future, as_completed
from typing import Any, TypeVar

from .progress import track

T = TypeVar("T")


def run_all(work: Callable[[Any], T], jobs: Sequence[Any], executor: Executor | None) -> Iterator[tuple[int, T]]:
    """Yield the pair (index, work(job)) for each of the `jobs`, in the order in which they finish.

    Without an executor they run one after another in this process. If a job raises an error or the caller stops
    early, the executor is asked to cancel the jobs that are left.
    """
    if executor is None:
        tracked_jobs = track(jobs, "cases") if len(jobs) > 1 else jobs
        yield from enumerate(map(work, tracked_jobs))
        return
    # An executor may give equal jobs one and the same future.
    indices_by_future: dict[Future[T], list[int]] = {}
    for index, job in enumerate(jobs):
        future = executor.submit(work, job)
        indices_by_future.setdefault(future, []).append(index)
    try:
        for future in track(as_completed(indices_by_future), "cases", len(indices_by_future)):
            for index in indices_by_future[future]:
                yield index, future.result()
    finally:
        for future in indices_by_future:
            future.cancel()
