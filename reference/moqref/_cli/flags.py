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
