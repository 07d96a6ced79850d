"""The suite base never grows, whatever is added to the corpus."""

import hashlib
import shutil

import pytest

import moqref
from moqref._golden.corpus import build as corpus
from moqref._golden.corpus import recipes
from moqref._golden.fixtures import files as fixtures
from moqref._input.shorthand import single_tables
from support import WORKED

NEW = "example-new"


def digest(content):
    return hashlib.sha256(content).hexdigest()[:16]


def test_the_released_requests_and_files_stay_byte_for_byte(cli):
    """The digests are those of the release that first had each."""
    assert digest(cli("corpus", "requests").out.encode()) == "4f0cf26ccc9c7fe7"
    assert digest(cli("corpus", "requests", "--all").out.encode()) == "67bca38269c2b2c1"
    released = [path for path in fixtures.fixture_files(fixtures.CORPUS) if not path.name.startswith("added-")]
    assert digest(b"".join(path.read_bytes() for path in released)) == "988ee2dc1b9c72b6"
    added = b"".join((fixtures.CORPUS / f"added-{name}.json").read_bytes() for name in ("edge", "twoparameter"))
    assert digest(added) == "361ea0e72ca9b7cd"


@pytest.fixture
def grown(monkeypatch, tmp_path):
    """A corpus of the worked example, with one recipe added and built."""
    recipe = recipes.Recipe(NEW, single_tables(1, 1, 0, 1, 9, 2), tables=())
    monkeypatch.setattr(recipes, "_added", lambda: [recipe])
    monkeypatch.setattr(corpus, "recipes", lambda: [r for r in recipes.recipes() if r.id == NEW])
    folder = tmp_path / "corpus"
    folder.mkdir()
    shutil.copy(fixtures.CORPUS / "example.json", folder)
    for name, content in corpus.build(None).items():
        (folder / name).write_bytes(content)
    monkeypatch.setattr(fixtures, "CORPUS", folder)
    return folder


def test_an_added_case_is_in_latest_alone(grown, cli, refused):
    def ids(*flags):
        return [case["id"] for case in cli("corpus", "list", "--json", *flags).json()["cases"]]

    base = ids()
    assert len(base) == 9
    assert ids("--all") == ids("--id", "example-*") == base
    assert ids("--suite", "latest") == [*base, NEW]
    assert "--suite latest" in refused("corpus", "list", "--id", NEW)
    assert "'base' or 'latest'" in refused("corpus", "list", "--suite", "newest")
    (grown / "example.json").unlink()  # validating it takes seconds
    assert (ids("--fixture", grown), ids("--fixture", grown, "--suite", "latest")) == ([], [NEW])


def test_stored_results_stay_green_and_must_answer_what_is_selected(grown, cli, saved):
    old = [{"id": "example-s0", "total_cost": WORKED[0]}]
    chosen = {"ids": "example-*", "skip": ["*minus*", "*s1", "*s3"], "diagnose": False}
    report = moqref.check(saved(old), suite="latest", **chosen)
    assert [(case.id, case.cause) for case in report.cases if case.status == "failed"] == [(NEW, "no reply")]
    (grown / "added-example.json").write_text("the suite base never opens this file")
    assert moqref.check(saved(old), **chosen).passed
    result = cli("check", saved([*old, {"id": NEW, "total_cost": 0}]), "--id", "example-s0")
    assert (result.status, "--suite latest" in result.out) == (0, True)


def test_the_plugin_chooses_the_suite(grown, pytester):
    pytester.makepyfile(
        """
        import pytest

        def test_unmarked(moqref_case): pass

        @pytest.mark.moqref(suite="latest", flags="added")
        def test_marked(moqref_case): pass
        """
    )
    pytester.runpytest_inprocess().assert_outcomes(passed=9 + 1)
    pytester.runpytest_inprocess("--moqref-suite", "latest").assert_outcomes(passed=10 + 1)
