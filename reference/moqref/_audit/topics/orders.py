"""The findings on Section 5.2 and Eqs. (15) to (17): where orders start and end, and the position of a unit."""

from flint import arb

from moqref._audit.costs import printed_and_true_value
from moqref._audit.entries import formula
from moqref._audit.paths import Paths
from moqref._engines.arithmetic.precision import ball

from .chain import stationary_probability


def _order_ends_at_given(paths: Paths, y: int, a: int) -> arb:
    """Return P(Y_n = y, Q_n ≥ M | Y_(n−1) = a), the probability that a period from a leads to an order up to y.

    Y is the warehouse's inventory position after ordering, and Q is the size of the order.
    """
    return paths.after(a, lambda x: paths.order(x) > 0 and x + paths.order(x) == y)


def _order_ends_at(paths: Paths, y: int) -> arb:
    """Return P(Y = y, Q ≥ M), the probability that a period has an order and that it raises the position to y.

    Y is the warehouse's inventory position after ordering, and Q is the size of the order.
    """
    return paths.mean(lambda a: _order_ends_at_given(paths, y, a))


def _order_probability(paths: Paths) -> arb:
    """Return P(Q ≥ M), the probability that the warehouse orders in a period."""
    return paths.chance(lambda x: paths.order(x) > 0)


def _mean_order_size(paths: Paths) -> arb:
    """Return E[Q | Q ≥ M], the mean size of the warehouse's orders."""
    # An order makes up for the period's demand and for the change in position.
    mean_change = paths.mean(lambda a: sum((b - a) * paths.transition(a, b) for b in paths.states))
    ordered_per_period = mean_change + ball(paths.warehouse.demand_rate)
    return ordered_per_period / _order_probability(paths)


def _order_starts_at(paths: Paths, x: int) -> arb:
    """Return P(X = x, Q ≥ M), the probability that a period has an order and that it is placed at position x.

    X is the warehouse's inventory position before ordering.
    """
    return paths.chance(lambda position: position == x and paths.order(position) > 0, abs(x))


def _position_before_order_below(paths: Paths, x: int) -> arb:
    """Return P(X < x), where X is the warehouse's inventory position before ordering."""
    return paths.chance(lambda position: position < x, abs(x))


def _order_with_end_and_size(paths: Paths, y: int, q: int) -> arb:
    """Return P(Y = y, Q = q) for q > 0: the probability that a period has an order of q units that ends at y."""
    x = y - q
    return _order_starts_at(paths, x) * int(paths.order(x) == q)


def _position_within_order(paths: Paths, p: int, x: int) -> arb:
    """Return P(P_0 = p | X = x) for a unit drawn uniformly from the order that is placed at position x.

    X is the warehouse's inventory position before ordering.
    """
    quantity = paths.order(x)
    return arb(int(x < p <= x + quantity)) / quantity


def _position_of_any_unit(paths: Paths, p: int) -> arb:
    """Return P(P_0 = p), the long-run fraction of all units that are ordered at position p."""
    return paths.units(p) / ball(paths.warehouse.demand_rate)


formula("remark-2", stationary_probability, scales=True, place="Remark 2")
formula("eq-15", _order_ends_at, scales=True)
for _id in ("eq-16", "eq-17", "landing-rule", "landing-below-edge", "landing"):
    formula(_id, _order_ends_at_given, scales=True)
formula("order-probability", _order_probability, scales=True)
formula("mean-order-size", _mean_order_size)
formula("law-x", _order_starts_at, scales=True, place="Section 5.2")
formula("law-x-tail", _position_before_order_below, scales=True)
formula("law-y-q", _order_with_end_and_size, scales=True)
formula("position-uniform-moq", _position_within_order, scales=True, place="Section 5.2")
formula("position-uniform-nonnegative", _position_within_order, scales=True, place="Section 5.2")
formula(
    "position-uniform",
    _position_within_order,
    scales=True,
    place="Section 5.2, the last uniform law",
    fault="For S_0 < 0 a large order ends at 0, not at S_0.",
    note="The law is for one order. For an arbitrary unit, orders count by their size, as in position-law. "
    "Eq. (2) does not use it, so the cost is not affected.",
    correction="Use Uniform[X+1, 0].",
    evidence=[printed_and_true_value("position-uniform", -3, -3, -4)],
)
formula("position-rate", Paths.units, scales=True)
formula("position-law", _position_of_any_unit, scales=True)
