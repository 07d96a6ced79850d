"""The paper's position scheme, corrected, in float64. It reports every stage, and needs only NumPy. Test it with:

moqref check --run "python examples/position_scheme.py"
"""

import json
import math
import sys
from collections import defaultdict
from functools import cache
from types import SimpleNamespace

import numpy as np


@cache
def poisson(mean):
    """P(D = k) for k = 0, 1 ..., by logarithms, because exp(-mean) underflows for heavy demand."""
    counts = range(int(mean + 12 * mean**0.5 + 40) if mean else 1)
    return np.exp([k * math.log(mean or 1) - mean - math.lgamma(k + 1) for k in counts])


def padded(values, size):
    return np.concatenate([values[:size], np.zeros(max(size - len(values), 0))])


@cache
def renewal(rate, size):
    """u(k): the mean number of periods that start with a cumulative demand of k."""
    demand, u = padded(poisson(rate), size), np.zeros(size)
    for k in range(size):
        u[k] = ((k == 0) + u[:k] @ demand[k:0:-1]) / -math.expm1(-rate)
    return u


def periods_early(rate, arrival, size):
    """E(T - arrival)^+ for m = 0 ... size - 1, where the m-th demand comes in period T. Eqs. (4) and (13)."""
    visits = np.concatenate([[0], renewal(rate, size).cumsum()])
    return np.convolve(poisson(rate * (arrival + 1)), visits)[:size]


def periods_late(rate, arrival, size):
    """E(arrival - T)^+ likewise, as T < t if D^t >= m. For m = 0, T is -1: Eq. (14)."""
    return sum((padded(poisson(rate * t)[::-1].cumsum()[::-1], size) for t in range(arrival + 1)), np.zeros(size))


def order_size(w, x):
    return 0 if x >= w.level else max(w.moq, w.reset - x)


def transition_matrix(w):
    matrix = np.zeros((len(w.states), len(w.states)))
    for y in w.states:
        for d, probability in enumerate(poisson(w.rate)):
            matrix[y - w.level, y - d + order_size(w, y - d) - w.level] += probability
    return matrix


def stationary_law(matrix):
    """Eq. (1), with the sum of one in place of its last equation."""
    equations = matrix.T - np.eye(len(matrix))
    equations[-1] = 1
    return np.linalg.solve(equations, np.eye(len(matrix))[-1])


def order_law(w, alpha):
    """P(Y = y, Q = q) per period. Eqs. (15) to (17)."""
    orders = defaultdict(float)
    for y, weight in zip(w.states, alpha, strict=True):
        for d, probability in enumerate(poisson(w.rate)):
            if q := order_size(w, y - d):
                orders[y - d + q, q] += weight * probability
    return dict(sorted(orders.items()))


def position_rates(w, orders):
    """rho(p): an order of q units that ends at y has one at each position from y - q + 1 to y."""
    rates = defaultdict(float)
    for (y, q), probability in orders.items():
        for p in range(y - q + 1, y + 1):
            rates[p] += probability
    lowest = min((p for p, rate in rates.items() if rate > 1e-16), default=w.states[-1])
    return {p: rates[p] for p in range(lowest, w.states[-1] + 1)}


def warehouse_costs(w, positions):
    """V(p). Eq. (3)."""
    held = periods_early(w.rate, w.lead, max(*positions, 0) + 1)
    return {p: w.holding * held[max(p, 0)] for p in positions}


def thinned(by_place, share, size):
    """From a value for each P_i = 0 ... S_i to its mean for R_0 = 0 ... size - 1, as P_i = (S_i - R_i)^+. Eq. (9)."""
    means = np.zeros(size)
    for later in range(size):
        means[later] = by_place[-1]
        by_place = (1 - share) * by_place + share * np.concatenate([by_place[:1], by_place[:-1]])
    return means


def joint_law(w, p, size):
    """P(delay, R_0) at a position p > 0: Eq. (10), with all T_0 >= L_0 taken together as no delay."""
    starts = [np.convolve(poisson(w.rate * w.lead), renewal(w.rate, w.states[-1] + 1))]
    starts += [poisson(w.rate * (w.lead - delay)) for delay in range(1, w.lead + 1)]
    return np.array([padded(np.convolve(start[:p], poisson(w.rate))[p:], size) for start in starts])


def extra_waiting(w, alpha, has_come, size):
    """Per period, the periods that customers wait before their unit is even ordered, by that unit's -p.

    In state y < 0, the waiting demands have 0 ... -y - 1 later ones. The next order follows m > y - S_0 more.
    """
    periods = np.zeros(size)
    for y in range(w.level, 0):
        more = np.convolve(renewal(w.rate, -w.level)[: y - w.level + 1], poisson(w.rate))
        more[: y - w.level + 1] = 0
        periods += alpha[y - w.level] * padded(np.convolve(has_come[:-y], more), size)
    return periods


def retailer_costs(w, r, alpha, rates):
    """Pi_i(p): Eq. (8), over the joint law of the delay and R_0."""
    if not r.rate:
        return dict.fromkeys(rates, 0.0)
    share, size = r.rate / w.rate, max(len(poisson(w.rate)), 1 - min(rates), -w.level)
    costs = []  # by delay and R_0
    for arrival in range(r.lead, r.lead + w.lead + 2):
        early, late = periods_early(r.rate, arrival, r.level + 1), periods_late(r.rate, arrival, r.level + 1)
        costs.append(thinned(r.holding * early + r.backlog * late, share, size))
    extra = extra_waiting(w, alpha, thinned(np.eye(r.level + 1)[0], share, size), size)
    above = {p: (joint_law(w, p, size) * costs[:-1]).sum() for p in rates if p > 0}
    # A unit at p <= 0 fares as one with a delay of L_0 + 1 and R_0 = -p, but for that extra waiting.
    return above | {p: costs[-1][-p] + r.backlog * extra[-p] / rates[p] for p in rates if p <= 0}


def evaluate(w, retailers):
    matrix = transition_matrix(w)
    alpha = stationary_law(matrix)
    orders = order_law(w, alpha)
    rates = position_rates(w, orders)
    stored = warehouse_costs(w, rates)
    # A single installation pays for its delay, as would a retailer with no stock and no time between them.
    payers = retailers or [SimpleNamespace(rate=w.rate, lead=-1, holding=0, backlog=w.backlog, level=0)]
    shop = [retailer_costs(w, r, alpha, rates) for r in payers]
    unit = {p: stored[p] + sum(r.rate / w.rate * c[p] for r, c in zip(payers, shop, strict=True)) for p in rates}
    total = sum(rates[p] * unit[p] for p in rates)  # Eq. (2)
    total += sum(r.holding * r.level for r in retailers if not r.rate)
    return {
        "total_cost": total,
        "warehouse": {
            "states": list(w.states),
            **({"transition_matrix": matrix.tolist()} if len(matrix) <= 300 else {}),
            "stationary": alpha.tolist(),
            "orders": [{"position": y, "quantity": q, "probability": chance} for (y, q), chance in orders.items()],
        },
        "positions": [
            {
                "position": p,
                "units_per_period": rates[p],
                "warehouse_cost": stored[p],
                "retailer_costs": [costs[p] for costs in shop[: len(retailers)]],
                "unit_cost": unit[p],
            }
            for p in rates
        ],
    }


def number(table, key, lowest=0, kind=float):
    """Real numbers arrive as decimal strings, and whole numbers as integers."""
    if kind(table[key]) < lowest:
        raise ValueError(f"{key} is too small")
    return kind(table[key])


def site(table):
    return SimpleNamespace(
        rate=number(table, "demand_rate"),
        lead=number(table, "lead_time", 0, int),
        holding=number(table, "holding_cost"),
        backlog=number(table, "backlog_cost"),
        level=number(table, "base_stock", -math.inf, int),
    )


def read(instance):
    retailers = [site(table) for table in instance.get("retailers", [])]
    totals = {"demand_rate": sum(r.rate for r in retailers), "backlog_cost": 0}
    table = instance.get("installation") or instance["warehouse"] | totals
    w = site(table)
    if not w.rate:
        raise ValueError("there is no demand")
    w.moq = number(table, "moq", 1, int)
    w.reset = {"refined": max(w.level, 0), "s": w.level, "two-parameter": table.get("order_up_to")}[table["policy"]]
    if w.reset < w.level or ("order_up_to" in table and table["policy"] != "two-parameter"):
        raise ValueError("order_up_to does not fit the policy")
    w.states = range(w.level, max(w.level + w.moq - 1, w.reset) + 1)
    return w, retailers


def answer(request):
    if request["task"] != "evaluate" or "demand" in request["instance"]:  # the paper's scheme takes Poisson demand
        return {"unsupported": True}
    try:
        w, retailers = read(request["instance"])
    except (KeyError, TypeError, ValueError) as error:
        return {"error": repr(error)}
    if w.reset < 0 or any(r.level < 0 for r in retailers):  # the scheme needs each order to clear the backorders
        return {"unsupported": True}
    return evaluate(w, retailers)


if __name__ == "__main__":
    for line in sys.stdin:
        request = json.loads(line)
        print(json.dumps({"id": request["id"]} | answer(request)), flush=True)
