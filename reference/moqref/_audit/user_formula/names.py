"""What each name means in a user's version of one of moqref's formulas.

A scope maps the names that may be used to their SymPy symbols: the formula's arguments, the model's parameters, and the
indices of the enclosing sums.
"""

from collections.abc import Mapping

import sympy as sp

from moqref._model.errors import InputError
from moqref._model.text import quoted, suggestion
from moqref_derivations import Formula
from moqref_derivations import notation as n
from moqref_derivations.machinery.quantity import Least
from moqref_derivations.machinery.record import cases
from moqref_derivations.symbols import PARAMETERS

Scope = Mapping[str, sp.Basic]

_GREEK_LETTERS = {"λ": "lambda", "θ": "theta", "δ": "delta"}
# Without a subscript, each of these is the warehouse's, unless the formula has a site i that it might also belong to.
_WITHOUT_SUBSCRIPT = {"S": "S_0", "lambda": "lambda_0", "lam": "lambda_0"}


def plain(name: str) -> str:
    """Return a name without underscores and with λ, θ and δ spelt out, so that "λ_0" and "lambda0" compare equal."""
    return "".join(_GREEK_LETTERS.get(letter, letter) for letter in name if letter != "_")


def scope_of(formula: Formula) -> Scope:
    """Return the SymPy symbols of a formula's arguments and of the model's parameters, by name."""
    return {symbol.name: symbol for symbol in (*formula.symbols, *PARAMETERS)}


def resolve_name(name: str, scope: Scope, other_names: tuple[str, ...] = ()) -> sp.Basic:
    """Return the SymPy expression that a name in a user's formula stands for.

    It may be an index, argument or parameter in `scope`, or one of the paper's symbols such as lambda_0 or h_i.
    Underscores do not count. An ambiguous or unknown name raises InputError, which may suggest a similar name from
    these or from `other_names`.
    """
    known = {**_paper_symbols(scope), **scope}
    if name in known:
        return known[name]
    warehouse_name = _WITHOUT_SUBSCRIPT.get(plain(name))
    if warehouse_name:
        if "i" in scope:
            retailer_name = warehouse_name.removesuffix("0") + "i"
            raise InputError(f"{quoted(name)} may be {warehouse_name} or {retailer_name} in this formula; write which")
        return known[warehouse_name]
    for known_name, value in known.items():
        if plain(known_name) == plain(name):
            return value
    arguments = ", ".join(argument for argument, symbol in scope.items() if symbol not in PARAMETERS) or "none"
    message = f"{quoted(name)} is not an argument of this formula ({arguments}), an index or a parameter"
    raise InputError(message + spelling_hint(name, (*known, *other_names)))


def spelling_hint(name: str, known_names: tuple[str, ...]) -> str:
    """Return "; did you mean 'x'?" for the known name x that is most like `name`, ignoring case, or "" if none is."""
    # Of two names that differ only in case, the earlier one is suggested.
    by_lower_case = {known_name.lower(): known_name for known_name in reversed(known_names)}
    _, opening, rest = suggestion(name, by_lower_case).partition("did you mean '")
    if not opening:
        return ""
    nearest = rest.removesuffix("'?")
    return f"; did you mean '{by_lower_case[nearest]}'?"


def resolve_symbols(expression: sp.Basic, scope: Scope, indices: Mapping[sp.Basic, sp.Basic] | None = None) -> sp.Basic:
    """Return a user's SymPy expression with each free symbol replaced by what its name means in moqref's notation.

    For example, a plain `Symbol("h_i")` becomes `holding_cost(i)`. The index of a sum becomes a dummy if it would
    otherwise capture a symbol that such a replacement brings in. `indices` maps the indices of the enclosing sums to
    their replacements.
    """
    indices = dict(indices or {})
    if isinstance(expression, sp.Symbol):
        return indices[expression] if expression in indices else resolve_name(expression.name, scope)
    for index in _bound_indices(expression):
        other_symbols = (symbol for symbol in expression.atoms(sp.Symbol) if symbol != index)
        would_capture = any(_meaning_contains(symbol, index, scope) for symbol in other_symbols)
        indices[index] = sp.Dummy(index.name, integer=True) if would_capture else index
    if n.i in _bound_indices(expression):
        # Inside a sum over i, names such as h_i refer to that index, unless the scope has an i already.
        scope = {"i": indices[n.i], **scope}
    parts = [resolve_symbols(part, scope, indices) for part in expression.args]
    if parts == list(expression.args):
        return expression
    return cases(*parts) if isinstance(expression, sp.Piecewise) else expression.func(*parts)


def _paper_symbols(scope: Scope) -> Scope:
    """Return, by name, the expressions for symbols that are no plain parameters, such as lambda_0, R and Y_max.

    R is the position that an order of more than M restores, and Y_max the highest position. `scope` maps the names in
    use to their SymPy symbols. If it has an installation i, its symbols lambda_i, theta_i, L_i, S_i, h_i and p_i are
    included.
    """
    symbols = {"lambda_0": n.rate(0), "lam_0": n.rate(0), "R": n.reset(), "Y_max": n.top()}
    i = scope.get("i")
    if i is not None:
        symbols |= {
            "lambda_i": n.rate(i),
            "theta_i": n.rate(i) / n.rate(0),
            "L_i": n.lead_time(i),
            "S_i": n.base_stock(i),
            "h_i": n.holding_cost(i),
            "p_i": n.backlog_cost(i),
        }
    return symbols


def _bound_indices(expression: sp.Basic) -> tuple[sp.Symbol, ...]:
    """Return the indices of an expression that is itself a `Sum` or a `Least`, and () for any other.

    `Least(k, f)` is the smallest whole k ≥ 0 at which f is not negative, and its index is k.
    """
    if isinstance(expression, sp.Sum):
        return tuple(expression.variables)
    if isinstance(expression, Least):
        return tuple(expression.args[:1])
    return ()


def _meaning_contains(symbol: sp.Symbol, index: sp.Basic, scope: Scope) -> bool:
    """Return whether the expression that a symbol's name stands for contains `index`, as that of "h_i" contains i.

    The answer is False if the name is unknown, or if the index is one of the model's parameters.
    """
    try:
        return index not in PARAMETERS and bool(resolve_name(symbol.name, scope).has(index))
    except InputError:
        return False
