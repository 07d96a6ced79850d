"""The findings on the Markov chain of Section 4: its transitions, its ergodicity, and how its law moves with S."""

from functools import cache
from itertools import product
from math import gcd

import sympy as sp
from flint import arb

from moqref._audit.costs import EFFECT_LABELS, with_minus_signs, with_percent_error
from moqref._audit.entries import AT_MOST, Figure, Rows, Statement, claim, formula
from moqref._audit.laws import with_law
from moqref._audit.paths import ZERO, Paths
from moqref._audit.proofs.chains import Proof, Prover, by
from moqref._engines.enclosures.lead_time import LeadTimeDemand
from moqref._input.shorthand import example, single
from moqref._mistakes import chains
from moqref._model.demand import Table
from moqref._model.instance import Instance, with_levels
from moqref_derivations import FORMULAS
from moqref_derivations.policy import R, after_order, is_refined, top
from moqref_derivations.stochastic_order import one_higher
from moqref_derivations.symbols import S0, M, d, y

# The condition under which stochastic-order is proved, and with it every claim that rests on it.
STOCHASTIC_ORDER_LIMIT = "under the paper's two policies, if the chain has one closed class at each level"


# The transition probabilities and Eq. (1)


def _cost_with_printed_transitions() -> list[arb]:
    """Return the cost that the paper's transition probabilities give, the true cost, and the error in per cent.

    The instance is moqref's worked example at S_0 = −3. The printed rows do not add up to one, so Eq. (1) is solved
    without its last equation.
    """
    instance = example(-3)
    wrong_law = chains.solve(chains.printed_matrix(instance))
    wrong_cost = LeadTimeDemand(instance, wrong_law).evaluation()["total_cost"]
    true_cost = LeadTimeDemand(instance).evaluation()["total_cost"]
    return with_percent_error(wrong_cost, true_cost)


def _stays_in_states(paths: Paths, a: int) -> arb:
    """Return the probability that Y_(n+1) is in the chain's state space, given Y_n = a."""
    return paths.after(a, lambda x: x + paths.order(x) in paths.states)


def _row_sum(paths: Paths, a: int) -> arb:
    """Return Σ_b f_(a,b), the sum of row a of the transition matrix."""
    return sum((paths.transition(a, b) for b in paths.states), ZERO)


def stationary_probability(paths: Paths, state: int) -> arb:
    """Return P(Y = `state`), the stationary probability of this position after ordering."""
    return paths.law[state]


def _stationary_mass(paths: Paths) -> int:
    """Return 1, which is what the stationary probabilities must add up to by Eq. (1)."""
    return 1


formula(
    "transition",
    Paths.transition,
    scales=True,
    place="Section 4, the transition probabilities",
    fault="With (a−b)⁺, each move up gets P(D = 0) on top of its probability, so rows add up to more than one.",
    correction="Use P(D = a−b), which is zero for b > a.",
    effect=Figure(
        "The cost of the worked example at S_0 = −3, with the last equation of (1) left out",
        EFFECT_LABELS,
        _cost_with_printed_transitions,
    ),
    evidence=[
        Figure(
            "The sums of the printed rows in that example",
            tuple(with_minus_signs(f"a = {a}") for a in range(-3, 1)),
            lambda: [sum(row) for row in chains.printed_matrix(example(-3))],
        )
    ],
)
for _id in ("transition-rule", "transition-nonnegative", "transition-below-edge", "transition-matrix"):
    formula(_id, Paths.transition, scales=True)
formula("states-closed", _stays_in_states, scales=True)
formula("transition-rows", _row_sum)
formula("eq-1", stationary_probability, scales=True)
formula("eq-1-mass", _stationary_mass, scales=True)


# Ergodicity


@cache
def _single_installations() -> list[Instance]:
    """Return the test instances for the chain: single installations on a grid of M and λ, with S left unset."""
    moqs = (*range(1, 9), 13)
    rates = ("0.5", 1, 3, 8)
    return [single(moq, rate, 0, 1, 1) for moq, rate in product(moqs, rates)]


def _installations_at_each_level() -> list[Instance]:
    """Return test instances: single installations on a grid of M and λ, each at every S from −M+1 to 0."""
    instances = []
    for instance in _single_installations():
        for level in range(1 - instance.warehouse.moq, 1):
            instances.append(with_levels(instance, level, ()))
    return instances


def _with_demand_table(moq: int, level: int, weights: list[int]) -> Instance:
    """Return a single installation with this M and S, at which P(D = d) is proportional to `weights[d]`."""
    law = Table.of(weights)
    return with_law(single(moq, law.mean, 0, 1, 1, level), law)


_DEMAND_ALWAYS_EVEN = _with_demand_table(4, 0, [1, 0, 1])
_DEMAND_ALWAYS_ONE = _with_demand_table(2, 0, [0, 1])
_DEMAND_ALWAYS_M = _with_demand_table(2, -1, [0, 0, 1])


def _installations_with_sparse_demand() -> list[Instance]:
    """Return three single installations whose demand is always even, always 1, and always M."""
    return [_DEMAND_ALWAYS_EVEN, _DEMAND_ALWAYS_ONE, _DEMAND_ALWAYS_M]


def _demand_leads_to(start: sp.Expr, demand: sp.Expr, end: sp.Expr) -> sp.Basic:
    """Return the SymPy condition that `demand` is not negative, and takes Y_n = `start` to Y_(n+1) = `end`."""
    return sp.And(sp.Ge(demand, 0, evaluate=False), sp.Eq(after_order(start - demand), end, evaluate=False))


def _prove_ergodic(prover: Prover) -> Proof:
    """Return the result of proving that the chain is irreducible and aperiodic if every demand is possible.

    Let R be the position at which an order of more than M ends. For each state y the proof names a demand that keeps
    the chain at y, one that leads from y to R, and one that leads from R to y.
    """
    demand_from_reset = sp.Piecewise((R - y, y <= R), (R + M - y, True))
    moves = [
        _demand_leads_to(y, sp.Integer(0), y),
        _demand_leads_to(y, y - S0 + M, R),
        _demand_leads_to(R, demand_from_reset, y),
    ]
    is_no_state = (y < S0) | (y > top())
    holds = all(prover.always(is_no_state | move) for move in moves)
    return Proof(holds, frozenset({"Every demand, zero included, has a positive probability."}))


def _reachable_states(instance: Instance) -> list[dict[int, set[int]]]:
    """Return a list whose entry n − 1 maps each state to the states at which the chain can be exactly n periods later.

    n goes from 1 to one more than twice the number of states. The moves come from the ordering rule, and not from the
    formulas for f_(a,b).
    """
    paths = Paths(instance)
    possible_demands = [k for k in range(paths.reach + instance.warehouse.moq) if paths.demand(0, 1, k) > 0]
    successors = {}
    for a in paths.states:
        successors[a] = {a - k + paths.order(a - k) for k in possible_demands}

    reachable = [successors]
    for _ in range(2 * len(successors)):
        one_period_later = {}
        for a, states in reachable[-1].items():
            one_period_later[a] = {b for state in states for b in successors[state]}
        reachable.append(one_period_later)
    return reachable


def _classes_and_period(instance: Instance) -> list[int]:
    """Return the chain's number of closed classes, its number of transient states, and the period of a closed class.

    The period is that of the class with the lowest recurrent state.
    """
    by_periods = _reachable_states(instance)
    ever_reached = {}
    for a in by_periods[0]:
        ever_reached[a] = frozenset().union(*(reachable[a] for reachable in by_periods))

    closed_classes = set()
    for a, states in ever_reached.items():
        if all(a in ever_reached[b] for b in states):
            closed_classes.add(states)

    recurrent = frozenset().union(*closed_classes)
    lowest = min(recurrent)
    return_times = [n for n, reachable in enumerate(by_periods, start=1) if lowest in reachable[lowest]]
    return [len(closed_classes), len(ever_reached) - len(recurrent), gcd(*return_times)]


def _test_ergodic(instance: Instance) -> Rows:
    """Yield the comparisons that the chain has at most one closed class, no transient state, and period one.

    Each comparison is a tuple (arguments, description, value, bound, AT_MOST or AT_LEAST) for the audit to check.
    """
    closed_classes, transient_states, period = _classes_and_period(instance)
    yield {}, "the number of closed classes", closed_classes, 1, AT_MOST
    yield {}, "the number of transient states", transient_states, 0, AT_MOST
    yield {}, "the period", period, 1, AT_MOST


def _classes_figure(caption: str, instance: Instance) -> Figure:
    """Return a figure for the report: how many closed classes and transient states the chain has, and its period."""
    return Figure(caption, ("closed classes", "transient states", "period"), lambda: _classes_and_period(instance))


_ERGODIC_IF_EVERY_DEMAND_IS_POSSIBLE = Statement(
    _test_ergodic, _installations_at_each_level, _prove_ergodic, awkward=_installations_with_sparse_demand
)

claim(
    "chain-ergodic",
    "The chain is irreducible and aperiodic, if every demand is possible",
    _ERGODIC_IF_EVERY_DEMAND_IS_POSSIBLE,
    place="Section 4",
)
claim(
    "chain-ergodic-any-law",
    "The chain is irreducible and aperiodic under any law of demand",
    Statement(_test_ergodic, _installations_with_sparse_demand),
    corrected=_ERGODIC_IF_EVERY_DEMAND_IS_POSSIBLE,
    place="Section 4, the chain's ergodicity",
    fault="The section allows any law of demand. If demand and M are always even, the position can keep its parity.",
    note="The long run then depends on where it starts. One closed class is enough for a long-run cost, even if it is "
    "periodic or some states are transient.",
    correction="It holds if every demand is possible, as under Poisson demand.",
    evidence=[
        _classes_figure("At M = 2 and S = 0, with a demand of 1 in each period", _DEMAND_ALWAYS_ONE),
        _classes_figure("At M = 2 and S = −1, with a demand of 2 in each period", _DEMAND_ALWAYS_M),
    ],
)


# How the stationary law moves with S


def _upper_tail(paths: Paths, state: int) -> arb:
    """Return P(Y ≥ `state`), where Y is the stationary position after ordering."""
    return paths.mean(lambda a: int(a >= state))


def _test_stochastic_order(instance: Instance) -> Rows:
    """Yield the comparisons that P(Y ≥ y) at S is at most P(Y ≥ y) at S+1, for −M−1 ≤ S < 0 and each state y of S+1.

    Y is the stationary position after ordering. Each comparison is a tuple (arguments, description, value, bound,
    AT_MOST or AT_LEAST) for the audit to check.
    """
    levels = range(-instance.warehouse.moq - 1, 1)
    paths_at = {level: Paths(with_levels(instance, level, ())) for level in levels}
    for level in levels[:-1]:
        for state in paths_at[level + 1].states:
            tail = _upper_tail(paths_at[level], state)
            tail_one_higher = _upper_tail(paths_at[level + 1], state)
            yield {"S": level, "y": state}, "P(Y ≥ y) at S, against that at S+1", tail, tail_one_higher, AT_MOST


def _prove_window_steps(prover: Prover) -> Proof:
    """Return the result of proving the facts about whole numbers that the proof of stochastic-order relies on.

    stochastic-order is the claim that the stationary position Y after ordering rises stochastically with S_0. Its proof
    compares P(Y ≥ y) at S_0 and at S_0 + 1, under the refined policy with S_0 ≤ −1. The facts say that the two can
    differ only in the window S_0 + 1 ≤ y ≤ max(S_0 + M, 0), and that a large demand leads out of that window.
    """
    window_top = sp.Max(S0 + M, 0)

    def is_in_window(position: sp.Expr) -> sp.Basic:
        """Return the SymPy condition S_0 + 1 ≤ `position` ≤ max(S_0 + M, 0)."""
        return (position >= S0 + 1) & (position <= window_top)

    balance_applies = FORMULAS["tail-balance"].assumptions
    steps = [
        # Above the window both tails are 0.
        (top() <= window_top) & sp.Le(one_higher(top()), window_top, evaluate=False),
        # Inside it, the formula tail-balance holds at both levels.
        ~is_in_window(y) | (balance_applies & one_higher(balance_applies)),
        # A demand d leads to at most one point of the window,
        ~(is_in_window(y) & (y >= 1) & is_in_window(y + d) & is_in_window(y - M + d)),
        # and a large demand leads to none.
        ~(is_in_window(y) & (d >= 2 * M - S0)) | ~(is_in_window(y + d) | is_in_window(y - M + d)),
        # The state S_0 is reached, because it triggers no order.
        sp.Eq(after_order(S0), S0),
    ]
    return Proof(all(prover.always(~is_refined | (S0 >= 0) | step) for step in steps))


formula("tail-balance", _upper_tail, scales=True)
claim(
    "stochastic-order-window",
    "The tails for S and S+1 differ only on a window, from which a large demand leads out",
    Statement(proof=_prove_window_steps),
    source="moqref",
)
claim(
    "stochastic-order",
    "The stationary position rises stochastically with S",
    Statement(
        _test_stochastic_order,
        _single_installations,
        by("stochastic-order"),
        awkward=lambda: [_with_demand_table(3, 0, [0, 1]), _with_demand_table(5, 0, [1, 0, 3, 2])],
    ),
    source="moqref",
    limits=(STOCHASTIC_ORDER_LIMIT,),
    note="It closes the gap in the proofs of Proposition 1 and Lemma 1.",
)
