"""These are the invalid instances of the corpus, which an implementation must refuse.

Each is a valid instance with one thing wrong. An instance is a dict of tables, as in a file: "warehouse" and
"retailers", or else "installation" for a single site, and perhaps "demand".
"""

from collections.abc import Iterator
from typing import Any

from moqref._input.shorthand import single_tables, system_tables
from moqref._results.documents import Document

NamedInstance = tuple[str, Document]

# Wrong values by table and key. None means that the key is left out.
_WRONG_VALUES: dict[str, dict[str, list[Any]]] = {
    "warehouse": {
        "moq": [-4],
        "lead_time": ["1.5", None],
        "holding_cost": [None],
        "base_stock": ["0.5", None],
    },
    "retailers": {
        "demand_rate": ["-0.5", None],
        "lead_time": [-1, "1.5", None],
        "holding_cost": ["-0.5", None],
        "backlog_cost": ["-0.5", None],
        "base_stock": [None],
    },
    "installation": {
        "moq": [0, "2.5", None],
        "demand_rate": ["0", "-0.5", None],
        "lead_time": [-1, "1.5"],
        "holding_cost": ["-0.5", None],
        "backlog_cost": ["-0.5", None],
        "base_stock": ["0.5", None],
        "policy": ["batch"],
    },
}


def _valid_with_one_retailer() -> Document:
    """Return a fresh valid instance with one retailer, and a warehouse with M = 4 and S_0 = -3."""
    return system_tables((4, 1, "1", -3, "refined"), ("1", 1, "2", "9", 5))


def _valid_with_table(table: str, *policy: Any) -> Document:
    """Return a fresh instance: a single site if `table` is "installation", or else a warehouse with two retailers.

    `policy` is the policy's name, and then perhaps its order-up-to level. With the default, "refined", it is valid.
    """
    policy = policy or ("refined",)
    if table == "installation":
        return single_tables(4, "1.5", 1, "1", "9", 1, *policy)
    return system_tables((4, 1, "1", 1, *policy), ("1", 1, "2", "9", 5), ("0.5", 0, "1", "4", 2))


def _set_field(instance: Document, table: str, key: str, value: Any) -> Document:
    """Set `key` to `value` in one table of `instance`, in place, and return the instance.

    A value of None removes the key. If `table` is "retailers", the last retailer is changed. An instance is a dict like
    an input file. Its tables are "warehouse" and "retailers", or else "installation".
    """
    site = instance[table][-1] if table == "retailers" else instance[table]
    site[key] = value
    if value is None:
        del site[key]
    return instance


def base_instances() -> Iterator[NamedInstance]:
    """Yield (name, instance) for each invalid instance, such as one with M = 0, in the suite `base` of test cases."""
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
        yield name, _set_field(_valid_with_one_retailer(), table, key, value)
    yield "no-retailers", system_tables((4, 1, "1", -3, "refined"))


def _fault_word(value: Any) -> str:
    """Return the word for what is wrong with a value, for a case's id: missing, zero, unknown, negative or fraction."""
    if value is None:
        return "missing"
    if value in (0, "0"):
        return "zero"
    if value == "batch":  # there is no such policy
        return "unknown"
    return "negative" if float(value) < 0 else "fraction"


def _with_wrong_fields() -> Iterator[NamedInstance]:
    """Yield (name, instance) for instances with one field wrong or missing, in the ways that the suite `base` lacks.

    A name is like "retailer-lead-time-negative". Of two retailers, the second is the wrong one. The suite `base` is the
    fixed first set of the test cases that ship with moqref.
    """
    for table, values_by_key in _WRONG_VALUES.items():
        for key, values in values_by_key.items():
            for value in values:
                name = f"{table.rstrip('s')}-{key.replace('_', '-')}-{_fault_word(value)}"
                yield name, _set_field(_valid_with_table(table), table, key, value)


def _with_wrong_policies() -> Iterator[NamedInstance]:
    """Yield (name, instance) for instances whose policy has an invalid order-up-to level, which the names call "reset".

    It is below the base-stock level, a fraction, missing, or given to a policy that has none.
    """
    for table, level in (("warehouse", 1), ("installation", 5)):
        too_low = _valid_with_table(table, "two-parameter", level - 1)
        yield f"{table}-reset-low", _set_field(too_low, table, "base_stock", level)
        yield f"{table}-reset-fraction", _valid_with_table(table, "two-parameter", "2.5")
        yield f"{table}-reset-missing", _valid_with_table(table, "two-parameter")
        yield f"{table}-reset-unused", _valid_with_table(table, "refined", 2)


def _with_demand(table: str, **demand: Any) -> Document:
    """Return a fresh instance whose table "demand" holds the keyword arguments, such as law="normal".

    It is a single site if `table` is "installation", and otherwise a warehouse with two retailers.
    """
    return {"demand": demand} | _valid_with_table(table)


def _with_tabulated_demand(probabilities: str, key: str = "share", values: str = "0.75 0.25") -> Document:
    """Return an instance with two retailers, whose total demand per period is 0, 1, ... with these `probabilities`.

    In place of its demand rate, each retailer gets the field `key`, with its one of the two `values`. Both
    `probabilities` and `values` are numbers with spaces between.
    """
    instance = _with_demand("warehouse", law="table", probabilities=probabilities.split())
    for retailer, value in zip(instance["retailers"], values.split(), strict=True):
        del retailer["demand_rate"]
        retailer[key] = value
    return instance


def _with_wrong_demand_laws() -> Iterator[NamedInstance]:
    """Yield (name, instance) for instances whose law of demand is invalid, as when probabilities do not sum to 1."""
    yield "unknown", _with_demand("warehouse", law="normal", variance_to_mean="2")
    yield "ratio-low", _with_demand("warehouse", law="negative-binomial", variance_to_mean="0.5")
    yield "ratio-zero", _with_demand("installation", law="negative-binomial", variance_to_mean="0")
    yield "ratio-missing", _with_demand("warehouse", law="negative-binomial")
    yield "probability-negative", _with_tabulated_demand("0.75 -0.25 0.5")
    yield "sum-low", _with_tabulated_demand("0.5 0.25 0.125")
    yield "sum-high", _with_tabulated_demand("0.5 0.25 0.375")
    yield "no-demand", _with_tabulated_demand("1 0")
    yield "share-negative", _with_tabulated_demand("0.5 0.5", values="1.25 -0.25")
    yield "shares-low", _with_tabulated_demand("0.5 0.5", values="0.5 0.25")
    yield "shares-high", _with_tabulated_demand("0.5 0.5", values="0.5 0.75")
    yield "rates-contradict", _with_tabulated_demand("0.5 0.5", "demand_rate", "1 0.5")
    yield "rate-contradicts", _with_demand("installation", law="table", probabilities=["0.5", "0.5"])
    yield "no-retailers", _with_tabulated_demand("0.5 0.5") | {"retailers": []}
    yield "closed-classes", _with_tabulated_demand("0.5 0 0.5")


def _to_optimize() -> Iterator[NamedInstance]:
    """Yield (name, instance) for instances with one wrong field and no base-stock levels, for the task "optimize"."""
    for table, key, value in (
        ("warehouse", "moq", 0),
        ("warehouse", "lead_time", -1),
        ("retailers", "backlog_cost", "-9"),
        ("installation", "holding_cost", "-1"),
    ):
        instance = _set_field(_valid_with_table(table), table, key, value)
        if table == "installation":
            sites = [instance["installation"]]
        else:
            sites = [instance["warehouse"], *instance["retailers"]]
        for site in sites:
            del site["base_stock"]
        yield key.replace("_", "-"), instance


def added() -> Iterator[tuple[str, Document, str]]:
    """Yield (case id, instance, task) for each invalid instance that only the suite `latest` of test cases has.

    The task is "evaluate" or "optimize". A program under test should refuse each of these instances.
    """
    for name, instance in (*_with_wrong_fields(), *_with_wrong_policies()):
        yield f"invalid-{name}", instance, "evaluate"
    for name, instance in _with_wrong_demand_laws():
        yield f"law-invalid-{name}", instance, "evaluate"
    for name, instance in _to_optimize():
        yield f"invalid-optimum-{name}", instance, "optimize"
