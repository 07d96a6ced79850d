"""Copies of examples/position_scheme.py with mistakes planted in them. Each mistake is a pair (old text, new text)."""

from functools import cache

from moqref._golden.check.run.replies import request
from support import EXAMPLES

SOURCE = (EXAMPLES / "position_scheme.py").read_text(encoding="utf-8")

# A mistake for each stage. None of them is a known reading.
UNCATALOGUED = {
    "transition": (
        "enumerate(poisson(w.rate)):\n            matrix",
        "enumerate(poisson(w.rate * 1.1)):\n            matrix",
    ),
    "stationary": ("alpha = stationary_law(matrix)", "alpha = np.linalg.matrix_power(matrix, 3)[-1]"),
    "orders": ("+= weight * probability", "+= weight * probability * (1 + (q > w.moq))"),
    "position_rates": ("range(y - q + 1, y + 1)", "range(y - q, y + 1)"),
    "warehouse_cost": ("w.holding * held[max(p, 0)]", "w.holding * held[max(p - 1, 0)]"),
    "retailer_cost": ("r.holding * early + r.backlog * late", "r.holding * early + (r.backlog + r.holding) * late"),
    "unit_cost": ("sum(r.rate / w.rate * c[p]", "sum(c[p] / len(payers)"),
    "total": ("sum(rates[p] * unit[p] for p in rates)", "sum(rates[p] * unit[p] for p in rates) / w.rate"),
}

_AS_PRINTED = '''
    def ages(p):
        """Eqs. (5) to (7), by n."""
        if p < w.level:
            return {1: 1}
        states, demand = range(p, w.level + w.moq), padded(poisson(w.rate), 200)
        law = {1: sum(demand[a - w.level + 1 :].sum() * alpha[a - w.level] for a in states)}
        for n in range(2, 60):
            passes = padded(poisson(w.rate * (n - 2)), 50).cumsum() - padded(poisson(w.rate * (n - 1)), 50).cumsum()
            pairs = [(a, k) for a in states for k in range(w.level, p + 1)]
            law[n] = sum(demand[a - k] * passes[k - w.level] * alpha[a - w.level] for a, k in pairs)
        return law

    @cache
    def waited(n):
        arrival = r.lead + w.lead + n
        early, late = periods_early(r.rate, arrival, r.level + 1), periods_late(r.rate, arrival, r.level + 1)
        return thinned(r.holding * early + r.backlog * late, share, size)

    return above | {p: sum(weight * waited(n)[-p] for n, weight in ages(p).items()) for p in rates if p <= 0}
'''
_LAST = "    return above | {p: costs[-1][-p] + r.backlog * extra[-p] / rates[p] for p in rates if p <= 0}\n"
_PRINTED_MATRIX = "matrix + (w.reset > w.level > -w.moq) * np.triu(np.full_like(matrix, math.exp(-w.rate)), 1)"

# Known readings, written apart from the code that predicts them. Eq. (8) is planted above zero only, where
# the paper gives all its laws; with Eqs. (5) to (7), that is all of it.
KNOWN = {
    "transition": ("    return matrix\n", f"    return {_PRINTED_MATRIX}\n"),
    "eq-8": (
        "(joint_law(w, p, size) * costs[:-1]).sum()",
        "(j := joint_law(w, p, size)).sum(1) @ costs[:-1] @ j.sum(0)",
    ),
    "mirrored-positions": (_LAST, _AS_PRINTED),
    "eq-12": (
        "(joint_law(w, p, size) * costs[:-1]).sum()",
        "sum(t * (j := padded(np.convolve(poisson(w.rate * t)[:p], poisson(w.rate))[p:], size)).sum() * j"
        " @ costs[max(w.lead - t, 0)] for t in range(80))",
    ),
    "no-waiting": (" + r.backlog * extra[-p] / rates[p]", ""),
    "warehouse-lead-time-long": ("    w.moq = ", "    w.lead += 1\n    w.moq = "),
    "transit": ("if not r.rate)\n", "if not r.rate) + sum(w.holding * r.rate * r.lead for r in retailers)\n"),
}
PAPER = [KNOWN[id] for id in ("transition", "eq-8", "mirrored-positions")]


@cache
def _answer(changes):
    """Return the function `answer` of a copy of the example with these (old text, new text) changes made."""
    source = SOURCE
    for old, new in changes:
        assert source.count(old) == 1, old
        source = source.replace(old, new)
    names = {"__name__": "copy"}
    exec(compile(source, "a copy of position_scheme.py", "exec"), names)
    return names["answer"]


def replies(cases, *changes):
    """Return the replies to the cases from a copy of the example with these (old text, new text) changes made."""
    return [{"id": case["id"]} | _answer(changes)(request(case)) for case in cases]


def totals(answers):
    """Return the replies without their keys "warehouse" and "positions", which hold the intermediate values."""
    return [{key: reply[key] for key in reply.keys() - {"warehouse", "positions"}} for reply in answers]
