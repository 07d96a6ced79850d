"""The three plots of the audit's page."""

from moqref._audit.costs import cost, reading_cost
from moqref._engines.arithmetic.precision import settle
from moqref._input.shorthand import example, single
from moqref._mistakes.position_scheme import as_printed
from moqref._planning.sweep import sweep

from .plots import Chart, sweep_chart


def charts() -> list[Chart]:
    near, levels, installation = range(-3, 3), range(-3, 4), single(6, 8, 0, 99, 1)
    costs = settle(lambda: [cost(installation, s) for s in near], 5, "L(S)")
    errors = settle(lambda: [reading_cost(example(s), as_printed("eq-8"))[2] for s in levels], 3, "Eq. (8)")
    return [
        Chart(
            "L(S) is not convex",
            "base stock $S$",
            "cost per period",
            near,
            {"M = 6, λ = 8, h = 99, p = 1": costs},
        ),
        Chart(
            "The cost error of Eq. (8)",
            "base stock $S_0$",
            "error in %",
            levels,
            {"worked example": errors},
            -3,
        ),
        sweep_chart(sweep(example(None), 5, -6, 3, keep_levels=False), "The two policies near −M+1"),
    ]
