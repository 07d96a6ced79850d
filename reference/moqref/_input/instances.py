"""Instances are read from TOML, JSON and CSV files, and from workbooks."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from moqref._model import limits
from moqref._model.errors import InputError
from moqref._model.instance import Instance

from .demand import LIST_KEYS
from .formats.decoding import FilePath, as_text, is_workbook, label, read_bytes
from .formats.frames import INDEX, frame_rows, from_columns, unboxed
from .formats.sheet_reader import text_sheet, workbook_sheet
from .formats.sheets import column_name
from .formats.syntax import Number, parse_json, parse_json_lines, parse_toml, plain_key, unique_keys
from .instance_rows import LAYOUT, Parser, frame_sheet, instance_builders
from .validation import listed

_TOP_LEVEL_KEYS = {"warehouse", "retailers", "installation", "schema_version"}
_SAMPLE_LENGTH = 1000  # characters, which leave room for white space before the first brackets of JSON


def _with_plain_keys(node: Any, name: str) -> Any:
    """Return parsed data with every key normalised, so that "Lead time" becomes "lead_time", at any depth.

    Raise an InputError that names the file `name` if two keys of a table become the same.
    """
    if isinstance(node, list):
        return [_with_plain_keys(item, name) for item in node]
    if not isinstance(node, dict):
        return node
    pairs = [(plain_key(key), _with_plain_keys(value, name)) for key, value in node.items()]
    try:
        return unique_keys(pairs)
    except ValueError as error:
        raise InputError(f"{name}: {error}") from None


def _with_integer_as_text(table: dict[str, Any], key: str) -> dict[str, Any]:
    """Return the table with its value for `key` turned into text if it is an integer, as a name or an id may be."""
    if type(table.get(key)) is int:
        return table | {key: str(table[key])}
    return table


def _is_missing(key: str, value: Any) -> bool:
    """Return whether `value` is what R or Octave write for a missing value. Under the key "name", "NA" is a name.

    That is None, an empty list or dict, or "NA".
    """
    return value in (None, [], {}) or (value == "NA" and key != "name")


def _clean_table(table: Any) -> Any:
    """Return one dict of an instance's file, such as a retailer's, without the quirks of the tool that wrote it.

    A list of one becomes its item, except under the keys that take lists, where a lone number becomes a list. Missing
    values and a data frame's row label are dropped. A `table` that is no dict is only taken out of any list of one.
    """
    table = unboxed(table)
    if not isinstance(table, dict):
        return table
    values = {key: unboxed(value) for key, value in table.items() if key != INDEX}
    values = _with_integer_as_text(values, "name")
    values = {key: value for key, value in values.items() if not _is_missing(key, value)}
    for key in LIST_KEYS:
        if type(values.get(key)) in (list, int, Number):
            values[key] = [unboxed(item) for item in listed(values[key])]
    return values


def _nested_instance(data: Any, name: str, parse: Parser) -> Instance:
    """Return the Instance that nested tables from TOML or JSON describe, after tidying their keys and values.

    `name` says where they come from, for messages. `parse` validates the tidied tables and builds the Instance.
    """
    data = _with_plain_keys(data, name)
    if isinstance(data, dict):
        for key in ("id", "demand", "warehouse", "installation"):
            if key in data:
                data[key] = _clean_table(data[key])
        data = _with_integer_as_text(data, "id")
        retailers = data.get("retailers")
        if isinstance(retailers, dict) and retailers:  # given by columns, or as Octave writes a list of one table
            retailers = from_columns(retailers) or [retailers]
        if isinstance(retailers, list):
            data["retailers"] = [_clean_table(retailer) for retailer in retailers]
    return parse(data, name, ())


def _is_nested_instance(data: Any) -> bool:
    """Return whether parsed JSON is one instance as nested tables, which has a key such as "warehouse" at the top."""
    return isinstance(data, dict) and not _TOP_LEVEL_KEYS.isdisjoint(map(plain_key, data))


def _is_instance_column(heading: str) -> bool:
    """Return whether a heading names one of the columns that a table of instances may have, such as "MOQ"."""
    return LAYOUT.is_column(column_name(heading))


def _json_builders(text: str, name: str, parse: Parser) -> list[Callable[[], Instance]]:
    """Return, for each instance in the JSON file `name`, a function that builds it with `parse` or raises its error.

    The text may hold one instance as nested tables, several as a list or as JSON Lines, or a data frame.
    """
    lines = parse_json_lines(text, name)
    for line in lines or ():
        if isinstance(line, InputError):
            raise line
    data = lines or parse_json(text, name)
    if isinstance(data, list) and data and all(map(_is_nested_instance, data)):
        return [partial(_nested_instance, item, f"{name}: entry {k}", parse) for k, item in enumerate(data, start=1)]
    rows = None if _is_nested_instance(data) else frame_rows(data, _is_instance_column)
    if rows and any(map(_is_instance_column, rows[0])):
        return instance_builders(frame_sheet(rows, name), parse)
    if isinstance(data, list) and data and isinstance(data[0], list):
        raise InputError(f"{name}: its rows have no column names; save them with names, as orient='records' does")
    instance = _nested_instance(data, name, parse)
    return [lambda: instance]


def _text_format(path: FilePath, text: str) -> str:
    """Return ".toml", ".json", ".csv" or ".tsv": the file's extension if it is one, or else a guess from its text."""
    suffix = Path(path).suffix.lower()
    if suffix in (".toml", ".json", ".csv", ".tsv"):
        return suffix
    start_without_spaces = "".join(text[:_SAMPLE_LENGTH].split())
    if start_without_spaces.startswith(("{", "[{")):
        return ".json"
    return ".toml" if "=" in text and "[" in text else ".csv"


def _build_each(builders: list[Callable[[], Instance]]) -> list[Instance | InputError]:
    """Call each builder, and return the Instance that it gives, or in its place the InputError that it raises."""
    results: list[Instance | InputError] = []
    for build in builders:
        try:
            results.append(build())
        except InputError as error:
            results.append(error)
    return results


def read_instances(path: FilePath, encoding: str | None, parse: Parser) -> list[Instance | InputError]:
    """Return each instance in a TOML, JSON, CSV or .xlsx file, with an InputError in the place of an invalid one.

    An instance is one inventory system. `parse` validates its dict of parameters and builds it. A fault of the whole
    file is raised, and so is any fault in a file that is one instance as nested tables.
    """
    name = label(path)
    data = read_bytes(path, limits.INSTANCE_BYTES)
    if is_workbook(data):
        sheet = workbook_sheet(data, name, LAYOUT, limits.INSTANCE_BYTES)
        return _build_each(instance_builders(sheet, parse))
    text = as_text(data, name, encoding)
    if not text.strip():
        raise InputError(f"{name}: is empty")
    text_format = _text_format(path, text)
    if text_format == ".toml":
        return [_nested_instance(parse_toml(text, name), name, parse)]
    if text_format == ".json":
        return _build_each(_json_builders(text, name, parse))
    return _build_each(instance_builders(text_sheet(text, name, LAYOUT), parse))
