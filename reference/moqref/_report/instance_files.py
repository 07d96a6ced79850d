"""Writing instances at the levels of a result, for the other commands to read."""

import json
from collections.abc import Sequence
from pathlib import Path

from moqref._input.formats.decoding import FilePath, label
from moqref._input.validation import choice
from moqref._model.errors import InputError
from moqref._model.policy import LEVELS
from moqref._results.documents import Document, to_json

from .writing import require_writable, write_file


def _format(path: FilePath) -> str:
    return choice(Path(path).suffix[1:], f"{label(path)}: the format", ("toml", "json"))


def require_instance_file(path: FilePath, source: FilePath, several: bool) -> None:
    """Refuse, before the work, a path that could not take the instances."""
    if _format(path) == "toml" and several:
        raise InputError(f"{label(path)}: TOML holds one instance; write .json, or choose one with --instance")
    if Path(path).exists() and Path(path).samefile(source):
        raise InputError(f"{label(path)}: is the instance's own file, which would be lost; write to another")
    require_writable(path)


def _at_levels(result: Document) -> Document:
    tables = ({"id": result["id"]} if result["id"] else {}) | result["instance"]
    first = "warehouse" if result["retailers"] else "installation"
    tables[first] = tables[first] | {k: v for k, v in result["warehouse"].items() if k in LEVELS}
    if result["retailers"]:
        pairs = zip(tables["retailers"], result["retailers"], strict=True)
        tables["retailers"] = [table | {"base_stock": found["base_stock"]} for table, found in pairs]
    return tables


def _toml(tables: Document) -> str:
    """The values are text, whole numbers and lists of them, which TOML spells as JSON does but for one character."""

    def lines(table: Document) -> str:
        return "".join(f"{key} = {json.dumps(value, ensure_ascii=False)}\n" for key, value in table.items())

    parts = [lines({"id": tables["id"]})] if "id" in tables else []
    parts += [f"[{key}]\n{lines(table)}" for key, table in tables.items() if isinstance(table, dict)]
    parts += [f"[[retailers]]\n{lines(table)}" for table in tables.get("retailers", ())]
    return "\n".join(parts).replace("\x7f", r"\u007f")


def write_instances(path: FilePath, results: Sequence[Document]) -> None:
    """Each result has its `id` and its `instance`."""
    tables = [_at_levels(result) for result in results]
    text = _toml(*tables) if _format(path) == "toml" else to_json(tables if len(tables) > 1 else tables[0])
    write_file(path, text.encode(errors="replace"))
