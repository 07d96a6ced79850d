"""Demand by a table or a negative binomial: reading it, its costs by every way, and its chains."""

import json
import random
from collections import defaultdict
from fractions import Fraction
from math import comb

import numpy as np
import pytest
import sympy as sp
from scipy import stats
from scipy.sparse.csgraph import connected_components

import moqref
from moqref._golden.fixtures import case
from moqref._input.shorthand import system_tables
from moqref._results.documents import leaves
from moqref_derivations import FORMULAS
from support import EDGE, EXAMPLES, agree, change

EXACT = EXAMPLES / "exact.toml"
# From a separate prototype in fractions.
FIGURES = {
    -3: (["3/17", "2/17", "4/17", "8/17"], "33962721376615/2845216071216"),
    3: (["20/63", "31/126", "2/9", "3/14"], "15668849826331/1388515032576"),
}


def shop(history, moq, level, **more):
    installation = {"moq": moq, "holding_cost": 1, "backlog_cost": 4, "base_stock": level} | more
    return {"demand": {"law": "table", "history": history}, "installation": installation}


def negative_binomial(ratio, tables=None):
    return {"demand": {"law": "negative-binomial", "variance_to_mean": ratio}} | (tables or moqref.load(EDGE).to_dict())


def random_tables(seed):
    """A small instance under a table with gaps, in any regime and under any policy."""
    draw = random.Random(seed)
    history = [draw.choice([0, 0, 1, 2, 3, 4, 6]) for _ in range(draw.randint(0, 3))] + [draw.randint(1, 5)]
    moq = draw.randint(1, 6)
    policy = draw.choice(["refined", "refined", "s", "two-parameter"])
    level = draw.choice([1 - moq, -moq - 2, draw.randint(1 - moq, 0), draw.randint(0, 8)])
    own = {"policy": policy, "lead_time": draw.randint(0, 2)}
    own |= {"order_up_to": level + draw.randint(0, moq + 3)} if policy == "two-parameter" else {}
    tables = shop(history, moq, level, **own)
    if weights := draw.choice([[], [1], [1, 2], [3, 0, 1], [1, 1]]):
        del tables["installation"]["backlog_cost"]
        tables["warehouse"] = tables.pop("installation")
        tables["retailers"] = [
            {"share": Fraction(weight, sum(weights)), "lead_time": draw.randint(0, 2), "holding_cost": "1.5"}
            | {"backlog_cost": draw.randint(0, 9), "base_stock": draw.choice([-1, 0, 0, 1, 2, 3, 5, 30])}
            for weight in weights
        ]
    return tables


def chain(tables):
    """The states and the matrix, from the rule in the manual."""
    site = tables.get("warehouse") or tables["installation"]
    history = tables["demand"]["history"]
    moq = site["moq"]
    level = site["base_stock"]
    reset = {"refined": max(level, 0), "s": level}.get(site.get("policy", "refined"), site.get("order_up_to"))
    states = list(range(level, max(level + moq - 1, reset) + 1))
    matrix = sp.zeros(len(states))
    for y in states:
        for x in (y - d for d in history):
            matrix[y - level, (x if x >= level else max(x + moq, reset)) - level] += sp.Rational(1, len(history))
    return states, matrix


def closed_classes(tables):
    states, matrix = chain(tables)
    edges = np.array(matrix.tolist(), float) > 0
    count, labels = connected_components(edges, connection="strong")
    closed = (own for own in (labels == k for k in range(count)) if not edges[own][:, ~own].any())
    return sorted(np.array(states)[own].tolist() for own in closed)


def then(law, step):
    """The law that follows from a law, if each value leads to the law `step(value)`."""
    result = defaultdict(Fraction)
    for value, chance in law.items():
        for new, weight in step(value):
            result[new] += chance * weight
    return result


def by_enumeration(tables):
    """Each installation's law of net stock, unit by unit and period by period."""
    site = tables.get("warehouse") or tables["installation"]
    history = tables["demand"]["history"]
    states, matrix = chain(tables)
    (weights,) = (matrix.T - sp.eye(len(states))).nullspace()
    net = {y: Fraction(str(weight / sum(weights))) for y, weight in zip(states, weights, strict=True)}

    def split(n, share):
        return [(k, comb(n, k) * share**k * (1 - share) ** (n - k)) for k in range(n + 1)]

    def after(law, periods, share):
        for _ in range(periods):
            law = then(law, lambda x: [(x - k, p / len(history)) for d in history for k, p in split(d, share)])
        return law

    yield site, (net := after(net, site.get("lead_time", 0) + 1, Fraction(1)))
    for r in tables.get("retailers", ()):
        start = then(net, lambda x, r=r: [(r["base_stock"] - k, p) for k, p in split(max(-x, 0), r["share"])])
        yield r, after(start, r["lead_time"] + 1, r["share"])


ONE_CLASS = [seed for seed in range(36) if len(closed_classes(random_tables(seed))) == 1]


def test_golden_writes_the_known_fractions(cli, tmp_path):
    path = tmp_path / "exact.json"
    assert cli("golden", EXACT, "--exact", "--grid", "warehouse.base_stock=-3,3", "-o", path).status == 0
    fixture = json.loads(path.read_text())
    found = {own["expected"]["warehouse"]["base_stock"]: own["expected"] for own in fixture["cases"]}
    assert {s: (own["warehouse"]["stationary"], own["total_cost"]) for s, own in found.items()} == FIGURES
    assert fixture["schema_version"] == 2 and found[-3]["positions_rest"] == "0"
    assert moqref.verify(path).passed
    (best,) = moqref.golden(EXACT, exact=True, task="optimize", tables=[]).cases
    assert best.expected.total_cost == Fraction(560444375821, 55788550416)
    assert [site.base_stock for site in (best.expected.warehouse, *best.expected.retailers)] == [2, 4, 1]


@pytest.mark.parametrize("seed", ONE_CLASS)
def test_both_ways_give_the_fraction_that_enumeration_gives(seed):
    tables = random_tables(seed)
    result = moqref.evaluate(tables, exact=True)
    total = 0
    for (site, net), own in zip(by_enumeration(tables), (result.warehouse, *result.retailers), strict=True):
        on_hand, backorders = (sum(p * max(sign * x, 0) for x, p in net.items()) for sign in (1, -1))
        assert (own.on_hand, own.backorders) == (on_hand, backorders)
        assert own.cycle_service_level == sum(p for x, p in net.items() if x >= 0)
        total += Fraction(site["holding_cost"]) * on_hand + site.get("backlog_cost", 0) * backorders
    assert result.total_cost == total

    (written,) = moqref.golden(tables, exact=True, measures=["cycle_service_level"]).cases
    assert written.expected.total_cost == total
    if "positions" in written.tables:
        assert moqref.evaluate(tables, method="positions", exact=True) == result
    decimals = dict(leaves(moqref.evaluate(tables).to_dict()))
    for path, value in leaves(result.to_dict()):
        if isinstance(value, str) and value[0].isdigit() and not path.startswith("demand"):
            assert abs(Fraction(decimals[path]) - Fraction(value)) <= Fraction(value) / 10**29, path


@pytest.mark.parametrize("seed", ONE_CLASS[:8])
def test_past_the_limits_of_fractions_golden_gives_the_same_digits(seed, monkeypatch):
    arguments = random_tables(seed), 20, ["transition", "orders", "positions"], "evaluate"
    exact = case.golden_case(moqref.load(arguments[0]), *arguments[1:])
    monkeypatch.setattr("moqref._model.limits.EXACT_STATES", 0)
    rounded = case.golden_case(moqref.load(arguments[0]), *arguments[1:])
    assert "lead-time/mpmath" in rounded["compared"] and "lead-time/fractions" in exact["compared"]
    assert rounded["expected"] == exact["expected"]


def test_fractions_that_differ_at_all_are_refused(monkeypatch):
    change(monkeypatch, "eq-3", computed=FORMULAS["eq-3"].expression * (1 + sp.Rational(1, 10**200)))
    tables = moqref.load(EXACT).to_dict()
    tables["warehouse"]["base_stock"] = 3
    with pytest.raises(moqref.DisagreementError):
        moqref.evaluate(tables, method="positions", exact=True)
    with pytest.raises(moqref.DisagreementError):
        moqref.golden(tables, exact=True)


def test_closed_classes_are_those_of_the_graph():
    several = 0
    for seed in range(250):
        tables = random_tables(seed)
        found = moqref.load(tables).warehouse.closed_classes
        assert list(map(list, found)) == closed_classes(tables), seed
        several += len(found) > 1
    assert several > 10


@pytest.mark.parametrize("command", ["evaluate", "simulate", "golden", "show", "derive"])
def test_several_closed_classes_are_named(command, refused, saved):
    assert "2 closed classes, {0, 2}, {1, 3}" in refused(command, saved(shop([0, 2], 4, 0)))


def test_a_periodic_chain_with_transient_states():
    """From 0 a demand of 2 leads to -2, and the next to an order up to 0. The odd states are left for good."""
    result = moqref.evaluate(shop([2], 4, -3), exact=True)
    assert result.warehouse.stationary == [0, Fraction(1, 2), 0, Fraction(1, 2)]
    assert result.total_cost == 4 * (4 + 2) // 2
    assert moqref.evaluate(shop([2], 4, -3)).to_dict()["warehouse"]["stationary"][0] == "0"


def test_a_chain_that_is_too_nearly_reducible_for_float64():
    tiny = Fraction(1, 10**40)
    tables = shop([], 8, 0) | {
        "demand": {"law": "table", "probabilities": [Fraction(1, 2), tiny, Fraction(1, 2) - tiny]}
    }
    exact = moqref.evaluate(tables, exact=True).total_cost
    assert abs(Fraction(moqref.evaluate(tables).to_dict()["total_cost"]) - exact) < exact / 10**29


def test_the_negative_binomial_against_scipy():
    """A period's demand is in excess of Poisson's by v - 1, and a share θ of it by θ (v - 1)."""
    result = moqref.evaluate(negative_binomial("3.5"))
    k = np.arange(400)

    def law(mean, ratio):
        return stats.nbinom.pmf(k, mean / (ratio - 1), 1 / ratio)

    matrix = np.zeros((4, 4))
    for y in range(-3, 1):
        np.add.at(matrix[y + 3], np.where(y - k >= -3, y - k + 3, 3), law(1.5, 3.5))
    alpha = np.linalg.matrix_power(matrix, 500)[0]
    owed = sum(p * np.r_[np.zeros(-y), law(3, 3.5)][:400] for y, p in zip(range(-3, 1), alpha, strict=True))
    for own, (theta, periods, level) in zip(result.retailers, ((2 / 3, 2, 5), (1 / 3, 1, 2)), strict=True):
        share = owed @ stats.binom.pmf(k, k[:, None], theta)
        total = np.convolve(share, law(1.5 * theta * periods, 1 + 2.5 * theta))[:400]
        assert float(own.backorders) == pytest.approx(total @ np.maximum(k - level, 0), rel=1e-11)
        assert float(own.cycle_service_level) == pytest.approx(total[: level + 1].sum(), rel=1e-11)


@pytest.mark.parametrize(("ratio", "warehouse"), [("1.6", (3, 1, 1, -2)), ("1.25", (2, 0, 1, 2))])
def test_the_negative_binomial_by_both_ways_with_all_tables(ratio, warehouse):
    tables = negative_binomial(ratio, system_tables(warehouse, (2, 1, 2, 9, 3), (1, 0, 1, 4, 1), (0, 0, 1, 1, 1)))
    (written,) = moqref.golden(tables, digits=12).cases
    assert "laws" in written.tables and "negative-binomial" in written.flags
    assert moqref.evaluate(tables, method="positions", digits=12) == moqref.evaluate(tables, digits=12)


def test_a_ratio_of_one_is_poisson_and_one_near_it_is_near():
    poisson = moqref.evaluate(EDGE).to_dict()["total_cost"]
    assert moqref.evaluate(negative_binomial(1)).to_dict()["total_cost"] == poisson
    (near,) = moqref.golden(negative_binomial(1 + Fraction(1, 10**20)), tables=[]).to_dict()["cases"]
    assert agree(near["expected"]["total_cost"], poisson, 19) and near["expected"]["total_cost"] != poisson


@pytest.mark.parametrize("source", [EXACT, negative_binomial("3.5")], ids=["table", "negative-binomial"])
def test_the_simulator_agrees(source):
    simulated = moqref.simulate(source, periods=40_000, seed=1).to_dict()
    true = moqref.evaluate(source).to_dict()
    assert simulated["demand"] == true.pop("demand")
    intervals = dict(leaves(simulated["intervals"]))
    for path, value in leaves(true):
        if f"{path}[0]" in intervals:
            low, high = (float(intervals[f"{path}[{end}]"]) for end in (0, 1))
            assert abs(float(value) - (low + high) / 2) <= 0.75 * (high - low) < 0.15 * max(high, 1), path
    assert "retailers[1].cycle_service_level[0]" in intervals


def test_closed_forms():
    assert str(moqref.derive(EXACT).total_cost) == FIGURES[-3][1]
    tables = negative_binomial(2, system_tables((2, 0, 1, -1), (1, 0, 2, 9, 1), (1, 0, 1, 4, 1)))
    forms = moqref.derive(tables, symbolic=True)
    assert agree(forms.total_cost.xreplace(forms.values).evalf(40), moqref.evaluate(tables).to_dict()["total_cost"], 29)


def test_the_new_measure_is_written_only_on_request(cli):
    assert "cycle_service_level" not in cli("golden", EDGE, "--tables", "none").out
    fixture = cli("golden", EDGE, "--tables", "none", "--measures", "cycle_service_level").json()
    assert fixture["schema_version"] == 1
    assert fixture["cases"][0]["expected"]["retailers"] == moqref.evaluate(EDGE).to_dict()["retailers"]


def test_a_history_gives_its_frequencies_and_rates_may_stand_for_shares():
    tables = moqref.load(EXACT).to_dict() | {
        "id": "exact",
        "demand": {"law": "table", "history": [0, 1, 0, 3, 0, 1, 5, 0]},
    }
    assert moqref.load(tables) == moqref.load(EXACT)
    for retailer in tables["retailers"]:
        retailer["demand_rate"] = Fraction(retailer.pop("share")) * Fraction(5, 4)
    assert moqref.load(tables) == moqref.load(EXACT)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"1/4", 0', '"1/2", "-1/4"', "demand.probabilities[2]: must not be negative"),
        ('"1/4"', "0.249", "demand.probabilities: must add up to 1 exactly, but add up to '0.999'"),
        ('["1/2", "1/4", 0, "1/8", 0, "1/8"]', "[1, 0]", "demand.probabilities: there is no demand at all"),
        ('probabilities = ["1/2"', 'history = ["1/2"', "demand.history[0]: must be a whole number"),
        ('"table"', '"table"\nhistory = [1]', "either probabilities or a history"),
        ('"table"', '"negative-binomial"', "demand.probabilities: belongs to the law 'table'"),
        ('"table"', '"tabel"', "did you mean 'table'?"),
        ('"2/3"', '"1/3"', "retailers.share: must add up to 1"),
        ('"2/3"', '"-2/3"', "retailers[0].share: must not be negative"),
        ('share = "2/3"', "", "retailers[0].share: is missing"),
        ('share = "2/3"', "demand_rate = 1", "retailers.demand_rate: comes to '17/12' in all"),
        ('share = "2/3"', 'share = "2/3"\ndemand_rate = 1', "retailers[0].demand_rate: contradicts the share"),
        ("moq = 4", "moq = 4\ndemand_rate = 2", "warehouse.demand_rate: is '2'"),
    ],
)
def test_a_wrong_table_is_refused(old, new, message, refused, saved):
    assert message in refused("evaluate", saved(EXACT.read_text().replace(old, new), "wrong.toml"))


def test_other_refusals(refused, saved):
    assert "demand.variance_to_mean: must be at least 1" in refused("evaluate", saved(negative_binomial("0.9")))
    assert "installation.demand_rate: comes to '2'" in refused("evaluate", saved(shop([0, 1], 2, 0, demand_rate=2)))
    for command in ("evaluate", "optimize", "golden"):
        assert "exact: needs a table of demand" in refused(command, EDGE, "--exact")
