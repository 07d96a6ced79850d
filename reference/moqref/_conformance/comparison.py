"""Comparing one reply with the expected values."""

import decimal
import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any

from .._base import limits
from .._base.documents import Document
from .._base.numbers import nonnegative
from .._base.text import quoted, suggestion
from .._files.fixtures import schema
from .._files.results import Cells

_WIDE = decimal.Context(prec=limits.DIGITS + 10, Emax=decimal.MAX_EMAX, Emin=decimal.MIN_EMIN, traps=[])
# What a reply can give without computing anything, where the task is to evaluate.
_ECHOED = ("base_stock", "states", "position", "first")


@dataclass(frozen=True)
class Tolerance:
    """A value passes if |value - expected| <= absolute + relative * |expected|."""

    relative: Decimal = Decimal("1e-8")
    absolute: Decimal = Decimal("1e-9")

    @classmethod
    def of(cls, rtol: object, atol: object) -> "Tolerance":
        numbers = nonnegative(rtol, "rtol"), nonnegative(atol, "atol")
        return cls(*(_WIDE.divide(number.numerator, number.denominator) for number in numbers))

    def widened(self, case: Document) -> "Tolerance":
        """With room for the case's own error, which is below one unit in its last place."""
        return Tolerance(_WIDE.add(self.relative, Decimal(f"1e{1 - case['digits']}")), self.absolute)


def _number(value: Any) -> Decimal | None:
    if isinstance(value, bool | list | tuple | Mapping) or value is None:
        return None
    number = _WIDE.create_decimal(str(value).strip())
    return number if number.is_finite() else None


def _table_keys(expected: Document) -> list[str]:
    """The keys that the schema allows in a table like `expected`: a case may lack some of them."""
    tables = [table for table in schema()["$defs"].values() if "properties" in table]
    return next((list(t["properties"]) for t in tables if set(t["required"]) <= expected.keys()), list(expected))


@dataclass
class Comparison:
    """Walks a reply. With `closed` off, `expected` is partial, and what it lacks is passed over."""

    tolerance: Tolerance
    task: str = "evaluate"
    closed: bool = True
    compared: list[str] = field(default_factory=list)
    faults: dict[str, str] = field(default_factory=dict)
    digits: float = math.inf
    differs: bool = False

    def walk(self, given: Any, expected: Any, path: str = "") -> None:
        if hasattr(given, "tolist"):  # NumPy's arrays and scalars, from the pytest plugin
            given = given.tolist()
        if isinstance(expected, dict):
            self._table(given, expected, path)
        elif isinstance(expected, list):
            self._list(given, expected, path)
        elif expected is None:  # undefined, as the fill rate without demand is: any convention will do
            if isinstance(given, str | float) and _number(given) is None:
                self.faults[path] = f"is {quoted(given)}; give null, or leave it out"
        elif not path.endswith(".name"):
            self._value(given, expected, path)

    def _differ(self, path: str, fault: str) -> None:
        """A well-formed value that is wrong, which a wrong reading of the model might explain."""
        self.faults[path], self.differs = fault, True

    def _table(self, given: Any, expected: Document, path: str) -> None:
        if not isinstance(given, Mapping):
            self.faults[path or "reply"] = f"must be a table, not {quoted(given)}"
            return
        for key, value in given.items():
            place = f"{path}.{key}" if path else key
            if key in expected:
                self.walk(value, expected[key], place)
            elif self.closed and key not in (known := _table_keys(expected)):
                self.faults[path or "reply"] = f"has the unknown key {quoted(key)}{suggestion(str(key), known)}"

    def _list(self, given: Any, expected: list[Any], path: str) -> None:
        if not isinstance(given, list | tuple | Cells):
            self.faults[path] = f"must be a list, not {quoted(given)}"
            return
        length = max(max(given) + 1, len(expected)) if isinstance(given, Cells) else len(given)
        if length != len(expected):
            self._differ(path, f"has the wrong length: {length} entries, but should have {len(expected)}")
            return
        for index, value in given.items() if isinstance(given, Cells) else enumerate(given):
            self.walk(value, expected[index], f"{path}[{index}]")

    def _value(self, given: Any, expected: int | str, path: str) -> None:
        value, wanted = _number(given), Decimal(expected)
        key = path.rpartition(".")[2].partition("[")[0]
        if key not in _ECHOED or (self.task, key) == ("optimize", "base_stock"):
            self.compared.append(path)
        if value is None:
            self.faults[path] = f"is {'null' if given is None else quoted(given)}, not a finite number"
        elif isinstance(expected, int):
            if value != wanted:
                self._differ(path, f"is {quoted(given)}, but should be {expected}")
        else:
            error, size = _WIDE.subtract(value, wanted).copy_abs(), wanted.copy_abs()
            if error > _WIDE.fma(self.tolerance.relative, size, self.tolerance.absolute):
                self._differ(path, f"is {quoted(given)}, but should be {wanted:.15g}")
            # Below the absolute tolerance, a value need have no right digit.
            if error and size > self.tolerance.absolute:
                self.digits = min(self.digits, max(0, decimal.Context(prec=3, traps=[]).divide(size, error).adjusted()))


def judge(case: Document, reply: Any, tolerance: Tolerance) -> Document:
    """The outcome of one case: its status, the cause of a failure, and how much was compared."""

    def outcome(status: str, cause: str | None = None, **more: Any) -> Document:
        return {
            "id": case["id"],
            "status": status,
            "cause": cause,
            "compared": 0,
            "digits": None,
            "faults": {},
            "differs": False,
        } | more

    if not isinstance(reply, Mapping):
        return outcome("failed", f"the reply must be a table, not {quoted(reply)}")
    values = {key: value for key, value in reply.items() if key != "id" and (key, value) != ("unsupported", False)}
    if len(values) > 1 and {"unsupported", "error"} & values.keys():
        return outcome("failed", "the reply is malformed: give values, or unsupported, or error, and only one")
    if values.get("unsupported") is True:
        return outcome("unsupported")
    if "error" in values and not isinstance(values["error"], str):
        return outcome("failed", "the reply is malformed: error must be text")
    if "error" in case["expected"]:
        refused = "error" in values
        return outcome("passed") if refused else outcome("failed", f"no error, but {case['expected']['error']}")
    if "error" in values:
        return outcome("failed", f"a valid instance was refused: {quoted(values['error'], 300)}")

    comparison = Comparison(tolerance.widened(case), case["task"])
    comparison.walk(values, case["expected"])
    faults = comparison.faults
    counts: Document = {"compared": len(comparison.compared), "faults": dict(list(faults.items())[:10])}
    if comparison.compared:
        counts["digits"] = min(comparison.digits, case["digits"])
    if faults:
        path = "total_cost" if "total_cost" in faults else next(iter(faults))
        more = f" (and {len(faults) - 1} more)" if len(faults) > 1 else ""
        return outcome("failed", f"{path} {faults[path]}{more}", differs=comparison.differs, **counts)
    return outcome("passed", **counts) if comparison.compared else outcome("failed", "the reply has nothing to compare")
