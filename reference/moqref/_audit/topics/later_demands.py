"""The findings on Section 5.1.2 and Eqs. (9) to (12), which are about R_0 and R_i.

One customer's demand makes a retailer ask for the unit. R_0 counts the demands that follow that one in its period, and
R_i counts those of them that are at retailer i.
"""

from collections.abc import Callable

import sympy as sp
from flint import arb

from moqref._audit.costs import EFFECT_LABELS, cost_effect, printed_and_true_value
from moqref._audit.entries import Figure, Gap, formula
from moqref._audit.paths import ZERO, Paths, remembered
from moqref._engines.arithmetic.precision import ball, up_to
from moqref._engines.compiler.compiled_model import ball_model
from moqref._input.shorthand import example
from moqref._mistakes import position_scheme
from moqref_derivations import FORMULAS
from moqref_derivations.machinery.quantity import Rest
from moqref_derivations.symbols import horizon, p0, t0
from moqref_derivations.warehouse_times import mean_beyond, t0_law

from .backorders import units_with_r0


@remembered
def _r0_t0_probability(paths: Paths, p: int, r: int, t: int | None) -> arb:
    """Return P(R_0 = r, T_0 = t | P_0 = p), or P(R_0 = r | P_0 = p) if t is None. For p ≤ 0, t must be None."""
    if p <= 0:
        return units_with_r0(paths, p, r) / paths.units(p)
    # Period T_0 starts with k < p demands so far. It brings the other p − k, and then r more.
    total = ZERO
    for k in range(p):
        starts_with_k = paths.starts_at(0, k) if t is None else paths.demand(0, t, k)
        total += starts_with_k * paths.demand(0, 1, p - k + r)
    return total


def _r0_probability(paths: Paths, p: int, r: int) -> arb:
    """Return P(R_0 = r | P_0 = p)."""
    return _r0_t0_probability(paths, p, r, None)


def r0_delay_probability(paths: Paths, p: int, r: int, delay: int) -> arb:
    """Return P(R_0 = r, Δ = `delay` | P_0 = p), for p > 0.

    Δ = (L_0 − T_0)^+ is the unit's delay at the warehouse.
    """
    lead_time = paths.warehouse.lead_time
    if delay:
        return _r0_t0_probability(paths, p, r, lead_time - delay)
    with_some_delay = sum((_r0_t0_probability(paths, p, r, t) for t in range(lead_time)), ZERO)
    return _r0_probability(paths, p, r) - with_some_delay


def r0_truncation_error(paths: Paths, p: int) -> arb:
    """Return the interval 0 ± P(R_0 > `paths.reach` | P_0 = p), which allows for stopping a sum over R_0 there.

    `paths.reach` is the demand of one period above which the probability is negligible. The result is exactly zero for
    p ≤ 0, where R_0 is at most −p and the sums leave nothing out.
    """
    if p <= 0:
        return ZERO
    return up_to(1 - sum((_r0_probability(paths, p, r) for r in range(paths.reach + 1)), ZERO))


def mean_over_r0(paths: Paths, p: int, t: int | None, outcome: Callable[[int], arb]) -> arb:
    """Return E[outcome(R_0); T_0 = t | P_0 = p], or E[outcome(R_0) | P_0 = p] if t is None.

    E[Z; A] is the mean of Z times the indicator of A. The function `outcome` must have its values in [0, 1].
    """
    largest_r0 = paths.reach if p > 0 else -p
    total = sum((_r0_t0_probability(paths, p, r, t) * outcome(r) for r in range(largest_r0 + 1)), ZERO)
    return total + r0_truncation_error(paths, p)


def _ri_probability(paths: Paths, i: int, p: int, r_i: int, t: int | None = None) -> arb:
    """Return P(R_i = r_i, T_0 = t | P_0 = p), or P(R_i = r_i | P_0 = p) if t is None."""
    return mean_over_r0(paths, p, t, lambda r: paths.share(i, r_i, r))


def _pi_t0_probability(paths: Paths, i: int, p: int, m: int, t: int) -> arb:
    """Return P(P_i = m, T_0 = t | P_0 = p), where P_i = S_i − R_i is the unit's position at retailer i."""
    return _ri_probability(paths, i, p, paths.sites[i].level - m, t)


def share_reaches_stock(paths: Paths, i: int, r: int) -> arb:
    """Return P(R_i ≥ S_i | R_0 = r), the probability that at least S_i of r demands are retailer i's."""
    return sum((paths.share(i, k, r) for k in range(paths.sites[i].level, r + 1)), ZERO)


formula("eq-9", Paths.share, scales=True)
formula("share-reaches-stock", share_reaches_stock, scales=True)


def _units_outside_eq_10() -> list[arb]:
    """Return the fraction of all units at whose position Eq. (10) does not apply, and the zero that it should be.

    Eq. (10) applies only to P_0 > 0. The instance is moqref's worked example (M = 4, two retailers) at S_0 = 0.
    """
    instance = example(0)
    paths = Paths(instance)
    record = FORMULAS["eq-10"]
    applies = ball_model(instance).function(record.symbols, record.assumptions, "whole")
    positions = range(-20, 4)  # from well below the range of Eq. (10) up to the highest position, S_0 + M − 1 = 3
    units_inside = sum((paths.units(p) for p in positions if applies(p, 0, 0)), ZERO)
    return [1 - units_inside / ball(paths.warehouse.demand_rate), ZERO]


formula(
    "eq-10",
    _r0_t0_probability,
    longest=6,
    fault="It is right, but only for P_0 > 0. No law of R_0 is given for the other positions.",
    correction="For P_0 ≤ 0 use ν(p_0, −n, r)/ρ(p_0).",
    gap=Gap(
        Figure(
            "The part of all units that has no law of R_0, in the worked example at S_0 = 0",
            ("as printed", "needed"),
            _units_outside_eq_10,
        ),
        "The formula law-nonpositive fills the gap.",
        "law-nonpositive",
    ),
)


def _starts_with_delay(paths: Paths, delay: int, k: int) -> arb:
    """Return the sum of P(D_0^t = k) over the periods t ≥ 0 with (L_0 − t)^+ = `delay`.

    It is the mean number of periods after an order that start with k demands so far, and in which a unit of that order
    has this delay if a retailer asks for it.
    """
    lead_time = paths.warehouse.lead_time
    within_lead_time = [paths.demand(0, t, k) for t in range(lead_time)]
    if delay:
        return within_lead_time[lead_time - delay]
    return paths.starts_at(0, k) - sum(within_lead_time, ZERO)


def _starts_after_lead_time(paths: Paths, k: int) -> arb:
    """Return Σ_(t ≥ L_0) P(D_0^t = k), the mean number of periods from L_0 on that start with k demands so far."""
    return _starts_with_delay(paths, 0, k)


formula("renewal-after-lead-time", _starts_after_lead_time)
formula("starts-with-delay", _starts_with_delay)
formula("law-r0-delay", r0_delay_probability, longest=6)
formula("law-r0", _r0_probability, longest=8)
formula(
    "eq-11",
    _ri_probability,
    longest=4,
    fault="The sum leaves out r_0 = r_i, where all the later demands are the retailer's own.",
    correction="Sum over r_0 ≥ r_i.",
    possible_artefact=True,
    effect=cost_effect(3, position_scheme.printed_eq_11),
    evidence=[printed_and_true_value("eq-11", 3, 1, 3, 0, 0)],
)
formula("law-pi-t0", _pi_t0_probability, longest=4, place="after Eq. (11)")
formula("law-ri", _ri_probability, longest=6)


def _total_mass_of_printed_eq_12() -> list[arb]:
    """Return the sum of Eq. (12) as printed over all r_i, the 1 that it should be, and the error in per cent.

    That sum is Σ t_0 P(T_0 = t_0 | P_0)^2. It is taken at P_0 = 3, in moqref's worked example at S_0 = 3.
    """
    series = sp.Sum(t0 * t0_law(p0, t0) ** 2, (t0, 0, horizon(0))) + Rest(mean_beyond)
    mass = ball_model(example(3)).function([p0], series)(3)
    return [mass, arb(1), 100 * (mass - 1)]


formula(
    "eq-12",
    _ri_probability,
    longest=4,
    fault="A marginal law is the plain sum of the joint law, but this one is weighted by t_0 P(T_0 = t_0).",
    note="The factor t_0 may be a garbled subscript of the sum. The other factor would be wrong even then.",
    correction="Sum the joint law over t_0, with no other factor.",
    possible_artefact=True,
    evidence=[
        Figure(
            "The law's total mass, which scales any cost built on it, in the worked example at P_0 = 3",
            EFFECT_LABELS,
            _total_mass_of_printed_eq_12,
        )
    ],
)
