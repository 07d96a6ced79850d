"""Section 5.1.2: R_0 and R_i, the demands that follow a unit's own in its period. Eqs. (9) to (12)."""

from collections.abc import Callable

import sympy as sp
from flint import arb

from moqref._audit.costs import both_values, effect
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

from .backorders import rate_with


@remembered
def followed_by(s: Paths, p: int, r: int, t: int | None) -> arb:
    """P(R_0 = r, T_0 = t) for a unit at p, or the same over all t if t is None."""
    if p <= 0:
        return rate_with(s, p, r) / s.units(p)
    starts = ((k, s.starts_at(0, k) if t is None else s.demand(0, t, k)) for k in range(p))
    return sum((start * s.demand(0, 1, p - k + r) for k, start in starts), ZERO)


def with_delay(s: Paths, p: int, r: int, delay: int) -> arb:
    lead_time = s.warehouse.lead_time
    if delay:
        return followed_by(s, p, r, lead_time - delay)
    return followed_by(s, p, r, None) - sum((followed_by(s, p, r, t) for t in range(lead_time)), ZERO)


def beyond_reach(s: Paths, p: int) -> arb:
    """An error as large as the probability that more demands follow than are added up."""
    return up_to(1 - sum((followed_by(s, p, r, None) for r in range(s.reach + 1)), ZERO)) if p > 0 else ZERO


def over_later(s: Paths, p: int, t: int | None, outcome: Callable[[int], arb]) -> arb:
    """The mean of an outcome of R_0 that lies in [0, 1], on the event T_0 = t or over all t."""
    later = range(s.reach + 1 if p > 0 else 1 - p)
    return sum((followed_by(s, p, r, t) * outcome(r) for r in later), ZERO) + beyond_reach(s, p)


def followed_by_own(s: Paths, i: int, p: int, own: int, t: int | None = None) -> arb:
    return over_later(s, p, t, lambda r: s.share(i, own, r))


def reaches_stock(s: Paths, i: int, r: int) -> arb:
    return sum((s.share(i, k, r) for k in range(s.sites[i].level, r + 1)), ZERO)


formula("eq-9", Paths.share, scales=True)
formula("share-reaches-stock", reaches_stock, scales=True)


def _uncovered_units() -> list[arb]:
    record, paths = FORMULAS["eq-10"], Paths(example(0))
    applies = ball_model(example(0)).function(record.symbols, record.assumptions, "whole")
    covered = sum((paths.units(p) for p in range(-20, 4) if applies(p, 0, 0)), ZERO)
    return [1 - covered / ball(paths.warehouse.demand_rate), ZERO]


formula(
    "eq-10",
    followed_by,
    longest=6,
    fault="It is right, but only for P_0 > 0. No law of R_0 is given for the other positions.",
    correction="For P_0 ≤ 0 use ν(p_0, −n, r)/ρ(p_0).",
    gap=Gap(
        Figure(
            "The part of all units that has no law of R_0, in the worked example at S_0 = 0",
            ("as printed", "needed"),
            _uncovered_units,
        ),
        "The formula law-nonpositive fills the gap.",
        "law-nonpositive",
    ),
)


def _starts_with_delay(s: Paths, delay: int, k: int) -> arb:
    lead_time = s.warehouse.lead_time
    early = [s.demand(0, t, k) for t in range(lead_time)]
    return early[lead_time - delay] if delay else s.starts_at(0, k) - sum(early, ZERO)


formula("renewal-after-lead-time", lambda s, k: _starts_with_delay(s, 0, k))
formula("starts-with-delay", _starts_with_delay)
formula("law-r0-delay", with_delay, longest=6)
formula("law-r0", lambda s, p, r: followed_by(s, p, r, None), longest=8)
formula(
    "eq-11",
    followed_by_own,
    longest=4,
    fault="The sum leaves out r_0 = r_i, where all the later demands are the retailer's own.",
    correction="Sum over r_0 ≥ r_i.",
    possible_artefact=True,
    effect=effect(3, position_scheme.strict_thinning),
    evidence=[both_values("eq-11", 3, 1, 3, 0, 0)],
)
formula(
    "law-pi-t0",
    lambda s, i, p, m, t: followed_by_own(s, i, p, s.sites[i].level - m, t),
    longest=4,
    place="after Eq. (11)",
)
formula("law-ri", followed_by_own, longest=6)


def _printed_mass() -> list[arb]:
    """Over r_i, the printed summand adds up to t_0 P(T_0 = t_0)^2."""
    mass = sp.Sum(t0 * t0_law(p0, t0) ** 2, (t0, 0, horizon(0))) + Rest(mean_beyond)
    value = ball_model(example(3)).function([p0], mass)(3)
    return [value, arb(1), 100 * (value - 1)]


formula(
    "eq-12",
    followed_by_own,
    longest=4,
    fault="A marginal law is the plain sum of the joint law, but this one is weighted by t_0 P(T_0 = t_0).",
    note="The factor t_0 may be a garbled subscript of the sum. The other factor would be wrong even then.",
    correction="Sum the joint law over t_0, with no other factor.",
    possible_artefact=True,
    evidence=[
        Figure(
            "The law's total mass, which scales any cost built on it, in the worked example at P_0 = 3",
            ("as printed", "true", "error in %"),
            _printed_mass,
        )
    ],
)
