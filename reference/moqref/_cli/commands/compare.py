"""`moqref compare` sets the warehouse's policies, each at its best levels, against the best ordering rule of all."""

from argparse import Namespace
from typing import Any

from moqref._cli import cost_commands, shared


def add_parser(commands: shared.Commands) -> None:
    """Add the command `compare` and its flags to the command line."""
    parser = shared.add_command(commands, "compare", "set the policies, each at its best levels, against the best rule")
    cost_commands.add_study_flags(parser, plot_subject="the rules, or the policies' excess in a study")


def run(options: Namespace) -> int:
    """Print, for each chosen instance, how each policy compares with the best rule, and return the exit status.

    The best rule is the cheapest of all ordering rules that respect the minimum order quantity.
    """
    from moqref._report import tables

    def as_text(comparison: Any) -> str:
        """Return the text that `moqref compare` prints for a Comparison."""
        return tables.comparison(comparison.to_dict(), cost_commands.digits_to_show(options))

    return cost_commands.compute_and_print(options, shared.chosen_instances(options), as_text)
