"""Every rule and every level of a small instance, under any law: in fractions for a table, and otherwise in float64.

It shares no code with moqref.
"""

from fractions import Fraction
from functools import reduce
from math import comb

import numpy as np
from flint import fmpq, fmpq_mat
from scipy import stats


def random_instance(draw, law, policies=("refined", "s", "two-parameter")):
    """The tables of an instance without levels. Small whole costs and short histories make many exact ties."""
    weights = draw.choice([[], [1], [1], [1, 1], [1, 2], [3, 0, 1]])
    own = {"moq": draw.randint(1, 7), "lead_time": draw.randint(0, 2), "policy": draw.choice(policies)}
    own["holding_cost"] = draw.choice([1, 1, 2, 9])
    sites = [
        {"lead_time": draw.randint(0, 1), "holding_cost": draw.choice([1, 2]), "backlog_cost": draw.choice([1, 3, 9])}
        for _ in weights
    ]
    if law == "table":
        history = [draw.choice([0, 0, 1, 2, 3, 4, 6]) for _ in range(draw.randint(0, 3))] + [draw.randint(1, 5)]
        demand, key, total = {"history": history}, "share", 1
    else:
        demand, key = {"variance_to_mean": draw.choice(["1.25", 2, "2.5"])}, "demand_rate"
        total = Fraction(draw.choice([3, 11, 23]), 10)
    if not weights:
        own |= {"backlog_cost": draw.choice([1, 3, 9])} | ({} if law == "table" else {key: str(total)})
        return {"demand": {"law": law} | demand, "installation": own}
    retailers = [site | {key: str(Fraction(w, sum(weights)) * total)} for site, w in zip(sites, weights, strict=True)]
    return {"demand": {"law": law} | demand, "warehouse": own, "retailers": retailers}


class BruteForce:
    """Over S_0 from `lowest` to `highest`, and S_i below `width`."""

    def __init__(self, tables, lowest, highest, width):
        self.own, self.retailers = tables.get("warehouse") or tables["installation"], tables.get("retailers", [])
        self.levels, self.exact, sites = range(lowest, highest + 1), "history" in tables["demand"], self.retailers
        if self.exact:
            history = tables["demand"]["history"]
            self.law = np.array([fmpq(history.count(d), len(history)) for d in range(max(history) + 1)])
            shares = [self.number(r["share"]) for r in sites]
        else:
            rates = [self.number(site["demand_rate"]) for site in sites or [self.own]]
            ratio, shares = self.number(tables["demand"]["variance_to_mean"]), [rate / sum(rates) for rate in rates]
            self.law = stats.nbinom.pmf(np.arange(90), sum(rates) / (ratio - 1), 1 / ratio)
        self.positions = np.arange(lowest, max(highest + self.own["moq"], 1))
        self.tables = [self.stock(self.own, self.law, self.positions[:, None])]
        lead = self.over(self.law, self.own["lead_time"] + 1)
        owed = np.zeros((len(self.positions), len(lead) - min(lowest, 0)), self.law.dtype)
        for row, y in zip(owed, self.positions, strict=True):
            np.add.at(row, np.maximum(np.arange(len(lead)) - y, 0), lead)
        for site, share in zip(sites, shares, strict=False):
            split = self.binomials(owed.shape[1], share)
            net = np.arange(width) - np.arange(owed.shape[1])[:, None]
            own = self.law @ self.binomials(len(self.law), share)
            self.tables.append([owed @ split @ table for table in self.stock(site, own, net)])

    def number(self, text):
        return fmpq(*Fraction(str(text)).as_integer_ratio()) if self.exact else float(Fraction(str(text)))

    def binomials(self, size, p):
        if not self.exact:
            return stats.binom.pmf(np.arange(size), np.arange(size)[:, None], p)
        return np.array([[comb(n, k) * p**k * (1 - p) ** max(n - k, 0) for k in range(size)] for n in range(size)])

    def over(self, law, periods):
        return reduce(np.convolve, [law] * periods, np.array([self.number(1)]))

    def stock(self, site, law, net):
        """The cost and the fill rate of a site that stands at `net` before its lead time."""
        values = np.arange(net.min(), net.max() + 1)

        def left(periods, sign):
            demand = self.over(law, periods)
            gaps = np.maximum(sign * (values[:, None] - np.arange(len(demand))), 0)
            return (gaps.astype(law.dtype) @ demand)[net - values[0]]

        periods, mean = site["lead_time"] + 1, np.arange(len(law)).astype(law.dtype) @ law
        holding, backlog = (self.number(site.get(key, 0)) for key in ("holding_cost", "backlog_cost"))
        rates = (left(periods - 1, 1) - left(periods, 1)) / mean if mean else left(0, 1) * 0 + 1
        return left(periods, 1) * holding + left(periods, -1) * backlog, rates

    def stationary(self, level, reset):
        moq = self.own["moq"]
        size = max(moq, reset - level + 1)
        matrix = np.ones((size, size), self.law.dtype) - np.eye(size, dtype=int).astype(self.law.dtype)
        for y in range(size):
            x = y - np.arange(len(self.law))
            np.add.at(matrix[:, y], np.where(x >= 0, x, np.maximum(x + moq, reset - level)), self.law)
        if self.exact:
            return np.array(fmpq_mat(matrix.tolist()).solve(fmpq_mat([[1]] * size)).entries())
        return np.linalg.solve(matrix, np.ones(size))

    def rules(self, target=0, policy=None):
        """(cost, S_0, R, the best S_i of each retailer), for each rule that can meet the target."""
        for level in self.levels:
            resets = {"refined": [max(level, 0)], "s": [level], "two-parameter": range(level, level + self.own["moq"])}
            for reset in resets[policy or self.own["policy"]]:
                law, total, best = self.stationary(level, reset), 0, []
                rows = slice(level - self.levels[0], level - self.levels[0] + len(law))
                for index, (costs, rates) in enumerate(self.tables):
                    costs, allowed = law @ costs[rows], range(len(rates[0]))
                    if target and (index or not self.retailers):
                        allowed = np.flatnonzero(law @ rates[rows] >= self.number(target)).tolist()
                    if not allowed:
                        break
                    total += (least := min(costs[allowed]))
                    best.append([own for own in allowed if costs[own] == least])
                else:
                    yield total, level, reset, best[1:]

    def best_rule(self, levels):
        """The least cost of any rule on these positions, by damped value iteration in float64."""
        moq, law = self.own["moq"], self.law.astype(float)
        costs = sum(cost[:, own] for (cost, _), own in zip(self.tables, [0, *levels], strict=True)).astype(float)
        values = np.zeros(len(costs))
        for _ in range(100_000):
            after = costs + np.convolve(np.r_[np.full(len(law) - 1, values[0]), values], law, "valid")
            ordering = np.r_[np.minimum.accumulate(after[::-1])[::-1][moq:], np.full(moq, np.inf)]
            change = np.minimum(after, ordering) - values
            if np.ptp(change) < 1e-9:
                return change.mean()
            values += (change - change[0]) / 2
        raise AssertionError("value iteration did not settle")
