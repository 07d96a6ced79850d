"""A pytest plugin: a test that takes `moqref_case` runs once per case. Nothing heavy loads until one does."""

from __future__ import annotations

import copy
from typing import Any

import pytest


class ConformanceCase:
    """`id`, `task`, `instance` and `flags` describe the request. `check` judges your reply."""

    def __init__(self, case: dict[str, Any]) -> None:
        self._case = case
        self.id: str = case["id"]
        self.task: str = case["task"]
        self.flags: list[str] = list(case["flags"])
        self.instance: dict[str, Any] = copy.deepcopy(case["instance"])

    def check(self, reply: Any, *, rtol: float | str = "1e-8", atol: float | str = "1e-9") -> None:
        """Fail the test if the reply is wrong, and skip it if the reply says unsupported."""
        from ._conformance.comparison import Tolerance, judge

        outcome = judge(self._case, reply, Tolerance.of(rtol, atol))
        if outcome["status"] == "unsupported":
            pytest.skip("unsupported")
        if outcome["status"] == "failed":
            pytest.fail(f"{self.id}: {outcome['cause']}", pytrace=False)


def pytest_addoption(parser: pytest.Parser) -> None:
    parser.getgroup("moqref").addoption(
        "--moqref-suite",
        default="base",
        help="the suite of moqref_case where no marker names one: base, which never grows (the default), or latest",
    )


def pytest_configure(config: pytest.Config) -> None:
    config.addinivalue_line(
        "markers",
        "moqref(ids=(), flags=(), skip=(), fixtures=(), suite='base', all=False): choose the cases of moqref_case",
    )


def _cases(marker: pytest.Mark | None, suite: str) -> list[Any] | str:
    """The cases that a marker chooses, or what is wrong with it."""
    from ._base.errors import InputError
    from ._conformance import selection

    defaults: dict[str, Any] = {"ids": (), "flags": (), "skip": (), "fixtures": (), "suite": suite, "all": False}
    chosen = defaults | dict(marker.kwargs if marker else {})
    if (marker and marker.args) or len(chosen) > len(defaults):
        return f"the marker takes only the keywords {', '.join(defaults)}"
    try:
        cases = selection.select(**chosen).cases
    except InputError as error:
        return str(error)
    return cases or "no case is selected, so nothing would be compared"


def pytest_generate_tests(metafunc: pytest.Metafunc) -> None:
    if "moqref_case" not in metafunc.fixturenames:
        return
    cases = _cases(metafunc.definition.get_closest_marker("moqref"), metafunc.config.getoption("moqref_suite"))
    if isinstance(cases, str):
        pytest.fail(f"moqref: {cases}", pytrace=False)
    metafunc.parametrize("moqref_case", list(map(ConformanceCase, cases)), ids=[case["id"] for case in cases])
