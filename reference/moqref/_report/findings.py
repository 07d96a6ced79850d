"""The audit as text, as Markdown and as one offline page."""

import base64
import textwrap
from collections import Counter
from collections.abc import Sequence
from decimal import Decimal
from typing import Any

from .._base.documents import Document
from .._base.shorthand import describe
from . import plots
from .tables import table

MEANINGS = {
    "refuted": "a counterexample separates the printed and the true value",
    "incomplete": "right as far as it goes, with a gap",
    "verified": "holds, exactly or by enclosure, on the range stated",
    "proved": "SymPy shows it for all parameters",
}


def _value(enclosure: Document | None) -> str:
    if enclosure is None:
        return "undefined"
    lower, upper = Decimal(enclosure["lower"]), Decimal(enclosure["upper"])
    if lower == upper == int(lower):
        return str(int(lower))
    if lower <= 0 <= upper:
        return f"within 1e{max(-lower, upper).adjusted() + 1} of 0"
    return enclosure["value"] or f"between {lower} and {upper}"


def details(finding: Document) -> list[tuple[str, str]]:
    """A finding in words, as (heading, text)."""
    rows = [("Why", finding["explanation"]), ("Missing", finding["missing"])]
    if found := finding["counterexample"]:
        point = "".join(f"; {name} = {value}" for name, value in found["arguments"].items())
        claimed = "printed" if finding.get("printed") else "claimed bound"
        values = f"{claimed} {_value(found['printed'])}, true {_value(found['true'])}"
        rows.append(
            (
                "Smallest counterexample",
                f"{describe(found['instance'])}{point}. For {found['quantity']}: {values}.",
            )
        )
    if finding["possible_artefact"]:
        rows.append(("Caution", "This may be an artefact of the paper's conversion to text."))
    if finding["correction"]:
        holds = "passes" if finding["correction_holds"] else "FAILS"
        rows.append(("Correction", f"{finding['correction']} This {holds} the check."))
    elif not finding["correction_holds"]:
        rows.append(("Failure", "The form that moqref uses does not pass the check."))
    for heading, figure in [
        ("Effect on cost", finding["cost_effect"]),
        *(("Evidence", e) for e in finding["evidence"]),
    ]:
        if figure:
            rows.append((heading, f"{figure['what']}: {', '.join(figure['values'])}"))
    rows.append(("Range searched" if found else "Range", finding["range"]))
    return [(heading, text) for heading, text in rows if text]


def is_faulty(finding: Document) -> bool:
    return finding["verdict"] in ("refuted", "incomplete") or not finding["correction_holds"]


def summary(audit: Document) -> str:
    counts = Counter(finding["verdict"] for finding in audit["findings"])
    tally = ", ".join(f"{counts[verdict]} {verdict}" for verdict in MEANINGS if counts[verdict])
    return f"{tally}. " + ("Every corrected formula holds." if audit["passed"] else "A CORRECTED FORMULA FAILS.")


def text(audit: Document, in_detail: bool) -> str:
    findings = audit["findings"]
    parts = [table([(f["id"], f["verdict"], f["title"]) for f in findings], ("id", "verdict", "formula or claim"))]
    for finding in findings if in_detail else filter(is_faulty, findings):
        shown = [
            row
            for row in details(finding)
            if in_detail or row[0] in ("Correction", "Missing", "Effect on cost", "Failure")
        ]
        lines = [textwrap.fill(f"{h}: {t}", 108, initial_indent="  ", subsequent_indent="    ") for h, t in shown]
        parts.append("\n".join([f"{finding['id']} ({finding['verdict']})", *lines]))
    hint = "" if in_detail else " For a counterexample, name its id: moqref audit eq-8"
    return "\n\n".join([*parts, summary(audit) + hint])


def _render(template: str, audit: Document, **more: Any) -> str:
    from jinja2 import Environment, PackageLoader, StrictUndefined

    environment = Environment(
        loader=PackageLoader(__package__),
        autoescape=template.endswith(".html"),
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    environment.tests["faulty"] = is_faulty
    common = {"audit": audit, "summary": summary(audit), "details": details, "meanings": MEANINGS}
    return environment.get_template(template).render(**common, **more)


def markdown(audit: Document) -> str:
    return _render("errata.md", audit, plain=lambda text: text.replace("*", r"\*").replace("|", r"\|"))


def _image(svg: bytes) -> str:
    return "data:image/svg+xml;base64," + base64.b64encode(svg).decode()


def html(audit: Document, charts: Sequence[plots.Chart]) -> str:
    """Formulas become outlines, so the page needs no script, font or network."""
    import ziamath

    def typeset(latex: str) -> str:
        return _image(ziamath.Latex(latex, size=17).svg().encode())

    pictures = [_image(plots.draw(chart, "svg", (5.2, 3.8))) if plots.available() else None for chart in charts]
    return _render("audit.html", audit, typeset=typeset, figures=list(zip(charts, pictures, strict=True)))
