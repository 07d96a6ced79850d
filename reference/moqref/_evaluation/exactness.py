"""Whether an instance can be computed in exact fractions, and how long those fractions would be."""

import math

from moqref._engines.arithmetic.numbers import BALLS, FRACTIONS, Numbers
from moqref._model import limits
from moqref._model.demand import DemandLaw
from moqref._model.errors import InputError
from moqref._model.instance import Instance, sites


def fraction_digits(instance: Instance, law: DemandLaw, periods: int, states: int = 0, units: int = 0) -> int:
    """Return about how many digits the denominator of an exact result has, under the finite `law` of total demand.

    Each of the `periods` of demand, and each of the chain's `states`, multiplies it by the common denominator of the
    law's probabilities. Each unit that may be demanded in those periods, and each of the further `units`, multiplies
    it by the common denominator of the retailers' shares of demand.
    """
    share_denominator = math.lcm(*((retailer.demand_rate / law.mean).denominator for retailer in instance.retailers))
    all_units = units + periods * (law.most or 0)
    return int((states + periods) * math.log10(sum(law.weights)) + all_units * math.log10(share_denominator))


def exact_digits(instance: Instance, law: DemandLaw) -> int:
    """Return about how many digits the denominator of the exact cost has, under the finite `law` of total demand."""
    warehouse = instance.warehouse
    longest_lead_time = max(site.lead_time + 1 for site in sites(instance))
    # A cost depends on the demand in two lead times, the warehouse's and a retailer's.
    return fraction_digits(instance, law, 2 * longest_lead_time, len(warehouse.states), max(-warehouse.level, 0))


def require_table(instance: Instance, exact: bool) -> None:
    """Raise an `InputError` if `exact` fractions are asked for, but the law of demand is not a finite table.

    A finite table lists the probabilities of the demands 0 up to a largest one. The instance's base stocks need not be
    known yet.
    """
    if exact and not instance.warehouse.demand.is_finite:
        numbers_for(instance, exact)  # raises the error


def exact_obstacle(instance: Instance) -> str | None:
    """Return the reason why the instance cannot be computed in exact fractions at its levels, or None if it can.

    The reasons are a law of demand with no largest value, too many warehouse states, and fractions with too many
    digits.
    """
    law = instance.warehouse.demand
    if not law.is_finite:
        return f"needs a table of demand; under the law '{law.name}' the values are not fractions"
    states = len(instance.warehouse.states)
    if states > limits.EXACT_STATES:
        return f"{states} states are past the limit of {limits.EXACT_STATES}"
    digits = exact_digits(instance, law)
    if digits > limits.EXACT_DIGITS:
        return f"the fractions would have about {digits} digits, which is past the limit of {limits.EXACT_DIGITS}"
    return None


def numbers_for(instance: Instance, exact: bool) -> Numbers:
    """Return the arithmetic to compute in: fractions if `exact` is set, and otherwise balls (intervals).

    Raise an `InputError` if fractions are asked for, but are not possible for this instance.
    """
    if not exact:
        return BALLS
    reason = exact_obstacle(instance)
    if reason:
        raise InputError(f"{instance.source}: exact: {reason}")
    return FRACTIONS


def numbers_for_tables(instance: Instance, exact: bool) -> Numbers:
    """Return the arithmetic for tables: fractions whenever they are possible, and otherwise balls (intervals).

    The tables are such as the transition matrix and the laws of T_i. Only fractions can show that a difference of two
    probabilities is exactly zero. If they are not possible although `exact` asks for them, an `InputError` is raised.
    """
    return numbers_for(instance, exact or not exact_obstacle(instance))
