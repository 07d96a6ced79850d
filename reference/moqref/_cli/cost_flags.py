"""The flags of the commands that give costs and best levels."""

from typing import Any

from .flags import add_instance_command


def add_commands(commands: Any) -> None:
    evaluate = add_instance_command(commands, "evaluate", "give the cost and service of the file's levels")
    evaluate.add_argument("--method", default="lead-time", help="lead-time (default) or positions")

    simulate = add_instance_command(commands, "simulate", "estimate the same by simulation", digits=6)
    simulate.add_argument("--periods", default=100_000, metavar="N", help="periods to count (default 100000)")
    simulate.add_argument("--seed", default=0, metavar="N", help="seed of the demands (default 0)")
    simulate.add_argument("--laws", action="store_true", help="also tally P_0, T_0, the delay, R_0, R_i and T_i")

    optimize = add_instance_command(commands, "optimize", "find the best levels, with proof")
    optimize.add_argument("--from", dest="lowest", metavar="A", help="the lowest S_0 (default -M+1)")
    optimize.add_argument("--method", default="proven", help="proven (default), or paper for Section 6's enumeration")
    optimize.add_argument("--epsilon", default="0.001", help="for the paper's upper bounds (default 0.001)")

    sweep = add_instance_command(commands, "sweep", "give a row for each S_0, under both policies")
    sweep.add_argument("--from", dest="lowest", metavar="A", help="the lowest S_0 (default -M-1)")
    sweep.add_argument("--to", dest="highest", metavar="B", help="the highest S_0 (default: past the optimum)")
    sweep.add_argument("--keep-levels", action="store_true", help="use the file's S_i, not the best ones")
    sweep.add_argument("--csv", action="store_true", help="print CSV")
    sweep.add_argument("--plot", metavar="OUT", help="also draw the costs, as .png, .svg or .pdf")
