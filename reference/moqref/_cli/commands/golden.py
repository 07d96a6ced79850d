"""`moqref golden` writes a fixture: a JSON file of instances and their proven values, to test other code against."""

import sys
from argparse import Namespace

from moqref._cli import shared
from moqref._model.measures import measures_on_request
from moqref._model.text import counted


def add_parser(commands: shared.Commands) -> None:
    """Add the command `golden` and its flags to the command line."""
    parser = shared.add_command(commands, "golden", "write a fixture of proven values")
    shared.add_instance_flags(parser, nargs="+")
    parser.add_argument("-o", "--output", metavar="OUT", help="the file to write (default: standard output)")
    parser.add_argument(
        "--tables",
        metavar="LIST",
        help="all, none, or some of transition,orders,positions,laws (default: those of a usual size)",
    )
    parser.add_argument("--task", default="evaluate", help="evaluate (default), or optimize for the best levels")
    parser.add_argument("--compact", action="store_true", help="put each row of a table on one line")
    parser.add_argument("--exact", action="store_true", help="write fractions; it needs a table of demand")
    parser.add_argument("--measures", default="", metavar="LIST", help=f"also write {', '.join(measures_on_request())}")
    shared.add_grid_flag(parser)
    shared.add_jobs_flag(parser)


def run(options: Namespace) -> int:
    """Write a fixture, the instances of the files with their proven values as JSON, and return the exit status.

    It goes to --output or to standard output. Any notes on its test cases, and the errors of instances that gave no
    case, go to standard error.
    """
    from moqref._api.fixtures import golden
    from moqref._api.instances import load_all
    from moqref._input.formats.decoding import label
    from moqref._running.pool import workers

    if options.output:
        shared.refuse_to_overwrite(options.output, filter(None, [*options.file, options.history]))
    sources = options.file
    if options.history is not None:
        sources = []
        for file in options.file:
            sources += load_all(file, encoding=options.encoding, history=options.history)
    with workers(options.jobs) as executor:
        fixture = golden(
            sources,
            digits=options.digits,
            tables=shared.table_names(options.tables),
            task=options.task,
            grid=shared.parse_grid(options.grid),
            executor=executor,
            output=options.output,
            encoding=options.encoding,
            compact=options.compact,
            exact=options.exact,
            measures=[name for name in options.measures.split(",") if name],
        )
    if options.output:
        print(f"moqref: wrote {counted(len(fixture.cases), 'case')} to {label(options.output)}", file=sys.stderr)
    else:
        print(fixture.to_json(compact=options.compact), end="")
    distinct_notes = dict.fromkeys(note for case in fixture.cases for note in case.notes)
    for note in distinct_notes:
        print(f"moqref: note: {note}", file=sys.stderr)
    failures = fixture.failures or []
    for failure in failures:
        print(f"moqref: {failure.error}", file=sys.stderr)
    return shared.batch_status([failure.kind for failure in failures])
