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
    """Each command is a task, the tables of an instance and its flags. The second has no tie."""
    tied, other = measure(
        *([*MOQREF, task, saved(folder, x), "--json", *flags] for task, x, *flags in commands), runs=3
    )
    return work, f"{tied[0]:.2f} s", f"without a tie: {other[0]:.2f} s", f"{tied[0] / other[0]:.1f} times as long"


def known(folder):
    for task, moq, policy in (("optimize", 600, "refined"), ("optimize", 600, TWO), ("compare", 100, "refined")):
        pair = [(task, system_tables((moq, 2, 1, None, policy), (12, 1, holding, 19))) for holding in (1, 2)]
        work = f"`{task}`, {policy}, M = {moq}, one retailer with λ = 12 and h_1 = h_0, against h_1 = 2 h_0"
        yield row(folder, work, *pair)
    for holding, backlog in ((1, 19), (19, 1)):
        pair = [("optimize", single_tables(200, 1000, 0, holding, backlog, None, own)) for own in (TWO, "refined")]
        work = f"`optimize`, {TWO}, one installation, M = 200, λ = 1,000, h = {holding}, p = {backlog}, against refined"
        yield row(folder, work, *pair)


def ordinary(seed, tied=True):
    """An instance and its target. Equal costs, twin retailers, slow movers and zero lead times are all common.

    If not `tied`, it is the neighbour under the refined policy, with a cost h_0 and a target that match nothing else.
    """
    draw = random.Random(seed)
    moq = draw.choice([1, 5, 24, 100, 200, 600])
    rate = Fraction(draw.choice(["0.05", "0.5", "2", "12", "36", "200", "1000"]))
    spread = {"law": "negative-binomial", "variance_to_mean": draw.choice(["1.6", "3.5"])}
    if not (law := draw.choice([{"law": "poisson"}, {"law": "poisson"}, spread, None])):
        most = draw.choice([1, 3, 9, 40, 199])
        history = [draw.choice([0, draw.randint(0, most)]) for _ in range(draw.choice([3, 11, 51]))] + [most]
        law, rate = {"law": "table", "history": history}, Fraction(sum(history), len(history))
    policy, backlog = draw.choice(["refined", "s", TWO]), draw.choice([1, 9, 19, 99])
    if (target := draw.choice([None, None, None, 0.9, 0.95])) and draw.random() >= 0.5:
        backlog = 0
    shares = draw.choice([[], [1], [1], [1, 1], [1, 1, 1, 1], [1, 2, 7]])
    lead, own_lead, holding = draw.choice([0, 0, 2]), draw.choice([0, 1]), draw.choice([1, 1, 2, "0.5"])
    first, policy, target = (1, policy, target) if tied else ("0.37", "refined", target and target - 0.00137)
    if not shares:
        return single_tables(moq, rate, lead, first, backlog, None, policy) | {"demand": law}, target
    retailers = [(rate * share / sum(shares), own_lead, holding, backlog) for share in shares]
    return system_tables((moq, lead, first, None, policy), *retailers) | {"demand": law}, target


def seconds(tables, target):
    """Of this process. An instance that is refused takes none."""
    start = time.process_time()
    try:
        moqref.optimize(tables, fill_rate=target)
    except moqref.InputError:
        return 0
    return time.process_time() - start


def hunt(folder):
    """A process takes about a third of a second to start, so no quicker search can be the worst."""
    slow = {seed: own for seed in SEEDS if (own := seconds(*ordinary(seed))) > 0.5}
    ratios = {seed: (own + 0.3) / (seconds(*ordinary(seed, False)) + 0.3) for seed, own in slow.items()}
    for name, found in (("largest ratio", ratios), ("longest time", slow)):
        pair = [ordinary(max(found, key=found.get), tied) for tied in (True, False)]
        tables, target = pair[0]
        policy = (first := tables.get("warehouse") or tables["installation"])["policy"]
        del first["base_stock"]
        work = f"the {name} of {len(SEEDS)}: {policy}, {tables['demand']['law']}, target {target}, {describe(tables)}"
        yield row(folder, work, *(("optimize", x, *([f"--fill-rate={own}"] if own else [])) for x, own in pair))


if __name__ == "__main__":
    main(known, hunt)
