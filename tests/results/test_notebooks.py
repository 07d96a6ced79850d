"""Results in a notebook: formatted numbers, data frames and HTML."""

import json
import pickle

import mpmath
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import moqref
from moqref._results.real import Real
from support import EDGE, EXAMPLES, WORKED

SPECS = st.tuples(
    *map(
        st.sampled_from,
        [
            ["", "<", "*^", "x=", "0>"],
            ["", "+", " ", "-"],
            ["", "z"],
            ["", "#"],
            ["", "12", "025", "040"],
            ["", ",", "_"],
            [".0", ".1", ".3", ".14", ".15", ".22"],
            ["", "e", "E", "f", "F", "g", "G"],
        ],
    )
).map("".join)


@settings(max_examples=400)
@given(st.floats(allow_nan=False).filter(bool) | st.integers(-(10**7), 10**7).map(lambda k: k / 8), SPECS)
@example(0.0, ".15e")
@example(1234567.125, "_.14f")
@example(9.9999, ".2e")
@example(0.375, ".20%")
@example(100.0, ".3")
def test_a_value_is_formatted_as_a_float_is(value, spec):
    assert format(Real(value), spec) == format(value, spec)


def test_formats_keep_the_digits_that_a_float_lacks():
    value = Real.of("1234567.12345678901234567890123")
    assert f"{value:_.20f}" == "1_234_567.12345678901234567890"
    assert f"{value:.25g}|{value:.19E}" == "1234567.123456789012345679|1.2345671234567890123E+06"
    assert f"{Real.of('-2.5e-400'):.3g}" == "-2.5e-400"
    with pytest.raises(ValueError, match="format"):
        format(value, ".20d")


def test_values_can_be_formatted_and_stay_mpmath_numbers():
    cost = moqref.evaluate(EDGE).total_cost
    assert isinstance(cost, mpmath.mpf)
    assert (f"{cost:.3f}", f"{cost:9.2e}", f"{2 * cost - 3:.1f}") == ("11.565", " 1.16e+01", "20.1")
    assert f"{cost:.28f}" == WORKED[-3] == mpmath.nstr(pickle.loads(pickle.dumps(cost)), 30)
    assert f"{mpmath.sqrt(cost) * 0 + 1}" == "1.0"
    huge = moqref.evaluate(
        {"installation": {"moq": 1, "demand_rate": 1, "holding_cost": 0, "backlog_cost": "1e400", "base_stock": 0}}
    )
    assert f"{huge.total_cost:.2e}" == "1.00e+400"


def test_frames_hold_floats():
    sweep = moqref.sweep(EDGE, lowest=-8, highest=3, digits=6).to_frame()
    assert sweep["base_stock"][sweep["total_cost"].idxmin()] == 2
    frame = moqref.evaluate(EDGE).to_frame()
    assert frame["name"].tolist() == ["warehouse", "North", "South"]
    assert (frame["total_cost"][0], frame["on_hand"].dtype) == (float(WORKED[-3]), float)
    fixture = moqref.golden(EDGE, tables=[], grid={"warehouse.base_stock": [-3, 0]}).to_frame()
    assert fixture["base_stock"][fixture["total_cost"].idxmin()] == 0
    assert moqref.audit(["order-s"]).to_frame()["verdict"].tolist() == ["proved"]
    assert set(moqref.check(EXAMPLES / "results.csv", ids=["example-*"]).to_frame()["status"]) == {"passed"}


def test_results_render_as_tables():
    tables = moqref.load(EDGE).to_dict()
    tables["retailers"][0]["name"] = "<b>North</b>"
    results = [moqref.optimize(tables), moqref.simulate(tables, periods=400), moqref.sweep(tables, digits=3)]
    results += [moqref.compare(tables, digits=3), moqref.show(tables), moqref.audit(["order-s"])]
    results += [moqref.study("evaluate", tables, grid={"warehouse.moq": [1, 2]}), moqref.golden(tables, tables=[])]
    assert all("<table>" in result._repr_html_() and "<b>" not in result._repr_html_() for result in results)
    assert "&lt;b&gt;North" in results[0]._repr_html_()
    assert "base_stock=2, retailer_base_stocks=[4, 1]" in repr(results[0])


def test_the_notebooks_cells_run(capsys):
    names = {}
    for cell in json.loads((EXAMPLES / "tour.ipynb").read_text(encoding="utf-8"))["cells"]:
        if cell["cell_type"] == "code":
            exec("".join(cell["source"]), names)
    assert capsys.readouterr().out.splitlines() == ["The cost is 11.565 per period.", "refuted", "The cheapest S₀ is 2"]
