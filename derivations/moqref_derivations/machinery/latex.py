"""This module prints SymPy expressions as LaTeX in the paper's style."""

from typing import Any

import sympy as sp
from sympy.printing.latex import LatexPrinter


def in_paper_order(e: sp.Add) -> list[sp.Expr]:
    """Return the terms of a sum in the order in which the paper would write them.

    Added terms come first, with M last among them, then subtracted terms, then a constant: p_0 + r_0 - l, and S_0 + M -
    1. If that would start with a minus sign, an added constant moves to the front: 1 - x.
    """
    terms = sorted(e.as_ordered_terms(), key=lambda t: (t.is_Number, t.could_extract_minus_sign(), str(t) == "M"))
    first = next((term for term in terms if not term.could_extract_minus_sign()), terms[0])
    return [first, *(term for term in terms if term is not first)]


def positive_part(e: sp.Max) -> sp.Expr | None:
    """Return x if the maximum is max(x, 0), which the paper writes as x^+. Return None for any other maximum."""
    return sp.Add(*e.args) if len(e.args) == 2 and 0 in e.args else None


class _Printer(LatexPrinter):
    """SymPy's LaTeX printer, changed to follow the paper's notation."""

    def _as_ordered_terms(self, e: sp.Add, order: Any = None) -> list[sp.Expr]:
        """Return the terms of a sum in the paper's order. SymPy's `order` is ignored."""
        return in_paper_order(e)

    def _print_Symbol(self, e: sp.Symbol, style: str = "plain") -> str:
        """Return a symbol in LaTeX. The two whose names are words, refined and order_up_to, are set upright."""
        is_word = e.name in ("refined", "order_up_to")
        return r"\mathrm{" + e.name.replace("_", r"\_") + "}" if is_word else super()._print_Symbol(e, style)

    def _print_Pow(self, e: sp.Pow) -> str:
        """Return a power in LaTeX, with x^(-1) as the fraction 1/x."""
        return rf"\frac{{1}}{{{self._print(e.base)}}}" if e.exp == -1 else super()._print_Pow(e)

    def _print_Max(self, e: sp.Max, exp: Any = None) -> str:
        """Return a maximum in LaTeX, with max(x, 0) as (x)^+ unless it is raised to a power `exp`."""
        part = positive_part(e)
        if exp is None and part is not None:
            return rf"\left({self._print(part)}\right)^+"
        return super()._print_Max(e, exp)

    def _print_Sum(self, e: sp.Sum) -> str:
        """Return a sum in LaTeX, with a sum sign for each index, the outermost first."""
        signs = (rf"\sum_{{{self._print(k)}={self._print(a)}}}^{{{self._print(b)}}} " for k, a, b in e.limits[::-1])
        term = self._print(e.function)
        return "".join(signs) + (rf"\left({term}\right)" if e.function.is_Add else term)

    def _print_And(self, e: sp.And) -> str:
        """Return a conjunction in LaTeX, as its sorted conditions with commas between them."""
        return r",\ ".join(sorted(self._grouped(part, sp.Or) for part in e.args))

    def _print_Or(self, e: sp.Or) -> str:
        """Return a disjunction in LaTeX, as its sorted conditions with "or" between them."""
        return r"\text{ or }".join(sorted(self._grouped(part, sp.And) for part in e.args))

    def _grouped(self, e: sp.Basic, kind: type) -> str:
        """Return the expression in LaTeX, in brackets if it is an instance of the class `kind`."""
        return rf"\left({self._print(e)}\right)" if isinstance(e, kind) else self._print(e)

    def _print_binomial(self, e: sp.binomial, exp: Any = None) -> str:
        """Return "n choose k" as the paper's C_n^k, raised to the power `exp` if one is given."""
        text = f"C_{{{self._print(e.args[0])}}}^{{{self._print(e.args[1])}}}"
        return text if exp is None else rf"\left({text}\right)^{{{exp}}}"


def latex(e: sp.Basic) -> str:
    """Return the expression as LaTeX in the paper's style."""
    return _Printer().doprint(e)


def equation(left: sp.Basic, right: sp.Basic) -> str:
    """Return the LaTeX of the equation "left = right"."""
    return f"{latex(left)} = {latex(right)}"
