"""Costs and figures that several topics share."""

from collections.abc import Callable, Sequence
from functools import lru_cache

from flint import arb, ctx

from moqref._engines.compiler.compiled_model import ball_model
from moqref._engines.enclosures.lead_time import LeadTimeDemand
from moqref._input.shorthand import example
from moqref._mistakes.position_scheme import Replacements
from moqref._model.instance import Instance, with_levels
from moqref._planning.optimum import proven_optimum
from moqref._planning.response import Response, at_level, respond
from moqref_derivations import FORMULAS

from .entries import Figure

EFFECT = ("as printed", "true", "error in %")


def cost(instance: Instance, level: int, levels: Sequence[int] = ()) -> arb:
    """By the fast path, to which the finding lead-time-cost holds the record."""
    return LeadTimeDemand(with_levels(instance, level, levels)).total_cost()


@lru_cache(maxsize=1024)
def _response(instance: Instance, level: int, _bits: int) -> Response:
    """Several claims go through the same levels of the same instances."""
    return respond(at_level(instance, level))


def best_levels(instance: Instance, level: int) -> list[int]:
    return _response(instance, level, ctx.prec).levels(accept_ties=False)


def best_cost(instance: Instance, level: int) -> arb:
    return _response(instance, level, ctx.prec).cost


def best_level(instance: Instance, lowest: int | None = None) -> int:
    return proven_optimum(instance, 1, lowest)["warehouse"]["base_stock"]


def against(wrong: arb, true: arb) -> list[arb]:
    return [wrong, true, 100 * (wrong / true - 1)]


def reading_cost(instance: Instance, replace: Replacements) -> list[arb]:
    """The cost under a wrong reading, the true cost, and the error in per cent."""
    return against(ball_model(instance, replace)["eq-2"](), LeadTimeDemand(instance).total_cost())


def in_the_example(level: int) -> str:
    return f"the worked example at S_0 = {level}".replace("-", "−")


def effect(level: int, replace: Callable[[], Replacements], how: str = "") -> Figure:
    """What a wrong reading does to the cost of the worked example."""
    return Figure(f"The cost of {in_the_example(level)}{how}", EFFECT, lambda: reading_cost(example(level), replace()))


def as_printed(id: str, level: int, *point: int) -> arb:
    return ball_model(example(level)).function(FORMULAS[id].symbols, FORMULAS[id].printed)(*point)


def both_values(id: str, level: int, *point: int) -> Figure:
    at = ", ".join(f"{symbol} = {value}" for symbol, value in zip(FORMULAS[id].symbols, point, strict=True))
    return Figure(
        f"Its value in {in_the_example(level)}, for {at}".replace("-", "−"),
        EFFECT[:2],
        lambda: [as_printed(id, level, *point), ball_model(example(level))[id](*point)],
    )
