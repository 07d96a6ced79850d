"""A whole implementation in float64, for `moqref check --run`: every task, policy and law, and every check of input.

It shares no code with moqref. `gaps.py` plants errors in it, to find those that the corpus would let pass.
"""

import json
import math
import sys
from fractions import Fraction
from types import SimpleNamespace

import numpy as np

NEGLIGIBLE = 1e-18
KNOWN = {}  # kept from one request to the next


class Invalid(Exception):
    """The request's instance is not valid."""

    pass


def require(holds):
    """Raise `Invalid` unless the condition holds."""
    if not holds:
        raise Invalid


def real(value):
    """Return the value as a fraction, or raise `Invalid` if it is missing."""
    require(value is not None)
    return Fraction(value)


def read_site(table, whole, reals):
    """Return a site's checked parameters: the keys in `whole` as ints, and those in `reals` as floats."""
    values = {key: real(table.get(key)) for key in (*whole, *reals)}
    for key in whole:
        require(values[key].denominator == 1)
    for key in reals:
        require(values[key] >= 0)
    require(values["lead_time"] >= 0)
    return SimpleNamespace(**{key: int(values[key]) for key in whole}, **{key: float(values[key]) for key in reals})


def read_demand(law, tables):
    """Return the law of the total demand (its mean, and its ratio or its table), and each table's share of it."""
    name = law.get("law")
    require(name in ("poisson", "negative-binomial", "table"))
    if name == "table":
        chances = [real(chance) for chance in law["probabilities"]]
        require(min(chances) >= 0)
        require(sum(chances) == 1)
        mean = sum(k * chance for k, chance in enumerate(chances))
        rates = [real(t["demand_rate"]) if "demand_rate" in t else real(t.get("share", 1)) * mean for t in tables]
        require(sum(rates) == mean)
        total = SimpleNamespace(table=tuple(map(float, chances)), ratio=None)
    else:
        rates = [real(table.get("demand_rate")) for table in tables]
        total = SimpleNamespace(
            table=None, ratio=1.0 if name == "poisson" else float(real(law.get("variance_to_mean")))
        )
        require(total.ratio >= 1)
    require(min(rates) >= 0)
    require(sum(rates) > 0)
    total.mean = float(sum(rates))
    return total, [float(rate / sum(rates)) for rate in rates]


def read(task, instance):
    """Return the checked instance as (the warehouse or single installation, the retailers, the law of demand)."""
    levels = ("base_stock",) if task == "evaluate" else ()
    is_single = "installation" in instance
    table = instance["installation" if is_single else "warehouse"]
    policy = table["policy"]
    require(policy in ("refined", "s", "two-parameter"))
    has_reset = policy == "two-parameter" and task == "evaluate"
    require(has_reset or "order_up_to" not in table)
    whole = ("moq", "lead_time", *levels, *(["order_up_to"] if has_reset else []))
    head = read_site(table, whole, ("holding_cost", "backlog_cost") if is_single else ("holding_cost",))
    require(head.moq >= 1)
    require(not has_reset or head.order_up_to >= head.base_stock)
    tables = instance.get("retailers", [])
    require(is_single or tables)
    retailers = [read_site(row, ("lead_time", *levels), ("holding_cost", "backlog_cost")) for row in tables]
    law, shares = read_demand(instance.get("demand", {"law": "poisson"}), tables or [table])
    for retailer, share in zip(retailers, shares, strict=False):
        retailer.share = share
    head.policy = policy
    return head, retailers, law


def unbounded_law(mean, ratio):
    """Return the probabilities of a Poisson (`ratio` 1) or negative binomial law, until they are negligible.

    `ratio` is the variance over the mean. The terms are found by logarithms, since the first can underflow.
    """
    excess = ratio - 1
    logs = [-mean * math.log(ratio) / excess if excess else -mean]
    while mean and (len(logs) < mean or logs[-1] > math.log(NEGLIGIBLE)):
        k = len(logs)
        logs.append(logs[-1] + math.log((mean + (k - 1) * excess) / (ratio * k)))
    return np.exp(logs)


def once(key, work):
    """Return the result of `work()`, which is computed only the first time that this key is asked for."""
    if key not in KNOWN:
        KNOWN[key] = work()
    return KNOWN[key]


def thinned(law, share):
    """Return the law of the number of units kept, if each of a number with this law is kept with probability `share`.

    It evaluates the generating function by Horner's rule.
    """
    kept = np.array(law[-1:])
    for chance in law[-2::-1]:
        kept = np.convolve(kept, [1 - share, share])
        kept[0] += chance
    return kept


def left(law, level):
    """Return E(level - X)^+, for an X with this law."""
    return float(law @ np.maximum(level - np.arange(len(law)), 0))


class System:
    """One instance, which can be evaluated or optimised. Its `head` is the warehouse or the single installation."""

    def __init__(self, task, instance):
        self.head, self.retailers, self.law = read(task, instance)

    def demand(self, share, periods):
        """Return the law of the demand of so many periods, at a site that has this share of the total."""

        def work():
            """Return that law, without the cache."""
            if self.law.table is None:
                return unbounded_law(self.law.mean * share * periods, 1 + share * (self.law.ratio - 1))
            if periods == 0:
                return np.ones(1)
            return np.convolve(self.demand(share, periods - 1), thinned(self.law.table, share))

        return once(("demand", self.law.mean, self.law.ratio, self.law.table, share, periods), work)

    def stationary(self, gap):
        """Return the stationary law of Y - S_0 if R = S_0 + `gap`, or None if there are several."""

        def work():
            """Return that law or None, without the cache."""
            moq = self.head.moq
            one_period = self.demand(1.0, 1)
            states = np.arange(max(moq, gap + 1))
            matrix = np.zeros((len(states), len(states)))
            for demand, chance in enumerate(one_period):
                before = states - demand
                matrix[states, np.where(before < 0, np.maximum(before + moq, gap), before)] += chance
            balance = np.vstack([matrix.T - np.eye(len(states)), np.ones(len(states))])
            if self.law.table is not None and np.linalg.matrix_rank(balance) < len(states):
                return None
            return np.linalg.solve(balance[1:], np.eye(len(states))[-1])

        return once(("stationary", self.law.mean, self.law.ratio, self.law.table, self.head.moq, gap), work)

    def owed(self, alpha, level):
        """Return the law of the warehouse's backorders at S_0 = `level`, given the stationary law `alpha`."""
        demand = self.demand(1.0, self.head.lead_time + 1)
        chances = np.convolve(demand, alpha[::-1])
        return np.bincount(np.maximum(np.arange(len(chances)) - (len(alpha) - 1) - level, 0), chances)

    def warehouse(self, alpha, level):
        """Return the warehouse's part of the reply at S_0 = `level`, given the stationary law `alpha`."""
        head = self.head
        mean = self.law.mean
        states = level + np.arange(len(alpha))

        def stock(periods):
            """Return the warehouse's mean stock after so many periods of demand."""
            return left(np.convolve(self.demand(1.0, periods), alpha[::-1]), states[-1])

        on_hand = stock(head.lead_time + 1)
        owed = self.owed(alpha, level)
        backorders = float(owed @ np.arange(len(owed)))
        one_period = self.demand(1.0, 1)
        orders = float(sum(chance * one_period[above + 1 :].sum() for above, chance in enumerate(alpha)))
        return {
            "base_stock": level,
            "on_hand": on_hand,
            "backorders": backorders,
            "fill_rate": (stock(head.lead_time) - on_hand) / mean,
            "cycle_service_level": float(owed[0]),
            "order_probability": orders,
            "mean_order_size": mean / orders,
            "mean_delay": backorders / mean,
            "states": states.tolist(),
            "stationary": alpha.tolist(),
        }

    def retailer(self, site, owed, level):
        """Return a retailer's part of the reply at this level, or at its best if `level` is None.

        `owed` is the law of the warehouse's backorders.
        """
        waiting = thinned(owed, site.share)
        need = np.convolve(waiting, self.demand(site.share, site.lead_time + 1))
        if level is None:
            critical = site.backlog_cost / (site.holding_cost + site.backlog_cost)
            level = 0
            while need[: level + 1].sum() < critical:
                level += 1
        on_hand = left(need, level)
        rate = self.law.mean * site.share
        earlier = left(np.convolve(waiting, self.demand(site.share, site.lead_time)), level)
        return {
            "base_stock": level,
            "on_hand": on_hand,
            "backorders": float(need @ np.maximum(np.arange(len(need)) - level, 0)),
            "fill_rate": (earlier - on_hand) / rate if rate else None,
            "cycle_service_level": float(need[np.arange(len(need)) <= level].sum()),
        }

    def at(self, level, reset):
        """Return the reply at S_0 = `level` and R = `reset`. A retailer without a level gets its best."""
        head = self.head
        alpha = self.stationary(reset - level)
        require(alpha is not None)
        warehouse = self.warehouse(alpha, level)
        owed = self.owed(alpha, level)
        rows = []
        alike = {}
        total = head.holding_cost * warehouse["on_hand"]
        if not self.retailers:
            total += head.backlog_cost * warehouse["backorders"]
        for site in self.retailers:
            site_level = getattr(site, "base_stock", None)
            key = (site.share, site.lead_time, site.holding_cost, site.backlog_cost, site_level)
            if key not in alike:
                alike[key] = self.retailer(site, owed, site_level)
            row = alike[key]
            rows.append(row)
            total += site.holding_cost * row["on_hand"] + site.backlog_cost * row["backorders"]
        if head.policy == "two-parameter":
            warehouse["order_up_to"] = reset
        return {"total_cost": total, "warehouse": warehouse, "retailers": rows}

    def resets(self, level):
        """Return the values of R that the policy allows at this S_0."""
        if self.head.policy == "two-parameter":
            return range(level, level + self.head.moq)
        return [max(level, 0) if self.head.policy == "refined" else level]

    def evaluate(self):
        """Return the reply at the instance's own levels."""
        head = self.head
        return self.at(
            head.base_stock, head.order_up_to if head.policy == "two-parameter" else self.resets(head.base_stock)[0]
        )

    def optimize(self):
        """Return the reply at the best levels, by trying each S_0 from 1 - M up.

        The search stops once the warehouse's stock at position S_0 alone costs more than the best total, or when S_0
        passes the largest lead-time demand.
        """
        head = self.head
        best = {"total_cost": math.inf}
        demand = self.demand(1.0, head.lead_time + 1)
        for level in range(1 - head.moq, len(demand)):
            if head.holding_cost * left(demand, level) > best["total_cost"]:
                break
            for reset in self.resets(level):
                candidate = self.at(level, reset)
                if candidate["total_cost"] < best["total_cost"]:
                    best = candidate
        return best


def answer(request):
    """Return the reply to a request, or an error if its instance is not valid."""
    try:
        system = System(request["task"], request["instance"])
        return system.evaluate() if request["task"] == "evaluate" else system.optimize()
    except Invalid:
        return {"error": "invalid"}


if __name__ == "__main__":
    for line in sys.stdin:
        request = json.loads(line)
        print(json.dumps({"id": request["id"]} | answer(request)), flush=True)
