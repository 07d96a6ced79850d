import json
import random
import re

import jsonschema
import pytest

from moqref._golden.corpus.build import build_case
from moqref._golden.corpus.recipes import recipes
from moqref._golden.fixtures.files import CORPUS, corpus_cases, fixture_files, read_cases
from moqref._golden.fixtures.labels import fingerprint
from moqref._golden.fixtures.plan import plan
from moqref._golden.fixtures.schema import schema
from moqref._mistakes.catalog import READINGS
from moqref._mistakes.predictor import case_instance
from moqref._results.documents import leaves
from support import ROOT

CASES = {case["id"]: case for case in corpus_cases()}
QUICK = [r for r in recipes() if not {"large", "heavy-demand"} & set(r.flags)]


@pytest.mark.parametrize("recipe", random.Random(0).sample(QUICK, 12), ids=lambda recipe: recipe.id)
def test_a_sample_rebuilds(recipe):
    assert json.dumps(build_case(recipe)) == json.dumps(CASES[recipe.id])


def test_each_case_would_be_compared_by_the_same_ways_again():
    """The limits of what `golden` does unasked may rise, and the slow cases are in no sample."""
    for recipe in (own for own in recipes() if "invalid" not in own.flags):
        chosen = plan(case_instance(case := CASES[recipe.id]), recipe.tables, recipe.by_positions)
        assert (list(chosen.tables), list(chosen.notes)) == (case["tables"], case["notes"]), recipe.id


def test_released_ids_keep_their_instances():
    """Add a line to the ledger for each new case. Never change or remove one."""
    lines = (ROOT / "tests" / "data" / "corpus-ids.txt").read_text().splitlines()
    found = {id: fingerprint([case["task"], case["instance"]])[:12] for id, case in CASES.items()}
    assert found == dict(line.split() for line in lines)
    assert sorted(recipe.id for recipe in recipes()) == sorted(CASES)


def test_size_and_form():
    assert len(corpus_cases()) == len(CASES) >= 200
    assert sum(path.stat().st_size for path in fixture_files(CORPUS)) < 10_000_000
    for case in CASES.values():
        assert re.fullmatch("[a-z0-9-]+", case["id"])
        assert case["digits"] == 50
        assert not any("/" in str(value) or isinstance(value, float) for _, value in leaves(case["instance"]))


def test_poisson_cases_stay_in_schema_1():
    for path in fixture_files(CORPUS):
        fixture = json.loads(path.read_bytes())
        assert {2 if "demand" in case["instance"] else 1 for case in fixture["cases"]} == {fixture["schema_version"]}


def test_every_case_hunts_and_every_reading_is_hunted():
    flags = {flag for case in CASES.values() for flag in case["flags"]}
    assert {f"hunts-{reading.id}" for reading in READINGS} <= flags
    for case in CASES.values():
        assert any(flag.startswith("hunts-") or flag == "invalid" for flag in case["flags"]), case["id"]
    documented = "".join((ROOT / "docs" / page).read_text(encoding="utf-8") for page in ("corpus.md", "conformance.md"))
    assert not [flag for flag in flags if f"`{flag}`" not in documented and f"`{flag[6:]}`" not in documented]


def test_a_copy_is_whole_and_valid(cli, tmp_path):
    assert cli("corpus", "copy", tmp_path / "copy").status == 0
    assert read_cases(tmp_path / "copy") == corpus_cases()
    jsonschema.Draft202012Validator.check_schema(schema())
    assert json.loads((tmp_path / "copy" / "fixture.schema.json").read_text()) == schema()
