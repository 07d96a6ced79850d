"""The pytest plugin."""

import importlib.util
import json
import subprocess
import sys
from fractions import Fraction
from functools import partial
from types import SimpleNamespace

import mpmath
import numpy as np
import pytest

import moqref
from moqref import _pytest_plugin
from moqref._golden.check.diagnose import diagnosis  # noqa: F401 (so that a run inside this process does not load it afresh)
from moqref._golden.check.selection import select
from moqref._pytest_plugin import ConformanceCase
from support import EDGE, WORKED

(CASE,) = select("example-s-minus3").cases


def test_the_plugin_passes_fails_skips_and_diagnoses(pytester):
    pytester.makepyfile(
        f"""
        import pytest

        COSTS = {{-3: 13.1453063609, -1: 8.9065120408, -6: {WORKED[-6]}}}

        @pytest.mark.moqref(ids=["example-s-minus[136]", "example-s3"], skip="lagre")
        def test_cost(moqref_case):
            level = moqref_case.instance["warehouse"]["base_stock"]
            moqref_case.check({{"total_cost": COSTS[level]}} if level in COSTS else {{"unsupported": True}})
        """
    )
    result = pytester.runpytest_inprocess()
    result.assert_outcomes(passed=1, failed=2, skipped=1, warnings=1)
    matches = "Diagnosis: Matches Eq. (8)*"
    result.stdout.fnmatch_lines(["example-s-minus3: total_cost is*", matches, "*moqref: all cases of*", matches])


@pytest.mark.parametrize(
    ("marker", "cause"), [("'example-s3'", "only the keywords"), ("ids='exmple-*'", "no case matches")]
)
def test_a_wrong_marker_says_why(marker, cause, pytester):
    pytester.makepyfile(f"import pytest\n@pytest.mark.moqref({marker})\ndef test_it(moqref_case): pass")
    result = pytester.runpytest_inprocess()
    result.assert_outcomes(errors=1)
    assert cause in result.stdout.str()


def test_values_keep_all_their_digits():
    case = ConformanceCase(CASE)
    result = moqref.evaluate(EDGE, digits=50)
    tight = {"rtol": "1e-40", "atol": 0, "diagnose": False}
    assert mpmath.mp.dps == 15
    case.check({"total_cost": result.total_cost, "warehouse": {"states": range(-3, 1)}}, **tight)
    exact = Fraction(CASE["expected"]["total_cost"])
    case.check({"total_cost": exact, "warehouse": {"stationary": iter(result.warehouse.stationary)}}, **tight)
    case.check({"warehouse": {"stationary": np.array(result.warehouse.stationary, dtype=float)}})
    with pytest.raises(pytest.fail.Exception) as failure:
        case.check({"total_cost": exact + Fraction(1, 10**30)}, **tight)
    _, yours, ours = (part.split(",")[0] for part in str(failure.value).replace("should be", "is").split(" is "))
    assert (yours != ours, yours[:25] == ours[:25]) == (True, True)
    for special in (mpmath.nan, mpmath.inf, np.float64("nan")):
        with pytest.raises(pytest.fail.Exception, match="not a finite number"):
            case.check({"warehouse": {"on_hand": special}}, diagnose=False)
    with pytest.raises(pytest.fail.Exception, match="total_cost is required"):
        case.check({"warehouse": {"on_hand": 0}}, require="total_cost")


@pytest.mark.parametrize(
    "code", ["import moqref._pytest_plugin", "from moqref._cli.main import parser; parser.build()"]
)
def test_the_plugin_and_the_help_load_nothing_heavy(code):
    code += "; import sys; print({'sympy', 'mpmath', 'flint', 'numpy', 'jsonschema'} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "set()\n"


MIXED = f"""
import pytest

@pytest.mark.moqref(ids=["example-s-minus3", "example-s[03]"])
def test_cost(moqref_case):
    level = moqref_case.instance["warehouse"]["base_stock"]
    moqref_case.check({{-3: {{"total_cost": {WORKED[-3]}}}, 3: {{"unsupported": True}}}}[level])
"""


def test_a_run_that_compares_nothing_fails(pytester):
    pytester.makepyfile(MIXED)
    results = [pytester.runpytest_inprocess("-k", chosen) for chosen in ("example-s3", "not s0")]
    assert [result.ret for result in results] == [1, 0]
    assert "nothing was compared" in results[0].stdout.str()
    assert "WARNING 1 of 2 cases are unsupported" in results[1].stdout.str()


def test_a_case_that_passes_unchecked_is_pointed_out(pytester):
    pytester.makepyfile(MIXED.replace("    moqref_case.check", "    if level == -3: moqref_case.check"))
    result = pytester.runpytest_inprocess()
    assert (result.ret, "WARNING 2 cases passed without a call" in result.stdout.str()) == (0, True)


def test_a_failure_that_never_reaches_its_test_is_pointed_out(pytester):
    pytester.makepyfile(
        """
        import pytest
        from concurrent.futures import ThreadPoolExecutor

        @pytest.mark.moqref(ids="example-s3")
        def test_cost(moqref_case):
            with ThreadPoolExecutor() as pool:
                pool.submit(moqref_case.check, {"total_cost": 99}, diagnose=False)
        """
    )
    assert "WARNING 1 checks failed in tests that passed" in pytester.runpytest_inprocess().stdout.str()


def test_strict_runs_and_known_failures(pytester):
    pytester.makepyfile(MIXED)
    pytester.makefile(".txt", crash="example-s0", all="example-*")
    run = partial(pytester.runpytest_inprocess, "--moqref-strict")
    run("--moqref-known-failures=crash.txt").assert_outcomes(passed=1, failed=1, xfailed=1)
    result = run("--moqref-known-failures=all.txt")
    result.assert_outcomes(xpassed=1, skipped=1, xfailed=1)
    assert (result.ret, "but passed: example-s-minus3" in result.stdout.str()) == (0, True)


def test_paths_start_at_pytests_root_and_the_summary_crosses_xdist(pytester, monkeypatch):
    pytester.makeini("[pytest]")
    (pytester.path / "own.json").write_text(json.dumps({"schema_version": 1, "cases": select("example-s[03]").cases}))
    (pytester.mkdir("inner") / "test_own.py").write_text(
        "import pytest, fractions\n"
        "@pytest.mark.moqref(fixtures='own.json')\n"
        "def test_cost(moqref_case):\n"
        "    costs = {'example-s0': 7.9952664908, 'example-s3': fractions.Fraction('9.4760515582')}\n"
        "    moqref_case.check({'total_cost': costs[moqref_case.id]})\n"
    )
    monkeypatch.chdir("inner")
    result = pytester.runpytest_inprocess("-n1")
    result.assert_outcomes(failed=2)
    result.stdout.fnmatch_lines(["*moqref: all cases of*", "Diagnosis: Matches Eq. (8)*"])


def test_the_plugin_loads_without_what_pytest_6_lacks(monkeypatch):
    for name in ("Stash", "StashKey", "Config", "Parser", "Metafunc", "Mark"):
        monkeypatch.delattr(pytest, name)
    spec = importlib.util.spec_from_file_location("plugin_copy", _pytest_plugin.__file__)
    monkeypatch.setitem(sys.modules, spec.name, plugin := importlib.util.module_from_spec(spec))
    spec.loader.exec_module(plugin)
    registered = []
    plugin.pytest_configure(
        SimpleNamespace(pluginmanager=SimpleNamespace(register=registered.append), addinivalue_line=print)
    )
    assert len(registered) == 1
