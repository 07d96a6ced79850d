"""Long equations in LaTeX are broken into lines that fit a page, by an estimate of their printed width.

Widths are counted in characters of ordinary size.
"""

import re
from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import count

import sympy as sp

from moqref_derivations.events import Pr
from moqref_derivations.machinery.latex import in_paper_order, latex
from moqref_derivations.machinery.quantity import Named
from moqref_derivations.machinery.record import cases

LATEX_WIDTH = 52  # of a line; the narrowest standard page takes about 65
_TERM_WIDTH = LATEX_WIDTH - 3  # what is left of a line beside the term's sign
_NOT_WORTH_A_NAME = 8  # the width up to which a name would save too little to pay for an equation of its own

# Rough printed widths, which err on the wide side.
_SYMBOL_WIDTH = 1.15
_OPERATOR_WIDTH = 2.6  # with the space on both sides
_FRACTION_MARGIN = 0.5
_CASES_MARGIN = 4  # for the brace, and the gap between the columns
_SCRIPT_SCALE = 0.8  # the size of a subscript or superscript, relative to ordinary text

_TOKEN = re.compile(r"\\[A-Za-z]+|\\?.", re.DOTALL)  # a command, or one character, which may be escaped
_INVISIBLE_TOKENS = {r"\left", r"\right", r"\text", r"\mathrm", r"\mathbf", "{", "}", "_", "^", " "}
_OPERATORS = {"+", "-", "=", "<", ">", r"\geq", r"\leq", r"\ge", r"\sum", r"\max"}
_BEGIN_CASES = r"\begin{cases}"
_END_CASES = r"\end{cases}"


def groups_that_fit(widths: Sequence[float], room: float) -> list[list[int]]:
    """Return the indices of `widths` in consecutive groups, each with as many as add up to at most `room`.

    So [3, 4, 5] with a room of 8 gives [[0, 1], [2]]. An item that is wider than the room is a group by itself.
    """
    groups: list[list[int]] = []
    for index, item_width in enumerate(widths):
        if not groups or sum(widths[k] for k in groups[-1]) + item_width > room:
            groups.append([])
        groups[-1].append(index)
    return groups


def _end_of_braces(text: str, start: int) -> int:
    """Return the index just past the brace that closes the one at `text[start]`. Escaped braces do not count."""
    depth = 0
    for index in range(start, len(text)):
        if text[index - 1] != "\\":
            if text[index] == "{":
                depth += 1
            elif text[index] == "}":
                depth -= 1
        if depth == 0:
            return index + 1
    return len(text)


def _token_width(token: str) -> float:
    """Return about how many ordinary characters wide one LaTeX command or character is printed."""
    if token in _INVISIBLE_TOKENS:
        return 0
    return _OPERATOR_WIDTH if token in _OPERATORS else _SYMBOL_WIDTH


def _cases_width(body: str) -> float:
    """Return about how many characters wide a LaTeX `cases` environment is printed, given the text inside it."""
    rows = [row.partition("&") for row in body.split(r"\\")]
    widest_value = max(width(value) for value, _, _ in rows)
    widest_condition = max(width(condition) for _, _, condition in rows)
    return _CASES_MARGIN + (widest_value + widest_condition)


def width(source: str) -> float:
    """Return about how many ordinary characters wide the LaTeX `source` is printed. It errs on the wide side."""
    total = 0.0
    index = 0
    while index < len(source):
        if source.startswith(_BEGIN_CASES, index):
            end = source.rindex(_END_CASES)
            total += _cases_width(source[index + len(_BEGIN_CASES) : end])
            index = end + len(_END_CASES)
        elif source.startswith(r"\frac{", index):
            numerator_start = index + len(r"\frac")
            denominator_start = _end_of_braces(source, numerator_start)
            index = _end_of_braces(source, denominator_start)
            total += _FRACTION_MARGIN
            total += max(width(source[numerator_start:denominator_start]), width(source[denominator_start:index]))
        elif source.startswith(("_{", "^{"), index):
            end = _end_of_braces(source, index + 1)
            total += _SCRIPT_SCALE * width(source[index + 1 : end])
            index = end
        else:
            token = _TOKEN.match(source, index)
            assert token is not None
            total += _token_width(token[0])
            index = token.end()
    return total


@lru_cache(maxsize=4096)  # the same parts are measured again each time that one of them is given a name
def _expression_width(expression: sp.Basic) -> float:
    """Return about how many ordinary characters wide a SymPy expression is printed by LaTeX."""
    return width(latex(expression))


def _nameable_parts(expression: sp.Basic) -> Iterator[sp.Basic]:
    """Yield the outermost subexpressions that a short name could stand for, other than the expression itself.

    They are sums, products, piecewise expressions, maxima, minima and the model's named quantities, such as ρ(p_0).
    Conditions are passed over.
    """
    if isinstance(expression, sp.Piecewise):
        parts = [value for value, _condition in expression.args]
    else:
        parts = list(expression.args)
    for part in parts:
        if isinstance(part, sp.Add | sp.Mul | sp.Sum | sp.Piecewise | Named | sp.Max | sp.Min):
            yield part
        elif not part.is_Boolean:
            yield from _nameable_parts(part)


class EquationBreaker:
    """Breaks equations into lines of LaTeX that fit a page.

    A sum is broken between its terms. Where one term is too wide for a line, parts of it are given the names A_1,
    A_2 ..., and each name is defined in an equation of its own. The names hold for all equations of one breaker.
    """

    def __init__(self) -> None:
        """Start with no part named, so that the first name given is A_1."""
        self._names: dict[sp.Basic, sp.Symbol] = {}
        self._parts_to_define: list[sp.Basic] = []
        self._name_numbers = count(1)

    def _name_for(self, part: sp.Basic) -> sp.Symbol:
        """Return the symbol A_k that stands for `part`. A new part gets the next k, and is queued to be defined."""
        if part not in self._names:
            self._names[part] = sp.Symbol(f"A_{next(self._name_numbers)}")
            self._parts_to_define.append(part)
        return self._names[part]

    def _narrowed(self, expression: sp.Expr, room: float) -> sp.Expr:
        """Return the expression with its widest parts replaced by names, one by one, until it fits `room` characters.

        It stays too wide if every part that is left is too short to be worth a name.
        """
        while _expression_width(expression) > room:
            parts = [part for part in _nameable_parts(expression) if _expression_width(part) > _NOT_WORTH_A_NAME]
            if not parts:
                break
            widest = max(parts, key=_expression_width)
            replacement = {widest: self._name_for(widest)}
            if isinstance(expression, sp.Piecewise):
                expression = cases(*((value.xreplace(replacement), condition) for value, condition in expression.args))
            else:
                expression = expression.xreplace(replacement)
        return expression

    def _pieces(self, expression: sp.Expr) -> list[str]:
        """Return the expression's LaTeX, cut into the pieces between which a line may end.

        They are the terms of a sum, each signed and narrowed to fit a line, or the events of a joint probability.
        """
        if isinstance(expression, Pr) and isinstance(expression.args[0], sp.And):
            events = sorted(map(latex, expression.args[0].args))
            events[0] = r"P\big(" + events[0]
            return [f"{event},\\ " for event in events[:-1]] + [events[-1] + r"\big)"]
        pieces: list[str] = []
        for term in in_paper_order(expression) if expression.is_Add else [expression]:
            is_subtracted = term.could_extract_minus_sign() and expression.is_Add
            if isinstance(term, Pr) and _expression_width(term) > _TERM_WIDTH:
                term = self._name_for(term)
            if is_subtracted:
                sign = " - "
                term = -term
            else:
                sign = " + " if pieces else ""
            pieces.append(sign + latex(self._narrowed(term, _TERM_WIDTH)))
        return pieces

    def lines(self, left: str, right: sp.Expr) -> Iterator[str]:
        """Yield the lines of the equation `left` = `right` for an `aligned` environment. `left` is LaTeX already.

        The equations that define any new names A_k follow it.
        """
        pieces = self._pieces(right)
        groups = groups_that_fit([width(piece) for piece in pieces], LATEX_WIDTH)
        for line_number, group in enumerate(groups):
            start = f"{left} &= " if line_number == 0 else r"&\quad {}"
            yield start + "".join(pieces[index] for index in group)
        while self._parts_to_define:
            part = self._parts_to_define.pop(0)
            yield from self.lines(latex(self._names[part]), part)
