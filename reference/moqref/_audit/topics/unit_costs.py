"""Section 5.1: what one unit costs at a retailer and in all. Eq. (8)."""

from collections.abc import Callable
from functools import partial

from flint import arb

from moqref._audit.costs import EFFECT, effect, reading_cost
from moqref._audit.entries import Figure, formula
from moqref._audit.paths import ZERO, Paths, remembered
from moqref._engines.arithmetic.precision import ball, up_to
from moqref._input.shorthand import system
from moqref._mistakes import position_scheme

from .backorders import STOCKED, ordered_ever, tagged, unbounded
from .demand import in_stock
from .later_demands import beyond_reach, with_delay
from .warehouse_times import mean_delay, stored

# The mean of an outcome at retailer i, for a unit that arrives in period a and serves the m-th demand.
Outcome = Callable[[Paths, int, int, int], arb]


def _waits(s: Paths, i: int, a: int, m: int) -> arb:
    return in_stock(s, i, a, m) - s.until(i, m) + a


def _in_time(s: Paths, i: int, a: int, m: int) -> arb:
    return s.below(i, a, m)


@remembered
def _given(s: Paths, outcome: Outcome, i: int, delay: int, r: int) -> arb:
    site = s.sites[i]
    return sum((s.share(i, k, r) * outcome(s, i, site.lead_time + delay, site.level - k) for k in range(r + 1)), ZERO)


def _most(s: Paths, i: int) -> arb:
    """No outcome of a unit at a positive position is larger."""
    return s.until(i, s.sites[i].level) + s.sites[i].lead_time + s.warehouse.lead_time + 2


def _kth_demand(s: Paths, outcome: Outcome, i: int, delay: int, k: int) -> arb:
    known = (s.demand(0, 1, d) * _given(s, outcome, i, delay, d - k) for d in range(k, s.reach + 1))
    return sum(known, up_to(_most(s, i) * (1 - s.below(0, 1, s.reach + 1))))


@remembered
def _waits_for_order(s: Paths, i: int, m: int, later: int, own: int, x: int) -> arb:
    """The periods that the customer waits before the unit is even ordered, on the paths that end with m later ones."""
    if s.order(x):
        return ZERO
    level = s.sites[i].level
    steps = ((d, k) for d in range(1, min(m - later, x - s.warehouse.level) + 1) for k in range(d + 1))
    moves = (
        s.demand(0, 1, d) * s.share(i, k, d) * _waits_for_order(s, i, m, later + d, min(own + k, level), x - d)
        for d, k in steps
    )
    return sum(moves, ordered_ever(s, m, later, x) * int(own >= level)) / (1 - s.demand(0, 1, 0))


@remembered
def _per_unit(s: Paths, outcome: Outcome, i: int, p: int) -> arb:
    site, lead_time = s.sites[i], s.warehouse.lead_time
    if not site.demand_rate:
        return ZERO
    if p > 0:
        pairs = ((r, delay) for r in range(s.reach + 1) for delay in range(lead_time + 1))
        known = sum((with_delay(s, p, r, delay) * _given(s, outcome, i, delay, r) for r, delay in pairs), ZERO)
        return known + _most(s, i) * beyond_reach(s, p)
    # When the unit is ordered it has -p later demands, and L_0 + 1 periods to go before it is shipped.
    ordered = sum((tagged(s, r, partial(ordered_ever, s, -p, r)) for r in range(1 - p)), ZERO)
    total = ordered * _given(s, outcome, i, lead_time + 1, -p)
    for r in range(-p if outcome is _waits else 0):
        for own in range(r + 1):
            total += s.share(i, own, r) * unbounded(s, r, partial(_waits_for_order, s, i, -p, r, min(own, site.level)))
    return total / s.units(p)


def _at_retailer(s: Paths, i: int, p: int) -> arb:
    site = s.sites[i]
    return ball(site.holding_cost) * _per_unit(s, in_stock, i, p) + ball(site.backlog_cost) * _per_unit(s, _waits, i, p)


def _through_system(s: Paths, p: int) -> arb:
    shares = ((i, ball(r.demand_rate / s.warehouse.demand_rate)) for i, r in enumerate(s.instance.retailers, start=1))
    return sum((share * _at_retailer(s, i, p) for i, share in shares), stored(s, p))


def _independent() -> position_scheme.Replacements:
    return position_scheme.as_printed("eq-8")


formula(
    "eq-8-first-line",
    _at_retailer,
    place="Eq. (8), first line",
    note="The definition is right: position-total shows that it adds up to the true cost.",
)
formula(
    "eq-8",
    _at_retailer,
    place="Eq. (8), second line",
    fault="The first line is right. The second takes the delay and T_i as independent, but both depend on T_0.",
    note="The values as printed use the true law of each.",
    correction="Take the mean over the joint law of the delay and R_0.",
    where=("periods-held", "periods-held-given", "periods-short", "periods-short-given", "waiting", "overshoot"),
    effect=effect(-3, _independent),
    evidence=[
        *(effect(level, _independent) for level in (-1, 0, 3)),
        Figure(
            "The cost at M = 6, L_0 = 1, h_0 = 0.5, S_0 = 5, λ_1 = 4, L_1 = 0, h_1 = 1, p_1 = 19, S_1 = 8",
            EFFECT,
            lambda: reading_cost(system((6, 1, "0.5", 5), (4, 0, 1, 19, 8)), _independent()),
        ),
    ],
)
formula("periods-backordered", _waits)
for _id, _outcome in (("periods-held", in_stock), ("periods-short", _waits), ("arrives-in-time", _in_time)):
    formula(f"{_id}-given", lambda s, *at, outcome=_outcome: _given(s, outcome, *at), longest=6)
    formula(f"{_id}-kth-demand", lambda s, *at, outcome=_outcome: _kth_demand(s, outcome, *at), longest=6)
    formula(_id, lambda s, *at, outcome=_outcome: _per_unit(s, outcome, *at))
formula("unit-cost", _through_system, only=STOCKED, place="Section 5.1")
formula(
    "unit-cost-any",
    lambda s, p: _through_system(s, p) + ball(s.warehouse.backlog_cost) * mean_delay(s, p),
    only=STOCKED,
)
