"""What several commands do: choose instances, read a grid, and print results."""

import re
from argparse import Namespace
from collections.abc import Callable, Sequence
from itertools import chain, islice
from typing import Any

from moqref._api.instances import load_all
from moqref._input.formats.cells import comparable
from moqref._input.formats.decoding import label
from moqref._model import limits
from moqref._model.errors import InputError
from moqref._model.instance import Instance
from moqref._model.text import printable, quoted, suggestion
from moqref._results.documents import to_json


def chosen_instances(options: Namespace, only_one: bool = False) -> list[Instance]:
    instances = load_all(options.file, encoding=options.encoding, history=options.history)
    if options.instance is not None:
        ids = [printable(instance.id) for instance in instances if instance.id]
        same = [x for x in instances if x.id == options.instance]
        instances = same or [x for x in instances if x.id and comparable(x.id) == comparable(options.instance)]
        if not instances:
            unknown = f"{quoted(options.instance)} is not in the file{suggestion(options.instance, ids)}"
            raise InputError(f"{label(options.file)}: instance: {unknown}")
    if only_one and len(instances) > 1:
        raise InputError(f"{label(options.file)}: holds {len(instances)} instances; choose one with --instance")
    return instances


def print_results(
    options: Namespace, instances: Sequence[Instance], results: Sequence[Any], text: Callable[[Any], str]
) -> None:
    """Print the result of one instance, or of each of several under its id."""
    if len(results) == 1:
        print(results[0].to_json() if options.json else text(results[0]) + "\n", end="")
        return
    pairs = list(zip((instance.id or "" for instance in instances), results, strict=True))
    if options.json:
        print(to_json({"results": [{"id": id} | result.to_dict() for id, result in pairs]}), end="")
    else:
        print("\n\n".join(f"== {printable(id)}\n{text(result)}" for id, result in pairs))


def _grid_values(text: str) -> Sequence[Any]:
    """One value, or the whole numbers A..B, up or down."""
    span = re.fullmatch(r"([-+]?[0-9]{1,9}) ?\.\. ?([-+]?[0-9]{1,9})", text.replace("−", "-"))
    if not span:
        return [text]
    first, last = int(span[1]), int(span[2])
    return range(first, last + 1) if first <= last else range(first, last - 1, -1)


def parse_grid(texts: Sequence[str]) -> dict[str, Sequence[Any]]:
    grid: dict[str, Sequence[Any]] = {}
    for text in texts:
        key, _, values = (part.strip() for part in text.partition("="))
        if not values or key in grid:
            raise InputError(f"grid: {quoted(text)}: give each key once, as KEY=A,B,C or KEY=A..B")
        parts = [_grid_values(comparable(part)) for part in values.split(",")]
        grid[key] = list(islice(chain(*parts), limits.BATCH + 1))  # enough to be past the limit
    return grid
