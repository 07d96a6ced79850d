"""Measure the two-parameter optimum, compare and sweep: python tests/benchmarks/policies.py [NAME ...]

The method is that of run.py. `sweep` is measured against the last release, which it takes from the git history.
"""

import time

from run import HERE, MOQREF, against_float64, against_release, instance, main, measure, process, shown

ROOT = HERE.parents[1]


def optimize(folder):
    """Yield the rows for the two-parameter optimum at three sizes."""
    for moq, rate, count, runs in ((200, 20, 4, 5), (600, 36, 6, 1)):
        work = f"two-parameter `optimize`, M = {moq}, λ0 = {rate}, N = {count}"
        yield against_float64("optimize", instance(folder, moq, rate, count, 0, "two-parameter"), work, runs)
    result = process([*MOQREF, "optimize", instance(folder, 1200, 100, 10, 0, "two-parameter"), "--json"])
    yield "two-parameter `optimize`, M = 1200, λ0 = 100, N = 10", shown(result), "", ""


def alone(folder):
    """Yield the rows for `compare` and for a target fill rate, which have nothing to be compared with."""
    large = instance(folder, 600, 36, 6, 0)
    for work, arguments, runs in (
        ("`compare`, the worked example", ["compare", str(ROOT / "examples" / "edge.toml")], 5),
        ("`compare`, M = 600, λ0 = 36, N = 6", ["compare", large], 1),
        ("`optimize --fill-rate 0.95`, M = 600, λ0 = 36, N = 6", ["optimize", large, "--fill-rate", "0.95"], 3),
        ("`compare`, the study's 100 instances", ["compare", str(ROOT / "examples" / "study.csv")], 1),
    ):
        yield work, shown(measure([*MOQREF, *arguments], runs=runs)[0]), "", ""


def sweep(folder):
    """Yield the row that compares `sweep` with the release's."""
    arguments = ["sweep", instance(folder, 600, 36, 6, 0)]
    yield against_release(folder, "`sweep`, M = 600, λ0 = 36, N = 6", arguments, ["rows", "optimum"], runs=1)


def edge(folder):
    """Yield the rows for `evaluate` at five levels around S_0 = 1 - M, with low S_i and with the best ones."""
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
