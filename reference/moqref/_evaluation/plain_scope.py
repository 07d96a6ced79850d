"""Which instances are small enough for the kernel. It is decided from sizes, before any work starts."""

from moqref._engines.arithmetic.precision import starting_bits
from moqref._model import limits
from moqref._model.errors import InputError
from moqref._model.instance import Instance, sites

from .estimates import slowdown
from .exactness import exact_obstacle


def plain_work(instance: Instance, digits: int) -> int:
    """Return about how many terms of sums the kernel walks to evaluate the instance to so many digits.

    The kernel is the slow, direct evaluator of the SymPy formulas. At a high precision a term counts as several.
    """
    bits = starting_bits(digits)
    warehouse = instance.warehouse
    law = warehouse.demand
    states = len(warehouse.states)
    owed = max(warehouse.lead_time_demand.cut(bits) - warehouse.level, 0) + 1  # the values that B_0 takes
    levels = [max(warehouse.states[-1], 0), *(max(retailer.level, 0) for retailer in instance.retailers)]

    terms = states**3 // 12 + 3 * states**2  # Eq. (1): a step of elimination costs about a quarter of a term
    terms += states * owed  # the law of B_0
    # The law of each B_i. Its terms hold the factorial of B_0, which makes them slow where that is in the thousands.
    terms += sum(6 * level * owed * (1 + owed // 500) for level in levels[1:])
    terms += sum(level**2 for level in levels)  # the stock that demand leaves
    if law.is_finite:
        terms += sum((site.lead_time_demand.most or 0) ** 2 for site in sites(instance))  # convolutions
    elif not law.is_poisson:
        terms += 3 * (states + warehouse.moq) * warehouse.lead_time_demand.cut(bits)  # each tail is a series
    return int(min(terms, 10**30) * slowdown(bits))


def _obstacle(instance: Instance, digits: int) -> str | None:
    """Return why the instance is too large for the kernel at so many digits, or None if it is not.

    The kernel is the slow, direct evaluator of the SymPy formulas. It has a limit on the terms that it adds up, and
    under a finite law of demand also the limits of exact fractions.
    """
    terms = plain_work(instance, digits)
    if terms > limits.PLAIN_WORK:
        return f"at {digits} digits this one has about {terms} terms, which is past the limit of {limits.PLAIN_WORK}"
    if instance.warehouse.demand.is_finite:  # the kernel then works in fractions
        return exact_obstacle(instance)
    return None


def require_small(instance: Instance, digits: int) -> None:
    """Raise an `InputError` if the instance is too large for the kernel at so many digits.

    The kernel is the slow, direct evaluator of the SymPy formulas, which the method "plain" uses. Too large means too
    many terms to add up, or, under a finite law of demand, past the limits of exact fractions.
    """
    obstacle = _obstacle(instance, digits)
    if obstacle:
        raise InputError(
            f"{instance.source}: method: plain is for small instances, but {obstacle}; leave the method out"
        )
