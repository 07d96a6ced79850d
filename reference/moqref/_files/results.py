"""Reading another implementation's results: JSON Lines, a JSON list, or CSV."""

import re
from pathlib import Path
from typing import Any

from .._base import limits
from .._base.errors import InputError
from .._base.text import quoted
from .decoding import FilePath, label, read_text
from .sheets import Row, Sheet
from .syntax import parse_json

_TEXTS = ("id", "error", "unsupported")
_TOP = (*_TEXTS, "total_cost", "warehouse", "retailers", "positions", "positions_rest")


class Cells(dict[int, Any]):
    """Some entries of a list, by index: a sheet need not have a column for each."""


def _steps(column: str) -> list[str | int]:
    """retailers[0].on_hand, or retailers.0.on_hand, as a path."""
    parts = [part.strip("_") for part in re.split(r"[.\[\]]+", column)]
    return [int(part) if re.fullmatch("[0-9]{1,9}", part) else part for part in parts if part] or [column]


def _reply(sheet: Sheet, row: Row) -> dict[str, Any]:
    reply: dict[Any, Any] = {}
    for column, cell in row.cells.items():
        steps, node = _steps(column), reply
        where = f"{sheet.name}: line {sheet.header_line}: the column {quoted(column)}"
        if len(steps) > limits.NESTING:
            raise InputError(f"{where} is nested deeper than {limits.NESTING} levels, the limit")
        for step, following in zip(steps, [*steps[1:], None], strict=True):
            kind = Cells if isinstance(following, int) else dict
            if step in node and (following is None or type(node[step]) is not kind):
                raise InputError(f"{where} conflicts with another")
            if following is None:
                text = column in _TEXTS or step == "name"
                node[step] = cell if text else sheet.number(row, column, step == "base_stock")
            else:
                node = node.setdefault(step, kind())
    if "unsupported" in reply:
        words = dict.fromkeys(("true", "yes", "1"), True) | dict.fromkeys(("false", "no", "0"), False)
        reply["unsupported"] = words.get(reply["unsupported"].lower(), reply["unsupported"])
    return reply


def _json(text: str, name: str) -> list[Any]:
    lines = [(number, line) for number, line in enumerate(text.split("\n"), start=1) if line.strip()]
    first = lines[0][1].strip()
    if len(lines) == 1 or not (first.startswith("{") and first.endswith("}")):
        data = parse_json(text, name)
        data = data["results"] if isinstance(data, dict) and list(data) == ["results"] else data
        return data if isinstance(data, list) else [data]
    replies: list[Any] = []
    for number, line in lines:
        try:
            replies.append(parse_json(line, f"{name}: line {number}"))
        except InputError as error:
            replies.append(error)
    return replies


def read_replies(path: FilePath) -> list[Any]:
    """The replies of a file. A line of JSON Lines that cannot be parsed comes back as its error."""
    name, text = label(path), read_text(path, limits.RESULT_BYTES)
    if not text.strip():
        return []
    if Path(path).suffix.lower() in (".json", ".jsonl") or text.lstrip().startswith(("{", "[")):
        return _json(text, name)
    sheet = Sheet(text, name, lambda column: _steps(column)[0] in _TOP, _TEXTS, "id and a quantity such as total_cost")
    if "id" not in sheet.columns:
        raise InputError(f"{name}: line {sheet.header_line}: id: the column is missing")
    return [_reply(sheet, row) for row in sheet.rows]
