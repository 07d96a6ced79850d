"""Section 4: the two ordering policies and the balance equation."""

from sympy import Eq

from .record import cases, define, larger, plus, quantity
from .symbols import S0, M, d, refined, x, y

is_refined = Eq(refined, 1)
# The three regimes of the chain. The S policy is always in the first.
shifts = (S0 >= 0) | Eq(refined, 0)
negative = is_refined & (S0 >= 1 - M) & (S0 < 0)
below_edge = is_refined & (S0 < 1 - M)

reset = quantity("reset", r"Y_{\mathrm{reset}}", "whole")
define("reset", "The position that a large order restores", reset(),
       cases((plus(S0), is_refined), (S0, True)))

top = quantity("top", r"Y_{\max}", "whole")
define("top", "The highest position", top(), larger(S0 + M - 1, reset()))

s_order = quantity("s_order", r"q^{S}\left(#1\right)", "whole")
define("order-s", "The order of the S policy", s_order(x), assumptions=Eq(refined, 0),
       printed=cases((0, x >= S0),
                     (M, (x > S0 - M) & (x < S0)),
                     (S0 - x, x <= S0 - M)))

refined_order = quantity("refined_order", r"q^{R}\left(#1\right)", "whole")
define("order-refined", "The order of the refined policy", refined_order(x), assumptions=is_refined,
       printed=cases((0, x >= S0),
                     (M, (x >= larger(-M, S0 - M)) & (x < S0)),
                     (-x, (x >= S0 - M) & (x < -M)),
                     (plus(S0) - x, x < S0 - M)))

negative_order = quantity("negative_order", r"q^{R}\left(#1\right)", "whole")
define("order-negative", "The refined order for S < 0", negative_order(x), assumptions=negative,
       printed=cases((0, x >= S0),
                     (M, (x >= -M) & (x < S0)),
                     (-x, x < -M)))

order = quantity("order", r"q\left(#1\right)", "whole")
define("order", "The order at position x", order(x),
       cases((negative_order(x), negative), (refined_order(x), is_refined), (s_order(x), True)))

next_position = quantity("next_position", r"Y_{n+1}\left(#1, #2\right)", "whole")
define("balance", "The inventory balance equation", next_position(y, d), assumptions=negative,
       printed=cases((y - d, y - d >= S0),
                     (y - d + M, (y - d >= -M) & (y - d < S0)),
                     (0, y - d < -M)))
