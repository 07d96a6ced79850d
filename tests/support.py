"""What several test files share."""

import dataclasses
from decimal import Context, Decimal
from pathlib import Path

from hypothesis import strategies as st

from moqref._base.shorthand import system
from moqref_derivations import FORMULAS

ROOT = Path(__file__).parents[1]
EXAMPLES = ROOT / "examples"
EDGE = EXAMPLES / "edge.toml"
WIDE = Context(prec=1100)

# The worked example's cost by S_0, from an earlier, separate implementation that was checked by simulation.
WORKED = {
    -6: "18.0245449494198569292436094294",
    -3: "11.5653575078944291412091594752",
    -1: "8.46480650083783338764151114125",
    0: "7.97208711637978541151383568796",
    3: "9.44093958223347759365766101582",
}


def agree(first, second, digits):
    first, second = Decimal(str(first)), Decimal(str(second))
    return WIDE.subtract(first, second).copy_abs() <= second.copy_abs().scaleb(-digits, WIDE)


def change(monkeypatch, id, **fields):
    """Alter a formula record for one test."""
    monkeypatch.setitem(FORMULAS, id, dataclasses.replace(FORMULAS[id], **fields))


rates = st.sampled_from(["0.05", "1/3", "0.5", 1, "1.75", 3])
costs = st.sampled_from(["0.1", 1, "2.5", 9])


@st.composite
def systems(draw, policies=("refined", "s"), lowest=-2):
    moq = draw(st.integers(1, 7))
    warehouse = (
        moq,
        draw(st.integers(0, 2)),
        draw(costs),
        draw(st.integers(-moq - 3, 6)),
        draw(st.sampled_from(policies)),
    )
    retailer = st.tuples(st.one_of(rates, st.just(0)), st.integers(0, 2), costs, costs, st.integers(lowest, 8))
    first = draw(retailer.filter(lambda r: r[0]))
    return system(warehouse, first, *draw(st.lists(retailer, max_size=2)))
