"""`moqref optimize` finds the best levels of an instance."""

from argparse import Namespace
from typing import Any

from moqref._cli import cost_commands, shared


def add_parser(commands: shared.Commands) -> None:
    """Add the command `optimize` and its flags to the command line."""
    parser = shared.add_command(commands, "optimize", "find the best levels, with proof")
    cost_commands.add_study_flags(parser)
    parser.add_argument("--from", dest="lowest", metavar="A", help="the lowest S_0 (default -M+1)")
    parser.add_argument("--method", default="proven", help="proven (default), or paper for Section 6's enumeration")
    parser.add_argument("--epsilon", default="0.001", help="for the paper's upper bounds (default 0.001)")
    parser.add_argument("--fill-rate", metavar="F", help="the least fill rate at every retailer, as 0.95 or 95%%")
    parser.add_argument(
        "-o", "--output", metavar="OUT", help="also write the instance at the best levels, as .toml or .json"
    )
    cost_commands.add_exact_flag(parser)


def _as_text(optimum: Any) -> str:
    """Return the text that `moqref optimize` prints for an Optimum."""
    from moqref._report import tables

    return tables.optimum(optimum.to_dict())


def run(options: Namespace) -> int:
    """Print the best levels of each chosen instance and their cost, and return the exit status."""
    from moqref._api import costs
    from moqref._report.instance_files import require_instance_file

    with costs.backlog_costs_for(options.fill_rate):
        instances = shared.chosen_instances(options)
    if options.output:
        require_instance_file(options.output, options.file, several=len(instances) > 1 or bool(options.grid))
    return cost_commands.compute_and_print(
        options,
        instances,
        _as_text,
        method=options.method,
        lowest=options.lowest,
        epsilon=options.epsilon,
        fill_rate=options.fill_rate,
        exact=options.exact,
    )
