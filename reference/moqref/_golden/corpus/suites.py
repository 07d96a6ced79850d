"""The corpus has two suites. `base` never grows, so that a green check stays green, and `latest` has every case.

A case outside `base` carries the flag `added`, and is kept in a file that only `latest` opens.
"""

import json
from collections.abc import Collection

from moqref._golden.fixtures import files as fixtures
from moqref._model.errors import InputError
from moqref._model.text import quoted
from moqref._results.documents import Document

BASE = "base"
LATEST = "latest"
SUITES = (BASE, LATEST)

# These are flags of cases.
ADDED = "added"
BEYOND_FLOAT64 = "beyond-float64"  # a check leaves such a case out unless it is given --all


def file_name(id: str, flags: Collection[str]) -> str:
    """Return the name of the file in which moqref ships the test case with this id and these flags.

    It is the first word of the id, so "grid-m2-s0" is in "grid.json". With the flag "added" it is "added-grid.json".
    """
    group = id.partition("-")[0]
    return f"{ADDED}-{group}.json" if ADDED in flags else f"{group}.json"


def require_suite(suite: object) -> None:
    """Raise InputError unless `suite` is "base" or "latest", the two sets of test cases that ship with moqref."""
    if suite not in SUITES:
        raise InputError(f"suite: must be {' or '.join(map(repr, SUITES))}, not {quoted(suite)}")


def shipped(suite: str) -> list[Document]:
    """Return the test cases of the suite "base" or "latest" from the corpus that ships with moqref, `base` first.

    The suite "base" never grows, and "latest" has every case. Each case is a dict as it is stored in JSON.
    """
    files = fixtures.fixture_files(fixtures.CORPUS)
    added_files = [path for path in files if path.name.startswith(f"{ADDED}-")]
    suite_files = [path for path in files if path not in added_files]
    if suite == LATEST:
        suite_files += added_files
    return [case for path in suite_files for case in json.loads(path.read_bytes())["cases"]]
