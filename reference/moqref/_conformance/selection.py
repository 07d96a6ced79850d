"""Choosing cases by id and flag."""

from collections.abc import Iterable, Sequence
from fnmatch import fnmatchcase
from typing import Any

from .._base.documents import Document
from .._base.errors import InputError
from .._base.text import quoted, suggestion
from .._base.validation import listed
from .._files.fixtures import corpus_cases, read_cases

BEYOND_FLOAT64 = "beyond-float64"


def available(fixtures: Any = ()) -> list[Document]:
    paths = listed(fixtures)
    return read_cases(*paths) if paths else corpus_cases()


def select(
    cases: Sequence[Document],
    ids: Iterable[str] = (),
    flags: Iterable[str] = (),
    skip: Iterable[str] = (),
    everything: bool = False,
) -> list[Document]:
    """The cases that match any of `ids` and any of `flags`, and none of `skip`."""
    ids, flags, skip = listed(ids), listed(flags), listed(skip)

    def matches(patterns: Sequence[str], *names: str) -> bool:
        return any(name == pattern or fnmatchcase(name, pattern) for pattern in patterns for name in names)

    known_ids, known_flags = [c["id"] for c in cases], sorted({flag for c in cases for flag in c["flags"]})
    for field, patterns, known in (("id", ids, known_ids), ("flag", flags, known_flags)):
        for pattern in patterns:
            if not matches([pattern], *known):
                raise InputError(f"{field}: no case matches {quoted(pattern)}{suggestion(pattern, known)}")
    return [
        case
        for case in cases
        if (not ids or matches(ids, case["id"]))
        and (not flags or matches(flags, *case["flags"]))
        and not matches(skip, case["id"], *case["flags"])
        and (everything or BEYOND_FLOAT64 not in case["flags"])
    ]
