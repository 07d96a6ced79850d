"""The commands that give costs and best levels."""

import warnings
from argparse import Namespace
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from .._api import costs
from .._base.errors import InputError
from .._base.instance import retailer_name
from .._base.validation import choice, digits
from .._files.decoding import label
from .._files.writing import require_writable, write_file
from .shared import chosen_instances, print_results


def _table(name: str) -> Callable[[Any], str]:
    def text(result: Any) -> str:
        from .._report import tables

        return getattr(tables, name)(result.to_dict())

    return text


def evaluate(options: Namespace) -> None:
    instances = chosen_instances(options)
    results = [costs.evaluate(i, method=options.method, digits=options.digits) for i in instances]
    print_results(options, instances, results, _table("evaluation"))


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


def optimize(options: Namespace) -> None:
    instances = chosen_instances(options)
    results = [
        costs.optimize(i, method=options.method, lowest=options.lowest, epsilon=options.epsilon, digits=options.digits)
        for i in instances
    ]
    print_results(options, instances, results, _table("optimum"))


def sweep(options: Namespace) -> None:
    from .._report import plots, tables

    if options.csv and options.json:
        raise InputError("give --csv or --json, not both")
    instances = chosen_instances(options, only_one=bool(options.csv or options.plot))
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
        print_results(options, instances, results, _table("sweep"))
