import pytest
import sympy as sp

import moqref
from moqref._input.shorthand import example, single, system
from moqref._results.line_breaking import LATEX_WIDTH, width
from moqref_derivations import FORMULAS
from support import EDGE, EXAMPLES, WORKED, agree, change

POSITION = sp.Symbol("p", integer=True)


def value(derivation, expression):
    return expression.xreplace(derivation.values).evalf(35)


@pytest.mark.parametrize(
    ("moq", "levels", "symbolic"),
    [(1, (0, 1), True), (2, (-1, 0, 1), False), (3, (-2, -1, 0), True), (4, (-3, -1, 1), False), (6, (-5,), False)],
)
def test_closed_forms_evaluate_to_the_golden_values(moq, levels, symbolic):
    for level in levels:
        instance = system((moq, 1, 1, level), (1, 1, 2, 9, 3), ("0.5", 0, 1, 4, 2))
        forms = moqref.derive(instance, symbolic=symbolic)
        golden = moqref.golden(instance, tables=["transition", "positions"]).to_dict()["cases"][0]["expected"]
        positions = {row["position"]: row["probability"] for row in golden["positions"]}
        pairs = [
            (forms.total_cost, golden["total_cost"]),
            *zip(forms.stationary, golden["warehouse"]["stationary"], strict=True),
            *zip(
                forms.transition_matrix,
                [p for row in golden["warehouse"]["transition_matrix"] for p in row],
                strict=True,
            ),
            *((law, positions[position]) for position, law in forms.positions.items()),
            (forms.positions_below.subs(POSITION, lower := min(forms.positions) - 3), positions[lower]),
        ]
        assert all(agree(value(forms, form), expected, 29) for form, expected in pairs)
        assert not forms.total_cost.has(sp.Float, sp.Sum)


@pytest.mark.parametrize(
    "instance",
    [
        single(3, 2, 1, 1, 9, -5),
        example(-2, "s"),
        single(2, 2, 0, 1, 9, -1, "two-parameter", 3),
        system((2, 0, 1, 3), (0, 0, 1, 9, 1), (2, 0, 1, 9, 4), (0, 0, 1, 2, -1)),
    ],
)
def test_other_regimes(instance):
    for symbolic in (False, True):
        forms = moqref.derive(instance, symbolic=symbolic)
        assert agree(value(forms, forms.total_cost), moqref.evaluate(instance).to_dict()["total_cost"], 29)


def test_symbols_are_free():
    forms = moqref.derive(system((4, 1, 7, -3), (3, 1, 5, 6, 5), (2, 0, 8, 2, 2)), symbolic=True)
    worked = moqref.derive(EDGE, symbolic=True).values
    assert agree(forms.total_cost.xreplace(worked).evalf(35), WORKED[-3], 29)


def test_two_states_by_hand():
    """At M = 2 and S = -1, the chain leaves 0 for -1 if D = 1, and leaves -1 if D > 0."""
    forms = moqref.derive(single(2, 1, 0, 1, 1, -1), symbolic=True)
    rate = sp.Symbol("lambda_0", positive=True)
    assert sp.simplify(forms.stationary[0] / forms.stationary[1] - rate / (sp.exp(rate) - 1)) == 0


def test_output(cli):
    assert "alpha_-3 = " in cli("derive", EDGE).out
    assert r"\lambda_{0}" in cli("derive", EXAMPLES / "single.json", "--symbolic", "--latex").out
    assert agree(sp.sympify(cli("derive", EDGE, "--json").json()["total_cost"]).evalf(35), WORKED[-3], 29)
    assert moqref.derive(EDGE)._repr_latex_().startswith(r"$$\begin{aligned}")


def test_the_parts_that_are_possible(cli):
    path = EXAMPLES / "single.json"
    forms = moqref.derive(path)
    shown = cli("derive", path).out
    matrix = moqref.golden(path, tables=["transition"]).to_dict()["cases"][0]["expected"]["warehouse"][
        "transition_matrix"
    ]
    assert all(
        agree(value(forms, form), p, 29) for form, p in zip(forms.transition_matrix, sp.flatten(matrix), strict=True)
    )
    assert (forms.stationary, forms.total_cost) == (None, None)
    assert "at most 8 states" in forms.notes[0]
    assert "a = -10      d_1      d_0" in shown
    assert "For each position p ≤ -12" in shown
    assert max(map(len, shown.splitlines())) <= 100


def test_latex_is_broken_into_lines():
    lines = (
        moqref.derive(system((2, 1, 1, -1), (1, 1, 2, 9, 3), (2, 0, 1, 4, 2)), symbolic=True).to_latex().splitlines()
    )
    assert any(line.startswith("A_{1} &=") for line in lines)
    assert max(width(line) for line in lines if "text" not in line and "array" not in line) < LATEX_WIDTH + 22


@pytest.mark.parametrize("id", ["transition", "position-rate", "stock", "demand-tail"])
def test_a_changed_formula_blocks_the_closed_forms(id, monkeypatch):
    change(monkeypatch, id, computed=FORMULAS[id].expression * (1 + sp.Rational(1, 10**25)))
    with pytest.raises(moqref.DisagreementError):
        moqref.derive(EDGE)
