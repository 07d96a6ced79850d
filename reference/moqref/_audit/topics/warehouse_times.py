"""The findings on Section 5.1 at the warehouse, and Eqs. (3) to (7): T_0, the delay and the holding cost."""

from dataclasses import replace
from functools import cache
from itertools import product

from flint import arb

from moqref._audit.costs import cost_effect, printed_and_true_value
from moqref._audit.entries import AT_MOST, Figure, Rows, Statement, claim, formula
from moqref._audit.paths import ZERO, Paths, remembered
from moqref._audit.proofs.chains import by
from moqref._engines.arithmetic.precision import ball
from moqref._input.shorthand import example, system
from moqref._mistakes import position_scheme
from moqref._model.instance import Instance, with_levels

from .backorders import units_with_t0, waiting_probability
from .demand import periods_in_stock


def _t0_probability(paths: Paths, p: int, t: int) -> arb:
    """Return P(T_0 = t | P_0 = p)."""
    if p > 0:
        return paths.comes_in(0, p, t)
    if t >= 0:
        return ZERO
    return units_with_t0(paths, p, -t) / paths.units(p)


def _requested_last_period(paths: Paths, p: int) -> arb:
    """Return P(T_0 = −1 | P_0 = p)."""
    return _t0_probability(paths, p, -1)


def _requested_periods_ago(paths: Paths, p: int, n: int) -> arb:
    """Return P(T_0 = −n | P_0 = p)."""
    return _t0_probability(paths, p, -n)


def _demand_crosses(paths: Paths, i: int, t: int, m: int) -> arb:
    """Return P(D_i^(t+1) ≥ m, D_i^t < m), the probability that the m-th demand at installation i comes in period t."""
    return paths.comes_in(i, m, t)


def _comes_in_first_period(paths: Paths, i: int, m: int) -> arb:
    """Return P(D_i^1 ≥ m) for m > 0, the probability that the m-th demand at installation i comes in period 0."""
    return paths.comes_in(i, m, 0)


def _delay_probability(paths: Paths, p: int, delay: int) -> arb:
    """Return P(Δ = `delay` | P_0 = p), where Δ = (L_0 − T_0)^+ is the delay at the warehouse."""
    lead_time = paths.warehouse.lead_time
    if delay == 0 and p > 0:
        return 1 - sum((_t0_probability(paths, p, t) for t in range(lead_time)), ZERO)
    return _t0_probability(paths, p, lead_time - delay)


def mean_delay(paths: Paths, p: int) -> arb:
    """Return E[Δ | P_0 = p], the mean delay at the warehouse of a unit with position p."""
    lead_time = paths.warehouse.lead_time
    if p > 0:  # (L_0 − T_0)^+ = (T_0 − L_0)^+ − T_0 + L_0
        return periods_in_stock(paths, 0, lead_time, p) - paths.until(0, p) + lead_time
    # The delay is L_0 + 1 if the unit is ordered at once, and one more for each period that ends without an order.
    periods_without_order = sum((waiting_probability(paths, p, u) for u in range(-p)), ZERO) / paths.units(p)
    return lead_time + 1 + periods_without_order


def warehouse_holding_cost(paths: Paths, p: int) -> arb:
    """Return V(p) = E[h_0 (T_0 − L_0)^+ | P_0 = p], a unit's mean holding cost at the warehouse."""
    return ball(paths.warehouse.holding_cost) * periods_in_stock(paths, 0, paths.warehouse.lead_time, p)


formula("eq-3", warehouse_holding_cost)
formula("eq-4", _t0_probability, scales=True)
formula("crossing", _demand_crosses, scales=True, place="after Eqs. (4) and (13)")
formula("first-period", _comes_in_first_period, scales=True, place="after Eqs. (4) and (13)")

_HOW_CHARGED = ", with the misplaced probability charged as T_0 = −1"

formula(
    "eq-5",
    _requested_last_period,
    fault="For S_0 < 0 the low positions serve the oldest backorders, which may have waited long.",
    note="Eqs. (5) to (7) fit an order whose positions from zero down are numbered in reverse, which the authors may "
    "have meant. Then Eq. (5) is true, and Eqs. (6) and (7) need only normalising and a shorter sum, as "
    "eq-5-mirrored to eq-7-mirrored show. The paper's own rule, that position P_0 serves the P_0-th demand, gives "
    "the other numbering.",
    correction="Use ν(p_0, −1)/ρ(p_0).",
    where=("ordered-at-once", "position-rate"),
    effect=cost_effect(-3, position_scheme.no_waiting_below_level),
    evidence=[printed_and_true_value("eq-5", -3, -4)],
)
formula(
    "eq-6",
    _requested_last_period,
    fault="It is a rate per period, not yet divided by ρ(p_0), and its positions are mirrored as in Eq. (5).",
    correction="Use ν(p_0, −1)/ρ(p_0).",
    effect=cost_effect(-3, position_scheme.unnormalised_eq_6, _HOW_CHARGED),
    evidence=[printed_and_true_value("eq-6", -3, 0)],
)
formula(
    "eq-7",
    _requested_periods_ago,
    longest=6,
    fault="It has the faults of Eq. (6), and its sum over k has one term too many.",
    correction="Use ν(p_0, −n)/ρ(p_0), which holds below S_0 too.",
    where=("ordered-after", "law-nonpositive", "tagged"),
    effect=cost_effect(-3, position_scheme.unnormalised_eq_7, _HOW_CHARGED),
    evidence=[printed_and_true_value("eq-7", -3, -1, 2)],
)
formula("law-t0", _t0_probability, longest=4)


@remembered
def _next_order_in(paths: Paths, x: int, n: int) -> arb:
    """Return the probability that the warehouse next orders in exactly n periods, after one that ends at position x.

    An order that x itself triggers has n = 1.
    """
    if paths.order(x):
        return arb(int(n == 1))
    if n == 1:
        return ZERO
    return paths.after(x, lambda next_x: _next_order_in(paths, next_x, n - 1))


def _t0_probability_mirrored(paths: Paths, p: int, n: int = 1) -> arb:
    """Return P(T_0 = −n | P_0 = p) for p ≤ 0, if an order's positions from zero down were numbered in reverse.

    Position p then serves the demand that took the warehouse's inventory position from p to p − 1, so that position 0
    serves the oldest backorder and not the newest.
    """

    def given_start(y: int) -> arb:
        """Return the probability that a period takes the position from y ≥ p to below p, n periods before an order."""
        return paths.after(y, lambda x: x < p <= y and _next_order_in(paths, x, n), abs(p))

    return paths.mean(given_start) / paths.units(p)


for _id in ("eq-5-mirrored", "eq-6-mirrored", "eq-7-mirrored"):
    formula(_id, _t0_probability_mirrored, longest=6)

formula("delay-1", _delay_probability, scales=True, place="Section 5.1.2")
formula(
    "delay-2",
    _delay_probability,
    longest=8,
    place="Section 5.1.2, case (2) of the delay",
    fault="It inherits the error of Eq. (5).",
    correction="Use P(T_0 = L_0 − δ | P_0), as in case (3).",
    effect=cost_effect(-3, position_scheme.no_waiting_below_level),
)
formula("delay-3", _delay_probability, longest=8, place="Section 5.1.2", note="It holds with the corrected law of T_0.")
formula("law-delay", _delay_probability, longest=8)
formula("unit-delay", mean_delay)


@cache
def _one_retailer_systems() -> list[Instance]:
    """Return the test instances for the bound on the delay: systems with one retailer, on a grid of M, L_0 and λ_1."""
    moqs = (1, 2, 3, 4, 5, 9)
    lead_times = (0, 1, 3)
    rates = (1, "2.5")
    return [system((moq, lead_time, 1), (rate, 0, 1, 1)) for moq, lead_time, rate in product(moqs, lead_times, rates)]


def _delay_never_occurs(extra: int) -> Statement:
    """Return the statement, for the audit to test, that no unit has a delay of L_0 + `extra` when S_0 ≥ 0.

    The delay is Δ = (L_0 − T_0)^+, at the warehouse. The statement has the test instances, and a function that yields
    the inequalities to check at each.
    """

    def test(instance: Instance) -> Rows:
        """Yield the comparison P(Δ = L_0 + extra | P_0) ≤ 0, for S_0 = 0, 1, 2 and each P_0 = 0, −1, −2 that occurs."""
        for level in range(3):
            paths = Paths(with_levels(instance, level, [0]))
            for position in (0, -1, -2):
                if paths.units(position) > 0:
                    probability = _delay_probability(paths, position, instance.warehouse.lead_time + extra)
                    yield {"S_0": level, "p_0": position}, f"P(Δ = L_0+{extra} | P_0)", probability, 0, AT_MOST

    return Statement(test, _one_retailer_systems)


claim(
    "delay-bound",
    "The delay is at most L_0",
    _delay_never_occurs(1),
    corrected=replace(_delay_never_occurs(2), proof=by("delay-bound")),
    place="Section 6, after Proposition 4",
    fault="A delay of L_0+1 occurs even at M = 1, and for S_0 < 0 the delay has no bound.",
    note="The warehouse orders before it sees the period's retailer orders. The paper's Remark 6 allows for longer "
    "delays.",
    correction="For S_0 ≥ 0 the delay is at most L_0+1.",
    evidence=[
        Figure(
            "In the worked example at S_0 = −3",
            ("P(Δ = L_0+10 | P_0 = −4)",),
            lambda: [_delay_probability(Paths(example(-3)), -4, 11)],  # the example has L_0 = 1
        )
    ],
)
