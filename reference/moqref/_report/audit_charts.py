"""This module computes the three charts of the audit's HTML page."""

from moqref._audit.costs import cost, reading_cost
from moqref._engines.arithmetic.precision import settle
from moqref._input.shorthand import example, single
from moqref._mistakes.position_scheme import as_printed
from moqref._planning.sweep import sweep

from .plots import Chart, sweep_chart


def _non_convex_cost_chart() -> Chart:
    """Return a chart of a single installation's cost L(S) for S from -3 to 2, in a case where it is not convex."""
    levels = range(-3, 3)
    installation = single(6, 8, 0, 99, 1)  # M, λ, the lead time, h and p
    costs = settle(lambda: [cost(installation, level) for level in levels], digits=5, source="L(S)")
    return Chart(
        title="L(S) is not convex",
        x_label="base stock $S$",
        y_label="cost per period",
        levels=levels,
        lines={"M = 6, λ = 8, h = 99, p = 1": costs},
    )


def _equation_8_error_chart() -> Chart:
    """Return a chart of the percentage error in cost that the paper's Eq. (8) causes if it is used as printed.

    The error is plotted against S_0 from -3 to 3, for moqref's worked example, an instance with M = 4.
    """
    levels = range(-3, 4)

    def percentage_error(level: int) -> object:
        """Return by how many percent Eq. (8) as printed misstates the worked example's cost at S_0 = `level`."""
        _wrong_cost, _true_cost, error = reading_cost(example(level), as_printed("eq-8"))
        return error

    errors = settle(lambda: [percentage_error(level) for level in levels], digits=3, source="Eq. (8)")
    return Chart(
        title="The cost error of Eq. (8)",
        x_label="base stock $S_0$",
        y_label="error in %",
        levels=levels,
        lines={"worked example": errors},
        edge=-3,  # -M+1, since the worked example has M = 4
    )


def _two_policies_chart() -> Chart:
    """Return a chart of the worked example's costs under the refined policy and the S policy, for S_0 near -M+1."""
    costs = sweep(example(None), digits=5, first=-6, last=3, keep_levels=False)
    return sweep_chart(costs, "The two policies near −M+1")


def charts() -> list[Chart]:
    """Return the audit page's charts: that L(S) is not convex, the error of Eq. (8), and two policies' costs."""
    return [_non_convex_cost_chart(), _equation_8_error_chart(), _two_policies_chart()]
