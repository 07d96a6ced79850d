"""The simulator knows no formula, so it tests the formulas' reading of the model."""

import pytest
from scipy import stats

import moqref
from moqref._engines.arithmetic.precision import working_precision
from moqref._engines.compiler.compiled_model import ball_model
from moqref._engines.simulator import simulation
from moqref._input.shorthand import example, single, system
from moqref._results.documents import leaves
from support import EDGE

LAWS = {"time_to_request": "law-t0", "delay": "law-delay", "later_demands": "law-r0"}
RETAILER_LAWS = {"later_demands": "law-ri", "time_to_demand": "law-ti"}


def misses(pairs):
    """How far each true value lies from the middle of its interval, in half-widths."""
    found = []
    for true, (low, high) in pairs:
        middle = (float(low) + float(high)) / 2
        half = (float(high) - float(low)) / 2
        found.append(abs(float(true) - middle) / (half + 1e-9))
    return found


@pytest.mark.parametrize(
    "instance",
    [
        *(example(level) for level in (-6, -3, -1, 0, 3)),
        example(-3, "s"),
        system((3, 0, 1, -1), (2, 2, 1, 9, -2), (0, 1, 1, 9, 2), (1, 0, 2, 4, 3)),
        single(5, 2, 2, 1, 9, -2),
        system((4, 1, 1, -1, "two-parameter", 1), (2, 1, 2, 9, 8), (1, 0, 1, 4, 3)),
        single(3, 2, 1, 1, 9, 2, "two-parameter", 8),
    ],
)
def test_costs_and_service(instance):
    exact = dict(leaves(moqref.evaluate(instance).to_dict()))
    intervals = dict(leaves(moqref.simulate(instance, periods=40_000, seed=1).intervals))
    pairs = [(v, (intervals[f"{p}[0]"], intervals[f"{p}[1]"])) for p, v in exact.items() if f"{p}[0]" in intervals]
    distances = misses(pairs)
    assert len(distances) >= 10
    assert distances[0] < 1  # the total cost
    assert max(distances) < 1.5  # among many 99% intervals, one may just miss
    assert float(pairs[0][1][1]) / float(pairs[0][1][0]) < 1.08


@pytest.mark.parametrize("level", [-6, -3, 0, 3])
def test_laws(level):
    instance = system((4, 1, 1, level), (1, 1, 2, 9, 2), ("0.5", 0, 1, 4, 1))
    rows = moqref.simulate(instance, periods=60_000, seed=2, laws=True).laws
    pairs = []
    with working_precision(100):
        model = ball_model(instance)
        for row in rows:
            if row["law"] == "position":
                true = model["position-law"](row["value"])
            elif row["installation"]:
                true = model[RETAILER_LAWS[row["law"]]](row["installation"], row["position"], row["value"])
            else:
                true = model[LAWS[row["law"]]](row["position"], row["value"])
            assert true > 0, row  # nothing is seen that the laws rule out
            if row["units"] >= 200:
                pairs.append((true, row["interval"]))
    distances = misses(pairs)
    assert {row["law"] for row in rows} == {"position", *LAWS, *RETAILER_LAWS}
    assert len(distances) > 100
    assert sum(distance > 1 for distance in distances) <= 0.04 * len(distances)
    assert max(distances) < 1.7


def test_the_seed_decides(cli):
    runs = [cli("simulate", EDGE, "--periods", 2000, "--seed", seed, "--json").json() for seed in (5, 5, 6)]
    assert runs[0] == runs[1]
    assert runs[0]["total_cost"] != runs[2]["total_cost"]
    assert runs[0]["total_cost"] in cli("simulate", EDGE, "--periods", 2000, "--seed", 5, "--laws").out


def test_intervals_are_rounded_outward():
    assert moqref.simulate(EDGE, periods=5000, digits=1).intervals["total_cost"] == ["1e1", "2e1"]


def test_a_short_run_warns(cli):
    assert "use more periods" in cli("simulate", EDGE, "--periods", 100).err


def test_student_quantile():
    level = (1 + float(simulation.CONFIDENCE)) / 2
    assert float(simulation.STUDENT_T) == pytest.approx(stats.t.ppf(level, simulation.BATCHES - 1), abs=1e-4)
