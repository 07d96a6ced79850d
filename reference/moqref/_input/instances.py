"""Reading instances from TOML, JSON, CSV and workbooks."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from moqref._model import limits
from moqref._model.errors import InputError
from moqref._model.instance import Instance

from .formats.decoding import FilePath, as_text, is_workbook, label, read_bytes
from .formats.frames import INDEX, frame_rows, from_columns, unboxed
from .formats.sheet_reader import text_sheet, workbook_sheet
from .formats.sheets import column_name
from .formats.syntax import Number, parse_json, parse_json_lines, parse_toml, plain_key, unique_keys
from .instance_rows import LAYOUT, LISTS, Parser, frame_sheet, instance_builders
from .validation import listed

_TABLES = {"warehouse", "retailers", "installation", "schema_version"}


def _plain_keys(node: Any, name: str) -> Any:
    if isinstance(node, list):
        return [_plain_keys(item, name) for item in node]
    if not isinstance(node, dict):
        return node
    pairs = [(plain_key(key), _plain_keys(value, name)) for key, value in node.items()]
    try:
        return unique_keys(pairs)
    except ValueError as error:
        raise InputError(f"{name}: {error}") from None


def _with_text(table: dict[str, Any], key: str) -> dict[str, Any]:
    """A name or an id may be a number."""
    return table | {key: str(table[key])} if type(table.get(key)) is int else table


def _site(table: Any) -> Any:
    """A table without jsonlite's boxes, a frame's row label, or the values that R and Octave write for nothing."""
    if not isinstance(table := unboxed(table), dict):
        return table
    values = _with_text({key: unboxed(value) for key, value in table.items() if key != INDEX}, "name")
    values = {k: v for k, v in values.items() if v not in (None, [], {}) and (v != "NA" or k == "name")}
    lists = (key for key in LISTS if type(values.get(key)) in (list, int, Number))
    return values | {key: list(map(unboxed, listed(values[key]))) for key in lists}


def _nested(data: Any, name: str, parse: Parser) -> Instance:
    data = _plain_keys(data, name)
    if isinstance(data, dict):
        data |= {key: _site(data[key]) for key in ("id", "demand", "warehouse", "installation") if key in data}
        data, retailers = _with_text(data, "id"), data.get("retailers")
        if isinstance(retailers, dict) and retailers:  # columns, or Octave's list of one
            retailers = from_columns(retailers) or [retailers]
        if isinstance(retailers, list):
            data["retailers"] = list(map(_site, retailers))
    return parse(data, name, ())


def _is_nested(data: Any) -> bool:
    return isinstance(data, dict) and not _TABLES.isdisjoint(map(plain_key, data))


def _from_json(text: str, name: str, parse: Parser) -> list[Callable[[], Instance]]:
    lines = parse_json_lines(text, name)
    for line in lines or ():
        if isinstance(line, InputError):
            raise line
    data = lines or parse_json(text, name)
    if isinstance(data, list) and data and all(map(_is_nested, data)):
        return [partial(_nested, item, f"{name}: entry {k}", parse) for k, item in enumerate(data, start=1)]
    rows = None if _is_nested(data) else frame_rows(data, lambda key: LAYOUT.is_column(column_name(key)))
    if rows and any(LAYOUT.is_column(column_name(key)) for key in rows[0]):
        return instance_builders(frame_sheet(rows, name), parse)
    if isinstance(data, list) and data and isinstance(data[0], list):
        raise InputError(f"{name}: its rows have no column names; save them with names, as orient='records' does")
    instance = _nested(data, name, parse)
    return [lambda: instance]


def _format(path: FilePath, text: str) -> str:
    suffix = Path(path).suffix.lower()
    if suffix in (".toml", ".json", ".csv", ".tsv"):
        return suffix
    if "".join(text[:1000].split()).startswith(("{", "[{")):
        return ".json"
    return ".toml" if "=" in text and "[" in text else ".csv"


def _attempt(build: Callable[[], Instance]) -> Instance | InputError:
    try:
        return build()
    except InputError as error:
        return error


def read_instances(path: FilePath, encoding: str | None, parse: Parser) -> list[Instance | InputError]:
    """Each instance of a file, or what is wrong with it. A fault of the whole file is raised."""
    name, data = label(path), read_bytes(path, limits.INSTANCE_BYTES)
    if is_workbook(data):
        return list(map(_attempt, instance_builders(workbook_sheet(data, name, LAYOUT, limits.INSTANCE_BYTES), parse)))
    text = as_text(data, name, encoding)
    if not text.strip():
        raise InputError(f"{name}: is empty")
    kind = _format(path, text)
    if kind == ".toml":
        return [_nested(parse_toml(text, name), name, parse)]
    if kind == ".json":
        return list(map(_attempt, _from_json(text, name, parse)))
    return list(map(_attempt, instance_builders(text_sheet(text, name, LAYOUT), parse)))
