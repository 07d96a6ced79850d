"""The flags of the check and its corpus."""

import argparse
from contextlib import suppress
from pathlib import Path
from typing import Any

from .flags import add_command, add_jobs


def _selection(parser: argparse.ArgumentParser) -> None:
    def repeatable(flag: str, metavar: str, does: str) -> None:
        parser.add_argument(flag, action="append", default=[], metavar=metavar, help=f"{does}; may be repeated")

    repeatable("--id", "PATTERN", "only cases whose id matches, as in 'grid-m4-*'")
    repeatable("--flag", "FLAG", "only cases with this flag")
    repeatable("--skip", "PATTERN", "leave out cases whose id or flag matches")
    repeatable("--fixture", "PATH", "use this fixture, or folder of fixtures, in place of the corpus")
    parser.add_argument("--suite", default="base", help="base, which never grows (the default), or latest: every case")
    parser.add_argument("--all", action="store_true", help="include the cases that are beyond float64")


class _Junit(argparse.Action):
    """An earlier run's report must not stand for this one, even if this one fails at its next flag or is killed."""

    def __call__(self, _parser: Any, options: argparse.Namespace, path: Any, _flag: str | None = None) -> None:
        from moqref._report.checks import junit_error
        from moqref._report.writing import write_file

        options.junit, start = path, b""
        with suppress(OSError, ValueError):
            start = Path(path).read_bytes()[:500] if Path(path).is_file() else b""
        if b"<testsuite" in start:
            write_file(path, junit_error("the check did not finish"))


def add_commands(commands: Any) -> None:
    check = add_command(commands, "check", "test another implementation against the corpus")
    check.add_argument(
        "results", metavar="RESULTS", nargs="?", help="a file of replies: JSON Lines, JSON, CSV or .xlsx"
    )
    check.add_argument("--run", metavar="COMMAND", help="start this shell command, and speak JSON Lines with it")
    _selection(check)
    check.add_argument(
        "--require", action="append", default=[], metavar="QUANTITY", help="fail a reply without it; may be repeated"
    )
    check.add_argument("--strict", action="store_true", help="fail if any selected case is unsupported")
    check.add_argument(
        "--known-failures", metavar="FILE", help="ids or patterns, one to a line, that may fail or be unsupported"
    )
    check.add_argument("--rtol", default="1e-8", help="relative tolerance (default 1e-8)")
    check.add_argument("--atol", default="1e-9", help="absolute tolerance, added to it (default 1e-9)")
    check.add_argument("--timeout", default=30, metavar="SECONDS", help="the longest wait for a reply (default 30)")
    check.add_argument("--junit", action=_Junit, metavar="OUT", help="also write JUnit XML")
    check.add_argument("--no-diagnosis", action="store_true", help="do not look for the cause of a failure")

    corpus = add_command(commands, "corpus", "list, copy or rebuild the golden corpus", json=False)
    actions = corpus.add_subparsers(dest="action", metavar="ACTION", required=True)
    _selection(add_command(actions, "list", "list the cases and their flags"))
    _selection(add_command(actions, "requests", "print the requests as JSON Lines", json=False))
    copy = add_command(actions, "copy", "copy the corpus and its schema into a folder", json=False)
    copy.add_argument("folder", metavar="FOLDER")
    rebuild = add_command(actions, "rebuild", "work out the corpus afresh, into a folder", json=False)
    rebuild.add_argument("folder", metavar="FOLDER")
    add_jobs(rebuild)
