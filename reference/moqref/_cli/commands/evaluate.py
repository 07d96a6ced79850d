"""`moqref evaluate` gives the cost and service of the levels in an instance file."""

from argparse import Namespace
from typing import Any

from moqref._cli import cost_commands, shared


def add_parser(commands: shared.Commands) -> None:
    """Add the command `evaluate` and its flags to the command line."""
    parser = shared.add_command(commands, "evaluate", "give the cost and service of the file's levels")
    cost_commands.add_study_flags(parser)
    parser.add_argument("--method", default="lead-time", help="lead-time (default), positions or plain")
    cost_commands.add_exact_flag(parser)


def _as_text(evaluation: Any) -> str:
    """Return the text that `moqref evaluate` prints for an Evaluation."""
    from moqref._report import tables

    return tables.evaluation(evaluation.to_dict())


def run(options: Namespace) -> int:
    """Print the cost and service of each chosen instance at its given levels, and return the exit status."""
    instances = shared.chosen_instances(options)
    return cost_commands.compute_and_print(options, instances, _as_text, method=options.method, exact=options.exact)
