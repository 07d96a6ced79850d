"""The commands and their flags."""

import argparse
import re
import sys
from typing import Any, NoReturn

from moqref._model.errors import InputError
from moqref._model.measures import measures_on_request
from moqref._model.text import printable

from . import audit_flags, conformance_flags, cost_flags
from .flags import add_command, add_grid, add_instance_command, add_jobs


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        self._negative_number_matcher = re.compile(r"-\.?\d")  # so that a range such as -5..-3 is a value, not a flag

    def parse_args(self, args: Any = None, namespace: Any = None) -> Any:
        return super().parse_args(audit_flags.tidied(sys.argv[1:] if args is None else args), namespace)

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{printable(message)} (see {self.prog} --help)")


class _Version(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: Any) -> None:
        from importlib.metadata import version

        print(f"moqref {version('moqref')}")
        parser.exit()


def _model_commands(commands: Any) -> None:
    golden = add_instance_command(commands, "golden", "write a fixture of proven values", many=True)
    golden.add_argument("-o", "--output", metavar="OUT", help="the file to write (default: standard output)")
    golden.add_argument(
        "--tables",
        metavar="LIST",
        help="all, none, or some of transition,orders,positions,laws (default: those of a usual size)",
    )
    golden.add_argument("--task", default="evaluate", help="evaluate (default), or optimize for the best levels")
    golden.add_argument("--compact", action="store_true", help="put each row of a table on one line")
    golden.add_argument("--exact", action="store_true", help="write fractions; it needs a table of demand")
    golden.add_argument("--measures", default="", metavar="LIST", help=f"also write {', '.join(measures_on_request())}")
    add_grid(golden)
    add_jobs(golden)

    cost_flags.add_commands(commands)

    show = add_instance_command(commands, "show", "print the matrix and the laws, at one S_0 or several", digits=None)
    show.add_argument("--digits", metavar="N", help="significant digits (default 6, and 30 for --json and --csv)")
    show.add_argument("--edge", action="store_true", help="the levels S_0 = -M-1 to -M+3, side by side")
    show.add_argument("--from", dest="lowest", metavar="A", help="the lowest S_0 of a range")
    show.add_argument("--to", dest="highest", metavar="B", help="the highest S_0 of that range")
    show.add_argument(
        "--tables",
        metavar="LIST",
        help="all, none, or some of transition,orders,rates,positions,laws (default: transition,rates)",
    )
    show.add_argument("--positions", metavar="A..B", help="only these positions, by default with the laws behind them")
    show.add_argument("--full", action="store_true", help="do not abridge long tables")
    show.add_argument("--csv", action="store_true", help="print CSV, with a row for each number")
    show.add_argument("--plot", metavar="OUT", help="also draw the tables, as .png, .svg or .pdf")
    show.add_argument("--html", metavar="OUT", help="also write a page that works offline")

    derive = add_instance_command(
        commands, "derive", "print closed forms, or a formula's derivation", None, optional=True
    )
    derive.add_argument("--formula", metavar="ID", help="derive this formula for all parameters, in place of a FILE")
    derive.add_argument("--list", action="store_true", help="list the formulas' ids")
    derive.add_argument("--symbolic", action="store_true", help="keep the rates and costs as symbols")
    derive.add_argument("--latex", action="store_true", help="print LaTeX for use in math mode")
    derive.add_argument("--document", action="store_true", help="print a whole LaTeX document")


def _other_commands(commands: Any) -> None:
    audit_flags.add_commands(commands)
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
