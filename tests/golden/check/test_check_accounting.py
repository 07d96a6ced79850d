"""A check passes nothing that it did not compare, without saying so."""

import copy
import io
import json
import sys
from functools import reduce
from operator import getitem
from random import Random
from xml.etree import ElementTree

import openpyxl
import pandas
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import moqref
from moqref._golden.check.compare.containers import plain
from moqref._golden.check.compare.values import Tolerance
from moqref._golden.check.compare.verdict import judge
from moqref._golden.check.report import report as reported
from moqref._golden.check.run.replies import from_file
from moqref._golden.check.selection import select
from moqref._results.documents import leaves
from support import EDGE, WORKED

ID = "example-s-minus3"
CASES = {c["id"]: c for c in select([ID, "example-s[01]", "example-s3", "trap-idle-*", "single-m4-s-minus2"]).cases}
GOOD = {"id": ID, "total_cost": WORKED[-3]}
WRONG = {"id": "example-s0", "total_cost": 99}
UNSUPPORTED = {"id": "example-s3", "unsupported": True}


def only(replies):
    return [word for reply in replies for word in ("--id", reply["id"])]


def varied(node, random):
    """With keys left out, rows shuffled, cut or added, and now and then something that does not belong."""
    if isinstance(node, dict):
        kept = {key: varied(value, random) for key, value in node.items() if random.random() < 0.85}
        extra = random.choice(["colour", "laws", "orders", "cycle_service_level", "_row", "demand"])
        return kept | ({extra: [1, 2]} if random.random() < 0.02 and extra not in kept else {})
    if not isinstance(node, list):
        return random.choice(["x", 7, [1, 2], {"a": 1}]) if random.random() < 0.002 or node is None else node
    items = [varied(item, random) for item in node]
    luck = random.random()
    if node and isinstance(node[0], dict) and "position" in node[0]:
        items = [
            row | {key: own[key] for key in ("position", "quantity") if key in own}
            for row, own in zip(items, node, strict=True)
        ]
        items += [items[0] | {"position": -99}] if luck < 0.5 else []
        random.shuffle(items)
    return items[1:] if luck > 0.97 else [*items, "0"] if luck > 0.94 else items


@settings(max_examples=40)
@given(st.sampled_from(["example-s1", "trap-idle-retailer", "single-m4-s-minus2", "example-s0"]), st.integers(0, 10**6))
def test_each_value_is_checked_or_counted(id, seed):
    reply = varied(CASES[id]["expected"], Random(seed))
    walk = judge(CASES[id], reply, Tolerance()).walk
    checked = sum(entry.listed and entry.is_checked and entry.given is not None for entry in walk.entries)
    assert checked + walk.keys + walk.passed_over.total() == sum(value is not None for _, value in leaves(reply))


@settings(max_examples=60)
@given(st.integers(0, 10**6), st.sampled_from(["12345", "-7", "NaN", "Infinity"]))
def test_spoiling_a_value_fails_unless_it_is_reported_as_not_compared(seed, spoilt):
    case = CASES["example-s1"]
    reply = copy.deepcopy(case["expected"])
    reply["positions"].append(reply["positions"][0] | {"position": -99, "probability": 0, "units_per_period": 0})
    reply["warehouse"]["cycle_service_level"] = "0.5"
    random = Random(seed)
    node = reply
    path = []
    while isinstance(node, dict | list):
        parent = node
        key = random.choice(list(node) if isinstance(node, dict) else [*range(len(node)), -1, -1])
        node = node[key]
        path = [*path, key]
    reply = json.loads(json.dumps(reply))  # so that no two rows share a list
    parent = reduce(getitem, path[:-1], reply)
    parent[key] = spoilt
    verdict = judge(case, reply, Tolerance())
    quantity = ".".join(step for step in path if isinstance(step, str))
    is_further = path[0] == "positions" and path[1] in (-1, len(reply["positions"]) - 1)
    if is_further and key == "position" and spoilt == "12345":
        return  # a row of probability zero may stand anywhere
    may_pass = key in ("name", "cycle_service_level") or (is_further and "cost" in quantity and spoilt[-1].isdigit())
    assert (verdict.status == "passed") == may_pass
    assert not may_pass or quantity in {name for name, _ in verdict.walk.passed_over}


@pytest.mark.parametrize(
    "extra",
    [
        {"unit_cost": None},
        {"warehouse_cost": "NaN"},
        {"retailer_costs": [1, "inf"]},
        {"unitcost": 1},
        {"laws": {"delay": {"rest": "NaN"}}},
    ],
)
def test_a_row_past_the_table_must_hold_numbers(extra):
    rows = CASES[ID]["expected"]["positions"]
    further = {"position": -99, "probability": 0}
    statuses = [judge(CASES[ID], {"positions": [*rows, further | more]}, Tolerance()).status for more in ({}, extra)]
    assert statuses == ["passed", "failed"]


def test_the_report_says_what_was_not_compared(cli, saved):
    replies = [{"id": "trap-idle-retailer", "positions": [{"position": 0, "unit_cost": 1}]}, GOOD]
    replies[0]["total_cost"] = CASES["trap-idle-retailer"]["expected"]["total_cost"]
    report = moqref.check(saved(replies), ids="trap-idle-retailer")
    assert (report.passed, report.cases[0].not_compared, report.other_replies) == (True, 2, 1)
    text = cli("check", saved(replies), "--id", "trap-idle-retailer").out
    assert "which is no fault: positions (2 values)" in text
    assert "not asked for: replies (1)" in text


@pytest.mark.parametrize(
    "above",
    [
        "id,total_cost\n{},99",
        "{},99",
        "{},nan",
        "99,{}",
        "id;cost\n{};99",
        ",total_cost\n{},99",
        "id total_cost\n{} 99",
        "  {}   NaN",
        '"id" "total_cost"\n"1" "{}" 99',
    ],
)
def test_rows_above_a_wider_header_are_not_dropped(above, refused, saved):
    text = f"{above.format(ID)}\nid,total_cost,warehouse.on_hand\n{ID},{WORKED[-3]},0\n"
    assert "header" in refused("check", saved(text, "r.csv"), "--id", ID)


def test_a_title_may_name_cases_and_columns(saved):
    text = f"{ID} by my program\nThe id and total_cost of each case\nMonday\nid,total_cost\n{ID},{WORKED[-3]}"
    report = moqref.check(saved(text, "r.csv"), ids=ID)
    assert (report.passed, [row.values for row in report.not_compared]) == (True, [3])


@pytest.fixture(scope="module")
def chosen():
    return select(["example-s[13]"])


def as_file(form, title, header, rows, aside):
    if form == "xlsx":
        book = openpyxl.Workbook()
        data = io.BytesIO()
        for sheet, lines in ((book.active, [*title, header, *rows]), (book.create_sheet(), aside)):
            for line in lines:
                sheet.append(line)
        book.save(data)
        return data.getvalue()
    if form == "jsonl":
        return "\n".join(json.dumps(dict(zip(header, row, strict=True))) for row in rows).encode()
    return "\n".join(map(form.join, [*title, header, *rows])).encode()


@settings(max_examples=60)
@given(st.sampled_from([",", ";", "\t", " ", "xlsx", "jsonl"]), st.integers(0, 10**6))
def test_each_cell_of_a_file_is_compared_or_counted(chosen, tmp_path_factory, form, seed):
    """Each cell but the header and the ids. One that is compared fails the check when it is spoilt."""
    random = Random(seed)
    path = tmp_path_factory.getbasetemp() / "results"
    results = {"total_cost": lambda x: x["total_cost"], "retailers[1].on_hand": lambda x: x["retailers"][1]["on_hand"]}
    others = {"notes": "fine", "warehouse.lead_time": "2", "warehouse.cycle_service_level": "0.5"}
    others |= {"warehouse.stationary[9]": "NaN"} | ({} if form == "jsonl" else {"comment": "7", "remarks": "NaN"})
    columns = ["id", *results, *random.sample(list(others), random.randint(0, len(others)))]
    random.shuffle(columns)
    header = ["_row" if form == "jsonl" else "index"] * random.randint(0, 1) + columns
    rows = [
        [
            ({"id": case["id"]} | others | {k: get(case["expected"]) for k, get in results.items()}).get(k, "a")
            for k in header
        ]
        for case in chosen.cases
    ]
    title = [["Results"], ["by", "me"]][: random.randint(0, 2) * (form != "jsonl")]
    aside = [["example-s1", "99"], ["seconds"]][: random.randint(0, 2) * (form == "xlsx")]

    def checked():
        path.write_bytes(as_file(form, title, header, rows, aside))
        return reported(chosen, from_file(path, chosen.cases, ()), Tolerance(), [], False, False)

    found = checked()
    cells = sum(map(len, [*title, *rows, *aside])) - len(rows)
    assert (found["passed"], found["compared"]) == (True, len(rows) * len(results))
    assert found["compared"] + sum(row["values"] for row in found["not_compared"]) == cells
    assert any("has no header" in warning for warning in found["warnings"]) == bool(aside)
    random.choice(rows)[header.index(random.choice(list(results)))] = random.choice(["12345", "NaN"])
    assert not checked()["passed"]


@pytest.mark.parametrize("second", [float("nan"), [float("nan")], "NaN", 99])
@pytest.mark.parametrize("key", ["warehouse.on_hand", "on_hand", "retailers[0].backorders", "total_cost.0"])
def test_a_second_value_for_a_key_is_refused(key, second, saved):
    path = saved({key: second} | GOOD | {"warehouse": {"on_hand": 0}, "retailers": [{}, {}]})
    with pytest.raises(moqref.InputError, match="conflicts with another"):
        moqref.check(path, ids=ID)


@pytest.mark.parametrize("blank", [{"warehouse": float("nan")}, {"on_hand": None}])
def test_a_blank_that_gives_way_is_counted(blank, saved):
    report = moqref.check(saved(blank | GOOD | {"warehouse.on_hand": 0}), ids=ID)
    assert (report.passed, report.compared, [row.values for row in report.not_compared]) == (True, 2, [1])


def test_what_stands_beside_unsupported_is_counted():
    reply = {"unsupported": True, "total_cost": float("nan"), "notes": "later", "warehouse": None}
    assert judge(CASES[ID], reply, Tolerance()).outcome()["not_compared"] == 2


def test_no_part_of_a_data_frame_is_lost():
    frame = pandas.DataFrame(CASES[ID]["expected"]["positions"])[["position", "probability"]]
    shifted = frame.assign(position=frame.position + 1).set_index("position")
    twice = pandas.concat([frame.assign(probability=7).probability, frame], axis=1)
    frames = frame, frame.set_index("position"), frame.set_index("position", drop=False), shifted, twice
    statuses = [judge(CASES[ID], plain({"positions": one}), Tolerance()).status for one in frames]
    assert statuses == ["passed"] * 3 + ["failed"] * 2


def test_what_the_reader_passes_over_is_in_the_report(cli, saved):
    result = cli("check", saved(f"version,3\nid,total_cost\n{ID},{WORKED[-3]}", "r.csv"), "--id", ID, "--json")
    (warning,) = result.json()["warnings"]
    assert (result.status, "line 1: stands above the header" in warning, warning in result.err) == (0, True, True)


def test_a_further_row_without_a_weight_is_counted():
    orders = [*CASES[ID]["expected"]["warehouse"]["orders"], {"position": 0, "quantity": 99}]
    assert judge(CASES[ID], {"warehouse": {"orders": orders}}, Tolerance()).outcome()["not_compared"] == 2


def test_empty_tables_in_a_row_do_not_satisfy_a_requirement():
    first, *others = CASES[ID]["expected"]["positions"]
    reply = {"positions": [first, *({"position": row["position"], "laws": {}} for row in others)]}
    assert [judge(CASES[ID], reply, Tolerance(), names).status for names in ([], [["positions"]])] == [
        "passed",
        "failed",
    ]


@pytest.mark.parametrize("with_values", [0, 1])
def test_keys_alone_do_not_satisfy_a_requirement(with_values, saved):
    rows = CASES[ID]["expected"]["warehouse"]["orders"]
    bare = [{key: row[key] for key in ("position", "quantity")} for row in rows[with_values:]]
    path = saved([GOOD | {"warehouse": {"orders": rows[:with_values] + bare}}])
    assert [moqref.check(path, ids=ID, require=names).passed for names in ((), "orders")] == [True, False]


def test_a_coarse_fixture_is_not_taken_in_silence(saved, tmp_path):
    (case,) = moqref.golden(EDGE, digits=3, tables=[], output=tmp_path / "three.json").cases
    path = saved([{"id": case.id, "total_cost": 11.65}])
    strict, loose = (moqref.check(path, fixtures=tmp_path / "three.json", rtol=rtol) for rtol in (1e-10, 0.05))
    assert (strict.passed, "rtol" in strict.warnings[0], "1e-2" in strict.warnings[0]) == (True, True, True)
    assert loose.warnings == []


@pytest.mark.parametrize(("value", "warnings"), [(-3e-14, 1), (3e-14, 0), (-0.0, 0)])
def test_negative_stock_is_pointed_out(value, warnings, saved):
    report = moqref.check(saved([GOOD | {"warehouse": {"on_hand": value, "base_stock": -3}}]), ids=ID)
    assert (report.passed, sum("on_hand is" in w and "negative" in w for w in report.warnings)) == (True, warnings)
    assert len(report.warnings) == warnings


@pytest.mark.parametrize("fault", [["absent.jsonl"], ["--run", " "], ["--run", "true", "--rtol", "x"], ["--colour"]])
def test_a_green_junit_file_does_not_outlive_a_run_that_fails_to_start(fault, cli, saved, tmp_path):
    common = "--id", ID, "--junit", tmp_path / "out.xml"
    assert cli("check", *common, saved([GOOD])).status == 0
    assert cli("check", *common, *fault).status == 2
    assert ElementTree.parse(tmp_path / "out.xml").getroot().get("errors") == "1"


def test_junit_does_not_replace_an_input(refused, saved):
    path = saved([GOOD])
    assert "another file" in refused("check", path, "--junit", path)
    assert json.loads(path.read_text()) == [GOOD]


@pytest.mark.parametrize("command", [[], "", [5], ["a\0"]])
def test_a_command_that_is_none(command):
    with pytest.raises(moqref.InputError, match="run: the command"):
        moqref.check(run=command, ids=ID)


@pytest.mark.parametrize("error", ["#REF!", "FALSE", "0"])
def test_what_gives_no_reason_is_no_refusal(error, saved):
    assert not moqref.check(saved(f"id,error\ninvalid-moq-zero,{error}", "r.csv"), ids="invalid-moq-zero").passed


def test_unsupported_cases_get_a_warning_and_fail_a_strict_check(cli, saved, tmp_path):
    arguments = "check", saved([GOOD, UNSUPPORTED]), *only([GOOD, UNSUPPORTED]), "--junit", tmp_path / "out.xml"
    result = cli(*arguments)
    assert (result.status, "WARNING 1 of 2 cases are unsupported" in result.out) == (0, True)
    result = cli(*arguments, "--strict")
    assert (result.status, "FAILED example-s3: unsupported" in result.out) == (1, True)
    assert ElementTree.parse(tmp_path / "out.xml").getroot().get("failures") == "1"


def test_known_failures(cli, saved, tmp_path):
    replies = [GOOD, WRONG, UNSUPPORTED]

    def run(text):
        known = saved(text.encode("utf-8-sig"), "known.txt")
        out = tmp_path / "out.xml"
        return cli(
            "check",
            saved(replies),
            *only(replies),
            "--strict",
            "--known-failures",
            known,
            "--junit",
            out,
            "--no-diagnosis",
        )

    result = run("# not yet\r\nexample-s[03]  # both\r\n\r\n")
    assert (result.status, "FAILED" in result.out, "WARNING" in result.out) == (0, False, False)
    suite = ElementTree.parse(tmp_path / "out.xml").getroot()[0]
    assert (suite.get("failures"), suite.get("skipped")) == ("0", "2")
    assert [run(text).status for text in ("example-s0", "example-s3", "")] == [1, 1, 1]
    result = run("example-*\nexmaple")
    assert (result.status, f"but passed: {ID}\n" in result.out, "matches 'exmaple'" in result.out) == (0, True, True)
    assert not moqref.check(saved([UNSUPPORTED]), ids="example-s3", known_failures=["*"]).passed


def test_a_known_failure_may_crash():
    code = f"import sys\nfor line in sys.stdin:\n  assert '{ID}' in line\n  print({json.dumps(GOOD)!r}, flush=True)"
    options = {"run": [sys.executable, "-S", "-c", code], "ids": [ID, "example-s0"]}
    assert [moqref.check(**options, known_failures=[id]).passed for id in ("example-s0", ID)] == [True, False]


def test_an_open_quote_swallows_no_rows(cli, refused, saved):
    text = f'id,total_cost,notes\n{ID},{WORKED[-3]},"one\n{ID},99,two'
    assert "is never closed" in refused("check", saved(text, "r.csv"), "--id", ID)
    assert cli("check", saved(text + '"\n', "r.csv"), "--id", ID).status == 0


@pytest.mark.parametrize(("again", "passes"), [(GOOD, True), (GOOD | {"total_cost": 99}, False)])
def test_a_program_that_is_started_again_may_repeat_a_reply_but_not_change_it(again, passes):
    reply = f"{json.dumps(GOOD)!r} if len(sys.stdin.readlines()) > 1 else {json.dumps(again)!r}"
    command = [sys.executable, "-S", "-c", f"import sys; print({reply}); sys.exit(1)"]
    assert moqref.check(run=command, ids=[ID, "example-s0"], known_failures=["example-s0"]).passed == passes


def test_a_program_that_is_ended_after_its_last_reply_gets_a_warning():
    code = f"import time; print({json.dumps(GOOD)!r}, flush=True); time.sleep(60)"
    report = moqref.check(run=[sys.executable, "-S", "-c", code], ids=ID)
    assert (report.passed, ["exit status" in warning for warning in report.warnings]) == (True, [True])
