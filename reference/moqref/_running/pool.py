"""Worker processes for --jobs."""

import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future, ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from typing import Any

from moqref._model.errors import MoqrefError
from moqref._model.numbers import whole

WINDOWS_WORKERS = 61  # the most that it can wait for


class _Pool(ProcessPoolExecutor):
    """Its futures end when the workers are stopped. Python 3.11 prints a traceback if some were cancelled first."""

    def submit(self, work: Callable[..., Any], /, *arguments: Any, **options: Any) -> Future[Any]:
        future = super().submit(work, *arguments, **options)
        future.cancel = lambda: False  # type: ignore[method-assign]
        return future


def _start_worker() -> None:
    """A worker ignores Ctrl-C, which its parent answers, and ends when its parent does, however that ends."""

    def follow_parent() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=follow_parent, daemon=True).start()


@contextmanager
def _exiting_on_sigterm() -> Iterator[None]:
    """So that the pool is taken down in order. Signals arrive in the main thread only."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    earlier = signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, earlier)


@contextmanager
def workers(jobs: object) -> Iterator[Executor | None]:
    """On Ctrl-C or SIGTERM this process stops the workers in the middle of their cases."""
    count = whole(jobs, "jobs", 1, 1024)
    if sys.platform == "win32":
        count = min(count, WINDOWS_WORKERS)
    if count == 1:
        yield None
        return
    spawn = multiprocessing.get_context("spawn")
    with _exiting_on_sigterm(), _Pool(count, spawn, _start_worker) as pool:
        try:
            yield pool
        except BrokenProcessPool:
            raise MoqrefError("a worker was killed, perhaps for lack of memory; use fewer jobs") from None
        except BaseException:
            for child in multiprocessing.active_children():
                child.terminate()
            raise
