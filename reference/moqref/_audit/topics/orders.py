"""Section 5.2: where orders start and end, and the position of a unit. Eqs. (15) to (17)."""

from flint import arb

from moqref._audit.costs import both_values
from moqref._audit.entries import formula
from moqref._audit.paths import Paths
from moqref._engines.arithmetic.precision import ball


def _landing(s: Paths, y: int, a: int) -> arb:
    return s.after(a, lambda x: s.order(x) > 0 and x + s.order(x) == y)


def _before(s: Paths, x: int) -> arb:
    return s.chance(lambda own: own == x and s.order(own) > 0, abs(x))


def _within(s: Paths, p: int, x: int) -> arb:
    return arb(int(x < p <= x + s.order(x))) / s.order(x)


def _orders(s: Paths) -> arb:
    return s.chance(lambda x: s.order(x) > 0)


def _mean_size(s: Paths) -> arb:
    """An order makes up for the period's demand and for the change in position."""
    rise = s.mean(lambda a: sum((b - a) * s.transition(a, b) for b in s.states))
    return (rise + ball(s.warehouse.demand_rate)) / _orders(s)


formula("remark-2", lambda s, y: s.law[y], scales=True, place="Remark 2")
formula("eq-15", lambda s, y: s.mean(lambda a: _landing(s, y, a)), scales=True)
for _id in ("eq-16", "eq-17", "landing-rule", "landing-below-edge", "landing"):
    formula(_id, _landing, scales=True)
formula("order-probability", _orders, scales=True)
formula("mean-order-size", _mean_size)
formula("law-x", _before, scales=True, place="Section 5.2")
formula("law-x-tail", lambda s, x: s.chance(lambda own: own < x, abs(x)), scales=True)
formula("law-y-q", lambda s, y, q: _before(s, y - q) * int(s.order(y - q) == q), scales=True)
formula("position-uniform-moq", _within, scales=True, place="Section 5.2")
formula("position-uniform-nonnegative", _within, scales=True, place="Section 5.2")
formula(
    "position-uniform",
    _within,
    scales=True,
    place="Section 5.2, the last uniform law",
    fault="For S_0 < 0 a large order ends at 0, not at S_0.",
    note="The law is for one order. For an arbitrary unit, orders count by their size, as in position-law. "
    "Eq. (2) does not use it, so the cost is not affected.",
    correction="Use Uniform[X+1, 0].",
    evidence=[both_values("position-uniform", -3, -3, -4)],
)
formula("position-rate", Paths.units, scales=True)
formula("position-law", lambda s, p: s.units(p) / ball(s.warehouse.demand_rate), scales=True)
