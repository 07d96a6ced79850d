"""A user's own formulas: a wrong one never passes, and a right one is neither refuted nor refused."""

import pytest
import sympy as sp

import moqref
import wrong_formulas
from moqref._engines.arithmetic.precision import working_precision
from moqref._engines.compiler.arithmetics import balls
from moqref._engines.compiler.compiled_model import CompiledModel
from moqref._input.shorthand import example
from moqref_derivations import FORMULAS
from moqref_derivations import notation as n

LAM = n.rate(0)


@pytest.fixture(autouse=True)
def _shared_proofs():
    with wrong_formulas.shared_proofs():
        yield


def verdict(id, expression, **options):
    return moqref.audit_formula(id, expression, **options).verdict


def where(condition, value):
    return sp.Piecewise((value, condition), (0, True))


def poisson(k, mean=LAM):
    return sp.exp(-mean) * mean**k / sp.factorial(k)


@pytest.mark.parametrize(
    ("id", "expression"),
    [
        ("eq-3", n.idle(0, n.L_0, n.p_0)),
        ("eq-18", 2 * n.lead_time(n.i) + 1),
        ("eq-3", FORMULAS["eq-3"].expression * sp.ceiling(n.h_0) / n.h_0),
        ("order-s", FORMULAS["order-s"].printed + where((n.h_0 > 11) & (n.h_0 < 12), 1)),
        ("eq-9", sp.Piecewise((7, sp.Eq(n.rate(n.i), 0)), (FORMULAS["eq-9"].printed, True))),
        ("eq-9", sp.Piecewise((7, sp.Eq(n.N, 1)), (FORMULAS["eq-9"].printed, True))),
        ("on-hand", n.stock(n.i, sp.Min(n.lead_time(n.i), 3) + 1)),
        ("eq-8", FORMULAS["eq-8"].corrected + where(sp.Eq(n.base_stock(n.i), 0), 1)),
        ("lead-time-cost", FORMULAS["lead-time-cost"].expression + where(n.N >= 9, 1)),
        ("eq-10", FORMULAS["eq-10"].printed * (1 + where(n.t_0 > 40, 1))),
    ],
)
def test_every_parameter_counts(id, expression):
    assert verdict(id, expression) == "refuted"


@pytest.mark.parametrize(
    ("id", "error", "moq"),
    [
        ("transition", where(n.M >= 900, n.demand(0, 1, n.a - n.b)), 900),
        ("transition", where(n.M >= 900, n.demand(0, 1, n.a + n.M - n.b)), 900),
        ("eq-16", where(n.M >= 10**9, n.demand(0, 1, 0)), 10**9),
        ("order-refined", sp.Max(n.M - 1000, 0), 1001),
        ("law-x", where(n.M >= 900, n.stationary(n.S_0)), 900),
        ("backorders", where(n.M >= 900, sp.Rational(1, 1000)), 900),
    ],
)
def test_a_formula_that_is_wrong_only_for_a_large_moq(id, error, moq):
    found = moqref.audit_formula(id, FORMULAS[id].stated + error)
    assert (found.verdict, found.counterexample.instance["warehouse"]["moq"]) == ("refuted", moq)


def test_what_is_too_large_to_evaluate_is_not_passed():
    found = moqref.audit_formula("law-x", FORMULAS["law-x"].stated + where(n.M >= 10**9, 1))
    assert found.verdict == "incomplete"
    assert "M = 1000000000" in found.missing


def test_right_formulas_in_other_words():
    a = n.a
    b = n.b
    k = n.k
    z = sp.Symbol("z", integer=True)
    tail = sp.Sum(poisson(k), (k, a + n.M - b, sp.oo))
    stays = poisson(a - b)
    assert (
        verdict("transition-nonnegative", stays + sp.Piecewise((tail, sp.Eq(b, n.S_0)), (poisson(a + n.M - b), True)))
        == "proved"
    )
    assert (
        verdict("demand", sp.exp(-n.rate(n.i) * n.t) * (n.rate(n.i) * n.t) ** k / sp.gamma(k + 1), assume=k >= 0)
        == "proved"
    )
    assert verdict("first-period", 1 - sp.uppergamma(n.m, n.rate(n.i)) / sp.gamma(n.m)) == "proved"
    assert verdict("eq-3", FORMULAS["eq-3"].printed.xreplace({n.t_0: z})) == "proved"
    assert verdict("eq-3", n.h_0 * sp.Sum(n.below(0, z, n.p_0), (z, n.L_0 + 1, sp.oo))) == "proved"
    assert verdict("shortfall", sp.Sum((z - k) * n.demand(n.i, n.t, z), (z, k, sp.oo))) == "proved"
    assert verdict("law-x-tail", sp.Sum(n.before(z), (z, -sp.oo, n.x - 1))) == "proved"


@pytest.mark.parametrize(
    "term",
    [
        1 - n.at_least(0, n.t, 4),
        sp.uppergamma(n.M, LAM * n.t) / sp.gamma(n.M),
        sp.Sum(poisson(n.k - 1, LAM * n.t), (n.k, 0, 4)),
        sp.lowergamma(n.t, LAM) / sp.gamma(n.t),
        sp.factorial(n.t + 3) / sp.factorial(n.t) * poisson(n.t),
        n.t**3 * n.crossing(0, n.t, 2),
    ],
)
def test_the_rest_of_a_series_is_bounded(term):
    """The ball of the whole series, which is cut early at 50 bits, holds a far longer partial sum."""
    with working_precision(50):
        whole = CompiledModel(example(-3), balls()).function([], sp.Sum(term, (n.t, 1, sp.oo)))()
    with working_precision(200):
        partial = CompiledModel(example(-3), balls()).function([], sp.Sum(term, (n.t, 1, 120)))()
        assert whole.contains(partial)
        assert whole.rad() < 1e-3


def test_a_wrong_series_is_refuted():
    assert verdict("first-period", sp.Sum(n.demand(n.i, 1, n.k), (n.k, n.m + 1, sp.oo))) == "refuted"
    assert verdict("eq-3", n.h_0 * sp.Sum(n.below(0, n.t, n.p_0), (n.t, n.L_0, sp.oo))) == "refuted"


def test_the_papers_range_is_enough():
    """The paper's upper limit misses states below the edge, and where R is high."""
    papers = sp.Sum(n.stationary(n.a) * n.demand(0, 1, n.a - n.x), (n.a, n.S_0, n.S_0 + n.M - 1))
    assert verdict("law-x", papers) == "refuted"
    found = moqref.audit_formula("law-x", papers, assume=sp.Symbol("S0") >= 1 - sp.Symbol("M"))
    assert found.verdict == "proved"
    assert found.range == "all parameters; assuming S_0 ≥ 1 − M; under the paper's two policies"


def test_a_narrower_range():
    assert verdict("eq-5", 1) == "refuted"
    assert verdict("eq-5", 1, assume=n.S_0 >= 0) == "proved"
    assert verdict("eq-18", 0, assume=sp.Eq(n.rate(n.i), 0)) == "verified"
    assert verdict("order-s", 0, assume=n.M > 5000) == "refuted"


@pytest.mark.parametrize(
    ("assume", "cause"),
    [(n.M < 0, "no point"), (False, "no point"), (7, "SymPy condition"), (sp.Symbol("z") > 0, "not an argument")],
)
def test_ranges_that_cannot_be_used(assume, cause):
    with pytest.raises(moqref.InputError, match=f"assume: .*{cause}"):
        moqref.audit_formula("eq-14", 1, assume=assume)


@pytest.mark.parametrize("assume", [n.M >= 20, (n.lead_time(n.i) >= 7) & (n.p_0 <= -2)])
def test_the_papers_eq_8_fails_outside_the_fixed_sample_too(assume):
    assert verdict("eq-8", FORMULAS["eq-8"].printed, assume=assume) == "refuted"


def test_the_sample_varies_inside_a_range():
    """Each error needs two things at once that the plainest point of the range lacks."""
    right = n.newsvendor_level(n.i)
    far = (n.M >= 40) & sp.Eq(n.S_0, 1 - n.M)
    for error in (n.refined * n.L_0 * (n.L_0 - 1), n.i * (n.i - 1) * (n.M - 40), (1 - n.refined) * (n.N - 1)):
        assert verdict("eq-18", right + error * n.demand_cut(1), assume=far) == "refuted"


def test_a_range_that_cannot_be_sampled_is_incomplete():
    found = moqref.audit_formula("eq-18", n.newsvendor_level(n.i), assume=sp.Eq(sp.binomial(n.M, 2), 7))
    assert (found.verdict, found.missing) == ("incomplete", "Too few points were found at which binomial(M, 2) = 7.")


@pytest.mark.parametrize(("last", "expected"), [(200, "refuted"), (10**9, "incomplete")])
def test_a_sum_that_is_cut_at_a_constant(last, expected):
    assert verdict("backorders", sp.Sum(n.b * n.owed(n.b), (n.b, 0, last)), assume=sp.Eq(n.i, 0)) == expected


def test_a_cut_shows_even_where_the_range_keeps_the_rest_tiny():
    small = (n.S_0 >= 0) & (LAM <= 1) & (n.L_0 <= 1) & sp.Eq(n.i, 0)
    assert verdict("backorders", sp.Sum(n.b * n.owed(n.b), (n.b, 0, 100)), assume=small) == "refuted"


@pytest.mark.parametrize("divisor", [n.h_0, n.h_0 - 17, n.holding_cost(n.i) - 3 * n.L_0 - 20])
def test_a_divisor_that_can_be_zero(divisor):
    level = n.newsvendor_level(n.i)
    found = moqref.audit_formula("eq-18", level * (divisor + 1) / divisor - level / divisor)
    assert (found.verdict, found.counterexample.printed) == ("refuted", None)


@pytest.mark.parametrize(
    "text", ["reset()*h_0/h_0", "reset() + (log(h_0 + 1/7) + 1)/log(h_0 + 1/7) - 1 - 1/log(h_0 + 1/7)"]
)
def test_a_divisor_that_cancels_or_is_a_logarithm(text):
    assert moqref.audit_formula("reset", text).counterexample.printed is None


def test_zero_is_no_formula_for_a_tiny_value():
    assert verdict("eq-4", 0, assume="p_0 >= 200 and t_0 <= 2 and lambda_0 <= 2") == "refuted"
    far = "k >= 90 and t = 1 and lambda_i < 1 and lambda_i > 0"
    found = moqref.audit_formula("demand-tail", "1 - below(i, t, k) + Rest(0)", assume=far)
    assert (found.verdict, "told from 0" in found.missing) == ("incomplete", True)


def test_a_close_approximation_is_refuted():
    """An order is larger than M only after a period with a demand of more than 100."""
    assert verdict("mean-order-size", "M", assume="M >= 100 and lambda_0 <= 1/10 and S_0 >= 0") == "refuted"


def test_a_cap_that_is_out_of_reach_is_not_passed():
    capped = sp.Min(n.backorders(n.i), 10**7, evaluate=False)
    assert verdict("backorders", capped, assume=sp.Eq(n.i, 0)) in ("refuted", "incomplete")


def test_an_index_does_not_capture_a_users_symbol():
    k = sp.Symbol("k")
    assert verdict("demand-head", sp.Sum(n.demand(n.i, n.t, k - 1 - n.k), (n.k, 0, k - 1))) == "proved"
    assert verdict("surplus", sp.Sum((k - n.k) * n.demand(n.i, n.t, n.k), (n.k, 0, k))) == "proved"


@pytest.mark.parametrize(("name", "meanings"), [("S", "S_0 or S_i"), ("lam", "lambda_0 or lambda_i")])
def test_a_bare_letter_is_refused_where_it_may_be_a_retailers(name, meanings):
    with pytest.raises(moqref.InputError, match=meanings):
        moqref.audit_formula("dead-stock", where(sp.Eq(n.rate(n.i), 0), sp.Symbol(name)))


def test_the_papers_letters():
    assert verdict("dead-stock", where(sp.Eq(sp.Symbol("lambda_i"), 0), sp.Symbol("S_i"))) in ("proved", "verified")
    assert verdict("eq-5", 1, assume=sp.Symbol("S") >= 0) == "proved"


def test_a_condition_that_python_has_decided_refutes_nothing():
    off_at_one = n.s_order(n.x) + where(sp.Eq(n.M, 1), 1)
    with pytest.raises(moqref.InputError, match="assume: Python has already made it True"):
        moqref.audit_formula("order-s", off_at_one, assume=n.M != 1)
    assert verdict("order-s", off_at_one, assume=sp.Ne(n.M, 1)) == "proved"
    assert verdict("order-s", n.s_order(n.x), assume=True) == "proved"


@pytest.mark.parametrize("seed", range(6))
def test_a_wrong_formula_passes_in_no_random_range(seed):
    assert wrong_formulas.run(seed).verdict in ("refuted", "incomplete")


def test_any_record():
    assert verdict("fill-rate", FORMULAS["fill-rate"].expression) == "proved"
    assert verdict("fill-rate", 1 - n.backorders(n.i) / n.rate(n.i)) == "refuted"
    assert verdict("cost-left", 0) == "refuted"


def test_a_counterexample_shows_the_difference():
    found = moqref.audit_formula("eq-4", FORMULAS["eq-4"].printed * (1 + sp.Rational(1, 10**22))).to_dict()
    assert found["counterexample"]["printed"]["value"] != found["counterexample"]["true"]["value"]


def test_the_range_is_what_ran():
    found = moqref.audit_formula("reset", "reset() + floor(1/(h_0^2 + 2))", assume="M <= 2 and N >= 1")
    assert found.verdict == "verified"
    assert "1 ≤ M ≤ 2," in found.range
    assert "0 ≤ λ_i" in found.range


def test_a_users_own_formula():
    p, t, lam, k = sp.symbols("p0 t0 lam k")

    def before(periods):
        return sp.Sum(sp.exp(-lam * periods) * (lam * periods) ** k / sp.factorial(k), (k, 0, p - 1))

    assert moqref.audit_formula("eq-4", before(t) - before(t + 1)).verdict == "proved"
    wrong = moqref.audit_formula("eq-4", before(t + 1) - before(t + 2))
    assert (wrong.verdict, wrong.counterexample.arguments) == ("refuted", {"p_0": 1, "t_0": 0})
    assert wrong.to_dict()["counterexample"]["true"]["value"] == "0.632120558829"  # 1 - 1/e
    assert moqref.audit_formula("eq-9", FORMULAS["eq-9"].printed).verdict == "proved"
    assert moqref.audit_formula("eq-4", sp.Sum(n.demand(0, 1, k + k * t), (k, 0, 2))).verdict == "refuted"
    assert moqref.audit_formula("eq-4", 1 / t).counterexample.printed is None
    assert moqref.audit_formula("eq-14", n.Rest(2)).verdict == "incomplete"


@pytest.mark.parametrize(
    ("expression", "cause"),
    [
        ([1], "SymPy expression"),
        (sp.Float(0.5), "float"),
        (sp.Symbol("z"), "not an argument"),
        (sp.sin(n.t_0), "not supported"),
        (sp.Sum(sp.exp(n.M), (n.M, 0, 1)), "cannot be an index"),
        (sp.Sum(n.t_0, (n.t_0, 0, n.t_0)), "their own sum"),
        (n.demand(0, n.t_0), r"demand\(i, t, k\) takes 3 arguments"),
        (sp.Sum(1 / n.k, (n.k, 1, sp.oo)), "no known bound"),
    ],
)
def test_expressions_that_cannot_be_judged(expression, cause):
    with pytest.raises(moqref.InputError, match=cause):
        moqref.audit_formula("eq-4", expression)
