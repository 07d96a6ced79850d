"""What the code must not assume of a pipe, a disk, a signal or a checkout."""

import os
import shutil
import signal
import subprocess
import sys
import time

import psutil
import pytest

from moqref._running import pool
from support import EDGE, ROOT

MOQREF = [sys.executable, "-m", "moqref"]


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
