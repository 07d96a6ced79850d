"""Plots of cost against a level. They need matplotlib, which is an extra."""

import io
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from importlib.util import find_spec

from .._base.documents import Document

HINT = "needs matplotlib; install moqref with its extra 'plot', or run: pip install matplotlib"
FORMATS = ("png", "svg", "pdf")
_STYLES = (("#1f5fa8", "-", "o"), ("#c8551b", "--", "s"), ("#3d8b4f", ":", "^"))


@dataclass(frozen=True)
class Chart:
    """Lines over whole levels, with the edge -M+1 and an optimum (level, value) marked, where given."""

    title: str
    x_label: str
    y_label: str
    levels: Sequence[int]
    lines: Mapping[str, Sequence[str]]
    edge: int | None = None
    optimum: tuple[int, str] | None = None
    optimum_label: str = "optimum"


def available() -> bool:
    return find_spec("matplotlib") is not None


def draw(chart: Chart, format: str, size: tuple[float, float] = (7.5, 4.6)) -> bytes:
    import matplotlib
    from matplotlib.figure import Figure
    from matplotlib.ticker import MaxNLocator

    figure = Figure(figsize=size, dpi=150, layout="constrained")
    axes = figure.subplots()
    for (name, values), (colour, dashes, marker) in zip(chart.lines.items(), _STYLES, strict=False):
        shown = marker if len(chart.levels) <= 60 else None
        axes.plot(chart.levels, list(map(float, values)), dashes, color=colour, marker=shown, ms=4, label=name)
    if chart.edge is not None and chart.edge in chart.levels:
        axes.axvline(chart.edge, color="0.45", ls=":", label=f"edge −M+1 = {chart.edge}".replace("-", "−"))
    if chart.optimum and chart.optimum[0] in chart.levels:
        level, value = chart.optimum
        label = f"{chart.optimum_label} at {level}".replace("-", "−")
        axes.plot([level], [float(value)], "*", color="black", ms=14, label=label)
    axes.set(title=chart.title, xlabel=chart.x_label, ylabel=chart.y_label)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.grid(alpha=0.25)
    axes.legend()
    picture = io.BytesIO()
    undated = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}.get(format)
    with matplotlib.rc_context({"svg.hashsalt": "moqref"}):
        figure.savefig(picture, format=format, metadata=undated)
    return picture.getvalue()


def sweep_chart(sweep: Document, title: str = "Cost against the warehouse's level") -> Chart:
    rows = sweep["rows"]
    best = sweep["optimum"] or min(rows, key=lambda row: float(row["total_cost"]))
    return Chart(
        title=title,
        x_label="base stock $S_0$",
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
