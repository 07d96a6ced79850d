"""Measure golden values and tables, above all at S_0 = -M+1: python tests/benchmarks/edge.py [NAME ...]

The method is that of run.py. Where the release does the same work, both must give the same cases.
"""

import json
from pathlib import Path

from run import MOQREF, beside_release, instance, main, process, released, shown


def at_the_edge(folder, moq, rate, count):
    """Save an instance with S_0 = 1 - M, and return its path."""
    return instance(folder, moq, rate, count, 1 - moq)


def both_ways(folder, work, *arguments):
    """Return the row that compares `golden` with the release's. Its case must have been computed by both methods."""
    ours = process([*MOQREF, "golden", *arguments])
    theirs = process([*released(folder), "golden", *arguments])
    assert len(json.loads(ours[2])["cases"][0]["compared"]) == 4
    return work, shown(ours), *beside_release(ours, theirs, ["cases"])


def default(folder):
    """Yield the row for `golden` with its default tables."""
    work = "`golden`, M = 600, λ0 = 36, N = 6, S0 = −50"
    yield both_ways(folder, work, instance(folder, 600, 36, 6, -50))


def positions(folder):
    """Yield the row for the table of positions at the edge."""
    work = "`golden --tables positions` at the edge, M = 1200, λ0 = 100, N = 10"
    yield both_ways(folder, work, at_the_edge(folder, 1200, 100, 10), "--tables", "positions")


def exact(folder):
    """Yield the rows for commands in exact fractions."""
    demand = {"law": "table", "probabilities": [f"{weight}/50" for weight in (3, 6, 9, 9, 7, 6, 4, 3, 2, 1)]}
    retailers = [
        {"share": share, "lead_time": k, "holding_cost": 2, "backlog_cost": 9 + k, "base_stock": 6 + 2 * k}
        for k, share in enumerate(("1/2", "1/3", "1/6"))
    ]
    path = Path(folder, "exact.json")
    for command, level in (("evaluate", -20), ("optimize", -20), ("golden", -20), ("golden", -49)):
        warehouse = {"moq": 50, "lead_time": 2, "holding_cost": 1, "base_stock": level}
        path.write_text(json.dumps({"demand": demand, "warehouse": warehouse, "retailers": retailers}))
        work = f"`{command} --exact`, M = 50, N = 3, a table of 10 entries"
        work += "" if command == "optimize" else f", S0 = −{-level}"
        yield work, shown(process([*MOQREF, command, path, "--exact", "--json"])), "", ""


def show(folder):
    """Yield the rows for `show` on large instances."""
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
    main(default, positions, exact, show)
