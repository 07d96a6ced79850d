"""`moqref verify` recomputes the values of a fixture, and compares every digit."""

from argparse import Namespace

from moqref._cli import shared
from moqref._model.text import printable


def add_parser(commands: shared.Commands) -> None:
    """Add the command `verify` and its flags to the command line."""
    parser = shared.add_command(commands, "verify", "work out a fixture afresh, and compare every digit")
    parser.add_argument("fixture", metavar="FIXTURE", help="a fixture, or a folder of them")
    shared.add_jobs_flag(parser)


def run(options: Namespace) -> int:
    """Recompute a fixture's cases, print those that differ, and return the exit status: 0 if all agree, or 1.

    A fixture is a JSON file of test cases, each an instance with its proven values.
    """
    from moqref._api.verification import verify
    from moqref._running.pool import workers

    with workers(options.jobs) as executor:
        result = verify(options.fixture, executor=executor)
    if options.json:
        print(result.to_json(), end="")
    else:
        for difference in result.differences:
            print(printable(f"FAILED {difference.id}: {difference.cause}"))
        print(f"{result.confirmed} of {result.cases} cases confirmed, digit for digit")
    return shared.SUCCESS if result.passed else shared.FAILED
