"""Matching replies to cases by id."""

from collections.abc import Collection, Iterable
from typing import Any

from .._base.documents import Document
from .._base.errors import InputError
from .._base.text import quoted

MOST_ERRORS = 100


def request(case: Document) -> Document:
    return {key: case[key] for key in ("id", "task", "instance")}


class Replies:
    """`errors` are the faults that belong to no one case. Replies for `unselected` ids are passed over."""

    def __init__(self, ids: Iterable[str], unselected: Collection[str] = ()) -> None:
        self.waiting, self._unselected = dict.fromkeys(ids), unselected
        self.by_id: dict[str, Any] = {}
        self.errors: list[str] = []
        self.why_missing = "no reply"

    def add(self, reply: Any) -> bool:
        """Whether this answered a case."""
        id = reply.get("id") if isinstance(reply, dict) else None
        if isinstance(reply, InputError):
            self.errors.append(f"malformed reply: {reply}")
        elif not isinstance(id, str):
            self.errors.append("malformed reply: it must be a table with the request's id")
        elif id in self.waiting:
            del self.waiting[id]
            self.by_id[id] = reply
            return True
        elif id not in self._unselected:
            self.errors.append(
                f"{'a second reply for' if id in self.by_id else 'a reply for the unknown id'} {quoted(id, 100)}"
            )
        return False
