"""Worker processes for --jobs."""

import multiprocessing
import signal
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future, ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from typing import Any

from .._base.errors import MoqrefError
from .._base.numbers import whole


class _Pool(ProcessPoolExecutor):
    """Its futures end when the workers are stopped. Python 3.11 prints a traceback if some were cancelled first."""

    def submit(self, work: Callable[..., Any], /, *arguments: Any, **options: Any) -> Future[Any]:
        future = super().submit(work, *arguments, **options)
        future.cancel = lambda: False  # type: ignore[method-assign]
        return future


@contextmanager
def workers(jobs: object) -> Iterator[Executor | None]:
    """The workers ignore Ctrl-C. This process answers it, and stops them in the middle of their cases."""
    count = whole(jobs, "jobs", 1, 1024)
    if count == 1:
        yield None
        return
    spawn = multiprocessing.get_context("spawn")
    with _Pool(count, spawn, signal.signal, (signal.SIGINT, signal.SIG_IGN)) as pool:
        try:
            yield pool
        except BrokenProcessPool:
            raise MoqrefError("a worker was killed, perhaps for lack of memory; use fewer jobs") from None
        except BaseException:
            for child in multiprocessing.active_children():
                child.terminate()
            raise
