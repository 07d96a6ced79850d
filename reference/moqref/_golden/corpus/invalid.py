"""The corpus's invalid instances. Each is a valid one with one value changed, or left out where that is None."""

from collections.abc import Iterator
from typing import Any

from moqref._input.shorthand import single_tables, system_tables
from moqref._results.documents import Document

Named = tuple[str, Document]


def _network() -> Document:
    return system_tables((4, 1, "1", -3, "refined"), ("1", 1, "2", "9", 5))


def _changed(instance: Document, table: str, key: str, value: Any) -> Document:
    place = instance[table][-1] if table == "retailers" else instance[table]
    place[key] = value
    if value is None:
        del place[key]
    return instance


def of_base() -> Iterator[Named]:
    for name, table, key, value in (
        ("moq-zero", "warehouse", "moq", 0),
        ("moq-fraction", "warehouse", "moq", "2.5"),
        ("moq-missing", "warehouse", "moq", None),
        ("lead-time-negative", "warehouse", "lead_time", -1),
        ("holding-cost-negative", "warehouse", "holding_cost", "-1"),
        ("policy-unknown", "warehouse", "policy", "batch"),
        ("no-demand", "retailers", "demand_rate", "0"),
        ("demand-negative", "retailers", "demand_rate", "-1"),
        ("backlog-cost-negative", "retailers", "backlog_cost", "-9"),
        ("base-stock-fraction", "retailers", "base_stock", "1.5"),
    ):
        yield name, _changed(_network(), table, key, value)
    yield "no-retailers", system_tables((4, 1, "1", -3, "refined"))


def _of_fields() -> Iterator[Named]:
    """Each field of each table, in the ways that `base` lacks. Of two retailers, the second is wrong."""
    wrong: dict[str, dict[str, Any]] = {
        "warehouse": {"moq": [-4], "lead_time": ["1.5", None], "holding_cost": [None], "base_stock": ["0.5", None]},
        "retailers": {"demand_rate": ["-0.5", None], "lead_time": [-1, "1.5", None], "holding_cost": ["-0.5", None]}
        | {"backlog_cost": ["-0.5", None], "base_stock": [None]},
        "installation": {"moq": [0, "2.5", None], "demand_rate": ["0", "-0.5", None], "lead_time": [-1, "1.5"]}
        | {"holding_cost": ["-0.5", None], "backlog_cost": ["-0.5", None]}
        | {"base_stock": ["0.5", None], "policy": ["batch"]},
    }
    words = {None: "missing", "0": "zero", 0: "zero", "batch": "unknown"}
    for table, keys in wrong.items():
        for key, value in ((key, value) for key, values in keys.items() for value in values):
            how = words.get(value) or ("negative" if float(value) < 0 else "fraction")
            yield f"{table.rstrip('s')}-{key.replace('_', '-')}-{how}", _changed(_valid(table), table, key, value)


def _valid(table: str, *policy: Any) -> Document:
    if table == "installation":
        return single_tables(4, "1.5", 1, "1", "9", 1, *policy or ["refined"])
    return system_tables((4, 1, "1", 1, *(policy or ["refined"])), ("1", 1, "2", "9", 5), ("0.5", 0, "1", "4", 2))


def _of_policies() -> Iterator[Named]:
    for table, level in (("warehouse", 1), ("installation", 5)):
        yield f"{table}-reset-low", _changed(_valid(table, "two-parameter", level - 1), table, "base_stock", level)
        yield f"{table}-reset-fraction", _valid(table, "two-parameter", "2.5")
        yield f"{table}-reset-missing", _valid(table, "two-parameter")
        yield f"{table}-reset-unused", _valid(table, "refined", 2)


def _of_laws() -> Iterator[Named]:
    def table(probabilities: str, key: str = "share", values: str = "0.75 0.25") -> Document:
        instance: Document = {"demand": {"law": "table", "probabilities": probabilities.split()}} | _valid("warehouse")
        for row, value in zip(instance["retailers"], values.split(), strict=True):
            del row["demand_rate"]
            row[key] = value
        return instance

    yield "unknown", {"demand": {"law": "normal", "variance_to_mean": "2"}} | _valid("warehouse")
    yield "ratio-low", {"demand": {"law": "negative-binomial", "variance_to_mean": "0.5"}} | _valid("warehouse")
    yield "ratio-zero", {"demand": {"law": "negative-binomial", "variance_to_mean": "0"}} | _valid("installation")
    yield "ratio-missing", {"demand": {"law": "negative-binomial"}} | _valid("warehouse")
    yield "probability-negative", table("0.75 -0.25 0.5")
    yield "sum-low", table("0.5 0.25 0.125")
    yield "sum-high", table("0.5 0.25 0.375")
    yield "no-demand", table("1 0")
    yield "share-negative", table("0.5 0.5", values="1.25 -0.25")
    yield "shares-low", table("0.5 0.5", values="0.5 0.25")
    yield "shares-high", table("0.5 0.5", values="0.5 0.75")
    yield "rates-contradict", table("0.5 0.5", "demand_rate", "1 0.5")
    yield "rate-contradicts", {"demand": table("0.5 0.5")["demand"]} | _valid("installation")
    yield "no-retailers", table("0.5 0.5") | {"retailers": []}
    yield "closed-classes", table("0.5 0 0.5")


def added() -> Iterator[tuple[str, Document, str]]:
    """With their ids and tasks."""
    yield from ((f"invalid-{name}", own, "evaluate") for name, own in (*_of_fields(), *_of_policies()))
    yield from ((f"law-invalid-{name}", own, "evaluate") for name, own in _of_laws())
    for table, key, value in (
        ("warehouse", "moq", 0),
        ("warehouse", "lead_time", -1),
        ("retailers", "backlog_cost", "-9"),
        ("installation", "holding_cost", "-1"),
    ):
        instance = _changed(_valid(table), table, key, value)
        for site in (*instance.get("retailers", []), instance.get("warehouse") or instance["installation"]):
            del site["base_stock"]
        yield f"invalid-optimum-{key.replace('_', '-')}", instance, "optimize"
