"""verify confirms all that a fixture says, and nothing else."""

import copy
import json
from functools import cache

import pytest

import moqref
from moqref._golden.fixtures import verification
from moqref._golden.fixtures.files import CORPUS, corpus_cases
from moqref._input.shorthand import single_tables, system_tables
from support import ROOT

RELEASED = ROOT / "tests" / "data" / "released"
SHIPPED = {case["id"]: case for case in corpus_cases()}
SMALL = system_tables((2, 1, 1, -1), ("0.001", 0, 2, 9, 1))
LUMPY = {"demand": {"law": "table", "history": [0, 1, 3]}} | single_tables(2, None, 0, 1, 9, 1)
MAKERS = {
    "tables": lambda: moqref.golden(SMALL, digits=3, tables=["transition", "orders", "positions"]).to_dict(),
    "note": lambda: moqref.golden(single_tables(2, 1, 0, 1, 9, -1, "s"), digits=3, tables=[]).to_dict(),
    "exact": lambda: moqref.golden(LUMPY, digits=3, tables=[], exact=True, measures=["cycle_service_level"]).to_dict(),
    "optimum": lambda: moqref.golden(single_tables(2, 1, 0, 1, 9), digits=3, tables=[], task="optimize").to_dict(),
}
WORDS = {
    "flags": ["edge", "negative", "invalid", "added", "beyond-float64", "hunts-eq-8", "mine"],
    "tables": ["transition", "orders", "positions", "laws"],
    "compared": ["positions/arb", "lead-time/arb"],
    "notes": ["checked by hand", "the transition matrix is large, and was not asked for", verification._SLOW],
}


def fixture(*cases):
    return {"schema_version": 1, "cases": list(cases)}


def altered(node, key=""):
    """Each way to alter one field, with its path: another value, an entry less, an entry more, or none at all."""
    if isinstance(node, dict):
        for name, value in node.items():
            yield f"{name} left out", {k: v for k, v in node.items() if k != name}
            yield from ((f"{name} {path}", node | {name: other}) for path, other in altered(value, name))
    elif isinstance(node, list):
        for index in sorted({0, len(node) - 1}) if node else ():
            yield f"{index} left out", node[:index] + node[index + 1 :]
            for path, other in altered(node[index]):
                yield f"{index} {path}", [*node[:index], other, *node[index + 1 :]]
        yield from ((f"with {more}"[:60], [*node, more]) for more in WORDS.get(key, node[-1:]))
        if node:
            yield "emptied", []
    elif isinstance(node, int):
        yield "changed", node + 1
    else:
        others = {"evaluate": "optimize", "optimize": "evaluate", "refined": "s", "s": "refined"}
        yield "changed", others.get(node) or node[:-1] + ("2" if node[-1] == "1" else "1")


@pytest.fixture
def confirms(saved, monkeypatch):
    """Whether verify passes a fixture. Each instance is worked out once."""
    real, corpus = verification.golden_case, list(SHIPPED.values())
    remembered = cache(lambda x, digits, tables, task, options: real(x, digits, tables, task, **json.loads(options)))
    monkeypatch.setattr("moqref._api.verification.corpus_cases", lambda: corpus)
    monkeypatch.setattr(
        verification,
        "golden_case",
        lambda x, digits, tables, task, **options: remembered(x, digits, tuple(tables), task, json.dumps(options)),
    )

    def run(document):
        try:
            return moqref.verify(saved(document)).passed
        except moqref.InputError:
            return False

    return run


@pytest.mark.parametrize("name", MAKERS)
def test_each_altered_field_is_noticed(name, confirms):
    (case,) = (document := MAKERS[name]())["cases"]
    assert confirms(document)
    unnoticed = [path for path, other in altered(case) if confirms(document | {"cases": [other]})]
    assert unnoticed == (["digits changed"] if name == "exact" else [])  # a fraction is right to any digits
    assert not confirms(document | {"schema_version": document["schema_version"] + 1})


def test_each_altered_field_of_an_invalid_case_is_noticed(confirms):
    case = SHIPPED["invalid-moq-zero"]
    assert confirms(fixture(case))
    unnoticed = {path.split()[0] for path, other in altered(case) if confirms(fixture(other))}
    assert unnoticed == {"id", "task", "digits", "instance"}  # with any of these, an MOQ of 0 is refused as stated
    for change in ({"moq": 4}, {"moq": -1}, {"moq": 4, "lead_time": -1}):
        other = copy.deepcopy(case)
        other["instance"]["warehouse"] |= change
        assert not confirms(fixture(other))


@pytest.mark.parametrize("command", ["verify", "check"])
def test_empty_tables_are_refused(command, refused, saved):
    (case,) = MAKERS["note"]()["cases"]
    for table, key in (("warehouse", "transition_matrix"), ("warehouse", "orders"), ("", "positions")):
        other = copy.deepcopy(case)
        (other["expected"][table] if table else other["expected"])[key] = []
        arguments = [saved("", "results.jsonl"), "--fixture"] if command == "check" else []
        assert f"{key}: " in refused(command, *arguments, saved(fixture(other)))


def test_failures_are_not_confirmed(cli, saved):
    document = moqref.golden(SMALL, digits=3, tables=[], grid={"warehouse.moq": [0, 1]}).to_dict()
    result = cli("verify", saved(document))
    assert (result.status, "FAILED failures[0]" in result.out, "1 of 1 cases" in result.out) == (1, True, True)


def test_subfolders_are_verified(saved, tmp_path):
    (tmp_path / "a" / "b").mkdir(parents=True)
    document = MAKERS["note"]()
    saved(document, "top.json"), saved(document, "a/b/deep.JSON"), saved({"name": "a package"}, "a/package.json")
    assert moqref.verify(tmp_path).confirmed == 2
    saved(json.dumps(document).replace('"total_cost": "', '"total_cost": "1'), "a/b/deep.JSON")
    (difference,) = moqref.verify(tmp_path).differences
    assert "deep.JSON" in difference.cause
    with pytest.warns(UserWarning, match="deep.JSON: is in a subfolder"):
        moqref.check(saved("", "results.jsonl"), fixtures=tmp_path)
    saved(json.dumps(document)[:60], "a/b/deep.JSON")
    with pytest.raises(moqref.InputError, match=r"deep\.JSON: is not valid JSON"):
        moqref.verify(tmp_path)


def test_the_corpus_verifies_with_the_flags_that_were_set_by_hand(confirms):
    assert moqref.verify(CORPUS / "invalid.json").passed
    chosen = [SHIPPED[id] for id in ("optimum-serial", "trap-negative-retailer", "trap-slow-demand")]
    assert confirms(fixture(*chosen))
    assert not confirms(fixture(chosen[2] | {"flags": [*chosen[2]["flags"], "beyond-float64"]}))


@pytest.mark.parametrize("release", ["20444ed", "dba3908"])
def test_fixtures_of_each_release_verify(release, saved):
    documents = [json.loads(path.read_bytes()) for path in (RELEASED / release).glob("*.json")]
    cases = [case for own in documents for case in own.get("cases", []) if case["id"] != "garments"]  # M = 600 is slow
    result = moqref.verify(saved(fixture(*cases)))
    assert (result.passed, result.confirmed >= 7) == (True, True)
