"""Instances can be written briefly as tuples of numbers, which the audit's examples and the corpus do."""

from collections.abc import Sequence
from typing import Any

from moqref._model.instance import RETAILER_KEYS, SINGLE_KEYS, WAREHOUSE_KEYS, Instance
from moqref._model.policy import POLICIES, REFINED
from moqref._results.documents import Document

from .validation import parse_instance

Rows = Sequence[Sequence[Any]]
EXAMPLE_RETAILERS: Rows = ((1, 1, 2, 9, 5), ("0.5", 0, 1, 4, 2))  # (λ, L, h, p, S) for each, as in examples/edge.toml

_SYMBOLS = {
    "moq": "M",
    "demand_rate": "λ",
    "lead_time": "L",
    "holding_cost": "h",
    "backlog_cost": "p",
    "base_stock": "S",
    "order_up_to": "R",
}
_KEYS_WITHOUT_SUBSCRIPT = ("moq", "order_up_to")


def system_tables(warehouse: Sequence[Any], *retailers: Sequence[Any]) -> Document:
    """Return the unchecked dict that an instance file would hold for a warehouse and retailers given as tuples.

    `warehouse` is (M, L_0, h_0, S_0, policy, R), where R is the two-parameter policy's order-up-to level. Each retailer
    is (λ, L, h, p, S). The values from S_0 or S on may be left off.
    """
    keys_without_name = RETAILER_KEYS[1:]
    return {
        "warehouse": dict(zip(WAREHOUSE_KEYS, warehouse, strict=False)),
        "retailers": [dict(zip(keys_without_name, retailer, strict=False)) for retailer in retailers],
    }


def system(warehouse: Sequence[Any], *retailers: Sequence[Any]) -> Instance:
    """Return the checked instance with a warehouse (M, L_0, h_0, S_0, policy, R) and retailers (λ, L, h, p, S).

    R is the two-parameter policy's order-up-to level. The values from S_0 or S on may be left off.
    """
    return parse_instance(system_tables(warehouse, *retailers))


def single_tables(*values: Any) -> Document:
    """Return the unchecked dict that an instance file would hold for a single installation.

    The `values` are M, λ, L, h, p, S, policy and R, the two-parameter policy's order-up-to level. Those from S on may
    be left off.
    """
    return {"installation": dict(zip(SINGLE_KEYS, values, strict=False))}


def single(*values: Any) -> Instance:
    """Return the checked instance of a single installation with the `values` M, λ, L, h, p, S, policy and R.

    R is the two-parameter policy's order-up-to level. The values from S on may be left off.
    """
    return parse_instance(single_tables(*values))


def example(level: int | None, policy: str = REFINED.name) -> Instance:
    """Return the worked example of examples/edge.toml (M = 4, two retailers) with S_0 = `level` and this policy.

    `policy` is the name of the warehouse's ordering policy. A `level` of None leaves S_0 unset.
    """
    return system((4, 1, 1, level, policy), *EXAMPLE_RETAILERS)


def _describe_site(table: Document, subscript: str) -> str:
    """Return one installation's parameters in the paper's symbols, such as "M = 4, L_0 = 1" for the `subscript` "0".

    `table` is a dict such as {"moq": 4, "lead_time": 1}. Under the S policy, "S policy" is added at the end. The
    refined policy is the default and is not named, and the two-parameter policy shows in its order-up-to level R.
    """
    parts = []
    for key, value in table.items():
        if key in _SYMBOLS:
            symbol = _SYMBOLS[key]
            if subscript and key not in _KEYS_WITHOUT_SUBSCRIPT:
                symbol += f"_{subscript}"
            parts.append(f"{symbol} = {value}".replace(" -", " −"))
    policy = POLICIES[table.get("policy", REFINED.name)]
    if not (policy.is_refined or policy.has_own_reset):
        parts.append(policy.title)
    return ", ".join(parts)


def describe(tables: Document) -> str:
    """Return the parameters in an instance's dict as one line in the paper's symbols.

    Semicolons separate the installations, as in "M = 4, L_0 = 1, h_0 = 1; λ_1 = 1, L_1 = 1, h_1 = 2, p_1 = 9".
    """
    if "installation" in tables:
        return _describe_site(tables["installation"], "")
    site_tables = [tables["warehouse"], *tables["retailers"]]
    return "; ".join(_describe_site(table, str(i)) for i, table in enumerate(site_tables))
