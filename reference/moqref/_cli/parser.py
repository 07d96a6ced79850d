"""The parser of the whole command line is put together here from those of the commands."""

import argparse
import re
import sys
from collections.abc import Sequence
from types import ModuleType
from typing import Any, NoReturn

from moqref._model.errors import InputError
from moqref._model.text import printable

from .commands import (
    audit,
    check,
    compare,
    corpus,
    derive,
    evaluate,
    example,
    golden,
    optimize,
    show,
    simulate,
    sweep,
    value,
    verify,
)

# In the order in which --help lists them.
COMMANDS: dict[str, ModuleType] = {
    "golden": golden,
    "evaluate": evaluate,
    "simulate": simulate,
    "optimize": optimize,
    "compare": compare,
    "sweep": sweep,
    "show": show,
    "derive": derive,
    "audit": audit,
    "value": value,
    "check": check,
    "corpus": corpus,
    "verify": verify,
    "example": example,
}
_FLAGS_TO_JOIN = ("--formula", "--assume", "--digits", "--instance", "--encoding")


def _rewrite_for_argparse(arguments: Sequence[str]) -> list[str]:
    """Return the arguments of `audit` or `value` in a form that argparse accepts. Other commands' are unchanged.

    A flag is joined to its value, so that a formula may start with a minus: `--formula -M` becomes `--formula=-M`.
    For `value` the flags also move to the end, so that a positional argument such as `p_0=3` may follow a flag.
    """
    words = list(arguments)
    if not words or words[0] not in ("audit", "value"):
        return words
    for index in range(len(words) - 2, 0, -1):
        flag, following = words[index : index + 2]
        if flag in _FLAGS_TO_JOIN and not re.fullmatch("--[a-z]+(=.*)?", following):
            words[index : index + 2] = [f"{flag}={following}"]
    if words[0] == "value":
        words.sort(key=lambda word: word.startswith("--"))
    return words


class _Parser(argparse.ArgumentParser):
    """An argument parser that accepts values which start with a minus, and raises InputError instead of exiting."""

    def __init__(self, **options: Any) -> None:
        """Create the parser so that it takes a range such as -5..-3 for a value, and not for a flag."""
        super().__init__(**options)
        self._negative_number_matcher = re.compile(r"-\.?\d")

    def parse_args(self, args: Any = None, namespace: Any = None) -> Any:
        """Return the options parsed from `args`, or from `sys.argv`, once rewritten so that argparse accepts them."""
        arguments = sys.argv[1:] if args is None else args
        return super().parse_args(_rewrite_for_argparse(arguments), namespace)

    def error(self, message: str) -> NoReturn:
        """Raise an InputError with argparse's message and a pointer to --help."""
        raise InputError(f"{printable(message)} (see {self.prog} --help)")


class _VersionAction(argparse.Action):
    """The action of --version. Unlike argparse's, it looks up the version, which is slow, only if the flag is given."""

    def __call__(self, parser: argparse.ArgumentParser, *_: Any) -> None:
        """Print the installed version of moqref, and exit."""
        from importlib.metadata import version

        print(f"moqref {version('moqref')}")
        parser.exit()


def build() -> argparse.ArgumentParser:
    """Return the parser of the `moqref` command line, with all its commands and their flags."""
    parser = _Parser(
        prog="moqref",
        description="Proven values for one warehouse with a minimum order quantity and N retailers.",
        epilog="Exit status: 0 fine, 1 a check failed, 2 bad input.",
    )
    parser.add_argument("--version", action=_VersionAction, nargs=0, help="print the release")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)
    for command in COMMANDS.values():
        command.add_parser(commands)
    return parser
