"""Reading fixtures, and finding the files that ship with the package."""

import json
import os
import re
import warnings
from collections import Counter
from pathlib import Path
from typing import Any

from moqref._model import limits
from moqref._model.errors import InputError
from moqref._model.text import printable, quoted
from moqref._results.documents import Document
from moqref._results.schema import SCHEMA as SCHEMA
from moqref._results.schema import VERSIONS, schema, schema_version

from .decoding import FilePath, label, read_bytes, read_text
from .syntax import parse_json

PACKAGE = Path(__file__).parents[1]
CORPUS = PACKAGE / "corpus"


def examples() -> dict[str, Path]:
    """The example files by name. A wheel holds a copy of the checkout's folder."""
    folder = PACKAGE / "_examples" if (PACKAGE / "_examples").is_dir() else PACKAGE.parents[1] / "examples"
    return {path.name: path for path in sorted(folder.iterdir()) if path.is_file()}


def _misshapen(case: Document) -> str | None:
    """The first list that is empty, or not as long as what it runs over. The schema cannot say this."""
    expected, retailers = case["expected"], len(case["instance"].get("retailers", []))
    warehouse = expected["warehouse"]
    states = len(warehouse["states"])
    lists: dict[str, tuple[Any, int | None]] = {
        "warehouse.states": (warehouse["states"], None),
        "warehouse.stationary": (warehouse["stationary"], states),
        "warehouse.transition_matrix": (warehouse.get("transition_matrix"), states),
        "warehouse.orders": (warehouse.get("orders"), None),
        "retailers": (expected["retailers"], retailers),
        "positions": (expected.get("positions"), None),
    }
    for k, row in enumerate(warehouse.get("transition_matrix", [])):
        lists[f"warehouse.transition_matrix[{k}]"] = row, states
    for k, row in enumerate(expected.get("positions", [])):
        lists[f"positions[{k}].retailer_costs"] = row["retailer_costs"], retailers
        laws = dict(row.get("laws", {}))
        lists[f"positions[{k}].laws.retailers"] = (own := laws.pop("retailers", None)), retailers
        laws |= {
            f"retailers[{i}].{key}": law for i, table in enumerate(own or []) for key, law in (table or {}).items()
        }
        lists |= {f"positions[{k}].laws.{key}": (law["probabilities"], None) for key, law in laws.items()}
    for path, (entries, length) in lists.items():
        if length is None and entries == []:
            return f"{path}: is empty"
        if length is not None and entries is not None and len(entries) != length:
            return f"{path}: has {len(entries)} entries, but should have {length}"
    return None


def _read_fixture(path: FilePath) -> Document:
    from jsonschema import Draft202012Validator
    from jsonschema.exceptions import best_match

    name = label(path)
    fixture = parse_json(read_text(path, limits.RESULT_BYTES), name)
    if isinstance(fixture, dict) and fixture.get("schema_version", 1) not in VERSIONS:
        raise InputError(f"{name}: schema_version: {quoted(fixture['schema_version'])} needs a newer moqref")
    if error := best_match(Draft202012Validator(schema()).iter_errors(fixture)):
        cause = error.message if len(error.message) < 200 else f"breaks the schema's rule '{error.validator}'"
        raise InputError(printable(f"{name}: {error.json_path}: {cause}"))
    if fixture["schema_version"] < (needed := schema_version(fixture["cases"])):
        raise InputError(f"{name}: schema_version: must be {needed} for these cases")
    for id, count in Counter(case["id"] for case in fixture["cases"]).items():
        if count > 1:
            raise InputError(f"{name}: id: {quoted(id)} is used twice")
    for case in fixture["cases"]:
        if "error" not in case["expected"] and (fault := _misshapen(case)):
            raise InputError(f"{name}: case {quoted(case['id'])}: {fault}")
    return fixture


def fixture_files(folder: Path) -> list[Path]:
    return sorted(path for path in folder.glob("*.[jJ][sS][oO][nN]") if not path.name.endswith(".schema.json"))


def _deeper_files(path: FilePath) -> list[Path]:
    """The fixtures in a folder's subfolders. Those may hold other JSON too, and hidden ones belong to tools."""
    found = []
    for parent, folders, _ in os.walk(path):
        folders[:] = sorted(name for name in folders if not name.startswith("."))
        found += [file for name in folders for file in fixture_files(Path(parent, name)) if file.is_file()]
    texts = ((file, read_bytes(file, limits.RESULT_BYTES).replace(b"\0", b"")) for file in found)  # UTF-16 too
    return [file for file, text in texts if b'"cases"' in text and re.search(b'"(expected|schema_version)"', text)]


def _files(path: FilePath, deeper: list[Path]) -> list[Path]:
    files = fixture_files(Path(path)) + deeper if Path(path).is_dir() else [Path(path)]
    if not files:
        raise InputError(f"{label(path)}: holds no fixture")
    return files


def read_fixtures(path: FilePath) -> dict[str, Document]:
    """A fixture, or all those of a folder and its subfolders, by the name of the file."""
    return {label(file): _read_fixture(file) for file in _files(path, _deeper_files(path))}


def read_cases(*paths: FilePath) -> list[Document]:
    """The cases of fixture files, or of folders of them, as one suite."""
    cases: dict[str, Document] = {}
    for path in paths:
        if deeper := _deeper_files(path):
            warnings.warn(f"{label(deeper[0])}: is in a subfolder, and is not used unless you name it", stacklevel=2)
        for file in _files(path, []):
            fixture = _read_fixture(file)
            if fixture.get("failures"):
                warnings.warn(f"{label(file)}: failures: some instances gave no case, and are not tested", stacklevel=2)
            for case in fixture["cases"]:
                if cases.setdefault(case["id"], case) is not case:
                    raise InputError(f"{label(file)}: id: {quoted(case['id'])} is used twice")
    return list(cases.values())


def corpus_cases() -> list[Document]:
    """The shipped corpus. The tests hold it to the schema, so it is not validated again on each run."""
    return [case for path in fixture_files(CORPUS) for case in json.loads(path.read_bytes())["cases"]]
