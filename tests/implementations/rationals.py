"""An implementation in fractions, for the exact cases of `moqref check --run`: every task and policy under a table.

It shares no code with moqref or with `floats.py`. A law is a dict from each value to its probability.
"""

import json
import sys
from collections import Counter
from fractions import Fraction
from math import comb


def combined(first, second, join):
    """Return the law of join(A, B), for independent A and B with the laws `first` and `second`."""
    law = Counter()
    for a, p in first.items():
        for b, q in second.items():
            law[join(a, b)] += p * q
    return law


def plus_periods(law, one_period, periods):
    """Return the law of X plus the demand of so many periods, where X has the law `law`."""
    for _ in range(periods):
        law = combined(law, one_period, lambda a, b: a + b)
    return law


def kept(law, share):
    """Return the law of the units kept, if their number has this law and each is kept with probability `share`."""
    thinned = Counter()
    for n, p in law.items():
        for k in range(n + 1):
            thinned[k] += p * comb(n, k) * share**k * (1 - share) ** (n - k)
    return thinned


def mean(law, of):
    """Return the mean of the function `of` under the law."""
    return sum(p * of(value) for value, p in law.items())


def stationary(demand, moq, level, reset):
    """Return the stationary law of the position, for S_0 = `level` and R = `reset`, by Gauss-Jordan elimination.

    The first balance equation is replaced by the condition that the probabilities add up to one.
    """
    states = range(level, max(level + moq, reset + 1))
    rows = {to: {y: -Fraction(y == to) for y in states} | {"sum": 0} for to in states}
    for y in states:
        for d, p in demand.items():
            rows[y - d if y - d >= level else max(y - d + moq, reset)][y] += p
    todo = [dict.fromkeys([*states, "sum"], Fraction(1)), *(rows[y] for y in states[1:])]
    done = {}
    for y in states:
        pivot = next(row for row in todo if row[y])
        todo.remove(pivot)
        for row in (*todo, *done.values()):
            row.update({key: value - row[y] * pivot[key] / pivot[y] for key, value in row.items()})
        done[y] = pivot
    return {y: row["sum"] / row[y] for y, row in done.items()}


def stock(table, need, level):
    """Return a site's cost, and its mean stock and backorders, if its level must cover demand with the law `need`."""
    on_hand = mean(need, lambda n: max(level - n, 0))
    backorders = mean(need, lambda n: max(n - level, 0))
    cost = Fraction(table["holding_cost"]) * on_hand + Fraction(table.get("backlog_cost", 0)) * backorders
    return cost, {"on_hand": str(on_hand), "backorders": str(backorders)}


def at(demand, head, retailers, level, reset):
    """Return the total cost and the reply at S_0 = `level` and R = `reset`. A retailer without a level gets its best.

    `head` is the table of the warehouse or the single installation.
    """
    alpha = stationary(demand, head["moq"], level, reset)
    short = plus_periods({-y: p for y, p in alpha.items()}, demand, head["lead_time"] + 1)
    total, warehouse = stock(head, short, 0)
    rows = []
    for table in retailers:
        share = Fraction(table["share"])
        waiting = kept(combined(short, {0: 1}, max), share)
        need = plus_periods(waiting, kept(demand, share), table["lead_time"] + 1)
        levels = [table["base_stock"]] if "base_stock" in table else list(need)
        best_level = min(levels, key=lambda candidate: stock(table, need, candidate)[0])
        cost, row = stock(table, need, best_level)
        total += cost
        rows.append({"base_stock": best_level} | row)
    warehouse |= {"base_stock": level, "stationary": [str(p) for p in alpha.values()]}
    return total, {"total_cost": str(total), "warehouse": warehouse, "retailers": rows}


def answer(request):
    """Return the reply to an exact request: the cheapest of the levels that it leaves open. Others are unsupported."""
    if not request.get("exact"):
        return {"unsupported": True}
    instance = request["instance"]
    demand = dict(enumerate(map(Fraction, instance["demand"]["probabilities"])))
    head = instance.get("installation") or instance["warehouse"]
    levels = range(1 - head["moq"], max(demand) * (head["lead_time"] + 1) + 1)

    def resets(level):
        """Return the values of R to try at this S_0."""
        if head["policy"] != "two-parameter":
            return [level if head["policy"] == "s" else max(level, 0)]
        return [head["order_up_to"]] if "order_up_to" in head else range(level, level + head["moq"])

    pairs = [(s, r) for s in ([head["base_stock"]] if "base_stock" in head else levels) for r in resets(s)]
    return min(
        (at(demand, head, instance.get("retailers", []), *pair) for pair in pairs), key=lambda result: result[0]
    )[1]


if __name__ == "__main__":
    for line in sys.stdin:
        request = json.loads(line)
        print(json.dumps({"id": request["id"]} | answer(request)), flush=True)
