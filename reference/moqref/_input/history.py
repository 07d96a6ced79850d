"""A history of sales becomes an instance's demand.

The periods' totals give the law of demand, and each retailer's part of all sales gives its share of that demand.
"""

import math
import re
import warnings
from collections.abc import Mapping, Sequence
from fractions import Fraction
from itertools import pairwise
from typing import Any

from moqref._model import limits
from moqref._model.demand import Table
from moqref._model.errors import InputError
from moqref._model.text import quoted, suggestion

from .formats.syntax import plain_key
from .sales import Column, SalesFile

_DEFAULT_HEADING = re.compile(r"((v|x|r|col|column|retailer)_?)?[0-9]{0,2}")  # what tools call unnamed columns
_PERIODS_FOR_A_COUNTER = 4  # fewer sales could well rise by one each time by chance
_NAME_LIKENESS = 0.8  # stricter than usual, since the names of different retailers are often alike
# A variance is worth a warning if it is off by this ratio, and by more standard deviations than chance explains.
_VARIANCE_RATIO = 1.5
_STANDARD_DEVIATIONS = 2
_LISTED_MISFITS = 3  # keeps the warning short


def _counts_periods(column: Column) -> bool:
    """Return whether a column has four or more numbers that rise by one each time, as the numbers of periods do."""
    if len(column.sales) < _PERIODS_FOR_A_COUNTER:
        return False
    return all(later == earlier + 1 for earlier, later in pairwise(column.sales))


def _period_totals(columns: Sequence[Column]) -> list[int]:
    """Return, for each period, the sum of the sales in these columns."""
    return [sum(row) for row in zip(*(column.sales for column in columns), strict=True)]


def _column_title(column: Column) -> str:
    """Return what messages call a column: "the column 'North'", or "a column" if it has no heading."""
    return f"the column {quoted(column.heading)}" if column.heading else "a column"


def _check_totals(columns: Sequence[Column], total_columns: Sequence[Column], file: str) -> None:
    """Raise an InputError that names the `file` unless each of the `total_columns` is the sum of the `columns`.

    Each column has a number of units sold for each period, and they are compared period by period.
    """
    for total in total_columns:
        for period, (stated, actual) in enumerate(zip(total.sales, _period_totals(columns), strict=True), start=1):
            if stated != actual:
                raise InputError(
                    f"{file}: period {period}: {_column_title(total)} has {stated}, but the sales add up to {actual}"
                )


def _match_by_name(
    columns: list[Column], keys: list[str], names: Sequence[str | None], file: str
) -> tuple[dict[str, Column], list[Column]]:
    """Return the columns that are headed by a retailer's name, by that retailer's key, and a list of the other columns.

    The columns are those of a file of sales. `keys` are the retailers' `names` in normalised form, such as "north_shop"
    for "North Shop". Raise an InputError that names the `file` if a name fits two columns, or a column fits two
    retailers.
    """
    headings = [plain_key(column.heading) for column in columns]
    for key, name in zip(keys, names, strict=True):
        if key in headings and (keys.count(key) > 1 or headings.count(key) > 1):
            raise InputError(f"{file}: {quoted(name or key)} is the name of two columns, or of two retailers")
    matched = {}
    unmatched = []
    for heading, column in zip(headings, columns, strict=True):
        if heading in keys:
            matched[heading] = column
        else:
            unmatched.append(column)
    return matched, unmatched


def _without_counter_and_total(
    unmatched: list[Column], matched: list[Column], first_column: Column, needed: int
) -> list[Column]:
    """Return the `unmatched` columns without a first that only numbers the periods, and a last that is only a total.

    The `unmatched` columns of a file of sales are those not headed by a retailer's name. `needed` retailers still lack
    a column, and the others have the `matched` ones. The counter must be the file's `first_column`, and be spare or
    have no heading. The total must be the one spare column, and the sum of all others.
    """
    if unmatched and unmatched[0] is first_column and _counts_periods(first_column):
        is_spare = len(unmatched) > needed
        if is_spare or not first_column.heading:
            unmatched = unmatched[1:]
    if len(unmatched) == needed + 1 and unmatched[-1].sales == _period_totals([*matched, *unmatched[:-1]]):
        unmatched = unmatched[:-1]
    return unmatched


def _check_unmatched_columns(unmatched: list[Column], matched_count: int, retailer_count: int, file: str) -> None:
    """Raise an InputError that names the `file` unless each retailer without a column can take an `unmatched` one.

    The `unmatched` columns of a file of sales are those not headed by a retailer's name. `matched_count` retailers have
    a column by name, and exactly one column must be left for each of the others. A last column without a heading that
    is the sum of two or more others is refused too, since it may be a total.
    """
    needed = retailer_count - matched_count
    if matched_count and len(unmatched) > needed:
        title = _column_title(unmatched[-1])
        raise InputError(f"{file}: {title} is no retailer, period or total; remove it, or rename it")
    if len(unmatched) != needed:
        column_count = len(unmatched) + matched_count
        raise InputError(f"{file}: has {column_count} columns of sales, but the instance needs {retailer_count}")
    if len(unmatched) > 2:
        *earlier, last = unmatched
        if not last.heading and last.sales == _period_totals(earlier) and any(last.sales):
            raise InputError(f"{file}: the last column is the sum of the others; add a header that says what each is")


def _columns_by_retailer(columns: list[Column], names: Sequence[str | None], file: str) -> list[Column]:
    """Return one column of sales for each retailer, in the order of their `names`, which are None if not given.

    Columns are matched by name, and those that are left are taken in their order. Every other column must number the
    periods or be a correct total, or an InputError that names the `file` is raised. A single retailer without a column
    of its name may take the column of totals.
    """
    keys = [plain_key(name or f"Retailer {index}") for index, name in enumerate(names, start=1)]
    matched, unmatched = _match_by_name(columns, keys, names, file)
    total_columns = [column for column in unmatched if column.is_total]
    unmatched = [column for column in unmatched if not column.is_total]
    unmatched = _without_counter_and_total(unmatched, list(matched.values()), columns[0], len(names) - len(matched))
    if len(names) == 1 and not matched and total_columns and len(unmatched) != 1:
        _check_totals(unmatched or total_columns[:1], total_columns, file)
        return total_columns[:1]

    # If the file names its columns, a retailer whose name is missing is more likely misspelt than meant by position.
    has_real_headings = not all(_DEFAULT_HEADING.fullmatch(plain_key(column.heading)) for column in unmatched)
    if matched or (has_real_headings and len(names) > 1):
        for key, name in zip(keys, names, strict=True):
            if name and key not in matched:
                hint = suggestion(name, [column.heading for column in unmatched], _NAME_LIKENESS) if unmatched else ""
                raise InputError(f"{file}: has no column for the retailer {quoted(name)}{hint}")
    _check_unmatched_columns(unmatched, len(matched), len(names), file)
    remaining = iter(unmatched)
    chosen = [matched[key] if key in matched else next(remaining) for key in keys]
    _check_totals(chosen, total_columns, file)
    return chosen


def _variances(sales: Sequence[int], totals: Sequence[int]) -> tuple[float, float, float]:
    """Return the observed variance of a retailer's `sales`, the model's variance, and their difference's uncertainty.

    `totals` are all retailers' sales in each period, which the model splits among them at random. The uncertainty is
    the standard deviation that the difference would have if the model were right.

    Let θ be the retailer's share. Given a period's total t, the model's sales are binomial, with mean θt and variance v
    = θ(1 - θ)t. So their variance is θ² Var(t) + θ(1 - θ) E(t). With r = sales - θt and a = θ(t - E(t)), a period adds
    r² + 2ar - v to the difference, and this has the variance v(2v + 1 - 6θ(1 - θ) + 4a(1 - 2θ) + 4a²).
    """
    periods = len(totals)
    share = sum(sales) / sum(totals)
    mean_total = sum(totals) / periods
    unit_variance = share * (1 - share)
    a_and_v = [(share * (total - mean_total), unit_variance * total) for total in totals]
    observed_variance = sum((sale - share * mean_total) ** 2 for sale in sales) / periods
    model_variance = sum(a * a + v for a, v in a_and_v) / periods
    variance_of_sum = sum(v * (2 * v + 1 - 6 * unit_variance + 4 * a * (1 - 2 * share) + 4 * a * a) for a, v in a_and_v)
    return observed_variance, model_variance, math.sqrt(max(variance_of_sum, 0)) / periods


def _warn_of_misfit(columns: Sequence[Column], names: Sequence[str | None], file: str) -> None:
    """Warn if the variance of any retailer's sales in `file` is far from the model's, beyond what chance explains.

    The model splits each period's total among the retailers at random. `columns` and `names` are the retailers'.
    """
    totals = _period_totals(columns)
    misfits = []
    for index, (column, name) in enumerate(zip(columns, names, strict=True), start=1):
        observed, expected, standard_deviation = _variances(column.sales, totals)
        is_close = expected / _VARIANCE_RATIO <= observed <= expected * _VARIANCE_RATIO
        if not is_close and abs(observed - expected) > _STANDARD_DEVIATIONS * standard_deviation:
            misfits.append(f"{quoted(name or f'Retailer {index}')} has {observed:.3g} against {expected:.3g}")
    if misfits:
        listed = ", ".join(misfits[:_LISTED_MISFITS])
        if len(misfits) > _LISTED_MISFITS:
            listed += f", and {len(misfits) - _LISTED_MISFITS} more"
        warnings.warn(
            f"{file}: the variance of a retailer's sales is far from the model's, which splits each period's total "
            f"at random: {listed}; its cost and service can be far off too",
            stacklevel=2,
        )


def _check_period_totals(totals: list[int], file: str) -> None:
    """Raise an InputError that names the `file` if nothing was sold, or if the sales are past a limit of size.

    `totals` are the units sold in each period. The limits are on the number of periods, and on the units in one.
    """
    if not any(totals):
        raise InputError(f"{file}: there is no demand at all, so there is no long run to average over")
    if max(totals) >= limits.TABLE_LENGTH or len(totals) > limits.HISTORY:
        limit = f"{limits.HISTORY} periods, and {limits.TABLE_LENGTH - 1} units in one"
        raise InputError(f"{file}: has {len(totals)} periods of up to {max(totals)} units, past the limit of {limit}")


def _tables_with_demand(data: Mapping[str, Any]) -> Sequence[Mapping[str, Any]]:
    """Return the dicts of parameters of the sites that face customers: the retailers, or the single installation.

    `data` is the unvalidated content of an instance's file. The result is empty if those dicts or the warehouse's are
    missing or malformed.
    """
    if "installation" in data:
        return [data["installation"]] if isinstance(data["installation"], Mapping) else []
    retailers = data.get("retailers")
    if not isinstance(retailers, list | tuple):
        return []
    if not all(isinstance(table, Mapping) for table in (data.get("warehouse"), *retailers)):
        return []
    return retailers


def with_history(data: Any, history: SalesFile | None, source: str) -> Any:
    """Return `data`, the unvalidated dict of an instance, with its demand replaced by that of a history of sales.

    A period's demand gets the empirical distribution of the periods' total sales, and each retailer's share becomes its
    part of all sales. If the history has only totals and every retailer states a share, those shares are kept. `source`
    names the instance in a warning. Without a history, or if `data` is malformed, it is returned unchanged.
    """
    if history is None or not isinstance(data, Mapping):
        return data
    sites = _tables_with_demand(data)
    if not sites:
        return data
    file = history.name
    names = [None if site.get("name") is None else str(site["name"]) for site in sites]
    shares = [site.get("share") for site in sites]
    columns = history.columns([plain_key(name) for name in names if name])
    has_only_totals = len(columns) == 1 and len(sites) > 1 and columns[0].heading not in names
    keeps_shares = has_only_totals and None not in shares
    if not keeps_shares:
        columns = _columns_by_retailer(columns, names, file)
    totals = _period_totals(columns)
    _check_period_totals(totals, file)
    if not keeps_shares:
        _warn_of_misfit(columns, names, file)
        shares = [Fraction(sum(column.sales), sum(totals)) for column in columns]
    if data.get("demand") or any(site.get("demand_rate") is not None for site in sites):
        warnings.warn(f"{source}: its own demand is not used, since {file} takes its place", stacklevel=2)

    tables = {**data, "demand": {"law": Table.name, "history": totals}}
    if "installation" in data:
        tables["installation"] = {**data["installation"], "demand_rate": None}
    else:
        tables["warehouse"] = {**data["warehouse"], "demand_rate": None}
        tables["retailers"] = [
            {**site, "demand_rate": None, "share": share} for site, share in zip(sites, shares, strict=True)
        ]
    return tables
