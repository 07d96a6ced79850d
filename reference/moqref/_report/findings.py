"""The audit as text, as Markdown and as one offline page."""

import base64
import re
import textwrap
from collections import Counter
from collections.abc import Sequence
from decimal import Context, Decimal
from typing import Any
from xml.etree.ElementTree import Element, tostring

from moqref._audit.samples import describe
from moqref._model.demand import LAWS
from moqref._model.policy import POLICIES
from moqref._model.text import counted
from moqref._results.documents import Document

from . import plots
from .pages import render
from .tables import table

MEANINGS = {
    "refuted": "a counterexample separates the printed and the true value",
    "incomplete": "right as far as it goes, with a gap",
    "verified": "holds, exactly or by enclosure, on the range stated",
    "proved": "holds for all parameters, by a derivation each step of which is checked by machine",
}
LAW_WORDS = {name: law.family for name, law in LAWS.items()}
PASSES = ("proved", "verified")
CAUTION = "This may be an artefact of the paper's conversion to text."
SYMBOLS = (
    "The fixes use two rates that the paper does not name. ρ(p_0) is the mean number of units per period that are "
    "ordered at position p_0. For p_0 ≤ 0, ν(p_0, −n) counts those of them that have T_0 = −n, and ν(p_0, −n, r) those "
    "that have R_0 = r as well."
)
FEW_DIGITS = 4
FEW_FINDINGS = 20  # on a longer page, only the paper's formulas are typeset


def _rounded(values: Sequence[str], digits: int | None) -> list[str]:
    """The values to a few digits, or to as many more as keep unequal ones apart. With None, as they are."""
    numbers = [Decimal(value) for value in values]
    for length in range(digits, max(map(len, values))) if digits else ():
        short = [Context(length).plus(number) for number in numbers]
        if len(set(short)) == len(set(numbers)):
            values = [format(number, "f" if -5 < number.adjusted() < length else "e") for number in short]
            break
    return [value.replace("-", "−") for value in values]


def _value(enclosure: Document | None) -> str | Decimal:
    """A number to be rounded, or words."""
    if enclosure is None:
        return "undefined"
    lower, upper = Decimal(enclosure["lower"]), Decimal(enclosure["upper"])
    if lower == upper == int(lower):
        return str(int(lower)).replace("-", "−")
    if lower <= 0 <= upper:
        return f"within 1e{max(-lower, upper).adjusted() + 1} of 0"
    return Decimal(enclosure["value"]) if enclosure["value"] else f"between {lower} and {upper}"


def _policy(finding: Document) -> str:
    """An instance's description leaves out the refined policy, as the paper's own."""
    tables = finding["counterexample"]["instance"]
    is_refined = POLICIES[(tables.get("warehouse") or tables["installation"])["policy"]].is_refined
    words = " The policy is the refined one, so order_up_to is S_0, while R is max(S_0, 0)."
    return words if is_refined and "order_up_to" in (finding.get("printed_formula") or "") else ""


def _counterexample(finding: Document, digits: int | None) -> str:
    found = finding["counterexample"]
    values = [_value(found[side]) for side in ("printed", "true")]
    numbers = [str(value) for value in values if isinstance(value, Decimal)]
    short = iter(_rounded(numbers, digits) if numbers else ())
    printed, true = (next(short) if isinstance(value, Decimal) else value for value in values)
    point = ", ".join(f"{name} = {value}" for name, value in found["arguments"].items()).replace("-", "−")
    at = f"Take {describe(found['instance'])}.{_policy(finding)}" + (f" At {point}, " if point else " Then ")
    if finding.get("printed"):
        return f"{at}the formula gives {printed}, but the true value is {true}."
    value, _, bound = found["quantity"].partition(", against ")
    return f"{at}{value} is {true}, but the claim bounds it by {f'{bound}, ' if bound else ''}{printed}."


def _percent(value: str) -> str:
    return format(Context(3).plus(Decimal(value)), "+f").replace("-", "−") + "%"


def _figure(figure: Document, digits: int | None) -> str:
    pairs = list(zip(figure["labels"], figure["values"], strict=True))
    plain = [(label, value) for label, value in pairs if not label.endswith("%")]
    values = _rounded([value for _, value in plain], digits)
    named = "; ".join(f"{label}: {value}" for (label, _), value in zip(plain, values, strict=True))
    errors = "".join(f" That is {_percent(value)}." for label, value in pairs if label.endswith("%"))
    return f"{figure['what']}. {named[0].upper() if named[1].isalpha() else named[0]}{named[1:]}.{errors}"


def cost_in_brief(finding: Document) -> str:
    figure = finding["cost_effect"]
    return _percent(figure["values"][-1]) if figure else ""


def laws_in_words(finding: Document) -> str:
    def listed(laws: Sequence[str]) -> str:
        *others, last = (LAW_WORDS[law] for law in laws)
        return f"{', '.join(others)} and {last}" if others else last

    laws, proved = finding["laws"], finding["proved_laws"]
    subject = "The correction is" if is_faulty(finding) else "It is"
    if len(proved) == len(LAWS):
        return f"{subject} proved for any law."
    tested = [law for law in laws if law not in proved]
    parts = [f"{how} for {listed(own)}" for how, own in (("proved", proved), ("verified", tested)) if own]
    return f"{subject} {', and '.join(parts)}{' only' if len(laws) < len(LAWS) else ''}." if laws else ""


def details(finding: Document, digits: int | None = FEW_DIGITS) -> list[tuple[str, str]]:
    """A finding in words, as (heading, text)."""
    rows = [("Fault", finding["fault"]), ("Note", finding["note"]), ("Gap", finding["missing"])]
    if finding["counterexample"]:
        rows.append(("Counterexample", _counterexample(finding, digits)))
    if finding["possible_artefact"]:
        rows.append(("Caution", CAUTION))
    if finding["correction"]:
        verdict = (
            f"This is {finding['correction_verdict']}." if finding["correction_holds"] else "This FAILS the check."
        )
        rows.append(("Correction", f"{finding['correction']} {verdict}"))
    elif not finding["correction_holds"]:
        rows.append(("Failure", "The form that moqref uses does not pass the check."))
    figures = [("Effect on cost", finding["cost_effect"]), *(("Evidence", own) for own in finding["evidence"])]
    rows += [(heading, _figure(figure, digits)) for heading, figure in figures if figure]
    if not finding["counterexample"]:
        rows.append(("Range", finding["range"]))
    rows.append(("Laws of demand", laws_in_words(finding)))
    rows.append(("The proof takes as given", " ".join(finding["given"])))
    return [(heading, text) for heading, text in rows if text]


def is_faulty(finding: Document) -> bool:
    return finding["verdict"] in ("refuted", "incomplete") or not finding["correction_holds"]


def is_definition(finding: Document) -> bool:
    return finding["kind"] == "definition" and not is_faulty(finding)


def summary(audit: Document) -> str:
    """Only theorems are counted, since a definition holds by itself."""
    counts = Counter(finding["verdict"] for finding in audit["findings"] if not is_definition(finding))
    parts = [f"{counts[verdict]} {verdict}" for verdict in MEANINGS if counts[verdict]]
    if plain := len(audit["findings"]) - counts.total():
        parts.append(counted(plain, "definition"))
    return f"{', '.join(parts)}. " + (
        "Every corrected formula holds." if audit["passed"] else "A CORRECTED FORMULA FAILS."
    )


def sources(finding: Document) -> list[tuple[str, str]]:
    """The formula's forms in the syntax of `audit --formula`, as (heading, text)."""
    given, right = finding.get("printed_formula"), finding.get("formula")
    if finding["source"] == "user":
        forms = [("Your formula", given), ("The right one", None if finding["verdict"] in PASSES else right)]
    else:
        forms = [("As printed", given), ("Corrected" if given else "The formula", None if right == given else right)]
    return [(heading, form) for heading, form in forms if form]


def _in_full(finding: Document) -> str:
    lines = [_filled(*row) for row in details(finding, None)]
    if forms := sources(finding):
        lines.append(_filled("Arguments", ", ".join(finding["arguments"]) or "none"))
    return "\n".join(lines + [f"  {heading}:\n    {form}" for heading, form in forms])  # on one line, to be copied


def _in_brief(finding: Document) -> str:
    shown = ("Fault", "Correction", "Gap", "Effect on cost", "Failure")
    return "\n".join(_filled(*row) for row in details(finding) if row[0] in shown)


def _filled(heading: str, words: str) -> str:
    return textwrap.fill(f"{heading}: {words}", 100, initial_indent="  ", subsequent_indent="    ")


def text(audit: Document, in_detail: bool) -> str:
    findings = audit["findings"]
    if findings[0]["source"] == "user":
        return f"Your formula for {findings[0]['id']} is {findings[0]['verdict']}.\n{_in_full(findings[0])}"
    rows = [(f["id"], f["verdict"], textwrap.shorten(f["title"], 58, placeholder=" …")) for f in findings]
    parts = [table(rows, ("id", "verdict", "formula or claim"))]
    for finding in findings if in_detail else filter(is_faulty, findings):
        head = f"{finding['id']} ({finding['verdict']}{', a definition' if finding['kind'] == 'definition' else ''})"
        parts.append(f"{head}\n{_in_full(finding) if in_detail else _in_brief(finding)}")
    hint = "" if in_detail else "\nFor a counterexample, name its id: moqref audit eq-8"
    return "\n\n".join([*parts, summary(audit) + hint])


def _with_doubt(row: Document, column: str) -> str | None:
    return f"0 (within {row['within']})" if row[column] == "0" and "within" in row else row[column]


def values(document: Document) -> str:
    """The table of `moqref value`."""
    rows = document["rows"]
    shown = {"value": True, "printed": any(row["printed"] for row in rows), "yours": "formula" in document}
    columns = [column for column, is_shown in shown.items() if is_shown]
    cells = [[*row["arguments"].values(), *(_with_doubt(row, column) for column in columns)] for row in rows]
    return table(cells, [*document["arguments"], *columns])


def _render(template: str, audit: Document, **more: Any) -> str:
    words = {"summary": summary(audit), "meanings": MEANINGS, "caution": CAUTION, "symbols": SYMBOLS}
    helpers = {helper.__name__: helper for helper in (details, sources, cost_in_brief)}
    return render(template, {"faulty": is_faulty, "definition": is_definition}, audit=audit, **words, **helpers, **more)


def markdown(audit: Document) -> str:
    def plain(text: str | None) -> str:
        return (text or "").replace("*", r"\*").replace("|", r"\|")

    def laws(finding: Document) -> str:
        return "any" if len(finding["laws"]) == len(LAWS) else ", ".join(finding["laws"])

    return _render("errata.md", audit, plain=plain, laws=laws)


def _markup(element: Element) -> str:
    """With its numbers to a hundredth of a pixel."""
    return re.sub(r"(\.[0-9]{2})[0-9]+", r"\1", tostring(element, encoding="unicode"))


class _Typesetter:
    """Formulas become outlines, so the page needs no script, font or network. All of them share the `glyphs`."""

    def __init__(self) -> None:
        self.glyphs: dict[str, str] = {}

    def __call__(self, latex: str) -> str:
        import ziamath

        svg = ziamath.Latex(latex, size=17).svgxml()
        for glyph in svg.findall("symbol"):
            self.glyphs.setdefault(glyph.attrib["id"], _markup(glyph))
            svg.remove(glyph)
        return _markup(svg)


def html(audit: Document, charts: Sequence[plots.Chart]) -> str:
    def picture(chart: plots.Chart) -> str:
        return "data:image/svg+xml;base64," + base64.b64encode(plots.draw(chart, "svg", (5.2, 3.8))).decode()

    figures = [(chart, picture(chart) if plots.available() else None) for chart in charts]
    return _render("audit.html", audit, typeset=_Typesetter(), few=FEW_FINDINGS, figures=figures)
