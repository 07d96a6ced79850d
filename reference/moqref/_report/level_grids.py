"""This module lays out the result of `show` as grids, which are titled tables for a reader.

Here `document` is that result, and a `level` is its entry for one S_0. A `position` is a level's entry for the units
that are ordered at one position P_0. A law is a probability distribution.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from moqref._model.policy import POLICIES, Policy
from moqref._results.documents import Document

from .grids import GAP, MIN_KEPT_AT_EACH_END, Grid, abridged, indices_to_show

_PARAMETER_HEADERS = {
    "demand_rate": "demand rate λ",
    "share": "share of demand",
    "lead_time": "lead time L",
    "holding_cost": "holding cost h",
    "backlog_cost": "backlog cost p",
    "base_stock": "base stock S",
}
_WAREHOUSE_LAW_SYMBOLS = {"time_to_request": "T_0", "delay": "delay", "later_demands": "R_0"}
_RETAILER_LAW_SYMBOLS = {"later_demands": "R", "time_to_demand": "T"}


class UnitLaw(NamedTuple):
    """The law of one of a unit's random variables, with its key in the JSON and its symbol, such as "T_1".

    `retailer` counts from 1, and is None for a variable of the warehouse.
    """

    key: str
    retailer: int | None
    symbol: str
    law: Document


def unit_laws(position: Document) -> Iterator[UnitLaw]:
    """Yield the distributions of T_0, the delay, R_0, and each retailer's R_i and T_i, for a unit with a given P_0.

    `position` is the entry for that P_0 in a result of `show`. A retailer without demand is passed over.
    """
    laws = position["laws"]
    for key, symbol in _WAREHOUSE_LAW_SYMBOLS.items():
        yield UnitLaw(key, None, symbol, laws[key])
    for retailer, retailer_laws in enumerate(laws["retailers"], start=1):
        if retailer_laws:  # a retailer without demand has none
            for key, letter in _RETAILER_LAW_SYMBOLS.items():
                yield UnitLaw(key, retailer, f"{letter}_{retailer}", retailer_laws[key])


def _warehouse_parameters(document: Document) -> Document:
    """Return the parameters of the warehouse, or of the single installation, in the instance of a result of `show`."""
    return document["instance"].get("warehouse") or document["instance"]["installation"]


def warehouse_policy(document: Document) -> Policy:
    """Return the warehouse's ordering policy in the instance of a result of `show`."""
    return POLICIES[_warehouse_parameters(document)["policy"]]


def reset_level(level: Document, document: Document) -> int:
    """Return R, the inventory position that orders of more than M end at. Under the refined policy it is max(S_0, 0).

    `document` is a result of `show`, and `level` is its entry for one S_0.
    """
    policy = warehouse_policy(document)
    return policy.reset(*(level["warehouse"][key] for key in policy.levels))


def instance_grids(document: Document) -> Iterator[Grid]:
    """Yield a table of each installation's parameters, without S_0, for the instance in a result of `show`.

    If the instance lists the probabilities P(D = d) of a period's demand, a table of those follows.
    """
    retailers = document["instance"].get("retailers", [])
    warehouse_name = "warehouse" if retailers else "installation"
    sites = {warehouse_name: _warehouse_parameters(document) | {"base_stock": "see below"}}
    for number, retailer in enumerate(retailers, start=1):
        name = f"{number}: {retailer['name']}" if "name" in retailer else f"retailer {number}"
        sites[name] = retailer
    keys = [key for key in _PARAMETER_HEADERS if any(key in site for site in sites.values())]
    rows = [[name, *(site.get(key, "") for key in keys)] for name, site in sites.items()]
    yield Grid("The instance", ["", *(_PARAMETER_HEADERS[key] for key in keys)], rows)

    probabilities = document["demand"].get("probabilities")
    if probabilities:
        headers = ["d", *map(str, range(len(probabilities)))]
        yield Grid("The law of a period's total demand D", headers, [["P(D = d)", *probabilities]])


def _level_name(level: Document) -> str:
    """Return a label such as "S_0 = -3" for `level`, the entry for one S_0 in a result of `show`."""
    return f"S_0 = {level['base_stock']}"


def _levels_side_by_side(
    title: str,
    label_headers: list[str],
    levels: Sequence[Document],
    columns: Sequence[Mapping[Any, Any]],
    descending: bool = False,
) -> Grid:
    """Return a table that has a column for each S_0 in `levels`, and a row for each label, in sorted order.

    `columns` has a dict {row label: value} for each level. A cell is empty where a level lacks the label. If there are
    several `label_headers`, each label is a tuple that fills so many columns.
    """
    labels = sorted({label for column in columns for label in column}, reverse=descending)
    rows = []
    for label in labels:
        label_cells = label if len(label_headers) > 1 else [label]
        rows.append([*label_cells, *(column.get(label) for column in columns)])
    level_headers = [f"{_level_name(level)}\n{level['regime']}" for level in levels]
    return Grid(title, label_headers + level_headers, rows, keys=len(label_headers))


def _summary_grid(levels: Sequence[Document], policy: Policy) -> Grid:
    """Return a table with a row for each S_0: its regime, range of states, total cost, order frequency and mean delay.

    The regime says where S_0 lies, such as "edge" for -M+1, and the states are the inventory positions after ordering.
    The table also gives R, the position that orders of more than M end at, if the policy sets it apart from S_0.
    """
    rows = []
    for level in levels:
        warehouse = level["warehouse"]
        states = warehouse["states"]
        row = [warehouse[key] for key in policy.levels]
        row += [level["regime"], f"{states[0]} to {states[-1]}", level["total_cost"]]
        row += [warehouse["order_probability"], warehouse["mean_delay"]]
        rows.append(row)
    level_headers = ["S_0", "R"][: len(policy.levels)]
    return Grid(
        "The levels", [*level_headers, "regime", "states", "total cost", "orders per period", "mean delay"], rows
    )


def _transition_grid(level: Document, reset: int, max_rows: int | None) -> Grid:
    """Return as a table the transition matrix of the warehouse's inventory position, from the results at one S_0.

    If it has more than about `max_rows` / 2 states, only those near both ends and near `reset`, the state that orders
    of more than M end at, are shown. If `max_rows` is None, all are.
    """
    states = level["warehouse"]["states"]
    matrix = level["warehouse"]["transition_matrix"]
    inner_states = states[MIN_KEPT_AT_EACH_END:-MIN_KEPT_AT_EACH_END]
    important = [states.index(reset)] if reset in inner_states else []
    max_states = None if max_rows is None else max_rows // 2 + 2  # fewer than rows, since they are columns too
    indices = indices_to_show(len(states), max_states, important)

    rows = []
    for a in indices:
        if a is None:
            rows.append([GAP] * (1 + len(indices)))
        else:
            rows.append([states[a], *(GAP if b is None else matrix[a][b] for b in indices)])
    headers = ["a", *(GAP if b is None else f"b = {states[b]}" for b in indices)]
    title = f"The transition matrix at {_level_name(level)} ({level['regime']}), from state a to state b"
    return Grid(title, headers, rows)


def _stationary_grid(levels: Sequence[Document]) -> Grid:
    """Return a table of the stationary law α of the position after ordering, with a column for each S_0."""
    warehouses = [level["warehouse"] for level in levels]
    columns = [dict(zip(warehouse["states"], warehouse["stationary"], strict=True)) for warehouse in warehouses]
    return _levels_side_by_side("α, the stationary law of the position Y after ordering", ["y"], levels, columns)


def _orders_grid(levels: Sequence[Document]) -> Grid:
    """Return a table, with a column for each S_0, of the probability that a period has an order of q that ends at y.

    Here q is the warehouse's order quantity, and y its inventory position after ordering.
    """
    columns = []
    for level in levels:
        orders = level["warehouse"]["orders"]
        columns.append({(order["position"], order["quantity"]): order["probability"] for order in orders})
    title = "The law of (Y, Q): a period has an order of q, which ends at y"
    return _levels_side_by_side(title, ["y", "q"], levels, columns)


def _values_by_position(level: Document, key: str) -> dict[int, Any]:
    """Return {position P_0: value} of the quantity `key`, such as "unit_cost", from `level`, the results at one S_0.

    The dict is empty if the results lack that quantity.
    """
    return {position["position"]: position[key] for position in level.get("positions", ()) if key in position}


def _position_grids(
    levels: Sequence[Document], max_rows: int | None, important_positions: Sequence[int]
) -> Iterator[Grid]:
    """Yield three tables by a unit's position p: the units ordered per period, P(P_0 = p), and the cost of a unit.

    Each has a column for each entry of `levels`, the results at one S_0. A table is left out if they lack its numbers,
    and the last also if there is only one S_0. Beyond `max_rows` rows a table is abridged, but keeps the
    `important_positions`.
    """

    def abridged_grid(key: str, title: str) -> Grid:
        """Return the abridged table of the quantity `key`, with a row for each position and a column for each S_0."""
        columns = [_values_by_position(level, key) for level in levels]
        grid = _levels_side_by_side(title, ["p"], levels, columns, descending=True)
        return abridged(grid, max_rows, important_positions)

    rates = abridged_grid("units_per_period", "ρ(p), the units per period that are ordered at position p")
    if rates.rows:
        yield rates
    law = abridged_grid("probability", "The law of P_0, the position of an arbitrary unit")
    if law.rows:
        law.rows.append(["other", *(level["positions_rest"] for level in levels)])
        yield law
    unit_costs = abridged_grid("unit_cost", "C(p), the cost of a unit at position p")
    if unit_costs.rows and len(levels) > 1:  # for one level, the table of the cost's parts says the same
        yield unit_costs


def _unit_cost_parts_grid(level: Document) -> Grid:
    """Return a table of a unit's expected cost at one S_0, with a row for each position p at which it may be ordered.

    The columns are V(p) at the warehouse, Π_i(p) if the unit goes to retailer i, and the total C(p).
    """
    rows = [
        [position["position"], position["warehouse_cost"], *position["retailer_costs"], position["unit_cost"]]
        for position in reversed(level["positions"])
    ]
    retailer_headers = [f"Π_{i}(p)" for i in range(1, len(level["retailers"]) + 1)]
    title = f"A unit's cost at {_level_name(level)}: V at the warehouse, Π_i if it goes to retailer i, C in all"
    return Grid(title, ["p", "V(p)", *retailer_headers, "C(p)"], rows)


def _laws_grid(title: str, laws: Sequence[UnitLaw]) -> Grid:
    """Return a table of P(X = k), with a column for each random variable X in `laws` and a row for each k.

    A last row, "other", has the probability of all the values that are not listed.
    """
    columns = [dict(enumerate(entry.law["probabilities"], entry.law["first"])) for entry in laws]
    outcomes = sorted({outcome for column in columns for outcome in column})
    rows: list[list[Any]] = [[outcome, *(column.get(outcome) for column in columns)] for outcome in outcomes]
    rows.append(["other", *(entry.law["rest"] for entry in laws)])
    return Grid(title, ["k", *(f"P({entry.symbol} = k)" for entry in laws)], rows)


def _unit_law_grids(level: Document, position: Document) -> Iterator[Grid]:
    """Yield two tables for a unit ordered at this position: the laws of T_0, delay and T_i, then of R_0 and R_i.

    A law is a probability distribution. `level` has the results at one S_0, and `position` is its entry for one P_0.
    """
    laws = list(unit_laws(position))
    unit = f"A unit at position {position['position']}, {_level_name(level)}"
    yield _laws_grid(
        f"{unit}: when it is asked for (T_0), its delay, and when its customer comes (T_i), in periods",
        [entry for entry in laws if entry.key != "later_demands"],
    )
    yield _laws_grid(
        f"{unit}: the demands after its own in that period, in all (R_0) and at retailer i (R_i)",
        [entry for entry in laws if entry.key == "later_demands"],
    )


def _likeliest_outcomes(laws_grid: Grid) -> list[int]:
    """Return the most likely k in each column of a table of P(X = k), which has a column for each variable X."""
    outcome_rows = laws_grid.rows[:-1]  # the last row is the probability of all other outcomes
    modes = []
    for column in range(1, len(laws_grid.headers)):
        _probability, outcome = max((float(row[column]), row[0]) for row in outcome_rows if row[column])
        modes.append(outcome)
    return modes


def _unit_grids(level: Document, max_rows: int | None, important_positions: Sequence[int]) -> Iterator[Grid]:
    """Yield the tables about single units at one S_0: the parts of a unit's cost, then its distributions at each P_0.

    These are the distributions of T_0, the delay, R_0, R_i and T_i. Beyond `max_rows` rows a table is abridged, and the
    first keeps the `important_positions`. If more than half as many positions P_0 have distributions, only the highest
    and the lowest few of them get tables.
    """
    yield abridged(_unit_cost_parts_grid(level), max_rows, important_positions)
    positions = [position for position in reversed(level["positions"]) if "laws" in position]
    max_positions = None if max_rows is None else max_rows // 2
    for index in indices_to_show(len(positions), max_positions):
        if index is not None:
            for grid in _unit_law_grids(level, positions[index]):
                yield abridged(grid, max_rows, [0, *_likeliest_outcomes(grid)])


def result_grids(document: Document, max_rows: int | None) -> Iterator[Grid]:
    """Yield all the tables of a result of `show`, which has the steps behind the cost at one S_0 or several.

    They are a summary, the transition matrices, the stationary law α, the probabilities of orders, and the tables by a
    unit's position P_0. A table with more than `max_rows` rows, or a matrix with about half as many, is abridged. None
    abridges nothing.
    """
    levels = document["levels"]
    important_positions = [0, *(level["base_stock"] for level in levels)]
    yield _summary_grid(levels, warehouse_policy(document))
    if "transition_matrix" in levels[0]["warehouse"]:
        for level in levels:
            yield _transition_grid(level, reset_level(level, document), max_rows)
    yield abridged(_stationary_grid(levels), max_rows, important_positions)
    if "orders" in levels[0]["warehouse"]:
        yield abridged(_orders_grid(levels), max_rows)
    yield from _position_grids(levels, max_rows, important_positions)
    for level in levels:
        if _values_by_position(level, "unit_cost"):
            yield from _unit_grids(level, max_rows, important_positions)
