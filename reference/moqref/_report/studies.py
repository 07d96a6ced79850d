"""This module turns a study into rows, CSV, text and a chart.

A study has one result of evaluate, optimize or compare for each of its instances. It may vary parameters over a grid.
Its `keys` then name them, such as "warehouse.moq", and each result's `point` has their values. A policy's excess is
(its cost) / (the cost of the best of all ordering rules) - 1.
"""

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

from .layout import CELL_WIDTH, WIDTH, csv_text, rounded, table, tables_within_width
from .plots import Chart, escape_math
from .tables import Columns, law_note, retailer_levels_text, rounding_note

# These are the rows of a comparison, in their order. The refined policy comes first.
_POLICY_LABELS = {name: policy.label for name, policy in POLICIES.items()} | {"mean-delay": "mean-delay"}
_PAPER_BOUNDS_KEYS = ("lowest_base_stock", "highest_base_stock", "contain_result")
_CHART_TITLES = {"evaluate": "Cost", "optimize": "Least cost", "compare": "What each policy loses to the best rule"}
_DIVISION = Context(prec=40)  # far more digits than a float, a chart or a summary shows
_PERCENT_PLACES = 4  # the decimal places of an excess in percent
_PLACES_LOST_IN_SUMMARY = 3  # two to turn an excess into percent, and one kept in hand for the summary's rounding
_MAX_ID_LENGTH = 30  # on a chart's axis, a longer id would crowd out the plot


def is_text_column(column: str) -> bool:
    """Return whether the column of this name, such as "warehouse.policy", holds words. In others, text is a number."""
    return column.rpartition(".")[2] in ("id", "name", "policy", "regime", "law")


def _fraction_as_decimal(number: Fraction) -> Decimal:
    """Return the fraction as a Decimal, rounded to 40 digits."""
    return _DIVISION.divide(number.numerator, number.denominator)


def as_decimal(number: str) -> Decimal:
    """Return the Decimal for text such as "0.25", which is exact, or "1/3", which is rounded to 40 digits."""
    if "/" not in number:
        return Decimal(number)
    numerator, denominator = number.split("/")
    return _DIVISION.divide(Decimal(numerator), Decimal(denominator))


def _in_percent(excess: str) -> Decimal:
    """Return 100 times the decimal string `excess`, exactly."""
    return Decimal(excess).scaleb(2, Context(prec=len(excess)))


def _decimal_places(number: str) -> int:
    """Return the number of digits after the point in a decimal string."""
    return len(number.partition(".")[2])


def _refined_entry(comparison: Document) -> Document:
    """Return the refined policy's best levels and cost, as a dict, from a result of `compare`."""
    return comparison["policies"][0]


def _distinct_policy_entries(comparison: Document) -> list[Document]:
    """Return each policy's entry in a result of `compare`, leaving out "mean-delay" if there are no retailers.

    That entry has the levels that are chosen if the warehouse's random delay is replaced by its mean. Without retailers
    it only repeats the refined policy's.
    """
    return [entry for entry in comparison["policies"] if entry["retailers"] or entry["policy"] != "mean-delay"]


def _base_id(result: Document) -> str:
    """Return the result's id without the values of varied parameters that end it: "a" for "a/warehouse.moq=4"."""
    if not result["point"]:
        return result["id"]
    first_key = next(iter(result["point"]))
    return result["id"].rpartition(f"/{first_key}=")[0]


def flatten_sites(result: Document, keys: Sequence[str], prefix: str = "") -> Document:
    """Return one flat dict of the warehouse's and the retailers' values for `keys`, where they have them.

    The warehouse's value is named as in "fill_rate", and a retailer's as in "retailers[0].fill_rate". Every name starts
    with `prefix`.
    """
    sites = {"": result["warehouse"]}
    for index, retailer in enumerate(result["retailers"]):
        sites[f"retailers[{index}]."] = retailer
    return {f"{prefix}{path}{key}": site[key] for path, site in sites.items() for key in keys if key in site}


def _flat_row(result: Document) -> Document:
    """Return one instance's result of evaluate, optimize or compare as a flat dict, for a row of a table.

    It has the id, the values of any varied parameters, the costs, the levels and so on, and the name of the demand's
    distribution.
    """
    row = {"id": result["id"]} | result["point"]
    if "policies" in result:
        for entry in result["policies"]:
            prefix = f"{entry['policy']}."
            row |= {prefix + key: entry[key] for key in ("total_cost", "excess", "regime")}
            row |= flatten_sites(entry, LEVELS, prefix)
        row |= {f"best_rule.{key}": result["best_rule"][key] for key in ("lower", "upper")}
        bounds = _refined_entry(result)["paper_bounds"]
        row |= {f"paper_bounds.{key}": bounds[key] for key in _PAPER_BOUNDS_KEYS}
    else:
        row["total_cost"] = result["total_cost"]
        row |= flatten_sites(result, LEVELS + warehouse_measures())
    row["law"] = result["demand"]["law"]
    return row


def rows_and_columns(study: Document) -> tuple[list[Document], list[str]]:
    """Return a flat dict for each result of a study, and the names of all the columns that any of them has.

    A study has a result of evaluate, optimize or compare for each of many instances. A column that the earlier rows
    lack is placed just after the column that precedes it in its own row.
    """
    rows = [_flat_row(result) for result in study["results"]]
    distinct_key_orders = dict.fromkeys(tuple(row) for row in rows)
    columns: list[str] = []
    for keys in distinct_key_orders:
        place = 0
        for key in keys:
            if key not in columns:
                columns.insert(place, key)
            place = columns.index(key) + 1
    return rows, columns


def as_csv(study: Document) -> str:
    """Return a study, the results of evaluate, optimize or compare on many instances, as CSV with a row for each.

    Text that a spreadsheet would take for a formula, such as the id "=a", gets an apostrophe in front.
    """
    rows, columns = rows_and_columns(study)
    for row in rows:
        for column in filter(is_text_column, row):
            row[column] = re.sub(r"^(?=\s*[=+@-])", "'", printable(row[column] or ""))
    return csv_text(rows, columns)


def _label_columns(study: Document) -> Columns:
    """Return {header: cells} for the columns that identify the rows in a table of results for many instances.

    Each varied parameter has one. So does the id, if the ids differ, or if there is an id and nothing is varied.
    """
    results = study["results"]
    ids = [_base_id(result) for result in results]
    columns: Columns = {}
    if len(set(ids)) > 1 or (ids[0] and not study["keys"]):
        columns["id"] = ids
    for key in study["keys"]:
        columns[key.replace(".", "\n")] = [result["point"][key] for result in results]
    return columns


def _lowest_fill_rate(result: Document) -> str:
    """Return the lowest fill rate among the retailers that have one, or the single installation's fill rate."""
    sites = result["retailers"] or [result["warehouse"]]
    return min((site["fill_rate"] for site in sites if site["fill_rate"]), key=as_decimal)


def _evaluation_columns(results: Sequence[Document], digits: int | None) -> Columns:
    """Return {header: cells} for a table with a row for each result of evaluate or optimize.

    It has the stock levels, the cost, the lowest fill rate, the orders per period and the mean delay. Numbers are
    rounded to `digits` digits. A column that would be empty for all the results is left out.
    """
    warehouses = [result["warehouse"] for result in results]
    columns: Columns = {
        "S_0": [warehouse["base_stock"] for warehouse in warehouses],
        "R": [warehouse.get("order_up_to") for warehouse in warehouses],
        "S_i": [retailer_levels_text(result) or None for result in results],
        "cost": [rounded(result["total_cost"], digits) for result in results],
        "lowest\nfill rate": [rounded(_lowest_fill_rate(result), digits) for result in results],
        "orders per\nperiod": [rounded(warehouse["order_probability"], digits) for warehouse in warehouses],
        "mean\ndelay": [rounded(warehouse["mean_delay"], digits) for warehouse in warehouses],
    }
    return {header: cells for header, cells in columns.items() if any(cell is not None for cell in cells)}


def _comparison_columns(results: Sequence[Document], digits: int | None) -> Columns:
    """Return {header: cells} for results of compare: the refined policy's S_0 and cost, and each policy's excess.

    The excess is (the policy's cost) / (the cost of the best of all ordering rules) - 1. If `digits` is given, the cost
    is rounded to so many digits and the excesses are in percent.
    """
    refined = [_refined_entry(result) for result in results]
    columns: Columns = {
        "refined\nS_0": [entry["warehouse"]["base_stock"] for entry in refined],
        "refined\ncost": [rounded(entry["total_cost"], digits) for entry in refined],
    }
    for index, label in enumerate(_POLICY_LABELS.values()):
        excesses = [result["policies"][index]["excess"] for result in results]
        header = label.replace("-", "-\n") + "\nexcess"
        if digits:
            columns[f"{header} %"] = [f"{_in_percent(excess):.{_PERCENT_PLACES}f}" for excess in excesses]
        else:
            columns[header] = excesses
    return columns


def _excess_summary_table(results: Sequence[Document], group_name: str) -> str:
    """Return a text table of each policy's mean, median and largest excess, in percent, over these results of compare.

    The excess is (the policy's cost) / (the cost of the best of all ordering rules) - 1. The table also names the
    instance that has the largest. `group_name`, such as "with retailers", goes into the header.
    """
    rows = []
    for index, entry in enumerate(_distinct_policy_entries(results[0])):
        excesses = [Fraction(result["policies"][index]["excess"]) for result in results]
        largest = max(excesses)
        places = min(_PERCENT_PLACES, _decimal_places(entry["excess"]) - _PLACES_LOST_IN_SUMMARY)
        statistics = (mean(excesses), median(excesses), largest)
        percentages = [f"{_fraction_as_decimal(100 * statistic):.{places}f}" for statistic in statistics]
        worst = results[excesses.index(largest)]
        worst_name = worst["id"] or ",".join(f"{key}={value}" for key, value in worst["point"].items())
        rows.append([_POLICY_LABELS[entry["policy"]], *percentages, worst_name if largest else None])
    return table(rows, (f"excess % {group_name}", "mean", "median", "largest", "at"), CELL_WIDTH)


def _refined_optima_summary(results: Sequence[Document]) -> str:
    """Return a paragraph on the refined policy's optimal S_0 in these results of compare, one for each instance.

    It counts the optima that are negative, that equal -M+1, and that lie within the paper's bounds. For those within,
    it gives the median and the largest distance up to the upper bound.
    """
    optima = [_refined_entry(result) for result in results]
    negative_regimes = Counter(entry["regime"] for entry in optima if entry["warehouse"]["base_stock"] < 0)
    within_bounds = [entry for entry in optima if entry["paper_bounds"]["contain_result"]]
    paragraph = (
        f"Of the {len(results)} optima of the refined policy, {negative_regimes.total()} have S_0 < 0, and "
        f"{negative_regimes['edge']} of those lie at the edge -M+1. "
        f"The paper's bounds hold {len(within_bounds)} of the {len(results)}."
    )
    gaps = [entry["paper_bounds"]["highest_base_stock"] - entry["warehouse"]["base_stock"] for entry in within_bounds]
    if gaps:
        paragraph += f" For these, the upper bound lies above the optimum by a median of {median(gaps):g},"
        paragraph += f" and by at most {max(gaps)}."
    return textwrap.fill(paragraph, WIDTH)


def _comparison_summaries(results: Sequence[Document]) -> list[str]:
    """Return the blocks of text that sum up several results of compare: a table of excesses, and a paragraph on S_0.

    A policy's excess is (its cost) / (the cost of the best of all ordering rules) - 1. Instances without retailers and
    with retailers are summed up separately. The list is empty for a single result, or if the excesses have fewer than
    three decimal places.
    """
    if len(results) == 1 or _decimal_places(_refined_entry(results[0])["excess"]) < _PLACES_LOST_IN_SUMMARY:
        return []
    groups = {
        "without retailers": [result for result in results if "installation" in result["instance"]],
        "with retailers": [result for result in results if "installation" not in result["instance"]],
    }
    sections = []
    for name, group in groups.items():
        if group:
            sections += [_excess_summary_table(group, name), _refined_optima_summary(group)]
    return sections


def text(study: Document, digits: int | None = None) -> str:
    """Return a study, the results of evaluate, optimize or compare on many instances, as text for a terminal.

    It has a table with a row for each result, a summary if it compares policies, and notes. Numbers are rounded to
    `digits` digits, if that is given and the results are not exact fractions.
    """
    results = study["results"]
    if results[0].get("exact"):
        digits = None
    labels = _label_columns(study)
    if study["task"] == "compare":
        sections = tables_within_width(labels | _comparison_columns(results, digits), len(labels))
        sections += _comparison_summaries(results)
    else:
        sections = tables_within_width(labels | _evaluation_columns(results, digits), len(labels))
    law_notes = {law_note(result) for result in results}
    notes = rounding_note(digits)
    notes.append(law_notes.pop() if len(law_notes) == 1 else "The laws of demand differ; --json gives each.")
    return "\n\n".join([*sections, "\n".join(notes)])


def _periods_of_demand_in_moq(result: Document) -> Decimal:
    """Return M / λ_0 for the result's instance: the minimum order quantity over the total demand rate."""
    return _fraction_as_decimal(result["moq"] / parse_instance(result["instance"]).warehouse.demand_rate)


def _plotted_values(result: Document) -> dict[str, str]:
    """Return {name of a series: y value} for what a chart shows of one instance's result.

    For a result of compare, that is the percentage by which each policy costs more than the best of all ordering rules.
    Otherwise it is the total cost, under the name "".
    """
    if "policies" not in result:
        return {"": str(as_decimal(result["total_cost"]))}
    entries = _distinct_policy_entries(result)
    return {_POLICY_LABELS[entry["policy"]]: str(_in_percent(entry["excess"])) for entry in entries}


def _scatter_chart(study: Document, title: str, y_label: str) -> Chart:
    """Return a chart with separate points for each instance of a study, a batch of results that varies no parameter.

    For compare, each policy's percentage of cost above the best ordering rule is plotted against M / λ_0 on logarithmic
    axes. Otherwise the total costs are plotted against the instances' ids.
    """
    results = study["results"]
    values_by_result = [_plotted_values(result) for result in results]
    series_names = max(values_by_result, key=len)  # an instance without retailers lacks one series
    series = {name: [values.get(name) for values in values_by_result] for name in series_names}
    if study["task"] == "compare":
        ratios = [_periods_of_demand_in_moq(result) for result in results]
        x_label = "periods of demand in one MOQ, $M / λ_0$"
        return Chart(title, x_label, y_label, ratios, series, joined=False, logarithmic="xy")
    ids = [escape_math(printable(result["id"]))[:_MAX_ID_LENGTH] for result in results]
    return Chart(title, "instance", y_label, ids, series, joined=False)


def _x_axis_key(study: Document) -> str:
    """Return the varied parameter to plot against: the one with the most values, and a numeric one if there is any.

    The `study` has a result for each combination of the parameters' values. A parameter is named as in "warehouse.moq".
    """

    def preference(key: str) -> tuple[bool, int]:
        """Return a parameter's rank for the x axis: whether it is numeric, and then how many values it takes."""
        distinct_values = {result["point"][key] for result in study["results"]}
        return not is_text_column(key), len(distinct_values)

    return max(study["keys"], key=preference)


def _grid_lines(results: Sequence[Document], x_key: str) -> dict[str, dict[Any, str]]:
    """Return the lines of a chart against the varied parameter `x_key`, as {label: {x value: y value}}.

    The y value is the total cost, or for results of compare a policy's percentage of cost above the best ordering rule.
    There is a line for each combination of compared policy, original instance and values of the other varied
    parameters.
    """
    has_several_ids = len({_base_id(result) for result in results}) > 1
    lines: dict[str, dict[Any, str]] = {}
    for result in results:
        point = result["point"]
        instance_name = _base_id(result) if has_several_ids else ""
        other_settings = [f"{key} = {value}" for key, value in point.items() if key != x_key]
        for series_name, y_value in _plotted_values(result).items():
            label = ", ".join(part for part in (series_name, instance_name, *other_settings) if part)
            line = lines.setdefault(escape_math(printable(label)), {})
            line[point[x_key]] = y_value
    return lines


def _grid_chart(study: Document, title: str, y_label: str) -> Chart:
    """Return the chart of a study, a batch of results, that has one for each combination of some parameters' values.

    It plots against one of these parameters, with a line for each setting of the others. It shows the total cost, or
    for compare each policy's percentage of cost above the best ordering rule.
    """
    x_key = _x_axis_key(study)
    # A value is None where the grid varies R under a policy that has no R.
    results = [result for result in study["results"] if result["point"][x_key] is not None]
    x_values = list(dict.fromkeys(result["point"][x_key] for result in results))
    levels: list[Any]
    if is_text_column(x_key):
        levels = [escape_math(printable(str(x))) for x in x_values]
    else:
        x_values.sort(key=Fraction)
        levels = [x if isinstance(x, int) else _fraction_as_decimal(Fraction(x)) for x in x_values]
    lines = {label: [line.get(x) for x in x_values] for label, line in _grid_lines(results, x_key).items()}
    return Chart(title, x_key, y_label, levels, lines, joined=not is_text_column(x_key))


def chart(study: Document) -> Chart:
    """Return a chart of a study, the results of evaluate, optimize or compare on many instances.

    It shows the total cost, or for compare each policy's percentage of cost above the best of all ordering rules. A
    study that varies parameters is plotted against one of them. Any other has points for each instance.
    """
    title = _CHART_TITLES[study["task"]]
    y_label = "excess cost in %" if study["task"] == "compare" else "cost per period"
    if study["keys"]:
        return _grid_chart(study, title, y_label)
    return _scatter_chart(study, title, y_label)
