"""The costs of a program that copies Eqs. (5) to (8), (11) and (12) to the letter, all together.

These mistakes interact, so their joint effect is not that of combining the readings of `position_scheme`.
"""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import product

import numpy as np

from moqref._model.instance import Instance, sites, with_levels

from .position_scheme import (
    EQ_8,
    EQ_11,
    EQ_12,
    EQ_12_POWERS,
    MIRRORED,
    PRINTED_TIME_STEPS,
    R0_CHOICES,
    conditional_costs_by_printed_eq_11,
    costs_by_printed_times,
    level_is_nonpositive,
    papers_time_law,
    weighted_as_in_eq_12,
)
from .reading import Array, Change, Variant, has_retailers
from .unit_tables import NonpositiveUnit, Tables


def _printed_eq_8(
    tables: Tables, system: Instance, i: int, delays: Array, time_law: Array, r0_law: Array, completes_law: bool
) -> Array:
    """Return Pi_i by position for retailer `i` of `system`, by Eqs. (8) and (11) as printed.

    `time_law` and `r0_law` are the laws of T_0 and R_0 at each position, and `delays` has the delay of each T_0.
    The law of P_i that comes from them does not add up to one. If `completes_law`, the missing probability is put on
    P_i <= 0, as a program does that takes P(P_i <= 0) to be 1 - P(P_i > 0).
    """

    def mean_cost(instance: Instance) -> Array:
        """Return Pi_i by position at the levels of `instance`, by Eqs. (8) and (11) as printed.

        The law of P_i that they give adds up to less than one, and is left so.
        """
        costs = conditional_costs_by_printed_eq_11(tables, instance, i, range(delays.max() + 1))[delays]
        return ((time_law @ costs) * r0_law).sum(axis=1)

    if not completes_law:
        return mean_cost(system)
    # A unit with P_i <= 0 costs p_i (L_i + delay + 1). Charge that with probability one, and take it off again for the
    # probability that the law does hold. The latter is the mean cost with S_i = 0, where every unit has P_i <= 0.
    retailer = sites(system)[i]
    cost_if_backordered = float(retailer.backlog_cost) * time_law @ (retailer.lead_time + delays + 1)
    without_stock = with_levels(system, system.warehouse.level, [0] * len(system.retailers))
    return mean_cost(system) + cost_if_backordered - mean_cost(without_stock)


def _literal_positive_costs(power: int, completes_law: bool, tables: Tables, system: Instance, i: int) -> Array:
    """Return Pi_i at the positions > 0 for retailer `i` of `system`, by Eqs. (8), (11) and (12) as printed.

    Eq. (12) is read with the factor t_0^power. If `completes_law`, what the law of P_i lacks of one is put on P_i <= 0.
    """
    time_law = tables.joint_law.sum(axis=2)
    r0_law = weighted_as_in_eq_12(power, tables.joint_law).sum(axis=1)
    delays = np.maximum(system.warehouse.lead_time - np.arange(tables.periods), 0)
    return _printed_eq_8(tables, system, i, delays, time_law, r0_law, completes_law)


def _literal_nonpositive_costs(
    r0_probability: Callable[[Array, Array], Array], completes_law: bool, unit: NonpositiveUnit
) -> list[Array]:
    """Return a list of one array: Pi_i at the positions <= 0, by Eqs. (5) to (8) and (11) as printed.

    R_0 takes only the value -P_0, with the probability `r0_probability(law of T_0, values of T_0)`. If `completes_law`,
    what the law of P_i lacks of one is put on P_i <= 0. A single installation needs only Eqs. (5) to (7).
    """
    if unit.i == 0:
        return costs_by_printed_times(unit)
    tables = unit.tables
    time_law = papers_time_law(tables)
    is_minus_position = np.eye(len(tables.common.r0_values))[tables.r0_without_waiting]
    r0_law = is_minus_position * r0_probability(time_law, -np.array(tables.ages))
    delays = np.array(unit.delays)
    return [_printed_eq_8(tables.common, unit.system, unit.i, delays, time_law, r0_law, completes_law)]


def _literal_variants(power: int, completes_law: bool) -> Iterator[Variant]:
    """Yield the ways to copy Eqs. (5) to (8), (11) and (12) to the letter, each as a tuple of changed steps.

    A changed step is one part of the computation of Pi_i, with the function that a mistaken program uses for it. The
    ways differ at the positions <= 0, where the paper gives no law of P_i and a reader must supply one. Eq. (12) is
    read with the factor t_0^power. If `completes_law`, what the law of P_i lacks of one is put on P_i <= 0.
    """
    positive = Change("positive_cost", partial(_literal_positive_costs, power, completes_law), has_retailers)
    # The reader splits R_0 among the retailers rightly.
    for r0_choice in R0_CHOICES:
        yield positive, Change("nonpositive_cost", costs_by_printed_times, level_is_nonpositive), *r0_choice
    r0_probabilities: tuple[Callable[[Array, Array], Array], ...] = (
        # The reader splits R_0 = -P_0 by Eq. (11).
        lambda time_law, times: 1,
        # The reader goes on to Eq. (12).
        lambda time_law, times: (time_law**2 @ times**power)[:, None],
        # The reader uses Eq. (10) here too, where its sum is empty.
        lambda time_law, times: 0,
    )
    for r0_probability in r0_probabilities:
        yield positive, Change("nonpositive_cost", partial(_literal_nonpositive_costs, r0_probability, completes_law))


# Each of the LITERAL_VARIANTS makes all the mistakes of LITERAL_READINGS at once.
LITERAL_READINGS = (EQ_8, MIRRORED, EQ_11, EQ_12)
LITERAL_VARIANTS = [
    variant
    for power, completes_law in product(EQ_12_POWERS, (False, True))
    for variant in _literal_variants(power, completes_law)
]


def uses_printed_times(variant: Variant) -> bool:
    """Return whether this way of making mistakes takes the law of T_0 from Eqs. (5) to (7) as the paper prints them.

    A `variant` is a tuple of changes, each of which replaces one step of the right computation by a mistaken one.
    """
    # Only the literal copies replace the step "positive_cost", and they all use those equations.
    return any(change.replacement in PRINTED_TIME_STEPS or change.step == "positive_cost" for change in variant)
