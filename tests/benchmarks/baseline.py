"""What a user would write in NumPy and SciPy, in float64: python baseline.py evaluate|optimize FILE.json

It shares no code with moqref, so the tests use it as an independent implementation too.
"""

import json
import sys
from functools import cache

import numpy as np
from scipy import linalg, stats


def reach(mean):
    """Return a length for the table of a Poisson law with this mean, beyond which its tail is negligible."""
    return int(mean + 10 * mean**0.5 + 20)


@cache
def pmf(mean, length):
    """Return the Poisson probabilities of 0 ... `length` - 1."""
    return stats.poisson.pmf(np.arange(length), mean)


@cache
def moves(rate, size):
    """Return two matrices over the states (a, b): P(D = a - b) and P(D = a + size - b), for Poisson demand D."""
    demand = pmf(rate, 2 * size)
    down = linalg.toeplitz(demand[:size], np.r_[demand[0], np.zeros(size - 1)])
    return down, linalg.toeplitz(demand[size:], demand[size:0:-1])


def transition_matrix(moq, level, rate, policy, reset=None):
    """Return the transition matrix of the position at S_0 = `level`, with R = `reset` or else that of the policy."""
    if reset is None:
        reset = max(level, 0) if policy == "refined" else level
    size = max(moq, reset - level + 1)
    down, wrapped = moves(rate, size)
    matrix = down.copy()
    first = reset - level + 1
    matrix[:, first:] += wrapped[:, first:]
    matrix[:, first - 1] += 1 - matrix.sum(axis=1)
    return matrix


def solve(matrix):
    """Return the stationary law of a transition matrix, by LU decomposition."""
    system = matrix.copy().T
    system[np.diag_indices(len(matrix))] -= 1
    system[-1] = 1
    factors = linalg.lu_factor(system, overwrite_a=True, check_finite=False)
    return linalg.lu_solve(factors, np.r_[np.zeros(len(matrix) - 1), 1])


@cache
def stationary(moq, level, rate, policy, reset=None):
    """Return the stationary law of the position at S_0 = `level`, with R = `reset` or else that of the policy."""
    return solve(transition_matrix(moq, level, rate, policy, reset))


@cache
def thinning(most, share):
    """Return the matrix of binomial probabilities that k of n units go to a site with this share, for n < `most`."""
    counts = np.arange(most)
    return stats.binom.pmf(counts[None, :], counts[:, None], share)


def read(instance):
    """Return (warehouse, retailers) from an instance's tables, as dicts of numbers with the defaults filled in."""

    def site(table):
        """Return a site's table with its costs and rates as floats."""
        return {k: v if isinstance(v, int) or k in ("policy", "name") else float(v) for k, v in table.items()}

    retailers = [site(table) for table in instance.get("retailers", ())]
    defaults = {
        "policy": "refined",
        "backlog_cost": 0,
        "demand_rate": sum(r["demand_rate"] for r in retailers),
    }
    return defaults | site(instance.get("warehouse") or instance["installation"]), retailers


def evaluate(warehouse, retailers, level, law=None, lowest=None):
    """Return the total cost and the levels at S_0 = `level`. Retailers without a base stock get their best one.

    `law` replaces the stationary law. `lowest` is the lowest S_0 of a search, so that its levels share cached matrices.
    """
    rate = warehouse["demand_rate"]
    if law is None and "order_up_to" in warehouse:
        law = stationary(warehouse["moq"], 0, rate, warehouse["policy"], warehouse["order_up_to"] - level)
    elif law is None:
        law = stationary(warehouse["moq"], min(level, 0), rate, warehouse["policy"])
    mean = rate * (warehouse["lead_time"] + 1)
    net = np.convolve(law[::-1], pmf(mean, reach(mean)))
    short = np.arange(len(net)) - (level + len(law) - 1)
    owed = np.bincount(np.maximum(short, 0), net)
    stock = net @ np.maximum(-short, 0)
    cost = warehouse["holding_cost"] * stock + warehouse["backlog_cost"] * (net @ np.maximum(short, 0))
    most = reach(mean) - min(level if lowest is None else lowest, 0) + 1
    levels = []
    for retailer in retailers:
        mean_demand = retailer["demand_rate"] * (retailer["lead_time"] + 1)
        share = owed @ thinning(most, retailer["demand_rate"] / rate)[: len(owed), : len(owed)]
        total = np.convolve(share, pmf(mean_demand, reach(mean_demand)))
        h = retailer["holding_cost"]
        p = retailer["backlog_cost"]
        best = retailer.get("base_stock")
        best = int(np.searchsorted(total.cumsum(), p / (h + p))) if best is None else best
        gap = best - np.arange(len(total))
        cost += total @ np.where(gap > 0, h * gap, -p * gap)
        levels.append({"base_stock": best})
    return {"total_cost": float(cost), "warehouse": {"base_stock": level}, "retailers": levels}


def enumerate_levels(warehouse, retailers, lowest=None):
    """Return `evaluate` with the best S_i at each S_0, from `lowest` or 1 - M to well past the lead-time demand."""
    lowest = 1 - warehouse["moq"] if lowest is None else lowest
    mean = warehouse["demand_rate"] * (warehouse["lead_time"] + 1)
    free = [r | {"base_stock": None} for r in retailers]
    levels = range(lowest, int(mean + 5 * mean**0.5 + 5))
    return [evaluate(warehouse, free, level, lowest=lowest) for level in levels]


def period_tables(warehouse, retailers, positions):
    """Return (costs, fill rates) for each installation, by the warehouse's position (rows) and its level (columns)."""

    def by_net(site, net):
        """Return a site's cost and fill rate for each net stock that it may have before its lead time."""
        means = (site["demand_rate"] * (site["lead_time"] + k) for k in (0, 1))
        before, after = (net * stats.poisson.cdf(net, m) - m * stats.poisson.cdf(net - 1, m) for m in means)
        short = after - net + site["demand_rate"] * (site["lead_time"] + 1)
        fill = (before - after) / site["demand_rate"] if site["demand_rate"] else np.ones(len(net))
        return site["holding_cost"] * after + site["backlog_cost"] * short, fill

    positions = np.asarray(positions)
    cost, fill = by_net(warehouse, positions)
    tables = [(cost[:, None], np.ones((len(cost), 1)) if retailers else fill[:, None])]
    mean = warehouse["demand_rate"] * (warehouse["lead_time"] + 1)
    counts = np.arange(reach(mean) - min(positions[0], 0))
    owed = stats.poisson.pmf(positions[:, None] + counts, mean)
    owed[:, 0] = stats.poisson.cdf(positions, mean)
    for retailer in retailers:
        share = retailer["demand_rate"] / warehouse["demand_rate"]
        width = reach(share * len(counts) + retailer["demand_rate"] * (retailer["lead_time"] + 1))
        owed_to_retailer = owed @ stats.binom.pmf(np.arange(width)[None, :], counts[:, None], share)
        values = by_net(retailer, np.arange(1 - width, width))
        tables.append(tuple(owed_to_retailer @ linalg.toeplitz(v[width - 1 :: -1], v[width - 1 :]) for v in values))
    return tables


def enumerate_rules(warehouse, retailers, target=0):
    """Return the best (cost, S_0, R, S_1 ... S_N) at each S_0 where the fill rates can meet the target."""
    moq = warehouse["moq"]
    rate = warehouse["demand_rate"]
    policy = warehouse["policy"]
    mean = rate * (warehouse["lead_time"] + 1)
    levels = range(1 - moq, int(mean + 5 * mean**0.5 + 5))
    tables = period_tables(warehouse, retailers, range(levels[0], levels[-1] + moq))
    rows = []
    laws_by_reset = np.array([stationary(moq, 0, rate, policy, reset) for reset in range(moq)])
    for row, level in enumerate(levels):
        # The values of R - S_0 that the policy allows.
        if policy == "two-parameter":
            resets = range(moq)
        elif policy == "refined":
            resets = [max(-level, 0)]
        else:
            resets = [0]
        laws = laws_by_reset[resets]
        costs = [laws @ cost[row : row + moq] for cost, _ in tables]
        if target:
            met = [laws @ fill[row : row + moq] >= target for _, fill in tables]
            costs = [np.where(*pair, np.inf) for pair in zip(met, costs, strict=True)]
        totals = sum(cost.min(axis=1) for cost in costs)
        best = totals.argmin()
        if totals[best] < np.inf:
            rows.append((float(totals[best]), level, level + resets[best], *(int(c[best].argmin()) for c in costs[1:])))
    return rows


def best_rule_cost(warehouse, retailers, levels):
    """Return the least cost of any ordering rule with the retailers at `levels`, by damped value iteration."""
    moq = warehouse["moq"]
    rate = warehouse["demand_rate"]
    positions = np.arange(-3 * moq - 40, reach(rate * (warehouse["lead_time"] + 1)) + 3 * moq)
    tables = period_tables(warehouse, retailers, positions)
    costs = sum(cost[:, level] for (cost, _), level in zip(tables, [0, *levels], strict=True))
    demand = pmf(rate, reach(rate))
    values = np.zeros(len(positions))
    while True:
        after = costs + np.convolve(np.r_[np.full(len(demand) - 1, values[0]), values], demand, "valid")
        ordering = np.r_[np.minimum.accumulate(after[::-1])[::-1][moq:], np.full(moq, np.inf)]
        change = np.minimum(after, ordering) - values
        if np.ptp(change) < 1e-10 * change.max():
            return change.mean()
        values += (change - change[0]) / 2


if __name__ == "__main__":
    with open(sys.argv[2]) as file:
        warehouse, retailers = read(json.load(file))
    if sys.argv[1] == "evaluate":
        print(json.dumps(evaluate(warehouse, retailers, warehouse["base_stock"])))
    elif warehouse["policy"] == "two-parameter":
        print(json.dumps({"total_cost": min(enumerate_rules(warehouse, retailers))[0]}))
    else:
        print(json.dumps(min(enumerate_levels(warehouse, retailers), key=lambda result: result["total_cost"])))
