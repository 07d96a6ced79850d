"""The value of a formula at an instance."""

import mpmath
import pytest

import moqref
from moqref._input.shorthand import example, single, system
from moqref._model import limits
from moqref_derivations import FORMULAS
from support import EDGE, EXAMPLES, WIDE, WORKED, agree


def test_rows_cover_the_range_in_ascending_order(cli):
    """T_0 = t for a unit at 1 if t periods have no demand and the next has some."""
    result = cli("value", "4", EDGE, "t_0=-1..2", "--json", "--digits", "50", "p0=1,0").json()
    assert result["id"] == "eq-4"
    assert [row["arguments"] for row in result["rows"]] == [{"p_0": 1, "t_0": t} for t in range(3)]
    with mpmath.workdps(70):
        for t, row in enumerate(result["rows"]):
            assert agree(row["value"], mpmath.exp(-1.5 * t) * (1 - mpmath.exp(-1.5)), 49)
            assert row["printed"] == row["value"]


def test_the_printed_form_stands_beside_the_right_one():
    (row,) = moqref.value("position-uniform", EDGE, p_0=-3, x=-4, digits=3).to_dict()["rows"]
    assert (row["value"], row["printed"]) == ("0.250", "1.00")
    assert moqref.value("total_cost", EDGE).to_dict()["rows"] == [
        {"arguments": {}, "value": WORKED[-3], "printed": None}
    ]


def test_your_own_formula_stands_beside_both(cli):
    """At x = -9 the order is 9, and the formula has no value where it divides by zero."""
    out = cli("value", "order", EDGE, "--formula", "-x/(x + 8) + 1/2", "x=-9..-8", "--digits", "3").out
    assert out.split()[:3] + out.split()[6:11] == ["x", "value", "yours", "-9", "9", "-8.50", "-8", "8"]
    assert moqref.value("order", EDGE, x=-8, formula="1/(x + 8)").rows[0].yours is None


def test_states_and_sites_may_be_left_out():
    frame = moqref.value("transition-matrix", EDGE).to_frame()
    assert frame.groupby("a").value.sum().to_dict() == pytest.approx(dict.fromkeys(range(-3, 1), 1))


def test_a_whole_number_has_no_decimals(cli):
    assert cli("value", "order", EDGE, "x=-9").out.split()[-2:] == ["-9", "9"]


def test_a_zero_that_is_not_proven_says_so():
    (row,) = moqref.value("tail-balance", EDGE, y=1).rows
    assert row.value == 0
    assert 0 < row.within < 1e-300
    (tiny,) = moqref.value("law-bi", EDGE, i=1, k=120).rows  # past where the series is first cut
    assert tiny.within is None
    assert 0 < tiny.value < 1e-100


def test_under_a_table():
    """The law is (1/2, 1/4, 0, 1/8, 0, 1/8), whose mean is 5/4, and the cost is a known fraction."""
    table = moqref.load(EXAMPLES / "exact.toml").to_dict()
    table["warehouse"]["base_stock"] = -3

    def rows(id, **arguments):
        return [
            (row["value"], row["printed"]) for row in moqref.value(id, table, arguments, digits=3).to_dict()["rows"]
        ]

    assert rows("demand", i=0, t=1, k=[1, 2]) == [("0.250", None), ("0", None)]
    assert rows("first-period", i=0, m=1) == [("0.500", "0.713")]  # the paper's form gives 1 - exp(-5/4)
    assert moqref.value("eq-5", table, p_0=range(-20, 0)).rows[0].arguments == {"p_0": -7}
    (zero,) = moqref.value("tail-balance", table, y=1).rows
    assert (zero.value, zero.within) == (0, None)
    (total,) = moqref.value("position-total", table).to_dict()["rows"]
    assert agree(total["value"], WIDE.divide(33962721376615, 2845216071216), 29)


def test_under_the_negative_binomial():
    """With a mean of 1 and a variance of 2 the law is geometric."""
    shop = single(2, 1, 0, 1, 9, 0).to_dict() | {"demand": {"law": "negative-binomial", "variance_to_mean": 2}}
    found = moqref.value("demand-tail", shop, t=1, k=range(1, 4))
    assert [row.value for row in found.rows] == [0.5, 0.25, 0.125]
    assert found.demand["law"] == "negative-binomial"


def test_outside_the_range_there_is_no_row():
    with pytest.warns(UserWarning, match="every S_i ≥ 0"):
        assert moqref.value("position-total", system((2, 0, 1, 0), (1, 0, 1, 1, -1))).rows == []


@pytest.mark.filterwarnings("ignore:.*in its range", "error:.*left out")
def test_every_record_has_a_value():
    for id, formula in FORMULAS.items():
        kinds = zip(map(str, formula.symbols), formula.defines.arguments.values(), strict=True)
        arguments = {name: 1 if kind in ("site", "retailer") else (-4, 0, 2) for name, kind in kinds}
        rows = moqref.value(id, example(-3), arguments, digits=3).rows
        assert all((row.printed is None) == (formula.printed is None) for row in rows), id


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (("eq-4", "p_0=1"), "t_0: is missing"),
        (("eq-4", "p_0=1", "t_0=1", "k=1"), "'k': eq-4 takes p_0, t_0"),
        (("eq-4", "p_0=1", "p_0=2"), "once"),
        (("eq-4", "p_0=1.5", "t_0=1"), "NAME=3"),
        (("eq-4", "p_0=1", "t_0=0..999999999"), f"limit of {limits.LAW_LENGTH}"),
        (("eq-4", "p_0=1..1000", "t_0=0..1000"), f"limit of {limits.VALUE_ROWS}"),
        (("order", "x=1", "--formula", "belo(0, 1, x)"), "formula: at character 1: the function 'belo'"),
        (("order", "x=1", "--formula", "Sum(k, (k, 0, 10^9))"), "formula: is too large"),
        (("unit-cots",), "did you mean 'unit-cost'"),
    ],
)
def test_bad_arguments(arguments, cause, refused):
    assert cause in refused("value", arguments[0], EDGE, *arguments[1:])
