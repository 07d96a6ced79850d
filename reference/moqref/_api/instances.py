"""`load` and `load_all` read instances. The other public functions read theirs through this module too."""

import os
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from moqref._input.formats.decoding import FilePath, label
from moqref._input.instance_rows import Parser
from moqref._input.instances import read_instances
from moqref._input.validation import parse_instance
from moqref._model.errors import InputError
from moqref._model.instance import Instance, require_levels
from moqref._model.text import quoted

# What a user may give for an instance: the instance itself, its tables, or the path of a file.
Source = Instance | Mapping[str, Any] | str | os.PathLike[str]


def _parser(history: FilePath | None, encoding: str | None) -> Parser:
    """Return the function that turns an instance's raw data, a dict as read from a file, into a checked `Instance`.

    If `history` names a file of sales in this `encoding`, that function first takes the distribution of demand and the
    retailers' shares of demand from it.
    """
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
    """Return the instances in a file, a mapping or an `Instance`, with an `InputError` in place of each invalid one.

    The errors are returned and not raised. A source that cannot be read at all gives a list of one error. `encoding`
    and `history` are as for `load`.
    """
    try:
        parse = _parser(history, encoding)
        if isinstance(source, Instance):
            if history is None:
                return [source]
            return [parse(source.to_dict() | {"id": source.id}, source.source, ())]
        if isinstance(source, Mapping):
            return [parse(source, "instance", ())]
        if isinstance(source, str | os.PathLike):
            return read_instances(source, encoding, parse)
    except InputError as error:
        return [error]
    return [InputError(f"instance: must be a path, a mapping or an Instance, not {quoted(source)}")]


def each_source(sources: Any) -> Iterable[Source]:
    """Return `sources` as it is if it is a collection of paths, mappings or instances, or else a list of only it."""
    if isinstance(sources, Instance | Mapping | str | os.PathLike) or not isinstance(sources, Iterable):
        return [sources]
    return sources


def with_plain_lists(grid: Mapping[str, Any] | None) -> dict[str, Sequence[Any]]:
    """Return a grid, which lists values for each parameter, with its NumPy arrays made into lists. None gives {}."""
    return {key: values.tolist() if hasattr(values, "tolist") else values for key, values in (grid or {}).items()}


def load_all(source: Source, *, encoding: str | None = None, history: FilePath | None = None) -> list[Instance]:
    """Read, check and return every instance of a file. A table of rows, or a JSON list, can hold several.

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
    for instance in each_instance(source, encoding, history):
        if isinstance(instance, InputError):
            raise instance
        instances.append(instance)
    return instances


def load(source: Source, *, encoding: str | None = None, history: FilePath | None = None) -> Instance:
    """Read, check and return one instance: the parameters of a warehouse and its retailers.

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
    instances = load_all(source, encoding=encoding, history=history)
    first, *more = instances
    if more:
        assert isinstance(source, str | os.PathLike)
        raise InputError(f"{label(source)}: holds {len(instances)} instances; read them with load_all")
    return first


def load_with_levels(source: Source) -> Instance:
    """Return the instance that `load` reads, and raise an `InputError` if any of its base-stock levels is missing.

    An instance is also refused if its long run depends on where the warehouse's inventory position starts.
    """
    instance = load(source)
    require_levels(instance)
    return instance
