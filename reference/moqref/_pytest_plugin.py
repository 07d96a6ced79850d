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


def pytest_configure(config: pytest.Config) -> None:
    config.addinivalue_line(
        "markers",
        "moqref(ids=(), flags=(), skip=(), fixtures=(), all=False): choose the cases of moqref_case",
    )


def _cases(ids: Any = (), flags: Any = (), skip: Any = (), fixtures: Any = (), all: bool = False) -> list[Any]:
    from ._conformance import selection

    return selection.select(selection.available(fixtures), ids, flags, skip, all)


def pytest_generate_tests(metafunc: pytest.Metafunc) -> None:
    if "moqref_case" not in metafunc.fixturenames:
        return
    marker = metafunc.definition.get_closest_marker("moqref")
    cases = _cases(**marker.kwargs) if marker else _cases()
    if not cases:
        pytest.fail("moqref: no case is selected, so nothing would be compared", pytrace=False)
    metafunc.parametrize("moqref_case", list(map(ConformanceCase, cases)), ids=[case["id"] for case in cases])
