import json
import os
import signal
import subprocess
import sys
import time
import warnings
from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal
from functools import cache, partial

import jsonschema
import pytest
import sympy as sp
from hypothesis import given, settings

import moqref
import mutation
from moqref._engines.enclosures.direct_laws import DirectLaws
from moqref._golden.fixtures import batch
from moqref._golden.fixtures.plan import plan
from moqref._golden.fixtures.schema import SCHEMA, schema
from moqref._input.shorthand import example, single, system, system_tables
from moqref._model.measures import ON_REQUEST
from moqref_derivations import FORMULAS
from support import EDGE, EXAMPLES, ROOT, WIDE, WORKED, agree, change, systems

GRID = {"warehouse.base_stock": range(-4, 1), "retailers[1].demand_rate": ["0.5", 2]}


def total(values):
    result = Decimal(0)
    for value in values:
        result = WIDE.add(result, Decimal(value))
    return result


def every_law(position):
    laws = position["laws"]
    yield from (laws[name] for name in ("time_to_request", "delay", "later_demands"))
    yield from (law for own in laws["retailers"] if own for law in own.values())


def mean(law):
    return sum((law["first"] + k) * float(p) for k, p in enumerate(law["probabilities"]))


@pytest.mark.parametrize(
    "instance",
    [
        example(-6),
        example(-1),
        example(3),
        single(3, 2, 1, 1, 9, -1),
        system((3, 1, 1, -2, "two-parameter", 2), (2, 0, 1, 9, 2)),
        system((2, 0, 1, 1), (2, 0, 1, 9, 2), (0, 0, 1, 1, 1)),
    ],
)
def test_tables_are_consistent(instance):
    fixture = moqref.golden(instance).to_dict()
    jsonschema.validate(fixture, schema())
    expected = fixture["cases"][0]["expected"]
    warehouse, positions = expected["warehouse"], expected["positions"]
    assert all(agree(total(row), 1, 28) for row in warehouse["transition_matrix"])
    orders = [*(row["probability"] for row in warehouse["orders"]), warehouse["orders_rest"]]
    assert agree(total(orders), warehouse["order_probability"], 28)
    assert agree(total([*(row["probability"] for row in positions), expected["positions_rest"]]), 1, 28)
    idle = sum(r.base_stock * r.holding_cost for r in instance.retailers if not r.demand_rate)
    cost = sum(float(row["units_per_period"]) * float(row["unit_cost"]) for row in positions)
    assert agree(cost + idle, expected["total_cost"], 9)
    delay = sum(float(row["probability"]) * mean(row["laws"]["delay"]) for row in positions)
    assert agree(delay, warehouse["mean_delay"], 9)
    for law in (law for position in positions for law in every_law(position)):
        assert 0 <= Decimal(law["rest"]) < Decimal("1e-12")
        assert agree(total([*law["probabilities"], law["rest"]]), 1, 28)


@settings(max_examples=12)
@given(systems())
def test_golden_equals_evaluate(instance):
    (case,) = moqref.golden(instance, tables=[], measures=ON_REQUEST).to_dict()["cases"]
    assert case["expected"] | {"demand": {"law": "poisson"}} == moqref.evaluate(instance).to_dict()


def test_the_shipped_schema_is_that_of_the_tables():
    assert json.loads(SCHEMA.read_bytes()) == schema()


def bernoulli(level):
    tables = system_tables((3, 2, 1, -3), ("1/12", 1, 2, 9, level), ("1/6", 0, 1, 4, 0))
    return moqref.load(tables | {"demand": {"law": "table", "history": [0, 0, 0, 1]}})


@pytest.mark.parametrize(
    ("instance", "tables"),
    [
        (system((300, 0, 1, 0), (9, 0, 1, 9, 12)), "transition orders positions laws"),
        (system((301, 0, 1, 0), (9, 0, 1, 9, 12)), "orders positions laws"),
        # The size of the positions is 2 A (4 A + d), with d = 16. It passes 12,000,000 at A = 1,223.
        (system((1, 1, 1, 1222), (1, 0, 1, 9, 0)), "transition orders positions laws"),
        (system((1, 1, 1, 1223), (1, 0, 1, 9, 0)), "transition orders"),
        # A law lists about (S_i + 30) / λ_i periods, and may list 5,000.
        (system((1, 0, 1, 0), (1, 0, 1, 9, 0), ("0.01", 0, 1, 9, 20)), "transition orders positions laws"),
        (system((1, 0, 1, 0), (1, 0, 1, 9, 0), ("0.01", 0, 1, 9, 21)), "transition orders positions"),
        # Under a table the entries are fractions, which grow by a digit or so with each period.
        (bernoulli(9), "transition orders positions laws"),
        (bernoulli(90), "transition orders positions"),
    ],
)
def test_the_default_tables_follow_the_manuals_rule(instance, tables):
    assert plan(instance, None).tables == tuple(tables.split())


def test_schema_is_closed():
    fixture = moqref.golden(EDGE, tables=["positions"]).to_dict()
    case = fixture["cases"][0]
    for table in (
        fixture,
        case,
        case["instance"]["warehouse"],
        case["expected"],
        case["expected"]["positions"][0],
    ):
        table["extra"] = 1
        with pytest.raises(jsonschema.ValidationError):
            jsonschema.validate(fixture, schema())
        del table["extra"]


@pytest.mark.parametrize(
    "id",
    ["demand", "transition", "eq-1", "eq-2", "eq-3", "eq-4", "eq-8", "eq-9", "eq-13", "eq-14", "eq-15", "eq-17",
     "starts-with-delay", "periods-held-kth-demand", "waiting", "overshoot", "law-b0", "single-cost", "lead-time-cost"],
)  # fmt: skip
def test_a_changed_formula_blocks_the_case(id, monkeypatch):
    change(monkeypatch, id, computed=FORMULAS[id].expression * (1 + sp.Rational(1, 10**25)))
    with pytest.raises(moqref.DisagreementError):
        moqref.golden(
            single(4, 1, 2, 1, 9, -1) if id == "eq-4" else system((4, 1, 1, -2), (1, 1, 2, 9, 1), (2, 0, 1, 4, 3)),
            tables=[],
        )


@pytest.mark.parametrize(
    "id", ["eq-5", "eq-6", "eq-7", "law-r0", "eq-12", "law-x", "delay-2", "law-delay", "law-ti", "law-ri", "waiting-at"]
)
def test_a_changed_table_blocks_the_case(id, monkeypatch):
    change(monkeypatch, id, computed=FORMULAS[id].expression * (1 - sp.Rational(1, 10**20)))
    with pytest.raises(moqref.DisagreementError):
        moqref.golden(system((3, 0, 1, -1), (2, 0, 1, 9, 1)))


@pytest.mark.parametrize(("id", "kind"), [("law-delay", "argument"), ("law-ti", "swap"), ("order-refined", "factor")])
def test_mutants_are_stopped(id, kind):
    assert mutation.judge(id, mutation.altered(FORMULAS[id])[kind][0]) == ("stopped", "")


@pytest.mark.parametrize("id", ["position-fill-rate", "position-on-hand", "position-backorders", "arrives-in-time"])
def test_every_measure_is_held_to_the_fast_path(id, monkeypatch):
    change(monkeypatch, id, computed=FORMULAS[id].expression * (1 + sp.Rational(1, 10**25)))
    for run in (partial(moqref.golden, tables=[]), partial(moqref.evaluate, method="positions")):
        with pytest.raises(moqref.DisagreementError):
            run(example(-1))


@pytest.mark.parametrize(
    ("id", "what"),
    [
        ("transition-matrix", "transitions from"),
        ("law-y-q", "the orders"),
        ("eq-3", "holding cost"),
        ("eq-8", "cost of retailers"),
        ("unit-cost-any", "total cost"),
        ("law-delay", "delay at position"),
        ("law-ti", "mean of retailers.0..time_to_demand"),
        ("law-t0", "mean of time_to_request"),
    ],
)
def test_the_balances_catch_a_wrong_fast_path(id, what, monkeypatch):
    right = DirectLaws.__getitem__

    def wrong(tables, asked):
        function = right(tables, asked)
        if asked == id and what.startswith("mean"):  # two entries swapped, which keeps the mass
            return lambda *at: function(*at[:-1], {0: 1, 1: 0}.get(at[-1], at[-1]))
        return (lambda *at: function(*at) * 0.999) if asked == id else function

    monkeypatch.setattr(DirectLaws, "__getitem__", wrong)
    with pytest.raises(moqref.DisagreementError, match=what):
        moqref.golden(example(3), digits=5)


@pytest.mark.parametrize("name", ["all-tables", "positions-left-out", "positions-m100"])
def test_fixtures_of_the_first_release_verify(name):
    path = ROOT / "tests" / "data" / "released" / f"{name}.json"
    assert ("the position scheme is slow" in path.read_text()) == (name == "positions-left-out")
    assert moqref.verify(path).passed


def test_compact_has_the_same_content(cli, tmp_path):
    plain, compact = (cli("golden", EXAMPLES / "single.json", "--digits", 6, *flag).out for flag in ([], ["--compact"]))
    assert json.loads(plain) == json.loads(compact)
    assert compact.count("\n") < plain.count("\n") / 5
    assert sum(line.count('"position"') == 1 and '"quantity"' in line for line in compact.splitlines()) > 10


def test_equal_jobs_get_their_own_ids(tmp_path):
    class Sharing(ThreadPoolExecutor):
        """As Dask does, it gives equal jobs one result."""

        @cache  # noqa: B019
        def submit(self, work, job):
            return super().submit(work, job)

    with Sharing() as executor:
        fixture = moqref.golden(
            EDGE, tables=(), grid={"warehouse.moq": [4, 4, 2]}, executor=executor, output=tmp_path / "f.json"
        )
    assert len({case.id for case in fixture.cases}) == 3
    assert moqref.verify(tmp_path / "f.json").passed


def test_long_work_is_announced():
    jobs = [batch.Job(system((1200, 2, 1, -1199), (100, 1, 2, 9, 900)), 1000, ["positions"], "evaluate")]
    with pytest.warns(UserWarning, match=r"long work, roughly \d+ (minute|hour)"):
        batch._announce(jobs)
    with warnings.catch_warnings(action="error"):
        batch._announce([batch.Job(example(-3), 30, None, "evaluate")])


def test_a_blocked_case_leaves_the_old_file(cli, monkeypatch, saved):
    output = saved("old", "out.json")
    change(monkeypatch, "transition", corrected=None)
    result = cli("golden", EDGE, "--tables", "transition", "-o", output)
    assert (result.status, output.read_text(), os.listdir(output.parent)) == (1, "old", ["out.json"])


def test_a_failed_write_leaves_the_old_file(refused, monkeypatch, saved):
    def full(_):
        raise OSError(28, "No space left on device")

    output = saved("old", "out.json")
    monkeypatch.setattr(os, "fsync", full)
    assert "No space" in refused("golden", EDGE, "--tables", "none", "-o", output)
    assert (output.read_text(), os.listdir(output.parent)) == ("old", ["out.json"])


@pytest.mark.parametrize("instance", [example(-2, "s"), system((2, 0, 1, 1), (1, 0, 1, 9, -1))])
def test_a_case_says_what_was_compared(instance):
    (case,) = moqref.golden(instance).cases
    assert (case.compared, case.expected.positions) == (["lead-time/mpmath", "lead-time/arb"], None)
    assert "does not cover" in case.notes[0]


def test_command_line_and_verify(cli, tmp_path):
    output = tmp_path / "out.json"
    assert cli("golden", EDGE, EXAMPLES / "single.json", "--tables", "transition", "-o", output).out == ""
    assert json.loads(output.read_text())["cases"][0]["expected"]["total_cost"] == WORKED[-3]
    assert cli("verify", output).status == 0
    output.write_text(output.read_text().replace(WORKED[-3], WORKED[-3][:-1] + "3"))
    result = cli("verify", output)
    assert result.status == 1
    assert "total_cost" in result.out


def test_one_bad_instance_does_not_lose_the_others(cli, tmp_path):
    output = tmp_path / "out.json"
    result = cli(
        "golden",
        EDGE,
        tmp_path / "absent.toml",
        "--tables",
        "none",
        "--grid",
        "warehouse.moq=4,0,2",
        "-o",
        output,
    )
    fixture = json.loads(output.read_text())
    jsonschema.validate(fixture, schema())
    assert [case["instance"]["warehouse"]["moq"] for case in fixture["cases"]] == [4, 2]
    assert (result.status, len(fixture["failures"])) == (2, 2)
    assert "absent.toml" in result.err


def test_equal_instances_get_distinct_ids():
    assert len({case.id for case in moqref.golden([EDGE] * 3, tables=[]).cases}) == 3


def test_every_executor_gives_the_same_bytes(cli):
    from distributed import Client, LocalCluster

    serial = moqref.golden(EDGE, tables=[], grid=GRID).to_json()
    assert len(json.loads(serial)["cases"]) == 10
    with ThreadPoolExecutor(3) as threads:
        assert moqref.golden(EDGE, tables=[], grid=GRID, executor=threads).to_json() == serial
    local = {"host": "127.0.0.1", "dashboard_address": None, "n_workers": 2, "threads_per_worker": 2}
    with LocalCluster(**local) as cluster, Client(cluster) as client:
        assert moqref.golden(EDGE, tables=[], grid=GRID, executor=client.get_executor()).to_json() == serial
    flags = ["--grid", "warehouse.base_stock=-4..0", "--grid", "retailers[1].demand_rate=0.5,2"]
    assert cli("golden", EDGE, "--tables", "none", "--jobs", 2, *flags).out == serial


def test_an_interrupted_run_resumes(monkeypatch, tmp_path):
    output, real, calls = tmp_path / "out.json", batch.golden_case, []

    def counted(*arguments):
        calls.append(arguments)
        if len(calls) == 4:
            raise KeyboardInterrupt
        return real(*arguments)

    monkeypatch.setattr(batch, "golden_case", counted)
    with pytest.raises(KeyboardInterrupt):
        moqref.golden(EDGE, tables=[], grid=GRID, output=output)
    assert not output.exists()
    moqref.golden(EDGE, tables=[], grid=GRID, output=output)
    assert (len(calls), os.listdir(tmp_path)) == (11, ["out.json"])
    assert output.read_text() == moqref.golden(EDGE, tables=[], grid=GRID).to_json()


@pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
@pytest.mark.parametrize("jobs", ["1", "2"])
def test_progress_on_a_terminal_and_ctrl_c(jobs, tmp_path):
    import pty
    import termios

    ours, theirs = pty.openpty()
    termios.tcsetwinsize(theirs, (24, 80))
    command = [
        sys.executable,
        "-m",
        "moqref",
        "golden",
        EDGE,
        "--grid",
        "warehouse.moq=1..200",
        "--jobs",
        jobs,
    ]
    child = subprocess.Popen(
        [*command, "-o", tmp_path / "out.json"],
        stderr=theirs,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    )
    os.close(theirs)
    seen = b""
    while b"/200" not in seen:
        seen += os.read(ours, 1000)
    time.sleep(0.2)
    os.killpg(child.pid, signal.SIGINT)
    assert child.wait(60) == 130
    seen += os.read(ours, 100_000)
    os.close(ours)
    assert b"interrupted" in seen
    assert b"Traceback" not in seen
    assert os.listdir(tmp_path) == ["out.json.partial"]
