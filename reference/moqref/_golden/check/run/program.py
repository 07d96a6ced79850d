"""One run of another implementation: its pipes, and its end, with every process that it started."""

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

GRACE = 1.0  # seconds for a program to exit once it has answered everything
_POLL = 0.1


class Terminated(BaseException):
    """This process was told to end."""


@contextlib.contextmanager
def deferred_signals() -> Iterator[threading.Event]:
    """A signal that would end this process at once sets the event instead, and takes effect after the block.

    A handler of the caller's stays in place. Only the main thread can set one.
    """
    event, received = threading.Event(), []
    names = ("SIGTERM", "SIGHUP") if threading.current_thread() is threading.main_thread() else ()
    numbers = [n for name in names if (n := getattr(signal, name, None)) and signal.getsignal(n) == signal.SIG_DFL]

    def note(number: int, _frame: Any) -> None:
        received.append(number)
        event.set()

    try:
        for number in numbers:
            signal.signal(number, note)
        yield event
    finally:
        for number in numbers:
            signal.signal(number, signal.SIG_DFL)
        if received:
            signal.raise_signal(received[0])


def _in_background(work: Callable[..., None], *arguments: Any) -> threading.Thread:
    thread = threading.Thread(target=work, args=arguments, daemon=True)
    thread.start()
    return thread


def _send(pipe: IO[bytes], data: bytes) -> None:
    with contextlib.suppress(OSError), pipe:  # a program that has died is reported by its missing replies
        pipe.write(data)


def _receive(pipe: IO[bytes], longest: int, take: Callable[[bytes], Any]) -> None:
    with pipe:
        while line := pipe.readline(longest):
            if take(line) is False:
                return
    take(b"")


class Program:
    """A text is run by the shell, and a list of arguments as it is. Its input is `data`, and is then closed."""

    def __init__(self, command: str | Sequence[str], data: bytes, terminated: threading.Event) -> None:
        pipe = subprocess.PIPE
        try:
            self._process = subprocess.Popen(
                command, shell=isinstance(command, str), stdin=pipe, stdout=pipe, stderr=pipe, start_new_session=True
            )
        except (OSError, TypeError, ValueError) as error:
            raise InputError(f"run: the command cannot be started: {error}") from None
        self._terminated, self._over = terminated, threading.Event()
        self._family: set[Any] = set()
        with contextlib.suppress(psutil.Error):
            self._family.add(psutil.Process(self._process.pid))
        self._lines: queue.Queue[bytes] = queue.Queue(maxsize=4)
        self._last_words: deque[bytes] = deque(maxlen=6)
        _in_background(_send, self._process.stdin, data)
        _in_background(_receive, self._process.stdout, limits.RESULT_BYTES, self._hand_over)
        self._complaints = _in_background(_receive, self._process.stderr, 1000, self._last_words.append)

    def _hand_over(self, line: bytes) -> bool:
        while not self._over.is_set():
            with contextlib.suppress(queue.Full):
                self._lines.put(line, timeout=_POLL)
                return True
        return False

    def _note_family(self) -> None:
        """A process whose parent has ended can no longer be found from it, so look while waiting too."""
        found: set[Any] = set()
        for member in self._family:
            if member not in found:
                with contextlib.suppress(psutil.Error):
                    found |= {member, *member.children(recursive=True)}
        self._family = found

    def line(self, deadline: float) -> bytes | None:
        """The next line, which is empty at the end of the output. None if the deadline passes first."""
        while (left := deadline - time.monotonic()) > 0:
            if self._terminated.is_set():
                raise Terminated
            try:
                return self._lines.get(timeout=min(left, _POLL))
            except queue.Empty:
                self._note_family()
        return None

    def exit_status(self) -> int | None:
        """None if the program goes on."""
        try:
            return self._process.wait(GRACE)
        except subprocess.TimeoutExpired:
            return None

    def last_words(self) -> str:
        """The end of its standard error."""
        self._complaints.join(GRACE)
        return b" ".join(line.strip() for line in list(self._last_words)).decode(errors="replace").strip()

    def stop(self) -> None:
        """Killing a shell spares its children. Windows has no process groups, and a child can leave its group."""
        self._over.set()
        self._note_family()
        if hasattr(os, "killpg"):
            with contextlib.suppress(OSError):
                os.killpg(self._process.pid, signal.SIGKILL)
        for member in self._family:
            with contextlib.suppress(psutil.Error):
                member.kill()
        self._process.wait()
