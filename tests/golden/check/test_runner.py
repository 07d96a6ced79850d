"""Running another program: its replies, its failures, and its end."""

import json
import os
import shlex
import shutil
import signal
import subprocess
import sys
import time
from xml.etree import ElementTree

import psutil
import pytest

import moqref
from support import EXAMPLES, WORKED

ID = "example-s-minus3"
GOOD = {"id": ID, "total_cost": WORKED[-3]}
COSTS = {f"example-s{level}".replace("s-", "s-minus"): cost for level, cost in WORKED.items()}
posix = pytest.mark.skipif(os.name != "posix", reason="uses a POSIX shell and its signals")


def program(code):
    return [sys.executable, "-S", "-c", f"import sys, json, time\n{code}"]


def test_the_javascript_example_passes(cli):
    if not shutil.which("node"):
        assert not os.environ.get("CI"), "CI must have Node.js"
        pytest.skip("Node.js is not installed")
    command = f'node "{EXAMPLES / "implementation.js"}"'
    result = cli("check", "--run", command, "--suite", "latest", "--skip", "large", "--json")
    report = result.json()
    assert (result.status, report["digits"] >= 9, report["counts"]["passed"] >= 400) == (0, True, True)


@pytest.mark.parametrize(
    ("code", "cause"),
    [
        ("raise SystemExit('out of cheese')", "crashed with exit status 1: 'out of cheese'"),
        ("time.sleep(100)", "timed out"),
        ("pass", "ended without one"),
        (f"print('Solver 1.0'); print(json.dumps({GOOD}))", "anything else to standard error"),
        (
            f"""print('{{"id": "{ID}", "total_cost": 11,5653575}}')""",
            "11,5653575}'; write numbers with a decimal point",
        ),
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
    report = moqref.check(run=program(code), ids=[ID], timeout=0.3 if "timed out" in cause else 60)
    assert not report.passed
    assert cause in f"{report.errors} {report.cases[0].cause}".replace("\\", "")


def test_invalid_instances_must_be_refused_and_a_crash_is_no_refusal():
    answer = "for line in sys.stdin.readlines()[::-1]: print(json.dumps({'id': json.loads(line)['id'], %s}))"
    assert moqref.check(run=program(answer % "'error': 'no'"), flags=["invalid"]).passed
    assert not moqref.check(run=program(answer % "'total_cost': 1"), flags=["invalid"]).passed
    assert not moqref.check(run=program("sys.exit(2)"), flags=["invalid"]).passed


def answering(trouble, flush=True):
    """A program that answers line by line, and meets `trouble` at the second and third of five cases."""
    return program(
        f"""
out = open(1, "w", closefd=False)
for line in sys.stdin:
    id = json.loads(line)["id"]
    if id in {list(COSTS)[1:3]}: {trouble}
    print(json.dumps({{"id": id, "total_cost": {COSTS}[id]}}), file=out, flush={flush})
out.flush()
"""
    )


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        (answering("time.sleep(100)"), "this case is slow"),
        (answering("time.sleep(100)", flush=False), "this case is slow"),
        (answering("1 / 0"), "ZeroDivisionError"),
    ],
    ids=["slow", "slow, with replies held back", "crash"],
)
def test_a_slow_or_fatal_case_is_named_and_the_rest_go_on(command, cause):
    report = moqref.check(run=command, ids=list(COSTS), timeout=1)
    assert [case.status for case in report.cases] == ["passed", "failed", "failed", "passed", "passed"]
    assert all(cause in case.cause for case in report.cases[1:3])


def test_a_program_that_never_answers_is_given_up(tmp_path):
    command = program(f"open({str(tmp_path / 'starts')!r}, 'a').write('x'); sys.exit(1)")
    report = moqref.check(run=command)
    assert (report.counts["passed"], (tmp_path / "starts").read_text()) == (0, "xxxx")


def test_a_hang_that_no_case_is_to_blame_for_still_fails():
    answer = f"print(json.dumps({{'id': id, 'total_cost': {COSTS}[id]}}))"
    code = "ids = [json.loads(line)['id'] for line in sys.stdin]\n"
    code += f"time.sleep(100 * (len(ids) > 4))\nfor id in ids: {answer}"
    report = moqref.check(run=program(code), ids=list(COSTS), timeout=1)
    assert (report.passed, report.counts["passed"], "flush" in report.errors[0]) == (False, 5, True)


@posix
def test_a_banner_shows_in_the_verdict_and_junit_has_the_time(cli, tmp_path):
    command = f"echo Solver; sleep 0.2; echo {shlex.quote(json.dumps(GOOD))}"
    result = cli("check", "--run", command, "--id", ID, "--junit", tmp_path / "out.xml")
    assert "FAIL: 1 passed, 0 failed, 0 unsupported, 1 error in the run" in result.out
    assert float(ElementTree.parse(tmp_path / "out.xml").getroot()[0][0].get("time")) > 0


def sleeper(tmp_path):
    """A shell command whose child hangs, and a function that waits for that child and gives it."""
    note = tmp_path / "pid"
    command = shlex.join(program(f"import os; print(os.getpid(), file=open({str(note)!r}, 'w')); time.sleep(60)"))

    def pid():
        assert eventually(lambda: note.exists() and note.read_text().strip(), 60)
        return int(note.read_text())

    return f"{command}; true", pid


def eventually(condition, seconds=10):
    deadline = time.monotonic() + seconds
    while not condition() and time.monotonic() < deadline:
        time.sleep(0.02)
    return condition()


def has_ended(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@posix
def test_sigterm_ends_the_program_too(tmp_path):
    command, pid = sleeper(tmp_path)
    with subprocess.Popen([sys.executable, "-m", "moqref", "check", "--run", command, "--id", ID]) as check:
        child = pid()
        check.terminate()
        assert check.wait(20) == -signal.SIGTERM
    assert eventually(lambda: has_ended(child))


@posix
def test_without_process_groups_a_hung_program_ends_at_its_time_out(tmp_path, monkeypatch):
    monkeypatch.delattr(os, "killpg")
    command, pid = sleeper(tmp_path)
    assert "timed out" in moqref.check(run=command, ids=ID, timeout=1).cases[0].cause
    assert eventually(lambda: has_ended(pid()))
    assert signal.getsignal(signal.SIGTERM) == signal.SIG_DFL
