"""Running another implementation, and speaking JSON Lines with it.

All requests are sent at once and the input is then closed, so it may answer line by line or at the end.
"""

import contextlib
import json
import os
import queue
import signal
import subprocess
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from typing import IO, Any

from .._base import limits
from .._base.documents import Document
from .._base.errors import InputError
from .._base.progress import track
from .._base.text import quoted
from .._files.syntax import parse_json
from .replies import MOST_ERRORS, Replies, request

_GRACE = 1.0  # seconds for a program to exit once it has answered everything


def _in_background(work: Callable[..., None], *arguments: Any) -> threading.Thread:
    thread = threading.Thread(target=work, args=arguments, daemon=True)
    thread.start()
    return thread


def _send(pipe: IO[bytes], cases: Sequence[Document]) -> None:
    with contextlib.suppress(OSError), pipe:  # a program that has died is reported by its missing replies
        for case in cases:
            pipe.write(json.dumps(request(case)).encode() + b"\n")


def _receive(pipe: IO[bytes], longest: int, take: Callable[[bytes], Any]) -> None:
    with pipe:
        while line := pipe.readline(longest):
            if take(line) is False:
                return
    take(b"")


def _stop(process: subprocess.Popen[bytes]) -> None:
    with contextlib.suppress(OSError):
        if hasattr(os, "killpg"):
            os.killpg(process.pid, signal.SIGKILL)
        process.kill()
    process.wait()


def _parse(line: bytes) -> Any:
    text = line.decode(errors="replace").lstrip("\ufeff")
    try:
        return parse_json(text, quoted(text.strip()))
    except InputError as error:
        return error


def _listen(lines: queue.Queue[bytes], replies: Replies, timeout: float) -> Iterator[None]:
    """Yield at each answer, until the output ends. Only an answer restarts the clock."""
    deadline = time.monotonic() + timeout
    while len(replies.errors) < MOST_ERRORS:
        left = deadline - time.monotonic()
        if left <= 0:
            raise queue.Empty
        if not (line := lines.get(timeout=left)):
            return
        if line.strip() and replies.add(_parse(line)):
            deadline = time.monotonic() + (timeout if replies.waiting else _GRACE)
            yield


def run(command: str | Sequence[str], cases: Sequence[Document], timeout: float) -> Replies:
    """A text is run by the shell, and a list of arguments as it is."""
    replies, pipe = Replies(case["id"] for case in cases), subprocess.PIPE
    try:
        process = subprocess.Popen(
            command,
            shell=isinstance(command, str),
            stdin=pipe,
            stdout=pipe,
            stderr=pipe,
            start_new_session=True,
        )
    except OSError as error:
        raise InputError(f"run: the command cannot be started: {error}") from None
    assert process.stdout and process.stderr
    lines: queue.Queue[bytes] = queue.Queue(maxsize=4)
    last_words: deque[bytes] = deque(maxlen=6)
    over = threading.Event()

    def hand_over(line: bytes) -> bool:
        while not over.is_set():
            with contextlib.suppress(queue.Full):
                lines.put(line, timeout=0.1)
                return True
        return False

    status: int | None = None
    try:
        _in_background(_send, process.stdin, cases)
        _in_background(_receive, process.stdout, limits.RESULT_BYTES, hand_over)
        complaints = _in_background(_receive, process.stderr, 1000, last_words.append)
        for _ in track(_listen(lines, replies, timeout), "replies", len(cases)):
            pass
        status = process.wait(_GRACE)
    except queue.Empty:
        replies.why_missing = f"no reply: the program hung, and timed out after {timeout:g} s"
    except subprocess.TimeoutExpired:
        replies.why_missing = "no reply: the program closed its output, or wrote only malformed lines"
    finally:
        over.set()
        _stop(process)
    if status:
        complaints.join(_GRACE)
        said = b" ".join(line.strip() for line in list(last_words)).decode(errors="replace").strip()
        replies.why_missing = f"no reply: the program crashed with exit status {status}"
        replies.errors.append(
            f"the program crashed with exit status {status}" + (f": {quoted(said[-400:], 400)}" if said else "")
        )
    elif status == 0:
        replies.why_missing = "no reply: the program ended without one"
    return replies
