"""This module draws the result of `show`: for each S_0, a column with the transition matrix, α and the law of P_0.

Here `document` is that result, and a `level` is its entry for one S_0. States and positions above zero have a colour
of their own. Under the paper's policy, that colour first appears when S_0 exceeds -M+1.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from itertools import groupby
from typing import TYPE_CHECKING, Any

from moqref._results.documents import Document

from .layout import with_minus_signs
from .level_grids import reset_level, warehouse_policy
from .plots import new_figure
from .tables import law_note

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# These limits trade detail for a picture that can still be read.
_MAX_LEVELS = 7  # the columns of the figure
_MAX_LABELLED_STATES = 9  # the cells of a larger matrix are too small to hold their numbers
_MAX_BARS = 60  # with more states or positions, a bar or a column of a matrix is too thin to see
_SPIKE_RATIO = 5  # a thin bar that is so many times the next tallest is cut off, or it would flatten the rest
_VISIBLE_RATIO = 200  # a bar that is so many times shorter than the tallest cannot be seen

_UP_TO_ZERO_COLOUR = "#2b6cb0"
_ABOVE_ZERO_COLOUR = "#dd5f12"
_EDGE_TITLE_COLOUR = "#fff3c4"

# These sizes are in inches.
_COLUMN_WIDTH = 2.25
_MIN_PLOTS_WIDTH = 5
_MATRIX_HEIGHT = 2.3
_BAR_CHART_HEIGHT = 1.2
_WIDTH_FOR_LABELS = 1.2
_HEIGHT_FOR_LABELS = 2.2


def _colour_of(position: int) -> str:
    """Return the colour of a state or position: one colour for those above zero, and another for the rest."""
    return _ABOVE_ZERO_COLOUR if position > 0 else _UP_TO_ZERO_COLOUR


def _set_column_title(axes: Any, level: Document, reset: int) -> None:
    """Title a plot with the S_0 of the results `level`, and with the inventory positions at which orders end.

    These run from `reset` up to the highest state. The title is highlighted if S_0 is -M+1.
    """
    top_state = level["warehouse"]["states"][-1]
    regime = {"edge": ", the edge", "below-edge": ", below the edge"}.get(level["regime"], "")
    order_ends = f"every order ends at {reset}" if reset == top_state else f"orders end at {reset} to {top_state}"
    title = with_minus_signs(f"$S_0$ = {level['base_stock']}{regime}\n{order_ends}")
    highlight = {"weight": "bold", "backgroundcolor": _EDGE_TITLE_COLOUR} if level["regime"] == "edge" else {}
    axes.set_title(title, fontsize=10, pad=9, **highlight)


def _label_cells(axes: Any, states: Any, matrix: Any) -> None:
    """Write each probability of a transition matrix into its cell of the heat map, unless it would round to .00."""
    import numpy as np

    for (row, column), probability in np.ndenumerate(matrix):
        if probability >= 0.005:
            text = f"{probability:.2f}".removeprefix("0")
            colour = "white" if probability > 0.6 else "black"  # a likely cell is dark
            axes.text(states[column], states[row], text, ha="center", va="center", fontsize=7.5, color=colour)


def _draw_heat_map(axes: Any, level: Document, reset: int, with_numbers: bool) -> Any:
    """Draw the transition matrix at one S_0 as a heat map, and return a matplotlib image to build the colour bar from.

    An exact zero stays white. In a large matrix, the column of `reset`, the state that orders of more than M end at, is
    widened so that it can be seen. If `with_numbers`, the cells show their probabilities.
    """
    import numpy as np
    from matplotlib.colors import LinearSegmentedColormap, PowerNorm

    states = np.array(level["warehouse"]["states"])
    text_matrix = level["warehouse"]["transition_matrix"]
    floats = {text: float(text) if text != "0" else np.nan for row in text_matrix for text in set(row)}
    matrix = np.array([[floats[text] for text in row] for row in text_matrix])
    low = states[0] - 0.5
    high = states[-1] + 0.5

    def shade_columns(values: Any, left: float, right: float, colour: str) -> Any:
        """Draw the matrix `values` in shades of `colour` from x = `left` to `right`, and return the image."""
        shades = LinearSegmentedColormap.from_list("", ["#f3f3f3", colour])
        norm = PowerNorm(0.6, 0, 1)  # a power below 1 makes small probabilities visible
        extent = (left, right, high, low)
        return axes.imshow(values, extent=extent, cmap=shades, norm=norm, interpolation="nearest", aspect="auto")

    image = shade_columns(np.where(states <= 0, matrix, np.nan), low, high, _UP_TO_ZERO_COLOUR)
    shade_columns(np.where(states > 0, matrix, np.nan), low, high, _ABOVE_ZERO_COLOUR)
    if len(states) > _MAX_BARS:
        widening = len(states) / 40  # a fixed share of the matrix's width
        left = reset - widening
        shade_columns(matrix[:, states == reset], left, reset + 0.5, _colour_of(reset))
        axes.set_xlim(min(left, low), high + widening / 2)
    else:
        axes.set_xlim(low, high)
    if with_numbers:
        _label_cells(axes, states, matrix)
    axes.set(ylim=(high, low), xlabel="to state b")
    return image


def _draw_filled_steps(axes: Any, law: Mapping[int, float]) -> None:
    """Draw a law {value: probability}, given in rising order, as filled steps in one colour up to 0 and one above."""
    values = list(law)
    for colour, group in groupby(range(values[0], values[-1] + 1), _colour_of):
        run = list(group)
        step_edges = [value - 0.5 for value in (*run, run[-1] + 1)]
        axes.stairs([law.get(value, 0) for value in run], step_edges, color=colour, fill=True)


def _cut_off_spike(axes: Any, law: Mapping[int, float]) -> None:
    """If one probability of the law dwarfs the others, end the y axis below it and write its size beside it."""
    largest = max(law.values())
    second_largest = max((probability for probability in law.values() if probability < largest), default=largest)
    if largest > _SPIKE_RATIO * second_largest > 0:
        mode = max(law, key=lambda value: law[value])
        top = 1.6 * second_largest  # which leaves room for the text
        axes.plot([mode, mode], [0, top], color=_colour_of(mode), lw=1.2)
        text = with_minus_signs(f"{largest:.2g} at {mode} ↑ ")
        axes.text(mode, 0.8, text, transform=axes.get_xaxis_transform(), ha="right", va="top", fontsize=8)
        axes.set_ylim(0, top)


def _draw_law(axes: Any, law: Mapping[int, float], x_label: str) -> None:
    """Draw a law {value: probability} as a bar chart, or as filled steps if it has too many values for bars."""
    if len(law) <= _MAX_BARS:
        axes.bar(list(law), list(law.values()), color=[_colour_of(value) for value in law], width=0.8)
    else:
        _draw_filled_steps(axes, law)
    largest = max(law.values(), default=0)
    top = 1.25 * largest if largest else 1  # which leaves room for a note above the bars
    axes.set(xlabel=x_label, ylim=(0, top))
    if len(law) > _MAX_BARS:
        _cut_off_spike(axes, law)
    axes.spines[["top", "right"]].set_visible(False)


def _draw_stationary_law(axes: Any, level: Document) -> None:
    """Draw the stationary law α at one S_0, with a note of how much of its probability lies above 0."""
    warehouse = level["warehouse"]
    law = dict(zip(warehouse["states"], map(float, warehouse["stationary"]), strict=True))
    _draw_law(axes, law, "state y")
    above_zero = [probability for state, probability in law.items() if state > 0]
    note = f"{100 * sum(above_zero):.3g}% above 0" if above_zero else "never above 0"
    colour = _ABOVE_ZERO_COLOUR if above_zero else _UP_TO_ZERO_COLOUR
    axes.text(0.03, 0.98, note, transform=axes.transAxes, va="top", fontsize=9, color=colour, weight="bold")


def _draw_position_law(axes: Any, level: Document) -> None:
    """Draw the law of a unit's position P_0 at one S_0, without the lower tail where it is too small to see."""
    law = {entry["position"]: float(entry["probability"]) for entry in level["positions"]}
    least_visible = max(law.values(), default=0) / _VISIBLE_RATIO
    first = min((position for position, probability in law.items() if probability >= least_visible), default=0)
    shown = {position: probability for position, probability in law.items() if position >= first}
    _draw_law(axes, shown, "position p")


def _share_axis_limits(row: Sequence[Any]) -> None:
    """Give all the plots in a row the same x and y limits, so that they can be compared. Only the first labels y."""
    x_limits = [limit for axes in row for limit in axes.get_xlim()]
    y_limits = [limit for axes in row for limit in axes.get_ylim()]
    for axes in row:
        y_range = sorted((min(y_limits), max(y_limits)), reverse=bool(axes.yaxis_inverted()))
        axes.set(xlim=(min(x_limits), max(x_limits)), ylim=y_range)
        axes.tick_params(labelleft=axes is row[0])


def _levels_to_draw(levels: Sequence[Document]) -> list[Document]:
    """Return the results, one for each S_0, to plot: all of them, or if over seven, seven spaced from end to end."""
    if len(levels) <= _MAX_LEVELS:
        return list(levels)
    return [levels[round(k * (len(levels) - 1) / (_MAX_LEVELS - 1))] for k in range(_MAX_LEVELS)]


def _most_states(levels: Sequence[Document]) -> int:
    """Return the largest number of states that the warehouse's Markov chain has at any of these levels S_0."""
    return max(len(level["warehouse"]["states"]) for level in levels)


def _draw_matrix_row(row: Sequence[Any], levels: Sequence[Document], document: Document) -> Any:
    """Draw a row of heat maps of transition matrices, and return an image to build the colour bar from.

    `levels` are the entries, one for each S_0, of `document`, a result of `show`. `row` has the axes for each. The
    matrices share one scale, unless their states lie so far apart that each would be a speck on it.
    """
    from matplotlib.ticker import MaxNLocator

    lowest_state = levels[0]["warehouse"]["states"][0]
    highest_state = max(level["warehouse"]["states"][-1] for level in levels)
    span = highest_state - lowest_state + 1
    on_one_scale = span <= 2 * _most_states(levels)
    states_across = span if on_one_scale else _most_states(levels)
    with_numbers = states_across <= _MAX_LABELLED_STATES
    for axes, level in zip(row, levels, strict=True):
        image = _draw_heat_map(axes, level, reset_level(level, document), with_numbers)
        axes.yaxis.set_major_locator(MaxNLocator(8, integer=True, min_n_ticks=1))
    if on_one_scale:
        _share_axis_limits(row)
    row[0].set_ylabel("transitions from state a")
    return image


def _add_colour_legend(figure: Figure) -> None:
    """Add a legend below the figure that explains its two colours, for positions up to zero and above zero."""
    from matplotlib.patches import Patch

    handles = [
        Patch(color=_UP_TO_ZERO_COLOUR, label="up to 0: the demand came first"),
        Patch(color=_ABOVE_ZERO_COLOUR, label="above 0: ordered ahead of demand"),
    ]
    figure.legend(handles=handles, loc="outside lower center", ncols=2, frameon=False)


def level_figure(document: Document) -> Figure:
    """Return a matplotlib figure of the result of `show`, with a column of plots for each S_0.

    A column has the transition matrix, the stationary law α and the law of P_0, as far as the result has them. Of many
    levels, only a few evenly spaced ones are drawn.
    """
    from matplotlib.ticker import MaxNLocator

    levels = _levels_to_draw(document["levels"])
    has_matrix = "transition_matrix" in levels[0]["warehouse"]
    has_positions = "positions" in levels[0]

    heights = [_BAR_CHART_HEIGHT]
    if has_matrix:
        heights.insert(0, _MATRIX_HEIGHT)
    if has_positions:
        heights.append(_BAR_CHART_HEIGHT)
    width = max(_COLUMN_WIDTH * len(levels), _MIN_PLOTS_WIDTH)
    figure = new_figure((width + _WIDTH_FOR_LABELS, sum(heights) + _HEIGHT_FOR_LABELS))
    rows = list(figure.subplots(len(heights), len(levels), squeeze=False, height_ratios=heights))

    for axes, level in zip(rows[0], levels, strict=True):
        _set_column_title(axes, level, reset_level(level, document))
    if has_matrix:
        image = _draw_matrix_row(rows[0], levels, document)

    stationary_row = rows[1] if has_matrix else rows[0]
    for axes, level in zip(stationary_row, levels, strict=True):
        _draw_stationary_law(axes, level)
    _share_axis_limits(stationary_row)
    stationary_row[0].set_ylabel(r"stationary law $\alpha_y$")

    if has_positions:
        position_row = rows[-1]
        for axes, level in zip(position_row, levels, strict=True):
            _draw_position_law(axes, level)
        _share_axis_limits(position_row)
        position_row[0].set_ylabel("$P(P_0 = p)$")

    for axes in figure.axes:
        axes.xaxis.set_major_locator(MaxNLocator(5, integer=True, min_n_ticks=1))
        axes.tick_params(labelsize=8)
    if has_matrix:  # the colour bar comes after that loop, since it keeps its own ticks
        figure.colorbar(image, ax=list(rows[0]), label="probability (white is 0)", pad=0.01)
    _add_colour_legend(figure)
    title = f"M = {document['moq']}, {warehouse_policy(document).title}. {law_note(document)}"
    if has_matrix and _most_states(levels) > _MAX_BARS:
        title += "\nIn each matrix, the column that large orders lead to is widened."
    figure.suptitle(title, wrap=True)
    return figure
