"""This module writes the results of evaluate, simulate, optimize, sweep and compare as text for a terminal."""

import csv
import io
from collections.abc import Sequence
from decimal import ROUND_CEILING, ROUND_FLOOR, Decimal
from typing import Any

from moqref._model.demand import LAWS
from moqref._model.measures import system_measures, warehouse_measures
from moqref._model.policy import REFINED, S_POLICY, Policy
from moqref._model.text import printable
from moqref._results.documents import Document

from .layout import (
    CELL_WIDTH,
    WIDTH,
    comma_separated,
    fits_width,
    rounded,
    space_separated,
    table,
    tables_within_width,
)

Columns = dict[str, list[Any]]  # each header of a table, with the cells below it

COST_KEYS = ("total_cost", "warehouse_holding_cost", "retailer_holding_cost", "backlog_cost")
BRIEF_DIGITS = 6  # the default for a table that has several numbers in a row

# These limits trade completeness for output that can be read on a screen or two. `--json` gives everything.
_MAX_STATES = 24  # a stationary law over more states is left out
_MAX_TIES = 10  # further ties are only counted
_MAX_SWEEP_ROWS = 40  # a longer sweep shows only its ends and the rows around -M+1, zero and the optimum
_ROWS_ON_EACH_SIDE = 3  # of each of those three levels


def rounding_note(digits: int | None) -> list[str]:
    """Return a list of one sentence that says numbers are rounded to `digits` digits, or an empty list for None."""
    return [f"Numbers are rounded to {digits} digits; --digits, --csv and --json give more."] if digits else []


def law_note(result: Document) -> str:
    """Return a sentence that says which law (probability distribution) of demand the result assumed."""
    demand = result["demand"]
    return LAWS[demand["law"]].sentence(demand)


def _measure_rows(result: Document) -> list[tuple[str, str, Any]]:
    """Return a table row (site, measure, value) for each cost, level and service measure of an evaluation.

    The system's rows come first, then the warehouse's, with its stationary law if that is short, and then each
    retailer's. A warehouse or retailer is named only in its first row.
    """
    warehouse = result["warehouse"]
    warehouse_name = "warehouse" if result["retailers"] else "installation"
    rows = [("system", key.replace("_", " "), result[key]) for key in system_measures()]
    for site in (warehouse, *result["retailers"]):
        name = site.get("name", warehouse_name)
        for key in ("base_stock", "order_up_to", *warehouse_measures()):
            if key in site:
                rows.append((name if key == "base_stock" else "", key.replace("_", " "), site[key]))
        if site is warehouse and len(site["states"]) <= _MAX_STATES:
            for state, probability in zip(site["states"], site["stationary"], strict=True):
                rows.append(("", f"P(Y = {state})", probability))
    return rows


def evaluation(result: Document) -> str:
    """Return the text that `evaluate` prints: a table of costs, levels and measures, and the law of demand."""
    rows = _measure_rows(result)
    text = table(rows)
    if not fits_width(text):
        text = table(rows, wrap=CELL_WIDTH)
    return f"{text}\n\n{law_note(result)}"


def _interval_text(interval: Any) -> str:
    """Return "low to high" for a confidence interval given as the list [low, high], and "" for anything else."""
    return " to ".join(interval) if isinstance(interval, list) else ""


def _estimates_table(result: Document) -> str:
    """Return a text table of each cost and measure that a simulation estimated, with its 99% confidence interval."""
    rows = []
    for estimate_row, interval_row in zip(_measure_rows(result), _measure_rows(result["intervals"]), strict=True):
        rows.append((*estimate_row, _interval_text(interval_row[-1])))
    headers = ("", "", "estimate", "99% interval")
    text = table(rows, headers)
    return text if fits_width(text) else table(rows, headers, CELL_WIDTH)


def _simulated_laws_table(laws: Sequence[Document]) -> str:
    """Return a text table of the probabilities that `simulate --laws` estimated, with 99% confidence intervals.

    They are those of a unit's position P_0 and, given it, of T_0, the delay, R_0, R_i and T_i.
    """
    keys = ("law", "position", "installation", "value", "units", "probability")
    rows = [[*(entry[key] for key in keys), _interval_text(entry["interval"])] for entry in laws]
    headers = [*keys, "99% interval"]
    text = table(rows, headers)
    if fits_width(text):
        return text
    headers[headers.index("installation")] = "site"  # which is shorter
    return table(rows, headers)


def simulation(result: Document) -> str:
    """Return the text that `simulate` prints: estimates with confidence intervals, the run's length and its seed."""
    sections = [_estimates_table(result)]
    if "laws" in result:
        sections.append(_simulated_laws_table(result["laws"]))
    sections.append(f"{result['periods']} periods, seed {result['seed']}\n{law_note(result)}")
    return "\n\n".join(sections)


def _levels_text(levels: Document) -> str:
    """Return stock levels as text, such as "S_0 = -3, R = 1, S_i = 4, 2". R and S_i appear only if they exist."""
    text = f"S_0 = {levels['base_stock']}"
    if "order_up_to" in levels:
        text += f", R = {levels['order_up_to']}"
    if levels["retailer_base_stocks"]:
        text += f", S_i = {comma_separated(levels['retailer_base_stocks'])}"
    return text


def _search_rows(result: Document) -> list[tuple[str, str]]:
    """Return the table rows (label, text) that give an optimum's levels, the range searched and how it was searched.

    `result` is that of `optimize`. The rows also say whether the optimum is proven, or only the best in the paper's
    range of S_0.
    """
    search = result["search"]
    retailer_levels = [retailer["base_stock"] for retailer in result["retailers"]]
    levels = _levels_text(result["warehouse"] | {"retailer_base_stocks": retailer_levels})
    if search["method"] != "proven":
        span = f"{search['lowest']} <= S_0 <= {search['highest']}"
        return [("best", f"{levels}, of the paper's range {span}; a higher S_0 may be better")]

    span = f"S_0 >= {search['lowest']}"
    if "order_up_to" in result["warehouse"]:
        span += " and S_0 <= R <= S_0 + M - 1"
    claim = f"the best over {span}, but see the note" if search["reservations"] else f"proven over {span}"
    method = f"{search['enclosed']} levels enclosed, {search['screened']} excluded by a lower bound"
    if search["bounded_from"]:
        method += f", all from {search['bounded_from']} on by the holding cost"
    return [("optimum", f"{levels}, {claim}"), ("", method)]


def _tie_rows(result: Document) -> list[tuple[str, str]]:
    """Return the table rows (label, text) that list the other stock levels whose cost ties with that of an optimum.

    `result` is that of `optimize`. Beyond the first ten, ties are only counted.
    """
    ties = result["ties"]
    rows = [("tied with", _levels_text(tie)) for tie in ties[:_MAX_TIES]]
    if len(ties) > _MAX_TIES:
        rows.append(("", f"and {len(ties) - _MAX_TIES} more, which --json lists"))
    if ties and result["search"]["ties_proved"]:
        rows.append(("", "proved to cost the same"))
    return rows


def _paper_bounds_rows(bounds: Document) -> list[tuple[str, str]]:
    """Return the table rows (label, text) that give the paper's bounds on the optimal S_0 and, if known, on the S_i."""
    span = f"{bounds['lowest_base_stock']} <= S_0 <= {bounds['highest_base_stock']}"
    if not bounds["contain_result"]:
        span += "; the result lies outside them"
    rows = [("paper's bounds", span)]
    if "epsilon" in bounds:
        tight = "none, as its set is empty" if bounds["tight_upper_bound"] is None else bounds["tight_upper_bound"]
        rows.append(("", f"loose bound {bounds['loose_upper_bound']} at epsilon = {bounds['epsilon']}, S_0^u {tight}"))
        rows.append(("", f"S_i^l = {comma_separated(bounds['retailer_lower_bounds'])}"))
    return rows


def optimum(result: Document) -> str:
    """Return the text that `optimize` prints: the best levels, ties, runner-up and bounds, and then the evaluation."""
    rows = _search_rows(result)
    if "fill_rate_target" in result:
        where = "every retailer with demand" if result["retailers"] else "the installation"
        rows.append(("target", f"a fill rate of at least {result['fill_rate_target']} at {where}"))
    rows += _tie_rows(result)
    runner_up = result["runner_up"]
    if runner_up:
        rows.append(("runner-up", f"{_levels_text(runner_up)}, dearer by {runner_up['margin']}"))
    if result["paper_bounds"]:
        rows += _paper_bounds_rows(result["paper_bounds"])
    rows += [("note", note) for note in result["notes"]]
    label_width = len("paper's bounds  ")  # the longest label, and the space after it
    return f"{table(rows, wrap=WIDTH - label_width)}\n\n{evaluation(result)}"


def _abridged_sweep_rows(result: Document) -> list[Document]:
    """Return the rows to show of a long table of costs by S_0, from the result of `sweep`.

    They are the first, the last, and those near S_0 = -M+1, 0 and the best S_0. The best S_0 is that of the optimum, or
    of the cheapest row if the result has no optimum.
    """
    rows = result["rows"]
    best = result["optimum"] or min(rows, key=lambda row: Decimal(row["total_cost"]))
    key_levels = (result["edge"], 0, best["base_stock"])

    def is_near_key_level(row: Document) -> bool:
        """Return whether the row's S_0 is within three of -M+1, 0 or the best S_0."""
        return any(abs(row["base_stock"] - level) <= _ROWS_ON_EACH_SIDE for level in key_levels)

    return [rows[0], *filter(is_near_key_level, rows[1:-1]), rows[-1]]


def _sweep_policy_columns(
    rows: Sequence[Document], policy: Policy, best: Document | None, digits: int | None
) -> Columns:
    """Return {header: cells} for one policy in a table with a row for each S_0: its S_i, if any, and its total cost.

    `policy` is the refined policy or the S policy. If the optimum `best` is this policy's, the cost in its row gets a
    *. Costs are rounded to `digits` digits.
    """
    retailer_levels = []
    costs = []
    for row in rows:
        entry = row if policy.is_refined else row["s_policy"]
        retailer_levels.append(space_separated(entry["retailer_base_stocks"]))
        is_optimum = best and best["policy"] == policy.name and best["base_stock"] == row["base_stock"]
        star = " *" if is_optimum else ""
        costs.append(f"{rounded(entry['total_cost'], digits)}{star}")
    prefix = "" if policy.is_refined else f"{policy.label}\n"
    if not retailer_levels[0]:
        return {f"{prefix}cost": costs}
    return {f"{prefix}S_i": retailer_levels, f"{prefix}cost": costs}


def _sweep_cost_part_columns(rows: Sequence[Document], digits: int | None) -> Columns:
    """Return {header: cells} for the refined policy's holding and backlog costs, in a table with a row for each S_0.

    If there are retailers, their holding cost and the warehouse's have a column each. Costs are rounded to `digits`.
    """
    if rows[0]["retailer_base_stocks"]:
        headers = {
            "warehouse_holding_cost": "warehouse\nholding",
            "retailer_holding_cost": "retailer\nholding",
            "backlog_cost": "backlog",
        }
    else:
        headers = {"warehouse_holding_cost": "holding", "backlog_cost": "backlog"}
    return {header: [rounded(row[key], digits) for row in rows] for key, header in headers.items()}


def _insert_gap_rows(columns: Columns, levels: Sequence[int]) -> None:
    """Insert a row "..." into the columns, in place, wherever `levels`, the S_0 of their rows, skip a value."""
    for index in reversed(range(1, len(levels))):
        if levels[index] > levels[index - 1] + 1:
            for header, cells in columns.items():
                cells.insert(index, "..." if header == "S_0" else "")


def sweep(result: Document, digits: int | None = None, every: bool = True) -> str:
    """Return the text that `sweep` prints: a table of the refined policy's and the S policy's costs at each S_0.

    Numbers are rounded to `digits` digits, if that is given. Unless `every` row is wanted, a long table is abridged.
    """
    best = result["optimum"]
    all_rows = result["rows"]
    rows = all_rows if every or len(all_rows) <= _MAX_SWEEP_ROWS else _abridged_sweep_rows(result)

    levels = [row["base_stock"] for row in rows]
    labels: Columns = {"S_0": list(levels), "regime": [row["regime"] for row in rows]}
    refined = _sweep_policy_columns(rows, REFINED, best, digits)
    s_policy = _sweep_policy_columns(rows, S_POLICY, best, digits)
    cost_parts = _sweep_cost_part_columns(rows, digits)
    all_columns = labels | refined | cost_parts | s_policy
    _insert_gap_rows(all_columns, levels)

    tables = tables_within_width(all_columns, label_columns=1)
    if len(tables) > 1:  # keep the two policies side by side, and let the parts of the cost follow
        tables = tables_within_width(labels | refined | s_policy, label_columns=1)
        tables += tables_within_width({"S_0": labels["S_0"]} | cost_parts, label_columns=1)

    notes = []
    if best:
        notes.append(f"* the optimum over S_0 >= {result['edge']} is at {best['base_stock']}")
    if len(rows) < len(all_rows):
        notes.append(f"These are {len(rows)} of {len(all_rows)} rows; --all, --csv and --json give them all.")
    notes += [*rounding_note(digits), law_note(result)]
    return "\n\n".join([*tables, "\n".join(notes)])


def sweep_csv(result: Document, names: Sequence[str]) -> str:
    """Return the result of `sweep` as CSV: a row for each S_0, with the S_i and costs of the refined and the S policy.

    `names` are the retailers' names, for the header. A name never starts a cell, so no spreadsheet takes it for a
    formula.
    """
    columns = [*(f"base_stock[{printable(name)}]" for name in names), *COST_KEYS]
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(["base_stock", "regime", *columns, *(f"s_policy_{column}" for column in columns)])
    for row in result["rows"]:
        cells = [row["base_stock"], row["regime"]]
        for entry in (row, row["s_policy"]):
            cells += entry["retailer_base_stocks"]
            cells += [entry[key] for key in COST_KEYS]
        writer.writerow(cells)
    return text.getvalue()


def _step_positions_text(step: Document) -> str:
    """Return the inventory positions X that one step of an ordering rule covers, such as "X <= -4" or "1 <= X <= 3"."""
    lowest = step["lowest"]
    highest = step["highest"]
    if lowest is None:
        return f"X <= {highest}"
    if highest is None:
        return f"X >= {lowest}"
    return f"X = {lowest}" if lowest == highest else f"{lowest} <= X <= {highest}"


def _step_order_text(step: Document) -> str:
    """Return what one step of an ordering rule orders: "up to" a level, a fixed quantity, or "nothing"."""
    if step["quantity"] is None:
        return f"up to {step['order_up_to']}"
    return str(step["quantity"]) if step["quantity"] else "nothing"


def _policy_tables(comparison: Document, digits: int | None) -> list[str]:
    """Return text tables of each policy's best levels, cost and excess: one table, or several if it is too wide.

    `comparison` is a result of `compare`. The excess is (the policy's cost) / (the cost of the best of all ordering
    rules) - 1. If `digits` is given, costs are rounded to so many digits, and excesses to so many decimal places.
    """
    policies = comparison["policies"]
    names: Columns = {"policy": [policy["policy"] for policy in policies]}
    levels: Columns = {
        "S_0": [policy["warehouse"]["base_stock"] for policy in policies],
        "R": [policy["warehouse"].get("order_up_to") for policy in policies],
    }
    if comparison["best_rule"]["retailer_base_stocks"]:
        levels["S_i"] = [retailer_levels_text(policy) for policy in policies]
    costs: Columns = {
        "cost": [rounded(policy["total_cost"], digits) for policy in policies],
        "excess": [f"{Decimal(policy['excess']):.{digits}f}" if digits else policy["excess"] for policy in policies],
    }
    tables = tables_within_width(names | levels | costs, label_columns=1)
    if len(tables) > 1:  # keep the levels together, and the costs together
        tables = tables_within_width(names | levels, label_columns=1)
        tables += tables_within_width(names | costs, label_columns=1)
    return tables


def retailer_levels_text(result: Document) -> str:
    """Return the retailers' base stocks S_i in a result, such as "4 2", or "" if there are no retailers."""
    return space_separated(retailer["base_stock"] for retailer in result["retailers"])


def _best_rule_cost_table(comparison: Document, digits: int | None) -> str:
    """Return a text table of the bounds on the cost of the best of all ordering rules, with notes for the reader.

    The bounds are rounded outward to `digits` digits, so that they stay true.
    """
    rule = comparison["best_rule"]
    description = f"the cheapest of all that respect M = {comparison['moq']}"
    if rule["retailer_base_stocks"]:
        description += f", with S_i = {comma_separated(rule['retailer_base_stocks'])}"
    rows = [
        ("best rule", description),
        ("costs from", rounded(rule["lower"], digits, ROUND_FLOOR)),
        ("to", rounded(rule["upper"], digits, ROUND_CEILING)),
        ("excess", "a policy's cost over the best rule's, less one"),
    ]
    policies_with_ties = [policy["policy"] for policy in comparison["policies"] if policy.get("ties")]
    if policies_with_ties:
        rows.append(("note", f"other levels tie under {', '.join(policies_with_ties)}; optimize lists them"))
    label_width = len("costs from  ")  # the longest label, and the space after it
    return table(rows, wrap=WIDTH - label_width)


def comparison(result: Document, digits: int | None = None) -> str:
    """Return the text that `compare` prints: each policy at its best levels, and the best rule's cost and orders.

    The best rule is the cheapest of all ordering rules, and a policy's excess is (its cost) / (the best rule's) - 1. If
    `digits` is given, costs are rounded to so many digits, and excesses to so many decimal places.
    """
    orders = [(_step_positions_text(step), _step_order_text(step)) for step in result["best_rule"]["steps"]]
    sections = [
        *_policy_tables(result, digits),
        _best_rule_cost_table(result, digits),
        table(orders, ("position", "the best rule orders")),
        "\n".join([*rounding_note(digits), law_note(result)]),
    ]
    return "\n\n".join(sections)
