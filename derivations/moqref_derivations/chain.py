"""Section 4: the Markov chain of the position after ordering, and the single installation's cost."""

from sympy import Eq, Expr, Sum

from .demand import at_least, demand, shortfall, surplus
from .policy import below_edge, negative, shifts, top
from .record import cases, define, plus, quantity
from .symbols import L0, S0, M, a, b, b0, h0, stationary, y

F = "f_{#1,#2}"


def _negative(stays: Expr) -> Expr:
    return cases((demand(0, 1, a + M - b) + stays, (b > 0) & (b <= S0 + M - 1)),
                 (stays + at_least(0, 1, a + M), Eq(b, 0)),
                 (stays, (b >= S0) & (b <= -1)))


negative_transition = quantity("negative_transition", F)
define("transition", "Transition probabilities for -M+1 ≤ S < 0", negative_transition(a, b),
       assumptions=negative,
       printed=_negative(demand(0, 1, plus(a - b))),
       corrected=_negative(demand(0, 1, a - b)))

shifted_transition = quantity("shifted_transition", F)
define("transition-nonnegative", "Transition probabilities for S ≥ 0, and for the S policy",
       shifted_transition(a, b),
       cases((demand(0, 1, a - b) + at_least(0, 1, a + M - b), Eq(b, S0)),
             (demand(0, 1, a - b) + demand(0, 1, a + M - b), True)),
       assumptions=shifts)

deep_transition = quantity("deep_transition", F)
define("transition-below-edge", "Transition probabilities for S < -M+1", deep_transition(a, b),
       cases((demand(0, 1, a - b) + at_least(0, 1, a - S0 + 1), Eq(b, 0)), (demand(0, 1, a - b), True)),
       assumptions=below_edge)

transition = quantity("transition", F)
define("transition-matrix", "The transition matrix", transition(a, b),
       cases((shifted_transition(a, b), shifts),
             (negative_transition(a, b), negative),
             (deep_transition(a, b), True)))

# The paper numbers the states 1 ... M. Here a state is its position, as in the paper's Section 5.
inflow = quantity("inflow", r"\alpha_{#1}")
define("eq-1", "The stationary law", inflow(b), equation="1",
       printed=Sum(stationary(a) * transition(a, b), (a, S0, top())))

mass = quantity("mass", "1")
define("eq-1-mass", "The stationary law adds up to one", mass(), equation="1",
       printed=Sum(stationary(a), (a, S0, top())))

# The paper's Section 4 has no lead time. L_0 = 0 gives its formula.
period_cost = quantity("period_cost", r"C\left(#1\right)")
define("single-period-cost", "The cost of one period at a single installation", period_cost(y),
       printed=h0 * surplus(0, L0 + 1, y) + b0 * shortfall(0, L0 + 1, y))

single_cost = quantity("single_cost", r"L\left(S_0\right)")
define("single-cost", "The long-run cost of a single installation", single_cost(),
       printed=Sum(stationary(y) * period_cost(y), (y, S0, top())))
