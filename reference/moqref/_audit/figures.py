"""The figures that go with a finding: what a mistake costs, what shows a gap, and other evidence."""

from collections.abc import Callable, Sequence
from typing import Any

from flint import arb
from sympy import Sum

from moqref_derivations import FORMULAS
from moqref_derivations.record import Rest
from moqref_derivations.symbols import horizon, p0, t0
from moqref_derivations.warehouse_times import mean_beyond, t0_law

from .._arithmetic.precision import ball
from .._base.instance import Instance
from .._base.shorthand import example, single, system
from .._cost_methods.lead_time import LeadTimeDemand
from .._formulas.model import ball_model
from .._known_mistakes import chains, expressions
from .._optimum.bounds import paper_bounds
from .claims import EPSILON, best_cost, best_level, cost, policy_optima
from .truth import ZERO, Truth

Figure = tuple[str, Callable[[], Sequence[Any]]]


def _against_true(instance: Instance, wrong: arb) -> list[arb]:
    true = ball_model(instance)["lead-time-cost"]()
    return [wrong, true, 100 * (wrong / true - 1)]


def reading_cost(instance: Instance, replace: expressions.Replacements) -> list[arb]:
    """The cost under a wrong reading, the true cost, and the error in per cent."""
    return _against_true(instance, ball_model(instance, replace)["eq-2"]())


def _effect(level: int, replace: Callable[[], expressions.Replacements], how: str = "") -> Figure:
    what = f"worked example at S0 = {level}{how}: cost as printed, true cost, error in %"
    return what, lambda: reading_cost(example(level), replace())


def _transition_cost() -> list[arb]:
    law = chains.solve(chains.printed_matrix(example(-3)))
    return _against_true(example(-3), LeadTimeDemand(example(-3), law).evaluation()["total_cost"])


def _printed(id: str, level: int, *point: int) -> arb:
    return ball_model(example(level)).function(FORMULAS[id].symbols, FORMULAS[id].printed)(*point)


def _both(id: str, level: int, *point: int) -> Callable[[], list[arb]]:
    return lambda: [_printed(id, level, *point), ball_model(example(level))[id](*point)]


def _eq_8() -> expressions.Replacements:
    return expressions.as_printed("eq-8")


def _eq_12_mass() -> list[arb]:
    """Over r_i, the printed summand adds up to t_0 P(T_0 = t_0)^2."""
    mass = Sum(t0 * t0_law(p0, t0) ** 2, (t0, 0, horizon(0))) + Rest(mean_beyond)
    return [ball_model(example(3)).function([p0], mass)(3)]


def _optima(instance: Instance) -> Callable[[], list[arb]]:
    return lambda: [value for _, value in policy_optima(instance)]


_HEAVY, _CHEAP = system((49, 0, "1e25"), (50, 0, 1, 9)), system((3, 2, "0.001"), (3, 0, 1, 99))
_CHARGED = ", the misplaced probability charged as T0 = −1"
_COSTS = "best cost of the refined policy and of the S policy"

EFFECTS: dict[str, Figure] = {
    "transition": (
        "worked example at S0 = -3, the last equation of (1) left out: cost as printed, true cost, error in %",
        _transition_cost,
    ),
    "eq-5": _effect(-3, expressions.no_waiting_below_level),
    "delay-2": _effect(-3, expressions.no_waiting_below_level),
    "eq-6": _effect(-3, expressions.unnormalised_last, _CHARGED),
    "eq-7": _effect(-3, expressions.unnormalised_earlier, _CHARGED),
    "eq-8": _effect(-3, _eq_8),
    "eq-11": _effect(3, expressions.strict_thinning),
    "eq-12": (
        "worked example at P0 = 3: the printed law's total mass, which scales any cost built on it",
        _eq_12_mass,
    ),
    "eq-13": _effect(-3, expressions.eq13_everywhere, ", Eq. (13) used at T0 ≤ −2"),
    "refined-dominates": (f"M = 40, λ = 20, h = 19, p = 1: {_COSTS}", _optima(single(40, 20, 0, 19, 1))),
    "prop-3": (
        "M = 49, λ = 50, lead times 0, h0 = 1e25, h = 1, p = 9: best cost at S0 = −48 and at S0 = −57",
        lambda: [best_cost(_HEAVY, -48), best_cost(_HEAVY, -57)],
    ),
    "prop-5": (
        "M = 3, L0 = 2, h0 = 0.001, λ = 3, L = 0, h = 1, p = 99: best cost at S0 = 18 and at S0 = 20",
        lambda: [best_cost(_CHEAP, 18), best_cost(_CHEAP, 20)],
    ),
}

EVIDENCE: dict[str, list[Figure]] = {
    "transition": [
        (
            "worked example at S0 = −3: the printed rows' sums",
            lambda: list(map(sum, chains.printed_matrix(example(-3)))),
        )
    ],
    "eq-5": [("worked example at S0 = −3, P0 = −4: printed and true", _both("eq-5", -3, -4))],
    "eq-6": [("worked example at S0 = −3, P0 = 0: printed and true", _both("eq-6", -3, 0))],
    "eq-7": [("worked example at S0 = −3, P0 = −1, n = 2: printed and true", _both("eq-7", -3, -1, 2))],
    "eq-8": [
        *(_effect(level, _eq_8) for level in (-1, 0, 3)),
        (
            "M = 6, L0 = 1, h0 = 0.5, S0 = 5, λ = 4, L = 0, h = 1, p = 19, S = 8: as printed, true, error in %",
            lambda: reading_cost(system((6, 1, "0.5", 5), (4, 0, 1, 19, 8)), _eq_8()),
        ),
    ],
    "eq-11": [("worked example at P0 = 3, R1 = 0, T0 = 0: printed and true", _both("eq-11", 3, 1, 3, 0, 0))],
    "position-uniform": [
        (
            "worked example at S0 = −3, X = −4, P0 = −3: printed and true",
            _both("position-uniform", -3, -3, -4),
        )
    ],
    "single-convexity": [
        (
            "M = 2, λ = 3, h = 1, p = 9: L(−1), L(0), L(1)",
            lambda: [cost(single(2, 3, 0, 1, 9), s) for s in (-1, 0, 1)],
        ),
        (
            "M = 6, λ = 8, h = 99, p = 1: L(−1), L(0), L(1), which are not even unimodal",
            lambda: [cost(single(6, 8, 0, 99, 1), s) for s in (-1, 0, 1)],
        ),
    ],
    "refined-dominates": [
        (f"M = 2, λ = 1, lead times 0, h0 = h = 1, p = 4: {_COSTS}", _optima(system((2, 0, 1), (1, 0, 1, 4))))
    ],
    "prop-3": [("that instance with M = 49: the optimum over S0 ≥ −70", lambda: [best_level(_HEAVY, -70)])],
    "prop-5": [
        (
            "that instance with M = 3: S0^u at ε = 0.001, and the optimum",
            lambda: [paper_bounds(_CHEAP, EPSILON)["highest_base_stock"], best_level(_CHEAP)],
        )
    ],
    "delay-bound": [("worked example at S0 = −3: P(Δ = L0+10 | P0 = −4)", lambda: [Truth(example(-3)).delay(-4, 11)])],
}


def _uncovered_units() -> list[arb]:
    """The part of all units at positions where Eq. (10) does not apply, against none."""
    formula, truth = FORMULAS["eq-10"], Truth(example(0))
    applies = ball_model(example(0)).function(formula.symbols, formula.assumptions, "whole")
    covered = sum((truth.units(p) for p in range(-20, 4) if applies(p, 0, 0)), ZERO)
    return [1 - covered / ball(truth.warehouse.demand_rate), ZERO]


def _eq_13_after_waiting() -> list[arb]:
    truth = Truth(example(-3))
    at_least = [truth.backorder(-4, 2, 0, 2, 0, t) for t in (0, 1)]
    return [_printed("eq-13", -3, 2, 2, 0), (at_least[0] - at_least[1]) / truth.backorder(-4, 2, 0)]


# A formula that holds is incomplete if these two values differ. The last item is the formula that fills the gap.
GAPS: dict[str, tuple[Figure, str]] = {
    "eq-10": (
        ("worked example at S0 = 0: the part of all units that it leaves out, and should", _uncovered_units),
        "law-nonpositive",
    ),
    "eq-13": (
        (
            "worked example at S0 = −3, given P0 = −4, T0 = −2, R0 = 0: P(T2 = 0) by Eq. (13), and true",
            _eq_13_after_waiting,
        ),
        "law-ti-nonpositive",
    ),
}
