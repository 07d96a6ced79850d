"""Measure the tables at S_0 = -M+1: python tests/benchmarks/edge.py [NAME ...]

The method is that of run.py. Where release 20444ed can do the same work, both must give the same values.
"""

import json
from pathlib import Path

from run import MOQREF, RELEASE, instance, main, process, released, shown


def at_the_edge(folder, moq, rate, count):
    return instance(folder, moq, rate, count, 1 - moq)


def against_release(folder, work, *arguments):
    ours, theirs = process([*MOQREF, *arguments]), process([*released(folder), *arguments])
    assert len({json.dumps(json.loads(result[2])["cases"][0]["expected"]) for result in (ours, theirs)}) == 1
    return work, shown(ours), f"release {RELEASE}: {shown(theirs)}", f"{theirs[0] / ours[0]:.1f} times faster"


def faster(folder):
    path = at_the_edge(folder, 200, 20, 3)
    yield against_release(
        folder, "`golden --tables positions`, M = 200, λ0 = 20, N = 3", "golden", path, "--tables", "positions"
    )
    path = at_the_edge(folder, 1200, 100, 10)
    yield against_release(
        folder, "`golden --tables none`, M = 1200, λ0 = 100, N = 10", "golden", path, "--tables", "none"
    )
    path = Path(folder, "single.json")
    shop = {"moq": 4, "demand_rate": 600, "holding_cost": 1, "backlog_cost": 9, "base_stock": 630}
    path.write_text(json.dumps({"installation": shop}))
    work = "`golden --tables none`, a single installation, M = 4, λ = 600, S = 630"
    yield against_release(folder, work, "golden", str(path), "--tables", "none")


def positions(folder):
    sizes = ((600, 36, 6), (600, 100, 10), (1200, 100, 10))
    results = [process([*MOQREF, "golden", at_the_edge(folder, *size), "--tables", "positions"]) for size in sizes]
    assert all(len(json.loads(result[2])["cases"][0]["compared"]) == 4 for result in results)
    yield "`golden --tables positions`, M = 600, λ0 = 36, N = 6", shown(results[0]), "", ""
    ratio = f"{results[2][0] / results[1][0]:.1f} times as long"
    yield "the same at M = 1200, λ0 = 100, N = 10", shown(results[2]), f"at M = 600: {shown(results[1])}", ratio


def show(folder):
    rates = [at_the_edge(folder, 1200, 100, 10), "--edge", "--tables", "rates"]
    yield (
        "`show --edge --tables rates`, M = 1200, λ0 = 100, N = 10",
        shown(process([*MOQREF, "show", *rates, "--json"])),
        "",
        "",
    )
    laws = [at_the_edge(folder, 600, 36, 6), "--tables", "laws", "--positions", "-600..-598"]
    yield (
        "`show`, the laws of three positions near S0, M = 600, λ0 = 36, N = 6",
        shown(process([*MOQREF, "show", *laws, "--json"])),
        "",
        "",
    )


if __name__ == "__main__":
    main(faster, positions, show)
