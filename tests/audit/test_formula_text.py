"""Formulas as text: what is read, what is refused, and the command that judges them."""

import re
from random import Random

import pytest
import sympy as sp

import moqref
from moqref._audit.user_formula.names import scope_of
from moqref._audit.user_formula.reading import CONDITION, FUNCTIONS, read
from moqref._audit.user_formula.verdict import user_expression
from moqref._model import limits
from moqref_derivations import FORMULAS
from moqref_derivations import notation as n
from moqref_derivations.machinery.record import cases
from moqref_derivations.machinery.text import source
from wrong_formulas import shared_proofs

SCOPE = scope_of(FORMULAS["eq-11"])  # i, p_0, r_i, t_0
RIGHT = "below(0, t_0, p_0) - below(0, t_0 + 1, p_0)"


@pytest.fixture(autouse=True)
def _shared_proofs():
    with shared_proofs():
        yield


@pytest.mark.parametrize(
    ("text", "meant"),
    [
        ("2*M^2 - 1", 2 * n.M**2 - 1),
        ("-M**2", -(n.M**2)),
        ("2^-M", 2**-n.M),
        ("2^3^2", 512),
        ("M/2/3*N - 1 - 1", n.M * n.N / 6 - 2),
        ("0.1 + 1e-3 + Rational(1, 3)", sp.Rational(1303, 3000)),
        ("p0 − λ_0·θ_i + S_i", n.p_0 - n.rate(n.i) + n.base_stock(n.i)),
        ("top - top() + E", sp.E),
        ("eq_8(i, p_0) + position_rate(0)", n.retailer_unit_cost(n.i, n.p_0) + n.units_per_period(0)),
        ("Y_max - R", n.top() - n.reset()),
        ("Piecewise((1, S_0 >= 0), (0, True))", cases((1, n.S_0 >= 0), (0, True))),
        ("Sum(j*k, (j, 0, k), (k, -oo, M))", sp.Sum(n.j * n.k, (n.j, 0, n.k), (n.k, -sp.oo, n.M))),
        ("Indicator(M != 1)", n.Indicator(sp.Ne(n.M, 1))),
    ],
)
def test_numbers(text, meant):
    assert read(text, SCOPE) == meant


@pytest.mark.parametrize(
    ("text", "meant"),
    [
        ("S_0 >= 0 & M > 1", (n.S_0 >= 0) & (n.M > 1)),
        ("1 - M ≤ S_0 < 0", sp.Le(1 - n.M, n.S_0) & (n.S_0 < 0)),
        ("not M = 1 or N == 2 and i > 0", sp.Ne(n.M, 1) | (sp.Eq(n.N, 2) & (n.i > 0))),
        ("~(M > 1) & Or(Eq(N, 1), Ne(i, 2))", (n.M <= 1) & (sp.Eq(n.N, 1) | sp.Ne(n.i, 2))),
    ],
)
def test_conditions(text, meant):
    assert read(text, SCOPE, CONDITION) == meant


def test_each_id_means_its_own_formula():
    """But for two, which are spelt like the name of a more general quantity."""
    others = {id for id in FORMULAS if FUNCTIONS[id.replace("-", "_")][0] is not type(FORMULAS[id].defines)}
    assert others == {"transition", "unit-cost"}


def test_every_record_reads_back_as_itself():
    """So it gets the verdict that it had. The paper's 1/(-x) is the one form that SymPy does not keep."""
    for formula in FORMULAS.values():
        assert read(source(formula.assumptions), scope_of(formula), CONDITION) == formula.assumptions
        for form in {formula.printed, formula.corrected, formula.computed} - {None}:
            if (back := user_expression(formula, source(form))) != form:
                assert len({moqref.audit_formula(formula.id, e).verdict for e in (back, form)}) == 1, formula.id


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "expected a number"),
        ("belo(0, t_0, p_0)", "did you mean 'below'"),
        ("piecewise((1, True))", "did you mean 'Piecewise'"),
        ("1 + p_1", "at character 5: 'p_1' is not an argument of this formula .p_0, t_0."),
        ("n.below(0, t_0, p_0)", "without a prefix"),
        ("2 M", "expected an operator"),
        ("M(1 + N)", "a product needs"),
        ("(1 + M", "expected '.', but found the end"),
        ("below(0, p_0)", "takes 3 arguments, not 2"),
        ("M > 1", "is a condition, but must be a number"),
        ("Piecewise((1, M))", "is a number, but must be a condition"),
        ("Sum(k, (k, 0))", "write a sum as"),
        ("Sum(k, (k, oo, 0))", "only be a limit"),
        ("Sum(k, (k, 0, 1)) + k", "'k' is not an argument"),
        ("Sum(M, (M, 0, 1))", "cannot be an index"),
        ("1/0", "divides by zero"),
        ("below(0, t_0/2, 1)", "must be whole"),
        ("__import__('os')", "expected a number"),
        ("M.__class__", "without a prefix"),
        ("[M for M in (1,)]", "expected a number"),
        ("\x1b[2J", "expected a number"),
        ("9^9^9", "tower"),
        ("M^M^M", "tower"),
        ("2**2**t_0", "tower"),
        ("((9^99)^99)^99", "limit"),
        ("exp(exp(exp(9)))", "tower"),
        ("factorial(10^9)", "limit"),
        ("binomial(10^9, 10^8)", "limit"),
        ("1e999999999", "limit"),
        ("1e999*1e999", "limit"),
        ("1+" * limits.FORMULA_LENGTH + "1", f"{limits.FORMULA_LENGTH} characters"),
        ("(" * 2000 + "1" + ")" * 2000, f"{limits.FORMULA_DEPTH} deep"),
        ("-" * 2000 + "1", "deep"),
        ("~" * 2000 + "1", "deep"),
        ("1^" * 2000 + "1", "deep"),
        (f"Sum({'*'.join(f'Piecewise((k, k > {c}), (1, True))' for c in range(30))}, (k, 0, M))", "64 ways"),
    ],
    ids=lambda value: value[:20],
)
def test_text_that_is_no_formula(text, cause, refused):
    assert re.search(f"^moqref: formula: .*{cause}", refused("audit", "eq-4", "--formula", text))


ALIKE = [
    [*"+-*/^", "**"],
    [*"<>=&|~", "<=", ">=", "==", "!="],
    ["0", "1", "2", "0.5", "1e99", "99999", "oo", "True", "E", "M", "S_0", "h_0", "i", "k", "p_0"],
    [*FUNCTIONS, "Sum", "Least", "Piecewise"],
    [*"(),.'\\\0é²∞"],
]


def garbled(draw):
    """A record's text with a few of its tokens dropped, doubled or replaced, or else tokens at random."""

    def any_token():
        return draw.choice(draw.choice(ALIKE))

    formula = FORMULAS[draw.choice(sorted(FORMULAS))]
    tokens = re.findall(r"\w+|[<>=!]=|\S", source(formula.stated))
    tokens = tokens if draw.random() < 0.9 else [any_token() for _ in range(6)]
    for _ in range(draw.randint(1, 2) if len(tokens) > 1 else 1):
        old = tokens[place := draw.randrange(len(tokens))]
        alike = next((group for group in ALIKE if old in group), ALIKE[2])
        tokens[place : place + 1] = draw.choice(([], [old, old], [any_token()], *[[draw.choice(alike)]] * 6))
    return formula, " ".join(tokens)


def test_garbled_text_is_read_or_refused():
    draw = Random(17)
    read_back = 0
    for _ in range(1000):
        formula, text = garbled(draw)
        try:
            assert isinstance(user_expression(formula, text), sp.Expr), text
            read_back += 1
        except moqref.InputError as error:
            assert str(error).isprintable(), text
    assert 50 < read_back < 500


@pytest.mark.parametrize(
    ("arguments", "status", "verdict"),
    [
        (("Eq. 4", "--formula", RIGHT), 0, "proved"),
        (("eq-4", "--formula", "-h_0"), 1, "refuted"),
        (("eq-5", "--formula", "1", "--assume", "-S_0<=0"), 0, "proved"),
        (("eq-4", "--formula", "Rest(2)"), 1, "incomplete"),
    ],
)
def test_the_command(arguments, status, verdict, cli):
    result = cli("audit", *arguments, "--json")
    (finding,) = result.json()["findings"]
    assert (result.status, finding["verdict"], finding["source"]) == (status, verdict, "user")
    assert result.json().keys() == {"passed", "findings", "slips"}


def test_a_counterexample_says_what_order_up_to_is(cli):
    words = " ".join(cli("audit", "reset", "--formula", "order_up_to").out.split())
    assert "The policy is the refined one, so order_up_to is S_0, while R is max(S_0, 0)." in words


def test_what_audit_shows_can_be_handed_back(cli):
    shown = dict(re.findall(r"  (As printed|Corrected):\n +(.*)", cli("audit", "transition").out))
    assert cli("audit", "transition", "--formula", shown["Corrected"]).out.startswith(
        "Your formula for transition is pr"
    )
    assert "Counterexample" in cli("audit", "transition", "--formula", shown["As printed"]).out


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (("--formula", "1"), "give the one id"),
        (("eq-4", "eq-5", "--formula", "1"), "give the one id"),
        (("prop-1", "--formula", "1"), "is a claim"),
        (("eq-4", "--assume", "M > 1"), "so give that too"),
        (("eq-4", "--formula", "1", "--assume", "M"), "assume: at character 1: this is a number"),
        (("eq-4", "--formula", "1", "--assume", "p_0 < 0"), "assume: there is no point"),
    ],
)
def test_flags_that_do_not_fit(arguments, cause, refused):
    assert cause in refused("audit", *arguments)
