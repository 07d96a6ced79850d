"""A pytest plugin: a test that takes `moqref_case` runs once per case. Nothing heavy loads until one does."""

from __future__ import annotations

import copy
import warnings
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import pytest

if TYPE_CHECKING:
    from ._conformance.compare.verdict import Verdict

_DIAGNOSED_ALONE = 3  # failures of a test that get a diagnosis of their own
_SECONDS_ALONE = 2


@dataclass
class _Record:
    """The verdicts of one test function, for the diagnosis over all its cases."""

    verdicts: list[Verdict] = field(default_factory=list)
    failures: int = 0


_RECORDS = pytest.StashKey[dict[str, _Record]]()


def _diagnosis(verdicts: list[Verdict], **options: float) -> list[str]:
    from ._conformance.diagnose.diagnosis import diagnose
    from ._report.checks import diagnosis_lines

    return list(diagnosis_lines(diagnose(verdicts, **options)))


class ConformanceCase:
    """`id`, `task`, `instance` and `flags` describe the request. `check` judges your reply."""

    def __init__(self, case: dict[str, Any], record: _Record | None = None) -> None:
        self._case, self._record = case, record or _Record()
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
        diagnose: bool = True,
    ) -> None:
        """Fail the test if the reply is wrong, and skip it if the reply says unsupported."""
        from ._conformance.compare.quantities import required
        from ._conformance.compare.values import Tolerance, plain
        from ._conformance.compare.verdict import judge

        tolerance, record = Tolerance.of(rtol, atol), self._record
        verdict = judge(self._case, plain(reply), tolerance, required(require))
        lines = [f"{self.id}: {verdict.cause}"]
        if diagnose:
            record.verdicts.append(verdict)
            record.failures += bool(verdict.off)
            if verdict.off and record.failures <= _DIAGNOSED_ALONE:
                lines += _diagnosis([verdict], seconds=_SECONDS_ALONE)
        if verdict.status == "unsupported":
            pytest.skip("unsupported")
        if verdict.status == "failed":
            pytest.fail("\n".join(lines), pytrace=False)


def pytest_addoption(parser: pytest.Parser) -> None:
    parser.getgroup("moqref").addoption(
        "--moqref-suite",
        default="base",
        help="the suite of moqref_case where no marker names one: base, which never grows (the default), or latest",
    )


def pytest_configure(config: pytest.Config) -> None:
    config.stash[_RECORDS] = {}
    config.addinivalue_line(
        "markers",
        "moqref(ids=(), flags=(), skip=(), fixtures=(), suite='base', all=False): choose the cases of moqref_case",
    )


def _cases(marker: pytest.Mark | None, suite: str) -> list[Any] | str:
    """The cases that a marker chooses, or what is wrong with it."""
    from ._base.errors import InputError
    from ._conformance import selection

    defaults: dict[str, Any] = {"ids": (), "flags": (), "skip": (), "fixtures": (), "suite": suite, "all": False}
    options = defaults | dict(marker.kwargs if marker else {})
    if (marker and marker.args) or len(options) > len(defaults):
        return f"the marker takes only the keywords {', '.join(defaults)}"
    try:
        chosen = selection.select(**options)
    except InputError as error:
        return str(error)
    for warning in chosen.warnings:
        warnings.warn(f"moqref: {warning}", stacklevel=1)
    return chosen.cases or "no case is selected, so nothing would be compared"


def pytest_generate_tests(metafunc: pytest.Metafunc) -> None:
    if "moqref_case" not in metafunc.fixturenames:
        return
    cases = _cases(metafunc.definition.get_closest_marker("moqref"), metafunc.config.getoption("moqref_suite"))
    if isinstance(cases, str):
        pytest.fail(f"moqref: {cases}", pytrace=False)
    record = metafunc.config.stash[_RECORDS][metafunc.definition.nodeid] = _Record()
    metafunc.parametrize("moqref_case", [ConformanceCase(c, record) for c in cases], ids=[c["id"] for c in cases])


def pytest_terminal_summary(terminalreporter: Any, exitstatus: int, config: pytest.Config) -> None:
    """Many cases say more than one. Under pytest-xdist the verdicts stay in the workers, and this adds nothing."""
    for name, record in config.stash[_RECORDS].items() if exitstatus == pytest.ExitCode.TESTS_FAILED else ():
        is_one_each = len({verdict.case["id"] for verdict in record.verdicts}) == len(record.verdicts)
        if record.failures and len(record.verdicts) > 1 and is_one_each:
            terminalreporter.section(f"moqref: all cases of {name}")
            terminalreporter.write_line("\n".join(_diagnosis(record.verdicts)))
