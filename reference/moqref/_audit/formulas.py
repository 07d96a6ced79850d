"""Testing one expression for one formula against first principles."""

from collections.abc import Iterator
from functools import cache
from itertools import product

import sympy as sp
from flint import arb

from moqref_derivations import FORMULAS

from .._arithmetic.precision import starting_bits, working_precision
from .._base.instance import Instance
from .._formulas.model import Model, ball_model
from .._formulas.runtime import Undefined
from .checks import CHECKS, SPANS
from .finding import Outcome, Violation
from .proofs import PROOFS
from .truth import Truth

BITS = 104
AGREEMENT = "1e-15"


class Examiner:
    """Keeps the models and the truths of one run, as most formulas are tested on the same instances."""

    def __init__(self, digits: int) -> None:
        self.digits = digits
        self._model, self._truth = cache(ball_model), cache(Truth)

    def _points(self, id: str, instance: Instance) -> Iterator[tuple[int, ...]]:
        formula, check = FORMULAS[id], CHECKS[id]
        if check.through:
            yield ()
            return
        applies = self._model(instance).function(formula.symbols, formula.assumptions, "whole")
        points = product(*(SPANS[name][0](self._truth(instance)) for name in check.spans.split()))
        yield from sorted((point for point in points if applies(*point)), key=lambda p: sum(map(abs, p)))

    def _value(self, id: str, expression: sp.Basic, model: Model, point: tuple[int, ...]) -> arb | None:
        through = CHECKS[id].through
        try:
            if through:
                value = ball_model(model.instance, {id: expression})[through]()
            else:
                value = model.function(FORMULAS[id].symbols, expression)(*point)
        except (Undefined, ZeroDivisionError, IndexError):
            return None
        return value if value.is_finite() else None

    def test(self, id: str, expression: sp.Basic) -> Outcome:
        """Go through the points from the smallest on, until the enclosures are disjoint."""
        check, confirmed, undecided = CHECKS[id], 0, 0
        with working_precision(BITS):
            for instance in check.instances[0]:
                for point in self._points(id, instance):
                    value = self._value(id, expression, self._model(instance), point)
                    true = arb(check.truth(self._truth(instance), *point))
                    if value is None or not value.overlaps(true):
                        return Outcome(confirmed, undecided, self._violation(id, expression, instance, point))
                    close = bool(abs(value - true) < arb(AGREEMENT))
                    confirmed, undecided = confirmed + close, undecided + (not close)
        return Outcome(confirmed, undecided)

    def _violation(self, id: str, expression: sp.Basic, instance: Instance, point: tuple[int, ...]) -> Violation:
        formula, through = FORMULAS[id], CHECKS[id].through
        with working_precision(max(BITS, starting_bits(self.digits)) + 16):
            return Violation(
                instance,
                {str(symbol): value for symbol, value in zip(formula.symbols, point, strict=False)},
                "the total cost" if through else "the formula's value",
                self._value(id, expression, ball_model(instance), point),
                arb(CHECKS[id].truth(Truth(instance), *point)),
            )

    def verdict(self, id: str, expression: sp.Basic) -> tuple[str, str, Outcome]:
        """The verdict, the range that it covers, and the search behind it."""
        outcome, check = self.test(id, expression), CHECKS[id]
        if outcome.holds and id in PROOFS and PROOFS[id](expression):
            return "proved", "all parameters", outcome
        spans = zip(FORMULAS[id].symbols, check.spans.split(), strict=False)
        covered = "; ".join([check.instances[1], *(f"{symbol}: {SPANS[name][1]}" for symbol, name in spans)])
        if check.through:
            covered += "; tested by the total cost that it gives"
        if outcome.holds:
            covered += f" ({outcome.confirmed} points, to {AGREEMENT})"
        return outcome.verdict, covered, outcome
