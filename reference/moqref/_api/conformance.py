"""`check` tests another implementation against moqref's test cases."""

from collections.abc import Iterable, Sequence

from moqref._golden.check import selection
from moqref._golden.check.compare.quantities import required_paths
from moqref._golden.check.compare.values import Tolerance
from moqref._golden.check.report import Report, report
from moqref._golden.check.run import session
from moqref._golden.check.run.replies import from_file
from moqref._input.formats.decoding import FilePath
from moqref._input.validation import listed
from moqref._model.errors import InputError
from moqref._model.numbers import nonnegative

_LONGEST_TIMEOUT = 10**6  # seconds, or over eleven days: more than any case needs


def check(
    results: FilePath | None = None,
    *,
    run: str | Sequence[str] | None = None,
    fixtures: FilePath | Iterable[FilePath] = (),
    ids: Iterable[str] = (),
    flags: Iterable[str] = (),
    skip: Iterable[str] = (),
    suite: str = "base",
    all: bool = False,
    require: Iterable[str] = (),
    strict: bool = False,
    known_failures: FilePath | Iterable[str] | None = None,
    rtol: float | str = "1e-8",
    atol: float | str = "1e-9",
    timeout: float = 30,
    diagnose: bool = True,
) -> Report:
    """Test another implementation against the corpus, or against fixtures of your own.

    Give either `results` or `run`. A wrong reply raises nothing: it gives a report that has not `passed`.

    Args:
        results: A file of replies: JSON Lines, JSON, CSV or a workbook.
        run: A command that reads requests and writes replies, as JSON Lines. The shell runs a text, and a list of
            arguments is run as it is.
        fixtures: Fixture files or folders, in place of the corpus.
        ids: Only the cases whose id matches one of these shell patterns.
        flags: Only the cases with a flag that matches one of these.
        skip: Leave out the cases whose id or flag matches one of these.
        suite: "base", which never grows, or "latest", which has every case.
        all: Include the cases that are beyond float64.
        require: The quantities or tables that a reply must give wherever its case has them, such as "total_cost".
        strict: Fail if a selected case is unsupported.
        known_failures: The cases that may fail or be unsupported: a list of ids or patterns, or a file with one on
            each line.
        rtol: A decimal passes if it is off by at most `atol` plus `rtol` times the expected value.
        atol: The absolute part of that tolerance.
        timeout: The longest wait for the next reply of `run`, in seconds.
        diagnose: Look for the cause if values are wrong, which can take some seconds.

    Returns:
        A `Report`. It says whether the check `passed`, and has the `counts`, the outcome of each of the `cases`, what
        was `not_compared`, the `warnings` and the `diagnosis`.

    Raises:
        InputError: An argument is wrong, a pattern of `ids` or `flags` matches no case, a file cannot be read, or the
            command cannot be started.

    Example:
        >>> import moqref
        >>> report = moqref.check("examples/results.csv", ids="example-*", strict=True)
        >>> report.passed, report.counts
        (True, {'passed': 9, 'failed': 0, 'unsupported': 0})
    """
    if (results is None) == (run is None):
        raise InputError("give either a file of results or a command to run")
    if run is not None:
        run = run.strip() if isinstance(run, str) else listed(run)
        if not run:
            raise InputError("run: the command is empty")
    tolerance = Tolerance.of(rtol, atol)
    seconds = nonnegative(timeout, "timeout")
    if not 0 < seconds <= _LONGEST_TIMEOUT:
        raise InputError(f"timeout: must be above 0, and at most {_LONGEST_TIMEOUT} seconds")
    required = required_paths(require)
    chosen = selection.select(ids, flags, skip, fixtures=fixtures, suite=suite, all=all, known_failures=known_failures)

    if run is not None:
        replies = session.run(run, chosen.cases, float(seconds), chosen.known)
    else:
        assert results is not None
        replies = from_file(results, chosen.cases, chosen.unchosen_ids)
    document = report(chosen, replies, tolerance, required, bool(strict), diagnose)
    return Report(document, replies.seconds)
