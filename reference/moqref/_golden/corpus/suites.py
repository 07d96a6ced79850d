"""The suites of the corpus: `base` never grows, so that a green check stays green, and `latest` has every case.

A case outside `base` carries the flag `added`, and is kept in a file that only `latest` opens.
"""

import json
from collections.abc import Collection

from moqref._golden.fixtures import files as fixtures
from moqref._model.errors import InputError
from moqref._model.text import quoted
from moqref._results.documents import Document

BASE, LATEST = SUITES = ("base", "latest")
ADDED = "added"
BEYOND_FLOAT64 = "beyond-float64"


def file_name(id: str, flags: Collection[str]) -> str:
    """The first word of a case's id names its file."""
    group = id.partition("-")[0]
    return f"{ADDED}-{group}.json" if ADDED in flags else f"{group}.json"


def require_suite(suite: object) -> None:
    if suite not in SUITES:
        raise InputError(f"suite: must be {' or '.join(map(repr, SUITES))}, not {quoted(suite)}")


def shipped(suite: str) -> list[Document]:
    """The suite's cases, those of `base` first."""
    files = fixtures.fixture_files(fixtures.CORPUS)
    added = [path for path in files if path.name.startswith(f"{ADDED}-")]
    chosen = [path for path in files if path not in added] + (added if suite == LATEST else [])
    return [case for path in chosen for case in json.loads(path.read_bytes())["cases"]]
