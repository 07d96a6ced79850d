"""`select` chooses the test cases of a check by suite, id and flag. A flag is a tag on a case, such as "optimum"."""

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

_COMMENT = re.compile(r"(^|\s)#.*")
_MOST_PATTERN_CHARACTERS = 100  # a message shows any real id in full, but not a long line of the wrong file


@dataclass(frozen=True)
class Selection:
    """The test cases that were chosen for a check.

    Attributes:
        suite: The suite that they come from, "base" or "latest".
        cases: The chosen cases.
        unchosen_ids: The ids of all other cases, in either suite.
        later_count: How many cases lie outside the suite, because only "latest" has them.
        warnings: Messages about patterns that matched no case.
        known: The ids of the chosen cases that the user lists as known failures. They may fail or be unsupported.
    """

    suite: str
    cases: list[Document]
    unchosen_ids: frozenset[str]
    later_count: int
    warnings: list[str]
    known: frozenset[str]


def _matches(patterns: Sequence[str], *names: str) -> bool:
    """Return whether any of the names equals or matches any of the shell patterns, such as "example-*".

    Upper and lower case differ, but invisible differences in spaces and accents do not count.
    """
    pairs = product(map(comparable, names), map(comparable, patterns))
    return any(name == pattern or fnmatchcase(name, pattern) for name, pattern in pairs)


def _require_matches(option: str, patterns: Sequence[str], names: Sequence[str], later_names: Sequence[str]) -> None:
    """Raise InputError if one of the shell patterns matches none of `names`, the ids or flags of the suite's cases.

    A suite is a set of test cases, and a flag is a tag on a case. The message starts with `option`, which is "id" or
    "flag". It points to the suite "latest" if the pattern matches one of `later_names`, the ids or flags of the cases
    that only that suite has.
    """
    for pattern in patterns:
        if _matches([pattern], *names):
            continue
        if _matches([pattern], *later_names):
            hint = f" in the suite '{BASE}'; choose the suite '{LATEST}' (--suite {LATEST})"
        else:
            hint = suggestion(pattern, names)
        raise InputError(f"{option}: no case matches {quoted(pattern)}{hint}")


def _ids_and_flags(cases: Sequence[Document]) -> tuple[list[str], list[str]]:
    """Return the ids of the test cases in order, and a sorted list of the distinct flags that they carry."""
    ids = [case["id"] for case in cases]
    flags = {flag for case in cases for flag in case["flags"]}
    return ids, sorted(flags)


def _cases_in_and_outside_suite(fixtures: Any, suite: str) -> tuple[list[Document], list[Document]]:
    """Return the test cases of `suite`, and those outside it, which only the suite "latest" has.

    They come from the files or folders `fixtures`, or else from the corpus that ships with moqref. For that corpus,
    the cases outside the suite have only an id and flags, which saves opening their files.
    """
    require_suite(suite)
    paths = listed(fixtures)
    cases = read_cases(*paths) if paths else shipped(suite)
    if suite == LATEST:
        return cases, []
    if paths:  # a copy of the corpus has the same suites as the corpus
        base_cases = [case for case in cases if ADDED not in case["flags"]]
        later_cases = [case for case in cases if ADDED in case["flags"]]
        return base_cases, later_cases
    return cases, [{"id": recipe.id, "flags": recipe.flags} for recipe in recipes.recipes() if ADDED in recipe.flags]


def _as_patterns(patterns: Any) -> list[str]:
    """Return one pattern, or a collection of patterns, as a list of strings."""
    return [str(pattern) for pattern in listed(patterns)]


def _known_failure_patterns(known_failures: FilePath | Iterable[str] | None) -> list[str]:
    """Return the ids or shell patterns of the cases that may fail, from a collection of them or from a file.

    A text is the path of a file, which has one pattern on each line, and in which # starts a comment.
    """
    if not isinstance(known_failures, str | os.PathLike):
        return _as_patterns(known_failures or ())
    lines = read_text(known_failures, limits.RESULT_BYTES).splitlines()
    patterns = [_COMMENT.sub("", line).strip() for line in lines]
    return [pattern for pattern in patterns if pattern]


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
    """Return the test cases of a suite that match any of `ids` and any of `flags`, and none of `skip`.

    Args:
        ids: Shell patterns for the ids. With none, every id matches.
        flags: Shell patterns for the flags, which are tags such as "optimum". With none, every case matches.
        skip: Shell patterns for the ids or flags of cases to leave out.
        fixtures: Files or folders of cases, in place of the corpus that ships with moqref.
        suite: "base", which never grows, or "latest", which has every case.
        all: Include the cases that are beyond float64.
        known_failures: Patterns for the ids of the cases that may fail, or a file of them. These cases stay chosen.

    Raises:
        InputError: A pattern of `ids` or `flags` matches no case. In the other arguments that gives a warning.
    """
    id_patterns = _as_patterns(ids)
    flag_patterns = _as_patterns(flags)
    skip_patterns = _as_patterns(skip)
    failure_patterns = _known_failure_patterns(known_failures)
    cases, later_cases = _cases_in_and_outside_suite(fixtures, suite)
    suite_ids, suite_flags = _ids_and_flags(cases)
    later_ids, later_flags = _ids_and_flags(later_cases)
    _require_matches("id", id_patterns, suite_ids, later_ids)
    _require_matches("flag", flag_patterns, suite_flags, later_flags)
    chosen = [
        case
        for case in cases
        if (not id_patterns or _matches(id_patterns, case["id"]))
        and (not flag_patterns or _matches(flag_patterns, *case["flags"]))
        and not _matches(skip_patterns, case["id"], *case["flags"])
        and (all or BEYOND_FLOAT64 not in case["flags"])
    ]

    warnings = []
    for pattern in skip_patterns:
        if not _matches([pattern], *suite_ids, *suite_flags, *later_ids, *later_flags):
            hint = suggestion(pattern, suite_ids + suite_flags)
            warnings.append(f"skip: no case matches {quoted(pattern)}, so none is left out{hint}")
    for pattern in failure_patterns:
        if not _matches([pattern], *suite_ids, *later_ids):
            warnings.append(f"known failures: no case matches {quoted(pattern, _MOST_PATTERN_CHARACTERS)}")

    chosen_ids = {case["id"] for case in chosen}
    return Selection(
        suite=suite,
        cases=chosen,
        unchosen_ids=frozenset(suite_ids + later_ids) - chosen_ids,
        later_count=len(later_cases),
        warnings=warnings,
        known=frozenset(case_id for case_id in chosen_ids if _matches(failure_patterns, case_id)),
    )
