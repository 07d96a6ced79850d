"""Measure searches in which many levels nearly tie: python tests/benchmarks/ties.py [NAME ...]

The method is that of run.py. `hunt` looks for the worst such search among seeded ordinary instances.
"""

import random
import time
from fractions import Fraction

from run import MOQREF, main, measure, saved

import moqref
from moqref._input.shorthand import describe, single_tables, system_tables

TWO = "two-parameter"
SEEDS = range(200)


def row(folder, work, *commands):
    """Return the row that compares the times of two searches, of which the first has near ties and the second has none.

    Each command is a task, the tables of an instance, and any flags.
    """
    tied, untied = measure(
        *([*MOQREF, task, saved(folder, tables), "--json", *flags] for task, tables, *flags in commands), runs=3
    )
    return work, f"{tied[0]:.2f} s", f"without a tie: {untied[0]:.2f} s", f"{tied[0] / untied[0]:.1f} times as long"


def known(folder):
    """Yield the rows for instances that are known to have many near ties."""
    for task, moq, policy in (("optimize", 600, "refined"), ("optimize", 600, TWO), ("compare", 100, "refined")):
        pair = [(task, system_tables((moq, 2, 1, None, policy), (12, 1, holding, 19))) for holding in (1, 2)]
        work = f"`{task}`, {policy}, M = {moq}, one retailer with λ = 12 and h_1 = h_0, against h_1 = 2 h_0"
        yield row(folder, work, *pair)
    for holding, backlog in ((1, 19), (19, 1)):
        pair = [
            ("optimize", single_tables(200, 1000, 0, holding, backlog, None, policy_name))
            for policy_name in (TWO, "refined")
        ]
        work = f"`optimize`, {TWO}, one installation, M = 200, λ = 1,000, h = {holding}, p = {backlog}, against refined"
        yield row(folder, work, *pair)


def ordinary(seed, tied=True):
    """Return the tables of a seeded random instance, and its target fill rate or None.

    Equal costs, twin retailers, slow movers and zero lead times are all common. If not `tied`, return a similar
    instance without ties: under the refined policy, with a cost h_0 and a target that match nothing else.
    """
    draw = random.Random(seed)
    moq = draw.choice([1, 5, 24, 100, 200, 600])
    rate = Fraction(draw.choice(["0.05", "0.5", "2", "12", "36", "200", "1000"]))
    spread = {"law": "negative-binomial", "variance_to_mean": draw.choice(["1.6", "3.5"])}
    law = draw.choice([{"law": "poisson"}, {"law": "poisson"}, spread, None])
    if law is None:
        most = draw.choice([1, 3, 9, 40, 199])
        history = [draw.choice([0, draw.randint(0, most)]) for _ in range(draw.choice([3, 11, 51]))] + [most]
        law = {"law": "table", "history": history}
        rate = Fraction(sum(history), len(history))
    policy = draw.choice(["refined", "s", TWO])
    backlog = draw.choice([1, 9, 19, 99])
    target = draw.choice([None, None, None, 0.9, 0.95])
    if target and draw.random() >= 0.5:
        backlog = 0
    shares = draw.choice([[], [1], [1], [1, 1], [1, 1, 1, 1], [1, 2, 7]])
    lead = draw.choice([0, 0, 2])
    retailer_lead = draw.choice([0, 1])
    holding = draw.choice([1, 1, 2, "0.5"])
    head_holding = 1
    if not tied:
        head_holding = "0.37"
        policy = "refined"
        target = target and target - 0.00137
    if not shares:
        return single_tables(moq, rate, lead, head_holding, backlog, None, policy) | {"demand": law}, target
    retailers = [(rate * share / sum(shares), retailer_lead, holding, backlog) for share in shares]
    return system_tables((moq, lead, head_holding, None, policy), *retailers) | {"demand": law}, target


def seconds(tables, target):
    """Return the processor time that `optimize` takes in this process, or 0 if it refuses the instance."""
    start = time.process_time()
    try:
        moqref.optimize(tables, fill_rate=target)
    except moqref.InputError:
        return 0
    return time.process_time() - start


def hunt(folder):
    """Yield the rows for the seeded instances on which ties cost the largest factor, and on which they take longest."""
    # A process takes about 0.3 s to start. That counts on both sides of a ratio, so no quick search can be the worst.
    times = {seed: seconds(*ordinary(seed)) for seed in SEEDS}
    slow = {seed: taken for seed, taken in times.items() if taken > 0.5}
    ratios = {seed: (taken + 0.3) / (seconds(*ordinary(seed, False)) + 0.3) for seed, taken in slow.items()}
    for name, scores in (("largest ratio", ratios), ("longest time", slow)):
        pair = [ordinary(max(scores, key=scores.get), tied) for tied in (True, False)]
        tables, target = pair[0]
        head = tables.get("warehouse") or tables["installation"]
        policy = head["policy"]
        del head["base_stock"]
        work = f"the {name} of {len(SEEDS)}: {policy}, {tables['demand']['law']}, target {target}, {describe(tables)}"
        commands = []
        for instance, fill_rate in pair:
            flags = [f"--fill-rate={fill_rate}"] if fill_rate else []
            commands.append(("optimize", instance, *flags))
        yield row(folder, work, *commands)


if __name__ == "__main__":
    main(known, hunt)
