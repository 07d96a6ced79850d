"""Plain text for a terminal: in the paper's style, and in the syntax that `moqref audit --formula` reads."""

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
    """A subscript or superscript, in brackets unless it is one word."""
    return match[1] + (match[2] if re.fullmatch(r"\w+", match[2]) else f"({match[2]})")


class _Printer(StrPrinter):
    _default_settings = StrPrinter._default_settings | {"by_name": False}

    def _as_ordered_terms(self, e: sp.Add, order: Any = None) -> list[sp.Expr]:
        return in_paper_order(e)

    def _print_Function(self, e: sp.Function) -> str:
        if not isinstance(e, Named) or (self._settings["by_name"] and type(e) in IDS and (e.args or e.kind == "real")):
            return super()._print_Function(e)
        text = re.sub(r"\\math\w+\{(\w+)\}", r"\1", e.notation).replace(r"\ ", " ")
        text = re.sub(r"\\([A-Za-z]+)", lambda word: (_LETTERS | _SIGNS).get(word[1], word[1]), text)
        text = re.sub(r"~\{(\w)\}", r"\1~", text.replace(r"\{", "⟨").replace(r"\}", "⟩"))
        text = e.filled(text, self._print)
        return re.sub(r"([_^])\{([^{}]*)\}", _script, text).replace("⟨", "{").replace("⟩", "}")

    def _print_Symbol(self, e: sp.Symbol) -> str:
        return _LETTERS.get(e.name, e.name)

    def _print_Relational(self, e: sp.Basic) -> str:
        return f"{self._print(e.lhs)} {_RELATIONS.get(e.rel_op, e.rel_op)} {self._print(e.rhs)}"

    def _print_And(self, e: sp.And) -> str:
        return ", ".join(sorted(self._grouped(part, sp.Or) for part in e.args))

    def _print_Or(self, e: sp.Or) -> str:
        return " or ".join(sorted(self._grouped(part, sp.And) for part in e.args))

    def _grouped(self, e: sp.Basic, kind: type) -> str:
        return f"({self._print(e)})" if isinstance(e, kind) else self._print(e)

    def _print_Max(self, e: sp.Max) -> str:
        part = positive_part(e)
        return f"max({self.stringify(e.args, ', ')})" if part is None else f"({self._print(part)})^+"

    def _print_Min(self, e: sp.Min) -> str:
        return f"min({self.stringify(e.args, ', ')})"

    def _print_factorial(self, e: sp.Basic) -> str:
        return self._grouped(e.args[0], sp.Add) + "!"

    def _print_Infinity(self, e: sp.Basic) -> str:
        return "∞"

    def _print_NegativeInfinity(self, e: sp.Basic) -> str:
        return "-∞"

    def _print_Sum(self, e: sp.Sum) -> str:
        signs = (f"Σ[{self._print(k)} = {self._print(a)} … {self._print(b)}] " for k, a, b in e.limits[::-1])
        term = "".join(signs) + self._grouped(e.function, sp.Add)
        return f"({term})" if self._print_level > 1 and self._settings["by_name"] else term

    def _print_KroneckerDelta(self, e: sp.Basic) -> str:
        return f"1{{{self.stringify(e.args[::-1], ' = ')}}}"

    def branch(self, value: sp.Expr, condition: sp.Basic) -> str:
        return self._print(value) + ("  otherwise" if condition is sp.true else f"  if {self._print(condition)}")

    def _print_Piecewise(self, e: sp.Piecewise) -> str:
        return "(" + "; ".join(self.branch(*pair) for pair in e.args) + ")"


def _finished(text: str) -> str:
    return text.replace("**", "^").replace("*", " ").replace("-", "−")


def text(e: sp.Basic, by_name: bool = False) -> str:
    """With `by_name`, a quantity that a formula defines prints as a call of that formula."""
    return _finished(_Printer({"by_name": by_name}).doprint(e))


def lines(e: sp.Basic, by_name: bool = False) -> list[str]:
    """The same, with a line for each case."""
    if not isinstance(e, sp.Piecewise):
        return [text(e, by_name)]
    return [_finished(_Printer({"by_name": by_name}).branch(*pair)) for pair in e.args]


class _SourcePrinter(StrPrinter):
    def _as_ordered_terms(self, e: sp.Add, order: Any = None) -> list[sp.Expr]:
        return in_paper_order(e)

    def _print_Relational(self, e: sp.Basic) -> str:
        return f"{self._print(e.lhs)} {e.rel_op} {self._print(e.rhs)}"


def source(e: sp.Basic) -> str:
    """One line of ASCII that `moqref audit --formula` reads back as the same expression."""
    return _SourcePrinter().doprint(e).replace("**", "^")
