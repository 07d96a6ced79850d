"""`moqref check` tests another implementation against the corpus of proven values."""

import argparse
import os
import time
import warnings
from argparse import Namespace
from contextlib import suppress
from pathlib import Path
from typing import Any

from moqref._cli import shared
from moqref._model.errors import InputError, MoqrefError
from moqref._model.text import printable

_JUNIT_START_BYTES = 500  # enough to hold the XML declaration and the opening tag of a JUnit report


class _JunitAction(argparse.Action):
    """The action of --junit, which keeps the report of an earlier run from being taken for that of this run.

    It acts while the flags are parsed, since this run may fail at its next flag, or be killed.
    """

    def __call__(self, _parser: Any, options: Namespace, path: Any, _flag: str | None = None) -> None:
        """Store `path`. If a JUnit report is there already, replace it by one that says the check did not finish."""
        from moqref._report.checks import junit_error
        from moqref._report.writing import write_file

        options.junit = path
        start = b""
        with suppress(OSError, ValueError):
            if Path(path).is_file():
                start = Path(path).read_bytes()[:_JUNIT_START_BYTES]
        if b"<testsuite" in start:
            write_file(path, junit_error("the check did not finish"))


def add_parser(commands: shared.Commands) -> None:
    """Add the command `check` and its flags to the command line."""
    parser = shared.add_command(commands, "check", "test another implementation against the corpus")
    parser.add_argument(
        "results", metavar="RESULTS", nargs="?", help="a file of replies: JSON Lines, JSON, CSV or .xlsx"
    )
    parser.add_argument("--run", metavar="COMMAND", help="start this shell command, and speak JSON Lines with it")
    shared.add_case_selection_flags(parser)
    parser.add_argument(
        "--require", action="append", default=[], metavar="QUANTITY", help="fail a reply without it; may be repeated"
    )
    parser.add_argument("--strict", action="store_true", help="fail if any selected case is unsupported")
    parser.add_argument(
        "--known-failures", metavar="FILE", help="ids or patterns, one to a line, that may fail or be unsupported"
    )
    parser.add_argument("--rtol", default="1e-8", help="relative tolerance (default 1e-8)")
    parser.add_argument("--atol", default="1e-9", help="absolute tolerance, added to it (default 1e-9)")
    parser.add_argument("--timeout", default=30, metavar="SECONDS", help="the longest wait for a reply (default 30)")
    parser.add_argument("--junit", action=_JunitAction, metavar="OUT", help="also write JUnit XML")
    parser.add_argument("--no-diagnosis", action="store_true", help="do not look for the cause of a failure")


def _prepare_junit_path(options: Namespace) -> None:
    """Create the folder of the --junit file. Raise an InputError if that file is an input, or cannot be written."""
    from moqref._input.formats.decoding import label
    from moqref._report.writing import make_folder, require_writable

    inputs = [path for path in (options.results, options.known_failures, *options.fixture) if path]
    if os.path.realpath(options.junit) in map(os.path.realpath, inputs):
        raise InputError(f"{label(options.junit)}: is read by this check, so --junit must name another file")
    make_folder(Path(options.junit).parent)
    require_writable(options.junit)


def run(options: Namespace) -> int:
    """Test another implementation against proven values, print the report, and return the exit status: 0 if it passed.

    Otherwise the status is 1. Under --junit the report is also written as JUnit XML, and so is an error that stops the
    check.
    """
    from moqref._api.conformance import check
    from moqref._golden.check.report import timings
    from moqref._report import checks
    from moqref._report.writing import write_file
    from moqref._results.documents import to_json

    if options.junit:
        _prepare_junit_path(options)
    start = time.monotonic()
    try:
        result = check(
            options.results,
            run=options.run,
            fixtures=options.fixture,
            ids=options.id,
            flags=options.flag,
            skip=options.skip,
            suite=options.suite,
            all=options.all,
            require=options.require,
            strict=options.strict,
            known_failures=options.known_failures,
            rtol=options.rtol,
            atol=options.atol,
            timeout=options.timeout,
            diagnose=not options.no_diagnosis,
        )
    except MoqrefError as error:
        if options.junit:
            write_file(options.junit, checks.junit_error(str(error)))
        raise
    report = result.to_dict()
    if options.junit:
        write_file(options.junit, checks.junit(report, timings(result), time.monotonic() - start))
    if options.json:
        for warning in report["warnings"]:  # JSON mostly goes to a file, where nobody would see them
            warnings.warn(printable(warning), stacklevel=1)
        print(to_json(report), end="")
    else:
        print(checks.text(report))
    return shared.SUCCESS if report["passed"] else shared.FAILED
