"""This module describes and draws charts of costs and ordering rules. Drawing needs the optional matplotlib."""

from __future__ import annotations

import io
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from decimal import Context, Decimal
from functools import partial
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

from moqref._model.policy import REFINED, TWO_PARAMETER, Policy, Rule
from moqref._results.documents import Document

if TYPE_CHECKING:
    from matplotlib.figure import Figure

HINT = "needs matplotlib; install moqref with its extra 'plot', or run: pip install matplotlib"
FORMATS = ("png", "svg", "pdf")
_STYLES = (  # the colour, dashes and marker of each line
    ("#1f5fa8", "-", "o"),
    ("#c8551b", "--", "s"),
    ("#3d8b4f", ":", "^"),
    ("#7b4fa3", "-.", "D"),
    ("#8a6d1f", (0, (5, 1, 1, 1, 1, 1)), "v"),
)
_DEFAULT_SIZE = (7.5, 4.6)  # the width and height in inches
_LARGEST_EXPONENT = 100  # further out, matplotlib's own arithmetic overflows or underflows
_LINEAR_BELOW = 0.01  # a logarithmic y axis is linear below this, so that it can show zero

# Beyond these numbers, the marks and labels would crowd each other.
_MAX_LEGEND_ENTRIES = 12
_MAX_LEGEND_COLUMNS = 4
_MAX_MARKERS = 60
_MAX_NAMED_TICKS = 30
_MAX_LOGARITHMIC_TICKS = 8


@dataclass(frozen=True)
class Chart:
    """The data and labels of a chart, which `figure` and `draw` turn into a picture.

    Attributes:
        levels: The x values, which all the lines share. They are whole numbers, decimals or names.
        lines: Each line's name and its y values, as decimal strings. None leaves a gap.
        edge: The level -M+1, which a vertical line marks, if it is given.
        optimum: The point (level, value) that a star marks, if it is given.
        joined: Whether the points of a line are connected.
        logarithmic: Which axes are logarithmic: "", "x", "y" or "xy".
    """

    title: str
    x_label: str
    y_label: str
    levels: Sequence[int] | Sequence[Decimal] | Sequence[str]
    lines: Mapping[str, Sequence[str | None]]
    edge: int | None = None
    optimum: tuple[int, str] | None = None
    optimum_label: str = "optimum"
    joined: bool = True
    logarithmic: str = ""


def available() -> bool:
    """Return whether matplotlib is installed, so that plots can be drawn."""
    return find_spec("matplotlib") is not None


def escape_math(text: str) -> str:
    """Return a user's text with its dollar signs escaped, so that matplotlib does not read it as mathematics."""
    return text.replace("$", r"\$")


class _AxisUnit:
    """The unit, a power of ten, in which an axis is drawn so that huge or tiny values fit into float64."""

    def __init__(self, values: Sequence[Any]) -> None:
        """Choose the unit: the power of ten of the largest value if that is extreme, and otherwise 1."""
        exponents = [Decimal(value).adjusted() for value in values if value and Decimal(value)]
        largest = max(exponents, default=0)
        self.exponent = largest if abs(largest) > _LARGEST_EXPONENT else 0

    def scaled(self, value: Any) -> float:
        """Return the value divided by the unit, as a float. None becomes NaN, which matplotlib leaves out."""
        return float("nan") if value is None else float(Decimal(value).scaleb(-self.exponent, Context()))

    def label(self, text: str) -> str:
        """Return the axis label `text`, followed by "in units of 10^n" unless the unit is 1."""
        return f"{text}, in units of $10^{{{self.exponent}}}$" if self.exponent else text


def _has_named_levels(chart: Chart) -> bool:
    """Return whether the chart's x values are names, such as the ids of instances, and not numbers."""
    return any(isinstance(level, str) for level in chart.levels)


def _draw_lines(axes: Any, chart: Chart, x_positions: Sequence[float], y_unit: _AxisUnit) -> None:
    """Draw each of the chart's lines on the matplotlib axes, as a joined line or as separate points.

    All the lines share the `x_positions`, and their y values are divided by `y_unit`, a power of ten.
    """
    from matplotlib.transforms import ScaledTranslation

    for index, (name, values) in enumerate(chart.lines.items()):
        colour, dashes, marker = _STYLES[index % len(_STYLES)]
        if len(chart.lines) > len(_STYLES):
            colour = f"C{index}"  # matplotlib's cycle has more colours
        style: dict[str, Any]
        if chart.joined:
            style = {"ls": dashes, "marker": marker if len(x_positions) <= _MAX_MARKERS else None}
        else:
            style = {"ls": "none", "marker": marker, "mfc": "none"}
        heights = [y_unit.scaled(value) for value in values]
        (line,) = axes.plot(x_positions, heights, color=colour, ms=4, label=name, **style)
        if not chart.joined:  # set the series a twelfth of an inch apart, so that none hides another
            middle_index = (len(chart.lines) - 1) / 2
            shift = ScaledTranslation((index - middle_index) / 12, 0, axes.figure.dpi_scale_trans)
            line.set_transform(axes.transData + shift)


def _mark_edge_and_optimum(axes: Any, chart: Chart, y_unit: _AxisUnit) -> None:
    """Draw a vertical line at the level -M+1 and a star at the optimum, each only if the chart has it in its range."""
    if chart.edge is not None and chart.edge in chart.levels:
        axes.axvline(chart.edge, color="0.45", ls=":", label=f"edge −M+1 = {chart.edge}".replace("-", "−"))
    if chart.optimum and chart.optimum[0] in chart.levels:
        level, value = chart.optimum
        label = f"{chart.optimum_label} at {level}".replace("-", "−")
        axes.plot([level], [y_unit.scaled(value)], "*", color="black", ms=14, label=label)


def _set_scales_and_ticks(axes: Any, chart: Chart, x_positions: Sequence[float]) -> None:
    """Set the scale, limits and ticks of both axes to suit the chart: names, whole numbers or a logarithmic scale."""
    from matplotlib.ticker import FuncFormatter, MaxNLocator

    three_digits = FuncFormatter(lambda value, _: f"{value:.3g}")
    if _has_named_levels(chart):
        step = 1 + len(x_positions) // _MAX_NAMED_TICKS
        axes.set_xlim(-0.5, len(x_positions) - 0.5)
        axes.set_xticks(x_positions[::step], chart.levels[::step], rotation=40, ha="right", rotation_mode="anchor")
    elif "x" in chart.logarithmic:
        margin = 1.3  # a factor, which keeps the outermost points off the frame
        axes.set_xscale("log", base=2)
        axes.set_xlim(min(x_positions) / margin, max(x_positions) * margin)
        if len(set(x_positions)) <= _MAX_LOGARITHMIC_TICKS:
            axes.set_xticks(sorted(set(x_positions)))
        axes.xaxis.set_major_formatter(three_digits)
    elif all(isinstance(level, int) for level in chart.levels):
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    if "y" in chart.logarithmic:
        axes.set_yscale("symlog", linthresh=_LINEAR_BELOW, linscale=0.5)
        axes.set_ylim(-0.002, max(2 * axes.dataLim.y1, _LINEAR_BELOW))  # from just below 0, so that a 0 shows
        axes.yaxis.set_major_formatter(three_digits)


def _add_legend(axes: Any, chart: Chart) -> None:
    """Add a legend: below the plot for several series of points, or else inside it unless it is empty or too long."""
    if not chart.joined and len(chart.lines) > 1:  # scattered points leave no free corner
        axes.figure.legend(loc="outside lower center", ncols=min(len(chart.lines), _MAX_LEGEND_COLUMNS))
    elif any(chart.lines) and len(chart.lines) <= _MAX_LEGEND_ENTRIES:
        axes.legend()


def _draw_chart(axes: Any, chart: Chart) -> None:
    """Draw the whole chart on the matplotlib axes: its lines, marks, labels, ticks and legend."""
    x_positions: Sequence[float]
    if _has_named_levels(chart):
        x_unit = _AxisUnit(())
        x_positions = range(len(chart.levels))
    else:
        x_unit = _AxisUnit(chart.levels)
        x_positions = [x_unit.scaled(level) for level in chart.levels]
    y_unit = _AxisUnit([value for values in chart.lines.values() for value in values])
    _draw_lines(axes, chart, x_positions, y_unit)
    _mark_edge_and_optimum(axes, chart, y_unit)
    axes.set(title=chart.title, xlabel=x_unit.label(chart.x_label), ylabel=y_unit.label(chart.y_label))
    _set_scales_and_ticks(axes, chart, x_positions)
    axes.grid(alpha=0.25)
    _add_legend(axes, chart)


def saved(drawing: Figure, format: str) -> bytes:
    """Return a matplotlib figure as the bytes of a "png", "svg" or "pdf" file. Nothing is written to disk.

    The file holds no date and no random ids, so the same figure always gives the same bytes.
    """
    import matplotlib
    import numpy

    picture = io.BytesIO()
    metadata_without_date = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}.get(format)
    with matplotlib.rc_context({"svg.hashsalt": "moqref"}), numpy.errstate(all="ignore"):
        drawing.savefig(picture, format=format, metadata=metadata_without_date)
    return picture.getvalue()


def new_figure(size: tuple[float, float]) -> Figure:
    """Return an empty matplotlib figure of this width and height in inches. Raise ImportError without matplotlib.

    pyplot does not track the figure, but a notebook shows it all the same.
    """
    if not available():
        raise ImportError(f"plot() {HINT}")
    from matplotlib.figure import Figure

    drawing = Figure(figsize=size, dpi=150, layout="constrained")
    drawing._repr_png_ = partial(saved, drawing, "png")  # type: ignore[attr-defined]
    return drawing


def figure(chart: Chart, size: tuple[float, float] = _DEFAULT_SIZE) -> Figure:
    """Return the chart drawn as a matplotlib figure of this width and height in inches."""
    import numpy

    drawing = new_figure(size)
    with numpy.errstate(all="ignore"):
        _draw_chart(drawing.subplots(), chart)
    return drawing


def draw(chart: Chart, format: str, size: tuple[float, float] = _DEFAULT_SIZE) -> bytes:
    """Return the chart drawn as the bytes of a "png", "svg" or "pdf" file, of this width and height in inches."""
    return saved(figure(chart, size), format)


def sweep_chart(sweep: Document, title: str = "Cost against the warehouse's level") -> Chart:
    """Return a chart of the costs of the refined policy and the S policy against S_0, from the result of `sweep`.

    It marks the level -M+1 and the optimum, or the refined policy's lowest cost if the result has no optimum.
    """
    rows = sweep["rows"]
    best = sweep["optimum"] or min(rows, key=lambda row: Decimal(row["total_cost"]))
    x_label = "base stock $S_0$"
    if rows[0]["retailer_base_stocks"]:
        if sweep["keep_levels"]:
            x_label += ", with the same $S_i$ throughout"
        else:
            x_label += ", with the best $S_i$ chosen afresh at each"
    return Chart(
        title=title,
        x_label=x_label,
        y_label="cost per period",
        levels=[row["base_stock"] for row in rows],
        lines={
            "refined policy": [row["total_cost"] for row in rows],
            "S policy": [row["s_policy"]["total_cost"] for row in rows],
        },
        edge=sweep["edge"],
        optimum=(best["base_stock"], best["total_cost"]),
        optimum_label="optimum" if sweep["optimum"] else "lowest shown",
    )


def _order_quantity(steps: Sequence[Document], position: int) -> int:
    """Return how many units an ordering rule orders at this inventory position.

    The rule's `steps` are in rising order. Each covers the positions up to its `highest`, where None is unbounded, and
    orders a fixed `quantity`, or if that is None, up to the level `order_up_to`.
    """
    step = next(step for step in steps if step["highest"] is None or position <= step["highest"])
    return step["order_up_to"] - position if step["quantity"] is None else step["quantity"]


def _policy_steps(policy: Policy, moq: int, levels: Document) -> list[Document]:
    """Return the policy's ordering rule at these levels as three steps: order up to R, order M, and order nothing.

    `levels` has S_0 and, if the policy sets it, R, the position that orders of more than M end at. Each step is a dict
    that covers the inventory positions above those of the step before, up to its `highest`.
    """
    reset = policy.reset(*(levels[key] for key in policy.levels))
    rule = Rule(moq, levels["base_stock"], reset)
    return [
        {"highest": rule.deepest, "quantity": None, "order_up_to": rule.reset},
        {"highest": rule.level - 1, "quantity": moq},
        {"highest": None, "quantity": 0},
    ]


def rule_chart(comparison: Document) -> Chart:
    """Return a chart of the order quantity against the inventory position, from the result of `compare`.

    It has a line for the cheapest of all ordering rules, and for the refined and the two-parameter policy at their best
    levels. The latter chooses the position that orders of more than M end at, as well as S_0.
    """
    moq = comparison["moq"]
    best_levels = {entry["policy"]: entry["warehouse"] for entry in comparison["policies"]}
    rules = {"best rule": comparison["best_rule"]["steps"]}
    for policy in (TWO_PARAMETER, REFINED):
        rules[policy.title] = _policy_steps(policy, moq, best_levels[policy.name])
    step_ends = [step["highest"] for steps in rules.values() for step in steps[:-1]]
    margin = 2 + moq // 5  # enough positions to show the course of the two unbounded steps
    first = min(step_ends) - margin
    last = max(step_ends) + 1 + margin
    positions = range(first, last + 1)
    lines = {name: [str(_order_quantity(steps, position)) for position in positions] for name, steps in rules.items()}
    return Chart("What each rule orders", "position $X$ before ordering", "order", positions, lines)
