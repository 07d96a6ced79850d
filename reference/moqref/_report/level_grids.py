"""What `show` gives, laid out as labelled grids for a reader, and as one long table for a program."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import Any

from moqref._model.policy import POLICIES, Policy
from moqref._results.documents import Document

GAP = "…"
COLUMNS = (
    "base_stock",
    "regime",
    "quantity",
    "state",
    "next_state",
    "order",
    "position",
    "retailer",
    "outcome",
    "value",
)
_PARAMETERS = {
    "demand_rate": "demand rate λ",
    "share": "share of demand",
    "lead_time": "lead time L",
    "holding_cost": "holding cost h",
    "backlog_cost": "backlog cost p",
    "base_stock": "base stock S",
}
_LAWS = {
    "time_to_request": "T_0",
    "delay": "delay",
    "later_demands": "R_0",
}


@dataclass(frozen=True)
class Grid:
    """The first `keys` columns label the rows. A cell of None is empty."""

    title: str
    headers: list[str]
    rows: list[list[Any]]
    keys: int = 1


def _kept(count: int, most: int | None, marks: Iterable[int] = ()) -> list[int | None]:
    """The places to show of so many: the ends, and those around the marks. None stands for a gap."""
    if most is None or count <= most:
        return list(range(count))
    ends = max(most // 4, 3)
    near = {*range(ends), *range(count - ends, count), *(mark + step for mark in marks for step in (-1, 0, 1))}
    places: list[int | None] = []
    for is_kept, run in groupby(range(count), near.__contains__):
        own = list(run)
        places += own if is_kept or len(own) == 1 else [None]
    return places


def _abridged(grid: Grid, most: int | None, marks: Sequence[int] = ()) -> Grid:
    """With each long run of equal rows on one line, and then without the middle rows if there are still too many."""
    if most is None or len(grid.rows) <= most:
        return grid
    rows, places = list[list[Any]](), []
    for values, run in groupby(grid.rows, lambda row: row[grid.keys :]):
        own = list(run)
        if any(row[0] in marks for row in own):
            places.append(len(rows))
        rows += [[f"{own[0][0]} to {own[-1][0]}", *values]] if len(own) > 2 and grid.keys == 1 else own
    gap = [GAP] * len(grid.headers)
    return Grid(
        grid.title, grid.headers, [gap if k is None else rows[k] for k in _kept(len(rows), most, places)], grid.keys
    )


def _own_table(document: Document) -> Document:
    return document["instance"].get("warehouse") or document["instance"]["installation"]


def policy(document: Document) -> Policy:
    return POLICIES[_own_table(document)["policy"]]


def reset(level: Document, document: Document) -> int:
    """R at a level."""
    return policy(document).reset(*(level["warehouse"][key] for key in policy(document).levels))


def parameters(document: Document) -> Iterator[Grid]:
    """The instance, but for the warehouse's levels, and its table of demand if it has one."""
    retailers = document["instance"].get("retailers", [])
    sites = [("warehouse" if retailers else "installation", _own_table(document) | {"base_stock": "see below"})]
    sites += [(f"{i}: {own['name']}" if "name" in own else f"retailer {i}", own) for i, own in enumerate(retailers, 1)]
    keys = [key for key in _PARAMETERS if any(key in own for _, own in sites)]
    rows = [[name, *(own.get(key, "") for key in keys)] for name, own in sites]
    yield Grid("The instance", ["", *(_PARAMETERS[key] for key in keys)], rows)
    if table := document["demand"].get("probabilities"):
        yield Grid("The law of a period's total demand D", ["d", *map(str, range(len(table)))], [["P(D = d)", *table]])


def _name(level: Document) -> str:
    return f"S_0 = {level['base_stock']}"


def _side_by_side(
    title: str,
    keys: list[str],
    levels: Sequence[Document],
    values: Callable[[Document], dict[Any, Any]],
    down: bool = False,
) -> Grid:
    columns = [values(level) for level in levels]
    labels = sorted({label for column in columns for label in column}, reverse=down)
    rows = [[*(label if len(keys) > 1 else [label]), *(column.get(label) for column in columns)] for label in labels]
    return Grid(title, [*keys, *(f"{_name(level)}\n{level['regime']}" for level in levels)], rows, len(keys))


def _summary(levels: Sequence[Document], keys: Sequence[str]) -> Grid:
    def row(level: Document) -> list[Any]:
        own = level["warehouse"]
        states = f"{own['states'][0]} to {own['states'][-1]}"
        return [
            *(own[key] for key in keys),
            level["regime"],
            states,
            level["total_cost"],
            own["order_probability"],
            own["mean_delay"],
        ]

    headers = [*("S_0", "R")[: len(keys)], "regime", "states", "total cost", "orders per period", "mean delay"]
    return Grid("The levels", headers, list(map(row, levels)))


def _matrix(level: Document, restored: int, most: int | None) -> Grid:
    states, matrix = level["warehouse"]["states"], level["warehouse"]["transition_matrix"]
    marks = [states.index(restored)] if restored in states[3:-3] else []
    places = _kept(len(states), most and most // 2 + 2, marks)

    def cell(a: int | None, b: int | None) -> str:
        return GAP if a is None or b is None else matrix[a][b]

    labels = [GAP if place is None else states[place] for place in places]
    rows = [[label, *(cell(a, b) for b in places)] for label, a in zip(labels, places, strict=True)]
    title = f"The transition matrix at {_name(level)} ({level['regime']}), from state a to state b"
    return Grid(title, ["a", *(label if label == GAP else f"b = {label}" for label in labels)], rows)


def _by_position(key: str) -> Callable[[Document], dict[int, Any]]:
    return lambda level: {row["position"]: row[key] for row in level.get("positions", ()) if key in row}


def _parts_of_cost(level: Document) -> Grid:
    rows = [
        [r["position"], r["warehouse_cost"], *r["retailer_costs"], r["unit_cost"]] for r in level["positions"][::-1]
    ]
    headers = ["p", "V(p)", *(f"Π_{i}(p)" for i in range(1, len(level["retailers"]) + 1)), "C(p)"]
    return Grid(
        f"A unit's cost at {_name(level)}: V at the warehouse, Π_i if it goes to retailer i, C in all", headers, rows
    )


def _each_law(row: Document) -> Iterator[tuple[str, int | None, str, Document]]:
    """Each law of a position: its key, its retailer and its symbol."""
    laws = row["laws"]
    yield from ((key, None, symbol, laws[key]) for key, symbol in _LAWS.items())
    for i, own in enumerate(laws["retailers"], start=1):
        for key, symbol in (("later_demands", "R"), ("time_to_demand", "T")) if own else ():
            yield key, i, f"{symbol}_{i}", own[key]


def _laws(level: Document, row: Document) -> Iterator[Grid]:
    kinds = {
        "when it is asked for (T_0), its delay, and when its customer comes (T_i), in periods": ("T", "d"),
        "the demands after its own in that period, in all (R_0) and at retailer i (R_i)": ("R",),
    }
    for what, letters in kinds.items():
        laws = {symbol: law for _, _, symbol, law in _each_law(row) if symbol.startswith(letters)}
        columns = [dict(enumerate(law["probabilities"], law["first"])) for law in laws.values()]
        rows = [[k, *(column.get(k) for column in columns)] for k in sorted({k for column in columns for k in column})]
        rows.append(["other", *(law["rest"] for law in laws.values())])
        title = f"A unit at position {row['position']}, {_name(level)}: {what}"
        yield Grid(title, ["k", *(f"P({symbol} = k)" for symbol in laws)], rows)


def _modes(grid: Grid) -> list[int]:
    """The label of the likeliest row of each law."""
    columns = ([(float(row[c]), row[0]) for row in grid.rows[:-1] if row[c]] for c in range(1, len(grid.headers)))
    return [max(column)[1] for column in columns]


def grids(document: Document, most: int | None) -> Iterator[Grid]:
    """A table with more than `most` rows, or a matrix with about half as many, is abridged."""
    levels = document["levels"]
    marks = [0, *(level["base_stock"] for level in levels)]
    yield _summary(levels, policy(document).levels)
    if "transition_matrix" in levels[0]["warehouse"]:
        yield from (_matrix(level, reset(level, document), most) for level in levels)

    def stationary(level: Document) -> dict[int, str]:
        return dict(zip(level["warehouse"]["states"], level["warehouse"]["stationary"], strict=True))

    yield _abridged(
        _side_by_side("α, the stationary law of the position Y after ordering", ["y"], levels, stationary), most, marks
    )
    if "orders" in levels[0]["warehouse"]:

        def orders(level: Document) -> dict[tuple[int, int], str]:
            return {(row["position"], row["quantity"]): row["probability"] for row in level["warehouse"]["orders"]}

        title = "The law of (Y, Q): a period has an order of q, which ends at y"
        yield _abridged(_side_by_side(title, ["y", "q"], levels, orders), most)
    titles = {
        "units_per_period": "ρ(p), the units per period that are ordered at position p",
        "probability": "The law of P_0, the position of an arbitrary unit",
        "unit_cost": "C(p), the cost of a unit at position p",
    }
    for key, title in titles.items():
        grid = _abridged(_side_by_side(title, ["p"], levels, _by_position(key), down=True), most, marks)
        if key == "probability" and grid.rows:
            grid.rows.append(["other", *(level["positions_rest"] for level in levels)])
        if grid.rows and (key != "unit_cost" or len(levels) > 1):
            yield grid
    for level in (level for level in levels if _by_position("unit_cost")(level)):
        yield _abridged(_parts_of_cost(level), most, marks)
        with_laws = [row for row in level["positions"][::-1] if "laws" in row]
        for place in _kept(len(with_laws), most and most // 2):
            for grid in _laws(level, with_laws[place]) if place is not None else ():
                yield _abridged(grid, most, [0, *_modes(grid)])


def _entries(level: Document) -> Iterator[tuple[str, Document, str]]:
    warehouse = level["warehouse"]
    yield "total_cost", {}, level["total_cost"]
    for a, row in zip(warehouse["states"], warehouse.get("transition_matrix", ()), strict=False):
        yield from (
            ("transition", {"state": a, "next_state": b}, p) for b, p in zip(warehouse["states"], row, strict=True)
        )
    yield from (
        ("stationary", {"state": y}, p) for y, p in zip(warehouse["states"], warehouse["stationary"], strict=True)
    )
    for row in warehouse.get("orders", ()):
        yield "orders", {"state": row["position"], "order": row["quantity"]}, row["probability"]
    for row in level.get("positions", ()):
        at = {"position": row["position"]}
        yield from (
            (key, at, row[key])
            for key in ("units_per_period", "probability", "unit_cost", "warehouse_cost")
            if key in row
        )
        yield from (
            ("retailer_cost", at | {"retailer": i}, c) for i, c in enumerate(row.get("retailer_costs", ()), start=1)
        )
        for key, i, _, law in _each_law(row) if "laws" in row else ():
            for outcome, p in enumerate(law["probabilities"], law["first"]):
                yield key, at | {"retailer": i, "outcome": outcome}, p
            yield f"{key}_rest", at | {"retailer": i}, law["rest"]
    rests = {"orders_rest": warehouse.get("orders_rest"), "positions_rest": level.get("positions_rest")}
    yield from ((key, {}, rest) for key, rest in rests.items() if rest is not None)


def long_rows(document: Document) -> list[Document]:
    """A row for each number, with the `COLUMNS` that say which it is."""
    return [
        {"base_stock": level["base_stock"], "regime": level["regime"], "quantity": quantity} | keys | {"value": value}
        for level in document["levels"]
        for quantity, keys, value in _entries(level)
    ]
