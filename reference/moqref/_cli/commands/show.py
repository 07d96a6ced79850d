"""`moqref show` prints the tables behind a cost, such as the transition matrix, at one S_0 or several."""

import sys
import warnings
from argparse import Namespace
from typing import Any

from moqref._cli import shared


def add_parser(commands: shared.Commands) -> None:
    """Add the command `show` and its flags to the command line."""
    parser = shared.add_command(commands, "show", "print the matrix and the laws, at one S_0 or several")
    shared.add_instance_flags(parser, digits=None)
    parser.add_argument("--digits", metavar="N", help="significant digits (default 6, and 30 for --json and --csv)")
    parser.add_argument("--edge", action="store_true", help="the levels S_0 = -M-1 to -M+3, side by side")
    parser.add_argument("--from", dest="lowest", metavar="A", help="the lowest S_0 of a range")
    parser.add_argument("--to", dest="highest", metavar="B", help="the highest S_0 of that range")
    parser.add_argument(
        "--tables",
        metavar="LIST",
        help="all, none, or some of transition,orders,rates,positions,laws (default: transition,rates)",
    )
    parser.add_argument(
        "--positions", metavar="A..B", help="only these positions, by default with the laws behind them"
    )
    parser.add_argument("--full", action="store_true", help="do not abridge long tables")
    parser.add_argument("--csv", action="store_true", help="print CSV, with a row for each number")
    parser.add_argument("--plot", metavar="OUT", help="also draw the tables, as .png, .svg or .pdf")
    parser.add_argument("--html", metavar="OUT", help="also write a page that works offline")


def _output_paths(options: Namespace) -> list[str]:
    """Return the paths that --plot and --html give, leaving out a flag that is not given."""
    return [path for path in (options.plot, options.html) if path]


def _check_output_files(options: Namespace) -> None:
    """Raise an InputError, before any long work, if the file of --plot or --html cannot or must not be written."""
    from moqref._report.writing import require_writable

    for path in _output_paths(options):
        require_writable(path)
        shared.refuse_to_overwrite(path, [options.file])
    if options.plot:
        shared.plot_format(options.plot)
        shared.require_matplotlib()


def _write_output_files(options: Namespace, level_tables: Any, digits: int) -> None:
    """Write the result of `show` as a picture under --plot, and as a web page rounded to `digits` under --html."""
    from moqref._report import plots
    from moqref._report.writing import write_file

    if options.plot:
        write_file(options.plot, plots.saved(level_tables.plot(), shared.plot_format(options.plot)))
    if options.html:
        if not plots.available():
            warnings.warn(f"the page has no picture: drawing it {plots.HINT}", stacklevel=1)
        write_file(options.html, level_tables.to_html(digits=digits))


def run(options: Namespace) -> int:
    """Print the tables behind each chosen instance's cost, write any --plot or --html, and return the exit status 0.

    The tables are intermediate results, such as the transition matrix and the law of P_0, at one S_0 or several.
    """
    from moqref._api.levels import show
    from moqref._input import validation
    from moqref._input.formats.decoding import label
    from moqref._report.tables import BRIEF_DIGITS

    shared.refuse_csv_with_json(options)
    instances = shared.chosen_instances(options, only_one=bool(options.csv or options.plot or options.html))
    _check_output_files(options)
    shown_digits = BRIEF_DIGITS if options.digits is None else validation.digits(options.digits)
    proven_digits = shown_digits
    if options.digits is None and (options.csv or options.json):
        proven_digits = shared.DEFAULT_DIGITS
    results = [
        show(
            instance,
            tables=shared.table_names(options.tables),
            digits=proven_digits,
            edge=options.edge,
            lowest=options.lowest,
            highest=options.highest,
            positions=options.positions,
        )
        for instance in instances
    ]
    _write_output_files(options, results[0], shown_digits)
    if options.csv:
        print(results[0].to_csv(), end="")
    else:
        shared.print_results(
            options, instances, results, lambda result: result.to_text(full=options.full, digits=shown_digits)
        )
    written = [label(path) for path in _output_paths(options)]
    if written:
        sys.stdout.flush()  # so that the next line comes last, where it is seen
        print(f"moqref: wrote {' and '.join(written)}", file=sys.stderr)
    return shared.SUCCESS
