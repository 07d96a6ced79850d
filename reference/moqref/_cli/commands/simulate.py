"""`moqref simulate` estimates the cost and service of an instance by simulation."""

import warnings
from argparse import Namespace
from typing import Any

from moqref._cli import shared


def add_parser(commands: shared.Commands) -> None:
    """Add the command `simulate` and its flags to the command line."""
    parser = shared.add_command(commands, "simulate", "estimate the same by simulation")
    shared.add_instance_flags(parser, digits=6)
    parser.add_argument("--periods", default=100_000, metavar="N", help="periods to count (default 100000)")
    parser.add_argument("--seed", default=0, metavar="N", help="seed of the demands (default 0)")
    parser.add_argument("--laws", action="store_true", help="also tally P_0, T_0, the delay, R_0, R_i and T_i")


def _as_text(simulation: Any) -> str:
    """Return the text that `moqref simulate` prints for a Simulation."""
    from moqref._report import tables

    return tables.simulation(simulation.to_dict())


def run(options: Namespace) -> int:
    """Simulate each chosen instance, print the estimates and any warnings about them, and return the exit status 0."""
    from moqref._api.costs import simulate

    instances = shared.chosen_instances(options)
    results = [
        simulate(instance, periods=options.periods, seed=options.seed, laws=options.laws, digits=options.digits)
        for instance in instances
    ]
    for instance, result in zip(instances, results, strict=True):
        for warning in result.warnings:
            warnings.warn(f"{instance.source}: {warning}", stacklevel=1)
    shared.print_results(options, instances, results, _as_text)
    return shared.SUCCESS
