"""Whether one reply passes."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cache
from typing import Any

from .._base.documents import Document
from .._base.errors import InputError
from .._base.text import is_blank, quoted, suggestion
from .._base.validation import listed
from .._files.fixtures import schema
from .._files.frames import unboxed
from .comparison import Comparison, Tolerance
from .places import Entry
from .values import is_empty

_YES, _NO = ("true", "t", "yes", "1", "1.0"), ("false", "f", "no", "0", "0.0")


@dataclass
class Verdict:
    """`status` is passed, failed or unsupported. There is a `comparison` if the reply gave values."""

    case: Document
    status: str
    cause: str | None = None
    comparison: Comparison | None = None
    faults: list[Entry] = field(default_factory=list)
    values: Document = field(default_factory=dict)

    @property
    def off(self) -> list[Entry]:
        """The faults of values, as against unknown keys, which say nothing about the mathematics."""
        return [entry for entry in self.faults if entry.place.quantity in quantities()]

    def outcome(self) -> Document:
        comparison = self.comparison
        unread = any(entry.given is None for entry in self.off)
        return {
            "id": self.case["id"],
            "status": self.status,
            "cause": self.cause,
            "compared": len(comparison.compared) if comparison else 0,
            "digits": comparison.digits(self.case["digits"]) if comparison and not unread else None,
            "faults": {entry.place.path or "reply": entry.fault for entry in self.faults},
            "labels": {entry.place.path or "reply": entry.place.label for entry in self.faults},
            "differs": any(e.given is not None or "wrong length" in str(e.fault) for e in self.faults),
        }


@cache
def quantities() -> tuple[str, ...]:
    """What a case can hold, such as total_cost and positions.unit_cost. The schema says."""
    definitions = schema()["$defs"]

    def inside(node: Document, path: str) -> Iterator[str]:
        if "$ref" in node:
            yield from inside(definitions[node["$ref"].rpartition("/")[2]], path)
        elif "items" in node or "anyOf" in node:
            yield from inside(node.get("items") or node["anyOf"][0], path)
        elif "properties" in node:
            for key, value in node["properties"].items():
                yield from inside(value, f"{path}.{key}" if path else key)
        elif not path.endswith(".name"):
            yield path

    return tuple(inside(definitions["expected"], ""))


def required(names: Any) -> list[str]:
    """The quantities or tables that `names` mean: by their path, or by its last part, such as `stationary`."""
    paths = [".".join(parts[:k]) for parts in (q.split(".") for q in quantities()) for k in range(1, len(parts) + 1)]
    found: list[str] = []
    for name in (part.strip() for text in listed(names) for part in str(text).split(",")):
        meant = [name] if name in paths else [path for path in paths if path.endswith(f".{name}")]
        if not meant:
            raise InputError(f"require: {quoted(name)} is no quantity of a reply{suggestion(name, paths)}")
        found += meant
    return list(dict.fromkeys(found))


def within(quantity: str, path: str) -> bool:
    return quantity == path or quantity.startswith(f"{path}.")


def has(expected: Any, path: str) -> bool:
    """Whether a case holds a value of this quantity or table."""
    if isinstance(expected, list):
        return any(has(item, path) for item in expected)
    key, _, rest = path.partition(".")
    return has(expected.get(key), rest) if key and isinstance(expected, dict) else expected is not None


def _lacks(comparison: Comparison, path: str) -> bool:
    """A quantity must be given in full. Of a table, any quantity will do."""
    if path in quantities():
        return any(within(path, absent) for absent in comparison.absent)
    return not any(within(entry.place.quantity, path) for entry in comparison.compared)


def heaviest(faults: Sequence[Entry]) -> Entry:
    return max(faults, key=lambda entry: entry.heaviness)


def _by_values(case: Document, values: Document, tolerance: Tolerance, require: Sequence[str]) -> Verdict:
    comparison = Comparison(tolerance.widened(case), case["task"])
    comparison.walk(values, case["expected"])
    faults, cause = comparison.faults, None
    lacking = [path for path in require if has(case["expected"], path) and _lacks(comparison, path)]
    if faults:
        paths = {entry.place.path: entry for entry in faults}
        first = paths.get("total_cost") or heaviest([e for e in faults if e.place.quantity == faults[0].place.quantity])
        cause = f"{first.place.label} {first.fault}" + (f" (and {len(faults) - 1} more)" if faults[1:] else "")
    elif lacking:
        cause = f"{lacking[0]} is required, but the reply does not give it in full"
    elif not comparison.compared:
        cause = "the reply has nothing to compare"
    return Verdict(case, "failed" if cause else "passed", cause, comparison, faults, values)


def judge(case: Document, reply: Any, tolerance: Tolerance, require: Sequence[str] = ()) -> Verdict:
    def failed(cause: str) -> Verdict:
        return Verdict(case, "failed", cause)

    if not isinstance(reply, dict):
        return failed(f"the reply must be a table, not {quoted(reply)}")
    values = {key: value for key, value in reply.items() if key not in ("id", "error", "unsupported")}
    # A table has these two columns in every row, so a blank in them says nothing.
    error, word = unboxed(reply.get("error")), unboxed(reply.get("unsupported"))
    refused, unsupported = not (is_blank(error) or error is False), str(word).strip().lower() in _YES
    if not (unsupported or is_blank(word) or str(word).strip().lower() in _NO):
        return failed(f"the reply is malformed: unsupported must be true or false, not {quoted(word)}")
    if refused + unsupported + (not is_empty(values)) > 1:
        return failed("the reply is malformed: give values, or unsupported, or error, and only one")
    if unsupported:
        return Verdict(case, "unsupported")
    if refused and not isinstance(error, str):
        return failed("the reply is malformed: error must be text")
    if "error" in case["expected"]:
        lack = "no answer: the error is blank" if "error" in reply and is_empty(values) else "no error"
        return Verdict(case, "passed") if refused else failed(f"{lack}, but {case['expected']['error']}")
    if refused:
        return failed(f"a valid instance was refused: {quoted(error, 300)}")
    return _by_values(case, values, tolerance, require)
