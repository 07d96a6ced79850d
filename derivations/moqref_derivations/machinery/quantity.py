"""Formulas are written in named quantities, such as `demand(i, t, k)` for P(D_i^t = k). This module declares them.

A quantity is a SymPy function that SymPy never evaluates. It has a name, arguments, a meaning in words and a LaTeX
notation, but no value yet. Its value comes from the instance, as for `rate(i)`, or from the record that defines it:

    below = quantity("below i:site t:count k:whole", "The probability that ...", "P(D_{#1}^{#2} < #3)")
    define("demand-head", "The lower tail of demand", below(i, t, k), Sum(demand(i, t, j), (j, 0, k - 1)))

The first line declares `below`, whose argument i is an installation, t is 0 or more, and k is any whole number. The
second line (see record.py) gives it the value P(D_i^t = 0) + ... + P(D_i^t = k - 1).
"""

import re
from collections.abc import Callable
from typing import Any, ClassVar, Literal

import sympy as sp

# The kind of number that the values of a quantity are.
Kind = Literal["whole", "rational", "real"]

# The ranges that an argument can be declared with, and their descriptions for `help`. Here top() is the highest
# position after ordering, and ρ is the mean number of units per period that are ordered at a position.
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
    """A SymPy function that prints by a LaTeX template, its `notation`, in which #1, #2 ... are the arguments."""

    notation: ClassVar[str]
    is_number = False  # SymPy would take top() or rate(0) for a number, and then fail to compare it

    def filled(self, template: str, show: Callable[[sp.Basic], str]) -> str:
        """Return the template with #1, #2 ... replaced by this call's arguments, each turned into text by `show`.

        After a minus sign, a sum or a negative argument gets brackets: "k - #1" with a + b gives "k - (a + b)".
        """

        def argument_text(placeholder: re.Match[str]) -> str:
            """Return the text for one placeholder, with the minus sign that stands before it, if there is one."""
            minus_sign, number = placeholder.groups()
            argument = self.args[int(number) - 1]
            if minus_sign and (argument.is_Add or argument.could_extract_minus_sign()):
                return f"{minus_sign}({show(argument)})"
            return minus_sign + show(argument)

        return re.sub(r"((?:- ?)?)#(\d)", argument_text, template)

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        """Return this call in LaTeX, raised to the power `exp` if one is given. SymPy's LaTeX printer calls this."""
        text = self.filled(self.notation, printer._print)
        return text if exp is None else rf"{{{text}}}^{{{exp}}}"


class Quantity(Named):
    """A named function of whole numbers, whose value is defined by a record or given by the instance.

    Each quantity is a subclass that `quantity` creates. Its `kind` says whether its values are whole, rational or real,
    its `meaning` is a sentence, and `arguments` maps the name of each argument to a key of `RANGES`.
    """

    kind: ClassVar[Kind]
    meaning: ClassVar[str]
    arguments: ClassVar[dict[str, str]]


QUANTITIES: dict[str, Any] = {}
"""Each quantity by its name, and by its former name if it has one."""


def quantity(signature: str, meaning: str, notation: str, kind: Kind = "real", formerly: str = "") -> Any:
    """Create a subclass of `Quantity`, add it to `QUANTITIES`, and return it, to be called in formulas.

    Args:
        signature: the name, then each argument with a key of `RANGES`, as in "demand i:site t:count k:whole".
        meaning: a sentence that says what the value is.
        notation: the LaTeX template, in which #1, #2 ... stand for the arguments.
        kind: whether the values are whole, rational or real numbers.
        formerly: the name that the quantity had in an earlier release, which still finds it.
    """
    name, *declarations = signature.split()
    arguments = dict(declaration.split(":") for declaration in declarations)

    help_lines = [f"{name}({', '.join(arguments)}): {meaning}", ""]
    for argument, range_name in arguments.items():
        help_lines.append(f"{argument}: {RANGES[range_name]}")
    if formerly:
        help_lines.append(f"Also known as {formerly}.")

    sympy_assumption = "is_integer" if kind == "whole" else "is_real"
    subclass = type(name, (Quantity,), {
        "notation": notation,
        "kind": kind,
        "meaning": meaning,
        "arguments": arguments,
        sympy_assumption: True,
        "__doc__": "\n".join(help_lines).strip(),
        # With these two, pickle finds the class as moqref_derivations.notation.NAME.
        "__module__": "moqref_derivations",
        "__qualname__": f"notation.{name}",
    })
    QUANTITIES[name] = subclass
    if formerly:
        QUANTITIES[formerly] = subclass
    return subclass


# No record defines the next three. They are operators, which each evaluator implements itself.
#
# A series that is cut short is written as its first terms plus Rest(bound). In interval arithmetic Rest(bound) is the
# interval from 0 to the bound, so the result still encloses the whole series.
Rest = quantity("Rest bound:any", "An unknown number from 0 to the bound: what a series leaves out.",
                r"\left[0,\ #1\right]")

# For example, Least(k, 2 k - 5) is 3.
Least = quantity("Least k:any f:any", "The smallest whole k ≥ 0 at which f is not negative.",
                 r"\min\left\{#1 \ge 0 : #2 \ge 0\right\}", "whole")

Indicator = quantity("Indicator condition:any", "1 if the condition holds, and 0 if not.",
                     r"\mathbf{1}\left\{#1\right\}", "whole")
