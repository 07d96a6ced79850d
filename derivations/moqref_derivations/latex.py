"""LaTeX in the paper's style."""

from typing import Any

import sympy as sp
from sympy.printing.latex import LatexPrinter


class _Printer(LatexPrinter):
    def _print_Max(self, e: sp.Max, exp: Any = None) -> str:
        if exp is None and len(e.args) == 2 and 0 in e.args:
            return rf"\left({self._print(sum(e.args))}\right)^+"
        return super()._print_Max(e, exp)

    def _print_Sum(self, e: sp.Sum) -> str:
        signs = (rf"\sum_{{{self._print(k)}={self._print(a)}}}^{{{self._print(b)}}} " for k, a, b in e.limits[::-1])
        term = self._print(e.function)
        return "".join(signs) + (rf"\left({term}\right)" if e.function.is_Add else term)

    def _print_And(self, e: sp.And) -> str:
        return r",\ ".join(sorted(self.parenthesize(part, 30) for part in e.args))

    def _print_binomial(self, e: sp.binomial, exp: Any = None) -> str:
        text = f"C_{{{self._print(e.args[0])}}}^{{{self._print(e.args[1])}}}"
        return text if exp is None else rf"\left({text}\right)^{{{exp}}}"


def equation(left: sp.Basic, right: sp.Basic) -> str:
    return f"{_Printer().doprint(left)} = {_Printer().doprint(right)}"
