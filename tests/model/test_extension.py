"""A law of demand and a measure that moqref lacks are defined here, and here alone, and taken through every command.

Both are added in a process of their own, before the rest of moqref is imported. That keeps them out of all other tests.
"""

import io
import json
import math
import multiprocessing
from concurrent.futures import ProcessPoolExecutor
from contextlib import redirect_stderr, redirect_stdout
from dataclasses import dataclass, replace
from fractions import Fraction

import pytest
import sympy as sp

from moqref._model.demand import LAWS, DemandLaw, LawRecords
from moqref._model.demand.law import EXACT_NUMBER
from moqref._model.errors import InputError
from moqref._model.measures import MEASURES, Measure
from moqref._model.numbers import exact, spelling, whole

# The law


@dataclass(frozen=True)
class Binomial(DemandLaw):
    """The number of so many `trials` that succeed, each with the same `chance`."""

    name = "binomial"
    title = "binomial demand"
    family = "the binomial"
    keys = ("trials", "chance")
    sets_mean = True
    # The table's records for the tail and the shortfall hold for every finite law.
    own_records = LawRecords("binomial-demand", "table-tail", "table-shortfall")
    json_properties = {"trials": {"type": "integer"}, "chance": EXACT_NUMBER}  # noqa: RUF012

    trials: int
    chance: Fraction

    @classmethod
    def read(cls, given, field):
        chance = exact(given.get("chance"), f"{field}.chance")
        if not 0 < chance < 1:
            raise InputError(f"{field}.chance: must lie between 0 and 1")
        return cls(whole(given.get("trials"), f"{field}.trials", 1, 100), chance)

    def to_dict(self):
        return {"law": self.name, "trials": self.trials, "chance": spelling(self.chance)}

    @classmethod
    def sentence(cls, table):
        return f"Demand is binomial, with {table['trials']} trials."

    @classmethod
    def example(cls, mean, draw, with_single_units=False):
        trials = int(mean) + draw.randint(1, 3)
        return cls(trials, mean / trials)

    @property
    def mean(self):
        return self.trials * self.chance

    @property
    def variance_to_mean(self):
        return 1 - self.chance

    @property
    def most(self):
        return self.trials if self.chance else 0

    @property
    def weights(self):
        return tuple(int(self.term(k) * self.chance.denominator**self.trials) for k in range(self.trials + 1))

    def term(self, k):
        if k > self.trials:
            return Fraction(0)
        return math.comb(self.trials, k) * self.chance**k * (1 - self.chance) ** (self.trials - k)

    def terms(self, numbers, count):
        return [numbers.of(self.term(k)) for k in range(count)]

    def over(self, periods):
        return replace(self, trials=self.trials * periods)

    def thinned(self, share):
        return replace(self, chance=self.chance * share)

    def sampler(self, random):
        return lambda: random.binomial(self.trials, float(self.chance))


def add_the_law():
    from moqref_derivations import notation as n
    from moqref_derivations.machinery.quantity import quantity
    from moqref_derivations.machinery.record import cases, define

    trials = n.t * n.largest_demand()
    chance = n.rate(n.i) / n.largest_demand()
    term = sp.binomial(trials, n.k) * chance**n.k * (1 - chance) ** (trials - n.k)
    demand = quantity("binomial_demand i:site t:count k:whole", "P(D_i^t = k), if binomial.", n.demand.notation)
    define(
        "binomial-demand",
        "The law of demand under the binomial",
        demand(n.i, n.t, n.k),
        cases((term, (n.k >= 0) & (n.k <= trials)), (0, True)),
        assumptions=n.largest_demand() >= 1,
        is_definition=True,
    )
    LAWS[Binomial.name] = Binomial


# The measure


def add_the_measure():
    """Add the mean net stock: the stock on hand less the backorders."""
    from moqref_derivations import notation as n
    from moqref_derivations.machinery.quantity import quantity
    from moqref_derivations.machinery.record import define

    net_stock = quantity("net_stock i:site", "The mean net stock at the end of a period.", "E N_{#1}")
    define("net-stock", "Net stock", net_stock(n.i), n.on_hand(n.i) - n.backorders(n.i), is_definition=True)
    MEASURES.append(
        Measure(
            name="net_stock",
            of="site",
            record="net-stock",
            fast=lambda system, site: system.on_hand(site) - system.backorders(site),
            ratio=("net_stock", "periods"),
            count=lambda on_hand, backorders: on_hand - backorders,
            on_request=True,
        )
    )

    from moqref._audit.entries import formula

    formula("net-stock", lambda paths, i: paths.measure("on_hand", i) - paths.measure("backorders", i))


def add_both():
    add_the_law()
    add_the_measure()


def run_command(arguments):
    """Run the command line in this process, and return its exit status and what it printed on both streams."""
    from moqref._cli.main import main

    out = io.TextIOWrapper(io.BytesIO(), encoding="utf-8", write_through=True)
    err = io.TextIOWrapper(io.BytesIO(), encoding="utf-8", write_through=True)
    with redirect_stdout(out), redirect_stderr(err):
        status = main(arguments)
    return status, out.buffer.getvalue().decode(), err.buffer.getvalue().decode()


# The tests. The same law, written as a table for the product as it ships, gives the expected values.

SITES = {
    "warehouse": {"moq": 3, "lead_time": 1, "holding_cost": 1, "base_stock": -1},
    "retailers": [
        {"share": "2/3", "lead_time": 1, "holding_cost": 2, "backlog_cost": 9, "base_stock": 3},
        {"share": "1/3", "lead_time": 0, "holding_cost": 1, "backlog_cost": 4, "base_stock": 1},
    ],
}
BINOMIAL = {"law": "binomial", "trials": 3, "chance": "0.25"}
TABLE = {"law": "table", "probabilities": ["27/64", "27/64", "9/64", "1/64"]}


@pytest.fixture(scope="module")
def extended():
    """Give a function that runs a command of moqref with the new law and measure, and returns what it prints."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), initializer=add_both) as process:

        def run(*arguments, status=0):
            returned, out, err = process.submit(run_command, list(map(str, arguments))).result(timeout=250)
            assert returned == status, out + err
            return out + err if status else out

        yield run


@pytest.fixture
def binomial(saved):
    return saved({"id": "shops", "demand": BINOMIAL} | SITES, "binomial.json")


@pytest.fixture
def table(saved):
    return saved({"id": "shops", "demand": TABLE} | SITES, "table.json")


def without_additions(node):
    """Return a document without the law's table and the new measure."""
    if isinstance(node, dict):
        return {key: without_additions(value) for key, value in node.items() if key not in ("demand", "net_stock")}
    if isinstance(node, list):
        return [without_additions(value) for value in node]
    return node


@pytest.mark.parametrize(
    "command",
    [
        "evaluate",
        "evaluate --exact",
        "evaluate --exact --method plain",
        "evaluate --method positions",
        "optimize --exact",
        "compare",
        "sweep",
        "show --edge",
        "derive",
    ],
)
def test_a_command_gives_the_values_of_the_same_table(extended, cli, binomial, table, command):
    name, *flags = command.split()
    printed = extended(name, binomial, *flags, "--json")
    assert '"binomial"' in printed
    assert without_additions(json.loads(printed)) == without_additions(cli(name, table, *flags, "--json").json())


def test_the_new_measure_has_its_closed_form(extended, binomial):
    """The warehouse's mean net stock is its mean position less the mean demand of L_0 + 1 periods."""
    warehouse = json.loads(extended("evaluate", binomial, "--exact", "--json"))["warehouse"]
    position = sum(y * Fraction(p) for y, p in zip(warehouse["states"], warehouse["stationary"], strict=True))
    assert Fraction(warehouse["net_stock"]) == position - 2 * Fraction(3, 4)
    text = extended("evaluate", binomial)
    assert "net stock" in text
    assert "Demand is binomial, with 3 trials." in text


def test_simulate(extended, binomial):
    proven = json.loads(extended("evaluate", binomial, "--json"))
    intervals = json.loads(extended("simulate", binomial, "--periods", 20_000, "--json"))["intervals"]
    for place in (lambda result: result["total_cost"], lambda result: result["retailers"][0]["net_stock"]):
        low, high = map(float, place(intervals))
        assert low < float(place(proven)) < high < low + 0.6


def test_golden_verify_and_check(extended, cli, binomial, table, saved, tmp_path):
    fixture = tmp_path / "fixture.json"
    extended("golden", binomial, "--exact", "--measures", "net_stock", "-o", fixture)
    (case,) = json.loads(fixture.read_text())["cases"]
    (twin,) = cli("golden", table, "--exact").json()["cases"]
    assert without_additions(case["expected"]) == twin["expected"]
    assert "binomial" in case["flags"]
    extended("verify", fixture)

    right = {"id": "shops", **json.loads(extended("evaluate", binomial, "--json"))}
    extended("check", saved([right], "right.json"), "--fixture", fixture, "--require", "retailers.net_stock")
    right["retailers"][0]["net_stock"] = "1.5"
    assert "net_stock" in extended("check", saved([right], "wrong.json"), "--fixture", fixture, status=1)

    stored = case["expected"]["warehouse"]["net_stock"]
    fixture.write_text(fixture.read_text().replace(stored, "1/7"))
    assert "warehouse.net_stock" in extended("verify", fixture, status=1)


def test_audit_value_and_derive_know_the_new_records(extended, binomial):
    findings = json.loads(extended("audit", "binomial-demand", "net-stock", "transition-matrix", "--json"))["findings"]
    laws = {finding["id"]: finding["laws"] for finding in findings}
    assert laws["binomial-demand"] == ["binomial"]
    assert "binomial" in laws["net-stock"]
    assert "binomial" in laws["transition-matrix"]
    assert "binomial" in extended("audit", "net-stock")
    assert "0.421875" in extended("value", "binomial-demand", binomial, "i=0", "t=1", "k=1")
    assert "Net stock" in extended("derive", "--formula", "net-stock")


def test_files_and_grids_take_the_laws_keys(extended, binomial, saved):
    rows = saved("moq,lead_time,holding_cost,backlog_cost,base_stock,trials,chance\n3,0,1,9,1,3,0.25\n", "rows.csv")
    assert json.loads(extended("evaluate", rows, "--json"))["demand"] == BINOMIAL
    assert extended("evaluate", binomial, "--grid", "demand.trials=2,3", "--csv").count("\n") == 3
    assert "demand.chance: must lie" in extended("evaluate", binomial, "--grid", "demand.chance=2", status=2)


def test_the_corpus_and_the_examples_stay_as_they_are(extended, cli, saved, table):
    assert extended("example") == cli("example").out
    assert extended("corpus", "list") == cli("corpus", "list").out

    from moqref._golden.fixtures.files import corpus_cases

    refusals = [case for case in corpus_cases() if "error" in case["expected"]]
    assert any("choose from poisson, table, negative-binomial" in case["expected"]["error"] for case in refusals)
    fixture = cli("golden", table, "--tables", "transition").json()
    extended("verify", saved(fixture | {"cases": [*refusals, *fixture["cases"]]}, "released.json"))


def test_the_product_has_neither(refused, binomial):
    assert "unknown key 'trials'" in refused("evaluate", binomial)
    assert "net_stock" not in [measure.name for measure in MEASURES]
