"""`Program` is one run of another implementation. It serves the pipes, and ends every process that the run started."""

import contextlib
import os
import queue
import signal
import subprocess
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from typing import IO, Any

import psutil

from moqref._model import limits
from moqref._model.errors import InputError

GRACE_SECONDS = 1.0  # for a program to exit once it has answered everything; one that lingers delays the check so long
_POLL_SECONDS = 0.1  # how often a wait is interrupted, to look for a signal and for new child processes
_MOST_QUEUED_LINES = 4  # few, so that a program that floods its output cannot fill the memory
# Only the end of standard error is kept, which is where a traceback names its error.
_STDERR_LINES = 6
_STDERR_LINE_BYTES = 1000


class Terminated(BaseException):
    """This is raised while waiting for the checked program, if moqref itself has received SIGTERM or SIGHUP."""


def _unhandled_termination_signals() -> list[int]:
    """Return those of SIGTERM and SIGHUP that exist on this system and still have their default action.

    Return none outside the main thread, since only that thread can set a signal handler.
    """
    if threading.current_thread() is not threading.main_thread():
        return []
    numbers = []
    for name in ("SIGTERM", "SIGHUP"):
        number = getattr(signal, name, None)
        if number and signal.getsignal(number) == signal.SIG_DFL:
            numbers.append(number)
    return numbers


@contextlib.contextmanager
def deferred_signals() -> Iterator[threading.Event]:
    """Put off SIGTERM and SIGHUP until the `with` block ends, and yield an event that is set when one arrives.

    The block can then clean up, after which the signal is raised again and ends this process. A signal for which the
    caller has set a handler is left alone, and so are both signals outside the main thread.
    """
    signalled = threading.Event()
    received = []
    numbers = _unhandled_termination_signals()

    def remember_signal(number: int, _frame: Any) -> None:
        """Handle a signal by noting its number for later, and setting the event."""
        received.append(number)
        signalled.set()

    try:
        for number in numbers:
            signal.signal(number, remember_signal)
        yield signalled
    finally:
        for number in numbers:
            signal.signal(number, signal.SIG_DFL)
        if received:
            signal.raise_signal(received[0])


def _in_background(work: Callable[..., None], *arguments: Any) -> threading.Thread:
    """Start `work(*arguments)` in a daemon thread, and return that thread."""
    thread = threading.Thread(target=work, args=arguments, daemon=True)
    thread.start()
    return thread


def _write_and_close(pipe: IO[bytes], data: bytes) -> None:
    """Write `data` to a pipe and close it. A broken pipe is ignored: a dead program shows by its missing replies."""
    with contextlib.suppress(OSError), pipe:
        pipe.write(data)


def _read_lines(pipe: IO[bytes], most_bytes: int, consume: Callable[[bytes], Any]) -> None:
    """Pass each line of a pipe to `consume`, and then b"" to mark the end. Stop early if `consume` returns False.

    A line longer than `most_bytes` is passed in pieces. The pipe is closed afterwards.
    """
    with pipe:
        while line := pipe.readline(most_bytes):
            if consume(line) is False:
                return
    consume(b"")


class Program:
    """The program under test, running as a child process. Background threads feed its input and read its output."""

    def __init__(self, command: str | Sequence[str], data: bytes, terminated: threading.Event) -> None:
        """Start `command`, send `data` to its standard input, and close that. Raise InputError if it cannot start.

        A text is run by the shell, and a list of arguments is run directly. `terminated` is an event that is set when
        moqref itself is told to end, and that interrupts any wait for output.
        """
        pipe = subprocess.PIPE
        try:
            self._process = subprocess.Popen(
                command, shell=isinstance(command, str), stdin=pipe, stdout=pipe, stderr=pipe, start_new_session=True
            )
        except (OSError, TypeError, ValueError) as error:
            raise InputError(f"run: the command cannot be started: {error}") from None
        self._terminated = terminated
        self._stopped = threading.Event()
        self._process_tree: set[Any] = set()
        with contextlib.suppress(psutil.Error):
            self._process_tree.add(psutil.Process(self._process.pid))
        self._output_lines: queue.Queue[bytes] = queue.Queue(maxsize=_MOST_QUEUED_LINES)
        self._stderr_lines: deque[bytes] = deque(maxlen=_STDERR_LINES)
        _in_background(_write_and_close, self._process.stdin, data)
        _in_background(_read_lines, self._process.stdout, limits.RESULT_BYTES, self._queue_line)
        self._stderr_reader = _in_background(
            _read_lines, self._process.stderr, _STDERR_LINE_BYTES, self._stderr_lines.append
        )

    def _queue_line(self, line: bytes) -> bool:
        """Queue a line of output for `next_line`, waiting for room. Return False if the program is stopped first."""
        while not self._stopped.is_set():
            with contextlib.suppress(queue.Full):
                self._output_lines.put(line, timeout=_POLL_SECONDS)
                return True
        return False

    def _update_process_tree(self) -> None:
        """Refresh the set of the program's processes, with all their descendants, so that `stop` can kill them.

        This is also done while waiting, because a process can no longer be found from its parent once that has ended.
        """
        tree: set[Any] = set()
        for process in self._process_tree:
            if process not in tree:
                with contextlib.suppress(psutil.Error):
                    tree |= {process, *process.children(recursive=True)}
        self._process_tree = tree

    def next_line(self, deadline: float) -> bytes | None:
        """Wait for the next line of standard output and return it. Return b"" at the end of the output.

        Return None if `deadline`, a time of `time.monotonic`, passes first. Raise Terminated if moqref is told to end.
        """
        while (seconds_left := deadline - time.monotonic()) > 0:
            if self._terminated.is_set():
                raise Terminated
            try:
                return self._output_lines.get(timeout=min(seconds_left, _POLL_SECONDS))
            except queue.Empty:
                self._update_process_tree()
        return None

    def exit_status(self) -> int | None:
        """Wait up to GRACE_SECONDS for the program to exit. Return its exit status, or None if it is still running."""
        try:
            return self._process.wait(GRACE_SECONDS)
        except subprocess.TimeoutExpired:
            return None

    def stderr_tail(self) -> str:
        """Return the last few lines that the program wrote to standard error, joined into one line."""
        self._stderr_reader.join(GRACE_SECONDS)
        lines = [line.strip() for line in list(self._stderr_lines)]  # a copy, as the reader may still be appending
        return b" ".join(lines).decode(errors="replace").strip()

    def stop(self) -> None:
        """Kill the program and every process that it started, and wait for it to end.

        Killing a shell alone would spare its children, so its process group is killed. Each known descendant is killed
        as well, because Windows has no process groups, and because a child can leave its group.
        """
        self._stopped.set()
        self._update_process_tree()
        if hasattr(os, "killpg"):
            with contextlib.suppress(OSError):
                os.killpg(self._process.pid, signal.SIGKILL)
        for process in self._process_tree:
            with contextlib.suppress(psutil.Error):
                process.kill()
        self._process.wait()
