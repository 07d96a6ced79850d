"""Where an instance can be worked out in fractions."""

import math

from moqref._engines.arithmetic.numbers import BALLS, FRACTIONS, Numbers
from moqref._model import limits
from moqref._model.demand import DemandLaw
from moqref._model.errors import InputError
from moqref._model.instance import Instance, sites


def fraction_digits(instance: Instance, law: DemandLaw, periods: int, states: int = 0, units: int = 0) -> int:
    """About the digits of a denominator. Each period and each state brings the table's denominator. Each unit that a
    retailer may be asked for in those periods, or be owed, brings that of the shares."""
    shares = math.lcm(*((retailer.demand_rate / law.mean).denominator for retailer in instance.retailers))
    all_units = units + periods * (law.most or 0)
    return int((states + periods) * math.log10(sum(law.weights)) + all_units * math.log10(shares))


def exact_digits(instance: Instance, law: DemandLaw) -> int:
    """About the digits of a cost's denominator."""
    warehouse, periods = instance.warehouse, max(site.lead_time + 1 for site in sites(instance))
    return fraction_digits(instance, law, 2 * periods, len(warehouse.states), max(-warehouse.level, 0))


def require_table(instance: Instance, exact: bool) -> None:
    """Refuse what no choice of levels could mend."""
    if exact and not instance.warehouse.demand.is_finite:
        numbers_for(instance, exact)


def exact_obstacle(instance: Instance) -> str | None:
    """Why an instance with its levels cannot, if it cannot."""
    law = instance.warehouse.demand
    if not law.is_finite:
        return f"needs a table of demand; under the law '{law.name}' the values are not fractions"
    if (states := len(instance.warehouse.states)) > limits.EXACT_STATES:
        return f"{states} states are past the limit of {limits.EXACT_STATES}"
    if (digits := exact_digits(instance, law)) > limits.EXACT_DIGITS:
        return f"the fractions would have about {digits} digits, which is past the limit of {limits.EXACT_DIGITS}"
    return None


def numbers_for(instance: Instance, exact: bool) -> Numbers:
    """Fractions if they are asked for, and otherwise balls."""
    if exact and (reason := exact_obstacle(instance)):
        raise InputError(f"{instance.source}: exact: {reason}")
    return FRACTIONS if exact else BALLS


def numbers_for_tables(instance: Instance, exact: bool) -> Numbers:
    """Fractions wherever they are possible: only they can show that a difference of two probabilities is zero."""
    return numbers_for(instance, exact or not exact_obstacle(instance))
