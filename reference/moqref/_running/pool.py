"""The worker processes of --jobs are started and stopped here."""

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

from . import MAX_JOBS

WINDOWS_WORKERS = 61  # the most worker processes that Python can wait for on Windows
_SIGNAL_STATUS = 128  # a shell reports a program that a signal ended as this + the signal's number


class _Pool(ProcessPoolExecutor):
    """A process pool whose futures cannot be cancelled. They end when the workers are stopped.

    Python 3.11 prints a traceback if the workers are stopped after some futures were cancelled.
    """

    def submit(self, work: Callable[..., Any], /, *arguments: Any, **options: Any) -> Future[Any]:
        """Schedule `work(*arguments, **options)`, and return its future, whose `cancel` does nothing."""
        future = super().submit(work, *arguments, **options)
        future.cancel = lambda: False  # type: ignore[method-assign]
        return future


def _exit_when_parent_ends() -> None:
    """Wait until the parent of this worker process has ended, for whatever reason, and then end this process."""
    parent = multiprocessing.parent_process()
    if parent:
        parent.join()
        os._exit(1)


def _start_worker() -> None:
    """Set up a new worker process to ignore Ctrl-C, which its parent handles, and to end when its parent does."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_exit_when_parent_ends, daemon=True).start()


@contextmanager
def _exiting_on_sigterm() -> Iterator[None]:
    """Turn SIGTERM into SystemExit inside the `with` block, so that the pool is shut down in order.

    Outside the main thread this does nothing, since only that thread can handle signals.
    """
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    earlier_handler = signal.signal(signal.SIGTERM, lambda number, _: sys.exit(_SIGNAL_STATUS + number))
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, earlier_handler)


@contextmanager
def workers(jobs: object) -> Iterator[Executor | None]:
    """Provide a `with` block with a pool of `jobs` worker processes, or with None if `jobs` is 1.

    `jobs` is the user's value, and is validated here. On Ctrl-C, SIGTERM or any error, the workers are stopped at
    once, even in the middle of a job. If a worker is killed from outside, a MoqrefError is raised.
    """
    count = whole(jobs, "jobs", 1, MAX_JOBS)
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
