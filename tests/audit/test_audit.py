import re
from decimal import Decimal

import pytest
import sympy as sp

import moqref
from moqref._report import findings as report
from moqref_derivations import FORMULAS
from support import ROOT, change, measured_in_chromium
from wrong_formulas import shared_proofs

REFUTED = {
    "transition", "eq-5", "eq-6", "eq-7", "eq-8", "eq-11", "eq-12", "delay-2", "position-uniform",
    "single-convexity", "refined-dominates", "prop-3", "prop-5", "delay-bound", "unique-retailer-level",
    "chain-ergodic-any-law",
}  # fmt: skip
INCOMPLETE = {"eq-2", "eq-10", "eq-13"}
# As printed or as corrected.
PROVED = {
    "transition", "transition-nonnegative", "transition-below-edge", "transition-rule", "transition-rows",
    "states-closed", "remark-2", "law-x", "law-y-q", "position-rate", "position-law", "position-uniform",
    "position-uniform-moq", "position-uniform-nonnegative", "delay-1", "delay-2", "delay-3", "law-nonpositive",
    "waiting", "eq-2-regrouped", "tail-balance", "stochastic-order-window", "chain-ergodic", "period-convexity",
    "order-s", "order-refined", "order-negative", "balance", "crossing", "first-period",
    "eq-8-first-line", "law-ti", "unit-cost", "law-bi", "backorders", "lead-time-cost", "position-total",
    *(f"eq-{k}" for k in range(1, 19)),
}  # fmt: skip

# Found earlier by a separate implementation.
KNOWN = {
    "transition": "1.669 1.446 1.223",
    "eq-5": "0.1222",
    "eq-6": "0.0267",
    "eq-8": "13.1453063609 8.9065120408 7.9952664908 9.4760515582 15",
    "eq-11": "0.1429 0.0174",
    "position-uniform": "1.00 0.25",
    "single-convexity": "28.2225 25.5496 17.3023 7.7811 7.8914 7.6870",
    "refined-dominates": "22.3673 22.2955 2.23459 2.21884",
    "prop-3": "41.4086 42.1661 -57",
    "prop-5": "18 20",
}


@shared_proofs()
def test_the_whole_audit():
    audit = moqref.audit().to_dict()
    found = {finding["id"]: finding for finding in audit["findings"]}
    assert audit["passed"]
    assert {
        *(f"eq-{k}" for k in range(1, 19)),
        *(f"prop-{k}" for k in range(1, 6)),
        "lemma-1",
    } <= found.keys()
    assert FORMULAS.keys() <= found.keys()
    verdicts = {id: f["verdict"] for id, f in found.items()}
    assert {id for id in found if verdicts[id] == "refuted"} == REFUTED
    assert {id for id in found if verdicts[id] == "incomplete"} == INCOMPLETE
    assert {id for id in found if found[id]["correction_verdict"]} == REFUTED | INCOMPLETE
    proved = {id for id in found if "proved" in (verdicts[id], found[id]["correction_verdict"])}
    assert proved >= PROVED
    assert all(found[id]["given"] for id in ("eq-4", "eq-15", "transition", "law-nonpositive"))
    assert {verdicts[id] for id in found if found[id]["range"].startswith("all parameters")} == {"proved", "incomplete"}
    assert [found[id]["kind"] for id in ("order-rule", "eq-8", "lemma-1")] == ["definition", "theorem", "theorem"]
    assert found["eq-14"]["range"] == "all parameters; where S_i ≥ 0, λ_i > 0"
    assert verdicts["remark-6"] == "verified"
    assert found["refined-dominates"]["counterexample"]["instance"]["installation"]["moq"] == 40
    assert len(audit["slips"]) == 11
    theorems = {id for id in found if found[id]["kind"] == "theorem"}
    paper = {id for id in theorems if found[id]["source"] == "paper"}
    count = f"{len(proved & theorems)} of its {len(theorems)} theorems"
    readme = " ".join((ROOT / "README.md").read_text(encoding="utf-8").split())
    assert count in readme
    assert f"{len(proved & paper)} of the {len(paper)} that concern the paper" in readme
    for id in REFUTED:
        ends = sorted(
            [Decimal(found[id]["counterexample"][side][end]) for end in ("lower", "upper")]
            for side in ("printed", "true")
        )
        assert ends[0][1] < ends[1][0]
        assert found[id]["correction"]
    for id, numbers in KNOWN.items():
        figures = [figure for figure in (found[id]["cost_effect"], *found[id]["evidence"]) if figure]
        for number in map(Decimal, numbers.split()):
            assert number in [Decimal(v).quantize(number) for figure in figures for v in figure["values"]], id
    assert {id for id in found if found[id]["possible_artefact"]} == {"eq-11", "eq-12"}
    stale = "docs/errata.md is stale; run: moqref audit --markdown > docs/errata.md"
    assert report.markdown(audit) == (ROOT / "docs" / "errata.md").read_text(encoding="utf-8"), stale


@pytest.mark.parametrize("id", sorted(REFUTED & FORMULAS.keys()))
def test_repairing_a_printed_formula_flips_its_verdict(id, monkeypatch):
    change(monkeypatch, id, printed=FORMULAS[id].corrected)
    with shared_proofs():
        (finding,) = moqref.audit([id]).findings
    assert (finding.counterexample, finding.correction, finding.correction_verdict) == (None, None, None)
    assert finding.verdict == "proved"


@pytest.mark.parametrize("id", ["order-refined", "balance", *(f"eq-{k}" for k in (1, 3, 4, 9, 10, 14, 15, 16, 17, 18))])
def test_breaking_a_correct_formula_is_caught(id, monkeypatch, cli):
    step = 1 if FORMULAS[id].defines.kind == "whole" else sp.Rational(1, 10**9)
    change(monkeypatch, id, printed=FORMULAS[id].printed + step)
    result = cli("audit", id, "--json")
    assert (result.status, result.json()["findings"][0]["verdict"]) == (1, "refuted")


def test_a_broken_correction_fails_the_audit(monkeypatch, cli):
    change(monkeypatch, "eq-6", corrected=FORMULAS["eq-6"].printed)
    result = cli("audit", "eq-6")
    assert result.status == 1
    assert "FAILS" in result.out


def test_claims_rest_on_the_records(monkeypatch):
    change(monkeypatch, "eq-18", printed=FORMULAS["eq-18"].printed + 1)
    assert moqref.audit(["prop-4"]).findings[0].verdict == "refuted"


def test_unknown_id(refused):
    assert "did you mean 'lemma-1'" in refused("audit", "lemma1")


def test_sharing_glyphs_loses_none():
    """A space has a glyph without an outline."""
    typeset = report._Typesetter()
    used = re.findall('<use href="#(.*?)"', typeset(r"a,\ b") + typeset("b + c"))
    assert (len(used), set(used)) == (7, typeset.glyphs.keys())


@shared_proofs()
def test_the_page(cli, tmp_path):
    page = tmp_path / "audit.html"
    assert cli("audit", "eq-9", "eq-11", "single-convexity", "--html", page).status == 0
    html = page.read_text(encoding="utf-8")
    links = set(re.findall(r'(?:src|href)="([^"]*)"', html))
    assert all(link.startswith("data:") or html.count(f'<symbol id="{link[1:]}"') == 1 for link in links)
    assert "<script" not in html
    assert html.index('id="eq-11"') < html.index("What holds in the paper") < html.index('id="eq-9"')
    assert not re.search("<details[^>]* open", html)
    assert len(re.findall('class="formula".*<use', html)) == 3

    for images, drawn, overflow in measured_in_chromium(page):
        assert images == drawn == 3
        assert overflow <= 0
