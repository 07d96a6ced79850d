"""This pytest plugin runs a test that takes `moqref_case` once for each case of the corpus.

Every run of pytest in an environment with moqref loads this module. So it uses nothing that pytest 6 lacks, and imports
the rest of moqref only once a test takes `moqref_case`.
"""

from __future__ import annotations

import copy
import json
import os
import warnings
from collections import Counter, defaultdict
from collections.abc import Generator, Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pytest

if TYPE_CHECKING:
    from ._golden.check.compare.verdict import Verdict

# The first few failing cases of a test each get a short diagnosis. More would slow a run in which many cases fail.
_MOST_SINGLE_DIAGNOSES = 3
_SINGLE_DIAGNOSIS_SECONDS = 2


@dataclass
class _TestFunction:
    """What all the cases of one test function share.

    Attributes:
        name: pytest's id of the function.
        source: The arguments for `selection.select` that load its cases again, for the summary.
        strict: Whether an unsupported case fails.
        known: The ids of the cases that the user lists as known failures.
        diagnosed_count: How many of its failing cases have had a diagnosis of their own.
        pending_checks: A record of each call of `check` that is not yet attached to a report of pytest.
    """

    name: str = ""
    source: dict[str, Any] = field(default_factory=dict)
    strict: bool = False
    known: frozenset[str] = frozenset()
    diagnosed_count: int = 0
    pending_checks: list[dict[str, Any]] = field(default_factory=list)


def _judge_reply(case: dict[str, Any], reply: Any, rtol: Any, atol: Any, require: Any) -> Verdict:
    """Return the verdict on a reply to a test case: passed, failed or unsupported.

    The reply is the tested program's results. `rtol` and `atol` are the relative and absolute tolerance, and `require`
    names the quantities that it must give.
    """
    from ._golden.check.compare.quantities import required_paths
    from ._golden.check.compare.values import Tolerance
    from ._golden.check.compare.verdict import judge

    return judge(case, reply, Tolerance.of(rtol, atol), required_paths(require))


def _diagnosis_lines(verdicts: list[Verdict], **options: float) -> Iterator[str]:
    """Look for the cause of the wrong values in these verdicts, and return the lines of text that describe it.

    A verdict is the judgement of a tested program's results for one test case. `options` may limit the search to some
    `seconds`.
    """
    from ._golden.check.diagnose.diagnosis import diagnose
    from ._report.checks import diagnosis_lines

    return diagnosis_lines(diagnose(verdicts, **options))


class ConformanceCase:
    """One test case, as a pytest test receives it in its argument `moqref_case`.

    `id`, `task`, `instance` and `flags` describe what to compute. Pass your result to `check`, which judges it.
    """

    def __init__(self, case: dict[str, Any], test: _TestFunction | None = None) -> None:
        """Wrap a `case` of the corpus or of a fixture. `test` is the state shared by the cases of one test function."""
        self._case = case
        self._test = test or _TestFunction()
        self.id: str = case["id"]
        self.task: str = case["task"]
        self.flags: list[str] = list(case["flags"])
        self.instance: dict[str, Any] = copy.deepcopy(case["instance"])

    def check(
        self,
        reply: Any,
        *,
        rtol: float | str = "1e-8",
        atol: float | str = "1e-9",
        require: Iterable[str] = (),
        strict: bool = False,
        diagnose: bool = True,
    ) -> None:
        """Fail the running test if `reply` does not match this case's expected results. Skip it if unsupported.

        Args:
            reply: Your results, such as {"total_cost": 3.47}; or {"unsupported": True}; or {"error": "..."} if the
                instance is invalid.
            rtol: A decimal passes if it is off by at most `atol` plus `rtol` times the expected value.
            atol: The absolute part of that tolerance.
            require: The quantities or tables that the reply must give if the case has them, such as "total_cost".
            strict: Fail an unsupported case in place of skipping it, unless it is a known failure.
            diagnose: Look for the cause of wrong values, and add it to the message.
        """
        from ._golden.check.compare.containers import plain
        from ._golden.check.compare.values import json_safe
        from ._input.validation import listed

        test = self._test
        arguments = [plain(reply), rtol, atol, listed(require)]
        verdict = _judge_reply(self._case, *arguments)
        is_known = self.id in test.known
        test.pending_checks.append(
            {"id": self.id, "arguments": json_safe(arguments), "known": is_known, "diagnose": diagnose}
        )
        if verdict.status == "passed":
            return
        is_strict = strict or test.strict
        if verdict.status == "unsupported" and (is_known or not is_strict):
            pytest.skip("unsupported")
        lines = [f"{self.id}: {verdict.cause or 'unsupported, which a strict check does not allow'}"]
        if diagnose and verdict.off and not is_known and test.diagnosed_count < _MOST_SINGLE_DIAGNOSES:
            test.diagnosed_count += 1
            lines += _diagnosis_lines([verdict], seconds=_SINGLE_DIAGNOSIS_SECONDS)
        pytest.fail("\n".join(lines), pytrace=False)


_JudgedChecks = list[tuple["Verdict", dict[str, Any]]]


def _judge_again(checks: list[dict[str, Any]], source: dict[str, Any]) -> _JudgedChecks:
    """Judge each recorded call of `check` again, and return (verdict, record) pairs in the order of the cases.

    A test calls `check` with its results for one test case, and the verdict says whether they pass. The calls may have
    been made in other processes. `source` holds the arguments that load their cases.
    """
    from ._golden.check import selection

    cases = {case["id"]: case for case in selection.select(**source).cases}
    index_of = {case_id: index for index, case_id in enumerate(cases)}
    checks = sorted(checks, key=lambda check: index_of[check["id"]])
    return [(_judge_reply(cases[check["id"]], *check["arguments"]), check) for check in checks]


def _summary_lines(judged: _JudgedChecks, unchecked_count: int, run_failed: bool) -> list[str]:
    """Return the lines that sum up one test function: warnings, what was not compared, and a joint diagnosis.

    The function calls `check` to have its results for a test case judged, and `judged` has the verdict and the record
    of each call. A diagnosis says what is likely to cause the wrong values. `unchecked_count` is the number of cases
    that passed without such a call. There is a diagnosis only if pytest's run failed, and several cases, each checked
    once, are there to draw it from.
    """
    from ._golden.check.compare import summary
    from ._report.checks import not_compared_lines

    verdicts = [verdict for verdict, _ in judged]
    known_ids = {check["id"] for _, check in judged if check["known"]}
    lines = [f"WARNING {warning}" for warning in summary.warnings(verdicts, known_ids)]
    if unchecked_count:
        lines.append(f"WARNING {unchecked_count} cases passed without a call of moqref_case.check")
    unnoticed_ids = [check["id"] for verdict, check in judged if verdict.status == "failed" and check["test_passed"]]
    if unnoticed_ids:
        lines.append(f"WARNING {len(unnoticed_ids)} checks failed in tests that passed, as for {unnoticed_ids[0]}")
    lines += not_compared_lines(summary.not_compared(verdicts))

    to_diagnose = [verdict for verdict, check in judged if check["diagnose"] and not check["known"]]
    case_count = len({verdict.case["id"] for verdict in to_diagnose})
    is_one_check_per_case = case_count == len(to_diagnose)
    if run_failed and case_count > 1 and is_one_check_per_case and any(verdict.off for verdict in to_diagnose):
        lines += _diagnosis_lines(to_diagnose)
    return lines


class _Summary:
    """The pytest hooks that sum up all the cases of each test function, at the end of a run.

    The calls of `moqref_case.check` are attached to pytest's reports as JSON. So they reach the main process even if
    pytest-xdist runs the tests in others.
    """

    def __init__(self) -> None:
        """Start with no recorded calls of `check`, and no sections to print."""
        self._attachments: list[str] = []
        self._sections: dict[str, list[str]] = {}

    @pytest.hookimpl(hookwrapper=True)
    def pytest_runtest_makereport(self, item: Any) -> Generator[None, Any, None]:
        """Attach to pytest's report on the test `item` the calls of `check` that were made since the last report.

        A test that takes `moqref_case` and passed without any call gets an empty list, so that it can be warned of.
        """
        outcome = yield
        report = outcome.get_result()
        case = item.callspec.params.get("moqref_case") if hasattr(item, "callspec") else None
        if not isinstance(case, ConformanceCase):
            return
        test = case._test
        if test.pending_checks or (report.when == "call" and report.passed):
            checks = [check | {"test_passed": report.passed} for check in test.pending_checks]
            report.moqref_checks = json.dumps([test.name, test.source, checks])
            test.pending_checks = []

    def pytest_runtest_logreport(self, report: Any) -> None:
        """Keep the calls of `check` that are attached to a test's report, if any, for the end of the run."""
        if hasattr(report, "moqref_checks"):
            self._attachments.append(report.moqref_checks)

    def pytest_sessionfinish(self, session: Any) -> None:
        """Prepare the summary of each test function, and fail a passing run whose checks compared nothing.

        This does nothing in a worker process of pytest-xdist.
        """
        if not self._attachments or hasattr(session.config, "workerinput"):
            return
        from ._golden.check.compare import summary

        checks_by_test: dict[str, list[Any]] = defaultdict(list)
        sources = {}
        unchecked_counts: Counter[str] = Counter()
        for attachment in self._attachments:
            name, source, checks = json.loads(attachment)
            sources[name] = source
            checks_by_test[name] += checks
            if not checks:
                unchecked_counts[name] += 1

        run_failed = session.exitstatus == pytest.ExitCode.TESTS_FAILED
        all_verdicts = []
        for name in sorted(checks_by_test):
            judged = _judge_again(checks_by_test[name], sources[name])
            self._sections[f"moqref: all cases of {name}"] = _summary_lines(judged, unchecked_counts[name], run_failed)
            all_verdicts += [verdict for verdict, _ in judged]
        if session.exitstatus == pytest.ExitCode.OK and all_verdicts and summary.is_vacuous(all_verdicts):
            self._sections["moqref"] = ["ERROR nothing was compared, so the run fails"]
            session.exitstatus = pytest.ExitCode.TESTS_FAILED

    def pytest_terminal_summary(self, terminalreporter: Any) -> None:
        """Print each prepared summary that is not empty, as a section at the end of pytest's output."""
        for title, lines in self._sections.items():
            if lines:
                terminalreporter.section(title)
                terminalreporter.write_line("\n".join(lines))


def pytest_addoption(parser: pytest.Parser) -> None:
    """Add the flags --moqref-suite, --moqref-strict and --moqref-known-failures to pytest's command line."""
    add = parser.getgroup("moqref").addoption
    suites = "base, which never grows (the default), or latest"
    add("--moqref-suite", default="base", help=f"the suite of moqref_case where no marker names one: {suites}")
    add("--moqref-strict", action="store_true", help="fail a case that is unsupported")
    add("--moqref-known-failures", metavar="FILE", help="ids or patterns, one to a line, that may fail")


def pytest_configure(config: pytest.Config) -> None:
    """Register with pytest the hooks for the summary of a run, and the marker `moqref`, which chooses test cases."""
    config.pluginmanager.register(_Summary())
    keywords = "ids=(), flags=(), skip=(), fixtures=(), suite='base', all=False, strict=False, known_failures=None"
    config.addinivalue_line("markers", f"moqref({keywords}): choose the cases of moqref_case")


def _resolve_path(path: Any, *folders: Any) -> str:
    """Return `path` joined to the first of the `folders` in which it exists, or to the very first if it is in none."""
    candidates = [Path(folder, path) for folder in folders]
    for candidate in candidates:
        if os.path.exists(candidate):
            return str(candidate)
    return str(candidates[0])


def _test_options(marker: pytest.Mark | None, config: Any) -> dict[str, Any]:
    """Return the options that choose a test's cases: the keywords of its `moqref` marker, with defaults for the rest.

    The suite and the known failures default to the command line's. A path in the marker is looked for first in pytest's
    root, and one on the command line first where pytest was started. A marker with other arguments fails the test.
    """
    from ._input.validation import listed

    root_folder = getattr(config, "rootpath", None) or config.rootdir
    start_folder = config.invocation_params.dir
    known_failures = config.getoption("moqref_known_failures")
    if known_failures:
        known_failures = _resolve_path(known_failures, start_folder, root_folder)
    defaults: dict[str, Any] = {
        "ids": (),
        "flags": (),
        "skip": (),
        "fixtures": (),
        "all": False,
        "strict": False,
        "suite": config.getoption("moqref_suite"),
        "known_failures": known_failures,
    }
    options = defaults | dict(marker.kwargs if marker else {})
    has_unknown_keywords = len(options) > len(defaults)
    if (marker and marker.args) or has_unknown_keywords:
        pytest.fail(f"moqref: the marker takes only the keywords {', '.join(defaults)}", pytrace=False)
    if isinstance(options["known_failures"], str | os.PathLike):
        options["known_failures"] = _resolve_path(options["known_failures"], root_folder, start_folder)
    options["fixtures"] = [_resolve_path(path, root_folder, start_folder) for path in listed(options["fixtures"])]
    return options


def pytest_generate_tests(metafunc: pytest.Metafunc) -> None:
    """Make a test function that takes `moqref_case` run once for each selected case. Leave other tests alone.

    Known failures are marked `xfail`. If the selection is faulty or empty, collecting the test fails.
    """
    if "moqref_case" not in metafunc.fixturenames:
        return
    from ._golden.check import selection
    from ._model.errors import InputError

    options = _test_options(metafunc.definition.get_closest_marker("moqref"), metafunc.config)
    strict = options.pop("strict") or metafunc.config.getoption("moqref_strict")
    fault = None
    try:
        chosen = selection.select(**options)
    except InputError as error:
        fault = str(error)  # reported outside this block, so that pytest does not print the exception as well
    if fault or not chosen.cases:
        pytest.fail(f"moqref: {fault or 'no case is selected, so nothing would be compared'}", pytrace=False)
    for warning in chosen.warnings:
        warnings.warn(f"moqref: {warning}", stacklevel=1)

    source = {"fixtures": options["fixtures"], "suite": options["suite"], "all": True}
    test = _TestFunction(metafunc.definition.nodeid, source, strict, chosen.known)
    may_fail = pytest.mark.xfail(reason="a known failure", strict=False)
    parameters = []
    for case in chosen.cases:
        marks = [may_fail] if case["id"] in test.known else []
        parameters.append(pytest.param(ConformanceCase(case, test), id=case["id"], marks=marks))
    metafunc.parametrize("moqref_case", parameters)
