"""What a name means in a formula that stands for a record."""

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

_LETTERS = {"λ": "lambda", "θ": "theta", "δ": "delta"}
# Without its index, each of these is the warehouse's, unless there is a site i that it might as well belong to.
_BARE = {"S": "S_0", "lambda": "lambda_0", "lam": "lambda_0"}


def plain(name: str) -> str:
    return "".join(_LETTERS.get(letter, letter) for letter in name if letter != "_")


def scope_of(formula: Formula) -> Scope:
    return {symbol.name: symbol for symbol in (*formula.symbols, *PARAMETERS)}


def _letters(scope: Scope) -> Scope:
    """The paper's letters for what the instance gives, and the manual's for two of its levels."""
    letters = {"lambda_0": n.rate(0), "lam_0": n.rate(0), "R": n.reset(), "Y_max": n.top()}
    if (i := scope.get("i")) is not None:
        letters |= {"lambda_i": n.rate(i), "theta_i": n.rate(i) / n.rate(0), "L_i": n.lead_time(i)}
        letters |= {"S_i": n.base_stock(i), "h_i": n.holding_cost(i), "p_i": n.backlog_cost(i)}
    return letters


def meaning(name: str, scope: Scope, others: tuple[str, ...] = ()) -> sp.Basic:
    """An index, argument or parameter, or one of the paper's letters. Underscores do not count."""
    known = {**_letters(scope), **scope}
    if name in known:
        return known[name]
    if full := _BARE.get(plain(name)):
        if "i" in scope:
            raise InputError(f"{quoted(name)} may be {full} or {full[:-1]}i in this formula; write which")
        return known[full]
    for own, value in known.items():
        if plain(own) == plain(name):
            return value
    listed = ", ".join(own for own in scope if scope[own] not in PARAMETERS) or "none"
    unknown = f"{quoted(name)} is not an argument of this formula ({listed}), an index or a parameter"
    raise InputError(unknown + hint(name, (*known, *others)))


def hint(name: str, known: tuple[str, ...]) -> str:
    """The nearest of some names, whatever its case."""
    spelt = {own.lower(): own for own in reversed(known)}
    _, found, near = suggestion(name, spelt).partition("did you mean ")
    return f"; did you mean '{spelt[near[1:-2]]}'?" if found else ""


def in_notation(e: sp.Basic, scope: Scope, indices: Mapping[sp.Basic, sp.Basic] | None = None) -> sp.Basic:
    """A SymPy expression whose free symbols count by name. No index captures what one of them comes to mean."""
    indices = dict(indices or {})
    if isinstance(e, sp.Symbol):
        return indices[e] if e in indices else meaning(e.name, scope)
    bound = e.variables if isinstance(e, sp.Sum) else e.args[:1] if isinstance(e, Least) else ()
    for index in bound:
        others = (own for own in e.atoms(sp.Symbol) if own != index and _may_mean(own, index, scope))
        indices[index] = sp.Dummy(index.name, integer=True) if any(others) else index
    scope = {**{index.name: indices[index] for index in bound if index == n.i}, **scope}
    parts = [in_notation(part, scope, indices) for part in e.args]
    if parts == list(e.args):
        return e
    return cases(*parts) if isinstance(e, sp.Piecewise) else e.func(*parts)


def _may_mean(symbol: sp.Symbol, index: sp.Basic, scope: Scope) -> bool:
    try:
        return index not in PARAMETERS and bool(meaning(symbol.name, scope).has(index))
    except InputError:
        return False
