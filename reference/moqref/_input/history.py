"""A history of sales as an instance's demand: the periods' totals give the law, and the retailers' sums the shares."""

import math
import re
import warnings
from collections.abc import Mapping, Sequence
from fractions import Fraction
from itertools import pairwise
from typing import Any

from moqref._model import limits
from moqref._model.errors import InputError
from moqref._model.text import quoted, suggestion

from .formats.syntax import plain_key
from .sales import Column, SalesFile

_NO_NAME = re.compile(r"((v|x|r|col|column|retailer)_?)?[0-9]{0,2}")  # what tools call columns that have none
_FAR = 1.5  # the ratio of two variances that is worth a warning, if chance does not explain it


def _counts_periods(column: Column) -> bool:
    return len(column.sales) > 3 and all(later == earlier + 1 for earlier, later in pairwise(column.sales))


def _sums(columns: Sequence[Column]) -> list[int]:
    return [sum(row) for row in zip(*(column.sales for column in columns), strict=True)]


def _title(column: Column) -> str:
    return f"the column {quoted(column.heading)}" if column.heading else "a column"


def _by_retailer(columns: list[Column], names: Sequence[str | None], file: str) -> list[Column]:
    """A column for each retailer: by name, and those that are left in their order. Any other must be explained."""
    keys = [plain_key(name or f"Retailer {index}") for index, name in enumerate(names, start=1)]
    headings = [plain_key(column.heading) for column in columns]
    for key, name in zip(keys, names, strict=True):
        if key in headings and (keys.count(key) > 1 or headings.count(key) > 1):
            raise InputError(f"{file}: {quoted(name or key)} is the name of two columns, or of two retailers")
    matched = {key: column for key, column in zip(headings, columns, strict=True) if key in keys}
    rest = [column for key, column in zip(headings, columns, strict=True) if key not in keys]
    totals, rest = [column for column in rest if column.is_total], [column for column in rest if not column.is_total]
    wanted = len(names) - len(matched)
    if rest and _counts_periods(rest[0]) and rest[0] is columns[0] and (len(rest) > wanted or not rest[0].heading):
        rest = rest[1:]
    if len(rest) == wanted + 1 and rest[-1].sales == _sums([*matched.values(), *rest[:-1]]):
        rest = rest[:-1]
    if len(names) == 1 and wanted and totals and len(rest) != 1:  # one site takes the total of all
        _check_totals(rest or totals[:1], totals, file)
        return totals[:1]
    has_names = not all(_NO_NAME.fullmatch(plain_key(column.heading)) for column in rest)
    for key, name in zip(keys, names, strict=True):
        if name and key not in matched and (matched or (has_names and len(names) > 1)):
            hint = suggestion(name, [column.heading for column in rest], 0.8) if rest else ""
            raise InputError(f"{file}: has no column for the retailer {quoted(name)}{hint}")
    if len(rest) != wanted:
        if matched and len(rest) > wanted:
            raise InputError(f"{file}: {_title(rest[-1])} is no retailer, period or total; remove it, or rename it")
        raise InputError(
            f"{file}: has {len(rest) + len(matched)} columns of sales, but the instance needs {len(names)}"
        )
    if len(rest) > 2 and not rest[-1].heading and rest[-1].sales == _sums(rest[:-1]) and any(rest[-1].sales):
        raise InputError(f"{file}: the last column is the sum of the others; add a header that says what each is")
    unmatched = iter(rest)
    chosen = [matched[key] if key in matched else next(unmatched) for key in keys]
    _check_totals(chosen, totals, file)
    return chosen


def _check_totals(columns: Sequence[Column], totals: Sequence[Column], file: str) -> None:
    for total in totals:
        for period, (stated, found) in enumerate(zip(total.sales, _sums(columns), strict=True), start=1):
            if stated != found:
                raise InputError(
                    f"{file}: period {period}: {_title(total)} has {stated}, but the sales add up to {found}"
                )


def _variances(sales: Sequence[int], totals: Sequence[int]) -> tuple[float, float, float]:
    """A retailer's variance, the model's, and the standard deviation of their difference if the model is right.

    Given a total t, the model's sales are binomial, with mean θt and variance v = θ(1 - θ)t. So their variance is
    θ² Var(t) + θ(1 - θ) E(t). With r = sales - θt and a = θ(t - E(t)), a period adds r² + 2ar - v to the difference.
    """
    count, share = len(totals), sum(sales) / sum(totals)
    mean, spread = sum(totals) / count, share * (1 - share)
    pairs = [(share * (total - mean), spread * total) for total in totals]
    noise = sum(v * (2 * v + 1 - 6 * spread + 4 * a * (1 - 2 * share) + 4 * a * a) for a, v in pairs)
    found = sum((sale - share * mean) ** 2 for sale in sales)
    return found / count, sum(a * a + v for a, v in pairs) / count, math.sqrt(max(noise, 0)) / count


def _warn_of_misfit(columns: Sequence[Column], names: Sequence[str | None], file: str) -> None:
    misfits, totals = [], _sums(columns)
    for index, (column, name) in enumerate(zip(columns, names, strict=True), start=1):
        found, implied, noise = _variances(column.sales, totals)
        if not implied / _FAR <= found <= implied * _FAR and abs(found - implied) > 2 * noise:
            misfits.append(f"{quoted(name or f'Retailer {index}')} has {found:.3g} against {implied:.3g}")
    if misfits:
        listed = ", ".join(misfits[:3]) + (f", and {len(misfits) - 3} more" if misfits[3:] else "")
        warnings.warn(
            f"{file}: the variance of a retailer's sales is far from the model's, which splits each period's total "
            f"at random: {listed}; its cost and service can be far off too",
            stacklevel=2,
        )


def with_history(data: Any, history: SalesFile | None, source: str) -> Any:
    """An instance's tables, with the history's demand in place of their own. Faulty tables are left to validation."""
    if history is None or not isinstance(data, Mapping):
        return data
    head = "installation" if "installation" in data else "warehouse"
    sites = [data[head]] if head == "installation" else data.get("retailers")
    if not isinstance(sites, list | tuple) or not all(isinstance(t, Mapping) for t in (data.get(head), *sites)):
        return data
    if not (names := [None if site.get("name") is None else str(site["name"]) for site in sites]):
        return data
    file, shares = history.name, [site.get("share") for site in sites]
    columns = history.columns([plain_key(name) for name in names if name])
    keeps_shares = len(columns) == 1 < len(sites) and None not in shares and columns[0].heading not in names
    if not keeps_shares:
        columns = _by_retailer(columns, names, file)
    totals = _sums(columns)
    if not any(totals):
        raise InputError(f"{file}: there is no demand at all, so there is no long run to average over")
    if max(totals) >= limits.TABLE_LENGTH or len(totals) > limits.HISTORY:
        most = f"{limits.HISTORY} periods, and {limits.TABLE_LENGTH - 1} units in one"
        raise InputError(f"{file}: has {len(totals)} periods of up to {max(totals)} units, past the limit of {most}")
    if not keeps_shares:
        _warn_of_misfit(columns, names, file)
        shares = [Fraction(sum(column.sales), sum(totals)) for column in columns]
    if data.get("demand") or any(site.get("demand_rate") is not None for site in sites):
        warnings.warn(f"{source}: its own demand is not used, since {file} takes its place", stacklevel=2)
    tables: dict[str, Any] = {"demand": {"law": "table", "history": totals}, head: {**data[head], "demand_rate": None}}
    if head == "warehouse":
        pairs = zip(sites, shares, strict=True)
        tables["retailers"] = [{**site, "demand_rate": None, "share": share} for site, share in pairs]
    return {**data, **tables}
