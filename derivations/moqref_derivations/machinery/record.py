"""A formula is stored as a record, a `Formula`, which says "this quantity equals this expression".

The modules of this package call `define` once for each formula, and that fills the table `FORMULAS`. For example,

    define("surplus", "Stock left after demand", surplus(i, t, k), Sum(below(i, t, j), (j, 1, k)))

stores, under the id "surplus", that surplus(i, t, k) = below(i, t, 1) + ... + below(i, t, k). A Sum includes both of
its limits. An expression refers to other records by calling their quantities, so to evaluate one is to look those up in
turn, down to the parameters of the instance (symbols.py). A record only states a formula. The derivation that stands
below it in its module (see steps.py) shows why it is true.
"""

from collections.abc import KeysView
from dataclasses import dataclass
from typing import Any

import sympy as sp

from .latex import equation


@dataclass(frozen=True)
class Tail:
    """A bound on what is lost when an infinite sum is cut short.

    The terms of `series` whose index is above `last` are not negative, and add up to at most `bound`.
    """

    series: sp.Sum
    last: sp.Expr
    bound: sp.Expr


@dataclass(frozen=True, eq=False)
class Formula:
    """A record of one formula: the quantity that it defines, its expression, and where it holds.

    In every expression, a sum whose upper limit is below its lower limit is zero.

    Attributes:
        id: the key in `FORMULAS`, such as "eq-8".
        title: a few words that say what the formula gives.
        defines: the left side, which is a quantity with symbols as its arguments, such as `demand(i, t, k)`.
        equation: the number of the equation in the paper, if it has one.
        assumptions: the condition on the parameters and arguments under which the formula holds.
        printed: the right side as the paper prints it, or None if the paper does not have the formula.
        corrected: the right side that is true, where the paper's is wrong or missing, and otherwise None.
        computed: an equal right side that is finite or quicker to evaluate, or None.
        tails: for the infinite sums in the right sides, where to cut each one and a bound on the rest.
        each_retailer: a further condition, which every retailer i must meet.
        is_definition: whether the formula only says what a name means, renames other formulas, or is an
            assumption of the model. Otherwise it is a theorem.
    """

    id: str
    title: str
    defines: sp.Expr
    equation: str | None = None
    assumptions: sp.Basic = sp.true
    printed: sp.Expr | None = None
    corrected: sp.Expr | None = None
    computed: sp.Expr | None = None
    tails: tuple[Tail, ...] = ()
    each_retailer: sp.Basic = sp.true
    is_definition: bool = False

    @property
    def symbols(self) -> tuple[sp.Symbol, ...]:
        """Return the arguments of the quantity that the formula defines: (i, t, k) for `demand(i, t, k)`."""
        return tuple(self.defines.args)

    @property
    def ranges(self) -> dict[sp.Symbol, str]:
        """Return the name of each argument's range, as in {i: "site", t: "count"}. `RANGES` describes them."""
        return dict(zip(self.symbols, self.defines.arguments.values(), strict=True))

    @property
    def stated(self) -> sp.Expr:
        """Return the true right side as one would write it down: `corrected` if there is one, or else `printed`."""
        return self.printed if self.corrected is None else self.corrected

    @property
    def expression(self) -> sp.Expr:
        """Return the right side that gets evaluated: `computed` if there is one, or else `stated`."""
        return self.stated if self.computed is None else self.computed

    def _repr_latex_(self) -> str:
        """Return the formula as a LaTeX equation between dollar signs, for display in a notebook."""
        return f"${equation(self.defines, self.expression)}$"

    def __reduce_ex__(self, protocol: Any) -> Any:
        """Pickle a record of `FORMULAS` as its id alone, and any other record in the usual way.

        SymPy would simplify the cases of an expression while it unpickles them.
        """
        if FORMULAS.get(self.id) is self:
            return _shipped, (self.id,)
        return super().__reduce_ex__(protocol)


Formula.__module__ = "moqref_derivations"  # its public name


class _Formulas(dict[str, Formula]):
    """A dict of the formulas by id. A renamed formula is also found by its former id, which is not listed as a key."""

    def __getitem__(self, id: str) -> Formula:
        """Return the formula with this current or former id, or raise KeyError."""
        return super().__getitem__(FORMER_IDS.get(id, id))

    def __setitem__(self, id: str, formula: Formula) -> None:
        """Store the formula under this id or, if that is a former id, under the current one."""
        super().__setitem__(FORMER_IDS.get(id, id), formula)

    def __contains__(self, id: Any) -> bool:
        """Return whether a formula has this current or former id."""
        return super().__contains__(FORMER_IDS.get(id, id))

    def get(self, id: str, default: Any = None) -> Any:
        """Return the record with this current or former id, or `default` if there is none."""
        return super().get(FORMER_IDS.get(id, id), default)

    def keys(self) -> Any:
        """Return a view that lists the current ids, and for which `in` accepts former ids too."""
        return KeysView(self)


FORMER_IDS: dict[str, str] = {}
"""The current id for each id that an earlier release used."""

FORMULAS: dict[str, Formula] = _Formulas()
"""Every record, by its id."""

IDS: dict[Any, str] = {}
"""The id of the formula that defines each quantity."""


def _shipped(id: str) -> Formula:
    """Return the built-in formula with this id, from the table `FORMULAS`. Unpickling a `Formula` calls this."""
    return FORMULAS[id]


def define(id: str, title: str, defines: sp.Expr, corrected: Any = None, formerly: str = "", **fields: Any) -> None:
    """Add a record to `FORMULAS`, or raise ValueError if its id is taken.

    `defines` is the left side, such as `demand(i, t, k)`. `corrected` is the right side of a formula that the paper
    lacks or prints wrongly; what the paper prints is passed as `printed=`. `formerly` is the id that the record had in
    an earlier release. The other `fields` are attributes of `Formula`.
    """
    if id in FORMULAS:
        raise ValueError(f"the formula {id} is defined twice")
    FORMULAS[id] = Formula(id, title, defines, corrected=corrected, **fields)
    IDS[type(defines)] = id
    if formerly:
        FORMER_IDS[formerly] = id


# The helpers below keep SymPy from simplifying, which is slow and would reorder the paper's cases.
def cases(*branches: tuple[Any, Any]) -> sp.Expr:
    """Return an expression by cases. Each branch is (value, condition), and the first whose condition holds applies.

    A last condition of True means "otherwise".
    """
    return sp.Piecewise(*branches, evaluate=False)


def larger(*values: Any) -> sp.Expr:
    """Return the maximum of the values, as an expression that SymPy does not simplify."""
    return sp.Max(*values, evaluate=False)


def smaller(*values: Any) -> sp.Expr:
    """Return the minimum of the values, as an expression that SymPy does not simplify."""
    return sp.Min(*values, evaluate=False)


def plus(value: Any) -> sp.Expr:
    """Return the positive part max(value, 0), which the paper writes as x^+."""
    return larger(value, 0)
