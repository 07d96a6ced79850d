"""Getting an instance."""

import os
from collections.abc import Mapping
from typing import Any

from .._base.errors import InputError
from .._base.instance import Instance
from .._base.text import quoted
from .._base.validation import parse_instance
from .._files.decoding import label
from .._files.instances import read_instances

Source = Instance | Mapping[str, Any] | str | os.PathLike[str]


def each_instance(source: Source, encoding: str | None = None) -> list[Instance | InputError]:
    """The instances of a source, each of which may be an error."""
    try:
        if isinstance(source, Instance):
            return [source]
        if isinstance(source, Mapping):
            return [parse_instance(source)]
        if isinstance(source, str | os.PathLike):
            return read_instances(source, encoding)
    except InputError as error:
        return [error]
    return [InputError(f"instance: must be a path, a mapping or an Instance, not {quoted(source)}")]


def load_all(source: Source, *, encoding: str | None = None) -> list[Instance]:
    """Every instance of a file. A table of rows, or a JSON list, can hold several."""
    instances = []
    for found in each_instance(source, encoding):
        if isinstance(found, InputError):
            raise found
        instances.append(found)
    return instances


def load(source: Source, *, encoding: str | None = None) -> Instance:
    """An instance from a TOML, JSON, CSV or .xlsx file, or from a mapping with the same keys.

    `encoding` is only needed for a file that is not Unicode, and whose names are not Windows-1252.
    """
    first, *more = load_all(source, encoding=encoding)
    if more:
        assert isinstance(source, str | os.PathLike)
        raise InputError(f"{label(source)}: holds {len(more) + 1} instances; read them with load_all")
    return first
