"""Section 4: the ordering rule, the paper's two policies as cases of it, and the balance equation."""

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

order_rule = quantity("order_rule x:whole", "The order at position x, by the one rule that all policies follow.",
                      r"q\left(#1\right)", "whole")
define("order-rule", "Below S_0, order up to R, and at least M", order_rule(x),
       cases((larger(M, R - x), x < S0), (0, True)), is_definition=True)


def after_order(position: Expr) -> Expr:
    return position + order_rule(position)


top = quantity("top", "The highest position.", r"Y_{\max}", "whole")
define("top", "The highest position", top(), larger(S0 + M - 1, R), is_definition=True)

# The three regimes of the paper's policies. The S policy is always in the first.
shifts = (is_refined & (S0 >= 0)) | is_s_policy
negative = is_refined & (S0 >= 1 - M) & (S0 < 0)
below_edge = is_refined & (S0 < 1 - M)

# The position scheme needs this: no order ends below zero, so each one covers all backorders.
clears_backlog = R >= 0

RULE = "The ordering rule."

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

order = quantity("order x:whole", "The order at position x, in the paper's form where it has one.",
                 r"q\left(#1\right)", "whole")
define("order", "The order at position x", order(x),
       cases((negative_order(x), negative),
             (refined_order(x), is_refined),
             (s_order(x), is_s_policy),
             (order_rule(x), True)),
       is_definition=True)
directly("order", lambda: order_rule(x), RULE, "Each of the paper's forms is a case of it.")

next_position = quantity("next_position y:state d:count", "The position after the next order, from y and demand d.",
                         r"Y_{n+1}\left(#1, #2\right)", "whole")
define("balance", "The inventory balance equation", next_position(y, d), assumptions=negative, is_definition=True,
       printed=cases((y - d, y - d >= S0),
                     (y - d + M, (y - d >= -M) & (y - d < S0)),
                     (0, y - d < -M)))
directly("balance", lambda: after_order(y - d), "Demand lowers the position, and the order raises it.",
         "Put R = 0, and take the three cases of the rule.")
