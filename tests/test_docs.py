"""The manual's examples run, and what it shows of their output is real."""

import doctest
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import generate
import pytest

import moqref
from support import EXAMPLES, ROOT, WORKED

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.MULTILINE | re.DOTALL)


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    shutil.copytree(EXAMPLES, tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "pycon")], ids=lambda page: page.name)
def test_python_sessions(page):
    test = doctest.DocTestParser().get_doctest("\n".join(blocks(page, "pycon")), {}, page.name, str(page), 0)
    assert doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(test).failed == 0


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "console")], ids=lambda page: page.name)
def test_shell_sessions(page):
    for command, shown in re.findall(r"^\$ (.*)\n((?:(?!\$ ).*\n)*)", "".join(blocks(page, "console")), re.MULTILINE):
        if "node" in command and not shutil.which("node"):
            continue
        done = subprocess.run(command, shell=True, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, encoding="utf-8")
        flags = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
        assert doctest.OutputChecker().check_output(shown, done.stdout, flags), (command, done.stdout)


def test_the_plugin_example(pytester):
    (code,) = blocks(ROOT / "docs" / "conformance.md", "python")
    pytester.makepyfile(test_example=code, mymodel="def solve(task, instance): return {'error': 'no'}")
    pytester.runpytest_subprocess("-k", "invalid-moq or example-s0").assert_outcomes(passed=3, failed=1)


@pytest.mark.parametrize("name", generate.PAGES)
def test_generated_pages_are_fresh(name):
    assert generate.page(name) == (ROOT / "docs" / name).read_text(encoding="utf-8"), "run docs/source/generate.py"


def test_the_algorithm_has_a_section_for_each_stage(saved):
    report = moqref.check(saved([{"id": "example-s0", "total_cost": 1}]), ids=["example-s0"])
    page = (ROOT / "docs" / "algorithm.md").read_text(encoding="utf-8")
    assert re.findall(r"^## ([a-z_]+)$", page, re.MULTILINE) == [stage.stage for stage in report.diagnosis.stages]
    assert WORKED[-3][:10] in page


@each_page
def test_links(page):
    for link in re.findall(r"\]\((?!http)([^)#\s]+)", re.sub(r"(?s)```.*?```", "", page.read_text(encoding="utf-8"))):
        assert (page.parent / link).exists(), link


def test_the_public_names_are_documented_and_load():
    page = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
    for name in moqref.__all__:
        assert getattr(moqref, name).__name__ == name
        assert f"`{name}" in page
    assert not [
        p
        for p in Path(moqref.__file__).parent.rglob("*.py")
        if p.relative_to(Path(moqref.__file__).parent).parts[0][0] != "_"
    ]


def test_examples_come_from_the_command_line(cli):
    assert cli("example").out == (EXAMPLES / "edge.toml").read_text()
    assert set(cli("example", "--list").out.split()) == {path.name for path in EXAMPLES.iterdir()}
