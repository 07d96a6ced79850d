"""Results as text for a terminal, and rows as CSV."""

import csv
import io
import re
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_EVEN, Context, Decimal
from itertools import product
from typing import Any

from tabulate import tabulate

from moqref._model.demand import LAWS
from moqref._model.measures import system_measures, warehouse_measures
from moqref._model.policy import REFINED, S_POLICY, Policy
from moqref._model.text import printable
from moqref._results.documents import Document

PARTS = ("total_cost", "warehouse_holding_cost", "retailer_holding_cost", "backlog_cost")
_SHOWN_STATES = 24
_SHOWN_TIES = 10
_SHOWN_ROWS = 40  # a longer sweep shows only the rows around the edge, zero and the optimum
_AROUND = 3
WIDTH = 100
BRIEF_DIGITS = 6  # of a table with several numbers in a row, unless the user asks for others
_CELL = 36  # where a list of levels, or a name, goes on in the next line


def table(rows: Iterable[Sequence[Any]], headers: Sequence[str] = (), wrap: int | None = None) -> str:
    """With `wrap`, a cell goes on in the next line at a space, once it is that wide."""
    cells = [["-" if cell is None else printable(str(cell)) for cell in row] for row in rows]
    if wrap:
        cells = [[_wrapped(cell, wrap) for cell in row] for row in cells]
    return tabulate(cells, headers, tablefmt="simple" if headers else "plain", disable_numparse=True)


def _wrapped(text: str, width: int) -> str:
    number = re.fullmatch(r"(.* )?-?[0-9.]+(e-?[0-9]+|/[0-9]+)?( .)?", text)  # which must stay in one piece
    return textwrap.fill(text, width, break_long_words=not number, break_on_hyphens=False)


def _width(text: str) -> int:
    return max(map(len, text.splitlines()))


def _fits(text: str) -> bool:
    return _width(text) <= WIDTH


def _lowered(headers: Sequence[str]) -> list[str]:
    """So that all end on the same line."""
    lines = max(header.count("\n") for header in headers)
    return ["\n" * (lines - header.count("\n")) + header for header in headers]


def fitted(columns: Mapping[str, Sequence[Any]], keys: int) -> list[str]:
    """The columns as one table, or as several that fit the width, each of which repeats the first `keys`."""
    names = list(columns)
    widths = {name: _width(table([[cell] for cell in columns[name]], [name], _CELL)) for name in names}
    groups = [names[:keys]]
    for name in names[keys:]:
        if len(groups[-1]) > keys and sum(widths[other] + 2 for other in groups[-1]) + widths[name] > WIDTH:
            groups.append(names[:keys])
        groups[-1].append(name)
    return [table(zip(*(columns[name] for name in group), strict=True), _lowered(group), _CELL) for group in groups]


def rounded(number: str | None, digits: int | None, rounding: str = ROUND_HALF_EVEN) -> str | None:
    """A proven decimal to fewer digits, where it is still off by less than one unit in its last place."""
    if number is None or digits is None or "/" in number or len(Decimal(number).as_tuple().digits) <= digits:
        return number
    return format(Context(digits, rounding).plus(Decimal(number)), "g").replace("e+", "e")


def rounding_note(digits: int | None) -> list[str]:
    return [f"Numbers are rounded to {digits} digits; --digits, --csv and --json give more."] if digits else []


def law_note(document: Document) -> str:
    """Which law of demand a result assumed."""
    law = document["demand"]
    return LAWS[law["law"]].sentence(law)


def csv_text(rows: Sequence[Mapping[str, Any]], columns: Sequence[str]) -> str:
    text = io.StringIO()
    writer = csv.DictWriter(text, columns, lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue()


def _measures(document: Document) -> list[tuple[str, str, Any]]:
    warehouse = document["warehouse"]
    rows = [("system", key.replace("_", " "), document[key]) for key in system_measures()]
    for site in (warehouse, *document["retailers"]):
        name = site.get("name", "warehouse" if document["retailers"] else "installation")
        for key in ("base_stock", "order_up_to", *warehouse_measures()):
            if key in site:
                rows.append((name if key == "base_stock" else "", key.replace("_", " "), site[key]))
        if site is warehouse and len(site["states"]) <= _SHOWN_STATES:
            rows += [("", f"P(Y = {y})", p) for y, p in zip(site["states"], site["stationary"], strict=True)]
    return rows


def evaluation(document: Document) -> str:
    text = table(_measures(document))
    return f"{text if _fits(text) else table(_measures(document), wrap=_CELL)}\n\n{law_note(document)}"


def _interval(pair: Any) -> str:
    return " to ".join(pair) if isinstance(pair, list) else ""


def simulation(document: Document) -> str:
    pairs = zip(_measures(document), _measures(document["intervals"]), strict=True)
    rows: list[Sequence[Any]] = [(*row, _interval(other[2])) for row, other in pairs]
    text = table(rows, headers := ("", "", "estimate", "99% interval"))
    text = text if _fits(text) else table(rows, headers, _CELL)
    if "laws" in document:
        keys = ("law", "position", "installation", "value", "units", "probability")
        rows = [[*(row[key] for key in keys), _interval(row["interval"])] for row in document["laws"]]
        laws = table(rows, (*keys, "99% interval"))
        text += "\n\n" + (laws if _fits(laws) else table(rows, (*keys[:2], "site", *keys[3:], "99% interval")))
    return f"{text}\n\n{document['periods']} periods, seed {document['seed']}\n{law_note(document)}"


def _levels(entry: Document) -> str:
    levels = ", ".join(map(str, entry["retailer_base_stocks"]))
    reset = f", R = {entry['order_up_to']}" if "order_up_to" in entry else ""
    return f"S_0 = {entry['base_stock']}{reset}" + (f", S_i = {levels}" if levels else "")


def optimum(document: Document) -> str:
    search, bounds, second = document["search"], document["paper_bounds"], document["runner_up"]
    best = document["warehouse"] | {"retailer_base_stocks": [r["base_stock"] for r in document["retailers"]]}
    if search["method"] == "proven":
        how = f"{search['enclosed']} levels enclosed, {search['screened']} excluded by a lower bound"
        how += f", all from {search['bounded_from']} on by the holding cost" if search["bounded_from"] else ""
        span = f"S_0 >= {search['lowest']}" + (" and S_0 <= R <= S_0 + M - 1" if "order_up_to" in best else "")
        claim = f"the best over {span}, but see the note" if search["reservations"] else f"proven over {span}"
        rows = [("optimum", f"{_levels(best)}, {claim}"), ("", how)]
    else:
        span = f"{search['lowest']} <= S_0 <= {search['highest']}"
        rows = [("best", f"{_levels(best)}, of the paper's range {span}; a higher S_0 may be better")]
    if "fill_rate_target" in document:
        where = "every retailer with demand" if document["retailers"] else "the installation"
        rows.append(("target", f"a fill rate of at least {document['fill_rate_target']} at {where}"))
    ties = document["ties"]
    rows += [("tied with", _levels(tie)) for tie in ties[:_SHOWN_TIES]]
    rows += [("", f"and {len(ties) - _SHOWN_TIES} more, which --json lists")] if ties[_SHOWN_TIES:] else []
    rows += [("", "proved to cost the same")] if ties and search["ties_proved"] else []
    if second:
        rows.append(("runner-up", f"{_levels(second)}, dearer by {second['margin']}"))
    rows += _paper_bounds(bounds) if bounds else []
    rows += [("note", note) for note in document["notes"]]
    return f"{table(rows, wrap=WIDTH - 16)}\n\n{evaluation(document)}"


def _paper_bounds(bounds: Document) -> list[tuple[str, str]]:
    span = f"{bounds['lowest_base_stock']} <= S_0 <= {bounds['highest_base_stock']}"
    rows = [("paper's bounds", span + ("" if bounds["contain_result"] else "; the result lies outside them"))]
    if "epsilon" in bounds:
        tight = "none, as its set is empty" if bounds["tight_upper_bound"] is None else bounds["tight_upper_bound"]
        rows.append(("", f"loose bound {bounds['loose_upper_bound']} at epsilon = {bounds['epsilon']}, S_0^u {tight}"))
        rows.append(("", f"S_i^l = {', '.join(map(str, bounds['retailer_lower_bounds']))}"))
    return rows


def spaced(levels: Iterable[int]) -> str:
    return " ".join(map(str, levels))


def _landmarks(document: Document) -> list[Document]:
    """The rows around the edge, zero and the optimum or else the least cost, and those at both ends."""
    rows = document["rows"]
    best = document["optimum"] or min(rows, key=lambda row: Decimal(row["total_cost"]))
    marks = document["edge"], 0, best["base_stock"]
    near = [row for row in rows[1:-1] if any(abs(row["base_stock"] - mark) <= _AROUND for mark in marks)]
    return [rows[0], *near, rows[-1]]


def sweep(document: Document, digits: int | None = None, every: bool = True) -> str:
    """With `digits`, the numbers are rounded to so many. Unless `every` row is wanted, a long table is shortened."""
    best, whole = document["optimum"] or {}, document["rows"]
    rows = whole if every or len(whole) <= _SHOWN_ROWS else _landmarks(document)
    gaps = [k for k in range(len(rows) - 1, 0, -1) if rows[k]["base_stock"] > rows[k - 1]["base_stock"] + 1]

    def policy_columns(policy: Policy, prefix: str) -> dict[str, list[Any]]:
        costs = [row if policy.is_refined else row["s_policy"] for row in rows]
        starred = [(policy.name, row["base_stock"]) == (best.get("policy"), best.get("base_stock")) for row in rows]
        totals = [f"{rounded(c['total_cost'], digits)}{' *' * star}" for c, star in zip(costs, starred, strict=True)]
        levels = [spaced(c["retailer_base_stocks"]) for c in costs]
        return ({f"{prefix}S_i": levels} if levels[0] else {}) | {f"{prefix}cost": totals}

    head = {"S_0": [row["base_stock"] for row in rows], "regime": [row["regime"] for row in rows]}
    refined = policy_columns(REFINED, "")
    other = policy_columns(S_POLICY, f"{S_POLICY.label}\n")
    names = {"warehouse_holding_cost": "holding", "backlog_cost": "backlog"}
    if rows[0]["retailer_base_stocks"]:
        names = dict(zip(PARTS[1:], ("warehouse\nholding", "retailer\nholding", "backlog"), strict=True))
    parts = {name: [rounded(row[key], digits) for row in rows] for key, name in names.items()}
    for (name, cells), gap in product((head | refined | parts | other).items(), gaps):
        cells.insert(gap, "..." if name == "S_0" else "")
    tables = fitted(head | refined | parts | other, 1)
    if len(tables) > 1:  # the two policies stay side by side, and the refined one's parts follow
        tables = fitted(head | refined | other, 1) + fitted({"S_0": head["S_0"]} | parts, 1)
    notes = [f"* the optimum over S_0 >= {document['edge']} is at {best['base_stock']}"] if best else []
    if len(rows) < len(whole):
        notes.append(f"These are {len(rows)} of {len(whole)} rows; --all, --csv and --json give them all.")
    return "\n\n".join([*tables, "\n".join([*notes, *rounding_note(digits), law_note(document)])])


def sweep_csv(document: Document, names: Sequence[str]) -> str:
    """A name never starts a cell, so no spreadsheet takes it for a formula."""
    columns = [*(f"base_stock[{printable(name)}]" for name in names), *PARTS]
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(["base_stock", "regime", *columns, *(f"s_policy_{column}" for column in columns)])
    for row in document["rows"]:
        both = [[*costs["retailer_base_stocks"], *(costs[key] for key in PARTS)] for costs in (row, row["s_policy"])]
        writer.writerow([row["base_stock"], row["regime"], *both[0], *both[1]])
    return text.getvalue()


def _positions(step: Document) -> str:
    low, high = step["lowest"], step["highest"]
    if low is None or high is None:
        return f"X <= {high}" if low is None else f"X >= {low}"
    return f"X = {low}" if low == high else f"{low} <= X <= {high}"


def comparison(document: Document, digits: int | None = None) -> str:
    """With `digits`, costs are rounded to so many digits, the bounds outward, and the excess to so many places."""
    rows, rule = document["policies"], document["best_rule"]
    levels: dict[str, list[Any]] = {
        "S_0": [row["warehouse"]["base_stock"] for row in rows],
        "R": [row["warehouse"].get("order_up_to") for row in rows],
    }
    if rule["retailer_base_stocks"]:
        levels["S_i"] = [spaced(retailer["base_stock"] for retailer in row["retailers"]) for row in rows]
    costs = {
        "cost": [rounded(row["total_cost"], digits) for row in rows],
        "excess": [f"{Decimal(row['excess']):.{digits}f}" if digits else row["excess"] for row in rows],
    }
    policies = {"policy": [row["policy"] for row in rows]}
    tables = fitted(policies | levels | costs, 1)
    if len(tables) > 1:
        tables = fitted(policies | levels, 1) + fitted(policies | costs, 1)
    fixed = f", with S_i = {', '.join(map(str, rule['retailer_base_stocks']))}" if "S_i" in levels else ""
    bounds = [
        ("best rule", f"the cheapest of all that respect M = {document['moq']}{fixed}"),
        ("costs from", rounded(rule["lower"], digits, ROUND_FLOOR)),
        ("to", rounded(rule["upper"], digits, ROUND_CEILING)),
        ("excess", "a policy's cost over the best rule's, less one"),
    ]
    tied = [row["policy"] for row in rows if row.get("ties")]
    bounds += [("note", f"other levels tie under {', '.join(tied)}; optimize lists them")] if tied else []
    orders = [
        (
            _positions(step),
            f"up to {step['order_up_to']}" if step["quantity"] is None else step["quantity"] or "nothing",
        )
        for step in rule["steps"]
    ]
    tables += [table(bounds, wrap=WIDTH - 12), table(orders, ("position", "the best rule orders"))]
    return "\n\n".join([*tables, "\n".join([*rounding_note(digits), law_note(document)])])
