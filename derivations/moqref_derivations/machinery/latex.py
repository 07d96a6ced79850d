"""LaTeX in the paper's style."""

from typing import Any

import sympy as sp
from sympy.printing.latex import LatexPrinter


def in_paper_order(e: sp.Add) -> list[sp.Expr]:
    """What is added comes before what is subtracted, and a constant last: p_0 + r_0 - l, S_0 + M - 1, but 1 - x."""
    terms = sorted(e.as_ordered_terms(), key=lambda t: (t.is_Number, t.could_extract_minus_sign(), str(t) == "M"))
    first = next((term for term in terms if not term.could_extract_minus_sign()), terms[0])
    return [first, *(term for term in terms if term is not first)]


def positive_part(e: sp.Max) -> sp.Expr | None:
    """x, if this is the paper's x^+."""
    return sp.Add(*e.args) if len(e.args) == 2 and 0 in e.args else None


class _Printer(LatexPrinter):
    def _as_ordered_terms(self, e: sp.Add, order: Any = None) -> list[sp.Expr]:
        return in_paper_order(e)

    def _print_Symbol(self, e: sp.Symbol, style: str = "plain") -> str:
        is_word = e.name in ("refined", "order_up_to")
        return r"\mathrm{" + e.name.replace("_", r"\_") + "}" if is_word else super()._print_Symbol(e, style)

    def _print_Pow(self, e: sp.Pow) -> str:
        return rf"\frac{{1}}{{{self._print(e.base)}}}" if e.exp == -1 else super()._print_Pow(e)

    def _print_Max(self, e: sp.Max, exp: Any = None) -> str:
        if exp is None and (part := positive_part(e)) is not None:
            return rf"\left({self._print(part)}\right)^+"
        return super()._print_Max(e, exp)

    def _print_Sum(self, e: sp.Sum) -> str:
        signs = (rf"\sum_{{{self._print(k)}={self._print(a)}}}^{{{self._print(b)}}} " for k, a, b in e.limits[::-1])
        term = self._print(e.function)
        return "".join(signs) + (rf"\left({term}\right)" if e.function.is_Add else term)

    def _print_And(self, e: sp.And) -> str:
        return r",\ ".join(sorted(self._grouped(part, sp.Or) for part in e.args))

    def _print_Or(self, e: sp.Or) -> str:
        return r"\text{ or }".join(sorted(self._grouped(part, sp.And) for part in e.args))

    def _grouped(self, e: sp.Basic, kind: type) -> str:
        return rf"\left({self._print(e)}\right)" if isinstance(e, kind) else self._print(e)

    def _print_binomial(self, e: sp.binomial, exp: Any = None) -> str:
        text = f"C_{{{self._print(e.args[0])}}}^{{{self._print(e.args[1])}}}"
        return text if exp is None else rf"\left({text}\right)^{{{exp}}}"


def latex(e: sp.Basic) -> str:
    return _Printer().doprint(e)


def equation(left: sp.Basic, right: sp.Basic) -> str:
    return f"{latex(left)} = {latex(right)}"
