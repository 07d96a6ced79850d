"""`Replies` collects the replies of another implementation, and matches each with its test case by id."""

import re
import warnings
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Sequence
from typing import Any

from moqref._golden.check.compare.values import finite_number, whole_number
from moqref._golden.check.result_files import read_replies
from moqref._input.formats.cells import comparable, is_blank
from moqref._input.formats.decoding import FilePath
from moqref._input.formats.frames import unboxed
from moqref._model.errors import InputError
from moqref._model.text import printable, quoted
from moqref._results.documents import Document, leaves

MOST_ERRORS = 100  # a program is given up after so many, so that one that prints nonsense forever cannot hang the check
_MOST_ID_CHARACTERS = 100  # a message shows any real id in full, but not a huge text in its place


def request(case: Document) -> Document:
    """Return what the program under test is sent for a test case: its id, task, instance and any `exact` mark.

    That mark is true if the case's expected values are exact fractions.
    """
    return {key: case[key] for key in ("id", "task", "instance", "exact") if key in case}


def _normalised(value: object) -> object:
    """Return an id or an input value in a form that stays equal when a spreadsheet or another tool respells it.

    Whatever reads as a number becomes that number, so "007" and 7.0 both give 7. Other text has its accents and spaces
    normalised, and loses the leading apostrophe with which a spreadsheet marks text.
    """
    number = finite_number(value)
    if number is None:
        return printable(comparable(str(value))).removeprefix("'")
    return whole_number(value) or number


def _has_inputs(case: Document, point: Document) -> bool:
    """Return whether the instance of a test case has the input values in `point`, such as {"warehouse.moq": 4}.

    A path without an index, such as "retailers.lead_time", must hold for every retailer. A path that the instance does
    not have is ignored.
    """
    inputs = defaultdict(set)
    for path, value in leaves(case["instance"]):
        path_without_indices = re.sub(r"\[[0-9]+\]", "", path)
        for name in (path, path_without_indices):
            inputs[name].add(_normalised(value))
    return all(inputs[path] == {_normalised(value)} for path, value in point.items() if path in inputs)


class Replies:
    """The replies that another implementation has given so far to a set of test cases, not yet judged.

    Attributes:
        by_id: The reply to each answered case.
        waiting: The ids of the cases that still await a reply, in order, as the keys of a dict.
        causes: For each case that was given up, why it has no reply.
        ignored_ids: The ids of cases that exist but are not being asked for. A reply to one is no error.
        ignored_count: How many such replies came.
        seconds: How long the program took on each case.
        unread: How many values of a file of results belong to no reply, by the part of the file.
        errors: The faults that belong to no one case, such as a reply with an unknown id.
        warnings: Remarks that fail nothing.
    """

    def __init__(self, cases: Iterable[Document], ignored_ids: Collection[str] = ()) -> None:
        """Start with all `cases` waiting for a reply. Replies for `ignored_ids` will be counted, but not kept."""
        self._cases = {case["id"]: case for case in cases}
        self.by_id: dict[str, Any] = {}
        self.waiting = dict.fromkeys(self._cases)
        self.causes: dict[str, str] = {}
        self.ignored_ids = ignored_ids
        self.ignored_count = 0
        self.seconds: dict[str, float] = {}
        self.unread: Counter[str] = Counter()
        self.errors: list[str] = []
        self.warnings: list[str] = []
        self._ids_by_normal_form = defaultdict(list)
        for case_id in (*self._cases, *ignored_ids):
            self._ids_by_normal_form[_normalised(case_id)].append(case_id)

    def _case_id_of(self, reply: Any) -> str | None:
        """Return the id of the case that `reply` is for, spelt as the case spells it, or None if it has no usable id.

        An id that fits no case, or several, is returned as text. moqref's own output has a blank id for an instance
        without one. Such a reply is for the one case that has the inputs in the reply's `point`, if just one has.
        """
        if not isinstance(reply, dict) or "id" not in reply:
            return None
        given_id = unboxed(reply["id"])
        if isinstance(given_id, str) and (given_id in self._cases or given_id in self.ignored_ids):
            return given_id
        if is_blank(given_id):
            point = reply.get("point")
            if not isinstance(point, dict):
                point = {}
            candidates = [case_id for case_id, case in self._cases.items() if _has_inputs(case, point)]
            return candidates[0] if len(candidates) == 1 else None
        if not isinstance(given_id, str) and finite_number(given_id) is None:
            return None
        candidates = self._ids_by_normal_form[_normalised(given_id)]
        return candidates[0] if len(candidates) == 1 else str(given_id)

    def add(self, reply: Any) -> str | None:
        """Store `reply` and return its case's id, if it answers a waiting case. Otherwise return None.

        A reply for one of the `ignored_ids` is only counted, unless it contradicts an earlier reply. Anything else adds
        a message to `errors`: a reply without an id, with an unknown or repeated one, or an InputError that stands for
        a line that could not be parsed.
        """
        case_id = self._case_id_of(reply)
        if isinstance(reply, InputError):
            self.errors.append(f"malformed reply: {reply}")
        elif case_id is None:
            self.errors.append("malformed reply: it must be a table with the request's id")
        elif case_id in self.waiting:
            del self.waiting[case_id]
            self.by_id[case_id] = reply
            return case_id
        elif case_id in self.ignored_ids and self.by_id.get(case_id, reply) == reply:
            self.ignored_count += 1  # a program that is started again may repeat a reply, but not change it
        else:
            fault = "a second reply for" if case_id in self.by_id else "a reply for the unknown id"
            self.errors.append(f"{fault} {quoted(case_id, _MOST_ID_CHARACTERS)}")
        return None

    def give_up(self, ids: Iterable[str], cause: str) -> None:
        """Stop waiting for the cases with these ids, and record `cause` as the reason why they have no reply."""
        for case_id in list(ids):  # a copy, as `ids` may be `self.waiting`
            del self.waiting[case_id]
            self.causes[case_id] = cause


def from_file(path: FilePath, cases: Sequence[Document], ignored_ids: Collection[str]) -> Replies:
    """Read a file of another implementation's results, and return its replies matched with the test `cases`.

    Replies for `ignored_ids` are only counted. Warnings from reading the file, such as of a skipped row, are not
    printed, but are kept in the result for the report.
    """
    replies = Replies(cases, ignored_ids)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        file_replies, replies.unread = read_replies(path, {*replies.waiting, *ignored_ids})
    for reply in file_replies:
        replies.add(reply)
    replies.warnings.extend(str(warning.message) for warning in caught)
    return replies
