import json
import os
import shutil
import subprocess
import sys
from xml.etree import ElementTree

import pytest

import moqref
from moqref._files.fixtures import corpus_cases
from support import EDGE, EXAMPLES, WORKED

ID = "example-s-minus3"
GOOD = {"id": ID, "total_cost": WORKED[-3]}


def program(code):
    return [sys.executable, "-c", f"import sys, json, time\n{code}"]


def test_the_javascript_example_passes(cli):
    if not shutil.which("node"):
        assert not os.environ.get("CI"), "CI must have Node.js"
        pytest.skip("Node.js is not installed")
    result = cli("check", "--run", f'node "{EXAMPLES / "implementation.js"}"', "--json")
    assert (result.status, result.json()["digits"] >= 9, result.json()["counts"]["passed"] >= 200) == (
        0,
        True,
        True,
    )


def test_the_corpus_passes_itself(saved):
    replies = "\n".join(json.dumps({"id": case["id"]} | case["expected"]) for case in corpus_cases())
    report = moqref.check(saved(replies, "all.jsonl"), suite="latest", all=True, rtol=0, atol=0)
    assert (report.passed, report.digits, len(report.cases)) == (True, 50, len(corpus_cases()))


@pytest.mark.parametrize(
    ("reply", "cause"),
    [
        ({"total_cost": 11.5654}, "should be 11.5653575078944"),
        ({"total_cost": float("nan")}, "not a finite number"),
        ({"total_cost": "Infinity"}, "not a finite number"),
        ({"total_cost": "1e999999999999999999999"}, "not a finite number"),
        ({"total_cost": "1e999999999"}, "should be"),
        ({"total_cost": None}, "not a finite number"),
        ({"total_cost": True}, "not a finite number"),
        ({"total_costs": 1}, "did you mean 'total_cost'"),
        (GOOD | {"warehouse": {"onhand": 0}}, "unknown key 'onhand'"),
        (GOOD | {"warehouse": {"stationary": [0.5, 0.5]}}, "wrong length"),
        (GOOD | {"retailers": [{}]}, "wrong length"),
        (GOOD | {"retailers": {}}, "must be a list"),
        (GOOD | {"unsupported": True}, "malformed"),
        ({"error": "no"}, "a valid instance was refused"),
        ({}, "nothing to compare"),
        ({"warehouse": {"base_stock": -3}}, "nothing to compare"),
    ],
)
def test_bad_replies_fail_with_their_cause(reply, cause, saved):
    report = moqref.check(saved([{"id": ID} | reply]), ids=[ID], diagnose=False)
    assert not report.passed
    assert cause in report.cases[0].cause


def test_tolerances_and_digits(saved):
    path = saved([{"id": ID, "total_cost": 11.56536}])
    assert [moqref.check(path, ids=ID, diagnose=False, **t).passed for t in ({}, {"rtol": 1e-6}, {"atol": 1e-5})] == [
        False,
        True,
        True,
    ]
    assert moqref.check(path, ids=ID, rtol=1e-6).digits == 6


def test_a_fixtures_own_rounding_is_allowed_for(saved, tmp_path):
    (case,) = moqref.golden(EDGE, digits=6, tables=[], output=tmp_path / "six.json").cases
    replies = [saved([{"id": case.id, "total_cost": cost}], f"{cost}.json") for cost in (WORKED[-3], 11.566)]
    assert [moqref.check(r, fixtures=tmp_path / "six.json", diagnose=False).passed for r in replies] == [True, False]


@pytest.mark.parametrize(
    ("marker", "cause"), [("'example-s3'", "only the keywords"), ("ids='exmple-*'", "no case matches")]
)
def test_a_wrong_marker_says_why(marker, cause, pytester):
    pytester.makepyfile(f"import pytest\n@pytest.mark.moqref({marker})\ndef test_it(moqref_case): pass")
    result = pytester.runpytest_subprocess()
    result.assert_outcomes(errors=1)
    assert cause in result.stdout.str()


def test_a_table_that_the_case_lacks_is_passed_over(saved):
    case = next(case for case in corpus_cases() if case["id"] == "large-m50-s5")
    reply = {
        "id": case["id"],
        "total_cost": case["expected"]["total_cost"],
        "warehouse": {"transition_matrix": []},
    }
    assert moqref.check(saved([reply]), ids=case["id"]).passed


@pytest.mark.parametrize(
    ("code", "cause"),
    [
        ("raise SystemExit('out of cheese')", "crashed with exit status 1: 'out of cheese'"),
        ("time.sleep(100)", "timed out"),
        ("pass", "ended without one"),
        ("print('hello')", "malformed reply"),
        ("while True: print('hello')", "malformed reply"),
        ("while True: print()", "timed out"),
        ("print('[1]')", "malformed reply"),
        ("print(json.dumps({'id': 'other'}))", "unknown id"),
        (f"print(json.dumps({GOOD})); print(json.dumps({GOOD}))", "a second reply"),
        (f"print(json.dumps({GOOD})); sys.exit(3)", "exit status 3"),
        (f"print(json.dumps({{'id': '{ID}', 'unsupported': True}}))", "nothing was compared"),
    ],
)
def test_bad_programs_fail_with_their_cause(code, cause):
    report = moqref.check(run=program(code), ids=[ID], timeout=2 if "timed out" in cause else 60)
    assert not report.passed
    assert cause in f"{report.errors} {report.cases[0].cause}".replace("\\", "")


def test_invalid_instances_must_be_refused_and_a_crash_is_no_refusal():
    answer = "for line in sys.stdin.readlines()[::-1]: print(json.dumps({'id': json.loads(line)['id'], %s}))"
    assert moqref.check(run=program(answer % "'error': 'no'"), flags=["invalid"]).passed
    assert not moqref.check(run=program(answer % "'total_cost': 1"), flags=["invalid"]).passed
    assert not moqref.check(run=program("sys.exit(2)"), flags=["invalid"]).passed


def test_selection(cli, refused):
    def ids(*flags):
        return [case["id"] for case in cli("corpus", "list", "--json", *flags).json()["cases"]]

    assert ids("--flag", "near-tie") == ["optimum-near-tie-mild"]
    assert ids("--flag", "near-tie", "--all", "--skip", "*mild") == ["optimum-near-tie"]
    assert ids("--id", "example-*", "--flag", "edge") == [ID]
    assert json.loads(cli("corpus", "requests", "--id", ID).out).keys() == {"id", "task", "instance"}
    assert "did you mean 'edge'" in refused("check", "--run", "true", "--flag", "egde")
    assert cli("check", "--run", "exit 0", "--skip", "*").status == 1


def test_own_fixture_and_junit(cli, saved, tmp_path):
    fixture = moqref.golden([EDGE, EXAMPLES / "single.json"], tables=[], output=tmp_path / "own.json")
    replies = saved([{"id": fixture.cases[0].id, "total_cost": WORKED[-3]}, {"id": "<\x01&"}], "results.json")
    result = cli("check", replies, "--fixture", tmp_path / "own.json", "--junit", tmp_path / "out.xml")
    suite = ElementTree.parse(tmp_path / "out.xml").getroot()[0]
    assert (result.status, suite.get("tests"), suite.get("failures"), suite.get("errors")) == (
        1,
        "3",
        "1",
        "1",
    )
    assert suite[1][0].get("message") == "no reply"


def test_the_csv_example(cli, saved):
    assert cli("check", EXAMPLES / "results.csv", "--id", "example-*").status == 0
    text = (EXAMPLES / "results.csv").read_text()
    header, rows = text.split("\n", 1)
    german = f"Ergebnisse\n\n{header.upper().replace(',', ';')}\n" + rows.replace(",", ";").replace(".", ",")
    clean = moqref.check(EXAMPLES / "results.csv", ids="example-*")
    assert moqref.check(saved(german.encode("utf-16"), "r.csv"), ids="example-*") == clean
    assert not moqref.check(saved(text.replace("11.565", "11.566"), "r.csv"), ids="example-*", diagnose=False).passed


def test_the_pytest_plugin(pytester):
    pytester.makepyfile(
        f"""
        import pytest

        @pytest.mark.moqref(ids=["{ID}", "example-s0", "example-s3"])
        def test_cost(moqref_case):
            level = moqref_case.instance["warehouse"]["base_stock"]
            moqref_case.check({{"unsupported": True}} if level == 3 else {{"total_cost": {WORKED[-3]}}})
        """
    )
    pytester.runpytest_subprocess().assert_outcomes(passed=1, failed=1, skipped=1)


@pytest.mark.parametrize(
    "code", ["import moqref._pytest_plugin", "from moqref._cli.main import parser; parser.build()"]
)
def test_the_plugin_and_the_help_load_nothing_heavy(code):
    code += "; import sys; print({'sympy', 'mpmath', 'flint', 'numpy', 'jsonschema'} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "set()\n"
