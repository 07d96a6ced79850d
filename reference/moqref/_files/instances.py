"""Reading instances from TOML, JSON and CSV."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from .._base import limits
from .._base.errors import InputError
from .._base.instance import SINGLE_KEYS, Instance
from .._base.text import quoted, suggestion
from .._base.validation import choice, parse_instance
from .decoding import FilePath, label, read_text
from .sheets import Row, Sheet
from .syntax import parse_json, parse_toml, plain_key, unique_keys

_TEXTS = ("instance", "role", "name", "policy")
_COLUMNS = ("instance", "role", "name", *SINGLE_KEYS)
_WHOLE = ("moq", "lead_time", "base_stock")
_ROLES = ("warehouse", "retailer", "installation")


def _plain_keys(node: Any, name: str) -> Any:
    if isinstance(node, list):
        return [_plain_keys(item, name) for item in node]
    if not isinstance(node, dict):
        return node
    pairs = [(plain_key(key), _plain_keys(value, name)) for key, value in node.items()]
    try:
        return unique_keys(pairs)
    except ValueError as error:
        raise InputError(f"{name}: {error}") from None


def _role(row: Row, alone: bool, source: str) -> str:
    """Without a role, the row that has an MOQ is the one that orders from the supplier."""
    if "role" in row.cells:
        return choice(row.cells["role"], f"{source}: line {row.line}: role", _ROLES)
    if "moq" not in row.cells:
        return "retailer"
    return "installation" if alone and "demand_rate" in row.cells else "warehouse"


def _from_rows(sheet: Sheet, rows: list[Row], id: str | None) -> Instance:
    source = sheet.name if id is None else f"{sheet.name}: instance {quoted(id)}"
    roles = [(_role(row, len(rows) == 1, source), row) for row in rows]
    heads, retailers = (
        [pair for pair in roles if pair[0] != "retailer"],
        [r for k, r in roles if k == "retailer"],
    )
    if not heads:
        raise InputError(f"{source}: warehouse: is missing; one row must have an moq")
    if len(heads) > 1:
        raise InputError(
            f"{source}: line {heads[1][1].line}: is a second {heads[1][0]}; "
            "tell instances apart in a column named instance"
        )

    def table(row: Row, *ignored: str) -> dict[str, str]:
        return {
            column: cell if column in _TEXTS else sheet.number(row, column, column in _WHOLE)
            for column, cell in row.cells.items()
            if column not in ("instance", "role", *ignored)
        }

    role, head = heads[0]
    if role == "warehouse" and not retailers:
        raise InputError(
            f"{source}: line {head.line}: the warehouse has no retailer rows, and no demand_rate of its own"
        )
    data: dict[str, Any] = {"id": id, role: table(head, "name")}
    if retailers:
        data["retailers"] = [table(row) for row in retailers]
    return parse_instance(data, source, [f"line {row.line}: " for row in (head, *retailers)])


def _csv(text: str, name: str) -> list[Callable[[], Instance]]:
    sheet = Sheet(text, name, _COLUMNS.__contains__, _TEXTS, f"columns such as {', '.join(SINGLE_KEYS[:3])}")
    for column in sheet.columns:
        if column not in _COLUMNS:
            where = f"{name}: line {sheet.header_line}"
            raise InputError(f"{where}: unknown column {quoted(column)}{suggestion(column, _COLUMNS)}")
    groups: dict[str | None, list[Row]] = {}
    id = None
    for row in sheet.rows:
        id = row.cells.get("instance", id)  # a blank continues the instance above, as merged cells export
        groups.setdefault(id, []).append(row)
    if not groups:
        raise InputError(f"{name}: has no rows below its header")
    return [partial(_from_rows, sheet, rows, id) for id, rows in groups.items()]


def _format(path: FilePath, text: str) -> str:
    suffix = Path(path).suffix.lower()
    if suffix in (".toml", ".json", ".csv", ".tsv"):
        return suffix
    if text.lstrip().startswith("{"):
        return ".json"
    return ".toml" if "=" in text and "[" in text else ".csv"


def read_instances(path: FilePath, encoding: str | None = None) -> list[Instance | InputError]:
    """Each instance of a file, or what is wrong with it. A fault of the whole file is raised."""
    name, text = label(path), read_text(path, limits.INSTANCE_BYTES, encoding)
    if not text.strip():
        raise InputError(f"{name}: is empty")
    kind = _format(path, text)
    if kind in (".toml", ".json"):
        data = (parse_toml if kind == ".toml" else parse_json)(text, name)
        return [parse_instance(_plain_keys(data, name), name)]
    found: list[Instance | InputError] = []
    for build in _csv(text, name):
        try:
            found.append(build())
        except InputError as error:
            found.append(error)
    return found
