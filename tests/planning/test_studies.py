"""Studies over grids and files, and results as text, frames and figures."""

import csv
import io
import re
import subprocess
import sys
from decimal import Decimal

import baseline
import numpy as np
import pytest

import moqref
from moqref._input.shorthand import example, single, system
from support import EDGE, EXAMPLES, ROOT, WORKED, agree

MANY = system((6, 1, 1, 2), *[(f"{k + 5}/9", k % 2, 2, 9, 100 + k) for k in range(14)])


def sheet(result):
    return list(csv.DictReader(io.StringIO(result.out)))


def test_evaluate_over_a_grid(cli):
    rows = sheet(cli("evaluate", EDGE, "--grid", "warehouse.base_stock=-6,-3,-1,0,3", "--csv"))
    assert {int(row["warehouse.base_stock"]): row["total_cost"] for row in rows} == WORKED
    (result,) = cli("evaluate", EDGE, "--grid", "warehouse.base_stock=0", "--json").json()["results"]
    assert (result["point"], result["total_cost"]) == ({"warehouse.base_stock": 0}, WORKED[0])


def test_what_m_costs():
    grid = {"warehouse.moq": np.arange(1, 5), "warehouse.policy": ["refined", "two-parameter"]}
    study = moqref.study("optimize", system((4, 1, 1, 0, "two-parameter", 2), (1, 1, 2, 9)), grid=grid, fill_rate=0.9)
    frame = study.to_frame()
    assert (len(frame), frame["total_cost"].dtype, frame["order_up_to"].isna().sum()) == (8, float, 4)
    for result, cost in zip(study.results, frame["total_cost"], strict=True):
        expected = min(baseline.enumerate_rules(*baseline.read(result.instance), 0.9))[0]
        assert agree(result.total_cost, expected, 10) and agree(cost, expected, 10)
    lines = study.plot().axes[0].lines
    assert [line.get_label() for line in lines] == ["warehouse.policy = refined", "warehouse.policy = two-parameter"]
    assert list(lines[1].get_ydata()) == list(frame["total_cost"][1::2])


def test_jobs_change_nothing(cli):
    for command in (["compare", EDGE, "--grid", "warehouse.moq=2..4", "--csv"], ["evaluate", EXAMPLES / "testbed.csv"]):
        assert cli(*command, "--jobs", 2).out == cli(*command).out != ""


def test_a_bad_point_does_not_lose_the_others(cli, refused):
    result = cli("optimize", EDGE, "--grid", "warehouse.holding_cost=0,1,x", "--csv", "--digits", 5)
    assert (result.status, [row["total_cost"] for row in sheet(result)]) == (2, ["7.6186"])
    assert "no finite optimum" in result.err and "with warehouse.holding_cost=x" in result.err
    assert "did you mean 'warehouse.moq'" in refused("compare", EDGE, "--grid", "warehouse.mog=1")
    assert "the limit" in refused("compare", EDGE, "--grid", "warehouse.moq=1..999999999")
    assert "not both" in refused("compare", EDGE, "--csv", "--json")
    assert "give --grid" in refused("optimize", EDGE, "--plot", "a.png")
    with pytest.raises(moqref.InputError, match="did you mean 'fill_rate'"):
        moqref.study("optimize", EDGE, fillrate=0.9)


def test_an_id_stays_text(cli, saved, tmp_path):
    path = saved("instance,moq,demand_rate,holding_cost,backlog_cost\n=1+$x_$,2,1,1,9\nb,3,1,1,9\n", "a.csv")
    rows = sheet(cli("optimize", path, "--csv", "--plot", tmp_path / "a.svg"))
    assert [row["id"] for row in rows] == ["'=1+$x_$", "b"]


def test_the_studys_page():
    """The study's page quotes these instances of the test bed, as the extremes of the command's summary."""
    page = (ROOT / "docs" / "study.md").read_text(encoding="utf-8")
    bed = {instance.id: instance for instance in moqref.load_all(EXAMPLES / "study.csv")}
    quoted = re.findall(r"^(refined|S policy|two-parameter|mean-delay) .* ([0-9.]+) +(\S+-d\S+)$", page, re.MULTILINE)
    assert (len(bed), len(quoted)) == (100, 7)
    for policy, percent, id in quoted:
        rows = {row["policy"]: row for row in moqref.compare(bed[id], digits=10).to_dict()["policies"]}
        assert f"{100 * Decimal(rows[policy.replace('S policy', 's')]['excess']):.4f}" == percent


def test_the_summary_counts(cli, saved):
    """At M = 2 the optimum lies at the edge; with the cheap warehouse, above the paper's bound."""
    rows = "instance,moq,demand_rate,lead_time,holding_cost,backlog_cost\n"
    rows += "a,2,,0,99,\na,,4,0,1,9\nb,3,,2,0.001,\nb,,3,0,1,99\nc,1,,0,1,\nc,,4,0,2,9\n"
    text = " ".join(cli("compare", saved(rows, "a.csv")).out.split())
    assert "1 have S_0 < 0, and 1 of those lie at the edge -M+1. The paper's bounds hold 2 of the 3." in text


@pytest.mark.parametrize(
    "command",
    [
        "sweep --to -3",
        "optimize",
        "optimize --fill-rate 0.9",
        "evaluate",
        "compare",
        "simulate --periods 200 --laws",
        "evaluate --grid retailers[1].demand_rate=1/3,2 --grid warehouse.policy=s --grid retailers.backlog_cost=1e-9",
    ],
)
def test_text_fits_100_columns(cli, saved, command):
    tables = MANY.to_dict()
    tables["retailers"][0]["name"] = "n" * 150
    name, *flags = command.split()
    result = cli(name, saved(tables), *flags)
    assert result.status == 0
    assert max(map(len, result.out.splitlines())) <= 100


def test_the_sweeps_text_shows_only_right_digits(cli, saved):
    text = cli("sweep", EDGE, "--from", -6, "--to", 3, "--keep-levels").out
    shown = {int(line.split()[0]): line.split()[4] for line in text.splitlines()[3:13]}
    assert {level: shown[level] for level in WORKED} == {s: f"{Decimal(cost):.6g}" for s, cost in WORKED.items()}
    assert WORKED[-3] in cli("sweep", EDGE, "--from", -3, "--to", -3, "--keep-levels", "--digits", 30).out
    assert "S_i" not in cli("sweep", saved(single(3, 1, 0, 1, 9))).out


@pytest.mark.parametrize("keep", [False, True])
def test_sweep_rows_equal_evaluate(keep):
    """Across shared laws and tables, and with backorders so small that subtraction would lose them."""
    instance = system((70, 1, 1), ("0.3", 1, 2, 9, 70), (0, 0, 1, 4, 1), ("0.2", 0, 1, 0, -1))
    for row in moqref.sweep(instance, keep_levels=keep, digits=12).to_dict()["rows"][::6]:
        for policy, costs in (("refined", row), ("s", row["s_policy"])):
            tables = instance.to_dict()
            tables["warehouse"] |= {"policy": policy, "base_stock": row["base_stock"]}
            for retailer, level in zip(tables["retailers"], costs["retailer_base_stocks"], strict=True):
                retailer["base_stock"] = level
            expected = moqref.evaluate(tables, digits=20).to_dict()
            assert agree(costs["total_cost"], expected["total_cost"], 11)
            assert agree(costs["backlog_cost"], 9 * Decimal(expected["retailers"][0]["backorders"]), 11)


def test_frames():
    sweep = moqref.sweep(example(0), keep_levels=True, lowest=-3, highest=0).to_frame().set_index("base_stock")
    assert (sweep["total_cost"][-3], sweep["s_policy_total_cost"][0]) == (float(WORKED[-3]), float(WORKED[0]))
    policies = moqref.compare(EDGE).to_frame().set_index("policy")
    assert (policies["excess"]["two-parameter"], policies["order_up_to"]["two-parameter"]) == (0, 3)
    thirds = moqref.study("compare", EDGE, grid={"retailers.demand_rate": ["1/3"]}).to_frame()
    assert thirds["retailers.demand_rate"][0] == 1 / 3
    assert thirds["best_rule.lower"][0] <= thirds["refined.total_cost"][0]


def test_pandas_and_sympy_load_only_when_needed():
    code = "import moqref, sys; r = moqref.study('compare', sys.argv[1]); print({'pandas', 'sympy'} & set(sys.modules))"
    code += "; sys.modules['pandas'] = None; r.to_frame()"
    done = subprocess.run([sys.executable, "-c", code, EDGE], capture_output=True, text=True)
    assert done.stdout == "set()\n"
    assert "to_frame() needs pandas" in done.stderr


@pytest.mark.parametrize("exponent", [400, -400])
def test_plots_of_costs_outside_float64(exponent):
    """With the S_i kept the plot marks the lowest row, which float64 could not tell from the others."""
    usual, extreme = (
        moqref.sweep(single(4, 2, 0, f"1e{e}", f"9e{e}"), keep_levels=True, lowest=0).plot() for e in (0, exponent)
    )
    assert f"10^{{{exponent}}}" in extreme.axes[0].get_ylabel()
    for first, second in zip(usual.axes[0].lines, extreme.axes[0].lines, strict=True):
        assert first.get_label() == second.get_label()
        assert list(first.get_ydata()) == list(second.get_ydata())
    assert extreme._repr_png_().startswith(b"\x89PNG")


def test_the_callers_numpy_errors_are_set_aside():
    heavy = single(3, 1000, 0, 1, 9)
    light = system((9, 0, 1), ("1e-200", 0, 1, 9), (1, 0, 1, 9))
    with np.errstate(all="raise"):
        found = moqref.optimize(heavy, digits=5), moqref.compare(light, digits=5), moqref.sweep(light, digits=5)
        assert np.geterr()["under"] == "raise"
    assert found == (moqref.optimize(heavy, digits=5), moqref.compare(light, digits=5), moqref.sweep(light, digits=5))
