"""Getting an instance."""

import os
from collections.abc import Mapping
from typing import Any

from moqref._input.formats.decoding import FilePath, label
from moqref._input.instance_rows import Parser
from moqref._input.instances import read_instances
from moqref._input.validation import parse_instance
from moqref._model.errors import InputError
from moqref._model.instance import Instance
from moqref._model.text import quoted

Source = Instance | Mapping[str, Any] | str | os.PathLike[str]


def _parser(history: FilePath | None, encoding: str | None) -> Parser:
    if history is None:
        return parse_instance
    if not isinstance(history, str | os.PathLike):
        raise InputError(f"history: must be the path of a file, not {quoted(history)}")
    from moqref._input.history import with_history
    from moqref._input.sales import SalesFile

    sales = SalesFile.read(history, encoding)
    return lambda data, source, places: parse_instance(with_history(data, sales, source), source, places)


def each_instance(
    source: Source, encoding: str | None = None, history: FilePath | None = None
) -> list[Instance | InputError]:
    """The instances of a source, each of which may be an error."""
    try:
        parse = _parser(history, encoding)
        if isinstance(source, Instance):
            return [source if history is None else parse(source.to_dict() | {"id": source.id}, source.source, ())]
        if isinstance(source, Mapping):
            return [parse(source, "instance", ())]
        if isinstance(source, str | os.PathLike):
            return read_instances(source, encoding, parse)
    except InputError as error:
        return [error]
    return [InputError(f"instance: must be a path, a mapping or an Instance, not {quoted(source)}")]


def load_all(source: Source, *, encoding: str | None = None, history: FilePath | None = None) -> list[Instance]:
    """Every instance of a file. A table of rows, or a JSON list, can hold several.

    Args:
        source: a TOML, JSON, CSV or .xlsx file, a mapping with the same keys, or an `Instance`.
        encoding: as for `load`.
        history: as for `load`. It applies to each instance.

    Returns:
        The instances, in the order of the file.

    Raises:
        InputError: the file cannot be read, or any instance in it is invalid.

    Example:
        >>> import moqref
        >>> [instance.id for instance in moqref.load_all("examples/testbed.csv")]
        ['edge', 'garments', 'single']
    """
    instances = []
    for found in each_instance(source, encoding, history):
        if isinstance(found, InputError):
            raise found
        instances.append(found)
    return instances


def load(source: Source, *, encoding: str | None = None, history: FilePath | None = None) -> Instance:
    """One instance, read and checked.

    Args:
        source: a TOML, JSON, CSV or .xlsx file, a mapping with the same keys, or an `Instance`.
        encoding: the file's encoding. It is only needed if that is neither Unicode nor Windows-1252.
        history: a file of sales, with a row per period and a column per retailer. It gives the law of demand and the
            shares, in place of the instance's own.

    Returns:
        The instance. To vary it, change its `to_dict()` and load that.

    Raises:
        InputError: the file cannot be read, is invalid or ambiguous, or holds several instances.

    Example:
        >>> import moqref
        >>> shops = moqref.load("examples/shops.toml", history="examples/sales.csv")
        >>> shops.to_dict()["retailers"][0]["share"]
        '2/3'
    """
    first, *more = load_all(source, encoding=encoding, history=history)
    if more:
        assert isinstance(source, str | os.PathLike)
        raise InputError(f"{label(source)}: holds {len(more) + 1} instances; read them with load_all")
    return first
