"""A pytest plugin: a test that takes `moqref_case` runs once per case. Nothing heavy loads until one does.

Every run of pytest in an environment with moqref loads this, so it uses nothing that pytest 6 lacks.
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

_DIAGNOSED_ALONE = 3  # failures of a test that get a diagnosis of their own
_SECONDS_ALONE = 2


@dataclass
class _Test:
    """One test function. `checks` are its calls of `check` that no report has carried off yet."""

    name: str = ""
    source: dict[str, Any] = field(default_factory=dict)  # the arguments that choose its cases
    strict: bool = False
    known: frozenset[str] = frozenset()
    failures: int = 0
    checks: list[dict[str, Any]] = field(default_factory=list)


def _judged(case: dict[str, Any], reply: Any, rtol: Any, atol: Any, require: Any) -> Verdict:
    from ._golden.check.compare.quantities import required
    from ._golden.check.compare.values import Tolerance
    from ._golden.check.compare.verdict import judge

    return judge(case, reply, Tolerance.of(rtol, atol), required(require))


def _diagnosis(verdicts: list[Verdict], **options: float) -> Iterator[str]:
    from ._golden.check.diagnose.diagnosis import diagnose
    from ._report.checks import diagnosis_lines

    return diagnosis_lines(diagnose(verdicts, **options))


class ConformanceCase:
    """`id`, `task`, `instance` and `flags` describe the request. `check` judges your reply."""

    def __init__(self, case: dict[str, Any], test: _Test | None = None) -> None:
        self._case, self._test = case, test or _Test()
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
        """Fail the test if the reply is wrong. Skip it if the reply says unsupported, or fail it if `strict`."""
        from ._golden.check.compare.values import plain, portable
        from ._input.validation import listed

        test, arguments = self._test, [plain(reply), rtol, atol, listed(require)]
        verdict, is_known = _judged(self._case, *arguments), self.id in test.known
        test.checks.append({"id": self.id, "arguments": portable(arguments), "known": is_known, "diagnose": diagnose})
        if verdict.status == "unsupported" and (is_known or not (strict or test.strict)):
            pytest.skip("unsupported")
        if verdict.status != "passed":
            lines = [f"{self.id}: {verdict.cause or 'unsupported, which a strict check does not allow'}"]
            if diagnose and verdict.off and not is_known and test.failures < _DIAGNOSED_ALONE:
                test.failures += 1
                lines += _diagnosis([verdict], seconds=_SECONDS_ALONE)
            pytest.fail("\n".join(lines), pytrace=False)


class _Summary:
    """What all the cases of each test say together. The checks travel in pytest's reports, and so cross xdist."""

    def __init__(self) -> None:
        self._reports: list[str] = []
        self._sections: dict[str, list[str]] = {}

    @pytest.hookimpl(hookwrapper=True)
    def pytest_runtest_makereport(self, item: Any) -> Generator[None, Any, None]:
        report = (yield).get_result()
        case = item.callspec.params.get("moqref_case") if hasattr(item, "callspec") else None
        if not isinstance(case, ConformanceCase):
            return
        test = case._test
        if test.checks or (report.when == "call" and report.passed):
            checks = [check | {"test_passed": report.passed} for check in test.checks]
            report.moqref_checks, test.checks = json.dumps([test.name, test.source, checks]), []

    def pytest_runtest_logreport(self, report: Any) -> None:
        if hasattr(report, "moqref_checks"):
            self._reports.append(report.moqref_checks)

    def pytest_sessionfinish(self, session: Any) -> None:
        if not self._reports or hasattr(session.config, "workerinput"):
            return
        from ._golden.check import selection
        from ._golden.check.compare import summary
        from ._report.checks import not_compared_lines

        tests: dict[str, list[Any]] = defaultdict(list)
        sources, everything, idle = {}, [], Counter[str]()
        for name, sources[name], checks in map(json.loads, self._reports):
            tests[name] += checks
            idle[name] += not checks
        for name, checks in sorted(tests.items()):
            cases = {case["id"]: case for case in selection.select(**sources[name]).cases}
            order = {id: place for place, id in enumerate(cases)}
            checks.sort(key=lambda check: order[check["id"]])
            verdicts = [_judged(cases[check["id"]], *check["arguments"]) for check in checks]
            known = {check["id"] for check in checks if check["known"]}
            lines = [f"WARNING {warning}" for warning in summary.warnings(verdicts, known)]
            if idle[name]:
                lines.append(f"WARNING {idle[name]} cases passed without a call of moqref_case.check")
            pairs = list(zip(verdicts, checks, strict=True))
            if lost := [check["id"] for v, check in pairs if v.status == "failed" and check["test_passed"]]:
                lines.append(f"WARNING {len(lost)} checks failed in tests that passed, as for {lost[0]}")
            lines += not_compared_lines(summary.not_compared(verdicts))
            shown = [v for v, check in pairs if check["diagnose"] and not check["known"]]
            is_one_each = len({verdict.case["id"] for verdict in shown}) == len(shown) > 1
            if session.exitstatus == pytest.ExitCode.TESTS_FAILED and is_one_each and any(v.off for v in shown):
                lines += _diagnosis(shown)
            self._sections[f"moqref: all cases of {name}"] = lines
            everything += verdicts
        if session.exitstatus == pytest.ExitCode.OK and everything and summary.is_vacuous(everything):
            self._sections["moqref"] = ["ERROR nothing was compared, so the run fails"]
            session.exitstatus = pytest.ExitCode.TESTS_FAILED

    def pytest_terminal_summary(self, terminalreporter: Any) -> None:
        for title, lines in self._sections.items():
            if lines:
                terminalreporter.section(title)
                terminalreporter.write_line("\n".join(lines))


def pytest_addoption(parser: pytest.Parser) -> None:
    add = parser.getgroup("moqref").addoption
    suites = "base, which never grows (the default), or latest"
    add("--moqref-suite", default="base", help=f"the suite of moqref_case where no marker names one: {suites}")
    add("--moqref-strict", action="store_true", help="fail a case that is unsupported")
    add("--moqref-known-failures", metavar="FILE", help="ids or patterns, one to a line, that may fail")


def pytest_configure(config: pytest.Config) -> None:
    config.pluginmanager.register(_Summary())
    keywords = "ids=(), flags=(), skip=(), fixtures=(), suite='base', all=False, strict=False, known_failures=None"
    config.addinivalue_line("markers", f"moqref({keywords}): choose the cases of moqref_case")


def _found(path: Any, *folders: Any) -> str:
    """A path from the first of the folders that has it."""
    places = [Path(folder, path) for folder in folders]
    return str(next(filter(os.path.exists, places), places[0]))


def _options(marker: pytest.Mark | None, config: Any) -> dict[str, Any]:
    """A marker's paths start at pytest's root, and one on the command line where pytest was started."""
    from ._input.validation import listed

    root, here = getattr(config, "rootpath", None) or config.rootdir, config.invocation_params.dir
    file = config.getoption("moqref_known_failures")
    defaults: dict[str, Any] = {"ids": (), "flags": (), "skip": (), "fixtures": (), "all": False, "strict": False}
    defaults |= {"suite": config.getoption("moqref_suite"), "known_failures": file and _found(file, here, root)}
    options = defaults | dict(marker.kwargs if marker else {})
    if (marker and marker.args) or len(options) > len(defaults):
        pytest.fail(f"moqref: the marker takes only the keywords {', '.join(defaults)}", pytrace=False)
    if isinstance(options["known_failures"], str | os.PathLike):
        options["known_failures"] = _found(options["known_failures"], root, here)
    return options | {"fixtures": [_found(path, root, here) for path in listed(options["fixtures"])]}


def pytest_generate_tests(metafunc: pytest.Metafunc) -> None:
    if "moqref_case" not in metafunc.fixturenames:
        return
    from ._golden.check import selection
    from ._model.errors import InputError

    options = _options(metafunc.definition.get_closest_marker("moqref"), metafunc.config)
    strict, fault = options.pop("strict") or metafunc.config.getoption("moqref_strict"), None
    try:
        chosen = selection.select(**options)
    except InputError as error:
        fault = str(error)
    if fault or not chosen.cases:
        pytest.fail(f"moqref: {fault or 'no case is selected, so nothing would be compared'}", pytrace=False)
    for warning in chosen.warnings:
        warnings.warn(f"moqref: {warning}", stacklevel=1)
    source = {"fixtures": options["fixtures"], "suite": options["suite"], "all": True}
    test = _Test(metafunc.definition.nodeid, source, strict, chosen.known)
    may_fail = pytest.mark.xfail(reason="a known failure", strict=False)
    cases = [
        pytest.param(ConformanceCase(case, test), id=case["id"], marks=[may_fail] if case["id"] in test.known else [])
        for case in chosen.cases
    ]
    metafunc.parametrize("moqref_case", cases)
