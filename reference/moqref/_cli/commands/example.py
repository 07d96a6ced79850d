"""`moqref example` prints one of the example files that come with moqref."""

import sys
from argparse import Namespace

from moqref._cli import shared
from moqref._model.errors import InputError
from moqref._model.text import quoted, suggestion


def add_parser(commands: shared.Commands) -> None:
    """Add the command `example` and its flags to the command line."""
    parser = shared.add_command(commands, "example", "print an example file", json=False)
    parser.add_argument("name", metavar="NAME", nargs="?", default="edge.toml", help="default: edge.toml")
    parser.add_argument("--list", action="store_true", help="list the names")


def run(options: Namespace) -> int:
    """Print the example file NAME, whose extension may be left out, or all names under --list. Return the status 0."""
    from moqref._golden.fixtures.files import examples

    files = examples()
    if options.list:
        print("\n".join(files))
        return shared.SUCCESS
    matches = [path for name, path in files.items() if options.name in (name, path.stem)]
    if not matches:
        raise InputError(f"example: {quoted(options.name)} is unknown{suggestion(options.name, files)}")
    sys.stdout.buffer.write(matches[0].read_bytes())
    return shared.SUCCESS
