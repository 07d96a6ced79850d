"""The prover fails on planted errors, and a derivation reads as a chain of checked steps."""

import dataclasses
import pickle
import pydoc

import pytest
import sympy as sp

import moqref
from moqref._proofs import world
from moqref._proofs.chains import Prover
from moqref_derivations import FORMULAS
from moqref_derivations import notation as n
from moqref_derivations.steps import DERIVATIONS
from moqref_derivations.text import text
from support import ROOT, change

BETWEEN_SITES = sp.Sum(n.demand(n.j, 1, 0) * (n.Indicator(sp.Eq(n.j, 1)) - n.Indicator(sp.Eq(n.j, 2))), (n.j, 1, 2))
PLANTED = [
    *("transition", "transition-nonnegative", "transition-below-edge", "transition-rows", "states-closed", "remark-2"),
    *("law-x", "law-y-q", "position-law", "position-uniform", "position-uniform-moq", "position-uniform-nonnegative"),
    *("delay-1", "law-nonpositive", "waiting", "tail-balance", "renewal", "crossing", "shortfall"),
    *(f"eq-{k}" for k in (2, 3, 4, 5, 7, 9, 10, 11, 13, 14, 15, 16, 17)),
]


@pytest.fixture(scope="module")
def prover():
    return Prover()


@pytest.mark.parametrize("id", PLANTED)
def test_a_planted_error_is_not_proved(id, prover):
    right = FORMULAS[id].stated
    assert prover.prove(id, right).holds
    assert not prover.prove(id, right * (1 + n.Indicator(n.M > 10**6))).holds


@pytest.mark.parametrize(
    ("id", "expression"),
    [
        ("eq-4", FORMULAS["eq-4"].stated.args[0].expr * n.t_0 / sp.Max(n.t_0, 1)),
        ("eq-14", sp.Piecewise((1, n.m > -(10**6)))),
        ("eq-14", (n.M - 77) / sp.Abs(n.M - 77) * sp.Piecewise((1, n.M >= 77), (-1, True))),
        ("eq-14", 1 + n.Rest(1)),
        ("eq-14", n.below(0, 1, n.demand_cut(1))),
        ("eq-1-mass", sp.Sum(n.stationary(n.a) ** 2, (n.a, n.S_0, n.top()))),
        ("demand", sp.exp(-n.rate(n.i) * n.t) * (n.rate(n.i) * n.t) ** n.k / sp.factorial(n.k)),
        ("first-period", n.at_least(n.i, n.M - 5, n.m)),
        ("eq-5", sp.Integer(1)),
        ("eq-14", 1 + sp.Piecewise((BETWEEN_SITES, n.N >= 7), (0, True))),
        ("eq-14", 1 + sp.Sum(n.at_least(0, n.t + 1, 1) - n.at_least(0, n.t, 1), (n.t, 0, sp.oo))),
        (
            "eq-14",
            1 + sp.Sum(n.at_least(0, n.t + 1, 1), (n.t, 0, sp.oo)) - sp.Sum(n.at_least(0, n.k, 1), (n.k, 0, sp.oo)),
        ),
        ("eq-14", 1 + n.demand(0, 1, -1) / n.at_least(0, sp.Abs(n.M - 20), 1)),
        ("first-period", sp.lowergamma(n.m, n.rate(n.i) * (n.M**2 - 400) / ((n.M - 20) * (n.M + 20))) / sp.gamma(n.m)),
    ],
)
def test_what_is_wrong_or_has_no_value_somewhere_is_not_proved(id, expression, prover):
    assert not prover.prove(id, expression).holds


def test_nothing_is_proved_on_an_empty_range(prover):
    assert not prover.prove("eq-14", sp.Integer(7), n.M < 0).holds


def test_unknown_is_no_proof(monkeypatch):
    monkeypatch.setattr(world, "EFFORT", 1)
    assert not Prover().prove("eq-17", FORMULAS["eq-17"].stated).holds


@pytest.mark.parametrize(("broken", "id"), [("eq-17", "position-law"), ("demand-tail", "eq-13"), ("renewal", "eq-3")])
def test_a_proof_covers_what_is_evaluated(broken, id, monkeypatch):
    change(monkeypatch, broken, computed=FORMULAS[broken].expression * (1 + n.Indicator(n.M > 10**6)))
    assert not Prover().prove(id, FORMULAS[id].expression).holds


def test_a_broken_step_is_shown(cli, monkeypatch):
    steps = list(DERIVATIONS["eq-10"].steps())
    steps[1] = dataclasses.replace(steps[1], expression=2 * steps[1].expression)
    monkeypatch.setitem(DERIVATIONS, "eq-10", dataclasses.replace(DERIVATIONS["eq-10"], steps=lambda: iter(steps)))
    result = cli("derive", "--formula", "eq-10")
    assert (result.status, "NOT PROVED" in " ".join(result.out.split())) == (1, True)
    assert moqref.audit(["eq-10"]).findings[0].correction_verdict == "verified"


def test_the_chain_is_computed_from_the_rule(monkeypatch):
    """With a rule that orders at least M + 1, SymPy arrives at another demand, and the record no longer follows."""
    assert "P(D_0^1 = a + M − b)" in moqref.derive(formula="transition").steps[2].text
    larger = sp.Max(n.M + 1, n.reset() - n.x)
    change(monkeypatch, "order-rule", corrected=sp.Piecewise((larger, n.x < n.S_0), (0, True)))
    chain = moqref.derive(formula="transition")
    assert "P(D_0^1 = a + M − b + 1)" in chain.steps[2].text
    assert [step.checked for step in chain.steps[:4]] == [True, True, True, False]


def test_the_command(cli, refused):
    result = cli("derive", "--formula", "position-law")
    assert result.status == 0
    assert max(map(len, result.out.splitlines())) <= 100
    chain = cli("derive", "--formula", "first-period", "--json").json()
    assert (chain["proved"], chain["steps"][-1]["text"]) == (True, chain["evaluated"])
    assert cli("derive", "--formula", "eq-17", "--latex").out.startswith(r"\begin{aligned}")
    assert not moqref.derive(formula="top").proved
    assert "did you mean" in refused("derive", "--formula", "eq-71")
    assert "either" in refused("derive")


def test_terms_stand_in_the_papers_order():
    assert "= p_0 + r_0 − l)" in text(FORMULAS["eq-10"].printed)
    assert r"\frac{1}{- x}" in FORMULAS["position-uniform"]._repr_latex_()


def test_each_quantity_says_what_it_means():
    for formula in FORMULAS.values():
        kind = type(formula.defines)
        assert list(kind.arguments) == [symbol.name for symbol in formula.symbols]
        assert kind.meaning.endswith(".")
    assert "periods_in_stock(i, a, m): The mean time in stock" in pydoc.render_doc(n.idle)


def test_released_names_keep_working():
    assert (n.late, n.aged) == (n.renewal_after_lead_time, n.tagged_after_periods)
    assert (n.early, n.power) == (n.periods_backordered, n.thinning_coefficient)
    released = (ROOT / "tests" / "data" / "released-names.txt").read_text().split()
    assert {name[3:] for name in released if name.startswith("id:")} <= FORMULAS.keys()
    assert {name for name in released if not name.startswith("id:")} <= vars(n).keys()


def test_records_and_expressions_can_be_pickled():
    assert pickle.loads(pickle.dumps(FORMULAS)) == FORMULAS
    own = dataclasses.replace(FORMULAS["eq-10"], title="mine")
    assert pickle.loads(pickle.dumps(own)).printed == own.printed
