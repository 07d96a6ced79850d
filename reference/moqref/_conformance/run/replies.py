"""Matching replies to cases by id."""

from collections.abc import Collection, Iterable
from typing import Any

from ..._base.documents import Document
from ..._base.errors import InputError
from ..._base.text import quoted
from ..._files.frames import unboxed

MOST_ERRORS = 100


def request(case: Document) -> Document:
    return {key: case[key] for key in ("id", "task", "instance")}


class Replies:
    """`errors` are the faults that belong to no one case, and `causes` say why a case has no reply.

    Replies for the ids in `passed_over` are no fault. `seconds` is how long a program took over each case.
    """

    def __init__(self, ids: Iterable[str], passed_over: Collection[str] = ()) -> None:
        self.waiting, self.passed_over = dict.fromkeys(ids), passed_over
        self.by_id: dict[str, Any] = {}
        self.causes: dict[str, str] = {}
        self.seconds: dict[str, float] = {}
        self.errors: list[str] = []

    def add(self, reply: Any) -> str | None:
        """The id of the case that this answered, if any."""
        id = unboxed(reply.get("id")) if isinstance(reply, dict) else None
        if isinstance(reply, InputError):
            self.errors.append(f"malformed reply: {reply}")
        elif not isinstance(id, str):
            self.errors.append("malformed reply: it must be a table with the request's id")
        elif id in self.waiting:
            del self.waiting[id]
            self.by_id[id] = reply
            return id
        elif id not in self.passed_over:
            self.errors.append(
                f"{'a second reply for' if id in self.by_id else 'a reply for the unknown id'} {quoted(id, 100)}"
            )
        return None

    def give_up(self, ids: Iterable[str], cause: str) -> None:
        for id in list(ids):
            del self.waiting[id]
            self.causes[id] = cause
