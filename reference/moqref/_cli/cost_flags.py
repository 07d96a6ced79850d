"""The flags of the commands that give costs and best levels."""

from typing import Any

from .flags import add_grid, add_instance_command, add_jobs


def _add_tabular(commands: Any, name: str, does: str, drawn: str) -> Any:
    """A command whose results can be rows. Its --digits is None if not given, and a table may then show fewer."""
    parser = add_instance_command(commands, name, does)
    parser.set_defaults(digits=None)
    parser.add_argument("--csv", action="store_true", help="print CSV")
    parser.add_argument("--plot", metavar="OUT", help=f"also draw {drawn}, as .png, .svg or .pdf")
    return parser


def _add_study(commands: Any, name: str, does: str, drawn: str = "the cost over the varied key") -> Any:
    parser = _add_tabular(commands, name, does, drawn)
    add_grid(parser)
    add_jobs(parser)
    return parser


def add_commands(commands: Any) -> None:
    evaluate = _add_study(commands, "evaluate", "give the cost and service of the file's levels")
    evaluate.add_argument("--method", default="lead-time", help="lead-time (default) or positions")

    simulate = add_instance_command(commands, "simulate", "estimate the same by simulation", digits=6)
    simulate.add_argument("--periods", default=100_000, metavar="N", help="periods to count (default 100000)")
    simulate.add_argument("--seed", default=0, metavar="N", help="seed of the demands (default 0)")
    simulate.add_argument("--laws", action="store_true", help="also tally P_0, T_0, the delay, R_0, R_i and T_i")

    optimize = _add_study(commands, "optimize", "find the best levels, with proof")
    optimize.add_argument("--from", dest="lowest", metavar="A", help="the lowest S_0 (default -M+1)")
    optimize.add_argument("--method", default="proven", help="proven (default), or paper for Section 6's enumeration")
    optimize.add_argument("--epsilon", default="0.001", help="for the paper's upper bounds (default 0.001)")
    optimize.add_argument("--fill-rate", metavar="F", help="the least fill rate at every retailer, as 0.95 or 95%%")
    optimize.add_argument(
        "-o", "--output", metavar="OUT", help="also write the instance at the best levels, as .toml or .json"
    )
    for parser in (evaluate, optimize):
        parser.add_argument("--exact", action="store_true", help="give fractions, under a table of demand")

    does = "set the policies, each at its best levels, against the best rule"
    _add_study(commands, "compare", does, "the rules, or the policies' excess in a study")

    sweep = _add_tabular(commands, "sweep", "give a row for each S_0, under the refined and the S policy", "the costs")
    sweep.add_argument("--from", dest="lowest", metavar="A", help="the lowest S_0 (default -M-1)")
    sweep.add_argument("--to", dest="highest", metavar="B", help="the highest S_0 (default: past the optimum)")
    sweep.add_argument("--keep-levels", action="store_true", help="use the file's S_i, not the best ones")
    sweep.add_argument("--all", action="store_true", help="print every row of a long table")
