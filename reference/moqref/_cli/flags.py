"""What several commands' parsers share."""

import argparse
from typing import Any


def add_command(commands: Any, name: str, does: str, json: bool = True) -> argparse.ArgumentParser:
    parser = commands.add_parser(name, help=does, description=does[0].upper() + does[1:] + ".", allow_abbrev=False)
    if json:
        parser.add_argument("--json", action="store_true", help="print only JSON")
    return parser


def add_jobs(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("-j", "--jobs", default=1, metavar="N", help="processes to use (default 1)")


def add_instance_command(
    commands: Any, name: str, does: str, digits: int | None = 30, many: bool = False, optional: bool = False
) -> argparse.ArgumentParser:
    return add_instance_flags(add_command(commands, name, does), digits, many, optional)


def add_instance_flags(
    parser: argparse.ArgumentParser, digits: int | None = 30, many: bool = False, optional: bool = False
) -> argparse.ArgumentParser:
    count: Any = "+" if many else "?" if optional else None
    parser.add_argument("file", metavar="FILE", nargs=count, help="an instance: TOML, JSON or CSV")
    if digits:
        parser.add_argument("--digits", default=digits, metavar="N", help=f"significant digits (default {digits})")
    if not many:
        parser.add_argument("--instance", metavar="ID", help="only this instance of a CSV file that has several")
    parser.add_argument(
        "--history", metavar="FILE", help="take demand from sales: a row per period, a column per retailer"
    )
    parser.add_argument("--encoding", metavar="NAME", help="the code page of a file that is not Unicode")
    return parser


def add_grid(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--grid",
        action="append",
        default=[],
        metavar="KEY=VALUES",
        help="vary a key, as in warehouse.base_stock=-4..1 or retailers[0].demand_rate=0.5,2; may be repeated",
    )
