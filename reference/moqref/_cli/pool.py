"""Worker processes for --jobs."""

import multiprocessing
import signal
from collections.abc import Iterator
from concurrent.futures import Executor, ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager

from .._base.errors import MoqrefError
from .._base.numbers import whole


@contextmanager
def workers(jobs: object) -> Iterator[Executor | None]:
    """The workers ignore Ctrl-C. This process answers it, and stops them in the middle of their cases."""
    count = whole(jobs, "jobs", 1, 1024)
    if count == 1:
        yield None
        return
    spawn = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(count, spawn, signal.signal, (signal.SIGINT, signal.SIG_IGN)) as pool:
        try:
            yield pool
        except BrokenProcessPool:
            raise MoqrefError("a worker was killed, perhaps for lack of memory; use fewer jobs") from None
        except BaseException:
            for child in multiprocessing.active_children():
                child.terminate()
            raise
