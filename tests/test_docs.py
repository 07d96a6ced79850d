"""The manual's examples run, and what it shows of their output is real."""

import builtins
import doctest
import inspect
import io
import os
import re
import shlex
import shutil
import subprocess
import sys
import tomllib
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path

import generate
import pytest

import moqref
from moqref._cli.main import main
from support import EXAMPLES, ROOT, WORKED

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
PUBLIC = [getattr(moqref, name) for name in moqref.__all__]
each_function = pytest.mark.parametrize("function", list(filter(inspect.isfunction, PUBLIC)))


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


def output(command):
    """Both streams together. A plain call of moqref runs in this process, which saves its start."""
    program, *arguments = shlex.split(command, comments=True)
    if program != "moqref" or {">", "|", "&&"} & set(arguments):
        done = subprocess.run(command, shell=True, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, encoding="utf-8")
        return done.stdout
    stream = io.TextIOWrapper(io.BytesIO(), encoding="utf-8", write_through=True)
    with redirect_stdout(stream), redirect_stderr(stream):
        main(arguments)
    stream.seek(0)
    return stream.read()


def shows(shown, printed):
    """Spacing counts, but for that at the end of a line. Three dots stand for any text."""
    trimmed = (re.sub(r"(?m) +$", "", text) for text in (shown, printed))
    return doctest.OutputChecker().check_output(*trimmed, doctest.ELLIPSIS | doctest.DONT_ACCEPT_BLANKLINE)


def test_a_misaligned_column_is_noticed():
    printed = "y    p\n---  ----\n-3   0.21 \n-2   0.20\n"
    assert shows("y    p\n...\n-3   0.21\n...\n", printed)
    assert not shows("y    p\n...\n-3  0.21\n...\n", printed)


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "console")], ids=lambda page: page.name)
def test_shell_sessions(page):
    for command, shown in re.findall(r"^\$ (.*)\n((?:(?!\$ ).*\n)*)", "".join(blocks(page, "console")), re.MULTILINE):
        if "node" in command and not shutil.which("node"):
            continue
        printed = output(command)
        assert shows(shown, printed), f"$ {command}\n{printed}"


@each_function
def test_a_docstring_has_parameters_errors_and_an_example(function):
    _, *parts = re.split(r"(?m)^(\w+):\n", inspect.getdoc(function))
    sections = dict(zip(parts[::2], parts[1::2], strict=True))
    assert {"Args", "Returns", "Raises", "Example"} <= sections.keys()
    assert set(re.findall(r"(?m)^    \**(\w+):", sections["Args"])) == set(inspect.signature(function).parameters)
    errors = re.findall(r"(?m)^    (\w+):", sections["Raises"])
    assert errors
    assert all(issubclass(getattr(moqref, name, None) or getattr(builtins, name), Exception) for name in errors)
    assert f"moqref.{function.__name__}(" in sections["Example"]


@each_function
def test_a_docstrings_example_runs(function):
    (test,) = doctest.DocTestFinder().find(function, globs={})
    assert any(example.want for example in test.examples)
    assert doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(test).failed == 0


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


def prose(page):
    return re.sub(r"(?s)```.*?```", "", page.read_text(encoding="utf-8"))


@each_page
def test_links(page):
    for file, anchor in re.findall(r"\]\((?!http)([^)#\s]*)#?([^)\s]*)\)", prose(page)):
        target = page.parent / file if file else page
        assert target.exists(), file
        assert page.name == "README.md" or target.resolve().is_relative_to(ROOT / "docs"), "the site holds only docs/"
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", prose(target))
            assert anchor in [re.sub(r"[^\w -]", "", text.lower()).replace(" ", "-") for text in headings], file


def test_the_front_page_leads_to_every_page():
    linked = set(re.findall(r"\]\((\S+\.md)\)", prose(ROOT / "docs" / "index.md")))
    assert linked == {page.name for page in PAGES} - {"README.md", "index.md"}


def test_the_citation_is_of_this_release():
    version = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]["version"]
    assert f"\nversion: {version}\n" in (ROOT / "CITATION.cff").read_text(encoding="utf-8")


def test_the_public_names_are_documented_and_load():
    page = (ROOT / "docs" / "api-reference.rst").read_text(encoding="utf-8")
    assert sorted(re.findall(r"(?m)^\.\. auto\w+:: (\w+)(?:\(\))?$", page)) == sorted(moqref.__all__)
    assert [value.__name__ for value in PUBLIC] == moqref.__all__
    assert not [
        p
        for p in Path(moqref.__file__).parent.rglob("*.py")
        if p.relative_to(Path(moqref.__file__).parent).parts[0][0] != "_"
    ]


def test_examples_come_from_the_command_line(cli):
    assert cli("example").out == (EXAMPLES / "edge.toml").read_text()
    assert set(cli("example", "--list").out.split()) == {path.name for path in EXAMPLES.iterdir()}
