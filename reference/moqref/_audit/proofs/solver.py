"""Safe use of Z3: one thread at a time, since its context belongs to the whole process, and with Ctrl-C held back."""

import gc
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager

LOCK = threading.RLock()


@contextmanager
def _interrupt_deferred() -> Iterator[None]:
    """Hold back Ctrl-C during a `with` block, and deliver it when the block ends."""
    # Python runs handlers in the main thread only, and cannot put back one that it did not install.
    if threading.current_thread() is not threading.main_thread() or signal.getsignal(signal.SIGINT) is None:
        yield
        return
    received: list[int] = []
    previous_handler = signal.signal(signal.SIGINT, lambda number, _: received.append(number))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, previous_handler)
        if received:
            signal.raise_signal(signal.SIGINT)


with _interrupt_deferred():  # Loading Z3 swallows every exception, KeyboardInterrupt too.
    import z3


@contextmanager
def z3_turn() -> Iterator[None]:
    """Give this thread the sole use of Z3 for a `with` block or a decorated function, and hold back Ctrl-C meanwhile.

    All work with Z3's objects belongs in such a block, from creating them to dropping them. Otherwise a
    KeyboardInterrupt would become an ArgumentError inside ctypes, or would be lost inside a destructor. Garbage
    collection is put off until the block ends.
    """
    with LOCK, _interrupt_deferred():
        was_collecting = gc.isenabled()
        gc.disable()  # The block's objects then stay in the youngest generation, which is quick to collect.
        # Z3's Python layer checks again what its library checks, which is a quarter of all calls.
        was_debugging = z3.z3.Z3_DEBUG
        z3.z3.Z3_DEBUG = False
        try:
            yield
        finally:
            z3.z3.Z3_DEBUG = was_debugging
            if was_collecting:
                gc.collect(0)
                gc.enable()
