"""Small requests, drawn with a fixed seed, and the traits that the corpus must cover in pairs."""

import random
from fractions import Fraction
from functools import cache
from itertools import combinations

POLICIES = ("refined", "s", "two-parameter")
TABLES = (
    ["0.5", "0.3", "0.2"],
    ["0.8", "0.15", "0", "0.05"],
    ["0", "0.6", "0.4"],
    ["0.25", "0.75"],
    ["0.1", "0.2", "0.3", "0", "0.4"],
)
SHARES = {
    1: [["1"]],
    2: [["0.5", "0.5"], ["0.7", "0.3"], ["0", "1"]],
    3: [["0.4", "0.4", "0.2"], ["0.1", "0.6", "0.3"], ["0.5", "0", "0.5"]],
}


def head_of(instance):
    return instance.get("installation") or instance["warehouse"]


def law_of(request):
    return "exact" if request.get("exact") else request["instance"].get("demand", {}).get("law", "poisson")


def _draw(rng):
    """With a cost of 0 an optimum is not unique, and so has no golden value, but for an installation's backlog cost."""
    pick = rng.choice
    task, policy, count = pick(["evaluate", "optimize"]), pick(POLICIES), pick([0, 0, 0, 1, 2, 2, 3])
    law = pick(["poisson"] * 3 + ["negative-binomial", "table", "exact"])
    zero = ["0"] if task == "evaluate" else []

    def site(*keys):
        values = {
            "demand_rate": pick(["0.3", "1", "1", "2.5"] + (["0"] if count > 1 else [])),
            "lead_time": pick([0, 0, 1, 1, 2, 3]),
            "holding_cost": pick([*zero, "0.3", "1", "2", "5.5"]),
            "backlog_cost": pick([*(zero if count else ["0"]), "0.7", "4", "9.5", "19"]),
            "base_stock": pick([-2, 0, 1, 3, 6]),
        }
        absent = {"base_stock"} if task == "optimize" else set()
        absent |= {"demand_rate"} if law in ("table", "exact") else set()
        return {key: values[key] for key in keys or values if key not in absent}

    moq = pick([1, 2, 3, 4, 6])
    head = {"moq": moq} | (site("lead_time", "holding_cost") if count else site()) | {"policy": policy}
    if task == "evaluate":
        head["base_stock"] = level = pick([-moq - 1, 1 - moq, 1 - moq, -1, 0, 1, 5])
        if policy == "two-parameter":
            head["order_up_to"] = pick([level, level + 1, level + moq - 1, level + moq + 1, max(level, 0)])
    instance = {"warehouse": head, "retailers": [site() for _ in range(count)]} if count else {"installation": head}
    if count > 1 and rng.random() < 0.4:  # twins, but for one value
        first, second, *_ = instance["retailers"]
        second |= {key: first[key] for key in rng.sample(list(first), len(first) - 1)}
    if law == "negative-binomial":
        instance["demand"] = {"law": law, "variance_to_mean": pick(["1.6", "2", "3.5"])}
    elif law != "poisson":
        instance["demand"] = {"law": "table", "probabilities": pick(TABLES)}
        for row, share in zip(instance.get("retailers", []), pick(SHARES[count or 1]), strict=False):
            row["share"] = share
    return {"task": task, "instance": instance} | ({"exact": True} if law == "exact" else {})


def size(request):
    """Roughly the work. Poisson demand comes first, since every program covers it."""
    instance = request["instance"]
    head, rows = head_of(instance), instance.get("retailers", [])
    work = head["moq"] + head["lead_time"] + sum(2 + row["lead_time"] for row in rows)
    return "demand" in instance, work * (3 if request["task"] == "optimize" else 1)


def _is_kept(request):
    """It must have some demand. An optimum in fractions is found by brute force, so it must be very small."""
    has_demand = any(row.get("demand_rate") != "0" for row in request["instance"].get("retailers", [{}]))
    return has_demand and (not request.get("exact") or size(request)[1] <= 33)


@cache
def sample():
    """The smallest first."""
    rng = random.Random(0)
    return sorted(filter(_is_kept, (_draw(rng) for _ in range(6000))), key=size)


def _kind(value):
    number = Fraction(value)
    return (
        "fractional"
        if number.denominator > 1
        else "negative"
        if number < 0
        else {0: "0", 1: "1"}.get(number, "above 1")
    )


def traits(request):
    """The task, policy, law and kind of system; what each parameter is like; which are equal between retailers."""
    instance = request["instance"]
    head, rows = head_of(instance), instance.get("retailers", [])
    found = {request["task"], head["policy"], law_of(request), f"{min(len(rows), 3)} retailers"}
    found |= {f"head's {key} is {_kind(value)}" for key, value in head.items() if key != "policy"}
    if "base_stock" in head and head["base_stock"] <= 1 - head["moq"]:
        found.add("at the edge" if head["base_stock"] == 1 - head["moq"] else "below the edge")
    for key in rows[0].keys() - {"name"} if rows else ():
        name, values = "demand" if key in ("share", "demand_rate") else key, [row[key] for row in rows]
        found |= {f"a retailer's {name} is {_kind(v)}" for v in values if _kind(v) not in ("1", "above 1")}
        if len(rows) > 1:
            found.add(f"retailers' {name} is {'equal' if len(set(values)) < len(rows) else 'unequal'}")
    return found


def pairs(request):
    """Those of a Poisson case count twice, so that a program which covers no other law meets them all too."""
    own = set(combinations(sorted(traits(request)), 2))
    return own | {(*pair, "poisson") for pair in own if "demand" not in request["instance"]}
