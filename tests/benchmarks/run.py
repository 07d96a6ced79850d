"""Measure moqref against its baselines: python tests/benchmarks/run.py [NAME ...]

Prints a Markdown table. Whole processes are timed in turns, and each time is the median of its runs. Each benchmark is
a function that is given a scratch folder, and yields rows of (work, moqref's time, what it is compared with, ratio).
"""

import json
import os
import random
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

HERE = Path(__file__).parent
RELEASE = "14d87b4"
MOQREF = [sys.executable, "-m", "moqref"]
# At these sizes BLAS threads slow the baseline down, so both sides get one.
os.environ["OPENBLAS_NUM_THREADS"] = "1"
# An installed package has its byte code, so every side may keep that, outside the repository.
CACHE = tempfile.TemporaryDirectory()
os.environ["PYTHONPYCACHEPREFIX"] = CACHE.name
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
BASELINE = [sys.executable, str(HERE / "baseline.py")]


def process(command):
    """Run a command, which must succeed, and return its seconds, its peak megabytes and its output."""
    with tempfile.TemporaryFile() as output:
        start = time.perf_counter()
        child = subprocess.Popen(command, stdout=output, stderr=subprocess.DEVNULL)
        _, status, usage = os.wait4(child.pid, 0)
        seconds = time.perf_counter() - start
        child.returncode = os.waitstatus_to_exitcode(status)
        assert child.returncode == 0, command
        output.seek(0)
        return seconds, usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3), output.read()


def released(folder):
    """Unpack the last release from the git history into the folder, and return the command that runs it."""
    archive = subprocess.run(["git", "-C", HERE.parents[1], "archive", RELEASE], capture_output=True, check=True).stdout
    subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
    process([sys.executable, "-m", "compileall", f"{folder}/reference", f"{folder}/derivations"])
    return ["env", f"PYTHONPATH={folder}/reference:{folder}/derivations", *MOQREF]


def measure(*commands, runs=5):
    """Run each command `runs` times, and return for each its median seconds, its peak megabytes and its first output.

    The order is drawn afresh in each round, since a process can profit from the memory that the last one freed.
    """
    results = [[] for _ in commands]
    draw = random.Random(0)
    for _ in range(runs):
        for place in draw.sample(range(len(commands)), len(commands)):
            results[place].append(process(commands[place]))
    summaries = []
    for rounds in results:
        seconds, megabytes, outputs = zip(*rounds, strict=True)
        summaries.append((statistics.median(seconds), max(megabytes), outputs[0]))
    return summaries


def instance(folder, moq, rate, count, level, policy="refined", demand=None):
    """Save an instance with `count` retailers, this total demand rate and S_0 = `level`, and return its path.

    The retailers are unequal, so that no two share a table. L_0 is 2, and each S_i covers its demand.
    """
    weights = [count + k for k in range(count)]
    rates = [round(rate * weight / sum(weights), 4) for weight in weights]
    rates[-1] = round(rate - sum(rates[:-1]), 4)
    retailers = [
        {"demand_rate": retailer_rate, "lead_time": k % 3, "holding_cost": 2, "backlog_cost": 9 + k % 7}
        | {"base_stock": int(retailer_rate * (k % 3 + 3)) + 2}
        for k, retailer_rate in enumerate(rates)
    ]
    warehouse = {"moq": moq, "lead_time": 2, "holding_cost": 1, "base_stock": level, "policy": policy}
    return saved(folder, {"warehouse": warehouse, "retailers": retailers} | ({"demand": demand} if demand else {}))


def saved(folder, tables):
    """Save the tables as a new JSON file in the folder, and return its path."""
    path = Path(folder, f"instance-{len(os.listdir(folder))}.json")
    path.write_text(json.dumps(tables, default=str))
    return str(path)


def shown(result):
    """Return the time and memory of a measured result as text."""
    return f"{result[0]:.2f} s, {result[1]:.0f} MB"


def beside_float64(ours, theirs):
    """Check that moqref and the float64 baseline gave the same cost, and return a row's last two cells."""
    costs = [float(json.loads(result[2])["total_cost"]) for result in (ours, theirs)]
    assert abs(costs[0] / costs[1] - 1) < 1e-9, costs
    return f"float64: {shown(theirs)}", f"{theirs[0] / ours[0]:.1f} times faster"


def beside_release(ours, theirs, same):
    """Check that this tree and the release agree on the JSON keys in `same`, and return a row's last two cells."""
    assert all(json.loads(ours[2])[key] == json.loads(theirs[2])[key] for key in same)
    return f"last release: {shown(theirs)}", f"{theirs[0] / ours[0]:.2f} times as fast"


def against_float64(task, path, work, runs=5):
    """Return the row, titled `work`, that compares moqref with the float64 baseline on this task and instance."""
    ours, theirs = measure([*MOQREF, task, path, "--json"], [*BASELINE, task, path], runs=runs)
    return work, shown(ours), *beside_float64(ours, theirs)


def against_release(folder, work, arguments, same, runs=5):
    """Return the row, titled `work`, that compares this tree with the release, which must agree on the keys `same`."""
    ours, theirs = measure(*([*command, *arguments, "--json"] for command in (MOQREF, released(folder))), runs=runs)
    return work, shown(ours), *beside_release(ours, theirs, same)


def against_both(folder, task, path, work, same, runs):
    """Yield two rows for this task and instance: one against the float64 baseline, and one against the release."""
    commands = [*([*command, task, path, "--json"] for command in (MOQREF, released(folder))), [*BASELINE, task, path]]
    ours, old, plain = measure(*commands, runs=runs)
    yield work, shown(ours), *beside_float64(ours, plain)
    yield "", "", *beside_release(ours, old, same)


def evaluate(folder):
    """Yield the rows for `evaluate` on a large instance."""
    work = "`evaluate`, M = 1200, λ0 = 100, N = 10, S0 = −100"
    path = instance(folder, 1200, 100, 10, -100)
    yield from against_both(folder, "evaluate", path, work, ["total_cost"], 9)


def optimize(folder):
    """Yield the rows for `optimize` on a large instance."""
    work = "`optimize`, M = 600, λ0 = 36, N = 6"
    path = instance(folder, 600, 36, 6, 0)
    yield from against_both(folder, "optimize", path, work, ["total_cost", "runner_up", "paper_bounds"], 5)


def laws(folder):
    """Yield the rows that compare the other laws of demand with Poisson demand."""
    history = [*range(200), *list(range(40)) * 19, *[0] * 5, 56]  # whose mean is 36
    others = {
        "a negative binomial with a ratio of 3.5": {"law": "negative-binomial", "variance_to_mean": 3.5},
        "a table of 200 entries": {"law": "table", "history": history},
    }
    paths = [instance(folder, 600, 36, 6, -50, demand=demand) for demand in (None, *others.values())]
    for task in ("evaluate", "optimize"):
        poisson, *results = measure(*([*MOQREF, task, path, "--json"] for path in paths), runs=3)
        for name, result in zip(others, results, strict=True):
            ratio = f"{result[0] / poisson[0]:.1f} times as long"
            yield f"`{task}`, M = 600, λ0 = 36, N = 6, {name}", shown(result), "Poisson demand", ratio


def audit(folder):
    """Yield the rows for the whole audit and for one finding."""
    yield against_release(folder, "`audit`", ["audit"], [], runs=1)
    yield "`audit eq-4`", shown(measure([*MOQREF, "audit", "eq-4"], runs=3)[0]), "", ""


def scaling(folder):
    """Yield the rows for `evaluate` with M, N or the demand rate ten times as large."""
    sizes = {"": (1200, 100, 10), "M = 12,000": (12000, 100, 10), "N = 100": (1200, 100, 100)}
    sizes["λ0 = 1,000"] = (1200, 1000, 10)
    base, *larger = measure(
        *([*MOQREF, "evaluate", instance(folder, *s, -100), "--json"] for s in sizes.values()), runs=3
    )
    for name, result in zip(list(sizes)[1:], larger, strict=True):
        ratio = f"{result[0] / base[0]:.1f} times as long"
        yield f"that `evaluate` with {name}", shown(result), "a tenth of that size", ratio


def law(_):
    """Yield the row that compares moqref's solver for the stationary law with `mpmath.lu_solve`."""
    import mpmath

    from moqref._engines.arithmetic.precision import settle
    from moqref._engines.arithmetic.stationary import stationary_law
    from moqref._engines.compiler.arithmetics import floats
    from moqref._engines.compiler.compiled_model import CompiledModel
    from moqref._input.shorthand import single

    times = []
    for rate in (19, 21, 20):  # another rate each time, so that nothing is cached
        system = single(200, rate, 0, 1, 9, -50)
        start = time.perf_counter()
        ours = settle(lambda system=system: list(stationary_law(system.warehouse)), 50, "law")
        times.append(time.perf_counter() - start)
    entry = CompiledModel(system, floats(200))["transition-matrix"]
    states = system.warehouse.states
    with mpmath.workdps(50):
        matrix = mpmath.matrix([[entry(a, b) - (a == b) for a in states] for b in states[:-1]] + [[1] * 200])
        start = time.perf_counter()
        theirs = mpmath.lu_solve(matrix, [0] * 199 + [1])
        seconds = time.perf_counter() - start
        assert max(abs(mpmath.mpf(a) - b) for a, b in zip(ours, theirs, strict=True)) < 1e-45
    ours_seconds = statistics.median(times)
    work = "stationary law, M = 200, λ0 = 20, S0 = −50, 50 digits, in process"
    yield (
        work,
        f"{ours_seconds:.3f} s",
        f"`mpmath.lu_solve`: {seconds:.1f} s",
        f"{seconds / ours_seconds:.0f} times faster",
    )


def alone(folder):
    """Yield the rows for commands that have nothing to be compared with."""
    edge = str(HERE.parents[1] / "examples" / "edge.toml")
    for work, arguments, runs in (
        ("`--help`", ["--help"], 5),
        ("`golden`, the worked example, all tables", ["golden", edge], 5),
        (
            "`golden`, M = 50, λ0 = 10, N = 3, S0 = −20, all tables",
            ["golden", instance(folder, 50, 10, 3, -20), "--tables", "all"],
            1,
        ),
    ):
        yield work, shown(measure([*MOQREF, *arguments], runs=runs)[0]), "", ""
    path = instance(folder, 6, 3, 2, -2)
    yield (
        "`derive --symbolic`, M = 6, N = 2, S0 = −2",
        shown(process([*MOQREF, "derive", path, "--symbolic"])),
        "",
        "",
    )


def check(folder):
    """Yield the row for what `check` adds to the time of the JavaScript example."""
    script = HERE.parents[1] / "examples" / "implementation.js"
    requests = Path(folder, "requests.jsonl")
    requests.write_bytes(process([*MOQREF, "corpus", "requests"])[2])
    with_check, example_alone = measure(
        [*MOQREF, "check", "--run", f"node '{script}'"],
        ["sh", "-c", f"node '{script}' < '{requests}'"],
        runs=3,
    )
    yield (
        "`check` of the JavaScript example",
        shown(with_check),
        f"the example alone: {example_alone[0]:.2f} s",
        f"adds {with_check[0] - example_alone[0]:.2f} s",
    )


def corpus(folder):
    """Yield the row for rebuilding the corpus."""
    yield (
        "`corpus rebuild --jobs 2`",
        shown(process([*MOQREF, "corpus", "rebuild", folder, "--jobs", "2"])),
        "",
        "",
    )


def main(*functions):
    """Run the benchmark functions that the command line names, or else all of them, and print their table."""
    benchmarks = {f.__name__: f for f in functions}
    # Otherwise the first side to run would pay for the byte code of the libraries that both use.
    process([*MOQREF, "golden", HERE.parents[1] / "examples" / "edge.toml", "--tables", "none"])
    process([sys.executable, "-m", "compileall", *(HERE.parents[1] / tree for tree in ("reference", "derivations"))])
    process([sys.executable, "-c", "import flint, scipy.stats, sympy, tabulate, moqref._cli.cost_commands"])
    print("| work | moqref | against | ratio |\n|---|---|---|---|")
    for name in sys.argv[1:] or benchmarks:
        with tempfile.TemporaryDirectory() as scratch:
            for row in benchmarks[name](scratch):
                print("| " + " | ".join(row) + " |", flush=True)


if __name__ == "__main__":
    main(evaluate, optimize, laws, scaling, alone, audit, check, corpus, law)
