"""A study as rows, text, CSV and a chart. It has one result of evaluate, optimize or compare for each instance."""

import re
import textwrap
from collections import Counter
from collections.abc import Sequence
from decimal import Context, Decimal
from fractions import Fraction
from statistics import mean, median
from typing import Any

from moqref._input.validation import parse_instance
from moqref._model.measures import warehouse_measures
from moqref._model.policy import LEVELS, POLICIES
from moqref._model.text import printable
from moqref._results.documents import Document

from .plots import Chart, literal
from .tables import WIDTH, csv_text, fitted, law_note, rounded, rounding_note, spaced, table

_NAMES = {name: policy.label for name, policy in POLICIES.items()} | {"mean-delay": "mean-delay"}
_BOUNDS = ("lowest_base_stock", "highest_base_stock", "contain_result")
_DECIMALS = Context(prec=40)


def is_text(column: str) -> bool:
    """Whether a column of `rows` holds words. In the others, strings are numbers."""
    return column.rpartition(".")[2] in ("id", "name", "policy", "regime", "law")


def sites_row(result: Document, keys: Sequence[str], prefix: str = "") -> Document:
    """The warehouse's keys as they are, and the retailers' under their paths in the JSON."""
    sites = [("", result["warehouse"]), *((f"retailers[{i}].", r) for i, r in enumerate(result["retailers"]))]
    return {f"{prefix}{path}{key}": site[key] for path, site in sites for key in keys if key in site}


def _row(result: Document) -> Document:
    row = {"id": result["id"]} | result["point"]
    if "policies" not in result:
        return row | {"total_cost": result["total_cost"]} | sites_row(result, LEVELS + warehouse_measures())
    for entry in result["policies"]:
        row |= {f"{entry['policy']}.{key}": entry[key] for key in ("total_cost", "excess", "regime")}
        row |= sites_row(entry, LEVELS, f"{entry['policy']}.")
    row |= {f"best_rule.{key}": result["best_rule"][key] for key in ("lower", "upper")}
    return row | {f"paper_bounds.{key}": result["policies"][0]["paper_bounds"][key] for key in _BOUNDS}


def rows(study: Document) -> tuple[list[Document], list[str]]:
    """A flat row for each result, and every column that any of them has."""
    found = [_row(result) | {"law": result["demand"]["law"]} for result in study["results"]]
    columns: list[str] = []
    for keys in dict.fromkeys(map(tuple, found)):
        for before, key in zip((None, *keys), keys, strict=False):
            if key not in columns:
                columns.insert(columns.index(before) + 1 if before else 0, key)
    return found, columns


def as_csv(study: Document) -> str:
    """A user's text that a spreadsheet would take for a formula gets an apostrophe in front."""
    found, columns = rows(study)
    for row in found:
        row |= {key: re.sub(r"^(?=\s*[=+@-])", "'", printable(row[key] or "")) for key in row if is_text(key)}
    return csv_text(found, columns)


def _own_id(result: Document) -> str:
    """The id of the instance that the grid started from."""
    return result["id"].rpartition(f"/{next(iter(result['point']))}=")[0] if result["point"] else result["id"]


def _percent(excess: str) -> Decimal:
    return Decimal(excess).scaleb(2, Context(prec=len(excess)))


def _result_columns(results: Sequence[Document], digits: int | None) -> dict[str, list[Any]]:
    columns = {"S_0": [result["warehouse"]["base_stock"] for result in results]}
    columns["R"] = [result["warehouse"].get("order_up_to") for result in results]
    columns["S_i"] = [spaced(r["base_stock"] for r in result["retailers"]) or None for result in results]
    columns["cost"] = [rounded(result["total_cost"], digits) for result in results]
    rates = [[site["fill_rate"] for site in result["retailers"] or [result["warehouse"]]] for result in results]
    columns["lowest\nfill rate"] = [rounded(min(filter(None, own), key=as_decimal), digits) for own in rates]
    for name, key in (("orders per\nperiod", "order_probability"), ("mean\ndelay", "mean_delay")):
        columns[name] = [rounded(result["warehouse"][key], digits) for result in results]
    return {name: cells for name, cells in columns.items() if any(cell is not None for cell in cells)}


def _comparison_columns(results: Sequence[Document], digits: int | None) -> dict[str, list[Any]]:
    columns = {"refined\nS_0": [result["policies"][0]["warehouse"]["base_stock"] for result in results]}
    columns["refined\ncost"] = [rounded(result["policies"][0]["total_cost"], digits) for result in results]
    for index, name in enumerate(_NAMES.values()):
        excess = [result["policies"][index]["excess"] for result in results]
        header = name.replace("-", "-\n") + ("\nexcess %" if digits else "\nexcess")
        columns[header] = [f"{_percent(x):.4f}" if digits else x for x in excess]
    return columns


def _losing(result: Document) -> list[Document]:
    """Without retailers there is no delay, and `mean-delay` only repeats the refined policy."""
    return [row for row in result["policies"] if row["retailers"] or row["policy"] != "mean-delay"]


def _summary(results: Sequence[Document], heading: str) -> list[str]:
    """How much each policy loses, where the refined policy's optimum lies, and how the paper's bounds do."""
    losses = []
    for index, row in enumerate(_losing(results[0])):
        excess = [Fraction(result["policies"][index]["excess"]) for result in results]
        figures = [quotient(100 * x) for x in (mean(excess), median(excess), max(excess))]
        shown = min(4, len(row["excess"].partition(".")[2]) - 3)
        worst = results[excess.index(max(excess))]
        where = worst["id"] or ",".join(f"{key}={value}" for key, value in worst["point"].items())
        losses.append([_NAMES[row["policy"]], *(f"{x:.{shown}f}" for x in figures), where if max(excess) else None])
    refined = [result["policies"][0] for result in results]
    regimes = Counter(row["regime"] for row in refined if row["warehouse"]["base_stock"] < 0)
    inside = [row for row in refined if row["paper_bounds"]["contain_result"]]
    text = (
        f"Of the {len(results)} optima of the refined policy, {regimes.total()} have S_0 < 0, and {regimes['edge']} of "
        f"those lie at the edge -M+1. The paper's bounds hold {len(inside)} of the {len(results)}."
    )
    if gaps := [row["paper_bounds"]["highest_base_stock"] - row["warehouse"]["base_stock"] for row in inside]:
        text += f" For these, the upper bound lies above the optimum by a median of {median(gaps):g},"
        text += f" and by at most {max(gaps)}."
    return [table(losses, (f"excess % {heading}", "mean", "median", "largest", "at"), 36), textwrap.fill(text, WIDTH)]


def text(study: Document, digits: int | None = None) -> str:
    """With `digits`, the numbers are rounded to so many."""
    results, comparing = study["results"], study["task"] == "compare"
    digits = None if results[0].get("exact") else digits
    ids = [_own_id(result) for result in results]
    keys: dict[str, list[Any]] = {"id": ids} if len(set(ids)) > 1 or (ids[0] and not study["keys"]) else {}
    keys |= {key.replace(".", "\n"): [result["point"][key] for result in results] for key in study["keys"]}
    columns = (_comparison_columns if comparing else _result_columns)(results, digits)
    parts = fitted(keys | columns, len(keys))
    # The summary is in percent, and keeps one place of the excess in hand for its own rounding.
    if comparing and len(results) > 1 and len(results[0]["policies"][0]["excess"].partition(".")[2]) >= 3:
        for alone, heading in ((True, "without retailers"), (False, "with retailers")):
            group = [result for result in results if ("installation" in result["instance"]) == alone]
            parts += _summary(group, heading) if group else []
    laws = {law_note(result) for result in results}
    notes = [*rounding_note(digits), laws.pop() if len(laws) == 1 else "The laws of demand differ; --json gives each."]
    return "\n\n".join([*parts, "\n".join(notes)])


def quotient(number: Fraction) -> Decimal:
    return _DECIMALS.divide(number.numerator, number.denominator)


def as_decimal(number: str) -> Decimal:
    """Of a decimal, or about that of a fraction."""
    return _DECIMALS.divide(*map(Decimal, number.split("/"))) if "/" in number else Decimal(number)


def _periods_per_order(result: Document) -> Decimal:
    """M over the total demand rate."""
    return quotient(result["moq"] / parse_instance(result["instance"]).warehouse.demand_rate)


def _series(result: Document) -> dict[str, str]:
    if "policies" in result:
        return {_NAMES[row["policy"]]: str(_percent(row["excess"])) for row in _losing(result)}
    return {"": str(as_decimal(result["total_cost"]))}


def chart(study: Document) -> Chart:
    """Over the varied key that has the most values, with a line for each setting of the others."""
    results, task = study["results"], study["task"]
    title = {"evaluate": "Cost", "optimize": "Least cost", "compare": "What each policy loses to the best rule"}[task]
    y_label = "excess cost in %" if task == "compare" else "cost per period"
    if not study["keys"]:
        series = [_series(result) for result in results]
        points = {name: [own.get(name) for own in series] for name in max(series, key=len)}
        if task == "compare":
            ratios = list(map(_periods_per_order, results))
            return Chart(
                title,
                "periods of demand in one MOQ, $M / λ_0$",
                y_label,
                ratios,
                points,
                joined=False,
                logarithmic="xy",
            )
        ids = [literal(printable(result["id"]))[:30] for result in results]
        return Chart(title, "instance", y_label, ids, points, joined=False)

    key = max(study["keys"], key=lambda k: (not is_text(k), len({result["point"][k] for result in results})))
    results = [result for result in results if result["point"][key] is not None]  # R, under a policy without it
    several = len(set(map(_own_id, results))) > 1
    lines: dict[str, dict[Any, str]] = {}
    for result in results:
        others = [f"{k} = {value}" for k, value in result["point"].items() if k != key]
        for name, value in _series(result).items():
            label = ", ".join(filter(None, [name, _own_id(result) if several else "", *others]))
            lines.setdefault(literal(printable(label)), {})[result["point"][key]] = value
    values = list(dict.fromkeys(result["point"][key] for result in results))
    levels: list[Any] = [literal(printable(str(value))) for value in values]
    if not is_text(key):
        values.sort(key=Fraction)
        levels = [value if isinstance(value, int) else quotient(Fraction(value)) for value in values]
    drawn = {label: [own.get(value) for value in values] for label, own in lines.items()}
    return Chart(title, key, y_label, levels, drawn, joined=not is_text(key))
