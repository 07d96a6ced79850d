"""The commands `evaluate`, `optimize`, `compare` and `sweep` share these flags and steps.

The first three can also run as a study, which prints one row for each instance or for each point of a --grid.
"""

from __future__ import annotations

import sys
import warnings
from argparse import ArgumentParser, Namespace
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any

from moqref._model.errors import InputError
from moqref._model.text import printable
from moqref._running import MAX_JOBS

from . import shared

if TYPE_CHECKING:
    from moqref._model.instance import Instance
    from moqref._report.plots import Chart
    from moqref._results.documents import Document
    from moqref._results.typed import Result

PLOT_DIGITS = 6  # with fewer, a curve would be a staircase


def add_cost_flags(parser: ArgumentParser, plot_subject: str) -> None:
    """Add to a command the instance FILE with the flags that go with it, such as --digits, and also --csv and --plot.

    `plot_subject` says, in the help, what --plot draws. --digits is None when it is not given, so that a wide table can
    tell that it may show fewer digits.
    """
    shared.add_instance_flags(parser)
    parser.set_defaults(digits=None)
    parser.add_argument("--csv", action="store_true", help="print CSV")
    parser.add_argument("--plot", metavar="OUT", help=f"also draw {plot_subject}, as .png, .svg or .pdf")


def add_study_flags(parser: ArgumentParser, plot_subject: str = "the cost over the varied key") -> None:
    """Add the arguments of a command that can run over many instances: FILE, --csv, --plot, --grid, --jobs and so on.

    `plot_subject` says, in the help, what --plot draws.
    """
    add_cost_flags(parser, plot_subject)
    shared.add_grid_flag(parser)
    shared.add_jobs_flag(parser)


def add_exact_flag(parser: ArgumentParser) -> None:
    """Add --exact, which asks for fractions in place of decimals."""
    parser.add_argument("--exact", action="store_true", help="give fractions, under a table of demand")


def digits_to_prove(options: Namespace) -> int:
    """Return the number of significant digits to compute: the validated value of --digits, or 30 without it."""
    from moqref._input import validation

    return shared.DEFAULT_DIGITS if options.digits is None else validation.digits(options.digits)


def digits_to_show(options: Namespace) -> int | None:
    """Return 6, the significant digits that a wide table is rounded to, or None (no rounding) if --digits was given."""
    from moqref._report.tables import BRIEF_DIGITS

    return BRIEF_DIGITS if options.digits is None else None


def check_output_flags(options: Namespace) -> None:
    """Raise an InputError, before any long work, if --csv comes with --json or the --plot could not be written."""
    from moqref._report.writing import require_writable

    shared.refuse_csv_with_json(options)
    if options.plot:
        shared.plot_format(options.plot)
        require_writable(options.plot)
        shared.require_matplotlib()


def _write_chart(path: str, chart: Chart) -> None:
    """Draw the chart into the file `path`, in the format that its extension names."""
    from moqref._report.plots import draw
    from moqref._report.writing import write_file

    write_file(path, draw(chart, shared.plot_format(path)))


def write_plot(
    options: Namespace, make_chart: Callable[[Document], Chart], result: Result, recompute: Callable[..., Result]
) -> None:
    """Draw `result` with `make_chart` into the file that --plot names. Without --plot, do nothing.

    If --digits is too low for a smooth curve, the result of `recompute(digits=PLOT_DIGITS)` is drawn instead.
    """
    if not options.plot:
        return
    if digits_to_prove(options) < PLOT_DIGITS:
        result = recompute(digits=PLOT_DIGITS)
    _write_chart(options.plot, make_chart(result.to_dict()))


def _warn_of_reservations(instance_name: str, document: Document) -> None:
    """Issue a warning for each reservation in the document of a result, which is not changed.

    A reservation is a note that weakens the proof of an optimum, such as that two levels could not be told apart.
    A comparison has them for each policy, an optimum has them under "search", and an evaluation has none.
    """
    searches = document.get("policies") or [document.get("search", {})]
    for search in searches:
        for reservation in search.get("reservations", ()):
            parts = (printable(instance_name), search.get("policy"), reservation)
            warnings.warn(": ".join(part for part in parts if part), stacklevel=1)


def _compute_each(compute: Callable[[Instance], Result], instances: list[Instance], jobs: int) -> list[Result]:
    """Return `compute(instance)` for each instance, in their order, using up to `jobs` processes."""
    if jobs == 1 or len(instances) == 1:
        return [compute(instance) for instance in instances]
    from moqref._running.jobs import run_all
    from moqref._running.pool import workers

    with workers(jobs) as executor:
        result_by_index = dict(run_all(compute, instances, executor))
    return [result_by_index[index] for index in range(len(instances))]


def _run_study(options: Namespace, instances: list[Instance], arguments: dict[str, Any]) -> int:
    """Run evaluate, optimize or compare on each instance, print a row for each result, and return the exit status.

    With --grid, each instance is run at every combination of the parameter values given. `arguments` are passed on to
    the command's Python function. The files of --plot and --output are written too. An instance that fails is reported
    on standard error, and does not stop the others.
    """
    from moqref._api.studies import study
    from moqref._report import plots, studies
    from moqref._report.instance_files import write_instances
    from moqref._running.pool import workers

    def make_chart(document: Document) -> Chart:
        """Return the chart for --plot, from the `document` that has the results of all the instances.

        If one instance is compared, it shows what each rule orders at each inventory position. Otherwise it shows the
        instances' costs, or for `compare` each policy's percentage of cost above the best rule.
        """
        if options.command == "compare" and len(instances) == 1 and not options.grid:
            return plots.rule_chart(document["results"][0])
        return studies.chart(document)

    with workers(options.jobs) as executor:
        grid = shared.parse_grid(options.grid)
        compute = partial(study, options.command, instances, grid=grid, executor=executor, **arguments)
        result = compute(digits=digits_to_prove(options))
        write_plot(options, make_chart, result, compute)
    document = result.to_dict()
    for row in document["results"]:
        _warn_of_reservations(row["id"], row)
    if getattr(options, "output", None):
        write_instances(options.output, document["results"])
    if options.csv:
        print(studies.as_csv(document), end="")
    elif options.json:
        print(result.to_json(), end="")
    else:
        print(studies.text(document, digits_to_show(options)))
    failures = document.get("failures", ())
    for failure in failures:
        print(f"moqref: {failure['error']}", file=sys.stderr)
    return shared.batch_status([failure["kind"] for failure in failures])


def compute_and_print(
    options: Namespace, instances: list[Instance], as_text: Callable[[Any], str], **arguments: Any
) -> int:
    """Run `evaluate`, `optimize` or `compare` on the instances, print the results, and return the exit status.

    Each result is printed in full, as `as_text` formats it or as JSON. With --grid or --csv, or if several instances
    are plotted or compared, a study with one row for each is printed instead. The files of --plot and --output are
    written too. `arguments` are passed on to the Python function that has the command's name.
    """
    from moqref._api import costs
    from moqref._model.numbers import whole
    from moqref._report.instance_files import write_instances

    check_output_flags(options)
    jobs = whole(options.jobs, "jobs", 1, MAX_JOBS)
    is_comparison = options.command == "compare"
    if options.grid or options.csv or (len(instances) > 1 and (options.plot or is_comparison)):
        return _run_study(options, instances, arguments)
    if options.plot and not is_comparison:
        raise InputError("--plot: needs something to draw the cost against; give --grid, or a file of many instances")

    compute = partial(getattr(costs, options.command), digits=digits_to_prove(options), **arguments)
    results = _compute_each(compute, instances, jobs)
    for instance, result in zip(instances, results, strict=True):
        _warn_of_reservations(instance.source, result._document)  # `to_dict` would copy the whole result
    if options.plot:
        from moqref._report.plots import rule_chart

        _write_chart(options.plot, rule_chart(results[0].to_dict()))
    if getattr(options, "output", None):
        rows = [
            result.to_dict() | {"id": instance.id, "instance": instance.to_dict()}
            for instance, result in zip(instances, results, strict=True)
        ]
        write_instances(options.output, rows)
    shared.print_results(options, instances, results, as_text)
    return shared.SUCCESS
