"""`moqref corpus` lists, copies or rebuilds the corpus: the test cases with proven values that come with moqref."""

import sys
import warnings
from argparse import Namespace

from moqref._cli import shared
from moqref._model.text import printable

_ID_WIDTH = 36  # of the first column of `corpus list`


def add_parser(commands: shared.Commands) -> None:
    """Add the command `corpus`, with its actions `list`, `requests`, `copy` and `rebuild`, to the command line."""
    parser = shared.add_command(commands, "corpus", "list, copy or rebuild the golden corpus", json=False)
    actions = parser.add_subparsers(dest="action", metavar="ACTION", required=True)

    listing = shared.add_command(actions, "list", "list the cases and their flags")
    shared.add_case_selection_flags(listing)

    requests = shared.add_command(actions, "requests", "print the requests as JSON Lines", json=False)
    shared.add_case_selection_flags(requests)

    copy = shared.add_command(actions, "copy", "copy the corpus and its schema into a folder", json=False)
    copy.add_argument("folder", metavar="FOLDER")

    rebuild = shared.add_command(actions, "rebuild", "work out the corpus afresh, into a folder", json=False)
    rebuild.add_argument("folder", metavar="FOLDER")
    shared.add_jobs_flag(rebuild)


def _print_cases(options: Namespace) -> None:
    """Print the test cases that the command line selects, one to a line unless --json is given.

    `corpus list` prints each one's id and flags, which are tags to select by. `corpus requests` prints the JSON that a
    program under test would be sent for it.
    """
    import json

    from moqref._golden.check.run import replies
    from moqref._golden.check.selection import select
    from moqref._results.documents import to_json

    selection = select(
        options.id, options.flag, options.skip, fixtures=options.fixture, suite=options.suite, all=options.all
    )
    cases = selection.cases
    for warning in selection.warnings:
        warnings.warn(warning, stacklevel=1)
    if options.action == "requests":
        text = "".join(json.dumps(replies.request(case)) + "\n" for case in cases)
    elif options.json:
        summaries = [{key: case[key] for key in ("id", "task", "flags")} for case in cases]
        text = to_json({"cases": summaries})
    else:
        text = "".join(printable(f"{case['id']:<{_ID_WIDTH}} {' '.join(case['flags'])}") + "\n" for case in cases)
    print(text, end="")


def _write_corpus(options: Namespace) -> None:
    """Write the corpus into FOLDER: the shipped files and their schema for `copy`, or recomputed ones for `rebuild`.

    The corpus is the set of test cases with proven values that comes with moqref.
    """
    from moqref._golden.fixtures.files import CORPUS, SCHEMA, fixture_files
    from moqref._input.formats.decoding import label
    from moqref._report.writing import make_folder, write_file

    folder = make_folder(options.folder)
    if options.action == "copy":
        files = {path.name: path.read_bytes() for path in [*fixture_files(CORPUS), SCHEMA]}
    else:
        from moqref._golden.corpus.build import build
        from moqref._running.pool import workers

        with workers(options.jobs) as executor:
            files = build(executor)
    for name, content in files.items():
        write_file(folder / name, content)
    print(f"moqref: wrote {len(files)} files to {label(folder)}", file=sys.stderr)


def run(options: Namespace) -> int:
    """Carry out `corpus list`, `corpus requests`, `corpus copy` or `corpus rebuild`, and return the exit status 0.

    These print or write out the corpus, the set of test cases with proven values that comes with moqref.
    """
    if options.action in ("list", "requests"):
        _print_cases(options)
    else:
        _write_corpus(options)
    return shared.SUCCESS
