"""Small requests that are drawn with a fixed seed, and their traits, each pair of which the corpus must cover."""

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
    """Return the instance's table for the single installation, or else for the warehouse."""
    return instance.get("installation") or instance["warehouse"]


def law_of(request):
    """Return the name of the request's law of demand, or "exact" if it asks for fractions."""
    return "exact" if request.get("exact") else request["instance"].get("demand", {}).get("law", "poisson")


def _draw(rng):
    """Return a random small request.

    In a request to optimise, only a single installation's backlog cost can be 0. Any other cost of 0 gives an optimum
    that is not unique, and so has no golden value.
    """
    pick = rng.choice
    task = pick(["evaluate", "optimize"])
    policy = pick(POLICIES)
    count = pick([0, 0, 0, 1, 2, 2, 3])  # of retailers
    law = pick(["poisson"] * 3 + ["negative-binomial", "table", "exact"])
    zero = ["0"] if task == "evaluate" else []

    def site(*keys):
        """Return a random table of a site, with these keys or else with all that the request needs."""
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
    """Return a key to sort requests by: whether it names a law of demand, then a rough measure of its work.

    So Poisson demand, which every program covers, comes first.
    """
    instance = request["instance"]
    head = head_of(instance)
    rows = instance.get("retailers", [])
    work = head["moq"] + head["lead_time"] + sum(2 + row["lead_time"] for row in rows)
    return "demand" in instance, work * (3 if request["task"] == "optimize" else 1)


def _is_kept(request):
    """Return whether a request has some demand and, if it is exact, is small enough for brute force in fractions."""
    has_demand = any(row.get("demand_rate") != "0" for row in request["instance"].get("retailers", [{}]))
    return has_demand and (not request.get("exact") or size(request)[1] <= 33)


@cache
def sample():
    """Return the fixed sample of random requests, the smallest first."""
    rng = random.Random(0)
    return sorted(filter(_is_kept, (_draw(rng) for _ in range(6000))), key=size)


def _kind(value):
    """Return the word for a parameter's value: "fractional", "negative", "0", "1" or "above 1"."""
    number = Fraction(value)
    if number.denominator > 1:
        return "fractional"
    if number < 0:
        return "negative"
    if number > 1:
        return "above 1"
    return str(number)


def traits(request):
    """Return the set of phrases that describe a request.

    They name its task, policy, law and number of retailers, the kind of each parameter's value, and which parameters
    are equal between retailers.
    """
    instance = request["instance"]
    head = head_of(instance)
    rows = instance.get("retailers", [])
    phrases = {request["task"], head["policy"], law_of(request), f"{min(len(rows), 3)} retailers"}
    phrases |= {f"head's {key} is {_kind(value)}" for key, value in head.items() if key != "policy"}
    if "base_stock" in head and head["base_stock"] <= 1 - head["moq"]:
        phrases.add("at the edge" if head["base_stock"] == 1 - head["moq"] else "below the edge")
    for key in rows[0].keys() - {"name"} if rows else ():
        name = "demand" if key in ("share", "demand_rate") else key
        values = [row[key] for row in rows]
        phrases |= {f"a retailer's {name} is {_kind(v)}" for v in values if _kind(v) not in ("1", "above 1")}
        if len(rows) > 1:
            phrases.add(f"retailers' {name} is {'equal' if len(set(values)) < len(rows) else 'unequal'}")
    return phrases


def pairs(request):
    """Return each pair of the request's traits.

    Under Poisson demand each pair is also returned with the mark "poisson". So the corpus must have a Poisson case for
    it, which a program that covers no other law meets too.
    """
    trait_pairs = set(combinations(sorted(traits(request)), 2))
    return trait_pairs | {(*pair, "poisson") for pair in trait_pairs if "demand" not in request["instance"]}
