"""Choosing cases by suite, id and flag."""

import os
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase
from itertools import product
from typing import Any

from moqref._golden.corpus import recipes
from moqref._golden.corpus.suites import ADDED, BASE, BEYOND_FLOAT64, LATEST, require_suite, shipped
from moqref._golden.fixtures.files import read_cases
from moqref._input.formats.cells import comparable
from moqref._input.formats.decoding import FilePath, read_text
from moqref._input.validation import listed
from moqref._model import limits
from moqref._model.errors import InputError
from moqref._model.text import quoted, suggestion
from moqref._results.documents import Document


@dataclass(frozen=True)
class Selection:
    """`others` are the ids that exist but are not chosen. `later` counts the cases that only `latest` has.

    `known` are the ids of the chosen cases that may fail or be unsupported.
    """

    suite: str
    cases: list[Document]
    others: frozenset[str]
    later: int
    warnings: list[str]
    known: frozenset[str]


def _matches(patterns: Sequence[str], *names: str) -> bool:
    pairs = product(map(comparable, names), map(comparable, patterns))
    return any(name == pattern or fnmatchcase(name, pattern) for name, pattern in pairs)


def _require_matches(field: str, patterns: Sequence[str], known: Sequence[str], later: Sequence[str]) -> None:
    for pattern in patterns:
        if not _matches([pattern], *known):
            elsewhere = f" in the suite '{BASE}'; choose the suite '{LATEST}' (--suite {LATEST})"
            hint = elsewhere if _matches([pattern], *later) else suggestion(pattern, known)
            raise InputError(f"{field}: no case matches {quoted(pattern)}{hint}")


def _names(cases: Sequence[Document]) -> tuple[list[str], list[str]]:
    return [case["id"] for case in cases], sorted({flag for case in cases for flag in case["flags"]})


def _available(fixtures: Any, suite: str) -> tuple[list[Document], list[Document]]:
    """The suite's cases, and the ids and flags of those outside it. The recipes give these with no file opened."""
    require_suite(suite)
    paths = listed(fixtures)
    cases = read_cases(*paths) if paths else shipped(suite)
    if suite == LATEST:
        return cases, []
    if paths:  # a copy of the corpus has the same suites as the corpus
        return [c for c in cases if ADDED not in c["flags"]], [c for c in cases if ADDED in c["flags"]]
    return cases, [{"id": r.id, "flags": r.flags} for r in recipes.recipes() if ADDED in r.flags]


def _patterns(known_failures: FilePath | Iterable[str] | None) -> list[str]:
    """A file has one to a line, and # starts a comment."""
    if not isinstance(known_failures, str | os.PathLike):
        return list(map(str, listed(known_failures or ())))
    lines = (re.sub(r"(^|\s)#.*", "", line) for line in read_text(known_failures, limits.RESULT_BYTES).splitlines())
    return list(filter(None, map(str.strip, lines)))


def select(
    ids: Iterable[str] = (),
    flags: Iterable[str] = (),
    skip: Iterable[str] = (),
    *,
    fixtures: Any = (),
    suite: str = BASE,
    all: bool = False,
    known_failures: FilePath | Iterable[str] | None = None,
) -> Selection:
    """The suite's cases that match any of `ids` and any of `flags`, and none of `skip`."""
    ids, flags, skip = ([str(pattern) for pattern in listed(patterns)] for patterns in (ids, flags, skip))
    excuses = _patterns(known_failures)
    cases, later = _available(fixtures, suite)
    (known_ids, known_flags), (later_ids, later_flags) = _names(cases), _names(later)
    _require_matches("id", ids, known_ids, later_ids)
    _require_matches("flag", flags, known_flags, later_flags)
    chosen = [
        case
        for case in cases
        if (not ids or _matches(ids, case["id"]))
        and (not flags or _matches(flags, *case["flags"]))
        and not _matches(skip, case["id"], *case["flags"])
        and (all or BEYOND_FLOAT64 not in case["flags"])
    ]
    idle = [p for p in skip if not _matches([p], *known_ids, *known_flags, *later_ids, *later_flags)]
    warnings = [
        f"skip: no case matches {quoted(p)}, so none is left out{suggestion(p, known_ids + known_flags)}" for p in idle
    ]
    warnings += [
        f"known failures: no case matches {quoted(p, 100)}"
        for p in excuses
        if not _matches([p], *known_ids, *later_ids)
    ]
    chosen_ids = {case["id"] for case in chosen}
    known = frozenset(id for id in chosen_ids if _matches(excuses, id))
    return Selection(suite, chosen, frozenset(known_ids + later_ids) - chosen_ids, len(later), warnings, known)
