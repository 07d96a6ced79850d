"""What the cases in which a stage is wrong have in common, for when no known reading says why."""

from collections.abc import Callable, Sequence
from functools import partial
from itertools import combinations

from moqref._golden.check.compare.places import Entry
from moqref._model.demand import LAWS
from moqref._model.instance import Instance, sites
from moqref._model.policy import POLICIES, Policy

from .answers import Answer
from .locate import StageResult

_SMALL_RELATIVE_ERROR = 1e-4  # below this, an error looks numerical and not like a wrong formula
_LEAST_STATED_ERROR = 1e-15  # about the precision of a float64, in which the errors are computed
_CONSTANT_WITHIN = 1e-6  # ratios or differences that vary by less than this part are called constant
_FEWEST_FOR_PATTERN = 3  # fewer distinct errors could follow a pattern by chance


def _has_policy(policy: Policy, instance: Instance) -> bool:
    """Return whether the instance's warehouse follows `policy`."""
    return POLICIES[instance.warehouse.policy] is policy


def _has_law(name: str, instance: Instance) -> bool:
    """Return whether the instance's law of demand is the one of this name."""
    return instance.warehouse.demand.name == name


# The traits of an instance, by the words that describe them. Of those that single out the same cases, the first is
# named.
_TRAITS: dict[str, Callable[[Instance], bool]] = {
    "S_0 < 0": lambda instance: instance.warehouse.level < 0,
    "S_0 ≥ 0": lambda instance: instance.warehouse.level >= 0,
    "S_0 ≤ 0": lambda instance: instance.warehouse.level <= 0,
    "S_0 > 0": lambda instance: instance.warehouse.level > 0,
    "S_0 = 0": lambda instance: instance.warehouse.level == 0,
    "N > 1": lambda instance: len(instance.retailers) > 1,
    "N = 1": lambda instance: len(instance.retailers) == 1,
    "retailers": lambda instance: bool(instance.retailers),
    "a single installation": lambda instance: not instance.retailers,
    "S_0 < −M+1": lambda instance: instance.warehouse.level < 1 - instance.warehouse.moq,
    "S_0 = −M+1": lambda instance: instance.warehouse.level == 1 - instance.warehouse.moq,
    "S_0 ≤ −M+1": lambda instance: instance.warehouse.level <= 1 - instance.warehouse.moq,
    "−M+1 ≤ S_0 < 0": lambda instance: 1 - instance.warehouse.moq <= instance.warehouse.level < 0,
    "a state above 0": lambda instance: instance.warehouse.states[-1] > 0,
    **{f"the {policy.title}": partial(_has_policy, policy) for policy in POLICIES.values()},
    "M > 1": lambda instance: instance.warehouse.moq > 1,
    "M = 1": lambda instance: instance.warehouse.moq == 1,
    "M ≥ 50": lambda instance: instance.warehouse.moq >= 50,
    "L_0 > 0": lambda instance: instance.warehouse.lead_time > 0,
    "L_0 = 0": lambda instance: instance.warehouse.lead_time == 0,
    "L_0 > 1": lambda instance: instance.warehouse.lead_time > 1,
    "some L_i > 0": lambda instance: any(retailer.lead_time for retailer in instance.retailers),
    "some L_i = 0": lambda instance: any(not retailer.lead_time for retailer in instance.retailers),
    "unequal demand rates": lambda instance: len({retailer.demand_rate for retailer in instance.retailers}) > 1,
    "a retailer without demand": lambda instance: any(not retailer.demand_rate for retailer in instance.retailers),
    "some S_i ≤ 0": lambda instance: any(retailer.level <= 0 for retailer in instance.retailers),
    "heavy demand (λ_0 ≥ 30)": lambda instance: instance.warehouse.demand_rate >= 30,
    "tiny demand (λ_0 ≤ 0.01)": lambda instance: instance.warehouse.demand_rate * 100 <= 1,
    "demand that is not Poisson": lambda instance: not instance.warehouse.demand.is_poisson,
    "Poisson demand": lambda instance: instance.warehouse.demand.is_poisson,
    **{law.title: partial(_has_law, name) for name, law in LAWS.items() if not law.is_default},
    "a holding cost other than 1": lambda instance: any(site.holding_cost != 1 for site in sites(instance)),
}


def describe_cases(failing: Sequence[Answer], passing: Sequence[Answer]) -> str | None:
    """Return a phrase on what sets the `failing` cases' instances apart from the `passing` ones, or None.

    Each item is a tested program's answer to one test case, and a trait is a property such as M = 1. If one or two
    traits separate the cases exactly, the phrase reads like "all with S_0 < 0, and no other". Otherwise it names the
    trait of all failing cases that the fewest passing ones have. One failing case is too few to say anything.
    """
    if len(failing) < 2:
        return None
    if not passing:
        return "every kind of case fails"
    # For each trait of all failing cases, the passing ones that have it too.
    passing_with = {
        trait: {answer.id for answer in passing if holds(answer.instance)}
        for trait, holds in _TRAITS.items()
        if all(holds(answer.instance) for answer in failing)
    }
    for traits in (*combinations(passing_with, 1), *combinations(passing_with, 2)):
        if not set.intersection(*(passing_with[trait] for trait in traits)):
            return f"all with {' and '.join(traits)}, and no other"
    rarest = min(passing_with, key=lambda trait: len(passing_with[trait]), default=None)
    if rarest and len(passing_with[rarest]) < len(passing):
        return f"only with {rarest}, though not always"
    return None


def _describe_positions(faults: Sequence[Entry]) -> str | None:
    """Return "only at positions > 0" or "only at positions ≤ 0" if that is true of all the `faults`, or else None.

    A fault is a wrong value from a tested program, such as its unit cost at some position.
    """
    if not all(entry.place.quantity.startswith("positions.") and entry.place.at for entry in faults):
        return None
    positions = [entry.place.at[0] for entry in faults]
    if min(positions) > 0:
        return "only at positions > 0"
    if max(positions) <= 0:
        return "only at positions ≤ 0"
    return None


def _describe_errors(faults: Sequence[Entry]) -> str | None:
    """Return a phrase on a pattern that all the `faults` follow, or None if there is none.

    A fault is a wrong value from a tested program, beside the expected one. The patterns are: no numbers, missing rows,
    tiny relative errors, a constant ratio to the expected values, a constant difference from them, and errors of one
    sign.
    """
    if all(entry.given is None for entry in faults):
        return "no number was read"
    if not any(entry.listed for entry in faults):
        return "the table is cut too early"
    pairs = [
        (float(entry.given), float(entry.expected)) for entry in faults if entry.given is not None and entry.expected
    ]
    if len(pairs) < len(faults) or not all(expected for _, expected in pairs):
        return None

    ratios = [given / expected for given, expected in pairs]
    largest_error = max(abs(ratio - 1) for ratio in ratios)
    if largest_error < _SMALL_RELATIVE_ERROR:
        # Doubled, so that it is still a bound when it is rounded to one digit.
        bound = max(2 * largest_error, _LEAST_STATED_ERROR)
        return f"the relative errors are below {bound:.0e}, as from rounding or from a series cut short"
    if len(set(pairs)) < _FEWEST_FOR_PATTERN:
        return None
    if max(ratios) - min(ratios) < _CONSTANT_WITHIN * abs(ratios[0]):
        return f"where off, yours is {ratios[0]:.6g} times ours"
    differences = [given - expected for given, expected in pairs]
    is_too_high = differences[0] > 0
    if max(differences) - min(differences) < _CONSTANT_WITHIN * abs(differences[0]):
        return f"where off, yours is ours {'plus' if is_too_high else 'less'} {abs(differences[0]):.6g}"
    if min(differences) > 0 or max(differences) < 0:
        return f"where off, yours is too {'high' if is_too_high else 'low'}"
    return None


def describe_failures(result: StageResult) -> str | None:
    """Return one text on what the test cases share in which a step of a tested program is wrong, or None if nothing.

    It tells of their instances, positions and errors, as in "all with S_0 < 0, and no other; where off, yours is too
    high". It leaves out the cases that known mistakes explain, and those of a class of similar cases in which all the
    examined ones are explained. If that leaves none, all the wrong cases are described.
    """
    explained_ids = result.explained_ids
    unexplained_regimes = {answer.regime for answer in result.examined if answer.id not in explained_ids}
    unexplained = [
        answer for answer in result.wrong if answer.regime in unexplained_regimes and answer.id not in explained_ids
    ]
    failing = unexplained or result.wrong
    passing = [answer for answer in (*result.right, *result.follows, *result.wrong) if answer not in failing]
    phrases = [describe_cases(failing, passing)]
    # Errors show a pattern only where no earlier stage has added its own.
    with_right_inputs = [answer for answer in result.wrong_with_right_inputs if answer in failing]
    faults = [entry for answer in with_right_inputs for entry in answer.faults(result.stage)]
    if faults:
        phrases += [_describe_positions(faults), _describe_errors(faults)]
    return "; ".join(filter(None, phrases)) or None
