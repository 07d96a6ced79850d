"""Speaking JSON Lines with another implementation, and finding the cases on which it hangs or crashes.

All requests are sent at once and the input is then closed, so it may answer line by line or at the end.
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

from .program import GRACE, Program, deferred_signals
from .replies import MOST_ERRORS, Replies, request

_PATIENCE = 3  # cases that are tried alone before a program that never answers is given up
_ID = re.compile(r'"id"\s*:\s*\[?\s*"([^"\\]*)"')


@dataclass(frozen=True)
class _Stop:
    """Why a run ended early: as an error of the check, and as the cause for a case that was sent alone."""

    error: str
    cause: str


class _Session:
    def __init__(
        self, command: str | Sequence[str], cases: Sequence[Document], timeout: float, terminated: threading.Event
    ) -> None:
        self.command, self.timeout, self.terminated = command, timeout, terminated
        self.requests = {case["id"]: json.dumps(request(case)).encode() + b"\n" for case in cases}
        self.replies = Replies(cases)
        self.stop: _Stop | None = None

    def _take(self, line: bytes) -> str | None:
        """The id of the case that a line answers, well or badly."""
        text = line.decode(errors="replace").lstrip("\ufeff").strip()
        if not text.startswith(("{", "[")):
            remedy = "write only replies to standard output, and anything else to standard error"
            self.replies.errors.append(f"malformed reply: {quoted(text, 60)} is no JSON table; {remedy}")
            return None
        try:
            return self.replies.add(parse_json(text, "the line"))
        except InputError as error:
            if (found := _ID.search(text)) and found[1] in self.replies.waiting:
                self.replies.give_up([found[1]], f"malformed reply: {error}")
                return found[1]
            return self.replies.add(error)

    def _unanswered(self, batch: Sequence[str]) -> list[str]:
        return [id for id in batch if id in self.replies.waiting]

    def _run(self, batch: Sequence[str]) -> Iterator[None]:
        """Start the program on some cases, and yield at each answer. Only an answer restarts the clock."""
        replies, left, self.stop = self.replies, set(batch), None
        replies.others = self.requests.keys() - replies.waiting.keys()  # a program may ignore its input
        program = Program(self.command, b"".join(self.requests[id] for id in batch), self.terminated)
        try:
            since, line = time.monotonic(), None
            while len(replies.errors) < MOST_ERRORS:
                if not (line := program.line(since + (self.timeout if left else GRACE))):
                    break
                if line.strip() and (id := self._take(line)):
                    replies.seconds[id], since = time.monotonic() - since, time.monotonic()
                    left.discard(id)
                    yield
            status = None if line is None else program.exit_status()
        finally:
            program.stop()
        if status is None and not left:
            unseen = "so any later output and its exit status are not checked"
            replies.warnings[:] = [
                f"the program was still running {GRACE:g} s after its last reply, and was ended, {unseen}"
            ]
        if status:
            said = program.last_words()
            crash = f"the program crashed with exit status {status}"
            crash += f": {quoted(said[-400:], 400)}" if said else ""
            self.stop = _Stop(crash, f"no reply: {crash}")
            replies.errors.append(crash)
        elif line is None and left:
            late = f"timed out after {self.timeout:g} s"
            self.stop = _Stop(f"the program {late}", f"no reply: this case is slow or hangs, and {late}; see --timeout")
            replies.seconds |= dict.fromkeys(left if len(batch) == 1 else (), self.timeout)
        else:
            why = "ended without one" if status == 0 else "closed its output, or wrote only malformed lines"
            replies.give_up(self._unanswered(batch), f"no reply: the program {why}")

    def answers(self, known: Collection[str]) -> Generator[None, None, None]:
        """After a hang or a crash, send the first unanswered case alone, which shows whether it is to blame.

        It may not be, if the program holds its replies back. Then halve the cases until one is.
        A crash is no error of the run if one of the `known` failures is to blame.
        """
        replies, blamed, crashes = self.replies, 0, []
        batches, unexplained = [list(self.requests)], None
        while batches and len(replies.errors) < MOST_ERRORS:
            if not (batch := self._unanswered(batches.pop())):
                continue
            yield from self._run(batch)
            left = self._unanswered(batch)
            if not self.stop or not left:
                continue
            crashes.append(self.stop.error)
            if len(batch) == 1:
                replies.give_up(left, self.stop.cause)
                if left[0] in known:
                    replies.errors[:] = (Counter(replies.errors) - Counter(crashes)).elements()
                else:
                    blamed += 1
                unexplained, crashes = None, []
                if blamed >= _PATIENCE and not replies.by_id:
                    replies.give_up(replies.waiting, f"no reply: {self.stop.error}, and answered no case at all")
                elif batches:  # slow cases come in runs, and one that is sent alone costs one wait, not two
                    following = batches.pop()
                    batches += [following[1:], following[:1]]
            else:
                half = max(len(left) // 2, 1) if unexplained else len(left)
                batches += [part for part in (left[half:], left[1:half], left[:1]) if part]
                unexplained = self.stop
        if unexplained and unexplained.error not in replies.errors:
            advice = "if it holds its replies back, flush its output after each"
            replies.errors.append(f"{unexplained.error}, though on no case that was sent alone; {advice}")
        replies.give_up(replies.waiting, "no reply: the program wrote too many malformed lines")
        replies.errors[:] = dict.fromkeys(replies.errors)


def run(command: str | Sequence[str], cases: Sequence[Document], timeout: float, known: Collection[str]) -> Replies:
    """The program is ended whatever happens, even if this process is terminated."""
    with deferred_signals() as terminated:
        session = _Session(command, cases, timeout, terminated)
        answers = session.answers(known)
        try:
            for _ in track(answers, "replies", len(cases)):
                pass
        finally:
            answers.close()
    return session.replies
