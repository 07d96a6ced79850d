"""The commands that read an instance or a fixture."""

import re
import sys
import warnings
from argparse import Namespace
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from .._api import costs
from .._api.instances import load_all
from .._base.documents import to_json
from .._base.errors import InputError
from .._base.instance import Instance, retailer_name
from .._base.text import printable, quoted, suggestion
from .._base.validation import choice, digits
from .._files.decoding import label
from .._files.writing import require_writable, write_file


def _instances(options: Namespace, only_one: bool = False) -> list[Instance]:
    instances = load_all(options.file, encoding=options.encoding)
    if options.instance is not None:
        ids = [printable(instance.id) for instance in instances if instance.id]
        instances = [instance for instance in instances if instance.id == options.instance]
        if not instances:
            unknown = f"{quoted(options.instance)} is not in the file{suggestion(options.instance, ids)}"
            raise InputError(f"{label(options.file)}: instance: {unknown}")
    if only_one and len(instances) > 1:
        raise InputError(f"{label(options.file)}: holds {len(instances)} instances; choose one with --instance")
    return instances


def _show(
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


def _table(name: str) -> Callable[[Any], str]:
    def text(result: Any) -> str:
        from .._report import tables

        return getattr(tables, name)(result.to_dict())

    return text


def _grid(texts: Sequence[str]) -> dict[str, Sequence[Any]]:
    grid: dict[str, Sequence[Any]] = {}
    for text in texts:
        key, _, values = (part.strip() for part in text.partition("="))
        if not values or key in grid:
            raise InputError(f"grid: {quoted(text)}: give each key once, as KEY=A,B,C or KEY=A..B")
        span = re.fullmatch(r"(-?[0-9]{1,9})\.\.(-?[0-9]{1,9})", values)
        grid[key] = range(int(span[1]), int(span[2]) + 1) if span else [v.strip() for v in values.split(",")]
    return grid


def golden(options: Namespace) -> int:
    from .._api import fixtures
    from .pool import workers

    named = {"all": "transition,orders,positions,laws", "none": ""}.get(options.tables, options.tables)
    if options.output and any(Path(options.output).resolve() == Path(file).resolve() for file in options.file):
        raise InputError(f"{label(options.output)}: is an input, and will not be overwritten")
    with workers(options.jobs) as executor:
        fixture = fixtures.golden(
            options.file,
            digits=options.digits,
            tables=None if named is None else [name for name in named.split(",") if name],
            task=options.task,
            grid=_grid(options.grid),
            executor=executor,
            output=options.output,
            encoding=options.encoding,
        )
    if options.output:
        count = len(fixture.cases)
        print(f"moqref: wrote {count} case{'s' * (count > 1)} to {label(options.output)}", file=sys.stderr)
    else:
        print(fixture.to_json(), end="")
    for note in dict.fromkeys(note for case in fixture.cases for note in case.notes):
        print(f"moqref: note: {note}", file=sys.stderr)
    for failure in fixture.failures or ():
        print(f"moqref: {failure.error}", file=sys.stderr)
    return max((2 if failure.kind == "input" else 1 for failure in fixture.failures or ()), default=0)


def evaluate(options: Namespace) -> None:
    instances = _instances(options)
    results = [costs.evaluate(i, method=options.method, digits=options.digits) for i in instances]
    _show(options, instances, results, _table("evaluation"))


def simulate(options: Namespace) -> None:
    instances = _instances(options)
    results = [
        costs.simulate(i, periods=options.periods, seed=options.seed, laws=options.laws, digits=options.digits)
        for i in instances
    ]
    for instance, result in zip(instances, results, strict=True):
        for warning in result.warnings:
            warnings.warn(f"{instance.source}: {warning}", stacklevel=1)
    _show(options, instances, results, _table("simulation"))


def optimize(options: Namespace) -> None:
    instances = _instances(options)
    results = [
        costs.optimize(i, method=options.method, lowest=options.lowest, epsilon=options.epsilon, digits=options.digits)
        for i in instances
    ]
    _show(options, instances, results, _table("optimum"))


def sweep(options: Namespace) -> None:
    from .._report import plots, tables

    if options.csv and options.json:
        raise InputError("give --csv or --json, not both")
    instances = _instances(options, only_one=bool(options.csv or options.plot))
    if options.plot:
        format = choice(Path(options.plot).suffix[1:], f"{label(options.plot)}: the format", plots.FORMATS)
        require_writable(options.plot)
        if not plots.available():
            raise InputError(f"--plot {plots.HINT}")
    rows = partial(costs.sweep, lowest=options.lowest, highest=options.highest, keep_levels=options.keep_levels)
    results = [rows(instance, digits=options.digits) for instance in instances]
    if options.plot:  # with few digits, the curve would be a staircase
        drawn = results[0] if digits(options.digits) >= 6 else rows(instances[0], digits=6)
        write_file(options.plot, plots.draw(plots.sweep_chart(drawn.to_dict()), format))
    if options.csv:
        names = [retailer_name(instances[0], i + 1) for i in range(len(instances[0].retailers))]
        print(tables.sweep_csv(results[0].to_dict(), names), end="")
    else:
        _show(options, instances, results, _table("sweep"))


def derive(options: Namespace) -> None:
    instances = _instances(options)
    results = [costs.derive(instance, symbolic=options.symbolic) for instance in instances]
    _show(options, instances, results, lambda result: result.to_latex() if options.latex else str(result))


def verify(options: Namespace) -> int:
    from .._api.fixtures import verify
    from .pool import workers

    with workers(options.jobs) as executor:
        result = verify(options.fixture, executor=executor)
    if options.json:
        print(result.to_json(), end="")
    else:
        for difference in result.differences:
            print(printable(f"FAILED {difference.id}: {difference.cause}"))
        print(f"{result.cases - len(result.differences)} of {result.cases} cases confirmed, digit for digit")
    return int(not result.passed)


def example(options: Namespace) -> None:
    from .._files.fixtures import examples

    files = examples()
    if options.list:
        print("\n".join(files))
        return
    found = [path for name, path in files.items() if options.name in (name, path.stem)]
    if not found:
        raise InputError(f"example: {quoted(options.name)} is unknown{suggestion(options.name, files)}")
    sys.stdout.buffer.write(found[0].read_bytes())
