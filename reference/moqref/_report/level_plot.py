"""The picture of `show`: a column for each level, with its matrix on top, then α, then the law of P_0."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from .._base.documents import Document
from .plots import new_figure

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MOST_LEVELS, MOST_LABELLED, MOST_BARS = 7, 7, 60
SMALLEST = 1e-4  # the colour scale's lower end
_EDGE, _OTHER = "#c8551b", "#1f5fa8"


def _whole_ticks(axis: Any) -> None:
    from matplotlib.ticker import MaxNLocator

    axis.set_major_locator(MaxNLocator(5, integer=True, min_n_ticks=1))


def _heat_map(axes: Any, level: Document) -> Any:
    import numpy as np
    from matplotlib import colormaps
    from matplotlib.colors import LogNorm

    states, texts = level["warehouse"]["states"], level["warehouse"]["transition_matrix"]
    numbers = {text: max(float(text), SMALLEST / 2) if text != "0" else np.nan for row in texts for text in set(row)}
    matrix = np.array([[numbers[text] for text in row] for row in texts])
    low, high = states[0] - 0.5, states[-1] + 0.5
    colours = colormaps["YlGnBu"].with_extremes(bad="white", under="#f1f1ec")
    style = {"cmap": colours, "norm": LogNorm(SMALLEST, 1), "interpolation": "nearest", "aspect": "auto"}
    image = axes.imshow(matrix, extent=(low, high, high, low), **style)
    if len(states) > MOST_BARS:  # the column of the reset position would be thinner than a pixel
        column, half = int(np.nan_to_num(matrix).sum(axis=0).argmax()), len(states) / 80
        axes.imshow(matrix[:, [column]], extent=(states[column] - half, states[column] + half, high, low), **style)
        low, high = low - half, high + half
    for (row, column), value in np.ndenumerate(matrix) if len(states) <= MOST_LABELLED else ():
        if value >= 0.005:
            text, colour = f"{value:.2f}".removeprefix("0"), "white" if value > 0.02 else "black"
            axes.text(states[column], states[row], text, ha="center", va="center", fontsize=8, color=colour)
    axes.set(xlim=(low, high), ylim=(high, low), xlabel="to state b")
    _whole_ticks(axes.yaxis)
    return image


def _law(axes: Any, values: Sequence[int], probabilities: Sequence[str], colour: str, label: str) -> None:
    pairs = [(value, float(p)) for value, p in zip(values, probabilities, strict=True)]
    largest = max((p for _, p in pairs), default=0)
    while len(pairs) > 1 and pairs[0][1] < largest / 1000 and label.startswith("position"):
        del pairs[0]
    places, heights = [value for value, _ in pairs], [p for _, p in pairs]
    if len(pairs) <= MOST_BARS:
        axes.bar(places, heights, color=colour, width=0.8)
    else:
        axes.stairs(heights, [*(value - 0.5 for value in places), places[-1] + 0.5], color=colour, fill=True)
    second = max((p for p in heights if p < largest), default=largest)
    axes.set(xlabel=label, ylim=(0, 1.08 * largest or 1))
    if len(pairs) > MOST_BARS and largest > 5 * second:  # one thin spike would flatten all the rest
        spike, top = places[heights.index(largest)], 1.6 * second
        axes.plot([spike, spike], [0, top], color=colour, lw=1.2)
        text = f"{largest:.2g} at {spike} ↑ ".replace("-", "−")
        axes.text(spike, 0.95, text, transform=axes.get_xaxis_transform(), ha="right", va="top", fontsize=8)
        axes.set_ylim(0, top)
    axes.grid(axis="y", alpha=0.25)


def level_figure(document: Document) -> Figure:
    """Of many levels, some at even distances are drawn."""
    every = document["levels"]
    count = min(len(every), MOST_LEVELS)
    levels = [every[round(k * (len(every) - 1) / max(count - 1, 1))] for k in range(count)]
    has_matrix, has_positions = "transition_matrix" in levels[0]["warehouse"], "positions" in levels[0]
    heights = [2.5] * has_matrix + [1.3] + [1.3] * has_positions
    figure = new_figure((max(2.35 * count, 3.6) + 1.2, sum(heights) + 1.5))
    rows = list(figure.subplots(len(heights), count, squeeze=False, height_ratios=heights))
    matrices, stationary = rows[0], rows[has_matrix]
    for place, level in enumerate(levels):
        colour, own = _EDGE if level["regime"] == "edge" else _OTHER, level["warehouse"]
        title = f"$S_0$ = {level['base_stock']}".replace("-", "−") + f"\n{level['regime']}"
        rows[0][place].set_title(title, color=_EDGE if level["regime"] == "edge" else "black", fontsize=11)
        if has_matrix:
            image = _heat_map(matrices[place], level)
        _law(stationary[place], own["states"], own["stationary"], colour, "state y")
        if has_positions:
            columns = ([row[key] for row in level["positions"]] for key in ("position", "probability"))
            _law(rows[-1][place], next(columns), next(columns), colour, "position p")
    for row in rows[has_matrix:]:  # one scale for all levels, so that a change shows
        lows, highs = zip(*(axes.get_xlim() for axes in row), strict=True)
        top = max(own.get_ylim()[1] for own in row)
        for axes in row:
            axes.set(xlim=(min(lows), max(highs)), ylim=(0, top))
            axes.tick_params(labelleft=axes is row[0])
    for axes in figure.axes:
        _whole_ticks(axes.xaxis)
        axes.tick_params(labelsize=8)
    stationary[0].set_ylabel(r"$\alpha_y$")
    if has_positions:
        rows[-1][0].set_ylabel("$P(P_0 = p)$")
    if has_matrix:
        matrices[0].set_ylabel("from state a")
        figure.colorbar(image, ax=list(matrices), label="probability (white is 0)", extend="min", pad=0.01)
    widened = has_matrix and len(levels[0]["warehouse"]["states"]) > MOST_BARS
    figure.suptitle(
        f"M = {document['moq']}" + ". In each matrix, the column of the reset position is widened." * widened
    )
    return figure
