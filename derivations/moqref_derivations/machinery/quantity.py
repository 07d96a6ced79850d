"""The named quantities that formulas are written in."""

import re
from collections.abc import Callable
from typing import Any, ClassVar, Literal

import sympy as sp

Kind = Literal["whole", "rational", "real"]

RANGES = {
    "site": "an installation, 0 to N",
    "retailer": "a retailer, 1 to N",
    "state": "a state of the chain, S_0 to top()",
    "position": "a position at which units are ordered: top() or lower, with ρ > 0",
    "count": "a whole number, 0 or more",
    "whole": "any whole number",
    "any": "an expression",
}


class Named(sp.Function):
    """A function that prints by a template: in its LaTeX `notation`, #1, #2 ... stand for the arguments."""

    notation: ClassVar[str]
    is_number = False  # SymPy would take top() or rate(0) for a number, and then fail to compare it

    def filled(self, template: str, show: Callable[[sp.Basic], str]) -> str:
        """The template with its arguments. One that is subtracted gets brackets if it needs them."""

        def put(place: re.Match[str]) -> str:
            argument = self.args[int(place[2]) - 1]
            bracketed = place[1] and (argument.is_Add or argument.could_extract_minus_sign())
            return place[1] + (f"({show(argument)})" if bracketed else show(argument))

        return re.sub(r"((?:- ?)?)#(\d)", put, template)

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        text = self.filled(self.notation, printer._print)
        return text if exp is None else rf"{{{text}}}^{{{exp}}}"


class Quantity(Named):
    """A function of whole numbers, defined by a formula or given by the instance."""

    kind: ClassVar[Kind]
    meaning: ClassVar[str]
    arguments: ClassVar[dict[str, str]]


QUANTITIES: dict[str, Any] = {}
"""Each quantity by its name, and by its former name if it has one."""


def quantity(signature: str, meaning: str, notation: str, kind: Kind = "real", formerly: str = "") -> Any:
    """Declare a quantity. The `signature` is its name, then each argument with its range, as in `k:count`."""
    name, *declared = signature.split()
    arguments = dict(argument.split(":") for argument in declared)
    lines = [f"{name}({', '.join(arguments)}): {meaning}", "", *(f"{a}: {RANGES[r]}" for a, r in arguments.items())]
    if formerly:
        lines.append(f"Also known as {formerly}.")
    QUANTITIES[name] = QUANTITIES[formerly or name] = type(name, (Quantity,), {
        "notation": notation, "kind": kind, "meaning": meaning, "arguments": arguments,
        "is_integer" if kind == "whole" else "is_real": True,
        "__doc__": "\n".join(lines).strip(),
        "__module__": "moqref_derivations", "__qualname__": f"notation.{name}",  # where pickle finds it
    })
    return QUANTITIES[name]


Rest = quantity("Rest bound:any", "An unknown number from 0 to the bound: what a series leaves out.",
                r"\left[0,\ #1\right]")

Least = quantity("Least k:any f:any", "The smallest whole k ≥ 0 at which f is not negative.",
                 r"\min\left\{#1 \ge 0 : #2 \ge 0\right\}", "whole")

Indicator = quantity("Indicator condition:any", "1 if the condition holds, and 0 if not.",
                     r"\mathbf{1}\left\{#1\right\}", "whole")
