"""Each limit refuses in one line, in a process that has little memory and little processor time."""

import json
import os
import subprocess
import sys

import pytest

import moqref
from moqref._input.shorthand import system_tables
from moqref._model import limits
from support import EDGE, ROOT

RETAILER = (1, 1, 2, 9, 5)


def tables(warehouse=(4, 1, 1, -3), retailer=RETAILER, count=1):
    return json.dumps(system_tables(warehouse, *[retailer] * count))


def named(name):
    return EDGE.read_text().replace("North", name)


def under(law, *warehouse):
    shop = dict(zip(("moq", "lead_time", "base_stock"), warehouse or (4, 0, 0), strict=True))
    rate = {"demand_rate": 1} if "variance_to_mean" in law else {}
    demand = {"law": "negative-binomial" if rate else "table"} | law
    return json.dumps({"demand": demand, "installation": shop | rate | {"holding_cost": 1, "backlog_cost": 9}})


PAST = {
    "MOQ": (tables((10**9, 1, 1, 0)), "evaluate"),
    "RETAILERS": (tables(count=limits.RETAILERS + 1), "evaluate"),
    "LEAD_TIME": (tables((4, 10**9, 1, 0)), "simulate"),
    "LEAD_TIME_DEMAND": (tables(retailer=(10**4 + 1, 1, 2, 9, 5)), "optimize"),
    "TABLE_LENGTH": (under({"probabilities": [0] * limits.TABLE_LENGTH + [1]}), "evaluate"),
    "TABLE_REACH": (under({"history": [0] * 99 + [1999]}, 4, 20, 0), "evaluate"),
    "HISTORY": (under({"history": [1] * (limits.HISTORY + 1)}), "evaluate"),
    "VARIANCE_TO_MEAN": (under({"variance_to_mean": 201}), "evaluate"),
    "EXACT_STATES": (under({"history": [0, 1]}, 201, 0, 0), "evaluate --exact"),
    "EXACT_DIGITS": (under({"probabilities": ["1e-90", "0." + "9" * 90]}, 100, 0, 0), "golden --exact"),
    "LEVEL": (tables((4, 1, 1, -(10**12))), "golden"),
    "LEVEL of a flag": (tables(), "optimize --from -999999999"),
    "CHAIN": (tables((20000, 0, 1, 0), (20000, 0, 1, 9, 0)), "evaluate"),
    "DIGITS": (tables(), "evaluate --digits 1001"),
    "NUMBER_LENGTH": (tables((4, 1, "0." + "1" * 5000, 0)), "evaluate"),
    "NUMBER_LENGTH of an integer": (tables().replace('"moq": 4', '"moq": ' + "9" * 500_000), "evaluate"),
    "EXPONENT": (tables().replace('"moq": 4', '"moq": 1e999999999'), "evaluate"),
    "EXPONENT in TOML": (EDGE.read_text().replace("0.5", "1e-999999999"), "evaluate"),
    "NAME_LENGTH": (named("x" * 201), "evaluate"),
    "INSTANCE_BYTES": (tables() + " " * limits.INSTANCE_BYTES, "evaluate"),
    "NESTING": ('{"a": ' + "[" * 500_000, "evaluate"),
    "NESTING of keys": ("[t]\na" + ".a" * 400_000 + " = 1", "evaluate"),
    "BATCH": (tables(), "golden --grid warehouse.moq=1..999999999"),
    "GOLDEN_STATES": (tables((12000, 1, 1, 0)), "golden"),
    "GOLDEN_WORK": (tables((4, 1, 1, 0), (9, 1, 2, 9, 20000), 1000), "golden"),
    "GOLDEN_WORK by positions": (tables((20000, 1, 1, -19999)), "evaluate --method positions"),
    "PLAIN_WORK": (tables((600, 1, 1, -599)), "evaluate --method plain"),
    "SHOW_LEVELS": (tables(), "show --from -100 --to 100"),
    "SHOW_ENTRIES": (tables((12000, 1, 1, 0)), "show"),
    "LAW_LENGTH": (tables(retailer=("1e-9", 1, 2, 9, 5)), "golden --tables laws"),
    "SIMULATED_EVENTS": (tables(), "simulate --periods 1000000000"),
    "SEARCH_MOQ": (tables((2001, 1, 1, 0, "two-parameter")), "optimize"),
    "SEARCH_WORK": (tables((2000, 1, 1, 0), (1000, 1, 2, 9, 5)), "compare"),
    "SWEEP_ROWS": (tables(), "sweep --from -50000 --to 50000"),
    "DERIVE_MATRIX": (tables((600, 1, 1, 0)), "derive"),
    "DERIVE_DIGITS": (tables(retailer=("1e-900", 1, 2, 9, 5)), "derive"),
}
LAUNCH = """
import resource, sys
resource.setrlimit(resource.RLIMIT_AS, (2**30, 2**30))
resource.setrlimit(resource.RLIMIT_CPU, (30, 30))
from moqref._cli.main import main
sys.exit(main())
"""


@pytest.mark.skipif(sys.platform != "linux", reason="caps memory as Linux does")
@pytest.mark.parametrize("limit", PAST)
def test_past_a_limit(limit, saved):
    text = PAST[limit][0]
    command, *flags = PAST[limit][1].split()
    arguments = [sys.executable, "-c", LAUNCH, command, saved(text, "instance"), *flags]
    done = subprocess.run(arguments, capture_output=True, text=True, env=os.environ | {"OPENBLAS_NUM_THREADS": "1"})
    assert (done.returncode, done.stdout, done.stderr.count("\n")) == (2, "", 1), done.stderr
    assert "limit" in done.stderr.replace(str(arguments[4]), "") or limit.startswith("LEVEL")
    assert str(getattr(limits, limit.split()[0]) // (10 if limit == "GOLDEN_WORK" else 1)) in done.stderr


def test_the_largest_demand_of_a_history(refused, saved):
    assert f"past the limit of {limits.TABLE_LENGTH - 1}" in refused("evaluate", saved(under({"history": [1, 10**12]})))


def test_result_bytes(refused, tmp_path):
    with (tmp_path / "results.jsonl").open("wb") as file:
        file.truncate(limits.RESULT_BYTES + 1)
    assert "the limit" in refused("check", tmp_path / "results.jsonl")


def test_audit_digits(refused):
    assert "past the limit" in refused("audit", "--digits", limits.AUDIT_DIGITS + 1)


def test_every_limit_is_tested_and_stated():
    names = {name for name in vars(limits) if name.isupper()}
    assert names == {name.split()[0] for name in PAST} | {
        "RESULT_BYTES",
        "HISTORY_BYTES",  # test_history
        "AUDIT_DIGITS",
        *("FORMULA_LENGTH", "FORMULA_DEPTH", "FORMULA_BITS", "FORMULA_CASES"),  # test_formula_text
        "VALUE_ROWS",  # test_value
        "RULE_STATES",  # test_compare
        *("TIE_WORK", "LISTED_TIES"),  # test_near_ties
        "BITS",  # test_costs
    }
    page = (ROOT / "docs" / "limits.md").read_text(encoding="utf-8")
    assert not [name for name in names if f"{getattr(limits, name):,}" not in page]


def test_at_the_limits():
    """With M far above the demand, an order is almost surely of exactly M."""
    result = moqref.evaluate(system_tables((limits.MOQ, limits.LEAD_TIME, 1, 0), (1, 0, 1, 9, 3)), digits=12)
    assert result.warehouse.mean_order_size == limits.MOQ
    assert moqref.load(system_tables((1, 0, "1e1000", -limits.LEVEL), *[("1e-1000", 0, 1, 9)] * limits.RETAILERS))
