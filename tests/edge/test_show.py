import csv
import io
import json
import re

import pytest

import moqref
from moqref._input.shorthand import example, single, system
from moqref._model.measures import measures_on_request
from support import EDGE, EXAMPLES, WORKED, agree, measured_in_chromium

LARGE = system((120, 2, 1, -119), (3, 0, 2, 9, 40), (5, 1, 2, 10, 70))


def test_the_edge_has_the_values_of_a_fixture(cli):
    levels = cli("show", EDGE, "--edge", "--tables", "transition,orders,positions", "--json").json()["levels"]
    assert [(level["base_stock"], level["regime"]) for level in levels] == [
        (-5, "below-edge"), (-4, "below-edge"), (-3, "edge"), (-2, "negative"), (-1, "negative"),
    ]  # fmt: skip
    assert levels[2]["total_cost"] == WORKED[-3]
    for level in levels[1:4]:
        expected = moqref.golden(
            EDGE,
            grid={"warehouse.base_stock": [level["base_stock"]]},
            tables=["transition", "orders", "positions"],
            measures=measures_on_request(),
        )
        assert {key: level[key] for key in level.keys() - {"base_stock", "regime", "notes"}} == (
            expected.to_dict()["cases"][0]["expected"]
        )


def test_rates_have_no_costs_and_need_no_position_scheme():
    (level,) = moqref.show(example(-3, "s"), tables=["laws"]).to_dict()["levels"]
    assert level["positions"][0].keys() == {"position", "units_per_period", "probability"}
    assert "does not cover" in level["notes"][0]
    # Under the S policy the law only shifts with S_0.
    (shifted,) = moqref.show(example(2), tables=["rates"]).to_dict()["levels"]
    assert [row["probability"] for row in level["positions"]] == [row["probability"] for row in shifted["positions"]]


def test_chosen_positions(cli):
    instance = system((12, 1, 1, -11), (2, 0, 1, 9, 9), (1, 1, 2, 4, 3))
    rows = moqref.golden(instance, digits=12, tables=["laws"]).to_dict()["cases"][0]["expected"]["positions"]
    (level,) = moqref.show(instance, positions=range(-13, -10), digits=12).to_dict()["levels"]
    assert level["positions"] == [row for row in rows if -13 <= row["position"] <= -11]
    assert agree(1 - sum(float(row["probability"]) for row in level["positions"]), level["positions_rest"], 10)
    shown = cli("show", EDGE, "--positions", "-2..-1").out
    assert shown.count("P(T_0 = k)") == 2
    assert cli("show", EDGE, "--positions", "7..9").status == 0


def test_r_moves_with_the_level():
    levels = moqref.show(single(4, 2, 0, 1, 9, 1, "two-parameter", 3), lowest=-1, highest=0, tables=[]).levels
    assert [(level.base_stock, level.warehouse.order_up_to) for level in levels] == [(-1, 1), (0, 2)]


@pytest.mark.parametrize("flags", [[], ["--digits", 30], ["--tables", "all", "--positions", "-120..-119"], ["--full"]])
def test_text_fits_a_terminal(flags, cli, saved):
    shown = cli("show", saved(LARGE), *["--edge"] * ("--full" not in flags and "all" not in flags), *flags).out
    assert max(map(len, shown.splitlines())) <= 100
    assert ("…" in shown) == ("--full" not in flags)
    assert flags or len(shown.splitlines()) < 160


def test_text_is_labelled_by_state_and_position(cli):
    shown = cli("show", EDGE, "--from", -4, "--to", -3).out
    assert re.search(r"^-3 +0\.174590 +0\.211401$", shown, re.MULTILINE)
    assert re.search(r"^-2 +0\.334695 +0\.223130 +0 +0\.442175$", shown, re.MULTILINE)
    assert re.search(r"^p +below-edge +edge$", shown, re.MULTILINE)


def test_csv_and_frame_hold_every_number(cli):
    rows = list(csv.DictReader(io.StringIO(cli("show", EDGE, "--csv", "--tables", "all", "--positions", "-1..0").out)))
    result = moqref.show(EDGE, tables=["transition", "orders", "laws"], positions=(-1, 0))
    level = result.to_dict()["levels"][0]
    entry = next(row for row in rows if (row["quantity"], row["state"], row["next_state"]) == ("transition", "-2", "0"))
    assert entry["value"] == level["warehouse"]["transition_matrix"][1][3]
    numbers = re.findall(r'"(-?\d[\d.e-]*)"', json.dumps(level["positions"]))
    assert sorted(row["value"] for row in rows if row["position"]) == sorted(numbers)
    assert result.to_frame()["value"].tolist() == [float(row["value"]) for row in rows]


LAWS = {
    "Poisson": {"law": "poisson"},
    "negative binomial": {"law": "negative-binomial", "variance_to_mean": "1.5"},
    "table": {"law": "table", "probabilities": ["1/4", "1/4", "1/4", "1/4"]},
}


@pytest.mark.parametrize("policy", [("refined",), ("s",), ("two-parameter", 1)], ids=lambda policy: policy[0])
@pytest.mark.parametrize("law", LAWS)
def test_every_law_and_policy_has_the_values_of_the_records(law, policy):
    tables = system((3, 1, 1, -1, *policy), (1, 0, 2, 9, 2), ("0.5", 1, 1, 4, 2)).to_dict() | {"demand": LAWS[law]}
    names = ["transition", "orders", "positions"][: 2 if policy == ("s",) else 3]
    shown = moqref.show(tables, tables=names, digits=8)
    (level,) = shown.to_dict()["levels"]
    expected = moqref.golden(tables, tables=names, digits=8, measures=measures_on_request()).to_dict()["cases"][0][
        "expected"
    ]
    assert {key: level[key] for key in expected} == expected
    assert law in shown.to_text()
    assert ("R" in shown.to_text().splitlines()[2].split()) == (len(policy) == 2)


def test_the_picture_shows_where_states_above_zero_begin(cli, tmp_path):
    assert re.fullmatch(r"moqref: wrote .*edge\.png\n", cli("show", EDGE, "--plot", tmp_path / "edge.png").err)
    assert (tmp_path / "edge.png").read_bytes().startswith(b"\x89PNG")
    axes = moqref.show(EDGE, edge=True, digits=6).plot().axes
    assert [own.get_title().splitlines()[1] for own in axes[1:4]] == [
        "every order ends at 0", "every order ends at 0", "orders end at 0 to 1",
    ]  # fmt: skip
    assert ["the edge" in own.get_title() for own in axes[:5]] == [True, True, True, False, False]
    assert [len({bar.get_facecolor() for bar in own.patches}) for own in axes[5:15]] == [1, 1, 1, 2, 2] * 2
    assert [own.texts[0].get_text() for own in axes[7:9]] == ["never above 0", "23.5% above 0"]


def test_the_picture_of_many_states():
    axes = moqref.show(LARGE, lowest=-119, highest=-118, digits=4).plot().axes
    assert axes[0].images[0].get_array().shape == (120, 120)
    assert [len(own.patches) for own in axes[2:6]] == [1, 2, 1, 2]


def test_the_page_gives_the_instance_and_its_law():
    tables = moqref.load(EXAMPLES / "exact.toml").to_dict()
    tables["retailers"][0]["name"] = "7 <Hills>"
    page = moqref.show(tables, tables=[]).to_html()
    rows = [re.findall(r"<t[dh][^>]*>([^<]*)", row) for row in re.findall(r"<tr>.*", page)]
    assert ["1: 7 &lt;Hills&gt;", "2/3", "1", "2", "9", "5"] in rows
    assert ["P(D = d)", "0.5", "0.25", "0", "0.125", "0", "0.125"] in rows
    assert "M = 4, under the refined policy. Demand follows a table" in page


def test_the_page(cli, tmp_path):
    page = tmp_path / "page.html"
    assert cli("show", EXAMPLES / "single.json", "--edge", "--html", page).status == 0
    html = page.read_text(encoding="utf-8")
    assert all(link.startswith(("#", "data:")) for link in re.findall(r'(?:src|href)="([^"]*)"', html))
    assert "<script" not in html
    assert html.count("<table>") == 10
    for images, drawn, overflow in measured_in_chromium(page):
        assert (images, drawn) == (1, 1)
        assert overflow <= 0


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--edge --from 1 --to 2", "either edge"),
        ("--from 1", "both ends"),
        ("--from 2 --to 1", "must ascend"),
        ("--tables matrix", "unknown"),
        ("--positions 3..1", "must ascend"),
        ("--positions 1..2..3", "one position"),
        ("--positions -9000", "limit"),
        ("--tables transition --positions 0", "none of the chosen tables"),
        ("--csv --json", "not both"),
        ("--plot x.gif", "format"),
    ],
)
def test_bad_flags(flags, cause, refused):
    assert cause in refused("show", EDGE, *flags.split())
