"""Files of results that ordinary tools write, moqref among them."""

import json
import unicodedata

import pandas
import pytest

import moqref
from support import EDGE, EXAMPLES

SITE = {"moq": 2, "demand_rate": 1, "holding_cost": 1, "backlog_cost": 9}


@pytest.fixture
def with_ids(saved, tmp_path):
    """A fixture of cases with these ids, and their costs."""

    def make(*ids):
        instances = [moqref.load({"id": id, "installation": SITE | {"base_stock": k}}) for k, id in enumerate(ids)]
        fixture = moqref.golden(instances, tables=[], digits=15, output=tmp_path / "own.json")
        return tmp_path / "own.json", [float(case.expected.total_cost) for case in fixture.cases]

    return make


@pytest.mark.parametrize(
    ("source", "grid"),
    [
        (EDGE, []),
        (EDGE, ["--grid", "warehouse.base_stock=-1,1", "--grid", "retailers.lead_time=0,2"]),
        (EDGE, ["--grid", "retailers.base_stock=1,2"]),
        (EXAMPLES / "single.json", ["--grid", "installation.base_stock=-1,1"]),
        (EXAMPLES / "exact.toml", []),
    ],
)
def test_our_own_csv(source, grid, cli, saved, tmp_path):
    assert cli("golden", source, *grid, "--tables", "none", "--digits", 15, "-o", tmp_path / "own.json").status == 0
    text = cli("evaluate", source, *grid, "--csv", "--digits", 12).out
    report = moqref.check(saved(text, "r.csv"), fixtures=tmp_path / "own.json", require=["on_hand", "mean_delay"])
    assert (report.passed, report.digits >= 11) == (True, True)
    own = saved(cli("evaluate", source, *grid, "--json").out, "r.json")
    assert moqref.check(own, fixtures=tmp_path / "own.json", require="stationary").passed
    frame = pandas.read_csv(tmp_path / "r.csv")
    frame["mean_delay"] += 1e-6
    assert not moqref.check(saved(frame.to_csv(), "r.csv"), fixtures=tmp_path / "own.json", diagnose=False).passed


@pytest.mark.parametrize("form", ["--csv", "--json"])
def test_our_own_optima(form, cli, saved, tmp_path):
    source = saved([{"id": id, "installation": SITE} for id in ("-1 =", "b")])
    assert cli("golden", source, "--task", "optimize", "--tables", "none", "-o", tmp_path / "own.json").status == 0
    path = saved(cli("optimize", source, form).out, "results.txt")
    assert moqref.check(path, fixtures=tmp_path / "own.json", require="base_stock").passed


@pytest.mark.parametrize("orient", ["columns", "index", "split", "table", "records", "csv"])
@pytest.mark.parametrize("labels", [[1, 7, 30], [1.0, 0.07 * 100, 30.0]])
def test_numeric_ids_as_pandas_writes_them(orient, labels, with_ids, saved):
    fixture, costs = with_ids("1", "007", "30")
    frame = pandas.DataFrame({"total_cost": costs}, index=labels)
    frame = frame.rename_axis("id").reset_index() if orient == "records" else frame
    path = saved(frame.to_csv(), "r.csv") if orient == "csv" else saved(frame.to_json(orient=orient), "r.json")
    assert moqref.check(path, fixtures=fixture).counts["passed"] == 3


@pytest.mark.parametrize(
    ("level", "passes"), [(0.1 * 3 / 0.3, True), (1 + 1e-10, False), (f"{10**14 + 1}/{10**14}", False)]
)
def test_float_noise_on_a_whole_number(level, passes, with_ids, saved):
    fixture, (_, cost) = with_ids("a", "b")
    assert level != 1
    for warehouse in ({"base_stock": level}, {"states": [2, level]}):
        path = saved({"id": "b", "total_cost": cost, "warehouse": warehouse})
        assert moqref.check(path, fixtures=fixture, ids="b", diagnose=False).passed == passes


def test_an_id_that_could_be_either_of_two_is_neither(with_ids, saved):
    fixture, costs = with_ids("1.10", "1.100")
    report = moqref.check(saved([{"id": 1.1, "total_cost": costs[0]}]), fixtures=fixture)
    assert (report.counts["passed"], "unknown id" in report.errors[0]) == (0, True)


@pytest.mark.parametrize(("ours", "theirs"), [("NFC", "NFD"), ("NFD", "NFC"), ("NFD", "NFD")])
def test_accents_in_ids(ours, theirs, with_ids, saved):
    fixture, (cost,) = with_ids(unicodedata.normalize(ours, "Café crème"))
    id = unicodedata.normalize(theirs, "Café\u00a0crème")
    for path in (saved({"id": id, "total_cost": cost}), saved(f"id,total_cost\n{id},{cost}", "r.csv")):
        assert moqref.check(path, fixtures=fixture, ids=id).passed


def test_a_fixture_with_an_empty_table_is_refused(with_ids, refused, saved):
    fixture, (cost,) = with_ids("a")
    document = json.loads(fixture.read_text())
    document["cases"][0]["expected"]["positions"] = []
    reply = saved({"id": "a", "total_cost": cost, "positions": [{"position": 0, "probability": 1}]}, "r.json")
    assert "positions: is empty" in refused("check", reply, "--fixture", saved(document))
