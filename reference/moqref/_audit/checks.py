"""For each formula: where it is tested, and what first principles say that it should equal."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from itertools import product
from typing import Any

from flint import arb

from .._arithmetic.precision import ball, up_to
from .._base.instance import Instance
from .._base.shorthand import Rows, single, system
from .truth import ZERO, Truth

_ONE: Rows = [(1, 0, 1, 1, 1)]
_TWO: Rows = [(1, 1, 2, 9, 2), ("1/2", 0, 1, 4, 1)]


def _ordered(instances: Iterable[Instance]) -> list[Instance]:
    """Smallest first, and the paper's range of S_0 before what lies below it."""
    return sorted(
        instances,
        key=lambda x: (x.warehouse.level <= -x.warehouse.moq, x.warehouse.moq, abs(x.warehouse.level)),
    )


_LEVELS = [(moq, level) for moq in range(1, 5) for level in range(-moq - 1, 3)]
_REFINED = _ordered(system((m, t, 1, s), *r) for (m, s), r, t in product(_LEVELS, (_ONE, _TWO), range(3)))
_CHAINS = _ordered(system((m, 0, 1, s, p), *r) for (m, s), r, p in product(_LEVELS, (_ONE, _TWO), ("refined", "s")))
_SINGLE = _ordered(single(m, r, t, 2, 9, s) for (m, s), r, t in product(_LEVELS, (1, "3/2"), range(2)))
_FREE = [system((1, t, 1, 0), *r) for r, t in product((_ONE, _TWO), range(3))]
_COMMON = "M ≤ 4, −M−1 ≤ S0 ≤ 2, λ0 ∈ {1, 3/2}"

SYSTEMS = (_REFINED, f"{_COMMON}, L0 ≤ 2, N ≤ 2")
WAREHOUSES = ([x for x in _REFINED if x.warehouse.lead_time == 1], f"{_COMMON}, L0 = 1, N ≤ 2")
CHAINS = (_CHAINS, f"{_COMMON}, both policies")
SINGLES = (_SINGLE, f"{_COMMON}, lead time ≤ 1")
DEMANDS = (_FREE, "λ0 ∈ {1, 3/2}, L0 ≤ 2, N ≤ 2")

Span = Callable[[Truth], Iterable[int]]
SPANS: dict[str, tuple[Span, str]] = {
    "state": (lambda s: s.states, "every state"),
    "x": (
        lambda s: range(min(s.states[0], 0) - s.warehouse.moq - 2, s.states[-1] + 2),
        "from min(S0, 0)−M−2 up",
    ),
    "position": (lambda s: range(min(s.states[0], 0) - 2, s.states[-1] + 1), "from min(S0, 0)−2 up"),
    "size": (lambda s: range(s.warehouse.moq, s.warehouse.moq + 5), "M to M+4"),
    "site": (lambda s: range(len(s.sites)), "every installation"),
    "retailer": (lambda s: range(1, len(s.sites)), "every retailer"),
    "few": (lambda s: range(4), "0 to 3"),
    "some": (lambda s: range(7), "0 to 6"),
    "signed": (lambda s: range(-3, 5), "−3 to 4"),
}


@dataclass(frozen=True)
class Check:
    """`spans` names the span of each argument. With `through`, the formula is tested by that total's value."""

    instances: tuple[list[Instance], str]
    spans: str
    truth: Callable[..., Any]
    through: str | None = None


def _ri_t0(s: Truth, i: int, p: int, own: int, t: int | None) -> arb:
    return s.later(p, t, lambda r: s.split(i, own, r) if own <= r else ZERO)


def _survival(s: Truth, i: int, p: int, t: int) -> arb:
    """P(T_i >= t), over T_0 >= -LONGEST, with what that leaves out as an error."""
    times = range(1, _LONGEST + 1 if s.warehouse.level < 0 else 2)
    found = sum(
        (s.split(i, k, r) * s.backorder(p, n, r, i, k, t) for n in times for r in range(1 - p) for k in range(r + 1)),
        ZERO,
    )
    return found + up_to(1 - sum((s.request_time(p, -n) for n in times), ZERO))


_LONGEST = 36
_WAITING = (
    _ordered(system((m, 0, 1, s), *_TWO) for m, s in _LEVELS if m <= 2),
    "M ≤ 2, −M−1 ≤ S0 ≤ 2, N = 2",
)

_order = Check(CHAINS, "x", Truth.order)
_transition = Check(CHAINS, "state state", Truth.transition)
_landing = Check(CHAINS, "state state", Truth.landing)
_within = Check(CHAINS, "position x", Truth.within)
_last = Check(WAREHOUSES, "position", lambda s, p: s.request_time(p, -1))
_delay = Check(SYSTEMS, "position some", Truth.delay)
_mirrored_last = Check(WAREHOUSES, "position", lambda s, p: s.mirrored(p, 1))
_total = Check(SYSTEMS, "", lambda s: s.total_cost)
_by_total = Check(SYSTEMS, "", lambda s: s.total_cost, through="eq-2")

CHECKS = {
    "order-s": _order,
    "order-refined": _order,
    "order-negative": _order,
    "balance": Check(CHAINS, "state some", lambda s, y, d: y - d + s.order(y - d)),
    "transition": _transition,
    "transition-nonnegative": _transition,
    "transition-below-edge": _transition,
    "eq-1": Check(CHAINS, "state", lambda s, b: s.law[b]),
    "eq-1-mass": Check(CHAINS, "", lambda s: 1),
    "single-cost": Check(SINGLES, "", lambda s: s.mean(s.period_cost)),
    "single-period-cost": Check(SINGLES, "signed", Truth.period_cost),
    "eq-2": _total,
    "remark-2": Check(CHAINS, "state", lambda s, y: s.law[y]),
    "unit-cost": _by_total,
    "eq-3": Check(DEMANDS, "signed", lambda s, p: ball(s.warehouse.holding_cost) * s.stored(p)),
    "eq-4": Check(DEMANDS, "some some", Truth.request_time),
    "crossing": Check(DEMANDS, "site few some", lambda s, i, t, m: s.comes_in(i, m, t)),
    "first-period": Check(DEMANDS, "site some", lambda s, i, m: s.comes_in(i, m, 0)),
    "eq-5": _last,
    "eq-6": _last,
    "eq-7": Check(WAREHOUSES, "position some", lambda s, p, n: s.request_time(p, -n)),
    "eq-5-mirrored": _mirrored_last,
    "eq-6-mirrored": _mirrored_last,
    "eq-7-mirrored": Check(WAREHOUSES, "position some", Truth.mirrored),
    "eq-8": _by_total,
    "delay-1": Check(DEMANDS, "some few", Truth.delay),
    "delay-2": _delay,
    "delay-3": _delay,
    "eq-9": Check(DEMANDS, "retailer some some", Truth.split),
    "eq-10": Check(DEMANDS, "some few few", lambda s, p, r, t: s.later(p, t, lambda seen: arb(int(seen == r)), r)),
    "law-nonpositive": Check(WAREHOUSES, "position few some", lambda s, p, n, r: s.backorder(p, n, r) * s.units(p)),
    "eq-11": Check(DEMANDS, "retailer few few few", _ri_t0),
    "law-pi-t0": Check(DEMANDS, "retailer few few few", lambda s, i, p, m, t: _ri_t0(s, i, p, s.sites[i].level - m, t)),
    "eq-12": Check(DEMANDS, "retailer few few", lambda s, i, p, own: _ri_t0(s, i, p, own, None)),
    "eq-13": Check(DEMANDS, "retailer some some", Truth.comes_in),
    "eq-14": Check(DEMANDS, "retailer signed", lambda s, i, m: s.comes_in(i, m, -1)),
    "law-ti-nonpositive": Check(_WAITING, "retailer position few", _survival),
    "eq-15": Check(CHAINS, "state", lambda s, y: s.mean(lambda a: s.landing(y, a))),
    "eq-16": _landing,
    "eq-17": _landing,
    "law-x": Check(CHAINS, "x", Truth.before),
    "law-y-q": Check(CHAINS, "state size", lambda s, y, q: s.before(y - q) * int(s.order(y - q) == q)),
    "position-uniform-moq": _within,
    "position-uniform-nonnegative": _within,
    "position-uniform": _within,
    "position-law": Check(CHAINS, "position", lambda s, p: s.units(p) / ball(s.warehouse.demand_rate)),
    "eq-18": Check(DEMANDS, "retailer", Truth.newsvendor_level),
    "lead-time-cost": _total,
}
