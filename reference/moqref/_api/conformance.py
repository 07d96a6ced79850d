"""Checking another implementation."""

from collections.abc import Iterable, Sequence

from .._base.errors import InputError
from .._base.numbers import nonnegative
from .._base.validation import listed
from .._conformance import selection
from .._conformance.compare.quantities import required
from .._conformance.compare.values import Tolerance
from .._conformance.report import Report, report
from .._conformance.run import session
from .._conformance.run.replies import from_file
from .._files.decoding import FilePath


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
    """Compare a file of `results`, or the replies of the command `run`, with the corpus or with `fixtures`.

    `ids`, `flags` and `skip` take shell patterns. `all` includes the cases that are beyond float64.
    The `suite` "base" never grows, and "latest" has every case.
    `require` names the quantities that a reply must give wherever its case has them.
    `strict` fails the check if a case is unsupported. The `known_failures` may fail or be unsupported: give a file
    with an id or a pattern on each line, or a list of them.
    `timeout` is the longest wait for the next reply, in seconds.

    A wrong reply is no exception, but a report that has not `passed`. Raises InputError for a bad argument or file.

    >>> import moqref
    >>> moqref.check("examples/results.csv", ids="example-*", strict=True).passed
    True
    """
    if (results is None) == (run is None):
        raise InputError("give either a file of results or a command to run")
    if run is not None and not (run := run.strip() if isinstance(run, str) else listed(run)):
        raise InputError("run: the command is empty")
    tolerance, seconds = Tolerance.of(rtol, atol), nonnegative(timeout, "timeout")
    if not 0 < seconds <= 10**6:
        raise InputError("timeout: must be above 0, and at most 1000000 seconds")
    compulsory = required(require)
    chosen = selection.select(ids, flags, skip, fixtures=fixtures, suite=suite, all=all, known_failures=known_failures)
    cases = chosen.cases
    if run is not None:
        replies = session.run(run, cases, float(seconds), chosen.known)
    else:
        assert results is not None
        replies = from_file(results, cases, chosen.others)
    return Report(report(chosen, replies, tolerance, compulsory, bool(strict), diagnose), replies.seconds)
