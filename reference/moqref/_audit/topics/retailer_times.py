"""Section 5.1.2 at a retailer: T_i, the time until a unit's customer comes. Eqs. (13) and (14)."""

from flint import arb

from moqref._audit.costs import as_printed, effect
from moqref._audit.entries import Figure, Gap, formula
from moqref._audit.paths import ZERO, Paths, remembered
from moqref._input.shorthand import example
from moqref._mistakes import position_scheme

from .backorders import ordered_ever, tagged
from .later_demands import over_later, reaches_stock


@remembered
def _not_come(s: Paths, i: int, r: int, t: int) -> arb:
    level = s.sites[i].level
    return sum((s.share(i, k, r) * s.below(i, t, level - k) for k in range(min(r + 1, level))), ZERO)


@remembered
def _follow(s: Paths, i: int, m: int, x: int, later: int, own: int, t: int) -> arb:
    """From position x, the demand is ordered with m later ones, and the S_i-th own one takes t more periods."""
    level = s.sites[i].level
    if own >= level:
        return ZERO
    if s.order(x) or t == 0:
        return ordered_ever(s, m, later, x) * s.below(i, t, level - own)
    steps = ((d, k) for d in range(m - later + 1) for k in range(min(d + 1, level - own)))
    return sum(
        (s.demand(0, 1, d) * s.share(i, k, d) * _follow(s, i, m, x - d, later + d, own + k, t - 1) for d, k in steps),
        ZERO,
    )


@remembered
def _survives(s: Paths, i: int, p: int, t: int) -> arb:
    """P(T_i >= t) for a unit at p, for t >= 0."""
    if p > 0:
        return over_later(s, p, None, lambda r: _not_come(s, i, r, t))

    def start(r: int, own: int) -> arb:
        return s.share(i, own, r) * tagged(s, r, lambda x: _follow(s, i, -p, x, r, own, t))

    return sum((start(r, own) for r in range(1 - p) for own in range(min(r + 1, s.sites[i].level))), ZERO) / s.units(p)


def _comes_in(s: Paths, i: int, p: int, t: int) -> arb:
    return (_survives(s, i, p, t) if t >= 0 else 1) - _survives(s, i, p, t + 1)


def _after_waiting() -> list[arb]:
    """A demand waits one period, in which four more come. Retailer 2, with S_2 = 2, sees its customer then or not."""
    s = Paths(example(-3))
    return [as_printed("eq-13", -3, 2, 2, 0), reaches_stock(s, 2, 4)]


formula(
    "eq-13",
    Paths.comes_in,
    scales=True,
    fault="It is right given P_i alone, but Eq. (8) uses it at T_0 ≤ −2 too, where the demands that set off the "
    "order also drive T_i.",
    correction="Use it only where T_0 ≥ −1.",
    gap=Gap(
        Figure(
            "P(T_2 = 0) given P_0 = −4, T_0 = −2 and R_0 = 0, in the worked example at S_0 = −3",
            ("by Eq. (13)", "true"),
            _after_waiting,
        ),
        "The formula law-ti-nonpositive, which has a verdict of its own, covers T_0 ≤ −2.",
        "law-ti-nonpositive",
    ),
    effect=effect(-3, position_scheme.eq13_everywhere, ", with Eq. (13) used at T_0 ≤ −2"),
)


def came_last_period(s: Paths, i: int, m: int) -> arb:
    """P(T_i = -1 | P_i = m), for any S_i.

    An order for d demands has the positions S_i - d + 1 to S_i. The unit at m serves the demand number d + m of that
    period, and an earlier one if that is not positive.
    """
    least = s.sites[i].level - m + 1
    earlier = sum((s.demand(i, 1, d) for d in range(least, 1 - m)), ZERO)
    return arb(1) if earlier.is_zero() else 1 - earlier / (1 - s.below(i, 1, least))


formula(
    "eq-14",
    came_last_period,
    scales=True,
    note="It needs S_i ≥ 0, as the best levels are. Below zero a unit's customer can have come in an earlier period.",
)
formula("law-ti-given-pi", Paths.comes_in, scales=True)
formula("customer-not-come", _not_come, scales=True)
formula("law-ti-nonpositive", _survives, longest=4)
formula("customer-came", lambda s, i, p: over_later(s, p, None, lambda r: reaches_stock(s, i, r)))
formula("law-ti", _comes_in, longest=1)
