"""Instances written as tuples, for the audit's examples and the corpus."""

from collections.abc import Sequence
from typing import Any

from moqref._model.instance import RETAILER_KEYS, SINGLE_KEYS, WAREHOUSE_KEYS, Instance
from moqref._model.policy import POLICIES, REFINED
from moqref._results.documents import Document

from .validation import parse_instance

Rows = Sequence[Sequence[Any]]
EXAMPLE_RETAILERS: Rows = ((1, 1, 2, 9, 5), ("0.5", 0, 1, 4, 2))


def system_tables(warehouse: Sequence[Any], *retailers: Sequence[Any]) -> Document:
    """(M, L_0, h_0[, S_0[, policy[, R]]]), then (lambda, L, h, p[, S]) for each retailer."""
    return {
        "warehouse": dict(zip(WAREHOUSE_KEYS, warehouse, strict=False)),
        "retailers": [dict(zip(RETAILER_KEYS[1:], retailer, strict=False)) for retailer in retailers],
    }


def system(warehouse: Sequence[Any], *retailers: Sequence[Any]) -> Instance:
    return parse_instance(system_tables(warehouse, *retailers))


def single_tables(*values: Any) -> Document:
    """M, lambda, L, h, p[, S[, policy[, R]]]."""
    return {"installation": dict(zip(SINGLE_KEYS, values, strict=False))}


def single(*values: Any) -> Instance:
    return parse_instance(single_tables(*values))


def example(level: int | None, policy: str = REFINED.name) -> Instance:
    """The worked example, examples/edge.toml, at another S_0."""
    return system((4, 1, 1, level, policy), *EXAMPLE_RETAILERS)


def describe(tables: Document) -> str:
    """An instance's tables on one line, in the paper's letters."""
    letters = {"moq": "M", "demand_rate": "λ", "lead_time": "L", "holding_cost": "h", "backlog_cost": "p"}
    letters |= {"base_stock": "S", "order_up_to": "R"}

    def line(table: Document, index: str) -> str:
        def symbol(key: str) -> str:
            return f"{letters[key]}_{index}" if index and key not in ("moq", "order_up_to") else letters[key]

        parts = [f"{symbol(key)} = {value}".replace(" -", " −") for key, value in table.items() if key in letters]
        policy = POLICIES[table.get("policy", REFINED.name)]
        if not (policy.is_refined or policy.has_own_reset):  # the refined one goes without saying, and R shows
            parts.append(policy.title)
        return ", ".join(parts)

    if "installation" in tables:
        return line(tables["installation"], "")
    return "; ".join(line(table, str(i)) for i, table in enumerate([tables["warehouse"], *tables["retailers"]]))
