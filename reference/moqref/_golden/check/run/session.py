"""`run` exchanges JSON Lines with another implementation, and finds the cases on which it hangs or crashes.

All requests are sent at once and the input is then closed, so the program may answer line by line or at the end.
"""

import json
import re
import threading
import time
from collections import Counter
from collections.abc import Collection, Generator, Iterator, Sequence
from dataclasses import dataclass

from moqref._input.formats.syntax import parse_json
from moqref._model.errors import InputError
from moqref._model.text import quoted
from moqref._results.documents import Document
from moqref._running.progress import track

from .program import GRACE_SECONDS, Program, deferred_signals
from .replies import MOST_ERRORS, Replies, request

# A program that has answered nothing is given up after failing on so many cases sent alone. Each may cost a timeout.
_MOST_FAILURES_WITHOUT_REPLY = 3
# These two keep a message short.
_MOST_LINE_CHARACTERS = 60
_MOST_STDERR_CHARACTERS = 400
_ID_IN_BROKEN_JSON = re.compile(r'"id"\s*:\s*\[?\s*"([^"\\]*)"')


@dataclass(frozen=True)
class _Failure:
    """A crash or a timeout of the program, worded twice: as an `error` of the check, and as the `cause` of one case's
    missing reply."""

    error: str
    cause: str


def _split_batch(ids: list[str], halve: bool) -> list[list[str]]:
    """Split the ids of unanswered cases into batches for a stack, so that the first id comes last and runs next, alone.

    A batch is the test cases that are sent to one start of a program that has crashed or hung. The other ids stay
    together, or with `halve` are cut at the middle of `ids`. So [a, b, c, d] gives [[b, c, d], [a]], or with `halve`
    [[c, d], [b], [a]].
    """
    middle = max(len(ids) // 2, 1) if halve else len(ids)
    return [part for part in (ids[middle:], ids[1:middle], ids[:1]) if part]


class _Session:
    """The exchange with the program under test, which is started as often as it takes to settle every test case.

    A batch is a list of the ids of cases that are sent to one start of the program. The results gather in `replies`.
    `last_failure` is the crash or timeout that ended the latest start, or None.
    """

    def __init__(
        self, command: str | Sequence[str], cases: Sequence[Document], timeout: float, terminated: threading.Event
    ) -> None:
        """Prepare a line of JSON for each case, without starting `command` yet.

        `timeout` is the longest wait for the next reply, in seconds. `terminated` is set if moqref is told to end.
        """
        self.command = command
        self.timeout = timeout
        self.terminated = terminated
        self.requests = {case["id"]: json.dumps(request(case)).encode() + b"\n" for case in cases}
        self.replies = Replies(cases)
        self.last_failure: _Failure | None = None

    def _record_line(self, line: bytes) -> str | None:
        """Record one line of the program's output in `replies`. Return the id of the waiting case it settles, or None.

        A line of broken JSON in which a waiting id can still be seen settles that case as failed. Any other line that
        is no reply is an error of the run.
        """
        text = line.decode(errors="replace").lstrip("\ufeff").strip()
        if not text.startswith(("{", "[")):
            shown = quoted(text, _MOST_LINE_CHARACTERS)
            remedy = "write only replies to standard output, and anything else to standard error"
            self.replies.errors.append(f"malformed reply: {shown} is no JSON table; {remedy}")
            return None
        try:
            return self.replies.add(parse_json(text, "the line"))
        except InputError as error:
            match = _ID_IN_BROKEN_JSON.search(text)
            if match and match[1] in self.replies.waiting:
                self.replies.give_up([match[1]], f"malformed reply: {error}")
                return match[1]
            return self.replies.add(error)

    def _unanswered(self, batch: Sequence[str]) -> list[str]:
        """Return the ids in `batch` whose cases still await a reply."""
        return [case_id for case_id in batch if case_id in self.replies.waiting]

    def _record_crash(self, status: int, stderr: str) -> None:
        """Record a crash with this exit `status` as the last failure and as an error, quoting the end of `stderr`."""
        message = f"the program crashed with exit status {status}"
        if stderr:
            message += f": {quoted(stderr[-_MOST_STDERR_CHARACTERS:], _MOST_STDERR_CHARACTERS)}"
        self.last_failure = _Failure(message, f"no reply: {message}")
        self.replies.errors.append(message)

    def _record_timeout(self) -> None:
        """Record as the last failure that the program gave no reply in time. That is not yet an error of the run."""
        timed_out = f"timed out after {self.timeout:g} s"
        self.last_failure = _Failure(
            f"the program {timed_out}", f"no reply: this case is slow or hangs, and {timed_out}; see --timeout"
        )

    def _run_batch(self, batch: Sequence[str]) -> Iterator[None]:
        """Start the program once on the cases in `batch`, yield each time that it answers a case, and then end it.

        Only an answer restarts the timeout. After a crash or a timeout, `last_failure` is set and the unanswered cases
        keep waiting. After any other end they are given up.
        """
        replies = self.replies
        pending = set(batch)
        self.last_failure = None
        # A program may ignore its input, and so answer again the cases that are settled.
        replies.ignored_ids = self.requests.keys() - replies.waiting.keys()
        program = Program(self.command, b"".join(self.requests[case_id] for case_id in batch), self.terminated)
        try:
            last_answer_time = time.monotonic()
            line = None
            while len(replies.errors) < MOST_ERRORS:
                longest_wait = self.timeout if pending else GRACE_SECONDS
                line = program.next_line(last_answer_time + longest_wait)
                if not line:
                    break
                case_id = self._record_line(line) if line.strip() else None
                if case_id:
                    now = time.monotonic()
                    replies.seconds[case_id] = now - last_answer_time
                    last_answer_time = now
                    pending.discard(case_id)
                    yield
            timed_out = line is None
            status = None if timed_out else program.exit_status()
        finally:
            program.stop()

        if status is None and not pending:
            replies.warnings[:] = [
                f"the program was still running {GRACE_SECONDS:g} s after its last reply, and was ended, "
                "so any later output and its exit status are not checked"
            ]
        if status:
            self._record_crash(status, program.stderr_tail())
        elif timed_out and pending:
            self._record_timeout()
            if len(batch) == 1:
                replies.seconds[batch[0]] = self.timeout
        else:
            reason = "ended without one" if status == 0 else "closed its output, or wrote only malformed lines"
            replies.give_up(self._unanswered(batch), f"no reply: the program {reason}")

    def collect_replies(self, known: Collection[str]) -> Generator[None, None, None]:
        """Run the program until each case is answered or given up, and yield once per answer, for a progress bar.

        After a crash or a timeout, the first unanswered case is sent alone, and is given up if that fails too. It may
        be innocent, if the program holds its replies back. The other cases are then halved until the culprit is found.
        A crash is no error of the run if the culprit is among `known`, the ids of the user's known failures.
        """
        replies = self.replies
        batches = [list(self.requests)]  # a stack
        culprit_count = 0
        # These two describe the failures since a culprit was last found.
        failure_messages: list[str] = []
        unexplained: _Failure | None = None
        while batches and len(replies.errors) < MOST_ERRORS:
            batch = self._unanswered(batches.pop())
            if not batch:
                continue
            yield from self._run_batch(batch)
            failure = self.last_failure
            unanswered = self._unanswered(batch)
            if not failure or not unanswered:
                continue
            failure_messages.append(failure.error)
            if len(batch) > 1:
                batches += _split_batch(unanswered, halve=unexplained is not None)
                unexplained = failure
                continue

            # The case was sent alone, so it is the culprit.
            replies.give_up(unanswered, failure.cause)
            if unanswered[0] in known:
                replies.errors[:] = (Counter(replies.errors) - Counter(failure_messages)).elements()
            else:
                culprit_count += 1
            unexplained = None
            failure_messages = []
            if culprit_count >= _MOST_FAILURES_WITHOUT_REPLY and not replies.by_id:
                replies.give_up(replies.waiting, f"no reply: {failure.error}, and answered no case at all")
            elif batches:
                # Slow cases tend to be neighbours, and one that is sent alone costs one timeout instead of two.
                following = batches.pop()
                batches += [following[1:], following[:1]]

        if unexplained and unexplained.error not in replies.errors:
            advice = "if it holds its replies back, flush its output after each"
            replies.errors.append(f"{unexplained.error}, though on no case that was sent alone; {advice}")
        replies.give_up(replies.waiting, "no reply: the program wrote too many malformed lines")
        replies.errors[:] = dict.fromkeys(replies.errors)  # each message once


def run(command: str | Sequence[str], cases: Sequence[Document], timeout: float, known: Collection[str]) -> Replies:
    """Run another implementation's `command` on the test `cases`, and return its replies, not yet judged.

    `timeout` is the longest wait for the next reply, in seconds. `known` holds the ids of the user's known failures,
    on which a crash is no error of the run. The program is ended whatever happens, even if moqref is terminated.
    """
    with deferred_signals() as terminated:
        session = _Session(command, cases, timeout, terminated)
        answers = session.collect_replies(known)
        try:
            for _ in track(answers, "replies", len(cases)):
                pass
        finally:
            answers.close()
    return session.replies
