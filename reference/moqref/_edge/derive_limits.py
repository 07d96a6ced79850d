"""This module says how large an instance `derive` takes, and which closed forms it leaves out for a large one."""

from fractions import Fraction

from moqref._model import limits
from moqref._model.errors import InputError
from moqref._model.instance import Instance, site_field, sites
from moqref._model.numbers import spelling

# Closed forms grow quickly with these sizes. Higher limits would cover more instances, but take longer and give
# expressions that are harder to read.
_MOST_SOLVED_STATES = 8
_MOST_LISTED_STATES = 24
_MOST_RETAILERS_IN_COST = 6
_LARGEST_LEVEL_IN_COST = 24


def _digit_count(number: Fraction) -> int:
    """Return about how many digits the number takes: its length as it is written, plus its order of magnitude.

    So 1e-30 counts as long, although it is short to write.
    """
    magnitude = abs(len(str(number.numerator)) - len(str(number.denominator)))
    return len(spelling(number)) + magnitude


def require_within_limits(instance: Instance) -> None:
    """Raise an `InputError` if the instance is too large for `derive` to give any closed form.

    The limits are on the number of states, the length of a table of demand, and the digits of the instance's numbers.
    """
    law = instance.warehouse.demand
    sizes = [("states (moq, or more below the edge)", len(instance.warehouse.states), limits.DERIVE_MATRIX)]
    if law.is_finite:
        sizes.append(("demand: entries of the table", len(law.weights), limits.DERIVE_MATRIX))
        sizes.append(("demand: digits of a probability", len(str(sum(law.weights))), limits.DERIVE_DIGITS))
    for index, site in enumerate(sites(instance)):
        numbers = [site.holding_cost, site.backlog_cost]
        if not law.is_finite:
            numbers += [site.demand_rate, law.variance_to_mean]
        most_digits = max(map(_digit_count, numbers))
        sizes.append((f"{site_field(instance, index)}: digits of a rate or cost", most_digits, limits.DERIVE_DIGITS))

    for description, size, limit in sizes:
        if size > limit:
            raise InputError(
                f"{instance.source}: {description}: {size} is past derive's limit of {limit}; "
                "derive --formula transition-matrix gives the matrix for all sizes"
            )


def parts_left_out(instance: Instance) -> dict[str, str]:
    """Return the parts of a derivation that are too large for this instance, each with a sentence that says why.

    A derivation is the set of closed forms of an instance. The keys are among "stationary" (the solution of Eq. (1)),
    "positions" (the law of P_0) and "cost". Where "positions" is left out, the cost is too.
    """
    state_count = len(instance.warehouse.states)
    largest_level = max(abs(site.level) for site in sites(instance))
    reasons = {}
    if state_count > _MOST_SOLVED_STATES:
        reasons["stationary"] = (
            f"Eq. (1) is solved for at most {_MOST_SOLVED_STATES} states, and there are {state_count}."
        )
    if state_count > _MOST_LISTED_STATES:
        reasons["positions"] = f"The law of P_0 and the cost are listed for at most {_MOST_LISTED_STATES} states."
    elif len(instance.retailers) > _MOST_RETAILERS_IN_COST or largest_level > _LARGEST_LEVEL_IN_COST:
        reasons["cost"] = (
            f"The cost is given for at most {_MOST_RETAILERS_IN_COST} retailers, "
            f"and levels within {_LARGEST_LEVEL_IN_COST} of zero."
        )
    return reasons
