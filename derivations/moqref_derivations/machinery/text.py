"""This module prints expressions as plain text: in the paper's style, or as `moqref audit --formula` reads them."""

import re
from typing import Any

import sympy as sp
from sympy.printing.str import StrPrinter

from .latex import in_paper_order, positive_part
from .quantity import Named
from .record import IDS

_LETTERS = {"alpha": "α", "beta": "β", "delta": "δ", "Delta": "Δ", "lambda": "λ", "nu": "ν", "rho": "ρ", "Pi": "Π"}
_SIGNS = {"ge": "≥", "le": "≤", "mid": "|", "cdot": "·", "ldots": "…", "sum": "Σ", "left": "", "right": "", "bar": "~"}
_RELATIONS = {"==": "=", "!=": "≠", ">=": "≥", "<=": "≤"}


def _script(match: re.Match[str]) -> str:
    """Return a matched LaTeX subscript or superscript as text: _{i} becomes _i, and ^{t+1} becomes ^(t+1).

    The match's first group is the _ or ^, and its second is what stood in the braces.
    """
    return match[1] + (match[2] if re.fullmatch(r"\w+", match[2]) else f"({match[2]})")


class _Printer(StrPrinter):
    """A printer of expressions as one line of Unicode text in the paper's notation.

    With the setting `by_name`, a quantity that a formula defines prints as a call, such as demand(i, t, k).
    """

    _default_settings = StrPrinter._default_settings | {"by_name": False}

    def _as_ordered_terms(self, e: sp.Add, order: Any = None) -> list[sp.Expr]:
        """Return the terms of a sum in the paper's order. SymPy's `order` is ignored."""
        return in_paper_order(e)

    def _print_Function(self, e: sp.Function) -> str:
        """Return a call as text: a named quantity in its notation, such as P(D_i^t = k), and any other as f(x)."""
        if not isinstance(e, Named):
            return super()._print_Function(e)
        # Whole constants, such as R and Y_max, keep their notation even with `by_name`.
        if self._settings["by_name"] and type(e) in IDS and (e.args or e.kind == "real"):
            return super()._print_Function(e)
        text = re.sub(r"\\math\w+\{(\w+)\}", r"\1", e.notation).replace(r"\ ", " ")  # drop the fonts
        text = re.sub(r"\\([A-Za-z]+)", lambda word: (_LETTERS | _SIGNS).get(word[1], word[1]), text)
        text = text.replace(r"\{", "⟨").replace(r"\}", "⟩")  # set the visible braces apart from those of scripts
        text = re.sub(r"~\{(\w)\}", r"\1~", text)  # a bar over d becomes d~
        text = e.filled(text, self._print)
        text = re.sub(r"([_^])\{([^{}]*)\}", _script, text)
        return text.replace("⟨", "{").replace("⟩", "}")

    def _print_Symbol(self, e: sp.Symbol) -> str:
        """Return the symbol's name, or the Greek letter that the name spells."""
        return _LETTERS.get(e.name, e.name)

    def _print_Relational(self, e: sp.Basic) -> str:
        """Return a comparison as text, with the signs =, ≠, ≥ and ≤."""
        return f"{self._print(e.lhs)} {_RELATIONS.get(e.rel_op, e.rel_op)} {self._print(e.rhs)}"

    def _print_And(self, e: sp.And) -> str:
        """Return a conjunction as its sorted conditions with commas between them."""
        return ", ".join(sorted(self._grouped(part, sp.Or) for part in e.args))

    def _print_Or(self, e: sp.Or) -> str:
        """Return a disjunction as its sorted conditions with "or" between them."""
        return " or ".join(sorted(self._grouped(part, sp.And) for part in e.args))

    def _grouped(self, e: sp.Basic, kind: type) -> str:
        """Return the expression as text, in brackets if it is an instance of the class `kind`."""
        return f"({self._print(e)})" if isinstance(e, kind) else self._print(e)

    def _print_Max(self, e: sp.Max) -> str:
        """Return a maximum as max(a, b), or as (x)^+ if it is max(x, 0)."""
        part = positive_part(e)
        return f"max({self.stringify(e.args, ', ')})" if part is None else f"({self._print(part)})^+"

    def _print_Min(self, e: sp.Min) -> str:
        """Return a minimum as min(a, b)."""
        return f"min({self.stringify(e.args, ', ')})"

    def _print_factorial(self, e: sp.Basic) -> str:
        """Return a factorial as k!, or as (k - 1)! if its argument is a sum."""
        return self._grouped(e.args[0], sp.Add) + "!"

    def _print_Infinity(self, e: sp.Basic) -> str:
        """Return the sign ∞."""
        return "∞"

    def _print_NegativeInfinity(self, e: sp.Basic) -> str:
        """Return the sign -∞."""
        return "-∞"

    def _print_Sum(self, e: sp.Sum) -> str:
        """Return a sum as "Σ[k = a … b] term". With `by_name`, one inside another expression gets brackets."""
        signs = (f"Σ[{self._print(k)} = {self._print(a)} … {self._print(b)}] " for k, a, b in e.limits[::-1])
        term = "".join(signs) + self._grouped(e.function, sp.Add)
        return f"({term})" if self._print_level > 1 and self._settings["by_name"] else term

    def _print_KroneckerDelta(self, e: sp.Basic) -> str:
        """Return a Kronecker delta as the indicator 1{a = b}."""
        return f"1{{{self.stringify(e.args[::-1], ' = ')}}}"

    def branch(self, value: sp.Expr, condition: sp.Basic) -> str:
        """Return one case as "value  if condition", or as "value  otherwise" if its condition is always true."""
        return self._print(value) + ("  otherwise" if condition is sp.true else f"  if {self._print(condition)}")

    def _print_Piecewise(self, e: sp.Piecewise) -> str:
        """Return an expression by cases on one line, in brackets, with semicolons between the cases."""
        return "(" + "; ".join(self.branch(*pair) for pair in e.args) + ")"


def _with_math_signs(text: str) -> str:
    """Return the text with Python's operators as in print: ^ for **, a space for *, and − for the hyphen."""
    return text.replace("**", "^").replace("*", " ").replace("-", "−")


def text(e: sp.Basic, by_name: bool = False) -> str:
    """Return the expression as one line of text in the paper's notation, such as P(D_i^t = k).

    With `by_name`, a quantity that a formula defines prints as a call, such as demand(i, t, k).
    """
    return _with_math_signs(_Printer({"by_name": by_name}).doprint(e))


def lines(e: sp.Basic, by_name: bool = False) -> list[str]:
    """Return the expression as lines of text in the paper's notation: one for each case, or one if it has no cases.

    A case reads "value if condition". With `by_name`, a quantity that a formula defines prints as a call, such as
    demand(i, t, k).
    """
    if not isinstance(e, sp.Piecewise):
        return [text(e, by_name)]
    return [_with_math_signs(_Printer({"by_name": by_name}).branch(*pair)) for pair in e.args]


class _SourcePrinter(StrPrinter):
    """A printer of expressions in the ASCII syntax that users write formulas in."""

    def _as_ordered_terms(self, e: sp.Add, order: Any = None) -> list[sp.Expr]:
        """Return the terms of a sum in the paper's order. SymPy's `order` is ignored."""
        return in_paper_order(e)

    def _print_Relational(self, e: sp.Basic) -> str:
        """Return a comparison with Python's operator, as in "a == b" in place of SymPy's Eq(a, b)."""
        return f"{self._print(e.lhs)} {e.rel_op} {self._print(e.rhs)}"


def source(e: sp.Basic) -> str:
    """Return one line of ASCII that `moqref audit --formula` reads back as the same expression."""
    return _SourcePrinter().doprint(e).replace("**", "^")
