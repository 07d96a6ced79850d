"""The commands and their flags."""

import argparse
from typing import Any, NoReturn

from .._base.errors import InputError
from .._base.text import printable
from . import conformance_flags
from .flags import add_command, add_jobs


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{printable(message)} (see {self.prog} --help)")


class _Version(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: Any) -> None:
        from importlib.metadata import version

        print(f"moqref {version('moqref')}")
        parser.exit()


def _instance_command(
    commands: Any, name: str, does: str, digits: int | None = 30, many: bool = False
) -> argparse.ArgumentParser:
    parser = add_command(commands, name, does)
    parser.add_argument("file", metavar="FILE", nargs="+" if many else None, help="an instance: TOML, JSON or CSV")
    if digits:
        parser.add_argument("--digits", default=digits, metavar="N", help=f"significant digits (default {digits})")
    if not many:
        parser.add_argument("--instance", metavar="ID", help="only this instance of a CSV file that has several")
    parser.add_argument("--encoding", metavar="NAME", help="the code page of a file that is not Unicode")
    return parser


def _model_commands(commands: Any) -> None:
    golden = _instance_command(commands, "golden", "write a fixture of proven values", many=True)
    golden.add_argument("-o", "--output", metavar="OUT", help="the file to write (default: standard output)")
    golden.add_argument(
        "--tables",
        metavar="LIST",
        help="all, none, or some of transition,orders,positions,laws (default: those of a usual size)",
    )
    golden.add_argument("--task", default="evaluate", help="evaluate (default), or optimize for the best levels")
    golden.add_argument(
        "--grid",
        action="append",
        default=[],
        metavar="KEY=VALUES",
        help="vary a key, as in warehouse.base_stock=-4..1 or retailers[0].demand_rate=0.5,2; may be repeated",
    )
    add_jobs(golden)

    evaluate = _instance_command(commands, "evaluate", "give the cost and service of the file's levels")
    evaluate.add_argument("--method", default="lead-time", help="lead-time (default) or positions")

    simulate = _instance_command(commands, "simulate", "estimate the same by simulation", digits=6)
    simulate.add_argument("--periods", default=100_000, metavar="N", help="periods to count (default 100000)")
    simulate.add_argument("--seed", default=0, metavar="N", help="seed of the demands (default 0)")
    simulate.add_argument("--laws", action="store_true", help="also tally P_0, T_0, the delay, R_0, R_i and T_i")

    optimize = _instance_command(commands, "optimize", "find the best levels, with proof")
    optimize.add_argument("--from", dest="lowest", metavar="A", help="the lowest S_0 (default -M+1)")
    optimize.add_argument("--method", default="proven", help="proven (default), or paper for Section 6's enumeration")
    optimize.add_argument("--epsilon", default="0.001", help="for the paper's upper bounds (default 0.001)")

    sweep = _instance_command(commands, "sweep", "give a row for each S_0, under both policies")
    sweep.add_argument("--from", dest="lowest", metavar="A", help="the lowest S_0 (default -M-1)")
    sweep.add_argument("--to", dest="highest", metavar="B", help="the highest S_0 (default: past the optimum)")
    sweep.add_argument("--keep-levels", action="store_true", help="use the file's S_i, not the best ones")
    sweep.add_argument("--csv", action="store_true", help="print CSV")
    sweep.add_argument("--plot", metavar="OUT", help="also draw the costs, as .png, .svg or .pdf")

    derive = _instance_command(commands, "derive", "print exact closed forms", digits=None)
    derive.add_argument("--symbolic", action="store_true", help="keep the rates and costs as symbols")
    derive.add_argument("--latex", action="store_true", help="print LaTeX")


def _other_commands(commands: Any) -> None:
    audit = add_command(commands, "audit", "give a verdict on each formula and claim of the paper")
    audit.add_argument("ids", metavar="ID", nargs="*", help="only these findings, in detail, as in eq-8")
    audit.add_argument("--digits", default=12, metavar="N", help="digits of the values shown (default 12)")
    audit.add_argument("--html", metavar="OUT", help="also write a report that works offline")
    audit.add_argument("--markdown", action="store_true", help="print the errata as Markdown")

    conformance_flags.add_commands(commands)

    verify = add_command(commands, "verify", "work out a fixture afresh, and compare every digit")
    verify.add_argument("fixture", metavar="FIXTURE", help="a fixture, or a folder of them")
    add_jobs(verify)

    example = add_command(commands, "example", "print an example file", json=False)
    example.add_argument("name", metavar="NAME", nargs="?", default="edge.toml", help="default: edge.toml")
    example.add_argument("--list", action="store_true", help="list the names")


def build() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="moqref",
        description="Proven values for one warehouse with a minimum order quantity and N retailers.",
        epilog="Exit status: 0 fine, 1 a check failed, 2 bad input.",
    )
    parser.add_argument("--version", action=_Version, nargs=0, help="print the release")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)
    _model_commands(commands)
    _other_commands(commands)
    return parser
