"""From text to a tree. The text is never run.

Python's parser will not do: there `^` and `&` bind as bit operators, and a decimal is a float.
"""

import re
from dataclasses import dataclass

from moqref._model import limits
from moqref._model.errors import InputError
from moqref._model.text import quoted

_TOKEN = re.compile(
    r"(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?)|(?P<name>[^\W\d]\w*)|(?P<sign>\*\*|[<>=!]=|\S)"
)
_SPELLINGS = {"**": "^", "=": "==", "and": "&", "or": "|", "not": "~", "−": "-", "·": "*", "×": "*"}
_SPELLINGS |= {"≤": "<=", "≥": ">=", "≠": "!="}
# From the loosest to the tightest. A run of operators of one level is one node, so a long sum is not deep.
_LEVELS = {"|": ("|",), "&": ("&",), "<": ("<", "<=", ">", ">=", "==", "!="), "+": ("+", "-"), "*": ("*", "/")}
_ORDER = list(_LEVELS)
END = "the end"


@dataclass(frozen=True)
class Node:
    """A token, or a part of the formula that starts at character `place`.

    Its `kind` is number, name, call, tuple, ^, -, ~ or a key of `_LEVELS`, whose `signs` stand between its parts.
    """

    kind: str
    place: int
    text: str = ""
    parts: tuple["Node", ...] = ()
    signs: tuple[str, ...] = ()

    def refusal(self, cause: str) -> InputError:
        return InputError(f"at character {self.place}: {cause}")


def _tokens(text: str) -> list[Node]:
    tokens = []
    for match in _TOKEN.finditer(text):
        kind = "sign" if match[0] in _SPELLINGS else str(match.lastgroup)
        tokens.append(Node(kind, match.start() + 1, _SPELLINGS.get(match[0], match[0])))
    return [Node("end", len(text) + 1, END), *reversed(tokens)]


class _Reader:
    def __init__(self, text: str) -> None:
        self._left = _tokens(text)  # the next one last

    def _takes(self, *signs: str) -> str | None:
        return self._left.pop().text if self._left[-1].text in signs else None

    def _unexpected(self, wanted: str) -> InputError:
        token = self._left[-1]
        return token.refusal(f"expected {wanted}, but found {END if token.kind == 'end' else quoted(token.text)}")

    def expect(self, sign: str) -> None:
        if self._left[-1].kind in ("name", "number") or self._left[-1].text == "(":
            raise self._unexpected("an operator such as *")
        if not self._takes(sign):
            raise self._unexpected("an operator" if sign == END else f"'{sign}'")

    def run(self, depth: int, level: int = 0) -> Node:
        if level == len(_ORDER):
            return self._factor(depth)
        kind, place = _ORDER[level], self._left[-1].place
        if kind == "<" and depth <= limits.FORMULA_DEPTH and self._takes("~"):
            return Node("~", place, parts=(self.run(depth + 1, level),))
        parts, signs = [self.run(depth, level + 1)], []
        while sign := self._takes(*_LEVELS[kind]):
            signs.append(sign)
            parts.append(self.run(depth, level + 1))
        return Node(kind, place, parts=tuple(parts), signs=tuple(signs)) if signs else parts[0]

    def _factor(self, depth: int) -> Node:
        first = self._left[-1]
        if depth > limits.FORMULA_DEPTH:
            raise first.refusal(f"it is nested more than {limits.FORMULA_DEPTH} deep, the limit")
        if sign := self._takes("+", "-"):
            return self._factor(depth + 1) if sign == "+" else Node("-", first.place, parts=(self._factor(depth + 1),))
        base = self._atom(depth)
        return Node("^", first.place, parts=(base, self._factor(depth + 1))) if self._takes("^") else base

    def _atom(self, depth: int) -> Node:
        first = self._left[-1]
        if self._takes("("):
            parts = self._listed(depth + 1)
            return parts[0] if len(parts) == 1 else Node("tuple", first.place, parts=parts)
        if first.kind not in ("number", "name"):
            raise self._unexpected("a number, a name or '('")
        self._left.pop()
        if first.kind == "name" and self._left[-1].text == ".":
            raise first.refusal(f"write names without a prefix such as {quoted(first.text + '.')}")
        if first.kind == "name" and self._takes("("):
            return Node("call", first.place, first.text, self._listed(depth + 1))
        return first

    def _listed(self, depth: int) -> tuple[Node, ...]:
        parts = []
        while not self._takes(")"):
            parts.append(self.run(depth))
            if not self._takes(","):
                self.expect(")")
                break
        return tuple(parts)


def tree(text: str) -> Node:
    if len(text) > limits.FORMULA_LENGTH:
        raise InputError(f"has more than {limits.FORMULA_LENGTH} characters, the limit")
    reader = _Reader(text)
    whole = reader.run(0)
    reader.expect(END)
    return whole
