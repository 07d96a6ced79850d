"""A sheet is a list of sentences, equations and matrices. It is set as text for a terminal, or as LaTeX for a page."""

import re
import textwrap
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import sympy as sp

from moqref._model.text import latex_text
from moqref_derivations.machinery.latex import latex

from .line_breaking import LATEX_WIDTH, EquationBreaker, groups_that_fit, width

WIDTH = 100  # characters in a line of text
_DEEPEST_INDENT = 12  # of an equation's later lines, so that a long left side leaves them room
_COLUMN_GAP = 2  # characters between the columns of a matrix

_LATEX_SENTENCE_WIDTH = LATEX_WIDTH + 10  # letters of text are narrower than those of mathematics
_WIDEST_LEFT_SIDE = 12  # a wider one gets a line to itself, since it would push all equations to the right
_ROWS_PER_ARRAY = 30  # a LaTeX array cannot go on over a page, so a tall matrix is cut into several

_LATEX_COMMANDS = {
    "α": "alpha", "β": "beta", "δ": "delta", "Δ": "Delta", "θ": "theta", "λ": "lambda", "ν": "nu",
    "ρ": "rho", "Π": "Pi", "≥": "ge", "≤": "le", "…": "ldots",
}  # fmt: skip


@dataclass(frozen=True)
class Equation:
    """The equation `left` = `right`, where `left` is a pair: the left side as text, and as LaTeX.

    Both are empty for a further step in a chain of equalities.
    """

    left: tuple[str, str]
    right: sp.Expr


@dataclass(frozen=True)
class Matrix:
    """A square matrix, whose rows and columns are both labelled by the `states`."""

    states: Sequence[int]
    entries: Sequence[Sequence[sp.Expr]]


@dataclass(frozen=True)
class Source:
    """Text for the reader to copy, which stays on one line under its label. LaTeX leaves it out."""

    label: str
    text: str


Sheet = Sequence[str | Equation | Matrix | Source]  # a string is a sentence


def _matrix_columns(matrix: Matrix, write: Callable[[sp.Expr], str]) -> list[list[str]]:
    """Return the matrix as columns of strings, with each entry written by `write`.

    The first column holds the rows' labels, such as "a = 2". Each of the others starts with a heading, such as "b = 2".
    """
    columns = [["", *(f"a = {a}" for a in matrix.states)]]
    entries_by_column = zip(*matrix.entries, strict=True)
    for b, entries in zip(matrix.states, entries_by_column, strict=True):
        columns.append([f"b = {b}", *map(write, entries)])
    return columns


def _equation_as_text(left: str, right_lines: Sequence[str]) -> Iterator[str]:
    """Yield the indented lines of text of an equation, whose right side is given as lines. Long ones are wrapped.

    `left` is the left side. If it is empty, the equation starts at "=", as a further step in a chain of equalities.
    """
    start = f"  {left} = " if left else "    = "
    indent = " " * min(len(start), _DEEPEST_INDENT)
    for line_number, line in enumerate(right_lines):
        yield from textwrap.wrap(
            line,
            WIDTH,
            initial_indent=start if line_number == 0 else indent,
            subsequent_indent=indent + "  ",
            break_long_words=False,
            break_on_hyphens=False,
        )


def _matrix_as_text(matrix: Matrix) -> Iterator[str]:
    """Yield the lines of text of a matrix, in blocks of as many columns as fit. A blank line starts each block."""
    padded_columns = []
    for column in _matrix_columns(matrix, str):
        column_width = max(map(len, column)) + _COLUMN_GAP
        padded_columns.append([cell.rjust(column_width) for cell in column])
    labels, *columns = padded_columns
    for group in groups_that_fit([len(column[0]) for column in columns], WIDTH - len(labels[0])):
        yield ""
        for cells in zip(labels, *(columns[index] for index in group), strict=True):
            yield "".join(cells)


def as_text(sheet: Sheet, lines: Callable[[sp.Expr], list[str]] = lambda expression: [str(expression)]) -> str:
    """Return `sheet`, a list of sentences, equations and matrices, as plain text that is wrapped for a terminal.

    `lines` writes the right side of an equation as one or more lines. By default it is SymPy's own text.
    """
    output: list[str] = []
    for item in sheet:
        if isinstance(item, str):
            output += ["", *textwrap.wrap(item, WIDTH)]
        elif isinstance(item, Source):
            output += ["", *textwrap.wrap(item.label, WIDTH), f"  {item.text}"]
        elif isinstance(item, Equation):
            left_text, _ = item.left
            output += _equation_as_text(left_text, lines(item.right))
        else:
            output += _matrix_as_text(item)
    return "\n".join(output).strip("\n")


def _is_mathematics(word: str) -> bool:
    """Return whether a word of a sentence is mathematics, as "S_0" and "λ" are, and "base_stock" is not."""
    has_only_formula_characters = re.fullmatch(r"[\w^+*/()|,.:;<>=≥≤−-]+", word)
    has_mathematical_sign = re.search(r"[_^<>=|≥≤−α-ωΔΠ]", word)
    is_identifier_or_broken = re.search(r"[a-z]{2}_|_[a-z]{3}|[_^]\W*$|__", word)
    return bool(has_only_formula_characters and has_mathematical_sign and not is_identifier_or_broken)


def _with_latex_commands(text: str, template: str) -> str:
    """Return the text with each Greek letter or special sign replaced by `template`, filled with its LaTeX name.

    So "λ" with the template "[{}]" gives "[lambda]". The special signs are ≥, ≤ and ….
    """
    return "".join(
        template.format(_LATEX_COMMANDS[character]) if character in _LATEX_COMMANDS else character for character in text
    )


def _word_as_latex(word: str) -> str:
    """Return one word of a sentence as LaTeX: between dollar signs if it is mathematics, and otherwise escaped."""
    with_hyphens = word.replace("−", "-")
    if not _is_mathematics(word):
        return _with_latex_commands(latex_text(with_hyphens), "$\\{}$")
    with_braces = re.sub(r"([_^])\((.*?)\)", r"\1{\2}", with_hyphens)  # x_(i+1) becomes x_{i+1}
    return "$" + _with_latex_commands(with_braces, "\\{} ") + "$"


def _sentence_as_latex(sentence: str) -> Iterator[str]:
    """Yield a sentence as lines of text for an `aligned` environment, with its symbols set as mathematics."""
    names_a_retailer = sentence.startswith("retailer ")  # a name that the user chose is never mathematics
    for line in textwrap.wrap(sentence, _LATEX_SENTENCE_WIDTH):
        text = latex_text(line) if names_a_retailer else " ".join(map(_word_as_latex, line.split(" ")))
        yield rf"&\text{{{text}}}"


def _matrix_as_latex(matrix: Matrix) -> Iterator[str]:
    """Yield a matrix as LaTeX arrays, each a line of an `aligned` environment and small enough for a page."""
    labels, *columns = _matrix_columns(matrix, latex)
    column_widths = [max(map(width, column)) + _COLUMN_GAP for column in columns]
    room = LATEX_WIDTH - max(map(width, labels))
    for group in groups_that_fit(column_widths, room):
        cells_by_row = zip(labels, *(columns[index] for index in group), strict=True)
        headings, *rows = [" & ".join(cells) for cells in cells_by_row]
        alignment = "r|" + "c" * len(group)
        for start in range(0, len(rows), _ROWS_PER_ARRAY):
            body = r" \\ ".join(rows[start : start + _ROWS_PER_ARRAY])
            yield rf"&\begin{{array}}{{{alignment}}} {headings} \\ \hline {body} \end{{array}}"


def as_latex(sheet: Sheet, environment: str = "aligned") -> str:
    """Return the sheet's sentences, equations and matrices as one LaTeX environment, in lines that fit a page.

    The `environment` is "aligned" for use in math mode, or "align*", which can go on over several pages.
    """
    breaker = EquationBreaker()
    lines: list[str] = []
    for item in sheet:
        if isinstance(item, str):
            lines += _sentence_as_latex(item)
        elif isinstance(item, Equation):
            _, left = item.left
            if width(left) > _WIDEST_LEFT_SIDE:
                lines.append(f"&{left}")
                left = ""
            lines += breaker.lines(left, item.right)
        elif isinstance(item, Matrix):
            lines += _matrix_as_latex(item)
    return f"\\begin{{{environment}}}\n" + " \\\\\n".join(lines) + f"\n\\end{{{environment}}}"


def as_document(sheet: Sheet) -> str:
    """Return the sheet's sentences, equations and matrices as a complete LaTeX document, ready to be compiled."""
    preamble = "\\documentclass{article}\n\\usepackage{amsmath}\n\\allowdisplaybreaks\n\\begin{document}\n"
    return f"{preamble}{as_latex(sheet, 'align*')}\n\\end{{document}}"
