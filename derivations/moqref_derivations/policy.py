"""Section 4: the ordering rule, the paper's two policies as cases of it, and the balance equation.

Every policy follows one rule: at an inventory position x below S_0, order up to a position R, and at least M units. The
paper's refined policy has R = max(S_0, 0), and its S policy has R = S_0. Under the two-parameter policy, R is a level
of its own. The symbol `refined` is 1 under the refined policy. Otherwise it is 0, and `order_up_to` holds R.
"""

from sympy import Eq, Expr

from .machinery.quantity import quantity
from .machinery.record import cases, define, larger, plus
from .machinery.steps import directly
from .symbols import S0, M, d, order_up_to, refined, x, y

is_refined = Eq(refined, 1)
is_s_policy = Eq(refined, 0) & Eq(order_up_to, S0)

reset = quantity("reset", "The position R that an order of more than M restores.", "R", "whole")
define("reset", "The position that a large order restores", reset(),
       cases((plus(S0), is_refined), (order_up_to, True)), is_definition=True)
R = reset()

# The order that reaches R is R - x. If that is less than M, the order is M, and ends above R.
order_rule = quantity("order_rule x:whole", "The order at position x, by the one rule that all policies follow.",
                      r"q\left(#1\right)", "whole")
define("order-rule", "Below S_0, order up to R, and at least M", order_rule(x),
       cases((larger(M, R - x), x < S0), (0, True)), is_definition=True)


def after_order(position: Expr) -> Expr:
    """Return the expression x + q(x): the inventory position after ordering, if it is x = `position` before."""
    return position + order_rule(position)


# The highest state is reached by an order of M at S_0 - 1, or by an order up to R.
top = quantity("top", "The highest position.", r"Y_{\max}", "whole")
define("top", "The highest position", top(), larger(S0 + M - 1, R), is_definition=True)

# The three regimes of the paper's policies:
# - `shifts`: R = S_0, so a change of S_0 only shifts the chain. The S policy is always in this regime.
# - `negative`: the refined policy with -M+1 ≤ S_0 < 0. Here R = 0, and an order of M can end above it.
# - `below_edge`: the refined policy with S_0 < -M+1. Every order ends at R = 0.
shifts = (is_refined & (S0 >= 0)) | is_s_policy
negative = is_refined & (S0 >= 1 - M) & (S0 < 0)
below_edge = is_refined & (S0 < 1 - M)

# If R ≥ 0, no order ends below zero, so each order covers all backorders. The paper's position-based costs need this.
clears_backlog = R >= 0

RULE = "The ordering rule."

# The paper prints the order case by case, in three forms. Each is derived here from the one rule.
s_order = quantity("s_order x:whole", "The order of the S policy at position x.", r"q^{S}\left(#1\right)", "whole")
define("order-s", "The order of the S policy", s_order(x), assumptions=is_s_policy, is_definition=True,
       printed=cases((0, x >= S0),
                     (M, (x > S0 - M) & (x < S0)),
                     (S0 - x, x <= S0 - M)))
directly("order-s", lambda: order_rule(x), RULE, "Put R = S_0, and say where M is the larger.")

refined_order = quantity("refined_order x:whole", "The order of the refined policy at position x.",
                         r"q^{R}\left(#1\right)", "whole")
define("order-refined", "The order of the refined policy", refined_order(x), assumptions=is_refined, is_definition=True,
       printed=cases((0, x >= S0),
                     (M, (x >= larger(-M, S0 - M)) & (x < S0)),
                     (-x, (x >= S0 - M) & (x < -M)),
                     (plus(S0) - x, x < S0 - M)))
directly("order-refined", lambda: order_rule(x), RULE, "Put R = max(S_0, 0), and say where M is the larger.")

negative_order = quantity("negative_order x:whole", "The refined policy's order at x, for -M+1 ≤ S_0 < 0.",
                          r"q^{R}\left(#1\right)", "whole")
define("order-negative", "The refined order for S < 0", negative_order(x), assumptions=negative, is_definition=True,
       printed=cases((0, x >= S0),
                     (M, (x >= -M) & (x < S0)),
                     (-x, x < -M)))
directly("order-negative", lambda: order_rule(x), RULE, "Put R = 0, and say where M is the larger.")

# This picks the paper's form for the instance's policy and level, and the general rule if the paper has none.
order = quantity("order x:whole", "The order at position x, in the paper's form where it has one.",
                 r"q\left(#1\right)", "whole")
define("order", "The order at position x", order(x),
       cases((negative_order(x), negative),
             (refined_order(x), is_refined),
             (s_order(x), is_s_policy),
             (order_rule(x), True)),
       is_definition=True)
directly("order", lambda: order_rule(x), RULE, "Each of the paper's forms is a case of it.")

# The paper's balance equation is for -M+1 ≤ S_0 < 0. Its cases are no order, an order of M, and an order up to 0.
next_position = quantity("next_position y:state d:count", "The position after the next order, from y and demand d.",
                         r"Y_{n+1}\left(#1, #2\right)", "whole")
define("balance", "The inventory balance equation", next_position(y, d), assumptions=negative, is_definition=True,
       printed=cases((y - d, y - d >= S0),
                     (y - d + M, (y - d >= -M) & (y - d < S0)),
                     (0, y - d < -M)))
directly("balance", lambda: after_order(y - d), "Demand lowers the position, and the order raises it.",
         "Put R = 0, and take the three cases of the rule.")
