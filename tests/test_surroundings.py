"""What the code must not assume of a notebook, a pipe, a disk, a signal or a checkout."""

import json
import os
import pickle
import shutil
import signal
import subprocess
import sys
import time

import mpmath
import psutil
import pytest

import moqref
from moqref._cli import pool
from support import EDGE, EXAMPLES, ROOT, WORKED

MOQREF = [sys.executable, "-m", "moqref"]


def test_values_can_be_formatted_and_stay_mpmath_numbers():
    cost = moqref.evaluate(EDGE).total_cost
    assert isinstance(cost, mpmath.mpf)
    assert (f"{cost:.3f}", f"{cost:9.2e}", f"{2 * cost - 3:.1f}") == ("11.565", " 1.16e+01", "20.1")
    assert f"{cost:.28f}" == WORKED[-3] == mpmath.nstr(pickle.loads(pickle.dumps(cost)), 30)
    assert f"{mpmath.sqrt(cost) * 0 + 1}" == "1.0"
    huge = moqref.evaluate(
        {"installation": {"moq": 1, "demand_rate": 1, "holding_cost": 0, "backlog_cost": "1e400", "base_stock": 0}}
    )
    assert f"{huge.total_cost:.2e}" == "1.00e+400"


def test_frames_hold_floats():
    sweep = moqref.sweep(EDGE, lowest=-8, highest=3, digits=6).to_frame()
    assert sweep["base_stock"][sweep["total_cost"].idxmin()] == 2
    frame = moqref.evaluate(EDGE).to_frame()
    assert frame["name"].tolist() == ["warehouse", "North", "South"]
    assert (frame["total_cost"][0], frame["on_hand"].dtype) == (float(WORKED[-3]), float)
    fixture = moqref.golden(EDGE, tables=[], grid={"warehouse.base_stock": [-3, 0]}).to_frame()
    assert fixture["base_stock"][fixture["total_cost"].idxmin()] == 0
    assert moqref.audit(["order-s"]).to_frame()["verdict"].tolist() == ["proved"]
    assert set(moqref.check(EXAMPLES / "results.csv", ids=["example-*"]).to_frame()["status"]) == {"passed"}


def test_results_render_as_tables():
    tables = moqref.load(EDGE).to_dict()
    tables["retailers"][0]["name"] = "<b>North</b>"
    results = [moqref.optimize(tables), moqref.simulate(tables, periods=400), moqref.sweep(tables, digits=3)]
    results += [moqref.compare(tables, digits=3), moqref.show(tables), moqref.audit(["order-s"])]
    results += [moqref.study("evaluate", tables, grid={"warehouse.moq": [1, 2]}), moqref.golden(tables, tables=[])]
    assert all("<table>" in result._repr_html_() and "<b>" not in result._repr_html_() for result in results)
    assert "&lt;b&gt;North" in results[0]._repr_html_()
    assert "base_stock=2, retailer_base_stocks=[4, 1]" in repr(results[0])


def test_the_notebooks_cells_run(capsys):
    names = {}
    for cell in json.loads((EXAMPLES / "tour.ipynb").read_text(encoding="utf-8"))["cells"]:
        if cell["cell_type"] == "code":
            exec("".join(cell["source"]), names)
    assert capsys.readouterr().out.splitlines() == ["The cost is 11.565 per period.", "refuted", "The cheapest S₀ is 2"]


@pytest.mark.parametrize(
    ("arguments", "letter"), [("audit eq-5 --markdown", "λ"), ("sweep FILE --csv", "Ж"), ("derive FILE --latex", "Ж")]
)
def test_pipes_get_utf_8(arguments, letter, saved):
    path = saved(EDGE.read_text().replace("North", "Ж"), "named.toml")
    command = [*MOQREF, *(str(path) if word == "FILE" else word for word in arguments.split())]
    done = subprocess.run(command, env=os.environ | {"PYTHONIOENCODING": "cp1252"}, capture_output=True, check=True)
    assert letter in done.stdout.decode("utf-8")


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs a device that is always full")
@pytest.mark.parametrize("arguments", [["evaluate", EDGE], ["corpus", "requests"], ["example"]])
def test_a_full_disk_is_one_line(arguments):
    with open("/dev/full", "wb") as full:
        done = subprocess.run([*MOQREF, *arguments], stdout=full, stderr=subprocess.PIPE, text=True)
    assert (done.returncode, done.stderr) == (2, "moqref: the output cannot be written: No space left on device\n")


def test_windows_gets_no_more_workers_than_it_allows(monkeypatch):
    with pool.workers(70) as executor:
        assert executor._max_workers == (61 if sys.platform == "win32" else 70)
    monkeypatch.setattr(pool, "sys", type("Windows", (), {"platform": "win32"}))
    with pool.workers(70) as executor:
        assert executor._max_workers == 61


@pytest.mark.skipif(sys.platform == "win32", reason="needs signals")
@pytest.mark.parametrize("name", ["SIGTERM", "SIGKILL"])
def test_workers_end_with_their_parent(name, tmp_path):
    grid = ["--grid", "warehouse.moq=1..200", "--jobs", "2", "-o", tmp_path / "out.json"]
    child = psutil.Popen([*MOQREF, "golden", EDGE, *grid], stderr=subprocess.DEVNULL)
    while child.poll() is None and not (tmp_path / "out.json.partial").exists():
        time.sleep(0.05)
    workers = child.children()
    child.send_signal(getattr(signal, name))
    assert child.wait(60) in (128 + signal.SIGTERM, -signal.SIGKILL)

    def running():
        return [worker for worker in workers if worker.is_running() and worker.status() != psutil.STATUS_ZOMBIE]

    deadline = time.monotonic() + 30
    while running() and time.monotonic() < deadline:
        time.sleep(0.05)
    assert len(workers) >= 2
    assert not running()


@pytest.mark.skipif(not (shutil.which("git") and (ROOT / ".git").exists()), reason="needs a git checkout")
def test_a_checkout_keeps_its_line_ends(tmp_path):
    files = ["reference/moqref/corpus/invalid.json", "examples/edge.toml", ".ci/run"]
    git = ["git", "-C", ROOT, "-c", "core.autocrlf=true", "checkout-index", f"--prefix={tmp_path}/"]
    subprocess.run([*git, *files], check=True)
    assert not [name for name in files if b"\r" in (tmp_path / name).read_bytes()]
