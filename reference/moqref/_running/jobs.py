"""Running many jobs, here or on an executor."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, Future, as_completed
from typing import Any, TypeVar

from .progress import track

T = TypeVar("T")


def run_all(work: Callable[[Any], T], jobs: Sequence[Any], executor: Executor | None) -> Iterator[tuple[int, T]]:
    """Each job's index and result, as they finish."""
    if executor is None:
        yield from enumerate(map(work, track(jobs, "cases") if len(jobs) > 1 else jobs))
        return
    # An executor may give equal jobs one and the same future.
    futures: dict[Future[T], list[int]] = {}
    for index, job in enumerate(jobs):
        futures.setdefault(executor.submit(work, job), []).append(index)
    try:
        for future in track(as_completed(futures), "cases", len(futures)):
            yield from ((index, future.result()) for index in futures[future])
    finally:
        for future in futures:
            future.cancel()
