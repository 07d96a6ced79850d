"""What several test files share."""

import dataclasses
import os
import re
import shutil
import subprocess
from decimal import Context, Decimal
from pathlib import Path

import pytest
from hypothesis import strategies as st

from moqref._input.shorthand import single, system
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
    first = Decimal(str(first))
    second = Decimal(str(second))
    return WIDE.subtract(first, second).copy_abs() <= second.copy_abs().scaleb(-digits, WIDE)


def change(monkeypatch, id, **fields):
    """Alter a formula record for one test."""
    monkeypatch.setitem(FORMULAS, id, dataclasses.replace(FORMULAS[id], **fields))


_PROBE = """<script>onload = () => {
const images = [...document.images];
parent.document.title = `RESULT ${images.length} ${images.filter(i => i.naturalWidth).length} `
  + (document.documentElement.scrollWidth - innerWidth);
}</script>"""


def measured_in_chromium(page):
    """On a wide screen and on a narrow one: the page's images, those that were drawn, and how far it overflows."""
    browser = os.environ.get("CHROMIUM") or shutil.which("chromium") or shutil.which("chromium-browser")
    if not browser:
        assert not os.environ.get("CI"), "CI must have Chromium"
        pytest.skip("Chromium is not installed")
    flags = "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking"
    flags += " --disable-component-update --disable-sync --allow-file-access-from-files --dump-dom"
    flags += " --no-sandbox" * (hasattr(os, "geteuid") and os.geteuid() == 0)
    page.write_text(page.read_text(encoding="utf-8") + _PROBE, encoding="utf-8")
    for width in (1280, 375):
        frame = page.with_name("frame.html")
        frame.write_text(f'<iframe src="{page.name}" width="{width}"></iframe>')
        command = [browser, *flags.split(), f"--user-data-dir={page.with_name(str(width))}", frame.as_uri()]
        dom = subprocess.run(command, capture_output=True, text=True, check=True, timeout=120).stdout
        yield tuple(map(int, re.search(r"RESULT (\d+) (\d+) (-?\d+)", dom).groups()))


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


def instance_to_optimize(draw, policy, backlog=(4, 9, 19)):
    """Return a small random instance without levels, whose optimum brute force can find."""
    moq = draw.randint(1, 10)
    rates = [draw.choice([0.7, 1.1, 2.3, 4.9]) for _ in range(draw.randint(0, 2))]
    if not rates:
        costs = draw.choice([1, 9, 99]), draw.choice(backlog)
        return single(moq, draw.choice([1.3, 3.1, 7.7]), draw.randint(0, 2), *costs, None, policy)
    retailers = [(rate, draw.randint(0, 1), draw.choice([1, 2]), draw.choice(backlog)) for rate in rates]
    return system((moq, draw.randint(0, 2), draw.choice([0.5, 1, 2, 3]), None, policy), *retailers)
