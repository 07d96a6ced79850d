"""Results as text for a terminal, and a sweep as CSV."""

import csv
import io
from collections.abc import Iterable, Sequence
from typing import Any

from tabulate import tabulate

from .._base.documents import Document
from .._base.text import printable

_MEASURES = ("on_hand", "backorders", "fill_rate", "order_probability", "mean_order_size", "mean_delay")
_PARTS = ("total_cost", "warehouse_holding_cost", "retailer_holding_cost", "backlog_cost")
_SHOWN_STATES = 24


def table(rows: Iterable[Sequence[Any]], headers: Sequence[str] = ()) -> str:
    cells = [["-" if cell is None else printable(str(cell)) for cell in row] for row in rows]
    return tabulate(cells, headers, tablefmt="simple" if headers else "plain", disable_numparse=True)


def _measures(document: Document) -> list[tuple[str, str, Any]]:
    warehouse = document["warehouse"]
    rows = [("system", "total cost", document["total_cost"])]
    for site in (warehouse, *document["retailers"]):
        name = site.get("name", "warehouse" if document["retailers"] else "installation")
        for key in ("base_stock", *_MEASURES):
            if key in site:
                rows.append((name if key == "base_stock" else "", key.replace("_", " "), site[key]))
        if site is warehouse and len(site["states"]) <= _SHOWN_STATES:
            rows += [("", f"P(Y = {y})", p) for y, p in zip(site["states"], site["stationary"], strict=True)]
    return rows


def evaluation(document: Document) -> str:
    return table(_measures(document))


def _interval(pair: Any) -> str:
    return " to ".join(pair) if isinstance(pair, list) else ""


def simulation(document: Document) -> str:
    pairs = zip(_measures(document), _measures(document["intervals"]), strict=True)
    text = table([(*row, _interval(other[2])) for row, other in pairs], ("", "", "estimate", "99% interval"))
    if "laws" in document:
        keys = ("law", "position", "installation", "value", "units", "probability")
        rows = [[*(row[key] for key in keys), _interval(row["interval"])] for row in document["laws"]]
        text += "\n\n" + table(rows, (*keys, "99% interval"))
    return f"{text}\n\n{document['periods']} periods, seed {document['seed']}"


def _levels(entry: Document) -> str:
    levels = ", ".join(map(str, entry["retailer_base_stocks"]))
    return f"S_0 = {entry['base_stock']}" + (f", S_i = {levels}" if levels else "")


def optimum(document: Document) -> str:
    search, bounds, second = document["search"], document["paper_bounds"], document["runner_up"]
    best = document["warehouse"] | {"retailer_base_stocks": [r["base_stock"] for r in document["retailers"]]}
    if search["method"] == "proven":
        how = f"{search['enclosed']} levels enclosed, {search['screened']} excluded by a lower bound"
        how += f", all from {search['bounded_from']} on by the holding cost" if search["bounded_from"] else ""
        rows = [("optimum", f"{_levels(best)}, proven over S_0 >= {search['lowest']}"), ("", how)]
    else:
        span = f"{search['lowest']} <= S_0 <= {search['highest']}"
        rows = [("best", f"{_levels(best)}, of the paper's range {span}; a higher S_0 may be better")]
    rows += [("tied with", _levels(tie)) for tie in document["ties"]]
    if second:
        rows.append(("runner-up", f"{_levels(second)}, dearer by {second['margin']}"))
    span = f"{bounds['lowest_base_stock']} <= S_0 <= {bounds['highest_base_stock']}"
    rows.append(("paper's bounds", span + ("" if bounds["contain_result"] else "; the result lies outside them")))
    if "epsilon" in bounds:
        tight = "none, as its set is empty" if bounds["tight_upper_bound"] is None else bounds["tight_upper_bound"]
        rows.append(("", f"loose bound {bounds['loose_upper_bound']} at epsilon = {bounds['epsilon']}, S_0^u {tight}"))
        rows.append(("", f"S_i^l = {', '.join(map(str, bounds['retailer_lower_bounds']))}"))
    rows += [("note", note) for note in document["notes"]]
    return f"{table(rows)}\n\n{evaluation(document)}"


def sweep(document: Document) -> str:
    best = document["optimum"] or {}

    def cells(costs: Document, keys: Sequence[str], optimal: bool) -> list[str]:
        levels = " ".join(map(str, costs["retailer_base_stocks"]))
        return [levels, *(costs[key] + (" *" if optimal and key == "total_cost" else "") for key in keys)]

    rows = []
    for row in document["rows"]:
        policy = best["policy"] if row["base_stock"] == best.get("base_stock") else None
        refined, other = (
            cells(row, _PARTS, policy == "refined"),
            cells(row["s_policy"], _PARTS[:1], policy == "s"),
        )
        rows.append([row["base_stock"], row["regime"], *refined, *other])
    headers = ("S_0", "regime", "S_i", "cost", "warehouse holding", "retailer holding", "backlog")
    note = f"\n\n* the optimum over S_0 >= {document['edge']} is at {best['base_stock']}" if best else ""
    return table(rows, (*headers, "S policy: S_i", "S policy: cost")) + note


def sweep_csv(document: Document, names: Sequence[str]) -> str:
    """A name never starts a cell, so no spreadsheet takes it for a formula."""
    columns = [*(f"base_stock[{printable(name)}]" for name in names), *_PARTS]
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(["base_stock", "regime", *columns, *(f"s_policy_{column}" for column in columns)])
    for row in document["rows"]:
        both = [[*costs["retailer_base_stocks"], *(costs[key] for key in _PARTS)] for costs in (row, row["s_policy"])]
        writer.writerow([row["base_stock"], row["regime"], *both[0], *both[1]])
    return text.getvalue()
