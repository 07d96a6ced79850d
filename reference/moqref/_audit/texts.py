"""What the report says in words. No verdict is stored here."""

TITLES = {
    "chain-ergodic": "The chain is irreducible and aperiodic",
    "period-convexity": "C(y) is convex",
    "single-convexity": "L(S) is convex",
    "refined-dominates": "The refined policy is better than the S policy",
    "stochastic-order": "The stationary position rises stochastically with S",
    "prop-1": "y* − M + 1 ≤ S* ≤ y*",
    "prop-2": "The cost is convex in each S_i",
    "prop-3": "S0* ≥ −M+1 and S_i* ≥ 0",
    "lemma-1": "S_i*(S0) ≥ S_i*(S0+1)",
    "prop-4": "S_i^l ≤ S_i*",
    "delay-bound": "The delay is at most L0",
    "prop-5": "S0* ≤ S0^u",
}

_MIRROR = (
    "If an order's positions ≤ 0 are numbered in reverse, which the authors may have meant, Eq. (5) is true, "
    "and Eqs. (6) and (7) need only normalising and a shorter sum: see eq-5-mirrored to eq-7-mirrored. "
    "The paper's own rule, that position P0 serves the P0-th demand, gives the other numbering."
)
_FIXED_LAW = (
    "The paper's proof takes α as independent of S, which fails for S < 0. The statement follows from "
    "stochastic-order all the same; docs/derivations.md has a written proof for all parameters."
)

EXPLANATIONS = {
    "transition": "With (a−b)⁺, each move up gets P(D = 0) on top of its probability, so rows add up to more than one.",
    "eq-2": "It holds with the corrected C. It misses the stock of a retailer without demand, who orders no unit.",
    "eq-5": f"For S0 < 0 the low positions serve the oldest backorders, which may have waited long. {_MIRROR}",
    "eq-6": f"This is a rate per period, not yet divided by ρ(p0), and its positions are mirrored. {_MIRROR}",
    "eq-7": f"As Eq. (6), and the sum over k has one term too many. {_MIRROR}",
    "delay-2": "It inherits the error of Eq. (5). Under the mirrored numbering it holds.",
    "delay-3": "It holds with the corrected law of T0.",
    "eq-8": "It takes the delay and T_i as independent, but both depend on T0. The cost needs their joint law. "
    "The values as printed use the true marginal laws.",
    "eq-10": "It is right. The text's R0 = D^t0 − P0 needs t0+1 periods, as the equation has.",
    "eq-11": "All r0 later demands can be the retailer's own, so the sum starts at r0 = r_i.",
    "eq-12": "The marginal law is the plain sum of the joint law over t0. The factor t0 may be a garbled "
    "subscript of the sum; the factor P(T0 = t0) would be wrong even then.",
    "eq-13": "It is right given P_i alone. Eq. (8) uses it given P0 as well.",
    "position-uniform": "For S0 < 0 a large order ends at 0, not at S0. The law is for one order: for an arbitrary "
    "unit, orders count by their size (position-law). Eq. (2) does not use it, so the cost is not affected.",
    "single-convexity": "The weights α depend on S for S < 0, so L is no fixed sum of convex functions.",
    "refined-dominates": "Ordering up to zero changes all later orders too, and that can cost more than it saves.",
    "stochastic-order": "It closes the gap in the proofs of Proposition 1 and Lemma 1. docs/derivations.md has a "
    "written proof for all parameters; this run tests it on a range.",
    "prop-1": _FIXED_LAW,
    "lemma-1": _FIXED_LAW,
    "prop-2": "The paper's proof treats the delay as an independent lead time, which it is not. But the net stock is "
    "S_i − B_i − D_i, where B_i does not depend on S_i, so the cost is a mean of convex functions of S_i.",
    "prop-3": "Proposition 1 is about backlog costs at the installation itself, so it does not carry over. The bound "
    "fails only in the extreme: a lower S0 can make the backorders less variable, which the retailers then offset.",
    "prop-4": "It follows from Lemma 1, as does the chain of inequalities in its proof.",
    "delay-bound": "The warehouse orders before it sees the period's retailer orders, so a delay of L0+1 occurs even "
    "at M = 1. For S0 < 0 the delay is unbounded. Remark 6 of the paper allows for longer delays.",
    "prop-5": "It rests on the cut-off by ε, which can exclude the optimum. So can the range −M+1 ≤ S0* ≤ S0^u "
    "that the paper then searches.",
}

CORRECTIONS = {
    "transition": "Use P(D = a−b), which is zero for b > a.",
    "eq-5": "Use ν(p0, −1)/ρ(p0).",
    "eq-6": "Use ν(p0, −1)/ρ(p0).",
    "eq-7": "Use ν(p0, −n)/ρ(p0), which holds below S0 too.",
    "delay-2": "Use P(T0 = L0 − δ | P0), as in case (3).",
    "eq-8": "Take the mean over the joint law of the delay and R0, and add p_i for each period of extra waiting.",
    "eq-11": "Sum over r0 ≥ r_i.",
    "eq-12": "Sum the joint law over t0, with no other factor.",
    "position-uniform": "Use Uniform[X+1, 0].",
    "single-convexity": "L is convex on S ≥ 0. Evaluate every S below zero.",
    "refined-dominates": "The policies are the same for S ≥ 0. Below zero, evaluate both.",
    "prop-3": "S_i* ≥ 0 holds. Treat S0 ≥ −M+1 as a choice of range, which optimize --from extends.",
    "delay-bound": "For S0 ≥ 0 the delay is at most L0+1.",
    "prop-5": "Stop where h0·E(Y − D)⁺ plus the retailers' costs with no delay exceeds the best cost so far.",
}

MISSING = {
    "eq-10": "No law of R0 is given for P0 ≤ 0. The formula law-nonpositive fills the gap.",
    "eq-13": "For T0 ≤ −2 the demands that trigger the order also drive T_i, so it does not apply. "
    "The formula law-ti-nonpositive fills the gap.",
}

# Formulas that a correction is written in, shown with it.
SUPPORT = {
    "eq-5": ("ordered-at-once", "position-rate"),
    "eq-7": ("ordered-after",),
    "eq-8": ("held", "short", "short-given"),
    "law-nonpositive": ("tagged",),
}

# The paper was read in a conversion to text, which may have garbled these.
ARTEFACTS = ("eq-11", "eq-12")

SLIPS = (
    ("Section 4, the S policy", "q_{n+1}", "q_n"),
    ("Section 5.1.1, periods in stock", "L0 − T0", "T0 − L0"),
    ("Sections 5.1.2 and 6, Eq. (18)", "b_i", "p_i"),
    ("Section 5.1.2, before Eq. (9)", "R0 = D^t0 − P0", "R0 = D^(t0+1) − P0"),
    ("Section 5.2, the law of P0", "depends only on P0", "depends only on S0"),
    ("Section 6, first paragraph", "dependent on S_j", "independent of S_j"),
)
