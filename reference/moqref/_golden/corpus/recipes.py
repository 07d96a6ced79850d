"""What the corpus holds. An id, once released, keeps its instance for good: add recipes, and change none."""

import json
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from moqref._input.shorthand import EXAMPLE_RETAILERS, Rows, single_tables, system_tables
from moqref._results.documents import Document

from . import invalid
from .suites import ADDED, BEYOND_FLOAT64

FOUND = Path(__file__).with_name("found.jsonl")  # what tests/implementations/gaps.py has found, a request a line
SLIP = "hunts-slip"
_SERVICE = ("cycle_service_level",)
_QUANTILE = "hunts-quantile"
_SMALL = ("transition", "orders", "positions")
_ONE = [(2, 1, 1, 9, 7)]
_THREE = [("0.3", 0, 1, 19, 2), ("1.2", 2, "1.5", 9, 7), ("2.5", 1, 2, 4, 9)]
_SIX = [("3.5", 0, 2, 9, 12), ("4.5", 1, 2, 10, 20), ("5.5", 2, 2, 11, 30)]
_SIX += [("6.5", 0, 2, 12, 20), ("7.5", 1, 2, 13, 32), ("8.5", 2, 2, 14, 45)]
_SIX_AT_THE_EDGE = [(*retailer[:4], int(18 * float(retailer[0])) + 5) for retailer in _SIX]
_TEN = [(f"{5 + k}.5", k % 3, 2, 9 + k, 25 + 5 * k) for k in range(10)]


@dataclass(frozen=True)
class Recipe:
    id: str
    instance: Document
    flags: tuple[str, ...] = ()
    tables: tuple[str, ...] = _SMALL
    task: str = "evaluate"
    exact: bool = False
    measures: tuple[str, ...] = ()
    by_positions: bool | None = None  # whether to compare it with the position scheme; None leaves that to its size


def _s(level: int) -> str:
    return f"s-minus{-level}" if level < 0 else f"s{level}"


def _every_level() -> Iterator[Recipe]:
    for level in (-6, -5, -4, -3, -2, -1, 0, 1, 3):
        tables = (*_SMALL, "laws") if level in (-6, -3, -1, 0, 3) else _SMALL
        yield Recipe(f"example-{_s(level)}", system_tables((4, 1, 1, level), *EXAMPLE_RETAILERS), tables=tables)
    for moq in (1, 2, 3, 5, 6, 8):
        for level in range(-moq, 2):
            yield Recipe(f"grid-m{moq}-{_s(level)}-one", system_tables((moq, 1, 1, level), *_ONE))
            yield Recipe(f"grid-m{moq}-{_s(level)}-three", system_tables((moq, 2, "0.5", level), *_THREE))
            equal = [(1, 0, 1, 4, 3)] * 2
            yield Recipe(f"grid-m{moq}-{_s(level)}-no-lead", system_tables((moq, 0, 1, level), *equal))
    for moq in (2, 4, 6):
        for level in range(-moq, 2):
            yield Recipe(f"spolicy-m{moq}-{_s(level)}", system_tables((moq, 1, 1, level, "s"), *EXAMPLE_RETAILERS))
    for moq in (1, 4, 6):
        for level in range(-moq, 2):
            yield Recipe(f"single-m{moq}-{_s(level)}", single_tables(moq, "1.5", moq // 6, 1, 9, level))
    for level in range(-4, 2):
        yield Recipe(f"single-m4-{_s(level)}-s-policy", single_tables(4, "1.5", 0, 1, 9, level, "s"))
    yield Recipe("single-lead-time", single_tables(1, 18, 4, "0.08", "1.25", 105), tables=())


def _traps() -> Iterator[Recipe]:
    def trap(name: str, flags: str, warehouse: tuple[Any, ...], *retailers: tuple[Any, ...]) -> Recipe:
        return Recipe(f"trap-{name}", system_tables(warehouse, *retailers), tuple(flags.split()), ("transition",))

    yield trap("series-cut", "heavy-demand hunts-series-cut", (10, 0, 1, 200), (200, 0, 1, 9, 220))
    yield trap(
        "heavy-negative",
        "heavy-demand hunts-series-cut",
        (10, 1, 1, -5),
        (90, 0, 1, 9, 290),
        (30, 1, 1, 4, 125),
    )
    underflow = trap("underflow", "heavy-demand hunts-underflow", (3, 0, 1, 800), (800, 0, 1, 9, 850))
    yield replace(underflow, by_positions=False)
    yield trap("tiny-tail", "hunts-cancellation", (2, 0, 1, 60), (1, 0, 1, 9, 60))
    yield trap("slow-demand", "tiny-demand", (5, 1, 1, -2), ("0.001", 1, 1, 9, 1))
    yield trap(
        "nearly-reducible",
        f"tiny-demand hunts-cancellation {BEYOND_FLOAT64}",
        (5, 1, 1, -2),
        ("1e-30", 1, 1, 9, 1),
    )
    yield trap("idle-retailer", "hunts-zero-as-missing", (3, 0, 1, 1), (0, 0, 1, 9, 1), (2, 0, 1, 9, 4))
    yield trap("zero-levels", "hunts-zero-as-missing", (3, 1, 0, 0), (1, 0, 1, 9, 0), (2, 1, 0, 9, 3))
    yield trap("integer-division", "hunts-integer-division", (3, 1, 1, 1), (1, 0, 1, 9, 2), (2, 1, 1, 9, 6))
    yield trap("no-lead-time", "hunts-hidden-delay", (1, 0, 1, 1), (1, 0, 1, 9, 2))
    yield trap("one-lead-time", "hunts-hidden-delay", (1, 1, 1, 1), (1, 0, 1, 9, 2))
    yield trap("moq-not-multiple", "hunts-moq-as-multiple", (12, 1, 1, 24), (11, 0, 1, 9, 16))
    yield trap("negative-retailer", "", (4, 1, 1, 2), (1, 1, 2, 9, -2), ("0.5", 0, 1, 4, 2))
    yield trap("far-below-edge", "hunts-reversed-limits", (2, 1, 1, -9), (1, 1, 2, 9, 9))
    yield trap("dependent-delay", "", (6, 1, "0.5", 5), (4, 0, 1, 19, 8))


def _optima() -> Iterator[Recipe]:
    def best(name: str, flags: str, instance: Document) -> Recipe:
        return Recipe(f"optimum-{name}", instance, (_QUANTILE, *flags.split()), (), "optimize")

    yield best("example", "", system_tables((4, 1, 1), *EXAMPLE_RETAILERS))
    yield best("three", "", system_tables((8, 2, "0.5"), *_THREE))
    yield best("edge-m2", "hunts-search-range", system_tables((2, 0, 2), (1, 1, 1, 19)))
    yield best("edge-m3", "hunts-search-range", system_tables((3, 0, 2), ("0.5", 1, 1, 4)))
    yield best("edge-m2-lead", "hunts-search-range", system_tables((2, 2, 2), (5, 1, 2, 9)))
    yield best("refined-loses", "", system_tables((2, 0, 1), (1, 0, 1, 4)))
    yield best("s-policy-wins", "", system_tables((2, 0, 1, None, "s"), (1, 0, 1, 4)))
    many = "several-minima"
    yield best("minima-far-apart", many, system_tables((4, 2, 1), (1, 1, 2, 9), (5, 0, 1, 9)))
    yield best("minima-one-retailer", many, system_tables((2, 1, "0.5"), (5, 1, 1, 19)))
    yield best("minima-close", many, system_tables((2, 2, 2), *[("0.5", 1, 1, 19)] * 2))
    yield best("minima-negative", many, system_tables((6, 1, 2), ("0.5", 1, 1, 4), ("0.5", 0, 1, 19)))
    yield best("minima-three", many, system_tables((4, 2, 2), (3, 1, 2, 9), (3, 0, 2, 4)))
    yield best("past-paper-bound", "hunts-prop-5", system_tables((3, 2, "0.001"), (3, 0, 1, 99)))
    yield best("near-tie-mild", "near-tie", system_tables((3, 0, 2), (12, 0, 1, 9)))
    yield best("near-tie", f"near-tie {BEYOND_FLOAT64}", system_tables((3, 0, 2), (60, 0, 1, 9)))
    yield best("serial", "", system_tables((1, 1, 1), (5, 0, 3, 20)))
    yield best("single-newsvendor", "", single_tables(1, 6, 0, 1, 4))
    yield best("single-not-unimodal", many, single_tables(6, 8, 0, 99, 1))
    yield best("single-m40", "", single_tables(40, 20, 0, 19, 1))
    yield best("single-m40-s-policy", "", single_tables(40, 20, 0, 19, 1, None, "s"))


def _invalid() -> Iterator[Recipe]:
    return (Recipe(f"invalid-{name}", instance, ("invalid",)) for name, instance in invalid.base_instances())


def _large() -> Iterator[Recipe]:
    def large(name: str, instance: Document, task: str = "evaluate") -> Recipe:
        return Recipe(f"large-{name}", instance, ("large", _QUANTILE) if task == "optimize" else ("large",), (), task)

    for level in (-49, -20, 5):
        yield large(f"m50-{_s(level)}", system_tables((50, 2, 1, level), *_THREE))
    for level in (-599, -50, 30):
        yield replace(large(f"m600-{_s(level)}", system_tables((600, 2, 1, level), *_SIX)), by_positions=False)
    yield replace(large("m600-optimum", system_tables((600, 2, 1), *_SIX), "optimize"), by_positions=False)
    yield large("m1200-single", single_tables(1200, 100, 2, 1, 9, -100))
    yield large("m1200-s-minus100", system_tables((1200, 2, 1, -100), *_TEN))


def _two_parameters_and_edges() -> Iterator[Recipe]:
    for moq, level, reset in ((4, -3, -2), (4, -2, 1), (4, 2, 3), (4, 1, 4), (3, -1, 5), (1, 0, 3)):
        name, warehouse = (
            f"m{moq}-{_s(level)}-r{reset}".replace("r-", "r-minus"),
            (moq, 1, 1, level, "two-parameter", reset),
        )
        yield Recipe(f"twoparameter-{name}", system_tables(warehouse, *EXAMPLE_RETAILERS))
    yield Recipe("twoparameter-single-m40", single_tables(40, 20, 0, 19, 1, -20, "two-parameter", 13), tables=())
    yield Recipe(
        "twoparameter-single-s-s", single_tables(1, 10, 0, 1, 9, 7, "two-parameter", 40), tables=("transition",)
    )
    best = system_tables((4, 1, 1, None, "two-parameter"), *EXAMPLE_RETAILERS)
    yield Recipe("twoparameter-optimum", best, (_QUANTILE,), (), "optimize")
    # The retailers' levels are near their best at the edge, so that both stock and backorders count.
    sizes: dict[int, Rows] = {
        100: [("2.5", 0, 2, 9, 27), ("3.5", 1, 2, 10, 42), (4, 2, 2, 11, 52)],
        600: _SIX_AT_THE_EDGE,
    }
    for moq, retailers in sizes.items():
        for level in (-moq, 1 - moq, 2 - moq):
            instance = system_tables((moq, 2, 1, level), *retailers)
            yield Recipe(f"edge-m{moq}-{_s(level)}", instance, ("large",), ("orders", "positions"))


def _table(probabilities: str, tables: Document) -> Document:
    """Under a table, what stands for a retailer's rate is its share."""
    law = {"demand": {"law": "table", "probabilities": probabilities.split()}}
    rows = [{"share" if k == "demand_rate" else k: v for k, v in row.items()} for row in tables.get("retailers", [])]
    return law | tables | ({"retailers": rows} if rows else {})


def _spread(ratio: str, tables: Document) -> Document:
    return {"demand": {"law": "negative-binomial", "variance_to_mean": ratio}} | tables


def _laws() -> Iterator[Recipe]:
    lumpy, shops = "0.5 0.25 0 0.125 0 0.125", [("0.75", 1, 2, 9, 5), ("0.25", 0, 1, 4, 2)]
    for level in (-4, -3, -2, 0, 3):
        instance = _table(lumpy, system_tables((4, 1, 1, level), *shops))
        yield Recipe(f"table-m4-{_s(level)}", instance)
        yield Recipe(f"exact-m4-{_s(level)}", instance, exact=True)
    for level in (-3, 3):
        yield Recipe(f"negbin-m4-{_s(level)}", _spread("3.5", system_tables((4, 1, 1, level), *EXAMPLE_RETAILERS)))
    for moq in (1, 2, 3, 6):
        for level in (-moq, 1 - moq, 2 - moq):
            instance = _table("0.4 0.3 0.2 0.1", system_tables((moq, 1, "0.5", level), *shops))
            yield Recipe(f"exact-m{moq}-{_s(level)}", instance, exact=True)
    for name, policy in (("refined", ()), ("s-policy", ("s",)), ("two-parameter", ("two-parameter", 1))):
        instance = _table(lumpy, single_tables(4, None, 1, 1, 9, -3, *policy))
        yield Recipe(f"exact-single-edge-{name}", instance, exact=True)
        instance = _table(lumpy, system_tables((12, 2, 1, -11, *policy), *shops))
        yield Recipe(f"exact-m12-edge-{name}", instance, tables=(), exact=True)
    best = _table(lumpy, system_tables((4, 1, 1), *shops))
    yield Recipe("exact-optimum", best, (_QUANTILE,), (), "optimize", exact=True)
    highest = _table("0.25 0.25 0 0.5", single_tables(1, None, 2, "0.1", 99))  # the best level meets any demand
    yield Recipe("exact-optimum-highest", highest, (_QUANTILE,), (), "optimize", exact=True)
    instance = _table("0.1 " * 10, system_tables((100, 2, 1, -99), ("0.75", 1, 2, 9, 60), ("0.25", 0, 1, 4, 20)))
    yield Recipe("table-m100-s-minus99", instance, ("large",), ())
    yield Recipe("negbin-m100-s-minus99", _spread("1.6", system_tables((100, 2, 1, -99), *_THREE)), ("large",), ())
    for name, probabilities, level in (
        ("periodic", "0 1", 1),
        ("transient", "0.5 0 0.5", -3),
        ("jump", "0 0 0 0 0 0 1", 2),
    ):
        instance = _table(probabilities, system_tables((4, 1, 1, level), *shops))
        yield Recipe(f"table-{name}", instance, tables=("transition",))
    for name, ratio, warehouse, retailer in (
        ("ratio-one", "1", (4, 1, 1, 2), ("1.5", 0, 1, 9, 5)),
        ("long-tail", "20", (4, 1, 1, -1, "s"), ("0.5", 0, 1, 9, 4)),
        ("heavy", "2.1", (4, 1, 1, 120), (60, 0, 1, 9, 64)),
    ):
        yield Recipe(f"negbin-{name}", _spread(ratio, system_tables(warehouse, retailer)), tables=())


def _sizes() -> Iterator[Recipe]:
    """Past the limits that programs set themselves: on a search, a lead time, the retailers and an integer's width."""

    def sized(name: str, instance: Document, task: str = "evaluate") -> Recipe:
        return Recipe(f"size-{name}", instance, (SLIP,), (), task)

    yield sized("lead-times", system_tables((3, 13, 1, 6), ("0.4", 11, 2, 9, 7)))
    yield sized("lead-times-optimum", system_tables((3, 13, 1), ("0.4", 11, 2, 9)), "optimize")
    yield sized("retailers", system_tables((3, 1, 1, 2), *[(f"0.{k + 10}", k % 2, 2, 9, 1) for k in range(17)]))
    twins = [(2, lead, "0.1", "0.9", 3) for lead in (0, 1, 4, 5)]
    twins += [(2, 0, "0.9", "0.9", 3), (2, 0, "0.1", "0.1", 3), (2, 0, "0.1", "0.9", 4)]
    yield sized("twins", system_tables((2, 1, 1, 9), *twins))
    yield sized("twins-optimum", system_tables((2, 1, "0.05"), *twins[:-1]), "optimize")
    alike = [(1, 1, 2, 9, 4), ("4e-7", 1, 2, "1e6", 0)]  # a key that is rounded takes these for the first, or for 0
    yield sized("costs", system_tables((3, 1, "3000000000", 2), (1, 0, "16777217", "50000000000", 3)))
    yield sized("decimals", system_tables((3, 1, "0.1234567", 2), ("1.000004", 1, "2.5e-7", "9.87654321", 4), *alike))
    yield sized("levels", single_tables(3, 2, 0, 1, 9, 40_000))
    yield sized("levels-optimum", system_tables((8, 3, "0.5"), (35, 7, 1, 9)), "optimize")
    yield sized("levels-optimum-single", single_tables(30, 35, 7, 1, 9), "optimize")
    heavy = single_tables(3, 140, 7, 1, 9)
    yield Recipe("size-levels-optimum-heavy", heavy, (SLIP, "large", "heavy-demand"), (), "optimize")
    yield sized("service-optimum", system_tables((3, 1, "0.01"), (1, 1, "0.02", 5000)), "optimize")


def _found() -> Iterator[Recipe]:
    for line in FOUND.read_text(encoding="utf-8").splitlines():
        yield Recipe(**json.loads(line), flags=(SLIP,), tables=())


def _added() -> Iterator[Recipe]:
    """Every new recipe goes here. The groups of `recipes` are the suite `base`, which never grows."""
    yield from _two_parameters_and_edges()
    yield from (Recipe(id, instance, ("invalid",), task=task) for id, instance, task in invalid.added())
    for level in (-3, 2):
        instance = system_tables((4, 1, 1, level), *EXAMPLE_RETAILERS)
        yield Recipe(f"service-{_s(level)}", instance, tables=(), measures=_SERVICE)
    for recipe in (*_laws(), *_sizes(), *_found()):
        yield replace(recipe, measures=_SERVICE if "demand" in recipe.instance else ())


def recipes() -> Iterator[Recipe]:
    for group in (_every_level, _traps, _optima, _invalid, _large):
        yield from group()
    for recipe in _added():
        yield replace(recipe, flags=(*recipe.flags, ADDED))
