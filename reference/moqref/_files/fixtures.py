"""Reading fixtures, and finding the files that ship with the package."""

import json
from functools import cache
from pathlib import Path
from typing import Any

from .._base import limits
from .._base.documents import Document
from .._base.errors import InputError
from .._base.text import printable, quoted
from .decoding import FilePath, label, read_text
from .syntax import parse_json

PACKAGE = Path(__file__).parents[1]
CORPUS = PACKAGE / "corpus"
SCHEMA = PACKAGE / "schemas" / "fixture.schema.json"


def examples() -> dict[str, Path]:
    """The example files by name. A wheel holds a copy of the checkout's folder."""
    folder = PACKAGE / "_examples" if (PACKAGE / "_examples").is_dir() else PACKAGE.parents[1] / "examples"
    return {path.name: path for path in sorted(folder.iterdir()) if path.is_file()}


@cache
def schema() -> Any:
    return json.loads(SCHEMA.read_bytes())


def _read_fixture(path: FilePath) -> list[Document]:
    from jsonschema import Draft202012Validator
    from jsonschema.exceptions import best_match

    name = label(path)
    fixture = parse_json(read_text(path, limits.RESULT_BYTES), name)
    if isinstance(fixture, dict) and fixture.get("schema_version", 1) != 1:
        raise InputError(f"{name}: schema_version: {quoted(fixture['schema_version'])} needs a newer moqref")
    if error := best_match(Draft202012Validator(schema()).iter_errors(fixture)):
        cause = error.message if len(error.message) < 200 else f"breaks the schema's rule '{error.validator}'"
        raise InputError(printable(f"{name}: {error.json_path}: {cause}"))
    return fixture["cases"]


def fixture_files(folder: Path) -> list[Path]:
    return sorted(path for path in folder.glob("*.json") if not path.name.endswith(".schema.json"))


def read_cases(*paths: FilePath) -> list[Document]:
    """The cases of fixture files, or of folders of them."""
    cases: dict[str, Document] = {}
    for path in paths:
        files = fixture_files(Path(path)) if Path(path).is_dir() else [Path(path)]
        if not files:
            raise InputError(f"{label(path)}: holds no fixture")
        for file in files:
            for case in _read_fixture(file):
                if cases.setdefault(case["id"], case) is not case:
                    raise InputError(f"{label(file)}: id: {quoted(case['id'])} is used twice")
    return list(cases.values())


def corpus_cases() -> list[Document]:
    """The shipped corpus. The tests hold it to the schema, so it is not validated again on each run."""
    return [case for path in fixture_files(CORPUS) for case in json.loads(path.read_bytes())["cases"]]
