"""Plots of costs and rules. They need matplotlib, which is an extra."""

from __future__ import annotations

import io
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from decimal import Context, Decimal
from functools import partial
from importlib.util import find_spec
from itertools import cycle
from typing import TYPE_CHECKING, Any

from moqref._model.policy import REFINED, TWO_PARAMETER, Rule
from moqref._results.documents import Document

if TYPE_CHECKING:
    from matplotlib.figure import Figure

HINT = "needs matplotlib; install moqref with its extra 'plot', or run: pip install matplotlib"
FORMATS = ("png", "svg", "pdf")
_STYLES = (
    ("#1f5fa8", "-", "o"),
    ("#c8551b", "--", "s"),
    ("#3d8b4f", ":", "^"),
    ("#7b4fa3", "-.", "D"),
    ("#8a6d1f", (0, (5, 1, 1, 1, 1, 1)), "v"),
)
_LARGEST_EXPONENT = 100  # further out, matplotlib's own arithmetic overflows or underflows
_LEGEND_ENTRIES = 12


@dataclass(frozen=True)
class Chart:
    """Lines over the same `levels`, with the edge -M+1 and an optimum (level, value) marked, where given.

    Levels are whole numbers, decimals or names. A value of None is a gap. Points stand alone unless `joined`.
    A logarithmic y axis is linear below 0.01, so that it can show zero.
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
    logarithmic: str = ""  # "x", "y" or both


def available() -> bool:
    return find_spec("matplotlib") is not None


def literal(text: str) -> str:
    """A user's text, which matplotlib must not read as mathematics."""
    return text.replace("$", r"\$")


class _Unit:
    """The power of ten that brings an axis's values into float64's range."""

    def __init__(self, values: Sequence[Any]) -> None:
        largest = max((Decimal(value).adjusted() for value in values if value and Decimal(value)), default=0)
        self.exponent = largest if abs(largest) > _LARGEST_EXPONENT else 0

    def __call__(self, value: Any) -> float:
        return float("nan") if value is None else float(Decimal(value).scaleb(-self.exponent, Context()))

    def label(self, text: str) -> str:
        return f"{text}, in units of $10^{{{self.exponent}}}$" if self.exponent else text


def _plot(axes: Any, chart: Chart) -> None:
    from matplotlib.ticker import FuncFormatter, MaxNLocator
    from matplotlib.transforms import ScaledTranslation

    named = any(isinstance(level, str) for level in chart.levels)
    x_unit = _Unit(() if named else chart.levels)
    y_unit = _Unit([value for values in chart.lines.values() for value in values])
    places = range(len(chart.levels)) if named else list(map(x_unit, chart.levels))
    for index, ((name, values), (colour, dashes, marker)) in enumerate(zip(chart.lines.items(), cycle(_STYLES))):
        style: dict[str, Any] = {"ls": dashes, "marker": marker if len(places) <= 60 else None}
        if not chart.joined:
            style = {"ls": "none", "marker": marker, "mfc": "none"}
        colour = colour if len(chart.lines) <= len(_STYLES) else f"C{index}"
        (line,) = axes.plot(places, list(map(y_unit, values)), color=colour, ms=4, label=name, **style)
        if not chart.joined:  # side by side, a few points apart, so that no series hides another
            aside = ScaledTranslation((index - (len(chart.lines) - 1) / 2) / 12, 0, axes.figure.dpi_scale_trans)
            line.set_transform(axes.transData + aside)
    if chart.edge is not None and chart.edge in chart.levels:
        axes.axvline(chart.edge, color="0.45", ls=":", label=f"edge −M+1 = {chart.edge}".replace("-", "−"))
    if chart.optimum and chart.optimum[0] in chart.levels:
        level, value = chart.optimum
        label = f"{chart.optimum_label} at {level}".replace("-", "−")
        axes.plot([level], [y_unit(value)], "*", color="black", ms=14, label=label)
    axes.set(title=chart.title, xlabel=x_unit.label(chart.x_label), ylabel=y_unit.label(chart.y_label))
    plain = FuncFormatter(lambda value, _: f"{value:.3g}")
    if named:
        step = 1 + len(places) // 30
        axes.set_xlim(-0.5, len(places) - 0.5)
        axes.set_xticks(places[::step], chart.levels[::step], rotation=40, ha="right", rotation_mode="anchor")
    elif "x" in chart.logarithmic:
        axes.set_xscale("log", base=2)
        axes.set_xlim(min(places) / 1.3, max(places) * 1.3)
        if len(set(places)) <= 8:
            axes.set_xticks(sorted(set(places)))
        axes.xaxis.set_major_formatter(plain)
    elif all(isinstance(level, int) for level in chart.levels):
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    if "y" in chart.logarithmic:
        axes.set_yscale("symlog", linthresh=0.01, linscale=0.5)
        axes.set_ylim(-0.002, max(2 * axes.dataLim.y1, 0.01))
        axes.yaxis.set_major_formatter(plain)
    axes.grid(alpha=0.25)
    if not chart.joined and len(chart.lines) > 1:  # scattered points leave no free corner
        axes.figure.legend(loc="outside lower center", ncols=min(len(chart.lines), 4))
    elif any(chart.lines) and len(chart.lines) <= _LEGEND_ENTRIES:
        axes.legend()


def saved(drawn: Figure, format: str) -> bytes:
    import matplotlib
    import numpy

    picture = io.BytesIO()
    undated = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}.get(format)
    with matplotlib.rc_context({"svg.hashsalt": "moqref"}), numpy.errstate(all="ignore"):
        drawn.savefig(picture, format=format, metadata=undated)
    return picture.getvalue()


def new_figure(size: tuple[float, float]) -> Figure:
    """A figure that pyplot does not track, and that a notebook shows all the same."""
    if not available():
        raise ImportError(f"plot() {HINT}")
    from matplotlib.figure import Figure

    drawn = Figure(figsize=size, dpi=150, layout="constrained")
    drawn._repr_png_ = partial(saved, drawn, "png")  # type: ignore[attr-defined]
    return drawn


def figure(chart: Chart, size: tuple[float, float] = (7.5, 4.6)) -> Figure:
    import numpy

    drawn = new_figure(size)
    with numpy.errstate(all="ignore"):
        _plot(drawn.subplots(), chart)
    return drawn


def draw(chart: Chart, format: str, size: tuple[float, float] = (7.5, 4.6)) -> bytes:
    return saved(figure(chart, size), format)


def sweep_chart(sweep: Document, title: str = "Cost against the warehouse's level") -> Chart:
    rows = sweep["rows"]
    best = sweep["optimum"] or min(rows, key=lambda row: Decimal(row["total_cost"]))
    retailers = (
        ", with the same $S_i$ throughout" if sweep["keep_levels"] else ", with the best $S_i$ chosen afresh at each"
    )
    return Chart(
        title=title,
        x_label=f"base stock $S_0${retailers if rows[0]['retailer_base_stocks'] else ''}",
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


def _order(steps: Sequence[Document], position: int) -> int:
    step = next(step for step in steps if step["highest"] is None or position <= step["highest"])
    return step["order_up_to"] - position if step["quantity"] is None else step["quantity"]


def rule_chart(comparison: Document) -> Chart:
    """The order against the position, under the best rule and under two of the policies."""
    moq, rules = comparison["moq"], {"best rule": comparison["best_rule"]["steps"]}
    levels = {row["policy"]: row["warehouse"] for row in comparison["policies"]}
    for policy in (TWO_PARAMETER, REFINED):
        best = levels[policy.name]
        rule = Rule(moq, best["base_stock"], policy.reset(*(best[key] for key in policy.levels)))
        rules[policy.title] = [
            {"highest": rule.deepest, "quantity": None, "order_up_to": rule.reset},
            {"highest": rule.level - 1, "quantity": moq},
            {"highest": None, "quantity": 0},
        ]
    ends = [step["highest"] for steps in rules.values() for step in steps[:-1]]
    positions = range(min(ends) - 2 - moq // 5, max(ends) + 4 + moq // 5)
    lines = {name: [str(_order(steps, x)) for x in positions] for name, steps in rules.items()}
    return Chart("What each rule orders", "position $X$ before ordering", "order", positions, lines)
