"""This module writes instance files that have the stock levels of a result, for the other commands to read."""

import json
from collections.abc import Sequence
from pathlib import Path

from moqref._input.formats.decoding import FilePath, label
from moqref._input.validation import choice
from moqref._model.errors import InputError
from moqref._model.policy import LEVELS
from moqref._results.documents import Document, to_json

from .writing import require_writable, write_file


def _file_format(path: FilePath) -> str:
    """Return "toml" or "json", according to the path's suffix. Raise InputError for any other suffix."""
    return choice(Path(path).suffix[1:], f"{label(path)}: the format", ("toml", "json"))


def require_instance_file(path: FilePath, source: FilePath, several: bool) -> None:
    """Raise InputError if instances could not be written to `path`. Call this before the long work starts.

    The path must be writable, end in .toml or .json, and differ from `source`, the file that the instances were read
    from. If there are `several` instances, it must be JSON.
    """
    if _file_format(path) == "toml" and several:
        raise InputError(f"{label(path)}: TOML holds one instance; write .json, or choose one with --instance")
    if Path(path).exists() and Path(path).samefile(source):
        raise InputError(f"{label(path)}: is the instance's own file, which would be lost; write to another")
    require_writable(path)


def _instance_with_result_levels(result: Document) -> Document:
    """Return the contents of an instance file: the result's instance, with the result's id and its S_0, R and S_i."""
    instance = {"id": result["id"]} if result["id"] else {}
    instance |= result["instance"]
    warehouse_key = "warehouse" if result["retailers"] else "installation"
    warehouse_levels = {key: value for key, value in result["warehouse"].items() if key in LEVELS}
    instance[warehouse_key] = instance[warehouse_key] | warehouse_levels
    if result["retailers"]:
        instance["retailers"] = [
            retailer | {"base_stock": retailer_result["base_stock"]}
            for retailer, retailer_result in zip(instance["retailers"], result["retailers"], strict=True)
        ]
    return instance


def _toml_assignments(table: Document) -> str:
    """Return a TOML line `key = value` for each entry of the table.

    The values are text, whole numbers and lists of them. TOML spells these as JSON does, except that it requires the
    character DEL to be escaped.
    """
    lines = [f"{key} = {json.dumps(value, ensure_ascii=False)}\n" for key, value in table.items()]
    return "".join(lines).replace("\x7f", r"\u007f")


def _toml_text(instance: Document) -> str:
    """Return the text of the TOML file for one instance, given as a dict of its warehouse, retailers and so on."""
    sections = []
    if "id" in instance:
        sections.append(_toml_assignments({"id": instance["id"]}))
    for key, table in instance.items():
        if isinstance(table, dict):
            sections.append(f"[{key}]\n{_toml_assignments(table)}")
    for retailer in instance.get("retailers", ()):
        sections.append(f"[[retailers]]\n{_toml_assignments(retailer)}")
    return "\n".join(sections)


def write_instances(path: FilePath, results: Sequence[Document]) -> None:
    """Write each result's instance, set to the result's stock levels, to one TOML or JSON file.

    Each result must have the keys `id` and `instance`. Several instances become a JSON list.
    """
    instances = [_instance_with_result_levels(result) for result in results]
    if _file_format(path) == "toml":
        text = _toml_text(*instances)
    else:
        text = to_json(instances if len(instances) > 1 else instances[0])
    write_file(path, text.encode(errors="replace"))
