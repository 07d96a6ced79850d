"""The kernel says what a record means. The compiler and the corpus are held to it."""

import ast
import json
from fractions import Fraction
from itertools import product
from random import Random

import mpmath
import pytest
import sympy as sp

import moqref
from moqref._engines.compiler import compiled_model
from moqref._engines.compiler.stationary import mpmath_model
from moqref._evaluation.plain_scope import plain_work
from moqref._golden.fixtures.files import corpus_cases
from moqref._input.shorthand import single_tables, system_tables
from moqref._kernel import expressions
from moqref._kernel.expressions import Walker
from moqref._kernel.records import Kernel
from moqref._mistakes.predictor import case_instance
from moqref._model.demand import Poisson
from moqref._model.measures import MEASURES
from moqref_derivations import FORMULAS, notation
from moqref_derivations.machinery.quantity import Least
from support import EDGE, EXAMPLES, ROOT, WORKED, change

KERNEL_FILES = sorted((ROOT / "reference" / "moqref" / "_kernel").glob("*.py"))


def test_the_kernel_is_short_and_plain():
    sources = [path.read_text(encoding="utf-8") for path in KERNEL_FILES]
    assert sum(source.count("\n") for source in sources) <= 700
    names = {node.id for source in sources for node in ast.walk(ast.parse(source)) if isinstance(node, ast.Name)}
    assert "Walker" in names
    assert not names & {"exec", "eval", "compile", "float"}


# What each node means. The expected values are SymPy's own.

j, k = sp.symbols("j k", integer=True)


def walked(expression, at_k):
    mp = mpmath.MPContext()
    mp.prec = 100
    return Walker(mp, quantity=None).value(expression, {k: at_k})


@pytest.mark.parametrize(
    "expression",
    [
        sp.binomial(k - 3, 2) + sp.binomial(4, k - 2),
        sp.floor((k - 2) / 3) * sp.Max(k, 2) - sp.Min(k, 2),
        sp.KroneckerDelta(k, 2) + sp.factorial(k) / (k + 1),
        sp.Piecewise((1, sp.Eq(k, 0) | (k > 3)), (k**2, (k >= 2) & sp.Ne(k, 3)), (-k, True)),
        sp.Sum(j**k, (j, 0, 3)),
        1 / sp.factorial(k - 2),
    ],
    ids=str,
)
def test_whole_numbers_and_fractions_stay_exact(expression):
    for value in range(5):
        result = walked(expression, value)
        assert type(result) in (int, Fraction)
        assert result == expression.subs(k, value).doit()


def test_real_functions_have_the_precision_of_the_context():
    third = sp.Rational(1, 3)
    expression = sp.exp(-k / 3) + sp.lowergamma(k, third) + sp.RisingFactorial(third, k) + (k + 1) ** third
    assert abs(sp.Float(walked(expression, 4), 40) - expression.subs(k, 4).evalf(40)) < 1e-28


def test_a_sum_with_reversed_limits_is_empty():
    assert walked(sp.Sum(j, (j, 5, k)), 1) == 0
    assert walked(sp.Sum(sp.Sum(j, (j, 0, k)), (k, 1, 3)), 0) == 1 + 3 + 6


def test_least_finds_the_first_index():
    assert walked(Least(j, j**2 - k), 9) == 3
    assert walked(Least(j, j**2 - k), 10) == 4


def test_what_has_no_meaning_has_no_value():
    with pytest.raises(NotImplementedError, match="sin"):
        walked(sp.sin(k), 1)
    with pytest.raises(ArithmeticError, match="cases"):
        walked(sp.Piecewise((1, k > 3)), 1)


# The compiler, on every record

BITS = 80
RETAILERS = (("0.5", 1, 2, 9, 2), ("0.25", 0, 1, 4, 0))
NEGATIVE_BINOMIAL = {"demand": {"law": "negative-binomial", "variance_to_mean": "1.1"}}
TABLE = {"demand": {"law": "table", "probabilities": ["0.5", "0.25", "0.25"]}}
SYSTEMS = {
    "edge": system_tables((3, 1, 1, -2), *RETAILERS),
    "negative": system_tables((4, 1, "0.5", -2), *RETAILERS),
    "positive": system_tables((2, 2, 1, 2), *RETAILERS, (0, 0, 1, 3, 1)),
    "below the edge": system_tables((2, 1, 1, -3), *RETAILERS),
    "S policy": system_tables((3, 1, 1, 1, "s"), *RETAILERS),
    "two-parameter": system_tables((2, 1, 1, -1, "two-parameter", 2), *RETAILERS),
    "single": single_tables(3, "0.75", 1, 1, 9, -1),
    "table": TABLE | system_tables((3, 1, 1, -2), *RETAILERS),
    "negative binomial": NEGATIVE_BINOMIAL | system_tables((2, 1, 1, -1), *RETAILERS),
}


def arguments_to_try(formula, kernel, most):
    """Return up to `most` random tuples of arguments that lie in the formula's ranges and meet its assumptions."""
    states = kernel.warehouse.states
    retailers = range(1, len(kernel.sites))
    ranges = {
        "site": range(len(kernel.sites)),
        "retailer": retailers,
        "state": states,
        "position": [p for p in range(states[0] - 2, states[-1] + 1) if kernel.record("position-rate", p)],
        "count": range(4),
        "whole": range(-3, 5),
    }
    walker = Walker(kernel.mp, kernel.quantity)
    if not all(walker.holds(formula.each_retailer, {**kernel.parameters, notation.i: i}) for i in retailers):
        return []
    candidates = list(product(*(ranges[kind] for kind in formula.ranges.values())))
    Random(formula.id).shuffle(candidates)
    chosen = []
    for arguments in candidates:
        bindings = {**kernel.parameters, **dict(zip(formula.symbols, arguments, strict=True))}
        if len(chosen) < most and walker.holds(formula.assumptions, bindings):
            chosen.append(arguments)
    return chosen


def records_that_agree(name):
    """Compare the kernel with the compiler, and return the ids of the records that had a value other than zero."""
    instance = moqref.load(SYSTEMS[name])
    kernel = Kernel(instance, BITS)
    compiled = mpmath_model(instance, BITS + 40)
    not_zero = set()
    for id, formula in FORMULAS.items():
        for arguments in arguments_to_try(formula, kernel, most=6):
            plain = kernel.mp.convert(kernel.record(id, *arguments))
            difference = plain - kernel.mp.convert(compiled[id](*arguments))
            assert abs(difference) < 1e-17 * (1 + abs(plain)), (name, id, arguments)
            if abs(plain) > 1e-6:
                not_zero.add(id)
    return not_zero


def test_the_compiler_agrees_with_the_kernel_on_every_record(monkeypatch):
    compared = set().union(*map(records_that_agree, SYSTEMS))
    # A bound on the rest of a series is large enough to compare only if both cut the series early.
    monkeypatch.setattr(Poisson, "cut", lambda law, bits: 3)
    compared |= records_that_agree("positive")
    assert set(FORMULAS) - compared == set()


def test_a_fault_in_the_compiler_is_noticed(monkeypatch):
    true_namespace = compiled_model.namespace

    def with_wrong_binomial(arithmetic):
        names = true_namespace(arithmetic)
        return names | {"binomial": lambda n, k: abs(names["binomial"](n, k))}

    monkeypatch.setattr(compiled_model, "namespace", with_wrong_binomial)
    with pytest.raises(AssertionError, match="thinning-coefficient"):
        records_that_agree("edge")


# The corpus, on every small case

SMALL = 20_000  # terms; the kernel takes many more, but those cases would make the tests slow


VALID_CASES = [case for case in corpus_cases() if "error" not in case["expected"]]
SMALL_CASES = [case for case in VALID_CASES if plain_work(case_instance(case), case["digits"]) <= SMALL]


def require_kernels_values(case):
    """Assert that each measure and the stationary law of a case have the kernel's digits."""
    instance = case_instance(case)
    plain = moqref.evaluate(instance, method="plain", digits=case["digits"], exact=case.get("exact", False)).to_dict()
    stored = case["expected"]
    keys = [measure.name for measure in MEASURES] + ["states", "stationary"]
    parts = zip(
        [stored, stored["warehouse"], *stored["retailers"]],
        [plain, plain["warehouse"], *plain["retailers"]],
        strict=True,
    )
    for stored_part, plain_part in parts:
        shared = [key for key in keys if key in stored_part]
        assert shared
        assert [stored_part[key] for key in shared] == [plain_part[key] for key in shared]


@pytest.mark.parametrize("case", SMALL_CASES, ids=lambda case: case["id"])
def test_a_small_case_of_the_corpus_has_the_kernels_digits(case):
    require_kernels_values(case)


def test_most_of_the_corpus_is_small_and_one_wrong_digit_is_noticed():
    assert len(SMALL_CASES) > 0.9 * len(VALID_CASES)
    case = json.loads(json.dumps(next(case for case in SMALL_CASES if case["id"] == "example-s-minus3")))
    digits = case["expected"]["retailers"][1]["fill_rate"]
    case["expected"]["retailers"][1]["fill_rate"] = digits[:-1] + str((int(digits[-1]) + 1) % 10)
    with pytest.raises(AssertionError):
        require_kernels_values(case)


# evaluate --method plain


def test_the_worked_example_has_its_known_cost(cli):
    plain = cli("evaluate", EDGE, "--method", "plain", "--json")
    assert plain.json()["total_cost"] == WORKED[-3]
    assert plain.out == cli("evaluate", EDGE, "--json").out


def test_a_table_gives_fractions():
    result = moqref.evaluate(EXAMPLES / "exact.toml", method="plain", exact=True)
    assert result == moqref.evaluate(EXAMPLES / "exact.toml", exact=True)
    assert type(result.total_cost) is Fraction


def test_the_stationary_law_meets_the_records_of_equation_1():
    kernel = Kernel(moqref.load(SYSTEMS["table"]), BITS)
    assert {y: kernel.record("eq-1", y) for y in kernel.stationary_law} == kernel.stationary_law
    assert kernel.record("eq-1-mass") == 1


def test_the_callers_precision_stays():
    with mpmath.workprec(77):
        moqref.evaluate(EDGE, method="plain", digits=60)
        assert mpmath.mp.prec == 77


@pytest.mark.parametrize("file", [EDGE, EXAMPLES / "exact.toml"], ids=["mpmath", "fractions"])
def test_a_wrong_record_gives_no_number(monkeypatch, file):
    change(monkeypatch, "on-hand", corrected=FORMULAS["on-hand"].expression + sp.Rational(1, 10**35))
    with pytest.raises(moqref.DisagreementError, match=r"total_cost: .* so no number is given"):
        moqref.evaluate(file, method="plain")


def test_a_fault_in_the_kernel_gives_no_number(monkeypatch):
    monkeypatch.setitem(expressions._COMPARISONS, ">", expressions._COMPARISONS[">="])
    with pytest.raises(moqref.DisagreementError):
        moqref.evaluate(SYSTEMS["negative"], method="plain")


@pytest.mark.parametrize(
    ("tables", "digits"),
    [
        (system_tables((600, 2, 1, -599), (100, 1, 1, 9, 300)), 30),
        (system_tables((4, 1, 1, 5000), *RETAILERS), 30),
        (system_tables((100, 1, 1, -99), *RETAILERS), 1000),
        ({"demand": {"law": "negative-binomial", "variance_to_mean": 200}} | SYSTEMS["edge"], 30),
    ],
    ids=["moq", "level", "digits", "long tail"],
)
def test_a_large_instance_is_refused_before_the_kernel_starts(monkeypatch, refused, saved, tables, digits):
    monkeypatch.delattr(Kernel, "record")
    message = refused("evaluate", saved(tables), "--method", "plain", "--digits", digits)
    assert "instance.json: method: plain is for small instances" in message
