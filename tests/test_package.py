"""What the package shows of itself, and what it loads."""

import pickle
import subprocess
import sys

import pytest

import moqref
import moqref_derivations
from support import EDGE


@pytest.mark.parametrize("name", [name for name in moqref.__all__ if name[0].isupper()])
def test_a_public_class_shows_its_public_name(name):
    public_class = getattr(moqref, name)
    assert repr(public_class) == f"<class 'moqref.{name}'>"
    assert pickle.loads(pickle.dumps(public_class)) is public_class


def test_a_record_shows_its_public_name():
    assert repr(moqref_derivations.Formula) == "<class 'moqref_derivations.Formula'>"


@pytest.mark.parametrize("task", ["evaluate", "optimize"])
def test_golden_loads_the_optimiser_only_for_an_optimum(task):
    code = "import sys; from moqref._cli.main import main; main(sys.argv[1:]); print('moqref._planning' in sys.modules)"
    command = [sys.executable, "-c", code, "golden", EDGE, "--tables", "none", "--task", task]
    printed = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    assert '"total_cost"' in printed
    assert printed.splitlines()[-1] == str(task == "optimize")
