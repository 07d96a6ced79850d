"""Section 4: the Markov chain, and how its stationary law moves with S."""

from functools import cache
from itertools import product
from math import gcd

import sympy as sp
from flint import arb

from moqref._audit.costs import EFFECT, against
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

ORDERED = "under the paper's two policies, if the chain has one closed class at each level"


def _cost_as_printed() -> list[arb]:
    law = chains.solve(chains.printed_matrix(example(-3)))
    return against(*(LeadTimeDemand(example(-3), own).evaluation()["total_cost"] for own in (law, None)))


formula(
    "transition",
    Paths.transition,
    scales=True,
    place="Section 4, the transition probabilities",
    fault="With (a−b)⁺, each move up gets P(D = 0) on top of its probability, so rows add up to more than one.",
    correction="Use P(D = a−b), which is zero for b > a.",
    effect=Figure(
        "The cost of the worked example at S_0 = −3, with the last equation of (1) left out", EFFECT, _cost_as_printed
    ),
    evidence=[
        Figure(
            "The sums of the printed rows in that example",
            tuple(f"a = {a}".replace("-", "−") for a in range(-3, 1)),
            lambda: list(map(sum, chains.printed_matrix(example(-3)))),
        )
    ],
)
for _id in ("transition-rule", "transition-nonnegative", "transition-below-edge", "transition-matrix"):
    formula(_id, Paths.transition, scales=True)
formula("states-closed", lambda s, a: s.after(a, lambda x: x + s.order(x) in s.states), scales=True)
formula("transition-rows", lambda s, a: sum((s.transition(a, b) for b in s.states), ZERO))
formula("eq-1", lambda s, b: s.law[b], scales=True)
formula("eq-1-mass", lambda s: 1, scales=True)


@cache
def _chains() -> list[Instance]:
    return [single(moq, rate, 0, 1, 1) for moq, rate in product((*range(1, 9), 13), ("0.5", 1, 3, 8))]


def _at_each_level() -> list[Instance]:
    return [with_levels(x, level, ()) for x in _chains() for level in range(1 - x.warehouse.moq, 1)]


def _some_demand_leads(prover: Prover) -> Proof:
    """Each state can stay, lead to R, and be reached from R: here is a demand that does it."""
    from_reset = sp.Piecewise((R - y, y <= R), (R + M - y, True))
    moves = [(y, sp.Integer(0), y), (y, y - S0 + M, R), (R, from_reset, y)]
    outside = (y < S0) | (y > top())
    leads = (prover.always(outside | sp.And(*(_as_condition(start, demand, end)))) for start, demand, end in moves)
    return Proof(all(leads), frozenset({"Every demand, zero included, has a positive probability."}))


def _as_condition(start: sp.Expr, demand: sp.Expr, end: sp.Expr) -> list[sp.Basic]:
    return [sp.Ge(demand, 0, evaluate=False), sp.Eq(after_order(start - demand), end, evaluate=False)]


def _with_table(moq: int, level: int, *weights: int) -> Instance:
    law = Table.of(list(weights))
    return with_law(single(moq, law.mean, 0, 1, 1, level), law)


def _sparse() -> list[Instance]:
    """Demand that is always even, always 1, and always M."""
    return [_with_table(4, 0, 1, 0, 1), _with_table(2, 0, 0, 1), _with_table(2, -1, 0, 0, 1)]


def _reached(x: Instance) -> list[dict[int, set[int]]]:
    """After 1, 2, ... periods, the states at which a path from each state can be. No record is used."""
    s = Paths(x)
    demands = [d for d in range(s.reach + x.warehouse.moq) if s.demand(0, 1, d) > 0]
    found = [step := {a: {a - d + s.order(a - d) for d in demands} for a in s.states}]
    for _ in range(2 * len(step)):
        found.append({a: {b for via in own for b in step[via]} for a, own in found[-1].items()})
    return found


def _classes_and_period(x: Instance) -> list[int]:
    """The number of closed classes, the number of transient states, and the period of a closed class."""
    steps = _reached(x)
    ever = {a: frozenset().union(*(step[a] for step in steps)) for a in steps[0]}
    closed = {own for a, own in ever.items() if all(a in ever[b] for b in own)}
    recurrent = frozenset().union(*closed)
    returns = (periods for periods, step in enumerate(steps, start=1) if min(recurrent) in step[min(recurrent)])
    return [len(closed), len(ever) - len(recurrent), gcd(*returns)]


def _is_ergodic(x: Instance) -> Rows:
    closed, transient, period = _classes_and_period(x)
    yield {}, "the number of closed classes", closed, 1, AT_MOST
    yield {}, "the number of transient states", transient, 0, AT_MOST
    yield {}, "the period", period, 1, AT_MOST


def _chain_of(what: str, x: Instance) -> Figure:
    return Figure(what, ("closed classes", "transient states", "period"), lambda: _classes_and_period(x))


_WITH_EVERY_DEMAND = Statement(_is_ergodic, _at_each_level, _some_demand_leads, awkward=_sparse)

claim(
    "chain-ergodic",
    "The chain is irreducible and aperiodic, if every demand is possible",
    _WITH_EVERY_DEMAND,
    place="Section 4",
)
claim(
    "chain-ergodic-any-law",
    "The chain is irreducible and aperiodic under any law of demand",
    Statement(_is_ergodic, _sparse),
    corrected=_WITH_EVERY_DEMAND,
    place="Section 4, the chain's ergodicity",
    fault="The section allows any law of demand. If demand and M are always even, the position can keep its parity.",
    note="The long run then depends on where it starts. One closed class is enough for a long-run cost, even if it is "
    "periodic or some states are transient.",
    correction="It holds if every demand is possible, as under Poisson demand.",
    evidence=[
        _chain_of("At M = 2 and S = 0, with a demand of 1 in each period", _sparse()[1]),
        _chain_of("At M = 2 and S = −1, with a demand of 2 in each period", _sparse()[2]),
    ],
)


def _upper_tail(s: Paths, state: int) -> arb:
    return s.mean(lambda a: int(a >= state))


def _rises(x: Instance) -> Rows:
    paths = {level: Paths(with_levels(x, level, ())) for level in range(-x.warehouse.moq - 1, 1)}
    for level in list(paths)[:-1]:
        for state in paths[level + 1].states:
            low, high = (_upper_tail(paths[own], state) for own in (level, level + 1))
            yield {"S": level, "y": state}, "P(Y ≥ y) at S, against that at S+1", low, high, AT_MOST


def _window(prover: Prover) -> Proof:
    """The steps of the proof of stochastic-order that are about whole numbers, for S = S_0 <= -1 and S + 1."""

    def inside(position: sp.Expr) -> sp.Basic:
        return (position >= S0 + 1) & (position <= sp.Max(S0 + M, 0))

    balanced, highest = FORMULAS["tail-balance"].assumptions, sp.Max(S0 + M, 0)
    steps = [
        (top() <= highest) & sp.Le(one_higher(top()), highest, evaluate=False),  # above the window both tails are 0
        ~inside(y) | (balanced & one_higher(balanced)),  # inside it, the balance holds for both
        ~(inside(y) & (y >= 1) & inside(y + d) & inside(y - M + d)),  # a demand leads to at most one point of it
        ~(inside(y) & (d >= 2 * M - S0)) | ~(inside(y + d) | inside(y - M + d)),  # and a large one to none
        sp.Eq(after_order(S0), S0),  # the state S is reached
    ]
    return Proof(all(prover.always(~is_refined | (S0 >= 0) | step) for step in steps))


formula("tail-balance", _upper_tail, scales=True)
claim(
    "stochastic-order-window",
    "The tails for S and S+1 differ only on a window, from which a large demand leads out",
    Statement(proof=_window),
    source="moqref",
)
claim(
    "stochastic-order",
    "The stationary position rises stochastically with S",
    Statement(
        _rises,
        _chains,
        by("stochastic-order"),
        awkward=lambda: [_with_table(3, 0, 0, 1), _with_table(5, 0, 1, 0, 3, 2)],
    ),
    source="moqref",
    limits=(ORDERED,),
    note="It closes the gap in the proofs of Proposition 1 and Lemma 1.",
)
