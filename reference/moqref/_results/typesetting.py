"""A sheet of equations, as text that fits a terminal and as LaTeX that fits a page."""

import re
import textwrap
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import count

import sympy as sp

from moqref._model.text import latex_text
from moqref_derivations.events import Pr
from moqref_derivations.machinery.latex import in_paper_order, latex
from moqref_derivations.machinery.quantity import Named
from moqref_derivations.machinery.record import cases

WIDTH = 100
LATEX_WIDTH = 52  # in characters of ordinary size; the narrowest standard page takes about 65
_LETTERS = {"α": "alpha", "β": "beta", "δ": "delta", "Δ": "Delta", "θ": "theta", "λ": "lambda", "ν": "nu"}
_LETTERS |= {"ρ": "rho", "Π": "Pi", "≥": "ge", "≤": "le", "…": "ldots"}


@dataclass(frozen=True)
class Equation:
    """`left` as text and as LaTeX. It is empty for a further step of a chain."""

    left: tuple[str, str]
    right: sp.Expr


@dataclass(frozen=True)
class Matrix:
    """Rows and columns are labelled by the same states."""

    states: Sequence[int]
    entries: Sequence[Sequence[sp.Expr]]


@dataclass(frozen=True)
class Source:
    """Text to be copied, which stays on one line under its label. LaTeX leaves it out."""

    label: str
    text: str


Sheet = Sequence[str | Equation | Matrix | Source]  # a string is a sentence


def _blocks(widths: Sequence[float], room: float) -> list[list[int]]:
    """Consecutive places, in groups that each fit the room."""
    groups: list[list[int]] = []
    for place, width in enumerate(widths):
        if not groups or sum(widths[other] for other in groups[-1]) + width > room:
            groups.append([])
        groups[-1].append(place)
    return groups


def _cells(matrix: Matrix, show: Callable[[sp.Expr], str]) -> list[list[str]]:
    """The columns, each with its heading. The first holds the rows' labels."""
    columns = zip(matrix.states, zip(*matrix.entries, strict=True), strict=True)
    return [["", *(f"a = {a}" for a in matrix.states)], *([f"b = {b}", *map(show, own)] for b, own in columns)]


def as_text(sheet: Sheet, lines: Callable[[sp.Expr], list[str]] = lambda e: [str(e)]) -> str:
    out: list[str] = []
    for item in sheet:
        if isinstance(item, str):
            out += ["", *textwrap.wrap(item, WIDTH)]
        elif isinstance(item, Source):
            out += ["", *textwrap.wrap(item.label, WIDTH), f"  {item.text}"]
        elif isinstance(item, Equation):
            head = f"  {item.left[0]} = " if item.left[0] else "    = "
            for place, line in enumerate(lines(item.right)):
                first = " " * min(len(head), 12) if place else head
                own = {"initial_indent": first, "subsequent_indent": " " * (min(len(head), 12) + 2)}
                out += textwrap.wrap(line, WIDTH, break_long_words=False, break_on_hyphens=False, **own)  # type: ignore[arg-type]
        else:
            labels, *columns = ([cell.rjust(max(map(len, own)) + 2) for cell in own] for own in _cells(item, str))
            for group in _blocks([len(column[0]) for column in columns], WIDTH - len(labels[0])):
                out += ["", *map("".join, zip(labels, *(columns[place] for place in group), strict=True))]
    return "\n".join(out).strip("\n")


def _group(text: str, start: int) -> int:
    """The place after the braces that open at `start`."""
    depth = 0
    for place in range(start, len(text)):
        if text[place - 1] != "\\":
            depth += {"{": 1, "}": -1}.get(text[place], 0)
        if not depth:
            return place + 1
    return len(text)


def width(source: str) -> float:
    """About how many ordinary characters wide a piece of LaTeX is. It errs on the wide side."""
    total, place = 0.0, 0
    while place < len(source):
        if source.startswith(r"\begin{cases}", place):
            end = source.rindex(r"\end{cases}")
            total += 4 + sum(max(map(width, own)) for own in _columns(source[place + 13 : end]))
            place = end + 11
        elif source.startswith(r"\frac{", place):
            middle = _group(source, place + 5)
            end = _group(source, middle)
            total, place = total + 0.5 + max(width(source[place + 5 : middle]), width(source[middle:end])), end
        elif source[place] in "_^" and source.startswith("{", place + 1):
            end = _group(source, place + 1)
            total, place = total + 0.8 * width(source[place + 1 : end]), end
        else:
            token = re.match(r"\\[A-Za-z]+|\\?.", source[place:], re.DOTALL)[0]  # type: ignore[index]
            is_free = token in (r"\left", r"\right", r"\text", r"\mathrm", r"\mathbf", *"{}_^ ")
            total += 0 if is_free else 2.6 if token in (*"+-=<>", r"\geq", r"\leq", r"\ge", r"\sum", r"\max") else 1.15
            place += len(token)
    return total


def _columns(rows: str) -> Iterator[list[str]]:
    split = [[*row.split("&", 1), ""] for row in rows.split(r"\\")]
    yield from ([row[column] for row in split] for column in (0, 1))


@lru_cache(maxsize=4096)
def _wide(e: sp.Basic) -> float:
    return width(latex(e))


def _parts(e: sp.Basic) -> Iterator[sp.Basic]:
    """The largest parts of an expression that can be given a name."""
    for part in [value for value, _ in e.args] if isinstance(e, sp.Piecewise) else e.args:
        if isinstance(part, sp.Add | sp.Mul | sp.Sum | sp.Piecewise | Named | sp.Max | sp.Min):
            yield part
        elif not part.is_Boolean:
            yield from _parts(part)


class _Breaker:
    """Breaks a long sum into lines. A part that is too wide for one line gets a name, and an equation of its own."""

    def __init__(self) -> None:
        self._names: dict[sp.Basic, sp.Symbol] = {}
        self._waiting: list[sp.Basic] = []
        self._serial = count(1)

    def _named(self, part: sp.Basic) -> sp.Symbol:
        if part not in self._names:
            self._names[part] = sp.Symbol(f"A_{next(self._serial)}")
            self._waiting.append(part)
        return self._names[part]

    def _narrowed(self, e: sp.Expr, room: float) -> sp.Expr:
        """The expression with its widest parts named, one at a time, until it fits."""
        while _wide(e) > room and (parts := [own for own in _parts(e) if _wide(own) > 8]):
            name = {(widest := max(parts, key=_wide)): self._named(widest)}
            if isinstance(e, sp.Piecewise):
                e = cases(*((value.xreplace(name), condition) for value, condition in e.args))
            else:
                e = e.xreplace(name)
        return e

    def _terms(self, e: sp.Expr) -> list[str]:
        """The pieces between which a line may end."""
        if isinstance(e, Pr) and isinstance(e.args[0], sp.And):
            first, *others = sorted(map(latex, e.args[0].args))
            pieces = [r"P\big(" + first, *others]
            return [f"{piece},\\ " for piece in pieces[:-1]] + [pieces[-1] + r"\big)"]
        pieces = []
        for place, term in enumerate(in_paper_order(e) if e.is_Add else [e]):
            negative = term.could_extract_minus_sign() and e.is_Add
            sign = " - " if negative else (" + " if place else "")
            if isinstance(term, Pr) and _wide(term) > LATEX_WIDTH - 3:
                term = self._named(term)
            pieces.append(sign + latex(self._narrowed(-term if negative else term, LATEX_WIDTH - 3)))
        return pieces

    def lines(self, left: str, e: sp.Expr) -> Iterator[str]:
        pieces = self._terms(e)
        for number, group in enumerate(_blocks(list(map(width, pieces)), LATEX_WIDTH)):
            yield (r"&\quad {}" if number else f"{left} &= ") + "".join(pieces[place] for place in group)
        while self._waiting:
            part = self._waiting.pop(0)
            yield from self.lines(latex(self._names[part]), part)


def _sentence(text: str) -> str:
    """Text for \\text{...}, with its symbols set as mathematics."""

    def letters(own: str, form: str) -> str:
        return "".join(form.format(_LETTERS[c]) if c in _LETTERS else c for c in own)

    def word(own: str) -> str:
        is_formula = re.fullmatch(r"[\w^+*/()|,.:;<>=≥≤−-]+", own) and re.search(r"[_^<>=|≥≤−α-ωΔΠ]", own)
        if not is_formula or re.search(r"[a-z]{2}_|_[a-z]{3}|[_^]\W*$|__", own):
            return letters(latex_text(own.replace("−", "-")), "$\\{}$")
        own = re.sub(r"([_^])\((.*?)\)", r"\1{\2}", own.replace("−", "-"))
        return "$" + letters(own, "\\{} ") + "$"

    return " ".join(map(word, text.split(" ")))


def as_latex(sheet: Sheet, environment: str = "aligned") -> str:
    """One `aligned` environment for use in math mode, or an `align*`, which can go on over several pages."""
    breaker, out = _Breaker(), list[str]()
    for item in sheet:
        if isinstance(item, str):
            text = latex_text if item.startswith("retailer ") else _sentence  # a user's name is never mathematics
            out += [rf"&\text{{{text(line)}}}" for line in textwrap.wrap(item, LATEX_WIDTH + 10)]
        elif isinstance(item, Equation):
            if width(item.left[1]) > 12:
                out.append(f"&{item.left[1]}")
            out += breaker.lines(item.left[1] if width(item.left[1]) <= 12 else "", item.right)
        elif isinstance(item, Matrix):
            labels, *columns = _cells(item, latex)
            widths = [max(map(width, column)) + 2 for column in columns]
            for group in _blocks(widths, LATEX_WIDTH - max(map(width, labels))):
                head, *rows = map(" & ".join, zip(labels, *(columns[place] for place in group), strict=True))
                for start in range(0, len(rows), 30):  # an array cannot go on over a page
                    body = r" \\ ".join(rows[start : start + 30])
                    out.append(rf"&\begin{{array}}{{r|{'c' * len(group)}}} {head} \\ \hline {body} \end{{array}}")
    return f"\\begin{{{environment}}}\n" + " \\\\\n".join(out) + f"\n\\end{{{environment}}}"


def as_document(sheet: Sheet) -> str:
    head = "\\documentclass{article}\n\\usepackage{amsmath}\n\\allowdisplaybreaks\n\\begin{document}\n"
    return f"{head}{as_latex(sheet, 'align*')}\n\\end{{document}}"
