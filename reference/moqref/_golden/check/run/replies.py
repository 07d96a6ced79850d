"""Matching replies to cases by id."""

import re
import warnings
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Sequence
from typing import Any

from moqref._golden.check.compare.values import number, whole_number
from moqref._golden.check.result_files import read_replies
from moqref._input.formats.cells import comparable, is_blank
from moqref._input.formats.decoding import FilePath
from moqref._input.formats.frames import unboxed
from moqref._model.errors import InputError
from moqref._model.text import printable, quoted
from moqref._results.documents import Document, leaves

MOST_ERRORS = 100


def request(case: Document) -> Document:
    return {key: case[key] for key in ("id", "task", "instance", "exact") if key in case}


def _key(text: object) -> object:
    """What is left of an id, or an input, after tools have read it as a number or composed its accents."""
    if (value := number(text)) is None:
        return printable(comparable(str(text))).removeprefix("'")
    return whole_number(text) or value


def _is_at(point: Document, case: Document) -> bool:
    """Whether a case has the inputs of a point of a grid, where `retailers.lead_time` stands for each retailer's."""
    inputs = defaultdict(set)
    for path, value in leaves(case["instance"]):
        for name in (path, re.sub(r"\[[0-9]+\]", "", path)):
            inputs[name].add(_key(value))
    return all(inputs[path] == {_key(value)} for path, value in point.items() if path in inputs)


class Replies:
    """`errors` are the faults that belong to no one case, and `causes` say why a case has no reply.

    Replies for the ids in `others` are no fault, and are counted in `passed_over`. `seconds` is how long a program took
    over each case. `unread` counts the values of a file that are in no reply, by where they stand.
    """

    def __init__(self, cases: Iterable[Document], others: Collection[str] = ()) -> None:
        self._cases = {case["id"]: case for case in cases}
        self.waiting, self.others, self.passed_over = dict.fromkeys(self._cases), others, 0
        self.by_id: dict[str, Any] = {}
        self.causes: dict[str, str] = {}
        self.seconds: dict[str, float] = {}
        self.unread: Counter[str] = Counter()
        self.errors: list[str] = []
        self.warnings: list[str] = []
        self._spellings = defaultdict(list)
        for id in (*self._cases, *others):
            self._spellings[_key(id)].append(id)

    def _id(self, reply: Any) -> str | None:
        """The case's own spelling. moqref leaves the id blank for an instance without one, and then its inputs tell."""
        if not isinstance(reply, dict) or "id" not in reply:
            return None
        id, point = unboxed(reply["id"]), reply.get("point")
        if isinstance(id, str) and (id in self._cases or id in self.others):
            return id
        if is_blank(id):
            found = [k for k, case in self._cases.items() if _is_at(point if isinstance(point, dict) else {}, case)]
            return found[0] if len(found) == 1 else None
        if not isinstance(id, str) and number(id) is None:
            return None
        return found[0] if len(found := self._spellings[_key(id)]) == 1 else str(id)

    def add(self, reply: Any) -> str | None:
        """The id of the case that this answered, if any."""
        id = self._id(reply)
        if isinstance(reply, InputError):
            self.errors.append(f"malformed reply: {reply}")
        elif id is None:
            self.errors.append("malformed reply: it must be a table with the request's id")
        elif id in self.waiting:
            del self.waiting[id]
            self.by_id[id] = reply
            return id
        elif id in self.others and self.by_id.get(id, reply) == reply:  # after a new start, it may be repeated
            self.passed_over += 1
        else:
            fault = "a second reply for" if id in self.by_id else "a reply for the unknown id"
            self.errors.append(f"{fault} {quoted(id, 100)}")
        return None

    def give_up(self, ids: Iterable[str], cause: str) -> None:
        for id in list(ids):
            del self.waiting[id]
            self.causes[id] = cause


def from_file(path: FilePath, cases: Sequence[Document], others: Collection[str]) -> Replies:
    """What the reader warns of, such as a row that it passed over, belongs in the report."""
    replies = Replies(cases, others)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        found, replies.unread = read_replies(path, {*replies.waiting, *others})
    for reply in found:
        replies.add(reply)
    replies.warnings += (str(warning.message) for warning in caught)
    return replies
