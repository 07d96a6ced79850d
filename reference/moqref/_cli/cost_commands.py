"""The commands that give costs and best levels."""

import sys
import warnings
from argparse import Namespace
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from moqref._api import costs
from moqref._input.formats.decoding import label
from moqref._input.validation import choice, digits
from moqref._model.errors import InputError
from moqref._model.instance import Instance, retailer_name
from moqref._model.numbers import whole
from moqref._model.text import printable
from moqref._report.instance_files import require_instance_file, write_instances
from moqref._report.writing import require_writable, write_file
from moqref._results.documents import Document

from .shared import chosen_instances, parse_grid, print_results

if TYPE_CHECKING:
    from moqref._report.plots import Chart

PLOT_DIGITS = 6  # with fewer, a curve would be a staircase


def _table(name: str, *arguments: Any) -> Callable[[Any], str]:
    def text(result: Any) -> str:
        from moqref._report import tables

        return getattr(tables, name)(result.to_dict(), *arguments)

    return text


def _digits(options: Namespace) -> int:
    return 30 if options.digits is None else digits(options.digits)


def _shown_digits(options: Namespace) -> int | None:
    """What a table with many numbers in a row rounds to, if the user asked for no digits."""
    from moqref._report.tables import BRIEF_DIGITS

    return BRIEF_DIGITS if options.digits is None else None


def _check_outputs(options: Namespace) -> None:
    """Refuse, before the work, an output that could not be made."""
    if options.csv and options.json:
        raise InputError("give --csv or --json, not both")
    if options.plot:
        from moqref._report import plots

        _plot_format(options)
        require_writable(options.plot)
        if not plots.available():
            raise InputError(f"--plot {plots.HINT}")


def _plot_format(options: Namespace) -> str:
    from moqref._report.plots import FORMATS

    return choice(Path(options.plot).suffix[1:], f"{label(options.plot)}: the format", FORMATS)


def _plot(options: Namespace, chart: Callable[[Document], "Chart"], result: Any, again: Callable[..., Any]) -> None:
    from moqref._report.plots import draw

    if options.plot:
        drawn = result if _digits(options) >= PLOT_DIGITS else again(digits=PLOT_DIGITS)
        write_file(options.plot, draw(chart(drawn.to_dict()), _plot_format(options)))


def _warn_of_reservations(name: str, result: Document) -> None:
    """Whatever the output's format, say what qualifies an optimum's proof."""
    for row in result.get("policies") or [result.get("search", {})]:
        for note in row.get("reservations", ()):
            warnings.warn(": ".join(filter(None, (printable(name), row.get("policy"), note))), stacklevel=1)


def _each(task: Callable[..., Any], instances: list[Instance], jobs: int) -> list[Any]:
    if jobs == 1 or len(instances) == 1:
        return [task(instance) for instance in instances]
    from moqref._running.jobs import run_all
    from moqref._running.pool import workers

    with workers(jobs) as executor:
        done = dict(run_all(task, instances, executor))
    return [done[index] for index in range(len(instances))]


def _study(options: Namespace, instances: list[Instance], arguments: dict[str, Any]) -> int:
    from moqref._api.studies import study
    from moqref._report import plots, studies
    from moqref._running.pool import workers

    def chart(document: Document) -> "Chart":
        one_comparison = options.command == "compare" and len(instances) == 1 and not options.grid
        return plots.rule_chart(document["results"][0]) if one_comparison else studies.chart(document)

    with workers(options.jobs) as executor:
        run = partial(study, options.command, instances, grid=parse_grid(options.grid), executor=executor, **arguments)
        result = run(digits=_digits(options))
        _plot(options, chart, result, run)
    document = result.to_dict()
    for own in document["results"]:
        _warn_of_reservations(own["id"], own)
    if output := getattr(options, "output", None):
        write_instances(output, document["results"])
    if options.csv:
        print(studies.as_csv(document), end="")
    else:
        print(result.to_json() if options.json else studies.text(document, _shown_digits(options)) + "\n", end="")
    failures = document.get("failures", ())
    for failure in failures:
        print(f"moqref: {failure['error']}", file=sys.stderr)
    return max((2 if failure["kind"] == "input" else 1 for failure in failures), default=0)


def _answer(options: Namespace, instances: list[Instance], text: Callable[[Any], str], **arguments: Any) -> int:
    """Give a row for each instance if the flags ask for a study, and otherwise each result in full."""
    _check_outputs(options)
    jobs = whole(options.jobs, "jobs", 1, 1024)
    comparing = options.command == "compare"
    if options.grid or options.csv or (len(instances) > 1 and (options.plot or comparing)):
        return _study(options, instances, arguments)
    if options.plot and not comparing:
        raise InputError("--plot: needs something to draw the cost against; give --grid, or a file of many instances")
    task = partial(getattr(costs, options.command), digits=_digits(options), **arguments)
    results = _each(task, instances, jobs)
    for instance, result in zip(instances, results, strict=True):
        _warn_of_reservations(instance.source, result.to_dict())
    if options.plot:
        from moqref._report.plots import draw, rule_chart

        write_file(options.plot, draw(rule_chart(results[0].to_dict()), _plot_format(options)))
    if output := getattr(options, "output", None):
        pairs = zip(instances, results, strict=True)
        write_instances(output, [result.to_dict() | {"id": x.id, "instance": x.to_dict()} for x, result in pairs])
    print_results(options, instances, results, text)
    return 0


def evaluate(options: Namespace) -> int:
    return _answer(options, chosen_instances(options), _table("evaluation"), method=options.method, exact=options.exact)


def optimize(options: Namespace) -> int:
    search = {key: getattr(options, key) for key in ("method", "lowest", "epsilon", "fill_rate", "exact")}
    with costs.backlog_costs_for(options.fill_rate):
        instances = chosen_instances(options)
    if options.output:
        require_instance_file(options.output, options.file, several=len(instances) > 1 or bool(options.grid))
    return _answer(options, instances, _table("optimum"), **search)


def compare(options: Namespace) -> int:
    return _answer(options, chosen_instances(options), _table("comparison", _shown_digits(options)))


def simulate(options: Namespace) -> None:
    instances = chosen_instances(options)
    results = [
        costs.simulate(i, periods=options.periods, seed=options.seed, laws=options.laws, digits=options.digits)
        for i in instances
    ]
    for instance, result in zip(instances, results, strict=True):
        for warning in result.warnings:
            warnings.warn(f"{instance.source}: {warning}", stacklevel=1)
    print_results(options, instances, results, _table("simulation"))


def sweep(options: Namespace) -> None:
    from moqref._report import plots, tables

    _check_outputs(options)
    instances = chosen_instances(options, only_one=bool(options.csv or options.plot))
    rows = partial(costs.sweep, lowest=options.lowest, highest=options.highest, keep_levels=options.keep_levels)
    results = [rows(instance, digits=_digits(options)) for instance in instances]
    _plot(options, plots.sweep_chart, results[0], partial(rows, instances[0]))
    if options.csv:
        names = [retailer_name(instances[0], i + 1) for i in range(len(instances[0].retailers))]
        print(tables.sweep_csv(results[0].to_dict(), names), end="")
    else:
        every = options.all or (options.lowest is not None and options.highest is not None)
        print_results(options, instances, results, _table("sweep", _shown_digits(options), every))
