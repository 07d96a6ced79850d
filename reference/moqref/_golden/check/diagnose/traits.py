"""What the cases in which a stage is wrong have in common, when no known reading says why."""

from collections.abc import Callable, Sequence
from functools import partial
from itertools import combinations

from moqref._golden.check.compare.places import Entry
from moqref._model.instance import Instance, sites
from moqref._model.policy import POLICIES

from .answers import Answer
from .locate import Located


def _follows(policy: str, x: Instance) -> bool:
    return x.warehouse.policy == policy


# Of those that single out the same cases, the first is named.
_TRAITS: dict[str, Callable[[Instance], bool]] = {
    "S_0 < 0": lambda x: x.warehouse.level < 0,
    "S_0 ≥ 0": lambda x: x.warehouse.level >= 0,
    "S_0 ≤ 0": lambda x: x.warehouse.level <= 0,
    "S_0 > 0": lambda x: x.warehouse.level > 0,
    "S_0 = 0": lambda x: x.warehouse.level == 0,
    "N > 1": lambda x: len(x.retailers) > 1,
    "N = 1": lambda x: len(x.retailers) == 1,
    "retailers": lambda x: bool(x.retailers),
    "a single installation": lambda x: not x.retailers,
    "S_0 < −M+1": lambda x: x.warehouse.level < 1 - x.warehouse.moq,
    "S_0 = −M+1": lambda x: x.warehouse.level == 1 - x.warehouse.moq,
    "S_0 ≤ −M+1": lambda x: x.warehouse.level <= 1 - x.warehouse.moq,
    "−M+1 ≤ S_0 < 0": lambda x: 1 - x.warehouse.moq <= x.warehouse.level < 0,
    "a state above 0": lambda x: x.warehouse.states[-1] > 0,
    **{f"the {policy.title}": partial(_follows, name) for name, policy in POLICIES.items()},
    "M > 1": lambda x: x.warehouse.moq > 1,
    "M = 1": lambda x: x.warehouse.moq == 1,
    "M ≥ 50": lambda x: x.warehouse.moq >= 50,
    "L_0 > 0": lambda x: x.warehouse.lead_time > 0,
    "L_0 = 0": lambda x: x.warehouse.lead_time == 0,
    "L_0 > 1": lambda x: x.warehouse.lead_time > 1,
    "some L_i > 0": lambda x: any(r.lead_time for r in x.retailers),
    "some L_i = 0": lambda x: any(not r.lead_time for r in x.retailers),
    "unequal demand rates": lambda x: len({r.demand_rate for r in x.retailers}) > 1,
    "a retailer without demand": lambda x: any(not r.demand_rate for r in x.retailers),
    "some S_i ≤ 0": lambda x: any(r.level <= 0 for r in x.retailers),
    "heavy demand (λ_0 ≥ 30)": lambda x: x.warehouse.demand_rate >= 30,
    "tiny demand (λ_0 ≤ 0.01)": lambda x: x.warehouse.demand_rate * 100 <= 1,
    "demand that is not Poisson": lambda x: not x.warehouse.demand.is_poisson,
    "Poisson demand": lambda x: x.warehouse.demand.is_poisson,
    "a table of demand": lambda x: x.warehouse.demand.name == "table",
    "negative binomial demand": lambda x: x.warehouse.demand.name == "negative-binomial",
    "a holding cost other than 1": lambda x: any(site.holding_cost != 1 for site in sites(x)),
}


def of_cases(failing: Sequence[Answer], passing: Sequence[Answer]) -> str | None:
    if len(failing) < 2:
        return None
    if not passing:
        return "every kind of case fails"
    # For each trait of all failing cases, the passing ones that have it too.
    shared = {
        name: {case.id for case in passing if holds(case.instance)}
        for name, holds in _TRAITS.items()
        if all(holds(case.instance) for case in failing)
    }
    for names in (*combinations(shared, 1), *combinations(shared, 2)):
        if not set.intersection(*(shared[name] for name in names)):
            return f"all with {' and '.join(names)}, and no other"
    best = min(shared, key=lambda name: len(shared[name]), default=None)
    return f"only with {best}, though not always" if best and len(shared[best]) < len(passing) else None


def _of_places(faults: Sequence[Entry]) -> str | None:
    if not all(entry.place.quantity.startswith("positions.") and entry.place.at for entry in faults):
        return None
    signs = {entry.place.at[0] > 0 for entry in faults}
    return None if len(signs) > 1 else f"only at positions {'> 0' if signs.pop() else '≤ 0'}"


def _of_errors(faults: Sequence[Entry]) -> str | None:
    if all(entry.given is None for entry in faults):
        return "no number was read"
    if not any(entry.listed for entry in faults):
        return "the table is cut too early"
    pairs = [(float(e.given), float(e.expected)) for e in faults if e.given is not None and e.expected]
    if len(pairs) < len(faults) or not all(ours for _, ours in pairs):
        return None
    ratios, gaps = [yours / ours for yours, ours in pairs], [yours - ours for yours, ours in pairs]
    if (worst := max(abs(ratio - 1) for ratio in ratios)) < 1e-4:
        return f"the relative errors are below {max(2 * worst, 1e-15):.0e}, as from rounding or from a series cut short"
    if len(set(pairs)) > 2:
        if max(ratios) - min(ratios) < 1e-6 * abs(ratios[0]):
            return f"where off, yours is {ratios[0]:.6g} times ours"
        if max(gaps) - min(gaps) < 1e-6 * abs(gaps[0]):
            return f"where off, yours is ours {'plus' if gaps[0] > 0 else 'less'} {abs(gaps[0]):.6g}"
        if min(gaps) > 0 or max(gaps) < 0:
            return f"where off, yours is too {'high' if gaps[0] > 0 else 'low'}"
    return None


def in_common(found: Located) -> str | None:
    """Of the cases that no reading explains: a regime whose sample is explained counts as explained."""
    open_regimes = {case.regime for case in found.examined if case.id not in found.explained}
    failing = [c for c in found.wrong if c.regime in open_regimes and c.id not in found.explained] or found.wrong
    passing = [case for case in (*found.right, *found.follows, *found.wrong) if case not in failing]
    traits = [of_cases(failing, passing)]
    if faults := [entry for case in found.clean if case in failing for entry in case.faults(found.stage)]:
        traits += [_of_places(faults), _of_errors(faults)]
    return "; ".join(filter(None, traits)) or None
