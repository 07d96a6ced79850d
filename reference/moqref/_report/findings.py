"""This module writes the audit's report as text, as Markdown and as one HTML page, and the table of `moqref value`."""

import base64
import re
import textwrap
from collections import Counter
from collections.abc import Sequence
from typing import Any
from xml.etree.ElementTree import Element, tostring

from moqref._model.demand import LAWS
from moqref._model.text import counted
from moqref._results.documents import Document

from . import plots
from .finding_text import CAUTION, cost_effect_percent, details, formula_texts, is_definition, is_faulty
from .layout import WIDTH, table
from .pages import render

_VERDICT_MEANINGS = {
    "refuted": "a counterexample separates the printed and the true value",
    "incomplete": "right as far as it goes, with a gap",
    "verified": "holds, exactly or by enclosure, on the range stated",
    "proved": "holds for all parameters, by a derivation each step of which is checked by machine",
}
_SYMBOLS_NOTE = (
    "The fixes use two rates that the paper does not name. ρ(p_0) is the mean number of units per period that are "
    "ordered at position p_0. For p_0 ≤ 0, ν(p_0, −n) counts those of them that have T_0 = −n, and ν(p_0, −n, r) those "
    "that have R_0 = r as well."
)
_BRIEF_HEADINGS = ("Fault", "Correction", "Gap", "Effect on cost", "Failure")
_TITLE_WIDTH = 58  # titles are cut to this, to leave room in the line for an id and a verdict
_MAX_FINDINGS_ALL_TYPESET = 20  # a longer page does not typeset the sound formulas that moqref adds
_CHART_SIZE = (5.2, 3.8)  # the width and height in inches


def _summary(audit: Document) -> str:
    """Return two sentences: how many audited formulas and claims have each verdict, and whether all corrections hold.

    Definitions are counted apart from the verdicts, such as "proved" and "refuted", since a definition holds by itself.
    """
    counts = Counter(finding["verdict"] for finding in audit["findings"] if not is_definition(finding))
    tallies = [f"{counts[verdict]} {verdict}" for verdict in _VERDICT_MEANINGS if counts[verdict]]
    definitions = len(audit["findings"]) - counts.total()
    if definitions:
        tallies.append(counted(definitions, "definition"))
    outcome = "Every corrected formula holds." if audit["passed"] else "A CORRECTED FORMULA FAILS."
    return f"{', '.join(tallies)}. {outcome}"


def _paragraph(heading: str, words: str) -> str:
    """Return "heading: words" as an indented paragraph, wrapped to the width of terminal output."""
    return textwrap.fill(f"{heading}: {words}", WIDTH, initial_indent="  ", subsequent_indent="    ")


def _finding_in_full(finding: Document) -> str:
    """Return all the details of one finding as indented text, with unrounded numbers and with its formulas.

    A finding is the audit's verdict on one formula or claim, with any counterexample and correction.
    """
    paragraphs = [_paragraph(heading, words) for heading, words in details(finding, digits=None)]
    formulas = formula_texts(finding)
    if formulas:
        paragraphs.append(_paragraph("Arguments", ", ".join(finding["arguments"]) or "none"))
    paragraphs += [f"  {heading}:\n    {formula}" for heading, formula in formulas]  # unwrapped, to be copied
    return "\n".join(paragraphs)


def _finding_in_brief(finding: Document) -> str:
    """Return the main points of one finding as indented text: what is wrong, its correction and its effect on cost.

    A finding is the audit's verdict on one formula or claim.
    """
    return "\n".join(_paragraph(heading, words) for heading, words in details(finding) if heading in _BRIEF_HEADINGS)


def _verdict_table(findings: Sequence[Document]) -> str:
    """Return a text table with the id, verdict and shortened title of each audited formula or claim."""
    rows = []
    for finding in findings:
        title = textwrap.shorten(finding["title"], _TITLE_WIDTH, placeholder=" …")
        rows.append((finding["id"], finding["verdict"], title))
    return table(rows, ("id", "verdict", "formula or claim"))


def _finding_heading(finding: Document) -> str:
    """Return an audited formula's id and verdict, such as "eq-8 (refuted)", and say so if it is a definition."""
    kind = ", a definition" if finding["kind"] == "definition" else ""
    return f"{finding['id']} ({finding['verdict']}{kind})"


def text(audit: Document, in_detail: bool) -> str:
    """Return the text that `audit` prints: a table of verdicts, a section on each faulty formula, and a summary.

    If `in_detail`, every audited formula or claim gets a section, in full. The audit of a user's own formula is just
    that one section.
    """
    findings = audit["findings"]
    first = findings[0]
    if first["source"] == "user":
        return f"Your formula for {first['id']} is {first['verdict']}.\n{_finding_in_full(first)}"
    sections = [_verdict_table(findings)]
    for finding in findings:
        if in_detail:
            sections.append(f"{_finding_heading(finding)}\n{_finding_in_full(finding)}")
        elif is_faulty(finding):
            sections.append(f"{_finding_heading(finding)}\n{_finding_in_brief(finding)}")
    hint = "" if in_detail else "\nFor a counterexample, name its id: moqref audit eq-8"
    sections.append(_summary(audit) + hint)
    return "\n\n".join(sections)


def _value_cell(row: Document, column: str) -> str | None:
    """Return the number in this `column` of a row of the table of `moqref value`, as text, or None if it has none.

    The column is "value" (the true one), "printed" (the paper's) or "yours". A 0 that is not proven exact reads like "0
    (within 1e-30)".
    """
    if row[column] == "0" and "within" in row:
        return f"0 (within {row['within']})"
    return row[column]


def values(document: Document) -> str:
    """Return the text table that `moqref value` prints, with a formula's true value at each choice of its arguments.

    Further columns give the values of the paper's printed formula and of the user's formula, if there are any.
    """
    rows = document["rows"]
    columns = ["value"]
    if any(row["printed"] for row in rows):
        columns.append("printed")
    if "formula" in document:
        columns.append("yours")
    cells = [[*row["arguments"].values(), *(_value_cell(row, column) for column in columns)] for row in rows]
    return table(cells, [*document["arguments"], *columns])


def _render_audit(template: str, audit: Document, **extra_values: Any) -> str:
    """Return a page of the audit's verdicts on the paper: the Jinja template with this file name, filled in.

    The template gets the `audit`, its summary, the functions that put a verdict into words, and `extra_values`.
    """
    return render(
        template,
        tests={"faulty": is_faulty, "definition": is_definition},
        audit=audit,
        summary=_summary(audit),
        meanings=_VERDICT_MEANINGS,
        caution=CAUTION,
        symbols=_SYMBOLS_NOTE,
        details=details,
        sources=formula_texts,
        cost_in_brief=cost_effect_percent,
        **extra_values,
    )


def _escape_markdown(words: str | None) -> str:
    """Return the text with "*" and "|" escaped for Markdown, or "" for None."""
    return (words or "").replace("*", r"\*").replace("|", r"\|")


def _demand_laws_cell(finding: Document) -> str:
    """Return the names of the demand distributions under which an audited formula, or its correction, holds.

    They are joined by commas. If it holds under all that moqref knows, the text is "any".
    """
    return "any" if len(finding["laws"]) == len(LAWS) else ", ".join(finding["laws"])


def markdown(audit: Document) -> str:
    """Return the audit as the Markdown page of the paper's errata, which is kept as docs/errata.md."""
    return _render_audit("errata.md", audit, plain=_escape_markdown, laws=_demand_laws_cell)


def _svg_markup(element: Element) -> str:
    """Return an SVG element as text, with its numbers cut to two decimal places to keep the page small."""
    return re.sub(r"(\.[0-9]{2})[0-9]+", r"\1", tostring(element, encoding="unicode"))


class _Typesetter:
    """A converter from LaTeX formulas to SVG outlines, with which a page needs no script, font or network.

    `glyphs` collects the outline of each character by its id. All the formulas refer to these, and the page holds them
    once.
    """

    def __init__(self) -> None:
        """Start with no outlines of characters."""
        self.glyphs: dict[str, str] = {}

    def __call__(self, latex: str) -> str:
        """Return the LaTeX formula as SVG markup, after moving the outlines of its characters into `glyphs`."""
        import ziamath

        svg = ziamath.Latex(latex, size=17).svgxml()
        for glyph in svg.findall("symbol"):
            self.glyphs.setdefault(glyph.attrib["id"], _svg_markup(glyph))
            svg.remove(glyph)
        return _svg_markup(svg)


def _chart_data_url(chart: plots.Chart) -> str:
    """Return the chart drawn as SVG, in a "data:" URL that embeds it in a page."""
    return "data:image/svg+xml;base64," + base64.b64encode(plots.draw(chart, "svg", _CHART_SIZE)).decode()


def html(audit: Document, charts: Sequence[plots.Chart]) -> str:
    """Return the audit as one HTML page that works offline. Without matplotlib, the `charts` appear only as tables."""
    figures = [(chart, _chart_data_url(chart) if plots.available() else None) for chart in charts]
    return _render_audit("audit.html", audit, typeset=_Typesetter(), few=_MAX_FINDINGS_ALL_TYPESET, figures=figures)
