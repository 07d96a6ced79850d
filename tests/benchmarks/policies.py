"""Measure the two-parameter optimum, compare and sweep: python tests/benchmarks/policies.py [NAME ...]

The method is that of run.py. `sweep` is measured against release 20444ed, which it takes from the git history.
"""

import json
import time
from pathlib import Path

from run import HERE, MOQREF, RELEASE, against_float64, instance, main, measure, process, released, shown

ROOT = HERE.parents[1]


def two_parameter(folder, *size):
    path = Path(instance(folder, *size, 0))
    tables = json.loads(path.read_text())
    tables["warehouse"]["policy"] = "two-parameter"
    path.write_text(json.dumps(tables))
    return str(path)


def optimize(folder):
    for moq, rate, count in ((200, 20, 4), (600, 36, 6)):
        work = f"two-parameter `optimize`, M = {moq}, λ0 = {rate}, N = {count}"
        yield against_float64("optimize", two_parameter(folder, moq, rate, count), work)


def alone(folder):
    large = instance(folder, 600, 36, 6, 0)
    for work, arguments, runs in (
        ("`compare`, the worked example", ["compare", str(ROOT / "examples" / "edge.toml")], 5),
        ("`compare`, M = 600, λ0 = 36, N = 6", ["compare", large], 1),
        ("`optimize --fill-rate 0.95`, M = 600, λ0 = 36, N = 6", ["optimize", large, "--fill-rate", "0.95"], 3),
        ("`compare`, the study's 100 instances", ["compare", str(ROOT / "examples" / "study.csv")], 1),
    ):
        yield work, shown(measure([*MOQREF, *arguments], runs=runs)[0]), "", ""


def sweep(folder):
    arguments = ["sweep", instance(folder, 600, 36, 6, 0), "--json"]
    ours, theirs = process([*MOQREF, *arguments]), process([*released(folder), *arguments])
    assert ours[2] == theirs[2]
    ratio = f"{theirs[0] / ours[0]:.1f} times faster"
    yield "`sweep`, M = 600, λ0 = 36, N = 6", shown(ours), f"release {RELEASE}: {shown(theirs)}", ratio


def edge(folder):
    import moqref

    tables = moqref.load(instance(folder, 1200, 100, 10, -1199)).to_dict()
    best = moqref.sweep(tables, lowest=-1199, highest=-1199, digits=1).rows[0].retailer_base_stocks
    for name, levels in (("low", [retailer["base_stock"] for retailer in tables["retailers"]]), ("best", best)):
        for retailer, level in zip(tables["retailers"], levels, strict=True):
            retailer["base_stock"] = level
        start = time.process_time()
        for level in range(-1201, -1196):
            moqref.evaluate(tables | {"warehouse": tables["warehouse"] | {"base_stock": level}})
        work = f"`evaluate`, M = 1200, λ0 = 100, N = 10, five S0 around the edge, {name} S_i, in process"
        yield work, f"{time.process_time() - start:.2f} s", "", ""


if __name__ == "__main__":
    main(optimize, alone, sweep, edge)
