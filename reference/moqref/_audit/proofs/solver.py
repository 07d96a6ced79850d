"""Taking turns at Z3, whose context belongs to the whole process, and holding back Ctrl-C during a turn."""

import gc
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager

LOCK = threading.RLock()


@contextmanager
def _interrupt_deferred() -> Iterator[None]:
    # Python runs handlers in the main thread only, and cannot put back one that it did not install.
    if threading.current_thread() is not threading.main_thread() or signal.getsignal(signal.SIGINT) is None:
        yield
        return
    received: list[int] = []
    handler = signal.signal(signal.SIGINT, lambda number, _: received.append(number))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)
        if received:
            signal.raise_signal(signal.SIGINT)


with _interrupt_deferred():  # loading Z3 swallows every exception, KeyboardInterrupt too
    import z3


@contextmanager
def z3_turn() -> Iterator[None]:
    """All work with Z3's objects belongs in here, from making them to dropping them. It also serves as a decorator.

    A KeyboardInterrupt would become an ArgumentError inside ctypes, and would be lost inside a destructor.
    """
    with LOCK, _interrupt_deferred():
        collecting = gc.isenabled()
        gc.disable()  # what the turn makes then stays in the youngest generation, which is quick to collect
        # Z3's Python layer checks again what its library checks, which is a quarter of all calls.
        checking, z3.z3.Z3_DEBUG = z3.z3.Z3_DEBUG, False
        try:
            yield
        finally:
            z3.z3.Z3_DEBUG = checking
            if collecting:
                gc.collect(0)
                gc.enable()
