"""What a user would write in NumPy and SciPy, in float64: python baseline.py evaluate|optimize FILE.json

It shares no code with moqref, so the tests use it as an independent implementation too.
"""

import json
import sys
from functools import cache

import numpy as np
from scipy import linalg, stats


def reach(mean):
    return int(mean + 10 * mean**0.5 + 20)


@cache
def pmf(mean, length):
    return stats.poisson.pmf(np.arange(length), mean)


@cache
def moves(rate, size):
    """P(D = a - b), and P(D = a + size - b)."""
    demand = pmf(rate, 2 * size)
    down = linalg.toeplitz(demand[:size], np.r_[demand[0], np.zeros(size - 1)])
    return down, linalg.toeplitz(demand[size:], demand[size:0:-1])


def transition_matrix(moq, level, rate, policy):
    reset = max(level, 0) if policy == "refined" else level
    size = max(moq, reset - level + 1)
    down, wrapped = moves(rate, size)
    matrix, first = down.copy(), reset - level + 1
    matrix[:, first:] += wrapped[:, first:]
    matrix[:, first - 1] += 1 - matrix.sum(axis=1)
    return matrix


def solve(matrix):
    system = matrix.copy().T
    system[np.diag_indices(len(matrix))] -= 1
    system[-1] = 1
    factors = linalg.lu_factor(system, overwrite_a=True, check_finite=False)
    return linalg.lu_solve(factors, np.r_[np.zeros(len(matrix) - 1), 1])


@cache
def stationary(moq, level, rate, policy):
    return solve(transition_matrix(moq, level, rate, policy))


@cache
def thinning(most, share):
    counts = np.arange(most)
    return stats.binom.pmf(counts[None, :], counts[:, None], share)


def read(instance):
    def site(table):
        return {k: v if isinstance(v, int) or k in ("policy", "name") else float(v) for k, v in table.items()}

    retailers = [site(table) for table in instance.get("retailers", ())]
    defaults = {
        "policy": "refined",
        "backlog_cost": 0,
        "demand_rate": sum(r["demand_rate"] for r in retailers),
    }
    return defaults | site(instance.get("warehouse") or instance["installation"]), retailers


def evaluate(warehouse, retailers, level, law=None, lowest=None):
    """Retailers without a base stock get their best one. `lowest` sizes the cached thinning matrices."""
    rate = warehouse["demand_rate"]
    if law is None:
        law = stationary(warehouse["moq"], min(level, 0), rate, warehouse["policy"])
    mean = rate * (warehouse["lead_time"] + 1)
    net = np.convolve(law[::-1], pmf(mean, reach(mean)))
    short = np.arange(len(net)) - (level + len(law) - 1)
    owed = np.bincount(np.maximum(short, 0), net)
    stock = net @ np.maximum(-short, 0)
    cost = warehouse["holding_cost"] * stock + warehouse["backlog_cost"] * (net @ np.maximum(short, 0))
    most, levels = reach(mean) - min(level if lowest is None else lowest, 0) + 1, []
    for retailer in retailers:
        own = retailer["demand_rate"] * (retailer["lead_time"] + 1)
        share = owed @ thinning(most, retailer["demand_rate"] / rate)[: len(owed), : len(owed)]
        total = np.convolve(share, pmf(own, reach(own)))
        h, p = retailer["holding_cost"], retailer["backlog_cost"]
        best = retailer.get("base_stock")
        best = int(np.searchsorted(total.cumsum(), p / (h + p))) if best is None else best
        gap = best - np.arange(len(total))
        cost += total @ np.where(gap > 0, h * gap, -p * gap)
        levels.append({"base_stock": best})
    return {"total_cost": float(cost), "warehouse": {"base_stock": level}, "retailers": levels}


def enumerate_levels(warehouse, retailers, lowest=None):
    lowest = 1 - warehouse["moq"] if lowest is None else lowest
    mean = warehouse["demand_rate"] * (warehouse["lead_time"] + 1)
    free = [r | {"base_stock": None} for r in retailers]
    levels = range(lowest, int(mean + 5 * mean**0.5 + 5))
    return [evaluate(warehouse, free, level, lowest=lowest) for level in levels]


if __name__ == "__main__":
    with open(sys.argv[2]) as file:
        warehouse, retailers = read(json.load(file))
    if sys.argv[1] == "evaluate":
        print(json.dumps(evaluate(warehouse, retailers, warehouse["base_stock"])))
    else:
        print(json.dumps(min(enumerate_levels(warehouse, retailers), key=lambda result: result["total_cost"])))
