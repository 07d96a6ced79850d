"""The commands for implementers: the check and its corpus."""

import json
import os
import sys
import time
import warnings
from argparse import Namespace
from pathlib import Path

from moqref._golden.fixtures import files as fixtures
from moqref._input.formats.decoding import label
from moqref._model.errors import InputError, MoqrefError
from moqref._model.text import printable
from moqref._report.writing import make_folder, require_writable, write_file
from moqref._results.documents import to_json


def check(options: Namespace) -> int:
    from moqref._api.conformance import check
    from moqref._golden.check.report import timings
    from moqref._report import checks

    if options.junit:
        inputs = filter(None, (options.results, options.known_failures, *options.fixture))
        if os.path.realpath(options.junit) in map(os.path.realpath, inputs):
            raise InputError(f"{label(options.junit)}: is read by this check, so --junit must name another file")
        make_folder(Path(options.junit).parent)
        require_writable(options.junit)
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
    for warning in report["warnings"] if options.json else ():  # JSON mostly goes to a file, where nobody sees them
        warnings.warn(printable(warning), stacklevel=1)
    print(to_json(report) if options.json else checks.text(report) + "\n", end="")
    return int(not report["passed"])


def _list_cases(options: Namespace) -> None:
    from moqref._golden.check import selection
    from moqref._golden.check.run import replies

    chosen = selection.select(
        options.id, options.flag, options.skip, fixtures=options.fixture, suite=options.suite, all=options.all
    )
    cases = chosen.cases
    for warning in chosen.warnings:
        warnings.warn(warning, stacklevel=1)
    if options.action == "requests":
        print("".join(json.dumps(replies.request(case)) + "\n" for case in cases), end="")
    elif options.json:
        print(
            to_json({"cases": [{key: case[key] for key in ("id", "task", "flags")} for case in cases]}),
            end="",
        )
    else:
        print("".join(printable(f"{case['id']:<36} {' '.join(case['flags'])}") + "\n" for case in cases), end="")


def corpus(options: Namespace) -> None:
    if options.action in ("list", "requests"):
        return _list_cases(options)
    folder = make_folder(options.folder)
    if options.action == "copy":
        files = {path.name: path.read_bytes() for path in [*fixtures.fixture_files(fixtures.CORPUS), fixtures.SCHEMA]}
    else:
        from moqref._golden.corpus.build import build
        from moqref._running.pool import workers

        with workers(options.jobs) as executor:
            files = build(executor)
    for name, content in files.items():
        write_file(folder / name, content)
    print(f"moqref: wrote {len(files)} files to {label(folder)}", file=sys.stderr)
