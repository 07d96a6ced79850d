"""Parsing the text of a formula into a tree. The text is never run.

Python's parser will not do: there `^` and `&` bind as bit operators, and a decimal is a float.
"""

import re
from dataclasses import dataclass

from moqref._model import limits
from moqref._model.errors import InputError
from moqref._model.text import quoted

_TOKEN = re.compile(
    r"(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?)"
    r"|(?P<name>[^\W\d]\w*)"
    r"|(?P<sign>\*\*|[<>=!]=|\S)"
)
# Other ways to write an operator, each with the standard spelling.
_SPELLINGS = {
    "**": "^",
    "=": "==",
    "and": "&",
    "or": "|",
    "not": "~",
    "−": "-",
    "·": "*",
    "×": "*",
    "≤": "<=",
    "≥": ">=",
    "≠": "!=",
}
# The levels of precedence, from the loosest to the tightest: the kind of node, and the operators that it joins. A run
# of operators of one level is one node, so a long sum does not make a deep tree.
_LEVELS = (
    ("|", ("|",)),
    ("&", ("&",)),
    ("<", ("<", "<=", ">", ">=", "==", "!=")),
    ("+", ("+", "-")),
    ("*", ("*", "/")),
)
END = "the end"


@dataclass(frozen=True)
class Node:
    """A token, or a node of a formula's parse tree, that starts at character number `place`, counted from 1.

    In a tree, `kind` is one of these:

    - "number" or "name", with its `text`;
    - "call", with the function's name as `text` and the arguments as `parts`;
    - "tuple", "^" (power), "-" (negation) or "~" (not), with their `parts`;
    - "|", "&", "<", "+" or "*", for a run of operators of one precedence. The `signs` stand between the `parts`, so
      `a + b - c` has the kind "+", three parts, and the signs ("+", "-").
    """

    kind: str
    place: int
    text: str = ""
    parts: tuple["Node", ...] = ()
    signs: tuple[str, ...] = ()

    def error(self, cause: str) -> InputError:
        """Return, without raising it, an InputError that gives this node's place in the text and then the cause."""
        return InputError(f"at character {self.place}: {cause}")


def parse(text: str) -> Node:
    """Return the parse tree of a formula. Raise InputError if the text is malformed, too long or nested too deeply."""
    if len(text) > limits.FORMULA_LENGTH:
        raise InputError(f"has more than {limits.FORMULA_LENGTH} characters, the limit")
    parser = _Parser(text)
    root = parser.parse_expression(0)
    parser.expect(END)
    return root


def _tokenise(text: str) -> list[Node]:
    """Return the numbers, names and signs of a text in order, followed by an end token.

    Operators get their standard spelling, so that `**` becomes `^` and `and` becomes `&`.
    """
    tokens = []
    for match in _TOKEN.finditer(text):
        kind = "sign" if match[0] in _SPELLINGS else str(match.lastgroup)
        tokens.append(Node(kind, match.start() + 1, _SPELLINGS.get(match[0], match[0])))
    return [*tokens, Node("end", len(text) + 1, END)]


class _Parser:
    """A recursive-descent parser that consumes the tokens of one formula from left to right.

    A token is a number, a name, or a sign, which is an operator, a bracket or a comma. In the methods, `depth` is how
    deeply the current part is nested. A syntax error raises InputError.
    """

    def __init__(self, text: str) -> None:
        """Split the text into tokens, and start at the first."""
        self._unread = _tokenise(text)[::-1]  # The next token is the last, so that it can be popped.

    def expect(self, sign: str) -> None:
        """Consume the next token, which must be this sign (or the end of the text, for `END`), or raise InputError."""
        token = self._peek()
        if token.kind in ("name", "number") or token.text == "(":
            raise self._unexpected_token_error("an operator such as *")
        if not self._accept(sign):
            raise self._unexpected_token_error("an operator" if sign == END else f"'{sign}'")

    def parse_expression(self, depth: int, level: int = 0) -> Node:
        """Consume an expression whose operators have the precedence `level` or a tighter one, and return its tree.

        The levels from 0 are: or, and, comparisons, sums, products. So level 0 reads a whole expression.
        """
        if level == len(_LEVELS):
            return self._parse_factor(depth)
        kind, operators = _LEVELS[level]
        place = self._peek().place
        # "Not" binds more loosely than a comparison. Past the limit on depth, `_parse_factor` raises the error.
        if kind == "<" and depth <= limits.FORMULA_DEPTH and self._accept("~"):
            return Node("~", place, parts=(self.parse_expression(depth + 1, level),))
        parts = [self.parse_expression(depth, level + 1)]
        signs = []
        while sign := self._accept(*operators):
            signs.append(sign)
            parts.append(self.parse_expression(depth, level + 1))
        if not signs:
            return parts[0]
        return Node(kind, place, parts=tuple(parts), signs=tuple(signs))

    def _parse_factor(self, depth: int) -> Node:
        """Consume one factor with any leading signs and any exponent, such as `-x^2`, and return its tree."""
        first = self._peek()
        if depth > limits.FORMULA_DEPTH:
            raise first.error(f"it is nested more than {limits.FORMULA_DEPTH} deep, the limit")
        if self._accept("+"):
            return self._parse_factor(depth + 1)
        if self._accept("-"):
            return Node("-", first.place, parts=(self._parse_factor(depth + 1),))
        base = self._parse_atom(depth)
        if self._accept("^"):
            return Node("^", first.place, parts=(base, self._parse_factor(depth + 1)))
        return base

    def _parse_atom(self, depth: int) -> Node:
        """Consume a number, a name, a function call, or an expression or tuple in brackets, and return its tree."""
        first = self._peek()
        if self._accept("("):
            parts = self._parse_list(depth + 1)
            return parts[0] if len(parts) == 1 else Node("tuple", first.place, parts=parts)
        if first.kind not in ("number", "name"):
            raise self._unexpected_token_error("a number, a name or '('")
        self._unread.pop()
        if first.kind == "name" and self._peek().text == ".":
            raise first.error(f"write names without a prefix such as {quoted(first.text + '.')}")
        if first.kind == "name" and self._accept("("):
            return Node("call", first.place, first.text, self._parse_list(depth + 1))
        return first

    def _parse_list(self, depth: int) -> tuple[Node, ...]:
        """Consume expressions separated by commas, up to and including the closing bracket, and return their trees."""
        parts = []
        while not self._accept(")"):
            parts.append(self.parse_expression(depth))
            if not self._accept(","):
                self.expect(")")
                break
        return tuple(parts)

    def _peek(self) -> Node:
        """Return the next token without consuming it."""
        return self._unread[-1]

    def _accept(self, *signs: str) -> str | None:
        """If the next token is one of these signs, consume it and return its text. Otherwise return None."""
        return self._unread.pop().text if self._peek().text in signs else None

    def _unexpected_token_error(self, expected: str) -> InputError:
        """Return an InputError that says what was expected at the next token, and what stands there instead."""
        token = self._peek()
        actual = END if token.kind == "end" else quoted(token.text)
        return token.error(f"expected {expected}, but found {actual}")
