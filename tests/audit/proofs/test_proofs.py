"""The prover fails on planted errors, and a derivation reads as a chain of checked steps."""

import dataclasses
import pickle
import pydoc
import subprocess
import sys

import pytest
import sympy as sp

import moqref
from moqref._audit.proofs import world
from moqref._audit.proofs.chains import Prover, combine_proofs
from moqref_derivations import FORMULAS, facts
from moqref_derivations import notation as n
from moqref_derivations.events import D, Mean
from moqref_derivations.machinery.steps import DERIVATIONS, INFERENCES, PROPOSITIONS
from moqref_derivations.machinery.text import text
from support import ROOT, agree, change

BETWEEN_SITES = sp.Sum(n.demand(n.j, 1, 0) * (n.Indicator(sp.Eq(n.j, 1)) - n.Indicator(sp.Eq(n.j, 2))), (n.j, 1, 2))
PLANTED = [
    *("transition", "transition-rows", "states-closed", "law-x", "position-law", "position-uniform", "delay-1"),
    *("law-nonpositive", "tail-balance", "crossing", "shortfall", "table-demand"),
    *(f"eq-{k}" for k in (3, 4, 5, 7, 9, 10, 11, 13, 14, 15, 16, 17)),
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
        ("eq-14", 1 + D - Mean(D)),
        (
            "eq-14",
            1 + sp.Sum(sp.Sum(n.at_least(0, n.k + 1, 1), (n.k, n.t, n.t)) - n.at_least(0, n.t, 1), (n.t, 0, sp.oo)),
        ),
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


def whole_proof(prover, id):
    steps, proofs = zip(*prover.chain(id), strict=True)
    assert {FORMULAS[id].stated, FORMULAS[id].expression} <= {step.expression for step in steps}
    return combine_proofs(proofs)


def without(prover, *ids):
    """A prover that has to do these proofs again, and all that rest on them."""
    fresh = Prover()
    for id, steps in prover._chains.items():
        if not {id, *(used for _, proof in steps for used in proof.uses)} & {*ids}:
            fresh._chains[id] = steps
    return fresh


def _no_wait(e):
    return e.replace(n.waiting, lambda *_: 0)


# What is proved, the record that is spoilt, and how.
MISTAKES = {
    "the paper's product of two laws": ("eq-8", "eq-8", lambda _: FORMULAS["eq-8"].printed),
    "no wait for the order": ("eq-8", "periods-short", _no_wait),
    "a delay that is a period short": ("eq-8", "periods-held-given", lambda e: e.subs(n.delta, n.delta - 1)),
    "the costs exchanged": ("eq-8-first-line", "eq-8-first-line", lambda e: e.replace(n.holding_cost, n.backlog_cost)),
    "a position one too high": ("law-ti", "law-ti", lambda e: e.subs(n.base_stock(n.i), n.base_stock(n.i) + 1)),
    "Eq. (13) at T_0 ≤ −2": ("law-ti", "law-ti-nonpositive", lambda e: e.args[0].expr),
    "no stock at the warehouse": ("unit-cost", "unit-cost", lambda e: e - n.warehouse_unit_cost(n.p_0)),
    "a lead time too few": ("law-bi", "law-b0", lambda e: e.subs(n.L_0, n.L_0 - 1)),
    "a thinning from k + 1 on": ("law-bi", "law-bi", lambda e: e.replace(n.owed, lambda b: n.owed(b + 1))),
    "no backorders without demand": ("backorders", "backorders", lambda e: sp.Piecewise(e.args[0], e.args[2])
                                     .subs(n.on_hand(n.i), 0)),
    "a strict quantile": ("eq-18", "eq-18", lambda e: e.replace(n.below, lambda i, t, k: n.below(i, t, k - 1))),
    "no cost at the warehouse": ("lead-time-cost", "lead-time-cost", lambda e: e - n.single_cost()),
    "no stock of an idle retailer": ("position-total", "position-total", lambda _: n.ordered_cost()),
    "no backlog cost of a single installation": ("position-total", "unit-cost-any", lambda e: e.subs(n.b_0, 0)),
    "a quicker sum that starts late": ("periods-held", "starts-with-delay", lambda e: e.subs(n.k, n.k + 1)),
    "a quicker sum without its own demand": (
        "arrives-in-time", "arrives-in-time-kth-demand",
        lambda e: e.replace(n.demand, lambda i, t, k: n.demand(i, t, k - 1)),
    ),
}  # fmt: skip


@pytest.mark.parametrize(("id", "spoilt", "mistake"), MISTAKES.values(), ids=MISTAKES)
def test_the_main_results_are_proved_for_any_law_and_not_with_a_mistake(id, spoilt, mistake, prover, monkeypatch):
    proof = whole_proof(prover, id)
    assert (proof.holds, proof.laws) == (True, "any")
    change(monkeypatch, spoilt, corrected=mistake(FORMULAS[spoilt].expression), computed=None)
    assert not whole_proof(without(prover, id, spoilt), id).holds


def test_the_two_ways_agree_by_the_model_and_mathematics_alone(prover):
    """No reading of what a unit or a position is enters the theorem."""
    proof = whole_proof(prover, "position-total")
    assert not proof.given & {fact for chain in DERIVATIONS.values() for fact in chain.given}
    assert proof.given >= {facts.INDEPENDENT, facts.THINNING, facts.STATIONARY.text}
    assert proof.uses >= {"lead-time-cost", "eq-2", "eq-8", "waiting-is-ordered"}


def test_each_record_is_derived_or_a_plain_definition():
    assert {id for id in FORMULAS if id not in DERIVATIONS and not FORMULAS[id].is_definition} == {"cost-left"}


def test_no_proof_goes_in_a_circle(prover, monkeypatch):
    monkeypatch.setitem(DERIVATIONS, "renewal", dataclasses.replace(DERIVATIONS["renewal"], needs=("periods-below",)))
    assert not whole_proof(without(prover, "renewal"), "periods-below").holds


@pytest.mark.parametrize(
    "id", ["prop-1-lower", "prop-1-upper", "prop-2", "prop-3", "lemma-1", "prop-4", "stopping-rule"]
)
def test_a_proposition_is_proved_and_its_reverse_is_not(id, prover, monkeypatch):
    assert prover.proposition(id).holds
    claim = PROPOSITIONS[id]
    steps = list(PROPOSITIONS[id].chain.steps())
    place = next(place for place, step in enumerate(steps) if step.at_least)
    reverse = [steps[place], dataclasses.replace(steps[place], expression=steps[place - 1].expression)]
    chain = dataclasses.replace(claim.chain, steps=lambda: iter(reverse), needs=())
    monkeypatch.setitem(PROPOSITIONS, id, dataclasses.replace(claim, chain=chain))
    assert not without(prover, id).proposition(id).holds


@pytest.mark.parametrize("id", ["stochastic-order", "prop-5-given-bound"])
def test_an_inference_needs_premises_that_can_hold_and_that_are_enough(id, prover, monkeypatch):
    assert prover.proposition(id).holds
    claim = INFERENCES[id]()
    for premises in (claim.premises[:-1], (*claim.premises, n.M < 0)):
        monkeypatch.setitem(INFERENCES, id, lambda own=premises: dataclasses.replace(claim, premises=own))
        assert not prover.proposition(id).holds


def test_eq_14_is_claimed_and_proved_only_from_zero_on(monkeypatch):
    assert "S_i ≥ 0" in moqref.derive(formula="eq-14").assumptions
    change(monkeypatch, "eq-14", assumptions=(n.rate(n.i) > 0) & (n.m <= 0) & (n.m <= n.base_stock(n.i)))
    assert not whole_proof(Prover(), "eq-14").holds
    below_zero = sp.Eq(n.base_stock(n.i), -1) & sp.Eq(n.m, -1) & sp.Eq(n.rate(n.i), 1)
    found = moqref.audit_formula("eq-14", 1, assume=below_zero)
    assert found.verdict == "refuted"
    assert agree(found.counterexample.true.lower, ((1 - 2 / sp.E) / (1 - 1 / sp.E)).evalf(30), 10)


def test_eq_13_is_only_as_proved_as_what_fills_its_gap(monkeypatch):
    monkeypatch.delitem(DERIVATIONS, "law-ti-nonpositive")
    assert moqref.audit(["eq-13"]).findings[0].correction_verdict == "verified"


INTERRUPTED = """
import os, signal, threading, time
import z3
from moqref._cli.main import main
from moqref._audit.proofs import solver, world

signal.signal(signal.SIGINT, signal.default_int_handler)

def interrupt_after(seconds):
    def send(start=time.process_time()):
        while time.process_time() < start + seconds:
            time.sleep(0.001)
        os.kill(os.getpid(), signal.SIGINT)
    threading.Thread(target=send, daemon=True).start()

try:  # inside one long question, where Z3 would take the signal and answer "unknown"
    with solver.z3_turn():
        pigeons = z3.IntVector("pigeon", 12)
        question = world.solver(z3.Distinct(pigeons), *(z3.And(own >= 1, own <= 11) for own in pigeons))
        question.set(rlimit=1_000_000)
        interrupt_after(0.02)
        question.check()
except KeyboardInterrupt:
    print(130)
main(["audit", "eq-1-mass", "--json"])
for step in range(1, 9):
    interrupt_after(step / 50)
    print(main(["audit", "fill-rate", "position-total"]))
"""


@pytest.mark.skipif(sys.platform == "win32", reason="a process cannot send itself Ctrl-C there")
def test_ctrl_c_ends_the_audit_and_changes_no_verdict():
    result = subprocess.run([sys.executable, "-c", INTERRUPTED], capture_output=True, text=True, timeout=200)
    assert result.stdout.splitlines().count("130") == 9
    assert result.stderr.splitlines() == ["moqref: interrupted"] * 8


def test_nothing_is_proved_on_an_empty_range(prover):
    assert not prover.prove("eq-14", sp.Integer(7), n.M < 0).holds


def test_unknown_is_no_proof(monkeypatch):
    monkeypatch.setattr(world, "EFFORT", 1)
    assert not Prover().prove("eq-17", FORMULAS["eq-17"].stated).holds


@pytest.mark.parametrize(("broken", "id"), [("eq-17", "position-law"), ("demand-tail", "eq-13"), ("renewal", "eq-3")])
def test_a_proof_covers_what_is_evaluated(broken, id, monkeypatch):
    change(monkeypatch, broken, computed=FORMULAS[broken].expression * (1 + n.Indicator(n.M > 10**6)))
    assert not whole_proof(Prover(), id).holds


def test_a_broken_step_is_shown(cli, monkeypatch):
    steps = list(DERIVATIONS["eq-10"].steps())
    steps[1] = dataclasses.replace(steps[1], expression=2 * steps[1].expression)
    monkeypatch.setitem(DERIVATIONS, "eq-10", dataclasses.replace(DERIVATIONS["eq-10"], steps=lambda: iter(steps)))
    result = cli("derive", "--formula", "eq-10")
    assert (result.status, "NOT PROVED" in " ".join(result.out.split())) == (1, True)
    assert moqref.audit(["eq-10"]).findings[0].correction_verdict == "verified"


def test_a_condition_on_every_retailer_is_shown(monkeypatch):
    monkeypatch.delitem(DERIVATIONS, "unit-cost")
    assert moqref.derive(formula="unit-cost").assumptions == "R ≥ 0 and every S_i ≥ 0"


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
