"""Several commands share these exit statuses, these flags, and the functions that read the flags and print results."""

from __future__ import annotations

import re
from argparse import ArgumentParser, Namespace
from collections.abc import Callable, Iterable, Sequence
from itertools import chain, islice
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

from moqref._model.errors import InputError
from moqref._model.text import printable, quoted, suggestion

if TYPE_CHECKING:
    from moqref._model.instance import Instance

Commands: TypeAlias = Any  # what `ArgumentParser.add_subparsers` returns, whose class is private to argparse

# The exit statuses.
SUCCESS = 0
FAILED = 1  # a check or a proof failed
BAD_INPUT = 2

DEFAULT_DIGITS = 30  # as in the Python functions


def add_command(commands: Commands, name: str, summary: str, json: bool = True) -> ArgumentParser:
    """Add the command `name` with a one-line `summary` for --help, and return its parser.

    The command gets a --json flag unless `json` is False.
    """
    description = summary[0].upper() + summary[1:] + "."
    parser = commands.add_parser(name, help=summary, description=description, allow_abbrev=False)
    if json:
        parser.add_argument("--json", action="store_true", help="print only JSON")
    return parser


def add_instance_flags(parser: ArgumentParser, digits: int | None = DEFAULT_DIGITS, nargs: Any = None) -> None:
    """Add the arguments of a command that reads instances: FILE, --digits, --instance, --history and --encoding.

    `digits` is the default of --digits, and None leaves that flag out. `nargs` is the number of files: None for one,
    "?" for at most one, or "+" for several, which leaves out --instance.
    """
    parser.add_argument("file", metavar="FILE", nargs=nargs, help="an instance: TOML, JSON or CSV")
    if digits:
        parser.add_argument("--digits", default=digits, metavar="N", help=f"significant digits (default {digits})")
    if nargs != "+":
        parser.add_argument("--instance", metavar="ID", help="only this instance of a CSV file that has several")
    parser.add_argument(
        "--history", metavar="FILE", help="take demand from sales: a row per period, a column per retailer"
    )
    parser.add_argument("--encoding", metavar="NAME", help="the code page of a file that is not Unicode")


def add_jobs_flag(parser: ArgumentParser) -> None:
    """Add --jobs, the number of processes to use."""
    parser.add_argument("-j", "--jobs", default=1, metavar="N", help="processes to use (default 1)")


def add_grid_flag(parser: ArgumentParser) -> None:
    """Add --grid KEY=VALUES, which repeats the command for each of several values of an instance's parameter."""
    parser.add_argument(
        "--grid",
        action="append",
        default=[],
        metavar="KEY=VALUES",
        help="vary a key, as in warehouse.base_stock=-4..1 or retailers[0].demand_rate=0.5,2; may be repeated",
    )


def add_case_selection_flags(parser: ArgumentParser) -> None:
    """Add the flags that select test cases from the corpus: --id, --flag, --skip, --fixture, --suite and --all.

    The corpus is the set of test cases with proven values that comes with moqref.
    """

    def add_repeatable_flag(flag: str, metavar: str, summary: str) -> None:
        """Add a flag that may be given many times, and whose values are collected in a list. `summary` is its help."""
        parser.add_argument(flag, action="append", default=[], metavar=metavar, help=f"{summary}; may be repeated")

    add_repeatable_flag("--id", "PATTERN", "only cases whose id matches, as in 'grid-m4-*'")
    add_repeatable_flag("--flag", "FLAG", "only cases with this flag")
    add_repeatable_flag("--skip", "PATTERN", "leave out cases whose id or flag matches")
    add_repeatable_flag("--fixture", "PATH", "use this fixture, or folder of fixtures, in place of the corpus")
    parser.add_argument("--suite", default="base", help="base, which never grows (the default), or latest: every case")
    parser.add_argument("--all", action="store_true", help="include the cases that are beyond float64")


def chosen_instances(options: Namespace, only_one: bool = False) -> list[Instance]:
    """Return the instances of the command's FILE, or only those with the id that --instance gives.

    Raise an InputError if no instance has that id, or if `only_one` is set and several are left.
    """
    from moqref._api.instances import load_all
    from moqref._input.formats.cells import comparable
    from moqref._input.formats.decoding import label

    instances = load_all(options.file, encoding=options.encoding, history=options.history)
    wanted_id = options.instance
    if wanted_id is not None:
        matches = [instance for instance in instances if instance.id == wanted_id]
        if not matches:
            matches = [
                instance for instance in instances if instance.id and comparable(instance.id) == comparable(wanted_id)
            ]
        if not matches:
            hint = suggestion(wanted_id, [printable(instance.id) for instance in instances if instance.id])
            raise InputError(f"{label(options.file)}: instance: {quoted(wanted_id)} is not in the file{hint}")
        instances = matches
    if only_one and len(instances) > 1:
        raise InputError(f"{label(options.file)}: holds {len(instances)} instances; choose one with --instance")
    return instances


def _expand_range(text: str) -> Sequence[Any]:
    """Return the whole numbers from A to B, up or down, if `text` is "A..B". Otherwise return [text]."""
    ends = re.fullmatch(r"([-+]?[0-9]{1,9}) ?\.\. ?([-+]?[0-9]{1,9})", text.replace("−", "-"))
    if not ends:
        return [text]
    first = int(ends[1])
    last = int(ends[2])
    return range(first, last + 1) if first <= last else range(first, last - 1, -1)


def parse_grid(texts: Sequence[str]) -> dict[str, Sequence[Any]]:
    """Return {parameter: the values that it is to take}, from the texts of the --grid flags.

    For example, ["warehouse.moq=1..3,8"] gives {"warehouse.moq": [1, 2, 3, "8"]}. The values are validated later.
    """
    from moqref._input.formats.cells import comparable
    from moqref._model import limits

    grid: dict[str, Sequence[Any]] = {}
    for text in texts:
        key, _, values = (part.strip() for part in text.partition("="))
        if not values or key in grid:
            raise InputError(f"grid: {quoted(text)}: give each key once, as KEY=A,B,C or KEY=A..B")
        parts = [_expand_range(comparable(part)) for part in values.split(",")]
        grid[key] = list(islice(chain(*parts), limits.BATCH + 1))  # enough to be refused as past the limit
    return grid


def table_names(text: str | None) -> Sequence[str] | None:
    """Return the names of the tables that the `text` of --tables asks for, or None if that flag is not given.

    "all" gives "transition", "orders", "positions" and "laws", and "none" gives no name. Other text is split at commas.
    """
    from moqref._evaluation.tables import NAMES

    if text is None:
        return None
    if text == "all":
        return NAMES
    if text == "none":
        return ()
    return [name for name in text.split(",") if name]


def plot_format(path: str) -> str:
    """Return "png", "svg" or "pdf", by the extension of a plot's path. Raise an InputError for any other."""
    from moqref._input.formats.decoding import label
    from moqref._input.validation import choice
    from moqref._report.plots import FORMATS

    return choice(Path(path).suffix[1:], f"{label(path)}: the format", FORMATS)


def require_matplotlib() -> None:
    """Raise an InputError that says how to install matplotlib, which --plot needs, if it is missing."""
    from moqref._report import plots

    if not plots.available():
        raise InputError(f"--plot {plots.HINT}")


def refuse_csv_with_json(options: Namespace) -> None:
    """Raise an InputError if both --csv and --json are given."""
    if options.csv and options.json:
        raise InputError("give --csv or --json, not both")


def refuse_to_overwrite(output: str, inputs: Iterable[str]) -> None:
    """Raise an InputError if the path `output` leads to one of the command's input files."""
    from moqref._input.formats.decoding import label

    if any(Path(output).resolve() == Path(path).resolve() for path in inputs):
        raise InputError(f"{label(output)}: is an input, and will not be overwritten")


def print_results(
    options: Namespace, instances: Sequence[Instance], results: Sequence[Any], as_text: Callable[[Any], str]
) -> None:
    """Print the results as JSON under --json, and otherwise as `as_text` formats them.

    If there are several results, each is labelled with the id of its instance.
    """
    from moqref._results.documents import to_json

    if len(results) == 1:
        if options.json:
            print(results[0].to_json(), end="")
        else:
            print(as_text(results[0]))
        return
    ids = [instance.id or "" for instance in instances]
    labelled = list(zip(ids, results, strict=True))
    if options.json:
        print(to_json({"results": [{"id": id} | result.to_dict() for id, result in labelled]}), end="")
    else:
        print("\n\n".join(f"== {printable(id)}\n{as_text(result)}" for id, result in labelled))


def batch_status(failure_kinds: Sequence[str]) -> int:
    """Return the exit status of a run over many instances, given the kind of each failure in it.

    It is 0 without failures, 2 if any is of the kind "input", and otherwise 1.
    """
    if not failure_kinds:
        return SUCCESS
    return BAD_INPUT if "input" in failure_kinds else FAILED
