"""The picture of `show`: a column for each level, with its matrix on top, then α, then the law of P_0.

States and positions above zero have a colour of their own. Under the paper's policy it starts just past the edge.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from itertools import groupby
from typing import TYPE_CHECKING, Any

from moqref._results.documents import Document

from .level_grids import policy, reset
from .plots import new_figure
from .tables import law_note

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MOST_LEVELS, MOST_LABELLED, MOST_BARS = 7, 9, 60
_UP_TO_ZERO, _ABOVE_ZERO, _EDGE = "#2b6cb0", "#dd5f12", "#fff3c4"


def _minus(text: str) -> str:
    return text.replace("-", "−")


def _title(level: Document, document: Document) -> str:
    states, lowest = level["warehouse"]["states"], reset(level, document)
    name = {"edge": ", the edge", "below-edge": ", below the edge"}.get(level["regime"], "")
    ends = f"every order ends at {lowest}" if lowest == states[-1] else f"orders end at {lowest} to {states[-1]}"
    return _minus(f"$S_0$ = {level['base_stock']}{name}\n{ends}")


def _heat_map(axes: Any, level: Document, restored: int, labelled: bool) -> Any:
    import numpy as np
    from matplotlib.colors import LinearSegmentedColormap, PowerNorm

    states, texts = np.array(level["warehouse"]["states"]), level["warehouse"]["transition_matrix"]
    numbers = {text: float(text) if text != "0" else np.nan for row in texts for text in set(row)}
    matrix = np.array([[numbers[text] for text in row] for row in texts])
    low, high = states[0] - 0.5, states[-1] + 0.5

    def draw(values: Any, left: float, right: float, colour: str) -> Any:
        shades = LinearSegmentedColormap.from_list("", ["#f3f3f3", colour])
        style = {"cmap": shades, "norm": PowerNorm(0.6, 0, 1), "interpolation": "nearest", "aspect": "auto"}
        return axes.imshow(values, extent=(left, right, high, low), **style)

    image = draw(np.where(states <= 0, matrix, np.nan), low, high, _UP_TO_ZERO)
    draw(np.where(states > 0, matrix, np.nan), low, high, _ABOVE_ZERO)
    if len(states) > MOST_BARS:  # the column of R would be thinner than a pixel
        left, colour = restored - len(states) / 40, _ABOVE_ZERO if restored > 0 else _UP_TO_ZERO
        draw(matrix[:, states == restored], left, restored + 0.5, colour)
        axes.set_xlim(min(left, low), high + len(states) / 80)
    else:
        axes.set_xlim(low, high)
    for (row, column), value in np.ndenumerate(matrix) if labelled else ():
        if value >= 0.005:
            text, colour = f"{value:.2f}".removeprefix("0"), "white" if value > 0.6 else "black"
            axes.text(states[column], states[row], text, ha="center", va="center", fontsize=7.5, color=colour)
    axes.set(ylim=(high, low), xlabel="to state b")
    return image


def _law(axes: Any, law: Mapping[int, float], label: str) -> None:
    places, heights = list(law), list(law.values())
    colours = [_ABOVE_ZERO if place > 0 else _UP_TO_ZERO for place in places]
    if len(law) <= MOST_BARS:
        axes.bar(places, heights, color=colours, width=0.8)
    else:
        for is_above, run in groupby(range(places[0], places[-1] + 1), lambda place: place > 0):
            side, colour = list(run), _ABOVE_ZERO if is_above else _UP_TO_ZERO
            edges = [place - 0.5 for place in (*side, side[-1] + 1)]
            axes.stairs([law.get(place, 0) for place in side], edges, color=colour, fill=True)
    largest = max(heights, default=0)
    second = max((p for p in heights if p < largest), default=largest)
    axes.set(xlabel=label, ylim=(0, 1.25 * largest or 1))
    if len(law) > MOST_BARS and largest > 5 * second > 0:  # one thin spike would flatten all the rest
        spike, top = heights.index(largest), 1.6 * second
        axes.plot([places[spike]] * 2, [0, top], color=colours[spike], lw=1.2)
        text = _minus(f"{largest:.2g} at {places[spike]} ↑ ")
        axes.text(places[spike], 0.8, text, transform=axes.get_xaxis_transform(), ha="right", va="top", fontsize=8)
        axes.set_ylim(0, top)
    axes.spines[["top", "right"]].set_visible(False)


def _stationary(axes: Any, level: Document) -> None:
    law = dict(zip(level["warehouse"]["states"], map(float, level["warehouse"]["stationary"]), strict=True))
    _law(axes, law, "state y")
    above = [p for state, p in law.items() if state > 0]
    text, colour = (f"{100 * sum(above):.3g}% above 0", _ABOVE_ZERO) if above else ("never above 0", _UP_TO_ZERO)
    axes.text(0.03, 0.98, text, transform=axes.transAxes, va="top", fontsize=9, color=colour, weight="bold")


def _positions(axes: Any, level: Document) -> None:
    law = {row["position"]: float(row["probability"]) for row in level["positions"]}
    visible = max(law.values(), default=0) / 200
    first = min((position for position, p in law.items() if p >= visible), default=0)
    _law(axes, {position: p for position, p in law.items() if position >= first}, "position p")


def _one_scale(row: Sequence[Any]) -> None:
    """The same axes for all levels, so that a change shows."""
    across = [end for axes in row for end in axes.get_xlim()]
    up = [end for axes in row for end in axes.get_ylim()]
    for axes in row:
        axes.set(xlim=(min(across), max(across)), ylim=sorted((min(up), max(up)), reverse=bool(axes.yaxis_inverted())))
        axes.tick_params(labelleft=axes is row[0])


def level_figure(document: Document) -> Figure:
    """Of many levels, some at even distances are drawn."""
    from matplotlib.patches import Patch
    from matplotlib.ticker import MaxNLocator

    every = document["levels"]
    count = min(len(every), MOST_LEVELS)
    levels = [every[round(k * (len(every) - 1) / max(count - 1, 1))] for k in range(count)]
    has_matrix, has_positions = "transition_matrix" in levels[0]["warehouse"], "positions" in levels[0]
    states = [level["warehouse"]["states"] for level in levels]
    most, span = max(map(len, states)), max(own[-1] for own in states) - states[0][0] + 1
    overlap = span <= 2 * most  # matrices far apart would be specks on one scale

    heights = [height for height, drawn in ((2.3, has_matrix), (1.2, True), (1.2, has_positions)) if drawn]
    figure = new_figure((max(2.25 * count, 5) + 1.2, sum(heights) + 2.2))
    rows = list(figure.subplots(len(heights), count, squeeze=False, height_ratios=heights))
    matrices, stationary = rows[0], rows[has_matrix]
    for place, level in enumerate(levels):
        marked = {"weight": "bold", "backgroundcolor": _EDGE} if level["regime"] == "edge" else {}
        rows[0][place].set_title(_title(level, document), fontsize=10, pad=9, **marked)
        if has_matrix:
            labelled = (span if overlap else most) <= MOST_LABELLED
            image = _heat_map(matrices[place], level, reset(level, document), labelled)
            matrices[place].yaxis.set_major_locator(MaxNLocator(8, integer=True, min_n_ticks=1))
        _stationary(stationary[place], level)
        if has_positions:
            _positions(rows[-1][place], level)
    for row in rows if overlap else rows[has_matrix:]:
        _one_scale(row)
    for axes in figure.axes:
        axes.xaxis.set_major_locator(MaxNLocator(5, integer=True, min_n_ticks=1))
        axes.tick_params(labelsize=8)
    stationary[0].set_ylabel(r"stationary law $\alpha_y$")
    if has_positions:
        rows[-1][0].set_ylabel("$P(P_0 = p)$")
    if has_matrix:
        matrices[0].set_ylabel("transitions from state a")
        figure.colorbar(image, ax=list(matrices), label="probability (white is 0)", pad=0.01)
    meanings = {_UP_TO_ZERO: "up to 0: the demand came first", _ABOVE_ZERO: "above 0: ordered ahead of demand"}
    handles = [Patch(color=colour, label=meaning) for colour, meaning in meanings.items()]
    figure.legend(handles=handles, loc="outside lower center", ncols=2, frameon=False)
    title = f"M = {document['moq']}, {policy(document).title}. {law_note(document)}"
    if has_matrix and most > MOST_BARS:
        title += "\nIn each matrix, the column that large orders lead to is widened."
    figure.suptitle(title, wrap=True)
    return figure
