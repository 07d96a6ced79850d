"""An oracle that tries every rule and every level of a small instance, under any law of demand.

It works in fractions for a table of demand, and otherwise in float64. It shares no code with moqref.
"""

from fractions import Fraction
from functools import reduce
from math import comb

import numpy as np
from flint import fmpq, fmpq_mat
from scipy import stats


def random_instance(draw, law, policies=("refined", "s", "two-parameter")):
    """Return the tables of a random instance without levels, under this law of demand and one of the `policies`.

    `draw` is a `random.Random`. Small whole costs and short histories make many exact ties.
    """
    weights = draw.choice([[], [1], [1], [1, 1], [1, 2], [3, 0, 1]])
    head = {"moq": draw.randint(1, 7), "lead_time": draw.randint(0, 2), "policy": draw.choice(policies)}
    head["holding_cost"] = draw.choice([1, 1, 2, 9])
    sites = [
        {"lead_time": draw.randint(0, 1), "holding_cost": draw.choice([1, 2]), "backlog_cost": draw.choice([1, 3, 9])}
        for _ in weights
    ]
    if law == "table":
        history = [draw.choice([0, 0, 1, 2, 3, 4, 6]) for _ in range(draw.randint(0, 3))] + [draw.randint(1, 5)]
        demand = {"history": history}
        key = "share"
        total_rate = 1
    else:
        demand = {"variance_to_mean": draw.choice(["1.25", 2, "2.5"])}
        key = "demand_rate"
        total_rate = Fraction(draw.choice([3, 11, 23]), 10)
    if not weights:
        head |= {"backlog_cost": draw.choice([1, 3, 9])} | ({} if law == "table" else {key: str(total_rate)})
        return {"demand": {"law": law} | demand, "installation": head}
    retailers = [
        site | {key: str(Fraction(w, sum(weights)) * total_rate)} for site, w in zip(sites, weights, strict=True)
    ]
    return {"demand": {"law": law} | demand, "warehouse": head, "retailers": retailers}


class BruteForce:
    """The costs of an instance at each S_0 from `lowest` to `highest`, and each S_i from 0 to `width` - 1.

    `own` is the table of the warehouse or single installation, and `law` is the law of one period's total demand.
    `tables` has a pair (costs, fill rates) for each installation, by the warehouse's position (rows) and the
    installation's level (columns).
    """

    def __init__(self, tables, lowest, highest, width):
        self.own = tables.get("warehouse") or tables["installation"]
        self.retailers = sites = tables.get("retailers", [])
        self.levels = range(lowest, highest + 1)
        self.exact = "history" in tables["demand"]
        if self.exact:
            history = tables["demand"]["history"]
            self.law = np.array([fmpq(history.count(d), len(history)) for d in range(max(history) + 1)])
            shares = [self.number(r["share"]) for r in sites]
        else:
            rates = [self.number(site["demand_rate"]) for site in sites or [self.own]]
            ratio = self.number(tables["demand"]["variance_to_mean"])
            shares = [rate / sum(rates) for rate in rates]
            self.law = stats.nbinom.pmf(np.arange(90), sum(rates) / (ratio - 1), 1 / ratio)
        self.positions = np.arange(lowest, max(highest + self.own["moq"], 1))
        self.tables = [self.stock(self.own, self.law, self.positions[:, None])]
        lead_time_demand = self.over(self.law, self.own["lead_time"] + 1)
        owed = np.zeros((len(self.positions), len(lead_time_demand) - min(lowest, 0)), self.law.dtype)
        for row, y in zip(owed, self.positions, strict=True):
            np.add.at(row, np.maximum(np.arange(len(lead_time_demand)) - y, 0), lead_time_demand)
        for site, share in zip(sites, shares, strict=False):
            split = self.binomials(owed.shape[1], share)
            net = np.arange(width) - np.arange(owed.shape[1])[:, None]
            retailer_demand = self.law @ self.binomials(len(self.law), share)
            self.tables.append([owed @ split @ table for table in self.stock(site, retailer_demand, net)])

    def number(self, text):
        """Return the number that the text spells: as a fraction if the oracle is exact, and otherwise as a float."""
        return fmpq(*Fraction(str(text)).as_integer_ratio()) if self.exact else float(Fraction(str(text)))

    def binomials(self, size, p):
        """Return the square matrix whose entry (n, k) is the probability of k successes in n trials, each with chance
        p.
        """
        if not self.exact:
            return stats.binom.pmf(np.arange(size), np.arange(size)[:, None], p)
        return np.array([[comb(n, k) * p**k * (1 - p) ** max(n - k, 0) for k in range(size)] for n in range(size)])

    def over(self, law, periods):
        """Return the law of the total demand of so many periods, given the law of one period."""
        return reduce(np.convolve, [law] * periods, np.array([self.number(1)]))

    def stock(self, site, law, net):
        """Return a site's mean cost and its fill rate, for each net stock in the array `net` that it may start from.

        `law` is the law of the site's demand in one period. Both results are for the period at the end of its lead
        time.
        """
        values = np.arange(net.min(), net.max() + 1)

        def mean_gap(periods, sign):
            """Return E(net - D)^+ for the sign 1 and E(D - net)^+ for -1, where D is the demand of so many periods."""
            demand = self.over(law, periods)
            gaps = np.maximum(sign * (values[:, None] - np.arange(len(demand))), 0)
            return (gaps.astype(law.dtype) @ demand)[net - values[0]]

        periods = site["lead_time"] + 1
        mean = np.arange(len(law)).astype(law.dtype) @ law
        holding, backlog = (self.number(site.get(key, 0)) for key in ("holding_cost", "backlog_cost"))
        rates = (mean_gap(periods - 1, 1) - mean_gap(periods, 1)) / mean if mean else mean_gap(0, 1) * 0 + 1
        return mean_gap(periods, 1) * holding + mean_gap(periods, -1) * backlog, rates

    def stationary(self, level, reset):
        """Return the stationary law of the position, from S_0 = `level` up, if a large order restores R = `reset`."""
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
        """Yield (cost, S_0, R, the list of best S_i for each retailer) for each rule that can meet the fill rate
        `target`.

        The rules are those of `policy`, or else of the instance's policy.
        """
        for level in self.levels:
            resets = {"refined": [max(level, 0)], "s": [level], "two-parameter": range(level, level + self.own["moq"])}
            for reset in resets[policy or self.own["policy"]]:
                law = self.stationary(level, reset)
                total = 0
                best = []
                rows = slice(level - self.levels[0], level - self.levels[0] + len(law))
                for index, (costs, rates) in enumerate(self.tables):
                    costs = law @ costs[rows]
                    allowed = range(len(rates[0]))
                    if target and (index or not self.retailers):
                        allowed = np.flatnonzero(law @ rates[rows] >= self.number(target)).tolist()
                    if not allowed:
                        break
                    least = min(costs[allowed])
                    total += least
                    best.append([site_level for site_level in allowed if costs[site_level] == least])
                else:
                    yield total, level, reset, best[1:]

    def best_rule(self, levels):
        """Return the least cost of any ordering rule on these positions, with the retailers at `levels`.

        It is found by damped value iteration in float64.
        """
        moq = self.own["moq"]
        law = self.law.astype(float)
        costs = sum(cost[:, level] for (cost, _), level in zip(self.tables, [0, *levels], strict=True)).astype(float)
        values = np.zeros(len(costs))
        for _ in range(100_000):
            after = costs + np.convolve(np.r_[np.full(len(law) - 1, values[0]), values], law, "valid")
            ordering = np.r_[np.minimum.accumulate(after[::-1])[::-1][moq:], np.full(moq, np.inf)]
            change = np.minimum(after, ordering) - values
            if np.ptp(change) < 1e-9:
                return change.mean()
            values += (change - change[0]) / 2
        raise AssertionError("value iteration did not settle")
