"""Section 5.1 at the warehouse: T_0, the delay and the holding cost. Eqs. (3) to (7)."""

from dataclasses import replace
from functools import cache
from itertools import product

from flint import arb

from moqref._audit.costs import both_values, effect
from moqref._audit.entries import AT_MOST, Figure, Rows, Statement, claim, formula
from moqref._audit.paths import ZERO, Paths, remembered
from moqref._audit.proofs.chains import by
from moqref._engines.arithmetic.precision import ball
from moqref._input.shorthand import example, system
from moqref._mistakes import position_scheme
from moqref._model.instance import Instance, with_levels

from .backorders import rate_after, waiting
from .demand import in_stock


def requested(s: Paths, p: int, t: int) -> arb:
    """P(T_0 = t | P_0 = p)."""
    if p > 0:
        return s.comes_in(0, p, t)
    return rate_after(s, p, -t) / s.units(p) if t < 0 else ZERO


def delayed(s: Paths, p: int, delay: int) -> arb:
    lead_time = s.warehouse.lead_time
    if delay == 0 and p > 0:
        return 1 - sum((requested(s, p, t) for t in range(lead_time)), ZERO)
    return requested(s, p, lead_time - delay)


def mean_delay(s: Paths, p: int) -> arb:
    lead_time = s.warehouse.lead_time
    if p > 0:  # (L_0 - T_0)^+ = (T_0 - L_0)^+ - T_0 + L_0
        return in_stock(s, 0, lead_time, p) - s.until(0, p) + lead_time
    return lead_time + 1 + sum((waiting(s, p, u) for u in range(-p)), ZERO) / s.units(p)


def stored(s: Paths, p: int) -> arb:
    return ball(s.warehouse.holding_cost) * in_stock(s, 0, s.warehouse.lead_time, p)


formula("eq-3", stored)
formula("eq-4", requested, scales=True)
formula("crossing", lambda s, i, t, m: s.comes_in(i, m, t), scales=True, place="after Eqs. (4) and (13)")
formula("first-period", lambda s, i, m: s.comes_in(i, m, 0), scales=True, place="after Eqs. (4) and (13)")

_CHARGED = ", with the misplaced probability charged as T_0 = −1"

formula(
    "eq-5",
    lambda s, p: requested(s, p, -1),
    fault="For S_0 < 0 the low positions serve the oldest backorders, which may have waited long.",
    note="Eqs. (5) to (7) fit an order whose positions from zero down are numbered in reverse, which the authors may "
    "have meant. Then Eq. (5) is true, and Eqs. (6) and (7) need only normalising and a shorter sum, as "
    "eq-5-mirrored to eq-7-mirrored show. The paper's own rule, that position P_0 serves the P_0-th demand, gives "
    "the other numbering.",
    correction="Use ν(p_0, −1)/ρ(p_0).",
    where=("ordered-at-once", "position-rate"),
    effect=effect(-3, position_scheme.no_waiting_below_level),
    evidence=[both_values("eq-5", -3, -4)],
)
formula(
    "eq-6",
    lambda s, p: requested(s, p, -1),
    fault="It is a rate per period, not yet divided by ρ(p_0), and its positions are mirrored as in Eq. (5).",
    correction="Use ν(p_0, −1)/ρ(p_0).",
    effect=effect(-3, position_scheme.unnormalised_last, _CHARGED),
    evidence=[both_values("eq-6", -3, 0)],
)
formula(
    "eq-7",
    lambda s, p, n: requested(s, p, -n),
    longest=6,
    fault="It has the faults of Eq. (6), and its sum over k has one term too many.",
    correction="Use ν(p_0, −n)/ρ(p_0), which holds below S_0 too.",
    where=("ordered-after", "law-nonpositive", "tagged"),
    effect=effect(-3, position_scheme.unnormalised_earlier, _CHARGED),
    evidence=[both_values("eq-7", -3, -1, 2)],
)
formula("law-t0", requested, longest=4)


@remembered
def _periods_to_order(s: Paths, x: int, n: int) -> arb:
    if n == 1 or s.order(x):
        return arb(int(n == 1 and s.order(x) > 0))
    return s.after(x, lambda lower: _periods_to_order(s, lower, n - 1))


def _mirrored(s: Paths, p: int, n: int = 1) -> arb:
    """P(T_0 = -n) if position p serves the demand that took the warehouse to p - 1."""
    return s.mean(lambda a: s.after(a, lambda x: x < p <= a and _periods_to_order(s, x, n), abs(p))) / s.units(p)


for _id in ("eq-5-mirrored", "eq-6-mirrored", "eq-7-mirrored"):
    formula(_id, _mirrored, longest=6)

formula("delay-1", delayed, scales=True, place="Section 5.1.2")
formula(
    "delay-2",
    delayed,
    longest=8,
    place="Section 5.1.2, case (2) of the delay",
    fault="It inherits the error of Eq. (5).",
    correction="Use P(T_0 = L_0 − δ | P_0), as in case (3).",
    effect=effect(-3, position_scheme.no_waiting_below_level),
)
formula("delay-3", delayed, longest=8, place="Section 5.1.2", note="It holds with the corrected law of T_0.")
formula("law-delay", delayed, longest=8)
formula("unit-delay", mean_delay)


@cache
def _warehouses() -> list[Instance]:
    sizes = product((*range(1, 6), 9), (0, 1, 3), (1, "2.5"))
    return [system((moq, lead_time, 1), (rate, 0, 1, 1)) for moq, lead_time, rate in sizes]


def _never_delayed(extra: int) -> Statement:
    def test(x: Instance) -> Rows:
        for level in range(3):
            paths = Paths(with_levels(x, level, [0]))
            for position in (p for p in range(0, -3, -1) if paths.units(p) > 0):
                chance = delayed(paths, position, x.warehouse.lead_time + extra)
                yield {"S_0": level, "p_0": position}, f"P(Δ = L_0+{extra} | P_0)", chance, 0, AT_MOST

    return Statement(test, _warehouses)


claim(
    "delay-bound",
    "The delay is at most L_0",
    _never_delayed(1),
    corrected=replace(_never_delayed(2), proof=by("delay-bound")),
    place="Section 6, after Proposition 4",
    fault="A delay of L_0+1 occurs even at M = 1, and for S_0 < 0 the delay has no bound.",
    note="The warehouse orders before it sees the period's retailer orders. The paper's Remark 6 allows for longer "
    "delays.",
    correction="For S_0 ≥ 0 the delay is at most L_0+1.",
    evidence=[
        Figure(
            "In the worked example at S_0 = −3",
            ("P(Δ = L_0+10 | P_0 = −4)",),
            lambda: [delayed(Paths(example(-3)), -4, 11)],
        )
    ],
)
